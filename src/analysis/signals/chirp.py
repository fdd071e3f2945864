"""A chirp in quadrature, and the complex response that its records give."""

from dataclasses import dataclass

import numpy as np
import scipy

from ...errors import SignalError
from ..values import Array, Complexes
from .waveform import Waveform

USABLE = 0.85  # Of the chirp's highest frequency. Beyond it the chirp fades out.
RECORD = 1.25  # A record lasts this many chirps.
_RATE = 64e3
_FADED_IN = 100.0
_TAPERED = 0.15  # The end of a record, which cuts the reverberation short.


def _rise(part: Array) -> Array:
    return np.asarray(np.sin(np.pi / 2 * np.clip(part, 0, 1)) ** 2)


def chirp(duration: float, stop: float, corner: float) -> Complexes:
    """Sample a linear chirp from 0 Hz to `stop`, as cosine + j sine. It falls by 12 dB an octave above `corner`."""
    times = np.linspace(0, duration, round(_RATE * duration), endpoint=False)
    frequencies = stop * times / duration
    fades = _rise(frequencies / _FADED_IN) * _rise((1 - frequencies / stop) / 0.08)
    return np.asarray(fades / (1 + (frequencies / corner) ** 2) * np.exp(1j * np.pi * frequencies * times))


@dataclass(frozen=True)
class Response:
    """A complex frequency response, as output over input. `scatter` is the size of the noise in each value."""

    frequencies: Array
    values: Complexes
    scatter: Array


def _spectrum(records: list[Waveform]) -> Complexes:
    if any(record.clipped is not None and record.clipped.any() for record in records):
        raise SignalError("is clipped.")
    first = records[0]
    taper = _rise(np.linspace(1, 0, len(first.volts)) / _TAPERED)
    frequencies = np.fft.fftfreq(len(taper), first.dt)
    total = np.zeros(len(taper), complex)
    for turn, record in zip((1, 1j), records, strict=False):
        centred = record.volts - np.average(record.volts, weights=taper)
        total += turn * scipy.fft.fft(centred * taper) * np.exp(-2j * np.pi * frequencies * record.t0)
    return total


def response(outputs: list[Waveform], inputs: list[Waveform], highest: float) -> Response:
    """Divide the spectra of records, up to a frequency. Two records of each are combined as cosine + j sine.

    Such a pair holds next to nothing at negative frequencies, so what is found there measures the noise. A single
    record gives no such measure, and its `scatter` is zero.
    """
    output, given = _spectrum(outputs), _spectrum(inputs)
    step = 1 / (len(output) * outputs[0].dt)
    bins = np.arange(1, int(highest / step) + 1)
    if 2 * len(bins) >= len(output):
        raise SignalError("is sampled too slowly for the band.")
    if not (np.all(output[bins]) and np.all(given[bins])):
        raise SignalError("is silent.")
    values = output[bins] / given[bins]
    scatter = np.abs((output[-bins] - np.conj(values) * given[-bins]) / given[bins])
    return Response(np.asarray(bins * step, float), values, scatter)
