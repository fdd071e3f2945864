"""A store on disk: runs/UID/ holds a run's journal, its results, and a summary that can be deleted."""

import json
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from ..errors import InputError, StoreError
from . import checked_json, seal
from .checked_json import fits
from .journal import ENDED, is_time, read_journal

JOURNAL = "journal.msgpack"
CATALOG_INDEX = "catalog/index.json"
_SUMMARY = "summary.json"
_LOCK = "running.lock"
_UID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}")
_MISMADE = "This result was made from a journal that had changed since its run, and is not to be used."
_INDEX = dict[str, dict[str, Any]]
_log = logging.getLogger(__name__)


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
        scan_id = int(scan_id) if hasattr(scan_id, "__index__") else 0
        return cls(start["uid"], plan, status, events, start["time"], item, simulated, scan_id)

    def began_since(self, since: datetime | None) -> bool:
        # A date before 1970 may have no timestamp, so the run's time is what is converted.
        return since is None or datetime.fromtimestamp(self.time, since.tzinfo) >= since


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
        """Give a run's documents, once its journal is found to be unchanged."""
        self.check(uid)
        yield from read_journal(self.journal(uid))

    def check(self, uid: str) -> None:
        """Raise StoreError if a run's journal is not what was sealed."""
        for name, sealed in self.seals(uid).items():
            if self.journal(uid).is_file() and not seal.is_intact(self.journal(uid), sealed):
                raise StoreError(
                    f"The journal of run {uid[:8]} has changed since {name} was made. "
                    f"Restore {self.folder(uid)} from a backup."
                )

    def seals(self, uid: str) -> dict[str, dict[str, Any]]:
        """Give the hashes that a journal must have, each with the run's status then, by the file that keeps them.

        The recorder leaves one in the summary. Failing that, the first result of each length of journal has one.
        """
        if seal.KEY in (summary := self._kept_summary(uid)):
            return {_SUMMARY: summary}
        seals, length = {}, -1
        for path in self.result_files(uid):
            with suppress(StoreError):
                if seal.KEY in (result := read_result(path)) and result[seal.KEY]["bytes"] > length:
                    seals[path.name] = {key: result[key] for key in (seal.KEY, "status")}
                    length = result[seal.KEY]["bytes"]
                    if result["status"] in ENDED:
                        break
        return seals

    def is_mismade(self, uid: str, result: Mapping[str, Any]) -> bool:
        """Say whether a result was made from a damaged journal, as the first release allowed."""
        if seal.KEY not in result:
            return False
        seals = self.seals(uid)
        if not seals or any(result[seal.KEY] == sealed[seal.KEY] for sealed in seals.values()):
            return False
        # One that was made while the run went on has the hash of the journal's beginning.
        return _SUMMARY not in seals or not seal.is_intact(self.journal(uid), result)

    def start(self, uid: str) -> dict[str, Any]:
        """Give a run's start document, or an empty one if not even that was written. The seal is not checked."""
        return next(read_journal(self.journal(uid)), ("start", {}))[1]

    def uids(self) -> list[str]:
        runs = self.path / "runs"
        # Here and in `summary`, making Path objects would take longer than the system's own work.
        names = filter(_UID.fullmatch, os.listdir(runs) if runs.is_dir() else [])  # noqa: PTH208
        return [name for name in names if os.path.isfile(f"{runs}/{name}/{JOURNAL}")]  # noqa: PTH113

    def catalog_index(self) -> dict[str, Any]:
        """Give the catalog's note of what it was made for, and of how much of each journal it holds."""
        with suppress(OSError, ValueError):
            raw = (self.path / CATALOG_INDEX).read_bytes()
            return checked_json.loads(raw, lambda index: index.keys() == {"made_for", "runs"} and fits(index, _INDEX))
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
        if kept := self._kept_summary(uid):
            sealed, summary = kept.pop(seal.KEY, None), Summary(**kept)
            with suppress(OSError):
                if sealed and os.stat(f"{self.path}/runs/{uid}/{JOURNAL}").st_size != sealed["bytes"]:  # noqa: PTH116
                    return replace(summary, status="damaged")
            return summary
        # The lock comes first: a run that ends while it is being read must not pass for an interrupted one.
        status = "running" if is_held(self.lock(uid)) else "interrupted"
        start, events = None, 0
        try:
            for name, document in read_journal(self.journal(uid), arrays=False):
                start = start or document
                events += count_events(name, document)
                status = document["exit_status"] if name == "stop" else status
            self.check(uid)
        except StoreError:
            status = "damaged"
            start = start or {"uid": uid, "time": self.journal(uid).stat().st_mtime}
        if not start:
            return None
        summary = replace(Summary.of(start, status, events), run=uid)
        for sealed in self.seals(uid).values() if status in ENDED else ():
            if sealed["status"] in ENDED:
                self.keep_summary(summary, sealed[seal.KEY])
        return summary

    def keep_summary(self, summary: Summary, sealed: Mapping[str, Any] | None = None) -> None:
        with suppress(OSError):
            text = checked_json.dumps(asdict(summary) | ({seal.KEY: sealed} if sealed else {}))
            (self.folder(summary.run) / _SUMMARY).write_text(text, encoding="utf-8")

    def _kept_summary(self, uid: str) -> dict[str, Any]:
        path = f"{self.path}/runs/{_checked(uid)}/{_SUMMARY}"
        with suppress(OSError, ValueError), open(path, "rb", buffering=0) as file:  # noqa: PTH123
            if (kept := checked_json.loads(file.read(), _is_summary))["run"] == uid:
                return kept
        return {}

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
                write_whole(path, checked_json.dumps(result))
        except OSError as error:
            raise StoreError(f"The result cannot be kept in {folder}: {error.strerror}.") from None
        return path

    def result_files(self, uid: str) -> list[Path]:
        return sorted((path for path in self.folder(uid).glob("result-*.json") if _number(path)), key=_number)

    def results(self, uid: str) -> list[dict[str, Any]]:
        """Give a run's results, oldest first. A damaged one is left out, with a warning."""
        results = []
        for path in self.result_files(uid):
            try:
                results.append(result := read_result(path))
            except StoreError as error:
                _log.warning("%s", error)
                continue
            if self.is_mismade(uid, result):
                result["warnings"].insert(0, _MISMADE)
        return results

    def any_result_has(self, uid: str, key: str) -> bool:
        """Say whether one of a run's results has a key. Only those whose text has it are parsed."""
        quoted = json.dumps(key).encode()
        return any(quoted in path.read_bytes() and key in read_result(path) for path in self.result_files(uid))

    def latest_result(self, uid: str) -> dict[str, Any] | None:
        """An earlier result never stands in for a damaged one, since it may have had other settings."""
        results = map(read_result, reversed(files := self.result_files(uid)))
        return next((result for result in results if len(files) == 1 or not self.is_mismade(uid, result)), None)


