"""Steps by hand where there is no terminal: the worker holds each until `sonocal queue attend` confirms it."""

import sys
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ...devices.operator import Operator, Request
from ...errors import RunError
from .client import Client

_POLL = 0.1
_LOOK_EVERY = 1.0


class ServerOperator:
    """The worker's operator. In a simulated lab, the `virtual` one then does what has been confirmed."""

    def __init__(self, virtual: Operator | None = None) -> None:
        self._virtual = virtual
        self._turn = threading.Lock()
        self._waiting: dict[str, Any] | None = None
        self._answers: dict[str, str] = {}

    def ask(self, request: Request, withdrawn: threading.Event) -> str | None:
        with self._turn:
            ticket = uuid.uuid4().hex
            self._waiting = {"ticket": ticket, "request": asdict(request)}
            with suppress(OSError, ValueError):
                print(f"Waiting for `sonocal queue attend`: {request.text}")
            try:
                while ticket not in self._answers:
                    if withdrawn.wait(_POLL):
                        return None
            finally:
                self._waiting = None
        answer = self._answers.pop(ticket)
        return self._virtual.ask(request, withdrawn) if self._virtual and request.device else answer

    def waiting_step(self) -> dict[str, Any] | None:
        waiting = self._waiting
        return None if waiting is None or waiting["ticket"] in self._answers else waiting

    def answer_step(self, ticket: str, answer: str = "") -> bool:
        """Tell whether it came in time. The ticket keeps a late answer from confirming the next step."""
        waiting = self.waiting_step()
        if in_time := waiting is not None and waiting["ticket"] == ticket:
            self._answers[ticket] = str(answer)
        return in_time


def attend(client: Client, operator: Operator) -> int:
    """Put the worker's steps to a person until the queue stops. Give how many were answered."""
    answered = 0
    while client.ask("status")["manager_state"] != "idle":
        if (step := client.call("waiting_step")) is None:
            time.sleep(_LOOK_EVERY)
            continue
        over = threading.Event()
        watcher = threading.Thread(target=_watch, args=(client, step, over), daemon=True)
        watcher.start()
        try:
            answer = operator.ask(Request(**step["request"]), over)
        finally:
            over.set()
        if answer is None or not client.call("answer_step", step["ticket"], answer):
            print("\nThat step is no longer asked for.", file=sys.stderr)
        else:
            answered += 1
    return answered


def _watch(client: Client, step: dict[str, Any], over: threading.Event) -> None:
    """Withdraw the question once the worker has, so that nobody reaches into a bench that has moved on."""
    with suppress(RunError):
        while not over.wait(_LOOK_EVERY) and client.call("waiting_step") == step:
            pass
    over.set()
