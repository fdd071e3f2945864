"""balance.toml: the radiation force balance."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from ...errors import InputError
from ..counter import Counter
from ..equipment import BenchDescription, Equipment, Generator, Instrument, Oscilloscope, Thermometer
from ..fields import (
    ASCENDING,
    Duration,
    Frequency,
    Gain,
    Length,
    Relative,
    Section,
    Stated,
    Temperatures,
    Tolerance,
    Voltage,
    WaterTemperatures,
    in_unit,
    stated,
    tolerance,
    within,
)

Mass = Annotated[float, in_unit("kg"), Field(gt=0)]
Power = Annotated[float, in_unit("W"), Field(gt=0)]
Fraction = Annotated[float, in_unit(""), Field(gt=0)]
Stretch = Annotated[Duration, Field(ge=5, le=600)]
Humidity = Annotated[float, in_unit("%")]
Pressure = Annotated[float, in_unit("Pa")]
NO_WEIGHT = "none"
_STEEPEST = math.radians(80)


class Balance(Instrument):
    """The balance's entry: its readability, capacity and errors, and how it is sampled."""

    readability: Mass
    capacity: Mass
    gain: Relative
    linearity: Annotated[Tolerance, tolerance("kg")]
    interval: Annotated[Duration, Field(ge=0.02, le=2)] = 0.25
    streams: bool = True

    def driver_arguments(self) -> dict[str, Any]:
        return {"interval": self.interval, "streams": self.streams}


class Voltmeter(Instrument):
    """The voltmeter that reads the transducer's drive. `gain` is the error of its readings."""

    gain: Relative


class Amplifier(Equipment):
    """The power amplifier that drives the transducer. Its `gain` is that into 50 ohms."""

    gain: Gain
    output_resistance: Annotated[float, in_unit("ohm"), Field(ge=0)] = 50.0


class Channels(Section):
    """The oscilloscope's channels for the transducer's voltage and current. With no probe, `current` is "none"."""

    voltage: int = Field(default=1, ge=1)
    current: Annotated[PositiveInt | None, BeforeValidator(lambda given: None if given == "none" else given)] = 2


class Target(Equipment):
    """The target in the beam.

    It absorbs, unless it has a `cone_angle`: that between the beam and the normal of its reflecting surface.
    """

    radius: Length
    distance: Annotated[Stated, stated("m")]
    cone_angle: Annotated[Stated, stated("rad")] | None = None

    @model_validator(mode="after")
    def _credible(self) -> Self:
        if self.cone_angle and self.cone_angle.value > _STEEPEST:
            raise InputError("cone_angle is between the beam and the surface's normal, and at most 80 deg.")
        return self


class Resonance(Section):
    """One resonance of a transducer.

    `conductance` is nominal, and only chooses the drive. `certified` is a primary laboratory's.
    """

    frequency: Frequency
    conductance: Annotated[float, in_unit("S"), Field(gt=0)]
    certified: Annotated[Stated, stated("S")] | None = None


class Detuning(Section):
    """The bound on how a transducer's power changes off resonance.

    A drive x off resonance changes the power by at most `floor`, plus `slope` times x beyond `width`.
    """

    floor: Fraction
    width: Fraction
    slope: Fraction


_DETUNING = {
    "ceramic": Detuning(floor=0.005, width=0.005, slope=7.3),
    "crystal": Detuning(floor=0.0005, width=0.0005, slope=80),
}


