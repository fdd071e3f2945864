"""The process that starts bluesky-queueserver on a lab, and ends it with the sources off.

It stands apart from `queue serve`, so that it can do that however the command dies. It holds the server's lock until
the last child has ended.
"""

import hashlib
import json
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...addresses import free_port, is_loopback, reached_at
from ...errors import InputError, RunError, SonocalError
from ...files.profile import Location
from ...lab.session import open_lab
from ...notifications import Notifier
from .client import Client, SilentError, require_queueserver
from .processes import child, redis_at, stop_requests
from .worker import OPTIONS_VARIABLE

_MANAGER = "import sys; from bluesky_queueserver.manager.start_manager import start_manager; sys.exit(start_manager())"
_PRIVATE_KEY = "QSERVER_ZMQ_PRIVATE_KEY_FOR_SERVER"
_STARTING, _ENDING = 300.0, 90.0
_EVERYTHING = {"allowed_plans": [None], "allowed_devices": [None]}
_FUNCTIONS = {"allowed_functions": ["opened_with", "waiting_step", "answer_step"]}


def main() -> None:
    """Take the arguments from the first line of standard input, and end the server when that input is closed."""
    # No other process may inherit the two pipes, and on Windows a read of standard input would hold up imports.
    orders, reports = os.fdopen(os.dup(0), "rb", buffering=0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def tell(**report: Any) -> None:
        with suppress(OSError):  # The command may be dead.
            os.write(reports, f"{json.dumps(report)}\n".encode())

    def watch() -> None:
        with suppress(OSError):
            orders.read()
        stop.set()

    logging.getLogger("ophyd").addHandler(logging.NullHandler())
    with stop_requests() as stop:
        if not (arguments := orders.readline()):
            return
        threading.Thread(target=watch, daemon=True).start()
        try:
            _serve(**json.loads(arguments), stop=stop, tell=tell)
        except SonocalError as error:
            tell(error=str(error), refused=isinstance(error, InputError))


def _serve(
    profile: str,
    store: str | None,
    options: Mapping[str, Any],
    host: str,
    ports: tuple[int, int],
    redis: str | None,
    attended: bool,
    *,
    stop: threading.Event,
    tell: Callable[..., None],
) -> None:
    def say(text: str) -> None:
        tell(text=text)

    def started(pid: int) -> None:
        tell(child=pid)

    with open_lab(profile, store, **options) as lab:
        assert lab.store is not None
        Notifier(lab.profile.lab.notify)
        lab.recover()
        where = {"SONOCAL_PROFILE": str(lab.profile.folder), "SONOCAL_STORE": str(lab.store.path)}
        # Each lab has a queue of its own, so that work queued for a twin never runs on the real bench.
        name = f"{lab.profile.folder}\n{lab.simulation.lab.name if lab.simulation else 'real'}"
        name = f"sonocal-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:10]}"
        folder = lab.store.path / "queueserver" / name
    require_queueserver()
    with ExitStack() as stack:
        _take(folder, stack)
        control, info = (free_port(host, port) for port in ports)
        if not (is_loopback(host) or os.environ.get(_PRIVATE_KEY)):
            say(f"Warning: whoever can reach {host} can work the bench and run code here. Set {_PRIVATE_KEY}.")
        reached = f"{reached_at(host)}:{control}", _public_key()
        env = {
            **os.environ,
            **where,
            OPTIONS_VARIABLE: json.dumps({**options, "attended": attended, "manager": reached}),
        }
        flags = {
            "startup-module": "sonocal.profiles.startup",
            "zmq-control-addr": f"tcp://{host}:{control}",
            "zmq-info-addr": f"tcp://{host}:{info}",
            "zmq-publish-console": "ON",
            "zmq-encoding": "json",
            "use-ipython-kernel": "OFF",
            "redis-addr": stack.enter_context(redis_at(redis, folder, started)),
            "redis-name-prefix": name,
            "existing-plans-devices": folder / "plans.yaml",
            "user-group-permissions": folder / "permissions.yaml",
        }
        stack.callback(recover, profile, store, options)
        words, log = [f"--{flag}={value}" for flag, value in flags.items()], folder / "manager.log"
        manager = stack.enter_context(child([sys.executable, "-P", "-u", "-c", _MANAGER, *words], log, env, started))
        client = Client(*reached, patience=3.0)
        stack.callback(_wind_down, client, manager)
        if waiting := _open(client, manager, stop, log):
            say(f"{waiting} items are left from before. `qserver queue start` goes on with them.")
        if not stop.is_set():
            say(f"The queue server is at {client.address}, and its console at port {info}. Its log is {log}")
        while not stop.wait(0.2):
            if (status := manager.poll()) is not None:
                if status:
                    raise RunError(f"The queue server ended with status {status}. See {log}")
                return
        say("Ending the queue server, with the sources off.")


def _take(folder: Path, stack: ExitStack) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        stack.enter_context(FileLock(folder / "server.lock").acquire(timeout=0))
        if not (permissions := folder / "permissions.yaml").exists():
            groups = dict.fromkeys(("root", "primary"), _EVERYTHING | _FUNCTIONS)
            permissions.write_text(json.dumps({"user_groups": groups}, indent=1), encoding="utf-8")
    except Timeout:
        raise InputError("This lab has a queue server running already, or one that is still ending.") from None
    except OSError as error:
        raise InputError(f"No queue can be kept in {folder}: {error.strerror}.") from None


def _public_key() -> str | None:
    from bluesky_queueserver import generate_zmq_public_key

    try:
        return str(generate_zmq_public_key(key)) if (key := os.environ.get(_PRIVATE_KEY)) else None
    except ValueError:
        raise InputError(f"{_PRIVATE_KEY} is not a key. `qserver-zmq-keys` makes one.") from None


def _open(client: Client, manager: subprocess.Popen[bytes], stop: threading.Event, log: Path) -> int:
    """Open the worker's environment, and give the number of items in the queue."""
    asked, deadline = False, time.monotonic() + _STARTING
    while not stop.wait(0.2):
        if manager.poll() is not None or time.monotonic() > deadline:
            raise RunError(f"The queue server did not start. See {log}")
        with suppress(SilentError):
            if (status := client.ask("status"))["manager_state"] != "idle":
                continue
            if (
                status["worker_environment_exists"]
                and client.ask("plans_allowed", user_group="primary")["plans_allowed"]
            ):
                return int(status["items_in_queue"])
            if not status["worker_environment_exists"]:
                if asked:
                    raise RunError(f"The queue server could not open the lab. See {log}")
                client.ask("environment_open")
                asked = True
    return 0


def _wind_down(client: Client, manager: subprocess.Popen[bytes]) -> None:
    """A pause switches the sources off, an abort closes the run, and the worker's end closes the lab."""
    deadline = time.monotonic() + _ENDING
    while manager.poll() is None and time.monotonic() < deadline:
        with suppress(RunError):  # The state may have moved on. It is then looked at again.
            status = client.ask("status")
            if status["manager_state"] in ("executing_queue", "starting_queue"):
                client.ask("re_pause", option="immediate")
            elif status["manager_state"] == "paused":
                client.ask("re_abort")
            elif status["manager_state"] == "idle":
                client.ask("environment_close" if status["worker_environment_exists"] else "manager_stop")
        time.sleep(0.2)


def recover(profile: Location, store: Location | None, options: Mapping[str, Any]) -> None:
    """If the worker had to be killed, switch its sources off from here."""
    with open_lab(profile, store, **options) as lab:
        lab.recover()


if __name__ == "__main__":
    main()
