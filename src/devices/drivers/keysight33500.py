"""Keysight (Agilent) 33500 and 33600 generators, and the older 33220A and 33210A."""

import re
from dataclasses import dataclass, replace

from ...errors import InstrumentError
from ..axis import whole
from ..generator import GeneratorInstrument, Ranges, control
from ..link import Link


@dataclass(frozen=True)
class _Model:
    ranges: Ranges
    modulations: tuple[str, ...] = ("AM", "FM", "PM", "FSK", "PWM", "BPSK", "SUM")
    channels: int = 1
    older: bool = False


_NEWER = Ranges(120e6, cycles=100_000_000, periods=(1e-6, 8000), burst_gap=1e-6)
_OLDER = Ranges(20e6, 6e6, amplitudes=(0.01, 10), cycles=50_000, burst_gap=200e-9)
_MODELS = {
    "33210A": _Model(replace(_OLDER, frequency=10e6, burst_frequency=3e6), ("AM", "FM", "PWM"), older=True),
    "33220A": _Model(_OLDER, ("AM", "FM", "PM", "FSK", "PWM"), older=True),
    **{
        model: _Model(replace(_NEWER, frequency=frequency), channels=1 + (model[4] in "02"))
        for frequency, models in (
            (20e6, "33509B 33510B 33511B 33512B"),
            (30e6, "33519B 33520B 33521A 33521B 33522A 33522B"),
            (80e6, "33611A 33612A"),
            (120e6, "33621A 33622A"),
        )
        for model in models.split()
    },
}


class Keysight33500(GeneratorInstrument):
    """One `channel` of a Keysight generator. Its identity tells which model it is, and so its ranges."""

    models = tuple(_MODELS)
    ranges = _NEWER

    frequency = control("frequency", "FREQ")
    amplitude = control("amplitude", "VOLT")
    output = control("output", "OUTP")
    burst = control("burst", "BURS:STAT")
    cycles = control("cycles", "BURS:NCYC")
    period = control("period", "BURS:INT:PER")
    load = control("load", "OUTP:LOAD")
    amplitude_unit = control("amplitude_unit", "VOLT:UNIT")

    def __init__(self, link: Link, *, name: str, max_amplitude: float = 10.0, channel: int = 1) -> None:
        super().__init__(link, name=name, max_amplitude=max_amplitude)
        self._channel = whole("channel", channel, 1, 2)
        self._model: _Model | None = None
        for walk in self.walk_signals():
            walk.item.command = self._on_channel(walk.item.command)

    def _on_channel(self, command: str) -> str:
        """A command with no channel is for the first. The older models know no other form."""
        if self._channel == 1:
            return command
        return re.sub("^(OUTP|TRIG)", r"\g<1>2", command) if command[:4] in ("OUTP", "TRIG") else f"SOUR2:{command}"

    def _identity(self) -> str:
        identity = super()._identity()
        self._model = next((model for name, model in _MODELS.items() if name in identity.upper()), None)
        if self._model:
            self._use(self._model.ranges)
        return identity

    def _set_up(self) -> None:
        self.identity = self._identity()
        if self._model is None:
            raise InstrumentError(f'"{self.identity}" answers here, which this driver does not work.')
        if self._channel > self._model.channels:
            raise InstrumentError(f'"{self.identity}" has one channel. Remove the option channel.')
        super()._set_up()

    def _plain_sine(self) -> None:
        # Never APPLy, which switches the output on and leaves burst mode.
        assert self._model is not None
        newer, two = not self._model.older, self._model.channels == 2
        own = [
            *["TRAC OFF", "FREQ:COUP OFF", "VOLT:COUP OFF", "COMB:FEED NONE"] * two,
            *["VOLT:LIM:STAT OFF"] * newer,  # The load cannot be changed while they are on.
            *(f"{mode}:STAT OFF" for mode in ("BURS", "SWE", *self._model.modulations)),
            *["FREQ:MODE CW", "PHAS 0", "OUTP:MODE NORM", "OUTP:SYNC:MODE NORM", "OUTP:SYNC:POL NORM", "TRIG:DEL 0"]
            * newer,
            *("FUNC SIN", "VOLT:OFFS 0", "VOLT:RANG:AUTO ON", "OUTP:POL NORM"),
            *("BURS:MODE TRIG", "BURS:PHAS 0", "TRIG:SOUR IMM"),
        ]
        self.link.write("*CLS")
        self._insist(*map(self._on_channel, own), "OUTP:SYNC ON", *[f"OUTP:SYNC:SOUR CH{self._channel}"] * two)

    def _limit(self, volts: float) -> None:
        if self._model and not self._model.older:
            limits = f"VOLT:LIM:HIGH {volts:g}", f"VOLT:LIM:LOW {-volts:g}", "VOLT:LIM:STAT ON"
            self._insist(*map(self._on_channel, limits))


DRIVER = Keysight33500
