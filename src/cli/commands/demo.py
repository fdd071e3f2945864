"""The command `sonocal demo`."""

from typing import Annotated

import typer

from ...errors import InputError, unknown
from .. import output
from ..options import Json, Plot, Seed, Sim, Store, pairs
from ..tours import TOURS, Tour, first_tour


def demo(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help=f"Another tour: {', '.join(TOURS)}.")] = None,
    store: Store = None,
    json: Json = False,
    plot: Plot = None,
    seed: Seed = None,
    sim: Sim = None,
) -> None:
    """Take a tour of the simulated lab.

    With no NAME: calibrate a hydrophone by reciprocity, then evaluate a published calibration.
    """
    output.check_plot(plot)
    if name is not None and name not in TOURS:
        raise InputError(unknown("tour", name, TOURS))
    if plot and name == "queue":
        raise InputError("The queue's tour draws no plot. Leave --plot out.")
    from ...lab.session import open_lab

    profile = "xyz" if name == "field" else "sim"
    with open_lab(profile, store, seed=seed, sim=pairs(sim, "--sim"), simulate=True) as lab:
        assert lab.store is not None
        take = first_tour if name is None else TOURS[name]
        take(Tour(lab, lab.store, json, plot, f' --store "{store}"' if store else ""))


def register(app: typer.Typer) -> None:
    app.command()(demo)
