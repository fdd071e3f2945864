"""Send a lab's runs to its Tiled server as they end, and later if it is down."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import SonocalError
from .folder import Store
from .outbox import Delivery, Outbox, Server

if TYPE_CHECKING:
    from ..schema.lab import LabDescription

RETRY_EVERY = 60.0
_AT_CLOSING = 120.0


def outbox_of(lab: "LabDescription", profile_folder: Path, store: Store) -> Outbox | None:
    if lab.tiled is None:
        return None
    key_file = profile_folder / Path(lab.tiled.key_file).expanduser() if lab.tiled.key_file else None
    return Outbox(store, Server(lab.tiled.url, key_file))


class Publisher:
    """A callback for stop documents, which has each finished run sent to the Tiled server.

    It only wakes a thread, and the thread starts a process that does the sending.
    """

    def __init__(self, outbox: Outbox, say: Callable[[str], None]) -> None:
        self._outbox, self._say = outbox, say
        self._due, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="sonocal publisher", daemon=True)
        self._process: subprocess.Popen[bytes] | None = None
        self._given_up = False
        self._said = ""

    def __call__(self, name: str, document: Any) -> None:
        self._due.set()
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        """Send what is left. What cannot be sent in good time waits for the next lab, or for `sonocal publish`."""
        if self._thread.is_alive():
            self._closing.set()
            self._due.set()
            try:
                deadline = time.monotonic() + _AT_CLOSING
                while self._thread.is_alive() and time.monotonic() < deadline:
                    self._thread.join(0.1)  # On Windows, Ctrl-C is seen only between waits.
            finally:
                self._given_up = True
                if self._process:
                    self._process.kill()
                self._thread.join()

    def _work(self) -> None:
        troubled = last = False
        while not (last or self._given_up):
            self._due.wait(RETRY_EVERY if troubled else None)
            self._due.clear()
            last = self._closing.is_set()
            try:
                done = self._attempt()
            except (SonocalError, OSError) as error:
                done = Delivery(trouble=str(error))
            for uid, cause in done.refused.items():
                self._say(f"Run {uid[:8]} cannot be published: {cause}")
            if done.trouble and done.trouble != self._said:
                self._say(f"{done.trouble} Runs are safe in the store, and are sent later.")
            self._said, troubled = done.trouble, bool(done.trouble)

    def _attempt(self) -> Delivery:
        store, server = self._outbox.store, self._outbox.server
        if not self._outbox.waiting():
            return Delivery()
        server.key()
        if not server.listens():
            return Delivery(trouble=f"The Tiled server at {server.url} does not answer.")
        words = [sys.executable, "-P", "-m", "sonocal.store.remote", store.path, server.url, server.key_file]
        # In a session of its own, the Ctrl-C that pauses a plan does not reach it.
        self._process = subprocess.Popen(
            [str(word) for word in words if word],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={"TILED_RETRY_ATTEMPTS": "3", **os.environ},
            start_new_session=True,
        )
        if self._given_up:
            self._process.kill()
        said = self._process.communicate()[0].splitlines()
        if self._process.returncode or not said:
            return Delivery(trouble=f"Sending to {server.url} was cut short; `sonocal publish` tries again.")
        return Delivery(**json.loads(said[-1]))
