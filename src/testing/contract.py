"""What the contracts of generators, axes and meters share: a driver on a rig, and the way that a breach is told."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from .. import discovery
from ..devices.link import open_visa
from ..errors import SonocalError
from ..lab.drivers import Drivers, Entry
from ..schema.equipment import Instrument
from ..simulator.loopback import served
from ..simulator.world import World
from .rig import Rig, rig


class Breach(AssertionError):
    """A driver did not keep its role's contract."""


def require(condition: object, breach: str) -> None:
    """Fail unless the condition holds. Unlike `assert`, this works under `python -O` too."""
    if not condition:
        raise Breach(breach)


def refuses(error: type[Exception], breach: str, call: Callable[..., object], *arguments: Any) -> None:
    """Fail unless the call raises that error."""
    try:
        call(*arguments)
    except error:
        return
    raise Breach(breach)


@contextmanager
def contract(
    described: Instrument, role: type | None, world: World, physics: Any = None, *, virtual: str | None = None
) -> Iterator[Rig]:
    """Give an entry's rig, and name its driver in any breach. An error of sonocal's own counts as a breach.

    With `virtual`, that instrument is served on a loopback socket, and the driver opens it as it would a real one.
    """
    made = _on_a_socket(described, role, world, physics, virtual) if virtual else rig(described, role, world, physics)
    bench = None
    try:
        with made as bench:
            yield bench
    except (Breach, SonocalError) as error:
        raise AssertionError(f'The driver "{described.driver}" breaks its contract: {error}{_hint(bench)}') from error


def _hint(bench: Rig | None) -> str:
    """Name a command that the virtual instrument lacks, since the fault may then be its own."""
    unknown = getattr(bench and bench.virtual, "unknown", "")
    return f" The virtual instrument does not know {unknown}." if unknown else ""


@contextmanager
def _on_a_socket(described: Instrument, role: type | None, world: World, physics: Any, name: str) -> Iterator[Rig]:
    virtual = discovery.find("simulator.instruments", "VIRTUAL", name, "virtual instrument")(described, world)
    virtual.attach(described, physics)
    virtual.disturb()
    with served(virtual) as address:
        entry = Entry.of("instrument", described.model_copy(update={"address": address}))
        device = Drivers(partial(open_visa, library="@py"), world.clock).make(entry, role)
        with closing(device.link):
            yield Rig(device, virtual)
