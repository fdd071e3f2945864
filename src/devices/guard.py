"""Keeps a bench's sources off whenever no plan is watching them."""

from collections.abc import Sequence
from typing import Any

from ..clock import Clock
from .roles import Source
from .worker import Status, Worker


class Guard:
    """The RunEngine calls `pause` on a pause or a suspension, and `unstage` however a plan ends, a halt included.

    While it is staged the plan switches its sources on again itself. For any other plan `resume` does that.
    """

    parent = None

    def __init__(self, sources: Sequence[Source], *, name: str) -> None:
        self.name = name
        self.sources = sources
        self.interruptions = 0
        self.settled = 0  # How many of them the bench has settled after.
        self.worker = Worker(name)
        self._staged = False
        self._relight: list[Source] = []

    def switch_off(self) -> Status:
        return self.worker.status(self.make_safe)

    def make_safe(self) -> None:
        """Switch off every source that may be on, and wait. One that fails does not keep the others on."""
        statuses = [source.switch_off() for source in self.sources if source.may_be_on]
        for error in [status.exception() for status in statuses]:
            if error is not None:
                raise error

    def stage(self) -> list[Any]:
        self._staged = True
        self.settled = self.interruptions
        return [self]

    def unstage(self) -> list[Any]:
        self._staged = False
        self.make_safe()
        return [self]

    def pause(self) -> Any:
        self.interruptions += 1
        self._relight = [] if self._staged else [source for source in self.sources if source.may_be_on]
        return self.worker.call(self.make_safe)

    def resume(self) -> Any:
        relight, self._relight = self._relight, []

        def switch_on() -> None:
            for source in relight:
                source.output.set(True).wait()

        # RunEngine.resume calls this on the main thread and awaits only what it returns.
        return self.worker.call(switch_on) if relight else None


class Timer:
    """Set it to a number of seconds to wait that long in bench time."""

    parent = None

    def __init__(self, clock: Clock, *, name: str) -> None:
        self.name = name
        self.worker = Worker(name)
        self._clock = clock

    def set(self, seconds: float) -> Status:
        return self.worker.status(lambda: self._clock.sleep(seconds))
