"""Fit a radius to the amplitudes of a scan, and find how it depends on what the fit took as known."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from ...errors import SignalError
from ...units import show
from ..uncertainty.inputs import Influence, Input, Term

Array = NDArray[np.float64]
Pattern = Callable[..., Array]  # Amplitudes but for a common factor, from keywords, of which one is `radius`.

_TRIALS = np.geomspace(0.6, 1.6, 41)
_NUDGE = 1e-4
_POOR = 0.03  # The residual's RMS, as a share of the largest amplitude.


@dataclass(frozen=True)
class Fit:
    """`exponents` are the radius's relative changes for a relative change of each of the `known` values."""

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
    showing: Sequence[str] = (),
) -> Fit:
    """Fit by least squares, starting from the best of many radii around `radius`.

    `amplitudes` are in the order in which they were taken, and `noise` is what each would read with no signal. `free`
    gives each other parameter's first guess, and a change of it that would show plainly. `showing` names `known`
    values whose errors show in the residual: the budget has those already, so that part is not scatter too.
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
    variance = float(left @ left) / (n - len(sizes))
    shapes = np.column_stack([found.jac, *(changes[name] / gain for name in showing)])
    scatter, dof = left - shapes @ np.linalg.lstsq(shapes, left)[0], n - shapes.shape[1]
    # Noise differs from one point to the next, and a departure from the pattern does not.
    shared = max(float(left[1:] @ left[:-1]) - 3 * variance * math.sqrt(n), 0.0)
    return Fit(
        values=dict(zip(names, map(float, best[1:]), strict=True)),
        known=dict(known),
        exponents=exponents,
        gain=float(best[0]),
        fitted=fitted,
        residual=math.sqrt(variance),
        scatter=lever * math.sqrt(float(scatter @ scatter) / dof),
        misfit=lever * math.sqrt(shared),
        dof=dof,
    )
