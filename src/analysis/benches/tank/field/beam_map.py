"""The top, the widths and the area of a beam, from the levels on a grid alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ....values import Array
from .grid import Grid, Offsets
from .profiles import Profile

HALF = 0.5  # -6 dB.
_RIVAL = 0.9  # A flat source has several maxima of like height along its axis, and its focus is the last.
_ENOUGH, _NEAR_THE_TOP = 7, 0.8  # So many points above that share of the top are fitted as any profile's are.
_MOST_IN_A_LINE, _QUINTIC = 60, 5
_FINE, _FINE_LINE = 601, 8001  # Places at which a spline is read: along each side of a plane, and along a line.
_FEWEST_STEPS = 3  # Across the beam, for its top and its edges to be found between the points.


class _CoarseLine(Profile):
    """A profile with too few points near its top to fit a curve to: that would miss the top by up to 1 %.

    It is read off a cubic spline. A quintic one through the squares, which have no cusps, shows the sampling's error.
    """

    def scaled(self, factors: Array) -> Profile:
        return _CoarseLine(self.places, self.amplitudes * factors, self.noise * factors, self.along)

    def top(self, near: int | None = None) -> tuple[float, float] | None:
        return super().top(near) and self._judged(lambda places, squares: places[np.argmax(squares)])

    def extent(self, share: float, *, outermost: bool) -> tuple[float, float] | None:
        """Give the distance between the two places where it is that share of its top, and its uncertainty."""

        def span(places: Array, squares: Array) -> float:
            excess = squares - share**2 * squares.max()
            at = np.flatnonzero(np.diff(excess > 0))
            crossings = places[at] + (places[at + 1] - places[at]) * excess[at] / (excess[at] - excess[at + 1])
            rising, falling = crossings[excess[at] <= 0], crossings[excess[at] > 0]
            if not outermost:
                top = places[np.argmax(squares)]
                rising, falling = rising[rising < top][-1:], falling[falling > top][:1]
            return float(falling[-1] - rising[0]) if len(rising) and len(falling) else math.nan

        return super().extent(share, outermost=outermost) and self._judged(span)

    def _judged(self, read: Callable[[Array, Array], float]) -> tuple[float, float] | None:
        places = np.linspace(self.places[0], self.places[-1], _FINE_LINE)
        known, fine = (-1 / each if self.along else each for each in (self.places, places))

        def found(amplitudes: Array) -> float:
            return float(read(places, scipy.interpolate.CubicSpline(known, amplitudes)(fine) ** 2))

        value = found(self.amplitudes)
        errors = [found(self.amplitudes + step) - value for step in np.diag(self.noise)]
        other = read(places, scipy.interpolate.make_interp_spline(known, self.amplitudes**2, _QUINTIC)(fine))
        u = math.hypot(*errors, (other - value) / math.sqrt(3))
        return None if math.isnan(u) else (value, u)


@dataclass(frozen=True)
class BeamMap:
    """The `levels` on a grid and their `noise`, as `Grid.arranged` gives them. Its centre is at `distance`."""

    grid: Grid
    levels: Array
    noise: Array
    distance: float

    @cached_property
    def strongest(self) -> tuple[int, ...]:
        """The indices of the strongest point."""
        if "z" not in self.grid.axes:
            return tuple(map(int, np.unravel_index(np.argmax(self.levels), self.levels.shape)))
        along = self.levels.reshape(-1, self.levels.shape[-1]).max(axis=0)
        tops = scipy.signal.find_peaks(along, height=_RIVAL * along.max(), prominence=0.2 * along.max())[0]
        plane = self.levels[..., last := int(tops[-1] if len(tops) else np.argmax(along))]
        return (*map(int, np.unravel_index(np.argmax(plane), plane.shape)), last)

    @cached_property
    def top(self) -> Offsets:
        """Where the beam is strongest, between the points."""
        grid = self.grid
        top = {axis: float(grid.places(axis)[i]) for axis, i in zip(grid.axes, self.strongest, strict=True)}
        for axis in grid.axes:
            if self.resolves(axis) and (found := self._line(axis, top).top()):
                top[axis] = found[0] - self.origin(axis)
        return top

    def origin(self, axis: str) -> float:
        """Give the place of the grid's centre in a `line`: along z, places are distances."""
        return self.distance if axis == "z" else 0.0

    def at_an_edge(self, axis: str) -> bool:
        n = self.grid.axes.index(axis)
        return self.strongest[n] in (0, self.grid.counts[n] - 1)

    def resolves(self, axis: str) -> bool:
        """Say whether enough points along an axis lie within the beam."""
        before, after = self._beam(axis)
        return after - before > _FEWEST_STEPS

    def line(self, axis: str) -> Profile:
        """Give the levels along an axis through the top, as far as just outside the beam."""
        return self._line(axis, self.top)

    def other_line(self, axis: str) -> Profile:
        """Give that line with the squares interpolated in place of the levels, to show what interpolation leaves."""
        return self._line(axis, self.top, power=2)

    def section(self, values: Array, axes: str, through: Offsets) -> Array:
        """Give values on the grid along some of its axes, interpolated to a place on the others."""
        for n, axis in reversed(list(enumerate(self.grid.axes))):
            if axis not in axes:
                places = self.grid.places(axis)
                after = int(np.searchsorted(places, through[axis]))
                near = np.arange(max(after - 2, 0), min(after + 2, len(places)))
                values = scipy.interpolate.CubicSpline(places[near], values.take(near, n), axis=n)(through[axis])
        return np.asarray(values)

    def area(self) -> float | None:
        """Give the area above -6 dB in the plane across the top, or None if that reaches the plane's edge."""
        plane = self.section(self.levels, "xy", self.top)
        kx, ky = (min(count - 1, 3) for count in plane.shape)
        smooth = scipy.interpolate.RectBivariateSpline(*map(self.grid.places, "xy"), plane, kx=kx, ky=ky)
        level = HALF * min(smooth(self.top["x"], self.top["y"]).item(), plane.max() / HALF)
        inside = np.argwhere(plane >= level)
        first, last = inside.min(axis=0), inside.max(axis=0)
        if first.min() == 0 or (last + 1 == plane.shape).any():
            return None
        x, y = (
            np.linspace(self.grid.places(axis)[low - 1], self.grid.places(axis)[high + 1], _FINE)
            for axis, low, high in zip("xy", first, last, strict=True)
        )
        return float(np.count_nonzero(smooth(x, y) >= level) * (x[1] - x[0]) * (y[1] - y[0]))

    def _through_the_strongest(self, values: Array, axis: str) -> Array:
        at = zip(self.grid.axes, self.strongest, strict=True)
        return values[tuple(slice(None) if each == axis else i for each, i in at)]

    def _beam(self, axis: str) -> tuple[int, int]:
        """Give the indices of the points just outside -6 dB: the outermost across the beam, the nearest along it."""
        levels, at = self._through_the_strongest(self.levels, axis), self.strongest[self.grid.axes.index(axis)]
        low = levels < HALF * levels[at]
        if axis != "z":
            return int(np.flatnonzero(~low)[0]) - 1, int(np.flatnonzero(~low)[-1]) + 1
        lows = np.flatnonzero(low)
        return int(lows[lows < at].max(initial=-1)), int(lows[lows > at].min(initial=len(low)))

    def _line(self, axis: str, through: Offsets, power: int = 1) -> Profile:
        before, after = self._beam(axis)
        spare = 2 + (after - before) // 20
        kept = slice(max(before - spare, 0), after + spare + 1)
        places = self.grid.places(axis)[kept] + self.origin(axis)
        levels = self.section(self.levels**power, axis, through).clip(0) ** (1 / power)
        noise = self._through_the_strongest(self.noise, axis)
        # Neighbours in a very fine line are averaged, which keeps the fits quick and uses every point.
        width = math.ceil(len(places) / _MOST_IN_A_LINE)
        places, levels, noise = (binned(each, width) for each in (places, levels[kept], noise[kept]))
        coarse = np.count_nonzero(levels > _NEAR_THE_TOP * levels.max()) < _ENOUGH and len(places) > _QUINTIC
        return (_CoarseLine if coarse else Profile)(places, levels, noise / math.sqrt(width), along=axis == "z")


def binned(values: Array, width: int) -> Array:
    """Give the mean of each so many values. The last may be of fewer."""
    starts = np.arange(0, len(values), width)
    return np.asarray(np.add.reduceat(values, starts) / np.diff(starts, append=len(values)))
