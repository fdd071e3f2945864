"""A 3D printer with Marlin firmware, used as a stage. Its three axes share one serial port.

Marlin moves an axis that has not been homed, and cannot be asked whether it has been. So homing leaves a mark in the
extruder's position, which moves nothing, and which a reset or a print wipes out.

Its own stop, M410, may lose steps. So a move goes in short legs, and stops at the end of one.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, repeat
from typing import Any

from ...errors import InputError, InstrumentError
from ..homing import BOOT, NOT_HOMED, GcodeAxis
from ..link import Link

_NUMBER = r" ?(-?\d+\.\d+)"
_POSITION = re.compile(rf"X:{_NUMBER} ?Y:{_NUMBER} ?Z:{_NUMBER}(?: ?E:{_NUMBER})?.*")
_FIRMWARE = re.compile(r"FIRMWARE_NAME:\s*(.*?)\s*(?:\(|SOURCE_CODE_URL|FIRMWARE_URL|PROTOCOL_VERSION|$)")
_MARK = 7320  # The extruder's position is this, plus 1, 2 and 4 for X, Y and Z once they are homed.
_FINEST = 0.01  # It reports two decimals.
_LEG = 0.5  # Seconds.
_MOST_LINES = 200
# Millimetres; absolute moves; the stated feed; no levelling, which moves Z with X and Y; motors that never let go.
_MODES = ("G21", "G90", "M220 S100", "M420 S0", "M84 S0")
_OPTIONAL = ("G21", "M420 S0")  # Firmware that was built without inches or levelling does not know these.


class MarlinAxis(GcodeAxis):
    """One axis of a printer: "X", "Y" or "Z", at `feed` millimetres a minute."""

    framing = replace(GcodeAxis.framing, receive="\n")
    models = ("MARLIN",)

    def __init__(self, link: Link, **kwargs: Any) -> None:
        super().__init__(link, **kwargs)
        if self._step < 0.999 * _FINEST:
            raise InputError(
                f"Marlin reports positions to {_FINEST} mm. Raise `step` to a multiple of the motor's that reaches it."
            )
        self._legs: list[int] | None = None  # What is left of the move in hand.

    def _lines(self, to: str) -> Iterable[str]:
        # While a command takes long, a line "echo:busy: processing" comes every two seconds.
        return (self.link.read_line(command).strip() for command in repeat(to, _MOST_LINES))

    def _reply(self, command: str, lines: Iterable[str]) -> list[str]:
        """Give the lines before "ok". For a move that says that it is queued, and not that it is over."""
        heard: list[str] = []
        for line in lines:
            if line.split()[:1] == ["ok"]:
                if command not in _OPTIONAL and any("Unknown command" in each for each in heard):
                    raise InstrumentError(f"its firmware does not know {command!r}.")
                if any(re.match(r"echo: ?Home \w+ [Ff]irst", each) for each in heard):
                    raise InstrumentError(NOT_HOMED)
                return heard
            if line == "start" or line.startswith("Error:"):
                self.link.clear_before_next_use()
                cause = "it has been reset" if line == "start" else f'it reports "{line[6:].strip()}"'
                raise InstrumentError(f"{cause}. Check that its way is clear, and home it.")
            heard.append(line)
        raise self.link.garbled(command, heard[-1])

    def _command(self, command: str) -> list[str]:
        if not self.link.in_step:
            self._identity()
        self.link.write(command)
        return self._reply(command, self._lines(command))

    def _identity(self) -> str:
        """This also reads past a greeting, and past any "ok" that is left from earlier."""
        if not self.link.is_open:
            self.link.open()
            self.link.clock.sleep(BOOT)
        self.link.write("M115")
        lines = iter(self._lines("M115"))
        for line in islice(lines, _MOST_LINES - 1):
            if found := _FIRMWARE.search(line):
                self._reply("M115", lines)
                return found[1].replace(",", " ")
        raise self.link.garbled("M115", line)

    def _place(self) -> tuple[float, int]:
        """Give where it was last sent, and which axes are homed. A soft endstop shortens a move in silence."""
        lines = self._command("M114")
        if (found := next(filter(None, map(_POSITION.fullmatch, reversed(lines))), None)) is None:
            raise self.link.garbled("M114", " ".join(lines))
        if found[4] is None:
            raise InstrumentError("its firmware has no extruder, in whose position the driver marks it as homed.")
        homed = float(found[4]) - _MARK
        return float(found[1 + self._index]), int(homed) if homed in range(8) else 0

    def _is_homed(self) -> bool:
        self._set_modes()
        return bool(self._place()[1] >> self._index & 1)

    def _set_modes(self) -> None:
        for mode in _MODES:
            self._command(mode)

    def _set_up(self) -> None:
        self._set_modes()
        self._command("M400")
        super()._set_up()

    def _count(self) -> float:
        place, homed = self._place()
        if not homed >> self._index & 1:
            raise InstrumentError(NOT_HOMED)
        return round(place / self._step)

    def _go(self, count: int) -> None:
        self._legs = []
        start = self._count()
        legs = math.ceil(abs(count - start) * self._step / (self._feed / 60 * _LEG))
        self._legs = [round(start + (count - start) * leg / legs) for leg in range(1, legs + 1)]

    def _busy(self) -> bool:
        if self._legs:
            self._command(f"G1 {self._letter}{self._legs.pop(0) * self._step:.4f} F{self._feed}")
            self._command("M400")
        self._legs = self._legs or None
        return self._legs is not None

    def _halt(self) -> None:
        if self._legs is not None:
            self._legs = None
        else:  # The move is another process's. Any leg of this driver's has ended while the port was being opened.
            self._command("M410")

    def _mark(self, homed: bool) -> None:
        others = self._place()[1] & ~(1 << self._index)
        self._command(f"G92 E{_MARK + others + (homed << self._index)}")

    def _seek(self) -> None:
        self._legs = []
        self._set_modes()
        self._mark(False)
        command = f"G28 {self._letter} R0"  # Without R0 it may raise Z first.
        # After M410 it could go on to the next stage of homing, so only its emergency stop will do.
        self._reply(command, self._while_homing(command, b"M112\n", "Switch it off and on, and home it again."))
        self._set_modes()  # Homing may switch levelling on.
        self._mark(True)


DRIVER = MarlinAxis
