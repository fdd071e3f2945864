"""Where queues keep their state: queues/NAME/ in the store."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from ..errors import BenchInUseError, StoreError
from ..schema.queue_state import FORMAT, QueueState
from .folder import Store, is_held, write_whole

_STATE = "state.json"


class QueueFolder:
    """One queue's folder in a store, which holds its state, its summary page and the lock of whoever runs it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.page = path / "summary.html"
        self._lock = FileLock(path / "running.lock", thread_local=False)

    @classmethod
    def of(cls, store: Store, file: Path, lab: str) -> "QueueFolder":
        """A file has a state for each lab, so that a simulated queue never counts as the real one."""
        digest = hashlib.sha256(f"{lab}\n{place_of(store, file)}".encode(errors="replace")).hexdigest()[:10]
        return cls(store.path / "queues" / f"{re.sub(r'[^A-Za-z0-9_-]', '_', file.stem)[:40]}-{digest}")

    @classmethod
    def all_in(cls, store: Store) -> list["QueueFolder"]:
        """List them, the latest first."""
        states = sorted(store.path.glob(f"queues/*/{_STATE}"), key=lambda path: path.stat().st_mtime, reverse=True)
        return [cls(path.parent) for path in states]

    @contextmanager
    def held(self) -> Iterator[None]:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0.5)
        except Timeout:
            raise BenchInUseError(
                "This queue is running already. `sonocal queue status` shows how far it is."
            ) from None
        except OSError as error:
            raise StoreError(f"The queue's record cannot be kept in {self.path}: {error.strerror}.") from None
        try:
            yield
        finally:
            self._lock.release()

    def read(self) -> QueueState | None:
        """Give the state. What it calls running is interrupted, if the process that wrote it is gone."""
        # The lock comes first: a queue that ends while it is being read must not pass for an interrupted one.
        alive, path = is_held(self._lock), self.path / _STATE
        try:
            state = QueueState.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValidationError:
            raise StoreError(f"{path} is damaged. Restore it, or start over with --fresh.") from None
        if state.format > FORMAT:
            raise StoreError(f"{path} has format {state.format}, which needs a later release of sonocal.")
        if not alive:
            state.interrupt()
        return state

    def write(self, state: QueueState) -> None:
        try:
            write_whole(self.path / _STATE, state.model_dump_json(indent=1))
        except OSError as error:
            raise StoreError(f"The queue's record cannot be kept in {self.path}: {error.strerror}.") from None

    def set_aside(self) -> None:
        """Keep the state and its page under the next number, so that the queue starts over."""
        number = 1 + len(list(self.path.glob("state-*.json")))
        for path in (self.path / _STATE, self.page):
            with suppress(FileNotFoundError):
                path.rename(path.with_stem(f"{path.stem}-{number:04d}"))


def place_of(store: Store, file: Path) -> str:
    """Say where a file is, in words that still hold when it and the store are moved together."""
    try:
        return Path(os.path.relpath(file.resolve(), store.path)).as_posix()
    except ValueError:  # They are on different drives.
        return file.resolve().as_posix()
