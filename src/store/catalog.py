"""An embedded Tiled catalog, kept up to date from the journals. Importing this takes seconds, so few modules do."""

import json
import logging
import shutil
import time
import warnings

import tiled
from filelock import FileLock
from tiled.client import Context, from_context

from ..errors import StoreError
from .folder import CATALOG_INDEX, Store, Summary, write_whole
from .indexing import remove_run, write_run
from .tiled_tree import tiled_app

_log = logging.getLogger(__name__)


class Catalog:
    """The embedded Tiled catalog of a store.

    `client` is the Tiled client. Its `index.json` records how much of each journal has been indexed.
    """

    def __init__(self, store: Store) -> None:
        self.store, self.where = store, str(store.path)
        self._index_file = store.path / CATALOG_INDEX
        self._folder = self._index_file.parent
        # Tiled keeps absolute paths, and its tables change between versions.
        self._made_for = {"path": str(store.path), "tiled": tiled.__version__}
        try:
            store.path.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(store.path / "catalog.lock", thread_local=False)
            with self._lock:
                if afresh := self.store.catalog_index().get("made_for") != self._made_for:
                    self._start_afresh()
                self._context = Context.from_app(tiled_app(self._folder))
                if afresh:
                    write_whole(self._index_file, json.dumps({"made_for": self._made_for, "runs": {}}))
        except OSError as error:
            raise StoreError(f"The catalog in {store.path} cannot be opened: {error.strerror}.") from None
        self.client = from_context(self._context)

    def update(self) -> None:
        """Index the runs that are new, or have changed since they were indexed."""
        with self._lock:
            index = self.store.catalog_index()
            indexed = index.setdefault("runs", {})
            for summary in reversed(self.store.runs()):
                state = [self.store.journal(summary.run).stat().st_size, summary.status]
                if indexed.get(summary.run) != state:
                    self._index(summary)
                    indexed[summary.run] = state
                    write_whole(self._index_file, json.dumps(index))

    def close(self) -> None:
        self._context.close()

    def _index(self, summary: Summary) -> None:
        try:
            write_run(self.client, self.store, summary)
        except Exception as error:  # One run that Tiled will not take must not shut the user out of the others.
            remove_run(self.client, summary.run)
            warnings.warn(f"Run {summary.run} is left out of the catalog: {error}", RuntimeWarning, stacklevel=1)

    def _start_afresh(self) -> None:
        if self._folder.exists():
            indexed = self.store.catalog_index().get("runs")
            if indexed is not None and set(indexed) <= set(self.store.uids()):
                shutil.rmtree(self._folder)
            else:  # It may hold the only copy of a run whose journal is gone.
                aside = self._folder.rename(self._folder.with_name(f"catalog-{time.time_ns()}"))
                _log.warning("The old catalog is kept as %s, since it may hold runs that have no journal.", aside)
        self._folder.mkdir()
