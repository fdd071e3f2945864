"""What every simulated bench has."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from ... import discovery
from ...errors import InputError
from ...schema.equipment import Actuator, Axis, Generator, Instrument, Oscilloscope, Thermometer
from ..cabling import Cabling, Misloaded
from ..instruments.generic import GENERIC
from ..instruments.mechanics import Contact, Slide
from ..instruments.virtual import VirtualInstrument
from ..world import Knob, World


class Twin:
    """The base of every simulated bench.

    `knobs` are the bench's own `--sim` keys. A subclass wires its physics to instruments with `install`.
    """

    knobs: ClassVar[Mapping[str, Knob]] = {}

    def __init__(self, world: World) -> None:
        self.world = world
        self.instruments: dict[str, VirtualInstrument] = {}  # By address.
        self.by_hand: dict[str, tuple[str, float]] = {}  # What the operator last did to each device, and when.
        self.readings: dict[str, Callable[[], float]] = {}  # What the operator sees on each manual instrument.
        self.cabling: Cabling | None = None  # Between the bench and its oscilloscope, if it has one.
        self._generator: Any = None
        self._slides_by_place: dict[str | None, Slide] = {}

    def truth(self, point: Mapping[str, Any]) -> float | None:
        """Give the true value for a point's quantity, frequency, item and channel, if it has one."""
        raise NotImplementedError

    def warm(self, kelvin: float) -> None:
        """Put the water so far above its usual temperature, if the bench's physics follows its `temperature`."""
        if "water.temperature" in self.knobs and hasattr(self, "temperature"):
            self.temperature = float(self.world.state["water.temperature"]) + kelvin

    def worked(self, device: str, state: str) -> None:
        """Follow what the operator has just done by hand. `by_hand` already holds it, which is enough for most."""

    def install(self, described: Instrument, physics: Any = None) -> Any:
        """Put a virtual instrument at an entry's address. A manual one, or a user's own class, has none."""
        if described.driver == "manual" or ":" in described.driver:
            return None
        kind = GENERIC.get(described.driver) or discovery.find(
            "simulator.instruments", "VIRTUAL", described.driver, "virtual instrument"
        )
        if described.address not in self.instruments:
            self.instruments[described.address] = kind(described, self.world)
        instrument = self.instruments[described.address]
        if not isinstance(instrument, kind):
            raise InputError(f'Two different instruments have the address "{described.address}". Give each its own.')
        if isinstance(described, Oscilloscope):
            physics = self.cabling = Cabling(physics, described, self.world, lambda: self._generator)
        instrument.attach(described, physics)
        if isinstance(described, Generator):
            load = self.world.state.get("generator.load", 50.0)
            self._generator = instrument if load == 50 else Misloaded(instrument, load)
            return self._generator
        return instrument

    def install_the_rest(self) -> None:
        """Wire each instrument that the bench offers only as one of its `readings`, where an entry has a driver."""
        for place, entry in self.world.equipment.items():
            if isinstance(entry, Instrument) and place in self.readings and entry.address not in self.instruments:
                self.install(entry, self.readings[place])

    def essential(self, place: str, described: Instrument, physics: Any = None) -> Any:
        """Install an instrument that the bench's physics cannot do without."""
        if (instrument := self.install(described, physics)) is None:
            raise InputError(
                f"{self.world.bench}.toml, [{place}]: a simulated bench needs one of sonocal's own drivers here."
            )
        return instrument

    def thermometer(self, place: str, described: Thermometer, temperature: Callable[[], float]) -> None:
        """Wire a thermometer, whether its driver reads it or the operator does."""
        self.install(described, temperature)
        self.readings[place] = lambda: temperature() + self.world.error(place, described.accuracy, temperature())

    def slide(self, described: Axis, start: float = 0.0) -> Slide:
        slide = Slide(described, self.world, start)
        if self.install(described, slide):
            self._slides_by_place[self.world.place_of(described)] = slide
        return slide

    def slide_at(self, place: str) -> Slide | None:
        """Give the slide that the virtual controller of an entry, such as "axes.x", drives."""
        return self._slides_by_place.get(place)

    def actuator(self, name: str, described: Actuator) -> Callable[[], bool]:
        """Wire something that is put in and taken out. Give the function that tells whether it is in."""
        if described.relay:
            contact = Contact()
            self.install(described.relay, contact)
            return lambda: contact.closed
        if described.axis:
            inside, outside = described.positions["in"], described.positions["out"]
            slide = self.slide(described.axis, outside)
            return lambda: abs(slide.position - inside) < abs(slide.position - outside)
        return lambda: self.state_of(name) == "in"

    def state_of(self, device: str) -> str | None:
        return self.by_hand[device][0] if device in self.by_hand else None
