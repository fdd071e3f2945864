"""A shaker's table and an accelerometer on it."""

import math
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...schema.benches.shaker import Accelerometer, Shaker

_SHARE_OF_BOUND = 0.78  # A profile states the most that a shaker may give.
_SUSPENSION_Q = 0.7
_COIL_CORNER = 20e3
_DAMPING = 0.05


@dataclass(frozen=True)
class Periodic:
    """A periodic signal: the real part of the sum of `amplitudes[n - 1]` exp(2 pi j n f t), from n = 1."""

    frequency: float
    amplitudes: NDArray[np.complex128]

    @property
    def frequencies(self) -> NDArray[np.float64]:
        return self.frequency * np.arange(1.0, len(self.amplitudes) + 1)

    @property
    def rms(self) -> float:
        return float(np.linalg.norm(self.amplitudes)) / math.sqrt(2)

    def at(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        turn = np.exp(2j * np.pi * self.frequency * times)
        return np.asarray((np.polyval(self.amplitudes[::-1], turn) * turn).real)

    def extremes(self) -> tuple[float, float]:
        values = self.at(np.arange(2048) / 2048 / self.frequency)
        return float(values.min()), float(values.max())


def table_response(shaker: Shaker, frequency: float) -> complex:
    """Metres for each volt: a mass on a damped suspension, driven through a coil."""
    ratio = 2 * math.pi * frequency / math.sqrt(shaker.acceleration_per_volt / shaker.displacement_per_volt)
    suspension = complex(1 - ratio**2, ratio / _SUSPENSION_Q)
    return _SHARE_OF_BOUND * shaker.displacement_per_volt / suspension / complex(1, frequency / _COIL_CORNER)


def sensitivity(name: str, described: Accelerometer, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Coulombs for each m/s2. It is near its data sheet, and the same in every virtual lab."""
    level, stiffness = 1 + np.random.default_rng(zlib.crc32(name.encode())).uniform(-1, 1, 2) * (0.01, 0.03)
    ratio = frequencies / (described.resonance * stiffness)
    return np.asarray(described.sensitivity * level / (1 - ratio**2 + 2j * _DAMPING * ratio))
