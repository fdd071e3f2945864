"""The steps that the plans of the column and the pool share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ...analysis.run import FINISHED
from ...analysis.underwater import THIRD_OCTAVES
from ...devices.benches.underwater import UnderwaterBench
from ...devices.roles import Acquisition, Tone, Trace, Waveform
from ...errors import InputError, SignalError, unknown
from ...units import show
from .arguments import LISTED, Name
from .conditions import within
from .messages import Plan, checkpoint, move, sleep, trigger
from .progress import Progress
from .repeat import Repeats, greatest_count
from .safety import restartable, switch_on
from .stream import Stream

Channels = Annotated[list[Name], Field(min_length=1, max_length=100), LISTED]
_TRIES = 12
_HEADROOM = 1.15
_COARSEST = 4  # A range this many times the best is still kept, since a record has 16 bits.


def chosen_sensors(bench: UnderwaterBench, item: str | None, channels: Sequence[str] | None) -> tuple[str, list[str]]:
    """Give the item, and its channels as the profile spells them. A hydrophone's one channel is ""."""
    receivers = bench.description.receivers
    item = bench.description.item if item is None else item
    if item not in receivers:
        raise InputError(unknown("receiver", item, receivers))
    known = {channel.casefold(): channel for channel in receivers[item].channels}
    if channels is None:
        return item, list(known.values()) or [""]
    if not known:
        raise InputError(f"{item} is a plain hydrophone, and has no channels. Leave `channels` out.")
    chosen: list[str] = []
    for channel in map(str.strip, channels):
        if channel.casefold() not in known:
            raise InputError(unknown(f"channel of {item}", channel, known.values()))
        if known[channel.casefold()] in chosen:
            raise InputError(f"Channel {channel} is listed twice. Use `repeats` to measure it again.")
        chosen.append(known[channel.casefold()])
    return item, chosen


def chosen_frequencies(
    bench: UnderwaterBench,
    item: str,
    frequencies: Sequence[float] | None,
    obstacle: Callable[[float], str] = lambda frequency: "",
) -> list[float]:
    """Check the frequencies, or give every third-octave that can be measured. `obstacle` says why one cannot."""
    bands = {f"the {bench.kind}": bench.description.band, item: bench.description.receivers[item].band}

    def refusal(frequency: float) -> str:
        for whose, (low, high) in bands.items():
            if not low <= frequency <= high:
                return f"is outside the band of {whose}, {show(low, 'Hz')} to {show(high, 'Hz')}."
        return obstacle(frequency)

    for frequency in frequencies or ():
        if reason := refusal(frequency):
            raise InputError(f"{show(frequency, 'Hz')} {reason}")
    chosen = sorted(frequencies or (frequency for frequency in THIRD_OCTAVES if not refusal(frequency)))
    if not chosen:
        top = min(high for _, high in bands.values())
        reason = refusal(top) or "is no third-octave. Give `frequencies`."
        raise InputError(f"{item} has no third-octave that the {bench.kind} can measure: {show(top, 'Hz')} {reason}")
    return chosen


def rms(trace: Trace) -> float:
    return float(np.std(trace.codes)) * trace.scale


class UnderwaterWork:
    """One run's streams and progress. It expects so many `mountings` and `captures`, each capture `lasting` so long."""

    def __init__(
        self, bench: UnderwaterBench, repeats: Repeats, *, mountings: int, captures: int, lasting: float
    ) -> None:
        self.bench = bench
        self.progress = Progress(bench, mountings * bench.description.conditions.settle + captures * lasting, mountings)
        self._lasting = lasting
        self._last_repeat = greatest_count(repeats)
        self._primary = Stream(units={"frequency": "Hz", "water_temperature": "degC"})
        self._finished = Stream(FINISHED, {"frequency": "Hz"})
        self._open: dict[tuple[str, float], int] = {}  # How often each unfinished point has been measured.
        self._wires: dict[str, int] = bench.description.wires
        self._ranges = {number: bench.scope.range_for(number, 1.0) for number in self._wires.values()}
        self._temperature = 0.0

    def mount(self, state: str) -> Plan[None]:
        """Have the operator arrange the water anew, let it settle, and read its temperature."""
        bench, conditions = self.bench, self.bench.description.conditions
        bench.arrangement.forget()
        yield from self.progress.switch(bench.arrangement, state)
        yield from self.progress.work("letting the water settle", conditions.settle, sleep(bench, conditions.settle))
        self._temperature = yield from restartable(
            bench, lambda: within(bench.thermometer, conditions.water_temperature, "water's temperature", "degC")
        )

    def record(
        self, doing: str, drive: Tone | Waveform, window: Acquisition, run_up: float, **labels: object
    ) -> Plan[dict[str, Trace]]:
        """Play something, and record both wires at once. The generator is left on."""

        def capture() -> Plan[dict[str, Trace]]:
            yield from move(self.bench.generator, drive)
            if not self.bench.generator.may_be_on:
                yield from switch_on(self.bench.generator)
            yield from sleep(self.bench, run_up)
            return (yield from self._in_range(window))

        traces = yield from self.progress.work(doing, self._lasting, restartable(self.bench, capture))
        yield from self._primary.emit(**labels, water_temperature=self._temperature, **traces)
        return traces

    def measured(self, channel: str, frequency: float, repeat: int) -> Plan[None]:
        """Note that a point has all its records of one repeat. After the last there can be, it is finished."""
        self._open[channel, frequency] = repeat
        if repeat == self._last_repeat:
            yield from self._finish(channel, frequency)

    def end(self) -> Plan[None]:
        for channel, frequency in list(self._open):
            yield from self._finish(channel, frequency)
        yield from self.progress.finish()

    def _finish(self, channel: str, frequency: float) -> Plan[None]:
        yield from self._finished.emit(
            channel=channel, frequency=frequency, repeats=self._open.pop((channel, frequency))
        )

    def _in_range(self, window: Acquisition) -> Plan[dict[str, Trace]]:
        scope, clipped_at = self.bench.scope, dict.fromkeys(self._ranges, 0.0)
        for _ in range(_TRIES):
            used = dict(self._ranges)
            yield from checkpoint()
            yield from move(scope, replace(window, ranges=used))
            yield from trigger(scope)
            sound = True
            for number, volts in used.items():
                trace = scope.traces[number]
                code = int(np.abs(trace.codes.astype(np.int32)).max())
                if code >= trace.rail:
                    clipped_at[number] = volts
                    wanted = scope.range_for(number, 5 * volts)
                    if wanted == volts:
                        raise SignalError(f"Channel {number} is clipped on its largest range. Lower the drive.")
                else:
                    wanted = scope.range_for(number, _HEADROOM * max(code * trace.scale, clipped_at[number]))
                sound &= code < trace.rail and volts < _COARSEST * wanted
                self._ranges[number] = wanted
            if sound:
                return {wire: scope.traces[number] for wire, number in self._wires.items()}
        raise SignalError("The signals are too unsteady to find the oscilloscope's ranges for.")
