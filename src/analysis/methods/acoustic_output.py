"""The acoustic output of a source: its pressures, intensities, indices, beam and power.

The definitions follow instrument manuals and open code that follow IEC 62127-1 and IEC 62359.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import SignalError
from ...units import show
from ..benches.tank.field import quantities as models
from ..benches.tank.field.cuts import Cut
from ..benches.tank.field.peak import Peak
from ..benches.tank.field.planar import Plane
from ..benches.tank.field.records import DISTANCE, MEGAPASCALS, MILLIMETRES, Field
from ..benches.tank.scan_readings import SQUARE_MILLIMETRES, thousandths
from ..figures import Chart, Display, Listing, Series
from ..method import Findings, Measurement, Method
from ..physics.bowl import Bowl
from ..run import Run
from ..signals.pulse_parameters import derating
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model
from ..values import Values

AXIAL, CUTS, FACE = "axial", "cuts", "face"  # Streams. The primary one is the plane that gives the power.
BREAK_POINT = 1.5  # In diameters of the aperture: the index is sought beyond it.
_WIDENING = 0.75  # A bowl's focus widens by this share for each share of its distance. A flat source's changes less.
_STEADY = 5  # Cycles. A flat source's shorter pulse has a wider beam than a steady wave.
_PEAKS = {"peak_positive_pressure": "positive", "peak_negative_pressure": "negative"}


def non_uniformity_ratio(
    voltage_integral: Values,
    averaging: Values,
    read_area: Values,
    summed_integral: Values,
    beyond_the_plane: Values,
    obliquity: Values,
    attenuation: Values,
    distance: Values,
) -> Values:
    """The greatest intensity over the power for each unit of radiating area. The hydrophone's sensitivity cancels."""
    power = summed_integral * beyond_the_plane * obliquity * np.exp(2 * attenuation * distance)
    return voltage_integral * averaging * read_area / power


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    if not run.finished:
        return Findings()
    field = Field.of(run)
    peak = Peak.of(field)
    axial = Cut.of(peak, "z", run.rows(AXIAL))
    across = [Cut.of(peak, axis, run.rows(CUTS, cut=axis)) for axis in "xy"]
    plane, output = Plane.of(peak, "primary", axial.gain), _Output(peak, axial)
    findings = Findings(
        [*output.at_the_peak(), *output.derated()], [*peak.warnings(), *plane.warnings(), *output.warnings]
    )
    findings.measurements.append(
        field.measurement("focal_distance", "m", DISTANCE, {"travel": output.travel}, MILLIMETRES)
    )
    for cut in (*across, axial):
        name, channel = ("focal_length", None) if cut is axial else ("beam_width", f"{cut.axis}, -6 dB")
        if inputs := cut.extent(0.5):
            if cut is not axial:
                inputs["read_length"] = output.at_the_focus(inputs["read_length"])
            findings.measurements.append(
                field.measurement(name, "m", models.LENGTHS[cut.axis], inputs, MILLIMETRES, channel)
            )
        else:
            findings.warnings.append(
                f"There is no {name}: along {cut.axis}, the scan does not fall by 6 dB on both sides. Check the "
                "limits, and the transducer's entry, which sizes the scan."
            )
    findings.measurements.append(
        field.measurement("power", "W", models.POWER, plane.power_inputs(), Display("mW", 1e-3))
    )
    findings.charts += [
        peak.chart(),
        _axial_chart(axial, output),
        _cuts_chart(across),
        plane.chart("The plane that gives the power"),
    ]
    if run.rows(FACE):
        _add_the_face(findings, output, plane, Plane.of(peak, FACE, axial.gain))
    findings.warnings += _unlike_its_entry(output, across)
    findings.listings.append(_conditions(field, output))
    return findings


