"""How a beam's power stands to its force on an absorbing target, and how wide that target must be."""

import math

import numpy as np
import scipy

from ..values import Values


def piston_factor(ka: Values) -> Values:
    """P/(c F) for a plane piston, whose beam spreads."""
    return (1 - scipy.special.j1(2 * ka) / ka) / (1 - scipy.special.j0(ka) ** 2 - scipy.special.j1(ka) ** 2)


def bowl_factor(radius: Values, radius_of_curvature: Values) -> Values:
    """P/(c F) for a focused bowl."""
    return 2 / (1 + np.sqrt(1 - (radius / radius_of_curvature) ** 2))


def least_target_radius(radius: float, wavelength: float, distance: float) -> float:
    """Give the radius of the smallest target that takes 98 % of a plane piston's force."""
    ka = 2 * math.pi * radius / wavelength
    beta = 0.98 + 0.01 * math.pi * ka
    if beta <= 1:
        return math.inf
    spread = ka / (2 * math.pi * math.sqrt(beta**2 - 1)) + min(max(6.51 / ka, 0.1), 0.7)
    reach = spread * distance * wavelength / radius**2
    return radius * (1 / (1 + 0.53 * reach) + reach)
