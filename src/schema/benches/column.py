"""column.toml: the vibrating column of water."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from ... import units
from ...errors import InputError
from ...units import show
from ..equipment import Equipment
from ..fields import Duration, Frequency, Length, Section, Stated, Voltage, stated
from .underwater import Share, UnderwaterDescription

_GRAVITY = 9.80665
_DECIBELS = re.compile("dB( re 1 ?V/[u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]Pa)?")


def _level(given: object) -> float:
    if not (isinstance(given, str) and _DECIBELS.fullmatch(units.split(given)[1])):
        raise InputError('Write a level in decibels re 1 V/uPa, such as "-190.5 dB".')
    if not -280 <= (level := float(units.split(given)[0])) <= -100:
        raise InputError(f"{level:g} dB re 1 V/uPa is not a credible sensitivity. It is from -280 to -100 dB.")
    return level


class Level(Section):
    """The reference hydrophone's sensitivity level at one frequency."""

    frequency: Frequency
    level: Annotated[float, BeforeValidator(_level)]  # In dB re 1 V/uPa.


class Reference(Equipment):
    """The reference hydrophone. Between its `levels` it is straight in decibels against the logarithm of frequency."""

    levels: tuple[Level, ...] = Field(min_length=2)
    calibration: Share

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if any(low.frequency >= high.frequency for low, high in pairwise(self.levels)):
            raise InputError("List the levels by rising frequency, each frequency once.")
        return self


class Exciter(Equipment):
    """The exciter that vibrates the column, with its drive and its time to run up."""

    drive: Voltage  # The generator's setting.
    run_up: Duration = 2.0


class Tube(Section):
    """The tube of water: how high it is filled, its speed of sound, and the depths of the two receivers."""

    filled_to: Length
    sound_speed: Annotated[Stated, stated("m/s")]
    reference_depth: Annotated[Stated, stated("m")]
    item_depth: Annotated[Stated, stated("m")]

    @model_validator(mode="after")
    def _under_water(self) -> Self:
        if max(self.reference_depth.value, self.item_depth.value) >= self.filled_to:
            raise InputError("reference_depth and item_depth, from the surface down, must be less than filled_to.")
        return self

    @property
    def resonance(self) -> float:
        return self.sound_speed.value / (4 * self.filled_to)

    @property
    def pressure_null(self) -> float:
        """The frequency at which the swell of the surface cancels the pressure at the shallower of the two depths."""
        return math.sqrt(_GRAVITY / min(self.reference_depth.value, self.item_depth.value)) / (2 * math.pi)


class ColumnChannels(Section):
    """The oscilloscope's channels for the reference and the item."""

    reference: int = Field(default=1, ge=1, le=4)
    item: int = Field(default=2, ge=1, le=4)


class ColumnTerms(Section):
    """The method's own uncertainties: what each effect leaves uncertain in the result.

    `repeatability` is that of one mounting.
    """

    radial_non_uniformity: Share
    interference: Share
    loading: Share
    directivity: Share
    background_noise: Share
    repeatability: Share


class ColumnDescription(UnderwaterDescription):
    """The whole of column.toml."""

    channels: ColumnChannels = ColumnChannels()
    exciter: Exciter
    tube: Tube
    reference: Reference
    method: ColumnTerms

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        if self.exciter.drive > self.generator.max_amplitude:
            yield (
                f"[exciter]: a drive of {show(self.exciter.drive, 'V')} is above the generator's max_amplitude of "
                f"{show(self.generator.max_amplitude, 'V')}."
            )
        low, high = self.band
        if high > self.tube.resonance / 2:
            yield (
                f"band: the column resonates at {show(self.tube.resonance, 'Hz', 4)}. Stay below half of that, or "
                "fill it less."
            )
        if low < 2 * self.tube.pressure_null:
            yield (
                f"band: gravity cancels the pressure at {show(self.tube.pressure_null, 'Hz', 3)}. Stay above twice "
                "that, or hang both receivers deeper."
            )
        if low < self.reference.levels[0].frequency or high > self.reference.levels[-1].frequency:
            yield (f"[reference]: levels must span the band, {show(low, 'Hz')} to {show(high, 'Hz')}.")


BENCH = ColumnDescription
