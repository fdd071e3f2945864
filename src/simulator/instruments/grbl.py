"""A virtual GRBL 1.1 controller."""

import math
import re

from ...schema.equipment import Instrument
from ..world import World
from .mechanics import Motor, Slide
from .virtual import MARK, VirtualInstrument

_REAL_TIME = re.compile(rb"([?\x18\x85])")
_JOG = re.compile(r"\$J=G21G90G53([XYZ])(-?\d{1,9}(?:\.\d+)?)F\d+")
_GREETING = "\r\nGrbl 1.1h ['$' for help]\r\n"


class VirtualGrbl(VirtualInstrument):
    """A virtual GRBL motion controller.

    It starts homed. Of moves it knows absolute jogs alone, and answers "ok" to one before it has begun.
    """

    line_end = b"\r\n"

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.motors: dict[str, Motor] = {}
        self.settings: dict[int, float] = {10: 1, 13: 0, 21: 1, 22: 1, 100: 250, 101: 250, 102: 250}
        self._alarm = self._deaf = False
        self._unsent = ""

    def attach(self, described: Instrument, physics: Slide) -> None:
        letter = str(described.options.get("axis", "X"))
        self.motors[letter] = Motor(physics)
        self.settings[100 + max("XYZ".find(letter), 0)] = 1 / self._step(letter)

    def disturb(self) -> None:
        self._received = b"G91 G2"  # A line that another program left half sent.

    def restart(self) -> None:
        """Switch it off and on, as opening the port does to most boards."""
        self._unsent, self._alarm, self._deaf = _GREETING + "[MSG:'$H'|'$X' to unlock]\r\n", True, False
        for motor in self.motors.values():
            motor.stop()
            motor.origin = motor.slide.count

    def receive(self, data: bytes) -> bytes:
        with self._lock:
            reply, self._unsent = self._unsent.encode(), ""
            for part in _REAL_TIME.split(data):
                reply += self._at_once(part).encode() if _REAL_TIME.fullmatch(part) else self._line(part)
            return reply

    def answer(self, line: str) -> str:
        if line == "$I":
            return f"[VER:1.1h.20190825:{MARK}]\r\n[OPT:V,15,128]\r\nok"
        if line == "$$":
            return "".join(f"${number}={value:.3f}\r\n" for number, value in self.settings.items()) + "ok"
        if line == "$H":
            self._alarm = False
            for motor in self.motors.values():
                motor.origin = 0
                motor.slide.move(0)
        elif (found := _JOG.fullmatch(line.replace(" ", ""))) is None:
            return "error:3" if line.startswith("$") else "error:20"
        elif self._alarm:
            return "error:8"
        elif found[1] in self.motors:
            self.motors[found[1]].start(round(float(found[2]) / self._step(found[1])))
        return "ok"

    def _line(self, data: bytes) -> bytes:
        if self._deaf:
            return b""
        return b"ok\r\n" if data == b"\n" and not self._received else super().receive(data)

    def _at_once(self, byte: bytes) -> str:
        if byte == b"?":
            return "" if self._deaf else self._status()
        moving = self._moving()
        for motor in self.motors.values():
            motor.stop()
        if byte == b"\x85":
            return ""
        self._alarm, self._deaf = self._alarm or moving, False
        return "ALARM:3\r\n" * moving + _GREETING

    def _status(self) -> str:
        self.world.clock.charge(self.world.timing.command)
        if sum(abs(motor.advance()) for motor in self.motors.values()):
            self._alarm = self._deaf = True
            return "ALARM:1\r\n[MSG:Reset to continue]\r\n"
        places = (self.motors[axis].count * self._step(axis) if axis in self.motors else 0 for axis in "XYZ")
        state = "Alarm" if self._alarm else "Jog" if self._moving() else "Idle"
        return f"<{state}|MPos:{','.join(f'{place:.3f}' for place in places)}|FS:0,0>\r\n"

    def _moving(self) -> bool:
        return any(motor.moving for motor in self.motors.values())

    def _step(self, axis: str) -> float:
        described = self.motors[axis].slide.described
        return described.step / (1e-3 if described.unit == "m" else math.pi / 180)


VIRTUAL = VirtualGrbl
