"""What the size of a uniform source, flat or focused, leads one to expect of its beam. It sizes searches and scans."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..values import Array
from .piston_field import HALF_AMPLITUDE


@dataclass(frozen=True)
class Bowl:
    """A spherical cap, or with no `curvature` a disc. Distances count from the centre of its face."""

    radius: float
    curvature: float | None
    wavelength: float

    def height(self, radii: Array) -> Array:
        """Give how far its face stands ahead of its centre."""
        return self.curvature - np.sqrt(self.curvature**2 - radii**2) if self.curvature else np.zeros_like(radii)

    def on_axis(self, distances: Array) -> Array:
        """Give the steady amplitude over that at the face, by O'Neil's formula."""
        rim = np.hypot(distances - self.height(np.array([self.radius]))[0], self.radius)
        lag, k = rim - distances, 2 * np.pi / self.wavelength
        # The lag over 1 - z/R, in a form that holds at the centre of curvature too.
        gain = (self.radius**2 + self.height(np.array([self.radius]))[0] ** 2) / (rim + distances)
        return np.asarray(np.abs(k * gain * np.sinc(lag / self.wavelength)))

    @cached_property
    def zone(self) -> tuple[float, float, float]:
        """The distances of the main maximum, and before and after it of those at which the amplitude is half of it."""
        scale = min(self.radius**2 / self.wavelength, self.curvature or math.inf)
        distances = scale * np.geomspace(0.2, 6, 2000)
        levels = self.on_axis(distances)
        top = int(np.argmax(levels * (1 + 0.01 * np.log(distances))))  # A disc's maxima are equal: take the last.
        low = np.flatnonzero(levels < levels[top] / 2)
        near, far = low[low < top].max(initial=0), low[low > top].min(initial=len(levels) - 1)
        return float(distances[near]), float(distances[top]), float(distances[far])

    @property
    def focal_distance(self) -> float:
        return self.zone[1]

    @property
    def gain(self) -> float:
        return float(self.on_axis(np.array([self.focal_distance]))[0])

    def width(self, distance: float) -> float:
        """Give the -6 dB width that diffraction alone would give at a distance."""
        return HALF_AMPLITUDE * self.wavelength * distance / (math.pi * self.radius)

    def cone(self, distance: float) -> float:
        """Give the radius of the geometric beam."""
        depth = self.height(np.array([self.radius]))[0]
        return (
            self.radius * abs(self.curvature - distance) / (self.curvature - depth) if self.curvature else self.radius
        )

    def paths(self, distance: float, offset: float) -> tuple[float, float]:
        """Give the shortest and the longest way from its face to a point that is `offset` from the axis."""
        across = np.linspace(-self.radius, self.radius, 41)
        ways = np.hypot(across - offset, distance - self.height(across))
        return float(ways.min()), float(ways.max())
