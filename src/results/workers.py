"""The workers that analyse a batch of journals: this process, local processes, or a Dask cluster."""

import multiprocessing
import os
import tempfile
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from .. import discovery
from ..analysis.engine.pipeline import AnalysisOptions
from ..analysis.result import Result
from ..errors import InputError, RunError, SonocalError, missing_extra
from ..store.journal import read_journal
from ..store.sources import store_of
from ..version import __version__
from .replay import analysed

_RUNS_A_PROCESS = 8  # Starting a process takes about as long as that many small replays.
_CONNECT = 10.0
_POLL = 0.005


@dataclass(frozen=True)
class Job:
    """One journal to analyse, with its options.

    `journal` is a path or, for a worker on another machine, the file's bytes. `start` replaces its own start document.
    """

    journal: Path | bytes
    options: AnalysisOptions
    start: Mapping[str, Any] | None = None
    version: str = __version__


def _do(job: Job) -> Result | SonocalError:
    if job.version != __version__:
        return RunError(f"A worker has sonocal {__version__}, not {job.version}. Install the same release on each.")
    if isinstance(job.journal, bytes):
        with tempfile.TemporaryDirectory(prefix="sonocal-") as folder:
            (path := Path(folder) / "journal").write_bytes(job.journal)
            return _do(replace(job, journal=path))
    documents = ((name, job.start if name == "start" and job.start else doc) for name, doc in read_journal(job.journal))
    try:
        return analysed(documents, job.options)
    except SonocalError as error:
        return error


def _damage(job: Job) -> SonocalError | None:
    try:
        if isinstance(job.journal, Path) and (store := store_of(job.journal)):
            store.check(job.journal.parent.name)
    except SonocalError as error:
        return error
    return None


def _has_own_method(job: Job) -> bool:
    """A method from a module that the user imported is known to this process alone."""
    with suppress(SonocalError, StopIteration):
        if isinstance(job.journal, Path):
            return discovery.is_reference(str(next(read_journal(job.journal))[1].get("method", "")))
    return False


class Workers:
    """The workers for `count` jobs: this process, a pool of them, or `dask`, a Client or its scheduler's address."""

    def __init__(self, count: int, processes: int | None = None, dask: Any = None) -> None:
        if processes is not None and (processes < 1 or dask is not None):
            raise InputError("Give a number of processes from 1 up, or a Dask cluster, and not both.")
        self._closing = ExitStack()
        self._pool: Any = None
        self._remote = dask is not None
        self._width = min(processes or min(os.cpu_count() or 1, count // _RUNS_A_PROCESS), count, 61)
        if self._remote:
            self._pool = self._closing.enter_context(_dask_client(dask)) if isinstance(dask, str) else dask
            self._width = sum(self._pool.nthreads().values())
            if not self._width:
                self._closing.close()
                raise InputError("The Dask cluster has no worker. Start one, with sonocal installed.")
        elif self._width > 1:
            # Spawned, as on Windows: a fork would copy the RunEngine's loop without its thread.
            self._pool = ProcessPoolExecutor(self._width, multiprocessing.get_context("spawn"))
            self._closing.callback(self._pool.shutdown, cancel_futures=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.close()

    def map(self, jobs: Iterable[Job]) -> Iterator[Result | SonocalError]:
        """Give each job's result or error, in order. Few are out at a time, so that journals do not fill the memory."""
        if self._pool is None:
            yield from (_damage(job) or _do(job) for job in jobs)
            return
        out: deque[Any] = deque()
        for job in jobs:
            if (damage := _damage(job)) or _has_own_method(job):
                out.append(here := Future[Result | SonocalError]())
                here.set_result(damage or _do(job))
            elif self._remote and isinstance(job.journal, Path):
                (sent,) = self._pool.scatter([replace(job, journal=job.journal.read_bytes())], hash=False)
                out.append(self._pool.submit(_do, sent, pure=False))
            else:
                out.append(self._pool.submit(_do, job))
            if len(out) > 2 * self._width:
                yield self._outcome(out.popleft())
        yield from map(self._outcome, out)

    def _outcome(self, future: Any) -> Result | SonocalError:
        while not future.done():  # On Windows, Ctrl-C cannot interrupt a wait for the result.
            time.sleep(_POLL)
        try:
            outcome: Result | SonocalError = future.result()
        except BrokenExecutor:
            raise RunError(
                'A replay\'s process died. A script needs `if __name__ == "__main__":`; or use one process.'
            ) from None
        except Exception as error:
            if not self._remote:
                raise
            return RunError(f"The Dask cluster could not do it. Has each worker sonocal {__version__}? {error!r}")
        return outcome


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(missing_extra("Replay on a cluster", "dask")) from None
    try:
        return Client(address, timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f'No Dask scheduler answers at "{address}". Give it as tcp://HOST:PORT.') from None
