"""The field of a baffled piston away from its axis, as a sum of plane waves (King's integral)."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

HALF_POWER, HALF_AMPLITUDE = 1.616, 2.215  # Where 2 J1(x)/x is -3 dB and -6 dB.
_FIRST_ZERO = 3.8317


def disc(x: Any) -> Any:
    """Give 2 J1(x)/x: the response of a disc of radius b to a plane wave at an angle, with x = k b sin(angle)."""
    x = np.maximum(np.abs(x), 1e-9)
    return 2 * scipy.special.j1(x) / x


def tilt_loss(wavenumber: float, radius: float, tilt: float) -> float:
    """Give the largest share of a plane wave's signal that a disc loses when it is tilted by up to that angle."""
    return 1 - float(disc(min(wavenumber * radius * math.sin(tilt), _FIRST_ZERO)))


def cross_section(wavenumber: float, source: float, receiver: float, distance: float, reach: float) -> Any:
    """Give the mean pressure on a disc that faces a piston, over the plane wave's, against the disc's offset.

    `source` and `receiver` are radii. The function that comes back holds for offsets up to `reach`, and is complex.
    """
    # Rounded up, so that a fit's many trials of the radius share one table.
    span = reach + receiver + reach / 4 * math.ceil(4 * source / reach)
    offsets, across, waves = _plane_waves(wavenumber, distance, reach, span)
    spectrum = wavenumber * source * scipy.special.j1(across * source) * disc(across * receiver)
    return scipy.interpolate.CubicSpline(offsets, np.einsum("ij,j->i", waves, spectrum))


@lru_cache(maxsize=4)
def _plane_waves(k: float, z: float, reach: float, span: float) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Give offsets, each wave's wavenumber across the beam, and its weighted value at each offset."""
    # Waves steeper than the steepest ray cancel one another, provided that they are faded out over some Fresnel zones.
    steepest = math.atan2(span, z)
    last = steepest + 7 * math.sqrt(2 * math.pi / (k * math.hypot(z, span)))
    end = min(last, math.pi / 2)
    turns = k * math.hypot(z, span) * end * math.sin(min(end + steepest, math.pi / 2))
    angles, weights = _panels(end, 2 + int(turns / 12))
    across, weights = k * np.sin(angles), weights * np.exp(1j * k * z * (1 - np.cos(angles)))
    if last <= end:
        weights *= scipy.special.erfc((angles - (steepest + last) / 2) / ((last - steepest) / 6)) / 2
    else:
        # Near the piston there is no room for that, so every wave counts, the evanescent ones too.
        beyond, more = _panels(math.asinh(12 / (k * z)), 3)
        across = np.concatenate((across, k * np.cosh(beyond)))
        weights = np.concatenate((weights, 1j * more * np.exp(k * z * (1j - np.sinh(beyond)))))
    offsets = np.linspace(0, reach, 12 + int(2 * k * math.sin(steepest) * reach))
    return offsets, across, scipy.special.j0(np.outer(offsets, across)) * weights


def _panels(length: float, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    nodes, weights = np.polynomial.legendre.leggauss(10)
    width = length / count
    return (width * (np.arange(count)[:, None] + (nodes + 1) / 2)).ravel(), np.tile(weights * width / 2, count)
