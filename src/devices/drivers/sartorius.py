"""Sartorius balances, by SBI. It has no command to stream, so it is asked for each sample: switch auto-print off."""

import re

from ...errors import InstrumentError
from ..weighing import SETTLING, Balance, overloaded, unsettled

_ESCAPE = "\x1b"
_WEIGHT = re.compile(r"(?:[A-Za-z][\w #]{5})?([+ -]) *(\d+(?:\.\d+)?)(?:\[(\d)\])? *([a-zA-Z]*) *")


class Sartorius(Balance):
    """A balance that speaks Sartorius's SBI."""

    _unit = ""  # It sends its unit with stable readings only.

    def _identity(self) -> str:
        model, serial = (self.link.query(f"{_ESCAPE}x{n}_").strip() for n in (1, 2))
        return f"Sartorius,{model},{serial}"

    def _poll(self) -> tuple[float, bool] | None:
        if not self._unit:
            self._settle()
        return self._parse(self.link.query(f"{_ESCAPE}P"))

    def _parse(self, line: str) -> tuple[float, bool] | None:
        if out_of_range := re.search(r"\b(High|Low)\b", line):
            raise overloaded("overloaded" if out_of_range[1] == "High" else "underloaded")
        if "ERR" in line.upper():
            raise InstrumentError(f"it reports {' '.join(line.split())}. See its manual.")
        if (found := _WEIGHT.fullmatch(line)) is None:
            raise self.link.garbled("ESC P", line)
        self._unit = found[4] or self._unit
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
