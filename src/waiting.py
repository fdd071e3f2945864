"""Waits that Ctrl-C can interrupt. On Windows, no signal reaches a thread that waits with no time-out."""

import threading
from concurrent import futures
from typing import TypeVar

T = TypeVar("T")
SLICE = 0.1


def wait_for(event: threading.Event) -> None:
    while not event.wait(SLICE):
        pass


def result_of(future: "futures.Future[T]") -> T:
    while True:
        try:
            future.exception(SLICE)
        except TimeoutError:
            continue
        return future.result()


def join(thread: threading.Thread) -> None:
    while thread.is_alive():
        thread.join(SLICE)
