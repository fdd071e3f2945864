"""Peak pressures against the drive at one place, and the drive at which they stop being linear.

They are linear while both peaks, for each volt of drive, stay within `tolerance` of their small-signal values. A peak's
small-signal value is where a straight line through the lowest third of the drives meets zero drive.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...units import show
from ..benches.tank.field import quantities as models
from ..benches.tank.field.map_anchor import pickup_warnings, timed_field
from ..benches.tank.field.peak import RINGS, Peak
from ..benches.tank.field.records import ANCHOR, MEGAPASCALS, Field
from ..benches.tank.visit import grouped
from ..figures import Chart, Display, Listing, Series
from ..method import Findings, Measurement, Method, Option
from ..run import Row, Run
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable
from ..values import Array

_PEAKS = ("positive", "negative")
_FEWEST = 3
_CLEAR = 3.0  # Standard uncertainties by which a departure must exceed noise.
VARIABLES = (*models.VARIABLES, Variable("drive", "V"))
_DRIVE = Model(lambda drive: drive, VARIABLES)


@dataclass(frozen=True)
class _Step:
    """One drive's pulse, with the inputs of each of its peaks. `drive` is what the generator made of `asked`."""

    asked: float
    drive: float
    peak: Peak
    inputs: dict[str, dict[str, Input]]

    @classmethod
    def of(cls, field: Field, rows: list[Row]) -> "_Step":
        """Its own readings stand as the anchor and the rings, since harmonics change what the element does to it."""
        anchor: list[Row] = [{**field.anchor[0], **rows[0]}]
        run = replace(field.run, streams=field.run.streams | {ANCHOR: anchor, RINGS: rows})
        peak = Peak.of(replace(field, run=run, anchor=anchor))
        return cls(rows[0]["drive"], rows[0]["given"], peak, {name: peak.inputs(name) for name in _PEAKS})

    def volts(self, name: str) -> float:
        """Give a peak as a point would have heard it."""
        return float(getattr(self.peak.corrected.parameters, name))

    @property
    def noise(self) -> float:
        return math.sqrt(self.peak.corrected.noise)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not run.finished:
        return Findings()
    field, _ = timed_field(run)
    steps = [_Step.of(field, list(rows)) for rows in grouped(run.rows(), "point").values()]
    top, wanted = steps[-1], field.source["drive"]
    # The repeats are at the highest drive, and their mean gives the whole sweep its level.
    repeats = [top.peak.pulses.of(row) for row in field.anchor]
    gain = float(np.mean([pulse.amplitude for pulse in repeats])) / top.peak.centre.amplitude
    at = {} if run.start["centre"] == "focus" else {"at": field.distance}
    findings = Findings(warnings=[*top.peak.warnings(), *pickup_warnings(field, field.distance)])
    findings.measurements += [_pressure(field, step, name, gain, at) for name in _PEAKS for step in steps]
    if top.asked < wanted:
        name = run.start["hydrophone"]
        findings.warnings.append(
            f"The sweep stops at {show(top.asked, 'V', 3)}, short of {show(wanted, 'V')}: a further step could pass "
            f"the max_pressure of {name}, {show(run.section('hydrophones', name).number('max_pressure'), 'Pa')}."
        )
    drives = np.array([step.drive for step in steps])
    marks: dict[str, float] = {}
    pressures = {name: np.array([abs(step.volts(name)) for step in steps]) for name in _PEAKS}
    if len(steps) < _FEWEST:
        verdict = f"Not judged, from fewer than {_FEWEST} drives"
        findings.warnings.append(f"Linearity is not judged from fewer than {_FEWEST} drives. Give a lower `drive`.")
    else:
        line = _Linearity(drives, np.array(list(pressures.values())), np.array([step.noise for step in steps]))
        verdict, marks = _judge(findings, field, line, _deconvolved_otherwise(line, steps), settings["tolerance"], at)
    size = gain / top.peak.sensitivity.value / 1e6
    series = [
        Series(name, drives.tolist(), (each * size).round(6).tolist(), "points") for name, each in pressures.items()
    ]
    if len(steps) >= _FEWEST:
        series.append(Series("linear", [0.0, top.drive], [0.0, float(line.small_signal.mean() * top.drive * size)]))
        shares = zip(_PEAKS, (100 * line.departures).round(3).tolist(), strict=True)
        departures = [Series(name, drives.tolist(), each, "points") for name, each in shares]
        findings.charts.append(
            Chart("Departure from linear", "Drive (V)", "Departure (%)", departures, marks, leads=True)
        )
    findings.charts.insert(
        0, Chart("Pressure against drive", "Drive (V)", "Peak pressure (MPa)", series, marks, leads=True)
    )
    findings.charts.append(replace(replace(top.peak, seen=repeats).chart(), title=f"At {show(top.drive, 'V', 3)}"))
    rule = f"Both peaks per volt within {100 * settings['tolerance']:g} % of their values at zero drive"
    findings.listings.append(
        Listing("Linearity", ["At", "Rule", "Finding"], [[show(field.distance, "m", 4), rule, verdict]])
    )
    return findings


