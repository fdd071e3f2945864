"""tank.toml: the hydrophone bench."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...errors import InputError, LimitError
from ...units import show
from ..carriages import Axes
from ..equipment import (
    Actuator,
    BenchDescription,
    Equipment,
    Generator,
    Instrument,
    Oscilloscope,
    Thermometer,
)
from ..fields import (
    Angle,
    Duration,
    Frequency,
    Gain,
    Length,
    Position,
    Relative,
    Section,
    Speed,
    Stated,
    Tolerance,
    Unitless,
    Voltage,
    WaterTemperatures,
    stated,
    tolerance,
    within,
)
from ..transducers import Broadband as Broadband
from ..transducers import CalibratedPoint as CalibratedPoint
from ..transducers import Capacitance
from ..transducers import EffectiveArea as EffectiveArea
from ..transducers import Hydrophone as Hydrophone
from ..transducers import Transducer as Transducer

_USUAL_CHANNELS = {"echo": (1, "reflector"), "current": (2, "current_probe")}  # With the table that each serves.
_LATE_GENERATORS = {"siglent_sdg": {"limit": "700 ns"}}  # Each begins its bursts up to that long after its trigger.


class Amplifier(Equipment):
    """The power amplifier. `stability` is how far its output may change between the short circuit and the echo."""

    gain: Gain
    stability: Relative | None = None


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
    """The oscilloscope's channels for the echo, the transducer's current or its voltage, and the hydrophone."""

    echo: int | None = Field(default=None, ge=1)
    current: int | None = Field(default=None, ge=1)
    voltage: int | None = Field(default=None, ge=1)
    hydrophone: int = Field(default=3, ge=1)

    @property
    def monitor(self) -> str | None:
        """The signal by which the drive is watched, if there is one."""
        return "current" if self.current else "voltage" if self.voltage else None


class Geometry(Section):
    """The tank's distances: the gap from transducer to hydrophone, the nearest wall, and how far alignment searches.

    `max_tilt` is how far a hydrophone may face away from the beam, where no axes turn it to its largest signal.
    """

    gap_at_zero: Position
    minimum_gap: Length
    search_offset: Length = 0.01
    search_tilt: Annotated[Angle, Field(gt=0)] = math.radians(4)
    search_depth: Length = 0.005
    max_tilt: Annotated[Angle, Field(ge=0, le=math.radians(20))] = math.radians(2)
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


class Substitution(Section):
    """The settings of calibration by substitution.

    `linearity` is how far the receiver's gain may differ between the item's level and the reference's.
    """

    reference: str | None = None
    linearity: Relative = within(0.01)


class Conditions(Section):
    """The water temperature that the tank's work requires, and its times: to soak, to settle and between bursts."""

    water_temperature: WaterTemperatures = (15.0, 30.0)
    readings_valid_for: Duration = 600.0  # Those of a manual thermometer.
    soak: Duration = 3600.0
    settle_after_pause: Duration = 30.0
    repetition: Annotated[Duration, Field(gt=0)] = 0.002
    echo_valid_for: Duration = 30 * 86400.0


class MethodTerms(Section):
    """The methods' own uncertainties: how well the formulas stand for the real water and field."""

    density: Relative = within(0.022)
    sound_speed: Relative = within(1e-4)
    attenuation: Relative = within(0.02)
    path_loss: Relative = within(0.02)
    g1: Relative = within(0.001)
    g2: Relative = within(0.001)
    arrival_cycles: Unitless = within(0.5, relative=False)
    # From the trigger to the drive. It counts only where no channel shows the drive.
    trigger_delay: Annotated[Tolerance, tolerance("s")] = within(2e-7, relative=False)

    @model_validator(mode="after")
    def _a_time(self) -> Self:
        if self.trigger_delay.relative:
            raise InputError('trigger_delay is a time, such as { limit = "200 ns" }.')
        return self


