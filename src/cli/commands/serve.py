"""The command `sonocal serve`."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ...errors import InputError
from .. import output
from ..options import Profile, Store

Host = Annotated[str, typer.Option("--host", help="The address to listen on. 0.0.0.0 opens it to the network.")]
Port = Annotated[int, typer.Option("--port", min=0, max=65535, help="0 takes any that is free.")]


def serve(
    profile: Profile = "sim",
    store: Store = None,
    host: Host = "127.0.0.1",
    port: Port = 8000,
    database: Annotated[
        str | None, typer.Option("--database", metavar="URL", help="postgresql://USER@HOST/NAME. Default: SQLite.")
    ] = None,
    key_file: Annotated[
        Path | None,
        typer.Option("--key-file", help="Holds the API key, and is made if missing. Default: in the store."),
    ] = None,
) -> None:
    """Serve a Tiled catalog that several benches publish to. Its data go in the store's folder "server"."""
    from filelock import FileLock, Timeout

    from ...addresses import is_loopback, listening, reached_at
    from ...files.profile import store_path
    from ...store import folder as stores
    from ...store.serving import key_in, server_app

    folder = stores.Store(store_path(profile, store)).path / "server"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listening(host, port) as socket:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held = FileLock(folder / "server.lock").acquire(timeout=0)
        except Timeout:
            raise InputError(f"{folder} is being served already.") from None
        except OSError as error:
            raise InputError(f"No catalog can be kept in {folder}: {error.strerror}.") from None
        with held:
            import uvicorn

            key_file = key_file or folder / "api_key"
            app = server_app(folder, key_in(key_file), database)
            if not is_loopback(host):
                output.note("Warning: the key and the data cross the network unencrypted. See docs/shared-lab.md.")
            output.note(f"Serving http://{reached_at(host)}:{socket.getsockname()[1]}. The API key is in {key_file}")
            # No access log: a browser sends the key in the address.
            config = uvicorn.Config(app, access_log=False, log_level="warning", timeout_graceful_shutdown=20)
            (server := uvicorn.Server(config)).run([socket])
            raise typer.Exit(0 if server.started else 1)


def register(app: typer.Typer) -> None:
    app.command()(serve)
