"""The pressure of a pulse from a hydrophone's capture, by deconvolution."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ... import units
from ...errors import InputError
from ..benches.tank import pulse_errors as parameter
from ..benches.tank.field.quantities import MW_PER_CM2, W_PER_CM2
from ..benches.tank.pulse_budget import PulseBudget
from ..benches.tank.pulse_display import charts
from ..benches.tank.pulse_errors import PulseErrors
from ..benches.tank.pulse_inputs import FORMAT, conditions_of, signal_chain
from ..benches.tank.pulse_settings import OPTIONS, deconvolution_of, no_pulse
from ..figures import Display, Listing
from ..method import Findings, Measurement, Method
from ..physics import water
from ..run import Run
from ..signals.deconvolution import Deconvolution
from ..signals.pulse_parameters import derating, mechanical_index
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Formula, Model, Variable
from ..values import Array, Values

_LEAST_PEAK = 10  # Times the noise.
_PHASES_AGREE = 0.05
_MOSTLY_IN_BAND = 0.03
_LITTLE_NOISE = 0.02
_ONE_PULSE = 0.01  # Of the integral, which other pulses may hold.
_FEWEST_IN_A_CYCLE = 10  # Samples. With fewer, a sine's peak may read 5 % low.
_ROOM, _ROOM_LIMIT = 22.0, 4.0  # The water's temperature in degC, where none is given.
_TIMEBASE_LIMIT = 1e-4


def scale(
    scope_gain: Values,
    calibration_magnitude: Values,
    calibration_phase: Values,
    beyond_band: Values,
    filtering: Values,
    sampling: Values,
    noise: Values,
    signal_chain: Values = 1.0,
    interpolation: Values = 1.0,
    repeatability: Values = 1.0,
) -> Values:
    """Each is 1, with the uncertainty that it gives the pressure's amplitude."""
    volts_per_pascal = scope_gain * signal_chain * calibration_magnitude * interpolation
    return calibration_phase * beyond_band * filtering * sampling * noise * repeatability / volts_per_pascal


def peak_pressure(deconvolved: Values, scale: Values) -> Values:
    return deconvolved * scale


def pulse_integral(deconvolved: Values, scale: Values) -> Values:
    return deconvolved * scale**2


def intensity(deconvolved: Values, scale: Values, impedance: Values) -> Values:
    """Of a plane wave. `deconvolved` is the pulse integral over the duration, or the integral itself for one pulse."""
    return deconvolved * scale**2 / impedance


_FACTORS = "scope_gain calibration_magnitude calibration_phase beyond_band filtering sampling noise"
_OF_STORED_RUNS = ("signal_chain", "interpolation", "repeatability")
_CONDITIONS = (
    Variable("distance", "m", bounds=(0, 2)),
    Variable("repetition_rate", "Hz", exact=True),
    Variable("water_temperature", "degC", bounds=water.TEMPERATURES),
    Variable("impedance", "Pa s/m", lambda density, sound_speed: density * sound_speed, bounds=(5e5, 5e6)),
    Variable("timebase", default=1.0, bounds=(0.5, 2)),
)
VARIABLES = (
    *(Variable(name, default=1.0, bounds=(0.5, 2)) for name in _FACTORS.split()),
    *(Variable(name, default=1.0, exact=True, bounds=(0.5, 2)) for name in _OF_STORED_RUNS),
    *_CONDITIONS,
)
_SHARED = (
    *VARIABLES,
    Variable("scale", formula=scale),
    Variable("sound_speed", "m/s", water.sound_speed),
    Variable("density", "kg/m3", water.density, formula_limit=0.001),
    Variable("read_duration", "s"),
    Variable("read_frequency", "Hz"),
    Variable("working_frequency", "Hz", lambda read_frequency, timebase: read_frequency / timebase),
    Variable("derating", "", lambda working_frequency, distance: derating(working_frequency, distance)),
    Variable("pressure", "Pa", peak_pressure, bounds=(-math.inf, math.inf)),
    Variable("pulse_average", "W/m2", intensity),
    Variable("energy_density", "J/m2", intensity),
)


def _model(function: Formula, unit: str = "Pa") -> Model:
    """`unit` is that of the parameter of the deconvolved record that the model begins from."""
    return Model(function, (Variable("deconvolved", unit, exact=True, bounds=(-math.inf, math.inf)), *_SHARED))


