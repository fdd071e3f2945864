"""Pico's ps5000a library as a link's resource, so that its calls travel, and are logged, as lines of text.

A line is a function's name without "ps5000a", and its arguments without the handle and the pointers. The reply is
the status and then whatever the function gave, with commas between. Two lines differ from the library:
"SetDataBuffer CHANNEL SAMPLES SEGMENTS" sets a buffer for each segment, and "Buffer CHANNEL" gives those buffers as
one block of 16-bit codes, low byte first.
"""

from ctypes import byref, c_float, c_int16, c_int32, c_uint32, create_string_buffer
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NOT_FOUND = 3
_ON_USB_POWER = (282, 286)  # No power supply, and not a USB 3 port. Neither is a failure.
_PLAIN = ("SetDeviceResolution", "SetChannel", "SetBandwidthFilter", "SetSimpleTrigger", "SetNoOfCaptures", "Stop")


def _library() -> Any:
    try:
        return import_module("picosdk.ps5000a").ps5000a
    except ImportError:
        raise OSError("Pico's package picosdk is missing. Install sonocal with its extra `picoscope`") from None
    except OSError as error:
        raise OSError(f"Pico's library ps5000a is missing. Install PicoSDK, from Pico Technology: {error}") from None


class Ps5000a:
    """An open PicoScope 5000, at a serial number or at "any"."""

    def __init__(self, address: str) -> None:
        self.timeout = 0.0
        self.read_termination: str | None = None
        self._library = _library()
        self._waiting = b""
        self._buffers: dict[int, NDArray[np.int16]] = {}
        self._lent: dict[tuple[int, int], object] = {}  # The library may write into a segment's until it has another.
        handle = c_int16()
        serial = None if address.lower() == "any" else address.encode()
        status = self._library.ps5000aOpenUnit(byref(handle), serial, 0)
        self._handle = handle.value
        if status in _ON_USB_POWER:
            status = self._call("ChangePowerSource", status)
        if status:
            self.close()
            absent = "no such PicoScope is connected, or another program has it open"
            raise OSError(absent if status == _NOT_FOUND else self._library.PICO_STATUS_LOOKUP.get(status, status))

    def write_raw(self, message: bytes) -> None:
        name, *words = message.decode().split()
        if name == "Buffer":
            data = self._buffers[int(words[0])].astype("<i2").tobytes()
            self._waiting += b"#9%09d%b\n" % (len(data), data)
        else:
            self._waiting += ",".join(map(str, self._answer(name, *map(int, words)))).encode() + b"\n"

    def read_raw(self) -> bytes:
        return self.read_bytes(self._waiting.find(b"\n") + 1 or len(self._waiting) + 1)

    def read_bytes(self, count: int) -> bytes:
        if count > len(self._waiting):
            raise TimeoutError("it has nothing more to send")
        data, self._waiting = self._waiting[:count], self._waiting[count:]
        return data

    def clear(self) -> None:
        self._waiting = b""

    def close(self) -> None:
        if self._handle > 0:
            self._call("Stop")
            self._call("CloseUnit")
            self._handle = 0

    def _call(self, name: str, *arguments: object) -> int:
        return int(getattr(self._library, f"ps5000a{name}")(self._handle, *arguments))

    def _answer(self, name: str, *given: int) -> tuple[object, ...]:
        short, long = c_int16(), c_int32()
        call: tuple[Any, ...] = (name, *given)
        match call:
            case ("GetUnitInfo", line):
                text = create_string_buffer(64)
                return self._call(name, text, len(text), byref(short), line), text.value.decode("latin-1")
            case ("MaximumValue" | "IsReady",):
                return self._call(name, byref(short)), short.value
            case ("MemorySegments", segments):
                return self._call(name, segments, byref(long)), long.value
            case ("GetTimebase2", timebase, samples):
                interval = c_float()
                return self._call(name, timebase, samples, byref(interval), byref(long), 0), interval.value
            case ("RunBlock", before, after, timebase):
                return (self._call(name, before, after, timebase, None, 0, None, None),)
            case ("SetDataBuffer", channel, samples, segments):
                self._buffers[channel] = rows = np.zeros((segments, samples), np.int16)
                self._lent |= {(channel, segment): rows for segment in range(segments)}
                statuses = [self._call(name, channel, row.ctypes.data, samples, i, 0) for i, row in enumerate(rows)]
                return (max(statuses),)
            case ("GetValuesBulk", samples, segments):
                count, overflows = c_uint32(samples), (c_int16 * segments)()
                return self._call(name, byref(count), 0, segments - 1, 1, 0, byref(overflows)), count.value, *overflows
        if name not in _PLAIN:
            raise ValueError(f"{name} is no call of ps5000a that sonocal makes")
        return (self._call(name, *given),)
