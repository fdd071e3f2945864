"""Connect a lab to a virtual one, in this process or behind `sonocal simulate`."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from .. import discovery
from ..analysis.result import Point
from ..clock import Clock
from ..devices.link import Framing, Opener, Resource, open_visa
from ..devices.operator import Request
from ..errors import InputError
from ..files.profile import Profile
from ..schema.equipment import Instrument
from ..simulator.remote import RemoteLab
from ..simulator.stand_ins import StandIns, stand_in_for, with_stand_ins
from ..simulator.virtual_lab import VirtualLab
from .drivers import driver_named, linked_driver, takes_a_link

_ESSENTIAL = ("generator", "balance")  # A twin's physics cannot do without their virtual instruments.


def stand_ins_of(profile: Profile) -> StandIns:
    """Give a stand-in for each entry that no virtual instrument could answer."""

    def needs_one(place: str, entry: Instrument) -> bool:
        if entry.driver == "manual":
            return False
        if discovery.is_reference(entry.driver):
            # A profile that is only ever simulated may bring classes that simulate themselves. A hardware profile's
            # are not even imported, since that alone may load a maker's library or open an instrument.
            own = profile.lab.simulated and place not in _ESSENTIAL
            return not own or bool(entry.address and takes_a_link(_named(entry.driver)))
        name, package = discovery.canonical(entry.driver), "simulator.instruments"
        if discovery.offered(package, name, "VIRTUAL") or name in discovery.installed_names(package):
            return not (profile.lab.simulated or takes_a_link(_named(name)))
        return bool(discovery.provider("devices.drivers", name) or _named(name))

    return {
        kind: {
            place: stand_in_for(place, entry)
            for place, entry in bench.equipment().items()
            if isinstance(entry, Instrument) and needs_one(place, entry)
        }
        for kind, bench in profile.benches.items()
    }


def _named(driver: str) -> Any:
    """Give a driver's class, or None. Building its bench words the error, with the entry's place."""
    try:
        return driver_named(driver)
    except InputError:
        return None


def stand_in_notes(profile: Profile) -> list[str]:
    """Tell the user which entries a twin stands in for."""
    notes = []
    for kind, places in stand_ins_of(profile).items():
        drivers = {place: dict(profile.benches[kind].equipment()[place])["driver"] for place in places}
        for driver in dict.fromkeys(drivers.values()):
            where = ", ".join(f"[{place}]" for place in places if drivers[place] == driver)
            notes.append(
                f'{kind}.toml: a generic virtual instrument stands in for "{driver}" in {where}, so that driver and '
                "its instrument's own limits are not tried."
            )
    return notes


def virtual_lab(profile: Profile, seed: int | None, state: Mapping[str, object]) -> VirtualLab:
    lab, stand_ins = profile.lab, stand_ins_of(profile)
    benches = {kind: with_stand_ins(bench, stand_ins[kind]) for kind, bench in profile.benches.items()}
    return VirtualLab(benches, lab.timing, lab.seed if seed is None else seed, state, lab.budget_rows)


class Simulation:
    """The virtual lab as the real code meets it: a clock, an operator, and something to open at each address."""

    def __init__(self, profile: Profile, seed: int | None, state: Mapping[str, object]) -> None:
        self.lab: VirtualLab | RemoteLab
        self._open: Callable[[str, str, Framing], Resource]
        self._served: Mapping[str, Mapping[str, str]] = {}
        if "server" not in state:
            self.lab = own = virtual_lab(profile, seed, state)
            self._open = lambda bench, address, framing: own.port(bench, address)
        elif not str(state["server"]).isdecimal():
            raise InputError("--sim server=PORT takes a number: the port that `sonocal simulate` prints.")
        elif len(state) > 1 or seed is not None:
            raise InputError("--sim server=PORT stands alone. Give the seed and the other keys to `sonocal simulate`.")
        else:
            self.lab = RemoteLab(int(str(state["server"])))
            self._served = self.lab.addresses
            self._open = lambda bench, address, framing: open_visa(self.address(bench, address), framing, "@py")
        self.clock: Clock = self.lab.clock
        self._profile, self._seed, self._state = profile, seed, state
        self.stand_ins = stand_ins_of(profile)

    def driver(self, name: str) -> Any:
        """Give the class for a driver's name. A hardware profile's twin has only those that take a link."""
        return (driver_named if self._profile.lab.simulated else linked_driver)(name)

    @property
    def disk_full(self) -> bool:
        return self.lab.disk_full

    def without_faults(self) -> "Simulation":
        """Give the same virtual lab afresh, in this process, with its operator present and no faults."""
        state = {k: v for k, v in self._state.items() if k.partition(".")[0] not in ("faults", "operator", "server")}
        return Simulation(self._profile, self._seed, state)

    def prepare(self, bench: str) -> None:
        """Build a bench's twin now, so that its complaints do not come in the middle of a plan."""
        self.lab.prepare(bench)

    def addresses(self, bench: str) -> list[str] | None:
        """Give the addresses at which other processes can reach a bench too, if they can."""
        return self.lab.served_at(bench)

    def address(self, bench: str, address: str) -> str:
        """Give the socket that stands for an address of the profile's, in a lab that is served."""
        return self._served.get(bench, {}).get(address, "")

    def opener(self, bench: str) -> Opener:
        return partial(self._open, bench)

    def ask(self, request: Request, withdrawn: threading.Event) -> str:
        return self.lab.operate(request.bench, request.device, request.text, request.state, request.unit)

    def attend(self, request: Request) -> str:
        """Ask at a queue's attended start, before even an absent operator has left."""
        return self.lab.operate(request.bench, request.device, request.text, request.state, request.unit, True)

    def truth(self, bench: str, point: Point, method: str = "") -> float | None:
        keys = ("quantity", "frequency", "item", "channel", "details", "unit")
        return self.lab.truth(bench, {key: getattr(point, key) for key in keys} | {"method": method})

    def close(self) -> None:
        self.lab.close()
