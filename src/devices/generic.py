"""The drivers of the generic virtual instruments, which stand in for a driver that has none of its own.

No such instrument exists. Each takes whatever its role may ask, since only the real one knows what it would refuse.
"""

import json
import math
from dataclasses import replace

import numpy as np
from ophyd import Component as Cpt

from ..errors import InstrumentError
from .drivers.e5062a import E5062A
from .generator import GeneratorInstrument, Ranges, control
from .instrument import Instrument
from .link import Link
from .oscilloscope import OscilloscopeInstrument, steps
from .roles import Acquisition, Tone, Trace, Waveform
from .sensor import Sensor
from .setting import Number, Setting
from .worker import Status

_CODES_PER_RANGE, _RAIL = 25_600, 32_512


class GenericGenerator(GeneratorInstrument):
    """A generator of tones and arbitrary waveforms, with no limit but the profile's."""

    ranges = Ranges(math.inf, amplitudes=(0.0, math.inf), cycles=10**9, periods=(0.0, math.inf))
    adjusts = False
    waveform: Waveform | None = None

    frequency = control("frequency", "FREQ")
    amplitude = control("amplitude", "VOLT")
    output = control("output", "OUTP")
    burst = control("burst", "BURS")
    cycles = control("cycles", "NCYC")
    period = control("period", "PER")
    load = control("load", "LOAD")
    amplitude_unit = control("amplitude_unit", "UNIT")

    def check_value(self, tone: Tone | Waveform) -> None:
        super().check_value(_once(tone) if isinstance(tone, Waveform) else tone)

    def set(self, tone: Tone | Waveform) -> Status:
        self.check_value(tone)

        def play() -> None:
            self.waveform = None
            samples = np.asarray(tone.samples, float) if isinstance(tone, Waveform) else np.zeros(0)
            self._send(f"SHAP {json.dumps(samples.tolist())}")
            self._play(_once(tone) if isinstance(tone, Waveform) else tone)
            if isinstance(tone, Waveform):
                self.tone, self.waveform = None, replace(tone, samples=samples, amplitude=self.amplitude.last)

        return self.start(play)

    def _plain_sine(self) -> None:
        self.waveform = None
        self._send("SHAP []")


def _once(waveform: Waveform) -> Tone:
    return Tone(1 / waveform.duration, waveform.amplitude, 1, waveform.period)


class GenericOscilloscope(OscilloscopeInstrument):
    """An oscilloscope with eight channels and an external trigger, which takes any window and any number of sweeps."""

    scales = steps(1e-6, 1000)
    probe_factors = range(1, 100_001)
    record_length, longest_record = 10_000, 10_000_000

    def inputs(self) -> tuple[int | str, ...]:
        return (*range(1, 9), "EXT")

    def record_for(self, duration: float, points: int | None = None) -> tuple[int, float]:
        return (length := self.points_for(points)), duration / (length - 1)

    def set_up(self) -> None:
        """Do nothing: it has no front panel."""

    def set_window(self, acquisition: Acquisition) -> None:
        """Do nothing: each capture states its window."""

    def set_scale(self, channel: int, scale: float) -> None:
        """Do nothing: each transfer states its scale."""

    def capture(self, acquisition: Acquisition) -> dict[int, Trace]:
        length, dt = self.record_for(acquisition.duration, acquisition.points)
        start, smoothed = float(acquisition.start), bool(acquisition.high_resolution)
        if not self.query_number(f"ACQ? {json.dumps([start, dt, int(length), int(acquisition.averages), smoothed])}"):
            raise InstrumentError(f"no trigger on {self.trigger_channel}. Check the generator's sync cable.")
        traces = {}
        for channel, volts in acquisition.ranges.items():
            scale = self.range_for(channel, volts) / _CODES_PER_RANGE
            if len(data := self.link.query_block(command := f"CURV? [{channel}, {scale!r}]")) != 2 * length:
                raise self.link.garbled(command, f"{len(data)} bytes")
            traces[channel] = Trace(np.frombuffer(data, "<i2").astype(np.int16), scale, 0.0, start, dt, _RAIL)
        return traces


class GenericMeter(Sensor):
    """An instrument with one value, in `unit`. It has what a voltmeter's role asks for too."""

    bandwidth = Cpt(Setting, command="BAND", codec=Number(0, math.inf, "Hz"), kind="omitted")

    def __init__(self, link: Link, *, name: str, unit: str) -> None:
        super().__init__(link, name=name)
        self.unit = unit  # type: ignore[misc]

    def check_value(self, frequency: float) -> None:
        """Take any frequency."""

    def set(self, frequency: float) -> Status:
        return self.start(lambda: None)

    def measure(self) -> float:
        return self.query_number("READ?")


class GenericAnalyser(E5062A):
    """A network analyser with the commands of an E5062A, and no limit to its frequency or its level."""

    def __init__(self, link: Link, *, name: str, max_level: float = 2.0) -> None:
        super().__init__(link, name=name)
        highest = 10 * math.log10(max_level**2 / 8 / 50 / 1e-3) + 0.026  # A level is rounded to 0.05 dB.
        self.power.codec = replace(self.power.codec, low=-200.0, high=highest)
        for setting in (self.first, self.last, self.bandwidth):
            setting.codec = replace(setting.codec, low=0.0, high=math.inf)

    def _set_up(self) -> None:
        self._send("SOUR1:POW -200")
        super()._set_up()


DRIVERS: dict[str, type[Instrument]] = {
    "generic generator": GenericGenerator,
    "generic oscilloscope": GenericOscilloscope,
    "generic meter": GenericMeter,
    "generic analyser": GenericAnalyser,
}
