"""A virtual lab on loopback sockets in this process, and sonocal processes that work it."""

import os
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress

import psutil

from sonocal.files.profile import load_profile
from sonocal.lab.simulation import virtual_lab
from sonocal.simulator.server import LabServer

SONOCAL = [sys.executable, "-m", "sonocal"]
PATIENCE = 120


@contextmanager
def served_lab():
    """Give a virtual lab, whose instruments the test can look into, and the port that it is served on."""
    virtual = virtual_lab(load_profile("sim"), 1, {"errors": "off"})
    with closing(LabServer(virtual)) as server:
        yield virtual, server.port


@contextmanager
def started(command, typed="", **options):
    """Start a process, and end it with the test. Its input stays open."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.STDOUT} | options
    with subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, text=True, **options) as process:
        try:
            process.stdin.write(typed)
            process.stdin.flush()
            yield process
        finally:
            process.kill()


def seconds_until(condition, process=None):
    began = time.monotonic()
    while not condition():
        assert process is None or process.poll() is None, "The process ended first."
        assert time.monotonic() < began + PATIENCE
        time.sleep(0.005)
    return time.monotonic() - began


def children(pid=None):
    return psutil.Process(pid or os.getpid()).children(recursive=True)


def ended(process):
    """A process that has ended may wait for ever to be reaped, where there is no init to do that."""
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True
