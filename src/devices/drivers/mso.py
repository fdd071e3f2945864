"""Tektronix MSO, DPO and MDO oscilloscopes of the 3000 and 4000 series."""

import math
import re
from dataclasses import replace

import numpy as np
from ophyd import Component as Cpt

from ...errors import InstrumentError, LimitError
from ...units import show
from ..oscilloscope import steps
from ..roles import Acquisition, Trace
from ..setting import Choice, Number, Setting
from .tektronix import TektronixScope

RECORDS = (1000, 10_000, 100_000, 1_000_000)  # Every model has these. The longer ones differ.
_USUAL_RECORD = 10_000
_FASTEST = 1e-9  # Between samples. At some faster settings the record outlasts the screen.
_CODES_PER_DIVISION = 6400
_RAIL = 127 * 256
_SCALES = steps(1e-3, 10)
_TIMEBASES = steps(1e-7, 400, (1, 2, 4))
_AVERAGES = tuple(2**n for n in range(10))
_SCALE = Number(_SCALES[0], _SCALES[-1] * 1000, "V", rounding=1e-3)


class MSO(TektronixScope):
    """An MSO, DPO or MDO oscilloscope, for single triggered captures of up to a million 16-bit points.

    Only 8 of those bits count in sample mode. In high-resolution mode each sample is the mean over its interval dt,
    which multiplies a sine by sinc(f dt).
    """

    models = ("MSO3", "MSO4", "DPO3", "DPO4", "MDO3", "MDO4")
    scales = _SCALES
    record_length = _USUAL_RECORD

    points = Cpt(Setting, command="HOR:RECO", codec=Number(1000, 2e7, whole=True), kind="config")
    timebase = Cpt(Setting, command="HOR:SCA", codec=Number(4e-10, 1000, "s", rounding=1e-3), kind="omitted")
    delay = Cpt(Setting, command="HOR:DEL:TIM", codec=Number(-5000, 5000, "s", rounding=1e-4), kind="omitted")
    mode = Cpt(Setting, command="ACQ:MOD", codec=Choice(("SAM", "PEAK", "HIR", "AVE", "ENV")), kind="config")
    averages = Cpt(Setting, command="ACQ:NUMAV", codec=Number(2, 512, whole=True), kind="config")
    scale1 = Cpt(Setting, command="CH1:SCA", codec=_SCALE, kind="omitted")
    scale2 = Cpt(Setting, command="CH2:SCA", codec=_SCALE, kind="omitted")
    scale3 = Cpt(Setting, command="CH3:SCA", codec=_SCALE, kind="omitted")
    scale4 = Cpt(Setting, command="CH4:SCA", codec=_SCALE, kind="omitted")

    def record_for(self, duration: float, points: int | None = None) -> tuple[int, float]:
        length, timebase = self._horizontal(duration, points)
        return length, 10 * timebase / length

    def inputs(self) -> tuple[int | str, ...]:
        # On an MDO3000 with four channels, the RF input has the place of Aux In.
        return (1, 2, 3, 4) if re.match(r"MDO3\d\d4", self.model) else super().inputs()

    def check_acquisition(self, acquisition: Acquisition) -> None:
        if acquisition.averages not in _AVERAGES:
            raise LimitError(f"{self.name}: it averages 1, 2, 4, ... or 512 sweeps, not {acquisition.averages}.")
        self._horizontal(acquisition.duration, acquisition.points)

    def _horizontal(self, duration: float, points: int | None) -> tuple[int, float]:
        length = next((n for n in RECORDS if n >= (points or _USUAL_RECORD)), None)
        if length is None:
            raise LimitError(f"{self.name}: a record holds at most {RECORDS[-1]} points, not {points}.")
        if not 0 < duration <= 10 * _TIMEBASES[-1]:
            raise LimitError(f"{self.name}: a record cannot last {show(duration, 's')}.")
        return length, next(t for t in _TIMEBASES if 10 * t >= max(duration, length * _FASTEST) * (1 - 1e-9))

    def set_up(self) -> None:
        self.link.write("*CLS")
        self._send("HEAD OFF", "VERB OFF", "DAT:ENC RIB", "DAT:WID 2", "DAT:STAR 1", "HOR:DEL:MOD ON")
        for n in self.channels:
            probe = self.probe(n)
            # Its probe "gain" is the inverse of the factor printed on the probe.
            plain = ("TER MEG", f"PRO:GAIN {1 / probe:g}", "COUP DC", "BAN FUL", "INV OFF", "POS 0", "OFFS 0", "DESK 0")
            self._send(f"SEL:CH{n} ON", *(f"CH{n}:{setting}" for setting in plain))
        self.scale_the_trigger()
        if (source := "AUX" if self.trigger_channel == "EXT" else f"CH{self.trigger_channel}") == "AUX":
            self._send("TRIG:EXT:PRO 1")
        # Normal mode, since in auto mode the oscilloscope triggers by itself, or rolls.
        self._send(
            "TRIG:B:STATE OFF;:TRIG:A:TYP EDG",
            f"TRIG:A:EDGE:SOU {source}",
            "TRIG:A:EDGE:COUP DC",
            "TRIG:A:EDGE:SLO RIS",
            f"TRIG:A:LEV:{source} {self.trigger_level:g}",
            "TRIG:A:MOD NORM",
            "ACQ:STATE STOP",
            "ACQ:STOPA SEQ",
        )

    def set_window(self, acquisition: Acquisition) -> None:
        length, timebase = self._horizontal(acquisition.duration, acquisition.points)
        if (self.points.last, self.timebase.last) != (length, timebase):
            self.points.apply(length)
            self.timebase.apply(timebase)
            # The delay is kept to a fiftieth of a division at worst; the preamble gives the true start.
            self.delay.codec = replace(self.delay.codec, step=timebase / 50)
            self.delay.last = None
        self.delay.ensure(float(f"{round(acquisition.start + 5 * timebase, 12) + 0.0:.7g}"))
        self.mode.ensure("AVE" if acquisition.averages > 1 else "HIR" if acquisition.high_resolution else "SAM")
        if acquisition.averages > 1:
            self.averages.ensure(acquisition.averages)
        self.record_length = length

    def _take(self) -> dict[int, Trace]:
        for setting in (self.mode, self.averages, self.timebase, self.points):
            if setting.last is None:
                setting.fetch()
        if self.mode.last in ("PEAK", "ENV"):
            raise InstrumentError("that mode gives minima and maxima, not a waveform. Set it to SAM, HIR or AVE.")
        self.record_length = self.points.last
        self._acquire()
        # The last point to be sent does not follow the record's length by itself.
        self.link.write(f"DAT:STOP {self.record_length}")
        return {channel: self._transfer(channel) for channel in self.selected}

    def _transfer(self, channel: int) -> Trace:
        self.link.write(f"DAT:SOU CH{channel}")
        if not math.isclose(gain := self.query_number(f"CH{channel}:PRO:GAIN?"), 1 / self.probe(channel), rel_tol=1e-3):
            raise InstrumentError(f"channel {channel} has a probe gain of {gain:g}, not 1/{self.probe(channel)}.")
        # Field by field, since the whole preamble's order differs between models.
        dt, t0, first, scale, zero, level = (
            self.query_number(f"WFMO:{field}?") for field in ("XIN", "XZE", "PT_O", "YMU", "YZE", "YOF")
        )
        setting = self._scale(channel)
        expected = (setting.fetch() if setting.last is None else setting.last) / _CODES_PER_DIVISION
        span = 10 * self.timebase.last
        if not (
            math.isclose(scale, expected, rel_tol=1e-3) and math.isclose(dt * self.record_length, span, rel_tol=1e-3)
        ):
            raise InstrumentError(f"the trace of channel {channel} is not at the scale that was set. Was a knob moved?")
        data = self.link.query_block("CURV?")
        if len(data) != 2 * self.record_length:
            raise self.link.garbled("CURV?", f"{len(data)} bytes")
        codes = np.frombuffer(data, ">i2").astype(np.int16)
        return Trace(codes, scale, zero - level * scale, t0 - first * dt, dt, rail=_RAIL)


DRIVER = MSO
