"""The command `sonocal validate`."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from .. import output
from ..options import Arguments, Json, Profile, Seed, Sim, Simulate, Store, analysing, pairs


def validate(
    options: Any,
    plan: Annotated[str, typer.Argument(help="Such as hydrophone_reciprocity.")],
    arguments: Arguments = None,
    labs: Annotated[int, typer.Option("--labs", help="How many virtual labs.")] = 200,
    after: Annotated[
        list[str] | None,
        typer.Option("--after", help='A plan to run first in each lab, such as "raster_scan points=9". Repeat it.'),
    ] = None,
    quantity: Annotated[str | None, typer.Option("--quantity", help="Count only the points of this one.")] = None,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    seed: Seed = None,
    sim: Sim = None,
    simulate: Simulate = False,  # It always works a twin, so this changes nothing.
) -> None:
    """Test a plan's uncertainty in many virtual labs.

    Its intervals should hold the truth as often as they claim. No instrument is touched, and nothing is stored.
    """
    given, state = pairs(arguments, "The argument"), pairs(sim, "--sim")
    steps = [step.split() or [""] for step in after or []]
    earlier = [(name, pairs(words, "The argument")) for name, *words in steps]
    from ...files.profile import load_profile
    from ...lab import validation
    from ...lab.simulation import stand_in_notes

    for note in stand_in_notes(load_profile(profile)):
        output.note(note)

    def count(done: int) -> None:
        if done % max(labs // 10, 1) == 0:
            output.note(f"{done} of {labs} labs")

    first = 1 if seed is None else seed
    found = validation.validate(
        plan,
        given,
        labs=labs,
        profile=profile,
        seed=first,
        sim=state,
        options=options,
        after=earlier,
        quantity=quantity,
        store=store,
        on_lab=count,
    )
    if json:
        output.print_json(asdict(found))
    else:
        print(f"{plan} in {found.labs} SIMULATED labs, {found.intervals} intervals")
        print(f"  coverage  {found.coverage:6.3f}  the share of intervals that hold the truth")
        print(f"  spread    {found.spread:6.3f}  the RMS of error/(U/2), which should be near 1")
        print(f"  bias      {found.bias:+6.3f}  its mean, which should be near 0")
        print(f"  median U  {100 * found.median_relative_U:6.2f} %")
    for failure in found.failures:
        output.note(failure)
    if found.failures:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(analysing(validate))
