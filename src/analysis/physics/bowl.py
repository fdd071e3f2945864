"""What the size of a uniform source, flat or focused, leads one to expect of its beam. It sizes searches and scans."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..values import Array, Complexes
from .piston_field import HALF_AMPLITUDE

_FLAT = 1e5  # A disc is a cap whose curvature is so many times its radius.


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

    def pressure(self, offsets: Array, distance: float) -> Complexes:
        """Give the steady pressure over that at the face, at `offsets` from the axis. A delay is a negative phase.

        About the line through a point and the centre of curvature, Rayleigh's integral has a closed form along each
        meridian of the sphere. That leaves a wave from the line's pole, and an integral around the rim.
        """
        curvature, k = self.curvature or _FLAT * self.radius, 2 * np.pi / self.wavelength
        count = 32 + math.ceil(k * self.radius)
        cosines, below = np.cos(np.pi * (np.arange(count) + 0.5) / count), math.sqrt(curvature**2 - self.radius**2)
        distance -= 1e-8 * curvature * math.isclose(distance, curvature)  # At the centre itself there is no such line.
        aside, before = np.asarray(offsets, float)[:, None], curvature - distance
        along = np.copysign(np.hypot(aside, before), before)  # From the centre of curvature, toward the pole.
        sine, cosine = aside / along, before / along
        # Each point of the rim as it is seen along that line, and how fast its bearing turns.
        u, v = self.radius * cosines * cosine - below * sine, self.radius**2 * (1 - cosines**2)
        turning = self.radius * (self.radius * cosine - below * sine * cosines) / (u**2 + v)
        ahead = distance - self.radius**2 / (curvature + below)
        to_the_rim = np.sqrt(ahead**2 + aside**2 + self.radius**2 - 2 * aside * self.radius * cosines)
        waves = np.exp(-1j * k * (curvature - along)) - np.exp(-1j * k * to_the_rim)
        return np.asarray((curvature / along * turning * waves).mean(axis=1))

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

    @cached_property
    def focus(self) -> tuple[float, float, float, float]:
        """The main maximum's gain and distance, and its width and length at -6 dB, more exactly than in `zone`."""
        near, top, far = (each * np.linspace(0.98, 1.02, 4001) for each in self.zone)
        gain, distance = float((levels := self.on_axis(top)).max()), float(top[np.argmax(levels)])
        start, end = (each[np.argmin(np.abs(self.on_axis(each) - gain / 2))] for each in (near, far))
        offsets = np.linspace(0, 3 * self.width(distance), 601)
        excess = np.abs(self.pressure(offsets, distance)) - gain / 2
        last = np.flatnonzero(excess > 0)[-1]
        edge = np.interp(0, excess[last : last + 2][::-1], offsets[last : last + 2][::-1])
        return gain, distance, 2 * float(edge), float(end - start)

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
