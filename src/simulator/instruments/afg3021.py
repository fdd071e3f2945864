"""A virtual AFG3021B."""

import re

import numpy as np
from numpy.typing import NDArray

from ...schema.equipment import Instrument
from ..world import World
from .generator import OPEN_CIRCUIT, Drive, VirtualGenerator
from .virtual import MARK, keyword, number, on_off

__all__ = ["VIRTUAL", "Drive", "VirtualAFG3021"]

_MOST_SAMPLES = 131_072
_MIDDLE = 8191
_BYTES_PER_SECOND = 2e5
_BLOCK = re.compile(rb"[ \t]*:?(?:DATA|TRACE?)(?::DATA)? +EMEM(?:ORY)?, *#([1-9])", re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]*[\r\n]")


class VirtualAFG3021(VirtualGenerator):
    """A virtual AFG3021B generator.

    It starts as someone might have left it: set for a high-impedance load, and in dBm.
    """

    form = "{:.11E}"
    highest, highest_burst, least_amplitude = 25e6, 12.5e6, 0.01

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world, frequency=1e6, amplitude=2.0, load=OPEN_CIRCUIT, unit="DBM", cycles=5)
        self.values |= {"period": 1e-3, "limited": 1, "high": 10.0, "low": -10.0}
        self._readers["period"] = number(1e-6, 500, digits=4)
        self._memory = np.zeros(1000)
        self._unread = b""
        self.on("*IDN?", lambda _: f"TEKTRONIX,AFG3021B,{described.serial or 0},SCPI:99.0 FV:3.1.1 {MARK}")
        self.on("DATA:DEFine", self._define)
        self.on("DATA:POINts?", lambda _: str(len(self._memory)))
        self.control("SOURce1:VOLTage:LEVel:IMMediate:AMPLitude", "amplitude", "{:.3E}")
        self.control("SOURce1:BURSt:NCYCles", "cycles", self.form)
        for command, key in (
            ("SOURce1:FREQuency:FIXed", "frequency"),
            ("SOURce1:VOLTage:UNIT", "unit"),
            ("SOURce1:VOLTage:LEVel:IMMediate:OFFSet", "offset"),
            ("SOURce1:VOLTage:LIMit:HIGH", "high"),
            ("SOURce1:VOLTage:LIMit:LOW", "low"),
            ("SOURce1:BURSt:STATe", "burst"),
            ("OUTPut1:IMPedance", "load"),
            ("OUTPut1:STATe", "output"),
            ("TRIGger:SEQuence:TIMer", "period"),
        ):
            self.control(command, key)
        for mode in ("AM", "FM", "PM", "FSKey", "PWM"):
            self.spoiler(f"SOURce1:{mode}:STATe", mode.lower(), on_off, 0, 1)
        shapes, triggers = keyword("SINusoid", "SQUare", "RAMP", "EMEMory"), keyword("TIMer", "EXTernal")
        self.spoiler("SOURce1:FUNCtion:SHAPe", "shape", shapes, ("SIN", "EMEM"), "SQU")
        self.spoiler("SOURce1:FREQuency:MODE", "sweep", keyword("CW", "FIXed", "SWEep"), ("CW", "FIX"), "SWE")
        self.spoiler("SOURce1:PHASe:ADJust", "phase", number(-3.1416, 3.1416), 0.0, 1.5)
        self.spoiler("SOURce1:COMBine:FEED", "noise", keyword('""', '"NOISe"'), '""', '"NOIS"')
        self.spoiler("OUTPut1:POLarity", "polarity", keyword("NORMal", "INVerted"), "NORM", "INV")
        self.spoiler("SOURce1:BURSt:TDELay", "burst delay", number(0, 85), 0.0, 1e-3)
        self.spoiler("SOURce1:BURSt:MODE", "burst gate", keyword("TRIGgered", "GATed"), "TRIG", "GAT", silences=True)
        self.spoiler("TRIGger:SEQuence:SOURce", "burst trigger", triggers, "TIM", "EXT", silences=True)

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

    def _samples(self) -> NDArray[np.float64] | None:
        return self._memory if self.values["shape"] == "EMEM" else None

    def _define(self, argument: str) -> None:
        memory, _, count = argument.partition(",")
        keyword("EMEMory")(memory)
        self._memory = np.zeros(int(number(2, _MOST_SAMPLES)(count)))

    def _store(self, data: bytes) -> None:
        self.world.clock.charge(self.world.timing.command + len(data) / _BYTES_PER_SECOND)
        codes = np.frombuffer(data[: len(data) // 2 * 2], ">u2")
        if len(data) % 2 or not 2 <= len(codes) <= _MOST_SAMPLES or codes.max() > 2 * _MIDDLE:
            self.errors.append((-161, "Invalid block data"))
        else:
            self._memory = codes / _MIDDLE - 1


VIRTUAL = VirtualAFG3021
