"""A virtual MSO4034."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...schema.equipment import Oscilloscope
from ..world import World
from .tektronix import SOURCES, VirtualTektronix, nearest
from .virtual import MARK, keyword, number, on_off

_TIMEBASES = [m * 10.0**e for e in range(-9, 3) for m in (1, 2, 4)]
_CONVERTER_RATE = 2.5e9
_STEP = 256  # Of the 8-bit converter, in 16-bit codes.
_NOISE_STEPS = 0.5
_BYTES_PER_SECOND = 2e6
# The mean over one interval about each sample, exact for polynomials up to the fifth degree.
_INTERVAL_MEAN = np.array([-17, 308, 5178, 308, -17]) / 5760


class VirtualMSO(VirtualTektronix):
    """A virtual MSO4034 oscilloscope.

    It starts as someone might have left it: headers on, one byte a point, 10x probes, and only channel 1 shown.
    """

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self.on("*IDN?", lambda _: f"TEKTRONIX,MSO4034,{described.serial or 0},CF:91.1CT FV:v2.68 {MARK}")
        self.on("CURVe?", self._curve)
        for field in ("XINcr", "XZEro", "PT_Off", "YMUlt", "YZEro", "YOFf"):
            self.on(f"WFMOutpre:{field}?", partial(lambda field, _: f"{self._preamble()[field]:.9E}", field))
        self.setting("DATa:ENCdg", "encoding", "RIB", keyword("RIBinary"))
        self.setting("DATa:WIDth", "width", 1, nearest((1, 2)))
        self.setting("DATa:STARt", "first", 1, number(1, 1e7))
        self.setting("DATa:STOP", "last", 10_000, number(1, 1e7))
        self.setting("HORizontal:RECOrdlength", "points", 10_000, nearest([10**n for n in range(3, 8)]))
        self.setting("HORizontal:SCAle", "timebase", 4e-6, nearest(_TIMEBASES), "{:.4E}")
        self.setting("HORizontal:DELay:MODe", "delayed", 0, on_off)
        self.setting("HORizontal:DELay:TIMe", "delay", 0.0, number(-5000, 5000, digits=7), "{:.6E}")
        self.setting("ACQuire:MODe", "mode", "SAM", keyword("SAMple", "PEAKdetect", "HIRes", "AVErage", "ENVelope"))
        self.setting("ACQuire:NUMAVg", "averages", 16, nearest([2**n for n in range(1, 10)]))
        self.setting("TRIGger:A:TYPe", "trigger_type", "EDG", keyword("EDGe"))
        self.setting("TRIGger:A:EDGE:SOUrce", "trigger", "CH1", SOURCES)
        self.setting("TRIGger:A:EDGE:COUPling", "trigger_coupling", "DC", keyword("AC", "DC"))
        self.setting("TRIGger:A:EDGE:SLOpe", "slope", "RIS", keyword("RISe", "FALL"))
        self.setting("TRIGger:A:MODe", "trigger_mode", "AUTO", keyword("AUTO", "NORMal"))
        for n in range(1, 5):
            self._declare_channel(n)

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
        data: bytes = (codes.astype(">i2") if self.values["width"] == 2 else (codes >> 8).astype(np.int8)).tobytes()
        self.world.clock.charge(self.world.timing.trace + len(data) / _BYTES_PER_SECOND)
        return f"#{len(str(len(data)))}{len(data)}".encode() + data


VIRTUAL = VirtualMSO
