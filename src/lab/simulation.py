"""Connect a lab to a virtual one, in this process or behind `sonocal simulate`."""

import threading
from collections.abc import Callable, Mapping
from functools import partial

from ..analysis.result import Point
from ..clock import Clock
from ..devices.link import Framing, Opener, Resource, open_visa
from ..devices.operator import Request
from ..errors import InputError
from ..files.profile import Profile
from ..simulator.remote import RemoteLab
from ..simulator.virtual_lab import VirtualLab


def virtual_lab(profile: Profile, seed: int | None, state: Mapping[str, object]) -> VirtualLab:
    lab = profile.lab
    return VirtualLab(profile.benches, lab.timing, lab.seed if seed is None else seed, state, lab.budget_rows)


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
