"""Work through a queue's tasks on a lab, real or simulated."""

import io
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import partial
from typing import Any

from bluesky.utils import RunEngineInterrupted

from ..errors import DiskFullError, InputError, OperatorAbsentError, SonocalError, StoreError
from ..lab.engine import abort_on_signal
from ..lab.session import Lab
from ..plans.stubs.early_step import early_step
from ..plans.stubs.messages import Plan
from ..reports.queue_state import clock_time
from ..schema.queue import Earlier
from ..schema.queue_state import Job, Step
from ..units import show_duration
from .operator import QueueOperator
from .outcomes import arguments_left, cause_of, earlier_value, run_to_resume, update_job, worth_retrying
from .recorder import QueueRecorder
from .suspenders import DiskWatch, long_wait, store_space, waiting_out_conditions
from .tasks import Queue, Task


class _StopError(Exception):
    """The queue goes no further."""


class Runner:
    """The runner of a queue's tasks on one lab.

    Use it within `guarded`. `frequencies` holds, by key, those that each task would measure if done whole.
    """

    def __init__(self, lab: Lab, queue: Queue, recorder: QueueRecorder) -> None:
        assert lab.store is not None
        self.frequencies: Mapping[str, Sequence[float]] = {}
        self._lab, self._store, self._queue, self._log = lab, lab.store, queue, recorder
        self._jobs = {job.key: job for job in recorder.state.items}
        self._tasks = [task for task in queue.tasks() if task.key in self._jobs]
        self._guards = queue.guards(lab)
        self._operator = QueueOperator(
            lab.operator,
            self._guards.operator_wait,
            on_call=lambda text: lab.report("operator", text),
            on_step=recorder.step,
        )
        self._disk = DiskWatch(partial(store_space, lab), self._guards.disk_reserve)
        self._signalled = threading.Event()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Put the queue's guards, operator and recorder on the lab, and take them off afterwards."""
        lab, engine = self._lab, self._lab.RE
        benches = [lab.bench(kind) for kind in dict.fromkeys(task.bench for task in self._tasks)]
        with ExitStack() as stack:
            for owner, name, value in ((lab, "operator", self._operator), (engine, "context_managers", [])):
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, value)
            stack.callback(setattr, lab.analysis, "options", lab.analysis.options)
            for callback, name in ((self._log, "all"), (self._disk, "event")):
                stack.callback(engine.unsubscribe, engine.subscribe(callback, name))
            stack.enter_context(waiting_out_conditions(engine, benches, self._guards))
            if threading.current_thread() is threading.main_thread():
                self._signalled = stack.enter_context(abort_on_signal(engine))
            # bluesky's own words tell of a prompt, and a queue has none.
            stack.enter_context(redirect_stdout(io.StringIO()))
            yield

    def work(self, early: Sequence[Step] = (), then: Callable[[], None] = lambda: None) -> None:
        """Do the early steps while somebody is there, call `then`, and do every task that is not done."""
        state = self._log.state
        try:
            self._disk()
            self._attend(early)
            then()
            for task in self._tasks:
                if self._jobs[task.key].status != "done":
                    self._do(task, self._jobs[task.key])
            state.status = "finished"
        except RunEngineInterrupted:
            state.status, state.reason = "interrupted", "It was interrupted. Run it again to go on."
        except (_StopError, StoreError) as stop:
            state.status, state.reason = "stopped", str(stop)
        finally:
            state.interrupt()
            state.ended, state.doing, self._log.job = self._log.now(), "", None

    def _attend(self, steps: Sequence[Step]) -> None:
        self._operator.attended = True
        try:
            for step in steps:
                if step.state is not None:
                    self._early(step, step.state)
        except OperatorAbsentError as error:
            self._lab.report("failure", f"The attended start could not be finished. {error}")
        finally:
            self._operator.attended = False

    def _early(self, step: Step, state: str) -> None:
        """One bench's trouble must not cost the others their attended start."""
        try:
            self._run(early_step(self._lab.bench(step.bench), step.device, state))
        except OperatorAbsentError:
            raise
        except SonocalError as error:
            self._lab.report("failure", f'"{step.text}" could not be done early. {error}')

    def _do(self, task: Task, job: Job) -> None:
        self._log.job = job
        job.status, job.error, job.refused, job.ended = "running", "", False, None
        self._wait(task, job)
        job.began = self._log.now()
        for left in reversed(range(1 + task.retries)):
            self._lab.say(job.title, "bold")
            error = self._try(task, job)
            if error is None:
                break
            job.error, job.refused = cause_of(error), isinstance(error, InputError) and not job.tried
            if not left or not worth_retrying(error) or not self._sources_done(task):
                break
            self._lab.report("retry", f"{job.error} The item is tried again.")
        job.ended = self._log.now()
        if error is None:
            job.status, job.error = "done", ""
        else:
            job.status = "failed"
            self._lab.report("failure", job.error)
        self._log.save()
        self._require_safe(task)
        if error is not None and task.on_failure == "stop":
            raise _StopError(f"{job.title} failed, and its on_failure is stop.")

    def _try(self, task: Task, job: Job) -> Exception | None:
        """Run what is left of a task, and give the error if that fails."""
        self._disk()
        self._operator.doubt()
        job.attempts += 1
        self._log.save()
        options = self._lab.analysis.options
        try:
            if (arguments := self._arguments(task, job)) is not None:
                self._lab.analysis.options = options.updated(task.item.set)
                self._run(self._lab.plan(task.item.plan, **arguments), **self._queue.label(task, self._log.state.began))
                self._lab.result  # noqa: B018  It raises what the analysis did.
        except (RunEngineInterrupted, DiskFullError):
            raise
        except Exception as error:  # A mistake in one plan must not cost the rest of the queue.
            return error
        finally:
            self._lab.analysis.options = options
            update_job(self._store, task, job)
        return None

    def _arguments(self, task: Task, job: Job) -> dict[str, Any] | None:
        arguments = {
            name: earlier_value(self._store, self._jobs[task.sources[value.item]], value)
            if isinstance(value, Earlier)
            else value
            for name, value in task.item.arguments.items()
        }
        arguments |= run_to_resume(self._lab, task, job, arguments)
        rehearsed, whole = self.frequencies.get(task.key), self._queue.builds_on(task)
        return arguments_left(self._store, task, job, arguments, rehearsed, whole=whole)

    def _wait(self, task: Task, job: Job) -> None:
        # Counted from when the item was queued, so that a restart just after that time of day does not wait a day.
        now, at = self._log.now(), task.item.not_before(job.queued or self._log.state.began)
        seconds = max(task.item.wait, at - now if at else 0.0)
        if seconds > 0:
            self._log.state.doing = f"waiting until {clock_time(now + seconds)}"
            self._lab.say(f"{job.title}: {self._log.state.doing}, for {show_duration(seconds)}")
            self._log.save()
            self._run(long_wait(self._lab.bench(task.bench), seconds))

    def _run(self, plan: Plan[Any], **md: Any) -> None:
        def unless_signalled() -> Plan[None]:
            # A signal that came between two plans had none to abort.
            if not self._signalled.is_set():
                yield from plan

        self._lab.RE(unless_signalled(), **md)
        if self._signalled.is_set():
            raise RunEngineInterrupted

    def _sources_done(self, task: Task) -> bool:
        return all(self._jobs[key].status == "done" for key in task.sources.values())

    def _require_safe(self, task: Task) -> None:
        try:
            self._lab.bench(task.bench).guard.make_safe()
        except SonocalError as error:
            raise _StopError(f"The {task.bench} bench could not be made safe. {error}") from None
