"""Steps and readings that need a person."""

import math
import threading
import time
from collections.abc import Mapping
from typing import Any

from ophyd import Device

from ..clock import Clock
from ..errors import InputError, InstrumentError, NobodyCameError
from ..units import quantity
from .axis import Axis
from .link import Framing, Link
from .operator import Operator, Request
from .subscriptions import Publishing
from .switches import SwitchBase
from .worker import Status, Worker

_TRIES = 5


class ManualStep(SwitchBase):
    """A switch that a person works: it asks the operator for each change. `prompts` gives the words for each state.

    It remembers what was last confirmed. After changing something unasked, call `forget`.
    """

    by_hand = True
    repeatable = False

    def __init__(self, prompts: Mapping[str, str], operator: Operator, clock: Clock, *, bench: str, name: str) -> None:
        super().__init__(prompts, clock, name=name)
        self._requests = {state: Request(bench, name, text, state=state) for state, text in prompts.items()}
        self._operator = operator
        self._withdrawn = threading.Event()

    def set(self, value: str | None) -> Status:
        self._withdrawn = threading.Event()
        return super().set(value)

    def forget(self) -> None:
        self.state = None

    def stop(self, *, success: bool = False) -> Any:
        self._withdrawn.set()
        return self.worker.call(lambda: None) if self.state is None else None

    def _change(self, value: str) -> bool:
        return self._operator.ask(self._requests[value], self._withdrawn) is not None


class ManualReading(Publishing, Device):
    """An instrument with no interface: each trigger asks the operator to read it, and subscribers are told."""

    SUB_VALUE = _default_sub = "value"
    by_hand = True

    def __init__(self, prompt: str, unit: str, operator: Operator, *, bench: str, name: str) -> None:
        super().__init__(name=name)
        self.worker = Worker(name)
        self._prompt, self._unit, self._bench = prompt, unit, bench
        self._operator = operator
        self._withdrawn = threading.Event()
        self._reading: dict[str, Any] = {}

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [self.name]}

    def trigger(self) -> Status:
        self._withdrawn = withdrawn = threading.Event()
        self._reading = {}
        return self.worker.status(lambda: self._ask(withdrawn))

    def pause(self) -> None:
        self._withdrawn.set()

    def read(self) -> dict[str, Any]:
        if not self._reading:
            raise InstrumentError(f"{self.name}: it has not been read yet. Trigger it first.")
        return self._reading

    def describe(self) -> dict[str, Any]:
        return {self.name: {"source": "operator", "dtype": "number", "shape": [], "units": self._unit}}

    def ask_within(self, withdrawn: threading.Event) -> float | None:
        """Ask as a part of another step, on that step's thread. Give None if the step is withdrawn first."""
        self._reading = {}
        self._ask(withdrawn)
        return float(self._reading[self.name]["value"]) if self._reading else None

    def _ask(self, withdrawn: threading.Event) -> None:
        complaint = ""
        for _ in range(_TRIES):
            request = Request(self._bench, self.name, complaint + self._prompt, unit=self._unit)
            if (answer := self._operator.ask(request, withdrawn)) is None:
                return
            try:
                value = quantity(answer, self._unit, bare=False)
            except InputError:
                complaint = f'"{answer[:40]}" is not a number with a unit, such as 1.5 {self._unit}. '
                continue
            self._reading = {self.name: {"value": value, "timestamp": time.time()}}
            self.publish(value)
            return
        raise InstrumentError(f"{self.name}: {complaint}No reading was given in {_TRIES} tries.")


class ManualAxis(Axis):
    """An axis that a person moves, within the same limits and interlocks as a motor.

    It remembers what was last confirmed, and asks where it is only while that is not known. After moving it unasked,
    call `forget`.
    """

    by_hand = True

    def __init__(self, what: str, operator: Operator, clock: Clock, *, bench: str, name: str, **kwargs: Any) -> None:
        super().__init__(Link(name, Framing(), clock=clock), name=name, **kwargs)
        self._what, self._operator, self._bench = what, operator, bench
        self._scale = ManualReading(f"What does {name} ({what}) show?", self.egu, operator, bench=bench, name=name)
        self._withdrawn = threading.Event()

    def forget(self) -> None:
        self.last = None

    def pause(self) -> None:
        self._withdrawn.set()

    def _identity(self) -> str:
        return ""

    def _set_up(self) -> None:
        """Nobody is asked for anything until a plan needs it."""

    def _count(self) -> float:
        self._withdrawn = threading.Event()
        if (position := self._scale.ask_within(self._withdrawn) if self.last is None else self.last) is None:
            raise InstrumentError("its position was not given.")
        return (position + self.zero) / self.step

    def _travel(self, target: float, stopped: threading.Event) -> None:
        position = self.nearest(round(target / self.step) * self.step)
        if stopped.is_set() or (self.last is not None and abs(position - self.last) < self.step / 2):
            return
        before, self.last = self.last, None
        there = f"{1e3 * position:zg} mm" if self.egu == "m" else f"{math.degrees(position):zg} deg"
        try:
            request = Request(self._bench, self.name, f"Set {self.name} ({self._what}) to {there}.", state=there)
            if self._operator.ask(request, stopped) is None:
                return
        except NobodyCameError:
            self.last = before
            raise
        self.last, self.heading = position, -1 if before is not None and position < before else 1
        self.publish(position)

    def _halt(self) -> None:
        """A person needs no telling."""

    def _go_home(self) -> None:
        raise InstrumentError("a person moves it, so it has no home switch.")
