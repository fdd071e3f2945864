"""Figures that are read from a raster as it is, with no model of the source."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ...values import Array

_SHARE, _FACTOR = 0.75, 1.333


def radiating_area(powers: Array, areas: Array | float, total: float | None = None) -> float:
    """Give 1.333 times the least area that holds 75 % of the power. `powers` are the cells' mean-square pressures.

    `total` is the whole power, where the cells do not hold it all. With too little of it in them, the area is infinite.
    """
    order = np.argsort(-powers)
    cells = np.broadcast_to(areas, powers.shape)[order]
    held = np.concatenate(([0], np.cumsum(powers[order] * cells)))
    wanted = _SHARE * (held[-1] if total is None else total)
    # Cells of noise alone can have negative power, so the sum does not rise all the way.
    rising = np.maximum.accumulate(held)
    return _FACTOR * float(np.interp(wanted, rising, np.concatenate(([0], np.cumsum(cells))), right=math.inf))


def width(cut: Callable[[Array], Array], low: float, high: float, level: float) -> float | None:
    """Give the distance between the outermost places at `level` times the peak, if they are within the ends."""
    places = np.linspace(low, high, 2001)
    values = cut(places)
    excess = values - level * values.max()
    first, last = np.flatnonzero(excess >= 0)[[0, -1]]
    if first == 0 or last == len(places) - 1:
        return None
    left = np.interp(0, excess[[first - 1, first]], places[[first - 1, first]])
    return float(np.interp(0, excess[[last + 1, last]], places[[last + 1, last]]) - left)


def grid_width(along: Array, across: Array, amplitudes: Array, through: float, level: float) -> float | None:
    """Give the width of the cut at `through`. `amplitudes` has a row for each place `across`."""
    # The power is smooth where the amplitude has a cusp at each null.
    surface = scipy.interpolate.RectBivariateSpline(across, along, amplitudes**2)
    return width(lambda places: surface(through, places)[0], along[0], along[-1], level**2)
