"""PicoScope 5000 A, B and D oscilloscopes, through Pico's ps5000a library."""

import math
from typing import Any

import numpy as np

from ...errors import InstrumentError, LimitError
from ...units import show
from ..link import Framing, Link
from ..oscilloscope import DIVISIONS_UP, DigitiserInstrument, steps
from ..ps5000a import Ps5000a
from ..roles import Acquisition, Trace
from ..sweeps import Preamble, SweepMean

_RANGES = steps(0.01, 20)  # In volts either way, by their index in the library.
_RESOLUTIONS = (8, 12, 14, 15, 16)  # Likewise.
_EXT, _EXT_RANGE, _EXT_TOP = 4, 5.0, 32767
_DC, _RISING, _FULL_BANDWIDTH = 1, 2, 0
_VARIANT, _SERIAL = 3, 4
_RAIL = 127 * 256
_LONGEST_DELAY = 8_388_607  # In samples.
_BATCH = 1_000_000  # The most samples of a channel that are kept in its memory at once.
_USB_POWER = "On USB power alone, it may have only channels 1 and 2."
_STATUSES = {
    14: "It cannot sample so fast with so many channels at this resolution.",
    16: f"It has no such channel. {_USB_POWER}",
    282: _USB_POWER,
    289: "At 15 bits it has two channels, a trigger's included, and at 16 bits one.",
    290: _USB_POWER,
}


