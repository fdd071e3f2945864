"""Choose the steps to do while somebody is still there."""

from collections import defaultdict
from collections.abc import Sequence

from ..schema.queue_state import Job, Step
from .tasks import Task


def early_steps(tasks: Sequence[Task], jobs: Sequence[Job]) -> list[Step]:
    """Give the set-up of each bench that lets the most items run with nobody there.

    `jobs` are from a rehearsal in which nothing was done early. An item can do without a person if it asks for no
    reading, and for no device twice: it then needs the set-up that it left behind.
    """
    set_up: dict[str, dict[str, Step]] = defaultdict(dict)
    needs: dict[str, list[dict[str, Step]]] = defaultdict(list)
    first: dict[str, dict[str, Step]] = defaultdict(dict)
    for task, job in zip(tasks, jobs, strict=True):
        changes = [step for step in job.steps if step.state is not None]
        for step in changes:
            first[task.bench].setdefault(step.device, step)
            set_up[task.bench][step.device] = step
        if job.status == "done" and len({step.device for step in changes}) == len(job.steps):
            needs[task.bench].append(dict(set_up[task.bench]))
    chosen = []
    for bench, firsts in first.items():
        best = max(needs[bench], key=lambda each: _served(each, needs[bench]), default=firsts)
        chosen += sorted(best.values(), key=lambda step: firsts[step.device].time)
    return chosen


def _served(set_up: dict[str, Step], needs: list[dict[str, Step]]) -> int:
    states = {(device, step.state) for device, step in set_up.items()}
    return sum({(device, step.state) for device, step in need.items()} <= states for need in needs)
