"""A virtual 53131A."""

import re

from ...schema.equipment import Instrument
from ...schema.fields import Tolerance
from ..world import World
from .keysight53220a import Signals
from .virtual import MARK, ScpiInstrument, keyword, number, on_off

_FLOAT = "{:+.11E}"
_SCALE = 60  # What its maths multiplies by, if that is on.
_FUNCTION = re.compile(r"""['"]FREQ(?:UENCY)?(?: ([12])|:RAT(?:IO)? ([12]), ?([12]))['"]""")


class VirtualHP53131A(ScpiInstrument):
    """A virtual 53131A counter.

    With no signal it never answers. Until it is armed by time, it counts for a tenth of a second.
    """

    physics: Signals

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self._rate = 1 + world.error("counter timebase", getattr(described, "timebase", Tolerance()))
        self._channels = [1]
        self.on("*IDN?", lambda _: f"HEWLETT-PACKARD,53131A,0,4243 {MARK}")
        self.on("FUNCtion", self._function)
        self.on("READ?", self._read)
        self.setting("FORMat", "format", "ASC", keyword("ASCii"))
        self.setting("INITiate:CONTinuous", "continuous", 1, on_off)
        self.setting("CALCulate:MATH:STATe", "math", 0, on_off)
        self.setting("FREQuency:ARM:STARt:SOURce", "start", "IMM", keyword("IMMediate"))
        self.setting("FREQuency:ARM:STOP:SOURce", "stop", "DIG", keyword("TIMer", "DIGits"))
        self.setting("FREQuency:ARM:STOP:TIMer", "gate", 0.1, number(1e-3, 1000, digits=6), _FLOAT)
        for n in (1, 2):
            self.setting(f"INPut{n}:COUPling", f"coupling{n}", "AC", keyword("AC", "DC"))
            self.setting(f"EVENt{n}:LEVel:AUTO", f"automatic{n}", 1, on_off)
            self.setting(f"EVENt{n}:LEVel", f"level{n}", 0.0, number(-5.125, 5.125), _FLOAT)

    def disturb(self) -> None:
        super().disturb()
        self._channels = [2, 1]
        self.values |= {"math": 1, "stop": "DIG", "gate": 100.0}

    def _function(self, argument: str) -> None:
        if not (found := _FUNCTION.fullmatch(argument.upper())):
            raise ValueError(argument)
        self._channels = [int(n) for n in found.groups() if n]

    def _read(self, _: str) -> str | None:
        gate = self.values["gate"] if self.values["stop"] == "TIM" else 0.1
        counted = [frequency for n in self._channels if (frequency := self.physics.frequency(n, gate))]
        if len(counted) < len(self._channels):
            return None
        self.world.clock.charge(gate)
        scale = _SCALE if self.values["math"] else 1
        return _FLOAT.format(scale * counted[0] / (counted[1] if len(counted) == 2 else self._rate))


VIRTUAL = VirtualHP53131A
