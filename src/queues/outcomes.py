"""What a queue's jobs have given so far, read from the store: the store has the last word."""

import inspect
import math
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..errors import DiskFullError, InputError, OperatorAbsentError, RunError, SonocalError, unknown
from ..lab.session import Lab
from ..plans import find_plan
from ..reports.view import ResultView
from ..results.replay import replay
from ..schema.queue import Earlier
from ..schema.queue_state import Job
from ..store.folder import Store
from .status import results_of
from .tasks import Task


def _result(store: Store, uid: str, task: Task) -> ResultView | None:
    """Give a run's latest result, and make one if the process died before that or it is damaged."""
    with suppress(SonocalError):
        if kept := store.latest_result(uid):
            return ResultView.of(kept)
    try:
        return replay(uid, store=store.path, settings=task.item.set)
    except SonocalError:
        return None


def update_job(store: Store, task: Task, job: Job) -> None:
    """Add to the job what its latest run has finished. If that is the whole of it, the job is done."""
    if not job.tried or job.tried[-1] in job.runs:
        return
    result = _result(store, job.tried[-1], task)
    if result is not None and result.plan == job.plan and result.points:
        job.runs.append(result.run)
        if result.complete:
            job.status = "done"


def still_to_measure(store: Store, task: Task, job: Job, every: Sequence[float] | None) -> list[float] | None:
    """Give the frequencies that earlier tries left, or None where the plan has to be done whole."""
    if not job.runs or not every or "frequencies" not in inspect.signature(find_plan(task.item.plan)).parameters:
        return None
    done = [point.frequency or 0.0 for result in results_of(store, job) for point in result.points]
    return [wanted for wanted in every if not any(math.isclose(wanted, f, rel_tol=1e-6) for f in done)]


def arguments_left(
    store: Store, task: Task, job: Job, arguments: dict[str, Any], rehearsed: Sequence[float] | None, *, whole: bool
) -> dict[str, Any] | None:
    """Give the arguments of a job's next try, or None if nothing is left to measure.

    `rehearsed` are the frequencies that its rehearsal measured. A later item takes one run, so a job that one builds on
    is measured `whole`.
    """
    every = rehearsed
    with suppress(IndexError, OSError, SonocalError):
        every = store.start(job.runs[0]).get("plan_args", {}).get("frequencies") or every
    if whole or (left := still_to_measure(store, task, job, every)) is None:
        job.runs.clear()
        return arguments
    return arguments | {"frequencies": left} if left else None


def run_to_resume(lab: Lab, task: Task, job: Job, arguments: dict[str, Any]) -> dict[str, Any]:
    """Give the argument by which a plan that can `resume` goes on from the job's fullest unfinished try.

    It gives none if the plan would refuse every such try, as it does once the equipment has changed.
    """
    if lab.store is None or "resume" not in inspect.signature(find_plan(task.item.plan)).parameters:
        return {}
    stored = lab.store.uids()
    tries = [summary for uid in job.tried if uid in stored and (summary := lab.store.summary(uid))]
    for summary in sorted(tries, key=lambda summary: summary.events, reverse=True):
        if summary.status != "success":
            try:
                lab.check(task.item.plan, **arguments | {"resume": summary.run})
            except SonocalError as error:
                lab.say(f"{job.title} does not go on from an earlier try. {error}", "yellow")
            else:
                return {"resume": summary.run}
    return {}


def worth_retrying(error: Exception) -> bool:
    return not isinstance(error, OperatorAbsentError | DiskFullError)


def cause_of(error: Exception) -> str:
    if isinstance(error, SonocalError):
        return str(error)
    where = traceback.extract_tb(error.__traceback__)[-1]
    return f"An unexpected {type(error).__name__} in {where.name}, line {where.lineno}: {error}"


def earlier_value(store: Store, source: Job, wanted: Earlier) -> Any:
    """Give what a later item takes from an earlier one."""
    if source.status != "done":
        raise RunError(f"It needs the result of item {source.number}, which is not done.")
    if wanted.quantity is None:
        return source.runs[-1]
    points = [point for result in results_of(store, source) for point in result.points]
    values = [point.value for point in points if point.quantity == wanted.quantity]
    if not values:
        raise InputError(unknown(f"quantity of item {source.number}", wanted.quantity, {p.quantity for p in points}))
    if len(values) > 1:
        raise InputError(f"Item {source.number} gives {len(values)} values of {wanted.quantity}, and one is needed.")
    return values[0]
