"""End a plan safely when the process is told to end, or loses its terminal."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from bluesky import RunEngine
from bluesky.run_engine import TransitionError  # type: ignore[attr-defined]

from ..signal_handlers import ENDING, handling


class Asked(threading.Event):
    """An event that a signal sets. `number` is that signal's."""

    number = 0


@contextmanager
def abort_on_signal(engine: RunEngine, numbers: tuple[int, ...] = (signal.SIGINT, *ENDING)) -> Iterator[Asked]:
    """For a command, which has no prompt to resume from: Ctrl-C and the like abort the plan, with its clean-up."""
    asked, over = Asked(), threading.Event()

    def abort() -> None:
        while not over.is_set():
            try:
                engine.abort("interrupted")
                return
            except TransitionError:  # The plan may be just about to start.
                over.wait(0.05)

    def handle(number: int, frame: object) -> None:
        # A second abort would cut the first one's clean-up short.
        if not asked.is_set():
            asked.number = number
            asked.set()
            threading.Thread(target=abort, daemon=True).start()

    try:
        with handling(numbers, handle):
            yield asked
    finally:
        over.set()


@contextmanager
def end_after_clean_up(engine: RunEngine) -> Iterator[None]:
    """For a script or a shell: a signal that would end it does so, but only once the plan has cleaned up."""
    with abort_on_signal(engine, ENDING) as asked:
        yield
    if asked.is_set():
        signal.raise_signal(asked.number)
