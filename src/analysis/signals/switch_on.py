"""The step in a balance's reading at the instant that the sound came on, before the transducer warmed."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from ..values import Array
from .correlated_fit import correlated_fit
from .markers import FEWEST_FITTED, FEWEST_QUIET, Capture, Markers, SpoiltError, find_markers, robust_spread

_READINGS_A_DEGREE = 8
_BUMP = 6  # Standard deviations.
_HARMLESS, _UNSTEADY = 1e-3, 1e-2  # Of the step.


@dataclass(frozen=True)
class SwitchOn:
    """The step in a balance's reading, extrapolated back to the instant that the sound came on.

    Masses are positive, whichever way the sound moved the reading.

    `u_noise` is the standard uncertainty from the balance's noise, with `dof`. `u_form` is that from the shape of the
    curve and the instant that it is taken back to.
    """

    mass: float
    u_noise: float
    dof: float
    u_form: float
    degree: int
    correlation: float  # Of the noise, between neighbouring readings.
    noise: float
    drift: float  # Of the zero, in kg/s.
    markers: Markers
    instant: float  # The switch-on as the readings show it, which is late by the delay of the balance's filter.
    curve: Array  # The polynomial, in the time since `instant` over that to the end of the fit.
    pushes: Array  # The readings, less the zero and its drift.

    def after(self, seconds: Array | float) -> Array:
        """Give the fitted mass some time after the switch-on."""
        return np.asarray(polyval(seconds / (self.markers.fitted_to - self.instant), self.curve))

    @property
    def sag(self) -> float:
        """The share of the output that was lost by the end of the fit."""
        return 1 - float(self.curve.sum()) / self.mass


def extrapolate(capture: Capture, degree: int | None = None) -> SwitchOn:
    """Fit the zero, its drift and the sound together. The degree is 3 unless there are too few readings for it."""
    markers, edge = find_markers(capture)
    times, span = capture.times, markers.fitted_to - edge.time
    before, after = times <= markers.on, times >= markers.end
    loud = (times >= markers.settled) & (times <= markers.fitted_to)
    count = int(loud.sum())
    if count < max(FEWEST_FITTED, 2 * (degree or 0)) or min(before.sum(), after.sum()) < FEWEST_QUIET:
        raise SpoiltError(
            f"Outside the balance's transients it has {before.sum()} readings before the sound, {count} with it and "
            f"{after.sum()} after: too few for the fit. Record for longer, or more often."
        )
    usual = min(max(count // _READINGS_A_DEGREE, 1), 3)
    degree = degree or usual
    x, used = (times - edge.time) / span, before | loud | after
    # The absorber warms and grows more buoyant while the sound is on, so the zero does not return to its old line.
    zero = np.column_stack([np.ones_like(x), x, np.clip(x, 0, 1)])

    def design(degree: int) -> Array:
        return np.column_stack([zero, loud[:, None] * np.vander(x, degree + 1, increasing=True)])[used]

    masses = capture.masses - capture.masses[0]
    _refuse_a_bump(times[used] - markers.on, masses[used], design(usual), loud[used], capture.resolution)
    fit = correlated_fit(times[used], masses[used], design(degree), capture.resolution)
    sign = math.copysign(1, fit.coefficients[3])
    curve = sign * fit.coefficients[3:]
    miss = float(fit.weights[3] @ (loud * _warming(curve, x))[used])
    return SwitchOn(
        mass=float(curve[0]),
        u_noise=math.sqrt(fit.covariance[3, 3]),
        dof=fit.dof,
        u_form=math.hypot(miss, curve[1] / span * edge.doubt / math.sqrt(3)),
        degree=degree,
        correlation=fit.correlation,
        noise=fit.noise,
        drift=float(fit.coefficients[1]) / span,
        markers=markers,
        instant=edge.time,
        curve=curve,
        pushes=sign * (masses - zero @ fit.coefficients[:3]),
    )


def _warming(curve: Array, x: Array) -> Array:
    """Give the exponential sag, from 0, that is most like the curve. What the fit makes of it is its own error."""
    start, middle, end = polyval([0.2, 0.6, 1.0], curve)
    slowing = (middle - end) / (start - middle) if len(curve) > 2 and start != middle else 0.5
    rate = -math.log(min(max(slowing, 0.2), 0.99)) / 0.4
    return np.asarray((start - end) * np.expm1(-rate * np.clip(x, 0, None)) / (math.exp(-0.2 * rate) - math.exp(-rate)))


def _refuse_a_bump(times: Array, masses: Array, design: Array, loud: NDArray[np.bool_], resolution: float) -> None:
    fitted = np.linalg.lstsq(design, masses)[0]
    left = masses - design @ fitted
    quiet, noisy, step = robust_spread(left[~loud]), robust_spread(left[loud]), abs(fitted[3])
    # Streaming water can make the sound's stretch noisier than the quiet ones.
    spread = np.maximum(robust_spread(left), loud * noisy)
    excess = np.abs(left) / np.maximum(_BUMP * spread, max(3 * resolution, _HARMLESS * step))
    if excess.max() > 1:
        worst = int(np.argmax(excess))
        when = f"{abs(times[worst]):.0f} s {'after' if times[worst] > 0 else 'before'} the switch-on"
        raise SpoiltError(f"A bump moved the reading by {1e6 * abs(left[worst]):.2g} mg, {when}.")
    if noisy > max(_BUMP * max(quiet, resolution), _UNSTEADY * step):
        raise SpoiltError(f"The reading wanders by {100 * noisy / step:.2g} % while the sound is on. Look for bubbles.")
