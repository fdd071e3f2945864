"""Lead a person through the first connection of a bench."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from bluesky import Msg

from ....devices.axis import Axis
from ....devices.benches.bench import Bench
from ..identify import identify
from ..messages import Plan, do
from ..safety import cleaning_up, restartable, then_off, unwrap_failed_status
from .findings import Exercise
from .motion import check_axis, check_gap, sense_switches
from .person import Person
from .signals import SignalChecks

_QUERIES = 5
_HOMING = "The axes at {} will now be homed if they need it, whatever their limits. See that their whole way is clear."
_NO_MOVE = "If it met a limit switch, it may run the wrong way, or its min, max, zero or step may be wrong."


def exercise(bench: Bench, found: Exercise | None = None) -> Plan[Exercise]:
    """Check a bench's generator and oscilloscope, then each of its motorised axes, and then its gap.

    It opens no run. It adds to `found` as it goes, so that what was found outlasts an error.
    """
    found, person = found or Exercise(bench.kind), Person(bench)
    yield Msg("stage", bench.guard)
    rewindable = yield Msg("rewindable", None, None)
    yield Msg("rewindable", None, False)
    try:
        yield from unwrap_failed_status(then_off(bench, _steps(bench, person, found)))
    except Exception:
        yield from cleaning_up([Msg("rewindable", None, rewindable)])
        raise
    finally:
        person.close()
    yield Msg("rewindable", None, rewindable)
    yield Msg("unstage", bench.guard)
    return found


def _steps(bench: Bench, person: Person, found: Exercise) -> Plan[None]:
    found.instruments += yield from identify(bench)
    absent = {each.place for each in found.instruments if each.problem}

    def ready(check: str, places: Sequence[str]) -> Plan[bool]:
        """An instrument that is not the right one is never set up."""
        for place in places:
            if place in absent:
                found.skip(check, place, "It does not answer as it should.")
                return False
            if not (yield from found.attempt("set-up", place, partial(_set_up, bench, bench.instruments[place]))):
                return False
        return True

    # The generator is set up even with no oscilloscope, since that switches it off before anybody reaches in.
    if (yield from ready("signals", [place for place in ("generator", "scope") if place in bench.instruments])):
        if {"generator", "scope"} <= set(bench.instruments):
            yield from found.attempt("set-up", "scope", partial(_time_commands, bench, found))
            yield from SignalChecks(bench, person, found).run()
        else:
            found.skip("signals", "generator", "The bench has no oscilloscope.")
    motors = {
        place: axis
        for place, axis in bench.instruments.items()
        if isinstance(axis, Axis) and not getattr(axis, "by_hand", False)
    }
    lost, may_home = [], dict[Any, bool]()
    for place, axis in motors.items():
        # With that option, setting it up may home it, and nobody yet knows which way it runs.
        if axis.link not in may_home and dict(bench.description.equipment()[place])["options"].get("home_at_start"):
            may_home[axis.link] = yield from person.does(place, "clear", _HOMING.format(axis.link.address))
        if not may_home.get(axis.link, True):
            found.skip("direction", place, "It was not homed.")
        if not (may_home.get(axis.link, True) and (yield from ready("direction", [place]))):
            lost.append(axis)
    yield from sense_switches(bench, lost)
    for place, axis in motors.items():
        if axis not in lost:
            yield from found.attempt("move", place, partial(check_axis, bench, place, person, found), _NO_MOVE)
            yield from sense_switches(bench, lost)
    if getattr(bench, "distance_axis", None) in lost:
        found.skip("gap", "geometry", "The position of the distance axis is not known.")
    elif hasattr(bench, "gap_at"):
        yield from found.attempt("gap", "geometry", partial(check_gap, bench, person, found))


def _set_up(bench: Bench, device: Any) -> Plan[bool]:
    if hasattr(device, "connect"):
        yield from restartable(bench, partial(do, device.connect))
    return True


def _time_commands(bench: Bench, found: Exercise) -> Plan[None]:
    for device in (bench.instruments["generator"], bench.instruments["scope"]):
        for _ in range(_QUERIES if hasattr(device, "identify") else 0):
            began = bench.clock.now()
            yield from restartable(bench, partial(do, device.identify))
            found.timed("command", bench.clock.now() - began)
