"""A virtual lab in another process, reached through its control port."""

import json
import socket
import threading
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, NoReplyError, OperatorAbsentError
from .server import HOST


class RemoteLab:
    """The other end of a LabServer's control port. It is its own clock."""

    virtual = True
    disk_full = False
    streams = False  # Its time passes only when it is asked something, so no stream can flow from it.

    def __init__(self, port: int) -> None:
        self._port = port
        self._turn = threading.Lock()
        try:
            self._socket = socket.create_connection((HOST, port), timeout=10)
            self._lines = self._socket.makefile("rb")
            hello = self._call("hello")
        except (OSError, OverflowError, NoReplyError):
            raise InputError(
                f"No simulator answers on port {port}. Start `sonocal simulate`, and use its port."
            ) from None
        self.name: str = hello["name"]
        self.addresses: dict[str, dict[str, str]] = hello["addresses"]
        self.clock = self

    def now(self) -> float:
        return float(self._call("now"))

    def sleep(self, seconds: float) -> None:
        self._call("sleep", seconds)

    def prepare(self, bench: str) -> None:
        """Do nothing: the server built every twin when it started."""

    def served_at(self, bench: str) -> list[str] | None:
        """Give the addresses at which any process can reach a bench's instruments."""
        return list(self.addresses.get(bench, {}).values())

    def operate(
        self, bench: str, device: str, text: str, state: str | None, unit: str | None, early: bool = False
    ) -> str:
        return str(self._call("operate", bench, device, text, state, unit, early))

    def truth(self, bench: str, point: Mapping[str, Any]) -> float | None:
        truth: float | None = self._call("truth", bench, point)
        return truth

    def close(self) -> None:
        self._lines.close()
        self._socket.close()

    def _call(self, *request: Any) -> Any:
        try:
            with self._turn:
                self._socket.sendall(json.dumps(request).encode() + b"\n")
                reply = dict(json.loads(self._lines.readline()))
        except (OSError, ValueError, TypeError):
            raise NoReplyError(f"The simulator on port {self._port} has stopped answering.") from None
        if "absent" in reply:
            raise OperatorAbsentError(reply["absent"])
        if "value" not in reply:
            raise NoReplyError(f"The simulator on port {self._port} refused {request[0]}. Has it the same profile?")
        return reply["value"]
