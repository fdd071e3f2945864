"""A lab's watchdog: a process that outlives this one, and makes its benches safe if it dies. `rescue` runs in it."""

import json
import os
import subprocess
import sys
import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from .drivers import Entry

_started: "weakref.WeakSet[subprocess.Popen[bytes]]" = weakref.WeakSet()


@dataclass(frozen=True)
class Watched:
    """What a watchdog must know of a bench: its locks, and how to reach its sources and its axes."""

    kind: str
    locks: Sequence[str]
    sources: Sequence[Entry]
    axes: Sequence[Entry]


class Watchdog:
    """The handle on a watchdog process, which is started when there is first a bench to watch.

    It is told of each bench through a pipe, which the system closes however this process ends. That wakes it.
    """

    def __init__(self, lab: str, notify: Sequence[str], visa_library: str) -> None:
        self._greeting = {"lab": lab, "notify": list(notify), "visa_library": visa_library}
        self._watched: dict[str, Watched] = {}
        self._turn = threading.Lock()  # Each link's thread claims its bench as it opens.
        self.process: subprocess.Popen[bytes] | None = None

    def watch(self, bench: Watched) -> None:
        """Have a bench watched. A watchdog that has been ended meanwhile is started again."""
        with self._turn:
            news = [] if bench.kind in self._watched else [bench]
            self._watched[bench.kind] = bench
            if self.process is None or self.process.poll() is not None:
                self._let_go()
                self.process, news = _start(), list(self._watched.values())
                self._tell(self._greeting | {"process": os.getpid(), "path": sys.path})
            for each in news:
                self._tell(asdict(each))

    def close(self, *, safe: bool) -> None:
        """End the watchdog. If a source may still be on, it first has its own try."""
        with self._turn:
            if self.process is not None and safe:
                self.process.kill()
                self.process.wait(10)
            elif self.process is not None:
                threading.Thread(target=self.process.wait, daemon=True).start()
            self._let_go()

    def _tell(self, message: dict[str, Any]) -> None:
        assert self.process is not None and self.process.stdin is not None
        self.process.stdin.write(json.dumps(message, default=str).encode() + b"\n")
        self.process.stdin.flush()

    def _let_go(self) -> None:
        process, self.process = self.process, None
        if process is not None:
            _close_pipe(process)


def _start() -> "subprocess.Popen[bytes]":
    """Start it apart from this process's terminal and group, so that what ends those does not end it."""

    def start(**apart: Any) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-m", f"{__package__}.rescue"]
        nowhere = subprocess.DEVNULL
        _started.add(
            process := subprocess.Popen(command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere, **apart)
        )
        return process

    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        with suppress(OSError):  # A job may forbid its processes to leave it.
            return start(creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        return start(creationflags=flags)
    return start(start_new_session=True)


def _close_pipe(process: "subprocess.Popen[bytes]") -> None:
    if process.stdin is not None:
        with suppress(OSError):
            process.stdin.close()


if hasattr(os, "register_at_fork"):
    # A forked child would hold the pipe open after its parent's death.
    os.register_at_fork(after_in_child=lambda: list(map(_close_pipe, _started)))
