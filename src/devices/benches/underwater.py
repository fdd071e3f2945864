"""The two underwater benches: a vibrating column, and a pool. In both, a person hangs the transducers."""

from collections.abc import Mapping
from typing import Any

from ...schema.benches.column import ColumnDescription
from ...schema.benches.pool import PoolDescription
from ...schema.benches.underwater import UnderwaterDescription
from ..manual import ManualStep
from ..roles import ArbitraryGenerator, Digitiser, Thermometer
from ..source import Excitation
from .bench import Bench, LabContext, limit_drive, refuse_above


class UnderwaterBench(Bench):
    """The base of the benches whose transducers a person hangs in water: the column and the pool.

    `arrangement` is what hangs in the water and how it is connected. The generator is off while that changes.
    """

    description: UnderwaterDescription

    def __init__(
        self,
        description: UnderwaterDescription,
        context: LabContext,
        instruments: Mapping[str, Any],
        arrangement: ManualStep,
    ) -> None:
        self.generator: ArbitraryGenerator = instruments["generator"]
        self.scope: Digitiser = instruments["scope"]
        self.thermometer: Thermometer = instruments["thermometer"]
        self.arrangement = arrangement
        super().__init__(
            description,
            context,
            instruments,
            sources=[self.generator],
            switches=[arrangement],
            settle_after_pause=description.conditions.settle_after_pause,
        )


class ColumnBench(UnderwaterBench):
    """The vibrating column of water."""

    kind = "column"
    example = 'water_column(column, frequencies=["100 Hz"])'
    description: ColumnDescription


class PoolBench(UnderwaterBench):
    """The pool for three-transducer reciprocity."""

    kind = "pool"
    example = 'free_field_reciprocity(pool, frequencies=["2 kHz"])'
    description: PoolDescription

    def __init__(
        self, description: PoolDescription, context: LabContext, instruments: Mapping[str, Any], arrangement: ManualStep
    ) -> None:
        super().__init__(description, context, instruments, arrangement)
        limit_drive(self.generator, self._spare_the_sender)

    def _spare_the_sender(self, signal: Excitation) -> None:
        described, state = self.description, self.arrangement.state or ""
        senders = {"P": ("the projector", described.projector), "T": ("the reversible one", described.reversible)}
        limits = {name: sender.max_drive for letter, (name, sender) in senders.items() if state[:1] in (letter, "")}
        if state or signal.on:
            refuse_above(signal.amplitude * described.drive_gain, limits, "max_drive", self.arrangement, self.kind)
