"""The field of a baffled piston, as a direct wave and a wave from its edge, summed over a receiver's face."""

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Pair = tuple[float, float]
_MOST_NODES = 96


def pressure(k: float, radius: float, off_axis: NDArray[np.float64], z: NDArray[np.float64]) -> NDArray[Any]:
    """Give the pressure at points, over the plane wave's at the face: an integral around the piston's rim."""
    sweep = k * float(np.max(np.hypot(z, radius + off_axis) - np.hypot(z, radius - off_axis)))
    count = min(10 + int(0.6 * sweep), 8 * _MOST_NODES)
    angle = np.pi * (np.arange(count) + 0.5) / count
    r, z = off_axis[..., None], z[..., None]
    across = radius * r * np.cos(angle)
    to_rim = radius**2 + r**2 - 2 * across
    edge = np.exp(-1j * k * to_rim / (np.sqrt(z**2 + to_rim) + z))
    return np.asarray(np.exp(-1j * k * z[..., 0]) * np.mean((radius**2 - across) / to_rim * (1 - edge), axis=-1))


@cache
def disc(rings: int) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Points on a unit disc, with weights that sum to 1."""
    squared, weights = np.polynomial.legendre.leggauss(rings)
    spokes = 3 * rings
    r, angle = np.meshgrid(np.sqrt((squared + 1) / 2), 2 * np.pi * (np.arange(spokes) + 0.5) / spokes)
    return (r * np.cos(angle)).ravel(), (r * np.sin(angle)).ravel(), np.tile(weights, spokes) / (2 * spokes)


@lru_cache(maxsize=256)
def mean_pressure(
    k: float, radius: float, receiver: float, distance: float, offset: Pair = (0.0, 0.0), tilt: Pair = (0.0, 0.0)
) -> complex:
    """Give the mean pressure on a disc that is `offset` from the axis and leans by `tilt`, over the plane wave's."""
    slant = (radius + receiver + math.hypot(*offset)) / distance + math.hypot(*tilt)
    u, v, weights = disc(min(3 + int(0.5 * k * receiver * slant), _MOST_NODES // 4))
    u, v = receiver * u, receiver * v
    off_axis = np.hypot(offset[0] + u * math.cos(tilt[0]), offset[1] + v * math.cos(tilt[1]))
    z = distance - u * math.sin(tilt[0]) - v * math.sin(tilt[1])
    return complex(pressure(k, radius, off_axis, z) @ weights * np.exp(1j * k * distance))
