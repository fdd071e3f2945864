"""Budgets and design studies from their files. They need no lab, and nothing is stored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.budgets.evaluation import evaluate
from ..analysis.budgets.study import study
from ..analysis.engine.pipeline import AnalysisOptions
from ..errors import InputError
from ..files.budgets.budget import Source, read_budget, tables_of
from ..files.budgets.design import read_design
from ..files.budgets.estimates import is_level
from ..reports.budget import BudgetResultView
from ..reports.design import StudyView


def budget(
    source: Source,
    *,
    monte_carlo: bool = False,
    trials: int | None = None,
    seed: int | None = None,
    probability: float | None = None,
    settings: Mapping[str, Any] | None = None,
    decibels: bool = False,
    origin: float | None = None,
    at: float | Sequence[float] = (),
    columns: Sequence[str] | None = None,
) -> BudgetResultView:
    """Evaluate a budget, or fit a straight line to a table.

    Parameters
    ----------
    source
        A budget file, or its tables as a dict; or a table of x and y (CSV, TSV, text or xlsx).
    monte_carlo, trials, seed
        Check it by Monte Carlo: until that is stable, or with a fixed count of trials.
    probability
        Of the coverage interval. It overrules the file's, and the file's fixed k.
    settings
        Changed inputs: ``{"V": 2.1, "V_limit": "1 %"}``.
    decibels
        Show each linear output as a level: 20 lg of it over its `db_reference`, or over 1.
    origin, at, columns
        For a table: the x of the intercept, the x to give the line at, and the names of the columns x and y.
    """
    options = AnalysisOptions({}, probability, monte_carlo, trials, seed)
    options.checked_probability()
    places = np.atleast_1d(at).astype(float).tolist()
    warnings: list[str] = []
    data: Mapping[str, Any]
    if _is_table(source):
        from ..files.budgets.line_table import line_budget

        path = Path(str(source))
        (data, warnings), name = line_budget(path, columns, float(origin or 0), places), path.name
    elif origin is not None or places or columns:
        raise InputError("--origin, --at and --columns are for a table of x and y. A budget file has [lines.NAME].")
    else:
        data, name = tables_of(source, "budget")
    if "choices" in data:
        raise InputError(f"{name} has choices, so it is a design study. Use `sonocal design`.")
    sheet = read_budget(data, name, settings or {}, probability)
    outputs = {
        key: replace(output, db_reference=output.db_reference or 1.0)
        if decibels and not is_level(output.unit)
        else output
        for key, output in sheet.outputs.items()
    }
    return BudgetResultView.of(
        evaluate(replace(sheet, outputs=outputs, warnings=(*warnings, *sheet.warnings)), options)
    )


def _is_table(source: Source) -> bool:
    """Notepad saves budget.toml as budget.toml.txt."""
    suffixes = [] if isinstance(source, Mapping) else Path(str(source).lower()).suffixes
    return ".toml" not in suffixes and any(
        s in (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls") for s in suffixes[-1:]
    )


def design(
    source: Source,
    *,
    target: str | float | None = None,
    cost_limit: float | None = None,
    monte_carlo: bool = False,
    trials: int | None = None,
    seed: int | None = None,
) -> StudyView:
    """Make a design study: its rounds, and the cheapest set of options that meets the target everywhere.

    Parameters
    ----------
    source
        A design file, or its tables as a dict.
    target, cost_limit
        In place of the file's: ``target="8 %"``.
    monte_carlo, trials, seed
        Check the chosen set's budget by Monte Carlo, at its worst operating point.
    """
    options = AnalysisOptions({}, None, monte_carlo, trials, seed)
    options.checked_probability()
    data, name = tables_of(source, "design")
    changes = {key: value for key, value in (("target", target), ("cost_limit", cost_limit)) if value is not None}
    found = study(read_design({**data, **changes}, name), options)
    return StudyView(**vars(replace(found, budget=BudgetResultView.of(found.budget))))
