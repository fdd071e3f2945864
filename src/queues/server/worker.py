"""What the queue server's worker starts with."""

import inspect
import json
import multiprocessing.util
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from bluesky import Msg, plan_stubs, plans
from bluesky.preprocessors import msg_mutator
from bluesky.utils import FailedStatus, RunEngineControlException

from ...devices.benches.bench import Bench
from ...errors import DiskFullError, RunError, StoreError
from ...files.profile import Location
from ...lab.session import Lab, open_lab
from ...notifications import NOTIFIED, Notifier
from ...plans import every_plan
from ...plans.stubs.arguments import bench_kind
from ...plans.stubs.messages import Plan, do
from ...plans.stubs.safety import cleaning_up, off_after_error
from ...reports import tables
from ...schema.queue import Earlier, Item
from ...schema.queue_state import Job
from ...store.folder import Store
from ..operator import QueueOperator
from ..outcomes import arguments_left, cause_of, earlier_value, update_job, worth_retrying
from ..recorder import notify
from ..suspenders import DiskWatch, long_wait, store_space, under_guards, waiting_out_conditions
from ..tasks import ITEM_KEY, Task
from .client import Client
from .operator import ServerOperator

OPTIONS_VARIABLE = "SONOCAL_WORKER_OPTIONS"


def namespace(profile: Location, store: Location | None) -> dict[str, Any]:
    """Open a lab with a queue's guards, and give its plans, its devices and the functions that clients call."""
    options = json.loads(os.environ.get(OPTIONS_VARIABLE, "{}"))
    attended = options.pop("attended", False)
    manager = Client(*reached) if (reached := options.pop("manager", None)) else None
    lab, closing = open_lab(profile, store, **options), ExitStack()
    closing.enter_context(lab)
    # The worker is a multiprocessing child, which ends without running atexit.
    multiprocessing.util.Finalize(None, closing.close, exitpriority=100)
    benches = {kind: lab.bench(kind) for kind in lab.profile.benches}
    remote, worker = ServerOperator(lab.simulation), _Worker(lab, manager)
    lab.operator = worker.operator = QueueOperator(
        lab.simulation if lab.simulation and not attended else remote,
        lab.profile.lab.guards.operator_wait,
        on_call=lambda text: lab.report("operator", text),
        on_step=lambda request: None,
    )
    closing.enter_context(waiting_out_conditions(lab.RE, list(benches.values()), lab.profile.lab.guards))
    lab.RE.subscribe(worker.disk, "event")
    lab.on_result.append(lambda result: print(tables.plain(result)) if result.points else None)
    opened_with = {"profile": str(lab.profile.folder), "store": str(worker.store.path), **options}
    offered, problems = every_plan()
    for problem in problems:
        lab.say(problem, "yellow")
    return {
        "lab": lab,
        "RE": lab.RE,
        **{name: worker.bound(plan) for name, plan in offered.items() if bench_kind(plan) in benches},
        **{name: getattr(plans, name) for name in ("count", "scan", "rel_scan", "grid_scan")},
        "mv": plan_stubs.mv,
        **{
            f"{kind}_{name}": device
            for kind, bench in benches.items()
            for name, device in vars(bench).items()
            if hasattr(device, "describe")
        },
        "opened_with": lambda: opened_with,
        "waiting_step": remote.waiting_step,
        "answer_step": remote.answer_step,
    }


