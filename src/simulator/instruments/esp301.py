"""A virtual Newport ESP301."""

import math
import re

from ...schema.equipment import Instrument
from ..world import World
from .mechanics import Motor, Slide
from .virtual import MARK, VirtualInstrument

_COMMAND = re.compile(r"(\d?)([A-Z]{2})(\?|-?\d{1,12}(?:\.\d+)?)?")
_LIMITS = {1: (4, "POSITIVE HARDWARE LIMIT DETECTED"), -1: (5, "NEGATIVE HARDWARE LIMIT DETECTED")}


class VirtualESP301(VirtualInstrument):
    """A virtual ESP301 motion controller. It starts homed, with its motors on, in millimetres and degrees."""

    line_end = b"\r\n"

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.motors: dict[int, Motor] = {}
        self._on: set[int] = set()
        self._errors: list[tuple[int, str]] = []

    def attach(self, described: Instrument, physics: Slide) -> None:
        self.motors[axis := described.options.get("axis", 1)] = Motor(physics)
        self._on.add(axis)

    def disturb(self) -> None:
        self._complain(6, "COMMAND DOES NOT EXIST")

    def restart(self) -> None:
        """Switch it off and on."""
        self._on.clear()
        for motor in self.motors.values():
            motor.stop()
            motor.origin = motor.slide.count

    def answer(self, line: str) -> str | None:
        if line == "VE?":
            return f"ESP301 Version 3.0.1 6/1/99 {MARK}"
        if line in ("TB?", "TE?"):
            code, text = self._errors.pop(0) if self._errors else (0, "NO ERROR DETECTED")
            return f"{code}, {round(2500 * self.world.clock.now())}, {text}" if line == "TB?" else str(code)
        if (found := _COMMAND.fullmatch(line)) is None:
            self._complain(6, "COMMAND DOES NOT EXIST")
        elif int(found[1] or 0) not in self.motors:
            self._complain(9, "AXIS NUMBER OUT OF RANGE")
        else:
            return self._axis(int(found[1]), found[2], found[3] or "")
        return None

    def _complain(self, code: int, text: str) -> None:
        self._errors = [*self._errors[-9:], (code, text)]

    def _axis(self, axis: int, command: str, argument: str) -> str | None:
        motor = self.motors[axis]
        linear = motor.slide.described.unit == "m"
        step = motor.slide.described.step / (1e-3 if linear else math.pi / 180)
        match command, argument:
            case "SN", "?":
                return "2" if linear else "7"
            case "TP", "?" | "":
                return f"{motor.count * step:.7f}"
            case "MO", "?":
                return str(int(axis in self._on))
            case "MD", "?":
                if switch := motor.advance():
                    self._complain(100 * axis + _LIMITS[switch][0], _LIMITS[switch][1])
                return str(int(not motor.moving))
            case "MO", "":
                self._on.add(axis)
            case "MF", "":
                self._on.discard(axis)
            case "ST", "":
                motor.stop()
            case "PA" | "PR" | "OR", _ if axis not in self._on:
                self._complain(100 * axis + 13, "MOTOR NOT ENABLED")
            case "PA" | "PR", _ if argument not in ("", "?"):
                motor.start(round(float(argument) / step) + motor.count * (command == "PR"))
            case "OR", _:
                motor.origin = 0
                motor.start(0)
            case _:
                self._complain(6, "COMMAND DOES NOT EXIST")
        return None


VIRTUAL = VirtualESP301
