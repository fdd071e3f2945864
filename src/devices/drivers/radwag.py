"""Radwag balances, by their character protocol."""

import re

from ...errors import InstrumentError
from ..weighing import SETTLING, Balance, overloaded, unsettled

_FRAME = re.compile(r"SI ([ ?]) ([ -]) *(\d+(?:\.\d+)?) (\S+) *")


class Radwag(Balance):
    """A balance that speaks Radwag's character protocol."""

    def _identity(self) -> str:
        self.link.write("NB")
        found = self._answer("NB", r'NB (?:A "([^"]*)"(.*)|I)')
        return f"Radwag,balance,{found[1] or 0},{(found[2] or '').strip()}".rstrip(",")

    def _poll(self) -> tuple[float, bool] | None:
        line = self.link.query("SI")
        return self._parse(self.link.read_line("SI") if line.strip() == "SI A" else line)

    def _parse(self, line: str) -> tuple[float, bool] | None:
        if line.strip() == "SI I":
            return None
        # The frame of an overload still holds a number.
        if line[:4] in ("SI ^", "SI v"):
            raise overloaded("overloaded" if line[3] == "^" else "underloaded")
        if (found := _FRAME.fullmatch(line)) is None:
            raise self.link.garbled("SI", line)
        return self._kilograms(found[2].strip() + found[3], found[4]), found[1] == " "

    def _tare(self) -> None:
        self.link.write("T", SETTLING)
        outcome = self._answer("T", r"T ([DEIv^])", SETTLING)[1]
        if outcome == "E":
            raise unsettled()
        if outcome in "v^":
            raise overloaded("overloaded, or out of its taring range")
        if outcome == "I":
            raise InstrumentError("it cannot tare now. Leave its menu.")

    def _stream(self) -> bool:
        self.link.write("C1", self._silence)
        if self._answer("C1", "C1 ([AI])", self._silence)[1] == "I":
            raise InstrumentError("it cannot stream now. Leave its menu, or write streams = false in [balance].")
        return True

    def _stop_stream(self) -> None:
        self.link.write("C0")
        self._answer("C0", "C0 [AI]")


DRIVER = Radwag
