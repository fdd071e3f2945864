"""The unit transferred: a working power meter against the power that the balance finds."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from ...units import show
from ..benches.balance import model
from ..benches.balance.captures import FIT_OPTIONS, Captures, second_reading
from ..benches.balance.record import METER_READINGS, finished, note_conditions, readings
from ..benches.balance.verdicts import verdict
from ..figures import Listing
from ..method import Findings, Measurement, Method
from ..result import Point
from ..run import Run
from ..uncertainty.inputs import Influence, Input, Term, type_a
from ..uncertainty.model import Model, Variable
from ..values import Values


def meter_response(
    meter_reading: Values, radiated_power: Values, voltage: Values, nominal_voltage: Values, repeatability: Values
) -> Values:
    """The meter's reading over the power. `nominal_voltage` is the drive as it was read at the meter."""
    return meter_reading / model.power(radiated_power, voltage, nominal_voltage, repeatability)


VARIABLES = (*model.VARIABLES, Variable("meter_reading", "W", bounds=(0, math.inf)))
MODEL = Model(meter_response, VARIABLES)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    add_meters(findings, run, settings)
    note_conditions(findings, run)
    return findings


def add_meters(findings: Findings, run: Run, settings: Mapping[str, Any]) -> None:
    for series in finished(run, "transfer"):
        rows = readings(run, METER_READINGS, series=series)
        captures, meter = Captures.of(run, rows[0]["reference"], settings), rows[0]["meter"]
        captures.note(findings)
        voltage = fmean(row["voltage"] for row in rows)
        shown = [row["reading"] * (voltage / row["voltage"]) ** 2 for row in rows]
        name = f"series {series} in run {run.uid}"
        digit = Influence(f"last digit of the meter in {name}", "rectangular")
        rounding = Term(digit, run.section("meters", meter).number("readability") / math.sqrt(12))
        scatter = type_a(shown, f"scatter of {name}") if any(shown) else ()
        # The meter is read when the output has sagged, so the balance's curve is read at that time too.
        inputs = captures.inputs(after=fmean(row["exposure"] for row in rows)) | {
            "nominal_voltage": second_reading(run, voltage),
            "meter_reading": Input(fmean(shown), (rounding, *scatter)),
        }
        details = captures.details | {
            "mode": "transfer",
            "transducer": captures.transducer,
            "limit": run.section("meters", meter).number("limit"),
        }
        place = captures.frequency, meter, f"{captures.transducer} at {show(captures.nominal_voltage, 'V')}"
        findings.measurements.append(Measurement("meter_response", "", MODEL, inputs, *place, None, details))
    findings.reviews.append(errors)


def errors(points: Sequence[Point]) -> list[Listing]:
    rows: list[list[str | float]] = []
    for point in points:
        if point.quantity == "meter_response":
            known, error, limit = point.inputs, point.value - 1, point.details["limit"]
            power = model.power(*(known[n] for n in ("radiated_power", "voltage", "nominal_voltage", "repeatability")))
            powers = (show(watts, "W", 4) for watts in (power, known["meter_reading"]))
            figures = f"{100 * error:+.1f}", f"{100 * point.U:.1f}", f"{100 * limit:g}"
            where = f"{point.item}, {show(point.frequency or 0, 'Hz')}"
            rows.append([where, *powers, *figures, verdict(error, point.U, limit)])
    columns = ["Meter", "Power", "Reading", "Error, %", "U, %", "Limit, %", "Verdict"]
    return [Listing("The meter's error", columns, rows)] if rows else []


METHOD = Method("A power meter against the balance", analyse, VARIABLES, FIT_OPTIONS, standard="IEC 61161")
