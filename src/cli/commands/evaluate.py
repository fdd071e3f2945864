"""The command `sonocal evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .. import output
from ..options import Budgets, Json, Plot, Profile, Store, analysing


def evaluate(
    options: Any,
    method: Annotated[str, typer.Argument(help="Such as reciprocity or pressure.")],
    file: Annotated[
        Path, typer.Argument(help="A table of readings or of captures; for pressure, a capture or a run's uid.")
    ],
    measured: Annotated[
        str | None, typer.Option("--measured", metavar="DATE", help="When the readings were taken: 2026-03-01.")
    ] = None,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    budgets: Budgets = False,
    plot: Plot = None,
    waveform: Annotated[
        Path | None, typer.Option("--waveform", help="Save the pressure waveform here, as CSV.")
    ] = None,
) -> None:
    """Store readings or captures taken elsewhere as a run, and analyse them."""
    from ...results import evaluate as evaluation

    output.check_plot(plot)
    result = evaluation.evaluate(
        method, file, profile=profile, store=store, measured=measured, options=options, waveform=waveform
    )
    output.show_result(result, json=json, budgets=budgets, plot=plot)


def register(app: typer.Typer) -> None:
    app.command()(analysing(evaluate))
