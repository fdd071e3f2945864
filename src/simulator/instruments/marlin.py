"""A virtual 3D printer with Marlin firmware."""

import math
import re

from ...schema.equipment import Instrument
from ..world import World
from .mechanics import Motor, Slide
from .virtual import MARK, VirtualInstrument

_WORD = re.compile(r"([A-Z])(-?\d{1,9}(?:\.\d+)?)?")
_HOMED = 7327.0  # Where the extruder stands once sonocal's driver has homed all three axes.
_SAG = 8  # Steps that an axis slips when its motor lets go.
_TILT = 0.01  # What levelling adds to Z for each millimetre of X.


class VirtualMarlin(VirtualInstrument):
    """A virtual Marlin printer. It starts as sonocal leaves it once it is homed.

    As on the real one, "ok" comes before a move has begun, M114 tells where an axis was last sent, an axis that is not
    homed moves all the same, a soft endstop shortens a move in silence, and idle motors let go.
    """

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.motors: dict[str, Motor] = {}
        self._sent: dict[str, float] = {}
        self._homed = set("XYZ")
        self._extruder, self._idle_limit, self._last_move = _HOMED, 0.0, 0.0
        self._relative = self._inches = self._levelling = self._reporting = self._killed = False
        self._unsent = ""

    def attach(self, described: Instrument, physics: Slide) -> None:
        letter = str(described.options.get("axis", "X"))
        self.motors[letter] = Motor(physics)
        self._sent[letter] = physics.count * self._step(letter)

    def disturb(self) -> None:
        self._relative = self._inches = self._levelling = self._reporting = True
        self._idle_limit, self._last_move, self._unsent = 120.0, self.world.clock.now(), "ok\n"

    def restart(self) -> None:
        """Switch it off and on, as opening the port does to many boards."""
        self._unsent, self._extruder, self._idle_limit = "start\necho:Marlin 2.1.2\necho:SD card ok\n", 0.0, 120.0
        self._relative = self._inches = self._killed = False
        self._homed.clear()
        for letter, motor in self.motors.items():
            motor.stop()
            motor.origin, self._sent[letter] = motor.slide.count, 0.0

    def answer(self, line: str) -> str | None:
        if self._killed:
            return None
        if 0 < self._idle_limit < self.world.clock.now() - self._last_move:
            self._last_move = math.inf
            for motor in self.motors.values():
                motor.slide.count, motor.origin = motor.slide.count - _SAG, motor.origin - _SAG
        code, _, rest = line.upper().partition(" ")
        unsent, self._unsent = self._unsent + " T:21.00 /0.00 B:21.00 /0.00 @:0 B@:0\n" * self._reporting, ""
        said = self._do(code, {key: float(value or 0) for key, value in _WORD.findall(rest)})
        return unsent + (said if self._killed else f"{said}\nok".lstrip())

    def _do(self, code: str, words: dict[str, float]) -> str:
        match code:
            case "M115":
                return f"FIRMWARE_NAME:Marlin 2.1.2 {MARK} (Jan  1 2024) PROTOCOL_VERSION:1.0\nCap:EMERGENCY_PARSER:0"
            case "M114":
                places = " ".join(f"{letter}:{self._sent.get(letter, 0):.2f}" for letter in "XYZ")
                counts = " ".join(f"{axis}:{self.motors[axis].count if axis in self.motors else 0}" for axis in "XYZ")
                return f"{places} E:{self._extruder:.2f} Count {counts}"
            case "G0" | "G1":
                self._move(words)
            case "M400":
                return self._finish()
            case "G28":
                for letter in set(words) & set("XYZ") or "XYZ":
                    self._home(letter)
                return "echo:busy: processing\n" + self._do("M114", {})
            case "M410" | "M112":
                for letter, motor in self.motors.items():
                    motor.stop()
                    self._sent[letter] = motor.count * self._step(letter)
                self._killed = code == "M112"
                return "Error:Printer halted. kill() called!" * self._killed
            case "G92":
                self._extruder = words.get("E", 0) * (25.4 if self._inches else 1)
            case "G20" | "G21":
                self._inches = code == "G20"
            case "G90" | "G91":
                self._relative = code == "G91"
            case "M420":
                self._levelling = bool(words.get("S"))
            case "M84" if "S" in words:
                self._idle_limit = words["S"]
            case "M220":
                pass
            case _:
                return f'echo:Unknown command: "{code}"'
        return ""

    def _move(self, words: dict[str, float]) -> None:
        self._finish()
        for letter, motor in self.motors.items():
            if letter in words:
                place = words[letter] * (25.4 if self._inches else 1) + self._relative * self._sent[letter]
                low, high = (count * self._step(letter) for count in motor.switches)
                self._sent[letter] = min(max(place, low), high) if letter in self._homed else place
            levelled = self._sent[letter] + (self._levelling and letter == "Z") * _TILT * self._sent.get("X", 0)
            if (count := round(levelled / self._step(letter))) != motor.count:
                motor.start(count)
        self._last_move = self.world.clock.now()

    def _finish(self) -> str:
        moving = [motor for motor in self.motors.values() if motor.moving]
        for motor in moving:
            while motor.moving:
                motor.advance()
        return "echo:busy: processing" * bool(moving)

    def _home(self, letter: str) -> None:
        self._homed.add(letter)
        self._levelling, self._last_move = True, self.world.clock.now()
        if motor := self.motors.get(letter):
            motor.origin, self._sent[letter] = 0, 0.0
            motor.slide.move(0)

    def _step(self, letter: str) -> float:
        described = self.motors[letter].slide.described
        return described.step / (1e-3 if described.unit == "m" else math.pi / 180)


VIRTUAL = VirtualMarlin
