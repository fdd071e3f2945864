"""The operator of a queue, who may have gone home."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from ..devices.operator import Operator, Request
from ..errors import NobodyCameError, OperatorAbsentError
from ..lab.simulation import Simulation
from ..units import show_duration

_STILL_THERE = 60.0  # Seconds after an answer.
_POLL = 0.1
_YEAR = 365 * 86400.0


class QueueOperator:
    """The operator during a queue, who is first asked whether anybody is there, and only then for the step.

    A step that is asked for and not confirmed may have been done or not, so what is mounted would be unknown, and the
    items after it could not run. A call that nobody answers changes nothing.
    """

    def __init__(
        self, operator: Operator, wait: float, *, on_call: Callable[[str], None], on_step: Callable[[Request], None]
    ) -> None:
        self.attended = False  # Whether somebody is known to be there, and is waited for without limit.
        self._operator, self.wait = operator, wait
        self._on_call, self._on_step = on_call, on_step
        self._answered: float | None = None

    def doubt(self) -> None:
        """Take it that whoever answered last may have left."""
        self._answered = None

    def ask(self, request: Request, withdrawn: threading.Event) -> str | None:
        self._on_step(request)
        if self.attended:
            operator = self._operator
            return operator.attend(request) if isinstance(operator, Simulation) else operator.ask(request, withdrawn)
        if self._answered is None or time.monotonic() - self._answered > _STILL_THERE:
            self._on_call(f"A step needs a person within {show_duration(self.wait)}: {request.text}")
            call = replace(request, device="", text="A step needs a person. Do nothing yet.", state=None, unit=None)
            try:
                if self._in_time(call, withdrawn) is None:
                    return None
            except OperatorAbsentError:
                raise NobodyCameError(f'This step needs a person, and nobody came: "{request.text}"') from None
        return self._in_time(request, withdrawn)

    def _in_time(self, request: Request, withdrawn: threading.Event) -> str | None:
        operator = self._operator
        answer = (
            self._virtual(operator, request, withdrawn)
            if isinstance(operator, Simulation)
            else self._real(request, withdrawn)
        )
        self._answered = time.monotonic()
        return answer

    def _virtual(self, simulation: Simulation, request: Request, withdrawn: threading.Event) -> str:
        try:
            return simulation.ask(request, withdrawn)
        except OperatorAbsentError:
            simulation.clock.sleep(min(self.wait, _YEAR))
            raise

    def _real(self, request: Request, withdrawn: threading.Event) -> str | None:
        over, deadline = threading.Event(), time.monotonic() + self.wait

        def watch() -> None:
            while not (over.wait(_POLL) or withdrawn.is_set() or time.monotonic() > deadline):
                pass
            over.set()

        threading.Thread(target=watch, daemon=True).start()
        try:
            answer = self._operator.ask(request, over)
        finally:
            over.set()
        if answer is None and not withdrawn.is_set():
            raise OperatorAbsentError(f'This step was not confirmed in {show_duration(self.wait)}: "{request.text}"')
        return answer
