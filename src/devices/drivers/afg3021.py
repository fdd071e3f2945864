"""Tektronix AFG3021 and AFG3021B function generators."""

import numpy as np

from ...errors import InstrumentError, LimitError
from ...units import show
from ..generator import GeneratorInstrument, Ranges, control
from ..link import Link
from ..positionless import positionless
from ..roles import Tone, Waveform
from ..worker import Status

MAX_BURST_FREQUENCY = 12.5e6
MAX_SAMPLES = 131_072  # The AFG3021 without a B holds half as many, and refuses more.
_MIDDLE = 8191  # Codes run from 0 to 16382.
_SHORTEST = 1 / 6.25e6  # An arbitrary waveform in burst mode.
_MODULATIONS = ("AM", "FM", "PM", "FSK", "PWM")


@positionless
class AFG3021(GeneratorInstrument):
    """An AFG3021 generator. It plays a sine, continuous or in bursts, or an arbitrary waveform at each trigger.

    Amplitudes are peak to peak into 50 ohms, up to `max_amplitude`.
    """

    models = ("AFG30",)
    ranges = Ranges(25e6, MAX_BURST_FREQUENCY, amplitudes=(0.01, 10))
    adjusts = False

    frequency = control("frequency", "SOUR1:FREQ:FIX")
    amplitude = control("amplitude", "SOUR1:VOLT:LEV:IMM:AMPL", suffix="VPP")
    output = control("output", "OUTP1:STAT")
    burst = control("burst", "SOUR1:BURS:STAT")
    cycles = control("cycles", "SOUR1:BURS:NCYC")
    period = control("period", "TRIG:SEQ:TIM")
    load = control("load", "OUTP1:IMP")
    amplitude_unit = control("amplitude_unit", "SOUR1:VOLT:UNIT")

    def __init__(self, link: Link, *, name: str, max_amplitude: float = 10.0) -> None:
        super().__init__(link, name=name, max_amplitude=max_amplitude)
        self.waveform: Waveform | None = None
        self._arbitrary = False

    def check_value(self, tone: Tone | Waveform) -> None:
        if isinstance(tone, Waveform):
            self._check_waveform(tone)
        else:
            super().check_value(tone)

    def set(self, tone: Tone | Waveform) -> Status:
        self.check_value(tone)
        return self.start(lambda: self._upload(tone) if isinstance(tone, Waveform) else self._play(tone))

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

    def _plain_sine(self) -> None:
        self.link.write("*CLS")
        self._insist(
            ";:".join(f"SOUR1:{mode}:STAT OFF" for mode in _MODULATIONS),
            'SOUR1:FUNC:SHAP SIN;:SOUR1:FREQ:MODE CW;:SOUR1:PHAS:ADJ 0;:SOUR1:COMB:FEED "";:OUTP1:POL NORM',
            "SOUR1:VOLT:LIM:HIGH MAX;:SOUR1:VOLT:LIM:LOW MIN;:SOUR1:VOLT:LEV:IMM:OFFS 0",
            "SOUR1:BURS:MODE TRIG;:SOUR1:BURS:TDEL 0;:TRIG:SEQ:SOUR TIM",
        )
        self._arbitrary, self.waveform = False, None

    def _limit(self, volts: float) -> None:
        self._insist(f"SOUR1:VOLT:LIM:HIGH {volts:g};:SOUR1:VOLT:LIM:LOW {-volts:g}")

    def _apply(self, tone: Tone) -> None:
        self.tone = self.waveform = None
        if self._arbitrary:
            self._shape("SIN")
        super()._apply(tone)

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
