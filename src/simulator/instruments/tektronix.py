"""What virtual Tektronix oscilloscopes share."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...schema.equipment import Oscilloscope
from ..world import World
from .virtual import CommandError, ScpiInstrument, keyword, on_off

SOURCES = keyword("CH1", "CH2", "CH3", "CH4")


class Inputs(Protocol):
    """The signals that are plugged into an oscilloscope."""

    def trigger_period(self, channel: int) -> float | None: ...
    def volts(self, channel: int, times: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def noise(self, channel: int) -> float: ...


def nearest(steps: Sequence[float]) -> Callable[[str], float]:
    return lambda argument: min(steps, key=lambda step: abs(math.log(step / float(argument))))


class VirtualTektronix(ScpiInstrument):
    """The base of the virtual Tektronix oscilloscopes, with the hidden errors of their gains and their timebase."""

    undefined = (113, "Undefined header")
    bad_value = (224, "Illegal parameter value")
    physics: Inputs

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self._random = world.random("scope noise")
        self._gains = {n: 1 + world.error(f"scope gain {n}", described.gain) for n in range(1, 5)}
        self._rate = 1 + world.error("scope timebase", described.timebase)
        self._cables = described.probes
        self._records: dict[int, Any] = {}
        self._armed = False
        self._captured: dict[str, Any] = {}  # The settings at the last acquisition.
        self._events: list[tuple[int, str]] = []
        self.on("*ESR?", self._event_status)
        self.on("ALLEv?", self._all_events)
        self.on("BUSY?", lambda _: str(int(self._armed)))
        self.on("ACQuire:STATE", self._acquire)
        self.setting("HEADer", "header", 1, on_off)
        self.setting("VERBose", "verbose", 1, on_off)
        self.setting("DATa:SOUrce", "source", "CH1", SOURCES)
        self.setting("ACQuire:STOPAfter", "stop_after", "RUNST", keyword("RUNSTop", "SEQuence"))

    def answer(self, line: str) -> str | bytes | None:
        reply = super().answer(line)
        if reply is None or not self.values["header"] or line.startswith("*"):
            return reply
        header = f":{line.partition('?')[0].upper().removeprefix(':')} "
        return header + reply if isinstance(reply, str) else header.encode() + reply

    def _event_status(self, _: str) -> str:
        self._events, self.errors = self.errors, []
        return "32" if self._events else "0"

    def _all_events(self, _: str) -> str:
        idle = (1, "No events to report - new events pending *ESR?") if self.errors else (0, "No events to report")
        events, self._events = self._events or [idle], []
        return ",".join(f'{abs(code)},"{text}"' for code, text in events)

    def _acquire(self, argument: str) -> None:
        self._armed = keyword("RUN", "ON", "1", "STOP", "OFF", "0")(argument) in ("RUN", "ON", "1")
        period = self.physics.trigger_period(int(self.values["trigger"][2]))
        if not self._armed or (period is None and self.values["trigger_mode"] == "NORM"):
            return
        sweeps = self.values["averages"] if self.values["mode"] == "AVE" else 1
        self.world.clock.charge(sweeps * max(period or 0.1, 10 * self.values["timebase"]))
        # Channels are digitised when they are asked for, so the bench's clock has moved on between them.
        self._records, self._armed, self._captured = {}, False, {**self.values, "sweeps": sweeps}

    def _source(self) -> int:
        n = int(self.values["source"][2])
        if not self.values[f"shown{n}"] or not self._captured:
            raise CommandError(2244, "Source waveform is not active")
        return n
