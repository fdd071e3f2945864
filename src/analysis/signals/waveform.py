"""A sampled voltage."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..values import Array


@dataclass(frozen=True)
class Waveform:
    """A voltage sampled every `dt` seconds from the time `t0`."""

    volts: Array
    t0: float
    dt: float
    clipped: NDArray[np.bool_] | None = None  # By sample; None where that cannot be known.

    @classmethod
    def from_codes(cls, codes: Any, scale: float, offset: float, t0: float, dt: float, rail: int) -> "Waveform":
        volts = np.array(codes, dtype=np.float64)
        clipped = np.abs(volts) >= rail
        volts *= scale
        volts += offset
        return cls(volts, t0, dt, clipped)

    @property
    def times(self) -> Array:
        return self.t0 + self.dt * np.arange(len(self.volts), dtype=np.float64)

    def index(self, time: float) -> int:
        """Give the first sample at or after a time, held within the record."""
        return math.ceil(min(max((time - self.t0) / self.dt, 0), len(self.volts)))
