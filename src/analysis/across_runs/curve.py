"""One curve from results that each cover a range of frequencies, and how they agree where they overlap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise

from ...errors import InputError
from ...units import show
from ...version import __version__
from ..comparison.entries import Entry
from ..comparison.equivalence import compare_point
from ..comparison.estimators import WEIGHTED_MEAN
from ..result import Point, Result
from .places import listed, same_frequency


@dataclass(frozen=True)
class Range:
    """A result that is part of a curve, from `lowest` to `highest` in Hz."""

    run: str
    method: str
    lowest: float
    highest: float


@dataclass(frozen=True)
class Overlap:
    """The comparison of two runs at a frequency that both measured.

    `d` is the second value less the first, and `U` is that of `d`, for k = 2.
    """

    channel: str | None
    frequency: float
    runs: tuple[str, str]
    values: tuple[float, float]
    d: float
    U: float
    En: float
    agrees: bool


@dataclass(frozen=True)
class Curve(Result):
    """One result against frequency, joined from results that each cover a range.

    Each point is one run's own, which its `details` name. `agrees` is None if the runs share no point.
    """

    ranges: list[Range] = field(default_factory=list)
    agreement: list[Overlap] = field(default_factory=list)
    agrees: bool | None = None


def join_results(results: Sequence[Result]) -> Curve:
    """Where several results have a point, take the one with the least relative U.

    A mean would hide a step between two methods, and would be no run's traceable result.
    """
    _check(results)
    results = sorted(results, key=_span)
    places: dict[tuple[str, float], list[tuple[Result, Point]]] = {}
    for result in results:
        for point in result.points:
            places.setdefault((point.channel or "", same_frequency(point.frequency) or 0.0), []).append((result, point))
    points, agreement = [], []
    for _, found in sorted(places.items(), key=lambda place: place[0]):
        result, best = min(found, key=lambda pair: pair[1].U / pair[1].value)
        points.append(replace(best, details={**best.details, "run": result.run}))
        agreement += [_meeting(pair) for pair in combinations(found, 2)]
    complete = all(result.complete for result in results)
    inherited = [f"Run {result.run[:8]}: {warning}" for result in results for warning in result.warnings]
    return Curve(
        run="+".join(result.run for result in results),
        plan="",
        method="join",
        title=f"Joined {points[0].quantity.replace('_', ' ')}",
        status=next((result.status for result in results if result.status != "success"), "success"),
        complete=complete,
        simulated=any(result.simulated for result in results),
        probability=results[0].probability,
        settings={},
        warnings=[*_about_the_joints(results, agreement), *inherited],
        points=points,
        software=f"sonocal {__version__}",
        ranges=[Range(result.run, result.method, *_span(result)) for result in results],
        agreement=agreement,
        agrees=all(overlap.agrees for overlap in agreement) if agreement else None,
    )


def _span(result: Result) -> tuple[float, float]:
    frequencies = [point.frequency or 0.0 for point in result.points]
    return min(frequencies), max(frequencies)


def _check(results: Sequence[Result]) -> None:
    if len(results) < 2:
        raise InputError("A curve joins two runs or more.")
    for result in results:
        kinds = {(point.item, point.quantity) for point in result.points}
        places = {(point.channel, point.frequency) for point in result.points if point.frequency and point.value > 0}
        if len(kinds) != 1 or len(places) < len(result.points):
            raise InputError(
                f"Run {result.run[:8]} ({result.method}) does not give one magnitude of one item against frequency."
            )
    for one, other in combinations(results, 2):
        both = f"Runs {one.run[:8]} and {other.run[:8]}"
        if one.run == other.run:
            raise InputError(f"Run {one.run[:8]} is given twice.")
        if _subject(one) != _subject(other):
            raise InputError(f"{both} cannot be joined: one has {_subject(one)}, and the other {_subject(other)}.")
        if not math.isclose(one.probability, other.probability):
            raise InputError(f"{both} differ in coverage probability. Replay one with the other's --probability.")


def _subject(result: Result) -> str:
    point = result.points[0]
    return f"the {point.quantity.replace('_', ' ')} of {point.item} in {point.unit}"


def _meeting(pair: Sequence[tuple[Result, Point]]) -> Overlap:
    (low, below), (high, above) = pair
    entries = [Entry.stored(result.run, result, point) for result, point in reversed(pair)]
    for entry in entries:
        entry.check()
    (found,) = compare_point(entries, WEIGHTED_MEAN).bilateral
    runs, values = (low.run, high.run), (below.value, above.value)
    return Overlap(below.channel, below.frequency or 0.0, runs, values, found.d, found.U, found.En, found.equivalent)


def _about_the_joints(results: Sequence[Result], agreement: Sequence[Overlap]) -> list[str]:
    warnings = []
    if apart := [f"{m.channel or ''} {show(m.frequency, 'Hz')}".strip() for m in agreement if not m.agrees]:
        warnings.append(
            f"The ranges disagree at {listed(list(dict.fromkeys(apart)))}. Find the cause before you use this curve."
        )
    for channel in dict.fromkeys(point.channel for result in results for point in result.points):
        having = [result.run for result in results if any(point.channel == channel for point in result.points)]
        whose = f" of channel {channel}" if channel else ""
        if len(having) == 1:
            warnings.append(f"Only run {having[0][:8]} has channel {channel}.")
        for lower, upper in pairwise(having):
            if not any(overlap.channel == channel and overlap.runs[1] == upper for overlap in agreement):
                warnings.append(
                    f"Runs {lower[:8]} and {upper[:8]} share no frequency{whose}, so their agreement is not known."
                )
    return warnings
