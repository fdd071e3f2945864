"""What the two underwater benches, the column and the pool, describe alike."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...errors import InputError
from ..equipment import BenchDescription, Equipment, Generator, Oscilloscope, Thermometer
from ..fields import Band, Duration, Section, Stated, WaterTemperatures, stated
from ..fields import Share as Share


class Receiver(Equipment):
    """A plain hydrophone, or a vector receiver whose `channels` each sense the particle velocity along an axis."""

    kind: Literal["hydrophone", "vector"]
    channels: tuple[str, ...] = ()
    band: Band = (1.0, 1e6)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.channels) != (self.kind == "vector"):
            raise InputError('A vector receiver lists its channels, such as ["X", "Y", "Z"]. A hydrophone has none.')
        names = {channel.casefold() for channel in self.channels}
        if len(names) < len(self.channels) or not all(name.isalnum() for name in names):
            raise InputError("Each channel needs a name of its own, in letters and digits.")
        return self


class ReceivingAmplifier(Equipment):
    """The preamplifier between a receiver and the oscilloscope."""

    gain: Annotated[Stated, stated()]


class WaterConditions(Section):
    """The water temperature that an underwater bench requires, and how long the water is left to settle."""

    water_temperature: WaterTemperatures
    settle: Duration = 60.0  # After anything is hung in the water.
    settle_after_pause: Duration = 10.0


class UnderwaterDescription(BenchDescription):
    """The entries that column.toml and pool.toml both have."""

    items_in = "receivers"

    item: str
    band: Band
    generator: Generator
    scope: Oscilloscope
    channels: Section
    preamplifier: ReceivingAmplifier | None = None
    thermometer: Thermometer
    receivers: dict[str, Receiver] = Field(min_length=1)
    conditions: WaterConditions

    def problems(self) -> Iterator[str]:
        yield from self.scope.shared_channels(self.wires)

    def sensors(self) -> list[tuple[str, str]]:
        """List each receiver with each of its channels. A hydrophone's one channel is ""."""
        return [(name, channel) for name, entry in self.receivers.items() for channel in entry.channels or ("",)]


def arrangement(*parts: str) -> str:
    """Name a state of the step in which the operator hangs things in the water."""
    return " / ".join(part for part in parts if part)
