"""A virtual AFG3021B."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...schema.equipment import Instrument
from ..world import World
from .virtual import MARK, CommandError, ScpiInstrument, keyword, number, on_off

_FLOAT = "{:.11E}"
_MOST_SAMPLES = 131_072
_MIDDLE = 8191
_BYTES_PER_SECOND = 2e5
_BLOCK = re.compile(rb"[ \t]*:?(?:DATA|TRACE?)(?::DATA)? +EMEM(?:ORY)?, *#([1-9])", re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]*[\r\n]")


@dataclass(frozen=True)
class Drive:
    """The signal that a virtual generator puts out."""

    frequency: float
    amplitude: float  # Peak to peak into 50 ohms; 0 while the output is off.
    cycles: int | None
    # In arbitrary mode, one cycle from -1 to 1. Each sample is held until the next, and the first between bursts.
    samples: NDArray[np.float64] | None = field(default=None, compare=False)

    def sync(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give the volts at the sync output, which is high during a burst."""
        return np.where((times >= 0) & (times < (self.cycles or 0.5) / self.frequency), 3.3, 0.0)


class VirtualAFG3021(ScpiInstrument):
    """A virtual AFG3021B generator.

    It starts as someone might have left it: set for a high-impedance load, and in dBm.
    """

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.on("*IDN?", lambda _: f"TEKTRONIX,AFG3021B,{described.serial or 0},SCPI:99.0 FV:3.1.1 {MARK}")
        self.setting("SOURce1:FUNCtion:SHAPe", "shape", "SIN", keyword("SINusoid", "SQUare", "RAMP", "EMEMory"))
        self._samples = np.zeros(1000)
        self._unread = b""
        self.on("DATA:DEFine", self._define)
        self.on("DATA:POINts?", lambda _: str(len(self._samples)))
        self.setting("SOURce1:FREQuency:MODE", "sweep", "CW", keyword("CW", "FIXed", "SWEep"))
        self.setting("SOURce1:FREQuency:FIXed", "frequency", 1e6, self._frequency, _FLOAT)
        self.setting("SOURce1:VOLTage:UNIT", "unit", "DBM", keyword("VPP", "VRMS", "DBM"))
        self.setting("SOURce1:VOLTage:LEVel:IMMediate:AMPLitude", "amplitude", 1.0, self._amplitude, "{:.3E}")
        self.setting("SOURce1:VOLTage:LEVel:IMMediate:OFFSet", "offset", 0.0, number(-5, 5), _FLOAT)
        self.setting("OUTPut1:IMPedance", "load", 9.9e37, self._load, _FLOAT)
        self.setting("OUTPut1:STATe", "output", 0, on_off)
        self.setting("SOURce1:BURSt:MODE", "burst_mode", "TRIG", keyword("TRIGgered", "GATed"))
        self.setting("SOURce1:BURSt:NCYCles", "cycles", 5, number(1, 1e6), _FLOAT)
        self.setting("SOURce1:BURSt:TDELay", "delay", 0.0, number(0, 85), _FLOAT)
        self.setting("SOURce1:BURSt:STATe", "burst", 0, self._burst)
        self.setting("TRIGger:SEQuence:SOURce", "trigger", "TIM", keyword("TIMer", "EXTernal"))
        self.setting("TRIGger:SEQuence:TIMer", "period", 1e-3, number(1e-6, 500, digits=4), _FLOAT)

    def receive(self, data: bytes) -> bytes:
        """Take a waveform's block by its declared length, since it may hold line ends."""
        with self._lock:
            self._unread += data
            replies = b""
            while True:
                if block := _BLOCK.match(self._unread):
                    start = block.end() + int(block[1])
                    digits = self._unread[block.end() : start]
                    if digits.isdigit() and int(digits) <= 4 * _MOST_SAMPLES:
                        if len(self._unread) < (end := start + int(digits)):
                            return replies
                        self._store(self._unread[start:end])
                        self._unread = self._unread[end:]
                        continue
                if not (line := _LINE.match(self._unread)):
                    self._unread = self._unread[-4 * _MOST_SAMPLES :]
                    return replies
                replies += super().receive(line[0])
                self._unread = self._unread[line.end() :]

    @property
    def period(self) -> float | None:
        """The time between pulses of its sync output, which runs even with the output off. None if there are none."""
        if not self.values["burst"]:
            return float(1 / self.values["frequency"])
        return self.values["period"] if self.values["trigger"] == "TIM" else None

    @property
    def drive(self) -> Drive:
        v = self.values
        # It is a 50 ohm source, whatever load it has been told to assume.
        amplitude = v["amplitude"] * (1 + 50 / v["load"]) / 2 * bool(v["output"] and self.period)
        samples = self._samples if v["shape"] == "EMEM" else None
        return Drive(v["frequency"], amplitude, int(v["cycles"]) if v["burst"] else None, samples)

    def _define(self, argument: str) -> None:
        memory, _, count = argument.partition(",")
        keyword("EMEMory")(memory)
        self._samples = np.zeros(int(number(2, _MOST_SAMPLES)(count)))

    def _store(self, data: bytes) -> None:
        self.world.clock.charge(self.world.timing.command + len(data) / _BYTES_PER_SECOND)
        codes = np.frombuffer(data[: len(data) // 2 * 2], ">u2")
        if len(data) % 2 or not 2 <= len(codes) <= _MOST_SAMPLES or codes.max() > 2 * _MIDDLE:
            self.errors.append((-161, "Invalid block data"))
        else:
            self._samples = codes / _MIDDLE - 1

    def _frequency(self, argument: str) -> float:
        return number(1e-6, 12.5e6 if self.values["burst"] else 25e6)(argument)

    def _burst(self, argument: str) -> int:
        if on_off(argument) and self.values["frequency"] > 12.5e6:
            raise CommandError(-221, "Settings conflict")
        return on_off(argument)

    def _load(self, argument: str) -> float:
        return 9.9e37 if argument.upper().startswith("INF") else number(1, 1e4)(argument)

    def _amplitude(self, argument: str) -> float:
        if not argument.upper().endswith("VPP") and self.values["unit"] != "VPP":
            raise CommandError(-221, "Settings conflict")
        full = 20 / (1 + 50 / self.values["load"])
        return round(number(full / 1000, full, digits=4)(argument.upper().removesuffix("VPP")), 4)


VIRTUAL = VirtualAFG3021
