"""An interferometer's two photodetectors, recorded on an oscilloscope together with the accelerometer's output."""

import time
from dataclasses import dataclass
from typing import Any

from ophyd import Device

from ..errors import InstrumentError, SignalError
from ..schema.benches.shaker import Channels
from .positionless import positionless
from .roles import Acquisition, Digitiser, Trace
from .worker import Status

Record = dict[str, Trace]
PERIODS = 2


@dataclass(frozen=True)
class Recording:
    """Two periods of `frequency` or more, in `points` samples, with room for `output` volts from the accelerometer."""

    frequency: float
    points: int = 10_000
    output: float = 1.0


@positionless
class Photodetectors(Device):
    """The interferometer's two photodetectors and the accelerometer's output, as an oscilloscope records them.

    Set it to a `Recording`; each trigger then takes the traces "cosine", "sine" and "output" at one time.
    """

    def __init__(self, scope: Digitiser, channels: Channels, signal: float, *, name: str) -> None:
        super().__init__(name=name)
        self._scope, self._signal = scope, signal
        self._numbers = {"cosine": channels.cosine, "sine": channels.sine, "output": channels.accelerometer}
        self._points = 0

    def interval(self, frequency: float, points: int) -> float:
        """Give the time between the samples of such a recording."""
        return self._scope.record_for(PERIODS / frequency, points)[1]

    def output_range(self, volts: float) -> float:
        return self._scope.range_for(self._numbers["output"], volts)

    def set(self, recording: Recording) -> Status:
        ranges = dict.fromkeys(self._numbers.values(), self._signal) | {self._numbers["output"]: recording.output}
        period = 1 / recording.frequency
        self._points, _ = self._scope.record_for(PERIODS * period, recording.points)
        return self._scope.set(Acquisition(ranges, 0, PERIODS * period, 1, period, self._points, high_resolution=True))

    def trigger(self) -> Status:
        if not self._points:
            raise InstrumentError(f"{self.name}: set it to a Recording first.")
        return self._scope.trigger()

    def record(self) -> Record:
        """Give the last traces, unless a photodetector's is clipped."""
        if not set(self._numbers.values()) <= set(self._scope.traces):
            raise InstrumentError(f"{self.name}: nothing has been captured yet. Trigger it first.")
        record = {name: self._scope.traces[number] for name, number in self._numbers.items()}
        if record["cosine"].clipped or record["sine"].clipped:
            raise SignalError("A photodetector's signal is clipped. Raise `signal` in [interferometer].")
        return record

    def read(self) -> dict[str, Any]:
        record, now = self.record(), time.time()
        values: dict[str, Any] = {name: trace.volts for name, trace in record.items()}
        values |= {"dt": record["output"].dt, "output_clipped": record["output"].clipped}
        return {f"{self.name}_{key}": {"value": value, "timestamp": now} for key, value in values.items()}

    def describe(self) -> dict[str, Any]:
        trace: dict[str, Any] = {"dtype": "array", "dtype_numpy": "<f8", "shape": [self._points], "units": "V"}
        keys = dict.fromkeys(self._numbers, trace)
        keys |= {"dt": {"dtype": "number", "units": "s"}, "output_clipped": {"dtype": "boolean"}}
        return {f"{self.name}_{key}": {"source": self._scope.name, "shape": [], **d} for key, d in keys.items()}