class PicoScope5000(DigitiserInstrument):
    """A PicoScope 5000, whose channels A to D are 1 to 4. Its address is its serial number, or "any".

    Its option `resolution` is in bits. sonocal averages, and applies the probe factors.
    """

    framing = Framing(native=Ps5000a)
    models = ("PICOSCOPE 5",)
    scales = tuple(volts / DIVISIONS_UP for volts in _RANGES)

    def __init__(self, link: Link, *, name: str, resolution: int = 12, **kwargs: Any) -> None:
        super().__init__(link, name=name, **kwargs)
        if resolution not in _RESOLUTIONS:
            raise LimitError(f"{name}: resolution is 8, 12, 14, 15 or 16 bits, not {resolution!r}.")
        if self.trigger_channel == "EXT" and self.trigger_level >= _EXT_RANGE:
            raise LimitError(f"{name}: on its EXT input, trigger_level is below {show(_EXT_RANGE, 'V')}.")
        self._bits = resolution
        self.fastest = {8: 4e-9, 16: 16e-9}.get(resolution, 8e-9)
        self._ranges: dict[int, float] = {}  # At the socket.
        self._block = ""

    def inputs(self) -> tuple[int | str, ...]:
        return (1, 2, "EXT") if self.model.startswith("PICOSCOPE 52") else (1, 2, 3, 4, "EXT")

    def set_up(self) -> None:
        self._call("Stop")
        self._enabled: dict[int, float] | None = None
        self._enable({})  # It opens with every channel on, which the higher resolutions do not allow.
        self._call("SetDeviceResolution", _RESOLUTIONS.index(self._bits))
        self._top = self._call("MaximumValue")[0]
        self.scale_the_trigger()

    def set_window(self, acquisition: Acquisition) -> None:
        """Do nothing: the window is given as each block is run."""

    def set_scale(self, channel: int, scale: float) -> None:
        self._ranges[channel] = min(_RANGES, key=lambda volts: abs(volts - DIVISIONS_UP * scale / self.probe(channel)))

    def arm(self) -> None:
        self._call(self._block)

    def has_finished(self) -> bool:
        return bool(self._call("IsReady")[0])

    def disarm(self) -> None:
        self._call("Stop")

    def capture(self, acquisition: Acquisition) -> dict[int, Trace]:
        self._enable({n: self._ranges[n] for n in self.channels if n in (*acquisition.ranges, self.trigger_channel)})
        points = self.points_for(acquisition.points)
        timebase, dt = self._timebase(acquisition.duration / points)
        samples = points * max(math.ceil(acquisition.duration / (points * dt) - 1e-6), 1)
        first = math.floor(acquisition.start / dt + 1e-6)
        if not -samples <= first <= _LONGEST_DELAY:
            raise InstrumentError(f"it cannot begin so short a record {show(acquisition.start, 's')} from the trigger.")
        self._set_trigger(max(first, 0))
        self._block = f"RunBlock {max(-first, 0)} {samples - max(-first, 0)} {timebase}"
        means: dict[int, SweepMean] = {}
        most = max(_BATCH // samples, 1)
        for done in range(0, acquisition.averages, most):
            segments = min(most, acquisition.averages - done)
            self._call("MemorySegments", segments)
            self._call("SetNoOfCaptures", segments)
            if not math.isclose(found := self._call("GetTimebase2", timebase, samples)[0] * 1e-9, dt, rel_tol=1e-6):
                raise InstrumentError(f"its timebase {timebase} samples every {show(found, 's')}, not {show(dt, 's')}.")
            self.acquire(abs(acquisition.start) + samples * dt, segments)
            for n, sweeps in self._fetch(list(acquisition.ranges), samples, segments).items():
                sweep = Preamble(samples, first * dt, dt, self._ranges[n] * self.probe(n) / self._top, 0.0, _RAIL)
                mean = means.setdefault(n, SweepMean(sweep, acquisition, points))
                for codes in sweeps:
                    mean.add(codes)
        return {n: mean.trace() for n, mean in means.items()}

    def _identity(self) -> str:
        variant, serial = (",".join(self._reply("GetUnitInfo", line)) for line in (_VARIANT, _SERIAL))
        return f"Pico Technology,PicoScope {variant},{serial}"

    def _reply(self, name: str, *arguments: int) -> list[str]:
        line = " ".join(map(str, (name, *arguments)))
        status, *given = self.link.query(line).split(",")
        if code := int(self._parse_number(line, status)):
            raise InstrumentError(f"{line} failed with status {code}. {_STATUSES.get(code, '')}".strip())
        return given

    def _call(self, name: str, *arguments: int) -> list[float]:
        return [self._parse_number(name, word) for word in self._reply(name, *arguments)]

    def _enable(self, ranges: dict[int, float]) -> None:
        """Turn on only those channels, since fewer channels sample faster."""
        if ranges == self._enabled:
            return
        for n in self.channels:
            if n not in ranges:  # On USB power, it refuses even to turn channel 3 or 4 off.
                self.link.query(f"SetChannel {n - 1} 0 {_DC} {len(_RANGES) - 1} 0")
        for n, volts in ranges.items():
            self._call("SetChannel", n - 1, 1, _DC, _RANGES.index(volts), 0)
            self._call("SetBandwidthFilter", n - 1, _FULL_BANDWIDTH)
        self._enabled = ranges

    def _timebase(self, wanted: float) -> tuple[int, float]:
        """Give the slowest timebase that samples at least so often, or else the fastest, and its interval."""
        sharing = max(len(self._enabled or ()) - 1, 0).bit_length()  # 0, 1 or 2 halvings of the rate.
        fastest = {8: sharing, 12: sharing + 1, 16: 4}.get(self._bits, 3)
        counted, unit = (3, 16e-9) if self._bits in (12, 16) else (2, 8e-9)
        if (units := math.floor(wanted / unit + 1e-9)) >= 1:
            return counted + units, units * unit
        timebase = max(math.floor(math.log2(wanted * 1e9) + 1e-9), fastest)
        return timebase, 2**timebase * 1e-9

    def _set_trigger(self, delay: int) -> None:
        if isinstance(n := self.trigger_channel, int):
            source, threshold = n - 1, self.trigger_level / self.probe(n) / self._ranges[n] * self._top
            if threshold >= self._top:
                raise InstrumentError(f"the range of channel {n} does not reach trigger_level.")
        else:
            source, threshold = _EXT, self.trigger_level / _EXT_RANGE * _EXT_TOP
        # Any time but 0 at the end would have it trigger by itself.
        self._call("SetSimpleTrigger", 1, source, round(threshold), _RISING, delay, 0)

    def _fetch(self, channels: list[int], samples: int, segments: int) -> dict[int, Any]:
        """Give each channel's sweeps, a row for each segment."""
        for n in channels:
            self._call("SetDataBuffer", n - 1, samples, segments)
        count, *overflows = self._call("GetValuesBulk", samples, segments)
        if count != samples or len(overflows) != segments:
            raise InstrumentError(f"it gave {count:g} points of a sweep, not {samples}.")
        sweeps = {}
        for n in channels:
            if len(data := self.link.query_block(f"Buffer {n - 1}")) != 2 * samples * segments:
                raise self.link.garbled(f"Buffer {n - 1}", f"{len(data)} bytes")
            sweeps[n] = np.frombuffer(data, "<i2").reshape(segments, samples).astype(np.int32)
            for codes, overflow in zip(sweeps[n], overflows, strict=True):
                if int(overflow) >> (n - 1) & 1:  # Its input can overload with no code at the rail.
                    worst = np.abs(codes) == np.abs(codes).max()
                    codes[worst] = np.where(codes[worst] < 0, -_RAIL, _RAIL)
        self._call("Stop")
        return sweeps


DRIVER = PicoScope5000
