"""A virtual Velmex VXM."""

import re

from ...schema.equipment import Instrument
from ..world import World
from .mechanics import Motor, Slide
from .virtual import VirtualInstrument

_STORED = re.compile(r"(IA|I|S)([1-4])M(-?\d{1,8})")
_FAR = 10**9
_SWITCH = 400  # Steps below the slide's travel.


class VirtualVXM(VirtualInstrument):
    """A virtual Velmex VXM motor controller.

    It starts on line and homed. As on the real one, a relative move of 0 runs to a limit switch.
    """

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.motors: dict[int, Motor] = {}
        self._online, self._echo, self._tells_limits = True, False, False
        self._word = ""
        self._program: list[tuple[str, int, str]] = []
        self._running: list[tuple[str, int, str]] | None = None

    def attach(self, described: Instrument, physics: Slide) -> None:
        self.motors[described.options.get("motor", 1)] = motor = Motor(physics)
        motor.switches = motor.switches[0] - _SWITCH, motor.switches[1]
        physics.count = max(physics.count, 1)

    def disturb(self) -> None:
        self._echo, self._program = True, [("I", number, "-0") for number in self.motors]

    def restart(self) -> None:
        """Switch it off and on."""
        self._halt()
        self._online, self._tells_limits, self._running = False, False, None
        self._null()

    def receive(self, data: bytes) -> bytes:
        with self._lock:
            self.world.clock.charge(self.world.timing.command)
            return "".join(key * self._echo + self._take(key) for key in data.decode("latin-1")).encode("latin-1")

    def _take(self, key: str) -> str:
        if self._word or key in "ISO":
            if key in ",\r":
                self._store(self._word)
            self._word = "" if key in ",\r" else self._word[-20:] + key
        elif key in "EFQ":
            self._online, self._echo = key != "Q", key == "E"
        elif key == "V":
            return self._advance() + ("J" if not self._online else "R" if self._running is None else "B")
        elif key in "XYZT":
            motor = self.motors.get(1 + "XYZT".index(key))
            return f"{motor.count if motor else 0:+08d}\r"
        elif key in "DK":
            self._halt()
        elif key == "N":
            self._null()
        elif key == "C":
            self._program = []
        elif key == "R" and self._online:
            self._running = list(self._program)
        return ""

    def _store(self, word: str) -> None:
        if word.startswith("O"):
            self._tells_limits = word != "O0"
        elif (found := _STORED.fullmatch(word)) and found[1] != "S" and int(found[2]) in self.motors:
            self._program.append((found[1], int(found[2]), found[3]))

    def _advance(self) -> str:
        if self._running is None:
            return ""
        while self._running and not self._moving():
            kind, number, steps = self._running.pop(0)
            motor = self.motors[number]
            if (kind, steps) == ("IA", "-0"):
                motor.origin = motor.slide.count
            elif kind == "IA":
                motor.start(int(steps))
            else:
                motor.start(motor.count + ({"0": _FAR, "-0": -_FAR}.get(steps) or int(steps)))
        said = "".join("O" for motor in self.motors.values() if motor.advance() and self._tells_limits)
        if self._running or self._moving():
            return said
        self._running = None
        return said + "^"

    def _moving(self) -> bool:
        return any(motor.moving for motor in self.motors.values())

    def _halt(self) -> None:
        for motor in self.motors.values():
            motor.stop()

    def _null(self) -> None:
        for motor in self.motors.values():
            motor.origin = motor.slide.count


VIRTUAL = VirtualVXM
