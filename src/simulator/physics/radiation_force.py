"""The momentum that a beam carries along its axis, summed over the directions that it goes in."""

import math
from functools import lru_cache

import numpy as np
import scipy


@lru_cache(maxsize=256)
def forward_share(ka: float, half_angle: float = 0.0) -> float:
    """Give c F / P on a full absorber: for a piston, or for rays that converge evenly within `half_angle`."""
    count = 400 + int(20 * ka)
    angle = (half_angle or math.pi / 2) * (np.arange(count) + 0.5) / count
    x = ka * np.sin(angle)
    power = np.sin(angle) * (1.0 if half_angle else (scipy.special.j1(x) / x) ** 2)
    return float(power @ np.cos(angle) / power.sum())
