"""Keep one arrival of a response that was measured against frequency, and drop its echoes."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ...errors import InputError
from ...units import show
from ..values import Array, Complexes

FLAT = 0.25  # The part of a gate's half-width that passes unchanged.
_REJECTION = 80.0  # dB, beyond the gate. Its flat part is then flat to 0.02 %.
_BETA = 0.1102 * (_REJECTION - 8.7)  # Kaiser's rule.
_PADDING = 8


def reach(gate: float) -> float:
    """Give how far either side of a frequency the response must be known, for a gate of that half-width."""
    return (_REJECTION - 7.95) / (2.285 * 2 * math.pi * (1 - FLAT) * gate) / 2


def _kaiser(x: Array) -> Array:
    return np.asarray(np.where(np.abs(x) <= 1, scipy.special.i0(_BETA * np.sqrt(np.maximum(1 - x**2, 0))), 0))


@dataclass(frozen=True)
class Spectrum:
    """A complex response at frequencies `step` apart. It tells delays apart up to 1/step; later ones wrap round."""

    start: float
    step: float
    values: Complexes

    @property
    def frequencies(self) -> Array:
        return self.start + self.step * np.arange(len(self.values), dtype=float)

    def arrivals(self) -> tuple[Array, Array]:
        """Give delays from 0 to 1/step, and the amplitude that arrives at each."""
        window = _kaiser(np.linspace(-1, 1, len(self.values)))
        count = 2 ** math.ceil(math.log2(_PADDING * len(window)))
        amplitudes = np.abs(np.fft.ifft(self.values * window, count)) * count / window.sum()
        return np.arange(count, dtype=float) / (count * self.step), amplitudes

    def strongest(self, near: float, within: float) -> tuple[float, float, float]:
        """Give the delay and the amplitude of the strongest arrival near a delay, and the amplitude of the noise."""
        delays, amplitudes = self.arrivals()
        at = int(np.argmax(np.where(np.abs(delays - near) <= max(within, delays[1]), amplitudes, -1)))
        before, top, after = amplitudes.take([at - 1, at, at + 1], mode="wrap")
        bend = before - 2 * top + after
        shift = min(max((before - after) / (2 * bend), -1), 1) if bend < 0 else 0.0
        peak = top + (after - before) * shift / 4
        return float(delays[at] + shift * delays[1]), float(peak), float(np.median(amplitudes))

    def gated(self, frequencies: Array, delay: float, gate: float) -> Complexes:
        """Give what arrives within `gate` of `delay`, less that delay, at any frequencies well inside the sweep.

        A window in time is a convolution in frequency. This one has a finite `reach`, so the sweep's ends do no harm.
        """
        half, swept = reach(gate), self.frequencies
        if frequencies.min() - half < swept[0] or frequencies.max() + half > swept[-1]:
            raise InputError(
                f"A gate of {show(gate, 's', 3)} needs the sweep to go {show(half, 'Hz', 3)} beyond the frequencies "
                "of the result, and it does not. Widen the gate."
            )
        first = np.ceil((frequencies - half - self.start) / self.step).astype(int)
        taps = first[:, None] + np.arange(int(2 * half / self.step) + 1)
        apart = self.start + self.step * taps - frequencies[:, None]
        weights = np.sinc((1 + FLAT) * gate * apart) * _kaiser(apart / half)
        steady = self.values * np.exp(2j * np.pi * swept * delay)
        return np.asarray((weights * steady.take(taps, mode="clip")).sum(axis=1) / weights.sum(axis=1))
