"""A virtual TDS2024B."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...description.equipment import Oscilloscope
from ..world import World
from .virtual import MARK, CommandError, ScpiInstrument, keyword, number, on_off

_POINTS = 2500
_SCALES = [m * 10.0**e for e in range(-3, 1) for m in (1, 2, 5)][1:]
_TIMEBASES = [m * 10.0**e for e in range(-9, 2) for m in (1, 2.5, 5)][2:]
_NOISE_CODES = 0.5


class Inputs(Protocol):
    """What is plugged into an oscilloscope."""

    def trigger_period(self, channel: int) -> float | None: ...
    def volts(self, channel: int, times: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def noise(self, channel: int) -> float: ...


@dataclass(frozen=True)
class _Record:
    codes: NDArray[np.int8]
    preamble: str


def _nearest(steps: Sequence[float]) -> Callable[[str], float]:
    return lambda argument: min(steps, key=lambda step: abs(math.log(step / float(argument))))


class VirtualTDS2024(ScpiInstrument):
    """It starts as it leaves the factory: headers on, 10x probes, and only channel 1 shown."""

    undefined = (113, "Undefined header")
    bad_value = (224, "Illegal parameter value")
    physics: Inputs

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self._random = world.random("scope noise")
        self._gains = {n: 1 + world.error(f"scope gain {n}", described.gain) for n in range(1, 5)}
        self._rate = 1 + world.error("scope timebase", described.timebase)
        self._cables = described.probes
        self._records: dict[int, _Record] = {}
        self._armed = False
        self._captured: dict[str, Any] = {}  # The settings at the last acquisition.
        self._sweeps = 1
        self._events: list[tuple[int, str]] = []
        self.on("*IDN?", lambda _: f"TEKTRONIX,TDS 2024B,{described.serial or 0},CF:91.1CT FV:v22.01 {MARK}")
        self.on("*ESR?", self._event_status)
        self.on("ALLEv?", self._all_events)
        self.on("BUSY?", lambda _: str(int(self._armed)))
        self.on("ACQuire:STATE", self._acquire)
        self.on("WFMPre?", lambda _: self._record().preamble)
        self.on("CURVe?", self._curve)
        self.setting("HEADer", "header", 1, on_off)
        self.setting("VERBose", "verbose", 1, on_off)
        self.setting("DATa:ENCdg", "encoding", "RIB", keyword("RIBinary", "RPBinary"))
        self.setting("DATa:WIDth", "width", 1, number(1, 1))
        self.setting("DATa:STARt", "first", 1, number(1, _POINTS))
        self.setting("DATa:STOP", "last", _POINTS, number(1, _POINTS))
        self.setting("DATa:SOUrce", "source", "CH1", keyword("CH1", "CH2", "CH3", "CH4"))
        self.setting("HORizontal:MAIn:SCAle", "timebase", 5e-4, _nearest(_TIMEBASES), "{:.1E}")
        self.setting("HORizontal:MAIn:POSition", "position", 0.0, number(-50, 50, digits=7), "{:.6E}")
        self.setting("ACQuire:MODe", "mode", "SAM", keyword("SAMple", "PEAKdetect", "AVErage"))
        self.setting("ACQuire:NUMAVg", "averages", 16, _nearest((4, 16, 64, 128)))
        self.setting("ACQuire:STOPAfter", "stop_after", "RUNST", keyword("RUNSTop", "SEQuence"))
        self.setting("TRIGger:MAIn:EDGE:SOUrce", "trigger", "CH1", keyword("CH1", "CH2", "CH3", "CH4"))
        self.setting("TRIGger:MAIn:EDGE:SLOpe", "slope", "RIS", keyword("RISe", "FALL"))
        self.setting("TRIGger:MAIn:LEVel", "level", 0.0, number(-1e4, 1e4))
        self.setting("TRIGger:MAIn:MODe", "trigger_mode", "AUTO", keyword("AUTO", "NORMal"))
        for n in range(1, 5):
            self.setting(f"SELect:CH{n}", f"shown{n}", int(n == 1), on_off)
            self.setting(f"CH{n}:PRObe", f"probe{n}", 10, _nearest((1, 10, 20, 50, 100, 500, 1000)))
            self.setting(f"CH{n}:COUPling", f"coupling{n}", "DC", keyword("AC", "DC"))
            self.setting(f"CH{n}:BANdwidth", f"limited{n}", 0, on_off)
            self.setting(f"CH{n}:POSition", f"position{n}", 0.0, number(-10, 10))
            self.values[f"scale{n}"] = 0.1  # At the socket, before the probe factor.
            self.on(f"CH{n}:SCAle", partial(self._set_scale, n))
            self.on(f"CH{n}:SCAle?", partial(lambda n, _: f"{self._scale(n):.1E}", n))

    def answer(self, line: str) -> str | bytes | None:
        reply = super().answer(line)
        if reply is None or not self.values["header"] or line.startswith("*"):
            return reply
        header = f":{line.partition('?')[0].upper().removeprefix(':')} "
        return header + reply if isinstance(reply, str) else header.encode() + reply

    def _scale(self, n: int) -> float:
        return float(self.values[f"scale{n}"] * self.values[f"probe{n}"])

    def _set_scale(self, n: int, argument: str) -> None:
        self.values[f"scale{n}"] = _nearest(_SCALES)(str(float(argument) / self.values[f"probe{n}"]))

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
        self._records, self._sweeps, self._armed = {}, sweeps, False
        # Channels are digitised when they are asked for, which is at once; most captures ask for one.
        self._captured = dict(self.values)

    def _record(self) -> _Record:
        n = int(self.values["source"][2])
        if not self.values[f"shown{n}"] or not self._captured:
            raise CommandError(2244, "Source waveform is not active")
        if n not in self._records:
            self._records[n] = self._digitise(n)
        return self._records[n]

    def _digitise(self, n: int) -> _Record:
        v = self._captured
        dt, t0 = v["timebase"] / 250, v["position"] - 5 * v["timebase"]
        per_code = v[f"scale{n}"] / 25
        at_socket = self._gains[n] / self._cables.get(n, 1) / per_code
        levels = at_socket * self.physics.volts(n, (t0 + dt * np.arange(_POINTS)) * self._rate) + 25 * v[f"position{n}"]
        if self.world.noise:
            sigma = math.hypot(_NOISE_CODES, at_socket * self.physics.noise(n)) / math.sqrt(self._sweeps)
            levels += sigma * self._random.standard_normal(_POINTS)
        signed = self.values["encoding"] == "RIB"
        fields = (
            *("1", "8", "BIN", "RI" if signed else "RP", "MSB", str(_POINTS)),
            f'"Ch{n}, DC coupling, {v[f"scale{n}"]:.1E} V/div, {v["timebase"]:.1E} s/div, 2500 points"',
            *("ENV" if v["mode"] == "PEAK" else "Y", f"{dt:.1E}", "0", f"{t0:.7E}", '"s"'),
            *(
                f"{per_code * v[f'probe{n}']:.1E}",
                "0.0E0",
                f"{25 * v[f'position{n}'] + 127 * (not signed):.3E}",
                '"Volts"',
            ),
        )
        return _Record(np.clip(np.rint(levels), -127, 127).astype(np.int8), ";".join(fields))

    def _curve(self, _: str) -> bytes:
        codes = self._record().codes[int(self.values["first"]) - 1 : int(self.values["last"])]
        self.world.clock.charge(self.world.timing.trace * len(codes) / _POINTS)
        data = (codes if self.values["encoding"] == "RIB" else (codes.astype(int) + 127).astype(np.uint8)).tobytes()
        return f"#{len(str(len(data)))}{len(data)}".encode() + data


VIRTUAL = VirtualTDS2024
