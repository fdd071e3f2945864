"""The command `sonocal plans`."""

from typing import Annotated

import typer

from .. import output
from ..options import Json


def plans(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Explain this plan's arguments.")] = None,
    json: Json = False,
) -> None:
    """List the plans, with their arguments and units."""
    from ...shell import plan_help

    found = plan_help.plans(name)
    if json:
        output.print_json(found.to_dict())
    elif isinstance(found, plan_help.PlanHelp):
        output.show(found)
        print(f"\nRun it: sonocal run {found.name} [NAME=VALUE]...")
        print("Write units (2MHz) and lists (1MHz,2MHz) with no spaces. A bare number is in the unit above.")
    else:
        output.show(found)
        print("\n`sonocal plans NAME` explains each argument, and `sonocal run NAME ARGUMENT=VALUE` runs a plan.")
    for problem in getattr(found, "problems", []):
        output.note(f"Warning: {problem}")


def register(app: typer.Typer) -> None:
    app.command()(plans)
