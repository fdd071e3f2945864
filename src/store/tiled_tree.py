"""The Tiled catalog in a folder, which the embedded catalog and the shared server both serve."""

import logging
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from bluesky_tiled_plugins.exporters import json_seq_exporter
from tiled.catalog import from_uri
from tiled.media_type_registration import default_serialization_registry
from tiled.server.app import build_app

_SPEC = {"name": "CatalogOfBlueskyRuns", "version": "3.0"}


def tiled_app(folder: Path, database: str | None = None, authentication: Any = None) -> Any:
    """Make the app, and its tables if need be. Arrays go in `folder`, and the rest too with no `database`."""
    (folder / "arrays").mkdir(parents=True, exist_ok=True)
    if database is None and not (folder / "tables.sqlite").exists():
        # Tables go to SQLite in WAL mode: DuckDB would lock other processes out.
        with closing(sqlite3.connect(folder / "tables.sqlite")) as tables:
            tables.execute("PRAGMA journal_mode=WAL")
    catalog, table_storage = (
        database or f"sqlite:///{(folder / f'{n}.sqlite').as_posix()}" for n in ("catalog", "tables")
    )
    default_serialization_registry.register("BlueskyRun", "application/json-seq", json_seq_exporter)
    for name in ("tiled.server.app", "tiled.catalog.adapter"):
        logging.getLogger(name).setLevel(logging.WARNING)
    storage = [str(folder / "arrays"), table_storage]
    return build_app(
        from_uri(catalog, specs=[_SPEC], writable_storage=storage, init_if_not_exists=True), authentication
    )
