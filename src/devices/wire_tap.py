"""Tell a recorder of all that passes through an opener's resources, and change none of it."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache, partial
from typing import Any, cast

from .link import Framing, Opener, Resource

Record = Callable[..., None]  # Takes an event's kind, and its data if it has any.


def tapped(opener: Opener, recorder_for: Callable[[str, dict[str, Any]], Record]) -> Opener:
    """Wrap an opener. `recorder_for` is given an address and its framing each time that it is opened."""

    def open_and_tap(address: str, framing: Framing) -> Resource:
        plain = {each.name: getattr(framing, each.name) for each in fields(framing) if each.name != "native"}
        record = recorder_for(address, plain)
        record("open")
        resource = _watched(record, partial(opener, address, framing))
        return cast(Resource, _tap_named(type(resource).__name__)(resource, record))

    return open_and_tap


def _watched(record: Record, call: Callable[[], Any], *, reading: bool = False) -> Any:
    """Record a read's failure as a "timeout" or an "error", and that of any other call as "refused"."""
    try:
        return call()
    except Exception as error:
        late = isinstance(error, TimeoutError) or getattr(error, "abbreviation", "") == "VI_ERROR_TMO"
        record("refused" if not reading else "timeout" if late else "error", str(error))
        raise


class _Tap:
    """A resource that passes everything on. What is sent is recorded first, so a log shows where a process hung."""

    _resource: Any
    _record: Record

    def __init__(self, resource: Resource, record: Record) -> None:
        vars(self).update(_resource=resource, _record=record)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._resource, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._resource, name, value)

    def write_raw(self, message: bytes) -> object:
        self._record("write", bytes(message))
        return _watched(self._record, partial(self._resource.write_raw, message))

    def read_raw(self) -> bytes:
        self._record("line", data := bytes(_watched(self._record, self._resource.read_raw, reading=True)))
        return data

    def read_bytes(self, count: int) -> bytes:
        data = bytes(_watched(self._record, partial(self._resource.read_bytes, count), reading=True))
        self._record("read", data)
        return data

    def clear(self) -> None:
        self._record("clear")
        _watched(self._record, self._resource.clear)

    def close(self) -> None:
        self._record("close")
        _watched(self._record, self._resource.close)


@cache
def _tap_named(name: str) -> type[_Tap]:
    """A link tells a raw socket by the name of its class, so a tap takes the name of what it wraps."""
    return type(name, (_Tap,), {})
