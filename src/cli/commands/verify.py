"""The command `sonocal verify`."""

from typing import Annotated

import typer

from .. import output
from ..options import Json, Profile, Store


def verify(
    run: Annotated[str, typer.Argument(help='A uid, its beginning, or "last".')],
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
) -> None:
    """Check that a run's journal is unchanged, and that replay still gives the certified numbers."""
    from ...results.certificates import verify as verifying

    found = verifying.verify(run, profile=profile, store=store)
    if json:
        output.print_json(found.to_dict())
    else:
        output.show(found)
    raise typer.Exit(0 if found.ok else 1)


def register(app: typer.Typer) -> None:
    app.command()(verify)
