"""The command `sonocal plans`."""

from dataclasses import asdict, replace
from itertools import chain
from typing import Annotated

import typer

from .. import output
from ..options import Json


def plans(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Explain this plan's arguments.")] = None,
    json: Json = False,
    profile: Annotated[
        str | None, typer.Option("--profile", metavar="NAME|PATH", help="Say which plans this profile can run.")
    ] = None,
) -> None:
    """List the plans, with their arguments and units. With a profile, say which it can run, and why not the others."""
    from ...files.profile import load_profile
    from ...shell import plan_help

    found, loaded = plan_help.plans(name), load_profile(profile) if profile else None
    able = plan_help.runnable(loaded) if loaded else None
    if able and isinstance(found, plan_help.PlanHelp):
        able = replace(able, plans=[plan for plan in able.plans if plan.name == found.name])
    if json:
        data = found.to_dict()
        verdicts = {plan.name: asdict(plan) for plan in able.plans} if able else {}
        for plan in data.get("plans", [data]):
            plan |= verdicts.get(plan["name"], {})
        output.print_json(data)
    elif able and name is None:
        output.show(able)
        print("\n`sonocal plans NAME` explains a plan's arguments.")
    elif isinstance(found, plan_help.PlanHelp):
        output.show(found)
        print(f"\nRun it: sonocal run {found.name} [NAME=VALUE]...")
        print("Write units (2MHz) and lists (1MHz,2MHz) with no spaces. A bare number is in the unit above.")
        if able:
            print()
            output.show(able)
    else:
        output.show(found)
        print("\n`sonocal plans NAME` explains each argument, and `sonocal run NAME ARGUMENT=VALUE` runs a plan.")
    of_profile = [*chain(*loaded.faults.values()), *loaded.doubts] if loaded else []
    for problem in (*getattr(found, "problems", []), *of_profile):
        output.note(f"Warning: {problem}")


def register(app: typer.Typer) -> None:
    app.command()(plans)
