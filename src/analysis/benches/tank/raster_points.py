"""A raster's points, and the pattern that a piston would give at them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...physics.piston_field import cross_section
from ...run import Run
from ...values import Array
from . import scan_readings as scans
from .revisits import Revisits


@dataclass(frozen=True)
class Raster:
    """A raster scan's points, in the order in which they were taken, with the drift taken out.

    `heading` is x2's last direction.
    """

    x: Array
    y: Array
    heading: Array
    amplitudes: Array
    noise: Array
    order: Any  # Indexes them as rows along x, from the lowest y.

    @classmethod
    def of(cls, run: Run, revisits: Revisits) -> "Raster":
        names = ("x2", "y2", "heading", "amplitude", "noise", "bench_time", "row", "column")
        x, y, heading, amplitudes, noise, times, row, column = scans.columns(run, "primary", *names)
        gain = revisits.gain_at(times)
        order = np.lexsort((column, row)).reshape(int(row.max()) + 1, -1)
        return cls(x, y, heading, amplitudes / gain, noise / gain, order)

    @property
    def axes(self) -> tuple[Array, Array]:
        return self.x[self.order].mean(axis=0), self.y[self.order].mean(axis=1)

    @property
    def cell(self) -> float:
        return math.prod(float(np.diff(places).mean()) for places in self.axes)

    def pattern(
        self,
        radius: float,
        x0: float,
        y0: float,
        backlash: float,
        wavelength: float,
        distance: float,
        hydrophone_radius: float,
        x2_scale: float,
        y2_scale: float,
    ) -> Array:
        offsets = np.hypot((self.x - self.heading * backlash / 2 - x0) * x2_scale, (self.y - y0) * y2_scale)
        field = cross_section(2 * np.pi / wavelength, radius, hydrophone_radius, distance, self.reach)
        return np.asarray(np.abs(field(np.minimum(offsets, self.reach))))

    @property
    def reach(self) -> float:
        return 0.85 * float(np.ptp(self.x))
