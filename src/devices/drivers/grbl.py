"""GRBL 1.1 controllers. Three axes share one serial port.

Moves are jogs in machine coordinates: no offset or mode that another program left applies to one, and unlike G1 it
can be cancelled with no reset and no loss of position.
"""

import math
import re
from collections.abc import Iterable, Iterator

from ...errors import InstrumentError
from ..homing import BOOT, NOT_HOMED, GcodeAxis

_STATUS = re.compile(r"<(\w+)(?::\d)?\|MPos:([-\d.,]+)[|>].*")
_SETTING = re.compile(r"\$(\d+)=(\d+(?:\.\d+)?)")
_VERSION = re.compile(r"\[VER:(\d+\.\w+)")
_STATUS_PERIOD = 0.2
_FINEST = 1e-3  # It reports three decimals.
_MOST_LINES = 100
_JOG_CANCEL, _RESET = b"\x85", b"\x18"
_ERRORS = {"5": "homing is not enabled ($22)", "8": "it is not idle", "15": "that is beyond its travel ($130 to $132)"}
_ALARMS = {"1": "it met a limit switch", "2": "it was sent beyond its travel", "3": "it was reset while moving"}


class GrblAxis(GcodeAxis):
    """One axis of a GRBL controller.

    Axis "X", "Y" or "Z", at `feed` units a minute. Its unit is a millimetre, or a degree for an axis that turns.
    """

    homes_all = True

    models = ("GRBL,1.1",)
    _asked = -math.inf

    def _wake(self) -> None:
        """Opening the port resets most boards, which then hear nothing for two seconds."""
        if not self.link.is_open:
            self.link.write_bytes(b"?")
            self.link.clock.sleep(BOOT)
            self._command("")

    def _lines(self, to: str, lines: Iterable[str] | None = None) -> Iterator[str]:
        line = ""
        for line in lines or (self.link.read_line(to).strip() for _ in range(_MOST_LINES)):
            if line.startswith("ALARM:"):
                cause = _ALARMS.get(line[6:], "homing failed" if line[6:] in tuple("6789") else "it stopped")
                raise InstrumentError(f"{cause} ({line}). Check that its way is clear, and home it.")
            yield line
        raise self.link.garbled(to, line)

    def _command(self, command: str) -> list[str]:
        """Give the lines before "ok", which says that a move is queued, and not that it is over."""
        self._wake()
        self.link.write(command)
        return self._reply(command)

    def _reply(self, command: str, lines: Iterable[str] | None = None) -> list[str]:
        heard: list[str] = []
        for line in self._lines(command, lines):
            # An empty command only ends whatever line was left half sent, which it may well refuse.
            if line == "ok" or (line.startswith("error:") and not command):
                break
            if line.startswith("error:"):
                raise InstrumentError(f"refused {command!r}: {_ERRORS.get(line[6:], 'see its manual')} ({line}).")
            heard.append(line)
        return heard

    def _report(self) -> tuple[str, float]:
        """Give its state, and this axis's position."""
        self._wake()
        clock = self.link.clock
        clock.sleep(max(self._asked + _STATUS_PERIOD - clock.now(), 0.0))
        self._asked = clock.now()
        self.link.write_bytes(b"?")
        line = next(line for line in self._lines("?") if line.startswith("<"))
        if (found := _STATUS.fullmatch(line)) is None or found[2].count(",") < 2:
            raise self.link.garbled("?", line)
        return found[1], self._parse_number("?", found[2].split(",")[self._index])

    def _status(self) -> tuple[bool, float]:
        """Give whether it is moving, and this axis's position."""
        state, place = self._report()
        if state == "Alarm":
            raise InstrumentError(NOT_HOMED)
        if state not in ("Idle", "Jog", "Run", "Home"):
            raise InstrumentError(f"it is in the state {state}. Check its hold button and its door, and home it.")
        return state != "Idle", place

    def _is_homed(self) -> bool:
        return self._report()[0] != "Alarm"

    def _identity(self) -> str:
        lines = self._command("$I")
        return next((f"GRBL,{found[1]}" for found in map(_VERSION.match, lines) if found), " ".join(lines))

    def _set_up(self) -> None:
        # Its settings live in a memory that wears, and may serve other programs, so they are checked and never written.
        lines = self._command("$$")
        settings = {int(found[1]): float(found[2]) for found in map(_SETTING.match, lines) if found}
        if not ({10, 13, 22} <= set(settings) and settings.get(100 + self._index)):
            raise self.link.garbled("$$", " ".join(lines))
        finest = max(1 / settings[100 + self._index], _FINEST)
        for fine, cure in (
            (int(settings[10]) % 2, "it does not report machine positions. Send it $10=1."),
            (not settings[13], "it reports in inches. Send it $13=0."),
            (settings[22], "without homing it takes any place for 0 after a reset. Fit switches, and send it $22=1."),
            (self._step > 0.999 * finest, f"its finest step is {finest:g} mm or degrees. Raise `step` to that."),
        ):
            if not fine:
                raise InstrumentError(cure)
        super()._set_up()

    def _count(self) -> float:
        return self._status()[1] / self._step

    def _go(self, count: int) -> None:
        self._command(f"$J=G21 G90 G53 {self._letter}{count * self._step:.4f} F{self._feed}")

    def _busy(self) -> bool:
        return self._status()[0]

    def _halt(self) -> None:
        self.link.write_bytes(_JOG_CANCEL)

    def _seek(self) -> None:
        """This homes all three axes."""
        self._wake()
        # After a limit switch it answers nothing until it is reset. Its greeting ends whatever it had left to say.
        self.link.write_bytes(_RESET)
        if not any(self.link.read_line("a reset").startswith("Grbl") for _ in range(_MOST_LINES)):
            raise self.link.garbled("a reset", "no greeting")
        self._reply("$H", self._while_homing("$H", _RESET, "Home it again before you use it."))


DRIVER = GrblAxis
