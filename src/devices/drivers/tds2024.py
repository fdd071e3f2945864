"""Tektronix TDS1000, TDS2000 and TBS1000 oscilloscopes, such as the TDS2024B."""

import math
from dataclasses import dataclass, replace

import numpy as np
from ophyd import Component as Cpt

from ...errors import InstrumentError, LimitError
from ...units import show
from ..oscilloscope import steps
from ..roles import Acquisition, Trace
from ..setting import Choice, Number, Setting
from .tektronix import TektronixScope

POINTS = 2500
_CODES_PER_DIVISION = 25
_SCALES = steps(2e-3, 5)
_TIMEBASES = steps(5e-9, 50, (1, 2.5, 5))
_EXT_RANGE = 1.6  # In volts. A higher level needs the input divided by five.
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


class TDS2024(TektronixScope):
    """A TDS2024 oscilloscope, for single triggered captures of 2500 points."""

    models = ("TDS 1", "TDS 2", "TDS1", "TDS2", "TBS 1", "TBS1")
    scales = _SCALES
    probe_factors = _PROBES
    record_length = POINTS

    timebase = Cpt(Setting, command="HOR:MAI:SCA", codec=Number(5e-9, 50, "s", rounding=1e-3), kind="omitted")
    delay = Cpt(Setting, command="HOR:MAI:POS", codec=Number(-50, 50, "s", step=2e-10), kind="omitted")
    mode = Cpt(Setting, command="ACQ:MOD", codec=Choice(("SAM", "PEAK", "AVE")), kind="config")
    averages = Cpt(Setting, command="ACQ:NUMAV", codec=Number(4, 128, whole=True), kind="config")
    scale1 = Cpt(Setting, command="CH1:SCA", codec=_SCALE, kind="omitted")
    scale2 = Cpt(Setting, command="CH2:SCA", codec=_SCALE, kind="omitted")
    scale3 = Cpt(Setting, command="CH3:SCA", codec=_SCALE, kind="omitted")
    scale4 = Cpt(Setting, command="CH4:SCA", codec=_SCALE, kind="omitted")

    def check_acquisition(self, acquisition: Acquisition) -> None:
        if acquisition.averages not in (1, *_AVERAGES):
            raise LimitError(f"{self.name}: it averages 1, 4, 16, 64 or 128 sweeps, not {acquisition.averages}.")
        if not 0 < acquisition.duration <= 10 * _TIMEBASES[-1]:
            raise LimitError(f"{self.name}: a record cannot last {show(acquisition.duration, 's')}.")

    def _send(self, *commands: str) -> None:
        self._preambles: dict[int, _Preamble] = {}
        super()._send(*commands)

    def _forget(self) -> None:
        self._preambles = {}
        super()._forget()

    def set_up(self) -> None:
        self.link.write("*CLS")
        self._send("HEAD OFF", "VERB OFF", "DAT:ENC RIB", "DAT:WID 1", "DAT:STAR 1", f"DAT:STOP {POINTS}")
        for n in self.channels:
            plain = (f"CH{n}:COUP DC;:CH{n}:INV OFF", f"CH{n}:BAN OFF", f"CH{n}:POS 0")
            self._send(f"SEL:CH{n} ON", f"CH{n}:PRO {self.probe(n)}", *plain)
            self._check_probe(n)
        self.scale_the_trigger()
        external = "EXT" if self.trigger_level <= _EXT_RANGE else "EXT5"
        source = external if self.trigger_channel == "EXT" else f"CH{self.trigger_channel}"
        # Normal mode, since in auto mode the oscilloscope triggers by itself.
        self._send(
            f"DIS:FORM YT;:HOR:VIEW MAI;:TRIG:MAI:TYP EDGE;:TRIG:MAI:EDGE:SOU {source}",
            "TRIG:MAI:EDGE:COUP DC;:TRIG:MAI:EDGE:SLO RIS",
            f"TRIG:MAI:LEV {self.trigger_level:g}",
            "TRIG:MAI:MOD NORM",
            "ACQ:STATE STOP",
            "ACQ:STOPA SEQ",
        )

    def _check_probe(self, channel: int) -> None:
        if (probe := self.query_number(f"CH{channel}:PRO?")) != self.probe(channel):
            raise InstrumentError(f"channel {channel} has a probe factor of {probe:g}, not {self.probe(channel)}.")

    def set_window(self, acquisition: Acquisition) -> None:
        timebase = next(t for t in _TIMEBASES if 10 * t >= acquisition.duration * (1 - 1e-9))
        if self.timebase.last != timebase:
            self.timebase.apply(timebase)
            # The position is kept to a twenty-fifth of a division at worst; the preamble gives the true start.
            self.delay.codec = replace(self.delay.codec, step=timebase / 25)
            self.delay.last = None
        self.delay.ensure(float(f"{acquisition.start + 5 * timebase:.7g}"))
        self.mode.ensure("AVE" if acquisition.averages > 1 else "SAM")
        if acquisition.averages > 1:
            self.averages.ensure(acquisition.averages)

    def _take(self) -> dict[int, Trace]:
        for setting in (self.mode, self.averages, self.timebase):
            if setting.last is None:
                setting.fetch()
        self._acquire()
        return {channel: self._transfer(channel) for channel in self.selected}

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
