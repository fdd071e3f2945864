"""A virtual TDS2024B."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...schema.equipment import Oscilloscope
from ..world import World
from .tektronix import SOURCES, VirtualTektronix, nearest
from .virtual import MARK, keyword, number, on_off

_POINTS = 2500
_SCALES = [m * 10.0**e for e in range(-3, 1) for m in (1, 2, 5)][1:]
_TIMEBASES = [m * 10.0**e for e in range(-9, 2) for m in (1, 2.5, 5)][2:]
_NOISE_CODES = 0.5


@dataclass(frozen=True)
class _Record:
    codes: NDArray[np.int8]
    preamble: str


class VirtualTDS2024(VirtualTektronix):
    """A virtual TDS2024B oscilloscope.

    It starts as it leaves the factory: headers on, 10x probes, and only channel 1 shown.
    """

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self.on("*IDN?", lambda _: f"TEKTRONIX,TDS 2024B,{described.serial or 0},CF:91.1CT FV:v22.01 {MARK}")
        self.on("WFMPre?", lambda _: self._record().preamble)
        self.on("CURVe?", self._curve)
        self.setting("DATa:ENCdg", "encoding", "RIB", keyword("RIBinary", "RPBinary"))
        self.setting("DATa:WIDth", "width", 1, number(1, 1))
        self.setting("DATa:STARt", "first", 1, number(1, _POINTS))
        self.setting("DATa:STOP", "last", _POINTS, number(1, _POINTS))
        self.setting("HORizontal:MAIn:SCAle", "timebase", 5e-4, nearest(_TIMEBASES), "{:.1E}")
        self.setting("HORizontal:MAIn:POSition", "position", 0.0, number(-50, 50, digits=7), "{:.6E}")
        self.setting("ACQuire:MODe", "mode", "SAM", keyword("SAMple", "PEAKdetect", "AVErage"))
        self.setting("ACQuire:NUMAVg", "averages", 16, nearest((4, 16, 64, 128)))
        self.setting("TRIGger:MAIn:EDGE:SOUrce", "trigger", "CH1", SOURCES)
        self.setting("TRIGger:MAIn:EDGE:SLOpe", "slope", "RIS", keyword("RISe", "FALL"))
        self.setting("TRIGger:MAIn:LEVel", "level", 0.0, number(-1e4, 1e4))
        self.setting("TRIGger:MAIn:MODe", "trigger_mode", "AUTO", keyword("AUTO", "NORMal"))
        for n in range(1, 5):
            self.setting(f"SELect:CH{n}", f"shown{n}", int(n == 1), on_off)
            self.setting(f"CH{n}:PRObe", f"probe{n}", 10, nearest((1, 10, 20, 50, 100, 500, 1000)))
            self.setting(f"CH{n}:COUPling", f"coupling{n}", "DC", keyword("AC", "DC"))
            self.setting(f"CH{n}:BANdwidth", f"limited{n}", 0, on_off)
            self.setting(f"CH{n}:POSition", f"position{n}", 0.0, number(-10, 10))
            self.values[f"scale{n}"] = 0.1  # At the socket, before the probe factor.
            self.on(f"CH{n}:SCAle", partial(self._set_scale, n))
            self.on(f"CH{n}:SCAle?", partial(lambda n, _: f"{self._scale(n):.1E}", n))

    def _scale(self, n: int) -> float:
        return float(self.values[f"scale{n}"] * self.values[f"probe{n}"])

    def _set_scale(self, n: int, argument: str) -> None:
        self.values[f"scale{n}"] = nearest(_SCALES)(str(float(argument) / self.values[f"probe{n}"]))

    def _record(self) -> _Record:
        if (n := self._source()) not in self._records:
            self._records[n] = self._digitise(n)
        record: _Record = self._records[n]
        return record

    def _digitise(self, n: int) -> _Record:
        v = self._captured
        dt, t0 = v["timebase"] / 250, v["position"] - 5 * v["timebase"]
        per_code = v[f"scale{n}"] / 25
        at_socket = self._gains[n] / self._cables.get(n, 1) / per_code
        levels = at_socket * self.physics.volts(n, (t0 + dt * np.arange(_POINTS)) * self._rate) + 25 * v[f"position{n}"]
        if self.world.noise:
            sigma = math.hypot(_NOISE_CODES, at_socket * self.physics.noise(n)) / math.sqrt(v["sweeps"])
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
