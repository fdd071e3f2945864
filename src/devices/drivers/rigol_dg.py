"""Rigol DG1000Z generators."""

from dataclasses import replace

from ..axis import whole
from ..generator import GeneratorInstrument, Ranges, control
from ..link import Link

_FREQUENCIES = {"DG1022Z": 25e6, "DG1032Z": 30e6, "DG1062Z": 60e6}
_DIGITS = 7  # Of its replies. With more, it would play a frequency that cannot be read back.
_PLAIN_SINE = (
    ":COUP OFF",
    ":SOUR1:TRACK OFF",
    ":OUTP{}:VOLL:STAT OFF",
    ":SOUR{}:BURS OFF",
    ":SOUR{}:MOD OFF",
    ":SOUR{}:SWE:STAT OFF",
    ":SOUR{}:FUNC SIN",
    ":SOUR{}:HARM OFF",
    ":SOUR{}:SUM OFF",
    ":SOUR{}:VOLT:OFFS 0",
    ":SOUR{}:PHAS 0",
    ":OUTP{}:POL NORM",
    ":OUTP{}:MODE NORM",
    ":OUTP{}:SYNC ON",
    ":OUTP{}:SYNC:POL POS",
    ":OUTP{}:SYNC:DEL 0",
    ":SOUR{}:BURS:MODE TRIG",
    ":SOUR{}:BURS:TRIG:SOUR INT",
    ":SOUR{}:BURS:TRIG:TRIGO POS",
    ":SOUR{}:BURS:PHAS 0",
    ":SOUR{}:BURS:TDEL 0",
    ":SOUR{}:BURS:IDLE FPT",  # Between bursts it holds the sine's first point. TOP or BOTTOM would be DC.
)


class RigolDG(GeneratorInstrument):
    """One `channel` of a DG1000Z generator."""

    models = tuple(_FREQUENCIES)
    ranges = Ranges(60e6, cycles=500_000, burst_gap=2e-6)

    frequency = control("frequency", ":SOUR{}:FREQ", digits=_DIGITS, rounding=1e-6)
    amplitude = control("amplitude", ":SOUR{}:VOLT")
    output = control("output", ":OUTP{}")
    burst = control("burst", ":SOUR{}:BURS")
    cycles = control("cycles", ":SOUR{}:BURS:NCYC")
    period = control("period", ":SOUR{}:BURS:INT:PER", digits=_DIGITS)
    load = control("load", ":OUTP{}:IMP")
    amplitude_unit = control("amplitude_unit", ":SOUR{}:VOLT:UNIT")

    def __init__(self, link: Link, *, name: str, max_amplitude: float = 10.0, channel: int = 1) -> None:
        super().__init__(link, name=name, max_amplitude=max_amplitude)
        self._channel = whole("channel", channel, 1, 2)
        for walk in self.walk_signals():
            walk.item.command = walk.item.command.format(channel)

    def _identity(self) -> str:
        identity = super()._identity()
        for model, frequency in _FREQUENCIES.items():
            if model in identity:
                self._use(replace(self.ranges, frequency=frequency))
        return identity

    def _plain_sine(self) -> None:
        self.link.write("*CLS")
        self._insist(*(command.format(self._channel) for command in _PLAIN_SINE))

    def _limit(self, volts: float) -> None:
        limits = f":OUTP{self._channel}:VOLL"
        self._insist(f"{limits}:HIGH {volts:g}", f"{limits}:LOW {-volts:g}", f"{limits}:STAT ON")


DRIVER = RigolDG
