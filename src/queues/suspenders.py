"""The guards of unattended work: a suspender for the conditions, and a watch on the disk's free space."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from bluesky import Msg, RunEngine
from bluesky.suspenders import SuspendBoolHigh
from ophyd import Signal

from ..devices.benches.bench import Bench
from ..errors import ConditionError, DiskFullError, OutOfRangeError
from ..lab.session import Lab
from ..plans.stubs.messages import Plan, move, reading, sleep
from ..plans.stubs.safety import restartable
from ..schema.lab import Guards
from ..units import show_duration

_LOOK_EVERY = 60.0
_DAY = 86400.0


class ConditionSuspender(SuspendBoolHigh):
    """A suspender that holds a plan while a condition is out of range, and until it has been back for long enough.

    An instrument sends nothing unasked, so the suspender reads it itself, on the bench's clock, while it is tripped.
    It keeps to its own `guards`, or else to those of the bench that is waiting.
    """

    def __init__(self, guards: Guards | None = None) -> None:
        self._guards = guards
        self._alarm = Signal(name="conditions", value=False)
        super().__init__(self._alarm, pre_plan=self._watch)  # type: ignore[no-untyped-call]
        self._waiting: tuple[Bench, OutOfRangeError] | None = None
        self._failure: Exception | None = None

    def __repr__(self) -> str:
        # bluesky's own shows the pre-plan, which shows this object again, without end.
        return "ConditionSuspender()"

    def wait_out(self, bench: Bench, error: OutOfRangeError) -> Plan[None]:
        bench.guard.report("suspension", f"{error.finding} The work is suspended, with the sources off.")
        self._waiting, self._failure = (bench, error), None
        self._alarm.put(True)
        try:
            while self._waiting:  # The RunEngine takes the suspension up between two messages.
                yield Msg("null")
        finally:
            self._alarm.put(False)
        if self._failure:
            raise self._failure

    def _watch(self) -> Plan[None]:
        assert self._waiting
        try:
            yield from self._until_settled(*self._waiting)
        except ConditionError as failure:
            self._failure = failure
        finally:
            self._waiting = None
            self._alarm.put(False)

    def _until_settled(self, bench: Bench, error: OutOfRangeError) -> Plan[None]:
        guards = self._guards or bench.context.lab.guards
        began = last_bad = bench.clock.now()
        while True:
            yield from sleep(bench, _LOOK_EVERY)
            value = yield from restartable(bench, lambda: reading(error.device))
            now = bench.clock.now()
            if not error.limits[0] <= value <= error.limits[1]:
                last_bad = now
                if now - began >= guards.condition_wait:
                    raise ConditionError(
                        f"{error.finding} It was not back in range after {show_duration(now - began)}."
                    )
            elif now - last_bad >= guards.settle:
                bench.guard.report("resumption", f"The conditions have settled, after {show_duration(now - began)}.")
                return


@contextmanager
def under_guards(benches: list[Bench], guards: Guards) -> Iterator[None]:
    """Have the benches' plans keep to a queue's guards in place of the profile's."""
    with ExitStack() as stack:
        for bench in benches:
            stack.callback(setattr, bench, "context", bench.context)
            bench.context = replace(bench.context, lab=bench.context.lab.model_copy(update={"guards": guards}))
        yield


@contextmanager
def waiting_out_conditions(engine: RunEngine, benches: list[Bench], guards: Guards) -> Iterator[None]:
    suspender = ConditionSuspender()
    engine.install_suspender(suspender)
    for bench in benches:
        bench.guard.wait_out = suspender.wait_out
    try:
        with under_guards(benches, guards):
            yield
    finally:
        for bench in benches:
            bench.guard.wait_out = None
        engine.remove_suspender(suspender)


def long_wait(bench: Bench, seconds: float) -> Plan[None]:
    """Wait for an item's time. A virtual clock skips days in one step, where it would take thousands."""
    yield from move(bench.timer, seconds) if bench.clock.virtual and seconds > _DAY else sleep(bench, seconds)


def store_space(lab: Lab) -> float:
    assert lab.store is not None
    return 0.0 if lab.simulation and lab.simulation.disk_full else free_space(lab.store.path)


def free_space(folder: Path) -> float:
    return shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists())).free


class DiskWatch:
    """A callback for events that watches the disk's free space, and ends the run while there is room to close it."""

    def __init__(self, free: Callable[[], float], reserve: float) -> None:
        self._free, self.reserve = free, reserve

    def __call__(self, name: str = "", document: Any = None) -> None:
        if (free := self._free()) < self.reserve:
            raise DiskFullError(
                f"The store's disk has {free / 1e6:.0f} MB free, below the reserve of {self.reserve / 1e6:.0f} MB. "
                "Make room, and start the queue again."
            )
