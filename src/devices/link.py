"""The connection to an instrument, through PyVISA."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, cast

from ..clock import Clock, WallClock
from ..errors import BenchInUseError, InstrumentError, LinkError, NoReplyError
from .device_clear import clear_serial, clear_usb
from .worker import Worker

_NOISE = re.compile("[\x00\xf8-\xff]")  # What a framing error or a wrong baud rate puts in a line of text.
_GLANCE = 0.2  # Seconds to wait for a reply that should not be there.


@dataclass(frozen=True)
class Framing:
    """How an instrument ends its lines, and its usual serial settings."""

    send: str = "\n"
    receive: str = "\n"
    baud: int = 9600
    after_block: bool = True  # Whether a line end may follow a binary block.
    data_bits: int = 8
    parity: str = "none"
    stop_bits: int = 1
    flow_control: str = "none"
    # For an instrument that VISA cannot reach: opens an address through the maker's own library.
    native: "Callable[[str], Resource] | None" = None
    always_native: bool = False  # Whether `native` opens VISA addresses too.
    cancel: bytes = b""  # On a serial port, what ends a query that is blocked.
    clears: bool = True  # Whether it may be sent a device clear. If not, it is only reopened.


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
    if framing.native and (framing.always_native or "::" not in address):
        return framing.native(address)
    import pyvisa

    resource: Any = pyvisa.ResourceManager(library).open_resource(address, open_timeout=5000)
    if isinstance(resource, pyvisa.resources.SerialInstrument):
        try:
            _set_serial(resource, framing)
        except Exception:
            resource.close()
            raise
    elif isinstance(resource, pyvisa.resources.USBInstrument) and hasattr(resource.visalib, "sessions"):
        vars(resource)["clear"] = partial(clear_usb, resource.visalib.sessions[resource.session].interface)
    return cast(Resource, resource)


def _set_serial(resource: Any, framing: Framing) -> None:
    from pyvisa.constants import ControlFlow, Parity, StopBits

    wanted = {
        "baud_rate": framing.baud,
        "data_bits": framing.data_bits,
        "parity": Parity[framing.parity],
        "stop_bits": StopBits.two if framing.stop_bits == 2 else StopBits.one,
        "flow_control": ControlFlow[framing.flow_control],
    }
    for name, value in wanted.items():
        if getattr(resource, name) != value:
            setattr(resource, name, value)
    resource.clear = partial(clear_serial, resource, resource.clear, framing.cancel)


class Link:
    """One address, shared by the devices behind it. Opened on first use, and again after any failure.

    Its methods wait for the instrument, so drivers call them on `worker` only.

    Changing a serial port's time-out can lose bytes that are on their way. So a driver that reads a reply with a
    `timeout` of its own gives the same one to `write`.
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
        self._timeout_set: float | None = None
        self._last_reply = b""  # The last line read, if nothing has been sent or read since.
        self._ends_blocks: bool | None = None  # Whether a line end follows its blocks, once one has been read.
        self.closing = False  # A job that could go on for long gives up when this is set.

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    @property
    def in_step(self) -> bool:
        """Whether it is open, with nothing to be cleared."""
        return self.is_open and not self._out_of_step

    def write(self, command: str, timeout: float | None = None) -> None:
        if not command.isascii() or "\n" in command or "\r" in command:
            raise InstrumentError(f"{command!r} is not a single line of ASCII, and was not sent.")
        self.write_bytes((command + self.framing.send).encode("ascii"), timeout)

    def write_bytes(self, message: bytes, timeout: float | None = None) -> None:
        with self.talking(f"could not be sent {message[:40].decode('latin-1').strip()!r}", timeout) as resource:
            self._last_reply = b""
            resource.write_raw(message)

    def read_line(self, to: str = "", timeout: float | None = None) -> str:
        """Read a line. `to` names the command that it answers, for the message if none comes."""
        with self.talking(f"did not answer {to!r}" if to else "did not answer", timeout) as resource:
            self._last_reply = resource.read_raw()
        line = self._last_reply.decode("latin-1").rstrip("\r\n")
        if _NOISE.search(line):
            raise self.garbled(to, line)
        return line

    def read_bytes(self, count: int, to: str = "", timeout: float | None = None) -> bytes:
        with self.talking(f"did not send its whole reply to {to!r}", timeout) as resource:
            self._last_reply = b""
            return resource.read_bytes(count)

    def poll(self, timeout: float) -> bytes:
        """Read one byte, or give none if the instrument is silent for that long."""
        with self.talking("could not be read", timeout) as resource:
            try:
                return resource.read_bytes(1)
            except Exception as error:
                if isinstance(error, TimeoutError) or getattr(error, "abbreviation", "") == "VI_ERROR_TMO":
                    return b""
                raise

    def query(self, command: str, timeout: float | None = None) -> str:
        with self.talking("could not be read", timeout) as resource:
            # A reply that came twice would pass for the answer to this question.
            last = self._last_reply
            repeated = last and getattr(resource, "bytes_in_buffer", 0) == len(last)
            stray = resource.read_bytes(len(last)) if repeated else last
        if stray != last:
            raise self.garbled(command, stray.decode("latin-1"))
        self.write(command, timeout)
        return self.read_line(command, timeout)

    def query_block(self, command: str) -> bytes:
        """Read an IEEE 488.2 block by its declared length, since the data may hold line ends.

        LF, CR LF or nothing may follow it. An instrument that sends nothing costs one time-out, at its first block.
        """
        self.write(command)
        head = self.read_bytes(2, command)
        digits = self.read_bytes(int(head[1:]), command) if head[:1] == b"#" and head[1:] in b"123456789" else b""
        if not digits.isdigit():
            raise self.garbled(command, (head + digits).decode("latin-1"))
        length = int(digits)
        # A slow serial line needs ten bits a byte. It is read in pieces that each take half of the time-out.
        piece = self.timeout * self.framing.baud / 20 if self.address.upper().startswith("ASRL") else length
        size = max(int(piece), 1)
        data = b"".join(self.read_bytes(min(size, length - at), command) for at in range(0, length, size))
        if self.framing.after_block and self._ends_blocks is not False:
            end = self.poll(self.timeout)
            end += self.poll(self.timeout) if end == b"\r" and self.framing.receive != "\r" else b""
            # A block that has lost a byte takes its line end for data, and then seems to have none.
            unended = not (end or self._ends_blocks or data.endswith(b"\n"))
            if not unended and end not in (b"\n", b"\r\n", self.framing.receive.encode()):
                raise self.garbled(command, f"a block that is not {length} bytes long")
            self._ends_blocks = not unended
        return data

    def require_in_step(self, command: str) -> None:
        """Fail if a reply is still unread. Call it before blaming the instrument for what the last one said."""
        if self.poll(_GLANCE):
            self.clear_before_next_use()
            raise LinkError(f"{self.address} sent more replies than it was asked for, by the time of {command!r}.")

    def garbled(self, command: str, reply: str) -> LinkError:
        """Give the error for a reply that makes no sense, and clear the link before its next use."""
        self.clear_before_next_use()
        self._ends_blocks = self._ends_blocks or None  # A line end that came late may be the cause.
        return LinkError(f"{self.address} answered {command!r} with {reply[:80]!r}, which is not what it should.")

    def clear_before_next_use(self) -> None:
        """Drop whatever is half sent or still unread, ahead of the next exchange."""
        self._out_of_step = True

    def close(self) -> None:
        self.closing = True
        try:
            if self._resource is not None:
                self.worker.wait(self._drop)
            self.worker.close()
        finally:
            self.closing = False

    def _drop(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def open(self) -> Resource:
        """Open the address, or clear it, if that is needed. Every exchange begins with this."""
        if self._out_of_step and not self._can_clear():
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
            self._resource, self._timeout_set, self._last_reply = resource, None, b""
        if self._out_of_step:
            self._out_of_step, self._last_reply = False, b""
            # Not every interface has a device clear. Where it has none, reopening has emptied its buffers.
            with suppress(Exception):
                if self._can_clear():
                    self._resource.clear()
        return self._resource

    def _can_clear(self) -> bool:
        # A raw socket has no device clear, and PyVISA-py's stand-in never returns once the other end has closed.
        return self.framing.clears and type(self._resource).__name__ != "TCPIPSocket"

    @contextmanager
    def talking(self, failure: str, timeout: float | None = None) -> Iterator[Resource]:
        """Give the open resource. Any error in its use drops it, and is told as the address and the `failure`."""
        resource = self.open()
        try:
            if self._timeout_set != (wanted := 1000 * (timeout or self.timeout)):
                resource.timeout = self._timeout_set = wanted
            yield resource
        except Exception as error:
            # A late reply would be taken for the answer to the next question.
            self._drop()
            self._out_of_step = True
            raise NoReplyError(f"{self.address} {failure} ({error}).") from None
