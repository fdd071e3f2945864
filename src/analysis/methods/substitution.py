"""A hydrophone's sensitivity by substitution for a reference, following the method of IEC 62127-2."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank import readings as tank
from ..benches.tank import substitution_phase, tilt
from ..benches.tank.reference_curve import Reference, reference_of, weighted
from ..benches.tank.sweep_readings import OPTIONS, read_visit
from ..benches.tank.swept_spectra import gating_listing
from ..benches.tank.visit import Visit
from ..engine.specifications import value_of
from ..figures import Listing
from ..method import Findings, Measurement, Method
from ..physics.diffraction import diffraction_factor
from ..run import Run
from ..uncertainty.inputs import Influence, Input, Term, type_a
from ..uncertainty.model import Model, Variable
from ..values import Values
from .reciprocity import DISPLAY
from .reflector_echo import WATER

_LARGE_DRIFT = 0.02
_LARGE_AVERAGING = 1.15  # Where the beam's -6 dB width is 1.5 times the element's diameter.


def sensitivity(
    reference_sensitivity: Values,
    interpolation: Values,
    voltage_ratio: Values,
    drift: Values,
    spatial_averaging: Values,
    distance_correction: Values,
    reference_loading: Values,
    loading: Values,
    repeatability: Values,
) -> Values:
    """`voltage_ratio` is the item's signal over the mean of the reference's before and after it, at one drive."""
    reference = reference_sensitivity * interpolation * reference_loading
    return reference * voltage_ratio * drift * spatial_averaging * distance_correction / loading * repeatability


def spatial_averaging(
    wavenumber: Values, source_radius: Values, hydrophone_radius: Values, reference_radius: Values, distance: Values
) -> Values:
    """The mean pressure on the reference's element over that on the item's, in the field of a piston."""
    on_reference = diffraction_factor(wavenumber, source_radius, reference_radius, distance)
    return on_reference / diffraction_factor(wavenumber, source_radius, hydrophone_radius, distance)


def distance_correction(
    wavenumber: Values, source_radius: Values, attenuation: Values, distance: Values, reference_distance: Values
) -> Values:
    """The pressure on the axis where the reference stood over that where the item stood."""

    def on_axis(z: Values) -> Values:
        return np.sin(wavenumber * (np.hypot(z, source_radius) - z) / 2) * np.exp(-attenuation * z)

    return on_axis(reference_distance) / on_axis(distance)


def loading(capacitance: Values, input_capacitance: Values) -> Values:
    return capacitance / (capacitance + input_capacitance)


def reference_loading(reference_capacitance: Values, input_capacitance: Values) -> Values:
    return loading(reference_capacitance, input_capacitance)


VARIABLES = (
    *(variable for variable in WATER if variable.name != "density"),
    Variable("reference_sensitivity", "V/Pa"),
    Variable("interpolation"),
    Variable("voltage_ratio"),
    Variable("drift"),
    Variable("effective_area", "m2"),
    Variable("hydrophone_radius", "m", bounds=(0, 0.05)),
    Variable("reference_radius", "m", bounds=(0, 0.05)),
    Variable("time_of_flight", "s"),
    Variable("reference_time_of_flight", "s"),
    Variable("wavenumber", "1/m", lambda frequency, sound_speed: 2 * np.pi * frequency / sound_speed),
    Variable("source_radius", "m", lambda effective_area: np.sqrt(effective_area / np.pi)),
    Variable("distance", "m", lambda sound_speed, time_of_flight: sound_speed * time_of_flight),
    Variable(
        "reference_distance", "m", lambda sound_speed, reference_time_of_flight: sound_speed * reference_time_of_flight
    ),
    Variable("spatial_averaging", "", spatial_averaging),
    Variable("distance_correction", "", distance_correction),
    Variable("capacitance", "F"),
    Variable("reference_capacitance", "F"),
    Variable("input_capacitance", "F"),
    Variable("loading", "", loading),
    Variable("reference_loading", "", reference_loading),
    Variable("repeatability", default=1.0),
)
MODEL = Model(sensitivity, VARIABLES)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings, reference = Findings(), reference_of(run)
    for finished in run.finished:
        visits = [read_visit(run, finished["station"], number, settings) for number in range(3)]
        _add_station(findings, run, reference, finished["station"], visits)
        findings.charts = findings.charts or visits[1].charts
        findings.listings += gating_listing(visits)
    findings.measurements.sort(key=lambda point: (point.quantity == "phase", point.frequency))
    findings.listings += [*tank.scans_used(run), _traceability(run.start["chain"])]
    if run.section("hydrophones", run.start["item"]).has("capacitance"):
        findings.warnings.append("This is the open-circuit sensitivity: the preamplifier's loading is taken out.")
    if run.finished and run.start["technique"] == "bursts" and tank.monitor_of(run.rows()) is None:
        findings.warnings.append(
            "No channel shows the drive, so only the reference's two visits vouch for its steadiness. A change that "
            "came and went between them is unseen."
        )
    return findings


def _add_station(findings: Findings, run: Run, reference: Reference, station: int, visits: Sequence[Visit]) -> None:
    before, item, after = visits
    planned = run.start["stations"][station]
    frequencies, transducer = planned["frequencies"], planned["transducer"]
    late = (item.time - before.time) / (after.time - before.time)
    where = f"from {show(frequencies[0], 'Hz')} in run {run.uid}"
    # Most of the scatter is the positioning's, which all the frequencies of a repeat share.
    scatters = [f"scatter of {what} {where}" for what in ("the reference before", "the item", "the reference after")]
    shared = _equipment_inputs(run, reference) | {
        "water_temperature": tank.water_temperature(run, [row for visit in visits for row in visit.rows]),
        "time_of_flight": item.time_of_flight,
        "reference_time_of_flight": weighted((1 - late, before.time_of_flight), (late, after.time_of_flight)),
    }
    details = {
        "reference": reference.name,
        "transducer": transducer,
        "technique": run.start["technique"],
        "open_circuit": "capacitance" in shared,
        "repeats": len(item.responses),
        "snr": min(visit.snr for visit in visits),
    }
    levels, drifts = [np.abs(visit.responses) for visit in visits], []
    for index, frequency in enumerate(frequencies):
        line, bend = reference.sensitivity.at(frequency)
        read, drift = _bracket(run, [each[:, index] for each in levels], late, scatters, f"drift {where}")
        inputs = {
            "frequency": Input(frequency),
            "reference_sensitivity": line,
            "interpolation": Input(1.0, tuple(replace(t, u=t.u / (line.value or 1.0)) for t in bend), exact=True),
            "effective_area": tank.effective_area(run, transducer, frequency),
            "hydrophone_radius": tank.hydrophone_radius(run, item.hydrophone, frequency),
            "reference_radius": tank.hydrophone_radius(run, reference.name, frequency),
            **shared,
            **read,
        }
        if tilt.tilted(before.rows, item.rows):
            inputs["facing"] = tilt.facing(run, item.rows, item.hydrophone, frequency)
            inputs["reference_facing"] = tilt.facing(run, before.rows, reference.name, frequency)
        model = tilt.corrected(MODEL) if "facing" in inputs else MODEL
        drifts.append(drift)
        findings.measurements.append(
            Measurement("sensitivity", "V/Pa", model, inputs, frequency, item.hydrophone, None, DISPLAY, details)
        )
    findings.warnings += [warning for visit in visits for warning in visit.warnings]
    for name, hydrophone in (("facing", item.hydrophone), ("reference_facing", reference.name)):
        findings.warnings += tilt.warnings(inputs.get(name), hydrophone, frequencies[-1])
    highest = model.bind(inputs)
    findings.warnings += _doubts(highest.values, float(np.median(drifts)), transducer)
    if reference.phase and len(frequencies) > 1:
        weights, field = (late - 1, 1.0, -late), {bound.name: bound for bound in highest.inputs}
        found = substitution_phase.phases(reference.phase, np.array(frequencies), visits, weights, scatters, field)
        findings.measurements += found.measurements
        findings.warnings += found.warnings


def _bracket(
    run: Run, levels: Sequence[Any], late: float, scatters: Sequence[str], drifting: str
) -> tuple[dict[str, Input], float]:
    """Compare the item with the reference as it would have read at the item's time, `late` of the way through.

    Also give the reference's change, as far as its scatter does not explain it.
    """
    before, item, after = (float(each.mean()) for each in levels)
    mean, then = (before + after) / 2, (1 - late) * before + late * after
    powers = ((late - 1) * before / then, 1.0, -late * after / then)
    scatter = [type_a(each, name, power) for each, name, power in zip(levels, scatters, powers, strict=True)]
    change = (after - before) / mean
    by_chance = 2 * math.hypot(*(term.u / powers[i] for i in (0, 2) for term in scatter[i]))
    unexplained = math.copysign(math.sqrt(max(change**2 - by_chance**2, 0)), change)
    # The change may have come in one step, on either side of the item.
    step = Term(Influence(drifting, "rectangular"), abs(unexplained) / 2 / math.sqrt(3), relative=True)
    pair = f"linearity between {run.start['reference']['hydrophone']} and {run.start['item']}"
    receiver = "analyser" if run.start["technique"] == "tds" else "scope"
    linearity = run.section("substitution").tolerance("linearity", run.influence(receiver, aspect=pair))
    return {
        "voltage_ratio": Input(item / mean, (replace(linearity, relative=True),)),
        "drift": Input(mean / then, (step,)),
        "repeatability": Input(1.0, tuple(term for terms in scatter for term in terms)),
    }, unexplained


def _equipment_inputs(run: Run, reference: Reference) -> dict[str, Input]:
    """Both hydrophones feed one preamplifier and one channel, whose gains cancel. Their loading does not."""
    inputs = {name: tank.method_term(run, name) for name in ("sound_speed", "attenuation")}
    item = run.start["item"]
    for prefix, name, open_circuit in (("", item, True), ("reference_", reference.name, reference.open_circuit)):
        if open_circuit and run.section("hydrophones", name).has("capacitance"):
            inputs[f"{prefix}capacitance"] = value_of(run, "hydrophones", name, "capacitance")
            inputs["input_capacitance"] = value_of(run, "preamplifier", "input_capacitance", aspect="input capacitance")
        else:
            inputs[f"{prefix}loading"] = Input(1.0, exact=True)
    return inputs


def _doubts(highest: Mapping[str, float], drift: float, transducer: str) -> list[str]:
    warnings = []
    if abs(drift) > _LARGE_DRIFT:
        warnings.append(
            f"With {transducer}, the reference's signal changed by {100 * drift:+.1f} %, beyond its scatter. "
            "The result is corrected for a steady drift, and U allows for a step. Look for bubbles and loose mounts."
        )
    if not 1 / _LARGE_AVERAGING < highest["spatial_averaging"] < _LARGE_AVERAGING:
        warnings.append(
            f"{show(highest['frequency'], 'Hz')}: spatial averaging is corrected by a factor of "
            f"{highest['spatial_averaging']:.3g}, which leans hard on the piston model. Use a wider beam."
        )
    return warnings


def _traceability(chain: Sequence[Mapping[str, Any]]) -> Listing:
    rows: list[list[str | float]] = [
        [" ".join(filter(None, (link["item"], link["serial"]))), link["by"], link["record"], link["date"] or ""]
        for link in chain
    ]
    return Listing("Traceability, back to the primary calibration", ["Of", "By", "Record", "Date"], rows)


METHOD = Method(
    "Hydrophone sensitivity by substitution",
    analyse,
    VARIABLES + substitution_phase.VARIABLES + tilt.VARIABLES,
    OPTIONS,
    standard="IEC 62127-2",
)
