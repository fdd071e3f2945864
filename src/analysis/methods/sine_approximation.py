"""An accelerometer's sensitivity and phase by sine approximation, following the third method of ISO 16063-11."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...units import show
from ..benches.shaker import interferometry
from ..engine.specifications import channel_gain, tolerance_of
from ..figures import Chart, Display, Series
from ..method import Findings, Measurement, Method
from ..run import Row, Run
from ..signals.quadrature import Ellipse, sine_fit, whole_ellipse
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Array, Complexes, Values

ELLIPSE = "ellipse"  # The stream with the one record that is taken to fit it.
_CHART_POINTS = 400


def sensitivity(
    voltage_rms: Values,
    transverse: Values,
    amplifier_factor: Values,
    frequency: Values,
    frequency_drift: Values,
    optical_phase: Values,
    demodulation: Values,
    wavelength: Values,
    tilt: Values,
    repeatability: Values,
) -> Values:
    """Charge per unit acceleration, from the sines fitted to the output and to the optical phase."""
    displacement = optical_phase * tilt * wavelength / (4 * np.pi) + demodulation
    voltage = voltage_rms * transverse * repeatability
    return interferometry.charge_sensitivity(voltage, amplifier_factor, frequency * frequency_drift, displacement)


def phase(
    phase_difference: Values, amplifier_phase: Values, transverse_phase: Values, frequency: Values, channel_skew: Values
) -> Values:
    """How far the charge leads the acceleration."""
    return phase_difference - amplifier_phase - transverse_phase - 2 * np.pi * frequency * channel_skew


VARIABLES = (
    *interferometry.VARIABLES,
    Variable("optical_phase", exact=True),
    Variable("demodulation", "m", default=0.0, bounds=(-1e-7, 1e-7)),
    Variable("phase_difference", "rad", exact=True, bounds=(-math.tau, math.tau)),
    Variable("amplifier_phase", "rad", default=0.0, bounds=(-math.tau, math.tau)),
    Variable("transverse_phase", "rad", default=0.0, bounds=(-1, 1)),
    Variable("channel_skew", "s", default=0.0, bounds=(-1e-3, 1e-3)),
)
MODEL = Model(sensitivity, VARIABLES)
PHASE_MODEL = Model(phase, VARIABLES)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings, phases = Findings(), []
    if not run.finished:
        return findings
    row = run.rows(ELLIPSE)[0]
    ellipse = whole_ellipse(*interferometry.traces(row)[:2])
    polarity = -1 if run.section("charge_amplifier").flag("inverting") else 1
    for frequency in interferometry.frequencies(run):
        fits = [
            sine_fit(*interferometry.traces(row), frequency, ellipse) for row in interferometry.records(run, frequency)
        ]
        optical, output = np.array(fits).T
        findings.measurements.append(_magnitude(run, frequency, np.abs(optical), np.abs(output)))
        # The acceleration is opposite to the displacement.
        phases.append(_phase(run, frequency, polarity * output / -optical))
    if abs(phases[0].inputs["phase_difference"].value or 0) > math.pi / 2:
        findings.warnings.append(
            "The phase is near 180 deg. Unless the accelerometer inverts, check `inverting` in [charge_amplifier], "
            "and which photodetector is the cosine in [channels]."
        )
    findings.measurements += phases
    findings.charts.append(_chart(row, ellipse))
    return interferometry.sum_up(findings, run)


def _magnitude(run: Run, frequency: float, optical: Array, output: Array) -> Measurement:
    inputs = {
        **interferometry.common_inputs(run, frequency),
        "voltage_rms": Input(float(output.mean()) / math.sqrt(2), (channel_gain(run, "accelerometer"),)),
        "optical_phase": Input(float(optical.mean())),
        "demodulation": Input(0.0, (interferometry.term(run, "demodulation"),)),
        "repeatability": interferometry.repeatability(run, frequency, list(output / optical)),
    }
    displacement = float(optical.mean()) * interferometry.laser_wavelength(run) / (4 * math.pi)
    return interferometry.measurement(run, MODEL, inputs, frequency, displacement, repeats=len(optical))


def _phase(run: Run, frequency: float, ratios: Complexes) -> Measurement:
    n, mean = len(ratios), ratios.mean()
    scatter: tuple[Term, ...] = ()
    if n > 1:
        influence = Influence(f"scatter of the phase at {show(frequency, 'Hz')} in run {run.uid}", "t", n - 1, "A")
        scatter = (Term(influence, float(np.std(np.angle(ratios / mean), ddof=1)) / math.sqrt(n)),)
    amplifier = tolerance_of(run, "charge_amplifier", "phase")
    inputs = {
        "phase_difference": Input(float(np.angle(mean)), scatter),
        "amplifier_phase": Input(0.0, (amplifier,)),
        "transverse_phase": Input(0.0, (interferometry.transverse(run, frequency, "phase"),)),
        "frequency": Input(frequency, exact=True),
        "channel_skew": Input(0.0, (interferometry.term(run, "channel_skew"),)),
    }
    degrees = Display("deg", math.pi / 180)
    return Measurement(
        "phase", "rad", PHASE_MODEL, inputs, frequency, run.start["item"], display=degrees, details={"repeats": n}
    )


def _chart(row: Row, ellipse: Ellipse) -> Chart:
    x, y = (trace.volts[:: max(len(trace.volts) // _CHART_POINTS, 1)] for trace in interferometry.traces(row)[:2])
    series = [
        Series(label, points.real.tolist(), points.imag.tolist(), "points")
        for label, points in (
            ("as recorded", replace(ellipse, gain=1.0, skew=0.0).corrected(x, y)),
            ("corrected", ellipse.corrected(x, y)),
        )
    ]
    title = f"Quadrature: gain ratio {ellipse.gain:.3f}, skew {math.degrees(ellipse.skew):.1f} deg"
    return Chart(title, "Cosine, centred and scaled", "Sine", series)


METHOD = Method(
    "Accelerometer sensitivity and phase by sine approximation", analyse, VARIABLES, standard="ISO 16063-11"
)
