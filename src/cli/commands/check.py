"""The command `sonocal check`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import InputError, SonocalError, unknown
from .. import output
from ..options import Json, Profile, Seed, Sim, Simulate, Store, pairs

if TYPE_CHECKING:
    from ...lab.session import Lab
    from ...plans.stubs.commissioning.findings import Exercise


def check(
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    seed: Seed = None,
    sim: Sim = None,
    simulate: Simulate = False,
    exercise: Annotated[
        bool, typer.Option("--exercise", help="Then be led through a first test of the signals, the axes and the gap.")
    ] = False,
    bench: Annotated[str | None, typer.Option("--bench", help="Check only this one, such as tank.")] = None,
) -> None:
    """Is every instrument there, the right one, and in calibration?

    Without --exercise it changes no setting. The exit status is 2 if one is missing or wrong, and 1 if a calibration is
    overdue or cannot be used, or the exercise finds a fault.
    """
    from ...lab.session import open_lab
    from ...plans.stubs.tank.reference import unusable_calibrations
    from ...reports import tables
    from ...shell.plan_help import runnable
    from .. import findings

    with open_lab(profile, store, seed=seed, sim=pairs(sim, "--sim"), simulate=simulate) as lab:
        if bench not in (None, *lab.profile.benches):
            raise InputError(unknown("bench of this profile", str(bench), lab.profile.benches))
        done = _examined(lab, [bench] if bench else list(lab.profile.benches), exercise=exercise, json=json)
        unusable = unusable_calibrations(lab.tank) if any(each.bench == "tank" for each in done) else []
    found = [(each.bench, identification) for each in done for identification in each.instruments]
    status = max((2 if p.problem else int(p.overdue) for _, p in found), default=0)
    status = status or int(bool(unusable) or any(each.faults for each in done))
    if json:
        entries: list[dict[str, Any]] = [{"bench": kind, **asdict(p), "overdue": p.overdue} for kind, p in found]
        report = {"ok": status == 0, "simulated": bool(lab.simulation), "instruments": entries}
        report["plans"] = runnable(lab.profile).to_dict()["plans"]
        output.print_json(report | (findings.as_json(done) if exercise else {}))
    else:
        rows = [[kind, p.place, p.model, p.serial, p.due or "", _verdict(p)] for kind, p in found]
        output.show(tables.table(["Bench", "Entry", "Model", "Serial", "Due", "Found"], rows, left=6))
        output.show("", runnable(lab.profile))
        if exercise:
            findings.show(done)
        skipped = sum(finding.status == "skipped" for each in done for finding in each.findings)
        verdict = "Not all is well." if status else "All that was checked is well." if skipped else "All is well."
        print(
            verdict + f" Checks skipped: {skipped}." * bool(skipped) + " This lab is SIMULATED." * bool(lab.simulation)
        )
    for problem, (kind, place) in {p.problem: (kind, p.place) for kind, p in reversed(found) if p.problem}.items():
        output.note(f"{kind}.toml, [{place}]: {problem}")
    for problem in unusable:
        output.note(problem)
    raise typer.Exit(status)


def _examined(lab: "Lab", kinds: list[str], *, exercise: bool, json: bool) -> "list[Exercise]":
    from ...plans.stubs.commissioning import exercise as exercising
    from ...plans.stubs.commissioning.findings import Exercise
    from ...plans.stubs.identify import identify
    from ...plans.stubs.messages import Plan
    from .. import findings

    done = [Exercise(kind) for kind in kinds]
    benches = [lab.bench(kind) for kind in kinds]

    def each_bench() -> Plan[None]:
        for bench, found in zip(benches, done, strict=True):
            if exercise:
                lab.say(f"The exercise of the {bench.kind} bench.")
                yield from exercising.exercise(bench, found)
            else:
                found.instruments += yield from identify(bench)

    try:
        with output.unattended(lab, "Interrupted. The sources are off."):
            lab.RE(each_bench())
    except SonocalError:
        if exercise:
            if not json:
                findings.show(done)
            output.note("The exercise did not end. Put back any cable that you have moved.")
        raise
    return done


def _verdict(identification: Any) -> str:
    state = "NO" if identification.problem else "yes" if identification.identity else "no interface"
    return state + (", OVERDUE" if identification.overdue else "")


def register(app: typer.Typer) -> None:
    app.command()(check)
