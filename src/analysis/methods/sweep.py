"""The response of a transducer and a hydrophone together, against frequency."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank import readings as tank
from ..benches.tank import tilt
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


def transfer_ratio(
    hydrophone_voltage: Values, preamplifier_gain: Values, drive_voltage: Values, repeatability: Values
) -> Values:
    """The hydrophone's volts for each volt across the transducer."""
    return hydrophone_voltage / preamplifier_gain / drive_voltage * repeatability


def received_voltage(hydrophone_voltage: Values, preamplifier_gain: Values, repeatability: Values) -> Values:
    """The hydrophone's peak volts, with the drive as it was set and not measured."""
    return hydrophone_voltage / preamplifier_gain * repeatability


def transmission(gated_s21: Values, drive_gain: Values, preamplifier_gain: Values, repeatability: Values) -> Values:
    """The hydrophone's volts for each volt that the drive would give across 50 ohms."""
    return gated_s21 / drive_gain / preamplifier_gain * repeatability


VARIABLES = (
    Variable("hydrophone_voltage", "V"),
    Variable("drive_current", "A"),
    Variable("drive_voltage", "V"),
    Variable("gated_s21"),
    Variable("drive_gain"),
    Variable("preamplifier_gain"),
    Variable("repeatability", default=1.0),
)
_KINDS = {  # By what showed the drive.
    "voltage": ("transfer_ratio", "", Model(transfer_ratio, VARIABLES), Display("dB", decibels=True)),
    None: ("received_voltage", "V", Model(received_voltage, VARIABLES), Display("mV", 1e-3)),
    "current": ("transfer_impedance", "V/A", Model(transfer_impedance, VARIABLES), Display("mV/A", 1e-3)),
    "tds": ("transmission", "", Model(transmission, VARIABLES), Display("dB", decibels=True)),
}


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    for finished in run.finished:
        _add_station(findings, run, finished["station"], settings)
    findings.measurements.sort(key=lambda point: point.frequency or 0.0)
    if any(point.quantity == "received_voltage" for point in findings.measurements):
        findings.warnings.append(
            "No channel shows the drive, so this response holds the generator's and the amplifier's too, and U does "
            "not allow for their errors. To leave them out, give [channels] a `current` or a `voltage`."
        )
    return findings


def _add_station(findings: Findings, run: Run, station: int, settings: Mapping[str, Any]) -> None:
    planned, visit = run.start["stations"][station], read_visit(run, station, 0, settings)
    monitor = "tds" if run.start["technique"] == "tds" else tank.monitor_of(visit.rows)
    quantity, unit, model, display = _KINDS[monitor]
    if tilt.tilted(visit.rows):
        model = tilt.corrected(model)
    speed = float(water.sound_speed(visit.rows[0]["water_temperature"]))
    details = {
        "transducer": planned["transducer"],
        "distance": speed * (visit.time_of_flight.value or 0.0),
        "repeats": len(visit.responses),
        "snr": visit.snr,
    }
    if monitor is None:
        details["drive"] = visit.rows[0]["drive"]
    scatter = f"scatter of the hydrophone from {show(planned['frequencies'][0], 'Hz')} in run {run.uid}"
    preamplifier = tank.preamplifier_gain(run)
    for index, frequency in enumerate(planned["frequencies"]):
        levels = np.abs(visit.responses[:, index]).tolist()
        level = float(np.mean(levels))
        inputs = {"preamplifier_gain": preamplifier, "repeatability": Input(1.0, type_a(levels, scatter))}
        if visit.currents:
            inputs["hydrophone_voltage"] = tank.voltage(run, "hydrophone", level * visit.currents[index])
        if monitor == "current":
            inputs["drive_current"] = tank.current(run, visit.currents[index])
        elif monitor == "voltage":
            inputs["drive_voltage"] = tank.voltage(run, "voltage", visit.currents[index])
        elif monitor == "tds":
            accuracy = tolerance_of(run, "analyser", "accuracy")
            inputs["gated_s21"] = Input(level, (accuracy,))
            inputs["drive_gain"] = value_of(run, "analyser", "gain", aspect="drive gain")
        if tilt.tilted(visit.rows):
            inputs["facing"] = tilt.facing(run, visit.rows, visit.hydrophone, frequency)
        findings.measurements.append(
            Measurement(quantity, unit, model, inputs, frequency, visit.hydrophone, None, display, details)
        )
    findings.warnings += visit.warnings + tilt.warnings(inputs.get("facing"), visit.hydrophone, frequency)
    findings.charts = findings.charts or visit.charts
    findings.listings += gating_listing([visit])


METHOD = Method("Frequency response", analyse, (*VARIABLES, tilt.VARIABLES[0]), OPTIONS)
