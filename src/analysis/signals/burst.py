"""The arrival time and the steady amplitude of a tone burst."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import SignalError
from .waveform import Waveform

SETTLE_CYCLES = 10.0
FEWEST_CYCLES = 4
LEAST_SNR = 20.0  # dB


@dataclass(frozen=True)
class Burst:
    amplitude: float  # Peak volts at the drive frequency, from `start` to `stop`.
    arrival: float
    start: float
    stop: float
    snr: float  # The sine's RMS over that of everything else, in dB.
    slope: float  # The second half's amplitude over the first's, less 1.
    clipped: bool


def _turned(waveform: Waveform, frequency: float) -> NDArray[np.complex128]:
    """Shift the drive frequency to zero."""
    phase = 2 * np.pi * frequency * waveform.dt * np.arange(len(waveform.volts))
    return np.asarray(2 * (waveform.volts - waveform.volts.mean()) * np.exp(-1j * phase))


def _moving_amplitude(turned: NDArray[np.complex128], width: float) -> NDArray[np.float64]:
    """Item i is the amplitude over `width` samples from sample i. The width need not be whole."""
    total = np.concatenate(([0], np.cumsum(turned)))
    whole = int(width)
    part = width - whole
    return np.asarray(np.abs((1 - part) * total[whole:-1] + part * total[whole + 1 :] - total[: -whole - 1]) / width)


def strongest(waveform: Waveform, frequency: float, cycles: int) -> tuple[float, float]:
    """Give the largest amplitude held for `cycles`, wherever it is, and the amplitude that noise alone would give."""
    turned = _turned(waveform, frequency)
    width = cycles / (frequency * waveform.dt)
    amplitudes = _moving_amplitude(turned, width)
    at = int(np.argmax(amplitudes))
    stretch = waveform.volts[at : at + int(width)]
    residual = sine_fit(stretch, frequency * waveform.dt)[1]
    return float(amplitudes[at]), 2 * residual / math.sqrt(width)


def sine_fit(volts: NDArray[np.float64], cycles_per_sample: float) -> tuple[float, float]:
    """Fit a sine of known frequency and an offset. Give its amplitude and the RMS of what is left."""
    phase = 2 * np.pi * cycles_per_sample * np.arange(len(volts))
    basis = np.stack([np.cos(phase), np.sin(phase), np.ones_like(phase)])
    fitted = np.linalg.solve(basis @ basis.T, basis @ volts)
    return math.hypot(fitted[0], fitted[1]), float(np.sqrt(np.mean((volts - fitted @ basis) ** 2)))


def arrival_time(waveform: Waveform, frequency: float) -> float:
    """Give the time at which the strongest burst begins: where the line up its envelope's flank leaves zero."""
    per_cycle = 1 / (frequency * waveform.dt)
    if per_cycle < 4 or len(waveform.volts) < 2 * FEWEST_CYCLES * per_cycle:
        raise SignalError("The record is too coarse or too short for this frequency.")
    turned = _turned(waveform, frequency)
    envelope = _moving_amplitude(turned, per_cycle / 2)  # The shortest window that has no ripple.
    plateau = _moving_amplitude(turned, FEWEST_CYCLES * per_cycle)
    top = int(np.argmax(plateau))
    rising = envelope[: top + int(2 * per_cycle)]

    def crossing(fraction: float) -> float:
        level = fraction * plateau[top]
        below = np.flatnonzero(rising < level)
        if len(below) == 0 or below[-1] == len(rising) - 1:
            raise SignalError("The record does not hold the start of a burst.")
        i = below[-1]
        return float(i + (level - rising[i]) / (rising[i + 1] - rising[i]))

    low, high = crossing(0.2), crossing(0.5)
    # The envelope's window first touches the burst with its far end.
    return waveform.t0 + waveform.dt * (low - (high - low) * 0.2 / 0.3 + 0.4 * per_cycle)


def measure_burst(
    waveform: Waveform, frequency: float, cycles: float, *, settle_cycles: float = SETTLE_CYCLES
) -> Burst:
    """Measure a burst from `settle_cycles` after its arrival to one cycle before `cycles`, or to the record's end."""
    arrival = arrival_time(waveform, frequency)
    start = arrival + settle_cycles / frequency
    end = min(arrival + (cycles - 1) / frequency, waveform.t0 + waveform.dt * (len(waveform.volts) - 1))
    whole = math.floor((end - start) * frequency + 1e-6)
    if whole < FEWEST_CYCLES:
        raise SignalError(
            f"After {settle_cycles:g} cycles to settle, fewer than {FEWEST_CYCLES} steady cycles of the burst are left."
        )
    stop = start + whole / frequency
    steady = slice(waveform.index(start), waveform.index(stop))
    volts = waveform.volts[steady]
    amplitude, residual = sine_fit(volts, frequency * waveform.dt)
    first, second = (sine_fit(half, frequency * waveform.dt)[0] for half in np.array_split(volts, 2))
    if not first > 0:
        raise SignalError("The record holds no burst.")
    snr = 20 * math.log10(amplitude / math.sqrt(2) / max(residual, 1e-9 * amplitude))
    clipped = waveform.clipped is not None and bool(waveform.clipped[steady].any())
    return Burst(amplitude, arrival, start, stop, snr, second / first - 1, clipped)


def require_sound(burst: Burst, what: str, least_snr: float = LEAST_SNR) -> Burst:
    """Refuse a burst that is clipped or too noisy. `what` names it in the message."""
    if burst.clipped:
        raise SignalError(f"{what} is clipped. Lower the drive.")
    if burst.snr < least_snr:
        raise SignalError(
            f"{what} has a signal to noise ratio of {burst.snr:.0f} dB, below the {least_snr:g} dB required. "
            "Raise the drive, or look for bubbles and loose cables."
        )
    return burst