class _Output:
    """The quantities of the pulse on the axis. Each is the anchor's, times how the pass along the beam changes it."""

    def __init__(self, peak: Peak, axial: Cut) -> None:
        self.peak, self.field, self._axial = peak, peak.field, axial
        self.warnings: list[str] = []
        if (top := axial.profile.top(axial.profile.nearest_maximum(self.field.distance))) is None:
            raise SignalError("The beam is strongest at an end of the scan along it. Check the transducer's entry.")
        self.focus, self.travel = top[0], self._travel(*top, "peak")
        self._derated = axial.profile.scaled(np.asarray(derating(peak.working_frequency.value or 0.0, axial.places)))
        if (top := self._derated.top(self._derated.nearest_maximum(self.focus))) is None:
            top = float(axial.places[0]), 0.0
            self.warnings.append(
                f"The derated values still rise at {show(top[0], 'm', 3)}, the nearest that was scanned."
            )
        self.derated_focus, self._derated_travel = top[0], self._travel(*top, "derated peak")
        self.break_point = (
            2 * BREAK_POINT * self.field.run.section("transducers", self.field.run.start["item"]).number("radius")
        )

    def at_the_peak(self) -> Iterator[Measurement]:
        measure = self.field.measurement
        for name, parameter in _PEAKS.items():
            yield measure(name, "Pa", models.PRESSURE, self.inputs(parameter, self.focus), MEGAPASCALS)
        inputs = self.inputs("integral", self.focus)
        yield measure("pulse_duration", "s", models.DURATION, inputs, Display("us", 1e-6))
        yield measure("working_frequency", "Hz", models.FREQUENCY, inputs, Display("MHz", 1e6))
        yield measure("pulse_average_intensity", "W/m2", models.PULSE_AVERAGE, inputs, models.W_PER_CM2)
        yield measure("temporal_average_intensity", "W/m2", models.TEMPORAL_AVERAGE, inputs, models.MW_PER_CM2)

    def derated(self) -> Iterator[Measurement]:
        def measure(
            name: str, unit: str, model: Model, parameter: str, display: Display, channel: str | None = None
        ) -> Measurement:
            inputs = self.inputs(parameter, self.derated_focus) | {"travel": self._derated_travel}
            return self.field.measurement(name, unit, model, inputs, display, channel, distance=self.derated_focus)

        for name, parameter in _PEAKS.items():
            yield measure(f"derated_{name}", "Pa", models.DERATED_PRESSURE, parameter, MEGAPASCALS)
        yield measure(
            "derated_pulse_average_intensity", "W/m2", models.DERATED_PULSE_AVERAGE, "integral", models.W_PER_CM2
        )
        yield measure(
            "derated_temporal_average_intensity", "W/m2", models.DERATED_TEMPORAL_AVERAGE, "integral", models.MW_PER_CM2
        )
        inside = self.derated_focus < self.break_point
        yield measure("mechanical_index", "", models.INDEX, "negative", Display(""), "at the focus" if inside else None)
        if inside:
            yield from self._beyond_the_break_point()

    def inputs(self, parameter: str, distance: float) -> dict[str, Input]:
        peak, (change, _) = self.peak, self._axial.change(parameter, distance)
        lasting = (peak.duration.value or 0.0) * self._axial.change("duration", distance)[0]
        steps = Influence(f"a step in the duration along the beam in run {self.field.run.uid}", "rectangular")
        step = Term(steps, lasting * self._axial.step_in_the_duration(distance) / math.sqrt(3))
        return peak.inputs(parameter) | {
            "voltage_integral" if parameter == "integral" else "voltage": Input(
                peak.mean(parameter) * change, exact=True
            ),
            "duration": Input(lasting, (*peak.duration.terms, step)),
            "working_frequency": peak.working_frequency,
            "repetition": peak.repetition,
        }

    def at_the_focus(self, width: Input) -> Input:
        """A width is read in the anchor's plane. Near a focus it changes, either way, by less than the distance."""
        off = math.hypot(self.travel.value or 0.0, *(term.u for term in self.travel.terms)) / self.focus
        plane = Influence(f"the plane of the cuts in run {self.field.run.uid}")
        return replace(width, terms=(*width.terms, Term(plane, _WIDENING * off, relative=True)))

    def _beyond_the_break_point(self) -> Iterator[Measurement]:
        if self.break_point >= self._derated.places[-1]:
            self.warnings.append(
                f"The bench does not reach {BREAK_POINT} diameters, {show(self.break_point, 'm', 3)}, so the only "
                "mechanical index is that at the focus."
            )
            return
        distance = self._strongest_beyond(self.break_point)
        inputs = self.inputs("negative", distance) | {"travel": Input(distance - self.field.distance, exact=True)}
        shifts = {term.influence: term.u for term in self.field.from_the_distance(-1.0)}
        # At the break point it is on a slope, so an error in the distance is an error in the pressure.
        slope = -self._axial.change("negative", distance)[1] * (distance == self.break_point)
        terms = [Term(influence, slope * shift, True) for influence, shift in shifts.items() if slope]
        # Within that error, the break point and a later maximum may change places as the strongest.
        for edge in self.break_point + 2 * math.hypot(*shifts.values()) * np.array([-1, 1]):
            if ((rival := self._strongest_beyond(edge)) == edge) != (distance == self.break_point):
                here, there = (self._derated_negative(each) for each in (distance, max(rival, self.break_point)))
                choice = Influence(f"the place of the index in run {self.field.run.uid}", "rectangular")
                terms.append(Term(choice, abs(there / here - 1) / math.sqrt(3), True))
        inputs["voltage"] = Input(inputs["voltage"].value, tuple(terms), exact=not terms)
        channel, details = f"beyond {BREAK_POINT} diameters", {"distance": distance, "beyond": self.break_point}
        yield self.field.measurement("mechanical_index", "", models.INDEX, inputs, Display(""), channel, **details)

    def _strongest_beyond(self, nearest: float) -> float:
        fine = np.linspace(nearest, self._derated.places[-1], 500)
        return float(fine[np.argmax(self._derated.curve(self._derated.amplitudes)(fine))])

    def _derated_negative(self, distance: float) -> float:
        return self._axial.change("negative", distance)[0] * float(derating(self.field.frequency, distance))

    def _travel(self, distance: float, u: float, what: str) -> Input:
        noise = Influence(f"noise on the place of the {what} in run {self.field.run.uid}")
        return Input(distance - self.field.distance, (Term(noise, u),))


