"""Tektronix AFG3021 and AFG3021B function generators."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from ophyd import Component as Cpt

from ...errors import DriveError, InstrumentError, LimitError
from ...units import show
from ..link import Link
from ..positionless import positionless
from ..roles import Tone, Waveform
from ..setting import Choice, Number, OnOff, Setting
from ..source import Excitation, Output, SourceInstrument
from ..worker import Status

MAX_BURST_FREQUENCY = 12.5e6
MAX_SAMPLES = 131_072  # The AFG3021 without a B holds half as many, and refuses more.
_MIDDLE = 8191  # Codes run from 0 to 16382.
_SHORTEST = 1 / 6.25e6  # An arbitrary waveform in burst mode.
_AMPLITUDE = Number(0.01, 10, "V", suffix="VPP", rounding=1e-3, step=1e-4)


@positionless
class AFG3021(SourceInstrument):
    """An AFG3021 generator. It plays a sine, continuous or in bursts, or an arbitrary waveform at each trigger.

    Amplitudes are peak to peak into 50 ohms, up to `max_amplitude`.
    """

    models = ("AFG30",)

    frequency = Cpt(Setting, command="SOUR1:FREQ:FIX", codec=Number(1e-6, 25e6, "Hz", step=1e-6), kind="hinted")
    amplitude = Cpt(Setting, command="SOUR1:VOLT:LEV:IMM:AMPL", codec=_AMPLITUDE)
    output = Cpt(Output, command="OUTP1:STAT", codec=OnOff())
    burst = Cpt(Setting, command="SOUR1:BURS:STAT", codec=OnOff())
    cycles = Cpt(Setting, command="SOUR1:BURS:NCYC", codec=Number(1, 1_000_000, whole=True))
    period = Cpt(Setting, command="TRIG:SEQ:TIM", codec=Number(1e-6, 500, "s", rounding=1e-3))
    load = Cpt(Setting, command="OUTP1:IMP", codec=Number(1, 1e4, "ohm"), kind="config")
    amplitude_unit = Cpt(Setting, command="SOUR1:VOLT:UNIT", codec=Choice(("VPP", "VRMS", "DBM")), kind="config")

    def __init__(self, link: Link, *, name: str, max_amplitude: float = 10.0) -> None:
        super().__init__(link, name=name)
        self.amplitude.codec = replace(_AMPLITUDE, high=min(max_amplitude, _AMPLITUDE.high))
        self.tone: Tone | None = None
        self.waveform: Waveform | None = None
        self._arbitrary = False

    def check_value(self, tone: Tone | Waveform) -> None:
        if isinstance(tone, Waveform):
            self._check_waveform(tone)
            return
        self.frequency.check_value(tone.frequency)
        self.amplitude.check_value(tone.amplitude)
        if tone.cycles is None:
            return
        self.cycles.check_value(tone.cycles)
        self.period.check_value(tone.period)
        if tone.frequency > MAX_BURST_FREQUENCY:
            raise LimitError(f"{self.name}: bursts go up to {show(MAX_BURST_FREQUENCY, 'Hz')}. Lower the frequency.")
        if tone.cycles / tone.frequency >= tone.period:
            raise LimitError(f"{self.name}: {tone.cycles} cycles do not fit a period of {show(tone.period, 's')}.")

    def set(self, tone: Tone | Waveform) -> Status:
        self.check_value(tone)
        return self.start(lambda: self._upload(tone) if isinstance(tone, Waveform) else self._play(tone))

    def excitation(self, value_of: Callable[[Setting], Any]) -> Excitation:
        if (value_of(self.load), value_of(self.amplitude_unit)) != (50, "VPP"):
            raise DriveError(f"{self.name}: the bench's limits hold only with its load at 50 ohms and its unit VPP.")
        frequency = value_of(self.frequency)
        duty = value_of(self.cycles) / frequency / value_of(self.period) if value_of(self.burst) else 1.0
        return Excitation(value_of(self.amplitude), frequency, duty)

    def level(self, setting: Setting, value: Any) -> float | None:
        return value if setting is self.amplitude else None

    def _check_waveform(self, waveform: Waveform) -> None:
        samples = np.asarray(waveform.samples)
        if samples.ndim != 1 or np.iscomplexobj(samples) or not 2 <= len(samples) <= MAX_SAMPLES:
            raise LimitError(f"{self.name}: a waveform is a row of 2 to {MAX_SAMPLES} real samples.")
        if not np.all(np.abs(samples) <= 1):
            raise LimitError(f"{self.name}: a waveform's samples are from -1 to 1.")
        if round(_MIDDLE * float(samples[0])):
            raise LimitError(f"{self.name}: it holds a waveform's first sample between triggers. Start it at 0.")
        self.amplitude.check_value(waveform.amplitude)
        self.period.check_value(waveform.period)
        if not _SHORTEST <= waveform.duration < waveform.period:
            raise LimitError(
                f"{self.name}: a waveform lasts from {show(_SHORTEST, 's')} to less than its period of "
                f"{show(waveform.period, 's')}, not {show(waveform.duration, 's')}."
            )

    def _set_up(self) -> None:
        self._switch_off()
        self.link.write("*CLS")
        self._send(
            "SOUR1:FUNC:SHAP SIN",
            "SOUR1:FREQ:MODE CW",
            "SOUR1:VOLT:LEV:IMM:OFFS 0",
            "SOUR1:BURS:MODE TRIG",
            "SOUR1:BURS:TDEL 0",
            "TRIG:SEQ:SOUR TIM",
        )
        self._arbitrary, self.waveform = False, None
        self.load.apply(50)
        self.amplitude_unit.apply("VPP")
        # The level left at the front panel may be above the limit, and the output could be switched on as it is.
        if self.amplitude.fetch() > self.amplitude.codec.high:
            self.amplitude.apply(_AMPLITUDE.low)

    def _play(self, tone: Tone) -> None:
        try:
            self._apply(tone)
        except DriveError:
            # The settings change one by one, and a mixture of the old and the new may be all that was refused.
            was_on = self.output.fetch()
            self._switch_off()
            self._apply(tone)
            self.output.apply(was_on)

    def _apply(self, tone: Tone) -> None:
        self.tone = self.waveform = None
        if self._arbitrary:
            self._shape("SIN")
        # Leaving burst mode comes first and entering it last, since the frequency range is narrower within it.
        if tone.cycles is None:
            self.burst.apply(False)
        self.frequency.apply(tone.frequency)
        self.amplitude.apply(tone.amplitude)
        if tone.cycles is not None:
            self.cycles.apply(tone.cycles)
            self.period.apply(tone.period)
            self.burst.apply(True)
        self.tone = replace(tone, frequency=self.frequency.last, amplitude=self.amplitude.last)

    def _upload(self, waveform: Waveform) -> None:
        self.tone = self.waveform = None
        # On the way it would play the old shape at the new rate, which the load may not bear.
        was_on = self.output.fetch()
        if was_on:
            self._switch_off()
        codes = np.rint(_MIDDLE * np.asarray(waveform.samples))
        data = (codes + _MIDDLE).astype(">u2").tobytes()
        self._send(f"DATA:DEF EMEM,{len(codes)}")
        self.link.write_bytes(f"DATA:DATA EMEM,#{len(str(len(data)))}{len(data)}".encode() + data + b"\n")
        self.link.query("*OPC?", 3 * self.link.timeout)
        if errors := self._errors():
            raise InstrumentError(f"refused a waveform of {len(codes)} samples: {'; '.join(errors)}")
        if (held := self.query_number("DATA:POIN? EMEM")) != len(codes):
            raise InstrumentError(f"holds {held:g} samples of a waveform of {len(codes)}.")
        self.frequency.apply(1 / waveform.duration)
        self._shape("EMEM")
        self.amplitude.apply(waveform.amplitude)
        self.cycles.apply(1)
        self.period.apply(waveform.period)
        self.burst.apply(True)
        if was_on:
            self.output.apply(True)
        self.waveform = Waveform(codes / _MIDDLE, 1 / self.frequency.last, self.amplitude.last, self.period.last)

    def _shape(self, shape: str) -> None:
        self._send(f"SOUR1:FUNC:SHAP {shape}")
        if not (reply := self.link.query("SOUR1:FUNC:SHAP?")).strip().upper().startswith(shape):
            raise InstrumentError(f"SOUR1:FUNC:SHAP was set to {shape}, but reads back as {reply}.")
        self._arbitrary = shape != "SIN"


DRIVER = AFG3021
