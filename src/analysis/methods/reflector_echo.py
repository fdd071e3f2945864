"""A transducer's own echo from a steel plate gives the pressure that it sends: the first half of reciprocity."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank import readings as tank
from ..engine.specifications import tolerance_of, value_of
from ..figures import Display
from ..method import Findings, Measurement, Method
from ..physics import water
from ..physics.diffraction import diffraction_factor
from ..run import Row, Run
from ..uncertainty.inputs import Input, type_a
from ..uncertainty.model import Model, Variable
from ..values import Values


def face_pressure(
    echo_voltage: Values,
    shunt_factor: Values,
    drive_current: Values,
    effective_area: Values,
    density: Values,
    sound_speed: Values,
    reflection: Values,
    g1: Values,
    path_loss: Values,
) -> Values:
    """The plane-wave pressure at the transducer's face while `drive_current` flows."""
    reciprocity = 2 * effective_area / (density * sound_speed)
    return np.sqrt(echo_voltage * shunt_factor * drive_current / (reciprocity * reflection * g1 * path_loss))


def transmitting_response(face_pressure: Values, drive_current: Values, repeatability: Values) -> Values:
    return face_pressure / drive_current * repeatability


def g1(frequency: Values, sound_speed: Values, effective_area: Values, path_length: Values) -> Values:
    radius = np.sqrt(effective_area / np.pi)
    return diffraction_factor(2 * np.pi * frequency / sound_speed, radius, radius, path_length)


WATER = (
    Variable("frequency", "Hz", exact=True),
    Variable("water_temperature", "degC", bounds=water.TEMPERATURES),
    Variable("density", "kg/m3", water.density, bounds=(900, 1100)),
    Variable("sound_speed", "m/s", water.sound_speed, bounds=(1300, 1700)),
    Variable("attenuation", "1/m", water.attenuation, formula_limit=0.02, bounds=(0, np.inf)),
)
VARIABLES = (
    *WATER,
    Variable("effective_area", "m2"),
    Variable("echo_voltage", "V"),
    Variable("drive_current", "A"),
    Variable("short_current", "A"),
    Variable("shunt_factor", "", lambda short_current, drive_current: short_current / drive_current),
    Variable("time_of_flight", "s"),
    Variable("path_length", "m", lambda sound_speed, time_of_flight: sound_speed * time_of_flight),
    Variable("path_loss", "", lambda attenuation, path_length: np.exp(-attenuation * path_length)),
    Variable(
        "reflection", default=0.9369, bounds=(0.1, 1), assumed="reflection is taken as 0.9369, stainless steel's."
    ),
    Variable("g1", "", g1, cross_check=True),
    Variable("face_pressure", "Pa", face_pressure),
    Variable("repeatability", default=1.0),
)
MODEL = Model(transmitting_response, VARIABLES)


def echo_inputs(
    run: Run, point: Row, settings: Mapping[str, Any], power: float
) -> tuple[dict[str, Input], tank.Readings]:
    """Give the inputs that the echo and the short supply. `power` is that of the face pressure in the result."""
    frequency = point["frequency"]
    echoes = tank.Readings.of(run.rows(step="echo", frequency=frequency), settings)
    shorts = [burst.amplitude for burst in tank.bursts(run.rows("short", frequency=frequency), "current", settings)]
    # An echo that is reused brings the scatter of the run that measured it.
    origin = f"at {show(frequency, 'Hz')} in run {run.start.get('echo_run', run.uid)}"
    stability = [tolerance_of(run, "amplifier", "stability")] if run.section().has("amplifier") else []
    scatter = (
        *type_a(echoes.transfers, f"scatter of the echo {origin}", power / 2),
        *type_a(shorts, f"scatter of the short's current {origin}", power / 2),
    )
    return {
        "frequency": Input(frequency),
        "water_temperature": tank.water_temperature(run, echoes.rows),
        **{name: tank.method_term(run, name) for name in ("density", "sound_speed", "attenuation", "path_loss", "g1")},
        "effective_area": tank.effective_area(run, point["transducer"], frequency),
        "echo_voltage": tank.voltage(run, "echo", echoes.voltage),
        "drive_current": tank.current(run, echoes.current),
        "short_current": tank.current(run, fmean(shorts), *stability),
        "time_of_flight": tank.time_of_flight(run, echoes, "the transducer"),
        "reflection": value_of(run, "reflector", "reflection"),
        "repeatability": Input(1.0, scatter),
    }, echoes


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings(listings=tank.scans_used(run))
    for point in sorted(run.finished, key=lambda point: point["frequency"]):
        inputs, echoes = echo_inputs(run, point, settings, power=1)
        findings.warnings += echoes.warnings()
        findings.charts = findings.charts or [echoes.chart()]
        findings.measurements.append(
            Measurement(
                "transmitting_response",
                "Pa/A",
                MODEL,
                inputs,
                point["frequency"],
                item=point["transducer"],
                display=Display("kPa/A", 1e3),
                details={"repeats": len(echoes.rows), "snr": echoes.snr},
            )
        )
    return findings


METHOD = Method("Transmitting response by reflector echo", analyse, VARIABLES, tank.BURST_OPTIONS)
