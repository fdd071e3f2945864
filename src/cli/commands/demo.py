import csv
from pathlib import Path
from typing import Annotated

import typer

from ...errors import InputError, unknown
from .. import output
from ..options import Json, Plot, Seed, Sim, Store, pairs
from ..tours import TOURS, Visit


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
    where = f' --store "{store}"' if store else ""
    if name is None:
        _reciprocity(store, json, plot, seed, sim, where)
        return
    if name not in TOURS:
        raise InputError(unknown("tour", name, TOURS))
    if plot and name == "queue":
        raise InputError("The queue's tour draws no plot. Leave --plot out.")
    from ...lab.session import open_lab

    with open_lab("sim", store, seed=seed, sim=pairs(sim, "--sim")) as lab:
        assert lab.store is not None
        TOURS[name](Visit(lab, lab.store, json, plot, where))


def _reciprocity(store: Path | None, json: bool, plot: Path | None, seed: Seed, sim: Sim, where: str) -> None:
    output.note("A simulated needle hydrophone, by reciprocity from 1 to 10 MHz. Times are those of a real bench.")
    from ...lab.evaluation import evaluate
    from ...lab.profile import shipped, store_path
    from ...lab.replaying import replay
    from ...lab.session import open_lab
    from ...reports import tables
    from ...store import folder

    kept = folder.Store(store_path("sim", store))
    with open_lab("sim", kept.path, seed=seed, sim=pairs(sim, "--sim")) as lab:
        with output.unattended(lab):
            calibration = lab.run("hydrophone_reciprocity")
        truths = lab.truths(calibration)
    examples = shipped("examples")
    corrected = evaluate("reciprocity", examples / "hydrophone_2515.csv", store=kept.path)
    as_published = replay(corrected.run, store=kept.path, attenuation_paths="echo")
    lines = (examples / "hydrophone_2515_published.csv").read_text(encoding="utf-8").splitlines()
    published = list(csv.reader(line for line in lines if not line.startswith("#")))[1:]
    plot = plot or kept.folder(calibration.run) / "plot.png"
    calibration.plot(plot)
    if json:
        results = [output.as_json(calibration, truths), output.as_json(as_published), output.as_json(corrected)]
        output.print_json({"results": results, "plot": str(plot)})
        return
    print()
    output.show_result(calibration, truths=truths)
    print(f"\nIts plot is in {plot}\n")
    rows = [
        [
            tables.label(echo),
            value,
            f"{echo.value * 1e9:.1f}",
            type_b,
            f"{100 * echo.u_b / echo.value:.2f}",
            f"{both.value * 1e9:.1f}",
        ]
        for echo, both, (_, value, type_b) in zip(as_published.points, corrected.points, published, strict=True)
    ]
    output.show(
        tables.text("Real readings: hydrophone 2515, in mV/MPa (O. Shpak and D. Duviriak, 2024)", "bold"),
        tables.table(["Frequency", "Published", "sonocal", "Published uB, %", "sonocal uB, %", "Both paths"], rows),
        "The published formula leaves out the loss on the hydrophone's path, and the sonocal columns do the same "
        "(attenuation_paths=echo). The last column includes it, as sonocal does by default.",
        *(tables.text(f"Warning: {warning}", "yellow") for warning in corrected.warnings),
    )
    print(f"\nNext: sonocal replay {calibration.run[:8]} --set reflection=0.93{where}\n      sonocal shell{where}")
    print(f"      sonocal demo NAME, for a tour of: {', '.join(TOURS)}")


def register(app: typer.Typer) -> None:
    app.command()(demo)
