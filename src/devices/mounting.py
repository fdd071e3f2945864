"""Mounting an item by hand. Whoever does it also reads the room's manual instruments, so that they can then leave."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from ..clock import Clock
from ..errors import OperatorAbsentError
from .manual import ManualReading, ManualStep
from .operator import Operator

_FRESH = 3600.0  # Nobody is asked for the same reading twice within this many seconds.


@dataclass
class LastReadings:
    """Each instrument's last value, and the bench time at which it was read."""

    clock: Clock
    entries: dict[str, tuple[float, float]] = field(default_factory=dict)

    def enter(self, name: str, value: float) -> None:
        self.entries[name] = value, self.clock.now()

    def is_due(self, name: str) -> bool:
        return name not in self.entries or self.clock.now() - self.entries[name][1] > _FRESH


class Mounting(ManualStep):
    """A manual step that mounts an item, and asks for the room's manual `readings` while the operator is there."""

    def __init__(
        self,
        prompts: Mapping[str, str],
        readings: Sequence[ManualReading],
        operator: Operator,
        last_readings: LastReadings,
        *,
        bench: str,
        name: str,
    ) -> None:
        super().__init__(prompts, operator, last_readings.clock, bench=bench, name=name)
        self.last_readings, self._readings = last_readings, readings

    def _change(self, value: str) -> bool:
        if not super()._change(value):
            return False
        # The item is mounted, whatever becomes of the readings.
        with suppress(OperatorAbsentError):
            for device in self._readings:
                if self.last_readings.is_due(device.name):
                    if (reading := device.ask_within(self._withdrawn)) is None:
                        break
                    self.last_readings.enter(device.name, reading)
        return True
