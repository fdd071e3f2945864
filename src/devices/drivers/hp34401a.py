"""The HP (Agilent) 34401A multimeter, as an AC voltmeter."""

import time
from typing import Any, ClassVar

from ophyd import Component as Cpt

from ...errors import InstrumentError, LimitError
from ...units import show
from ..instrument import Instrument
from ..link import Framing, Link
from ..positionless import positionless
from ..setting import Number, Setting
from ..worker import Status

FILTER = Number(3, 200, "Hz")
_FREQUENCIES = 3.0, 300e3
_SLOWEST_READING = 7.0


@positionless
class HP34401A(Instrument):
    """A 34401A multimeter.

    Set it to the signal's frequency; each trigger then reads its true RMS voltage, ranging by itself.
    """

    # Its RS-232 port always has two stop bits, and takes Ctrl-C as a device clear.
    framing = Framing(stop_bits=2, cancel=b"\x03")
    models: ClassVar[tuple[str, ...]] = ("34401A",)

    bandwidth = Cpt(Setting, command="DET:BAND", codec=FILTER, kind="config")

    def __init__(self, link: Link, *, name: str) -> None:
        super().__init__(link, name=name)
        self.value: float | None = None
        self._taken = 0.0

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [self.name]}

    def check_value(self, frequency: float) -> None:
        low, high = _FREQUENCIES
        if not low <= frequency <= high:
            span = f"{show(low, 'Hz')} to {show(high, 'Hz')}"
            raise LimitError(f"{self.name}: it measures from {span}, not at {show(frequency, 'Hz')}.")

    def set(self, frequency: float) -> Status:
        self.check_value(frequency)
        # A filter reads low up to about ten times its nominal frequency.
        return self.start(lambda: self.bandwidth.apply(3 if frequency < 200 else 20))

    def trigger(self) -> Status:
        return self.start(self._measure)

    def read(self) -> dict[str, Any]:
        if self.value is None:
            raise InstrumentError(f"{self.name}: nothing has been measured yet. Trigger it first.")
        return {self.name: {"value": self.value, "timestamp": self._taken}}

    def describe(self) -> dict[str, Any]:
        return {self.name: {"source": f"{self.name}:READ", "dtype": "number", "shape": [], "units": "V"}}

    def _set_up(self) -> None:
        if self.link.address.upper().startswith("ASRL"):
            self.link.write("SYST:REM")
        self.link.write("*CLS")
        # CONF also switches off any null or scaling, and sets one immediate reading after an automatic delay.
        self._send("CONF:VOLT:AC DEF,DEF")
        self.bandwidth.apply(3)

    def _measure(self) -> None:
        self.value = None
        self.value = self.query_number("READ?", self.link.timeout + 2 * _SLOWEST_READING)
        self._taken = time.time()


DRIVER = HP34401A
