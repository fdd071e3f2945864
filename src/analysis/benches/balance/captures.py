"""A series of captures at one drive, as the inputs of the model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Self

from ....errors import SignalError
from ....units import show
from ...engine.specifications import channel_gain, thermometer_offset, tolerance_of, value_of
from ...figures import Listing
from ...method import Findings, Option
from ...run import Row, Run
from ...setup_section import SetupSection
from ...signals.markers import Capture
from ...signals.switch_on import SwitchOn, extrapolate
from ...uncertainty.inputs import Influence, Input, Term, type_a
from .fit_display import FIT_COLUMNS, capture_charts, fit_cells
from .model import POWER
from .record import CAPTURES, readings, samples

FIT_OPTIONS = {"degree": Option("auto", choices=("auto", "1", "2", "3", "4", "5"))}
_OVERDRIVEN = 1.15


def degree(settings: Mapping[str, Any]) -> int | None:
    return None if settings["degree"] == "auto" else int(settings["degree"])


@dataclass(frozen=True)
class Captures:
    """A series of the balance's captures at one drive, each with its fit.

    `rows` are the sound captures, and `spoilt` those that were flagged and repeated.
    """

    run: Run
    rows: list[Row]
    captures: list[Capture]
    fits: list[SwitchOn]
    spoilt: list[Row]

    @classmethod
    def of(cls, run: Run, series: int, settings: Mapping[str, Any]) -> Self:
        taken = readings(run, CAPTURES, series=series)
        rows = [row for row in taken if not row["spoilt"]]
        resolution = run.section("balance").number("readability")
        captures, fits = [], []
        for row, (times, masses) in zip(rows, samples(run, rows), strict=True):
            captures.append(Capture(times, masses, resolution, (row["switched_on"], row["switched_off"])))
            try:
                fits.append(extrapolate(captures[-1], degree(settings)))
            except SignalError as error:
                raise SignalError(f"Capture {row['repeat']} of {row['transducer']}: {error}") from None
        return cls(run, rows, captures, fits, [row for row in taken if row["spoilt"]])

    @property
    def transducer(self) -> str:
        return str(self.rows[0]["transducer"])

    @property
    def frequency(self) -> float:
        """The frequency that results are filed under. A resonance keeps its nominal one, wherever it was found."""
        return float(self.rows[0]["frequency"])

    @property
    def nominal_voltage(self) -> float:
        return float(self.rows[0]["nominal_voltage"])

    @property
    def name(self) -> str:
        return f"{self.transducer} at {show(self.frequency, 'Hz')} and {show(self.nominal_voltage, 'V')}"

    @property
    def details(self) -> dict[str, Any]:
        return {
            "nominal_voltage": self.nominal_voltage,
            "drive_frequency": self.mean("counted"),
            "resonance": self.rows[0]["resonance"],
            "resonance_run": self.rows[0]["resonance_run"] or None,
            "repeats": len(self.rows),
            "spoilt": len(self.spoilt),
            "degree": min(fit.degree for fit in self.fits),
            "sag": fmean(fit.sag for fit in self.fits),
        }

    def mean(self, key: str) -> float:
        return fmean(row[key] for row in self.rows)

    def masses(self, after: float = 0.0) -> list[float]:
        """Give each capture's mass at the mean voltage, so that a wandering drive does not show in them."""
        voltage, pairs = self.mean("voltage"), zip(self.rows, self.fits, strict=True)
        return [float(fit.after(after)) * (voltage / row["voltage"]) ** 2 for row, fit in pairs]

    def scatter(self, after: float = 0.0) -> tuple[Term, ...]:
        return type_a(self.masses(after), f"scatter of series {self.rows[0]['series']} in run {self.run.uid}")

    def balance_errors(self) -> list[Term]:
        run = self.run
        return [tolerance_of(run, "balance", n) for n in ("gain", "linearity")]

    def mass(self, after: float = 0.0) -> Input:
        """The scatter of repeats holds the balance's noise. A single capture has it from its fit."""
        name = f"series {self.rows[0]['series']} in run {self.run.uid}"
        terms = fit_terms(self.fits[0], name) if len(self.fits) == 1 else ()
        return Input(fmean(self.masses(after)), (*self.balance_errors(), *terms))

    def inputs(self, after: float = 0.0) -> dict[str, Input]:
        """Give the inputs for the power at the switch-on, or so many seconds `after` it."""
        run, disc = self.run, ("transducers", self.transducer)
        inputs = {
            "frequency": Input(self.mean("counted")),
            "water_temperature": Input(self.mean("water_temperature"), (thermometer_offset(run),)),
            "mass": self.mass(after),
            "gravity": run.section().stated("gravity", run.influence("method", aspect="gravity")),
            "voltage": Input(self.mean("voltage"), (voltmeter_gain(run),)),
            "nominal_voltage": Input(self.nominal_voltage),
            "tuning_factor": Input(terms=(self._tuning(),)),
            "repeatability": Input(1.0, self.scatter(after)),
        }
        for name in ("sound_speed", "attenuation", "target_factor", "method_factor", "temperature_coefficient"):
            term = tolerance_of(run, "method", name, aspect=f"{name} on the balance")
            # The coefficient is 0, and its limit is no share of that.
            inputs[name] = Input(terms=(Term(term.influence, term.u, name != "temperature_coefficient"),))
        for place, names in ((disc, ("radius", "radius_of_curvature")), (("target",), ("distance", "cone_angle"))):
            inputs |= {name: value_of(run, *place, name) for name in names if run.section(*place).has(name)}
        return inputs

    @property
    def off_resonance(self) -> float:
        return abs(self.mean("counted") / float(self.rows[0]["resonance"]) - 1)

    def note(self, findings: Findings, *, detuned: bool = False) -> None:
        """Add the warnings that these captures call for, and a chart if there is none."""
        findings.warnings += [
            f"{self.name}: capture {row['repeat']} was spoilt, and was repeated. {row['spoilt']}" for row in self.spoilt
        ]
        if not detuned and self.off_resonance > self._detuning.number("width"):
            findings.warnings.append(
                f"{self.name}: the drive is {100 * self.off_resonance:.2g} % off resonance, which widens U. "
                "If the resonance has moved, run resonance_search first."
            )
        limits = self.run.section("exposure")
        watts = float(POWER.bind(self.inputs()).evaluate())
        too_long = self.mean("switched_off") - self.mean("switched_on") > limits.number("longest_at_high_power")
        if watts > _OVERDRIVEN * limits.number("high_power" if too_long else "max_power"):
            findings.warnings.append(
                f"{self.name}: it gave {show(watts, 'W', 2)}, more than the profile allows for this exposure. "
                "Correct its nominal conductance, from which the drive is planned."
            )
        if not any(chart.marks for chart in findings.charts):
            findings.charts += capture_charts(self.captures[0], self.fits[0])

    def listing(self) -> Listing:
        rows: list[list[str | float]] = []
        for row, fit in zip(self.rows, self.fits, strict=True):
            rows.append([str(row["repeat"]), f"{row['voltage']:.4g}", *fit_cells(fit)])
        title = f"Captures of {self.name}, driven at {show(self.mean('counted'), 'Hz')}"
        return Listing(title, ["Capture", "Voltage, V", *FIT_COLUMNS], rows)

    @property
    def _detuning(self) -> SetupSection:
        return self.run.section("transducers", self.transducer, "detuning")

    def _tuning(self) -> Term:
        floor, slope, width = map(self._detuning.number, ("floor", "slope", "width"))
        limit = floor + slope * max(self.off_resonance - width, 0)
        aspect = f"tuning at {show(self.frequency, 'Hz')}"
        influence = Influence(self.run.influence("transducers", self.transducer, aspect=aspect), "rectangular")
        return Term(influence, limit / math.sqrt(3), relative=True)


def voltmeter_gain(run: Run) -> Term:
    return tolerance_of(run, "voltmeter", "gain") if run.section().has("voltmeter") else channel_gain(run, "voltage")


def second_reading(run: Run, volts: float) -> Input:
    """A voltage that the same voltmeter reads on another occasion: its error is partly the same."""
    first, r = voltmeter_gain(run), run.section("method").number("voltage_correlation")
    # An error that has come to be known is wholly in both readings.
    known = first.influence.mean * math.sqrt((1 - r) / (1 + r)) if first.influence.mean else 0.0
    own = Influence(f"second reading of the voltage in run {run.uid}", first.influence.distribution, mean=known)
    shares = ((first.influence, r), (own, math.sqrt(1 - r**2)))
    return Input(volts, tuple(Term(influence, share * first.u, first.relative) for influence, share in shares))


def fit_terms(fit: SwitchOn, name: str) -> tuple[Term, Term]:
    return (
        Term(Influence(f"balance's noise in {name}", "t", fit.dof, "A"), fit.u_noise),
        Term(Influence(f"form of the extrapolation in {name}"), fit.u_form),
    )
