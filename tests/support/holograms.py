"""Fields by Rayleigh's integral over a uniform face, as expected values for holograms."""

from dataclasses import dataclass

import numpy as np

# Water at 21 degC, from tables.
SPEED, DENSITY = 1485.37, 997.99


@dataclass(frozen=True)
class Radiator:
    """A bowl, or with an infinite `curvature` a disc, in lossless water. `dead` is a patch's x, y and radius."""

    radius: float = 32e-3
    curvature: float = 64e-3
    frequency: float = 500e3
    pressure: float = 60e3
    dead: tuple = (0.0, 0.0, 0.0)

    @property
    def k(self):
        return 2 * np.pi * self.frequency / SPEED

    def height(self, r):
        return r**2 / self.curvature / (1 + np.sqrt(1 - (r / self.curvature) ** 2))

    def at(self, x, y, z):
        rings = int(0.5 * self.k * self.radius) + 12
        nodes, weights = np.polynomial.legendre.leggauss(rings)
        r, turns = self.radius * (nodes[:, None] + 1) / 2, np.exp(2j * np.pi * np.arange(3 * rings) / (3 * rings))
        areas = np.pi * self.radius * weights[:, None] * r / len(turns) / np.sqrt(1 - (r / self.curvature) ** 2)
        across, heights = r * turns, self.height(r)
        areas = areas * (np.abs(across - complex(*self.dead[:2])) >= self.dead[2])

        def one(x, y, z):
            paths = np.sqrt((across.real - x) ** 2 + (across.imag - y) ** 2 + (heights - z) ** 2)
            return (areas * np.exp(-1j * self.k * paths) / paths).sum()

        return 1j * self.k * self.pressure / (2 * np.pi) * np.vectorize(one)(x, y, z)

    def on_axis(self, z):
        """O'Neil's closed form."""
        lag = np.hypot(z - self.height(self.radius), self.radius) - z
        return 2 * self.pressure * np.abs(np.sin(self.k * lag / 2) / (1 - z / self.curvature))

    def plane(self, distance, step, points, tilt=0.0):
        """Give the positions along each side, and the pressures. The beam leans toward +x by `tilt`."""
        places = step * (np.arange(points) - (points - 1) / 2)
        x, y = np.meshgrid(places, places)
        if tilt or self.dead[2]:
            return places, self.at(x * np.cos(tilt), y, distance + x * np.sin(tilt))
        radii, index = np.unique(np.hypot(x, y).round(12), return_inverse=True)
        return places, self.at(radii, 0.0, distance)[index].reshape(x.shape)


def table(places, pressures):
    """Give a plane as the lines of a CSV file."""
    x, y = np.meshgrid(1e3 * places, 1e3 * places)
    cells = zip(x.flat, y.flat, (np.abs(pressures) / 1e3).flat, np.angle(pressures, deg=True).flat, strict=True)
    return ["x (mm),y (mm),pressure (kPa),phase (deg)", *(f"{x:g},{y:g},{p:.4g},{a:.1f}" for x, y, p, a in cells)]
