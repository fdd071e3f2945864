"""Decisions on conformity with limits, by a stated rule (the approach of JCGM 106 and ILAC G8)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from scipy.special import stdtr

from ... import units
from ...analysis.across_runs.places import describe
from ...analysis.result import Point
from ...analysis.uncertainty.monte_carlo import MonteCarlo
from ...errors import InputError, unknown
from ...schema.certificate import Conformity, Limit
from .document import typeset

VERDICTS = ("pass", "conditional pass", "conditional fail", "fail")  # From the best to the worst.


@dataclass(frozen=True)
class Decision:
    """The decision on whether one point conforms with its limits.

    Limits are in the point's own unit, and infinite on an open side. A value in `acceptance` passes.
    """

    point: Point
    limits: tuple[float, float]
    acceptance: tuple[float, float]
    probability: float  # That the true value is within the limits.
    verdict: str


def worst(decisions: Iterable[Decision]) -> str | None:
    return max((decision.verdict for decision in decisions), key=VERDICTS.index, default=None)


def overruling(point: Point) -> MonteCarlo | None:
    """Give a point's Monte Carlo, if it shows that the first-order interval does not hold."""
    found = point.monte_carlo
    return found if found and found.conclusive and not found.agrees else None


def student(dof: float, t: float) -> float:
    return float(stdtr(min(dof, 1e12), t))


def decide(points: Sequence[Point], conformity: Conformity) -> list[Decision]:
    decisions = []
    for count, limit in enumerate(conformity.limits, 1):
        try:
            decisions += [_decision(point, limit, conformity) for point in _covered(points, limit)]
        except InputError as error:
            raise InputError(f"Limit {count}: {error}") from None
    return decisions


def _covered(points: Sequence[Point], limit: Limit) -> list[Point]:
    covered = list(points)
    for key in ("quantity", "item", "channel"):
        if (wanted := getattr(limit, key)) is not None:
            wanted = wanted.lower().replace(" ", "_") if key == "quantity" else wanted
            known = {getattr(point, key) for point in covered} - {None}
            if wanted not in known:
                raise InputError(unknown(key, wanted, known))
            covered = [point for point in covered if getattr(point, key) == wanted]
    if limit.frequencies:
        low, high = limit.frequencies
        covered = [p for p in covered if p.frequency and low * (1 - 1e-9) <= p.frequency <= high * (1 + 1e-9)]
        if not covered:
            raise InputError(f"No point is from {units.show(low, 'Hz')} to {units.show(high, 'Hz')}.")
    if len(quantities := dict.fromkeys(point.quantity for point in covered)) > 1:
        raise InputError(f"Say which quantity it is for: {', '.join(quantities)}.")
    return covered


def _read(written: str, point: Point) -> float:
    display, (number, unit) = point.display, units.split(written)
    if typeset(unit) == typeset(display.unit) or (display.decibels and unit == "dB"):
        if display.decibels and abs(float(number)) > 1000:
            raise InputError(f'"{written}" is no level that can be measured.')
        size = units.convert(number, "", "")
        return display.size * (10 ** (size / 20) if display.decibels else size)
    if not unit and display.unit:
        raise InputError(f'"{written}" needs its unit, such as "{number} {display.unit}".')
    return units.quantity(written, point.unit)


def _decision(point: Point, limit: Limit, conformity: Conformity) -> Decision:
    lower = -math.inf if limit.lower is None else _read(limit.lower, point)
    upper = math.inf if limit.upper is None else _read(limit.upper, point)
    if lower >= upper:
        raise InputError(f"The lower limit, {limit.lower}, is not below the upper, {limit.upper}.")
    if point.quantity.endswith("negative_pressure") and (lower >= 0 or (limit.lower is None and upper > 0)):
        raise InputError(
            f"The {describe(point)} is below zero, so this limit says nothing of its size. To bound that, give a "
            'negative lower limit, such as "-1 MPa".'
        )
    value, expanded = point.value, point.U
    if not expanded > 0:
        raise InputError(f"The {describe(point)} has no uncertainty, so no decision can be made on it.")
    if found := overruling(point):
        expanded = max(expanded, value - found.low, found.high - value)
    band = 0.0 if conformity.rule == "simple" else conformity.guard * expanded
    margin = min(value - lower, upper - value)
    if margin >= band:
        verdict = "pass"
    elif conformity.rule != "non-binary" or margin < -band:
        verdict = "fail"
    else:
        verdict = "conditional pass" if margin >= 0 else "conditional fail"
    below, above = (student(point.dof, (side - value) * point.k / expanded) for side in (lower, upper))
    return Decision(point, (lower, upper), (lower + band, upper - band), above - below, verdict)
