"""A virtual 53220A."""

import re
from typing import Protocol

from ...schema.equipment import Instrument
from ...schema.fields import Tolerance
from ..world import World
from .virtual import MARK, CommandError, ScpiInstrument, keyword, number

_FLOAT = "{:+.14E}"
_JITTER = 1e-10  # Its single-shot time resolution, in seconds.
_DEFAULT_GATE = 0.1


class Signals(Protocol):
    """The signals that are plugged into a counter: the `physics` that a twin installs it with."""

    def frequency(self, channel: int, gate: float) -> float | None:
        """Give the mean frequency on a channel over the `gate` seconds from now, or None if it has no signal.

        A ratio asks for both channels, the numerator first, before the gate's time is charged to the clock.
        """


class VirtualKeysight53220A(ScpiInstrument):
    """A virtual 53220A counter.

    A frequency has the hidden error of the entry's `timebase`, if it has one. A ratio has none.
    """

    physics: Signals

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self._rate = 1 + world.error("counter timebase", getattr(described, "timebase", Tolerance()))
        self._random = world.random("counter noise")
        self._channels = [1]
        self.on("*IDN?", lambda _: f"Agilent Technologies,53220A,{described.serial or 0},02.05-1519 {MARK}")
        self.on("CONFigure:FREQuency", lambda argument: self._configure(argument, 1))
        self.on("CONFigure:FREQuency:RATio", lambda argument: self._configure(argument, 2))
        self.on("READ?", self._read)
        self.setting("FORMat:DATA", "format", "ASC", keyword("ASCii"))
        self.setting("SENSe:FREQuency:GATE:TIME", "gate", _DEFAULT_GATE, number(1e-4, 1000, digits=6), _FLOAT)
        self.setting("SYSTem:TIMeout", "timeout", 1.0, number(0.01, 2000), _FLOAT)
        for n in (1, 2):
            self.setting(f"INPut{n}:COUPling", f"coupling{n}", "AC", keyword("AC", "DC"))
            self.setting(f"INPut{n}:LEVel", f"level{n}", 0.0, number(-5.125, 5.125), _FLOAT)

    def disturb(self) -> None:
        super().disturb()
        self._channels = [2, 1]
        self.values |= {"gate": 100.0, "timeout": 0.01}

    def _configure(self, argument: str, count: int) -> None:
        channels = [int(n) for n in re.findall(r"\(@(\d)\)", argument)] or [1, 2][:count]
        if len(channels) != count or len(set(channels) & {1, 2}) != count:
            raise CommandError(*self.bad_value)
        self._channels, self.values["gate"] = channels, _DEFAULT_GATE

    def _read(self, _: str) -> str:
        gate, timeout = self.values["gate"], self.values["timeout"]
        counted = [frequency for n in self._channels if (frequency := self.physics.frequency(n, gate))]
        if len(counted) < len(self._channels) or gate > timeout:
            self.world.clock.charge(timeout)
            self.errors.append((321, "Measurement timeout occurred"))
            return "+9.91000000000000E+037"
        self.world.clock.charge(gate)
        value = counted[0] / (counted[1] if len(counted) == 2 else self._rate)
        return _FLOAT.format(value * (1 + self.world.noise * _JITTER / gate * self._random.standard_normal()))


VIRTUAL = VirtualKeysight53220A
