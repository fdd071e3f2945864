"""Keeps a bench's sources off whenever no plan is watching them."""

from collections.abc import Callable, Sequence
from typing import Any

from ..errors import LinkError
from .axis import Axis
from .roles import Source
from .source import SourceInstrument
from .worker import Status, Worker

_TRIES = 3


class Guard:
    """The device that switches a bench's sources off.

    The RunEngine calls `pause` on a pause or a suspension, and `unstage` however a plan ends, a halt included.

    While it is staged the plan switches its sources on again itself. For any other plan `resume` does that. The lab
    sets `report`, `on_stage` and `on_unstage`, and a queue sets `wait_out`, a plan for conditions out of range.
    """

    parent = None

    def __init__(
        self, sources: Sequence[Source], *, name: str, axes: Sequence[Axis] = (), switches: Sequence[Any] = ()
    ) -> None:
        self.name = name
        self.sources = sources
        self.places: dict[Any, Any] = {}  # Where each axis and switch was when a pause began, until it is put back.
        self.remounted = ""  # Names a mounting that was changed during a pause, and so cannot be put back.
        self._axes, self._switches = axes, [switch for switch in switches if getattr(switch, "repeatable", True)]
        self._mountings = [switch for switch in switches if switch not in self._switches]
        self._mounted: dict[Any, tuple[str, float]] = {}
        self.interruptions = 0
        self.settled = 0  # How many of them the bench has settled after.
        self.worker = Worker(name)
        self.report: Callable[[str, str], None] = lambda kind, text: None
        self.on_stage: Callable[[], None] = lambda: None
        self.on_unstage: Callable[[], None] = lambda: None
        self.wait_out: Callable[..., Any] | None = None
        self.in_procedure = False  # Whether one of sonocal's plans is at work on the bench, and not paused.
        self._staged = False
        self._relight: list[Source] = []

    def switch_off(self) -> Status:
        return self.worker.status(self.make_safe)

    def make_safe(self, *, trusting: bool = True) -> None:
        """Switch off every source that may be on, or all of them, and wait. One that fails keeps no other on."""
        left = [source for source in self.sources if source.may_be_on or not trusting]
        for _ in range(_TRIES):
            statuses = [source.switch_off() for source in left]
            failed = [(source, status.exception()) for source, status in zip(left, statuses, strict=True)]
            failed = [(source, error) for source, error in failed if error is not None]
            left = [source for source, _ in failed]
            if not any(isinstance(error, LinkError) for _, error in failed):
                break
        if failed:
            raise failed[0][1]

    def stage(self) -> list[Any]:
        if not self._staged:
            self.on_stage()
        self._staged = True
        self.settled = self.interruptions
        self.forget_places()
        self._hold_sources(True)
        return [self]

    def unstage(self) -> list[Any]:
        staged, self._staged = self._staged, False
        self._hold_sources(False)
        try:
            self.make_safe()
        finally:
            if staged:
                self.on_unstage()
        return [self]

    def pause(self) -> Any:
        self.interruptions += 1
        self._hold_sources(False)
        # A second pause, before all is back, must not take the strayed places for the right ones.
        now = {axis: axis.last for axis in self._axes} | {switch: switch.state for switch in self._switches}
        self.places = {device: place for device, place in now.items() if place is not None} | self.places
        self._mounted = {each: (each.state, each.since) for each in self._mountings if each.state is not None}
        self._relight = [] if self._staged else [source for source in self.sources if source.may_be_on]
        return self.worker.call(self.make_safe)

    def resume(self) -> Any:
        relight, self._relight = self._relight, []
        self._hold_sources(self._staged)
        changed = (each.name for each, mounted in self._mounted.items() if (each.state, each.since) != mounted)
        self.remounted = next(changed, self.remounted)

        def switch_on() -> None:
            for source in relight:
                source.output.set(True).wait()

        # RunEngine.resume calls this on the main thread and awaits only what it returns.
        return self.worker.call(switch_on) if relight else None

    def forget_places(self) -> None:
        self.places, self.remounted = {}, ""

    def _hold_sources(self, held: bool) -> None:
        self.in_procedure = held
        for source in self.sources:
            if isinstance(source, SourceInstrument):
                source.in_sole_use = held
