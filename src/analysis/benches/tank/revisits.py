"""Drift and lost steps, from four points on the beam's flanks that a raster returns to.

A change of gain moves all four alike. A shift of the carriage raises one of a pair and lowers the other.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....errors import SignalError
from ....units import show
from ...run import Run
from ...values import Array
from .scan_readings import VISITS, axis_name, columns

_DRIFT = 0.02
_SIGNIFICANT = 6.0  # Times a shift's own noise.


@dataclass(frozen=True)
class Revisits:
    """The readings at the four points that a raster returns to, which show drift and lost steps.

    Each array has a row for each visit. Its columns are the points below, left of, right of and above the axis.
    """

    times: Array
    x: Array
    y: Array
    amplitudes: Array
    noise: float  # Relative.
    names: tuple[str, str] = ("x2", "y2")  # Of the axes that were scanned.

    @classmethod
    def of(cls, run: Run) -> "Revisits":
        names = ("bench_time", "x2", "y2", "amplitude", "noise")
        times, x, y, amplitudes, noise = (column.reshape(-1, 4) for column in columns(run, VISITS, *names))
        if not np.all(amplitudes > 3 * noise):
            raise SignalError("The signal was lost at the raster's reference points. Check the cables and the mounts.")
        axes = axis_name(run, "x2"), axis_name(run, "y2")
        return cls(times.mean(axis=1), x, y, amplitudes, float(np.mean(noise / amplitudes)), axes)

    @property
    def gains(self) -> Array:
        """Each visit's, over the first's."""
        return np.asarray(np.exp(np.log(self.amplitudes / self.amplitudes[0]).mean(axis=1)))

    @property
    def drift(self) -> float:
        return _largest(self.gains - 1)

    def gain_at(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self.times, self.gains))

    def shifts(self, beam: Callable[[Array, Array], Array], nudge: float) -> dict[str, tuple[float, float]]:
        """Give each axis's largest shift since the first visit, and what noise alone would show as one."""
        x, y = self.x[0], self.y[0]
        change, found = np.log(self.amplitudes / self.amplitudes[0]), {}
        for axis, (low, high), (dx, dy) in (("x2", (1, 2), (nudge, 0)), ("y2", (0, 3), (0, nudge))):
            slopes = np.log(beam(x + dx, y + dy) / beam(x - dx, y - dy)) / (2 * nudge)
            lever = float(slopes[high] - slopes[low])
            found[axis] = _largest((change[:, high] - change[:, low]) / lever), 2**0.5 * self.noise / abs(lever)
        return found

    def warnings(self, shifts: dict[str, tuple[float, float]], harmless: float) -> list[str]:
        warnings = [
            f"{axis} shifted by {show(shift, 'm', 3)} during the raster, which is not corrected. Look for lost steps "
            "or a loose mount, and scan again."
            for axis, (shift, noise) in zip(self.names, shifts.values(), strict=True)
            if abs(shift) > max(harmless, _SIGNIFICANT * noise)
        ]
        # A large shift passes for a drift too.
        if not warnings and abs(self.drift) > _DRIFT:
            warnings.append(f"The signal drifted by {100 * self.drift:+.1f} % during the raster. That is corrected.")
        return warnings


def _largest(values: Array) -> float:
    return float(values[np.argmax(np.abs(values))])
