"""Descriptions that every kind of bench shares."""

from collections.abc import Iterator, Mapping
from datetime import date
from itertools import combinations
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..errors import InputError
from .fields import (
    Angle,
    Duration,
    Frequency,
    Length,
    Position,
    Relative,
    Section,
    Tolerance,
    Unitless,
    Voltage,
    tolerance,
)


class Equipment(Section):
    """Anything with an identity and a calibration."""

    model: str = ""
    serial: str = ""
    certificate: str = ""
    calibrated: date | None = None
    due: date | None = None


class Instrument(Equipment):
    """Equipment that a driver works. The driver "manual" asks the operator.

    A serial port's setting that is not given is the driver's own.
    """

    driver: str
    address: str = ""
    baud: int | None = Field(default=None, gt=0)
    data_bits: Literal[7, 8] | None = None
    parity: Literal["none", "odd", "even", "mark", "space"] | None = None
    stop_bits: Literal[1, 2] | None = None
    flow_control: Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"] | None = None
    timeout: Duration = 10.0
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_address(self) -> Self:
        if not self.address and self.driver != "manual" and ":" not in self.driver:
            raise InputError(f'The driver "{self.driver}" needs an address, such as "ASRL3::INSTR".')
        return self

    def serial_settings(self) -> dict[str, Any]:
        """Give those of a serial port's settings that the entry states."""
        return self.model_dump(include={"baud", "data_bits", "parity", "stop_bits", "flow_control"}, exclude_none=True)

    def driver_arguments(self) -> dict[str, Any]:
        """Give the settings that sonocal's own drivers of this role are built with."""
        return {}


class Generator(Instrument):
    """A signal generator. `max_amplitude` is peak to peak, and it is never set higher."""

    max_amplitude: Voltage
    max_burst_frequency: Frequency = 12.5e6

    def driver_arguments(self) -> dict[str, Any]:
        return {"max_amplitude": self.max_amplitude}


def _trigger_input(given: Any) -> Any:
    text = str(given).strip().upper()
    if text != "EXT" and not (text.removesuffix(".0").isdecimal() and float(text) >= 1):
        raise InputError(f'It is a channel\'s number, or "EXT" for the external trigger input, not {text[:20]}.')
    return text if text == "EXT" else int(float(text))


class Oscilloscope(Instrument):
    """An oscilloscope: the errors of its gain and its timebase, its trigger, and its probes' factors by channel."""

    gain: Relative
    timebase: Relative = Tolerance()
    finest_scale: Voltage = 0.01
    trigger_channel: Annotated[int | Literal["EXT"], BeforeValidator(_trigger_input)] = 4
    trigger_level: Voltage = 1.0
    probes: dict[int, int] = Field(default_factory=dict)

    def shared_channels(self, wired: Mapping[str, int]) -> Iterator[str]:
        """Word each pair of signals that a bench's [channels] and the trigger would put on one channel."""
        signals = {**wired, "the scope's trigger_channel": self.trigger_channel}
        for (first, one), (second, other) in combinations(signals.items(), 2):
            if one == other:
                yield f"[channels]: {first} and {second} are both on channel {one}. They must be different channels."

    def driver_arguments(self) -> dict[str, Any]:
        names = ("finest_scale", "trigger_channel", "trigger_level", "probes")
        return {name: getattr(self, name) for name in names}


class Thermometer(Instrument):
    """A thermometer, with the `accuracy` of its readings."""

    accuracy: Annotated[Tolerance, tolerance("K")]


class Axis(Instrument):
    """An axis. Its position is `step` times the controller's count, less `zero`.

    `accuracy` is how far a distance that it moves may be from the one that it reports. With a `backlash`, every move
    downward overshoots by that much and comes back.
    """

    min: float
    max: float
    step: float
    zero: float = 0.0
    backlash: float = 0.0
    accuracy: Unitless = Tolerance()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min >= self.max or self.step <= 0:
            raise InputError("min must be below max, and step above 0.")
        if not 0 <= self.backlash <= (self.max - self.min) / 4:
            raise InputError("backlash is from 0 to a quarter of the travel.")
        if self.accuracy.u and not self.accuracy.relative:
            raise InputError('accuracy is a share of the distance moved, such as { limit = "0.1 %" }.')
        return self

    @property
    def unit(self) -> str:
        return "rad" if isinstance(self, RotaryAxis) else "m"

    def driver_arguments(self) -> dict[str, Any]:
        names = ("step", "zero", "unit", *["backlash"] * bool(self.backlash))
        return {"limits": (self.min, self.max)} | {name: getattr(self, name) for name in names}


class LinearAxis(Axis):
    """An axis that slides. Its positions are in metres."""

    min: Position
    max: Position
    step: Length
    zero: Position = 0.0
    backlash: Position = 0.0


class RotaryAxis(Axis):
    """An axis that turns. Its positions are in radians."""

    min: Angle
    max: Angle
    step: Angle
    zero: Angle = 0.0
    backlash: Angle = 0.0


class Actuator(Section):
    """The means by which something is put "in" and taken "out": a relay, an axis or, with neither, a person."""

    relay: Instrument | None = None
    axis: LinearAxis | None = None
    positions: dict[Literal["in", "out"], Position] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.relay and self.axis:
            raise InputError("Give a relay or an axis, not both.")
        if self.axis and (
            len(set(self.positions.values())) != 2
            or not all(self.axis.min <= place <= self.axis.max for place in self.positions.values())
        ):
            raise InputError('An axis needs two positions within its limits: { in = "0 mm", out = "150 mm" }.')
        return self


class BenchDescription(Section):
    """Base of each kind of bench's description. `items_in` names the table from which its `item` is one."""

    items_in: ClassVar[str] = ""

    @model_validator(mode="before")
    @classmethod
    def _lone_item(cls, given: Any) -> Any:
        if not (cls.items_in and isinstance(given, Mapping)):
            return given
        items = given.get(cls.items_in)
        return {"item": next(iter(items)) if isinstance(items, Mapping) and len(items) == 1 else "", **given}

    def _unknown_item(self) -> Iterator[str]:
        item, items = getattr(self, "item", ""), getattr(self, self.items_in, None)
        if items and item not in items:
            among = f"among the {self.items_in}: {', '.join(items)}."
            wanted = f'Above the first table, write item = "NAME" to say which one plans use, {among}'
            yield f'item = "{item}" is not {among}' if item else wanted

    @model_validator(mode="after")
    def _no_problems(self) -> Self:
        if problems := [*self._unknown_item(), *self.problems()]:
            raise InputError("\n".join(problems))
        return self

    @property
    def wires(self) -> dict[str, int]:
        """The oscilloscope's channel for each signal that the bench has."""
        return {name: number for name, number in dict(getattr(self, "channels", ())).items() if number}

    def problems(self) -> Iterator[str]:
        """Word everything in which its tables contradict one another."""
        yield from ()

    def equipment(self) -> dict[str, Equipment]:
        """List everything that has an identity, by its place in the file ("scope", "axes.x")."""
        return dict(_equipment(self, ""))


def _equipment(node: object, place: str) -> Iterator[tuple[str, Equipment]]:
    if isinstance(node, Equipment):
        yield place, node
    if isinstance(node, Section | dict):
        for key, child in dict(node).items():
            yield from _equipment(child, f"{place}.{key}".lstrip("."))
