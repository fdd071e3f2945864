"""Tektronix MSO, DPO and MDO oscilloscopes of the 3000 and 4000 series, with four channels."""

import math
import time
from dataclasses import replace

import numpy as np
from ophyd import Component as Cpt

from ...errors import InstrumentError, LimitError
from ...units import show
from ..positionless import positionless
from ..roles import Acquisition, Trace
from ..setting import Choice, Number, Setting
from ..worker import Status
from .tektronix import TektronixScope

RECORDS = (1000, 10_000, 100_000, 1_000_000)  # Every model has these. The longer ones differ.
_USUAL_RECORD = 10_000
_FASTEST = 1e-9  # Between samples. At some faster settings the record outlasts the screen.
_CODES_PER_DIVISION = 6400
_RAIL = 127 * 256
_SCALES = [float(f"{m}e{e}") for e in range(-3, 2) for m in (1, 2, 5)][:-2]
_TIMEBASES = [float(f"{m}e{e}") for e in range(-7, 3) for m in (1, 2, 4)]
_AVERAGES = tuple(2**n for n in range(10))
_SCALE = Number(_SCALES[0], _SCALES[-1] * 1000, "V", rounding=1e-3)


@positionless
class MSO(TektronixScope):
    """An MSO, DPO or MDO oscilloscope, for single triggered captures of up to a million 16-bit points.

    Only 8 of those bits count in sample mode. In high-resolution mode each sample is the mean over its interval dt,
    which multiplies a sine by sinc(f dt).
    """

    models = ("MSO3", "MSO4", "DPO3", "DPO4", "MDO3", "MDO4")
    scales = _SCALES
    _length = _USUAL_RECORD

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

    def set(self, acquisition: Acquisition) -> Status:
        self._check_channels(list(acquisition.ranges))
        if acquisition.averages not in _AVERAGES:
            raise LimitError(f"{self.name}: it averages 1, 2, 4, ... or 512 sweeps, not {acquisition.averages}.")
        length, timebase = self._horizontal(acquisition.duration, acquisition.points)
        return self.start(lambda: self._configure(acquisition, length, timebase))

    def _horizontal(self, duration: float, points: int | None) -> tuple[int, float]:
        length = next((n for n in RECORDS if n >= (points or _USUAL_RECORD)), None)
        if length is None:
            raise LimitError(f"{self.name}: a record holds at most {RECORDS[-1]} points, not {points}.")
        if not 0 < duration <= 10 * _TIMEBASES[-1]:
            raise LimitError(f"{self.name}: a record cannot last {show(duration, 's')}.")
        return length, next(t for t in _TIMEBASES if 10 * t >= max(duration, length * _FASTEST) * (1 - 1e-9))

    def _check_probe_factors(self) -> None:
        if not all(1 <= probe <= 1000 for probe in self._probes.values()):
            raise LimitError(f"{self.name}: a probe factor is from 1 to 1000.")

    def _set_up(self) -> None:
        self.link.write("*CLS")
        self._send("HEAD OFF", "VERB OFF", "DAT:ENC RIB", "DAT:WID 2", "DAT:STAR 1", "HOR:DEL:MOD ON")
        for n, probe in self._probes.items():
            # Its probe "gain" is the inverse of the factor printed on the probe.
            plain = ("TER MEG", f"PRO:GAIN {1 / probe:g}", "COUP DC", "BAN FUL", "INV OFF", "POS 0", "OFFS 0", "DESK 0")
            self._send(f"SEL:CH{n} ON", *(f"CH{n}:{setting}" for setting in plain))
        channel, level = self._trigger
        self._scale_the_trigger()
        # Normal mode, since in auto mode the oscilloscope triggers by itself, or rolls.
        self._send(
            "TRIG:A:TYP EDG",
            f"TRIG:A:EDGE:SOU CH{channel}",
            "TRIG:A:EDGE:COUP DC",
            "TRIG:A:EDGE:SLO RIS",
            f"TRIG:A:LEV:CH{channel} {level:g}",
            "TRIG:A:MOD NORM",
            "ACQ:STATE STOP",
            "ACQ:STOPA SEQ",
        )

    def _configure(self, acquisition: Acquisition, length: int, timebase: float) -> None:
        if (self.points.last, self.timebase.last) != (length, timebase):
            self.points.apply(length)
            self.timebase.apply(timebase)
            # The delay is kept to a fiftieth of a division at worst; the preamble gives the true start.
            self.delay.codec = replace(self.delay.codec, step=timebase / 50)
            self.delay.last = None
        self.delay.ensure(float(f"{round(acquisition.start + 5 * timebase, 12) + 0.0:.7g}"))
        self.mode.ensure("AVE" if acquisition.averages > 1 else "HIR" if acquisition.high_resolution else "SAM")
        self._select(acquisition)
        self._length = length

    def _capture(self) -> None:
        self.traces = {}
        for setting in (self.mode, self.averages, self.timebase, self.points):
            if setting.last is None:
                setting.fetch()
        if self.mode.last in ("PEAK", "ENV"):
            raise InstrumentError("that mode gives minima and maxima, not a waveform. Set it to SAM, HIR or AVE.")
        self._length = self.points.last
        self._acquire()
        # The last point to be sent does not follow the record's length by itself.
        self.link.write(f"DAT:STOP {self._length}")
        self.traces = {channel: self._transfer(channel) for channel in self.selected}
        self._taken = time.time()

    def _transfer(self, channel: int) -> Trace:
        self.link.write(f"DAT:SOU CH{channel}")
        if not math.isclose(
            gain := self.query_number(f"CH{channel}:PRO:GAIN?"), 1 / self._probes[channel], rel_tol=1e-3
        ):
            raise InstrumentError(f"channel {channel} has a probe gain of {gain:g}, not 1/{self._probes[channel]}.")
        # Field by field, since the whole preamble's order differs between models.
        dt, t0, first, scale, zero, level = (
            self.query_number(f"WFMO:{field}?") for field in ("XIN", "XZE", "PT_O", "YMU", "YZE", "YOF")
        )
        setting = self._scale(channel)
        expected = (setting.fetch() if setting.last is None else setting.last) / _CODES_PER_DIVISION
        span = 10 * self.timebase.last
        if not (math.isclose(scale, expected, rel_tol=1e-3) and math.isclose(dt * self._length, span, rel_tol=1e-3)):
            raise InstrumentError(f"the trace of channel {channel} is not at the scale that was set. Was a knob moved?")
        data = self.link.query_block("CURV?")
        if len(data) != 2 * self._length:
            raise self.link.garbled("CURV?", f"{len(data)} bytes")
        codes = np.frombuffer(data, ">i2").astype(np.int16)
        return Trace(codes, scale, zero - level * scale, t0 - first * dt, dt, rail=_RAIL)


DRIVER = MSO
