"""How strong a burst or a pulse is, and when it begins, whatever its shape."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ...errors import SignalError
from ..values import Array
from .waveform import Waveform

# Bands, as multiples of the nominal frequency. A short pulse or a steep wave needs the whole one, which has more noise.
FUNDAMENTAL, WHOLE = (0.4, 1.6), (0.05, 5.5)
_NOISE_FROM = 2.2
_CLEAR = 6.0


@dataclass(frozen=True)
class Level:
    """The root of a record's integral of volts squared, in a band and less the noise's.

    `u` is the standard uncertainty that noise gives it, and `clear` whether it stands out of the noise.
    """

    value: float
    u: float
    clear: bool


def noise_power(waveform: Waveform, frequency: float) -> float:
    """Give the noise's mean square in a bin of the record's spectrum. Harmonics fill too few bins to move a median."""
    power, frequencies = _spectrum(waveform)
    return float(np.median(power[frequencies > min(_NOISE_FROM * frequency, frequencies[-1] / 2)]) / math.log(2))


def level(waveform: Waveform, frequency: float, within: tuple[float, float] = FUNDAMENTAL) -> Level:
    power, frequencies = _spectrum(waveform)
    band, noise = (
        power[(frequencies > within[0] * frequency) & (frequencies < within[1] * frequency)],
        noise_power(waveform, frequency),
    )
    excess, per_bin = max(float(band.sum()) - len(band) * noise, 0.0), 2 * waveform.dt / len(waveform.volts)
    u = math.sqrt(len(band) * noise**2 + 2 * excess * noise)
    value = math.sqrt(excess * per_bin)
    return Level(value, math.sqrt((excess + u) * per_bin) - value, excess > _CLEAR * math.sqrt(len(band)) * noise)


def _spectrum(waveform: Waveform) -> tuple[Array, Array]:
    spectrum = np.fft.rfft(waveform.volts)
    return spectrum.real**2 + spectrum.imag**2, np.arange(len(spectrum)) / (len(waveform.volts) * waveform.dt)


def pass_band(frequencies: Array, highest: float) -> Array:
    """Give a filter that keeps all up to `highest`, fades out by a third above it, and delays nothing."""
    return np.asarray(np.cos(np.pi / 2 * np.clip(3 * (frequencies / highest - 1), 0, 1)) ** 2)


def low_passed(waveform: Waveform, highest: float) -> Waveform:
    """Give a record through `pass_band`, without its mean."""
    frequencies = np.asarray(np.fft.rfftfreq(len(waveform.volts), waveform.dt), dtype=np.float64)
    kept = pass_band(frequencies, highest) * (frequencies > 0)
    return Waveform(np.fft.irfft(np.fft.rfft(waveform.volts) * kept, len(waveform.volts)), waveform.t0, waveform.dt)


def highest_frequency(waveform: Waveform, frequency: float) -> float:
    """Give the frequency above which a record holds only noise: at least three times its nominal one."""
    power, frequencies = _spectrum(waveform)
    smooth = scipy.ndimage.uniform_filter1d(power, max(round(frequency / frequencies[1]), 16))
    floor = max(4 * noise_power(waveform, frequency), 1e-7 * smooth.max())
    return max(float(frequencies[smooth > floor].max(initial=0.0)), 3 * frequency)


def onset(waveform: Waveform, frequency: float) -> float:
    """Give the time at which the strongest pulse begins: where the line up its envelope's flank leaves zero."""
    envelope = np.abs(scipy.signal.hilbert(low_passed(waveform, 3 * frequency).volts))
    half = int(np.argmax(envelope > 0.5 * envelope.max()))

    def crossing(share: float) -> float:
        below = np.flatnonzero(envelope[: half + 1] < share * envelope.max())
        if not len(below):
            raise SignalError("The record does not hold the start of the pulse. Check gap_at_zero in tank.toml.")
        i = int(below[-1])
        return float(i + (share * envelope.max() - envelope[i]) / (envelope[i + 1] - envelope[i]))

    low, high = crossing(0.2), crossing(0.5)
    return waveform.t0 + waveform.dt * (low - (high - low) * 0.2 / 0.3)
