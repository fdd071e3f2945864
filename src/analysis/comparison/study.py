"""A whole comparison: the labs' results, sorted into points and compared at each."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ... import units
from ...errors import InputError, unknown
from ..across_runs.places import describe, listed, same_frequency
from ..figures import Display
from .drives import have_one_drive, have_one_place
from .entries import Entry
from .equivalence import NOTABLE_CORRELATION, ComparedPoint, compare_point
from .estimators import ESTIMATORS, SUBSET, WEIGHTED_MEAN

MOST_LABS = 200
MOST_PAIRS = 100_000


@dataclass(frozen=True)
class Comparison:
    """A comparison between labs, point by point.

    It is `simulated` if any lab's result is. Values are in the table's own unit, or in SI for stored results.
    """

    estimator: str
    simulated: bool
    warnings: list[str]
    points: list[ComparedPoint]

    def to_dict(self) -> dict[str, Any]:
        """Give it as JSON-ready data. What is not finite is None."""
        head = {"estimator": self.estimator, "simulated": self.simulated, "warnings": list(self.warnings)}
        return head | {"points": [_as_data(point) for point in self.points]}


def _as_data(point: ComparedPoint) -> dict[str, Any]:
    data = _finite(point)
    del data["display"]
    frequency = point.frequency and units.convert(repr(float(point.frequency)), "Hz", point.frequency_unit)
    return data | {
        "frequency": frequency,
        "frequency_hz": point.frequency,
        "labs": [_finite(lab) for lab in point.labs],
        "bilateral": [_finite(pair) | {"labs": list(pair.labs)} for pair in point.bilateral],
    }


def _finite(record: object) -> dict[str, Any]:
    return {key: None if value == math.inf else value for key, value in vars(record).items()}


def check_estimator(estimator: str) -> str:
    name = estimator.strip().lower().replace("_", "-")
    if name not in ESTIMATORS:
        raise InputError(unknown("estimator", estimator, ESTIMATORS))
    return name


def compare_entries(
    entries: Sequence[Entry], estimator: str = WEIGHTED_MEAN, exclude: Iterable[str] = (), warnings: Iterable[str] = ()
) -> Comparison:
    """Compare the labs wherever two of them have a result. Those in `exclude` stay out of every reference value."""
    estimator, notes, excluded = check_estimator(estimator), list(warnings), set(exclude)
    labs = {entry.lab for entry in entries}
    for name in sorted(excluded - labs):
        raise InputError(unknown("lab to exclude", name, labs))
    groups = _grouped([replace(entry, included=False) if entry.lab in excluded else entry for entry in entries], notes)
    alone = [f"{group[0].lab} for {describe(group[0])} ({group[0].where})" for group in groups if len(group) == 1]
    groups = [group for group in groups if len(group) > 1]
    if not groups:
        raise InputError(
            "A comparison needs at least two labs with the same item, channel and frequency. "
            + (f"Here each has a single lab: {listed(alone)}." if alone else "Here there is no result to compare.")
            + "".join(f" {note}" for note in notes if "left out" in note.lower())
        )
    if alone:
        notes.append(f"Left out, since a single lab has a result: {listed(alone)}.")
    if sum(math.comb(len(group), 2) for group in groups) > MOST_PAIRS:
        raise InputError(f"This has more than the limit of {MOST_PAIRS} pairs of results. Compare it in parts.")
    points = [_compared(group, estimator) for group in groups]
    simulated = {lab.simulated for point in points for lab in point.labs}
    if len(simulated) > 1:
        names = dict.fromkeys(entry.lab for entry in entries if entry.simulated)
        notes.append(f"Real results are compared with simulated ones, those of {listed(names)}.")
    return Comparison(estimator, True in simulated, notes + _warnings(points, estimator), points)


def _grouped(entries: Sequence[Entry], notes: list[str]) -> list[list[Entry]]:
    stored = dict.fromkeys((entry.quantity, entry.unit) for entry in entries if entry.quantity)
    main = next((name for name, _ in stored), None)
    # A table does not name its quantity. It is taken to hold the stored results' first one that has its kind of unit.
    tabulated = {
        unit: next((name for name, other in stored if _converts(unit, other)), main)
        for unit in {entry.unit for entry in entries if not entry.quantity}
    }
    groups: dict[tuple[object, ...], list[Entry]] = {}
    for entry in _with_item(entries, notes):
        key = (entry.quantity or tabulated[entry.unit], entry.item, entry.channel, same_frequency(entry.frequency))
        groups.setdefault(key, []).append(entry)
    kept = []
    for group in groups.values():
        lab, count = Counter(entry.lab for entry in group).most_common(1)[0]
        own = [entry for entry in group if entry.lab == lab]
        if not (have_one_drive(group, notes) and have_one_place(group, notes)):
            continue
        if count == 1:
            kept.append(group)
        elif own[0].run and own[0].run == own[1].run:
            notes.append(f"Left out, since {own[0].where} has several values of it: {describe(own[0])}.")
        else:
            raise InputError(
                f"{own[1].where}: {lab} already has a result for {describe(own[0])} ({own[0].where}). "
                "Keep one, or give them different names."
            )
    return kept


def _converts(unit: str, other: str) -> bool:
    try:
        units.convert("1", unit, other)
    except InputError:
        return False
    return bool(unit)


def _with_item(entries: Sequence[Entry], notes: list[str]) -> Sequence[Entry]:
    items = {entry.item for entry in entries if entry.item}
    unnamed = dict.fromkeys(entry.lab for entry in entries if not entry.item)
    if len(items) != 1 or not unnamed:
        return entries
    (item,) = items
    notes.append(f"Results of {listed(unnamed)} name no item, and are taken to be for {item}.")
    return [replace(entry, item=item) for entry in entries]


def _compared(group: list[Entry], estimator: str) -> ComparedPoint:
    group = sorted(group, key=lambda entry: entry.run is None)
    lead = group[0]
    if len(group) > MOST_LABS:
        raise InputError(f"{lead.where}: {describe(lead)} has {len(group)} labs, above the limit of {MOST_LABS}.")
    if not any(entry.included for entry in group):
        raise InputError(f"{lead.where}: every lab is excluded for {describe(lead)}, so it has no reference value.")
    for entry in group:
        entry.check()
    point = compare_point([entry.like(lead) for entry in group], estimator)
    return replace(point, display=Display(lead.unit, decibels=True)).displayed() if lead.level else point


def _warnings(points: Sequence[ComparedPoint], estimator: str) -> list[str]:
    warnings = []
    if failed := [describe(point) for point in points if not point.consistent]:
        if estimator == WEIGHTED_MEAN:
            warnings.append(
                f"The labs are not consistent for {listed(failed)}, so the weighted mean's uncertainty is too small. "
                "Exclude a lab for cause, or choose another estimator."
            )
        elif estimator == SUBSET:
            warnings.append(f"No two labs are consistent for {listed(failed)}: the reference is the mean of them all.")
    if sole := [describe(point) for point in points if sum(lab.included for lab in point.labs) == 1]:
        warnings.append(f"The reference is one lab's own value for {listed(sole)}, so chi-squared tests nothing.")
    related = dict.fromkeys(
        " and ".join(pair.labs)
        for point in points
        for pair in point.bilateral
        if abs(pair.correlation) > NOTABLE_CORRELATION
    )
    if related:
        warnings.append(
            f"Some results share errors: {listed(related)}. What they share is allowed for, and goes untested."
        )
    return warnings