def is_uid(name: str) -> bool:
    return bool(_UID.fullmatch(name))


def _checked(uid: str) -> str:
    if not _UID.fullmatch(uid):
        raise InputError(f'"{uid[:60]}" is not the uid of a run.')
    return uid


def _number(path: Path) -> int:
    digits = path.stem.removeprefix("result-")
    return int(digits) if digits.isdecimal() else 0


def read_result(path: Path) -> dict[str, Any]:
    try:
        return checked_json.loads(path.read_bytes(), _is_result)
    except (OSError, ValueError):
        raise StoreError(
            f"{path} is damaged. Restore it from a backup, or move it away; `sonocal replay` makes a new result."
        ) from None


def _is_result(data: dict[str, Any]) -> bool:
    from ..analysis.result import Result  # It needs NumPy, which a listing does without.

    return (
        fits(data, Result)
        and type(data.get("format")) is int
        and (seal.KEY not in data or seal.is_seal(data[seal.KEY]))
        and fits(data.get("corrections", {}), dict[str, dict[str, Any] | list[str]])
    )


def _is_summary(data: dict[str, Any]) -> bool:
    return (
        data.keys() == Summary.__annotations__.keys()
        and fits(data, Summary)
        and data["status"] in ENDED
        and is_time(data["time"])
    )
