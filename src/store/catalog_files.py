"""Direct work on the files of an embedded Tiled catalog: what Tiled's client does too slowly, or cannot do."""

import json
import shutil
import sqlite3
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import adbc_driver_sqlite.dbapi as adbc
from bluesky_tiled_plugins.utils import truncate_json_overflow
from tiled.utils import safe_json_dump

DAMAGE = (sqlite3.DatabaseError, adbc.Error, ValueError, TypeError, LookupError)
_SPECS = '[{"name":"BlueskyRun","version":"3.0"}]'
_PLAIN = {str, bool, type(None)}
_RUN = "SELECT id FROM nodes WHERE parent = 0 AND key = :uid"
_STREAMS = f"SELECT descendant FROM nodes_closure WHERE depth > 0 AND ancestor = ({_RUN})"
_CONTENTS = f"""
    SELECT n.id, n.parent, n.key, n.structure_family, n.metadata, n.specs, s.structure_id, s.mimetype, s.properties,
        s.management, s.structure_family, a.data_uri, a.is_directory, l.parameter, l.num, s.parameters
    FROM nodes n LEFT JOIN data_sources s ON s.node_id = n.id
    LEFT JOIN data_source_asset_association l ON l.data_source_id = s.id LEFT JOIN assets a ON a.id = l.asset_id
    WHERE n.id IN ({_STREAMS}) ORDER BY n.id, a.id"""
_REGISTER = """
    INSERT INTO nodes (parent, key, structure_family, metadata, specs) VALUES (0, ?, 'container', ?, ?)
    ON CONFLICT (key, parent) DO UPDATE
    SET structure_family = excluded.structure_family, metadata = excluded.metadata, specs = excluded.specs"""
_SHARED = """
    SELECT name || sql FROM sqlite_master UNION ALL SELECT version_num FROM alembic_version
    UNION ALL SELECT id || structure FROM structures
    UNION ALL SELECT quote(parent) || key || structure_family || specs FROM nodes WHERE id = 0"""


