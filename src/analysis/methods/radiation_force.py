"""Ultrasonic power on a radiation force balance: the unit reproduced, or maintained with a certified transducer."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ...units import show
from ..across_runs.places import describe
from ..benches.balance import model
from ..benches.balance.captures import FIT_OPTIONS, Captures, fit_terms, second_reading
from ..benches.balance.fit_display import fit_details
from ..benches.balance.record import finished, note_conditions
from ..benches.balance.verdicts import error_bounds
from ..engine.tabulated import cell, tabulated
from ..figures import Listing
from ..method import Findings, Measurement, Method
from ..result import Point
from ..run import Run
from ..uncertainty.inputs import Input
from ..uncertainty.model import Model, Variable
from ..values import Values

_SAME_DRIVE = 1.05


def maintained_power(certified_conductance: Values, nominal_voltage: Values) -> Values:
    return certified_conductance * nominal_voltage**2


def power_ratio(
    radiated_power: Values, voltage: Values, certified_conductance: Values, repeatability: Values
) -> Values:
    """The bench's own power over the maintained one."""
    return radiated_power * repeatability / (certified_conductance * voltage**2)


VARIABLES = (*model.VARIABLES, Variable("certified_conductance", "S"))
_MAINTAINED, _RATIO = Model(maintained_power, VARIABLES), Model(power_ratio, VARIABLES)
_MASS = Model(lambda mass: mass, VARIABLES)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings(reviews=[agreement, error_bounds])
    if "source" in run.start:
        findings.measurements += _tabulated(run)
        return findings
    for captures in add_powers(findings, run, settings):
        findings.listings.append(captures.listing())
        if len(captures.fits) == 1:
            findings.measurements.append(_extrapolation(captures))
    note_conditions(findings, run)
    return findings


def add_powers(findings: Findings, run: Run, settings: Mapping[str, Any]) -> list[Captures]:
    done = []
    for mode in ("reproduce", "maintain"):
        for series in finished(run, mode):
            done.append(captures := Captures.of(run, series, settings))
            captures.note(findings)
            findings.measurements += _measurements(captures, mode)
    return done


def _measurements(captures: Captures, mode: str) -> list[Measurement]:
    run, inputs, details = captures.run, captures.inputs(), captures.details | {"mode": mode}
    place = captures.frequency, captures.transducer, show(captures.nominal_voltage, "V")
    if mode == "reproduce":
        return [Measurement("power", "W", model.POWER, inputs, *place, model.MILLIWATTS, details)]
    disc = "transducers", captures.transducer
    resonances = run.section(*disc).sections("resonances")
    entry = min(resonances, key=lambda entry: abs(entry.number("frequency") - captures.frequency))
    aspect = f"certified conductance at {show(entry.number('frequency'), 'Hz')}"
    inputs["certified_conductance"] = entry.stated("certified", run.influence(*disc, aspect=aspect))
    inputs["nominal_voltage"] = second_reading(run, captures.nominal_voltage)
    return [
        Measurement("power", "W", model.POWER, inputs, *place, model.MILLIWATTS, details),
        Measurement("maintained_power", "W", _MAINTAINED, inputs, *place, model.MILLIWATTS, details),
        Measurement("power_ratio", "", _RATIO, inputs, *place, None, details),
    ]


def _extrapolation(captures: Captures) -> Measurement:
    """The step that the balance indicated, with the uncertainty of the extrapolation alone."""
    (fit,), (row,) = captures.fits, captures.rows
    inputs = {"mass": Input(fit.mass, fit_terms(fit, f"series {row['series']} in run {captures.run.uid}"))}
    place = captures.frequency, captures.transducer, show(captures.nominal_voltage, "V")
    details = fit_details(fit) | {"switched_on": row["switched_on"]}
    return Measurement("extrapolated_mass", "kg", _MASS, inputs, *place, model.MILLIGRAMS, details)


def agreement(points: Sequence[Point]) -> list[Listing]:
    rows: list[list[str | float]] = [
        [
            describe(point).removeprefix("power ratio of "),
            f"{100 * (point.value - 1):+.2f}",
            f"{100 * point.U:.2f}",
            "agrees" if abs(point.value - 1) <= point.U else "disagrees",
        ]
        for point in points
        if point.quantity == "power_ratio"
    ]
    columns = ["Transducer", "Difference, %", "U, %", "Verdict"]
    return [Listing("The bench's power against the certificate's", columns, rows)] if rows else []


def usual_inputs(run: Run) -> dict[str, Input]:
    """Give the published allowance for the water's temperature, unless a table has its own."""
    own = any(key.startswith("temperature_coefficient") for key in run.rows()[0])
    return {} if own else {"temperature_coefficient": model.USUAL_TEMPERATURE_COEFFICIENT}


def _tabulated(run: Run) -> list[Measurement]:
    drives: dict[tuple[object, ...], list[float]] = {}
    for row in run.rows():
        if (voltage := cell(row, "voltage")) and cell(row, "nominal_voltage") is None:
            seen = drives.setdefault((row.get("item"), row.get("channel"), cell(row, "frequency")), [voltage, voltage])
            seen[:] = min(seen[0], voltage), max(seen[1], voltage)
            if seen[1] > _SAME_DRIVE * seen[0]:
                raise InputError(
                    f"{row['file']}, line {row['line']}: rows that share an item and a frequency are repeats, but "
                    f"these run from {show(seen[0], 'V')} to {show(seen[1], 'V')}. Add a column nominal_voltage, or "
                    "evaluate them as conductance."
                )
    driven = any(key in run.rows()[0] for key in ("voltage", "nominal_voltage"))
    chosen, by = model.POWER if driven else model.POWER_AS_DRIVEN, ("frequency", "nominal_voltage")
    return list(tabulated(run, "power", "W", chosen, display=model.MILLIWATTS, fixed=usual_inputs(run), by=by))


METHOD = Method(
    "Ultrasonic power by radiation force", analyse, VARIABLES, FIT_OPTIONS, reads_tables=True, standard="IEC 61161"
)
