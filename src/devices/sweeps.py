"""Cut an oscilloscope's sweeps to one record length, and average them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InstrumentError
from ..units import show
from .roles import Acquisition, Trace

Codes = NDArray[np.signedinteger[Any]]
_SLACK = 0.01  # The part of its own length by which a sweep may miss the window: instruments round their delay.


@dataclass(frozen=True)
class Preamble:
    """What an oscilloscope says of a sweep: `length` samples, every `dt` from the time `t0` after the trigger.

    Volts are codes * scale + offset, probe factor included. A code of magnitude `rail` or more is clipped.
    """

    length: int
    t0: float
    dt: float
    scale: float
    offset: float
    rail: int


class SweepMean:
    """The mean of one channel's sweeps, as a record of exactly `points` samples that holds an acquisition's window.

    It takes `count` codes of each sweep, from the index `first`. Where they are more than `points` it keeps every
    second, third and so on, or the mean of each such group for high resolution. The mean's codes are `subdivisions`
    times finer than a sweep's, however many sweeps there are, so that their type never changes within a run.
    """

    def __init__(self, preamble: Preamble, acquisition: Acquisition, points: int, subdivisions: int = 256) -> None:
        if not (preamble.dt > 0 and preamble.scale > 0 and preamble.length > 0):
            raise InstrumentError(f"it describes a sweep that holds no waveform: {preamble}.")
        self._preamble, self._subdivisions = preamble, subdivisions
        self._smooth = acquisition.high_resolution and acquisition.averages == 1
        self._step = max(math.ceil(acquisition.duration / (points * preamble.dt) - 1e-6), 1)
        self.count = points * self._step
        begins, span = acquisition.start - preamble.t0, preamble.length * preamble.dt
        if begins < -_SLACK * span or begins + acquisition.duration > (1 + _SLACK) * span:
            raise InstrumentError(
                f"its sweep of {show(span, 's')} from {show(preamble.t0, 's')} does not hold the window of "
                f"{show(acquisition.duration, 's')} from {show(acquisition.start, 's')}. Was a knob turned?"
            )
        if self.count > preamble.length:
            raise InstrumentError(f"its sweep has {preamble.length} points, and this record needs {self.count}.")
        self.first = min(max(math.floor(begins / preamble.dt + 1e-6), 0), preamble.length - self.count)
        self._sweeps = 0
        self._total, self._highest, self._lowest = np.zeros((3, self.count), np.int64)

    def add(self, codes: Codes) -> None:
        if len(codes) != self.count:
            raise InstrumentError(f"it sent {len(codes)} points of a sweep, not {self.count}.")
        self._sweeps += 1
        self._total += codes
        np.maximum(self._highest, codes, out=self._highest)
        np.minimum(self._lowest, codes, out=self._lowest)

    def trace(self) -> Trace:
        """Give the mean. A sample that was clipped in any sweep is put at the rail, since its mean is too small."""
        sweep, step, finer = self._preamble, self._step, self._subdivisions
        groups = self._total.reshape(-1, step)
        codes = np.rint((groups.mean(axis=1) if self._smooth else groups[:, 0]) * (finer / self._sweeps))
        rail = sweep.rail * finer
        codes[np.flatnonzero(self._highest >= sweep.rail) // step] = rail
        codes[np.flatnonzero(self._lowest <= -sweep.rail) // step] = -rail
        t0 = sweep.t0 + sweep.dt * (self.first + self._smooth * (step - 1) / 2)
        whole = codes.astype(np.min_scalar_type(-rail - 1))
        return Trace(whole, sweep.scale / finer, sweep.offset, t0, sweep.dt * step, rail)
