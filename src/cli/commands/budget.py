"""The command `sonocal budget`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .. import output
from ..options import Json, Plot, analysing


def budget(
    options: Any,
    file: Annotated[Path, typer.Argument(help="A budget file (TOML), or a table of x and y to fit a line to.")],
    json: Json = False,
    plot: Plot = None,
    gost: Annotated[bool, typer.Option("--gost", help="Also state the errors in the manner of GOST 8.381.")] = False,
    db: Annotated[bool, typer.Option("--db", help="Show amplitudes as levels in dB.")] = False,
    origin: Annotated[float | None, typer.Option("--origin", metavar="X", help="The x of a line's intercept.")] = None,
    at: Annotated[list[float] | None, typer.Option("--at", metavar="X", help="Give the line here. Repeatable.")] = None,
    columns: Annotated[str | None, typer.Option("--columns", metavar="X,Y", help="The columns of a line.")] = None,
) -> None:
    """Evaluate an uncertainty budget, or fit a straight line."""
    output.check_plot(plot)
    from ...reports.budget import budget_result_view
    from ...results import budget as budgeting

    names = columns.split(",") if columns else None
    result = budgeting.budget(file, **vars(options), decibels=db, origin=origin, at=at or (), columns=names)
    if json:
        output.print_json(output.as_json(result))
    else:
        output.show(budget_result_view(result, gost=gost))
    output.save_plot(result, plot)


def register(app: typer.Typer) -> None:
    app.command()(analysing(budget))
