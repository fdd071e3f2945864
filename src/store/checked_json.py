"""The JSON files of a store. Each ends in a checksum. One with none is judged by its types."""

import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

KEY = "crc32"


def dumps(data: Mapping[str, Any], indent: int | None = None) -> str:
    text = json.dumps(data, allow_nan=False)
    checksum = zlib.crc32(text.encode())
    return json.dumps({**data, KEY: checksum}, indent=indent) if indent else f'{text[:-1]}, "{KEY}": {checksum}}}'


def loads(raw: bytes, is_plausible: Callable[[dict[str, Any]], bool]) -> dict[str, Any]:
    """Give a file's object, or raise ValueError. `is_plausible` judges one that has no checksum."""
    data = json.loads(raw)
    if not isinstance(data, dict):
        raise ValueError("it holds no object")
    if KEY not in data:
        sound = is_plausible(data)
    else:
        # The second sum is for a file that has been laid out afresh.
        checksum, text = data.pop(KEY), raw.rpartition(f', "{KEY}"'.encode())[0] + b"}"
        sound = checksum == zlib.crc32(text) or checksum == zlib.crc32(json.dumps(data).encode())
    if not sound:
        raise ValueError("it is not as it was written")
    return data


def fits(value: Any, hint: Any) -> bool:
    """Say whether JSON data are of a type, such as a dataclass."""
    return _test_for(hint)(value)


@cache
def _test_for(hint: Any, infinite: bool = False) -> Callable[[Any], bool]:
    """A number that is not finite is stored as null. That is so of a `dof`, and may be so in a list or a table."""
    origin, parts = get_origin(hint), get_args(hint)
    if hint is Any:
        return lambda value: True
    if origin is UnionType:
        either = [_test_for(part, infinite) for part in parts]
        return lambda value: any(test(value) for test in either)
    if origin is dict:
        each = _test_for(parts[1], True)
        return lambda value: type(value) is dict and all(map(each, value.values()))
    if origin in (list, tuple):
        each = _test_for(parts[0], True)
        return lambda value: type(value) is list and all(map(each, value))
    if is_dataclass(hint):
        tests = {name: _test_for(part, name == "dof") for name, part in get_type_hints(hint).items()}
        needed = {field.name for field in fields(hint) if field.default is MISSING and field.default_factory is MISSING}
        return lambda value: (
            type(value) is dict
            and needed <= value.keys()
            and all(tests[name](part) for name, part in value.items() if name in tests)
        )
    kinds = {int, float, *[NoneType] * infinite} if hint is float else {hint}
    return lambda value: type(value) in kinds
