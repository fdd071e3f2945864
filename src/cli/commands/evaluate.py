from pathlib import Path
from typing import Annotated, Any

import typer

from .. import output
from ..options import Budgets, Json, Plot, Profile, Store, analysing


def evaluate(
    options: Any,
    method: Annotated[str, typer.Argument(help="Such as reciprocity.")],
    file: Annotated[Path, typer.Argument(help="A table of readings: CSV, TSV or xlsx.")],
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    budgets: Budgets = False,
    plot: Plot = None,
) -> None:
    """Store readings taken elsewhere as a run, and analyse them."""
    from ...lab import evaluation

    output.check_plot(plot)
    result = evaluation.evaluate(method, file, profile=profile, store=store, options=options)
    output.show_result(result, json=json, budgets=budgets, plot=plot)


def register(app: typer.Typer) -> None:
    app.command()(analysing(evaluate))
