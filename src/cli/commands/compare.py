"""The command `sonocal compare`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import output
from ..options import Json, Plot, Profile

_SOURCES = 'Tables, or runs: a uid, its beginning or "last", perhaps as RUN@STORE. NAME=SOURCE names the lab.'
_ESTIMATORS = "weighted-mean, largest-consistent-subset, dersimonian-laird or mandel-paule."


def compare(
    sources: Annotated[list[str], typer.Argument(metavar="FILE|RUN...", help=_SOURCES)],
    estimator: Annotated[str, typer.Option("--estimator", help=_ESTIMATORS)] = "weighted-mean",
    exclude: Annotated[
        list[str] | None, typer.Option("--exclude", metavar="LAB", help="Keep a lab out of the reference. Repeatable.")
    ] = None,
    bilateral: Annotated[bool, typer.Option("--bilateral", help="Show each pair of labs too.")] = False,
    profile: Profile = "sim",
    stores: Annotated[list[Path] | None, typer.Option("--store", help="A folder of runs. Repeatable.")] = None,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """Compare labs: the reference value, and each lab's degree of equivalence."""
    from ...files.profile import store_path
    from ...reports.comparison import comparison_view
    from ...results import compare as comparing

    output.check_plot(plot)
    folders = stores or [store_path(profile, None)]
    comparison = comparing.compare(sources, estimator=estimator, exclude=exclude or (), store=folders)
    if json:
        output.print_json(comparison.to_dict())
    else:
        output.show(comparison_view(comparison, bilateral=bilateral))
    output.save_plot(comparison, plot)


def register(app: typer.Typer) -> None:
    app.command()(compare)
