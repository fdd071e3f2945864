"""What Tektronix's four-channel oscilloscopes share."""

import csv
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ...errors import InstrumentError, LimitError
from ...units import show
from ..instrument import Instrument
from ..link import Link
from ..roles import Acquisition, Trace
from ..worker import Status

CHANNELS = (1, 2, 3, 4)
_DIVISIONS_UP = 4
_POLL = 0.02


class TektronixScope(Instrument):
    """The base of Tektronix oscilloscopes' drivers.

    A reading holds each selected channel's volts, half their peak-to-peak value, and whether they are clipped.

    A driver has the settings `timebase`, `mode`, `averages` and `scale1` to `scale4`, and fills in `_capture`.
    """

    scales: ClassVar[Sequence[float]]  # In volts a division, with no probe.
    _length: int  # Of a record.

    def __init__(
        self,
        link: Link,
        *,
        name: str,
        trigger_channel: int = 4,
        trigger_level: float = 1.0,
        finest_scale: float = 0.01,
        probes: Mapping[int, int] | None = None,
    ) -> None:
        super().__init__(link, name=name)
        self._probes = dict.fromkeys(CHANNELS, 1) | dict(probes or {})
        self._check_channels([trigger_channel, *self._probes])
        self._check_probe_factors()
        if finest_scale > self.scales[-1]:
            raise LimitError(f"{name}: finest_scale is at most {show(self.scales[-1], 'V')}.")
        self._trigger = trigger_channel, trigger_level
        self._finest = finest_scale
        self._period = 0.01
        self._taken = 0.0
        self.selected: tuple[int, ...] = CHANNELS
        self.traces: dict[int, Trace] = {}

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [f"{self.name}_ch{n}_amplitude" for n in self.selected if n != self._trigger[0]]}

    def range_for(self, channel: int, volts: float) -> float:
        ranges = [_DIVISIONS_UP * self._probes[channel] * scale for scale in self.scales if scale >= self._finest]
        return next((r for r in ranges if r >= volts * (1 - 1e-9)), ranges[-1])

    def trigger(self) -> Status:
        return self.start(self._capture)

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
            keys[f"ch{n}"] = {"dtype": "array", "dtype_numpy": "<f8", "shape": [self._length], "units": "V"}
            keys[f"ch{n}_amplitude"] = {"dtype": "number", "units": "V", "precision": 4}
            keys[f"ch{n}_clipped"] = {"dtype": "boolean"}
        return {f"{self.name}_{key}": {"source": f"{self.name}:CURV", "shape": [], **d} for key, d in keys.items()}

    def _check_channels(self, channels: list[int]) -> None:
        if not channels or not set(channels) <= set(CHANNELS):
            raise LimitError(f"{self.name}: its channels are 1 to 4, not {channels}.")

    def _scale(self, channel: int) -> Any:
        return getattr(self, f"scale{channel}")

    def _errors(self) -> list[str]:
        # *ESR? must come first: it is what moves events into the queue.
        if self.query_number("*ESR?") == 0:
            return []
        fields = next(csv.reader([self.link.query("ALLE?")]), [])
        events = zip(fields[::2], fields[1::2], strict=False)
        # 0 and 1 mean an empty queue; 401 to 403 are power on, operation complete and user request.
        return [f"{code} {text}" for code, text in events if code.strip() not in ("0", "1", "401", "402", "403")]

    def _scale_the_trigger(self) -> None:
        channel, level = self._trigger
        self._scale(channel).apply(self.range_for(channel, 4 * level) / _DIVISIONS_UP)

    def _select(self, acquisition: Acquisition) -> None:
        if acquisition.averages > 1:
            self.averages.ensure(acquisition.averages)
        for channel, volts in acquisition.ranges.items():
            self._scale(channel).ensure(self.range_for(channel, volts) / _DIVISIONS_UP)
        self.selected = tuple(acquisition.ranges)
        self._period = acquisition.period

    def _acquire(self) -> None:
        """Take one record, or one average, and wait for it."""
        sweeps = self.averages.last if self.mode.last == "AVE" else 1
        clock = self.link.clock
        deadline = clock.now() + self.link.timeout + 2 * sweeps * (self._period + 10 * self.timebase.last)
        self.link.write("ACQ:STATE RUN")
        while self.query_number("BUSY?"):
            if clock.now() > deadline:
                self.link.write("ACQ:STATE STOP")
                raise InstrumentError(f"no trigger on channel {self._trigger[0]}. Check the generator's sync cable.")
            clock.sleep(_POLL)

    def _check_probe_factors(self) -> None:
        raise NotImplementedError

    def _capture(self) -> None:
        raise NotImplementedError
