"""Write a run's journal into a Tiled catalog."""

from collections import deque
from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import Any

from bluesky_tiled_plugins import TiledWriter
from tiled.client.container import Container

from ..errors import StoreError
from .folder import Store, Summary
from .journal import read_journal, read_stop

Documents = Iterable[tuple[str, dict[str, Any]]]


def closed_documents(store: Store, summary: Summary) -> Iterator[tuple[str, dict[str, Any]]]:
    """Give a run's documents, with a stop that says so if it has none: Tiled writes nothing out until the stop."""
    return _closed(store.documents(summary.run), summary)


def heading(store: Store, summary: Summary) -> dict[str, Any]:
    """Give a run's start and stop documents, reading as little of its journal as it can. The seal is not checked."""
    journal, start = store.journal(summary.run), store.start(summary.run)
    if start.get("uid") != summary.run:
        raise StoreError(f"{journal} does not begin with this run's start. Restore it from a backup.")
    if (stop := read_stop(journal, summary.run)) is None:
        ((_, stop),) = deque(_closed(read_journal(journal, arrays=False), summary), maxlen=1)
    return {"start": start, "stop": stop}


def _closed(documents: Documents, summary: Summary) -> Iterator[tuple[str, dict[str, Any]]]:
    name, latest = "", summary.time
    for name, document in documents:
        latest = document["time"] if name == "event" else latest
        yield name, document
    if name != "stop":
        stop = {"uid": f"no-stop-{summary.run}", "run_start": summary.run, "time": latest, "exit_status": "abort"}
        status = "running" if summary.status == "running" else "interrupted"
        yield "stop", stop | {"reason": status, "unfinished": status}


def write_run(client: Any, store: Store, summary: Summary) -> None:
    """Put a run in the catalog, in place of whatever is there of it."""
    remove_run(client, summary.run)
    _write(client, store, summary)


def write_streams(client: Any, store: Store, summary: Summary) -> None:
    """Put a run's streams under the node that it already has. Tiled's writer is given that in place of a new one."""
    node = Container.__getitem__(client.include_data_sources(), summary.run)  # By its whole key, however short.
    parent = SimpleNamespace(create_container=lambda **_: node)
    _write(SimpleNamespace(include_data_sources=lambda: parent), store, summary)


def _write(client: Any, store: Store, summary: Summary) -> None:
    writer = TiledWriter(client, max_array_size=0)
    for name, document in closed_documents(store, summary):
        writer(name, document)


def remove_run(client: Any, uid: str) -> None:
    if uid in client:
        client.delete_contents(uid, recursive=True, external_only=False)
