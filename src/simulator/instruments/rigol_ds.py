"""A virtual Rigol oscilloscope."""

import re

from ...schema.equipment import Oscilloscope
from ..world import World
from .oscilloscope import SlowToArm, block, ladder, nearest
from .virtual import MARK, CommandError, keyword, number, on_off

_PIECE = 250_000  # The most bytes in a block.
_LAPSES = 50  # One block in so many is empty.
_DHO_INTERVALS = [0.8e-9 * n for n in (1, 2, 4, 8, 20, 40, 100, 200, 500, 1000)] + ladder(2e-6, 1)


class VirtualRigolDS(SlowToArm):
    """A virtual DS1104Z oscilloscope, or the DS1000Z, MSO5000 or DHO that the profile names.

    It starts as from the factory: running, with 10x probes. It takes a memory depth only while it runs, and a sweep
    that fills its memory can outlast its screen. A DS1000Z's preamble always says 1200 points. A DHO has
    few sample rates, adds its bias to the data, and takes a skew only at 10 us a division or less.
    """

    usual_model = "DS1104Z"
    usual_model_with_ext = "DHO1104"
    model_pattern = r"(DS|MSO)1\d{3}Z(-E)?|MSO5\d{3}|DHO\d{3,4}"

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self._ds1000z, self._dho = "Z" in self.model, "DHO" in self.model
        self.divisions = 12 if self._ds1000z else 10
        self._blocks = 0
        self.on("*IDN?", lambda _: f"RIGOL TECHNOLOGIES,{self.model},{described.serial or 0},00.04.05 {MARK}")
        self.on("*WAI", lambda _: None)
        self.on("RUN", self.run)
        self.on("STOP", self.stop)
        self.on("SINGle", self.single)
        self.on("TRIGger:STATus?", lambda _: self.status("STOP", "WAIT", "TD"))
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)
        sources = {f"CHANnel{n}": n for n in self.channels}
        self.choice("WAVeform:SOURce", "source", sources)
        self.setting("WAVeform:MODE", "record", "NORM", keyword("NORMal", "RAW"))
        self.setting("WAVeform:FORMat", "format", "BYTE", keyword("BYTE", "WORD"))
        self.setting("WAVeform:STARt", "first", 1, lambda given: int(number(1, self.values["last"])(given)))
        self.setting("WAVeform:STOP", "last", 1200, lambda given: int(number(self.values["first"], 1e8)(given)))
        self.declare_timebase("TIMebase:MAIN:SCALe", "TIMebase:MAIN:OFFSet", "{:.7e}")
        self.choice("TIMebase:MODE", "view", {"MAIN": "MAIN", "XY": "XY", "ROLL": "ROLL"})
        self.setting("TIMebase:DELay:ENABle", "zoom", 0, on_off)
        if not self._ds1000z:
            self.setting("TIMebase:HREFerence:MODE", "expansion", "CENT", keyword("CENTer"))
        self.choice("ACQuire:TYPE", "mode", {"NORMal": "SAMPLE", "AVERages": "AVERAGE", "PEAK": "PEAK"})
        self.setting("ACQuire:MDEPth", "depth", "AUTO", self._depth)
        external = {"EXT": "EXT"} if re.match(r"DS1\d\d2Z-E|DHO8\d2|DHO1\d{3}", self.model) else {}
        self.choice("TRIGger:MODE", "trigger_type", {"EDGE": "EDGE", "PULSe": "PULSE"})
        self.setting("TRIGger:SWEep", "trigger_mode", "AUTO", keyword("AUTO", "NORMal"))
        self.choice("TRIGger:COUPling", "trigger_coupling", {"DC": "DC", "AC": "AC"})
        self.choice("TRIGger:EDGe:SOURce", "trigger", {**sources, **external})
        self.choice("TRIGger:EDGe:SLOPe", "slope", {"POSitive": "RISING", "NEGative": "FALLING"})
        self.setting("TRIGger:EDGe:LEVel", "level", 0.0, number(-1e4, 1e4), "{:e}")
        for n in self.channels:
            self.setting(f"CHANnel{n}:DISPlay", f"shown{n}", int(n == 1), on_off)
            self.setting(f"CHANnel{n}:UNITs", f"unit{n}", "VOLT", keyword("VOLTage", "AMPere"))
            self.choice(f"CHANnel{n}:COUPling", f"coupling{n}", {"DC": "DC", "AC": "AC"})
            self.choice(f"CHANnel{n}:BWLimit", f"limited{n}", {"OFF": 0, "20M": 1})
            self.setting(f"CHANnel{n}:INVert", f"inverted{n}", 0, on_off)
            self.setting(f"CHANnel{n}:PROBe", f"probe{n}", 10, nearest(ladder(0.01, 1000)), "{:e}")
            self.setting(f"CHANnel{n}:TCALibrate", f"skew{n}", 0.0, self._skew, "{:e}")
            if self._dho:
                self.setting(f"CHANnel{n}:POSition", f"position{n}", 0.0, float, "{:e}")
            self.probed(f"CHANnel{n}:OFFSet", "offset", n, float)
            self.probed(f"CHANnel{n}:SCALe", "scale", n, nearest(ladder(1e-3, 10)))

    def disturb(self) -> None:
        super().disturb()
        self.values |= {"format": "BYTE" if self._dho else "WORD", "first": 900, "last": 1000, "timebase": 1e-3}
        self.stop()

    def _sharing(self, values: dict[str, object]) -> int:
        """Give the factor by which the channels that are on divide its rate, and a DS1000Z's memory."""
        return (1, 1, 2, 4, 4)[sum(bool(values[f"shown{n}"]) for n in self.channels)]

    def _depth(self, argument: str) -> int:
        least = 12_000 // self._sharing(self.values) if self._ds1000z else 10_000
        if not self.running or float(argument) not in [least * 10**n for n in range(4)]:
            raise CommandError(-221, "Settings conflict")
        return int(float(argument))

    def _skew(self, argument: str) -> float:
        if self._dho and self.values["timebase"] > 1.001e-5:
            raise CommandError(-221, "Settings conflict")
        return number(-1e-7, 1e-7)(argument)

    def _times(self) -> tuple[float, float, int]:
        v = self.sweep(self.values["source"])
        span = self.divisions * v["timebase"]
        if self.values["record"] == "NORM" or v["depth"] == "AUTO":
            return v["delay"] - span / 2, v["timebase"] / 100, 100 * self.divisions
        rate = 1e9 if self._ds1000z else 1.25e9 if self._dho else 8e9
        dt = max(self._sharing(v) / rate, span / v["depth"])
        if self._dho:
            dt = next(interval for interval in _DHO_INTERVALS if interval > 0.999 * dt)
        return v["delay"] - v["depth"] * dt / 2, dt, v["depth"]

    def _converter(self) -> tuple[float, int, int]:
        """Give its codes in a division, the code of the screen's middle, and the step between codes."""
        return (7500, 32768, 16) if self._dho and self.values["format"] == "WORD" else (25, 127, 1)

    def _preamble(self, _: str) -> str:
        n, v, (t0, dt, count) = self.values["source"], self.captured, self._times()
        per_division, middle, _step = self._converter()
        kinds = f"{self.values['format'] == 'WORD':d},{2 * (self.values['record'] == 'RAW')}"
        scale, origin = v[f"scale{n}"] * v[f"probe{n}"] / per_division, v[f"offset{n}"] / v[f"scale{n}"] * per_division
        return f"{kinds},{1200 if self._ds1000z else count},1,{dt:e},{t0:e},0,{scale:e},{origin:.0f},{middle}"

    def _data(self, _: str) -> bytes:
        v, (t0, dt, held) = self.values, self._times()
        first, count, word = v["first"] - 1, min(v["last"], held) - v["first"] + 1, v["format"] == "WORD"
        self._blocks += 1
        if self.running or self._blocks % _LAPSES == 0 or not 0 < count * (1 + word) <= _PIECE:
            return block(b"", 9)
        per_division, middle, step = self._converter()
        codes = self.digitise(v["source"], t0 + first * dt, dt, count, per_division / step, (middle - 1) // step + 1)
        self.world.clock.charge(self.world.timing.trace)
        return block((codes * step + middle).clip(0, 65_535).astype("<u2" if word else "u1").tobytes(), 9)


VIRTUAL = VirtualRigolDS
