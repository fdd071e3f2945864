"""A virtual lab on sockets: a port for each instrument, and one for its clock, its operator and its truth."""

import json
import socket
import socketserver
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..errors import InputError, OperatorAbsentError, SonocalError
from .virtual_lab import VirtualLab
from .wire import Wire

HOST = "127.0.0.1"
_LONGEST_REQUEST = 2**16


class Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, port: int, serve: Callable[[socket.socket], None]) -> None:
        super().__init__((HOST, port), socketserver.BaseRequestHandler)
        self._serve = serve
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, request: Any, client_address: Any) -> None:
        request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            self._serve(request)


def relay(wire: Wire) -> Callable[[socket.socket], None]:
    def serve(connection: socket.socket) -> None:
        while data := connection.recv(2**16):
            # A client that sends a command and then a query waits 40 ms for a delayed acknowledgement of the first.
            if hasattr(socket, "TCP_QUICKACK"):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            connection.sendall(wire.receive(data))

    return serve


class LabServer:
    """The server of a virtual lab's instruments, which listens on loopback only.

    `addresses` maps each bench's own addresses to those of its virtual instruments.
    """

    def __init__(self, lab: VirtualLab, port: int = 0) -> None:
        self._lab = lab
        self._listeners: list[Listener] = []
        self.addresses = {
            bench: {
                address: f"TCPIP::{HOST}::{self._listen(0, relay(lab.wire(bench, address)))}::SOCKET"
                for address in twin.instruments
            }
            for bench, twin in lab.twins().items()
        }
        self.port = self._listen(port, self._control)

    def close(self) -> None:
        while self._listeners:
            listener = self._listeners.pop()
            listener.shutdown()
            listener.server_close()

    def _listen(self, port: int, serve: Callable[[socket.socket], None]) -> int:
        try:
            self._listeners.append(Listener(port, serve))
        except (OSError, OverflowError) as error:
            self.close()
            raise InputError(f"Port {port} cannot be used ({error}). Choose another, or 0 for any free one.") from None
        return int(self._listeners[-1].port)

    def _control(self, connection: socket.socket) -> None:
        lab = self._lab
        calls: dict[str, Callable[..., Any]] = {
            "hello": lambda: {"name": lab.name, "addresses": self.addresses},
            "now": lab.clock.now,
            "sleep": lab.clock.sleep,
            "operate": lab.operate,
            "truth": lab.truth,
        }
        with connection.makefile("rb") as lines:
            while line := lines.readline(_LONGEST_REQUEST):
                try:
                    name, *arguments = json.loads(line)
                    reply = {"value": calls[name](*arguments)}
                except OperatorAbsentError as error:
                    reply = {"absent": str(error)}
                except (SonocalError, ValueError, TypeError, LookupError, OverflowError) as error:
                    reply = {"error": repr(error)}
                connection.sendall(json.dumps(reply).encode() + b"\n")
