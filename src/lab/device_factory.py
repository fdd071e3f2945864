"""Builds a bench's devices from their descriptions. Nothing is opened until it is used."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .. import discovery
from ..devices.benches.bench import LabContext
from ..devices.link import Opener
from ..devices.manual import ManualReading, ManualStep
from ..devices.roles import Settable
from ..devices.switches import AxisSwitch, RelaySwitch, SwitchBase
from ..errors import InputError
from ..schema import equipment
from .drivers import Drivers, Entry, linked_driver

_SELECTORS = ("device", "motor", "axis", "channel")  # The options that choose one part of a controller.


class DeviceFactory:
    """Builds the devices of one bench. `instruments` gathers them, by each entry's place in the bench's file.

    `streams` says whether this lab's instruments can send readings unasked. `stand_ins` are the entries that take
    the place of the profile's in a simulated lab, and `find` gives the class for a driver's name. Without
    `own_classes`, a class that takes no link is refused.
    """

    def __init__(
        self,
        kind: str,
        context: LabContext,
        opener: Opener,
        *,
        own_classes: bool = True,
        streams: bool = True,
        stand_ins: Mapping[str, equipment.Instrument] | None = None,
        find: Callable[[str], Any] | None = None,
    ) -> None:
        self.streams = streams
        self.kind = kind
        self.context = context
        self.instruments: dict[str, Any] = {}
        self.entries: dict[str, Entry] = {}  # What each of them that has a driver was made from.
        self._drivers = Drivers(opener, context.clock, find=find or (None if own_classes else linked_driver))
        self._stand_ins = stand_ins or {}
        self._taken: dict[tuple[str, str, str], str] = {}

    def instrument(
        self,
        place: str,
        described: equipment.Instrument,
        *,
        by_hand: tuple[str, str] | None = None,
        role: type | None = None,
    ) -> Any:
        """Build an entry's device. `by_hand` is the prompt and the unit, if a person may stand in for it.

        `role` is the protocol that the device must fit.
        """
        name = place.removeprefix("axes.").replace(".", "_")
        try:
            if described.driver != "manual":
                self.entries[place] = Entry.of(name, self._stand_ins.get(place, described))
                device = self._drivers.make(self.entries[place], role)
                if by_hand:
                    _require_unit(device, described.driver, by_hand[1])
            elif by_hand:
                device = ManualReading(*by_hand, self.context.operator, bench=self.kind, name=name)
            else:
                raise InputError("A person cannot stand in for this instrument. Give it a driver.")
            part = {} if place in self._stand_ins else _part(device, described.options)
            key = described.driver, described.address, repr(sorted((part or described.options).items()))
            if described.address and self._taken.setdefault(key, place) != place:
                both = f" Both are {', '.join(f'{option} {value}' for option, value in part.items())}." * bool(part)
                raise InputError(f"It has the same address and options as [{self._taken[key]}].{both}")
        except InputError as error:
            raise InputError(f"{self.kind}.toml, [{place}]: {error}") from None
        self.instruments[place] = device
        return device

    def faults(self, described: equipment.BenchDescription) -> Iterator[str]:
        """After one entry was refused, word what the drivers refuse in each that has not been tried."""
        for place, entry in described.equipment().items():
            if place in self.entries or not isinstance(entry, equipment.Instrument):
                continue
            if entry.driver != "manual" and not discovery.is_reference(entry.driver):
                try:
                    self.instrument(place, entry)
                except InputError as error:
                    yield str(error)

    def step(self, name: str, prompts: Mapping[str, str], *, repeatable: bool = False) -> ManualStep:
        """Build a manual step. It is `repeatable` if doing it again spoils no alignment."""
        step = ManualStep(prompts, self.context.operator, self.context.clock, bench=self.kind, name=name)
        step.repeatable = repeatable
        return step

    def actuator(self, name: str, described: equipment.Actuator, prompts: Mapping[str, str]) -> SwitchBase:
        """Build something that goes "in" and "out": by its relay, by its axis, or by asking with `prompts`."""
        clock = self.context.clock
        if described.relay:
            return RelaySwitch(self.instrument(f"{name}.relay", described.relay, role=Settable), clock, name=name)
        if described.axis:
            positions = {str(state): place for state, place in described.positions.items()}
            return AxisSwitch(self.instrument(f"{name}.axis", described.axis), positions, clock, name=name)
        return self.step(name, prompts, repeatable=True)


def _part(device: Any, options: Mapping[str, Any]) -> dict[str, str]:
    """Say which part of its controller one of sonocal's own drivers works, even where that was left to a default."""
    if not type(device).__module__.startswith("sonocal.devices.drivers."):
        return {}
    constructors = filter(inspect.isfunction, (vars(base).get("__init__") for base in reversed(type(device).__mro__)))
    known = {name: each for made in constructors for name, each in inspect.signature(made).parameters.items()}
    return {name: str(options.get(name, known[name].default)).upper() for name in _SELECTORS if name in known}


def _require_unit(device: Any, driver: str, unit: str) -> None:
    """Refuse one of sonocal's own drivers that measures something else. Other classes spell units in their own ways."""
    if type(device).__module__.startswith("sonocal."):
        keys = device.describe()
        field = next(iter(getattr(device, "hints", {}).get("fields") or keys), "")
        if keys.get(field, {}).get("units") != unit:
            raise InputError(f'The driver "{driver}" cannot do this job: it gives no reading in {unit}.')
