"""A Tiled server for several benches."""

import asyncio
import json
import os
import secrets
from collections import deque
from pathlib import Path
from typing import Any

from ..errors import InputError, StoreError
from .folder import write_whole
from .outbox import read_key


def key_in(path: Path) -> str:
    """Read the API key, having made one that only this user can read if there is none."""
    if not path.exists():
        try:
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                file.write(secrets.token_hex(32) + "\n")
        except OSError as error:
            raise InputError(f"No API key can be kept in {path}: {error.strerror}.") from None
    return read_key(path)


def server_app(folder: Path, key: str, database: str | None) -> Any:
    from sqlalchemy import make_url
    from tiled.config import Authentication

    from .tiled_tree import tiled_app

    try:
        url = None if database is None else make_url(database)
    except Exception:  # Its message would show the password.
        url = make_url("none://")
    if url is not None and url.drivername != "postgresql":
        raise InputError("--database is postgresql://USER@HOST:PORT/NAME. Leave it out for SQLite.")
    shown = "SQLite" if url is None else f"{url.host}:{url.port or 5432}/{url.database}"
    _require_same(folder, {"folder": str(folder), "database": shown}, write=False)
    try:
        app = tiled_app(folder, database, Authentication(single_user_api_key=key, allow_anonymous_access=False))
    except Exception as error:  # Each driver has errors of its own.
        cause = str(error).replace(url.password, "***") if url and url.password else str(error)
        raise StoreError(f"The catalog in {shown} cannot be opened: {cause or type(error).__name__}") from None
    _require_same(folder, {"folder": str(folder), "database": shown}, write=True)
    return _OneWriteAtATime(app, key)


def _require_same(folder: Path, made_for: dict[str, str], *, write: bool) -> None:
    """Tiled keeps absolute paths, and arrays left by another catalog would be in a new one's way."""
    path = folder / "server.json"
    if not path.exists():
        if write:
            write_whole(path, json.dumps(made_for))
        return
    try:
        then = json.loads(path.read_bytes())
        same = then["folder"] == made_for["folder"] and (then["database"] == "SQLite") == (
            made_for["database"] == "SQLite"
        )
    except (ValueError, KeyError, TypeError):
        raise StoreError(f"{path} is damaged. Restore it from a backup, or move it away.") from None
    if not same:
        raise InputError(
            f"This server was made in {then['folder']}, on {then['database']}. Serve it so, or serve a new folder "
            "and run `sonocal publish` at each bench."
        )


class _OneWriteAtATime:
    """Middleware that lets one write through at a time.

    SQLite takes one writer, and two benches would also race to create the table that their runs share.
    """

    def __init__(self, app: Any, key: str) -> None:
        self._app, self._turn = app, asyncio.Lock()
        self._authorization = f"apikey {key}".lower().encode()

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        given = dict(scope.get("headers", [])).get(b"authorization", b"").lower()
        if scope.get("method", "GET") == "GET" or not secrets.compare_digest(given, self._authorization):
            await self._app(scope, receive, send)  # Tiled itself checks the key.
            return
        # The request is taken in first, so that a bench that drops off the network holds no other up.
        messages = deque([await receive()])
        while messages[-1].get("more_body"):
            messages.append(await receive())

        async def again() -> Any:
            return messages.popleft() if messages else await receive()

        async with self._turn:
            await self._app(scope, again, send)
