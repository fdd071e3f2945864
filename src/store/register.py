"""The register of certificates: certificates/NNNNNN.json for each one issued. None is ever changed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from filelock import FileLock

from ..errors import StoreError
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
    """A store's register of the certificates that have been issued."""

    def __init__(self, store: Store) -> None:
        self.folder = store.path / "certificates"

    def entries(self) -> list[Entry]:
        """Give every certificate, oldest first."""
        return [_read(path) for path in self._files()]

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
            write_whole(path, json.dumps({"format": FORMAT, **asdict(entry)}, indent=1))
        except OSError as error:
            raise StoreError(f"{path} cannot be written: {error.strerror}.") from None

    def _files(self) -> list[Path]:
        return sorted((path for path in self.folder.glob("*.json") if path.stem.isdecimal()), key=lambda p: int(p.stem))


def _read(path: Path) -> Entry:
    try:
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT:
            raise StoreError(f"{path} has format {data['format']}, which needs a later release of sonocal.")
        known = {field.name: data[field.name] for field in fields(Entry)}
        known["results"] = [Certified(*(each[field.name] for field in fields(Certified))) for each in data["results"]]
        return Entry(**known)
    except (OSError, ValueError, KeyError, TypeError):
        raise StoreError(f"{path} is damaged. Restore it from a backup: it holds a certificate's number.") from None
