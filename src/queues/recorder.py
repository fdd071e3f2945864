"""Keep a queue's state up to date, so that it can be read or taken up at any moment."""

import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..analysis.run import PROGRESS
from ..devices.operator import Request
from ..errors import StoreError
from ..lab.session import Lab
from ..notifications import NOTIFIED, Notifier
from ..schema.queue_state import Incident, Job, QueueState, Step
from ..store.queue_state import QueueFolder
from ..units import show_duration

_PROGRESS_EVERY = 2.0
_SENDING = 30.0


def notify(lab: Lab, notifier: Notifier, title: str, text: str) -> threading.Thread:
    """Send a notification on a thread of its own: a slow mail server must not hold up the bench."""

    def send() -> None:
        with suppress(Exception):
            if notifier.send(title, text):
                return
        lab.report("notification", "A notification could not be sent. Check `notify` in lab.toml.")

    thread = threading.Thread(target=send, daemon=True)
    thread.start()
    return thread


class QueueRecorder:
    """The recorder of a queue's state, which saves it as the work goes on.

    It is also the callback that notes each run as it opens. `job` is the one in hand.
    """

    def __init__(self, lab: Lab, state: QueueState, folder: QueueFolder | None, notifier: Notifier) -> None:
        self.state = state
        self.job: Job | None = None
        self._lab, self._folder, self._notifier = lab, folder, notifier
        self._origin = state.now() - lab.clock.now()
        self._progress: set[str] = set()
        self._saved = 0.0
        self._writing = threading.Lock()
        self._sending: list[threading.Thread] = []

    def now(self) -> float:
        return self._origin + self._lab.clock.now() if self._lab.simulation else time.time()

    def __call__(self, name: str, document: Mapping[str, Any]) -> None:
        if name == "start" and self.job:
            self.job.tried.append(document["uid"])
            self.save()
        elif name == "descriptor" and document.get("name") == PROGRESS:
            self._progress.add(document["uid"])
        elif name == "event" and document["descriptor"] in self._progress:
            data = document["data"]
            self.state.doing = f"{data['doing']}; about {show_duration(data['remaining'])} left"
            if time.monotonic() - self._saved > _PROGRESS_EVERY:
                self._save_if_possible()

    def step(self, request: Request) -> None:
        step = Step(time=self.now(), bench=request.bench, device=request.device, state=request.state, text=request.text)
        (self.job.steps if self.job else self.state.early_steps).append(step)

    def incident(self, kind: str, text: str) -> None:
        job = self.job
        self.state.incidents.append(Incident(time=self.now(), item=job.number if job else None, kind=kind, text=text))
        self._save_if_possible()
        if kind in NOTIFIED:
            self.notify(f"{job.title}: {text}" if job else text)

    def notify(self, text: str) -> None:
        title = f"sonocal: {self.state.name}{' [SIMULATED]' * self.state.simulated}"
        self._sending.append(notify(self._lab, self._notifier, title, text))

    def save(self) -> None:
        if self._folder:
            with self._writing:
                self._folder.write(self.state)
            self._saved = time.monotonic()

    def close(self) -> None:
        deadline = time.monotonic() + _SENDING
        for thread in self._sending:
            while thread.is_alive() and time.monotonic() < deadline:
                thread.join(0.2)  # Windows acts on Ctrl-C only between waits.
        self._save_if_possible()

    def _save_if_possible(self) -> None:
        with suppress(StoreError):  # A full disk is reported by what cannot go on without it.
            self.save()
