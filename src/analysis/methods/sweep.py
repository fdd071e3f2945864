"""The response of a transducer and a hydrophone together, against frequency."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank import readings as tank
from ..benches.tank.sweep_readings import OPTIONS, read_visit
from ..benches.tank.swept_spectra import gating_listing
from ..engine.specifications import tolerance_of, value_of
from ..figures import Display
from ..method import Findings, Measurement, Method
from ..physics import water
from ..run import Run
from ..uncertainty.inputs import Input, type_a
from ..uncertainty.model import Model, Variable
from ..values import Values


def transfer_impedance(
    hydrophone_voltage: Values, preamplifier_gain: Values, drive_current: Values, repeatability: Values
) -> Values:
    """The hydrophone's volts for each ampere in the transducer."""
    return hydrophone_voltage / preamplifier_gain / drive_current * repeatability


def transmission(gated_s21: Values, drive_gain: Values, preamplifier_gain: Values, repeatability: Values) -> Values:
    """The hydrophone's volts for each volt that the drive would give across 50 ohms."""
    return gated_s21 / drive_gain / preamplifier_gain * repeatability


VARIABLES = (
    Variable("hydrophone_voltage", "V"),
    Variable("drive_current", "A"),
    Variable("gated_s21"),
    Variable("drive_gain"),
    Variable("preamplifier_gain"),
    Variable("repeatability", default=1.0),
)
_KINDS = {
    "bursts": ("transfer_impedance", "V/A", Model(transfer_impedance, VARIABLES), Display("mV/A", 1e-3)),
    "tds": ("transmission", "", Model(transmission, VARIABLES), Display("dB", decibels=True)),
}


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    for finished in run.finished:
        _add_station(findings, run, finished["station"], settings)
    findings.measurements.sort(key=lambda point: point.frequency or 0.0)
    return findings


def _add_station(findings: Findings, run: Run, station: int, settings: Mapping[str, Any]) -> None:
    planned, visit = run.start["stations"][station], read_visit(run, station, 0, settings)
    quantity, unit, model, display = _KINDS[run.start["technique"]]
    speed = float(water.sound_speed(visit.rows[0]["water_temperature"]))
    details = {
        "transducer": planned["transducer"],
        "distance": speed * (visit.time_of_flight.value or 0.0),
        "repeats": len(visit.responses),
        "snr": visit.snr,
    }
    scatter = f"scatter of the hydrophone from {show(planned['frequencies'][0], 'Hz')} in run {run.uid}"
    preamplifier = value_of(run, "preamplifier", "gain")
    for index, frequency in enumerate(planned["frequencies"]):
        levels = np.abs(visit.responses[:, index]).tolist()
        level = float(np.mean(levels))
        inputs = {"preamplifier_gain": preamplifier, "repeatability": Input(1.0, type_a(levels, scatter))}
        if visit.currents:
            inputs["hydrophone_voltage"] = tank.voltage(run, "hydrophone", level * visit.currents[index])
            inputs["drive_current"] = tank.current(run, visit.currents[index])
        else:
            accuracy = tolerance_of(run, "analyser", "accuracy")
            inputs["gated_s21"] = Input(level, (accuracy,))
            inputs["drive_gain"] = value_of(run, "analyser", "gain", aspect="drive gain")
        findings.measurements.append(
            Measurement(quantity, unit, model, inputs, frequency, visit.hydrophone, None, display, details)
        )
    findings.warnings += visit.warnings
    findings.charts = findings.charts or visit.charts
    findings.listings += gating_listing([visit])


METHOD = Method("Frequency response", analyse, VARIABLES, OPTIONS)
