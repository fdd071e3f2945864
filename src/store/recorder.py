"""The callback that writes each run's journal. It is subscribed before any other."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from filelock import BaseFileLock

from ..errors import StoreError
from .folder import Store, Summary, count_events
from .journal import JournalWriter, pack


@dataclass
class _Recording:
    start: Mapping[str, Any]
    writer: JournalWriter
    lock: BaseFileLock
    events: int = 0


class Recorder:
    """The callback that writes each run's documents to its journal in a store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._open: dict[str, _Recording] = {}  # By the uid of each document that a later one may point to.
        self._turn = threading.Lock()  # A monitor's events come from its instrument's thread.

    def __call__(self, name: str, document: Mapping[str, Any]) -> None:
        with self._turn:
            self._record(name, document)

    def close(self) -> None:
        """Let go of any run that is still open. It is then listed as interrupted."""
        with self._turn:
            while self._open:
                self._end(recording := next(iter(self._open.values())))
                self._seal(recording, "interrupted")

    def _record(self, name: str, document: Mapping[str, Any]) -> None:
        packed = pack(name, document)
        recording = self._begin(document) if name == "start" else self._owner(document)
        if recording is None:
            return
        if name in ("start", "descriptor", "resource", "stream_resource"):
            self._open[document["uid"]] = recording
        try:
            recording.writer.write(packed)
        except StoreError:
            if name in ("start", "stop"):
                self._end(recording)
            raise
        recording.events += count_events(name, document)
        if name == "stop":
            self._end(recording)
            self._seal(recording, document["exit_status"])

    def _owner(self, document: Mapping[str, Any]) -> _Recording | None:
        keys = ("run_start", "descriptor", "resource", "stream_resource")
        return next((self._open[document[key]] for key in keys if document.get(key) in self._open), None)

    def _begin(self, start: Mapping[str, Any]) -> _Recording:
        uid = start["uid"]
        try:
            self._store.folder(uid).mkdir(parents=True)
            lock = self._store.lock(uid)
            lock.acquire()
            return _Recording(start, JournalWriter(self._store.journal(uid)), lock)
        except OSError as error:
            raise StoreError(f"No run can be recorded in {self._store.path}: {error.strerror}.") from None

    def _seal(self, recording: _Recording, status: str) -> None:
        self._store.keep_summary(Summary.of(recording.start, status, recording.events), recording.writer.seal)

    def _end(self, recording: _Recording) -> None:
        self._open = {uid: other for uid, other in self._open.items() if other is not recording}
        try:
            recording.writer.close()
        finally:
            recording.lock.release()