class CatalogFiles:
    """The SQLite files and the arrays in a catalog's folder. A method may raise any of `DAMAGE` if they are damaged."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def is_sound(self, shared: Iterable[int]) -> bool:
        """Check both databases, and that they still have what `shared` gave earlier."""
        with self._nodes() as nodes, self._tables() as tables:
            used = nodes.execute("SELECT max(json_extract(parameters, '$.dataset_id')) FROM data_sources").fetchone()[0]
            return (
                nodes.execute("PRAGMA integrity_check").fetchall() == [(b"ok",)]
                and tables("PRAGMA integrity_check") == [("ok",)]
                and (used is None or used <= tables("SELECT value FROM _dataset_id_counter")[0][0])
                and set(shared) <= set(self.shared())
            )

    def shared(self) -> list[int]:
        """Give a checksum of each thing that runs have in common, such as the layout of a table."""
        with self._nodes() as nodes, self._tables() as tables:
            rows = [*nodes.execute(_SHARED), *tables("SELECT name || quote(sql) FROM sqlite_master")]
        return sorted({_checksum(row) for row in rows})

    def headings(self) -> dict[str, int]:
        """Give a checksum of each run's own node, which holds its start and stop documents."""
        with self._nodes() as nodes:
            rows = nodes.execute("SELECT key, structure_family || specs || metadata FROM nodes WHERE parent = 0")
            return {key.decode(): zlib.crc32(heading) for key, heading in rows}

    def register(self, runs: Iterable[tuple[str, Mapping[str, Any]]]) -> dict[str, int]:
        """Give each run a node with these documents, and keep its streams if it has any. Give the new `headings`."""
        headings = {}
        with self._nodes() as nodes:
            for uid, documents in runs:
                metadata = _clamped(documents)
                for (before,) in nodes.execute(f"SELECT metadata FROM nodes WHERE id = ({_RUN})", {"uid": uid}):
                    with suppress(ValueError, TypeError):
                        metadata = json.loads(before) | metadata
                try:
                    text = safe_json_dump(metadata)
                except TypeError as error:
                    warnings.warn(f"Run {uid} is left out of the catalog: {error}", RuntimeWarning, stacklevel=1)
                    continue
                nodes.execute(_REGISTER, (uid, text.decode(), _SPECS))
                headings[uid] = zlib.crc32(f"container{_SPECS}".encode() + text)
        return headings

    def checksum(self, uid: str) -> int:
        """Give a checksum of all that a run's streams hold."""
        with self._nodes() as nodes, self._tables() as tables:
            contents = nodes.execute(_CONTENTS, {"uid": uid}).fetchall()
            checksum = _checksum(contents)
            for table, dataset in _datasets(contents):
                columns = tables(f"SELECT name FROM pragma_table_info('{table}')")
                cells = ", ".join(f"quote({_quoted(name)})" for (name,) in columns)
                rows = tables(f"SELECT {cells} FROM {table} WHERE _dataset_id = {dataset} ORDER BY rowid")
                checksum = _checksum(rows, checksum)
        for path in sorted(path for path in (self._folder / "arrays" / uid).rglob("*") if path.is_file()):
            checksum = zlib.crc32(path.name.encode() + path.read_bytes(), checksum)
        return checksum

    def clear(self, uid: str, *, whole: bool = False) -> None:
        """Remove a run's streams, however damaged they are, or the `whole` run."""
        with self._nodes() as nodes:
            contents = nodes.execute(_CONTENTS, {"uid": uid}).fetchall()
            nodes.execute(f"DELETE FROM nodes WHERE id IN ({_RUN if whole else _STREAMS})", {"uid": uid})
            nodes.execute("DELETE FROM assets WHERE id NOT IN (SELECT asset_id FROM data_source_asset_association)")
        # Rows that stay behind only take room. If a damaged node names another run's, that run's checksum tells.
        with suppress(*DAMAGE), self._tables() as tables:
            for table, dataset in _datasets(contents):
                tables(f"DELETE FROM {table} WHERE _dataset_id = {dataset}")
        shutil.rmtree(self._folder / "arrays" / uid, ignore_errors=True)

    def reindex_text(self) -> None:
        with self._nodes() as nodes:
            nodes.execute("INSERT INTO metadata_fts5 (metadata_fts5) VALUES ('rebuild')")

    @contextmanager
    def _nodes(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._folder / "catalog.sqlite", timeout=60)) as nodes, nodes:
            nodes.text_factory = bytes
            nodes.execute("PRAGMA foreign_keys = ON")
            yield nodes

    @contextmanager
    def _tables(self) -> Iterator[Any]:
        # Tiled reaches this file through ADBC's copy of SQLite. A second copy in one process would break its locks.
        with adbc.connect(str(self._folder / "tables.sqlite"), autocommit=True) as tables, tables.cursor() as cursor:

            def ask(statement: str) -> Any:
                cursor.execute(statement)
                return cursor.fetchall()

            yield ask


def _datasets(contents: list[Any]) -> Iterator[tuple[str, int]]:
    for parameters in (json.loads(row[-1] or "{}") for row in contents):
        if parameters.get("table_name", "").isidentifier():
            yield parameters["table_name"], int(parameters["dataset_id"])


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _checksum(rows: Any, before: int = 0) -> int:
    return zlib.crc32(ascii(rows).encode(), before)


def _clamped(value: Any) -> Any:
    """Do as Tiled's writer does to metadata, and pass quickly over what that leaves alone."""
    kind = type(value)
    if kind is dict:
        return {key: part if type(part) in _PLAIN else _clamped(part) for key, part in value.items()}
    if kind is list:
        return [_clamped(part) for part in value]
    plain = kind in _PLAIN or (kind in (int, float) and abs(value) < 2**53)
    return value if plain else truncate_json_overflow(value)
