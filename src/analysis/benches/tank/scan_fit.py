"""Fit a radius to the amplitudes of a scan, and find how it depends on what the fit took as known."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from ....errors import SignalError
from ....units import show
from ...uncertainty.inputs import Influence, Input, Term
from ...values import Array

Pattern = Callable[..., Array]  # Amplitudes but for a common factor, from keywords, of which one is `radius`.

_TRIALS = np.geomspace(0.6, 1.6, 41)
_NUDGE = 1e-4
_COVERED = 3.0  # An error of a known value beyond this many standard uncertainties is not in the budget.
_POOR = 0.03  # The residual's RMS, as a share of the largest amplitude.


@dataclass(frozen=True)
class Fit:
    """A radius fitted to a scan's amplitudes, with the quality of the fit.

    `exponents` are the radius's relative changes for a relative change of each of the `known` values.
    """

    values: dict[str, float]
    known: dict[str, float]
    exponents: dict[str, float]
    gain: float
    fitted: Array
    residual: float  # RMS, in volts.
    scatter: float  # The radius's relative standard uncertainty from noise.
    misfit: float  # The most that the part of the residual which is not noise could have moved it, as a fraction.
    dof: int

    @property
    def radius(self) -> float:
        return self.values["radius"]

    def inputs(self, run: str) -> dict[str, Input]:
        scatter = Term(Influence(f"scatter about the fit in run {run}", "t", self.dof, "A"), self.scatter, True)
        misfit = Term(Influence(f"misfit in run {run}", "rectangular"), self.misfit / math.sqrt(3), True)
        return {"fitted_radius": Input(self.radius, (scatter,)), "misfit": Input(1.0, (misfit,))}

    def warnings(self, shape: str) -> list[str]:
        if (share := self.residual / self.fitted.max()) < _POOR:
            return []
        return [f"The scan departs from {shape} by {100 * share:.0f} % of its peak (RMS), so the radius is doubtful."]


def fit_radius(
    pattern: Pattern,
    amplitudes: Array,
    noise: Array,
    *,
    radius: float,
    free: Mapping[str, tuple[float, float]],
    known: Mapping[str, float],
    showing: Mapping[str, float],
) -> Fit:
    """Fit by least squares, starting from the best of many radii around `radius`.

    `amplitudes` are in the order in which they were taken, and `noise` is what each would read with no signal. `free`
    gives each other parameter's first guess, and a change of it that would show plainly. `showing` gives the
    relative uncertainties of `known` values whose errors show in the residual. The budget has those already, so that
    part is neither scatter nor misfit.
    """
    names = ["radius", *free]
    guesses = {name: guess for name, (guess, _) in free.items()}

    def projected(shape: Array) -> tuple[float, float]:
        gain = float(shape @ amplitudes / (shape @ shape))
        return float(np.sum((gain * shape - amplitudes) ** 2)), gain

    (_, gain), first = min((projected(pattern(radius=r, **guesses, **known)), r) for r in radius * _TRIALS)
    origin = np.array([gain, first, *guesses.values()])
    sizes = np.array([gain, first, *(size for _, size in free.values())])

    def expected(x: Array, given: Mapping[str, float] = known) -> Array:
        gain, *values = origin + sizes * x
        return np.asarray(np.hypot(gain * pattern(**dict(zip(names, values, strict=True)), **given), noise))

    def slopes(x: Array) -> Array:
        here = expected(x)
        return np.stack([(expected(x + step) - here) / (1e-6 * gain) for step in 1e-6 * np.eye(len(x))], axis=1)

    found = scipy.optimize.least_squares(
        lambda x: (expected(x) - amplitudes) / gain, np.zeros(len(sizes)), slopes, max_nfev=60
    )
    best, fitted = origin + sizes * found.x, expected(found.x)
    if not (found.success and 0.4 < best[1] / radius < 2.5):
        raise SignalError(
            f"No radius near the profile's {show(radius, 'm', 3)} fits the scan. Check that value, and the mounts."
        )
    # Item i is how far the radius moves, as a fraction, for each volt that is added to amplitude i.
    pull = np.linalg.pinv(found.jac)[1] / gain * first / best[1]
    changes = {
        name: (fitted - expected(found.x, {**known, name: v * (1 + _NUDGE)})) / _NUDGE for name, v in known.items()
    }
    exponents = {name: float(pull @ change) for name, change in changes.items()}
    left, n, lever = amplitudes - fitted, len(amplitudes), float(np.linalg.norm(pull))
    rest = _unexplained(left, found.jac, np.column_stack([_COVERED * u * changes[name] for name, u in showing.items()]))
    dof = n - len(sizes) - len(showing)
    variance = float(rest @ rest) / dof
    # Noise differs from one point to the next, and a departure from the pattern does not.
    shared = max(float(rest[1:] @ rest[:-1]) - 3 * variance * math.sqrt(n), 0.0)
    return Fit(
        values=dict(zip(names, map(float, best[1:]), strict=True)),
        known=dict(known),
        exponents=exponents,
        gain=float(best[0]),
        fitted=fitted,
        residual=math.sqrt(float(left @ left) / (n - len(sizes))),
        scatter=lever * math.sqrt(variance),
        misfit=lever * math.sqrt(shared),
        dof=dof,
    )


def _unexplained(residual: Array, slopes: Array, allowed: Array) -> Array:
    """Take from a residual what the fit's own parameters can give, and up to the whole of each `allowed` column."""
    own = np.linalg.qr(slopes)[0]
    residual, allowed = residual - own @ (own.T @ residual), allowed - own @ (own.T @ allowed)
    return np.asarray(residual - allowed @ np.clip(np.linalg.lstsq(allowed, residual)[0], -1, 1))
