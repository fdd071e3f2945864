"""The register of certificates: certificates/NNNNNN.json for each one issued. None is ever changed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from datetime import date
from pathlib import Path
from typing import Any

from filelock import FileLock

from ..errors import StoreError
from . import checked_json
from .folder import Store, write_whole

FORMAT = 1


@dataclass(frozen=True)
class Certified:
    """One result on a certificate: its file beside the run, a digest of what it says, and how it was analysed."""

    run: str
    file: str
    digest: str
    settings: dict[str, Any]


@dataclass(frozen=True)
class Entry:
    """One issued certificate, as the register keeps it.

    Simulated certificates have a series of `serial` numbers to themselves. `details` is all that it says beside its
    results, and `given` the part of that which was not the profile's.
    """

    number: str
    serial: int
    issued: str
    simulated: bool
    results: list[Certified]
    details: dict[str, Any]
    given: dict[str, Any]
    replaces: list[str]
    reason: str
    changes: list[str]

    @property
    def digests(self) -> dict[str, str]:
        return {result.run: result.digest for result in self.results}


class Register:
    """A store's register of the certificates that have been issued.

    A file that cannot be read is passed over. Once the entries have been read, `damaged` has each such file.
    """

    def __init__(self, store: Store) -> None:
        self.folder = store.path / "certificates"
        self.damaged: list[Path] = []

    def entries(self) -> list[Entry]:
        """Give every certificate, oldest first."""
        read = {path: _read(path) for path in self._files()}
        self.damaged = [path for path, entry in read.items() if entry is None]
        return [entry for entry in read.values() if entry is not None]

    def next_serial(self, simulated: bool) -> int:
        """A damaged entry may have been of this series, so its serial number is never given again."""
        serial = 0
        for entry in map(_read, self._files()):
            if entry is None or entry.simulated == simulated:
                serial = serial + 1 if entry is None else max(serial, entry.serial)
        return serial + 1

    def faults(self, uid: str | None = None) -> list[str]:
        """Tell of each damaged entry, or of those in which a run's uid can still be made out."""
        return [
            f"{path} is damaged, so its certificate is not taken into account. Restore it from a backup."
            for path in self.damaged
            if uid is None or (os.access(path, os.R_OK) and uid.encode() in path.read_bytes())
        ]

    def in_force(self) -> list[Entry]:
        entries = self.entries()
        replaced = {number for entry in entries for number in entry.replaces}
        return [entry for entry in entries if entry.number not in replaced]

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other processes from taking a number meanwhile."""
        lock = FileLock(self.folder / "register.lock")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except OSError as error:
            raise StoreError(f"No number can be kept in {self.folder}: {error.strerror}. --draft needs none.") from None
        try:
            yield
        finally:
            lock.release()

    def add(self, entry: Entry) -> None:
        path = self.folder / f"{1 + max((int(path.stem) for path in self._files()), default=0):06d}.json"
        try:
            write_whole(path, checked_json.dumps({"format": FORMAT, **asdict(entry)}, indent=1))
        except OSError as error:
            raise StoreError(f"{path} cannot be written: {error.strerror}.") from None

    def _files(self) -> list[Path]:
        return sorted((path for path in self.folder.glob("*.json") if path.stem.isdecimal()), key=lambda p: int(p.stem))


def _read(path: Path) -> Entry | None:
    try:
        data = checked_json.loads(path.read_bytes(), _is_entry)
    except (OSError, ValueError):
        return None
    if data["format"] != FORMAT:
        raise StoreError(f"{path} has format {data['format']}, which needs a later release of sonocal.")
    known = {field.name: data[field.name] for field in fields(Entry)}
    known["results"] = [Certified(*(each[field.name] for field in fields(Certified))) for each in data["results"]]
    return Entry(**known)


def _is_entry(data: dict[str, Any]) -> bool:
    return data.get("format") == FORMAT and checked_json.fits(data, Entry) and bool(date.fromisoformat(data["issued"]))
