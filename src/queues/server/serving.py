"""Serve a lab's queue. A supervisor does the work, and each of the two ends the server if the other dies."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ...errors import InputError, RunError
from ...files.profile import Location
from .client import require_queueserver
from .processes import APART, kill_family, stop_requests


def serve(
    profile: Location,
    store: Location | None,
    options: Mapping[str, Any],
    *,
    host: str,
    ports: tuple[int, int],
    redis: str | None,
    attended: bool,
    say: Callable[[str], None],
) -> None:
    """Serve until Ctrl-C, SIGTERM or `qserver manager stop`. `options` are those of `open_lab`."""
    require_queueserver()
    where = {"profile": os.fspath(profile), "store": store and os.fspath(store), "options": dict(options)}
    arguments = json.dumps(where | {"host": host, "ports": ports, "redis": redis, "attended": attended})
    words = [sys.executable, "-P", "-m", f"{__package__}.supervisor"]
    children: list[int] = []
    errors: list[Exception] = []

    def listen(reports: Any) -> None:
        for report in map(json.loads, reports):
            if "child" in report:
                children.append(report["child"])
            elif "error" in report:
                errors.append((InputError if report["refused"] else RunError)(report["error"]))
            else:
                with suppress(Exception):  # A closed terminal is no reason to stop listening.
                    say(report["text"])

    with (
        stop_requests() as stop,
        subprocess.Popen(words, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **APART) as supervisor,
    ):
        assert supervisor.stdin is not None
        listener = threading.Thread(target=listen, args=(supervisor.stdout,), daemon=True)
        listener.start()
        with suppress(OSError):
            supervisor.stdin.write(f"{arguments}\n".encode())
        while supervisor.poll() is None:
            if stop.is_set():
                supervisor.stdin.close()
            time.sleep(0.1)
        listener.join(1)
        if supervisor.returncode:
            for pid in reversed(children):
                kill_family(pid)
            from .supervisor import recover

            recover(profile, store, options)
            raise RunError(
                f"The queue server's supervisor died with status {supervisor.returncode}. The server is ended."
            )
    if errors:
        raise errors[0]
