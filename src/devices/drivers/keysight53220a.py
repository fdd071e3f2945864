"""Keysight 53220A and 53230A universal counters."""

import time
from typing import Any

from ophyd import Component as Cpt

from ...errors import InstrumentError, LimitError, SignalError
from ..instrument import NO_VALUE, Instrument
from ..link import Link
from ..positionless import positionless
from ..roles import Counting
from ..setting import Number, Setting
from ..worker import Status

CHANNELS = (1, 2)
_FREQUENCY = Number(0.1, 350e6, "Hz")
_LEVEL = Number(-5, 5, "V")
_GRACE = 2.0  # Seconds beyond the gate that the counter waits for edges.


@positionless
class Keysight53220A(Instrument):
    """A 53220A or 53230A counter. Set it to a `Counting`; each trigger then takes one reading, kept in `value`."""

    models = ("53220", "53230")

    gate = Cpt(Setting, command="SENS:FREQ:GATE:TIME", codec=Number(1e-4, 1000, "s", step=1e-5), kind="config")

    def __init__(self, link: Link, *, name: str) -> None:
        super().__init__(link, name=name)
        self.counting = Counting()
        self.value: float | None = None
        self._configured = False
        self._taken = 0.0

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [self.name]}

    def check_value(self, counting: Counting) -> None:
        self.gate.check_value(counting.gate)
        if counting.channel not in CHANNELS or counting.over not in (None, *set(CHANNELS) - {counting.channel}):
            raise LimitError(f"{self.name}: it counts on channel 1 or 2, or the ratio of one to the other.")
        try:
            _FREQUENCY.check(counting.expected)
            _LEVEL.check(counting.level or 0.0)
        except LimitError as error:
            raise LimitError(f"{self.name}: {error}") from None

    def set(self, counting: Counting) -> Status:
        self.check_value(counting)
        return self.start(lambda: self._configure(counting))

    def trigger(self) -> Status:
        return self.start(self._count)

    def read(self) -> dict[str, Any]:
        if self.value is None:
            raise InstrumentError(f"{self.name}: nothing has been counted yet. Trigger it first.")
        return {self.name: {"value": self.value, "timestamp": self._taken}}

    def describe(self) -> dict[str, Any]:
        unit = "" if self.counting.over else "Hz"
        return {self.name: {"source": f"{self.name}:READ", "dtype": "number", "shape": [], "units": unit}}

    def _set_up(self) -> None:
        self._configured = False
        self.link.write("*CLS")
        self._send("FORM:DATA ASC")

    def _configure(self, counting: Counting) -> None:
        self._configured, self.value = False, None
        if counting.over is None:
            self._send(f"CONF:FREQ {counting.expected:.12g},DEF,(@{counting.channel})")
        else:
            self._send(f"CONF:FREQ:RAT 1,1E-9,(@{counting.channel}),(@{counting.over})")
        # CONF resets the gate and the levels, so they come after it.
        self.gate.apply(counting.gate)
        if counting.level is not None:
            # Its inputs start AC-coupled, where a threshold would be taken from the signal's mean.
            settings = "COUP DC", f"LEV {counting.level:.6g}"
            self._send(*(f"INP{n}:{setting}" for n in (counting.channel, counting.over) if n for setting in settings))
        # With no time-out of its own, a counter that has no signal never answers.
        self._send(f"SYST:TIM {counting.gate + _GRACE:.6g}")
        self.counting, self._configured = counting, True

    def _count(self) -> None:
        self.value = None
        if not self._configured:
            self._configure(self.counting)
        reply = self.link.query("READ?", self.link.timeout + (self.gate.last or self.counting.gate) + _GRACE)
        try:
            value = float(reply)
        except ValueError:
            raise self.link.garbled("READ?", reply) from None
        if not abs(value) < NO_VALUE:
            self._errors()  # The time-out leaves an entry, which would be blamed on the next command.
            channels = " or ".join(str(n) for n in (self.counting.channel, self.counting.over) if n)
            raise SignalError(f"{self.name}: no signal on channel {channels}. Check the cable and the signal's level.")
        self.value, self._taken = value, time.time()


DRIVER = Keysight53220A
