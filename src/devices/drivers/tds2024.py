"""Tektronix TDS2024 and TDS2024B oscilloscopes."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from ophyd import Component as Cpt

from ...errors import InstrumentError, LimitError
from ...units import show
from ..positionless import positionless
from ..roles import Acquisition, Trace
from ..setting import Choice, Number, Setting
from ..worker import Status
from .tektronix import TektronixScope

POINTS = 2500
_CODES_PER_DIVISION = 25
_SCALES = [float(f"{m}e{e}") for e in range(-3, 1) for m in (1, 2, 5)][1:]
_TIMEBASES = [float(f"{m}e{e}") for e in range(-9, 2) for m in (1, 2.5, 5)][2:]
_AVERAGES = (4, 16, 64, 128)
_PROBES = (1, 10, 20, 50, 100, 500, 1000)
_SCALE = Number(_SCALES[0], _SCALES[-1] * _PROBES[-1], "V", rounding=1e-3)


@dataclass(frozen=True)
class _Preamble:
    """How the oscilloscope says that a record's codes become times and volts."""

    dt: float
    t0: float
    scale: float
    offset: float


@positionless
class TDS2024(TektronixScope):
    """A TDS2024 oscilloscope, for single triggered captures of 2500 points."""

    models = ("TDS 1", "TDS 2", "TDS1", "TDS2", "TBS1")
    scales = _SCALES
    _length = POINTS

    timebase = Cpt(Setting, command="HOR:MAI:SCA", codec=Number(5e-9, 50, "s", rounding=1e-3), kind="omitted")
    delay = Cpt(Setting, command="HOR:MAI:POS", codec=Number(-50, 50, "s", step=2e-10), kind="omitted")
    mode = Cpt(Setting, command="ACQ:MOD", codec=Choice(("SAM", "PEAK", "AVE")), kind="config")
    averages = Cpt(Setting, command="ACQ:NUMAV", codec=Number(4, 128, whole=True), kind="config")
    scale1 = Cpt(Setting, command="CH1:SCA", codec=_SCALE, kind="omitted")
    scale2 = Cpt(Setting, command="CH2:SCA", codec=_SCALE, kind="omitted")
    scale3 = Cpt(Setting, command="CH3:SCA", codec=_SCALE, kind="omitted")
    scale4 = Cpt(Setting, command="CH4:SCA", codec=_SCALE, kind="omitted")

    def set(self, acquisition: Acquisition) -> Status:
        self._check_channels(list(acquisition.ranges))
        if acquisition.averages not in (1, *_AVERAGES):
            raise LimitError(f"{self.name}: it averages 1, 4, 16, 64 or 128 sweeps, not {acquisition.averages}.")
        if not 0 < acquisition.duration <= 10 * _TIMEBASES[-1]:
            raise LimitError(f"{self.name}: a record cannot last {show(acquisition.duration, 's')}.")
        return self.start(lambda: self._configure(acquisition))

    def _send(self, *commands: str) -> None:
        self._preambles: dict[int, _Preamble] = {}
        super()._send(*commands)

    def _check_probe_factors(self) -> None:
        if not set(self._probes.values()) <= set(_PROBES):
            raise LimitError(f"{self.name}: a probe factor is one of {', '.join(map(str, _PROBES))}.")

    def _forget(self) -> None:
        self._preambles = {}
        super()._forget()

    def _set_up(self) -> None:
        self.link.write("*CLS")
        self._send("HEAD OFF", "VERB OFF", "DAT:ENC RIB", "DAT:WID 1", "DAT:STAR 1", f"DAT:STOP {POINTS}")
        for n, probe in self._probes.items():
            self._send(f"SEL:CH{n} ON", f"CH{n}:PRO {probe}", f"CH{n}:COUP DC", f"CH{n}:BAN OFF", f"CH{n}:POS 0")
            self._check_probe(n)
        channel, level = self._trigger
        self._scale_the_trigger()
        # Normal mode, since in auto mode the oscilloscope triggers by itself.
        self._send(
            f"TRIG:MAI:EDGE:SOU CH{channel}",
            "TRIG:MAI:EDGE:SLO RIS",
            f"TRIG:MAI:LEV {level:g}",
            "TRIG:MAI:MOD NORM",
            "ACQ:STATE STOP",
            "ACQ:STOPA SEQ",
        )

    def _check_probe(self, channel: int) -> None:
        if (probe := self.query_number(f"CH{channel}:PRO?")) != self._probes[channel]:
            raise InstrumentError(f"channel {channel} has a probe factor of {probe:g}, not {self._probes[channel]}.")

    def _configure(self, acquisition: Acquisition) -> None:
        timebase = next(t for t in _TIMEBASES if 10 * t >= acquisition.duration * (1 - 1e-9))
        if self.timebase.last != timebase:
            self.timebase.apply(timebase)
            # The position is kept to a twenty-fifth of a division at worst; the preamble gives the true start.
            self.delay.codec = replace(self.delay.codec, step=timebase / 25)
            self.delay.last = None
        self.delay.ensure(float(f"{acquisition.start + 5 * timebase:.7g}"))
        self.mode.ensure("AVE" if acquisition.averages > 1 else "SAM")
        self._select(acquisition)

    def _capture(self) -> None:
        self.traces = {}
        for setting in (self.mode, self.averages, self.timebase):
            if setting.last is None:
                setting.fetch()
        self._acquire()
        self.traces = {channel: self._transfer(channel) for channel in self.selected}
        self._taken = time.time()

    def _transfer(self, channel: int) -> Trace:
        self.link.write(f"DAT:SOU CH{channel}")
        # The preamble takes about a second, so it is kept until a setting changes.
        if channel not in self._preambles:
            self._check_probe(channel)
            self._preambles[channel] = self._preamble(channel)
        data = self.link.query_block("CURV?")
        if len(data) != POINTS:
            raise self.link.garbled("CURV?", f"{len(data)} points")
        scaling = self._preambles[channel]
        return Trace(np.frombuffer(data, np.int8), scaling.scale, scaling.offset, scaling.t0, scaling.dt, rail=127)

    def _preamble(self, channel: int) -> _Preamble:
        reply = self.link.query("WFMP?")
        fields = reply.split(";")
        if len(fields) != 16 or (fields[0], fields[3].upper()) != ("1", "RI"):
            raise self.link.garbled("WFMP?", reply)
        if fields[7].upper().startswith("ENV"):
            raise InstrumentError("peak detect gives minima and maxima, not a waveform. Set its mode to SAM or AVE.")
        dt, first, t0, scale, zero, level = (self._parse_number("WFMP?", fields[i]) for i in (8, 9, 10, 12, 13, 14))
        setting = self._scale(channel)
        expected = (setting.fetch() if setting.last is None else setting.last) / _CODES_PER_DIVISION
        if not math.isclose(scale, expected, rel_tol=1e-3) or not math.isclose(dt, self.timebase.last / 250):
            raise InstrumentError(
                f"the trace of channel {channel} is not at the scale that was set. Was a knob turned?"
            )
        return _Preamble(dt, t0 - first * dt, scale, zero - level * scale)


DRIVER = TDS2024
