"""The command `sonocal home`."""

import threading
from typing import Annotated, Any

import typer

from ...errors import InputError, LimitError, RunError, unknown
from .. import output
from ..options import Json, Profile, Seed, Sim, Simulate, Store, pairs


def home(
    axes: Annotated[list[str], typer.Argument(metavar="AXIS...", help="Such as z x y, or tank.z. In this order.")],
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
    seed: Seed = None,
    sim: Sim = None,
    simulate: Simulate = False,
) -> None:
    """Send axes to their home switches, once you have confirmed that the way is clear.

    No limit applies to homing. Ctrl-C stops it. Where a home is too near the transducer, you are asked to take the
    hydrophone out first, and the axis backs off afterwards.
    """
    from ...devices.operator import Request
    from ...lab.session import open_lab
    from ...units import show

    with open_lab(profile, store, seed=seed, sim=pairs(sim, "--sim"), simulate=simulate) as lab:
        chosen = dict(_find(lab, name) for name in axes)
        text = (
            f"{', '.join(chosen)} will run to the home switches, whatever the limits, and a controller may move its "
            "other axes too. Make sure that the way is clear."
        )
        bench, too_near = next(iter(chosen)).partition(".")[0], [axis for axis in chosen.values() if _too_near(axis)]
        if too_near:
            text = f"TAKE THE HYDROPHONE OUT: at home it could hit the transducer. {text}"
        lab.ask(Request(bench, "", text), threading.Event())
        positions = {name: _home(lab, name, axis) for name, axis in chosen.items()}
        if too_near:
            depth = lab.tank.depth
            with lab.held("tank"):
                depth.move(depth.nearest(0.0))
            positions |= {name: float(axis.position) for name, axis in chosen.items() if axis is depth}
            output.note(f"{depth.name} has backed off. You may mount the hydrophone again.")
    if json:
        output.print_json({"simulated": bool(lab.simulation), "positions": positions})
    else:
        for name, axis in chosen.items():
            outside = abs(axis.nearest(positions[name]) - positions[name]) > axis.step
            where = show(positions[name], axis.egu) + ", outside its limits" * outside
            print(f"{name} is homed, at {where}." + " SIMULATED." * bool(lab.simulation))


def _find(lab: Any, name: str) -> tuple[str, Any]:
    from ...schema.equipment import Axis

    places = {
        f"{kind}.{place.removeprefix('axes.')}": (kind, place)
        for kind, bench in lab.profile.benches.items()
        for place, entry in bench.equipment().items()
        if isinstance(entry, Axis) and entry.driver != "manual"
    }
    found = [whole for whole in places if name in (whole, whole.partition(".")[2])]
    if not found:
        raise InputError(unknown("motorised axis", name, places) if places else "This profile has no motorised axis.")
    if len(found) > 1:
        raise InputError(f'More than one bench has an axis "{name}". Write {" or ".join(found)}.')
    kind, place = places[found[0]]
    return found[0], lab.bench(kind).instruments[place]


def _too_near(axis: Any) -> bool:
    try:
        axis.check_home()
    except LimitError:
        return True
    return False


def _home(lab: Any, name: str, axis: Any) -> float:
    with lab.held(name.partition(".")[0]):
        try:
            axis.home(anyway=True).wait()
        except KeyboardInterrupt:
            axis.stop()
            raise RunError(f"Interrupted. {name} was stopped on its way, and is not homed.") from None
        return float(axis.position)


def register(app: typer.Typer) -> None:
    app.command()(home)
