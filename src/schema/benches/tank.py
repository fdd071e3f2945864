"""tank.toml: the hydrophone bench."""

import math
from itertools import pairwise, permutations
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...errors import InputError, LimitError
from ...units import show
from ..equipment import (
    Actuator,
    BenchDescription,
    Equipment,
    Generator,
    Instrument,
    LinearAxis,
    Oscilloscope,
    RotaryAxis,
    Thermometer,
)
from ..fields import (
    Angle,
    Band,
    Duration,
    Frequency,
    Gain,
    Length,
    Relative,
    Section,
    Speed,
    Stated,
    Tolerance,
    Voltage,
    WaterTemperatures,
    in_unit,
    stated,
    tolerance,
)

Capacitance = Annotated[Stated, stated("F")]


class Amplifier(Equipment):
    """The power amplifier. `stability` is how far its output may change between the short circuit and the echo."""

    gain: Gain
    stability: Relative


class CurrentProbe(Equipment):
    """The probe that measures the transducer's current."""

    sensitivity: Annotated[Stated, stated("V/A")]


class Preamplifier(Equipment):
    """The hydrophone's preamplifier."""

    gain: Annotated[Stated, stated()]
    input_capacitance: Capacitance | None = None


class Analyser(Instrument):
    """A network analyser. `gain` is that of whatever stands between its port 1 and the transducer."""

    level: Voltage  # Peak to peak into 50 ohms.
    bandwidth: Frequency = 3e3
    gain: Annotated[Stated, stated()]
    accuracy: Relative

    def driver_arguments(self) -> dict[str, Any]:
        return {"max_level": self.level}


class Channels(Section):
    """The oscilloscope's channels for the echo, the transducer's current and the hydrophone."""

    echo: int = Field(default=1, ge=1)
    current: int = Field(default=2, ge=1)
    hydrophone: int = Field(default=3, ge=1)


class Axes(Section):
    """The tank's motorised axes: five linear and four rotary."""

    x: LinearAxis
    y: LinearAxis
    z: LinearAxis
    a: RotaryAxis
    b: RotaryAxis
    x2: LinearAxis
    y2: LinearAxis
    a2: RotaryAxis
    b2: RotaryAxis


class Geometry(Section):
    """The tank's distances: the gap from transducer to hydrophone, the nearest wall, and how far alignment searches."""

    gap_at_zero: Length
    minimum_gap: Length
    search_offset: Length = 0.01
    search_tilt: Annotated[Angle, Field(gt=0)] = math.radians(4)
    search_depth: Length = 0.005
    nearest_wall: Length | None = None  # From the beam's axis. The floor and the surface are walls too.


class Reflector(Actuator):
    """The reflecting plate, and how it is put in. `standoff` is from its front face to the hydrophone's tip."""

    reflection: Annotated[Stated, stated()]
    standoff: Length
    thickness: Length
    sound_speed: Speed = 5790.0

    @property
    def back_echo_delay(self) -> float:
        """How long after the front face's echo the back face's arrives."""
        return 2 * self.thickness / self.sound_speed


class EffectiveArea(Section):
    """A transducer's effective radiating area at one frequency."""

    frequency: Frequency
    area: Annotated[Stated, stated("m2")]


class Broadband(Section):
    """A transducer's band, at any frequency of which it serves with the hydrophone at one `distance`."""

    band: Band
    area: Annotated[Stated, stated("m2")]
    distance: Length
    max_continuous_drive: Voltage | None = None  # With none, it is never driven continuously.


class Transducer(Equipment):
    """A source transducer: its size, its drive, and either its effective `areas` or its `broadband` range."""

    radius: Length
    drive: Voltage
    max_drive: Voltage
    areas: tuple[EffectiveArea, ...] = ()
    broadband: Broadband | None = None

    @model_validator(mode="after")
    def _credible(self) -> Self:
        if bool(self.areas) == bool(self.broadband):
            raise InputError("Give either areas, with at least one entry, or broadband.")
        if len({entry.frequency for entry in self.areas}) < len(self.areas):
            raise InputError("A frequency is listed twice in areas.")
        areas = {f"area at {show(entry.frequency, 'Hz')}": entry.area for entry in self.areas}
        for what, area in ({"area": self.broadband.area} if self.broadband else areas).items():
            if not 0.25 <= area.value / (math.pi * self.radius**2) <= 1.5:
                raise InputError(
                    f"The {what} does not fit a radius of {show(self.radius, 'm')}. Check both, and their units."
                )
        return self

    def area_at(self, frequency: float) -> Stated | None:
        """Give the effective area at a frequency that it serves at: between listed ones, that of the nearest."""
        if self.broadband:
            return self.broadband.area if self.broadband.band[0] <= frequency <= self.broadband.band[1] else None
        listed = [entry.frequency for entry in self.areas]
        nearest = min(self.areas, key=lambda entry: abs(entry.frequency - frequency))
        serves = min(listed) <= frequency <= max(listed) or math.isclose(nearest.frequency, frequency)
        return nearest.area if serves else None


class CalibratedPoint(Section):
    """A hydrophone's certified sensitivity at one frequency, with its phase if that is known."""

    frequency: Frequency
    sensitivity: Annotated[Stated, stated("V/Pa")]
    phase: Annotated[float, in_unit("rad")] | None = None


