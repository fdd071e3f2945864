"""A reference hydrophone's calibration as inputs, at any frequency of its band."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....errors import InputError
from ....units import show
from ...across_runs.inherited import inherited
from ...run import Run
from ...uncertainty.inputs import Influence, Input, Term
from .calibration_curve import CalibrationCurve

_ROUNDING = 1e-9


def require_within(frequency: float, known: Sequence[float], name: str) -> None:
    """Refuse a frequency outside the band of the calibrated ones."""
    if not known[0] * (1 - _ROUNDING) <= frequency <= known[-1] * (1 + _ROUNDING):
        band = " to ".join(dict.fromkeys(show(f, "Hz") for f in (known[0], known[-1])))
        raise InputError(
            f"{show(frequency, 'Hz')} is outside the calibration of {name} ({band}), which is never extrapolated. "
            "Leave it out, or give another calibration."
        )


def weighted(*parts: tuple[float, Input]) -> Input:
    """Give a weighted sum of inputs. An influence that they share stays one influence."""
    value, sizes = 0.0, dict[Influence, float]()
    for weight, part in parts:
        assert part.value is not None
        value += weight * part.value
        for term in part.terms if weight else ():
            sizes[term.influence] = sizes.get(term.influence, 0.0) + weight * term.size(part.value)
    return Input(value, tuple(Term(influence, size) for influence, size in sizes.items()))


@dataclass(frozen=True)
class Curve:
    """One quantity at rising frequencies. `label` names it in the influences of its interpolation."""

    label: str
    frequencies: Sequence[float]
    points: Sequence[Input]

    def at(self, frequency: float) -> tuple[Input, tuple[Term, ...]]:
        """Give the straight line between the two nearest points, and that line's own uncertainty, in their unit."""
        known = self.frequencies
        require_within(frequency, known, self.label)
        above = min(bisect.bisect_left(known, frequency * (1 - _ROUNDING)), len(known) - 1)
        if math.isclose(known[above], frequency, rel_tol=2 * _ROUNDING):
            return self.points[above], ()
        low, high = known[above - 1], known[above]
        part = (frequency - low) / (high - low)
        bend = Influence(f"interpolation from {show(low, 'Hz')} to {show(high, 'Hz')} of {self.label}")
        line = weighted((1 - part, self.points[above - 1]), (part, self.points[above]))
        return line, (Term(bend, self._bend(above) * (frequency - low) * (high - frequency)),)

    def _bend(self, above: int) -> float:
        """Give the RMS of half the second derivative at an interval's ends: a parabola leaves the line by so much."""
        near = slice(max(above - 2, 0), above + 2)
        x, y = np.array(self.frequencies[near]), np.array([point.value for point in self.points[near]], dtype=float)
        slopes = np.diff(y) / np.diff(x)
        if len(x) == 2:
            # Two points show no bend, so take that of a parabola that is level at one of them.
            return float(abs(slopes[0]) / (x[1] - x[0]))
        return float(np.sqrt(np.mean((np.diff(slopes) / (x[2:] - x[:-2])) ** 2)))


@dataclass(frozen=True)
class Reference:
    """A reference hydrophone, with the curves of its calibrated sensitivity and, if it has one, its phase."""

    name: str
    open_circuit: bool
    sensitivity: Curve
    phase: Curve | None


def reference_of(run: Run) -> Reference:
    """Read the calibration that a run's start document holds: a stored result's, a file's, or the profile's."""
    given = run.start["reference"]
    name = given["hydrophone"]
    if "points" in given:
        label, found = f"{name} in run {given['points'][0]['run']}", _from_result(given["points"])
    elif "curve" in given:
        curve = CalibrationCurve.from_dict(given["curve"])
        label = " and ".join(f"{source['file']} (SHA-256 {source['sha256'][:12]})" for source in curve.sources)
        found = _from_file(curve, label)
    else:
        label, found = run.influence("hydrophones", name, aspect="certificate"), _from_profile(run, name)
    frequencies, magnitudes, phases = found
    if phases:
        unwrapped = np.unwrap(np.array([phase.value for phase in phases], dtype=float))
        phases = [replace(weighted((1, p)), value=float(value)) for p, value in zip(phases, unwrapped, strict=True)]
    return Reference(
        name,
        given["open_circuit"],
        Curve(f"the sensitivity in {label}", frequencies, magnitudes),
        Curve(f"the phase in {label}", frequencies, phases) if phases else None,
    )


_Points = tuple[list[float], list[Input], list[Input]]


def _from_result(points: Sequence[Mapping[str, Any]]) -> _Points:
    magnitudes, phases = (
        {point["frequency"]: inherited(point) for point in points if point["quantity"] == quantity}
        for quantity in ("sensitivity", "phase")
    )
    frequencies = sorted(magnitudes)
    whole = phases.keys() == magnitudes.keys()
    return frequencies, [magnitudes[f] for f in frequencies], [phases[f] for f in frequencies] if whole else []


def _from_file(curve: CalibrationCurve, label: str) -> _Points:
    """A file does not say how its errors correlate. They are taken as one, so that interpolation averages none away."""

    def inputs(what: str, values: Any, spreads: Any, *, relative: bool) -> list[Input]:
        influence = Influence(f"{what} in {label}")
        return [
            Input(float(value), () if spreads is None else (Term(influence, float(spreads[i]), relative),))
            for i, value in enumerate(() if values is None else values)
        ]

    return (
        curve.frequencies.tolist(),
        inputs("sensitivity", curve.magnitude, curve.relative_u, relative=True),
        inputs("phase", curve.phase, curve.phase_u, relative=False),
    )


def _from_profile(run: Run, name: str) -> _Points:
    entry = run.section("hydrophones", name)
    level, turn = (run.influence("hydrophones", name, aspect=f"certified {what}") for what in ("sensitivity", "phase"))
    points = entry.sections("calibration")
    accuracy = entry.tolerance("phase_accuracy", turn) if entry.has("phase_accuracy") else None
    return (
        [point.number("frequency") for point in points],
        [point.stated("sensitivity", level) for point in points],
        [Input(point.number("phase"), (accuracy,)) for point in points] if accuracy else [],
    )
