"""The person at the bench."""

import sys
import threading
from dataclasses import dataclass
from typing import Protocol

from ..errors import OperatorAbsentError

_POLL = 0.1


@dataclass(frozen=True)
class Request:
    """A step to do (`state` is what `device` should be in afterwards), or a reading to take (`unit` is its unit).

    `how` says how to answer, where that is not by Enter or by a number with its unit.
    """

    bench: str
    device: str
    text: str
    state: str | None = None
    unit: str | None = None
    how: str | None = None


class Operator(Protocol):
    """Whoever does the manual steps and takes the manual readings: a person, or the simulator's stand-in."""

    def ask(self, request: Request, withdrawn: threading.Event) -> str | None:
        """Wait for the answer to a request. Give None if it is withdrawn first."""


class TerminalOperator:
    """Asks on standard error and reads standard input, one request at a time."""

    def __init__(self) -> None:
        self._turn = threading.Lock()

    def ask(self, request: Request, withdrawn: threading.Event) -> str | None:
        how = request.how or ("Press Enter when it is done" if request.unit is None else "Type it with its unit")
        with self._turn:
            print(f"\n>>> {request.text} {how}: ", end="", file=sys.stderr, flush=True)
            try:
                _discard_typed()
                # A thread left inside readline would take the next line typed at the IPython prompt.
                while not _line_waiting(withdrawn):
                    if withdrawn.is_set():
                        return None
                line = sys.stdin.readline()
            except (OSError, ValueError):
                line = ""
        if not line:
            raise OperatorAbsentError(f'This step needs a person at a terminal, and there is none: "{request.text}"')
        return line.strip()


if sys.platform == "win32":
    import _winapi
    import msvcrt

    def _discard_typed() -> None:
        while sys.stdin.isatty() and msvcrt.kbhit():
            msvcrt.getwch()

    def _line_waiting(withdrawn: threading.Event) -> bool:
        withdrawn.wait(_POLL)
        if sys.stdin.isatty():
            return bool(msvcrt.kbhit())
        try:
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(sys.stdin.fileno()))[0])
        except OSError:  # A file, or a pipe that has been closed, can be read without waiting.
            return True

else:
    import select
    import termios

    def _discard_typed() -> None:
        # An Enter pressed earlier must not confirm a step that nobody has done.
        if sys.stdin.isatty():
            termios.tcflush(sys.stdin, termios.TCIFLUSH)

    def _line_waiting(withdrawn: threading.Event) -> bool:
        return bool(select.select([sys.stdin], [], [], _POLL)[0])