class _Worker:
    """The runner of the server's items, which gives each the waits, guards and retries that `queue run` does."""

    operator: QueueOperator

    def __init__(self, lab: Lab, manager: Client | None) -> None:
        assert lab.store is not None
        self._lab, self._manager = lab, manager
        self.store: Store = lab.store
        self.disk = DiskWatch(partial(store_space, lab), lab.profile.lab.guards.disk_reserve)
        self._notifier = Notifier(lab.profile.lab.notify)
        lab.on_incident.append(self._notify)

    def bound(self, plan: Any) -> Callable[..., Plan[Any]]:
        """Give a plan without its bench, which cannot be named in JSON, and with `queue` for a file's own keys."""
        own = list(inspect.signature(plan).parameters.values())[1:]
        extra = inspect.Parameter("queue", inspect.Parameter.KEYWORD_ONLY, default=None)
        # The server turns a name into a device wherever there is no annotation, and cannot read the plan's own.
        signature = inspect.Signature([parameter.replace(annotation=Any) for parameter in (*own, extra)])

        def queued(*args: Any, **kwargs: Any) -> Plan[Any]:
            arguments = signature.bind(*args, **kwargs).arguments
            queue, bench = arguments.pop("queue", None) or {}, self._lab.bench(bench_kind(plan))
            try:
                with self._settings(bench, queue):
                    return (yield from self._item(plan.__name__, bench, queue, arguments))
            except RunEngineControlException:
                raise
            except Exception as error:
                self._lab.report("failure", f"{plan.__name__}: {cause_of(error)}")
                unsafe = any(source.may_be_on for source in bench.guard.sources)
                if queue.get("stop") or (self._manager and (unsafe or isinstance(error, DiskFullError))):
                    yield from self._stop_queue(bench)
                raise

        queued.__name__ = queued.__qualname__ = plan.__name__
        queued.__doc__, queued.__signature__ = plan.__doc__, signature  # type: ignore[attr-defined]
        return queued

    @contextmanager
    def _settings(self, bench: Bench, queue: Mapping[str, Any]) -> Iterator[None]:
        analysis, guards = self._lab.analysis, self._lab.profile.lab.guards.model_copy(update=queue.get("guards"))
        with under_guards([bench], guards), ExitStack() as stack:
            for owner, name, value in (
                (analysis, "options", analysis.options.updated(queue.get("set", {}))),
                (self.operator, "wait", guards.operator_wait),
                (self.disk, "reserve", guards.disk_reserve),
            ):
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, value)
            yield

    def _item(self, name: str, bench: Bench, queue: Mapping[str, Any], arguments: dict[str, Any]) -> Plan[Any]:
        lab = self._lab
        if (seconds := max(queue.get("wait", 0.0), queue.get("at", 0.0) - time.time())) > 0:
            yield from long_wait(bench, seconds)
        arguments |= {key: self._earlier(**source) for key, source in queue.get("from", {}).items()}
        task = Task("", "", Item(plan=name, set=queue.get("set", {})), "skip", {})
        job, retries, whole = task.job(), queue.get("retries", 0), queue.get("whole", False)
        token = lab.RE.subscribe(lambda _, start: job.tried.append(start["uid"]), "start")
        try:
            while (
                left := arguments_left(self.store, task, job, arguments, queue.get("every"), whole=whole)
            ) is not None:
                self.disk()
                self.operator.doubt()
                try:
                    uid = yield from _left_at_rest(bench, lab.plan(name, **left))
                    lab.result  # noqa: B018  It raises what the analysis did.
                    return uid
                except RunEngineControlException:
                    raise
                except Exception as error:
                    if retries <= 0 or not worth_retrying(error):
                        raise
                    lab.report("retry", f"{cause_of(error)} The item is tried again.")
                retries -= 1
                update_job(self.store, task, job)
        finally:
            lab.RE.unsubscribe(token)
        return job.runs[-1]

    def _stop_queue(self, bench: Bench) -> Plan[None]:
        """A server that was started by other means cannot be reached from here, so it is held by a pause."""
        if self._manager:
            with suppress(FailedStatus):
                yield from do(partial(bench.timer.worker.status, self._manager.stop_at_running_item))
                return
        self._lab.say("The queue is paused at this failure. `qserver re abort` stops it.", "yellow")
        yield from (Msg("checkpoint"), Msg("pause"))

    def _earlier(self, submitted: float, number: str, quantity: str | None) -> Any:
        """The store has the last word, since the worker may have been started again in between."""
        for run in (run for run in self.store.runs() if run.status == "success"):
            try:
                item = self.store.start(run.run).get(ITEM_KEY, {})
            except StoreError:  # One damaged run must not fail the items that need another.
                continue
            is_it = (item.get("submitted"), item.get("number")) == (submitted, number)
            if is_it and (result := self.store.latest_result(run.run)) and result["complete"]:
                job = Job(key="", number=number, plan=run.plan, status="done", runs=[run.run])
                return earlier_value(self.store, job, Earlier(item=number, quantity=quantity))
        raise RunError(f"It needs the result of item {number}, which is not done.")

    def _notify(self, kind: str, text: str) -> None:
        if kind in NOTIFIED:
            title = f"sonocal: {self._lab.profile.lab.name or 'queue server'}"
            notify(self._lab, self._notifier, title, text)


def _left_at_rest(bench: Bench, plan: Plan[Any]) -> Plan[Any]:
    """After a failure do as the RunEngine does between two plans, since a further try is part of the same one."""
    moved = {}

    def note(message: Msg) -> Msg:
        if message.command == "set" and hasattr(message.obj, "stop"):
            moved[id(message.obj)] = message.obj
        return message

    try:
        return (yield from msg_mutator(plan, note))
    except RunEngineControlException:
        raise
    except Exception:
        yield from off_after_error([bench])
        yield from cleaning_up([*(Msg("stop", device) for device in moved.values()), Msg("unstage", bench.guard)])
        raise
