"""The inputs of a model, from a lab's own table of readings stored as a run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..figures import Display
from ..method import Measurement
from ..run import Row, Run
from ..uncertainty.inputs import Influence, Input, Term, type_a
from ..uncertainty.model import MissingInputError, Model, Variable
from .statements import FORMS, REPEATABILITY, REPEATABILITY_DOF

LABELS = ("item", "channel")


def cell(row: Row, key: str) -> float | None:
    """Give a number from a row. An empty cell is NaN in a journal and None in a catalog."""
    value = row.get(key)
    return None if value is None or math.isnan(value) else float(value)


def tabulated(
    run: Run,
    quantity: str,
    unit: str,
    model: Model,
    *,
    display: Display | None = None,
    fixed: Mapping[str, Input] | None = None,
    by: Sequence[str] = ("frequency",),
) -> Iterator[Measurement]:
    """Give a measurement for each group of repeats: the rows that share their labels and the columns `by`.

    The model has a factor called `repeatability`. `fixed` holds inputs that the method decides.
    """
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in run.rows():
        groups.setdefault((*(row.get(key) or None for key in LABELS), *(cell(row, key) for key in by)), []).append(row)
    for rows in groups.values():
        lines = ", ".join(str(row["line"]) for row in rows[:5]) + ", ..." * (len(rows) > 5)
        where = f"{rows[0]['file']}, line{'s' * (len(rows) > 1)} {lines}"
        try:
            inputs = _inputs(run, rows, model, fixed or {})
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        item, channel = (rows[0].get(key) or None for key in LABELS)
        details = {"repeats": len(rows)}
        yield Measurement(
            quantity, unit, model, inputs, cell(rows[0], "frequency"), item, channel, display, details, where
        )


def _inputs(run: Run, rows: Sequence[Row], model: Model, fixed: Mapping[str, Input]) -> dict[str, Input]:
    columns = [variable for variable in model.variables if variable.name != REPEATABILITY]
    inputs = {variable.name: _input(run, rows, variable) for variable in columns} | dict(fixed)
    scatter = f"scatter at line {rows[0]['line']} of {rows[0]['file']} in run {run.uid}"
    terms: tuple[Term, ...] = ()
    if (stated := _mean(rows, REPEATABILITY)) is not None:
        terms = (Term(Influence(scatter, "t", REPEATABILITY_DOF, "A"), stated / math.sqrt(len(rows)), relative=True),)
    if len(rows) == 1:
        return inputs | {REPEATABILITY: Input(1.0, terms)}
    # The result is the mean of the rows' results. The budget is made at their mean inputs, and this factor joins them.
    results = [_value(run, model, {v.name: Input(cell(row, v.name)) for v in columns} | dict(fixed)) for row in rows]
    larger = max((*terms, *type_a(results, scatter)), key=lambda term: term.u)
    return inputs | {REPEATABILITY: Input(float(np.mean(results)) / _value(run, model, inputs), (larger,))}


def _value(run: Run, model: Model, inputs: Mapping[str, Input]) -> float:
    absent = {name: Input(value) for name, value in run.supplied.items() if inputs.get(name, Input()).value is None}
    unchecked = Model(model.function, tuple(replace(variable, cross_check=False) for variable in model.variables))
    try:
        return float(unchecked.bind({**inputs, **absent}).evaluate())
    except MissingInputError as error:
        raise InputError(f"{error}. Add the column, or give it with --set.") from None


def _input(run: Run, rows: Sequence[Row], variable: Variable) -> Input:
    # One column is taken to come from one instrument, so its error is common to the rows.
    terms = [
        form.term(size, f"{form.key(variable.name, relative=relative)} in run {run.uid}", relative=relative)
        for form in FORMS
        for relative in (False, True)
        if (size := _mean(rows, form.key(variable.name, relative=relative))) is not None
    ]
    return Input(_mean(rows, variable.name), tuple(terms))


def _mean(rows: Sequence[Row], key: str) -> float | None:
    values = [value for row in rows if (value := cell(row, key)) is not None]
    if values and len(values) < len(rows):
        raise InputError(f"{key} is empty in some of these repeats and not in others. Fill in all of them or none.")
    return math.fsum(values) / len(values) if values else None
