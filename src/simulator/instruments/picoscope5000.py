"""A virtual PicoScope 5000. It answers the lines in which the driver's link carries the library's calls."""

from typing import Any

import numpy as np

from ...schema.equipment import Oscilloscope
from ..world import World
from .oscilloscope import VirtualOscilloscope, block, ladder
from .virtual import MARK, CommandError

_RANGES = ladder(0.01, 20)
_BITS = (8, 12, 14, 15, 16)
_MEMORY = 64_000_000
_LONGEST_DELAY = 8_388_607
_INVALID_PARAMETER, _INVALID_TIMEBASE, _INVALID_CHANNEL, _TOO_MANY_SAMPLES, _NO_SAMPLES = 13, 14, 16, 29, 37
_TOO_MANY_CHANNELS = 289


class VirtualPicoScope5000(VirtualOscilloscope):
    """A virtual PicoScope 5444D, or the 5000 that the profile names.

    It starts as it is opened: at 8 bits, with every channel on, and ready to sweep with no trigger. The more channels
    and bits, the slower its fastest timebase.
    """

    usual_model = "5444D"
    model_pattern = r"5[24]4[234][ABD]"
    jitters = True

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self.values |= {"bits": 8, "segments": 1, "captures": 1, "delay": 0, "trigger_mode": "AUTO", "level": 0.0}
        self.values |= {f"scale{n}": 5 / 4 for n in self.channels}
        self.adjustable |= {f"{key}{n}" for key in ("coupling", "offset", "limited") for n in self.channels}
        self.adjustable |= {"trigger", "trigger_mode", "slope", "level"}
        self._block: tuple[float, float, int] | None = None  # Its start, its interval and its length.
        self._ready = False
        self._buffers: dict[int, Any] = {}
        self._calls: dict[str, Any] = {
            "GetUnitInfo": lambda line: [{3: self.model, 4: f"{described.serial or 0},{MARK}"}[line]],
            "SetDeviceResolution": self._set_resolution,
            "MaximumValue": lambda: [self._top],
            "SetChannel": self._set_channel,
            "SetBandwidthFilter": lambda channel, limited: self._set(**{f"limited{self._number(channel)}": limited}),
            "SetSimpleTrigger": self._set_trigger,
            "MemorySegments": lambda segments: self._set(segments=segments) or [_MEMORY // segments],
            "SetNoOfCaptures": lambda captures: self._set(captures=captures),
            "GetTimebase2": lambda timebase, samples: [float(np.float32(1e9 * self._interval(timebase, samples)))],
            "RunBlock": self._run,
            "IsReady": self._is_ready,
            "SetDataBuffer": self._set_buffer,
            "GetValuesBulk": self._get_values,
            "Stop": self._stop,
        }

    def channel_count(self) -> int:
        return int(self.model[1])

    def answer(self, line: str) -> str | bytes:
        name, *words = line.split()
        try:
            if name == "Buffer":
                return block(self._buffers[int(words[0]) + 1].tobytes(), 9)
            return ",".join(map(str, [0, *(self._calls[name](*map(int, words)) or [])]))
        except CommandError as error:
            return str(error.args[0])
        except (LookupError, TypeError, ValueError, ArithmeticError):
            return str(_INVALID_PARAMETER)

    @property
    def _top(self) -> int:
        return 32512 if self.values["bits"] == 8 else 32767

    def _set(self, **values: Any) -> Any:
        self.values |= values

    def _number(self, channel: int) -> int:
        if channel + 1 not in self.channels:
            raise CommandError(_INVALID_CHANNEL)
        return channel + 1

    def _enabled(self) -> int:
        return sum(self.values[f"shown{n}"] for n in self.channels)

    def _allow(self, bits: int, channels: int) -> None:
        if channels > {15: 2, 16: 1}.get(bits, 4):
            raise CommandError(_TOO_MANY_CHANNELS)

    def _set_resolution(self, index: int) -> None:
        self._allow(_BITS[index], self._enabled())
        self._set(bits=_BITS[index])

    def _set_channel(self, channel: int, enabled: int, coupling: int, index: int, offset: int) -> None:
        n = self._number(channel)
        self._allow(self.values["bits"], self._enabled() - self.values[f"shown{n}"] + enabled)
        given = {"shown": enabled, "coupling": ("AC", "DC")[coupling], "scale": _RANGES[index] / 4, "offset": offset}
        self.values |= {f"{key}{n}": value for key, value in given.items()}

    def _set_trigger(self, enable: int, source: int, threshold: int, direction: int, delay: int, auto: int) -> None:
        n = "EXT" if source == 4 else self._number(source)
        if delay > _LONGEST_DELAY or not self.values.get(f"shown{n}", 1):
            raise CommandError(_INVALID_PARAMETER)
        level = threshold / 32767 * 5 if n == "EXT" else threshold / self._top * 4 * self.values[f"scale{n}"]
        self._set(trigger=n, level=level, slope="RISING" if direction == 2 else "FALLING", delay=delay)
        self._set(trigger_mode="AUTO" if auto or not enable else "NORM")

    def _interval(self, timebase: int, samples: int) -> float:
        bits, sharing = self.values["bits"], (0, 0, 1, 2, 2)[self._enabled()]
        if timebase < {8: sharing, 12: 1 + sharing, 14: 3, 15: 3, 16: 4}[bits]:
            raise CommandError(_INVALID_TIMEBASE)
        if samples * self.values["segments"] * 2**sharing > _MEMORY:
            raise CommandError(_TOO_MANY_SAMPLES)
        if bits in (12, 16):
            return 2.0 ** (timebase - 1) / 500e6 if timebase < 4 else (timebase - 3) / 62.5e6
        return 2.0**timebase / 1e9 if timebase < 3 else (timebase - 2) / 125e6

    def _run(self, before: int, after: int, timebase: int) -> None:
        dt = self._interval(timebase, before + after)
        if self.values["captures"] > self.values["segments"]:
            raise CommandError(_INVALID_PARAMETER)
        self._block, self._ready, self._buffers = ((self.values["delay"] - before) * dt, dt, before + after), False, {}

    def _is_ready(self) -> list[int]:
        if self._block and not self._ready:
            self._ready = self.acquire(self._block[1] * self._block[2])
        return [int(self._ready)]

    def _stop(self) -> None:
        self._block = self._block if self._ready else None

    def _set_buffer(self, channel: int, samples: int, segments: int) -> None:
        self._buffers[self._number(channel)] = np.zeros((segments, samples), "<i2")

    def _get_values(self, samples: int, segments: int) -> list[int]:
        if not (self._block and self._ready) or segments > self.values["captures"]:
            raise CommandError(_NO_SAMPLES)
        (t0, dt, held), step = self._block, 2 ** (16 - self.values["bits"])
        count, rail, overflows = min(samples, held), self._top // step, []
        for segment in range(segments):
            if segment:
                self.acquire(dt * held)
            overflows.append(0)
            for n, buffer in self._buffers.items():
                codes = self.digitise(n, t0, dt, count, self._top / step / 4, rail)
                buffer[segment, :count] = codes * step
                overflows[-1] |= int(np.abs(codes).max() >= rail) << (n - 1)
        self.world.clock.charge(self.world.timing.trace * len(self._buffers))
        return [count, *overflows]


VIRTUAL = VirtualPicoScope5000
