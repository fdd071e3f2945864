"""The command `sonocal check`."""

from dataclasses import asdict
from typing import Any

import typer

from .. import output
from ..options import Json, Profile, Seed, Sim, Simulate, Store, pairs


def check(
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    seed: Seed = None,
    sim: Sim = None,
    simulate: Simulate = False,
) -> None:
    """Is every instrument there, the right one, and in calibration?

    It changes no setting. The exit status is 2 if one is missing or wrong, and 1 if a calibration is overdue.
    """
    from ...lab.session import open_lab
    from ...plans.stubs.identify import Identification, identify
    from ...plans.stubs.messages import Plan
    from ...reports import tables

    found: list[tuple[str, Identification]] = []
    with open_lab(profile, store, seed=seed, sim=pairs(sim, "--sim"), simulate=simulate) as lab:

        def call_all() -> Plan[None]:
            for kind in lab.profile.benches:
                found.extend([(kind, identification) for identification in (yield from identify(lab.bench(kind)))])

        with output.unattended(lab):
            lab.RE(call_all())
    status = max((2 if p.problem else int(p.overdue) for _, p in found), default=0)
    if json:
        entries: list[dict[str, Any]] = [{"bench": kind, **asdict(p), "overdue": p.overdue} for kind, p in found]
        output.print_json({"ok": status == 0, "simulated": bool(lab.simulation), "instruments": entries})
    else:
        rows = [[kind, p.place, p.model, p.serial, p.due or "", _verdict(p)] for kind, p in found]
        output.show(tables.table(["Bench", "Entry", "Model", "Serial", "Due", "Found"], rows, left=6))
        print(
            ("All is well." if status == 0 else "Not all is well.") + " This lab is SIMULATED." * bool(lab.simulation)
        )
    for problem, (kind, place) in {p.problem: (kind, p.place) for kind, p in reversed(found) if p.problem}.items():
        output.note(f"{kind}.toml, [{place}]: {problem}")
    raise typer.Exit(status)


def _verdict(identification: Any) -> str:
    state = "NO" if identification.problem else "yes" if identification.identity else "no interface"
    return state + (", OVERDUE" if identification.overdue else "")


def register(app: typer.Typer) -> None:
    app.command()(check)
