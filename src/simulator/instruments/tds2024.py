"""A virtual TDS2024B."""

import numpy as np

from ...schema.equipment import Oscilloscope
from ..world import World
from .oscilloscope import block, ladder, nearest
from .tektronix import VirtualTektronix
from .virtual import MARK, keyword, number, on_off

_POINTS = 2500


class VirtualTDS2024(VirtualTektronix):
    """A virtual TDS2024B oscilloscope, or the TDS or TBS model that the profile names.

    It starts as it leaves the factory: headers on, 10x probes, and only channel 1 shown.
    """

    usual_model = "TDS2024B"
    model_pattern = r"T[DB]S ?[12]\d{2,3}[A-Z-]*"

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        model = f"{self.model[:3]} {self.model[3:].strip()}"
        self.on("*IDN?", lambda _: f"TEKTRONIX,{model},{described.serial or 0},CF:91.1CT FV:v22.01 {MARK}")
        self.on("WFMPre?", self._preamble)
        self.on("CURVe?", self._curve)
        self.setting("DATa:ENCdg", "encoding", "RIB", keyword("RIBinary", "RPBinary"))
        self.setting("DATa:WIDth", "width", 1, number(1, 1))
        self.setting("DATa:STARt", "first", 1, number(1, _POINTS))
        self.setting("DATa:STOP", "last", _POINTS, number(1, _POINTS))
        self.setting("HORizontal:MAIn:SCAle", "timebase", 5e-4, nearest(ladder(5e-9, 50, (1, 2.5, 5))), "{:.1E}")
        self.setting("HORizontal:MAIn:POSition", "position", 0.0, number(-50, 50, digits=7), "{:.6E}")
        self.choice("HORizontal:VIEW", "zoom", {"MAIn": 0, "WINDOW": 1})
        self.choice("DISplay:FORMat", "view", {"YT": "MAIN", "XY": "XY"})
        self.choice("ACQuire:MODe", "mode", {"SAMple": "SAMPLE", "PEAKdetect": "PEAK", "AVErage": "AVERAGE"})
        self.setting("ACQuire:NUMAVg", "averages", 16, nearest((4, 16, 64, 128)))
        self.choice("TRIGger:MAIn:TYPe", "trigger_type", {"EDGE": "EDGE", "PULse": "PULSE"})
        self.choice("TRIGger:MAIn:EDGE:SOUrce", "trigger", {**self.sources, "EXT": "EXT", "EXT5": "EXT"})
        self.choice("TRIGger:MAIn:EDGE:COUPling", "trigger_coupling", {"DC": "DC", "AC": "AC"})
        self.choice("TRIGger:MAIn:EDGE:SLOpe", "slope", {"RISe": "RISING", "FALL": "FALLING"})
        self.setting("TRIGger:MAIn:LEVel", "level", 0.0, number(-1e4, 1e4))
        self.setting("TRIGger:MAIn:MODe", "trigger_mode", "AUTO", keyword("AUTO", "NORMal"))
        for n in self.channels:
            self.setting(f"CH{n}:PRObe", f"probe{n}", 10, nearest((1, 10, 20, 50, 100, 500, 1000)))
            self.setting(f"CH{n}:BANdwidth", f"limited{n}", 0, on_off)
            self.setting(f"CH{n}:POSition", f"position{n}", 0.0, number(-10, 10))
            self.probed(f"CH{n}:SCAle", "scale", n, nearest(ladder(2e-3, 5)), "{:.1E}")

    def _times(self) -> tuple[float, float]:
        v = self.sweep(self.values["source"])
        return v["position"] - 5 * v["timebase"], v["timebase"] / 250

    def _preamble(self, _: str) -> str:
        n, v, (t0, dt) = self.values["source"], self.captured, self._times()
        self.digitise(n, t0, dt, _POINTS)
        signed = self.values["encoding"] == "RIB"
        fields = (
            *("1", "8", "BIN", "RI" if signed else "RP", "MSB", str(_POINTS)),
            f'"Ch{n}, DC coupling, {v[f"scale{n}"]:.1E} V/div, {v["timebase"]:.1E} s/div, 2500 points"',
            *("ENV" if v["mode"] == "PEAK" else "Y", f"{dt:.1E}", "0", f"{t0:.7E}", '"s"'),
            *(f"{v[f'scale{n}'] / 25 * v[f'probe{n}']:.1E}", "0.0E0"),
            *(f"{25 * v[f'position{n}'] + 127 * (not signed):.3E}", '"Volts"'),
        )
        return ";".join(fields)

    def _curve(self, _: str) -> bytes:
        v = self.values
        codes = self.digitise(v["source"], *self._times(), _POINTS)[int(v["first"]) - 1 : int(v["last"])]
        self.world.clock.charge(self.world.timing.trace * len(codes) / _POINTS)
        return block((codes.astype(np.int8) if v["encoding"] == "RIB" else (codes + 127).astype(np.uint8)).tobytes())


VIRTUAL = VirtualTDS2024
