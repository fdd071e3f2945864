"""A virtual MSO4034."""

import math
import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...schema.equipment import Oscilloscope
from ..world import World
from .oscilloscope import block, ladder, nearest
from .tektronix import VirtualTektronix
from .virtual import MARK, keyword, number, on_off

_CONVERTER_RATE = 2.5e9
_STEP = 256  # Of the 8-bit converter, in 16-bit codes.
_NOISE_STEPS = 0.5
_BYTES_PER_SECOND = 2e6
_MODES = {"SAMple": "SAMPLE", "PEAKdetect": "PEAK", "HIRes": "HIRES", "AVErage": "AVERAGE", "ENVelope": "PEAK"}
# The mean over one interval about each sample, exact for polynomials up to the fifth degree.
_INTERVAL_MEAN = np.array([-17, 308, 5178, 308, -17]) / 5760


class VirtualMSO(VirtualTektronix):
    """A virtual MSO4034 oscilloscope, or the model of its series that the profile names.

    It starts as someone might have left it: headers on, one byte a point, 10x probes, and only channel 1 shown.
    """

    usual_model = "MSO4034"
    model_pattern = r"(MSO|DPO|MDO)[34]\d{3}[A-Z]?"

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self.on("*IDN?", lambda _: f"TEKTRONIX,{self.model},{described.serial or 0},CF:91.1CT FV:v2.68 {MARK}")
        self.on("CURVe?", self._curve)
        for field in ("XINcr", "XZEro", "PT_Off", "YMUlt", "YZEro", "YOFf"):
            self.on(f"WFMOutpre:{field}?", partial(lambda field, _: f"{self._preamble()[field]:.9E}", field))
        self.setting("DATa:ENCdg", "encoding", "RIB", keyword("RIBinary", "SRIbinary"))
        self.setting("DATa:WIDth", "width", 1, nearest((1, 2)))
        self.setting("DATa:STARt", "first", 1, number(1, 1e7))
        self.setting("DATa:STOP", "last", 10_000, number(1, 1e7))
        self.setting("HORizontal:RECOrdlength", "points", 10_000, nearest([10**n for n in range(3, 8)]))
        self.setting("HORizontal:SCAle", "timebase", 4e-6, nearest(ladder(1e-9, 400, (1, 2, 4))), "{:.4E}")
        self.setting("HORizontal:DELay:MODe", "delayed", 0, on_off)
        self.setting("HORizontal:DELay:TIMe", "delay", 0.0, number(-5000, 5000, digits=7), "{:.6E}")
        self.choice("ACQuire:MODe", "mode", _MODES)
        self.setting("ACQuire:NUMAVg", "averages", 16, nearest([2**n for n in range(1, 10)]))
        self._declare_trigger()
        for n in self.channels:
            self._declare_channel(n)

    def disturb(self) -> None:
        super().disturb()
        self.values |= {"encoding": "SRI", "second_trigger": 1} | {f"level{n}": 80.0 for n in (*self.channels, "EXT")}

    def trigger_level(self) -> float:
        # With the B trigger on, a sweep waits for a second event, which never comes.
        return math.inf if self.values["second_trigger"] else float(self.values[f"level{self.values['trigger']}"])

    def _declare_trigger(self) -> None:
        aux = {} if re.match(r"MDO3\d\d4", self.model) else {"AUX": "EXT"}
        self.choice("TRIGger:A:TYPe", "trigger_type", {"EDGe": "EDGE", "PULSe": "PULSE"})
        self.choice("TRIGger:A:EDGE:SOUrce", "trigger", {**self.sources, **aux})
        self.choice("TRIGger:A:EDGE:COUPling", "trigger_coupling", {"DC": "DC", "AC": "AC"})
        self.choice("TRIGger:A:EDGE:SLOpe", "slope", {"RISe": "RISING", "FALL": "FALLING"})
        self.setting("TRIGger:A:MODe", "trigger_mode", "AUTO", keyword("AUTO", "NORMal"))
        self.setting("TRIGger:A:LEVel:AUXin", "levelEXT", 0.0, number(-80, 80))
        self.setting("TRIGger:EXTernal:PRObe", "probeEXT", 1, number(1, 1000))
        self.setting("TRIGger:B:STATE", "second_trigger", 0, on_off)

    def _declare_channel(self, n: int) -> None:
        self.setting(f"TRIGger:A:LEVel:CH{n}", f"level{n}", 0.0, number(-1e4, 1e4))
        self.setting(f"CH{n}:PRObe:GAIN", f"probe{n}", 10, lambda gain: 1 / number(1e-3, 1)(gain))
        self.on(f"CH{n}:PRObe:GAIN?", lambda _: f"{1 / self.values[f'probe{n}']:.4E}")
        self.choice(f"CH{n}:TERmination", f"impedance{n}", {"MEG": 1e6, "FIFty": 50})
        self.choice(f"CH{n}:BANdwidth", f"limited{n}", {"FULl": 0, "TWEnty": 1})
        self.setting(f"CH{n}:POSition", f"position{n}", 0.0, number(-8, 8))
        self.probed(f"CH{n}:OFFSet", "offset", n, number(0, 0))
        self.setting(f"CH{n}:DESKew", f"skew{n}", 0.0, number(-1e-7, 1e-7))
        self.probed(f"CH{n}:SCAle", "scale", n, lambda volts: min(max(float(f"{float(volts):.3g}"), 1e-3), 10.0))

    def _times(self) -> tuple[float, float]:
        v = self.sweep(self.values["source"])
        return v["delay"] * v["delayed"] - 5 * v["timebase"], 10 * v["timebase"] / v["points"]

    def _preamble(self) -> dict[str, float]:
        n, v, (t0, dt) = self.values["source"], self.captured, self._times()
        per_division = 25 * _STEP ** (self.values["width"] - 1)
        return {
            "XINcr": dt,
            "XZEro": t0 + dt * (self.values["first"] - 1),
            "PT_Off": 0,
            "YMUlt": v[f"scale{n}"] * v[f"probe{n}"] / per_division,
            "YZEro": 0 - v[f"offset{n}"] * v[f"probe{n}"],
            "YOFf": v[f"position{n}"] * per_division,
        }

    def _words(self, n: int) -> NDArray[np.int16]:
        v, (t0, dt) = self.captured, self._times()
        smoothed = v["mode"] == "HIRES"
        margin = 2 * smoothed
        volts = self.signal(n, t0, dt, v["points"] + 2 * margin, -margin)
        if smoothed:
            volts = np.convolve(volts, _INTERVAL_MEAN, "valid")
        own = _NOISE_STEPS / math.sqrt(min(max(dt * _CONVERTER_RATE, 1), 256) if smoothed else 1)
        steps = np.clip(self.levels(n, volts, 25, own), -127, 127)
        codes = np.rint(steps * _STEP) if v["mode"] in ("HIRES", "AVERAGE") else np.rint(steps) * _STEP
        return np.asarray(codes, np.int16)

    def _curve(self, _: str) -> bytes:
        v = self.values
        self.sweep(n := v["source"])
        if n not in self._records:
            self._records[n] = self._words(n)
        codes = self._records[n][int(v["first"]) - 1 : int(v["last"])]
        words = ">i2" if v["encoding"] == "RIB" else "<i2"
        data: bytes = (codes.astype(words) if v["width"] == 2 else (codes >> 8).astype(np.int8)).tobytes()
        self.world.clock.charge(self.world.timing.trace + len(data) / _BYTES_PER_SECOND)
        return block(data)


VIRTUAL = VirtualMSO
