"""One virtual instrument on a loopback socket, for a driver that opens its own connection."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .server import HOST, Listener, relay


@contextmanager
def served(instrument: Any) -> Iterator[str]:
    """Serve a virtual instrument on a free port, and give its VISA address."""
    listener = Listener(0, relay(instrument))
    try:
        yield f"TCPIP::{HOST}::{listener.port}::SOCKET"
    finally:
        listener.shutdown()
        listener.server_close()
