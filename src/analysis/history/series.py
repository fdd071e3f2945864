"""An item's results, sorted into a series in time for each quantity, channel and frequency."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import Any

from ...errors import InputError
from ..across_runs.places import describe, listed, same_frequency
from ..figures import Display
from ..result import Point, Result
from .trend import Drift, trend

_HARMLESS = ("frequency", "repeats")
_ENOUGH_RUNS = 4


@dataclass(frozen=True)
class DatedPoint:
    """One point of one run's result, with the date of its readings and the arguments of its plan."""

    date: datetime
    result: Result
    point: Point
    arguments: Mapping[str, Any]


@dataclass(frozen=True)
class Observation:
    """One run's value in a time series.

    A run is `in_control` if it lies within `limit` of the mean. Too few runs give neither.
    """

    run: str
    date: datetime
    method: str
    value: float
    u: float
    U: float
    limit: float | None
    in_control: bool | None


@dataclass(frozen=True)
class TimeSeries:
    """The values of one quantity over an item's runs, oldest first, in SI units, with their mean and drift."""

    item: str | None
    channel: str | None
    frequency: float | None
    quantity: str
    unit: str
    mean: float
    drift: Drift | None
    runs: list[Observation]
    display: Display


@dataclass(frozen=True)
class History:
    """An item's calibration history: a time series for each quantity, channel and frequency.

    Its results are either all simulated or all real. `probability` is that of the drifts' U.
    """

    item: str
    simulated: bool
    probability: float
    warnings: list[str]
    series: list[TimeSeries]

    def to_dict(self) -> dict[str, Any]:
        """Give it as JSON-ready data. An infinite `dof` is None."""
        return asdict(self, dict_factory=lambda pairs: {key: _plain(value) for key, value in pairs})


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else None if value == math.inf else value


def history_of(
    item: str, dated_points: Sequence[DatedPoint], probability: float, warnings: Iterable[str] = ()
) -> History:
    groups: dict[tuple[object, ...], list[DatedPoint]] = {}
    for dated in sorted(dated_points, key=lambda dated: dated.date):
        point = dated.point
        key = (point.quantity, point.unit, point.channel, same_frequency(point.frequency))
        groups.setdefault(key, []).append(dated)
    series, crowded, varied = [], [], []
    for group in groups.values():
        counts = Counter(dated.result.run for dated in group)
        crowded += [f"{describe(group[0].point)} in run {run[:8]}" for run, count in counts.items() if count > 1]
        if kept := [dated for dated in group if counts[dated.result.run] == 1]:
            series.append(_series(kept, probability))
            if differing := _differing(kept):
                varied.append(f"{', '.join(differing)} for {describe(series[-1])}")
    if not series:
        raise InputError(f"A history needs one value from each run, and there are several of: {listed(crowded)}.")
    quantities = list(dict.fromkeys(one.quantity for one in series))
    series.sort(key=lambda one: (quantities.index(one.quantity), one.channel or "", one.frequency or 0))
    notes = list(warnings)
    if crowded:
        notes.append(f"Left out, since one run has several values of it: {listed(crowded)}.")
    if varied:
        notes.append(f"The runs were not made alike, which can look like drift. They differ in {listed(varied)}.")
    if short := [describe(one) for one in series if one.drift and len(one.runs) < _ENOUGH_RUNS]:
        notes.append(f"So few runs can hide scatter from run to run, and the drift's U is rough: {listed(short)}.")
    return History(item, any(dated.result.simulated for dated in dated_points), probability, notes, series)


def _differing(dated_points: Sequence[DatedPoint]) -> list[str]:
    """Name what is not the same in every run: the method, its settings, or a figure such as the drive level."""
    if len({dated.result.method for dated in dated_points}) > 1:
        return ["method"]
    made = [
        {name: value for name, value in s.arguments.items() if isinstance(value, float) and name not in _HARMLESS}
        | s.result.settings
        for s in dated_points
    ]
    names = dict.fromkeys(name for one in made for name in one)
    return [name for name in names if any(one.get(name) != made[0].get(name) for one in made)]


def _series(dated_points: Sequence[DatedPoint], probability: float) -> TimeSeries:
    points = [dated.point for dated in dated_points]
    first = points[0]
    if first.unit == "rad":
        points = [replace(p, value=first.value + math.remainder(p.value - first.value, math.tau)) for p in points]
    found = trend([dated.date.timestamp() for dated in dated_points], points, probability)
    runs = [
        Observation(
            dated.result.run,
            dated.date,
            dated.result.method,
            point.value,
            point.u,
            point.U,
            limit,
            None if limit is None else abs(point.value - found.mean) <= limit,
        )
        for dated, point, limit in zip(dated_points, points, found.limits, strict=True)
    ]
    place = (first.item, first.channel, first.frequency, first.quantity, first.unit)
    return TimeSeries(*place, found.mean, found.drift, runs, points[-1].display)
