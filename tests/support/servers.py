"""Real servers on loopback, each on a free port and ended with its test."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

PATIENCE = 300


def until(condition, what="it"):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Waited in vain for {what}."
        time.sleep(0.2)
    return found


@contextmanager
def serving(log, ready, *words):
    """Run a sonocal command until its log matches `ready`. Give the process and the pattern's group."""
    with log.open("w") as file:
        process = subprocess.Popen([sys.executable, "-m", "sonocal", *map(str, words)], stdout=file, stderr=file)
    try:
        until(lambda: re.search(ready, log.read_text()) or process.poll() is not None, "the server")
        assert process.poll() is None, log.read_text()
        yield process, re.search(ready, log.read_text())[1]
    finally:
        process.terminate()
        process.wait(PATIENCE)


@contextmanager
def reserved_port():
    """A port of our own on which nothing listens, so that a connection is refused and reaches no one else."""
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextmanager
def postgres():
    """Give the URL of a throwaway cluster's database, whose password is "hidden0word"."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
    if not (initdb := next(filter(None, found), None)):
        assert os.environ.get("SONOCAL_TEST_POSTGRES") != "required", "PostgreSQL is required, and has no initdb here."
        pytest.skip("PostgreSQL's initdb is not installed")
    user = None
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # PostgreSQL will not run as root.
        import pwd

        user = "postgres" if any(entry.pw_name == "postgres" for entry in pwd.getpwall()) else "nobody"
    with tempfile.TemporaryDirectory(prefix="sonocal-pg-") as folder, reserved_port() as port:
        data, password = Path(folder, "data"), Path(folder, "password")
        password.write_text("hidden0word")
        if user:
            shutil.chown(folder, user)

        def run(program, *words):
            command = [Path(initdb).with_name(program), "-D", data, *words]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "-U", "lab", "-A", "scram-sha-256", "--pwfile", password, "-E", "UTF8", "--locale=C", "-N")
        settings = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c fsync=off"
        run("pg_ctl", "start", "-w", "-t", str(PATIENCE), "-l", Path(folder, "log"), "-o", settings)
        try:
            yield f"postgresql://lab:hidden0word@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-w", "-m", "immediate")
