"""Tone bursts as waveforms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_QUALITY = 3.0  # Of a transducer's ring-up.


@dataclass(frozen=True)
class Arrival:
    """A burst that has passed through a transducer `passes` times, and rings up accordingly."""

    amplitude: complex
    delay: float
    passes: int


def _rise(x: NDArray[np.float64], passes: int) -> NDArray[np.float64]:
    """The step response of that many equal resonators, against time in time constants."""
    if passes == 0:
        return (x >= 0).astype(np.float64)
    x = np.maximum(x, 0)
    return np.asarray(1 - np.exp(-x) * (1 if passes == 1 else 1 + x))


def volts(
    arrivals: list[Arrival], frequency: float, cycles: float | None, times: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Sum the arrivals. With no count of cycles the tone is continuous."""
    total = np.zeros_like(times)
    ringing = _QUALITY / (np.pi * frequency)
    length = np.inf if cycles is None else cycles / frequency
    for arrival in arrivals:
        t = times - arrival.delay
        if cycles is not None and (t[-1] < 0 or t[0] > length + 20 * ringing):
            continue
        wave = abs(arrival.amplitude) * np.sin(2 * np.pi * frequency * t + np.angle(arrival.amplitude))
        if cycles is not None:
            wave *= _rise(t / ringing, arrival.passes) - _rise((t - length) / ringing, arrival.passes)
        total += wave
    return total
