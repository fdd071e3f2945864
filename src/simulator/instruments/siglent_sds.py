"""A virtual Siglent oscilloscope, of either dialect."""

import re
import struct
from functools import partial
from typing import Any

import numpy as np

from ...schema.equipment import Oscilloscope
from ..world import World
from .oscilloscope import SlowToArm, block, ladder, nearest, switch
from .virtual import MARK, CommandError, keyword, number

_UNIT = re.compile(r"(?<=\d)[SV]$")
_PAGE = 1_000_000  # The most points in a block.


class VirtualSiglentSDS(SlowToArm):
    """A virtual SDS1104X-E oscilloscope, or the SDS that the profile names, in that model's dialect.

    It starts as from the factory: running, and in the older dialect with headers on. It reports no error, takes a
    memory depth only while it runs, and gives its delay to three digits. An X Plus states a block's length in samples.
    """

    usual_model = "SDS1104X-E"
    usual_model_with_ext = "SDS2104X PLUS"
    model_pattern = r"SDS\d{3,4}X(-[EU]| PLUS| HD)?"

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self._older = "-" in self.model
        self.divisions = 14 if self._older else 10
        model = self.model.replace("PLUS", "Plus")
        self.on("*IDN?", lambda _: f"Siglent Technologies,{model},{described.serial or 0},1.3.9R6 {MARK}")
        self.on("SYSTem:ERRor?", lambda _: None)
        self.choice("CHDR", "header", {"SHORT": 1, "OFF": 0})
        self._sources: dict[str, int | str] = {f"C{n}": n for n in self.channels}
        if not re.match(r"SDS1\d\d4X-|SDS8", self.model):
            self._sources |= {"EX": "EXT", "EX5": "EXT"}
        (self._declare_older if self._older else self._declare_newer)()

    def disturb(self) -> None:
        super().disturb()
        self.values |= {"header": 1, "every": 4, "width": "BYTE", "order": "MSB"}
        self.stop()

    def answer(self, line: str) -> str | bytes | None:
        reply = super().answer(_UNIT.sub("", line))
        if reply is None or not (self._older and self.values["header"]) or line.startswith("*"):
            return reply
        header = f"{line.partition('?')[0]} "
        return header + reply if isinstance(reply, str) else header.encode() + reply

    def _declare_older(self) -> None:
        self.on("STOP", self.stop)
        self.on("TRMD", self._mode)
        self.on("SAST?", lambda _: self.status("Stop", "Ready", "Trig'd"))
        self.on("SARA?", lambda _: f"{1e-6 / self._times(1)[1]:.4g}MSa/s")
        self.on("SANU?", lambda source: f"{self._times(int(source[1:]))[2]:.2E}")
        self.on("WFSU", self._choose_points)
        self.on("BWL", self._limit)
        self.on("BWL?", lambda _: ",".join(f"C{n},{list(switch())[self.values[f'limited{n}']]}" for n in self.channels))
        self.on("TRSE", self._select_trigger)
        self.on("TRSE?", lambda _: f"{self.values['trigger_type']},SR,{self.values['named']},HT,OFF")
        self.values |= {"named": "C1", "every": 1, "count": 0, "first": 0, "level": 0.0}
        self.adjustable |= {"trigger", "trigger_type", *(f"limited{n}" for n in self.channels)}
        self.declare_timebase("TDIV", "TRDL", "{:.2E}")
        self.setting("MSIZ", "depth", "14M", partial(self._depth, ("7K", "70K", "700K", "7M")))
        self.choice("XYDS", "view", switch("XY", "MAIN"))
        self.choice("ACQW", "mode", {"SAMPLING": "SAMPLE", "PEAK_DETECT": "PEAK", "AVERAGE": "AVERAGE"})
        for source in self._sources:
            self.choice(f"{source}:TRCP", "trigger_coupling", {"DC": "DC", "AC": "AC"})
            self.choice(f"{source}:TRSL", "slope", {"POS": "RISING", "NEG": "FALLING"})
            self.setting(f"{source}:TRLV", "level", 0.0, number(-1e4, 1e4), "{:.2E}")
        for n in self.channels:
            self.on(f"C{n}:WF?", partial(lambda n, _: b"DAT2," + block(self._codes(n, 1).tobytes(), 9) + b"\n", n))
            self.setting(f"C{n}:ATTN", f"probe{n}", 1, nearest(ladder(0.1, 1e4)), "{:g}")
            self.choice(f"C{n}:CPL", f"coupling{n}", {"D1M": "DC", "A1M": "AC"})
            self._declare_channel(f"C{n}:", n, "TRA", "INVS", "OFST", "VDIV")

    def _declare_newer(self) -> None:
        self.on("TRIGger:STOP", self.stop)
        self.on("TRIGger:MODE", self._mode)
        self.on("TRIGger:STATus?", lambda _: self.status("Stop", "Ready", "Trig'd"))
        self.on("ACQuire:POINts?", lambda _: f"{self._times(self.values['source'])[2]:.2E}")
        self.on("WAVeform:PREamble?", self._descriptor)
        self.on("WAVeform:DATA?", self._data)
        self.choice("WAVeform:SOURce", "source", {f"C{n}": n for n in self.channels})
        self.setting("WAVeform:WIDTh", "width", "BYTE", keyword("BYTE", "WORD"))
        self.setting("WAVeform:BYTeorder", "order", "LSB", keyword("LSB", "MSB"))
        for command, key in (("STARt", "first"), ("POINt", "count"), ("INTerval", "every")):
            self.setting(f"WAVeform:{command}", key, int(key == "every"), int)
        self.declare_timebase("TIMebase:SCALe", "TIMebase:DELay", "{:.2E}")
        depths = ("125k", "1.25M", "12.5M") if "SDS5" in self.model else ("10k", "100k", "1M", "10M")
        self.setting("ACQuire:MDEPth", "depth", depths[-1], partial(self._depth, depths))
        self.choice("ACQuire:MODE", "view", {"YT": "MAIN", "XY": "XY", "ROLL": "ROLL"})
        self.choice("ACQuire:TYPE", "mode", {"NORMal": "SAMPLE", "PEAK": "PEAK"})
        self.choice("ACQuire:SEQuence", "sequence", switch())
        self.choice("TIMebase:WINDow", "zoom", switch())
        self.choice("TRIGger:TYPE", "trigger_type", {"EDGE": "EDGE", "PULSe": "PULSE"})
        self.choice("TRIGger:EDGE:SOURce", "trigger", self._sources)
        self.choice("TRIGger:EDGE:COUPling", "trigger_coupling", {"DC": "DC", "AC": "AC"})
        self.choice("TRIGger:EDGE:SLOPe", "slope", {"RISing": "RISING", "FALLing": "FALLING"})
        self.setting("TRIGger:EDGE:LEVel", "level", 0.0, number(-1e4, 1e4), "{:.2E}")
        for n in self.channels:
            self.setting(f"CHANnel{n}:PROBe", f"probe{n}", 1, lambda given: float(given.partition(",")[2]), "{:.2E}")
            self.choice(f"CHANnel{n}:COUPling", f"coupling{n}", {"DC": "DC", "AC": "AC"})
            self.choice(f"CHANnel{n}:IMPedance", f"impedance{n}", {"ONEMeg": 1e6, "FIFTy": 50})
            self.choice(f"CHANnel{n}:BWLimit", f"limited{n}", {"FULL": 0, "20M": 1})
            self._declare_channel(f"CHANnel{n}:", n, "SWITch", "INVert", "OFFSet", "SCALe")

    def _declare_channel(self, prefix: str, n: int, shown: str, inverted: str, offset: str, scale: str) -> None:
        self.choice(prefix + shown, f"shown{n}", switch())
        self.values[f"shown{n}"] = int(n == 1)
        self.choice(prefix + inverted, f"inverted{n}", switch())
        self.setting(f"{prefix}UNIT", f"unit{n}", "V", keyword("V", "A"))
        self.setting(f"{prefix}SKEW", f"skew{n}", 0.0, number(-1e-7, 1e-7), "{:.2E}")
        self.probed(prefix + offset, "offset", n, float, "{:.2E}")
        self.probed(prefix + scale, "scale", n, nearest(ladder(5e-4, 10)), "{:.2E}")

    def _mode(self, argument: str) -> None:
        (self.single if keyword("SINGle", "AUTO", "NORMal")(argument) == "SING" else self.run)()

    def _depth(self, depths: tuple[str, ...], argument: str) -> str:
        if not self.running or argument not in depths:
            raise ValueError(argument)
        return argument

    def _limit(self, argument: str) -> None:
        for n, state in re.findall(r"C(\d),(ON|OFF)", argument):
            self.values[f"limited{n}"] = switch()[state]

    def _select_trigger(self, argument: str) -> None:
        kind, _, source, *_ = argument.split(",")
        self.values |= {
            "trigger": self._sources[keyword(*self._sources)(source)],
            "trigger_type": kind,
            "named": source,
        }

    def _choose_points(self, argument: str) -> None:
        keys = {"SP": "every", "NP": "count", "FP": "first"}
        self.values |= {keys[key]: int(given) for key, given in re.findall(r"([SNF]P),(\d+)", argument)}

    def _times(self, n: int) -> tuple[float, float, int]:
        v = self.sweep(n)
        span, depth = self.divisions * v["timebase"], float(v["depth"].upper().replace("K", "e3").replace("M", "e6"))
        count = round(min(depth, span * (5e8 if self._older else 1e9)))
        return v["delay"] - span / 2, span / count, count

    def _codes(self, n: int, width: int) -> Any:
        v, (t0, dt, held) = self.values, self._times(n)
        if (count := min(v["count"] or held, (held - v["first"]) // v["every"], _PAGE)) < 1:
            raise CommandError(*self.no_waveform)
        finer = 16 if "HD" in self.model else 1
        per_division = 25 if self._older else 30 * finer
        codes = self.digitise(n, t0 + v["first"] * dt, dt * v["every"], count, per_division, 128 * finer - 1)
        self.world.clock.charge(self.world.timing.trace)
        if width == 1:
            return (codes // finer).astype(np.int8)
        return (codes * (256 // finer)).astype("<i2" if v["order"] == "LSB" else ">i2")

    def _descriptor(self, _: str) -> bytes:
        n, v = self.values["source"], self.captured
        described = bytearray(b"WAVEDESC".ljust(346, b"\0"))
        struct.pack_into("<2h", described, 32, self.values["width"] == "WORD", self.values["order"] == "MSB")
        dt = self._times(n)[1]
        per_division = 30 * 256 if "HD" in self.model else 30
        struct.pack_into("<3f", described, 156, v[f"scale{n}"], v[f"offset{n}"], per_division)
        struct.pack_into("<fd", described, 176, dt, v["delay"])
        struct.pack_into("<f", described, 328, v[f"probe{n}"])
        return b"DESC," + block(bytes(described), 9)

    def _data(self, _: str) -> bytes:
        codes = self._codes(self.values["source"], 1 + (self.values["width"] == "WORD"))
        length = len(codes) if "PLUS" in self.model else codes.nbytes
        return b"DAT2,#9%09d%b\n" % (length, codes.tobytes())


VIRTUAL = VirtualSiglentSDS
