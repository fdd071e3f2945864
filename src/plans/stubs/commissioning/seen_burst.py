"""A generator's own burst as an oscilloscope recorded it. Nothing about it is taken for granted."""

import math
from dataclasses import dataclass

import numpy as np

from ....analysis.values import Array
from ....devices.roles import Trace

_LEAST_SHARE = 0.3  # Of a record's power that a burst must explain.
_FEWEST_CYCLES, _FEWEST_SAMPLES = 3, 6


@dataclass(frozen=True)
class SeenBurst:
    """A sine of `amplitude` volts peak to peak, between its zero crossings at `start` and `end`."""

    amplitude: float
    frequency: float
    start: float
    end: float
    rises_first: bool

    @property
    def cycles(self) -> float:
        return round(2 * (self.end - self.start) * self.frequency) / 2


def seen_burst(trace: Trace) -> SeenBurst | None:
    """Find the one burst in a record, or give None if it holds none."""
    volts = trace.volts - trace.volts.mean()
    times, padded = trace.t0 + trace.dt * np.arange(len(volts)), 8 * len(volts)
    frequency = float(np.abs(np.fft.rfft(volts, padded)).argmax() / (padded * trace.dt))
    if not _FEWEST_CYCLES / len(volts) <= frequency * trace.dt <= 1 / _FEWEST_SAMPLES:
        return None
    # Over one cycle, the envelope is at half of its height just where the burst begins and ends.
    width = round(1 / (frequency * trace.dt))
    totals = np.cumsum(np.pad(volts * np.exp(-2j * np.pi * frequency * times), (width // 2 + 1, width)))
    envelope = np.abs(totals[width:] - totals[:-width])[: len(volts)]
    loud = times[envelope > np.median(envelope[envelope > 0.6 * envelope.max()]) / 2]
    first, last = loud[0] + 0.5 / frequency, loud[-1] - 0.5 / frequency
    if (last - first) * frequency < _FEWEST_CYCLES - 1:
        return None
    middle = (first + last) / 2
    for _ in range(2):  # The phase that it gains from one half to the other corrects the frequency.
        early, late = (_phasor(volts, times - middle, frequency, *half) for half in _halves(first - middle))
        frequency += float(np.angle(late * early.conjugate())) / (np.pi * (last - first))
    phasor = _phasor(volts, times - middle, frequency, first - middle, last - middle)
    turns = 2 * frequency * (loud[[0, -1]] - middle) + np.angle(phasor) / np.pi
    start, end = middle + (np.rint(turns) - np.angle(phasor) / np.pi) / (2 * frequency)
    fitted = np.imag(phasor * np.exp(2j * np.pi * frequency * (times - middle))) * (times >= start) * (times < end)
    if np.var(volts - fitted) > (1 - _LEAST_SHARE) * np.var(volts):
        return None
    return SeenBurst(2 * abs(phasor), frequency, float(start), float(end), round(turns[0]) % 2 == 0)


def _halves(first: float) -> list[tuple[float, float]]:
    return [(first, 0.0), (0.0, -first)]


def _phasor(volts: Array, times: Array, frequency: float, first: float, last: float) -> complex:
    """Fit a sine and an offset over a stretch. Give the sine's amplitude, and its phase at time 0."""
    within = (times >= first) & (times < last)
    phase = 2 * math.pi * frequency * times[within]
    basis = np.stack([np.sin(phase), np.cos(phase), np.ones_like(phase)], axis=1)
    sine, cosine, _ = np.linalg.lstsq(basis, volts[within], rcond=None)[0]
    return complex(sine, cosine)
