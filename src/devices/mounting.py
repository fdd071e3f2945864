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
class Notebook:
    """Each instrument's last value, and the bench time at which it was read."""

    clock: Clock
    entries: dict[str, tuple[float, float]] = field(default_factory=dict)

    def enter(self, name: str, value: float) -> None:
        self.entries[name] = value, self.clock.now()

    def is_due(self, name: str) -> bool:
        return name not in self.entries or self.clock.now() - self.entries[name][1] > _FRESH


class Mounting(ManualStep):
    def __init__(
        self,
        prompts: Mapping[str, str],
        readings: Sequence[ManualReading],
        operator: Operator,
        notebook: Notebook,
        *,
        bench: str,
        name: str,
    ) -> None:
        super().__init__(prompts, operator, notebook.clock, bench=bench, name=name)
        self.notebook, self._readings = notebook, readings

    def _change(self, value: str) -> bool:
        if not super()._change(value):
            return False
        # The item is mounted, whatever becomes of the readings.
        with suppress(OperatorAbsentError):
            for device in self._readings:
                if self.notebook.is_due(device.name):
                    if (reading := device.ask_within(self._withdrawn)) is None:
                        break
                    self.notebook.enter(device.name, reading)
        return True
