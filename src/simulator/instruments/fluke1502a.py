"""A virtual Fluke 1502A."""

from collections.abc import Callable

from ...schema.equipment import Thermometer
from ..world import World
from .virtual import MARK, VirtualInstrument

_NOISE = 0.001


class VirtualFluke1502A(VirtualInstrument):
    """A virtual Fluke 1502A thermometer. It echoes commands until told not to."""

    line_end = b"\r\n"
    physics: Callable[[], float]

    def __init__(self, described: Thermometer, world: World) -> None:
        super().__init__(described, world)
        self._accuracy = described.accuracy
        self._random = world.random("thermometer noise")
        self._echo, self._fahrenheit = True, False

    def disturb(self) -> None:
        self._echo = self._fahrenheit = True

    def answer(self, line: str) -> str | None:
        lines = [line] * self._echo
        command = line.upper()
        if command in ("DU=H", "DU=F"):
            self._echo = command == "DU=F"
        elif command == "*IDN?":
            lines.append(f"HART,1502A,{self.described.serial or 0},1.10 {MARK}")
        elif command in ("T", "FETC?"):
            true = self.physics()
            error = self.world.error("thermometer", self._accuracy, true)
            reading = true + error + self.world.noise * _NOISE * self._random.standard_normal()
            reading, unit = (1.8 * reading + 32, "F") if self._fahrenheit else (reading, "C")
            lines.append(f"t: {reading:8.3f} {unit}" if command == "T" else f"{reading:.3f}")
        return "\r\n".join(lines) or None


VIRTUAL = VirtualFluke1502A
