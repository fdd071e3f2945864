"""After a pause, put the bench back as the plan left it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bluesky import Msg
from bluesky.utils import FailedStatus

from ...devices.axis import Axis
from ...devices.benches.bench import Bench
from ...errors import ConditionError, LimitError
from ...units import show
from .messages import Plan, do

_GROUP = "sonocal-restore"


def restore(bench: Bench) -> Plan[None]:
    """Set every instrument up afresh, and bring back each axis and switch that is not where the pause found it."""
    guard = bench.guard
    if guard.remounted:
        raise ConditionError(
            f"The {guard.remounted} was changed during the pause, so what was aligned and measured before no longer "
            "holds. The finished points are kept. Run the plan again for the rest."
        )
    yield from do(guard.switch_off)
    for device in (*bench.instruments.values(), *bench.switches):
        if hasattr(device, "connect"):
            yield from do(device.connect)
    # An axis that can collide comes last. One that is refused may be let through once the others are back.
    order = sorted(guard.places, key=lambda device: bool(getattr(device, "interlocks", ())))
    for device in order:
        with suppress(LimitError, FailedStatus):
            yield from _put_back(bench, device)
    for device in order:
        yield from _put_back(bench, device)
    guard.forget_places()


def superseding(bench: Bench) -> Callable[[Msg], Msg]:
    """Give a message mutator. What a plan sets by itself after a pause is no longer to be put back."""

    def notice(message: Msg) -> Msg:
        if message.command == "set" and message.kwargs.get("group") != _GROUP:
            bench.guard.places.pop(message.obj, None)
        return message

    return notice


def _put_back(bench: Bench, device: Any) -> Plan[None]:
    place = bench.guard.places[device]
    if isinstance(device, Axis):
        if device.last is not None and abs(device.last - place) <= 2 * device.step:
            return
        there = show(place, device.egu, 4)
        place = min(max(place, device.low_limit), device.high_limit)
    elif device.state == place:
        return
    else:
        there = f'"{place}"'
    yield Msg("set", device, place, group=_GROUP)
    yield Msg("wait", None, group=_GROUP)
    bench.guard.report("restoration", f"{device.name} was moved during the pause, and is back at {there}.")
