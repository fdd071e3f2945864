"""Mettler Toledo balances, and others that speak MT-SICS."""

import re

from ..weighing import SETTLING, Balance, overloaded, unsettled

_WEIGHT = re.compile(r"S +([SD]) +([+-]?) *(\d+(?:\.\d+)?) +(\S+)")


class Mettler(Balance):
    """A balance that speaks MT-SICS."""

    def _identity(self) -> str:
        self.link.write("I4")
        found = self._answer("I4", r'I4 (?:A "([^"]*)"(.*)|I)')
        return f"MT-SICS,balance,{found[1] or 0},{(found[2] or '').strip()}".rstrip(",")

    def _poll(self) -> tuple[float, bool] | None:
        return self._parse(self.link.query("SI"))

    def _parse(self, line: str) -> tuple[float, bool] | None:
        words = line.split()
        if words == ["S", "I"]:
            return None
        if words in (["S", "+"], ["S", "-"]):
            raise overloaded("overloaded" if words[1] == "+" else "underloaded")
        if (found := _WEIGHT.fullmatch(line.strip())) is None:
            raise self.link.garbled("SI", line)
        return self._kilograms(found[2] + found[3], found[4]), found[1] == "S"

    def _tare(self) -> None:
        self.link.write("T", SETTLING)
        outcome = self._answer("T", r"T +([SAI+-])(?: .*)?", SETTLING)[1]
        if outcome == "I":
            raise unsettled()
        if outcome in "+-":
            raise overloaded("overloaded, or out of its taring range")

    def _stream(self) -> bool:
        self.link.write("SIR", self._silence)
        return True

    def _stop_stream(self) -> None:
        # SI ends the stream, but its answer looks like the stream's. The serial number marks the end.
        self.link.write("SI")
        self._identity()


DRIVER = Mettler
