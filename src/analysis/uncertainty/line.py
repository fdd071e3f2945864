"""A straight line by ordinary least squares (JCGM 100, H.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...errors import InputError
from ..figures import Chart, Series
from .first_order import coverage_factor


@dataclass(frozen=True)
class Line:
    """A straight line fitted by least squares: y = intercept + slope (x - origin).

    `r` correlates the intercept and the slope, and `scatter` is that of one y about the line.
    """

    x: tuple[float, ...]
    y: tuple[float, ...]
    origin: float
    intercept: float
    slope: float
    u_intercept: float
    u_slope: float
    r: float
    scatter: float

    @property
    def dof(self) -> int:
        return len(self.x) - 2

    @classmethod
    def fit(cls, x: Sequence[float], y: Sequence[float], origin: float = 0.0) -> Self:
        """The x are taken as exact, and the y as scattering alike."""
        n = len(x)
        if n != len(y) or n < 3:
            raise InputError(f"A line needs 3 or more pairs to have an uncertainty. There are {n} x and {len(y)} y.")
        if min(x) == max(x):
            raise InputError("Every x is the same, so the line has no slope.")
        with np.errstate(all="ignore"):
            across, up, lever = np.array(x) - np.mean(x), np.array(y) - np.mean(y), np.mean(x) - origin
            spread = across @ across
            slope = across @ up / spread
            scatter = np.linalg.norm(up - slope * across) / math.sqrt(n - 2)
            reach = np.sqrt(spread / n + lever**2)
            u_slope = scatter / np.sqrt(spread)
            figures = (np.mean(y) - slope * lever, slope, u_slope * reach, u_slope, -lever / reach, scatter)
        if not np.isfinite(figures).all():
            raise InputError("These numbers are too large or too small to fit a line to.")
        # The two are then so nearly one that the line's uncertainty among its points is lost in their rounding.
        if spread / n < 1e-9 * lever**2:
            raise InputError(f"The origin, {origin:g}, is too far from the points. Choose one near {np.mean(x):.6g}.")
        return cls(tuple(x), tuple(y), origin, *map(float, figures))

    def chart(self, x_label: str, y_label: str, probability: float) -> Chart:
        """Draw the points, the line and its expanded uncertainty."""
        x = np.linspace(min(self.x), max(self.x), 41)
        y, turn = self.intercept + self.slope * (x - self.origin), self.u_slope * (x - np.mean(self.x))
        band = coverage_factor(self.dof, probability) * np.hypot(self.scatter / math.sqrt(len(self.x)), turn)
        curves = {"Line": y, "Line + U": y + band, "Line - U": y - band}
        series = [Series(label, x.tolist(), curve.tolist()) for label, curve in curves.items()]
        return Chart("Straight line", x_label, y_label, [Series("Points", [*self.x], [*self.y], "points"), *series])
