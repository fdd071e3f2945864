"""Siglent SDG1000X, SDG2000X and SDG6000X generators.

They take lists of keys and values. One that they dislike is ignored or clamped in silence, so each is read back.
"""

import math
import re
from dataclasses import replace
from typing import Any

from ...errors import InstrumentError
from ..axis import whole
from ..generator import GeneratorInstrument, Ranges, control
from ..link import Link
from ..setting import Setting

_MODEL = re.compile(r"SDG[12](\d\d)2X")  # In these series the two digits are the highest frequency, in tens of MHz.
_UNIT = re.compile(r"(?<=[\d.])(HZ|V|S)$")
_OFF = ("MDWV STATE,OFF", "SWWV STATE,OFF", "BTWV STATE,OFF")
_PLAIN_SINE = (*_OFF, "BSWV WVTP,SINE", "BSWV OFST,0", "BSWV PHSE,0", "OUTP PLRT,NOR")
_NOT_ON_EVERY_MODEL = ("HARM HARMSTATE,OFF", "CMBN OFF", "NOISE_ADD STATE,OFF", "SYNC ON")  # A query could hang.
_PLAIN_BURST = ("BTWV GATE_NCYC,NCYC", "BTWV TRSR,INT", "BTWV TRMD,RISE", "BTWV STPS,0")
_CEILINGS = 1.0, 20.0


class SiglentSDG(GeneratorInstrument):
    """One `channel` of an SDG generator.

    Out of burst mode it neither takes nor tells `cycles` and `period`, so the driver holds them until it is entered.
    """

    models = ("SDG1", "SDG2", "SDG6")
    ranges = Ranges(500e6, periods=(1e-6, 1000), burst_gap=2e-6)

    frequency = control("frequency", "BSWV FRQ", digits=9, rounding=1e-8)
    amplitude = control("amplitude", "BSWV AMP")
    output = control("output", "OUTP")
    burst = control("burst", "BTWV STATE")
    cycles = control("cycles", "BTWV TIME")
    period = control("period", "BTWV PRD")
    load = control("load", "OUTP LOAD")
    amplitude_unit = control("amplitude_unit", "BSWV AMP")

    def __init__(self, link: Link, *, name: str, max_amplitude: float = 10.0, channel: int = 1) -> None:
        super().__init__(link, name=name, max_amplitude=max_amplitude)
        self._channel = f"C{whole('channel', channel, 1, 2)}"
        self._held: dict[Setting, Any] = {self.period: 0.01, self.cycles: 1}

    def _identity(self) -> str:
        identity = super()._identity()
        if found := _MODEL.search(identity):
            self._use(replace(self.ranges, frequency=1e7 * int(found[1])))
        return identity

    def _errors(self) -> list[str]:
        """Not every model is known to have an error queue, and no bad value gets into it."""
        return []

    def _write(self, command: str) -> None:
        self.link.write(f"{self._channel}:{command}")

    def _ask(self, command: str) -> str:
        """Give the value, without its unit, that a command such as "BSWV FRQ" sets."""
        header, _, key = command.partition(" ")
        question = f"{self._channel}:{header}?"
        reply = self.link.query(question).strip()
        if found := re.fullmatch(rf"{self._channel}:{header} ?(.+)", reply):
            fields = [field.strip() for field in found[1].split(",")]
            if not key or key in fields[:-1]:
                return _UNIT.sub("", fields[fields.index(key) + 1 if key else 0])
            if fields == ["STATE", "OFF"]:
                return ""
        raise self.link.garbled(question, reply)

    def _require(self, *commands: str) -> None:
        """Send commands that each set one key, and read every one back."""
        for command in commands:
            self._write(command)
        for command in commands:
            key, _, wanted = command.partition(",")
            if (read := self._ask(key)) != wanted and not (wanted == "0" and re.fullmatch(r"-?0\.?0*", read)):
                self.link.require_in_step(command)
                raise InstrumentError(f"{key} was set to {wanted}, but reads back as {read}.")

    def _plain_sine(self) -> None:
        self._write("OUTP LOAD,50")
        # The ceiling serves both channels, and may count the volts into an open circuit.
        ceiling = min(max(math.ceil(2 * self.amplitude.codec.high), _CEILINGS[0]), _CEILINGS[1])
        self._write(f"BSWV MAX_OUTPUT_AMP,{ceiling:g}")
        self.link.write("COUP TRACE,OFF,FCOUP,OFF,PCOUP,OFF,ACOUP,OFF")
        self._require(*_PLAIN_SINE)
        for command in _NOT_ON_EVERY_MODEL:
            self._write(command)

    def _write_off(self) -> None:
        self._write("OUTP OFF")

    def _write_setting(self, setting: Setting, value: Any) -> None:
        text = setting.codec.encode(value)
        if setting is self.output:
            self._write(f"OUTP {text}")
        elif setting is self.burst and value:
            self._enter_burst()
        elif setting is not self.amplitude_unit:
            if setting in self._held:
                self._held[setting] = value
            self._write(f"{setting.command},{text}")

    def _read_setting(self, setting: Setting) -> Any:
        if setting is self.amplitude_unit:
            return "VPP"  # AMP is peak to peak, whatever the display shows.
        text = self._ask(setting.command)
        if setting not in self._held:
            return math.inf if (setting, text) == (self.load, "HZ") else self._decode(setting, text)
        if text:
            self._held[setting] = self._decode(setting, text)
        return self._held[setting]

    def _enter_burst(self) -> None:
        if self.burst.fetch():
            return
        # It enters with whatever bursts it last played, and only then takes others.
        if was_on := self.output.fetch():
            self._switch_off()
        wanted = dict(self._held)
        self._require("BTWV STATE,ON", *_PLAIN_BURST)
        self._write("BTWV DLAY,0")  # It takes its least delay, which is some hundreds of nanoseconds.
        self._write("BTWV TIME,1")  # So that any period fits.
        for setting, value in wanted.items():
            setting.apply(value)
        if not self.period.codec.agrees(wanted[self.period], self.period.fetch()):
            raise InstrumentError(f"{wanted[self.cycles]} cycles do not fit its period. Its output is off.")
        if was_on:
            self.output.apply(True)


DRIVER = SiglentSDG
