from pathlib import Path
from typing import Annotated

import typer

from .. import output
from ..options import Json


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")],
    profile: Annotated[
        str, typer.Option("--profile", metavar="NAME|PATH", help='The profile to copy: "sim", or a bench\'s name.')
    ] = "sim",
    json: Json = False,
) -> None:
    """Make a profile to edit."""
    from ...lab.profile import copy_profile

    files = copy_profile(profile, folder)
    if json:
        output.print_json({"profile": str(folder), "files": [file.name for file in files]})
    else:
        print(f"Wrote {', '.join(file.name for file in files)} in {folder}.")
        print(f'Edit them, then run: sonocal check --profile "{folder.resolve()}"')


def register(app: typer.Typer) -> None:
    app.command()(init)
