"""The focus of the field that a plane of pressures gives: its peak, its place, and its size at -6 dB."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from ...errors import SignalError
from ..values import Array
from .angular_spectrum import Pair, Plane, Waves

LEVEL = 0.5  # -6 dB: half the pressure.
_RIVAL = 0.7  # A flat source has many maxima of like height, and its focus is the last of them.
_STENCIL = 0.02  # Of the focus's size.
_PER_OCTAVE, _ACROSS = 32, 161  # Points.
_NEAREST = 0.25  # Of the plane's distance from the source.


@dataclass(frozen=True)
class Axis:
    """A beam's axis: where it crosses the plane, and its slopes dx/dz and dy/dz."""

    crossing: Pair
    tilt: Pair

    @classmethod
    def of(cls, plane: Plane) -> Self:
        """Fit it to a plane: through the centre of its bright part, and along the beam's momentum."""
        squares, (x, y) = np.abs(plane.pressures) ** 2, plane.axes
        weights = (squares - 0.02 * squares.max()).clip(0)
        weights /= weights.sum()
        return cls((float(weights.sum(axis=0) @ x), float(weights.sum(axis=1) @ y)), Waves.of(plane).tilt())

    @property
    def stretch(self) -> float:
        """The distance along it, for each unit of z."""
        return math.hypot(*self.tilt, 1.0)

    def at(self, z: float) -> tuple[float, float, float]:
        return self.crossing[0] + self.tilt[0] * z, self.crossing[1] + self.tilt[1] * z, z

    def aside(self, away: float) -> float:
        """Give the farthest that it strays from the plane's centre, within a distance of the plane."""
        return max(map(abs, self.crossing)) + away * max(map(abs, self.tilt))

    def pressure(self, waves: Waves, z: float) -> float:
        return float(abs(waves.on_grid(*self.at(z))[0, 0]))


