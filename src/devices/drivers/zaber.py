"""Zaber axes, in the ASCII protocol. Several devices may share one serial port."""

import re
from dataclasses import dataclass
from typing import Any

from ...errors import InstrumentError
from ..axis import NOT_HOMED, Axis, whole
from ..link import Framing, Link

FRAMING = Framing(send="\n", receive="\r\n", baud=115200)
_REPLY = re.compile(r"@(\d\d) (\d) (OK|RJ) (IDLE|BUSY) (\S\S) (.+)")
_CHECKSUM = re.compile(r"(.+):([0-9A-Fa-f]{2})")
_MOST_UNASKED = 20
_WARNINGS = {
    "WR": NOT_HOMED,
    "WH": NOT_HOMED,
    "FS": "it stalled. Clear the obstruction and home it.",
    "WS": "it stalled and recovered. Check that its way is clear, and home it.",
    "WM": "it was pushed out of its place while it stood still. Find what touched it, and home it.",
    "FE": "it met a limit error. Home it.",
    "WL": "it met a limit switch where it expected none. Home it.",
}


@dataclass(frozen=True)
class Reply:
    """A Zaber device's reply to one command."""

    busy: bool
    warning: str
    data: str


def ask(link: Link, device: int, axis: int, command: str = "") -> Reply:
    """Send a command and read its reply, passing over alerts (!) and information (#)."""
    message = f"/{device} {axis} {command}".rstrip()
    line = link.query(message)
    for _ in range(_MOST_UNASKED):
        if not line.startswith(("#", "!")):
            break
        line = link.read_line(message)
    if checked := _CHECKSUM.fullmatch(line):  # As replies end with the setting comm.checksum on.
        if (sum(checked[1][1:].encode("latin-1")) + int(checked[2], 16)) % 256:
            raise link.garbled(message, line)
        line = checked[1]
    found = _REPLY.fullmatch(line)
    if found is None or (int(found[1]), int(found[2])) != (device, axis):
        raise link.garbled(message, line)
    if found[3] == "RJ":
        raise InstrumentError(_WARNINGS.get(found[5], f"refused {message!r}: {found[6]}."))
    return Reply(found[4] == "BUSY", found[5], found[6])


def identity(link: Link, device: int) -> str:
    serial = ask(link, device, 0, "get system.serial").data
    return f"Zaber,{ask(link, device, 0, 'get deviceid').data},{serial}"


class ZaberAxis(Axis):
    """One `axis` of the Zaber device at address `device` on the chain. `step` is one microstep."""

    framing = FRAMING

    def __init__(self, link: Link, *, device: int = 1, axis: int = 1, **kwargs: Any) -> None:
        super().__init__(link, **kwargs)
        self._device = whole("device", device, 1, 99)
        self._axis = whole("axis", axis, 1, 9)

    def _ask(self, command: str = "") -> Reply:
        return ask(self.link, self._device, self._axis, command)

    def _checked(self, reply: Reply) -> Reply:
        if not reply.busy and (reply.warning in _WARNINGS or reply.warning.startswith("F")):
            raise InstrumentError(_WARNINGS.get(reply.warning, f"it reports the fault {reply.warning}."))
        return reply

    def _identity(self) -> str:
        return identity(self.link, self._device)

    def _count(self) -> float:
        return self._parse_number("get pos", self._checked(self._ask("get pos")).data)

    def _go(self, count: int) -> None:
        self._ask(f"move abs {count}")

    def _busy(self) -> bool:
        return self._checked(self._ask()).busy

    def _halt(self) -> None:
        self._ask("stop")

    def _go_home(self) -> None:
        self._ask("warnings clear")
        self._ask("home")


DRIVER = ZaberAxis
