"""The Fluke 1502A thermometer."""

import re

from ...errors import InstrumentError
from ..link import Framing
from ..sensor import Sensor

_READING = re.compile(r"t:\s*([+-]?\d+\.\d+)\s+([CFKO])(?:\s+\d\d?:\d\d:\d\d)?")
_MOST_UNASKED = 20


class Fluke1502A(Sensor):
    """A 1502A or 1504 thermometer. It reads in degrees Celsius, whichever scale its display is set to."""

    framing = Framing(send="\r", receive="\r\n", baud=2400)
    models = ("1502", "1504")
    unit = "degC"

    def _set_up(self) -> None:
        self.link.write("SA=0")  # No unprompted readings.
        self.link.write("DU=H")  # No echo.
        self._identity()  # Reads past whatever it had sent, so that the next line is a fresh answer.

    def _identity(self) -> str:
        self.link.write("*IDN?")
        for _ in range(_MOST_UNASKED):
            if "," in (line := self.link.read_line("*IDN?")):
                return line.strip()
        raise self.link.garbled("*IDN?", line)

    def measure(self) -> float:
        return self._temperature()

    def _temperature(self) -> float:
        reply = self.link.query("T").strip()
        if reply == "T":
            reply = self.link.read_line("T").strip()
        if (found := _READING.fullmatch(reply)) is None:
            raise self.link.garbled("T", reply)
        value, unit = float(found[1]), found[2]
        if unit == "O":
            raise InstrumentError("it is showing ohms. Set its display to C.")
        return {"C": value, "F": (value - 32) / 1.8, "K": value - 273.15}[unit]


DRIVER = Fluke1502A
