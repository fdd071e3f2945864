"""Velmex VXM stepper controllers. Up to four motors share one serial port.

A VXM cannot say whether it has been homed, but its counts start at 0. So homing ends at 1, no move goes below that,
and a count below 1 means that the motor's place is unknown.
"""

import re
from typing import Any

from ...errors import InputError, InstrumentError
from ..axis import NOT_HOMED, Axis, whole
from ..link import Framing, Link

_POSITION = re.compile(r"[\^O]*([+-]\d{1,9})")
_LOCAL = "Jb"  # The states in which its own buttons work it, as they do when it is switched on.
_OFF_THE_SWITCH = 400  # Steps.
_MOST_UNASKED = 20


class VXMAxis(Axis):
    """One `motor` of a VXM, at `speed` steps a second. Counts rise from just off the negative limit switch."""

    framing = Framing(send="", receive="\r", baud=9600)

    def __init__(self, link: Link, *, motor: int = 1, speed: int = 2000, **kwargs: Any) -> None:
        super().__init__(link, **kwargs)
        self._motor = whole("motor", motor, 1, 4)
        self._speed = whole("speed", speed, 1, 6000)
        self._homing = False
        if self.limits[0] + self.zero < -self.step / 2:
            raise InputError("A VXM counts up from its negative limit switch, so min + zero cannot be below 0.")

    def _state(self) -> tuple[str, bool]:
        """Give its state, and whether it has met a limit switch. Replies are single bytes, among ends of programs."""
        self.link.write("V")
        heard = ""
        for _ in range(_MOST_UNASKED):
            heard += self.link.read_bytes(1, "V").decode("latin-1")
            if heard[-1] in "RB" + _LOCAL:
                return heard[-1], "O" in heard
        raise self.link.garbled("V", heard)

    def _identity(self) -> str:
        self._state()
        return "Velmex,VXM"

    def _go_online(self) -> None:
        # It may have been switched off and then jogged, which leaves counts that look right and are not.
        void = self._state()[0] in _LOCAL
        self.link.write("FN" if void else "F")
        self._state()  # Takes up the echo of those, if echo was on.
        self.link.write("O1,")  # Without it, a stop at a limit switch is silent.

    def _set_up(self) -> None:
        self._go_online()
        super()._set_up()

    def _count(self) -> float:
        command = "XYZT"[self._motor - 1]
        reply = self.link.query(command)
        if (found := _POSITION.fullmatch(reply.strip())) is None:
            raise self.link.garbled(command, reply)
        if int(found[1]) < 1:
            raise InstrumentError(NOT_HOMED)
        return int(found[1])

    def _go(self, count: int) -> None:
        self._homing = False
        if self._busy():
            raise InstrumentError("it is running a program of its own.")
        # Always absolute: a relative move of 0 steps would drive it to a limit switch.
        self.link.write(f"CS{self._motor}M{self._speed},IA{self._motor}M{max(count, 1)},R")

    def _busy(self) -> bool:
        state, at_limit = self._state()
        if state in _LOCAL:
            raise InstrumentError("it has been switched off or taken off line. Home it.")
        if at_limit and not self._homing:
            raise InstrumentError("it met a limit switch where it expected none. Home it.")
        return state == "B"

    def _halt(self) -> None:
        self.link.write("D")

    def _go_home(self) -> None:
        self._go_online()
        self._homing, m = True, self._motor
        # To the negative switch, at a speed that it can stop from; off it; count 0 there; one step on.
        self.link.write(f"CS{m}M{min(self._speed, 1000)},I{m}M-0,I{m}M{_OFF_THE_SWITCH},IA{m}M-0,I{m}M1,R")


DRIVER = VXMAxis
