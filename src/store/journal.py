"""A run's record: one append-only file of (name, document) pairs in msgpack, as suitcase-msgpack writes them."""

import os
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgpack

from ..errors import StoreError

FORMAT = 1
FORMAT_KEY = "journal_format"
_SYNC_EVERY = 0.5
_LARGEST_DOCUMENT = 2**31 - 1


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
        self._length = 0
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
    with path.open("rb") as file:
        unpacker = msgpack.Unpacker(
            file, object_hook=_decode if arrays else None, strict_map_key=False, max_buffer_size=_LARGEST_DOCUMENT
        )
        good = 0
        while True:
            try:
                name, document = unpacker.unpack()
                if not (isinstance(name, str) and isinstance(document, dict)) or (good == 0) != (name == "start"):
                    raise ValueError
            except msgpack.OutOfData:
                return
            except StoreError as error:
                raise StoreError(f"{path} is refused: {error}.") from None
            except (ValueError, TypeError, KeyError, msgpack.UnpackException):
                # After a power cut the end of a file can be a run of zeros.
                file.seek(good)
                if not file.read().strip(b"\0"):
                    return
                raise StoreError(f"{path} is damaged after byte {good}. Restore it from a backup.") from None
            if name == "start" and document.get(FORMAT_KEY, FORMAT) != FORMAT:
                raise StoreError(f"{path} has format {document[FORMAT_KEY]}, which needs a later release of sonocal.")
            good = unpacker.tell()
            yield name, document
