"""The pressure of a pulse from a hydrophone's capture, by deconvolution."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ... import units
from ...errors import SignalError
from ..benches.tank.pulse_errors import PulseErrors
from ..benches.tank.pulse_settings import OPTIONS, deconvolution_of
from ..figures import Chart, Display, Series
from ..method import Findings, Measurement, Method
from ..run import Run
from ..signals.deconvolution import Deconvolution
from ..signals.thinning import thinned
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Array, Values

_LEAST_PEAK = 10  # Times the noise.
_PHASES_AGREE = 0.05
_MOSTLY_IN_BAND = 0.03
_LITTLE_NOISE = 0.02


def scale(
    scope_gain: Values,
    calibration_magnitude: Values,
    calibration_phase: Values,
    beyond_band: Values,
    filtering: Values,
    sampling: Values,
    noise: Values,
) -> Values:
    """Each is 1, with the uncertainty that it gives the pressure's amplitude."""
    return calibration_phase * beyond_band * filtering * sampling * noise / (scope_gain * calibration_magnitude)


def peak_pressure(deconvolved: Values, scale: Values) -> Values:
    return deconvolved * scale


def pulse_integral(deconvolved: Values, scale: Values) -> Values:
    return deconvolved * scale**2


_FACTORS = "scope_gain calibration_magnitude calibration_phase beyond_band filtering sampling noise"
VARIABLES = tuple(Variable(name, default=1.0, bounds=(0.5, 2)) for name in _FACTORS.split())
_SHARED = (*VARIABLES, Variable("scale", formula=scale))
PEAK = Model(peak_pressure, (Variable("deconvolved", "Pa", exact=True, bounds=(-math.inf, math.inf)), *_SHARED))
INTEGRAL = Model(pulse_integral, (Variable("deconvolved", "Pa2 s", exact=True), *_SHARED))


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    deconvolution = deconvolution_of(run, settings)
    errors, name = PulseErrors(deconvolution), run.start["source"]["file"]
    if not np.abs(errors.pressure).max() > _LEAST_PEAK * errors.noise_level():
        raise SignalError(f"{name} holds no pulse that stands out of its noise. Check the channel and the window.")
    moves = _moves(run, deconvolution, errors)
    times = deconvolution.record.times
    details = {"band": list(deconvolution.curve.band), "phase": "minimum" if deconvolution.minimum else "measured"}
    peak, integral = ("Pa", PEAK, Display("MPa", 1e6), 1), ("Pa2 s", INTEGRAL, Display("MPa2 us", 1e6), 2)
    if np.abs(errors.pressure).max() < 1e5:
        peak, integral = ("Pa", PEAK, Display("kPa", 1e3), 1), ("Pa2 s", INTEGRAL, Display("kPa2 us", 1.0), 2)
    points: tuple[tuple[str, str, Model, Display, int, dict[str, float]], ...] = (
        ("peak_positive_pressure", *peak, {"time": float(times[errors.pressure.argmax()])}),
        ("peak_negative_pressure", *peak, {"time": float(times[errors.pressure.argmin()])}),
        ("pulse_integral", *integral, {}),
    )
    findings = Findings(charts=_charts(deconvolution, errors.pressure, peak[2]))
    for index, (quantity, unit, model, display, power, more) in enumerate(points):
        value = float(errors.values[index])
        inputs = {"deconvolved": Input(value)}
        for factor, (influence, move) in moves.items():
            inputs[factor] = Input(1.0, (Term(influence, float(move[index]) / value / power),))
        findings.measurements.append(
            Measurement(quantity, unit, model, inputs, display=display, details=details | more, where=name)
        )
    findings.warnings += _doubts(name, errors, settings)
    if deconvolution.curve.phase is not None:
        findings.warnings += _other_phase(deconvolution, errors.values[:2])
    return findings


