"""Sartorius balances, by SBI. It has no command to stream, so it is asked for each sample.

In its menu, switch auto-print off and choose to print without waiting for stability.
"""

import re

from ...errors import InstrumentError, LinkError, SignalError
from ..weighing import SETTLING, Balance, overloaded, unsettled

_ESCAPE = "\x1b"
_WEIGHT = re.compile(r"(?:[A-Za-z][\w #]{5})?([+ -]) *(\d+(?:\.\d+)?)(?:\[(\d)\])? *([a-zA-Z]*) *")
_BUSY = re.compile(r"(?:Stat)? *(?:C|--|Cal\.? ?\w*\.?) *")  # It is calibrating, or has no reading yet.
_WITHHELD = 1.5  # Seconds. A reading that takes longer has waited for stability.
_SERIAL = (
    "Give its entry the baud, data_bits, parity and flow_control of its menu. Older ones leave the factory with 1200, "
    '7, "odd" and "rts_cts".'
)


class Sartorius(Balance):
    """A balance that speaks Sartorius's SBI."""

    _unit = ""  # It sends its unit with stable readings only.
    _prints_unstable = False  # Whether it is known to answer while the reading moves.

    def _identity(self) -> str:
        try:
            model, serial = (self.link.query(f"{_ESCAPE}x{n}_").strip() for n in (1, 2))
        except LinkError as error:
            raise type(error)(f"{error} {_SERIAL}") from None
        return f"Sartorius,{model},{serial}"

    def _poll(self) -> tuple[float, bool] | None:
        if not self._unit:
            self._settle()
        asked = self.link.clock.now()
        found = self._parse(self.link.query(f"{_ESCAPE}P"))
        if self._flown and found is None:
            raise SignalError("The balance began to calibrate itself during a recording. Switch its isoCAL off.")
        if self._flown and not self._prints_unstable and self.link.clock.now() - asked > _WITHHELD:
            raise InstrumentError(
                "it holds each reading back until it is stable, which leaves gaps in a recording. In its menu, choose "
                "to print without stability (code 6 1 1 on older models)."
            )
        return found

    def _parse(self, line: str) -> tuple[float, bool] | None:
        if out_of_range := re.search(r"\b(High|Low)\b|^(?:Stat)? +([HL]) *$", line):
            raise overloaded("overloaded" if "H" in out_of_range[0] else "underloaded")
        if _BUSY.fullmatch(line):
            return None
        if "ERR" in line.upper():
            raise InstrumentError(f"it reports {' '.join(line.split())}. See its manual.")
        if (found := _WEIGHT.fullmatch(line)) is None:
            raise self.link.garbled("ESC P", line)
        self._unit, self._prints_unstable = found[4] or self._unit, self._prints_unstable or not found[4]
        if not self._unit:
            return None
        return self._kilograms(found[1].strip() + found[2] + (found[3] or ""), self._unit), bool(found[4])

    def _tare(self) -> None:
        self.link.write(f"{_ESCAPE}T")
        self._settle()

    def _settle(self) -> None:
        clock = self.link.clock
        deadline = clock.now() + SETTLING
        while not ((found := self._parse(self.link.query(f"{_ESCAPE}P"))) and found[1]):
            if clock.now() > deadline:
                raise unsettled()
            clock.sleep(self.interval)

    def _stop_stream(self) -> None:
        self._unit = ""


DRIVER = Sartorius
