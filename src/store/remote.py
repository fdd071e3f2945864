"""A Tiled server's catalog, and the sending of a store's runs to it. Importing this takes seconds."""

import json
import sys
import warnings
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tiled.client import from_uri

from ..errors import SonocalError, StoreError
from .folder import Store, Summary
from .indexing import remove_run, write_run
from .outbox import Delivery, Outbox, Server
from .progress import counted

_MEANWHILE = "Runs are safe in the store, and `replay` takes their uids."


def connect(server: Server) -> Any:
    key = server.key()
    if not server.listens():
        raise StoreError(f"The Tiled server at {server.url} does not answer.")
    try:
        # The key is not to go through a proxy in the clear.
        return from_uri(server.url, api_key=key, trust_env=server.url.startswith("https"), remember_me=False)
    except Exception as error:  # Whatever answers there decides what the client raises.
        refused = _status(error) in (401, 403)
        cause = "refuses this API key" if refused else f"cannot be used ({type(error).__name__})"
        raise StoreError(f"The Tiled server at {server.url} {cause}. Check [tiled] in lab.toml.") from None


def deliver(outbox: Outbox, client: Any = None, *, recheck: bool = False) -> Delivery:
    """Send each run that the server lacks. It has a run once it has its stop, which is written last."""
    done = Delivery()
    try:
        with outbox.lock(), ExitStack() as opened:
            waiting = outbox.waiting(recheck=recheck)
            done.waiting = [summary.run for summary in waiting]
            if client is None and waiting:
                client = connect(outbox.server)
                opened.callback(client.context.close)
            for summary in counted(waiting, f"Sending runs to {outbox.server.url}"):
                _deliver_one(outbox, client, summary, done)
    except SonocalError as error:
        done.trouble = str(error)
    except OSError as error:
        done.trouble = f"No note of what is sent can be kept in {outbox.store.path}: {error.strerror}."
    return done


def _deliver_one(outbox: Outbox, client: Any, summary: Summary, done: Delivery) -> None:
    uid, url = summary.run, outbox.server.url
    try:
        if summary.status == "damaged":
            done.refused[uid] = "Its journal is damaged."
        elif not _is_whole(client, uid):
            outbox.store.check(uid)
            outbox.note(uid, None)
            write_run(client, outbox.store, summary)
            if not _is_whole(client, uid):
                remove_run(client, uid)
                done.trouble = f"The link to {url} broke while run {uid[:8]} was being sent."
                return
            done.sent.append(uid)
    except Exception as error:  # One run that Tiled will not take must not hold up the others.
        status = _status(error)
        if status in (401, 403) or not outbox.server.listens():
            raise StoreError(f"The Tiled server at {url} stopped taking runs.") from None
        if not (isinstance(error, StoreError | ValueError | TypeError | KeyError) or status in (400, 413, 422)):
            done.trouble = f"The Tiled server at {url} failed on run {uid[:8]} ({status or type(error).__name__})."
            return
        done.refused[uid] = str(error)[:300]
        with suppress(Exception):
            remove_run(client, uid)
    outbox.note(uid, "refused" if uid in done.refused else "sent")
    done.waiting.remove(uid)


def _is_whole(client: Any, uid: str) -> bool:
    if uid not in client:
        return False
    metadata = client[uid].metadata
    # After a lost reply Tiled's writer sends rows again, and notes that they may be there twice.
    return bool(metadata.get("stop")) and not any("duplicated" in note for note in metadata.get("notes", []))


def _status(error: Exception) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


class RemoteCatalog:
    """A Tiled server's catalog, in place of the embedded one. This store's runs are sent before each look-up."""

    def __init__(self, outbox: Outbox) -> None:
        self.store, self.where, self._outbox = outbox.store, outbox.server.url, outbox
        try:
            self.client = connect(outbox.server)
        except StoreError as error:
            raise StoreError(f"{error} {_MEANWHILE}") from None

    def update(self) -> None:
        if not self._outbox.server.listens():
            raise StoreError(f"The Tiled server at {self.where} does not answer. {_MEANWHILE}")
        done = deliver(self._outbox, self.client)
        for uid, cause in done.refused.items():
            warnings.warn(f"Run {uid} is left out of the catalog: {cause}", RuntimeWarning, stacklevel=1)
        if done.trouble:
            raise StoreError(f"{done.trouble} {_MEANWHILE}")

    def check(self, uid: str) -> None:
        """A run's seal was checked when it was sent."""

    def close(self) -> None:
        self.client.context.close()


if __name__ == "__main__":  # A lab sends from a process of its own, which takes no time from its RunEngine.
    folder, address, *key_file = sys.argv[1:]
    print(json.dumps(asdict(deliver(Outbox(Store(folder), Server(address, *map(Path, key_file)))))))
