"""What a certificate takes from a run's documents: its dates, conditions, items and equipment."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from ...analysis.across_runs.lineage import earlier_runs
from ...analysis.history.dates import date_of
from ...analysis.result import Result
from ...analysis.run import Documents, Run

# The groups of a profile that a run chooses from. It uses all the rest of its bench.
_CHOSEN = ("hydrophones", "transducers", "receivers", "accelerometers", "weights", "meters")
_CONDITIONS = {"pressure": "air_pressure", "humidity": "relative_humidity", "oxygen": "dissolved_oxygen"}


@dataclass(frozen=True)
class Condition:
    """The lowest and highest readings of one condition during a run, such as the temperature of the water."""

    name: str
    low: float
    high: float
    unit: str


@dataclass(frozen=True)
class EquipmentEntry:
    """An instrument, a reference or an item."""

    place: str
    model: str = ""
    serial: str = ""
    certificate: str = ""
    calibrated: str = ""
    due: str = ""

    @classmethod
    def of(cls, entry: Mapping[str, Any]) -> "EquipmentEntry":
        # Where the profile is silent, take what the instrument said of itself.
        told = [field.strip() for field in (entry.get("identity") or "").split(",")]
        model, serial = told[1:3] if len(told) >= 3 else ("", "")
        dates = (entry.get(key) or "" for key in ("certificate", "calibrated", "due"))
        return cls(entry["place"], entry.get("model") or model, entry.get("serial") or serial * (serial != "0"), *dates)

    @property
    def name(self) -> str:
        return self.place.partition(".")[2] or self.place


@dataclass(frozen=True)
class Measured:
    """A stored result with the facts of its run. `file` is the result's, and `journal` the journal's SHA-256."""

    result: Result
    file: str
    journal: str
    start: Mapping[str, Any]
    began: date
    ended: date
    conditions: list[Condition]
    items: list[EquipmentEntry]
    equipment: list[EquipmentEntry]

    @classmethod
    def of(cls, result: Result, file: str, journal: str, documents: Documents) -> "Measured":
        run = Run.from_documents(documents)
        start, began = run.start, date_of(run.start).date()
        times = [row["time"] for rows in run.streams.values() for row in rows[-1:]]
        ended = datetime.fromtimestamp(max(times)).date() if times and "measured" not in start else began
        entries = _in_use(run, result)
        names = dict.fromkeys(point.item or str(start.get("item") or "") for point in result.points)
        items = [
            next((entry for entry in entries if entry.name == name), EquipmentEntry(f".{name}" * bool(name)))
            for name in names
        ]
        # An item can be a reference too: for the other items of an attestation, or by a value certified elsewhere.
        both = len(items) > 1 or any(name.startswith("certified") for point in result.points for name in point.inputs)
        equipment = [entry for entry in entries if both or entry not in items]
        conditions = _conditions(run) + _of_a_field(result)
        return cls(result, file, journal, start, began, max(began, ended), conditions, items, equipment)

    @property
    def sources(self) -> list[tuple[str, str]]:
        """Give the name and the SHA-256 of each file that the run took in."""
        found = (node for node in _nodes(self.start) if isinstance(node, Mapping) and {"file", "sha256"} <= node.keys())
        return list(dict.fromkeys((str(node["file"]), str(node["sha256"])) for node in found))

    @property
    def earlier_runs(self) -> list[str]:
        """Give the runs whose results or readings went into this one, through its chain too."""
        own = earlier_runs(self.start, [{"details": point.details} for point in self.result.points])
        return list(dict.fromkeys([*own, *self.start.get("chain_runs", [])]))


def _nodes(node: Any) -> Iterator[Any]:
    yield node
    if isinstance(node, Mapping):
        node = [child for key, child in node.items() if key not in ("setup", "equipment")]
    if isinstance(node, list | tuple):
        for child in node:
            yield from _nodes(child)


def _in_use(run: Run, result: Result) -> list[EquipmentEntry]:
    """A run lists its whole bench. Leave out the artefacts that it never names, and an analyser that it did not use."""
    own = {key: value for key, value in run.start.items() if not key.startswith("chain")}
    points = [[point.item, point.details] for point in result.points]
    named = {node for node in _nodes([own, points]) if isinstance(node, str)}
    named |= {
        value for rows in run.streams.values() for row in rows for value in row.values() if isinstance(value, str)
    }
    return [
        entry
        for entry in map(EquipmentEntry.of, run.start.get("equipment", []))
        if (entry.place.partition(".")[0] not in _CHOSEN or entry.name in named)
        and (entry.place != "analyser" or run.start.get("technique") == "tds")
    ]


def _conditions(run: Run) -> list[Condition]:
    read: dict[tuple[str, str], list[float]] = {}
    for rows in run.streams.values():
        for row in rows:
            if {"condition", "value", "unit"} <= row.keys():
                found = {(_CONDITIONS.get(row["condition"]) or str(row["condition"]), row["unit"]): row["value"]}
            else:
                found = {(key, "degC"): value for key, value in row.items() if key.endswith("temperature")}
            for key, value in found.items():
                if isinstance(value, float | int) and math.isfinite(value):
                    read.setdefault(key, []).append(value)
    return [Condition(name, min(values), max(values), unit) for (name, unit), values in read.items()]


def _of_a_field(result: Result) -> list[Condition]:
    """Give the drive, the burst and the place that a field's results hold for."""
    stated: dict[tuple[str, str], list[float]] = {}
    for point in result.points:
        known, found = point.details, {}
        if result.method == "pressure":
            found = {("distance", "m"): known.get("distance")}
            found["repetition_rate", "Hz"] = point.inputs.get("repetition_rate")
        elif {"drive", "cycles", "repetition"} <= known.keys():
            # A hologram has no cycles. A source that drives itself has no drive, and its cycles are nominal.
            found = {
                ("drive", "V"): known["drive"],
                ("cycles", ""): known["drive"] and known["cycles"],
                ("repetition_rate", "Hz"): known["cycles"] and 1 / known["repetition"],
                ("distance", "m"): known.get("at"),
            }
        for key, value in found.items():
            if value:
                stated.setdefault(key, []).append(value)
    return [Condition(name, min(values), max(values), unit) for (name, unit), values in stated.items()]