def _pressure(field: Field, step: _Step, name: str, gain: float, at: Mapping[str, float]) -> Measurement:
    noise = Influence(f"noise on the {name} peak at {step.asked:g} V in run {field.run.uid}")
    inputs = step.inputs[name] | {"voltage": Input(step.peak.mean(name) * gain, (Term(noise, step.noise),))}
    channel = show(step.asked, "V", 4)
    return field.measurement(
        f"peak_{name}_pressure", "Pa", models.PRESSURE, inputs, MEGAPASCALS, channel, drive=step.drive, **at
    )


@dataclass(frozen=True)
class _Linearity:
    """The sizes of the two `peaks` at rising `drives`, and the `noise` on each drive's."""

    drives: Array
    peaks: Array
    noise: Array

    @property
    def small_signal(self) -> Array:
        """Each peak's value for a volt of drive, extrapolated to none."""
        lowest = slice(max(len(self.drives) // 3, 2))
        drives = self.drives[lowest]
        return np.asarray(np.polyfit(drives, (self.peaks[:, lowest] / drives).T, 1, w=drives)[1])

    @property
    def departures(self) -> Array:
        return np.asarray(self.peaks / self.drives / self.small_signal[:, None] - 1)

    def limit(self, tolerance: float, degree: int = 2) -> float | None:
        """Give the drive from which a peak is out of tolerance, or None if both are within it at the highest."""
        drives, worst = np.append(0.0, self.drives), np.append(0.0, np.abs(self.departures).max(axis=0))
        if worst[-1] <= tolerance:
            return None
        within = int(np.flatnonzero(worst <= tolerance)[-1])
        near = slice(max(within + 1 - degree, 0), within + 2)
        curve = np.polynomial.Polynomial.fit(drives[near], worst[near], len(drives[near]) - 1)
        fine = np.linspace(drives[within], drives[within + 1], 2001)
        return float(fine[np.argmin(np.abs(curve(fine) - tolerance))])

    def nudged(self) -> list["_Linearity"]:
        """Give it with each reading in turn moved by its noise, or by the sweep's own roughness if that is more.

        Roughness comes of the ranges of the generator and the oscilloscope, and of a source that is unsteady.
        """
        bends = np.diff(np.log((self.peaks / self.drives).mean(axis=0)), 2)
        noise = np.maximum(self.noise, self.peaks * math.sqrt(np.mean(bends**2) / 6))
        steps = np.eye(self.peaks.size).reshape(-1, *self.peaks.shape) * noise
        return [replace(self, peaks=self.peaks + step) for step in steps]


def _deconvolved_otherwise(line: _Linearity, steps: list[_Step]) -> dict[Influence, _Linearity]:
    """Give the line with each doubt about the calibration in turn. Harmonics make the departure, so they move it."""
    terms = [[step.inputs[name]["deconvolution"].terms for step in steps] for name in _PEAKS]
    shares = np.array([[[term.u for term in each] for each in row] for row in terms])
    return {
        term.influence: replace(line, peaks=line.peaks * (1 + shares[..., n])) for n, term in enumerate(terms[0][0])
    }


def _judge(
    findings: Findings,
    field: Field,
    line: _Linearity,
    others: Mapping[Influence, _Linearity],
    tolerance: float,
    at: Mapping[str, float],
) -> tuple[str, dict[str, float]]:
    """Add the limit of linearity to the findings, if there is one. Give the verdict, and the charts' marks."""
    nudged, highest = line.nudged(), float(line.drives[-1])
    doubt = np.linalg.norm([other.departures[:, -1] - line.departures[:, -1] for other in nudged], axis=0).max()
    if _CLEAR * doubt > max(tolerance, np.abs(line.departures[:, -1]).max() - tolerance):
        findings.warnings.append(
            f"Linearity is not judged: noise leaves a departure uncertain by {100 * doubt:.1f} %. Give fewer points, "
            "a higher drive or a wider tolerance."
        )
        return "Not judged, for noise", {}
    if (limit := line.limit(tolerance)) is None:
        return f"Linear throughout, up to {show(highest, 'V', 3)}", {}
    if limit < line.drives[max(len(line.drives) // 3, 2) - 1]:
        findings.warnings.append(
            "The lowest drives are not all linear, so the limit rests on an extrapolation. Sweep to a lower drive."
        )
    uid, noise = field.run.uid, math.hypot(*((other.limit(tolerance) or highest) - limit for other in nudged))
    between = ((line.limit(tolerance, 1) or limit) - limit) / math.sqrt(3)
    terms = (
        Term(Influence(f"noise on the limit of linearity in run {uid}"), noise),
        Term(Influence(f"interpolation between drives in run {uid}", "rectangular"), between),
        *(Term(influence, (other.limit(tolerance) or highest) - limit) for influence, other in others.items()),
    )
    inputs = {"drive": Input(limit, terms)}
    findings.measurements.append(
        field.measurement("linear_limit", "V", _DRIVE, inputs, Display("V"), tolerance=tolerance, **at)
    )
    return f"Linear up to {show(limit, 'V', 3)}", {"linear limit": limit}


OPTIONS = {"tolerance": Option(0.05, unit="", bounds=(0.001, 0.5))}
METHOD = Method("Drive sweep", analyse, VARIABLES, OPTIONS, standard="IEC 62127-1")
