"""Complex moving weighted averaging: the free-field response, from one that was measured among echoes.

Once the direct delay is taken out, an echo that comes tau later is a ripple of period 1/tau in the complex response,
and a mean over 1/tau cancels it. The means for the first few echoes together also weaken all the later ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..values import Array, Complexes

_CLEARANCE = 1.3  # A mean must keep away from 0 Hz, where nothing is sent.
_PASSES = 4
_FITTED = 80


def reach(echo_delays: Sequence[float]) -> float:
    """Give how far to either side of a frequency the means extend."""
    return sum(1 / delay for delay in echo_delays) / 2


def lowest_frequency(echo_delays: Sequence[float]) -> float:
    return _CLEARANCE * reach(echo_delays)


def weights(echo_delays: Sequence[float], step: float) -> Array:
    """Give the weights of one mean over each 1/delay in turn, for values that are `step` apart."""
    combined = np.ones(1)
    for delay in echo_delays:
        half = 1 / (2 * delay * step)
        places = np.arange(-math.ceil(half - 0.5), math.ceil(half - 0.5) + 1)
        box = np.clip(half + 0.5 - np.abs(places), 0, 1)
        combined = np.convolve(combined, box / box.sum())
    return combined


def strongest_delay(frequencies: Array, response: Complexes, latest: float) -> float:
    """Give the delay, up to `latest`, of the strongest arrival in a response at evenly spaced frequencies."""
    level = np.abs(response) + np.finfo(float).tiny
    slope = np.polyfit(np.log(frequencies), np.log(level), 1)[0]
    flattened = response / (frequencies / frequencies[0]) ** slope * np.hanning(len(response))
    n = 1 << math.ceil(math.log2(12 * len(response)))
    envelope = np.abs(scipy.fft.ifft(flattened, n))
    dt = 1 / (n * (frequencies[1] - frequencies[0]))
    peak = int(np.argmax(envelope[: int(latest / dt) + 1]))
    before, top, after = envelope[peak - 1], envelope[peak], envelope[(peak + 1) % n]
    bend = before - 2 * top + after
    return float(dt * (peak + (np.clip((before - after) / (2 * bend), -1, 1) if bend < 0 else 0.0)))


@dataclass(frozen=True)
class Averaged:
    """A response with its direct delay taken out, as a smooth `trend` and the `ripple` that multiplies it."""

    frequencies: Array
    trend: Complexes
    ripple: Complexes
    weights: Array

    @property
    def free_field(self) -> Array:
        """The magnitude at every frequency. It holds only where the means lie whole within the response."""
        return np.asarray(np.abs(self.trend * np.convolve(self.ripple, self.weights, "same")))

    def at(self, frequency: float) -> float:
        return float(np.interp(frequency, self.frequencies, self.free_field))

    def unprocessed(self, frequency: float) -> float:
        return float(np.interp(frequency, self.frequencies, np.abs(self.trend * self.ripple)))

    def noise(self, frequency: float, scatter: Array) -> float:
        """Give the standard deviation of `at`, from the size of the complex noise in each value of the response."""
        variance = np.convolve((scatter / np.abs(self.trend)) ** 2 / 2, self.weights**2, "same")
        return float(np.interp(frequency, self.frequencies, np.abs(self.trend) * np.sqrt(variance)))


def average(frequencies: Array, response: Complexes, delay: float, echo_delays: Sequence[float]) -> Averaged:
    """Prepare a response, at evenly spaced frequencies from just above 0 Hz, for its means.

    A mean of a steep response is biased, so a smooth trend is divided out first and restored afterwards. The trend is
    fitted to the means themselves, and the two are refined in turn.
    """
    kernel = weights(echo_delays, frequencies[1] - frequencies[0])
    aligned = response * np.exp(2j * np.pi * frequencies * delay)
    highest = frequencies[-1] - reach(echo_delays)
    fitted = np.unique(np.searchsorted(frequencies, np.geomspace(lowest_frequency(echo_delays), highest, _FITTED)))
    # A power of frequency, a delay, and the feet of what lies above the band and below it.
    x, knee = frequencies / highest, reach(echo_delays) / highest
    basis = np.column_stack([np.ones_like(x), np.log(x), x, x**2, knee / (x + knee)])
    solve = np.linalg.pinv(basis[fitted])
    trend = np.ones_like(aligned)
    for _ in range(_PASSES):
        means = np.convolve(aligned / trend, kernel, "same")[fitted]
        trend = trend * np.exp(basis @ (solve @ (np.log(np.abs(means)) + 1j * np.unwrap(np.angle(means)))))
    return Averaged(frequencies, trend, aligned / trend, kernel)
