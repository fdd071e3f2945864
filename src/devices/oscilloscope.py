"""The bases of oscilloscopes' drivers."""

import math
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..errors import InstrumentError, LimitError
from ..units import show
from .instrument import Instrument
from .link import Link
from .positionless import positionless
from .roles import Acquisition, Trace
from .sweeps import Codes, Preamble, SweepMean
from .worker import Status

DIVISIONS_UP = 4  # From the middle of the screen to its top, which is a range.
_POLL = 0.02
_MOST_AVERAGES = 65_536
_FIRST_WINDOW = 100e-6
_SWITCH = {"1": "ON", "0": "OFF"}


def steps(low: float, high: float, mantissas: Sequence[float] = (1, 2, 5)) -> list[float]:
    """Give a knob's steps from `low` to `high`."""
    return [step for e in range(-12, 10) for m in mantissas if low <= (step := float(f"{m}e{e}")) <= high]


def numbered_channels(model: str) -> tuple[int, ...]:
    """Give a model's channels where, as with most makers, only a number that ends in 4 has four: DS1054Z, TDS 2001C."""
    number = re.search(r"\d+", model)
    return (1, 2) if number and not number[0].endswith("4") else (1, 2, 3, 4)


@positionless
class OscilloscopeInstrument(Instrument):
    """The base of an oscilloscope's driver. It averages in software, and gives records of one length.

    A reading holds each selected channel's volts, half their peak-to-peak value, and whether they are clipped.

    A driver states its `scales`, and fills in `set_up`, `set_window`, `set_scale`, `arm`, `has_finished`, `disarm`,
    `preamble` and `codes`. All of those run on the link's worker.
    """

    scales: ClassVar[Sequence[float]]  # In volts a division, with no probe.
    probe_factors: ClassVar[Sequence[int]] = range(1, 1001)
    record_length: int = 2500  # Unless an acquisition asks for more.
    longest_record: ClassVar[int | None] = None  # None if `record_length` is all that it has.
    arming_time: ClassVar[float] = 0.0  # For so long after `arm`, it may still say that the last sweep has finished.
    subdivisions: ClassVar[int] = 256  # Of a sweep's code, in a trace's codes.
    wired: tuple[int, ...] = ()  # The channels that its bench uses.

    def __init__(
        self,
        link: Link,
        *,
        name: str,
        trigger_channel: int | str = 4,
        trigger_level: float = 1.0,
        finest_scale: float = 0.01,
        probes: Mapping[int, int] | None = None,
    ) -> None:
        super().__init__(link, name=name)
        self.trigger_channel, self.trigger_level = trigger_channel, trigger_level
        self._probes, self._finest = dict(probes or {}), finest_scale
        if problem := self._lacking({"trigger_channel": [trigger_channel], "probes": list(self._probes)}):
            raise LimitError(f"{name}: {problem}")
        if not all(probe in self.probe_factors for probe in self._probes.values()):
            factors = self.probe_factors
            allowed = f"from 1 to {factors[-1]}" if isinstance(factors, range) else f"one of {_listed(factors, 'or')}"
            raise LimitError(f"{name}: a probe factor is {allowed}.")
        if finest_scale > self.scales[-1]:
            raise LimitError(f"{name}: finest_scale is at most {show(self.scales[-1], 'V')}.")
        self.traces: dict[int, Trace] = {}
        self._acquisition = Acquisition({}, 0.0, _FIRST_WINDOW)
        self._selected: tuple[int, ...] = ()
        self._ensured: dict[str, float | str] = {}
        self._watched: dict[int, dict[str, float | str]] = {}
        self._taken = 0.0

    # What a driver fills in.

    def inputs(self) -> tuple[int | str, ...]:
        """Give its channels' numbers, and "EXT" if it has that trigger input. `model` is "" until it is identified."""
        return (1, 2, 3, 4, "EXT")

    def set_up(self) -> None:
        """Undo whatever was done at the front panel, set each channel's probe factor, and set the trigger."""
        raise NotImplementedError

    def set_window(self, acquisition: Acquisition) -> None:
        """Make a sweep hold the window, and `points_for(acquisition.points)` samples from the window's start."""
        raise NotImplementedError

    def set_scale(self, channel: int, scale: float) -> None:
        """Set a channel's volts a division, probe factor included."""
        raise NotImplementedError

    def arm(self) -> None:
        """Have it take one sweep at the next trigger."""
        raise NotImplementedError

    def has_finished(self) -> bool:
        raise NotImplementedError

    def disarm(self) -> None:
        """Give up a sweep whose trigger never came."""
        raise NotImplementedError

    def preamble(self, channel: int) -> Preamble:
        """Ask how a channel's sweep is scaled. It is asked once in a capture, after the first sweep."""
        raise NotImplementedError

    def codes(self, channel: int, first: int, count: int) -> Codes:
        """Give `count` signed codes of a channel's last sweep, from the index `first`."""
        raise NotImplementedError

    # What a driver uses.

    @property
    def model(self) -> str:
        """The second field of its identity, in capitals."""
        return [*self.identity.upper().split(","), ""][1].strip()

    @property
    def channels(self) -> tuple[int, ...]:
        return tuple(n for n in self.inputs() if isinstance(n, int))

    def probe(self, channel: int) -> int:
        return self._probes.get(channel, 1)

    def points_for(self, points: int | None) -> int:
        """Give the length of the record of an acquisition that asks for so many points."""
        if (points or 0) > (most := self.longest_record or self.record_length):
            raise LimitError(f"{self.name}: a record holds at most {most} points, not {points}.")
        return max(points or 0, self.record_length)

    def send(self, *commands: str) -> None:
        """Send commands, and fail if the instrument objects to any."""
        self._send(*commands)

    def ensure(
        self, command: str, value: float | str, *, sent: str = "", within: float = 0.0, watch: int | None = None
    ) -> None:
        """Set a number or a keyword, unless it is already set, and fail unless it reads back.

        `sent` is the value as it must be written, if that differs. A number may read back `within` so much of itself.
        A setting that must not change is read again at each capture of the channel `watch`.
        """
        if self._ensured.get(command) != value:
            self._ensured.pop(command, None)
            self._send(f"{command} {sent or (value if isinstance(value, str) else format(value, '.9g'))}")
            self._confirm(command, value, within)
            self._ensured[command] = value
        if watch:
            self._watched.setdefault(watch, {})[command] = value

    def scale_the_trigger(self) -> None:
        """Put the trigger's channel on a scale that shows its level, since a level must lie on the screen."""
        if isinstance(channel := self.trigger_channel, int):
            self.set_scale(channel, self.range_for(channel, 4 * self.trigger_level) / DIVISIONS_UP)

    def acquire(self, duration: float, sweeps: int = 1) -> None:
        """Arm it, and wait until it has taken that many sweeps of that duration."""
        if self.link.closing:
            raise InstrumentError("its link was closed in the middle of an average.")
        clock = self.link.clock
        deadline = clock.now() + self.patience(duration, sweeps)
        self.arm()
        believed = clock.now() + self.arming_time
        while not (finished := self.has_finished()) or clock.now() < believed:
            if not finished:
                believed = -math.inf
                if clock.now() > deadline:
                    self.disarm()
                    source = "the EXT input" if self.trigger_channel == "EXT" else f"channel {self.trigger_channel}"
                    raise InstrumentError(f"no trigger on {source}. Check the generator's sync cable.")
            clock.sleep(_POLL)

    def patience(self, duration: float, sweeps: int) -> float:
        """Give the seconds to wait for that many sweeps of that duration."""
        return self.link.timeout + 2 * sweeps * (self._acquisition.period + duration)

    def mean(self, channel: int, acquisition: Acquisition) -> SweepMean:
        """Start the mean of a channel's sweeps, once the first has been taken."""
        for command, value in self._watched.get(channel, {}).items():
            self._confirm(command, value)
        return SweepMean(self.preamble(channel), acquisition, self.points_for(acquisition.points), self.subdivisions)

    # What a driver may replace.

    def check_acquisition(self, acquisition: Acquisition) -> None:
        """Refuse what it cannot do, before anything is sent."""
        if acquisition.averages not in range(1, _MOST_AVERAGES + 1):
            raise LimitError(f"{self.name}: it averages 1 to {_MOST_AVERAGES} sweeps, not {acquisition.averages}.")
        self.points_for(acquisition.points)
        if not (acquisition.duration > 0 and abs(acquisition.start) + acquisition.duration <= 100):
            window = f"{show(acquisition.duration, 's')} from {show(acquisition.start, 's')}"
            raise LimitError(f"{self.name}: a record cannot last {window}.")

    def capture(self, acquisition: Acquisition) -> dict[int, Trace]:
        """Take and average the sweeps of an acquisition that has been set."""
        means: dict[int, SweepMean] = {}
        for _ in range(acquisition.averages):
            self.acquire(abs(acquisition.start) + 3 * acquisition.duration)
            means = means or {n: self.mean(n, acquisition) for n in acquisition.ranges}
            for n, mean in means.items():
                mean.add(self.codes(n, mean.first, mean.count))
        return {n: mean.trace() for n, mean in means.items()}

    def problem(self) -> str:
        """Say why the instrument that gave `identity` cannot do this bench's job, or give ""."""
        uses = {"trigger_channel": [self.trigger_channel], "[channels]": self.wired, "probes": list(self._probes)}
        return self._lacking(uses)

    # What plans use.

    @property
    def selected(self) -> tuple[int, ...]:
        """The channels that a trigger captures: those of the last `set`, or else the wired ones, or else all."""
        return self._selected or self.wired or self.channels

    @selected.setter
    def selected(self, channels: Sequence[int]) -> None:
        self._selected = tuple(channels)

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [f"{self.name}_ch{n}_amplitude" for n in self.selected if n != self.trigger_channel]}

    def range_for(self, channel: int, volts: float) -> float:
        ranges = [DIVISIONS_UP * self.probe(channel) * scale for scale in self.scales if scale >= self._finest]
        return next((r for r in ranges if r >= volts * (1 - 1e-9)), ranges[-1])

    def set(self, acquisition: Acquisition) -> Status:
        self._check_channels(list(acquisition.ranges))
        self.check_acquisition(acquisition)

        def configure() -> None:
            self._apply(acquisition)
            self._acquisition, self._selected = acquisition, tuple(acquisition.ranges)

        return self.start(configure)

    def trigger(self) -> Status:
        def take() -> None:
            self.traces = {}
            self.traces = self._take()
            self._taken = time.time()

        return self.start(take)

    def stage(self) -> Any:
        self._forget()
        return super().stage()

    def resume(self) -> None:
        self._forget()

    def read(self) -> dict[str, Any]:
        if not self.traces:
            raise InstrumentError(f"{self.name}: nothing has been captured yet. Trigger it first.")
        values: dict[str, Any] = {}
        for channel, trace in self.traces.items():
            volts = trace.volts
            values |= {"t0": trace.t0, "dt": trace.dt, f"ch{channel}": volts}
            values[f"ch{channel}_amplitude"] = float(np.ptp(volts)) / 2
            values[f"ch{channel}_clipped"] = trace.clipped
        return {f"{self.name}_{key}": {"value": value, "timestamp": self._taken} for key, value in values.items()}

    def describe(self) -> dict[str, Any]:
        keys: dict[str, dict[str, Any]] = {key: {"dtype": "number", "units": "s"} for key in ("t0", "dt")}
        for n in self.selected:
            keys[f"ch{n}"] = {"dtype": "array", "dtype_numpy": "<f8", "shape": [self._points()], "units": "V"}
            keys[f"ch{n}_amplitude"] = {"dtype": "number", "units": "V", "precision": 4}
            keys[f"ch{n}_clipped"] = {"dtype": "boolean"}
        return {f"{self.name}_{key}": {"source": f"{self.name}:trace", "shape": [], **d} for key, d in keys.items()}

    def _points(self) -> int:
        return self.points_for(self._acquisition.points)

    def _set_up(self) -> None:
        self.identity = self.identity or self._identity()
        if problem := self.problem():
            self.identity = ""  # So that the right instrument is seen, once it is connected.
            raise InstrumentError(problem)
        self._watched = {}
        self.set_up()

    def _forget(self) -> None:
        self._ensured = {}
        super()._forget()

    def _apply(self, acquisition: Acquisition) -> None:
        self._check_channels(list(acquisition.ranges))
        self.set_window(acquisition)
        for channel, volts in acquisition.ranges.items():
            self.set_scale(channel, self.range_for(channel, volts) / DIVISIONS_UP)

    def _take(self) -> dict[int, Trace]:
        ranges = {n: self._acquisition.ranges.get(n, 4 * self.trigger_level) for n in self.selected}
        acquisition = replace(self._acquisition, ranges=ranges)
        self._apply(acquisition)  # It may have been set up afresh since the last `set`.
        return self.capture(acquisition)

    def _confirm(self, command: str, value: float | str, within: float = 0.0) -> None:
        reply = self.link.query(f"{command}?").strip()
        if isinstance(value, str):
            agrees = _SWITCH.get(reply, reply.upper()).startswith(value.upper())
        else:
            agrees = math.isclose(self._parse_number(f"{command}?", reply), value, rel_tol=1e-4, abs_tol=within)
        if not agrees:
            self.link.require_in_step(command)
            raise InstrumentError(f"{command} was set to {value}, but reads back as {reply}.")

    def _check_channels(self, channels: list[int]) -> None:
        if not channels or not set(channels) <= set(self.channels):
            raise LimitError(f"{self.name}: its channels are 1 to {self.channels[-1]}, not {channels}.")

    def _lacking(self, uses: Mapping[str, Sequence[int | str]]) -> str:
        inputs = self.inputs()
        lacks = [
            f"no {'EXT input' if n == 'EXT' else f'channel {n}'}, which {key} names"
            for key, named in uses.items()
            for n in named
            if n not in inputs
        ]
        it = f"The {self.model}" if self.model else "It"
        return f"{it} has {', and '.join(lacks)}. Its inputs are {_listed(inputs, 'and')}." if lacks else ""


