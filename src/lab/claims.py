"""One process at a time works a bench, and the next one knows if the last died at it."""

import hashlib
import os
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import BenchInUseError, StoreError

_WATCHDOG = "watchdog"  # In a mark, in place of a process's number.
_LETTING_GO = 15.0  # How long the system, or a watchdog, is given to free a dead process's locks.


def address_locks(addresses: Iterable[str]) -> list[Path]:
    """Instruments are claimed by their addresses, so two profiles cannot share one unawares."""
    import platformdirs

    folder = platformdirs.user_data_path("sonocal", appauthor=False) / "locks"
    names = {hashlib.sha256(address.strip().upper().encode()).hexdigest()[:16] for address in addresses}
    return [folder / f"{name}.lock" for name in sorted(names)]


class Claim:
    """Locks that the system frees however the process ends, each beside a mark that only a safe end removes.

    Calls of `take` and `release` nest, and labs in one process share their claims.
    """

    def __init__(self, bench: str, paths: Iterable[Path]) -> None:
        self._bench = bench
        self._locks = {
            path.with_suffix(".user"): FileLock(path, thread_local=False, is_singleton=True) for path in paths
        }
        self._taken = 0

    def abandoned(self) -> bool:
        """Tell whether a process ended without making the bench safe."""
        for mark, lock in self._locks.items():
            if mark.exists() and not lock.is_locked:
                with suppress(Timeout, OSError), lock.acquire(timeout=0):
                    return mark.exists()
        return False

    def take(self) -> None:
        self._acquire()
        self._mark(str(os.getpid()))

    def take_over(self, process: int) -> bool:
        """For a watchdog: take the claim of a process that has ended, unless it let go or another has claimed since."""
        deadline = time.monotonic() + _LETTING_GO
        while self._is_marked_by(process) and time.monotonic() < deadline:
            with suppress(BenchInUseError):
                self._acquire()
                if self._is_marked_by(process):
                    self._mark(_WATCHDOG)
                    return True
                self.release(safe=False)
        return False

    def _acquire(self) -> None:
        with ExitStack() as undo:
            for mark, lock in self._locks.items():
                try:
                    mark.parent.mkdir(parents=True, exist_ok=True)
                    # Another process may be looking whether it is abandoned, or a watchdog be making it safe.
                    lock.acquire(timeout=_LETTING_GO if _user(mark) == _WATCHDOG else 0.2)
                except Timeout:
                    user = f"process {user}" if (user := _user(mark)).isdecimal() else "another process"
                    raise BenchInUseError(
                        f"The {self._bench} bench is in use by {user}. Wait for it, or end it."
                    ) from None
                except OSError as error:
                    raise StoreError(f"The bench cannot be claimed in {mark.parent}: {error.strerror}.") from None
                undo.callback(lock.release)
            undo.pop_all()
        self._taken += 1

    def _mark(self, user: str) -> None:
        for mark in self._locks:
            if _user(mark) != user:  # A death in the middle of writing would leave it empty.
                with suppress(OSError):
                    mark.write_text(user, encoding="ascii")

    def _is_marked_by(self, process: int) -> bool:
        return bool(self._locks) and all(_user(mark) == str(process) for mark in self._locks)

    def release(self, *, safe: bool) -> None:
        if not self._taken:
            return
        self._taken -= 1
        for mark, lock in self._locks.items():
            if safe and lock.lock_counter == 1:
                mark.unlink(missing_ok=True)
            lock.release()

    def release_all(self, *, safe: bool) -> None:
        while self._taken:
            self.release(safe=safe)


def _user(mark: Path) -> str:
    with suppress(OSError, ValueError):
        return mark.read_text(encoding="ascii").strip()
    return ""
