"""The command `sonocal inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from ...errors import InputError
from .. import output
from ..options import Json, Plot


def inspect(
    file: Annotated[Path, typer.Argument(help="A capture, a calibration or a table.")],
    json: Json = False,
    plot: Plot = None,
) -> None:
    """Say what a file is read as."""
    from ...files.inspection import inspect_file

    output.check_plot(plot)
    facts, listing, charts = inspect_file(file)
    if plot is not None and not charts:
        raise InputError(f"{file.name} is a {facts['kind']}, which has no plot. Leave --plot out.")
    if json:
        output.print_json(facts)
    else:
        from ...reports import tables

        warnings = (tables.text(f"Warning: {warning}", "yellow") for warning in facts["warnings"])
        output.show(tables.text(listing.title, "bold"), tables.table(listing.columns, listing.rows), *warnings)
    if plot is not None:
        from ...reports.plots.file import save_charts

        save_charts(listing.title, charts, plot)
        output.note(f"The plot is in {plot}")


def register(app: typer.Typer) -> None:
    app.command()(inspect)