@dataclass(frozen=True)
class Focus:
    """A field's focus. Its `axis` passes through the peak, at `z` from the plane.

    `widths` are along x and y, and `ends` are the z at which the axis falls to -6 dB. NaN is one that was not found.
    `padding` is what `Waves.of` needs to reach all of it.
    """

    pressure: float
    axis: Axis
    z: float
    widths: Pair
    ends: Pair
    padding: Pair

    @property
    def length(self) -> float:
        return (self.ends[1] - self.ends[0]) * self.axis.stretch

    @classmethod
    def find(cls, plane: Plane, distance: float) -> "Focus":
        """Search the axis of a beam whose source is `distance` before the plane."""
        axis = Axis.of(plane)
        places, levels = _along(plane, axis, distance)
        if (top := _last_top(levels)) is None:
            raise SignalError(
                "The field has no maximum on its axis. Check the frequency, the distance and the phase's sign."
            )
        low = np.flatnonzero(levels < LEVEL * levels[top])
        before, after = low[low < top], low[low > top]
        ends = (
            float(places[before[-1] : before[-1] + 2].mean()) if len(before) else math.nan,
            float(places[after[0] - 1 : after[0] + 1].mean()) if len(after) else math.nan,
        )
        away = 1.1 * float(np.nanmax(np.abs([*ends, places[top]])))
        padding = axis.aside(away) + min(plane.widths) / 4, away
        rough = cls(float(levels[top]), axis, float(places[top]), (math.nan, math.nan), ends, padding)
        waves = Waves.of(plane, *padding)
        return replace(rough, widths=rough._widths(waves)).among(waves).among(waves)

    def among(self, waves: Waves) -> "Focus":
        """Find the focus of other waves, which is near this one. They have its `padding`."""
        focus = self._climbed(waves)
        ends = focus._end(waves, self.ends[0]), focus._end(waves, self.ends[1])
        return replace(focus, widths=focus._widths(waves), ends=ends)

    def _climbed(self, waves: Waves) -> "Focus":
        """Take Newton's steps to the peak, along x, y and the axis in turn, since the focus is aligned with those."""
        width = float(np.nan_to_num(np.fmin(*self.widths), nan=2 * waves.plane.wavelength))
        sizes = np.array([width, width, 0.5 * width**2 / waves.plane.wavelength])
        focus, (h, _, dz), stencil = self, _STENCIL * sizes, np.array([-1.0, 0.0, 1.0])
        moves, longest = np.zeros(3), np.array([8.0, 8.0, 50.0])
        for _ in range(60):
            x, y, z = focus.axis.at(focus.z)
            across = np.abs(waves.on_grid(x + h * stencil, y + h * stencil, z))
            along = np.array([focus.axis.pressure(waves, z - dz), across[1, 1], focus.axis.pressure(waves, z + dz)])
            lines = np.array([across[1], across[:, 1], along])
            slopes, bends = (lines[:, 2] - lines[:, 0]) / 2, 2 * lines[:, 1] - lines[:, 0] - lines[:, 2]
            longest[slopes * moves < 0] /= 2  # It went past the top.
            moves = (slopes / np.maximum(bends, 1e-12 * lines[0, 1])).clip(-longest, longest)
            crossing = float(focus.axis.crossing[0] + h * moves[0]), float(focus.axis.crossing[1] + h * moves[1])
            peak = float(across[1, 1] + slopes @ moves / 2)
            focus = replace(focus, pressure=peak, axis=Axis(crossing, self.axis.tilt), z=float(z + dz * moves[2]))
            if (np.abs(moves) < (0.05, 0.05, 0.3)).all():
                return focus
        raise SignalError("The field has no clear peak near its axis. The plane may be too small, coarse or noisy.")

    def _widths(self, waves: Waves) -> Pair:
        """Each lies between the outermost crossings of the level, across the axis."""
        (x, y, z), plane = self.axis.at(self.z), waves.plane
        known = float(np.fmax(*self.widths))
        reach = min(plane.widths) / 4 if math.isnan(known) else min(4 * known, min(plane.widths) / 2)
        offsets, none = np.linspace(-reach, reach, _ACROSS), np.zeros(_ACROSS)
        lines = waves.at(x + np.append(offsets, none), y + np.append(none, offsets), z).reshape(2, -1)
        along_x, along_y = (
            _outermost(offsets, np.abs(line) ** 2 - (LEVEL * self.pressure) ** 2) / math.hypot(slope, 1.0)
            for line, slope in zip(lines, self.axis.tilt, strict=True)
        )
        return along_x, along_y

    def _end(self, waves: Waves, guess: float) -> float:
        """Find by secants where the axis crosses the level."""
        if math.isnan(guess):
            return guess
        span = abs(guess - self.z)
        z, last = guess, guess + 0.01 * (self.z - guess)
        before = self.axis.pressure(waves, last) - LEVEL * self.pressure
        for _ in range(20):
            excess = self.axis.pressure(waves, z) - LEVEL * self.pressure
            move = float(np.clip(-excess * (z - last) / (excess - before or math.inf), -span / 5, span / 5))
            z, last, before = z + move, z, excess
            if abs(move) < 2e-4 * span:
                return z
        return math.nan


def _along(plane: Plane, axis: Axis, distance: float) -> tuple[Array, Array]:
    """Follow the axis outward, doubling the distance from the source, until no focus can lie beyond."""
    squares = np.abs(plane.pressures) ** 2
    area = squares.sum() ** 2 / (squares**2).sum() * math.prod(plane.steps)
    near_field = area / math.pi / plane.wavelength  # The beam in the plane can focus no farther on than this.
    # A focus is some 7 wavelengths long at F/1, and none is much shorter than 2.
    count = int(np.clip(distance / plane.wavelength / 2, _PER_OCTAVE, 4 * _PER_OCTAVE))
    places, levels, start = np.empty(0), np.empty(0), _NEAREST * distance
    while start < 2 * distance + 6 * near_field:
        octave = start * 2 ** (np.arange(count) / count) - distance
        away = float(np.abs(octave).max())
        waves = Waves.of(plane, axis.aside(away), away)
        places, levels = np.append(places, octave), np.append(levels, [axis.pressure(waves, z) for z in octave])
        start, top = 2 * start, _last_top(levels)
        if places[-1] > near_field and top and levels[-1] < LEVEL * levels[top]:
            break
    return places, levels


def _last_top(levels: Array) -> int | None:
    tops = scipy.signal.find_peaks(levels, prominence=0.1 * levels.max())[0]
    return int(tops[levels[tops] >= _RIVAL * levels[tops].max()][-1]) if len(tops) else None


def _outermost(places: Array, excess: Array) -> float:
    if excess[0] >= 0 or excess[-1] >= 0 or excess.max() <= 0:
        return math.nan
    return float(np.ptp(scipy.interpolate.CubicSpline(places, excess).roots(extrapolate=False)))
