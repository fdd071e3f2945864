"""The rows that a lab adds to a method's budget in its profile."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..across_runs.places import describe
from ..method import Measurement
from ..run import Run
from ..uncertainty.inputs import specified
from ..uncertainty.model import Bound, BoundModel, Variable

# A part of an angle or of a level means nothing.
_NOT_SCALED = ("rad", "deg", "dB")


def with_lab_rows(model: BoundModel, measurement: Measurement, run: Run) -> BoundModel:
    """Multiply the model by a factor of 1 for each row that applies."""
    for row in _rows(run):
        low, high = row["frequencies"] or (0, math.inf)
        scaled = not measurement.unit.startswith(_NOT_SCALED)
        if scaled and row["quantity"] in (None, measurement.quantity) and low <= (measurement.frequency or 0) <= high:
            term = specified(row["uncertainty"], _influence(row, measurement, run))
            name = f"{row['name']} (lab)" if row["name"] in model.values else row["name"]
            factor = Bound(Variable(name), 1.0, (term,), computed=False)
            model = replace(model, inputs=(*model.inputs, factor), factors=(*model.factors, name))
    return model


def idle_lab_rows(run: Run, measurements: list[Measurement]) -> list[str]:
    """Warn of a row whose quantity is misspelt, which would otherwise be left out in silence."""
    known = dict.fromkeys(m.quantity for m in measurements if not m.unit.startswith(_NOT_SCALED))
    return [
        f'The lab\'s row "{row["name"]}" is left out: it is for {row["quantity"]}, not {", ".join(known)}.'
        for row in _rows(run)
        if known and row["quantity"] not in (None, *known)
    ]


def _rows(run: Run) -> list[Mapping[str, Any]]:
    return [row for row in run.start.get("lab", {}).get("budget_rows", []) if run.start["method"] in row["methods"]]


def _influence(row: Mapping[str, Any], measurement: Measurement, run: Run) -> str:
    if row["shared_by"] == "lab":
        virtual = f" ({run.start['virtual_lab']})" if run.start.get("virtual_lab") else ""
        return f"{row['name']}, a budget row of {run.start['lab']['name'] or 'the lab'}{virtual}"
    place = f" for {describe(measurement)}" if row["shared_by"] == "point" else ""
    return f"{row['name']}, a budget row{place} in run {run.uid}"
