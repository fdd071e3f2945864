"""The Rayleigh integral over a flat or a spherical face, as a direct wave and waves from points on its rim.

Seen from a point, the face is made of rings about the line through that point and the centre of curvature. Each ring
has one distance, so the integral across the rings has a closed form, and only the one around the rim is left.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

Array = NDArray[np.float64]
PATCH_CENTRE = 0.5  # Along x, as a share of the face's radius.
_MOST_NODES = 1024
_LEAST_DETOUR = 1e-8  # At the centre of curvature all paths are equal, and their difference becomes a derivative.


@dataclass(frozen=True)
class Face:
    """A radiating face, with its centre at the origin and its axis along z. A flat one's `curvature` is infinite.

    `dead_patch` is the radius of a patch that does not move, as a share of `radius`.
    """

    radius: float
    curvature: float = math.inf
    dead_patch: float = 0.0

    @property
    def area(self) -> float:
        """The area of the surface that moves."""
        whole, dead = (
            2 * math.pi * radius**2 / (1 + math.sqrt(1 - (radius / self.curvature) ** 2))
            for radius in (self.radius, self.dead_patch * self.radius)
        )
        return whole - dead

    def waves(self, k: float, x: Array, y: Array, z: Array) -> tuple[Array, Array]:
        """Give paths and weights, a row for each point, that serve for wavenumbers up to `k`.

        The pressure over the plane wave's at the face is the sum along a row of weight times exp(-j k path).
        """
        paths, weights = _waves(k, self.radius, self.curvature, np.hypot(x, y), z)
        if not self.dead_patch:
            return paths, weights
        aside = PATCH_CENTRE * self.radius
        sine = aside / self.curvature
        cosine = math.sqrt(1 - sine**2)
        x, z = x - aside, z - aside * sine / (1 + cosine)
        x, z = x * cosine + z * sine, z * cosine - x * sine
        missing, lost = _waves(k, self.dead_patch * self.radius, self.curvature, np.hypot(x, y), z)
        return np.hstack([paths, missing]), np.hstack([weights, -lost])

    def pressure(self, k: float, x: Array, y: Array, z: Array) -> NDArray[Any]:
        """Give the steady pressure at points in lossless water, over the plane wave's at the face."""
        paths, weights = self.waves(k, x, y, z)
        return np.asarray((weights * np.exp(-1j * k * paths)).sum(axis=1))


@lru_cache(maxsize=32)
def radiating_area(face: Face, k: float) -> float:
    """Give the area over which the face's plane wave would carry the power that crosses a far hemisphere."""
    nodes, weights = scipy.special.roots_legendre(24 + int(k * face.radius))
    polar, far = np.pi / 4 * (nodes + 1), 100 * face.radius * (1 + k * face.radius)
    turns = 16 if face.dead_patch else 1
    across, along = far * np.sin(polar), far * np.cos(polar)
    squares = [
        np.abs(face.pressure(k, across * math.cos(turn), across * math.sin(turn), along)) ** 2
        for turn in np.pi * (np.arange(turns) + 0.5) / turns
    ]
    return float(np.pi**2 / 2 * far**2 * (np.mean(squares, axis=0) * np.sin(polar)) @ weights)


def _waves(k: float, radius: float, curvature: float, off_axis: Array, z: Array) -> tuple[Array, Array]:
    sine = radius / curvature
    cosine = math.sqrt(1 - sine**2)
    ahead = z - radius * sine / (1 + cosine)  # Of the rim.
    sweep = k * float(np.max(np.hypot(ahead, radius + off_axis) - np.hypot(ahead, radius - off_axis)))
    count = min(4 + int(0.3 * sweep + 4 / max(cosine, 0.02)), _MOST_NODES)
    around = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    r, z = off_axis[:, None], z[:, None]
    across = r**2 + radius**2 - 2 * radius * r * around
    to_rim = np.sqrt(ahead[:, None] ** 2 + across)
    if math.isinf(curvature):
        direct = np.abs(z)
        strength = radius * (radius - r * around) / (to_rim + direct)
        detour = across / (to_rim + direct)
    else:
        # The line through the centre of curvature meets the sphere twice. The pole is the one on the face's side.
        from_centre = np.maximum(np.hypot(r, curvature - z), 1e-12) * np.where(z <= curvature, 1, -1)
        pole_sine = r / from_centre
        pole_cosine = np.sqrt(1 - pole_sine**2)
        to_pole = sine * pole_sine * around + cosine * pole_cosine  # The cosine of the angle from a point on the rim.
        direct = np.abs(curvature - from_centre)
        scale = 2 * curvature / (to_rim + direct)
        strength = scale * radius * (sine * pole_cosine - cosine * pole_sine * around) / (1 + to_pole)
        detour = scale * from_centre * (1 - to_pole)
    detour = np.where(np.abs(detour) < _LEAST_DETOUR, _LEAST_DETOUR, detour)
    edge = strength / (count * detour)
    return np.hstack([direct, direct + detour]), np.hstack([edge.sum(axis=1, keepdims=True), -edge])
