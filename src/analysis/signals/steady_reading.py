"""What a balance reads for a weight, between two readings of its empty pan."""

from collections.abc import Sequence

import numpy as np

from ...errors import SignalError
from .markers import FEWEST_FITTED, Array, robust_spread

_WILD = 5  # Standard deviations.


def net_reading(stretches: Sequence[tuple[Array, Array]], resolution: float) -> float:
    """Give the middle stretch's mean less the zero, which is taken to drift evenly from the first to the last."""
    (t0, zero0), (time, gross), (t1, zero1) = (_mean(*stretch, resolution) for stretch in stretches)
    return gross - zero0 - (zero1 - zero0) * (time - t0) / (t1 - t0)


def _mean(times: Array, masses: Array, resolution: float) -> tuple[float, float]:
    """Give the mean time and mass of the samples that no bump has moved."""
    if len(masses) < FEWEST_FITTED:
        raise SignalError(f"The balance sent {len(masses)} readings, too few for a mean.")
    kept = np.abs(masses - np.median(masses)) <= _WILD * max(robust_spread(masses), resolution)
    return float(times[kept].mean()), float(masses[kept].mean())
