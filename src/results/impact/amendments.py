"""A start document as it would have been, had a value been known then. The stored one is never changed."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, get_args

from pydantic import BaseModel, TypeAdapter, ValidationError

from ... import discovery
from ...analysis.across_runs.inherited import copy_of_point
from ...analysis.run import metadata_key
from ...errors import InputError
from ...schema.checking import reason
from ...units import quantity

# Tolerances of a reading or of a certified level, for which a correction's sign is plain.
_OF_READINGS = ("gain", "timebase", "accuracy", "calibration")
_SAME_POINT = ("quantity", "item", "channel", "frequency")


def correctable(start: Mapping[str, Any], place: str) -> list[str]:
    """Give the keys of a piece of equipment that can be corrected."""
    keys = [
        key
        for key, node in _entry(start, place).items()
        if (key in _OF_READINGS if _is_tolerance(node) else len({name for name, _ in _stated(node, key)}) == 1)
    ]
    return list(dict.fromkeys(keys + ["calibration"] * _is_reference(start, place)))


def correct(start: dict[str, Any], place: str, key: str, given: str) -> None:
    """Change a start document in place. `given` is a new value, or a change with its sign: "+2 %"."""
    node, signed = _entry(start, place)[key], given.startswith(("+", "-"))
    part = quantity(given, "") if signed and given.endswith(("%", "ppm")) else None
    if part is not None and part <= -1:
        raise InputError("A correction is above -100 %.")
    if _is_tolerance(node):
        node["correction"] = _of_reading(start, place, key, given, part)
    elif part is not None:
        for _, stated in _stated(node, key):
            stated["value"] *= 1 + part
        if key == "calibration" and _is_reference(start, place):
            _scale_reference(start["reference"], 1 + part)
    elif isinstance(node, dict) and "value" in node and not given.endswith(("%", "ppm")):
        if signed and given.endswith("dB"):
            raise InputError("That could be the new gain, or a change. Give the gain as a ratio, or a change in %.")
        node["value"] = _read(start, place, key, {"value": given, "u": "0 %"}).value
    else:
        raise InputError('Give the change in per cent, with its sign: "+2%".')


def copied_points(node: Any) -> Iterator[dict[str, Any]]:
    """Find the points of earlier results that were copied into a start document."""
    if isinstance(node, dict) and "influences" in node and "run" in node:
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from copied_points(child)


def replace_copies(start: dict[str, Any], result: Mapping[str, Any]) -> None:
    """Put an earlier run's new result in place of the copies that a start document has of its points."""
    for copy in copied_points(start):
        if copy["run"] == result["run"]:
            same = [point for point in result["points"] if all(point[key] == copy[key] for key in _SAME_POINT)]
            if len(same) != 1:
                raise InputError(f"The new result of run {result['run'][:8]} lacks the {copy['quantity']} used here.")
            copy |= copy_of_point(result, same[0])


def _of_reading(start: Mapping[str, Any], place: str, key: str, given: str, part: float | None) -> float:
    tolerance = _entry(start, place)[key]
    if not tolerance["u"]:
        raise InputError(f"[{place}] had no {key} in the profile, so no budget says where it acts.")
    if not given.startswith(("+", "-")) or tolerance["relative"] != (part is not None):
        form = "in per cent" if tolerance["relative"] else "with its unit"
        raise InputError(f"Give what is to be added to each reading, with its sign, and {form}.")
    if part is not None:
        return part
    return math.copysign(_read(start, place, key, {"u": given[1:]}).u, -1 if given[0] == "-" else 1)


def _scale_reference(reference: dict[str, Any], factor: float) -> None:
    if "curve" in reference:
        reference["curve"]["magnitude"] = [value * factor for value in reference["curve"]["magnitude"]]
    for point in reference.get("points", []):
        if point["quantity"] == "sensitivity":
            point["value"] *= factor
            point["influences"] = [each | {"component": each["component"] * factor} for each in point["influences"]]


def _parts(place: str) -> list[str]:
    return place.split(".", 1)  # A user's name may hold a dot.


def _entry(start: Mapping[str, Any], place: str) -> dict[str, Any]:
    node: dict[str, Any] = start["setup"]
    for name in _parts(place):
        node = node.get(metadata_key(name)) or {}
    return node


def _is_reference(start: Mapping[str, Any], place: str) -> bool:
    reference = start.get("reference")
    return isinstance(reference, dict) and place == f"hydrophones.{reference.get('hydrophone')}"


def _is_tolerance(node: Any) -> bool:
    return isinstance(node, dict) and "relative" in node and "value" not in node


def _stated(node: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(node, dict) and "relative" in node and "value" in node:
        yield name, node
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else ((name, each) for each in node):
            yield from _stated(child, key)


def _read(start: Mapping[str, Any], place: str, key: str, table: dict[str, str]) -> Any:
    """Read a value as the profile would, which alone knows its unit."""
    model: type[BaseModel] = discovery.find("schema.benches", "BENCH", start["bench"], "bench")
    for name in _parts(place):
        if name in model.model_fields:
            model = next(_models(model.model_fields[name].annotation))
    field: Any = model.model_fields[key]
    try:
        return TypeAdapter(Annotated[field.annotation, field]).validate_python(table)
    except ValidationError as error:
        raise InputError(reason(error.errors()[0])) from None


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)
