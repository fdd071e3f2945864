"""Waits that Ctrl-C can interrupt. On Windows, no signal reaches a thread that waits with no time-out."""

import threading

SLICE = 0.1


def wait_for(event: threading.Event) -> None:
    while not event.wait(SLICE):
        pass


def join(thread: threading.Thread) -> None:
    while thread.is_alive():
        thread.join(SLICE)
