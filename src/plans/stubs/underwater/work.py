"""The steps that the plans of the column and the pool share."""

from dataclasses import replace

import numpy as np

from ....analysis.run import FINISHED
from ....devices.benches.underwater import UnderwaterBench
from ....devices.roles import Acquisition, Tone, Trace, Waveform
from ....errors import SignalError
from ..conditions import water_temperature
from ..messages import Plan, checkpoint, move, sleep, trigger
from ..progress import Progress
from ..repeat import Repeats, greatest_count
from ..safety import restartable, switch_on
from ..stream import Stream

_TRIES = 12
_HEADROOM = 1.15
_COARSEST = 4  # A range this many times the best is still kept, since a record has 16 bits.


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
        self._finished = Stream(FINISHED, {"frequency": "Hz"})
        self._open: dict[tuple[str, float], int] = {}  # How often each unfinished point has been measured.
        self._wires: dict[str, int] = bench.description.wires
        levels = [f"{wire}_rms" for wire in self._wires]  # For live plots.
        self._primary = Stream(
            units={"frequency": "Hz", "water_temperature": "degC", **dict.fromkeys(levels, "V")},
            sources={"frequency": "generator", "water_temperature": "thermometer"}
            | dict.fromkeys([*self._wires, *levels], "scope"),
            hinted=levels,
        )
        self._ranges = {number: bench.scope.range_for(number, 1.0) for number in self._wires.values()}
        self._temperature = 0.0

    def mount(self, state: str) -> Plan[None]:
        """Have the operator arrange the water anew, let it settle, and read its temperature."""
        bench, conditions = self.bench, self.bench.description.conditions
        bench.arrangement.forget()
        yield from self.progress.switch(bench.arrangement, state)
        yield from self.progress.work("letting the water settle", conditions.settle, sleep(bench, conditions.settle))
        self._temperature = yield from restartable(bench, lambda: water_temperature(bench))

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
        levels = {f"{wire}_rms": rms(trace) for wire, trace in traces.items()}
        yield from self._primary.emit(**labels, water_temperature=self._temperature, **traces, **levels)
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
                if trace.clipped:
                    clipped_at[number] = volts
                    wanted = scope.range_for(number, 5 * volts)
                    if wanted == volts:
                        raise SignalError(f"Channel {number} is clipped on its largest range. Lower the drive.")
                else:
                    peak = max(trace.largest_code * trace.scale, clipped_at[number])
                    wanted = scope.range_for(number, _HEADROOM * peak)
                sound &= not trace.clipped and volts < _COARSEST * wanted
                self._ranges[number] = wanted
            if sound:
                return {wire: scope.traces[number] for wire, number in self._wires.items()}
        raise SignalError("The signals are too unsteady to find the oscilloscope's ranges for.")
