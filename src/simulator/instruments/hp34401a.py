"""A virtual 34401A."""

from collections.abc import Callable
from typing import ClassVar

from ...schema.equipment import Instrument
from ...schema.fields import Tolerance
from ..world import World
from .virtual import MARK, ScpiInstrument, number

_FLOAT = "{:+.8E}"
_NOISE = 3e-5
_LARGEST = 750.0


class VirtualHP34401A(ScpiInstrument):
    """A virtual 34401A voltmeter.

    `physics` gives the RMS voltage at its input. It starts on DC volts, where it sees none of it.
    """

    identity: ClassVar[str] = "HEWLETT-PACKARD,34401A,0,11-5-2"
    filter_command: ClassVar[str] = "DETector:BANDwidth"
    seconds: ClassVar[dict[int, float]] = {3: 7.0, 20: 1.0, 200: 0.12}  # For a reading, by filter.
    physics: Callable[[], float]

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self._accuracy = getattr(described, "accuracy", Tolerance())
        self._random = world.random("voltmeter noise")
        self._alternating, self._null = False, 0.0
        self.on("*IDN?", lambda _: f"{self.identity} {MARK}")
        self.on("SYSTem:REMote", lambda _: None)
        self.on("CONFigure:VOLTage:AC", self._configure)
        self.on("READ?", self._read)
        self.setting(self.filter_command, "filter", 20, self._filter, _FLOAT)

    def disturb(self) -> None:
        super().disturb()
        self._alternating, self._null, self.values["filter"] = False, 0.1, 200

    def _filter(self, argument: str) -> int:
        return max(band for band in self.seconds if band <= number(3, 3e5)(argument))

    def _configure(self, _: str) -> None:
        self._alternating, self._null, self.values["filter"] = True, 0.0, 20

    def _read(self, _: str) -> str:
        self.world.clock.charge(self.seconds[self.values["filter"]])
        volts = self.physics() * self._alternating - self._null
        volts += self.world.error("voltmeter", self._accuracy, volts)
        volts *= 1 + self.world.noise * _NOISE * self._random.standard_normal()
        return _FLOAT.format(volts if volts <= _LARGEST else 9.9e37)


VIRTUAL = VirtualHP34401A
