"""Steps and readings that need a person."""

import threading
import time
from collections.abc import Mapping
from typing import Any

from ophyd import Device

from ..clock import Clock
from ..errors import InputError, InstrumentError
from ..units import quantity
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
