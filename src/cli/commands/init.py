"""The command `sonocal init`."""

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
    """Make a profile to edit, with the manual's examples beside it."""
    from ...files.copying import copy_examples, copy_profile

    files = copy_profile(profile, folder)
    examples = folder / "examples"
    copied = copy_examples(examples)
    if json:
        names = [file.name for file in files]
        output.print_json({"profile": str(folder), "files": names, "examples": str(examples) if copied else None})
    else:
        print(f"Wrote {', '.join(file.name for file in files)} in {folder}.")
        print(f"The manual's examples are in {examples}." if copied else f"{examples} was there, and is unchanged.")
        print(f'Edit the profile, then run: sonocal check --profile "{folder.resolve()}"')


def register(app: typer.Typer) -> None:
    app.command()(init)
