"""The top and the edges of a beam along a line, from its readings alone, with what noise and the fits leave open."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ....values import Array

_TOP = 0.8  # Of the greatest amplitude: the readings that its place is fitted to.
_FEWEST = 7
_CLOSER = 2  # More degrees, in a second fit of the top that shows how far the first may be out.


@dataclass(frozen=True)
class Profile:
    """Amplitudes at rising `places`, with the standard uncertainties that noise gives them.

    `along` the beam, places are distances, and curves are fitted against their inverse, in which a beam is smoother.
    """

    places: Array
    amplitudes: Array
    noise: Array
    along: bool = False

    @classmethod
    def of(cls, places: Array, amplitudes: Array, noise: Array, along: bool = False) -> "Profile":
        order = np.argsort(places)
        return cls(places[order], amplitudes[order], noise[order], along)

    def scaled(self, factors: Array) -> "Profile":
        return Profile(self.places, self.amplitudes * factors, self.noise * factors, self.along)

    @cached_property
    def greatest(self) -> int:
        return int(np.argmax(self.amplitudes))

    def nearest_maximum(self, place: float) -> int:
        """Give the index of the maximum that is reached by going uphill from a place."""
        at = int(np.argmin(np.abs(self.places - place)))
        while True:
            first = max(at - 2, 0)
            best = first + int(np.argmax(self.amplitudes[first : at + 3]))
            if best == at:
                return at
            at = best

    def top(self, near: int | None = None) -> tuple[float, float] | None:
        """Give the place of the maximum near an index, and its uncertainty. None if it is at an end."""
        near = self.greatest if near is None else near
        if not 0 < near < len(self.places) - 1:
            return None
        place, noise = self._with_noise(lambda amplitudes: self._fitted_top(amplitudes, near)[0])
        return place, math.hypot(noise, place - self._fitted_top(self.amplitudes, near, _CLOSER)[0])

    def extent(self, share: float, *, outermost: bool) -> tuple[float, float] | None:
        """Give the distance between the two places where it is that share of its top, and its uncertainty.

        They are the outermost such places, or else the nearest to the top. None if either lies beyond the readings.
        """
        low = self.amplitudes < share * self._fitted_top(self.amplitudes, self.greatest)[1]
        if outermost:
            before, after = np.flatnonzero(~low)[[0, -1]] + (-1, 1)
        else:
            lows = np.flatnonzero(low)
            before, after = lows[lows < self.greatest].max(initial=-1), lows[lows > self.greatest].min(initial=len(low))
        if before < 0 or after >= len(low):
            return None

        def edges(amplitudes: Array, degree: int = 3, more: int = 0) -> Array:
            level = share * self._fitted_top(amplitudes, self.greatest, more)[1]
            return np.array([self._crossing(amplitudes, at, level, degree) for at in (before, after - 1)])

        value, noise = self._with_noise(lambda amplitudes: float(np.ptp(edges(amplitudes))))
        by_the_top = value - np.ptp(edges(self.amplitudes, 3, _CLOSER))
        return value, math.hypot(
            noise, by_the_top, *(edges(self.amplitudes) - edges(self.amplitudes, 2)) / math.sqrt(3)
        )

    def curve(self, values: Array) -> Callable[..., Array]:
        """Give a smooth curve through other values at the same places."""
        through = scipy.interpolate.CubicSpline(self._even(self.places), values)
        return lambda places: np.asarray(through(self._even(places)))

    def _even(self, places: Any) -> Any:
        """Give what curves are fitted against. This is its own inverse."""
        return -1 / places if self.along else places

    def _crossing(self, amplitudes: Array, at: int, level: float, degree: int) -> float:
        """Give where a curve through the readings on both sides of the interval after `at` passes the level."""
        near = slice(max(at - 1, 0), at + 3)
        even = self._even(self.places)
        x, y = even[near] - even[at], amplitudes[near] - level
        fine = np.linspace(-0.5, 1.5, 201) * (even[at + 1] - even[at])
        values = np.polyval(np.polyfit(x, y, min(degree, len(x) - 1)), fine)
        order = np.argsort(values)
        return float(self._even(even[at] + np.interp(0, values[order], fine[order])))

    def _fitted_top(self, amplitudes: Array, near: int, more: int = 0) -> tuple[float, float]:
        low = np.flatnonzero(self.amplitudes < _TOP * self.amplitudes[near])
        first, last = low[low < near].max(initial=-1) + 1, low[low > near].min(initial=len(amplitudes))
        kept = slice(max(min(first, near - 2), 0), max(last, near + 3))
        x, y = self._even(self.places[kept]), amplitudes[kept]
        if len(x) < 3:
            return float(self.places[near]), float(amplitudes[near])
        curve = np.polynomial.Polynomial.fit(x, y, min((4 if len(x) >= _FEWEST else 3) + more, len(x) - 1))
        tops = [r.real for r in map(complex, curve.deriv().roots()) if abs(r.imag) < 1e-12 and x[0] <= r.real <= x[-1]]
        place = max(tops, key=curve, default=float(self._even(self.places[near])))
        return float(self._even(place)), float(curve(place))

    def _with_noise(self, found: Callable[[Array], float]) -> tuple[float, float]:
        value = found(self.amplitudes)
        return value, math.hypot(*(found(self.amplitudes + step) - value for step in np.diag(self.noise)))
