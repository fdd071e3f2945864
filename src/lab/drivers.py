"""Make a device from its entry in a profile: find the driver, and give it its link."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from .. import discovery
from ..clock import Clock
from ..devices.axis import Axis
from ..devices.instrument import Instrument
from ..devices.link import Framing, Link, Opener
from ..devices.positioner import PositionerAxis
from ..devices.roles import missing_members
from ..errors import InputError
from ..schema import equipment


@dataclass(frozen=True)
class Entry:
    """All that a device is made from, as plain data that can go to another process."""

    name: str
    driver: str
    address: str
    serial: Mapping[str, Any]  # The serial port's settings that the profile states.
    timeout: float
    arguments: Mapping[str, Any]
    options: Mapping[str, Any]
    is_axis: bool

    @classmethod
    def of(cls, name: str, given: equipment.Instrument) -> Self:
        arguments, is_axis = given.driver_arguments(), isinstance(given, equipment.Axis)
        serial = given.serial_settings()
        return cls(name, given.driver, given.address, serial, given.timeout, arguments, given.options, is_axis)


class Drivers:
    """The maker of one bench's devices. Those at one address share a link, and nothing is opened until it is used.

    `find` gives the class for a driver's name, and may refuse one. By default any is made.
    """

    def __init__(self, opener: Opener, clock: Clock, *, find: Callable[[str], Any] | None = None) -> None:
        self._opener, self._clock, self.find = opener, clock, find or driver_named
        self._links: dict[str, Link] = {}

    def make(self, entry: Entry, role: type | None = None) -> Any:
        """Make a device, or refuse a driver that does not fit the entry or the protocol `role`."""
        driver = self.find(entry.driver)
        try:
            device = self._made(driver, entry)
        except TypeError as error:
            if role and (missing := _missing_from_class(driver, role)):
                raise _unfit(entry.driver, role, missing) from None
            raise InputError(f'The driver "{entry.driver}" does not fit this entry or its options: {error}.') from None
        if role and (missing := missing_members(device, role)):
            raise _unfit(entry.driver, role, missing)
        return device

    def _made(self, driver: Any, entry: Entry) -> Any:
        if takes_a_link(driver):
            if entry.is_axis != issubclass(driver, Axis):
                lack = "it is not an Axis" if entry.is_axis else "it is an Axis, and this entry is not"
                raise InputError(f'The driver "{entry.driver}" cannot do this job: {lack}.')
            return driver(self._link(entry, driver.framing), name=entry.name, **entry.arguments, **entry.options)
        # Any other ophyd class takes its address first, as it would an EPICS prefix.
        device = driver(*filter(None, [entry.address]), name=entry.name, **entry.options)
        if entry.is_axis:
            link = Link(entry.name, Framing(), clock=self._clock)
            return PositionerAxis(link, device, name=entry.name, **entry.arguments)
        return device

    def _link(self, entry: Entry, framing: Framing) -> Link:
        if entry.address not in self._links:
            self._links[entry.address] = Link(
                entry.address,
                replace(framing, **entry.serial),
                opener=self._opener,
                clock=self._clock,
                timeout=entry.timeout,
            )
        return self._links[entry.address]


def driver_named(name: str) -> Any:
    if name.startswith("generic "):
        from ..devices.generic import DRIVERS

        if name in DRIVERS:
            return DRIVERS[name]
    if discovery.is_reference(name):
        return discovery.imported(name)
    return discovery.find("devices.drivers", "DRIVER", name, "driver")


def linked_driver(name: str) -> Any:
    """Give a driver's class, or refuse one that would reach its instrument by some way other than its link."""
    if discovery.is_reference(name) or not takes_a_link(driver := driver_named(name)):
        raise InputError(f'"{name}" has no virtual instrument, so this bench has no simulated twin.')
    return driver


def takes_a_link(driver: Any) -> bool:
    """Only a link can be led to a virtual instrument. Any other class would reach for the real one."""
    return inspect.isclass(driver) and issubclass(driver, Instrument)


def _missing_from_class(driver: Any, role: type) -> list[str]:
    """A class need not declare its attributes, so one that a constructor names does not count as missing."""
    constructors = (vars(base).get("__init__") for base in getattr(driver, "__mro__", ()))
    named = {
        name for each in constructors if inspect.isfunction(each) for name in inspect.unwrap(each).__code__.co_names
    }
    return [name for name in missing_members(driver, role) if name not in named or callable(getattr(role, name, None))]


def _unfit(driver: str, role: type, missing: list[str]) -> InputError:
    return InputError(
        f'The driver "{driver}" cannot do this job: the role {role.__name__} needs {", ".join(missing)}, which it '
        "lacks. Choose another driver."
    )
