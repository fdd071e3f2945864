"""Which frequencies and levels a vibration plan works at, checked before anything moves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from ....devices.benches.shaker import ShakerBench
from ....errors import InputError, LimitError, unknown
from ....units import show
from ..arguments import THIRD_OCTAVES, in_unit
from ..needs import require, table

Acceleration = Annotated[float, in_unit("m/s2"), Field(gt=0)]
LEAST_DRIVE = 0.01  # The generator's, peak to peak.
COUNTER, VOLTMETER = table("counter", "a counter"), table("voltmeter", "a voltmeter")
SCOPE = table("scope", "an oscilloscope with long records")


@dataclass(frozen=True)
class Level:
    """A frequency, and the amplitude of the displacement."""

    frequency: float
    displacement: float

    @property
    def acceleration(self) -> float:
        return (2 * math.pi * self.frequency) ** 2 * self.displacement

    def __str__(self) -> str:
        return f"{show(self.acceleration, 'm/s2', 3)} at {show(self.frequency, 'Hz')}"


def level_at(bench: ShakerBench, frequency: float, acceleration: float) -> Level:
    """Give a level, or refuse one that the shaker or its generator cannot give."""
    shaker = bench.description.shaker
    shaker.check_level(frequency, acceleration)
    level = Level(frequency, acceleration / (2 * math.pi * frequency) ** 2)
    drive = level.displacement / shaker.greatest_response(frequency)
    if drive < LEAST_DRIVE:
        least = Level(frequency, LEAST_DRIVE * shaker.greatest_response(frequency))
        raise LimitError(f"{level} is too low: the generator's least output may give {least}. Raise the level.")
    if drive > (most := bench.description.generator.max_amplitude):
        raise LimitError(
            f"{level} needs at least {show(drive, 'V', 3)} from the generator, above its limit of {show(most, 'V')}."
        )
    return level


def sweep(
    frequencies: Sequence[float] | None, span: tuple[float, float], level: Callable[[float], Level]
) -> list[Level]:
    """Give the level at each frequency. With none given, use those third-octaves of `span` that the bench can do."""
    if frequencies is not None:
        return [level(frequency) for frequency in frequencies]
    levels, refusals = [], []
    for frequency in (f for f in THIRD_OCTAVES if span[0] <= f <= span[1]):
        try:
            levels.append(level(frequency))
        except LimitError as refusal:
            refusals.append(refusal)
    if not levels:
        raise refusals[len(refusals) // 2]
    return levels


def accelerometer_name(bench: ShakerBench, item: str | None) -> str:
    if item is not None and item not in bench.description.accelerometers:
        raise InputError(unknown("accelerometer", item, bench.description.accelerometers))
    return item or bench.description.item


def needed(bench: ShakerBench, place: str) -> Any:
    """Give an instrument that a profile may leave out."""
    require(bench, "This plan", table(place, f"a {place}"))
    return bench.instruments[place]
