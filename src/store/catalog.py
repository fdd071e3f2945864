"""An embedded Tiled catalog, kept up to date from the journals. Importing this takes seconds, so few modules do."""

import logging
import re
import shutil
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import tiled
from filelock import FileLock
from tiled.client import Context, from_context

from ..errors import StoreError
from . import checked_json
from .catalog_files import DAMAGE, CatalogFiles
from .folder import CATALOG_INDEX, Store, Summary, write_whole
from .indexing import heading, write_streams
from .progress import counted, progress
from .tiled_tree import tiled_app

_log = logging.getLogger(__name__)
_ROUTE = re.compile(r"/api/v1/(metadata|search|search-deep|distinct|\w+/\w+)/([^/]*)/?(.*)")
_OF_EVERY_RUN = ("search-deep", "container/full", "node/full")


class Catalog:
    """The embedded Tiled catalog of a store. `client` is the Tiled client.

    Every run is registered with its start and stop documents, which is all that a search needs. Its streams are
    loaded when the client first asks for anything within it.

    `index.json` records, by uid, the state of the journal that is `registered`, and of the one whose streams are loaded
    (`runs`). Its `headings`, `streams` and `shared` are the checksums by which damage to the catalog is found.
    """

    def __init__(self, store: Store) -> None:
        self.store, self.where = store, str(store.path)
        self._index_file = store.path / CATALOG_INDEX
        self._folder = self._index_file.parent
        self._files = CatalogFiles(self._folder)
        # Tiled keeps absolute paths, and its tables change between versions.
        self._made_for = {"path": str(store.path), "tiled": tiled.__version__}
        self._lock, self._turn = FileLock(store.path / "catalog.lock", thread_local=False), threading.RLock()
        self._runs: dict[str, tuple[Summary, list[Any]]] = {}  # Each run that has a journal, with that journal's state.
        self._ready: dict[str, list[Any]] = {}  # The state at which this process has found a run's streams sound.
        self._left_out: dict[str, list[Any]] = {}
        self._text_is_indexed = False
        try:
            store.path.mkdir(parents=True, exist_ok=True)
            with progress("Opening the catalog"), self._lock:
                if afresh := not self._reopened():
                    self._start_afresh()
                self._context = Context.from_app(tiled_app(self._folder))
                if afresh:
                    self._note({"made_for": self._made_for, "runs": {}, "shared": self._files.shared()})
        except OSError as error:
            raise StoreError(f"The catalog in {store.path} cannot be opened: {error.strerror}.") from None
        self.client = from_context(self._context)
        self._context.http_client.event_hooks["request"].append(self._before)
        self.update()

    def update(self) -> None:
        """Register the runs that are new, or have changed since they were registered."""
        with self._working("Listing runs for the catalog") as index:
            self._register(index)

    def check(self, uid: str) -> None:
        """Warn if a run's start and stop documents may have come from a damaged journal."""
        try:
            if uid in self._runs:
                self.store.check(uid)
        except StoreError as error:
            with self._working("Checking a run") as index:
                index["registered"].pop(uid, None)
                self._note(index)
            warnings.warn(str(error), RuntimeWarning, stacklevel=1)

    def close(self) -> None:
        self._context.close()

    def _reopened(self) -> bool:
        """Say whether the catalog that is there can be used, and mend its runs' own nodes."""
        index = self._index()
        with suppress(*DAMAGE):
            if index.get("made_for") == self._made_for and self._files.is_sound(index["shared"]):
                found, noted = self._files.headings(), index["headings"]
                index["registered"] = {
                    uid: state for uid, state in index["registered"].items() if found.get(uid) == noted[uid]
                }
                self._register(index)
                return True
        return False

    def _register(self, index: dict[str, Any]) -> None:
        self._runs = {run.run: (run, self._state(run)) for run in reversed(self.store.runs())}
        registered = index["registered"]
        due = [
            uid for uid, (_, state) in self._runs.items() if state not in (registered.get(uid), self._left_out.get(uid))
        ]
        gone = index["headings"].keys() - self._runs.keys() - index["runs"].keys()
        if not (due or gone):
            return
        for uid in gone:
            self._files.clear(uid, whole=True)
            registered.pop(uid, None)
            del index["headings"][uid]
        done = self._files.register(self._headings(due, index))
        registered.update((uid, self._runs[uid][1]) for uid in done)
        index["headings"].update(done)
        self._note(index)

    def _headings(self, uids: list[str], index: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
        for uid in counted(uids, "Registering runs in the catalog"):
            summary, state = self._runs[uid]
            try:
                if uid in index["runs"]:  # What is there may be the last good copy.
                    self.store.check(uid)
                yield uid, heading(self.store, summary)
            except StoreError as error:
                self._left_out[uid] = state
                how = "stays as it was in" if uid in index["headings"] | index["runs"] else "is left out of"
                warnings.warn(f"Run {uid} {how} the catalog: {error}", RuntimeWarning, stacklevel=1)

    def _before(self, request: Any) -> None:
        """Load what a request of the client is about to read."""
        if request.method != "GET" or not (found := _ROUTE.fullmatch(request.url.path)):
            return
        route, uid, within = found.groups()
        if "fulltext" in str(request.url.params) and not self._text_is_indexed:
            with self._working("Indexing the catalog's text"):  # No check of SQLite's finds damage to this index.
                self._files.reindex_text()
                self._text_is_indexed = True
        if uid and (within or route != "metadata"):
            self._load(uid)
        elif route in _OF_EVERY_RUN:
            for uid in counted(list(self._runs), "Loading every run into the catalog"):
                try:
                    self._load(uid)
                except StoreError as error:
                    warnings.warn(str(error), RuntimeWarning, stacklevel=1)

    def _load(self, uid: str) -> None:
        with self._turn:
            summary, state = self._runs.get(uid, (None, []))
            if self._ready.get(uid) == state:
                return
            self._ready[uid] = state  # The writer's own requests come here too.
            try:
                with self._working(f"Loading run {uid[:8]} into the catalog") as index:
                    if not self._is_loaded(uid, state, index) and summary:
                        self._write(summary, state, index)
            except BaseException:
                del self._ready[uid]
                raise

    def _is_loaded(self, uid: str, state: list[Any], index: dict[str, Any]) -> bool:
        noted, found = index["streams"].get(uid), -1
        with suppress(*DAMAGE):
            found = self._files.checksum(uid) if noted is not None else found
        if found == noted and index["runs"][uid] == state[:2]:
            return True
        try:
            if noted is not None and not state:
                raise StoreError(f"Run {uid[:8]} has no journal, and its copy in {self._folder} is damaged.")
            if state:
                self.store.check(uid)
        except StoreError:
            # With no sound journal, a copy that was loaded earlier serves. The first release kept no checksum of it.
            if uid in index["runs"] and noted in (found, None):
                return True
            raise
        return False

    def _write(self, summary: Summary, state: list[Any], index: dict[str, Any]) -> None:
        uid = summary.run
        for part in ("runs", "streams"):
            index[part].pop(uid, None)
        self._note(index)
        self._files.clear(uid)
        try:
            write_streams(self.client, self.store, summary)
        except StoreError:
            raise
        except Exception as error:  # Tiled refuses what it cannot hold in ways of its own.
            raise StoreError(f"The catalog cannot hold run {uid[:8]}: {error}. `replay` reads its journal.") from None
        index["headings"] |= self._files.register([(uid, heading(self.store, summary))])
        index["runs"][uid], index["streams"][uid] = state[:2], self._files.checksum(uid)
        self._note(index | {"shared": self._files.shared()})

    def _state(self, summary: Summary) -> list[Any]:
        with suppress(OSError):
            journal = self.store.journal(summary.run).stat()
            return [journal.st_size, summary.status, journal.st_mtime_ns]
        return [0, "damaged", 0]

    @contextmanager
    def _working(self, doing: str) -> Iterator[dict[str, Any]]:
        """Keep other threads and processes out, and give the index."""
        try:
            with progress(doing), self._turn, self._lock:
                yield self._index()
        except OSError as error:
            raise StoreError(f"The catalog in {self.where} cannot be written: {error.strerror or error}.") from None
        except DAMAGE as error:
            with suppress(OSError):
                self._note(self._index() | {"made_for": {}})
            raise StoreError(
                f"The catalog in {self.where} is damaged ({error}). It is rebuilt when the lab is next opened."
            ) from None

    def _index(self) -> dict[str, Any]:
        return {"runs": {}, "registered": {}, "headings": {}, "streams": {}, "shared": []} | self.store.catalog_index()

    def _note(self, index: dict[str, Any]) -> None:
        write_whole(self._index_file, checked_json.dumps(index))

    def _start_afresh(self) -> None:
        if self._folder.exists():
            indexed = self.store.catalog_index().get("runs")
            if indexed is not None and set(indexed) <= set(self.store.uids()):
                shutil.rmtree(self._folder)
            else:  # It may hold the only copy of a run whose journal is gone.
                aside = self._folder.rename(self._folder.with_name(f"catalog-{time.time_ns()}"))
                _log.warning("The old catalog is kept as %s, since it may hold runs that have no journal.", aside)
        self._folder.mkdir()
