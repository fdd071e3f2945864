"""A run's documents, from whatever a user has to hand: a uid, a journal's path, a catalog's run, or the documents."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from ..errors import InputError
from .folder import JOURNAL, Store, is_uid
from .journal import read_journal

STORES: WeakKeyDictionary[Any, Store] = WeakKeyDictionary()  # The store behind each embedded catalog's connection.


@dataclass(frozen=True)
class Source:
    """A run's documents, with the store that they came from."""

    documents: Iterable[tuple[str, Mapping[str, Any]]]
    store: Store | None = None  # Where its results belong, if that is known.


def locate(run: Any, store: Store | None) -> Source:
    """Find a run's documents. A journal is preferred to a catalog, since it reads far faster."""
    if isinstance(run, os.PathLike) or (isinstance(run, str) and run.endswith(".msgpack")):
        return _from_path(Path(run))
    if isinstance(run, str):
        if store is None:
            raise InputError(f'Say which store holds the run "{run}", with store=.')
        return _from_uid(run, store)
    if hasattr(run, "documents"):
        node = run.v2 if "db" in getattr(run, "__dict__", ()) else run  # A Header wraps Tiled's client.
        store = STORES.get(node.context, store) if hasattr(node, "context") else store
        uid = run.start["uid"] if hasattr(run, "start") else run.metadata["start"]["uid"]
        if store is not None and store.journal(uid).is_file():
            return _from_uid(uid, store)
        return Source(_plain(node.documents()), store)
    if isinstance(run, Iterable):
        return Source(_plain(run), store)
    raise InputError(f"{run!r} is not a run. Give one from lab.db, a uid, or (name, document) pairs.")


def _from_path(path: Path) -> Source:
    path = (path / JOURNAL if path.is_dir() else path).resolve()
    if not path.is_file():
        raise InputError(f"There is no journal at {path}.")
    store = store_of(path)
    return Source(store.documents(path.parent.name) if store else read_journal(path), store)


def store_of(journal: Path) -> Store | None:
    in_a_store = journal.name == JOURNAL and journal.parent.parent.name == "runs" and is_uid(journal.parent.name)
    return Store(journal.parents[2]) if in_a_store else None


def _from_uid(reference: str, store: Store) -> Source:
    try:
        return Source(store.documents(store.find(reference)), store)
    except InputError as error:
        # A run whose journal is gone may still be in the catalog.
        catalogued = store.catalogued()
        matches = catalogued[-1:] if reference == "last" else [uid for uid in catalogued if uid.startswith(reference)]
        if len(matches) != 1:
            raise error from None
    from .catalog import Catalog

    catalog = Catalog(store)
    try:
        run = catalog.client.sort(("start.time", 1))[-1 if reference == "last" else matches[0]]
        return Source(list(_plain(run.documents())), store)
    except LookupError:
        raise InputError(f"Run {matches[0]} has no journal, and its catalog was damaged or has moved.") from None
    finally:
        catalog.close()


def _plain(documents: Iterable[Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for pair in documents:
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], Mapping)):
            raise InputError(f"{str(pair)[:60]!r} is not a (name, document) pair. Give one run at a time.")
        yield pair[0], dict(pair[1])