class TankDescription(BenchDescription):
    """The whole of tank.toml. `item` is the hydrophone to calibrate, unless a plan is given another."""

    items_in = "hydrophones"

    item: str
    generator: Generator
    amplifier: Amplifier | None = None
    scope: Oscilloscope
    channels: Channels = Channels()
    current_probe: CurrentProbe | None = None
    preamplifier: Preamplifier | None = None
    thermometer: Thermometer
    axes: Axes = Axes()
    geometry: Geometry
    short: Actuator = Actuator()
    reflector: Reflector | None = None
    transducers: dict[str, Transducer] = Field(min_length=1)
    hydrophones: dict[str, Hydrophone] = Field(min_length=1)
    conditions: Conditions = Conditions()
    method: MethodTerms = MethodTerms()
    substitution: Substitution = Substitution()
    analyser: Analyser | None = None
    changeover: Actuator = Actuator()  # "in" leads the cables to the network analyser.

    @model_validator(mode="before")
    @classmethod
    def _usual_choices(cls, given: Any) -> Any:
        """Fill in the usual channels where those are free, and the generator's own delay."""
        if not isinstance(given, Mapping):
            return given
        filled = dict(given)
        if isinstance(stated := given.get("channels", {}), Mapping):
            free = {name: n for name, (n, table) in _USUAL_CHANNELS.items() if table in given}
            filled["channels"] = {name: n for name, n in free.items() if n not in stated.values()} | dict(stated)
        if isinstance(generator := given.get("generator"), Mapping) and isinstance(given.get("method", {}), Mapping):
            late = _LATE_GENERATORS.get(str(generator.get("driver")))
            filled["method"] = ({"trigger_delay": late} if late else {}) | dict(given.get("method", {}))
        return filled

    def problems(self) -> Iterator[str]:
        known = ", ".join(self.hydrophones)
        if self.substitution.reference not in (None, *self.hydrophones):
            yield f'[substitution]: reference = "{self.substitution.reference}" is not among the hydrophones: {known}.'
        for name, hydrophone in self.hydrophones.items():
            if hydrophone.capacitance and not (self.preamplifier and self.preamplifier.input_capacitance):
                yield (
                    f"[hydrophones.{name}] has a capacitance, so [preamplifier] needs input_capacitance. If it is "
                    "plugged straight into the oscilloscope, give that input's there, and a gain of 1."
                )
        ends = self.axes.present.get(self.axes.distance or "")
        travel = 0.0 if ends is None else ends.max if self.axes.z2 else -ends.min
        if self.geometry.gap_at_zero <= 0 and self.geometry.gap_at_zero + travel <= self.geometry.minimum_gap:
            yield "[geometry]: with that gap_at_zero, no position of the distance axis leaves minimum_gap."
        yield from self.scope.shared_channels(self.wires)
        if bool(self.channels.current) != bool(self.current_probe):
            yield "[current_probe] and current in [channels] go together. Give both, or neither."
        if self.reflector and self.reflector.reflection.value > 1:
            yield "[reflector]: reflection cannot be above 1."
        if self.reflector and self.reflector.standoff < self.reflector.thickness + self.geometry.minimum_gap:
            yield "[reflector]: standoff must leave the minimum gap between the plate and the hydrophone."
        for name in self.transducers:
            try:
                self.generator_amplitude(name, self.drive_of(name))
            except LimitError as error:
                yield f"[transducers.{name}]: {error}"

    def doubts(self) -> Iterator[str]:
        """Word what is allowed, but more likely a slip."""
        for name in self.axes.sideways:
            if not (axis := self.axes.present[name]).min < 0 < axis.max:
                yield (
                    f"[axes.{name}]: the beam is looked for around 0, which is not inside its limits. If the beam is "
                    f"in the middle of its travel, add {show((axis.min + axis.max) / 2, 'm')} to zero, and take as "
                    "much from min and max."
                )
        for name, hydrophone in self.hydrophones.items():
            if hydrophone.max_pressure and not hydrophone.calibration:
                yield f"[hydrophones.{name}]: max_pressure protects nothing, since it has no calibration to tell by."
            if hydrophone.preamplifier and self.preamplifier and self.preamplifier.gain.value != 1:
                yield (
                    f"[hydrophones.{name}]: its calibration includes its own preamplifier's gain, and results are "
                    "divided by the gain in [preamplifier] too. That is right only if they are two amplifiers."
                )

    @property
    def drive_gain(self) -> float:
        """The volts that drive the transducer, for each volt of the generator's."""
        return self.amplifier.gain if self.amplifier else 1.0

    def drive_of(self, transducer: str) -> float:
        """Give a transducer's usual drive. Where it states none, that is 10 V, or what the limits allow."""
        entry = self.transducers[transducer]
        return entry.drive or min(10.0, entry.max_drive, 0.999 * self.generator.max_amplitude * self.drive_gain)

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
        amplitude = drive / self.drive_gain
        if amplitude > self.generator.max_amplitude:
            raise LimitError(
                f"A drive of {show(drive, 'V')} needs {show(amplitude, 'V', 3)} from the generator, above its limit of "
                f"{show(self.generator.max_amplitude, 'V')}. Lower `drive`, or raise max_amplitude in [generator]."
            )
        return amplitude


BENCH = TankDescription
