"""Siglent SDS oscilloscopes, in both of their dialects."""

import re
import struct

import numpy as np

from ..oscilloscope import DigitiserInstrument, numbered_channels, steps
from ..roles import Acquisition
from ..sweeps import Codes, Preamble

_OLDER = re.compile(r"SDS[12]\d{3}X-[EU]")
_NEWER = re.compile(r"SDS(2\d{3}X ?(PLUS|\+)|5\d{3}X|(8|[12]\d)\d\dX[ -]?HD)")
_WITHOUT_EXT = re.compile(r"SDS1\d\d4X-[EU]|SDS8")
_PREFIXES = {"": 1.0, "G": 1e9, "M": 1e6, "k": 1e3, "K": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_WITH_UNIT = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)([GMkKmunp]?)(?:Sa/s|pts|[sSV])")
_OLDER_DEPTHS = {7_000: "7K", 70_000: "70K", 700_000: "700K", 7_000_000: "7M"}
_NEWER_DEPTHS = {10_000: "10k", 100_000: "100k", 1_000_000: "1M", 10_000_000: "10M"}
_SDS5000X_DEPTHS = {125_000: "125k", 1_250_000: "1.25M", 12_500_000: "12.5M"}
_WORDS_PER_DIVISION = 30 * 256
_STATED_FOR_THOSE = (0, 30, 30 * 16)  # What a descriptor may say of those: nothing, or the codes of 8 or 12 bits.
_WORD_RAIL = 32_000  # Just past the screen's edge.
_PAGE = 500_000  # In points.
_DESCRIPTOR = 346  # In bytes.