class Hydrophone(Equipment):
    """A hydrophone, to calibrate or to use as a reference.

    With a `capacitance`, its sensitivity is the open-circuit one, which the preamplifier's input loads.
    """

    radius: Annotated[Stated, stated("m")]
    stem: Length = 0.04
    capacitance: Capacitance | None = None
    calibration: tuple[CalibratedPoint, ...] = ()
    phase_accuracy: Annotated[Tolerance, tolerance("rad")] | None = None

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if any(low.frequency >= high.frequency for low, high in pairwise(self.calibration)):
            raise InputError("The frequencies of calibration must rise, each listed once.")
        if len({point.sensitivity.distribution for point in self.calibration}) > 1:
            raise InputError("The uncertainties of calibration must all have one distribution.")
        if any((point.phase is None) != (self.phase_accuracy is None) for point in self.calibration):
            raise InputError("Give every point of calibration a phase, and give phase_accuracy; or give neither.")
        if self.phase_accuracy and self.phase_accuracy.relative:
            raise InputError('phase_accuracy is an angle, such as { U = "4 deg" }.')
        return self


class Substitution(Section):
    """The settings of calibration by substitution.

    `linearity` is how far the receiver's gain may differ between the item's level and the reference's.
    """

    reference: str | None = None
    linearity: Relative = Tolerance(u=0.01 / math.sqrt(3), relative=True, distribution="rectangular")


class Conditions(Section):
    """The water temperature that the tank's work requires, and its times: to soak, to settle and between bursts."""

    water_temperature: WaterTemperatures
    soak: Duration = 3600.0
    settle_after_pause: Duration = 30.0
    repetition: Annotated[Duration, Field(gt=0)] = 0.002
    echo_valid_for: Duration = 30 * 86400.0


class MethodTerms(Section):
    """The methods' own uncertainties: how well the formulas stand for the real water and field."""

    density: Relative
    sound_speed: Relative
    attenuation: Relative
    path_loss: Relative
    g1: Relative
    g2: Relative
    arrival_cycles: Relative = Tolerance(u=0.5 / math.sqrt(3), distribution="rectangular")


class TankDescription(BenchDescription):
    """The whole of tank.toml. `item` is the hydrophone to calibrate, unless a plan is given another."""

    item: str
    generator: Generator
    amplifier: Amplifier
    scope: Oscilloscope
    channels: Channels = Channels()
    current_probe: CurrentProbe
    preamplifier: Preamplifier
    thermometer: Thermometer
    axes: Axes
    geometry: Geometry
    short: Actuator = Actuator()
    reflector: Reflector
    transducers: dict[str, Transducer] = Field(min_length=1)
    hydrophones: dict[str, Hydrophone] = Field(min_length=1)
    conditions: Conditions
    method: MethodTerms
    substitution: Substitution = Substitution()
    analyser: Analyser | None = None
    changeover: Actuator = Actuator()  # "in" leads the cables to the network analyser.

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.item not in self.hydrophones:
            raise InputError(f'item = "{self.item}" is not among the hydrophones: {", ".join(self.hydrophones)}.')
        if self.substitution.reference not in (None, *self.hydrophones):
            raise InputError(
                f'[substitution]: reference = "{self.substitution.reference}" is not among the hydrophones: '
                f"{', '.join(self.hydrophones)}."
            )
        for name, hydrophone in self.hydrophones.items():
            if hydrophone.capacitance and not self.preamplifier.input_capacitance:
                raise InputError(f"[hydrophones.{name}] has a capacitance, so [preamplifier] needs input_capacitance.")
        if len({*dict(self.channels).values(), self.scope.trigger_channel}) < 4:
            raise InputError("[channels] and the scope's trigger_channel must be four different channels.")
        if self.reflector.reflection.value > 1:
            raise InputError("[reflector]: reflection cannot be above 1.")
        if self.reflector.standoff < self.reflector.thickness + self.geometry.minimum_gap:
            raise InputError("[reflector]: standoff must leave the minimum gap between the plate and the hydrophone.")
        for name, transducer in self.transducers.items():
            self.generator_amplitude(name, transducer.drive)
        return self

    def soaking_pairs(self) -> dict[str, tuple[str, str]]:
        """Give each reference and item that can stand in the water together, by the name of that state."""
        return {f"{reference} and {item}": (reference, item) for reference, item in permutations(self.hydrophones, 2)}

    def generator_amplitude(self, transducer: str, drive: float) -> float:
        """Give the generator setting for a drive at the amplifier's output, or refuse it if it passes a limit."""
        limit = self.transducers[transducer].max_drive
        if drive > limit:
            raise LimitError(
                f"{show(drive, 'V')} is above the {show(limit, 'V')} limit of transducer {transducer}. "
                f"Lower `drive`, or raise max_drive in [transducers.{transducer}]."
            )
        amplitude = drive / self.amplifier.gain
        if amplitude > self.generator.max_amplitude:
            raise LimitError(
                f"A drive of {show(drive, 'V')} needs {show(amplitude, 'V', 3)} from the generator, above its limit of "
                f"{show(self.generator.max_amplitude, 'V')}. Lower `drive`, or raise max_amplitude in [generator]."
            )
        return amplitude


BENCH = TankDescription
