"""What the queue server's worker starts with."""

import inspect
import json
import multiprocessing.util
import os
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from bluesky import plan_stubs, plans

from ...errors import RunError, SonocalError
from ...files.profile import Location
from ...lab.session import Lab, open_lab
from ...notifications import NOTIFIED, Notifier
from ...plans import every_plan
from ...plans.stubs.arguments import bench_kind
from ...plans.stubs.messages import Plan, sleep
from ...reports import tables
from ...schema.queue import Earlier
from ...schema.queue_state import Job
from ...store.folder import Store
from ..operator import QueueOperator
from ..outcomes import earlier_value
from ..suspenders import DiskWatch, free_space, waiting_out_conditions
from .operator import ServerOperator

OPTIONS_VARIABLE = "SONOCAL_WORKER_OPTIONS"
ITEM_KEY = "queue_item"  # In a start document: which item of which submitted file the run is.


def namespace(profile: Location, store: Location | None) -> dict[str, Any]:
    """Open a lab with a queue's guards, and give its plans, its devices and the functions that clients call."""
    options = json.loads(os.environ.get(OPTIONS_VARIABLE, "{}"))
    attended = options.pop("attended", False)
    lab, closing = open_lab(profile, store, **options), ExitStack()
    closing.enter_context(lab)
    # The worker is a multiprocessing child, which ends without running atexit.
    multiprocessing.util.Finalize(None, closing.close, exitpriority=100)
    benches = {kind: lab.bench(kind) for kind in lab.profile.benches}
    remote, worker = ServerOperator(lab.simulation), _Worker(lab)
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
    operator: QueueOperator

    def __init__(self, lab: Lab) -> None:
        assert lab.store is not None
        self._lab = lab
        self.store: Store = lab.store
        self.disk = DiskWatch(lambda: free_space(self.store.path), lab.profile.lab.guards.disk_reserve)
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
            try:
                return (yield from self._item(plan, arguments.pop("queue", None) or {}, arguments))
            except SonocalError as error:
                self._lab.report("failure", f"{plan.__name__}: {error}")
                raise

        queued.__name__ = queued.__qualname__ = plan.__name__
        queued.__doc__, queued.__signature__ = plan.__doc__, signature  # type: ignore[attr-defined]
        return queued

    def _item(self, plan: Any, queue: Mapping[str, Any], arguments: dict[str, Any]) -> Plan[Any]:
        lab, options = self._lab, self._lab.analysis.options
        if (seconds := max(queue.get("wait", 0.0), queue.get("at", 0.0) - time.time())) > 0:
            yield from sleep(lab.bench(bench_kind(plan)), seconds)
        self.disk()
        self.operator.doubt()
        arguments |= {name: self._earlier(**source) for name, source in queue.get("from", {}).items()}
        lab.analysis.options = options.updated(queue.get("set", {}))
        try:
            uid = yield from lab.plan(plan.__name__, **arguments)
        finally:
            lab.analysis.options = options
        lab.result  # noqa: B018  It raises what the analysis did.
        return uid

    def _earlier(self, submitted: float, number: str, quantity: str | None) -> Any:
        """The store has the last word, since the worker may have been started again in between."""
        for run in (run for run in self.store.runs() if run.status == "success"):
            item = self.store.start(run.run).get(ITEM_KEY, {})
            is_it = (item.get("submitted"), item.get("number")) == (submitted, number)
            if is_it and (result := self.store.latest_result(run.run)) and result["complete"]:
                job = Job(key="", number=number, plan=run.plan, status="done", runs=[run.run])
                return earlier_value(self.store, job, Earlier(item=number, quantity=quantity))
        raise RunError(f"It needs the result of item {number}, which is not done.")

    def _notify(self, kind: str, text: str) -> None:
        if kind in NOTIFIED:
            title = f"sonocal: {self._lab.profile.lab.name or 'queue server'}"
            threading.Thread(target=self._notifier.send, args=(title, text), daemon=True).start()
