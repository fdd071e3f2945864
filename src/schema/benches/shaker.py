"""shaker.toml: the vibration bench."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from ...errors import InputError, LimitError
from ...units import show
from ..equipment import BenchDescription, Equipment, Generator, Instrument, Oscilloscope, Thermometer
from ..fields import (
    Band,
    Duration,
    Frequency,
    Length,
    Relative,
    Section,
    Stated,
    Temperatures,
    Tolerance,
    Unitless,
    Voltage,
    in_unit,
    stated,
    tolerance,
)

Fraction = Annotated[float, in_unit(""), Field(ge=0, le=1)]
Distortion = Annotated[float, in_unit(""), Field(ge=0, le=0.2)]


class TransverseMotion(Section):
    """The shaker's sideways motion, as a `ratio` of that along its axis, in the band that ends at `up_to`."""

    up_to: Frequency
    ratio: Fraction


class Shaker(Equipment):
    """The shaker with its power amplifier. The two responses are upper bounds, for each volt set at the generator."""

    max_displacement: Length
    max_acceleration: Annotated[float, in_unit("m/s2"), Field(gt=0)]
    frequencies: Band
    displacement_per_volt: Annotated[float, in_unit("m/V"), Field(gt=0)]
    acceleration_per_volt: Annotated[float, in_unit("m/s2/V"), Field(gt=0)]
    second_harmonic: Distortion
    second_harmonic_at_stroke: Distortion
    third_harmonic: Distortion
    transverse: tuple[TransverseMotion, ...] = Field(min_length=1)
    settle: Duration = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        edges = [band.up_to for band in self.transverse]
        if any(low >= high for low, high in pairwise(edges)) or edges[-1] < self.frequencies[1]:
            raise InputError("The bands of transverse go upward, and the last must reach the highest frequency.")
        return self

    def greatest_displacement(self, frequency: float) -> float:
        return min(self.max_displacement, self.max_acceleration / (2 * math.pi * frequency) ** 2)

    def greatest_response(self, frequency: float) -> float:
        """Give the most that a volt may move it, in metres."""
        return min(self.displacement_per_volt, self.acceleration_per_volt / (2 * math.pi * frequency) ** 2)

    def check_frequency(self, frequency: float) -> None:
        low, high = self.frequencies
        if not low <= frequency <= high:
            span = f"{show(low, 'Hz')} to {show(high, 'Hz')}"
            raise LimitError(f"{show(frequency, 'Hz')} is outside the shaker's range of {span}.")

    def check_level(self, frequency: float, acceleration: float) -> None:
        self.check_frequency(frequency)
        per_metre = (2 * math.pi * frequency) ** 2
        level = f"{show(acceleration, 'm/s2', 4)} at {show(frequency, 'Hz')}"
        if acceleration / per_metre > self.max_displacement:
            raise LimitError(
                f"{level} needs an amplitude of {show(acceleration / per_metre, 'm', 3)}, beyond the shaker's stroke "
                f"of {show(self.max_displacement, 'm')}. Lower the level, or raise the frequency."
            )
        if acceleration > self.max_acceleration:
            raise LimitError(f"{level} is above the shaker's limit of {show(self.max_acceleration, 'm/s2')}.")


class Counter(Instrument):
    """The fringe counter. The first photodetector is on its channel 1, and the generator's sync on channel 2."""

    gate: Annotated[Duration, Field(ge=0.1, le=1000)] = 10.0
    level: Annotated[float, in_unit("V"), Field(ge=-5, le=5)] = 1.0


class Voltmeter(Instrument):
    """The voltmeter that reads the charge amplifier's output."""

    accuracy: Relative


class ChargeAmplifier(Equipment):
    """The accelerometer's charge amplifier. `phase` is how far its phase may be from 0, or 180 deg if inverting."""

    factor: Annotated[Stated, stated("C/V")]
    phase: Annotated[Tolerance, tolerance("rad")]
    inverting: bool = False

    @model_validator(mode="after")
    def _an_angle(self) -> Self:
        if self.phase.relative:
            raise InputError('phase is an angle, such as { U = "0.2 deg" }.')
        return self


class Interferometer(Equipment):
    """The laser interferometer that measures the table's displacement."""

    wavelength: Annotated[Stated, stated("m")]
    signal: Voltage = 2.0  # The most that a photodetector gives.


class Channels(Section):
    """The oscilloscope's channels for the two photodetectors and the accelerometer."""

    cosine: int = Field(default=1, ge=1)
    sine: int = Field(default=2, ge=1)
    accelerometer: int = Field(default=3, ge=1)


class Accelerometer(Equipment):
    """An accelerometer to calibrate. Its nominal `sensitivity` sets ranges and checks, and enters no result."""

    sensitivity: Annotated[float, in_unit("C/(m/s2)"), Field(gt=0)]
    transverse_sensitivity: Fraction
    resonance: Frequency


class Conditions(Section):
    """The air temperature and the humidity that the shaker's work requires, and the wait after a pause."""

    temperature: Temperatures
    max_humidity: Fraction = 0.7
    settle_after_pause: Duration = 5.0


class MethodTerms(Section):
    """The interferometric methods' own uncertainties."""

    frequency: Unitless
    frequency_drift: Unitless
    tilt: Unitless
    frequency_ratio: Unitless
    count_resolution: Unitless
    count_quantisation: Unitless = Tolerance(u=1 / math.sqrt(3), distribution="rectangular")
    noise: Annotated[Tolerance, tolerance("V")]
    demodulation: Annotated[Tolerance, tolerance("m")]
    channel_skew: Annotated[Tolerance, tolerance("s")]

    @model_validator(mode="after")
    def _of_the_right_kind(self) -> Self:
        for name, term in dict(self).items():
            absolute = name in ("count_quantisation", "noise", "demodulation", "channel_skew")
            if term.u and term.relative == absolute:
                raise InputError(f"{name} {'cannot be' if absolute else 'must be'} given in % or ppm.")
        return self


class ShakerDescription(BenchDescription):
    """The whole of shaker.toml. A bench needs only the counter, voltmeter or oscilloscope that its methods use."""

    items_in = "accelerometers"

    item: str
    generator: Generator
    shaker: Shaker
    interferometer: Interferometer
    charge_amplifier: ChargeAmplifier
    counter: Counter | None = None
    voltmeter: Voltmeter | None = None
    scope: Oscilloscope | None = None
    channels: Channels = Channels()
    thermometer: Thermometer
    hygrometer: Instrument | None = None
    accelerometers: dict[str, Accelerometer] = Field(min_length=1)
    conditions: Conditions
    method: MethodTerms

    def problems(self) -> Iterator[str]:
        if self.scope:
            yield from self.scope.shared_channels(self.wires)


BENCH = ShakerDescription
