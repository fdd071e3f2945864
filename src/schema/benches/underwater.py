"""What the two underwater benches, the column and the pool, describe alike."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ... import units
from ...errors import InputError
from ..equipment import BenchDescription, Equipment, Generator, Oscilloscope, Thermometer
from ..fields import Band, Duration, Relative, Section, Stated, WaterTemperatures, stated

_PERCENT_PER_DECIBEL = 100 * math.log(10) / 20


def _as_percent(given: Any) -> Any:
    def converted(size: Any) -> Any:
        if isinstance(size, str) and size.rstrip().endswith("dB"):
            return f"{float(units.split(size)[0]) * _PERCENT_PER_DECIBEL:.9g} %"
        return size

    return {key: converted(size) for key, size in given.items()} if isinstance(given, Mapping) else given


# A relative uncertainty that may also be written in decibels, as underwater budgets are: 0.1 dB is 1.15 %.
Share = Annotated[Relative, BeforeValidator(_as_percent)]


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
        if self.item not in self.receivers:
            yield (f'item = "{self.item}" is not among the receivers: {", ".join(self.receivers)}.')

    def sensors(self) -> list[tuple[str, str]]:
        """List each receiver with each of its channels. A hydrophone's one channel is ""."""
        return [(name, channel) for name, entry in self.receivers.items() for channel in entry.channels or ("",)]


def arrangement(*parts: str) -> str:
    """Name a state of the step in which the operator hangs things in the water."""
    return " / ".join(part for part in parts if part)
