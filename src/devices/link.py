"""The connection to an instrument, through PyVISA."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol, cast

from ..clock import Clock, WallClock
from ..errors import BenchInUseError, InstrumentError, LinkError, NoReplyError
from .worker import Worker

_NOISE = re.compile("[\x00\xf8-\xff]")  # What a framing error or a wrong baud rate puts in a line of text.


@dataclass(frozen=True)
class Framing:
    """How an instrument ends its lines, and its usual serial settings."""

    send: str = "\n"
    receive: str = "\n"
    baud: int = 9600
    after_block: bool = True  # Whether a line end follows a binary block.
    data_bits: int = 8
    parity: str = "none"
    stop_bits: int = 1
    flow_control: str = "none"
    # For an instrument that VISA cannot reach: opens an address through the maker's own library.
    native: "Callable[[str], Resource] | None" = None


class Resource(Protocol):
    """The part of a PyVISA resource that a link uses."""

    timeout: float
    read_termination: str | None

    def write_raw(self, message: bytes) -> object: ...
    def read_raw(self) -> bytes: ...
    def read_bytes(self, count: int) -> bytes: ...
    def clear(self) -> None: ...
    def close(self) -> None: ...


Opener = Callable[[str, Framing], Resource]


def open_visa(address: str, framing: Framing, library: str = "") -> Resource:
    """Open an address with the installed VISA library, or PyVISA-py where there is none."""
    if framing.native and "::" not in address:
        return framing.native(address)
    import pyvisa

    resource: Any = pyvisa.ResourceManager(library).open_resource(address, open_timeout=5000)
    if isinstance(resource, pyvisa.resources.SerialInstrument):
        resource.baud_rate = framing.baud
    return cast(Resource, resource)


def _is_socket(resource: object) -> bool:
    return type(resource).__name__ == "TCPIPSocket"


class Link:
    """One address, shared by the devices behind it. Opened on first use, and again after any failure.

    Its methods wait for the instrument, so drivers call them on `worker` only.
    """

    def __init__(
        self,
        address: str,
        framing: Framing,
        *,
        opener: Opener = open_visa,
        clock: Clock | None = None,
        timeout: float = 10.0,
    ) -> None:
        self.address = address
        self.framing = framing
        self.clock = clock or WallClock()
        self.timeout = timeout
        self.worker = Worker(address)
        self._opener = opener
        self._resource: Resource | None = None
        self._out_of_step = False

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    def write(self, command: str) -> None:
        if not command.isascii() or "\n" in command or "\r" in command:
            raise InstrumentError(f"{command!r} is not a single line of ASCII, and was not sent.")
        self.write_bytes((command + self.framing.send).encode("ascii"))

    def write_bytes(self, message: bytes) -> None:
        with self._talking(f"could not be sent {message[:40].decode('latin-1').strip()!r}") as resource:
            resource.write_raw(message)

    def read_line(self, to: str = "", timeout: float | None = None) -> str:
        """Read a line. `to` names the command that it answers, for the message if none comes."""
        with self._talking(f"did not answer {to!r}" if to else "did not answer", timeout) as resource:
            line = resource.read_raw().decode("latin-1").rstrip("\r\n")
        if _NOISE.search(line):
            raise self.garbled(to, line)
        return line

    def read_bytes(self, count: int, to: str = "", timeout: float | None = None) -> bytes:
        with self._talking(f"did not send its whole reply to {to!r}", timeout) as resource:
            return resource.read_bytes(count)

    def poll(self, timeout: float) -> bytes:
        """Read one byte, or give none if the instrument is silent for that long."""
        with self._talking("could not be read", timeout) as resource:
            try:
                return resource.read_bytes(1)
            except Exception as error:
                if isinstance(error, TimeoutError) or getattr(error, "abbreviation", "") == "VI_ERROR_TMO":
                    return b""
                raise

    def query(self, command: str, timeout: float | None = None) -> str:
        self.write(command)
        return self.read_line(command, timeout)

    def query_block(self, command: str) -> bytes:
        """Read an IEEE 488.2 block by its declared length: the data may hold line ends."""
        self.write(command)
        head = self.read_bytes(2, command)
        digits = self.read_bytes(int(head[1:]), command) if head[:1] == b"#" and head[1:] in b"123456789" else b""
        if not digits.isdigit():
            raise self.garbled(command, (head + digits).decode("latin-1"))
        length = int(digits)
        tail = len(self.framing.receive) if self.framing.after_block else 0
        # A slow serial line needs ten bits a byte on top of the usual wait.
        transfer = 10 * length / self.framing.baud if self.address.upper().startswith("ASRL") else 0
        data = self.read_bytes(length + tail, command, self.timeout + transfer)
        if tail and data[length:] != self.framing.receive.encode():
            raise self.garbled(command, f"a block that is not {length} bytes long")
        return data[:length]

    def garbled(self, command: str, reply: str) -> LinkError:
        """Give the error for a reply that makes no sense, and clear the link before its next use."""
        self.clear_before_next_use()
        return LinkError(f"{self.address} answered {command!r} with {reply[:80]!r}, which is not what it should.")

    def clear_before_next_use(self) -> None:
        """Drop whatever is half sent or still unread, ahead of the next exchange."""
        self._out_of_step = True

    def close(self) -> None:
        if self._resource is not None:
            self.worker.wait(self._drop)
        self.worker.close()

    def _drop(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def _open(self) -> Resource:
        # A raw socket has no device clear, and PyVISA-py's stand-in never returns once the other end has closed.
        if self._out_of_step and _is_socket(self._resource):
            self._drop()
        if self._resource is None:
            try:
                resource = self._opener(self.address, self.framing)
                resource.read_termination = self.framing.receive
            except BenchInUseError:
                raise
            except Exception as error:  # VISA back ends raise anything, plain Exception included.
                cause = " ".join(str(error).split())
                raise NoReplyError(f"{self.address} cannot be opened ({cause}).") from None
            self._resource = resource
        if self._out_of_step:
            self._out_of_step = False
            # Not every interface has a device clear. Where it has none, reopening has emptied its buffers.
            with suppress(Exception):
                if not _is_socket(self._resource):
                    self._resource.clear()
        return self._resource

    @contextmanager
    def _talking(self, failure: str, timeout: float | None = None) -> Iterator[Resource]:
        resource = self._open()
        try:
            resource.timeout = 1000 * (timeout or self.timeout)
            yield resource
        except Exception as error:
            # A late reply would be taken for the answer to the next question.
            self._drop()
            self._out_of_step = True
            raise NoReplyError(f"{self.address} {failure} ({error}).") from None
