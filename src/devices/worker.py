"""Do an instrument's slow work on a thread of its own, so that the RunEngine's loop never waits for it."""

import asyncio
import queue
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ophyd.status import StatusBase

T = TypeVar("T")
Status = Any  # ophyd's StatusBase, which has no types.
_Job = tuple[Callable[[], Any], Future[Any]]


def in_run_engine() -> bool:
    """Tell whether this is a RunEngine's thread. A notebook has a loop too, but on the main thread."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return threading.current_thread() is not threading.main_thread()


class Worker:
    """A thread that runs jobs one at a time, in order. Ctrl-C never reaches it, so no reply is half read."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._starting = threading.Lock()

    def status(self, job: Callable[[], object]) -> Status:
        """Start a job, and give the status that a plan waits on."""
        status = StatusBase()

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
            return job()
        return self._submit(job).result()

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
                self._thread.join()
                self._thread = None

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
            job, future = item
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)
