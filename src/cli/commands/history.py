"""The command `sonocal history`."""

from typing import Annotated

import typer

from .. import output
from ..options import Json, Plot, Probability, Profile, Store
from .runs import Plan, Since


def history(
    item: Annotated[str, typer.Argument(help="Its name, as `sonocal runs` gives it.")],
    quantity: Annotated[str | None, typer.Option("--quantity", help="Only this quantity.")] = None,
    channel: Annotated[str | None, typer.Option("--channel", help="Only this channel.")] = None,
    frequency: Annotated[str | None, typer.Option("--frequency", help="Only this frequency, such as 2MHz.")] = None,
    plan: Plan = None,
    since: Since = None,
    exclude: Annotated[
        list[str] | None, typer.Option("--exclude", metavar="RUN", help="Leave a run out. Repeatable.")
    ] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Take the simulated runs, not the real ones.")] = False,
    probability: Probability = None,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """Show an item's results over time, with control limits and the drift."""
    from ...analysis.uncertainty.first_order import PROBABILITY
    from ...files.profile import store_path
    from ...results import history as histories

    output.check_plot(plot)
    found = histories.history(
        item,
        store=store_path(profile, store),
        quantity=quantity,
        channel=channel,
        frequency=frequency,
        plan=plan,
        since=since,
        exclude=exclude or (),
        simulated=simulated,
        probability=PROBABILITY if probability is None else probability,
    )
    if json:
        output.print_json(found.to_dict())
    else:
        output.show(found)
    output.save_plot(found, plot)


def register(app: typer.Typer) -> None:
    app.command()(history)
