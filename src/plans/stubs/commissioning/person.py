"""The person who does an exercise's steps and answers its questions."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from ....devices.benches.bench import Bench
from ....devices.operator import Request
from ....devices.positionless import positionless
from ....devices.worker import Status, Worker
from ....errors import InputError, RunError
from ....units import quantity
from ..messages import Plan, move

T = TypeVar("T")
_TRIES = 5
_YES, _NO, _SKIP = ("y", "yes"), ("n", "no"), ("s", "skip")


@positionless
class Person:
    """The bench's operator, as a device that is set to a request. Any request may be answered with "skip"."""

    parent = None
    name = "person"

    def __init__(self, bench: Bench) -> None:
        self.worker = Worker(self.name)
        self._bench, self._withdrawn = bench, threading.Event()
        self._answer: str | None = None

    def set(self, request: Request) -> Status:
        self._answer, self._withdrawn = None, (withdrawn := threading.Event())
        operator = self._bench.context.operator
        return self.worker.status(lambda: setattr(self, "_answer", operator.ask(request, withdrawn)))

    def stop(self, *, success: bool = False) -> None:
        self._withdrawn.set()

    def close(self) -> None:
        self.stop()
        self.worker.close()

    def does(self, what: str, state: str, text: str, *, optional: bool = True) -> Plan[bool]:
        """Ask for a step, and tell whether it was done."""

        def read(answer: str) -> bool:
            if answer.lower() not in ("", *_YES, "ok", "done"):
                raise InputError("")
            return True

        how = 'Press Enter when it is done, or type "skip"' if optional else None
        return bool((yield from self._ask(what, text, read, state=state, how=how)))

    def agrees(self, what: str, text: str) -> Plan[bool | None]:
        def read(answer: str) -> bool:
            if answer.lower() not in (*_YES, *_NO):
                raise InputError("")
            return answer.lower() in _YES

        return (yield from self._ask(what, text, read, unit="", how='Type "yes" or "no"'))

    def measures(self, what: str, text: str, unit: str, how: str, expected: float | None = None) -> Plan[float | None]:
        """Ask for a quantity. If one is `expected`, "yes" stands for that. Otherwise it must be above zero."""

        def read(answer: str) -> float:
            value = expected if expected and answer.lower() in _YES else quantity(answer, unit, bare=False)
            if expected is None and value <= 0:
                raise InputError("It must be above zero.")
            return value

        return (yield from self._ask(what, text, read, unit=unit, how=how))

    def _ask(self, what: str, text: str, read: Callable[[str], T], **more: Any) -> Plan[T | None]:
        request = asked = Request(self._bench.kind, f"exercise.{what}", text, **more)
        for _ in range(_TRIES):
            yield from move(self, asked)
            while self._answer is None:  # A pause withdrew it.
                yield from move(self, asked)
            if (answer := self._answer.strip()).lower() in _SKIP:
                return None
            try:
                return read(answer)
            except InputError as error:
                why = str(error) or f'"{answer[:40]}" is not an answer to this.'
                asked = replace(request, text=f"{why} {text}")
        raise RunError(f'No answer could be read in {_TRIES} tries: "{text}"')
