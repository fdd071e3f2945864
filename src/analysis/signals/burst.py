"""The arrival time and the steady amplitude of a tone burst."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...errors import SignalError
from ..values import Array, Complexes
from .waveform import Waveform

SETTLE_CYCLES = 10.0
FEWEST_CYCLES = 4
LEAST_SNR = 20.0  # dB
_LONGEST_KEPT = 10_000  # Samples. A point's repeats share a carrier, so a short one is worth keeping.


@dataclass(frozen=True)
class Burst:
    """A measured tone burst: its arrival time, its steady amplitude, and how clean it is."""

    amplitude: float  # Peak volts at the drive frequency, from `start` to `stop`.
    arrival: float
    start: float
    stop: float
    snr: float  # The sine's RMS over that of everything else, in dB.
    slope: float  # The second half's amplitude over the first's, less 1.
    clipped: bool


@lru_cache(maxsize=16)
def _carrier(cycles_per_sample: float, count: int) -> Complexes:
    return 2 * np.exp(-1j * (2 * np.pi * cycles_per_sample * np.arange(count)))


@lru_cache(maxsize=16)
def _basis(cycles_per_sample: float, count: int) -> tuple[Array, Array]:
    """Give a cosine, a sine and an offset, and the inverse of their normal matrix."""
    phase = 2 * np.pi * cycles_per_sample * np.arange(count)
    basis = np.stack([np.cos(phase), np.sin(phase), np.ones_like(phase)])
    return basis, np.asarray(np.linalg.inv(basis @ basis.T), dtype=np.float64)


def _running_total(waveform: Waveform, frequency: float) -> Complexes:
    """Shift the drive frequency to zero. Item i is then the sum of the samples before sample i."""
    count = len(waveform.volts)
    carrier = (_carrier if count <= _LONGEST_KEPT else _carrier.__wrapped__)(frequency * waveform.dt, count)
    total = np.empty(count + 1, dtype=np.complex128)
    total[0] = 0
    np.multiply(waveform.volts - waveform.volts.sum() / count, carrier, out=total[1:])
    return total.cumsum(out=total)


def _moving_amplitude(total: Complexes, width: float) -> Array:
    """Item i is the amplitude over `width` samples from sample i. The width need not be whole."""
    whole = int(width)
    part = width - whole
    sums = total[whole + 1 :] - total[whole:-1]
    sums *= part
    sums += total[whole:-1]
    sums -= total[: -whole - 1]
    amplitudes: Array = np.abs(sums)
    amplitudes *= 1 / width
    return amplitudes


def strongest(waveform: Waveform, frequency: float, cycles: int) -> tuple[float, float]:
    """Give the largest amplitude held for `cycles`, wherever it is, and the amplitude that noise alone would give."""
    width = cycles / (frequency * waveform.dt)
    amplitudes = _moving_amplitude(_running_total(waveform, frequency), width)
    at = int(np.argmax(amplitudes))
    stretch = waveform.volts[at : at + int(width)]
    residual = sine_fit(stretch, frequency * waveform.dt)[1]
    return float(amplitudes[at]), 2 * residual / math.sqrt(width)


def _fitted(volts: Array, cycles_per_sample: float) -> tuple[list[float], Array]:
    """Give the sizes of the cosine, the sine and the offset, and those three."""
    basis, inverse = (_basis if len(volts) <= _LONGEST_KEPT else _basis.__wrapped__)(cycles_per_sample, len(volts))
    return inverse.dot(basis.dot(volts)).tolist(), basis


def sine_fit(volts: Array, cycles_per_sample: float) -> tuple[float, float]:
    """Fit a sine of known frequency and an offset. Give its amplitude and the RMS of what is left."""
    sizes, basis = _fitted(volts, cycles_per_sample)
    left = volts - np.dot(sizes, basis)
    return math.hypot(*sizes[:2]), math.sqrt(left.dot(left) / len(volts))


def arrival_time(waveform: Waveform, frequency: float) -> float:
    """Give the time at which the strongest burst begins: where the line up its envelope's flank leaves zero."""
    per_cycle = 1 / (frequency * waveform.dt)
    if per_cycle < 4 or len(waveform.volts) < 2 * FEWEST_CYCLES * per_cycle:
        raise SignalError("The record is too coarse or too short for this frequency.")
    total = _running_total(waveform, frequency)
    plateau = _moving_amplitude(total, FEWEST_CYCLES * per_cycle)
    top = int(plateau.argmax())
    width = per_cycle / 2  # The shortest window that has no ripple.
    rising = _moving_amplitude(total[: top + int(2 * per_cycle) + int(width) + 1], width)

    def crossing(fraction: float) -> float:
        level = fraction * plateau.item(top)
        below = (rising < level).nonzero()[0]
        if len(below) == 0 or below[-1] == len(rising) - 1:
            raise SignalError("The record does not hold the start of a burst.")
        i = below.item(-1)
        return float(i + (level - rising.item(i)) / (rising.item(i + 1) - rising.item(i)))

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
    middle = (len(volts) + 1) // 2
    halves = volts[:middle], volts[middle:]
    first, second = (math.hypot(*_fitted(half, frequency * waveform.dt)[0][:2]) for half in halves)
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