def _add_the_face(findings: Findings, output: _Output, plane: Plane, face: Plane) -> None:
    field, area = output.field, {"read_area": face.radiating_area()}
    inputs = area | {"averaging": Input(1.0, exact=True)}
    at = {"distance": face.distance}
    findings.measurements.append(
        field.measurement("radiating_area", "m2", models.AREA, inputs, SQUARE_MILLIMETRES, **at)
    )
    inputs = plane.power_inputs() | output.inputs("integral", output.focus) | area
    if (nearer := float(face.integrals.max())) > (inputs["voltage_integral"].value or 0.0):
        inputs["voltage_integral"] = Input(nearer, exact=True)
    model = Model(non_uniformity_ratio, models.VARIABLES)
    findings.measurements.append(field.measurement("non_uniformity_ratio", "", model, inputs, Display(""), **at))
    findings.charts.append(face.chart("The plane that gives the radiating area", leads=False))
    if not math.isclose(face.distance, 3e-3, abs_tol=1e-3):
        findings.warnings.append(
            f"The radiating area is from {show(face.distance, 'm', 2)} before the face, not 3 mm, since minimum_gap or "
            "the axis's limits allow no nearer."
        )


def _unlike_its_entry(output: _Output, across: list[Cut]) -> list[str]:
    """The entry's sizes place the plane and the break point, and correct the power, so a slip in them is named."""
    field, name = output.field, output.field.run.start["item"]
    entry, frequency = field.run.section("transducers", name), output.peak.working_frequency.value or field.frequency
    bowl = Bowl(entry.number("radius"), entry.optional_number("radius_of_curvature"), field.speed / frequency)
    pairs = {"working frequency": (frequency, field.frequency, "Hz", 1.25)}
    if bowl.curvature:
        pairs["focal distance"] = output.focus, bowl.focal_distance, "m", 1.15
    widths = [found[0] for cut in across if (found := cut.profile.extent(0.5, outermost=True))]
    if widths and (bowl.curvature or field.source["cycles"] >= _STEADY):
        pairs["beam width"] = min(widths), bowl.width(output.focus), "m", 1.5
    return [
        f"The {what} is {show(found, unit, 3)}, where [transducers.{name}] implies {show(implied, unit, 3)}. Check its "
        "frequency, radius and radius_of_curvature: the power and the index beyond 1.5 diameters rest on them."
        for what, (found, implied, unit, factor) in pairs.items()
        if not 1 / factor < found / implied < factor
    ]


def _axial_chart(axial: Cut, output: _Output) -> Chart:
    size = axial.gain / axial.peak.sensitivity.value / 1e6
    series = [
        Series(
            label,
            thousandths(axial.places),
            [float(f"{abs(getattr(p.parameters, name)) * size:.5g}") for p in axial.corrected],
        )
        for label, name in (("positive", "positive"), ("negative", "negative"))
    ]
    marks = {}
    if axial.places[0] < output.break_point < axial.places[-1]:
        marks[f"{BREAK_POINT} diameters"] = 1e3 * output.break_point
    return Chart("Along the beam", "Distance (mm)", "Peak pressure (MPa)", series, marks, leads=True)


def _cuts_chart(cuts: list[Cut]) -> Chart:
    series, marks = [], {}
    for cut in cuts:
        profile, peak = cut.profile, cut.peak
        middle, highest = (
            (profile.top() or (profile.places[profile.greatest],))[0],
            cut.corrected[profile.greatest].parameters.positive,
        )
        size = peak.mean("positive") * (1 + peak.correction) / highest / peak.sensitivity.value / 1e6
        pressures = [float(f"{pulse.parameters.positive * size:.5g}") for pulse in cut.corrected]
        series.append(Series(f"along {cut.axis}", thousandths(cut.places - middle), pressures))
        if cut.axis == "x" and (width := profile.extent(0.5, outermost=True)):
            marks = {"-6 dB ": -500 * width[0], "-6 dB": 500 * width[0]}
    return Chart("Across the beam", "From the axis (mm)", "Peak pressure (MPa)", series, marks, leads=True)


def _conditions(field: Field, output: _Output) -> Listing:
    source = field.source
    row: list[str | float] = [
        show(source["drive"], "V") if source["drive"] else "its own",
        str(source["cycles"]) if source["drive"] else "its own",
        show(source["repetition"], "s"),
        field.run.start["hydrophone"],
        f"{100 * output.peak.correction:+.1f} %",
        show(output.derated_focus, "m", 4),
    ]
    return Listing(
        "How it was measured", ["Drive", "Cycles", "Repetition", "Hydrophone", "Element's size", "Derated at"], [row]
    )


METHOD = Method("Acoustic output", analyse, models.VARIABLES, standard="IEC 62127-1")
