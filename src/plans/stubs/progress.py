"""Progress and the time that remains, as events: whatever follows the documents can show them."""

from itertools import pairwise
from typing import TypeVar

from ...analysis.run import PROGRESS
from ...devices.benches.bench import Bench
from ...devices.roles import Switch
from .messages import Plan, move, wait_until
from .safety import restartable
from .stream import Stream

T = TypeVar("T")
_PRIOR = 0.05  # How much of the job the plan's own estimate counts for, against the pace that has been seen.


def steps_by_hand(switch: Switch, *states: str) -> int:
    """Count what a person will be asked, to take a switch through these states."""
    return switch.by_hand * sum(before != after for before, after in pairwise((switch.state, *states)))


class Progress:
    """A run's progress reports.

    `work` is the seconds that the plan expects the bench to be busy, and `steps` how many it has for a person.
    """

    def __init__(self, bench: Bench, work: float, steps: int = 0) -> None:
        self.waits_until = 0.0  # A bench time that the plan knows it will have to wait for.
        self._bench = bench
        self._work, self._steps = work, steps
        self._done = self._took = self._fraction = 0.0
        self._began = bench.clock.now()
        self._stream = Stream(PROGRESS, {"elapsed": "s", "remaining": "s"})

    def expect(self, seconds: float) -> None:
        """Add to the work that the plan expects."""
        self._work += seconds

    def report(self, doing: str) -> Plan[None]:
        now = self._bench.clock.now()
        prior = _PRIOR * self._work + 1e-9
        pace = (self._took + prior) / (self._done + prior)
        people = self._steps * self._bench.context.lab.timing.operator
        remaining = max(self._work - self._done, 0) * pace + people + max(self.waits_until - now, 0)
        elapsed = now - self._began
        if remaining:  # The share that is done never falls, though the estimate may grow.
            self._fraction = max(self._fraction, elapsed / (elapsed + remaining))
        fraction = self._fraction if remaining else 1.0
        yield from self._stream.emit(doing=doing, fraction=fraction, elapsed=elapsed, remaining=float(remaining))

    def work(self, doing: str, expected: float, plan: Plan[T]) -> Plan[T]:
        """Do a part of the work, which was `expected` to take so many seconds."""
        yield from self.report(doing)
        began = self._bench.clock.now()
        result = yield from plan
        self._done += expected
        self._took += self._bench.clock.now() - began
        return result

    def switch(self, switch: Switch, state: str) -> Plan[None]:
        """Put a switch in a state, unless it is there already."""
        guard = self._bench.guard
        if switch.state == state == guard.places.get(switch, state):  # Else it is yet to be put back after a pause.
            return
        if switch.by_hand:
            yield from self.report(f"waiting for the operator ({switch.name}: {state})")
            self._steps = max(self._steps - 1, 0)
        yield from restartable(self._bench, lambda: move(switch, state))

    def wait(self, doing: str, until: float) -> Plan[None]:
        if until > self._bench.clock.now():
            self.waits_until = max(self.waits_until, until)
            yield from self.report(doing)
            yield from wait_until(self._bench, until)

    def finish(self) -> Plan[None]:
        self._done, self._steps, self.waits_until = self._work, 0, 0.0
        yield from self.report("done")
