"""An embedded Tiled catalog, kept up to date from the journals. Importing this takes seconds, so few modules do."""

import json
import logging
import shutil
import sqlite3
import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import tiled
from bluesky_tiled_plugins import TiledWriter
from bluesky_tiled_plugins.exporters import json_seq_exporter
from filelock import FileLock
from tiled.catalog import from_uri
from tiled.client import Context, from_context
from tiled.media_type_registration import default_serialization_registry
from tiled.server.app import build_app

from ..errors import StoreError
from .folder import CATALOG_INDEX, Store, Summary, write_whole

_SPEC = {"name": "CatalogOfBlueskyRuns", "version": "3.0"}
_log = logging.getLogger(__name__)


def closed_documents(store: Store, summary: Summary) -> Iterator[tuple[str, dict[str, Any]]]:
    """Give a run's documents, with a stop that says so if it has none: Tiled writes nothing out until the stop."""
    name, latest = "", summary.time
    for name, document in store.documents(summary.run):
        latest = document["time"] if name == "event" else latest
        yield name, document
    if name != "stop":
        stop = {"uid": f"no-stop-{summary.run}", "run_start": summary.run, "time": latest, "exit_status": "abort"}
        status = "running" if summary.status == "running" else "interrupted"
        yield "stop", stop | {"reason": status, "unfinished": status}


class Catalog:
    """`client` is the Tiled client. `index.json` says how much of each journal is in the catalog."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._index_file = store.path / CATALOG_INDEX
        self._folder = self._index_file.parent
        # Tiled keeps absolute paths, and its tables change between versions.
        self._made_for = {"path": str(store.path), "tiled": tiled.__version__}
        try:
            store.path.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(store.path / "catalog.lock", thread_local=False)
            with self._lock:
                if self.store.catalog_index().get("made_for") != self._made_for:
                    self._start_afresh()
                self._context = self._connect()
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
        self._remove(summary.run)
        writer = TiledWriter(self.client, max_array_size=0)
        try:
            for name, document in closed_documents(self.store, summary):
                writer(name, document)
        except Exception as error:  # One run that Tiled will not take must not shut the user out of the others.
            self._remove(summary.run)
            warnings.warn(f"Run {summary.run} is left out of the catalog: {error}", RuntimeWarning, stacklevel=1)

    def _remove(self, uid: str) -> None:
        if uid in self.client:
            self.client.delete_contents(uid, recursive=True, external_only=False)

    def _start_afresh(self) -> None:
        if self._folder.exists():
            indexed = self.store.catalog_index().get("runs")
            if indexed is not None and set(indexed) <= set(self.store.uids()):
                shutil.rmtree(self._folder)
            else:  # It may hold the only copy of a run whose journal is gone.
                aside = self._folder.rename(self._folder.with_name(f"catalog-{time.time_ns()}"))
                _log.warning("The old catalog is kept as %s, since it may hold runs that have no journal.", aside)
        (self._folder / "arrays").mkdir(parents=True)
        # Tables go to SQLite in WAL mode: DuckDB would lock other processes out.
        with closing(sqlite3.connect(self._folder / "tables.sqlite")) as tables:
            tables.execute("PRAGMA journal_mode=WAL")
        self._create()
        write_whole(self._index_file, json.dumps({"made_for": self._made_for, "runs": {}}))

    def _create(self) -> None:
        """Make the catalog's tables in this process. Tiled's own way starts another, and imports itself again."""
        import asyncio
        from concurrent.futures import ThreadPoolExecutor

        from sqlalchemy.ext.asyncio import create_async_engine
        from tiled.alembic_utils import stamp_head
        from tiled.catalog.alembic_constants import ALEMBIC_DIR, ALEMBIC_INI_TEMPLATE_PATH
        from tiled.catalog.core import initialize_database

        uri = f"sqlite+aiosqlite:///{(self._folder / 'catalog.sqlite').as_posix()}"

        async def create() -> None:
            engine = create_async_engine(uri)
            await initialize_database(engine)
            await engine.dispose()

        def build() -> None:
            asyncio.run(create())
            stamp_head(ALEMBIC_INI_TEMPLATE_PATH, ALEMBIC_DIR, uri)

        # A notebook's thread already has a running loop.
        with ThreadPoolExecutor(1) as pool:
            pool.submit(build).result()

    def _connect(self) -> Any:
        default_serialization_registry.register("BlueskyRun", "application/json-seq", json_seq_exporter)
        tree = from_uri(
            f"sqlite:///{(self._folder / 'catalog.sqlite').as_posix()}",
            specs=[_SPEC],
            writable_storage=[
                str(self._folder / "arrays"),
                f"sqlite:///{(self._folder / 'tables.sqlite').as_posix()}",
            ],
        )
        app = build_app(tree)
        logging.getLogger("tiled.server.app").setLevel(logging.WARNING)
        return Context.from_app(app)
