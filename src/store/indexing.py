"""Write a run's journal into a Tiled catalog."""

from collections.abc import Iterator
from typing import Any

from bluesky_tiled_plugins import TiledWriter

from .folder import Store, Summary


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


def write_run(client: Any, store: Store, summary: Summary) -> None:
    """Put a run in the catalog, in place of whatever is there of it."""
    remove_run(client, summary.run)
    writer = TiledWriter(client, max_array_size=0)
    for name, document in closed_documents(store, summary):
        writer(name, document)


def remove_run(client: Any, uid: str) -> None:
    if uid in client:
        client.delete_contents(uid, recursive=True, external_only=False)
