"""Signals that repeat, as the complex amplitudes of their harmonics: the first is at 1/period."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]


@lru_cache(maxsize=8)
def _transform(given: int, wanted: int, turns: float) -> Any:
    from scipy.signal import CZT  # It takes a second to import, and most virtual labs never come here.

    return CZT(given, wanted, np.exp(2j * np.pi * turns))


def of_burst(frequency: float, cycles: int, period: float, count: int) -> Complexes:
    """Of whole cycles of a sine of amplitude 1."""
    harmonics, lasting = np.arange(1, count + 1) / period, cycles / frequency

    def gated(offset: NDArray[np.float64]) -> Complexes:
        return np.asarray(lasting * np.sinc(offset * lasting) * np.exp(-1j * np.pi * offset * lasting))

    return (gated(harmonics - frequency) - gated(harmonics + frequency)) / (1j * period)


def of_steps(samples: NDArray[np.float64], duration: float, period: float, count: int) -> Complexes:
    """Of samples that are each held until the next."""
    turns = duration / len(samples) / period
    held = turns * np.arange(1, count + 1)
    sums = _transform(len(samples), count + 1, -turns)(samples)[1:]
    return np.asarray(2 * turns * sums * np.sinc(held) * np.exp(-1j * np.pi * held))


def sampled(amplitudes: Complexes, period: float, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Sum the harmonics at evenly spaced times."""
    turns = float(f"{(times[-1] - times[0]) / (len(times) - 1) / period:.12g}")
    started = np.concatenate([[0], amplitudes]) * np.exp(
        2j * np.pi * np.arange(len(amplitudes) + 1) * times[0] / period
    )
    return np.asarray(_transform(len(started), len(times), turns)(started).real)