class DigitiserInstrument(OscilloscopeInstrument):
    """The base of the driver of an oscilloscope with long records, whose sweeps are cut to the record that is asked.

    Its option `points` is the length of a record for which a plan asks no more.
    """

    longest_record = 1_000_000
    fastest: float  # The seconds between samples at its highest rate, with every channel on, on the slowest model.

    def __init__(self, link: Link, *, name: str, points: int = 5000, **kwargs: Any) -> None:
        super().__init__(link, name=name, **kwargs)
        if not isinstance(points, int) or not 1000 <= points <= self.longest_record:
            raise LimitError(f"{name}: points is a whole number from 1000 to {self.longest_record}, not {points!r}.")
        self.record_length = points

    def record_for(self, duration: float, points: int | None = None) -> tuple[int, float]:
        length = self.points_for(points)
        return length, max(3 * duration / length, 1.5 * self.fastest)

    def screen_for(self, acquisition: Acquisition, divisions: int = 10, digits: int = 6) -> tuple[float, float]:
        """Give the seconds a division, and the time at the screen's middle, of a sweep from which a record can be cut.

        Keeping every nth sample can make a record twice as long as its window. The middle is a whole number of
        divisions, and has no more than `digits` digits, so that the instrument neither sets nor reports it rounded.
        """
        needed = max(2 * acquisition.duration, self.points_for(acquisition.points) * self.fastest)
        for timebase in steps(1e-9, 1000):
            middle = acquisition.start + divisions * timebase / 2
            step = max(timebase, 10.0 ** (math.floor(math.log10(abs(middle) or timebase)) + 1 - digits))
            if divisions * timebase - step >= needed:
                break
        return timebase, float(f"{math.floor(middle / step + 1e-9) * step:.9g}")

    def depth_for(self, acquisition: Acquisition, depths: Sequence[int], screens: float = 1.0) -> int:
        """Give the least of its memory depths that samples such a screen as finely as `record_for` says.

        `screens` is the most that a sweep may last, on a model that fills its memory at one of a few sample rates.
        """
        least = 2 * screens * self.points_for(acquisition.points)
        return next((depth for depth in depths if depth >= least), depths[-1])


def _listed(things: Sequence[object], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(map(str, things[:-1])), str(things[-1])]))
