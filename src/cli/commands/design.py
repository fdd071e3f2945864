"""The command `sonocal design`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import output
from ..options import Json, MonteCarlo, Plot, Seed, Trials, whole


def design(
    file: Annotated[Path, typer.Argument(help="A design file (TOML).")],
    target: Annotated[str | None, typer.Option("--target", metavar="U", help="In place of the file's: 8%.")] = None,
    cost_limit: Annotated[float | None, typer.Option("--cost-limit", help="In place of the file's.")] = None,
    json: Json = False,
    plot: Plot = None,
    monte_carlo: MonteCarlo = False,
    trials: Trials = None,
    seed: Seed = None,
) -> None:
    """Find the cheapest equipment that meets a target uncertainty."""
    output.check_plot(plot)
    from ...results import budget as budgeting

    study = budgeting.design(
        file, target=target, cost_limit=cost_limit, monte_carlo=monte_carlo, trials=whole(trials), seed=seed
    )
    if json:
        output.print_json(study.to_dict() | {"budget": output.as_json(study.budget)})
    else:
        output.show(study)
    output.save_plot(study, plot)


def register(app: typer.Typer) -> None:
    app.command()(design)
