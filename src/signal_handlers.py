"""The signals that end a process, and how to handle them for a while on any system."""

import _thread
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# Left alone, each of these ends the process at once, with its sources on.
ENDING = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name))
_CONSOLE_CLOSED = 2  # Windows' CTRL_CLOSE_EVENT. Logging off and shutting down have higher numbers.
_GRACE = 4.5  # Windows ends the process 5 s after its console is closed.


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
