"""A virtual MSO4034."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...description.equipment import Oscilloscope
from ..world import World
from .tds2024 import Inputs
from .virtual import MARK, CommandError, ScpiInstrument, keyword, number, on_off

_SOURCES = keyword("CH1", "CH2", "CH3", "CH4")
_TIMEBASES = [m * 10.0**e for e in range(-9, 3) for m in (1, 2, 4)]
_CONVERTER_RATE = 2.5e9
_STEP = 256  # Of the 8-bit converter, in 16-bit codes.
_NOISE_STEPS = 0.5
_BYTES_PER_SECOND = 2e6
# The mean over one interval about each sample, exact for polynomials up to the fifth degree.
_INTERVAL_MEAN = np.array([-17, 308, 5178, 308, -17]) / 5760


def _nearest(steps: Sequence[float]) -> Callable[[str], float]:
    return lambda argument: min(steps, key=lambda step: abs(math.log(step / float(argument))))


class VirtualMSO(ScpiInstrument):
    """It starts as someone might have left it: headers on, one byte a point, 10x probes, and only channel 1 shown."""

    undefined = (113, "Undefined header")
    bad_value = (224, "Illegal parameter value")
    physics: Inputs

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self._random = world.random("scope noise")
        self._gains = {n: 1 + world.error(f"scope gain {n}", described.gain) for n in range(1, 5)}
        self._rate = 1 + world.error("scope timebase", described.timebase)
        self._cables = described.probes
        self._records: dict[int, NDArray[np.int16]] = {}
        self._armed = False
        self._captured: dict[str, Any] = {}  # The settings at the last acquisition.
        self._events: list[tuple[int, str]] = []
        self.on("*IDN?", lambda _: f"TEKTRONIX,MSO4034,{described.serial or 0},CF:91.1CT FV:v2.68 {MARK}")
        self.on("*ESR?", self._event_status)
        self.on("ALLEv?", self._all_events)
        self.on("BUSY?", lambda _: str(int(self._armed)))
        self.on("ACQuire:STATE", self._acquire)
        self.on("CURVe?", self._curve)
        for field in ("XINcr", "XZEro", "PT_Off", "YMUlt", "YZEro", "YOFf"):
            self.on(f"WFMOutpre:{field}?", partial(lambda field, _: f"{self._preamble()[field]:.9E}", field))
        self.setting("HEADer", "header", 1, on_off)
        self.setting("VERBose", "verbose", 1, on_off)
        self.setting("DATa:ENCdg", "encoding", "RIB", keyword("RIBinary"))
        self.setting("DATa:WIDth", "width", 1, _nearest((1, 2)))
        self.setting("DATa:STARt", "first", 1, number(1, 1e7))
        self.setting("DATa:STOP", "last", 10_000, number(1, 1e7))
        self.setting("DATa:SOUrce", "source", "CH1", _SOURCES)
        self.setting("HORizontal:RECOrdlength", "points", 10_000, _nearest([10**n for n in range(3, 8)]))
        self.setting("HORizontal:SCAle", "timebase", 4e-6, _nearest(_TIMEBASES), "{:.4E}")
        self.setting("HORizontal:DELay:MODe", "delayed", 0, on_off)
        self.setting("HORizontal:DELay:TIMe", "delay", 0.0, number(-5000, 5000, digits=7), "{:.6E}")
        self.setting("ACQuire:MODe", "mode", "SAM", keyword("SAMple", "PEAKdetect", "HIRes", "AVErage", "ENVelope"))
        self.setting("ACQuire:NUMAVg", "averages", 16, _nearest([2**n for n in range(1, 10)]))
        self.setting("ACQuire:STOPAfter", "stop_after", "RUNST", keyword("RUNSTop", "SEQuence"))
        self.setting("TRIGger:A:TYPe", "trigger_type", "EDG", keyword("EDGe"))
        self.setting("TRIGger:A:EDGE:SOUrce", "trigger", "CH1", _SOURCES)
        self.setting("TRIGger:A:EDGE:COUPling", "trigger_coupling", "DC", keyword("AC", "DC"))
        self.setting("TRIGger:A:EDGE:SLOpe", "slope", "RIS", keyword("RISe", "FALL"))
        self.setting("TRIGger:A:MODe", "trigger_mode", "AUTO", keyword("AUTO", "NORMal"))
        for n in range(1, 5):
            self._declare_channel(n)

    def answer(self, line: str) -> str | bytes | None:
        reply = super().answer(line)
        if reply is None or not self.values["header"] or line.startswith("*"):
            return reply
        header = f":{line.partition('?')[0].upper().removeprefix(':')} "
        return header + reply if isinstance(reply, str) else header.encode() + reply

    def _declare_channel(self, n: int) -> None:
        self.setting(f"SELect:CH{n}", f"shown{n}", int(n == 1), on_off)
        self.setting(f"TRIGger:A:LEVel:CH{n}", f"level{n}", 0.0, number(-1e4, 1e4))
        self.setting(f"CH{n}:PRObe:GAIN", f"gain{n}", 0.1, number(1e-3, 1), "{:.4E}")
        self.setting(f"CH{n}:TERmination", f"termination{n}", "MEG", keyword("MEG"))
        self.setting(f"CH{n}:COUPling", f"coupling{n}", "DC", keyword("AC", "DC"))
        self.setting(f"CH{n}:BANdwidth", f"bandwidth{n}", "FUL", keyword("FULl", "TWEnty"))
        self.setting(f"CH{n}:INVert", f"inverted{n}", 0, on_off)
        self.setting(f"CH{n}:POSition", f"position{n}", 0.0, number(-8, 8))
        self.setting(f"CH{n}:OFFSet", f"offset{n}", 0.0, number(0, 0))
        self.setting(f"CH{n}:DESKew", f"deskew{n}", 0.0, number(0, 0))
        self.values[f"scale{n}"] = 0.1  # At the socket, before the probe's gain.
        self.on(f"CH{n}:SCAle", partial(self._set_scale, n))
        self.on(f"CH{n}:SCAle?", lambda _: f"{self.values[f'scale{n}'] / self.values[f'gain{n}']:.4E}")

    def _set_scale(self, n: int, argument: str) -> None:
        self.values[f"scale{n}"] = min(max(float(f"{float(argument) * self.values[f'gain{n}']:.3g}"), 1e-3), 10.0)

    def _event_status(self, _: str) -> str:
        self._events, self.errors = self.errors, []
        return "32" if self._events else "0"

    def _all_events(self, _: str) -> str:
        events, self._events = self._events or [(int(bool(self.errors)), "No events to report")], []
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

    def _times(self) -> tuple[float, float]:
        v = self._captured
        return v["delay"] * v["delayed"] - 5 * v["timebase"], 10 * v["timebase"] / v["points"]

    def _preamble(self) -> dict[str, float]:
        n, v, (t0, dt) = self._source(), self._captured, self._times()
        per_division = 25 * _STEP ** (self.values["width"] - 1)
        return {
            "XINcr": dt,
            "XZEro": t0 + dt * (self.values["first"] - 1),
            "PT_Off": 0,
            "YMUlt": v[f"scale{n}"] / v[f"gain{n}"] / per_division,
            "YZEro": 0,
            "YOFf": v[f"position{n}"] * per_division,
        }

    def _digitise(self, n: int) -> NDArray[np.int16]:
        v, (t0, dt) = self._captured, self._times()
        smoothed = v["mode"] == "HIR"
        margin = 2 * smoothed
        volts = self.physics.volts(n, (t0 + dt * np.arange(-margin, v["points"] + margin)) * self._rate)
        if smoothed:
            volts = np.convolve(volts, _INTERVAL_MEAN, "valid")
        per_volt = (-1) ** v[f"inverted{n}"] * self._gains[n] / self._cables.get(n, 1) * 25 / v[f"scale{n}"]
        steps = per_volt * volts + 25 * v[f"position{n}"]
        if self.world.noise:
            own = _NOISE_STEPS / math.sqrt(min(max(dt * _CONVERTER_RATE, 1), 256) if smoothed else 1)
            sigma = math.hypot(own, per_volt * self.physics.noise(n)) / math.sqrt(v["sweeps"])
            steps += sigma * self._random.standard_normal(len(steps))
        steps = np.clip(steps, -127, 127)
        codes = np.rint(steps * _STEP) if v["mode"] in ("HIR", "AVE") else np.rint(steps) * _STEP
        return np.asarray(codes, np.int16)

    def _curve(self, _: str) -> bytes:
        if (n := self._source()) not in self._records:
            self._records[n] = self._digitise(n)
        codes = self._records[n][int(self.values["first"]) - 1 : int(self.values["last"])]
        data = (codes.astype(">i2") if self.values["width"] == 2 else (codes >> 8).astype(np.int8)).tobytes()
        self.world.clock.charge(self.world.timing.trace + len(data) / _BYTES_PER_SECOND)
        return f"#{len(str(len(data)))}{len(data)}".encode() + data


VIRTUAL = VirtualMSO
