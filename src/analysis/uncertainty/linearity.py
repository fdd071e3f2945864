"""Quick checks, with no Monte Carlo, that a model is fit for a first-order budget."""

import math

import numpy as np

from ...errors import InputError
from ..values import Values
from .first_order import sensitivities
from .inputs import HALF_WIDTHS
from .model import Bound, BoundModel
from .sampling import Sampler

_PROBES = 512
_STEPS = 65
_ZOOMS = 6
_FLAT = 1.001
_POLE = 1e5  # How much the model must grow as the zooms close in on its largest value.


def nonlinearity(model: BoundModel, u: float) -> list[str]:
    """Warn if what a straight line leaves out of the model is not small beside the first-order `u`."""
    sampler = Sampler([model], seed=0)
    draws = {name: (np.clip(raw * scale, -3, 3), 1.0) for name, (raw, scale) in sampler.draw(0, _PROBES).items()}
    errors, slopes, value = sampler.errors(0, draws), sensitivities(model), float(model.evaluate())
    left_out = model.evaluate(errors) - value - sum(slopes[name] * error for name, error in errors.items())
    size = float(np.sqrt(np.mean(np.square(left_out))))
    rounding = 100 * math.ulp(max(abs(value), *(abs(slopes.get(b.name, 0) * b.value) for b in model.inputs), 0))
    if size <= max(u / 2, rounding):
        return []
    if u <= 1e-3 * np.median(np.abs(left_out)):
        return ["The model is at a stationary point, so its first-order u is zero. Use Monte Carlo (--monte-carlo)."]
    return ["The model is far from linear over its inputs' range. Check it by Monte Carlo (--monte-carlo)."]


def check_finite(model: BoundModel) -> None:
    """Move each input over its range, which is 3 u where it has no ends, and refuse a gap or a pole in the model."""
    for bound in model.inputs:
        if bound.u and (error := _trouble(model, bound)) is not None:
            near = 0 if abs(bound.value + error) < 1e-6 * bound.u else bound.value + error
            raise InputError(
                f"The model has no finite value at {bound.name} = {near:.4g}, which is within that input's range. "
                "Check its value, uncertainty and distribution."
            )


def _trouble(model: BoundModel, bound: Bound) -> float | None:
    reach = sum(abs(size) * HALF_WIDTHS.get(i.distribution, 3.0) for i, size in bound.components.items())
    # A range may end where the domain does, as that of sqrt(x) from 0 up.
    low, high = -reach * (1 - 1e-12), reach * (1 - 1e-12)
    peaks: list[float] = []
    for _ in range(_ZOOMS):
        errors = np.linspace(low, high, _STEPS)
        sizes: Values = np.abs(np.broadcast_to(model.evaluate({bound.name: errors}), _STEPS))
        if not np.isfinite(sizes).all():
            return float(errors[np.isfinite(sizes).argmin()])
        top = int(sizes.argmax())
        peaks.append(float(np.sort(sizes)[-3]))
        if sizes[top] <= _FLAT * peaks[-1]:
            return None
        low, high = errors[max(top - 1, 0)], errors[min(top + 1, _STEPS - 1)]
    return float(errors[top]) if peaks[-1] > _POLE * peaks[1] > 0 else None
