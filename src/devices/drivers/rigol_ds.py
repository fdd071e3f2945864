"""Rigol oscilloscopes of the DS1000Z, MSO5000, DHO800, DHO900 and DHO1000 series."""

import re
from dataclasses import replace

import numpy as np

from ..oscilloscope import DigitiserInstrument, numbered_channels, steps
from ..roles import Acquisition
from ..sweeps import Codes, Preamble

_KNOWN = re.compile(r"(DS|MSO)1\d{3}Z|MSO5\d{3}|DHO([89]|1\d)\d\d")
_WITH_EXT = re.compile(r"DS1\d\d2Z-E|DHO8\d2|DHO1\d{3}")
_PIECE = 250_000  # The most bytes that a DS1000Z sends at once.
_WORD_RAIL = 32_000  # Just past the screen's edge.
_TRIES = 5


class RigolDS(DigitiserInstrument):
    """A Rigol oscilloscope. A single sweep does not finish its own average, so sonocal averages."""

    models = ("DS1", "MSO1", "MSO5", "DHO")
    scales = steps(1e-3, 10)
    probe_factors = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
    fastest = 4e-9
    arming_time = 0.5

    def inputs(self) -> tuple[int | str, ...]:
        return (*numbered_channels(self.model), *["EXT"] * bool(not self.model or _WITH_EXT.match(self.model)))

    def problem(self) -> str:
        if self.model and not _KNOWN.match(self.model):
            return f"The {self.model} is not of a series that this driver works: DS1000Z, MSO5000 or DHO800 to 1000."
        return super().problem()

    def set_up(self) -> None:
        self._depth = 0
        self._zeros: dict[int, int] = {}
        self._word = self._is_dho  # Only their converters have more than 8 bits.
        self.link.write("*CLS")
        for command, value in ((":TIM:MODE", "MAIN"), (":TIM:DEL:ENAB", "OFF"), (":ACQ:TYPE", "NORM")):
            self.ensure(command, value)
        if not self._is_ds1000z:
            self.ensure(":TIM:HREF:MODE", "CENT")
        # With every channel on, its sample rate and its memory depths are always the same.
        plain: dict[str, float | str] = {
            "DISP": "ON",
            "UNIT": "VOLT",
            "COUP": "DC",
            "BWL": "OFF",
            "INV": "OFF",
            "OFFS": 0,
            "TCAL": 0,
        }
        if self._is_dho:
            plain["POS"] = 0  # A bias, which it adds to the data.
            self.ensure(":TIM:MAIN:SCAL", 1e-6)  # On a slow timebase it refuses TCAL, even of 0.
        for n in self.channels:
            self.ensure(f":CHAN{n}:PROB", self.probe(n), watch=n)
            for setting, plainly in plain.items():
                self.ensure(f":CHAN{n}:{setting}", plainly)
        self.scale_the_trigger()
        source = "EXT" if self.trigger_channel == "EXT" else f"CHAN{self.trigger_channel}"
        for command, value in (("MODE", "EDGE"), ("COUP", "DC"), ("EDGE:SOUR", source), ("EDGE:SLOP", "POS")):
            self.ensure(f":TRIG:{command}", value)
        self.ensure(":TRIG:EDGE:LEV", self.trigger_level, within=self.trigger_level / 10)

    def set_window(self, acquisition: Acquisition) -> None:
        least = 12_000 // len(self.channels) if self._is_ds1000z else 10_000
        depth = self.depth_for(acquisition, [least * 10**n for n in range(4)], 2.5 if self._is_dho else 1)
        if depth != self._depth:
            self.send(":TRIG:SWE AUTO", ":RUN")  # It takes a memory depth only while it runs.
            self.ensure(":ACQ:MDEP", depth)
            self.send(":STOP")
            self._depth = depth
        timebase, middle = self.screen_for(acquisition, 12 if self._is_ds1000z else 10)
        self.ensure(":TIM:MAIN:SCAL", timebase)
        self.ensure(":TIM:MAIN:OFFS", middle, within=timebase / 25)

    def set_scale(self, channel: int, scale: float) -> None:
        self.ensure(f":CHAN{channel}:SCAL", scale)

    def arm(self) -> None:
        self.link.write(":SING")
        self.link.write("*WAI")

    def has_finished(self) -> bool:
        return self.link.query(":TRIG:STAT?").strip() == "STOP"

    def disarm(self) -> None:
        self.link.write(":STOP")

    def preamble(self, channel: int) -> Preamble:
        self._select(channel)
        self.link.write(":WAV:STAR 1")
        reply = self.link.query(":WAV:PRE?")
        fields = [self._parse_number(":WAV:PRE?", field) for field in reply.split(",")]
        if len(fields) != 10 or fields[:2] != [self._word, 2]:
            raise self.link.garbled(":WAV:PRE?", reply)
        # Some firmware gives the screen's points here, not the memory's. Its y origin is in codes, not in volts.
        *_, dt, t0, first, scale, origin, reference = fields
        self._zeros[channel] = zero = round(origin + reference)
        rail = min(zero, 65_535 - zero, _WORD_RAIL) if self._word else min(zero, 255 - zero)
        return Preamble(self._depth, t0 - first * dt, dt, scale, 0.0, max(rail, 1))

    def codes(self, channel: int, first: int, count: int) -> Codes:
        self._select(channel)
        most = _PIECE // (1 + self._word)
        data = b"".join(self._piece(first + done, min(most, count - done)) for done in range(0, count, most))
        return np.frombuffer(data, "<u2" if self._word else "u1").astype(np.int32) - self._zeros[channel]

    @property
    def _is_ds1000z(self) -> bool:
        return self.model.startswith(("DS1", "MSO1"))

    @property
    def _is_dho(self) -> bool:
        return self.model.startswith("DHO")

    def _identity(self) -> str:
        identity = super()._identity()
        if "DHO" in identity.upper() and self.link.address.upper().startswith("USB"):
            # A device clear can leave it deaf until it is switched off and on.
            self.link.framing = replace(self.link.framing, clears=False)
        return identity

    def _select(self, channel: int) -> None:
        for setting in (f"SOUR CHAN{channel}", "MODE RAW", f"FORM {'WORD' if self._word else 'BYTE'}"):
            self.link.write(f":WAV:{setting}")

    def _piece(self, first: int, count: int) -> bytes:
        # The start goes last, and by way of 1, so that it is never past the stop.
        for setting in ("STAR 1", f"STOP {first + count}", f"STAR {first + 1}"):
            self.link.write(f":WAV:{setting}")
        for _ in range(_TRIES):
            if data := self.link.query_block(":WAV:DATA?"):  # A read that comes too soon gets an empty block.
                break
            self.link.clock.sleep(0.1)
        if len(data) != count * (1 + self._word):
            raise self.link.garbled(":WAV:DATA?", f"{len(data)} bytes")
        return data


DRIVER = RigolDS
