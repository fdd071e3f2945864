"""An accelerometer's sensitivity at a null of J1, following the second method of ISO 16063-11."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
import scipy

from ...errors import SignalError
from ...units import show
from ..benches.shaker import interferometry
from ..figures import Chart, Series
from ..method import Findings, Method
from ..run import Run
from ..signals.quadrature import null_signal
from ..uncertainty.inputs import Input
from ..uncertainty.model import Model, Variable
from ..values import Values


def sensitivity(
    voltage_rms: Values,
    distortion: Values,
    transverse: Values,
    noise: Values,
    amplifier_factor: Values,
    frequency: Values,
    frequency_drift: Values,
    null_phase: Values,
    demodulation: Values,
    wavelength: Values,
    tilt: Values,
    repeatability: Values,
) -> Values:
    """Charge per unit acceleration, from the RMS voltage at which the optical phase's amplitude is a zero of J1."""
    displacement = null_phase * tilt * wavelength / (4 * np.pi) + demodulation
    voltage = voltage_rms * distortion * transverse * noise * repeatability
    return interferometry.charge_sensitivity(voltage, amplifier_factor, frequency * frequency_drift, displacement)


VARIABLES = (
    *interferometry.VARIABLES,
    *interferometry.VOLTMETER_VARIABLES,
    Variable("null_phase", exact=True),
    Variable("demodulation", "m", default=0.0, bounds=(-1e-7, 1e-7)),
)
MODEL = Model(sensitivity, VARIABLES)


def null_phase(order: int) -> float:
    return float(scipy.special.jn_zeros(1, order)[-1])


def crossing(levels: Sequence[float], signals: Sequence[float]) -> float:
    """Give the level at which the line through two null signals passes through zero."""
    if signals[0] == signals[1]:
        raise SignalError("The photodetectors' signal does not change with the level. Check the laser and its aim.")
    return levels[0] - signals[0] * (levels[1] - levels[0]) / (signals[1] - signals[0])


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    for frequency in interferometry.frequencies(run):
        rows = interferometry.records(run, frequency)
        order = rows[0]["order"]
        voltages = [row["voltage_rms"] for row in rows]
        signals = [null_signal(*interferometry.traces(row), frequency, order) for row in rows]
        nulls = [crossing(voltages[i : i + 2], signals[i : i + 2]) for i in range(0, len(rows), 2)]
        phase = null_phase(order)
        displacement = phase * interferometry.laser_wavelength(run) / (4 * math.pi)
        # A third harmonic mixes with the photodetector's second and fourth, which moves the null.
        weight = float((scipy.special.jv(2, phase) - scipy.special.jv(4, phase)) / (2 * scipy.special.jv(2, phase)))
        inputs = {
            **interferometry.common_inputs(run, frequency),
            **interferometry.voltmeter_inputs(run, frequency, displacement, fmean(nulls), weight),
            "null_phase": Input(phase),
            "demodulation": Input(0.0, (interferometry.term(run, "demodulation"),)),
            "repeatability": interferometry.repeatability(run, frequency, nulls),
        }
        findings.measurements.append(
            interferometry.measurement(run, MODEL, inputs, frequency, displacement, repeats=len(nulls), order=order)
        )
        findings.charts = findings.charts or [_chart(frequency, voltages, signals, fmean(nulls))]
    return interferometry.sum_up(findings, run)


def _chart(frequency: float, voltages: list[float], signals: list[float], null: float) -> Chart:
    millivolts = [1e3 * voltage for voltage in voltages]
    return Chart(
        f"Either side of the null at {show(frequency, 'Hz')}",
        "Accelerometer's output (mV RMS)",
        "Photodetectors' component at f (relative)",
        [
            Series("readings", millivolts, signals, "points"),
            Series("line through the first pair", millivolts[:2], signals[:2]),
        ],
        {"null": 1e3 * null},
    )


METHOD = Method("Accelerometer sensitivity by the minimum point", analyse, VARIABLES, standard="ISO 16063-11")
