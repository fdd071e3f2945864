"""Tektronix TDS2024 and TDS2024B oscilloscopes."""

import csv
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from ophyd import Component as Cpt

from ..errors import InstrumentError, LimitError
from ..units import show
from .instrument import Instrument
from .link import Link
from .roles import Acquisition, Trace
from .setting import Choice, Number, Setting
from .worker import Status

POINTS = 2500
CHANNELS = (1, 2, 3, 4)
_CODES_PER_DIVISION = 25
_DIVISIONS_UP = 4
_SCALES = [float(f"{m}e{e}") for e in range(-3, 1) for m in (1, 2, 5)][1:]
_TIMEBASES = [float(f"{m}e{e}") for e in range(-9, 2) for m in (1, 2.5, 5)][2:]
_AVERAGES = (4, 16, 64, 128)
_PROBES = (1, 10, 20, 50, 100, 500, 1000)
_SCALE = Number(_SCALES[0], _SCALES[-1] * _PROBES[-1], "V", rounding=1e-3)
_POLL = 0.02


@dataclass(frozen=True)
class _Preamble:
    dt: float
    t0: float
    scale: float
    offset: float


class TDS2024(Instrument):
    """Single triggered captures of 2500 points.

    A reading holds each selected channel's waveform in volts, half its peak-to-peak value, and whether it is clipped.
    """

    models = ("TDS 1", "TDS 2", "TDS1", "TDS2", "TBS1")

    timebase = Cpt(Setting, command="HOR:MAI:SCA", codec=Number(5e-9, 50, "s", rounding=1e-3), kind="omitted")
    delay = Cpt(Setting, command="HOR:MAI:POS", codec=Number(-50, 50, "s", step=2e-10), kind="omitted")
    mode = Cpt(Setting, command="ACQ:MOD", codec=Choice(("SAM", "PEAK", "AVE")), kind="config")
    averages = Cpt(Setting, command="ACQ:NUMAV", codec=Number(4, 128, whole=True), kind="config")
    scale1 = Cpt(Setting, command="CH1:SCA", codec=_SCALE, kind="omitted")
    scale2 = Cpt(Setting, command="CH2:SCA", codec=_SCALE, kind="omitted")
    scale3 = Cpt(Setting, command="CH3:SCA", codec=_SCALE, kind="omitted")
    scale4 = Cpt(Setting, command="CH4:SCA", codec=_SCALE, kind="omitted")

    def __init__(
        self,
        link: Link,
        *,
        name: str,
        trigger_channel: int = 4,
        trigger_level: float = 1.0,
        finest_scale: float = 0.01,
        probes: Mapping[int, int] | None = None,
    ) -> None:
        super().__init__(link, name=name)
        self._probes = dict.fromkeys(CHANNELS, 1) | dict(probes or {})
        self._check_channels([trigger_channel, *self._probes])
        if not set(self._probes.values()) <= set(_PROBES):
            raise LimitError(f"{name}: a probe factor is one of {', '.join(map(str, _PROBES))}.")
        if finest_scale > _SCALES[-1]:
            raise LimitError(f"{name}: finest_scale is at most {show(_SCALES[-1], 'V')}.")
        self._trigger = trigger_channel, trigger_level
        self._finest = finest_scale
        self._period = 0.01
        self._preambles: dict[int, _Preamble] = {}
        self._taken = 0.0
        self.selected: tuple[int, ...] = CHANNELS
        self.traces: dict[int, Trace] = {}

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [f"{self.name}_ch{n}_amplitude" for n in self.selected if n != self._trigger[0]]}

    def range_for(self, channel: int, volts: float) -> float:
        ranges = [_DIVISIONS_UP * self._probes[channel] * scale for scale in _SCALES if scale >= self._finest]
        return next((r for r in ranges if r >= volts * (1 - 1e-9)), ranges[-1])

    def set(self, acquisition: Acquisition) -> Status:
        self._check_channels(list(acquisition.ranges))
        if acquisition.averages not in (1, *_AVERAGES):
            raise LimitError(f"{self.name}: it averages 1, 4, 16, 64 or 128 sweeps, not {acquisition.averages}.")
        if not 0 < acquisition.duration <= 10 * _TIMEBASES[-1]:
            raise LimitError(f"{self.name}: a record cannot last {show(acquisition.duration, 's')}.")
        return self.start(lambda: self._configure(acquisition))

    def trigger(self) -> Status:
        return self.start(self._capture)

    def stage(self) -> Any:
        self._forget()
        return super().stage()

    def resume(self) -> None:
        self._forget()

    def read(self) -> dict[str, Any]:
        if not self.traces:
            raise InstrumentError(f"{self.name}: nothing has been captured yet. Trigger it first.")
        values: dict[str, Any] = {}
        for channel, trace in self.traces.items():
            volts = trace.codes * trace.scale + trace.offset
            values |= {
                "t0": trace.t0,
                "dt": trace.dt,
                f"ch{channel}": volts,
                f"ch{channel}_amplitude": float(np.ptp(volts)) / 2,
                f"ch{channel}_clipped": bool(max(-int(trace.codes.min()), trace.codes.max()) >= trace.rail),
            }
        return {f"{self.name}_{key}": {"value": value, "timestamp": self._taken} for key, value in values.items()}

    def describe(self) -> dict[str, Any]:
        keys: dict[str, dict[str, Any]] = {key: {"dtype": "number", "units": "s"} for key in ("t0", "dt")}
        for n in self.selected:
            keys[f"ch{n}"] = {"dtype": "array", "dtype_numpy": "<f8", "shape": [POINTS], "units": "V"}
            keys[f"ch{n}_amplitude"] = {"dtype": "number", "units": "V", "precision": 4}
            keys[f"ch{n}_clipped"] = {"dtype": "boolean"}
        return {f"{self.name}_{key}": {"source": f"{self.name}:CURV", "shape": [], **d} for key, d in keys.items()}

    def _check_channels(self, channels: list[int]) -> None:
        if not channels or not set(channels) <= set(CHANNELS):
            raise LimitError(f"{self.name}: its channels are 1 to 4, not {channels}.")

    def _scale(self, channel: int) -> Any:
        return getattr(self, f"scale{channel}")

    def _forget(self) -> None:
        """Trust nothing that was read earlier: someone may have turned a knob since."""
        self._preambles.clear()
        for name in self.component_names:
            getattr(self, name).last = None

    def _errors(self) -> list[str]:
        # *ESR? must come first: it is what moves events into the queue.
        if self._number("*ESR?") == 0:
            return []
        reply = self.link.query("ALLE?")
        fields = next(csv.reader([reply]), [])
        events = zip(fields[::2], fields[1::2], strict=False)
        # 0 and 1 mean an empty queue; 401 to 403 are power on, operation complete and user request.
        return [f"{code} {text}" for code, text in events if code.strip() not in ("0", "1", "401", "402", "403")]

    def _send(self, *commands: str) -> None:
        self._preambles.clear()
        super()._send(*commands)

    def _set_up(self) -> None:
        self._forget()
        self.link.write("*CLS")
        self._send("HEAD OFF", "VERB OFF", "DAT:ENC RIB", "DAT:WID 1", "DAT:STAR 1", f"DAT:STOP {POINTS}")
        for n, probe in self._probes.items():
            self._send(f"SEL:CH{n} ON", f"CH{n}:PRO {probe}", f"CH{n}:COUP DC", f"CH{n}:BAN OFF", f"CH{n}:POS 0")
            self._check_probe(n)
        channel, level = self._trigger
        self._scale(channel).apply(self.range_for(channel, 4 * level) / _DIVISIONS_UP)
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
        if (probe := self._number(f"CH{channel}:PRO?")) != self._probes[channel]:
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
        if acquisition.averages > 1:
            self.averages.ensure(acquisition.averages)
        for channel, volts in acquisition.ranges.items():
            self._scale(channel).ensure(self.range_for(channel, volts) / _DIVISIONS_UP)
        self.selected = tuple(acquisition.ranges)
        self._period = acquisition.period

    def _capture(self) -> None:
        self.traces = {}
        for setting in (self.mode, self.averages, self.timebase):
            if setting.last is None:
                setting.fetch()
        sweeps = self.averages.last if self.mode.last == "AVE" else 1
        clock = self.link.clock
        deadline = clock.now() + self.link.timeout + 2 * sweeps * (self._period + 10 * self.timebase.last)
        self.link.write("ACQ:STATE RUN")
        while self._number("BUSY?"):
            if clock.now() > deadline:
                self.link.write("ACQ:STATE STOP")
                raise InstrumentError(f"no trigger on channel {self._trigger[0]}. Check the generator's sync cable.")
            clock.sleep(_POLL)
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
