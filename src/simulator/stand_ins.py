"""Which entry takes the place of one whose driver has no virtual instrument."""

from collections.abc import Mapping
from typing import Any, TypeVar

from ..errors import InputError
from ..schema import equipment
from ..schema.equipment import Instrument

T = TypeVar("T")
StandIns = Mapping[str, Mapping[str, Instrument]]  # By bench, and then by the entry's place.

# sonocal's own driver serves where it refuses nothing that the role may ask.
_BY_KIND: dict[type, tuple[str, dict[str, Any]]] = {
    equipment.Generator: ("generic generator", {}),
    equipment.Oscilloscope: ("generic oscilloscope", {}),
    equipment.Thermometer: ("generic meter", {"unit": "degC"}),
    equipment.Axis: ("zaber", {}),
}
_BY_NAME: dict[str, tuple[str, dict[str, Any]]] = {
    "analyser": ("generic analyser", {}),
    "balance": ("mettler", {}),
    "counter": ("keysight53220a", {}),
    "relay": ("zaber_output", {}),
    "voltmeter": ("generic meter", {"unit": "V"}),
    "hygrometer": ("generic meter", {"unit": "%"}),
    "barometer": ("generic meter", {"unit": "Pa"}),
    "oxygen_meter": ("generic meter", {"unit": "mg/l"}),
}


def stand_in_for(place: str, entry: Any) -> Instrument:
    """Give an entry with another driver and a made-up address. Its limits and its specification stay."""
    by_kind = (found for kind, found in _BY_KIND.items() if isinstance(entry, kind))
    if (found := next(by_kind, _BY_NAME.get(place.rpartition(".")[2]))) is None:
        raise InputError(f'[{place}]: "{entry.driver}" has no virtual instrument, and there is none for its role.')
    stand_in: Instrument = entry.model_copy(
        update={"driver": found[0], "options": found[1], "address": f"STAND-IN::{place}"}
    )
    return stand_in


def with_stand_ins(node: T, stand_ins: Mapping[str, Instrument]) -> T:
    """Give a bench's description with those entries in their places."""
    for place, stand_in in stand_ins.items():
        node = _replaced(node, place.split("."), stand_in)
    return node


def _replaced(node: Any, path: list[str], entry: Instrument) -> Any:
    if not path:
        return entry
    changed = {path[0]: _replaced(dict(node)[path[0]], path[1:], entry)}
    return node | changed if isinstance(node, dict) else node.model_copy(update=changed)
