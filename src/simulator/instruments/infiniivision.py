"""A virtual InfiniiVision."""

import math

import numpy as np

from ...schema.equipment import Oscilloscope
from ..world import World
from .oscilloscope import VirtualOscilloscope, block, ladder, nearest
from .virtual import MARK, CommandError, keyword, number, on_off

_RATE = 2.5e9
_MEMORY = 2_000_000
_PER_DIVISION = 25 * 256
_LAPSES = 7  # One preamble in so many is only "+0".


class VirtualInfiniiVision(VirtualOscilloscope):
    """A virtual DSO-X 3034T oscilloscope, or the InfiniiVision that the profile names. It starts as from the factory.

    It sends fewer points than are asked for. Only :DIG averages, into 7680 points on an X series and 1000 on an older
    one, and it then answers nothing until the triggers have come.
    """

    usual_model = "DSO-X 3034T"
    model_pattern = r"(DSO|MSO|EDU)(-?X ?[1-6]|[567])\d{3}[A-Z]"

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self._running, self._stuck, self._preambles = True, False, 0
        self.on("*IDN?", lambda _: f"KEYSIGHT TECHNOLOGIES,{self.model},{described.serial or 0},07.50 {MARK}")
        self.on("SINGle", self._single)
        self.on("DIGitize", self._digitize)
        self.on("STOP", lambda _: setattr(self, "_running", False))
        self.on("OPERegister:CONDition?", lambda _: f"{4096 + 8 * self._running:+d}")
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)
        sources = {f"CHANnel{n}": n for n in self.channels}
        self.choice("WAVeform:SOURce", "source", sources)
        self.setting("WAVeform:FORMat", "format", "BYTE", keyword("BYTE", "WORD"))
        self.setting("WAVeform:UNSigned", "unsigned", 1, on_off)
        self.setting("WAVeform:BYTeorder", "order", "MSBF", keyword("MSBFirst", "LSBFirst"))
        self.setting("WAVeform:POINts", "points", 1000, number(100, 8e6))
        self.setting("WAVeform:POINts:MODE", "record", "NORM", keyword("NORMal", "RAW"))
        self.declare_timebase("TIMebase:SCALe", "TIMebase:POSition", "{:+.9E}")
        self.choice("TIMebase:MODE", "view", {"MAIN": "MAIN", "XY": "XY", "ROLL": "ROLL"})
        self.choice("TIMebase:REFerence", "reference", {"CENTer": 5, "LEFT": 1, "RIGHt": 9})
        self.choice("ACQuire:TYPE", "mode", {"NORMal": "SAMPLE", "AVERage": "AVERAGE", "PEAK": "PEAK"})
        self.setting("ACQuire:MODE", "sampling", "RTIM", keyword("RTIMe"))
        self.setting("ACQuire:COMPlete", "complete", 100, number(100, 100))
        self.setting("ACQuire:COUNt", "averages", 8, number(2, 65536), "{:+.0f}")
        self._declare_trigger({**sources, "EXTernal": "EXT", "LINE": "LINE"})
        for n in self.channels:
            self._declare_channel(n)

    def disturb(self) -> None:
        super().disturb()
        self.values |= {"format": "BYTE", "unsigned": 0, "order": "LSBF", "points": 100, "reference": 1}

    def answer(self, line: str) -> str | bytes | None:
        if self._stuck:
            self._digitize("")
        return None if self._stuck else super().answer(line)

    def _declare_trigger(self, sources: dict[str, int | str]) -> None:
        self.choice("TRIGger:MODE", "trigger_type", {"EDGE": "EDGE", "GLITch": "PULSE"})
        self.setting("TRIGger:SWEep", "trigger_mode", "AUTO", keyword("AUTO", "NORMal"))
        self.setting("TRIGger:HFReject", "smoothed", 0, on_off)
        self.choice("TRIGger:EDGE:SOURce", "trigger", sources)
        self.choice("TRIGger:EDGE:COUPling", "trigger_coupling", {"DC": "DC", "AC": "AC"})
        self.setting("TRIGger:EDGE:REJect", "rejecting", "OFF", keyword("OFF"))
        self.choice("TRIGger:EDGE:SLOPe", "slope", {"POSitive": "RISING", "NEGative": "FALLING"})
        self.setting("TRIGger:EDGE:LEVel", "level", 0.0, number(-1e4, 1e4))
        self.setting("EXTernal:PROBe", "probeEXT", 10, number(0.1, 1000))

    def _declare_channel(self, n: int) -> None:
        self.setting(f"CHANnel{n}:DISPlay", f"shown{n}", int(n == 1), on_off)
        self.setting(f"CHANnel{n}:UNITs", f"unit{n}", "VOLT", keyword("VOLT", "AMPere"))
        self.choice(f"CHANnel{n}:IMPedance", f"impedance{n}", {"ONEMeg": 1e6, "FIFTy": 50})
        self.choice(f"CHANnel{n}:COUPling", f"coupling{n}", {"DC": "DC", "AC": "AC"})
        self.setting(f"CHANnel{n}:BWLimit", f"limited{n}", 0, on_off)
        self.setting(f"CHANnel{n}:INVert", f"inverted{n}", 0, on_off)
        self.setting(f"CHANnel{n}:PROBe", f"probe{n}", 10, number(0.1, 1e4), "{:+.4E}")
        self.setting(f"CHANnel{n}:PROBe:SKEW", f"skew{n}", 0.0, number(-1e-7, 1e-7))
        self.probed(f"CHANnel{n}:OFFSet", "offset", n, lambda volts: 0 - float(volts))
        self.probed(f"CHANnel{n}:SCALe", "scale", n, nearest(ladder(1e-3, 5)))

    def _single(self, _: str) -> None:
        self._running = not self.acquire(10 * self.values["timebase"])

    def _digitize(self, _: str) -> None:
        sweeps = int(self.values["averages"]) if self.values["mode"] == "AVERAGE" else 1
        self._running = self._stuck = not self.acquire(10 * self.values["timebase"], sweeps)

    def _times(self) -> tuple[float, float, int]:
        v = self.sweep(self.values["source"])
        span, raw = 10 * v["timebase"], self.values["record"] == "RAW"
        if raw and v["sweeps"] > 1:
            raise CommandError(*self.no_waveform)
        held = _MEMORY if raw else 62_500 if v["sweeps"] == 1 else 7680 if "X" in self.model else 1000
        held = min(held, round(span * _RATE))
        every = math.ceil(held / self.values["points"])
        return v["delay"] - v["reference"] * v["timebase"], span / held * every, held // every

    def _preamble(self, _: str) -> str:
        self._preambles += 1
        if self._preambles % _LAPSES == 0:
            return "+0"
        n, v, (t0, dt, count) = self.values["source"], self.captured, self._times()
        word = self.values["format"] == "WORD"
        scale = v[f"scale{n}"] * v[f"probe{n}"] / (_PER_DIVISION if word else 25)
        kind, middle = ("SAMPLE", "PEAK", "AVERAGE").index(v["mode"]), self.values["unsigned"] * (128 << 8 * word)
        zero = 0 - v[f"offset{n}"] * v[f"probe{n}"]
        return f"{word:+d},{kind:+d},{count:+d},+1,{dt:+.8E},{t0:+.8E},+0,{scale:+.8E},{zero:+.8E},{middle:+d}"

    def _data(self, _: str) -> bytes:
        v, times = self.values, self._times()
        finer = 16 if self.captured["sweeps"] > 1 else 1  # An average has 12 bits.
        codes = self.digitise(v["source"], *times, 25 * finer, 127 * finer) * (256 // finer)
        codes = np.where(np.abs(codes) >= 127 * 256, np.sign(codes) * 32767, codes) + 32768 * v["unsigned"]
        self.world.clock.charge(self.world.timing.trace)
        words = codes.astype(">u2" if v["order"] == "MSBF" else "<u2")
        return block((words if v["format"] == "WORD" else (words >> 8).astype(np.uint8)).tobytes(), 8)


VIRTUAL = VirtualInfiniiVision
