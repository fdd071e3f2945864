"""End a plan safely when the process is told to end, or loses its terminal."""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from bluesky import RunEngine
from bluesky.run_engine import TransitionError  # type: ignore[attr-defined]

# Left alone, each of these ends the process at once, with its sources on.
ENDING = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name))
_CONSOLE_CLOSED = 2  # Windows' CTRL_CLOSE_EVENT. Logging off and shutting down have higher numbers.
_GRACE = 4.5  # Windows ends the process 5 s after its console is closed.


class Asked(threading.Event):
    """An event that a signal sets. `number` is that signal's."""

    number = 0


@contextmanager
def handling(numbers: Iterable[int], handler: Callable[[int, Any], object]) -> Iterator[None]:
    """Handle some signals for a while. A hang-up that is being ignored, as under `nohup`, stays so."""
    hang_up = getattr(signal, "SIGHUP", None)
    heeded = [number for number in numbers if not (number == hang_up and signal.getsignal(number) == signal.SIG_IGN)]
    before = {number: signal.signal(number, handler) for number in heeded}
    console_handler()
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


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


@cache
def console_handler() -> Any:
    """On Windows, make the closing of the console a SIGBREAK, and hold the process open while that is handled.

    The cache keeps the handler alive, and installs it once.
    """
    if sys.platform == "win32":
        import ctypes

        def closing(event: int) -> bool:
            if event < _CONSOLE_CLOSED or not callable(signal.getsignal(signal.SIGBREAK)):
                return False
            _thread.interrupt_main(signal.SIGBREAK)
            time.sleep(_GRACE)
            return True

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(closing)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        return handler
    return None