class Transducer(Equipment):
    """A transducer whose power is measured: its size, its voltage limit and its resonances."""

    material: Literal["ceramic", "crystal"] = "ceramic"
    radius: Annotated[Stated, stated("m")]
    radius_of_curvature: Annotated[Stated, stated("m")] | None = None
    max_voltage: Voltage
    resonances: tuple[Resonance, ...] = Field(min_length=1)
    detuning: Detuning

    @model_validator(mode="before")
    @classmethod
    def _usual_detuning(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {"detuning": _DETUNING["crystal" if given.get("material") == "crystal" else "ceramic"], **given}

    @model_validator(mode="after")
    def _credible(self) -> Self:
        if self.radius_of_curvature and self.radius_of_curvature.value < 1.1 * self.radius.value:
            raise InputError("radius_of_curvature must be at least 1.1 times the radius.")
        if len({resonance.frequency for resonance in self.resonances}) < len(self.resonances):
            raise InputError("A frequency is listed twice in resonances.")
        return self

    def nearest(self, frequency: float) -> Resonance:
        return min(self.resonances, key=lambda resonance: abs(resonance.frequency - frequency))


class Weight(Equipment):
    """A calibrated weight, for checking the balance."""

    mass: Annotated[Stated, stated("kg")]


class PowerMeter(Equipment):
    """A working meter, read by hand after `exposure` of sound. `limit` is the error that it is permitted."""

    limit: Fraction
    readability: Power
    exposure: Stretch = 10.0


class Exposure(Section):
    """The timing of an exposure to sound, and the limits on its length and its power."""

    before: Stretch = 20.0
    longest: Stretch = 60.0
    high_power: Power = 1.0
    longest_at_high_power: Stretch = 25.0
    after: Stretch = 20.0
    cooling: Duration = 180.0
    max_power: Power = 4.0

    def longest_at(self, power: float) -> float:
        return self.longest_at_high_power if power > self.high_power * (1 + 1e-3) else self.longest


class Conditions(Section):
    """The ambient conditions that the balance's work requires, and its waiting times."""

    water_temperature: WaterTemperatures = (19.5, 23.5)
    air_temperature: Temperatures = (19.5, 23.5)
    humidity: Annotated[tuple[Humidity, Humidity], ASCENDING] = (40.0, 80.0)
    pressure: Annotated[tuple[Pressure, Pressure], ASCENDING] = (94e3, 102e3)
    oxygen: Annotated[float, in_unit("mg/l"), Field(gt=0)] = 4.0
    warm_up: Duration = 1800.0
    settle_after_pause: Duration = 30.0
    readings_valid_for: Duration = 86400.0


class MethodTerms(Section):
    """The method's own uncertainties: how well the formulas stand for the real water, target and transducer."""

    method_factor: Relative = within(0.02)
    target_factor: Relative = within(0.01)
    temperature_coefficient: Relative = within(0.002)  # For each kelvin from 21.5 degC.
    attenuation: Relative = within(0.02)
    sound_speed: Relative = within(0.0007)
    generator_frequency: Relative = within(1e-4)  # It counts only where there is no counter.
    voltage_correlation: float = Field(default=0.8, ge=0, le=1)


class BalanceDescription(BenchDescription):
    """The whole of balance.toml. `item` is the transducer to measure, unless a plan is given another."""

    items_in = "transducers"

    item: str
    gravity: Annotated[Stated, stated("m/s2")]
    balance: Balance
    generator: Generator
    amplifier: Amplifier | None = None
    scope: Oscilloscope
    channels: Channels = Channels()
    current_probe: Annotated[float, in_unit("V/A"), Field(gt=0)] = 1.0
    voltmeter: Voltmeter | None = None
    counter: Counter | None = None
    thermometer: Thermometer
    air_thermometer: Thermometer | None = None
    hygrometer: Instrument | None = None
    barometer: Instrument | None = None
    oxygen_meter: Instrument | None = None
    target: Target
    transducers: dict[str, Transducer] = Field(min_length=1)
    weights: dict[str, Weight] = Field(default_factory=dict)
    meters: dict[str, PowerMeter] = Field(default_factory=dict)
    exposure: Exposure = Exposure()
    conditions: Conditions = Conditions()
    method: MethodTerms = MethodTerms()

    def problems(self) -> Iterator[str]:
        yield from self.scope.shared_channels(self.wires)
        if not 9.7 <= self.gravity.value <= 9.9:
            yield ("gravity is from 9.7 to 9.9 m/s2 anywhere on Earth.")
        if NO_WEIGHT in self.weights:
            yield (f'[weights]: "{NO_WEIGHT}" stands for the empty pan. Give that weight another name.')

    def mountings(self) -> dict[str, tuple[str, str | None]]:
        """Name each place that a transducer can be in: the transducer, and the meter if it is not on the balance."""
        return {mounting(t, meter): (t, meter) for t in self.transducers for meter in (None, *self.meters)}

    def volts_per_volt(self, admittance: complex) -> complex:
        """Give the RMS voltage across a load, for each volt peak to peak that the generator is set to."""
        gain, resistance = (self.amplifier.gain, self.amplifier.output_resistance) if self.amplifier else (1.0, 50.0)
        return gain * (1 + resistance / 50) / math.sqrt(8) / (1 + resistance * admittance)


def mounting(transducer: str, meter: str | None = None) -> str:
    return f"{transducer} on {meter}" if meter else transducer


BENCH = BalanceDescription
