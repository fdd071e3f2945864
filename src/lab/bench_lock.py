"""A bench in a lab's hands: claimed while it is used, and made safe first if its last user died."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..devices.benches.bench import Bench
from ..devices.link import Framing, Opener, Resource
from ..errors import BenchInUseError, InstrumentError
from ..schema.equipment import BenchDescription
from ..store.folder import Store
from .claims import Claim, address_locks
from .simulation import Simulation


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
        self._claim = Claim(kind, paths if addresses is None else address_locks(addresses))
        self._unknown = False  # Whether a dead process may have left a source on.

    def claiming(self, opener: Opener) -> Opener:
        def claim_and_open(address: str, framing: Framing) -> Resource:
            self._claim.take()
            return opener(address, framing)

        return claim_and_open if self._lasting else opener

    def receive(self, bench: Bench) -> None:
        self.bench = bench
        bench.guard.on_stage, bench.guard.on_unstage = self._claim.take, self._release
        if self.abandoned():
            self._make_safe()

    def abandoned(self) -> bool:
        return self._claim.abandoned()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the bench between plans too."""
        self._claim.take()
        try:
            yield
        finally:
            self._release()

    def close(self) -> None:
        try:
            self.bench.close()
        finally:
            self._claim.release_all(safe=self._safe())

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
        self._claim.release(safe=self._safe())

    def _safe(self) -> bool:
        return not (self._unknown or any(source.may_be_on for source in self.bench.guard.sources))
