"""The bases of virtual instruments: bytes in, bytes out."""

import re
import threading
from collections.abc import Callable
from typing import Any, ClassVar

from ...schema.equipment import Instrument
from ..world import World

MARK = "SIMULATED"  # In every identity, so that a run is marked as simulated however it reached the instrument.
_LONGEST_LINE = 2**22


class VirtualInstrument:
    """The base of every virtual instrument, which answers lines of text.

    `attach` gives it each entry of the profile that has its address, with the physics behind it.
    """

    line_end: ClassVar[bytes] = b"\n"

    def __init__(self, described: Instrument, world: World) -> None:
        self.described = described
        self.world = world
        self._received = b""
        self._lock = threading.RLock()

    def attach(self, described: Any, physics: Any) -> None:
        self.physics = physics

    def disturb(self) -> None:
        """Leave every setting that bears on a measurement as badly as a person at its front panel could."""

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the wire, and give whatever it sends back."""
        with self._lock:
            *lines, self._received = re.split(rb"[\r\n]", self._received[-_LONGEST_LINE:] + data)
            replies = []
            for line in filter(None, (line.decode("latin-1").strip() for line in lines)):
                self.world.clock.charge(self.world.timing.command)
                reply = self.answer(line)
                if reply is not None:
                    replies.append((reply.encode("latin-1") if isinstance(reply, str) else reply) + self.line_end)
            return b"".join(replies)

    def unprompted(self) -> bytes:
        """Give what it has sent by itself, for a reader who is waiting with nothing left to read."""
        return b""

    def answer(self, line: str) -> str | bytes | None:
        raise NotImplementedError


class CommandError(Exception):
    """The error that a handler raises to put a code and its text in the error queue."""


Handler = Callable[[str], str | bytes | None]


class ScpiInstrument(VirtualInstrument):
    """A virtual instrument that speaks SCPI.

    Commands are declared as in a manual: "SOURce1:FREQuency" takes the capitals alone, or the whole keyword. What
    stands in square brackets may be left out.
    """

    undefined: ClassVar[tuple[int, str]] = (-113, "Undefined header")
    bad_value: ClassVar[tuple[int, str]] = (-224, "Illegal parameter value")

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.errors: list[tuple[int, str]] = []
        self.unknown = ""  # The last command that it did not know.
        self.values: dict[str, Any] = {}
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self._found: dict[str, Handler] = {}
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("*OPC?", lambda _: "1")
        self.on("SYSTem:ERRor?", lambda _: '{},"{}"'.format(*self.errors.pop(0) if self.errors else (0, "No error")))

    def disturb(self) -> None:
        self.errors += [self.undefined, self.bad_value]

    def on(self, command: str, handler: Handler) -> None:
        """Declare a command. A later declaration takes the place of an earlier one."""
        self._handlers.insert(0, (_pattern(command), handler))

    def setting(self, command: str, key: str, start: Any, read: Callable[[str], Any], form: str = "{}") -> None:
        """Declare a setting and its query, kept in `values[key]`."""
        self.values[key] = start
        self.on(command, lambda argument: self.values.__setitem__(key, read(argument)))
        self.on(f"{command}?", lambda _: form.format(self.values[key]))

    def answer(self, line: str) -> str | bytes | None:
        header, _, argument = line.partition(" ")
        header = header.upper().removeprefix(":")
        try:
            return self._handler(header)(argument.strip())
        except CommandError as error:
            self.errors = [*self.errors[-19:], error.args]
        except (ValueError, ArithmeticError):
            self.errors = [*self.errors[-19:], self.bad_value]
        return None

    def _handler(self, header: str) -> Handler:
        if header not in self._found:
            handler = next((handler for pattern, handler in self._handlers if pattern.fullmatch(header)), None)
            if handler is None:
                self.unknown = header
                raise CommandError(*self.undefined)
            self._found[header] = handler
        return self._found[header]


def _pattern(declared: str) -> re.Pattern[str]:
    def optional(found: re.Match[str]) -> str:
        return f"(?:{found[0].upper()})?"

    return re.compile(re.sub("[a-z]+", optional, re.escape(declared)).replace(r"\[", "(?:").replace(r"\]", ")?"))


def keyword(*declared: str) -> Callable[[str], str]:
    """Read one of some keywords, giving its short form."""

    def read(argument: str) -> str:
        for word in declared:
            if _pattern(word).fullmatch(argument.upper()):
                return re.sub("[a-z]", "", word)
        raise ValueError(argument)

    return read


def on_off(argument: str) -> int:
    """Read ON, OFF, 1 or 0, giving 1 or 0."""
    return int(keyword("ON", "OFF", "1", "0")(argument) in ("ON", "1"))


def number(low: float, high: float, *, digits: int = 12) -> Callable[[str], float]:
    """Read a number, rounded as the instrument would, and refuse one out of range."""

    def read(argument: str) -> float:
        if not low <= float(argument) <= high:
            raise CommandError(-222, "Data out of range")
        return float(f"{float(argument):.{digits}g}")

    return read
