"""A store on disk: runs/UID/ holds a run's journal, its results, and a summary that can be deleted."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from ..errors import InputError, StoreError
from . import seal
from .journal import read_journal

JOURNAL = "journal.msgpack"
CATALOG_INDEX = "catalog/index.json"
_SUMMARY = "summary.json"
_LOCK = "running.lock"
_UID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}")


@dataclass(frozen=True)
class Summary:
    """The few facts about a stored run that a list of runs shows."""

    run: str
    plan: str
    status: str  # success, fail, abort, running, interrupted or damaged.
    events: int
    time: float
    item: str = ""
    simulated: bool = False
    scan_id: int = 0

    @classmethod
    def of(cls, start: Mapping[str, Any], status: str, events: int) -> "Summary":
        plan, item = str(start.get("plan_name", "")), str(start.get("item", ""))
        simulated, scan_id = bool(start.get("simulated")), start.get("scan_id", 0)
        return cls(start["uid"], plan, status, events, start["time"], item, simulated, scan_id)


def count_events(name: str, document: Mapping[str, Any]) -> int:
    return 1 if name == "event" else len(document["seq_num"]) if name == "event_page" else 0


def write_whole(path: Path, text: str) -> None:
    """Write a file so that a crash leaves the old one or the new one."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def is_held(lock: BaseFileLock) -> bool:
    """Tell whether a living process holds a lock."""
    if not Path(lock.lock_file).exists():
        return False
    try:
        with lock.acquire(timeout=0.05, poll_interval=0.01):
            return False
    except Timeout:
        return True
    except OSError:  # A store that cannot be written to has no writer.
        return False


class Store:
    """The folder in which runs and their results are kept.

    It holds no absolute path, so it can be moved or copied. Nothing is created until something is recorded.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().resolve()
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"The store {self.path} is a file. Name a folder.")

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    def folder(self, uid: str) -> Path:
        return self.path / "runs" / _checked(uid)

    def journal(self, uid: str) -> Path:
        return self.folder(uid) / JOURNAL

    def lock(self, uid: str) -> BaseFileLock:
        """The lock that a run's writer holds. The system frees it when that process dies, however it dies."""
        return FileLock(self.folder(uid) / _LOCK, thread_local=False)

    def documents(self, uid: str) -> Iterator[tuple[str, dict[str, Any]]]:
        return read_journal(self.journal(uid))

    def start(self, uid: str) -> dict[str, Any]:
        """Give a run's start document, or an empty one if not even that was written."""
        return next(self.documents(uid), ("start", {}))[1]

    def uids(self) -> list[str]:
        runs = self.path / "runs"
        # Here and in `summary`, making Path objects would take longer than the system's own work.
        names = filter(_UID.fullmatch, os.listdir(runs) if runs.is_dir() else [])  # noqa: PTH208
        return [name for name in names if os.path.isfile(f"{runs}/{name}/{JOURNAL}")]  # noqa: PTH113

    def catalog_index(self) -> dict[str, Any]:
        """Give the catalog's note of what it was made for, and of how much of each journal it holds."""
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((self.path / CATALOG_INDEX).read_bytes()))
        return {}

    def catalogued(self) -> list[str]:
        return list(self.catalog_index().get("runs", {}))

    def runs(self) -> list[Summary]:
        """List the runs, newest first."""
        summaries = (self.summary(uid) for uid in self.uids())
        return sorted((s for s in summaries if s is not None), key=lambda summary: summary.time, reverse=True)

    def find(self, reference: str) -> str:
        """Give the uid that "last", a uid or the beginning of one stands for."""
        if reference == "last":
            matches = [summary.run for summary in self.runs()[:1]]
        else:
            matches = [uid for uid in self.uids() if reference and uid.startswith(reference)]
        if not matches:
            raise InputError(f'There is no run "{reference}" in {self.path}. `sonocal runs` lists them; see --store.')
        if len(matches) > 1:
            raise InputError(f'{len(matches)} runs begin with "{reference}". Give more of the uid.')
        return matches[0]

    def summary(self, uid: str) -> Summary | None:
        """Sum a run up, or give None if not even its start document was written."""
        path = f"{self.path}/runs/{_checked(uid)}/{_SUMMARY}"
        with suppress(OSError, ValueError, TypeError), open(path, "rb", buffering=0) as file:  # noqa: PTH123
            return Summary(**json.loads(file.read()))
        # The lock comes first: a run that ends while it is being read must not pass for an interrupted one.
        status = "running" if is_held(self.lock(uid)) else "interrupted"
        start, events = None, 0
        try:
            for name, document in read_journal(self.journal(uid), arrays=False):
                start = start or document
                events += count_events(name, document)
                status = document["exit_status"] if name == "stop" else status
        except StoreError:
            status = "damaged"
            start = start or {"uid": uid, "time": self.journal(uid).stat().st_mtime}
        return replace(Summary.of(start, status, events), run=uid) if start else None

    def keep_summary(self, summary: Summary) -> None:
        with suppress(OSError):
            (self.folder(summary.run) / _SUMMARY).write_text(json.dumps(asdict(summary)), encoding="utf-8")

    def save_result(self, result: Mapping[str, Any]) -> Path:
        """Keep a result beside its run, under the next number, with its journal's hash. None is ever overwritten."""
        folder = self.folder(result["run"])
        try:
            if (folder / JOURNAL).is_file():
                result = {**result, seal.KEY: seal.seal_of(folder / JOURNAL)}
            folder.mkdir(parents=True, exist_ok=True)
            with FileLock(folder / "results.lock"):
                number = 1 + max((_number(path) for path in self.result_files(result["run"])), default=0)
                path = folder / f"result-{number:04d}.json"
                write_whole(path, json.dumps(result, allow_nan=False))
        except OSError as error:
            raise StoreError(f"The result cannot be kept in {folder}: {error.strerror}.") from None
        return path

    def result_files(self, uid: str) -> list[Path]:
        return sorted((path for path in self.folder(uid).glob("result-*.json") if _number(path)), key=_number)

    def results(self, uid: str) -> list[dict[str, Any]]:
        """Give a run's results, oldest first."""
        return [_read_result(path) for path in self.result_files(uid)]

    def any_result_has(self, uid: str, key: str) -> bool:
        """Say whether one of a run's results has a key. Only those whose text has it are parsed."""
        quoted = json.dumps(key).encode()
        return any(quoted in path.read_bytes() and key in _read_result(path) for path in self.result_files(uid))

    def latest_result(self, uid: str) -> dict[str, Any] | None:
        return next(map(_read_result, reversed(self.result_files(uid))), None)


def _checked(uid: str) -> str:
    if not _UID.fullmatch(uid):
        raise InputError(f'"{uid[:60]}" is not the uid of a run.')
    return uid


def _number(path: Path) -> int:
    digits = path.stem.removeprefix("result-")
    return int(digits) if digits.isdecimal() else 0


def _read_result(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        raise StoreError(f"{path} is damaged. Restore it from a backup, or move it away.") from None
