"""Do an instrument's slow work on a thread of its own, so that the RunEngine's loop never waits for it."""

import asyncio
import queue
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from ophyd.status import StatusBase
from ophyd.utils import WaitTimeoutError

from .. import waiting

T = TypeVar("T")
Status = Any  # ophyd's StatusBase, which has no types.
_Job = tuple[Callable[[], Any], Future[Any]]
_here = threading.local()


def in_run_engine() -> bool:
    """Tell whether this is a RunEngine's thread. A notebook has a loop too, but on the main thread."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return threading.current_thread() is not threading.main_thread()


def after_this_job(news: Callable[[], object]) -> None:
    """Call something once this thread's job is done, or at once on a thread that is no worker's.

    Between jobs, a worker that waits for another goes on with its own. So two of them never wait for each other.
    """
    if (pending := getattr(_here, "pending", None)) is None:
        news()
    else:
        pending.append(news)


def _meanwhile() -> float:
    """Do this thread's next job, if it is a worker between two jobs. Give how long to wait before looking again."""
    if (worker := getattr(_here, "between_jobs", None)) is None:
        return waiting.SLICE
    worker.do_next_job()
    return 0.002


class InterruptibleStatus(StatusBase):
    """A status whose waits Ctrl-C can interrupt, on Windows too."""

    def exception(self, timeout: float | None = None) -> Any:
        while timeout is None:
            with suppress(WaitTimeoutError):
                return super().exception(_meanwhile())
        return super().exception(timeout)

    def wait(self, timeout: float | None = None) -> None:
        if timeout is None:
            self.exception()
        super().wait(timeout)


class Worker:
    """A thread that runs jobs one at a time, in order. Ctrl-C never reaches it, so no reply is half read."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._starting = threading.Lock()

    def status(self, job: Callable[[], object]) -> Status:
        """Start a job, and give the status that a plan waits on."""
        status = InterruptibleStatus()

        def finish(future: Future[object]) -> None:
            if (error := future.exception()) is None:
                status.set_finished()
            else:
                status.set_exception(error)

        self._submit(job).add_done_callback(finish)
        return status

    def wait(self, job: Callable[[], T]) -> T:
        """Run a job and wait for its result."""
        if threading.current_thread() is self._thread:
            between_jobs, _here.between_jobs = _here.between_jobs, None
            try:
                return job()
            finally:
                _here.between_jobs = between_jobs
        future = self._submit(job)
        while True:
            try:
                future.exception(_meanwhile())
            except TimeoutError:
                continue
            return future.result()

    def call(self, job: Callable[[], T]) -> T | Awaitable[T]:
        """Give a job's result to a person at the prompt, and something to await to the RunEngine.

        It is for what only the RunEngine calls on its thread, such as `stop` and `pause`.
        """
        return self.awaitable(job) if in_run_engine() else self.wait(job)

    def awaitable(self, job: Callable[[], T]) -> Awaitable[T]:
        """Start a job from a running event loop. Cancelling the wait leaves the job to finish."""
        return asyncio.shield(asyncio.wrap_future(self._submit(job)))

    def close(self) -> None:
        """Finish the jobs in hand and end the thread. A later job starts a new one."""
        with self._starting:
            if self._thread is not None:
                self._jobs.put(None)
                waiting.join(self._thread)
                self._thread = None

    def do_next_job(self) -> None:
        """On the worker: do the job that is next, if there is one."""
        with suppress(queue.Empty):
            if (item := self._jobs.get_nowait()) is None:
                self._jobs.put(None)
            else:
                self._do(*item)

    def _submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        if self._thread is None:
            with self._starting:
                if self._thread is None:
                    self._thread = threading.Thread(target=self._work, name=f"sonocal {self._name}", daemon=True)
                    self._thread.start()
        self._jobs.put((job, future))
        return future

    def _work(self) -> None:
        while (item := self._jobs.get()) is not None:
            self._do(*item)

    def _do(self, job: Callable[[], Any], future: Future[Any]) -> None:
        outer = dict(vars(_here))
        _here.pending, _here.between_jobs = [], None
        try:
            settle = partial(future.set_result, job())
        except Exception as error:
            settle = partial(future.set_exception, error)
        _here.between_jobs = self
        try:
            while _here.pending:
                _here.pending.pop(0)()
        finally:
            _here.pending, _here.between_jobs = outer.get("pending"), outer.get("between_jobs")
            settle()