def _doubts(name: str, errors: PulseErrors, settings: Mapping[str, Any]) -> Iterator[str]:
    if not errors.is_whole:
        yield (
            f"{name} does not begin and end in quiet. "
            "The integral is that of the record, and peaks near its ends may be false."
        )
    if (noise := errors.noise_level() ** 2 / np.mean(errors.pressure**2)) > _LITTLE_NOISE:
        yield f"Noise makes about {100 * noise:.0f} % of the pulse integral. Set a window that holds the pulse alone."
    if errors.share_beyond > _MOSTLY_IN_BAND:
        yield (
            f"{100 * errors.share_beyond:.0f} % of the pulse integral lies beyond the band, where the sensitivity is "
            "assumed. U does not allow for a resonance there."
        )
    if settings["clipping"] == "ignore":
        yield f"clipping=ignore: if {name} is clipped, its peaks read low."


def _other_phase(deconvolution: Deconvolution, peaks: Array) -> list[str]:
    """A hydrophone has the minimum phase, or nearly. If the two phases disagree, one of them is wrong."""
    other = replace(deconvolution, minimum=not deconvolution.minimum).pressure()
    if np.abs([other.max(), other.min()] / peaks - 1).max() < _PHASES_AGREE:
        return []
    name = "measured" if deconvolution.minimum else "minimum"
    high, low = (units.show(peak, "Pa", 3) for peak in (other.max(), other.min()))
    return [f"phase={name} gives peaks of {high} and {low}. U does not allow for the choice of phase."]


def waveform(run: Run, settings: Mapping[str, Any]) -> dict[str, Array]:
    """Give the whole pressure waveform, as columns."""
    deconvolution = deconvolution_of(run, settings)
    return {"time (s)": deconvolution.record.times, "pressure (Pa)": deconvolution.pressure()}


def _moves(run: Run, deconvolution: Deconvolution, errors: PulseErrors) -> dict[str, tuple[Influence, Array]]:
    """Give each factor's influence, and how far one standard uncertainty of it moves the three parameters."""
    curve = deconvolution.curve
    calibration = " and ".join(f"{source['file']} ({source['sha256'][:8]})" for source in curve.sources)

    def limit(what: str, move: Array) -> tuple[Influence, Array]:
        return Influence(f"{what} in run {run.uid}", "rectangular"), move / math.sqrt(3)

    moves = {
        "beyond_band": limit("sensitivity beyond the band", errors.beyond_band()),
        "filtering": limit("low-pass filter", errors.filtering()),
        "sampling": limit("peaks between samples", errors.sampling()),
        "noise": (Influence(f"noise in run {run.uid}"), errors.noise()),
    }
    if curve.relative_u is not None:
        # The model divides by this factor.
        moves["calibration_magnitude"] = Influence(f"magnitude in {calibration}"), -errors.magnitude(curve.relative_u)
    if not deconvolution.minimum and curve.phase is not None and curve.phase_u is not None:
        moves["calibration_phase"] = Influence(f"phase in {calibration}"), errors.phase(curve.phase, curve.phase_u)
    return moves


def _charts(deconvolution: Deconvolution, pressure: Array, display: Display) -> list[Chart]:
    kept = thinned(pressure)
    times = np.round(deconvolution.record.times[kept] * 1e6, 7).tolist()
    wave = Series("", times, (pressure[kept] / display.size).tolist())
    low, high = deconvolution.curve.band
    frequencies = deconvolution.frequencies
    shown = (frequencies > 0) & (frequencies <= max(2 * high, frequencies[1]))
    levels = []
    for label, samples in (("Voltage", deconvolution.record.volts), ("Pressure", pressure)):
        size = np.abs(np.fft.rfft(samples))[shown]
        level = 20 * np.log10(np.maximum(size / max(size.max(), 1e-300), 1e-5))
        kept = thinned(level, 1000)
        levels.append(Series(label, (frequencies[shown][kept] / 1e6).tolist(), np.round(level[kept], 2).tolist()))
    marks = {"band from": low / 1e6, "to": high / 1e6}
    return [
        Chart("The pressure waveform", "Time (us)", f"Pressure ({display.unit})", [wave]),
        Chart("Spectra", "Frequency (MHz)", "Level below the peak (dB)", levels, marks),
    ]


METHOD = Method("Pulse pressure by deconvolution", analyse, VARIABLES, OPTIONS)