class SiglentSDS(DigitiserInstrument):
    """A Siglent SDS oscilloscope: an X-E or X-U in the older dialect, or an X Plus, X HD or SDS5000X in the newer.

    Neither dialect has an error queue that can be relied on, so settings are read back. sonocal averages.
    """

    models = ("SDS",)
    scales = steps(1e-3, 10)
    probe_factors = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
    fastest = 2e-9
    arming_time = 0.5

    def inputs(self) -> tuple[int | str, ...]:
        return (*numbered_channels(self.model), *["EXT"] * (not _WITHOUT_EXT.match(self.model)))

    def problem(self) -> str:
        if self.model and not (self._older or _NEWER.match(self.model)):
            series = "X-E, X-U, SDS2000X Plus, SDS5000X, or SDS800X, 1000X or 2000X HD"
            return f"The {self.model} is not of a series that this driver works: {series}."
        return super().problem()

    def set_up(self) -> None:
        self._depth = ""
        # The external input divided by five takes a level of up to 3 V.
        source = "EX5" if self.trigger_channel == "EXT" else f"C{self.trigger_channel}"
        (self._set_up_older if self._older else self._set_up_newer)(source)

    def set_window(self, acquisition: Acquisition) -> None:
        depths = _OLDER_DEPTHS if self._older else _SDS5000X_DEPTHS if "SDS5" in self.model else _NEWER_DEPTHS
        if (depth := depths[self.depth_for(acquisition, list(depths))]) != self._depth:
            self.send(self._either("TRMD AUTO", ":TRIG:MODE AUTO"))  # It takes a memory depth only while it runs.
            self.ensure(self._either("MSIZ", ":ACQ:MDEP"), depth)
            self.disarm()
            self._depth = depth
        # It gives its delay to three digits only.
        timebase, middle = self.screen_for(acquisition, 14 if self._older else 10, digits=3)
        unit = self._either("S", "")
        self.ensure(self._either("TDIV", ":TIM:SCAL"), timebase, sent=f"{timebase:.2E}{unit}")
        self.ensure(self._either("TRDL", ":TIM:DEL"), middle, sent=f"{middle:.2E}{unit}", within=timebase / 25)

    def set_scale(self, channel: int, scale: float) -> None:
        command = self._either(f"C{channel}:VDIV", f":CHAN{channel}:SCAL")
        self.ensure(command, scale, sent=f"{scale:.2E}{self._either('V', '')}")

    def arm(self) -> None:
        self.link.write(self._either("TRMD SINGLE", ":TRIG:MODE SING"))

    def has_finished(self) -> bool:
        return self.link.query(self._either("SAST?", ":TRIG:STAT?")).strip() == "Stop"

    def disarm(self) -> None:
        self.link.write(self._either("STOP", ":TRIG:STOP"))

    def preamble(self, channel: int) -> Preamble:
        if self._older:
            asked = (f"SANU? C{channel}", "SARA?", "TDIV?", "TRDL?", f"C{channel}:VDIV?", f"C{channel}:OFST?")
            length, rate, timebase, middle, scale, offset = map(self.query_number, asked)
            return Preamble(round(length), middle - 7 * timebase, 1 / rate if rate else 0, scale / 25, -offset, 127)
        self.link.write(f":WAV:SOUR C{channel}")
        described = self._block(":WAV:PRE?", _DESCRIPTOR, line_ends=1)
        if not described.startswith(b"WAVEDESC") or struct.unpack_from("<2h", described, 32) != (1, 0):
            raise self.link.garbled(":WAV:PRE?", "a descriptor that is not of words with the low byte first")
        # Its floats have 32 bits, so they are rounded to what was meant.
        scale, offset, words, dt, probe = (
            float(f"{struct.unpack_from('<f', described, at)[0]:.6g}") for at in (156, 160, 164, 176, 328)
        )
        if words in _STATED_FOR_THOSE:
            words = _WORDS_PER_DIVISION
        elif not 4096 <= words <= 8192:  # Otherwise eight divisions would not fill half of a word, or not fit one.
            raise self.link.garbled(":WAV:PRE?", f"a descriptor with {words:g} codes in a division")
        t0 = struct.unpack_from("<d", described, 180)[0] - 5 * self.query_number(":TIM:SCAL?")
        length = round(self.query_number(":ACQ:POIN?"))
        return Preamble(length, t0, dt, scale * probe / words, -offset * probe, _WORD_RAIL)

    def codes(self, channel: int, first: int, count: int) -> Codes:
        pages = [(first + done, min(_PAGE, count - done)) for done in range(0, count, _PAGE)]
        return np.concatenate([self._page(channel, *page) for page in pages])

    @property
    def _older(self) -> bool:
        return bool(_OLDER.match(self.model))

    def _either(self, older: str, newer: str) -> str:
        return older if self._older else newer

    def _errors(self) -> list[str]:
        return []

    def _parse_number(self, command: str, reply: str) -> float:
        if found := _WITH_UNIT.fullmatch(reply.strip()):  # Some firmware gives a unit even with its headers off.
            return super()._parse_number(command, found[1]) * _PREFIXES[found[2]]
        return super()._parse_number(command, reply)

    def _set_up_older(self, source: str) -> None:
        self.ensure("CHDR", "OFF")
        self._ensure_all("", {"XYDS": "OFF", "ACQW": "SAMPLING"})
        for n in self.channels:  # With every channel on, its sample rate and its memory depths are always the same.
            self.ensure(f"C{n}:ATTN", self.probe(n), watch=n)
            self._ensure_all(f"C{n}:", {"TRA": "ON", "UNIT": "V", "CPL": "D1M", "INVS": "OFF", "OFST": 0, "SKEW": 0})
        self.ensure("BWL", ",".join(f"C{n},OFF" for n in self.channels))
        self.scale_the_trigger()
        self._ensure_all("", {"TRSE": f"EDGE,SR,{source},HT,OFF", f"{source}:TRCP": "DC", f"{source}:TRSL": "POS"})
        self.ensure(f"{source}:TRLV", self.trigger_level, within=self.trigger_level / 10)

    def _set_up_newer(self, source: str) -> None:
        # Not every firmware has these, and one that lacks a command does not answer its query.
        self.send("CHDR OFF", ":TIM:REF DEL", ":TIM:REF:POS 50", ":ACQ:MMAN AUTO", ":WAV:BYT LSB")
        self._ensure_all(":", {"ACQ:MODE": "YT", "ACQ:TYPE": "NORM", "ACQ:SEQ": "OFF", "TIM:WIND": "OFF"})
        self._ensure_all(":WAV:", {"WIDT": "WORD", "INT": 1})
        for n in self.channels:
            self.ensure(f":CHAN{n}:PROB", self.probe(n), sent=f"VAL,{self.probe(n)}", watch=n)
            self._ensure_all(f":CHAN{n}:", {"SWIT": "ON", "UNIT": "V", "COUP": "DC", "IMP": "ONEM", "BWL": "FULL"})
            self._ensure_all(f":CHAN{n}:", {"INV": "OFF", "OFFS": 0, "SKEW": 0})
        self.scale_the_trigger()
        self._ensure_all(":TRIG:", {"TYPE": "EDGE", "EDGE:SOUR": source, "EDGE:COUP": "DC", "EDGE:SLOP": "RIS"})
        self.ensure(":TRIG:EDGE:LEV", self.trigger_level, within=self.trigger_level / 10)

    def _ensure_all(self, prefix: str, settings: dict[str, float | str]) -> None:
        for command, value in settings.items():
            self.ensure(prefix + command, value)

    def _page(self, channel: int, first: int, count: int) -> Codes:
        if self._older:
            self.link.write(f"WFSU SP,1,NP,{count},FP,{first}")
            return np.frombuffer(self._block(f"C{channel}:WF? DAT2", count), np.int8)
        self.send(f":WAV:SOUR C{channel}", f":WAV:STAR {first}", f":WAV:POIN {count}")
        return np.frombuffer(self._block(":WAV:DATA?", 2 * count, or_stated=count), "<i2")

    def _block(self, command: str, length: int, *, or_stated: int | None = None, line_ends: int = 2) -> bytes:
        """Read a block that has a prefix, such as "DAT2,". Some firmware states its length in samples, not in bytes."""
        self.link.write(command)
        head = b""
        while not head.endswith(b"#") and len(head) < 20:
            head += self.link.read_bytes(1, command)
        width = self.link.read_bytes(1, command)
        digits = self.link.read_bytes(int(width), command) if head.endswith(b"#") and width in b"123456789" else b""
        if not digits.isdigit() or int(digits) not in (length, or_stated):
            raise self.link.garbled(command, (head + width + digits).decode("latin-1"))
        data = self.link.read_bytes(length + line_ends, command)
        if data[length:] != b"\n" * line_ends:
            raise self.link.garbled(command, f"a block that is not {length} bytes long")
        return data[:length]


DRIVER = SiglentSDS
