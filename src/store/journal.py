"""A run's record: one append-only file of (name, document) pairs in msgpack, as suitcase-msgpack writes them."""

import hashlib
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgpack

from ..errors import StoreError

FORMAT = 1
FORMAT_KEY = "journal_format"
_SYNC_EVERY = 0.5
_LARGEST_DOCUMENT = 2**31 - 1
_PIECE = 2**16
_LAST_TIME = 2**34  # In the 26th century: Windows can show no date much later.
_UNREADABLE = (ValueError, TypeError, LookupError, SyntaxError, OverflowError, msgpack.UnpackException)
_OTHER_DOCUMENTS = ("resource", "datum", "datum_page", "stream_resource", "stream_datum", "bulk_events", "bulk_datum")
ENDED = ("success", "fail", "abort")


def _encode(value: Any) -> Any:
    """Write arrays as msgpack-numpy does. It would pickle an array of objects, which is refused here."""
    import numpy as np

    if isinstance(value, np.ndarray):
        if value.dtype.kind in "OV":
            raise StoreError("An array of Python objects or records cannot be recorded. Use numbers or strings.")
        data = np.ascontiguousarray(value).tobytes()
        return {b"nd": True, b"type": value.dtype.str, b"kind": b"", b"shape": value.shape, b"data": data}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, complex):
        return {b"complex": True, b"data": repr(value)}
    if isinstance(value, Mapping):
        return dict(value)
    raise StoreError(f"A {type(value).__name__} cannot be recorded. Use numbers, text, lists and dictionaries.")


def _decode(value: dict[Any, Any]) -> Any:
    if b"nd" not in value:
        return complex(value[b"data"]) if b"complex" in value else value
    import numpy as np

    if value.get(b"kind") or not isinstance(value[b"type"], str) or (dtype := np.dtype(value[b"type"])).kind in "OV":
        raise StoreError("it holds an array of Python objects, which is never loaded")
    array = np.frombuffer(value[b"data"], dtype)
    return array.reshape(value[b"shape"]) if value[b"nd"] else array[0]


def pack(name: str, document: Mapping[str, Any]) -> bytes:
    if name == "start":
        document = {FORMAT_KEY: FORMAT, **document}
    return bytes(msgpack.packb((name, document), default=_encode))


class JournalWriter:
    """The writer of one run's journal.

    Each document reaches the operating system before `write` returns, and the disk within a second.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("xb", buffering=0)
        self._length, self._hash = 0, hashlib.sha256()
        self._closed = threading.Event()
        self._sync_error: OSError | None = None
        self._syncer = threading.Thread(target=self._keep_synced, name="sonocal journal", daemon=True)
        self._syncer.start()

    def write(self, packed: bytes) -> None:
        try:
            if self._sync_error:
                raise self._sync_error
            written = 0
            while written < len(packed):
                written += self._file.write(packed[written:])
        except OSError as error:
            # Half a document would hide whatever is written after it.
            self._file.truncate(self._length)
            self._file.seek(self._length)
            raise StoreError(f"{self._path} cannot be written: {error.strerror}.") from None
        self._length += written
        self._hash.update(packed)

    @property
    def seal(self) -> dict[str, Any]:
        """The size and the SHA-256 of what has been written."""
        return {"bytes": self._length, "sha256": self._hash.hexdigest()}

    def close(self) -> None:
        self._closed.set()
        self._syncer.join()
        with self._file:
            os.fsync(self._file.fileno())

    def _keep_synced(self) -> None:
        synced = 0
        while not self._closed.wait(_SYNC_EVERY):
            if synced != (length := self._length):
                try:
                    os.fsync(self._file.fileno())
                except OSError as error:
                    self._sync_error = error
                synced = length


def read_journal(path: Path, *, arrays: bool = True) -> Iterator[tuple[str, dict[str, Any]]]:
    """Give a journal's documents. One that was cut short by a crash, at the very end, is passed over."""
    try:
        with path.open("rb") as file:
            yield from _documents(file, path, arrays)
    except OSError as error:
        raise StoreError(f"{path} cannot be read: {error.strerror}.") from None


def read_stop(path: Path, uid: str) -> dict[str, Any] | None:
    """Give a run's stop document if it is plain to see at the end of its journal, without reading the rest."""
    with suppress(OSError, StoreError, *_UNREADABLE), path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _PIECE))
        tail = file.read()
        name, stop = msgpack.unpackb(tail[tail.rindex(b"\x92\xa4stop") :], object_hook=_decode)
        if _is_sound(name, stop, set()) and stop["run_start"] == uid:
            return dict(stop)
    return None


def is_time(value: Any) -> bool:
    return isinstance(value, int | float) and 0 <= value < _LAST_TIME


def _documents(file: BinaryIO, path: Path, arrays: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    size, zeros = _extent(file)
    most = max(size, 2**24)  # Room is set aside for as many entries as a list claims, and that may be a damaged count.
    limits = {"max_buffer_size": _LARGEST_DOCUMENT, "max_array_len": most, "max_map_len": most, "read_size": _PIECE}
    unpacker = msgpack.Unpacker(file, object_hook=_decode if arrays else None, strict_map_key=False, **limits)
    good, descriptors = 0, set[str]()
    while True:
        try:
            name, document = unpacker.unpack()
            if name == "start" and isinstance(document, dict) and document.get(FORMAT_KEY, FORMAT) != FORMAT:
                raise StoreError(f"it has format {document[FORMAT_KEY]}, which needs a later release of sonocal")
            if (good == 0) != (name == "start") or not _is_sound(name, document, descriptors):
                raise ValueError
        except msgpack.OutOfData:
            return
        except StoreError as error:
            raise StoreError(f"{path} is refused: {error}.") from None
        except _UNREADABLE:
            if zeros < size and zeros <= unpacker.tell():
                return
            raise StoreError(f"{path} is damaged after byte {good}. Restore it from a backup.") from None
        # Zeros read as good numbers. Only a document that ends with the file, or before them, is known to be whole.
        if zeros < (good := unpacker.tell()) < size:
            return
        yield name, document


def _extent(file: BinaryIO) -> tuple[int, int]:
    """Give a file's size, and where the zeros at its end begin. A power cut leaves those in place of the last data."""
    size = end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(0, end - 4096))
        if (end := start + len(file.read(end - start).rstrip(b"\0"))) > start:
            break
    file.seek(0)
    return size, end


def _is_sound(name: Any, document: Any, descriptors: set[str]) -> bool:
    """Check what every reader of a document relies on. A part that is missing raises KeyError."""
    if not isinstance(document, dict):
        return False
    if name in ("event", "event_page"):
        timed = isinstance(document["time"], int | float) if name == "event" else isinstance(document["seq_num"], list)
        return timed and document["descriptor"] in descriptors and isinstance(document["data"], dict)
    if name == "descriptor":
        descriptors.add(document["uid"])
        return isinstance(document["data_keys"], dict)
    if name == "start":
        return isinstance(document["uid"], str) and is_time(document["time"])
    return document["exit_status"] in ENDED if name == "stop" else name in _OTHER_DOCUMENTS
