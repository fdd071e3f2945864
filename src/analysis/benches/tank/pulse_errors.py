"""How far each source of error moves a deconvolved pulse's parameters, found by deconvolving it again."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...signals.deconvolution import Deconvolution, low_pass, response
from ...signals.pulse_parameters import pulse_duration, pulse_integral, working_frequency
from ...values import Array, Complexes
from .calibration_curve import CalibrationCurve

_STEP = 0.01  # Of a standard uncertainty, for a derivative.
_LEAST_SLOPE = math.log(2) / 2  # 3 dB an octave.
_STRETCHES = 10
_QUIET = 0.1  # Of the peak.
_QUIET_CYCLES = 2  # So long a silence parts two pulses.
_BETWEEN_SAMPLES = 8
_DRAWS, _ROUGH_DRAWS = 12, 32

POSITIVE, NEGATIVE, INTEGRAL, MEAN_SQUARE, DURATION, FREQUENCY = range(6)
POWERS = np.array([1, 1, 2, 2, 0, 0])  # Each parameter goes as this power of the amplitude.


def parameters(pressure: Array, dt: float) -> Array:
    """The greatest and least pressure, the integral of its square, that over the duration, and the timing."""
    integral, duration = pulse_integral(pressure, dt), pulse_duration(pressure, dt)
    return np.array(
        [pressure.max(), pressure.min(), integral, integral / duration, duration, working_frequency(pressure, dt)]
    )


class PulseErrors:
    """The effects of each source of error on a deconvolved pulse's parameters.

    Each method gives an array like that of `parameters`, in the same units.
    """

    def __init__(self, deconvolution: Deconvolution) -> None:
        self._of = deconvolution
        self._dt = deconvolution.record.dt
        self._spectrum = deconvolution.spectrum()
        self.pressure = deconvolution.pressure(self._spectrum)
        self.values = parameters(self.pressure, self._dt)

    def _moved(self, spectrum: Complexes) -> Array:
        return parameters(self._of.pressure(spectrum), self._dt) - self.values

    def magnitude(self, relative_u: Array) -> Array:
        """A standard uncertainty, with its sign. A minimum phase moves with the magnitude."""
        curve = self._of.curve
        smooth = self._by_octaves(lambda part: replace(curve, magnitude=curve.magnitude * np.exp(part * relative_u)))
        return self._or_by_rows(smooth, relative_u)

    def phase(self, phase: Array, phase_u: Array) -> Array:
        """A standard uncertainty, with its sign."""
        smooth = self._by_octaves(lambda part: replace(self._of.curve, phase=phase + part * phase_u))
        return self._or_by_rows(smooth, np.asarray(1j * phase_u))

    def _or_by_rows(self, smooth: Array, u: Array | Complexes) -> Array:
        """Errors that differ from row to row average out of a peak, but move the -3 dB points and make echoes.

        So whatever rests on the timing takes their effect, from seeded draws, where that is the larger. `u` is that
        of the sensitivity's logarithm.
        """
        random, rows, moves = np.random.default_rng(0), self._of.curve.frequencies, []
        for _ in range(_ROUGH_DRAWS):
            error = np.interp(self._of.frequencies, rows, random.standard_normal(len(rows)) * u)
            if self._of.minimum:
                # The phase follows the magnitude, so that every echo comes after the pulse.
                echoes = np.fft.irfft(error, len(self.pressure))
                error = np.fft.rfft(echoes * (1 + np.sign(np.fft.fftfreq(len(echoes)))))
            moves.append(self._moved(self._spectrum * np.exp(-error)))
        rough = np.sqrt(np.mean(np.square(moves), axis=0)) * (np.arange(len(smooth)) >= MEAN_SQUARE)
        return np.asarray(np.copysign(np.maximum(np.abs(smooth), rough), smooth))

    def along(self, name: str, change: Array) -> Array:
        """The effect, with its sign, of that change in the calibration's "magnitude" or "phase"."""
        curve = replace(self._of.curve, **{name: getattr(self._of.curve, name) + _STEP * change})
        return self._moved(replace(self._of, curve=curve).spectrum()) / _STEP

    def _by_octaves(self, changed: Callable[[Array], CalibrationCurve]) -> Array:
        """Files state no correlations. Take the larger of an error common to the band, and one for each octave."""
        octaves = np.log2(self._of.curve.frequencies / self._of.curve.band[0])
        octaves *= min(1, 16 / max(octaves[-1], 1))
        parts = (np.maximum(0, 1 - np.abs(octaves - centre)) for centre in range(math.ceil(octaves[-1]) + 1))
        moves = np.array([self._moved(replace(self._of, curve=changed(_STEP * p)).spectrum()) / _STEP for p in parts])
        common = moves.sum(axis=0)
        return np.asarray(np.copysign(np.maximum(np.abs(common), np.linalg.norm(moves, axis=0)), common))

    def beyond_band(self) -> Array:
        """A limit, for a sensitivity that is not constant beyond the band, but rises or falls for two more octaves.

        It changes in each by as much as within the band's own last octave, and by 3 dB at least.
        """
        curve, sides = self._of.curve, []
        for edge, outer in zip(curve.band, (1 / 4, 4), strict=True):
            last = np.log(curve.magnitude[np.abs(np.log2(curve.frequencies / edge)) <= 1])
            frequencies = np.sort(edge * outer ** np.linspace(0, 1, 9))
            change = max(np.ptp(last), _LEAST_SLOPE) * np.abs(np.log2(frequencies / edge))
            # A measured phase stays as it is. A minimum phase follows the magnitude, within the band too.
            phase = None if self._of.minimum else np.zeros_like(change)
            ratios = (CalibrationCurve(frequencies, np.exp(sign * change), phase) for sign in (-1, 1))
            spectra = (self._spectrum / response(r, self._of.frequencies, minimum=self._of.minimum) for r in ratios)
            sides.append(np.maximum(*(np.abs(self._moved(spectrum)) for spectrum in spectra)))
        return np.asarray(np.hypot(*sides))

    def filtering(self) -> Array:
        """What the filter takes from the calibrated band."""
        frequencies = np.minimum(self._of.frequencies, self._of.curve.band[1])
        return self._moved(self._spectrum / low_pass(frequencies, self._of.lowpass))

    def sampling(self) -> Array:
        """How much further the peaks reach between the samples, and what the samples' spacing does to the timing."""
        turns = 2j * np.pi * self._of.frequencies * self._dt / _BETWEEN_SAMPLES
        shifted = [self._of.pressure(self._spectrum * np.exp(turns * step)) for step in range(_BETWEEN_SAMPLES)]
        moves = np.array([parameters(each, self._dt) for each in shifted]) - self.values
        timing = np.abs(moves[:, MEAN_SQUARE:]).max(axis=0)
        # Few samples smooth the steps of the running integral wherever they fall, which no shift shows.
        longer = pulse_duration(np.ravel(shifted, "F"), self._dt / _BETWEEN_SAMPLES) / self.values[DURATION] - 1
        timing[:2] = np.maximum(timing[:2], abs(longer) * self.values[MEAN_SQUARE:FREQUENCY])
        return np.array([moves[:, 0].max(), moves[:, 1].min(), 0.0, *timing])

    @property
    def share_beyond(self) -> float:
        """The share of the pulse integral that lies beyond the band."""
        (low, high), frequencies, power = self._of.curve.band, self._of.frequencies, np.abs(self._spectrum) ** 2
        return float(power[(frequencies < low) | (frequencies > high)].sum() / power.sum())

    @property
    def is_whole(self) -> bool:
        """Whether the record begins and ends in quiet."""
        return bool(np.abs(self._ends).max() < _QUIET * np.abs(self.pressure).max())

    @property
    def _ends(self) -> Array:
        count = max(2, len(self.pressure) // 50)
        return np.roll(self.pressure, count)[: 2 * count]

    def main_pulse(self) -> tuple[slice, float]:
        """Find the strongest pulse, with half the quiet on each side. Give also the others' share of the integral."""
        size = np.abs(self.pressure)
        loud = np.flatnonzero(size >= min(max(_QUIET / 2 * size.max(), 6 * self.noise_level()), size.max()))
        gaps = np.flatnonzero(np.diff(loud) * self._dt * self.values[FREQUENCY] > _QUIET_CYCLES)
        edges = [0, *((loud[gaps] + loud[gaps + 1]) // 2).tolist(), len(size)]
        integrals = np.add.reduceat(size[loud] ** 2, np.append(0, gaps + 1))
        main = int(integrals.argmax())
        return slice(edges[main], edges[main + 1]), float(1 - integrals[main] / integrals.sum())

    def noise(self) -> Array:
        """A standard uncertainty: the noise itself, and the bias that it gives an extreme and a sum of squares."""
        sigma, pressure = self.noise_level(), self.pressure
        rivals = [np.count_nonzero(np.abs(pressure - peak) <= 2 * sigma) for peak in self.values[:2]]
        peaks = [sigma * math.sqrt(1 + 2 * math.log(count) / 3) for count in rivals]
        integral = math.hypot(2 * sigma * math.sqrt(self.values[2] * self._dt), len(pressure) * sigma**2 * self._dt)
        return np.array([*peaks, integral, *self._with_more_noise(sigma)[MEAN_SQUARE:]])

    def _with_more_noise(self, sigma: float) -> Array:
        """The RMS of the moves when as much noise is added again. It is seeded, so that a replay gives the same."""
        frequencies, random = self._of.frequencies, np.random.default_rng(0)
        shape = low_pass(frequencies, self._of.lowpass) / response(self._of.curve, frequencies, minimum=False)
        moves = []
        for _ in range(_DRAWS):
            noise = self._of.pressure(shape * np.fft.rfft(random.standard_normal(len(self.pressure))))
            moves.append(parameters(self.pressure + (noise - noise.mean()) * sigma / noise.std(), self._dt))
        return np.asarray(np.sqrt(np.mean((moves - self.values) ** 2, axis=0)))

    def noise_level(self) -> float:
        """The RMS of the quietest tenth of the pressure. With no quiet tenth, that of the floor of the spectrum."""
        quietest = min(float(stretch.std()) for stretch in np.array_split(self.pressure, _STRETCHES))
        if quietest < _QUIET * np.abs(self.pressure).max():
            # A burst that nearly fills the record reaches into every tenth, and leaves only the ends quiet.
            ends = float(self._ends.std())
            return ends if quietest > 4 * ends and len(self._ends) >= 16 else quietest
        volts = self._of.record.volts
        power = np.median(np.abs(np.fft.rfft(volts)) ** 2) / math.log(2) / len(volts)
        impulse = replace(self._of.record, volts=np.eye(1, len(volts))[0])
        return float(math.sqrt(power) * np.linalg.norm(replace(self._of, record=impulse).pressure()))
