"""Where queues keep their state: queues/NAME/ in the store."""

import hashlib
import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..errors import BenchInUseError, StoreError
from ..schema.queue_state import FORMAT, QueueState
from .folder import Store, is_held, write_whole

_STATE, _COPY = "state.json", "state.copy.json"
_CHECKSUM = "sha256"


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
        return cls(store.path / "queues" / f"{_stem(file)}-{digest}")

    @classmethod
    def all_in(cls, store: Store) -> list["QueueFolder"]:
        """List them, the latest first."""
        states = sorted(store.path.glob(f"queues/*/{_STATE}"), key=lambda path: path.stat().st_mtime, reverse=True)
        return [cls(path.parent) for path in states]

    def may_be_of(self, file: Path) -> bool:
        """Tell it from the folder's name alone, which files of the same name share but for its end."""
        return self.path.name.rpartition("-")[0] == _stem(file)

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
        """Give the state, from its copy if it is damaged.

        What it calls running is interrupted, if the process that wrote it is gone.
        """
        # The lock comes first: a queue that ends while it is being read must not pass for an interrupted one.
        alive, path = is_held(self._lock), self.path / _STATE
        if not path.exists():
            return None
        if (state := _sound(path) or _sound(self.path / _COPY)) is None:
            raise StoreError(f"{path} is damaged, and has no sound copy. Restore it, or start over with --fresh.")
        if not alive:
            state.interrupt()
        return state

    def write(self, state: QueueState) -> None:
        fields = state.model_dump(mode="json")
        text = json.dumps(fields | {_CHECKSUM: _checksum(fields)}, indent=1)
        try:
            for name in (_COPY, _STATE):
                _write_patiently(self.path / name, text)
        except OSError as error:
            raise StoreError(f"The queue's record cannot be kept in {self.path}: {error.strerror}.") from None

    def set_aside(self) -> None:
        """Keep the state and its page under the next number, so that the queue starts over."""
        number = 1 + len(list(self.path.glob("state-*.json")))
        for path in (self.path / _STATE, self.page):
            with suppress(FileNotFoundError):
                path.rename(path.with_stem(f"{path.stem}-{number:04d}"))


def _write_patiently(path: Path, text: str) -> None:
    """Windows does not replace a file while another process has it open, as `queue status` or a virus scanner may."""
    for _ in range(20):
        with suppress(PermissionError):
            return write_whole(path, text)
        time.sleep(0.1)
    return write_whole(path, text)


def _stem(file: Path) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", file.stem)[:40]


def _checksum(fields: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def _sound(path: Path) -> QueueState | None:
    """Give a file's state, or None if it is damaged. The first release wrote no checksum."""
    try:
        fields = dict(json.loads(path.read_bytes()))
        if _CHECKSUM in fields and fields.pop(_CHECKSUM) != _checksum(fields):
            return None
        if fields["format"] > FORMAT:
            raise StoreError(f"{path} has format {fields['format']}, which needs a later release of sonocal.")
        state = QueueState.model_validate(fields, strict=True)
    except (OSError, ValueError, TypeError, KeyError):
        return None
    runs = [run for job in state.items for run in job.runs]
    names = {(job.name, job.number.partition(".")[0]) for job in state.items if job.name}
    distinct = len(set(runs)) == len(runs) and len(dict(names)) == len(names)
    return state if distinct and all(set(job.runs) <= set(job.tried) for job in state.items) else None


def place_of(store: Store, file: Path) -> str:
    """Say where a file is, in words that still hold when it and the store are moved together."""
    try:
        return Path(os.path.relpath(file.resolve(), store.path)).as_posix()
    except ValueError:  # They are on different drives.
        return file.resolve().as_posix()
