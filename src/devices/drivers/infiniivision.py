"""Keysight and Agilent InfiniiVision oscilloscopes: the 1000 to 6000 X series, and the 5000, 6000 and 7000 series."""

from typing import Any

import numpy as np

from ...errors import InstrumentError, LimitError
from ..link import Link
from ..oscilloscope import DigitiserInstrument, numbered_channels, steps
from ..roles import Acquisition, Trace
from ..sweeps import Codes, Preamble

_MIDDLE = 32768
_RAIL = 127 * 256  # A clipped sample is sent as 0x0001 or 0xFFFF, or as the converter's own 0x0100 or 0xFF00.
_WORD, _PEAK = 1, 1  # The preamble's format and type.
_RUNNING = 8


class InfiniiVision(DigitiserInstrument):
    """An InfiniiVision oscilloscope.

    It averages by itself where its averaged record, which is short, serves. Otherwise sonocal averages single sweeps.
    """

    models = ("DSO-X", "MSO-X", "EDU-X", "DSOX", "MSOX", "EDUX", "DSO5", "DSO6", "MSO6", "DSO7", "MSO7")
    scales = steps(2e-3, 5)
    fastest = 1e-9
    subdivisions = 1  # Its words already have eight bits to spare.

    def __init__(self, link: Link, *, name: str, **kwargs: Any) -> None:
        if link.address.upper().endswith("::5024::SOCKET"):
            raise LimitError(f"{name}: port 5024 spoils binary data. Use port 5025.")
        super().__init__(link, name=name, **kwargs)
        self._too_short: set[tuple[int, float]] = set()  # The lengths and timebases that its own average cannot give.
        self._most = self._length = 0  # The points of a sweep that are asked for, and those that it has.

    def inputs(self) -> tuple[int | str, ...]:
        return (*numbered_channels(self.model), "EXT")

    def set_up(self) -> None:
        self.send("*CLS", ":TIM:MODE MAIN", ":TIM:REF CENT", ":ACQ:MODE RTIM", ":ACQ:COMP 100")
        self.send(":WAV:FORM WORD", ":WAV:UNS 1", ":WAV:BYT MSBF")
        for n in self.channels:
            plain = ("DISP 1", "UNIT VOLT", "IMP ONEM", "COUP DC", "BWL 0", "INV 0", "OFFS 0", "PROB:SKEW 0")
            self.send(*(f":CHAN{n}:{setting}" for setting in plain))
            self.ensure(f":CHAN{n}:PROB", self.probe(n), watch=n)
        self.scale_the_trigger()
        if (source := "EXT" if self.trigger_channel == "EXT" else f"CHAN{self.trigger_channel}") == "EXT":
            self.send(":EXT:PROB 1")
        edge = (f"SOUR {source}", "COUP DC", "REJ OFF", "SLOP POS", f"LEV {self.trigger_level:g}")
        self.send(":TRIG:MODE EDGE", ":TRIG:SWE NORM", ":TRIG:HFR 0", *(f":TRIG:EDGE:{each}" for each in edge), ":STOP")

    def set_window(self, acquisition: Acquisition) -> None:
        timebase, middle = self.screen_for(acquisition)
        self.ensure(":TIM:SCAL", timebase)
        self.ensure(":TIM:POS", middle, within=timebase / 25)

    def set_scale(self, channel: int, scale: float) -> None:
        self.ensure(f":CHAN{channel}:SCAL", scale)

    def arm(self) -> None:
        self.link.write(":SING")

    def has_finished(self) -> bool:
        return not int(self.query_number(":OPER:COND?")) & _RUNNING

    def disarm(self) -> None:
        self.link.write(":STOP")

    def capture(self, acquisition: Acquisition) -> dict[int, Trace]:
        record = self.points_for(acquisition.points), self.screen_for(acquisition)[0]
        if acquisition.averages > 1 and record not in self._too_short:
            if traces := self._own_average(acquisition):
                return traces
            self._too_short.add(record)
        self._choose("NORM", "RAW", acquisition)
        return super().capture(acquisition)

    def preamble(self, channel: int) -> Preamble:
        self.link.write(f":WAV:SOUR CHAN{channel}")
        self.link.write(f":WAV:POIN {self._most}")  # Only now, with a sweep in hand, has the number a meaning.
        if (reply := self.link.query(":WAV:PRE?")).strip() == "+0":  # Some do that now and then.
            reply = self.link.query(":WAV:PRE?")
        fields = [self._parse_number(":WAV:PRE?", field) for field in reply.split(",")]
        if len(fields) != 10 or fields[0] != _WORD:
            raise self.link.garbled(":WAV:PRE?", reply)
        _, kind, length, _, dt, t0, first, scale, zero, level = fields
        if kind == _PEAK:
            raise InstrumentError("peak detect gives minima and maxima, not a waveform. Was a knob turned?")
        self._length = int(length)
        return Preamble(self._length, t0 - first * dt, dt, scale, zero + (_MIDDLE - level) * scale, _RAIL)

    def codes(self, channel: int, first: int, count: int) -> Codes:
        self.link.write(f":WAV:SOUR CHAN{channel}")
        data = self.link.query_block(":WAV:DATA?")
        if len(data) != 2 * self._length:
            raise self.link.garbled(":WAV:DATA?", f"{len(data)} bytes")
        words = np.frombuffer(data, ">u2")[first : first + count]
        if not words.all():
            raise InstrumentError(f"the trace of channel {channel} has holes, where it took no sample.")
        return words.astype(np.int32) - _MIDDLE

    def _choose(self, kind: str, record: str, acquisition: Acquisition) -> None:
        """Choose how it acquires, and which of its records it sends. It sends at most the points that are asked."""
        self.ensure(":ACQ:TYPE", kind)
        self.ensure(":WAV:POIN:MODE", record)
        self._most = next(int(n) for n in steps(1e3, 1e7) if n >= 4 * self.points_for(acquisition.points))

    def _own_average(self, acquisition: Acquisition) -> dict[int, Trace]:
        """Have it average, and give nothing if its record is too short or too coarse."""
        self._choose("AVER", "NORM", acquisition)
        self.ensure(":ACQ:COUN", acquisition.averages)
        # Only :DIG finishes an average, and with no trigger it answers nothing more. So :SING proves the trigger first.
        lasting = abs(acquisition.start) + 6 * acquisition.duration
        self.acquire(lasting)
        self.link.write(":DIG")
        self.query_number("*OPC?", self.patience(lasting, acquisition.averages))
        points, coarsest = self.record_for(acquisition.duration, acquisition.points)
        sweep = self.preamble(next(iter(acquisition.ranges)))
        if sweep.length < 1.1 * points or (acquisition.points and sweep.dt > coarsest):
            return {}
        means = {n: self.mean(n, acquisition) for n in acquisition.ranges}
        for n, mean in means.items():
            mean.add(self.codes(n, mean.first, mean.count))
        return {n: mean.trace() for n, mean in means.items()}


DRIVER = InfiniiVision
