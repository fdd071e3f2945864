"""A hydrophone's sensitivity by two-transducer reciprocity, following the method of IEC 62127-2."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank import readings as tank
from ..benches.tank import tilt
from ..benches.tank.captured_bursts import with_measured_captures
from ..engine.tabulated import tabulated
from ..figures import Display
from ..method import Findings, Measurement, Method, Option
from ..physics import water
from ..physics.diffraction import diffraction_factor
from ..run import Row, Run
from ..uncertainty.inputs import Input, type_a
from ..uncertainty.model import Model, Variable, arguments
from ..values import Values
from . import reflector_echo

DISPLAY = Display("mV/MPa", 1e-9)
_NONLINEAR_LOSS = 0.005


def sensitivity(
    hydrophone_voltage: Values,
    preamplifier_gain: Values,
    face_pressure: Values,
    drive_ratio: Values,
    g2: Values,
    hydrophone_path_loss: Values,
    repeatability: Values,
) -> Values:
    """Volts for each pascal of a plane wave. The face pressure is the echo's, scaled to the hydrophone's drive."""
    pressure = face_pressure * drive_ratio * g2 * hydrophone_path_loss
    return hydrophone_voltage / preamplifier_gain / pressure * repeatability


def g2(
    frequency: Values, sound_speed: Values, effective_area: Values, hydrophone_radius: Values, hydrophone_path: Values
) -> Values:
    radius = np.sqrt(effective_area / np.pi)
    return diffraction_factor(2 * np.pi * frequency / sound_speed, radius, hydrophone_radius, hydrophone_path)


def hydrophone_path(sound_speed: Values, hydrophone_time_of_flight: Values) -> Values:
    return sound_speed * hydrophone_time_of_flight


def hydrophone_path_loss(path_loss: Values, hydrophone_path: Values, path_length: Values) -> Values:
    return path_loss ** (hydrophone_path / path_length)


VARIABLES = (
    *reflector_echo.VARIABLES,
    Variable("hydrophone_voltage", "V"),
    Variable("preamplifier_gain", default=1.0, exact=True),
    # The current with the hydrophone over that with the echo. One probe and channel read both, so their errors cancel.
    Variable("drive_ratio", default=1.0, exact=True),
    Variable(
        "hydrophone_radius",
        "m",
        default=0.0,
        bounds=(0, 0.05),
        assumed="g2 is computed for a point. Give hydrophone_radius, or its spatial averaging goes uncorrected.",
    ),
    Variable("hydrophone_time_of_flight", "s"),
    Variable("hydrophone_path", "m", hydrophone_path),
    Variable("hydrophone_path_loss", "", hydrophone_path_loss),
    Variable("g2", "", g2, cross_check=True),
)
MODEL = Model(sensitivity, VARIABLES)
# A table has one path for the echo and the hydrophone, unless it has a column for the second.
TABLE_MODEL = Model(
    sensitivity,
    tuple(replace(v, formula=lambda path_length: path_length) if v.name == "hydrophone_path" else v for v in VARIABLES),
)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    fixed = {"hydrophone_path_loss": Input(1.0, exact=True)} if settings["attenuation_paths"] == "echo" else {}
    findings = Findings(listings=tank.scans_used(run))
    if fixed:
        findings.warnings.append("attenuation_paths=echo leaves out the loss on the hydrophone's path, so reads low.")
    if "source" in run.start:
        run = with_measured_captures(run, settings, findings)
        timed = any("hydrophone_time_of_flight" in row for row in run.rows())
        model = MODEL if timed else TABLE_MODEL
        findings.measurements += tabulated(run, "sensitivity", "V/Pa", model, display=DISPLAY, fixed=fixed)
        return findings
    for point in sorted(run.finished, key=lambda point: point["frequency"]):
        _add_point(findings, run, point, settings, fixed)
    return findings


def _add_point(
    findings: Findings, run: Run, point: Row, settings: Mapping[str, Any], fixed: Mapping[str, Input]
) -> None:
    frequency, item = point["frequency"], run.start["item"]
    inputs, echoes = reflector_echo.echo_inputs(run, point, settings, power=-1)
    heard = tank.Readings.of(run.rows(step="hydrophone", frequency=frequency), settings)
    scatter = type_a(heard.transfers, f"scatter of the hydrophone at {show(frequency, 'Hz')} in run {run.uid}")
    inputs |= {
        "water_temperature": tank.water_temperature(run, [*echoes.rows, *heard.rows]),
        "hydrophone_voltage": tank.voltage(run, "hydrophone", heard.voltage),
        "preamplifier_gain": tank.preamplifier_gain(run),
        "drive_ratio": Input(heard.current / echoes.current),
        "hydrophone_radius": tank.hydrophone_radius(run, item, frequency),
        "hydrophone_time_of_flight": tank.time_of_flight(run, heard, f"hydrophone {item}"),
        "g2": tank.method_term(run, "g2"),
        "repeatability": Input(1.0, inputs["repeatability"].terms + scatter if scatter else ()),
        **fixed,
    }
    if tilt.tilted(heard.rows):
        inputs["facing"] = tilt.facing(run, heard.rows, item, frequency)
    model = tilt.corrected(MODEL) if "facing" in inputs else MODEL
    findings.warnings += echoes.warnings() + heard.warnings() + tilt.warnings(inputs.get("facing"), item, frequency)
    findings.warnings += _nonlinearity(**MODEL.values_of(arguments(_nonlinearity), inputs))
    findings.charts = findings.charts or [heard.chart()]
    details = {"transducer": point["transducer"], "repeats": len(heard.rows), "snr": min(echoes.snr, heard.snr)}
    findings.measurements.append(
        Measurement("sensitivity", "V/Pa", model, inputs, frequency, item, display=DISPLAY, details=details)
    )


def _nonlinearity(
    face_pressure: float, density: float, sound_speed: float, frequency: float, hydrophone_path: float
) -> list[str]:
    """The model is linear, but a plane wave of shock parameter s loses s^2/8 of its fundamental to harmonics."""
    mach = face_pressure / (density * sound_speed**2)
    phase = 2 * np.pi * frequency * hydrophone_path / sound_speed
    loss = (water.NONLINEARITY * mach * phase) ** 2 / 8
    if loss < _NONLINEAR_LOSS:
        return []
    where = show(frequency, "Hz")
    return [f"{where}: about {100 * loss:.1f} % of the wave goes into harmonics, uncorrected. Lower the drive."]


METHOD = Method(
    "Hydrophone sensitivity by reciprocity",
    analyse,
    (*VARIABLES, tilt.VARIABLES[0]),
    {"attenuation_paths": Option("both", choices=("both", "echo")), **tank.BURST_OPTIONS},
    reads_tables=True,
    standard="IEC 62127-2",
)
