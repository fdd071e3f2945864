"""The command `sonocal run`."""

from typing import Annotated, Any

import typer

from .. import output
from ..options import Arguments, Budgets, Json, Plot, Profile, Seed, Sim, Simulate, Store, analysing, pairs
from .queue import show_rehearsal


def run(
    options: Any,
    plan: Annotated[str, typer.Argument(help="Such as hydrophone_reciprocity.")],
    arguments: Arguments = None,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    budgets: Budgets = False,
    plot: Plot = None,
    seed: Seed = None,
    sim: Sim = None,
    simulate: Simulate = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only rehearse it, on a simulated twin.")] = False,
) -> None:
    """Run a plan on the profile's bench of its kind.

    For example: sonocal run hydrophone_reciprocity frequencies=1MHz,2MHz repeats=10
    """
    given, state = pairs(arguments, "The argument"), pairs(sim, "--sim")
    output.check_plot(plot)
    from ...lab.session import open_lab

    with open_lab(profile, store, seed=seed, sim=state, simulate=simulate or dry_run) as lab:
        lab.analysis.options = options
        if dry_run:
            from ...queues.rehearsal import rehearse_on
            from ...queues.tasks import Queue

            show_rehearsal(rehearse_on(lab, Queue.of_one(plan, given)), json)
        with output.unattended(lab):
            result = lab.run(plan, **given)
        truths = lab.truths(result) if lab.simulation else None
    output.show_result(result, json=json, budgets=budgets, plot=plot, truths=truths)


def register(app: typer.Typer) -> None:
    app.command()(analysing(run))
