"""A receiver's sensitivity in a vibrating column of water, against a reference hydrophone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from ...errors import SignalError
from ..benches.underwater import readings as underwater
from ..engine.specifications import tolerance_of, value_of
from ..figures import Chart, Series
from ..method import Findings, Measurement, Method
from ..run import Row, Run, waveform
from ..signals.steady_tone import steady_tone
from ..uncertainty.inputs import Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Values

_GRAVITY = 9.80665
_EFFECTS = ("radial_non_uniformity", "interference", "loading", "directivity", "background_noise")


def sensitivity(
    reference_sensitivity: Values,
    item_voltage: Values,
    reference_voltage: Values,
    preamplifier_gain: Values,
    field_ratio: Values,
    radial_non_uniformity: Values,
    interference: Values,
    loading: Values,
    directivity: Values,
    background_noise: Values,
    repeatability: Values,
) -> Values:
    """Volts for each pascal of a plane wave in open water. `field_ratio` is the reference's field over the item's."""
    compared = reference_sensitivity * item_voltage / preamplifier_gain / reference_voltage * field_ratio
    return compared * radial_non_uniformity * interference * loading * directivity * background_noise * repeatability


def _standing_wave(frequency: Values, speed: Values, depth: Values) -> tuple[Values, Values]:
    """The pressure, and the velocity times the tube's impedance. Gravity moves the null down from the surface."""
    omega = 2 * np.pi * frequency
    phase, gravity = omega / speed * depth, _GRAVITY / (omega * speed)
    return np.sin(phase) - gravity * np.cos(phase), np.cos(phase) + gravity * np.sin(phase)


def pressure_ratio(frequency: Values, tube_sound_speed: Values, reference_depth: Values, item_depth: Values) -> Values:
    at_reference, _ = _standing_wave(frequency, tube_sound_speed, reference_depth)
    at_item, _ = _standing_wave(frequency, tube_sound_speed, item_depth)
    return np.abs(at_reference / at_item)


def velocity_ratio(
    frequency: Values, tube_sound_speed: Values, sound_speed: Values, reference_depth: Values, item_depth: Values
) -> Values:
    """The item's velocity counts as the pressure that would go with it in open water, where sound is faster."""
    pressure, _ = _standing_wave(frequency, tube_sound_speed, reference_depth)
    _, velocity = _standing_wave(frequency, tube_sound_speed, item_depth)
    return np.abs(pressure / velocity) * tube_sound_speed / sound_speed


VARIABLES = (
    *underwater.WATER_VARIABLES,
    *underwater.factors(_EFFECTS),
    Variable("reference_sensitivity", "V/Pa"),
    Variable("item_voltage", "V"),
    Variable("reference_voltage", "V"),
    Variable("tube_sound_speed", "m/s"),
    Variable("reference_depth", "m"),
    Variable("item_depth", "m"),
    Variable("field_ratio", "", pressure_ratio),
)
HYDROPHONE = Model(sensitivity, VARIABLES)
VECTOR = Model(
    sensitivity, tuple(replace(v, formula=velocity_ratio) if v.name == "field_ratio" else v for v in VARIABLES)
)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    for point in underwater.in_order(run):
        rows = run.rows(channel=point["channel"], frequency=point["frequency"])
        findings.measurements.append(_measurement(run, point, rows))
        findings.charts = findings.charts or [_chart(point, rows[0])]
    return findings


def _measurement(run: Run, point: Row, rows: Sequence[Row]) -> Measurement:
    items, item_terms = _amplitudes(run, point, rows, "item")
    references, reference_terms = _amplitudes(run, point, rows, "reference")
    ratios = [item / reference for item, reference in zip(items, references, strict=True)]
    inputs = underwater.common_inputs(run, point, rows, ratios)
    inputs |= {name: Input(1.0, (underwater.method_term(run, name),)) for name in _EFFECTS}
    inputs |= {
        "reference_sensitivity": _reference_sensitivity(run, point["frequency"]),
        "item_voltage": Input(fmean(ratios) * fmean(references), item_terms),
        "reference_voltage": Input(fmean(references), reference_terms),
        "tube_sound_speed": value_of(run, "tube", "sound_speed"),
        "reference_depth": value_of(run, "tube", "reference_depth"),
        "item_depth": value_of(run, "tube", "item_depth"),
    }
    return Measurement(
        "sensitivity",
        "V/Pa",
        VECTOR if underwater.is_vector(run) else HYDROPHONE,
        inputs,
        point["frequency"],
        run.start["item"],
        point["channel"] or None,
        underwater.DISPLAY,
        {"repeats": len(rows)},
    )


def _amplitudes(run: Run, point: Row, rows: Sequence[Row], wire: str) -> tuple[list[float], tuple[Term, ...]]:
    what = f"The {wire}'s signal at {underwater.place(point)}"
    try:
        tones = [steady_tone(waveform(row, wire), row["frequency"], harmonics=3) for row in rows]
    except SignalError as error:
        raise SignalError(f"{what} {error}") from None
    noises = [underwater.noise_term(tone.amplitude, tone.u, tone.dof, what, run) for tone in tones]
    # Among repeats the noise is already part of the scatter.
    return [tone.amplitude for tone in tones], (underwater.channel_gain(run, wire), *(noises if len(rows) == 1 else ()))


def _reference_sensitivity(run: Run, frequency: float) -> Input:
    points = run.section("reference").sections("levels")
    frequencies, levels = ([point.number(name) for point in points] for name in ("frequency", "level"))
    level = np.interp(np.log(frequency), np.log(frequencies), levels)
    calibration = tolerance_of(run, "reference", "calibration", aspect="sensitivity")
    return Input(float(underwater.DISPLAY.size * 10 ** (level / 20)), (calibration,))


def _chart(point: Row, row: Row) -> Chart:
    series = []
    for wire in ("reference", "item"):
        trace = waveform(row, wire)
        scaled = trace.volts / np.abs(trace.volts).max()
        series.append(Series(wire, np.round(trace.times * 1e3, 4).tolist(), np.round(scaled, 4).tolist()))
    return Chart(f"The first record at {underwater.place(point)}", "Time (ms)", "Signal, over its peak", series)


METHOD = Method("Sensitivity in a vibrating column", analyse, VARIABLES)
