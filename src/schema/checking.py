"""Turn pydantic's findings into messages that name the place and say what to change."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ..errors import InputError

M = TypeVar("M", bound=BaseModel)
_MOST = 100  # Past this many errors, it is not the kind of file that was expected.
_SHAPES = dict.fromkeys(("model_type", "dict_type"), "a table of keys and values")
_SHAPES |= dict.fromkeys(("tuple_type", "list_type"), "a list in square brackets")


def reason(finding: Mapping[str, Any]) -> str:
    """Word one of a ValidationError's findings."""
    if finding["type"] == "missing":
        return "This is required, and missing."
    if finding["type"] == "value_error":
        return str(finding["ctx"]["error"])
    if shape := _SHAPES.get(finding["type"]):
        return f"It should be {shape}, not {str(finding['input'])[:60]}."
    return f"{finding['msg'].replace('Input should', 'It should')}, not {str(finding['input'])[:60]}."


def checked(model: type[M], data: Mapping[str, Any], source: str, context: Mapping[str, Any] | None = None) -> M:
    """Check a file's tables against a model. `source` names the file in the message, and validators get `context`."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        lines = []
        for finding in error.errors()[:_MOST]:
            place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in finding["loc"])
            lines += [f"{source}{f', [{place}]' * bool(place)}: {line}" for line in reason(finding).splitlines()]
        if error.error_count() > _MOST:
            lines.append(f"{source} has {error.error_count() - _MOST} more errors.")
        raise InputError("\n".join(lines)) from None
