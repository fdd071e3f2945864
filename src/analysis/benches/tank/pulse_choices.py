"""The band, the filter and the phase of a deconvolution, where the user sets none."""

import math
from dataclasses import replace

import numpy as np
import scipy

from ...signals.deconvolution import Deconvolution, low_pass
from ...signals.pulse_parameters import pulse_duration, working_frequency
from .calibration_curve import CalibrationCurve

# What the budget allows a sensitivity that is held beyond the band: a limit of 3 dB, as a standard uncertainty.
WORST_U = math.log(2) / 2 / math.sqrt(3)
_NEIGHBOURS = 5  # One poor row among good ones does not end the band.
_LEAST_CORNER = 6.4  # Times the working frequency, of which the filter then takes 1 %.
_LEAST_RINGING = 0.01


def trusted_band(curve: CalibrationCurve) -> tuple[float, float]:
    """Give the stretch around the best-known frequency in which the calibration tells more than holding it would."""
    if curve.relative_u is None:
        return curve.band
    u = scipy.ndimage.median_filter(curve.relative_u, _NEIGHBOURS, mode="nearest")
    best, poor = int(u.argmin()), np.flatnonzero(u > WORST_U)
    if u[best] > WORST_U:
        return curve.band
    first, last = poor[poor < best].max(initial=-1) + 1, poor[poor > best].min(initial=len(u)) - 1
    return float(curve.frequencies[first]), float(curve.frequencies[last])


def chosen_lowpass(unfiltered: Deconvolution, whole: CalibrationCurve) -> tuple[float | None, str]:
    """Give the filter's corner and the reason for it. `whole` is the calibration before it was cut to the band."""
    pressure, dt = unfiltered.pressure(), unfiltered.record.dt
    corners = {_against_noise(unfiltered, pulse_duration(pressure, dt)): "A higher one adds more noise than pulse"}
    if (top := trusted_band(whole)[1]) < whole.band[1]:
        corners[top] = "Above it the calibration is too uncertain"
    if (corner := min(corners)) == math.inf:
        return None, "Neither the noise nor the calibration calls for one"
    if corner < (least := _LEAST_CORNER * working_frequency(pressure, dt)):
        return float(f"{least:.3g}"), "A lower one takes over 1 % at the working frequency"
    return float(f"{corner:.3g}"), corners[corner]


def _against_noise(unfiltered: Deconvolution, duration: float) -> float:
    """Give the corner with the least mean square error during the pulse, which is infinite for a clean record."""
    record, frequencies, curve = unfiltered.record, unfiltered.frequencies, unfiltered.curve
    count = len(record.volts)
    # A pulse raises both estimates of the noise, so the lower is the better.
    quietest = count * min(stretch.var() for stretch in np.array_split(record.volts, 10))
    floor = np.median(np.abs(np.fft.rfft(record.volts)) ** 2) / math.log(2)
    noise = min(quietest, floor) / np.interp(frequencies, curve.frequencies, curve.magnitude) ** 2
    pulse, during = np.abs(unfiltered.spectrum()) ** 2 - noise, duration / (count * record.dt)
    pulse = np.where(pulse > noise * math.log(count), pulse, 0)  # Noise alone reaches that high in one line.

    def error(corner: float) -> float:
        gain = low_pass(frequencies, corner)
        return float(pulse @ np.abs(1 - gain) ** 2 + during * noise @ np.abs(gain) ** 2)

    return min([math.inf, *(frequencies[-1] * 2 ** -np.arange(0, 10, 0.25)).tolist()], key=error)


def chosen_phase(measured: Deconvolution) -> tuple[bool, str]:
    """Say whether to take the minimum phase, and why.

    A pulse's highest harmonics meet at its crest and leave its trough smooth. An error in their phase makes them ring
    beside the shock, which deepens the trough. So the phases are judged by how much the band's top adds to the trough.
    """
    curve, dt = measured.curve, measured.record.dt
    if curve.phase is None:
        return True, "The calibration has no phase"
    smooth = min(curve.band[1], measured.lowpass or math.inf) / 2

    def ringing(of: Deconvolution) -> float:
        return float(1 - replace(of, lowpass=smooth).pressure().min() / of.pressure().min())

    excess, allowed = ringing(measured) - ringing(replace(measured, minimum=True)), _LEAST_RINGING
    if curve.relative_u is not None:
        frequency = working_frequency(measured.pressure(), dt)
        allowed = max(allowed, float(np.interp(frequency, curve.frequencies, curve.relative_u)))
    if excess > allowed:
        return True, f"The measured phase rings, which deepens the trough by {100 * excess:.0f} %"
    return False, "It adds no ringing to the trough beyond the calibration's uncertainty"
