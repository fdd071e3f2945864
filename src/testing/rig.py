"""A driver wired to its virtual instrument, with no bench around them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .. import discovery
from ..lab.drivers import Drivers, Entry
from ..schema.equipment import Instrument
from ..simulator.port import Port
from ..simulator.world import World


@dataclass(frozen=True)
class Rig:
    """A `device`, and the `virtual` instrument that answers it."""

    device: Any
    virtual: Any


def ideal_world() -> World:
    """Give a world in which no instrument has an error or any noise."""
    return World(1, "contract", {"errors": "off"})


@contextmanager
def rig(described: Instrument, role: type | None, world: World, physics: Any = None) -> Iterator[Rig]:
    """Make an entry's driver and its virtual instrument, which starts with its front panel disturbed."""
    virtual = discovery.find("simulator.instruments", "VIRTUAL", described.driver, "virtual instrument")(
        described, world
    )
    virtual.attach(described, physics)
    virtual.disturb()
    drivers = Drivers(lambda address, framing: Port(virtual, world.clock), world.clock)
    device = drivers.make(Entry.of("instrument", described), role)
    try:
        yield Rig(device, virtual)
    finally:
        device.link.close()
