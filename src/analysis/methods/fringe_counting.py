"""An accelerometer's sensitivity by fringe counting, following the first method of ISO 16063-11."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

from ...units import show
from ..benches.shaker import interferometry
from ..engine.tabulated import tabulated
from ..method import Findings, Measurement, Method
from ..run import Run
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Values

FEW_FRINGES = 40
HIGHEST_FREQUENCY = 800.0
_WHOLE = 0.005  # A count this near a whole number has not been averaged by drift.


def sensitivity(
    voltage_rms: Values,
    distortion: Values,
    transverse: Values,
    noise: Values,
    amplifier_factor: Values,
    frequency: Values,
    frequency_drift: Values,
    frequency_ratio: Values,
    count_resolution: Values,
    wavelength: Values,
    tilt: Values,
    repeatability: Values,
) -> Values:
    """Charge per unit acceleration, from an RMS voltage and the fringes counted in one period."""
    displacement = frequency_ratio * count_resolution * tilt * wavelength / 8
    voltage = voltage_rms * distortion * transverse * noise * repeatability
    return interferometry.charge_sensitivity(voltage, amplifier_factor, frequency * frequency_drift, displacement)


VARIABLES = (
    *interferometry.VARIABLES,
    *interferometry.VOLTMETER_VARIABLES,
    Variable("frequency_ratio"),
    Variable("count_resolution", default=1.0),
)
MODEL = Model(sensitivity, VARIABLES)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    if "source" in run.start:
        rows = tabulated(run, "sensitivity", interferometry.UNIT, MODEL, display=interferometry.DISPLAY)
        findings.measurements += [_with_level(_with_quantisation(run, measurement)) for measurement in rows]
    else:
        for frequency in interferometry.frequencies(run):
            _add_point(findings, run, frequency)
    for measurement in findings.measurements:
        findings.warnings += _few_fringes(measurement)
    return interferometry.sum_up(findings, run)


def _add_point(findings: Findings, run: Run, frequency: float) -> None:
    rows = run.rows(frequency=frequency)
    count, voltage = (fmean(row[key] for row in rows) for key in ("frequency_ratio", "voltage_rms"))
    displacement = count * interferometry.laser_wavelength(run) / 8
    quantisation = interferometry.term(run, "count_quantisation", 1 / count)
    whole = _one_fringe(run, frequency, count)
    if whole.u > quantisation.u and all(abs(row["frequency_ratio"] - round(count)) < _WHOLE for row in rows):
        quantisation = whole
        findings.warnings.append(
            f"{show(frequency, 'Hz')}: every count is {round(count)}, so the optical path may not have drifted enough "
            "to average it. U allows for a whole fringe."
        )
    inputs = {
        **interferometry.common_inputs(run, frequency),
        **interferometry.voltmeter_inputs(run, frequency, displacement, voltage, third_harmonic_weight=1),
        "frequency_ratio": Input(count, (interferometry.term(run, "frequency_ratio"),)),
        "count_resolution": Input(1.0, (interferometry.term(run, "count_resolution"), quantisation)),
        "repeatability": interferometry.repeatability(
            run, frequency, [row["voltage_rms"] / row["frequency_ratio"] for row in rows]
        ),
    }
    findings.measurements.append(
        interferometry.measurement(run, MODEL, inputs, frequency, displacement, repeats=len(rows))
    )


def _one_fringe(run: Run, frequency: float, count: float) -> Term:
    influence = Influence(f"count's quantisation at {show(frequency, 'Hz')} in run {run.uid}", "rectangular")
    return Term(influence, 1 / math.sqrt(3) / count)


def _with_quantisation(run: Run, measurement: Measurement) -> Measurement:
    """Allow one fringe a period, where a table states no resolution of its own."""
    resolution, count = measurement.inputs["count_resolution"], measurement.inputs["frequency_ratio"].value
    if resolution.terms or not (count and measurement.frequency):
        return measurement
    allowed = replace(resolution, terms=(_one_fringe(run, measurement.frequency, count),))
    return replace(measurement, inputs={**measurement.inputs, "count_resolution": allowed})


def _with_level(measurement: Measurement) -> Measurement:
    count, wavelength = (measurement.inputs[name].value for name in ("frequency_ratio", "wavelength"))
    if not (count and measurement.frequency):
        return measurement
    level = interferometry.level(measurement.frequency, count * (wavelength or interferometry.HELIUM_NEON) / 8)
    return replace(measurement, details={**measurement.details, **level})


def _few_fringes(measurement: Measurement) -> list[str]:
    frequency, count = measurement.frequency, measurement.inputs["frequency_ratio"].value
    if not (frequency and count) or (count >= FEW_FRINGES and frequency <= HIGHEST_FREQUENCY):
        return []
    if count < FEW_FRINGES:
        cause = f"with {count:.3g} fringes a period, the count's quantisation limits the result."
    else:
        cause = f"fringe counting is meant for frequencies up to {show(HIGHEST_FREQUENCY, 'Hz')}."
    return [f"{show(frequency, 'Hz')}: {cause} Consider minimum_point or sine_approximation."]


METHOD = Method(
    "Accelerometer sensitivity by fringe counting", analyse, VARIABLES, reads_tables=True, standard="ISO 16063-11"
)
