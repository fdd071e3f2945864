"""The smallest steps. bluesky's own format the call stack every time: `make bench ROWS=stubs` measures that cost."""

import itertools
from collections.abc import Callable, Generator
from typing import Any, TypeAlias, TypeVar

from bluesky import Msg
from bluesky.protocols import Triggerable

from ...devices.benches.bench import Bench
from ...devices.worker import Status

T = TypeVar("T")
Plan: TypeAlias = Generator[Msg, Any, T]

_SLICE, _VIRTUAL_SLICE = 5.0, 300.0
_groups = itertools.count()


def and_wait(command: str, device: Any, *arguments: Any) -> Plan[None]:
    group = f"sonocal-{next(_groups)}"
    yield Msg(command, device, *arguments, group=group)
    yield Msg("wait", None, group=group)


def move(device: Any, value: Any) -> Plan[None]:
    """Set a device, and wait until it is there."""
    yield from and_wait("set", device, value)


def trigger(device: Any) -> Plan[None]:
    """Trigger a device, and wait until it has its reading."""
    yield from and_wait("trigger", device)


def checkpoint() -> Plan[None]:
    """Let a deferred pause take effect here."""
    yield Msg("checkpoint")


def reading(device: Any) -> Plan[Any]:
    """Take a fresh reading of a device's main value."""
    if isinstance(device, Triggerable):
        yield from trigger(device)
    readings = yield Msg("read", device)
    fields = getattr(device, "hints", {}).get("fields") or list(readings)
    return readings[fields[0]]["value"]


class _Action:
    """A device's method that gives a status, as something that the RunEngine can execute."""

    def __init__(self, start: Callable[[], Status]) -> None:
        self.name = getattr(start, "__name__", "action")
        self.execute = start


def do(start: Callable[[], Status]) -> Plan[None]:
    """Call a device's method that gives a status, and wait for it."""
    yield from and_wait("execute", _Action(start))


def wait_until(bench: Bench, time: float) -> Plan[None]:
    """Wait for a bench time, in slices, so that a pause need not wait for the end."""
    longest = _VIRTUAL_SLICE if bench.clock.virtual else _SLICE
    while (left := time - bench.clock.now()) > 1e-6:
        yield from checkpoint()
        yield from move(bench.timer, min(left, longest))


def sleep(bench: Bench, seconds: float) -> Plan[None]:
    """Wait so many seconds on the bench's clock."""
    yield from wait_until(bench, bench.clock.now() + seconds)
