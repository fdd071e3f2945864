"""One virtual instrument on a loopback socket, for a driver that opens its own connection."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .server import HOST, _Listener, _relay


@contextmanager
def served(instrument: Any) -> Iterator[str]:
    """Serve a virtual instrument on a free port, and give its VISA address."""
    listener = _Listener(0, _relay(instrument))
    try:
        yield f"TCPIP::{HOST}::{listener.port}::SOCKET"
    finally:
        listener.shutdown()
        listener.server_close()
