"""The pressure of a pulse from a hydrophone's capture, by deconvolution."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ... import units
from ...errors import InputError, SignalError
from ..calibration_curve import Array, CalibrationCurve
from ..captured import captures, record_of
from ..figures import Chart, Display, Series
from ..method import Findings, Measurement, Method, Option
from ..run import Run
from ..signals.deconvolution import Deconvolution, within
from ..signals.thinning import thinned
from ..signals.waveform import Waveform
from ..tank.pulse_errors import PulseErrors
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Values

FEWEST_SAMPLES, MOST_SAMPLES = 50, 1_000_000
READ_ONCE = ("calibration", "preamplifier", "connector_capacitance", "channel")  # They decide what the run holds.
_LEAST_PEAK = 10  # Times the noise.
_PHASES_AGREE = 0.05
_MOSTLY_IN_BAND = 0.03
_LITTLE_NOISE = 0.02
_RANGE = re.compile(r"\s*(?:,|;|:|\.\.|\bto\b|(?<=[^\seE,;:.])\s*-)\s*")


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
    deconvolution = _deconvolution(run, settings)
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
    deconvolution = _deconvolution(run, settings)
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


def _deconvolution(run: Run, settings: Mapping[str, Any]) -> Deconvolution:
    for key in READ_ONCE:
        if settings[key] != run.start["settings"].get(key, METHOD.options[key].default):
            raise InputError(f"{key} was fixed when this run was stored. Evaluate the capture again to change it.")
    curve = CalibrationCurve.from_dict(run.start["calibration"])
    if settings["phase"] == "measured" and curve.phase is None:
        raise InputError("phase=measured: the calibration has no phase. Use phase=minimum.")
    if settings["band"] != "calibrated":
        curve = within(curve, _range("band", settings["band"], "Hz"))
    record = _record(run, settings)
    if 0.5 / record.dt <= curve.band[0]:
        raise InputError(
            f"{run.start['source']['file']} has a sample every {units.show(record.dt, 's')}, too few for a "
            f"calibration that begins at {units.show(curve.band[0], 'Hz')}. Check its unit of time."
        )
    minimum = settings["phase"] == "minimum" or curve.phase is None
    return Deconvolution(record, curve, minimum, _lowpass(settings["lowpass"], curve))


def _record(run: Run, settings: Mapping[str, Any]) -> Waveform:
    row = next(captures(run))
    record, kept = record_of(row), slice(0, None)
    if settings["window"] != "all":
        kept = slice(*map(record.index, _range("window", settings["window"], "s")))
    volts = record.volts[kept]
    if not FEWEST_SAMPLES <= len(volts) <= MOST_SAMPLES:
        first, last = (units.show(record.t0 + record.dt * at, "s") for at in (0, len(record.volts) - 1))
        raise InputError(
            f"{row['file']} gives {len(volts):,} samples, where {FEWEST_SAMPLES} to {MOST_SAMPLES:,} are needed. "
            f"Choose them with window=START,STOP, between {first} and {last}."
        )
    if settings["clipping"] == "refuse" and np.any(row["clipped"][kept]):
        raise SignalError(
            f"{row['file']} is clipped, so its peaks would read low. Capture it on a wider range. "
            "If `sonocal inspect --plot` shows that it is not, set clipping=ignore."
        )
    if abs(settings["extra_gain"]) < 1e-6:
        raise InputError("extra_gain cannot be 0.")
    return Waveform(volts / settings["extra_gain"], record.t0 + record.dt * kept.start, record.dt)


def _range(key: str, given: Any, unit: str) -> tuple[float, float]:
    """Read "1MHz,60MHz", "1-60 MHz" or a pair of numbers."""
    ends = list(given) if isinstance(given, list | tuple) else _RANGE.split(str(given)[:200], maxsplit=1)
    try:
        if len(ends) != 2:
            raise InputError(f"Give its two ends, such as {'1MHz,20MHz' if unit == 'Hz' else '10us,15us'}.")
        if isinstance(ends[0], str) and not units.split(ends[0])[1]:
            ends[0] += units.split(str(ends[1]))[1]
        low, high = (units.quantity(end, unit) for end in ends)
        if not low < high:
            raise InputError("Its first end must be below its second.")
    except InputError as error:
        raise InputError(f"{key}={given}: {error}") from None
    return low, high


def _lowpass(given: Any, curve: CalibrationCurve) -> float | None:
    if given in (None, "none"):
        return None
    try:
        if (corner := units.quantity(given, "Hz")) <= curve.band[0]:
            raise InputError("It must be above the start of the band. Write it with its unit, such as 100MHz.")
    except InputError as error:
        raise InputError(f"lowpass={given}: {error}") from None
    return corner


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


METHOD = Method(
    "Pulse pressure by deconvolution",
    analyse,
    VARIABLES,
    {
        "calibration": Option("none"),
        "preamplifier": Option("none"),
        "connector_capacitance": Option(0.0, unit="F", bounds=(0, 1e-7)),
        "channel": Option("only"),
        "phase": Option("auto", choices=("auto", "measured", "minimum")),
        "band": Option("calibrated"),
        "lowpass": Option("none"),
        "window": Option("all"),
        "extra_gain": Option(1.0, unit="", bounds=(-1e6, 1e6)),
        "clipping": Option("refuse", choices=("refuse", "ignore")),
    },
)
