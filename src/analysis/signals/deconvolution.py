"""The pressure behind a hydrophone's voltage: its spectrum over the complex sensitivity, through a low-pass filter."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...units import show
from ..benches.tank.calibration_curve import CalibrationCurve
from ..values import Array, Complexes
from .waveform import Waveform

_CORNER = 1.555  # Two equal poles this far above a frequency take 3 dB off it.
_PHASE_GRID = 2**16


def within(curve: CalibrationCurve, band: tuple[float, float]) -> CalibrationCurve:
    """Give the part of a calibration that lies in a band, with the band's own ends as its first and last rows."""
    (low, high), (first, last) = band, curve.band
    if low < first * (1 - 1e-9) or high > last * (1 + 1e-9):
        raise InputError(f"The band reaches beyond the calibration's, {show(first, 'Hz')} to {show(last, 'Hz')}.")
    known = curve.frequencies
    frequencies = np.unique([low, *known[(known > low) & (known < high)], high])

    def cut(values: Array | None) -> Array | None:
        return None if values is None else np.interp(frequencies, known, values)

    return replace(
        curve,
        frequencies=frequencies,
        magnitude=np.interp(frequencies, known, curve.magnitude),
        phase=cut(curve.phase),
        relative_u=cut(curve.relative_u),
        phase_u=cut(curve.phase_u),
    )


def minimum_phase(curve: CalibrationCurve, frequencies: Array) -> Array:
    """Give the phase of the causal response with this magnitude and the least delay, by folding its cepstrum.

    Its grid is its own, so that a record's length and sampling rate do not change it.
    """
    top = 16 * curve.band[1]
    grid = np.linspace(0, top, _PHASE_GRID + 1)
    cepstrum = np.fft.irfft(np.log(np.interp(grid, curve.frequencies, curve.magnitude)))
    cepstrum[1:_PHASE_GRID] *= 2
    cepstrum[_PHASE_GRID + 1 :] = 0
    return np.asarray(np.interp(frequencies, grid, np.fft.rfft(cepstrum).imag))


def phase_line(curve: CalibrationCurve) -> tuple[float, float]:
    """Give the straight line through a measured phase: its value at 0 Hz, and its slope, which is a delay."""
    assert curve.phase is not None
    if len(curve.phase) < 2:
        return float(curve.phase[0]), 0.0
    slope, intercept = np.polyfit(curve.frequencies / curve.band[1], curve.phase, 1)
    return float(intercept), float(slope / curve.band[1])


def response(curve: CalibrationCurve, frequencies: Array, *, minimum: bool) -> Complexes:
    """Give the complex sensitivity in V/Pa. Beyond the calibration it is held, but for its delay, which goes on."""
    magnitude = np.interp(frequencies, curve.frequencies, curve.magnitude)
    if minimum or curve.phase is None:
        inverts = curve.inverts if curve.phase is None else np.cos(phase_line(curve)[0]) < 0
        return np.asarray(magnitude * np.exp(1j * minimum_phase(curve, frequencies)) * (-1 if inverts else 1))
    # A phase held with its delay in it would shift the highest harmonics against the rest of the pulse.
    slope = phase_line(curve)[1]
    phase = np.interp(frequencies, curve.frequencies, curve.phase - slope * curve.frequencies) + slope * frequencies
    return np.asarray(magnitude * np.exp(1j * phase))


def low_pass(frequencies: Array, corner: float | None) -> Complexes:
    """PTB's filter, (1 + j f / (1.555 corner))^-2, with its delay at low frequencies removed."""
    x = frequencies / (_CORNER * corner) if corner else np.zeros_like(frequencies)
    return np.asarray(np.exp(2j * x) / (1 + 1j * x) ** 2)


@dataclass(frozen=True)
class Deconvolution:
    """A record, taken as one period of a repeated signal, and what it is divided by. `curve` is cut to the band."""

    record: Waveform
    curve: CalibrationCurve
    minimum: bool
    lowpass: float | None

    @property
    def frequencies(self) -> Array:
        return np.asarray(np.fft.rfftfreq(len(self.record.volts), self.record.dt), dtype=float)

    def spectrum(self) -> Complexes:
        volts, frequencies = self.record.volts, self.frequencies
        sensitivity = response(self.curve, frequencies, minimum=self.minimum)
        return np.asarray(np.fft.rfft(volts - volts.mean()) / sensitivity * low_pass(frequencies, self.lowpass))

    def pressure(self, spectrum: Complexes | None = None) -> Array:
        """Give the pressure in Pa at the record's times, or that of a changed spectrum."""
        return np.fft.irfft(self.spectrum() if spectrum is None else spectrum, len(self.record.volts))
