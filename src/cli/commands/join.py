"""The command `sonocal join`."""

from typing import Annotated

import typer

from .. import output
from ..options import Json, Plot, Profile, Store

_RUNS = 'Uids, their beginnings, or "last". Default: the newest runs in the column and in the pool.'


def join(
    runs: Annotated[list[str] | None, typer.Argument(help=_RUNS)] = None,
    item: Annotated[str | None, typer.Option("--item", help="Take the newest runs on this receiver.")] = None,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """Join ranges of frequency into one curve, and say how they agree where they meet."""
    from ...files.profile import store_path
    from ...results import join as joining

    output.check_plot(plot)
    curve = joining.join(*runs or (), item=item, store=store_path(profile, store))
    if json:
        output.print_json(output.as_json(curve))
    else:
        output.show(curve)
    output.save_plot(curve, plot)


def register(app: typer.Typer) -> None:
    app.command()(join)
