"""A virtual Keysight generator: the model that its entry names, or else a 33522B."""

import re
from typing import Any

from ...schema.equipment import Instrument
from ..world import World
from .generator import CONFLICT, VirtualGenerator
from .virtual import MARK, CommandError, keyword, number, on_off

_MODEL = re.compile(r"33(?:2[12]0A|5[012][0129][AB]|6[12][12]A)")
_HIGHEST = {"3321": 10e6, "3322": 20e6, "3352": 30e6, "33519": 30e6, "3361": 80e6, "3362": 120e6}


class VirtualKeysight33500(VirtualGenerator):
    """A virtual 33500, 33600, 33220A or 33210A, as it comes from the factory. Only the channel in use is there."""

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        model = found[0] if (found := _MODEL.search(described.model.upper())) else "33522B"
        self._older = model.startswith("332")
        self.highest = next((hertz for start, hertz in _HIGHEST.items() if model.startswith(start)), 20e6)
        self.highest_burst = 0.3 * self.highest if self._older else self.highest
        self.least_amplitude, self.most_cycles = (0.01, 5e4) if self._older else (0.001, 1e8)
        self.longest_period, self.burst_gap = (500.0, 2e-7) if self._older else (8000.0, 1e-6)
        second = described.options.get("channel") == 2
        n = "" if self._older else "2" if second else "[1]"
        source = "[SOURce:]" if self._older else "SOURce2:" if second else "[SOURce[1]:]"

        self.on("*IDN?", lambda _: f"Agilent Technologies,{model},{described.serial or 0},5.03-3.15-2.00-58-00 {MARK}")
        self.on(f"{source}APPLy:SINusoid", self._apply)
        for command, key in (
            ("FREQuency", "frequency"),
            ("VOLTage", "amplitude"),
            ("VOLTage:OFFSet", "offset"),
            ("VOLTage:UNIT", "unit"),
            ("BURSt:STATe", "burst"),
            ("BURSt:INTernal:PERiod", "period"),
        ):
            self.control(source + command, key)
        self.control(f"{source}BURSt:NCYCles", "cycles", self.form)
        self.control(f"OUTPut{n}", "output")
        self.control(f"OUTPut{n}:LOAD", "load")
        normal, angle = keyword("NORMal", "INVerted", "GATed", "CARRier", "MARKer"), number(-360, 360)
        self.spoiler(f"{source}FUNCtion", "shape", keyword("SINusoid", "SQUare", "RAMP", "NOISe", "DC"), "SIN", "SQU")
        self.spoiler(f"{source}VOLTage:RANGe:AUTO", "held attenuator", on_off, 1, 0)
        self.spoiler(f"{source}BURSt:PHASe", "burst phase", angle, 0.0, 90.0)
        self.spoiler(f"{source}BURSt:MODE", "burst gate", keyword("TRIGgered", "GATed"), "TRIG", "GAT", silences=True)
        triggers = keyword("IMMediate", "EXTernal", "BUS")
        self.spoiler(f"TRIGger{n}:SOURce", "burst trigger", triggers, "IMM", "EXT", silences=True)
        self.spoiler(f"OUTPut{n}:POLarity", "polarity", normal, "NORM", "INV")
        self.spoiler("OUTPut:SYNC", "sync", on_off, 1, 0, silences=True)
        modes = ["SWEep", "AM", "FM", "PWM", *["PM", "FSKey"] * (model != "33210A"), *["BPSK", "SUM"] * self.has_limits]
        for mode in modes:
            self.spoiler(f"{source}{mode}:STATe", mode.lower(), on_off, 0, 1)
        if not self._older:
            for command, key in (("STATe", "limited"), ("HIGH", "high"), ("LOW", "low")):
                self.control(f"{source}VOLTage:LIMit:{command}", key)
            self.spoiler(f"{source}PHASe", "phase", angle, 0.0, 45.0)
            self.spoiler(f"{source}FREQuency:MODE", "frequency list", keyword("CW", "LIST", "SWEep"), "CW", "LIST")
            self.spoiler(f"TRIGger{n}:DELay", "burst delay", number(0, 1000), 0.0, 1e-3)
            self.spoiler(f"OUTPut{n}:MODE", "gated output", normal, "NORM", "GAT")
            self.spoiler(f"OUTPut{n}:SYNC:MODE", "sync mode", normal, "NORM", "CARR")
            self.spoiler(f"OUTPut{n}:SYNC:POLarity", "sync polarity", normal, "NORM", "INV")
        if not self._older and model[4] in "02":
            channels, (own, other) = keyword("CH1", "CH2", "NONE"), ("CH2", "CH1") if second else ("CH1", "CH2")
            self.spoiler("OUTPut:SYNC:SOURce", "sync source", channels, own, other)
            self.values["sync source"] = "CH1"
            self.spoiler(f"{source}COMBine:FEED", "other channel added", channels, "NONE", other)
            for command in ("TRACk", "FREQuency:COUPle[:STATe]", "VOLTage:COUPle[:STATe]"):
                self.spoiler(source + command, f"coupling by {command[:4]}", on_off, 0, 1)
        self.declare_reset()

    @property
    def has_limits(self) -> bool:
        return not self._older

    def change(self, key: str, value: Any) -> None:
        if key == "load" and self.values["limited"]:
            raise CommandError(*CONFLICT)
        super().change(key, value)

    def _apply(self, argument: str) -> None:
        self.values |= {"shape": "SIN", "burst": 0, "output": 1}
        for key, text in zip(("frequency", "amplitude", "offset"), filter(None, argument.split(",")), strict=False):
            self.change(key, self._readers[key](text))


VIRTUAL = VirtualKeysight33500
