"""A balance against small weights: how far its readings lie from their masses."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from statistics import fmean
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from ...errors import InputError, SignalError
from ..benches.balance.model import MILLIGRAMS
from ..benches.balance.record import WEIGHINGS, finished, note_conditions, readings, samples
from ..benches.balance.verdicts import half_width, verdict
from ..engine.specifications import tolerance_of, value_of
from ..engine.statements import FORMS
from ..engine.tabulated import cell
from ..figures import Listing
from ..method import Findings, Measurement, Method
from ..result import Point
from ..run import Row, Run
from ..signals.steady_reading import net_readings
from ..uncertainty.inputs import Influence, Input, Term
from ..uncertainty.model import Model, Variable

VARIABLES = (Variable("weight", "kg", bounds=(0, math.inf)), Variable("reading", "kg", bounds=(-math.inf, math.inf)))
MODEL = Model(lambda reading, weight: reading - weight, VARIABLES)


@cache
def expected_range(count: int) -> float:
    """The mean range of so many normal readings, in standard deviations: 1.693 for three."""
    return float(quad(lambda x: 1 - ndtr(x) ** count - ndtr(-x) ** count, -10, 10)[0])


def by_range(values: Sequence[float], influence: str) -> tuple[Term, ...]:
    """Give the spread of the mean from the range, which is worth about nine tenths of the usual degrees of freedom."""
    count = len(values)
    if count < 2:
        return ()
    u = float(np.ptp(values)) / (expected_range(count) * math.sqrt(count))
    return (Term(Influence(influence, "t", max(0.9 * (count - 1), 1.0), "A"), u),)


def analyse(run: Run, settings: Mapping[str, Any]) -> Findings:
    findings = Findings()
    if "source" in run.start:
        _add_table(findings, run)
    else:
        add_deviations(findings, run)
        note_conditions(findings, run)
    return findings


def add_deviations(findings: Findings, run: Run) -> None:
    balance = run.section("balance")
    for series in finished(run, "linearity"):
        rows = readings(run, WEIGHINGS, series=series)
        stretches, name = samples(run, rows), rows[1]["weight"]
        try:
            nets = net_readings(stretches, balance.number("readability"))
        except SignalError as error:
            raise SignalError(f"Weight {name}: {error}") from None
        weight = value_of(run, "weights", name, "mass")
        inputs = {"weight": weight, "reading": Input(fmean(nets), by_range(nets, f"series {series} in run {run.uid}"))}
        limit = sum(half_width(tolerance_of(run, "balance", term), weight.value or 0) for term in ("gain", "linearity"))
        details = {"weight": name, "readings": nets, "repeats": len(nets), "limit": limit}
        findings.measurements.append(
            Measurement("deviation", "kg", MODEL, inputs, None, "balance", name, MILLIGRAMS, details)
        )
    findings.reviews.append(verdicts)


def _add_table(findings: Findings, run: Run) -> None:
    groups: dict[tuple[str | None, float], list[Row]] = {}
    for row in run.rows():
        for key in ("weight", "reading"):
            if cell(row, key) is None:
                raise InputError(f"{row['file']}, line {row['line']}: it has no {key}. Each row needs one.")
        groups.setdefault((row.get("item") or None, row["weight"]), []).append(row)
    for (item, weight), rows in groups.items():
        name, values = f"{1e6 * weight:.9g} mg", [row["reading"] for row in rows]
        scatter = by_range(values, f"scatter at line {rows[0]['line']} in run {run.uid}")
        inputs = {
            "weight": Input(weight, _stated(rows, "weight", f"weight {name} in run {run.uid}")),
            "reading": Input(fmean(values), (*scatter, *_stated(rows, "reading", f"the balance in run {run.uid}"))),
        }
        details = {"weight": name, "readings": values, "repeats": len(values)}
        findings.measurements.append(
            Measurement("deviation", "kg", MODEL, inputs, None, item, name, MILLIGRAMS, details)
        )


def _stated(rows: Sequence[Row], variable: str, owner: str) -> tuple[Term, ...]:
    terms = []
    for form in FORMS:
        for relative in (False, True):
            key = form.key(variable, relative=relative)
            if sizes := [size for row in rows if (size := cell(row, key)) is not None]:
                terms.append(form.term(fmean(sizes), f"{key} of {owner}", relative=relative))
    return tuple(terms)


def verdicts(points: Sequence[Point]) -> list[Listing]:
    rows: list[list[str | float]] = [
        [
            str(point.channel),
            *(f"{1e6 * mass:.3f}" for mass in (point.value, point.U, point.details["limit"])),
            verdict(point.value, point.U, point.details["limit"]),
        ]
        for point in points
        if point.quantity == "deviation"
    ]
    columns = ["Weight", "Deviation, mg", "U, mg", "Limit, mg", "Verdict"]
    return [Listing("The balance against its gain and linearity in the profile", columns, rows)] if rows else []


METHOD = Method("Balance linearity", analyse, VARIABLES, reads_tables=True)
