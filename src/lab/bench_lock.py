"""A bench in a lab's hands: claimed while it is used, and made safe first if its last user died."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..devices.benches.bench import Bench
from ..devices.link import Framing, Opener, Resource
from ..errors import BenchInUseError, InstrumentError
from ..schema.equipment import BenchDescription
from ..store.folder import Store
from .claims import Claim, address_locks
from .drivers import Entry
from .simulation import Simulation
from .watchdog import Watchdog, Watched


class BenchLock:
    """The lock that keeps other processes from a bench.

    Instruments are claimed from their first use until the lab closes.

    A bench that is simulated in this process has no address. It is claimed in its store, and only while plans run.
    """

    bench: Bench

    def __init__(
        self, kind: str, description: BenchDescription, simulation: Simulation | None, store: Store | None
    ) -> None:
        own = (getattr(entry, "address", "") for entry in description.equipment().values())
        addresses = simulation.addresses(kind) if simulation else list(filter(None, own))
        self._lasting = addresses is not None
        paths: list[Path] = [store.path / "locks" / f"{kind}.lock"] if store else []
        self._paths = paths if addresses is None else address_locks(addresses)
        self._claim = Claim(kind, self._paths)
        self._simulation = simulation
        self._watch: Callable[[], None] = lambda: None
        self._unknown = False  # Whether a dead process may have left a source on.

    def claiming(self, opener: Opener) -> Opener:
        def claim_and_open(address: str, framing: Framing) -> Resource:
            self._take()
            return opener(address, framing)

        return claim_and_open if self._lasting else opener

    def receive(
        self, bench: Bench, entries: Mapping[str, Entry] | None = None, watchdog: Watchdog | None = None
    ) -> None:
        """Take charge of a bench that has been built from `entries`. The `watchdog` watches it once it is claimed."""
        self.bench = bench
        bench.guard.on_stage, bench.guard.on_unstage = self._take, self._release
        if self._lasting and entries and watchdog:
            self._watch = partial(watchdog.watch, self._watched(entries))
        if self.abandoned():
            self._make_safe()

    def abandoned(self) -> bool:
        return self._claim.abandoned()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the bench between plans too."""
        self._take()
        try:
            yield
        finally:
            self._release()

    def close(self) -> None:
        try:
            self.bench.close()
        finally:
            self._claim.release_all(safe=self.safe())

    def _take(self) -> None:
        self._claim.take()
        try:
            self._watch()
        except OSError as error:
            self.bench.guard.report("failure", f"No watchdog could be started, so watch the bench yourself: {error}")

    def _watched(self, entries: Mapping[str, Entry]) -> Watched:
        bench = self.bench
        if simulation := self._simulation:
            entries = {at: replace(e, address=simulation.address(bench.kind, e.address)) for at, e in entries.items()}
        sources = [entry for place, entry in entries.items() if bench.instruments[place] in bench.guard.sources]
        return Watched(bench.kind, list(map(str, self._paths)), sources, [e for e in entries.values() if e.is_axis])

    def _make_safe(self) -> None:
        guard, cause = self.bench.guard, f"The last process on the {self.bench.kind} bench did not end safely"
        try:
            with self.held():
                self._unknown = True
                guard.make_safe(trusting=False)
                self._unknown = False
            guard.report("recovery", f"{cause}. Its sources are now off.")
        except (InstrumentError, BenchInUseError) as error:
            guard.report("recovery", f"{cause}, and its sources could not be switched off: {error}")

    def _release(self) -> None:
        self._claim.release(safe=self.safe())

    def safe(self) -> bool:
        return not (self._unknown or any(source.may_be_on for source in self.bench.guard.sources))