PEAK = _model(peak_pressure)
INTEGRAL = _model(pulse_integral, "Pa2 s")
DURATION = _model(lambda read_duration, timebase: read_duration * timebase)
FREQUENCY = _model(lambda working_frequency: working_frequency)
PULSE_AVERAGE = _model(intensity, "Pa2")
TEMPORAL_AVERAGE = _model(lambda energy_density, repetition_rate: energy_density * repetition_rate, "Pa2 s")
DERATED_PEAK = _model(lambda pressure, derating: pressure * derating)
DERATED_PULSE_AVERAGE = _model(lambda pulse_average, derating: pulse_average * derating**2, "Pa2")
DERATED_TEMPORAL_AVERAGE = _model(
    lambda energy_density, repetition_rate, derating: energy_density * repetition_rate * derating**2, "Pa2 s"
)
INDEX = _model(lambda pressure, derating, working_frequency: mechanical_index(pressure * derating, working_frequency))

_POSITIVE, _NEGATIVE, _SQUARES = parameter.POSITIVE, parameter.NEGATIVE, parameter.INTEGRAL
# Each quantity's unit and model, the parameter whose factors it takes, and the conditions without which it is left out.
_QUANTITIES: dict[str, tuple[str, Model, int, set[str]]] = {
    "peak_positive_pressure": ("Pa", PEAK, _POSITIVE, set()),
    "peak_negative_pressure": ("Pa", PEAK, _NEGATIVE, set()),
    "pulse_integral": ("Pa2 s", INTEGRAL, _SQUARES, set()),
    "pulse_duration": ("s", DURATION, _SQUARES, set()),
    "working_frequency": ("Hz", FREQUENCY, _SQUARES, set()),
    "pulse_average_intensity": ("W/m2", PULSE_AVERAGE, parameter.MEAN_SQUARE, set()),
    "temporal_average_intensity": ("W/m2", TEMPORAL_AVERAGE, _SQUARES, {"repetition_rate"}),
    "derated_peak_positive_pressure": ("Pa", DERATED_PEAK, _POSITIVE, {"distance"}),
    "derated_peak_negative_pressure": ("Pa", DERATED_PEAK, _NEGATIVE, {"distance"}),
    "derated_pulse_average_intensity": ("W/m2", DERATED_PULSE_AVERAGE, parameter.MEAN_SQUARE, {"distance"}),
    "derated_temporal_average_intensity": ("W/m2", DERATED_TEMPORAL_AVERAGE, _SQUARES, {"distance", "repetition_rate"}),
    "mechanical_index": ("", INDEX, _NEGATIVE, {"distance"}),
}


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    deconvolution, reasons = deconvolution_of(run, settings)
    errors, name = PulseErrors(deconvolution), run.start["source"]["file"]
    if not (greatest := np.abs(errors.pressure).max()) > _LEAST_PEAK * errors.noise_level():
        raise no_pulse(name)
    budget, conditions = PulseBudget(run, deconvolution, errors), _conditions(run)
    if "repetition_rate" in conditions:
        _check_rate(conditions["repetition_rate"].value or 0.0, float(errors.values[parameter.DURATION]))
    phase = "minimum" if deconvolution.minimum else "measured"
    details = {"band": list(deconvolution.curve.band), "phase": phase, "lowpass": deconvolution.lowpass}
    times = deconvolution.record.times[[errors.pressure.argmax(), errors.pressure.argmin()]].tolist()
    displays = _displays(greatest)
    findings = Findings(charts=charts(deconvolution, errors.pressure, displays["Pa"]))
    # A run of the first release keeps that release's three results, so that its certificates verify.
    for quantity, (unit, model, read, needs) in list(_QUANTITIES.items())[: None if FORMAT in run.start else 3]:
        if needs <= conditions.keys():
            inputs = conditions | budget.timing() | budget.amplitude(read)
            more: dict[str, Any] = {"time": times[read]} if model is PEAK else {}
            more |= {"distance": conditions["distance"].value} if "distance" in needs else {}
            display = MW_PER_CM2 if "repetition_rate" in needs else displays[unit]
            findings.measurements.append(
                Measurement(quantity, unit, model, inputs, display=display, details=details | more, where=name)
            )
    findings.warnings += _doubts(name, deconvolution, errors, settings)
    if deconvolution.curve.phase is not None:
        findings.warnings += _other_phase(deconvolution, errors.values[:2])
    if FORMAT in run.start:
        findings.listings.append(_how(run, deconvolution, reasons))
    return findings


def _check_rate(rate: float, duration: float) -> None:
    # A steady burst's duration is its whole length, and a shaped pulse's is less.
    if rate * duration > 1.25:
        raise InputError(
            f"repetition_rate={units.show(rate, 'Hz')}: a pulse of {units.show(duration, 's', 3)} is too long for it. "
            "Check the unit, or set a window that holds one pulse."
        )


