"""A transducer's resonance: the frequency of the largest current at constant voltage."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

from ...units import show
from ..benches.balance.record import SWEEPS, finished, note_conditions, readings
from ..engine.specifications import tolerance_of
from ..figures import Chart, Display, Series
from ..method import Findings, Measurement, Method
from ..run import Row, Run
from ..signals.peak_frequency import resonance_peak
from ..uncertainty.inputs import Input, type_a
from ..uncertainty.model import Model, Variable

VARIABLES = (Variable("peak_frequency", "Hz"), Variable("repeatability", default=1.0))
MODEL = Model(lambda peak_frequency, repeatability: peak_frequency * repeatability, VARIABLES)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    add_resonances(findings, run)
    note_conditions(findings, run)
    return findings


def add_resonances(findings: Findings, run: Run) -> None:
    for series in finished(run, "resonance"):
        rows = readings(run, SWEEPS, series=series)
        sweeps: dict[int, list[Row]] = {}
        for row in rows:
            sweeps.setdefault(row["repeat"], []).append(row)
        del sweeps[0]  # The search for the peak.
        found = [resonance_peak([row["counted"] for row in one], _admittances(one)) for one in sweeps.values()]
        peaks = [peak for peak, _ in found]
        counted = run.section().has("counter")
        timebase = tolerance_of(run, *(("counter", "timebase") if counted else ("method", "generator_frequency")))
        inputs = {
            "peak_frequency": Input(fmean(peaks), (timebase,)),
            "repeatability": Input(1.0, type_a(peaks, f"scatter of series {series} in run {run.uid}")),
        }
        item, nominal = rows[0]["transducer"], rows[0]["frequency"]
        details = {"repeats": len(peaks), "quality": 1 / (2 * fmean(width for _, width in found))}
        findings.measurements.append(
            Measurement("resonance_frequency", "Hz", MODEL, inputs, nominal, item, None, Display("MHz", 1e6), details)
        )
        curve = Series("", [row["counted"] / 1e6 for row in rows], [1e3 * y for y in _admittances(rows)], "points")
        title = f"The resonance of {item} near {show(nominal, 'Hz')}"
        findings.charts.append(Chart(title, "Frequency (MHz)", "Current over voltage (mS)", [curve]))


def _admittances(rows: list[Row]) -> list[float]:
    return [row["current"] / row["voltage"] for row in rows]


METHOD = Method("Resonance frequency", analyse, VARIABLES)
