"""Coverage intervals from the two tails of a sample, which is all of it that they need (JCGM 101, 7.7)."""

import math
from dataclasses import dataclass

import numpy as np

from ..values import Values

_NEAR_THE_END = 20
_FIT_POINTS = 201
# Locating the shortest interval adds to the noise of a quantile. Measured on normal samples.
_SHORTEST_NOISE = 1.5


@dataclass(frozen=True)
class Intervals:
    """Every interval that holds the probability, from the lowest to the highest: `lows[i]` to `highs[i]`."""

    lows: Values
    highs: Values

    @classmethod
    def of(cls, lower: Values, upper: Values, trials: int, probability: float) -> "Intervals":
        """`lower` and `upper` each hold at least the share 1 - probability of the trials. They are sorted in place."""
        count = trials - int(probability * trials + 0.5)
        lower.sort()
        upper.sort()
        return cls(lower[:count].astype(np.float64), upper[-count:].astype(np.float64))

    def _at(self, index: int) -> tuple[float, float]:
        return float(self.lows[index]), float(self.highs[index])

    @property
    def symmetric(self) -> tuple[float, float]:
        return self._at((len(self.lows) - 1) // 2)

    @property
    def noise(self) -> float:
        """Estimate the standard deviation of the shortest interval's ends."""
        middle = (len(self.lows) - 1) // 2
        reach = middle // 3
        spans = np.subtract(self._at(middle + reach), self._at(middle - reach))
        return _SHORTEST_NOISE * float(spans.max()) / (2 * reach) * math.sqrt(middle)

    @property
    def shortest(self) -> tuple[float, float]:
        """The widths have a flat, noisy minimum, so a curve through them finds it far better than their least does."""
        widths = self.highs - self.lows
        count, least = len(widths), int(widths.argmin())
        noise = math.hypot(np.ptp(self.lows), np.ptp(self.highs)) / math.sqrt(count)
        if np.ptp(widths) <= 4 * noise:  # All alike, as in a rectangle.
            return self.symmetric
        if min(least, count - 1 - least) < _NEAR_THE_END:
            return self._at(least)
        # Against the log of the odds of the two tails, the widths are close to a parabola.
        offsets = np.linspace(-1, 1, _FIT_POINTS)
        odds = least / (count - least) * np.exp(1.5 * offsets)
        places = np.minimum(count * odds / (1 + odds), count - 1).astype(int)
        curve = np.polyfit(offsets, widths[places] - widths[least], 3)
        fine = np.linspace(-1, 1, 10 * _FIT_POINTS)
        best = fine[np.polyval(curve, fine).argmin()]
        return self._at(int(np.interp(best, offsets, places)))
