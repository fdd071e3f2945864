"""Builds a bench's devices from their descriptions. Nothing is opened until it is used."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .. import discovery
from ..devices.axis import Axis
from ..devices.benches.bench import LabContext
from ..devices.instrument import Instrument
from ..devices.link import Framing, Link, Opener
from ..devices.manual import ManualReading, ManualStep
from ..devices.positioner import PositionerAxis
from ..devices.roles import Settable, missing_members
from ..devices.switches import AxisSwitch, RelaySwitch, SwitchBase
from ..errors import InputError
from ..schema import equipment


def _takes_a_link(driver: Any) -> bool:
    return inspect.isclass(driver) and issubclass(driver, Instrument)


def _unfit(driver: str, role: type, missing: list[str]) -> InputError:
    return InputError(
        f'The driver "{driver}" cannot do this job: the role {role.__name__} needs {", ".join(missing)}, which it '
        "lacks. Choose another driver."
    )


class DeviceFactory:
    """Builds the devices of one bench. `instruments` gathers them, by each entry's place in the bench's file.

    `streams` says whether this lab's instruments can send readings unasked.
    """

    def __init__(
        self, kind: str, context: LabContext, opener: Opener, *, own_classes: bool = True, streams: bool = True
    ) -> None:
        self.streams = streams
        self.kind = kind
        self.context = context
        self.instruments: dict[str, Any] = {}
        self._opener = opener
        self._own_classes = own_classes
        self._links: dict[str, Link] = {}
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
                device = self._driven(name, described, role)
            elif by_hand:
                device = ManualReading(*by_hand, self.context.operator, bench=self.kind, name=name)
            else:
                raise InputError("A person cannot stand in for this instrument. Give it a driver.")
            if role and (missing := missing_members(device, role)):
                raise _unfit(described.driver, role, missing)
            key = described.driver, described.address, repr(sorted(described.options.items()))
            if described.address and self._taken.setdefault(key, place) != place:
                raise InputError(f"It has the same address and options as [{self._taken[key]}].")
        except InputError as error:
            raise InputError(f"{self.kind}.toml, [{place}]: {error}") from None
        self.instruments[place] = device
        return device

    def step(self, name: str, prompts: Mapping[str, str]) -> ManualStep:
        return ManualStep(prompts, self.context.operator, self.context.clock, bench=self.kind, name=name)

    def actuator(self, name: str, described: equipment.Actuator, prompts: Mapping[str, str]) -> SwitchBase:
        """Build something that goes "in" and "out": by its relay, by its axis, or by asking with `prompts`."""
        clock = self.context.clock
        if described.relay:
            return RelaySwitch(self.instrument(f"{name}.relay", described.relay, role=Settable), clock, name=name)
        if described.axis:
            positions = {str(state): place for state, place in described.positions.items()}
            return AxisSwitch(self.instrument(f"{name}.axis", described.axis), positions, clock, name=name)
        return self.step(name, prompts)

    def _driven(self, name: str, described: equipment.Instrument, role: type | None) -> Any:
        driver = self._driver(described.driver)
        arguments = described.driver_arguments()
        is_axis = isinstance(described, equipment.Axis)
        try:
            if _takes_a_link(driver):
                if is_axis != issubclass(driver, Axis):
                    lack = "it is not an Axis" if is_axis else "it is an Axis, and this entry is not"
                    raise InputError(f'The driver "{described.driver}" cannot do this job: {lack}.')
                return driver(self._link(described, driver.framing), name=name, **arguments, **described.options)
            # Any other ophyd class takes its address first, as it would an EPICS prefix.
            device = driver(*filter(None, [described.address]), name=name, **described.options)
        except TypeError as error:
            # With no device to check, only the methods can be: a class need not declare its attributes.
            if role and (missing := [m for m in missing_members(driver, role) if callable(getattr(role, m, None))]):
                raise _unfit(described.driver, role, missing) from None
            raise InputError(
                f'The driver "{described.driver}" does not fit this entry or its options: {error}.'
            ) from None
        if is_axis:
            return PositionerAxis(Link(name, Framing(), clock=self.context.clock), device, name=name, **arguments)
        return device

    def _driver(self, name: str) -> Any:
        if discovery.is_reference(name):
            if self._own_classes:
                return discovery.imported(name)
        # Only a link can be led to a virtual instrument. Any other class would reach for the real one.
        elif _takes_a_link(driver := discovery.find("devices.drivers", "DRIVER", name, "driver")) or self._own_classes:
            return driver
        raise InputError(f'"{name}" has no virtual instrument, so this bench has no simulated twin.')

    def _link(self, described: equipment.Instrument, framing: Framing) -> Link:
        if described.address not in self._links:
            self._links[described.address] = Link(
                described.address,
                replace(framing, baud=described.baud or framing.baud),
                opener=self._opener,
                clock=self.context.clock,
                timeout=described.timeout,
            )
        return self._links[described.address]
