"""Which of a store's runs a Tiled server has yet to get. The journals themselves are the queue."""

import hashlib
import json
import os
import socket
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from filelock import BaseFileLock, FileLock

from ..errors import InputError
from .folder import Store, Summary, write_whole

KEY_VARIABLE = "TILED_API_KEY"
_KNOCK = 3.0


def read_key(path: Path) -> str:
    """No message shows the file's text."""
    try:
        with path.open("rb") as file:
            raw = file.read(1024)
    except OSError as error:
        raise InputError(f"The API key cannot be read from {path}: {error.strerror}.") from None
    key = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace").strip()
    if not (key.isascii() and key.isalnum() and 16 <= len(key) <= 256):
        raise InputError(f"{path} must hold the API key alone: 16 to 256 letters and digits.")
    return key


@dataclass(frozen=True)
class Server:
    """The address of a Tiled server, and where its API key is found."""

    url: str
    key_file: Path | None = None

    def key(self) -> str:
        if self.key_file is not None:
            return read_key(self.key_file)
        if not (key := os.environ.get(KEY_VARIABLE, "").strip()).isalnum() or not key.isascii():
            raise InputError(
                f"{self.url} needs its API key. Give [tiled] a key_file in lab.toml, or set {KEY_VARIABLE}."
            )
        return key

    def listens(self) -> bool:
        """Find out in a moment what Tiled's client would try for most of a minute."""
        parts = urlsplit(self.url)
        try:
            port = parts.port or (443 if parts.scheme == "https" else 80)
            socket.create_connection((parts.hostname or "", port), _KNOCK).close()
        except OSError:
            return False
        return True


@dataclass
class Delivery:
    """The outcome of one attempt to send runs to a server. `trouble` is why runs are still `waiting`."""

    sent: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)
    trouble: str = ""


class Outbox:
    """The runs of a store that a Tiled server has yet to get.

    Its note of the runs dealt with only saves asking the server. With the note lost, no run is sent twice.
    """

    def __init__(self, store: Store, server: Server) -> None:
        self.store, self.server = store, server
        self._note = store.path / "published" / f"{hashlib.sha256(server.url.encode()).hexdigest()[:16]}.json"

    def lock(self) -> BaseFileLock:
        self._note.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(self._note.with_suffix(".lock"))

    def waiting(self, *, recheck: bool = False) -> list[Summary]:
        """Give the runs that have ended and are not noted as dealt with, oldest first. `recheck` ignores the note."""
        noted = {} if recheck else self._noted()
        summaries = (self.store.summary(uid) for uid in self.store.uids() if uid not in noted)
        return sorted((s for s in summaries if s and s.status != "running"), key=lambda summary: summary.time)

    def note(self, uid: str, outcome: str | None) -> None:
        """Note how a run was dealt with or, with None, that it is not."""
        if (noted := self._noted()).get(uid) != outcome:
            runs = {run: how for run, how in (noted | {uid: outcome}).items() if how}
            write_whole(self._note, json.dumps({"url": self.server.url, "runs": runs}))

    def _noted(self) -> dict[str, str]:
        with suppress(OSError, ValueError, TypeError, KeyError):
            return dict(json.loads(self._note.read_bytes())["runs"])
        return {}