def _displays(greatest: float) -> dict[str, Display]:
    small = greatest < 1e5
    return {
        "Pa": Display("kPa", 1e3) if small else Display("MPa", 1e6),
        "Pa2 s": Display("kPa2 us", 1.0) if small else Display("MPa2 us", 1e6),
        "s": Display("us", 1e-6),
        "Hz": Display("MHz", 1e6),
        "W/m2": MW_PER_CM2 if small else W_PER_CM2,
        "": Display(""),
    }


def _conditions(run: Run) -> dict[str, Input]:
    """Give the inputs that are not read from the record: as they were set, else from its own run, else assumed."""
    supplied = {each.name: Input(run.supplied[each.name]) for each in _CONDITIONS if each.name in run.supplied}
    if FORMAT not in run.start:
        if supplied:
            raise InputError(
                f"Run {run.uid[:8]} is of the first release, and keeps its three results. For those that need "
                f"{', '.join(supplied)}, make a new run of it: sonocal evaluate pressure {run.uid[:8]}."
            )
        return {}

    def assumed(name: str, value: float, limit: float) -> Input:
        influence = Influence(f"assumed {name} in run {run.uid}", "rectangular")
        return Input(value, (Term(influence, limit / math.sqrt(3)),))

    known = {
        "water_temperature": assumed("water temperature", _ROOM, _ROOM_LIMIT),
        "timebase": assumed("timebase", 1.0, _TIMEBASE_LIMIT),
        "signal_chain": replace(signal_chain(run), value=1.0),
    }
    return known | conditions_of(run) | supplied


def _how(run: Run, deconvolution: Deconvolution, reasons: Mapping[str, str]) -> Listing:
    used = {
        "band": " to ".join(units.show(end, "Hz") for end in deconvolution.curve.band),
        "lowpass": units.show(deconvolution.lowpass, "Hz") if deconvolution.lowpass else "none",
        "phase": "minimum" if deconvolution.minimum else "measured",
    }
    rows: list[list[str | float]] = [[key, value, reasons.get(key, "As set")] for key, value in used.items()]
    if (gain := signal_chain(run).value or 1.0) != 1:
        rows.append(["gain before the oscilloscope", f"{gain:.5g}", "From the capture's run"])
    own, conditions = conditions_of(run), _conditions(run)
    for each in _CONDITIONS:
        if each.name in conditions and each.name != "timebase":
            source = "From the capture's run" if each.name in own else f"Assumed, within {_ROOM_LIMIT:g} K"
            value = units.show(conditions[each.name].value or 0.0, each.unit, 4)
            if each.name != "water_temperature" or "impedance" not in conditions:
                rows.append([each.name, value, "As set" if each.name in run.supplied else source])
    return Listing("How it was evaluated", ["Setting", "Value", "Why"], rows)


def _doubts(name: str, deconvolution: Deconvolution, errors: PulseErrors, settings: Mapping[str, Any]) -> Iterator[str]:
    record, frequency = deconvolution.record, float(errors.values[parameter.FREQUENCY])
    main, others = errors.main_pulse()
    if others > _ONE_PULSE:
        start, stop = (f"{1e6 * time:.9g}us" for time in np.round(record.times[main][[0, -1]], 10))
        yield (
            f"{name} holds more than one pulse, and the integral, the duration and the intensities take in all. If the "
            f"weaker ({100 * others:.0f} % of the integral) are echoes, pickup or repeats, set window={start},{stop}."
        )
    if frequency < 0.8 * deconvolution.curve.band[0]:
        yield (
            f"The working frequency, {units.show(frequency, 'Hz', 3)}, is well below the band. If it is that of hum or "
            "a drifting baseline, the derated values and the index are false too: set a window around the pulse."
        )
    if (samples := 1 / (frequency * record.dt)) < _FEWEST_IN_A_CYCLE:
        yield f"{name} has {samples:.1f} samples a cycle, so its peaks may read low and any harmonics are lost."
    if not errors.is_whole:
        yield (
            f"{name} does not begin and end in quiet. "
            "The integral and the duration are those of the record, and peaks near its ends may be false."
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
    deconvolution, _ = deconvolution_of(run, settings)
    return {"time (s)": deconvolution.record.times, "pressure (Pa)": deconvolution.pressure()}


METHOD = Method("Pulse pressure by deconvolution", analyse, VARIABLES, OPTIONS)
