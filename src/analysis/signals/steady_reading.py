"""What a balance reads for a weight, between readings of its empty pan."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from ...errors import SignalError
from ..values import Array
from .markers import FEWEST_FITTED, robust_spread

_WILD = 5  # Standard deviations.


def net_readings(stretches: Sequence[tuple[Array, Array]], resolution: float) -> list[float]:
    """Take the empty pan, the weight, the empty pan and so on. The zero wanders smoothly through its readings."""
    times, means = np.array([_mean(*stretch, resolution) for stretch in stretches]).T
    return [float(net) for net in means[1::2] - CubicSpline(times[::2], means[::2])(times[1::2])]


def _mean(times: Array, masses: Array, resolution: float) -> tuple[float, float]:
    """Give the mean time and mass of the samples that no bump has moved."""
    if len(masses) < FEWEST_FITTED:
        raise SignalError(f"The balance sent {len(masses)} readings, too few for a mean.")
    kept = np.abs(masses - np.median(masses)) <= _WILD * max(robust_spread(masses), resolution)
    return float(times[kept].mean()), float(masses[kept].mean())
