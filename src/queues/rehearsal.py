"""Play a queue on a simulated twin of the lab. No instrument is touched, and nothing is kept."""

import tempfile
import time
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..errors import InputError, RunError
from ..lab.session import Lab
from ..lab.simulation import Simulation, stand_in_notes
from ..notifications import Notifier
from ..reports.rehearsal import Rehearsal
from ..schema.queue_state import QueueState, Step
from ..store.folder import Store
from .attendance import early_steps
from .recorder import QueueRecorder
from .runner import Runner
from .status import summary_of
from .suspenders import free_space
from .tasks import Queue, Task


def rehearse_on(lab: Lab, queue: Queue, done: Collection[str] = (), going_on: QueueState | None = None) -> Rehearsal:
    """Rehearse a queue, less the tasks whose keys are `done` and that no other builds on.

    A first pass finds the steps that can be done early. A second does them early, if that could change anything.
    With the state that the queue is `going_on` from, each item waits for its `at` as it will on the bench.
    """
    for note in () if lab.simulation else stand_in_notes(lab.profile):  # A simulated lab has said so already.
        lab.say(f"In the rehearsal, {note}", "yellow")
    every = queue.tasks()
    needed = {task.key for task in every if task.key not in done}
    for task in reversed(every):
        if task.key in needed:
            needed.update(task.sources.values())
    tasks = [task for task in every if task.key in needed]
    played = _play(lab, queue, tasks, [], going_on)
    early = early_steps(tasks, played.state.items)
    first, *later = played.state.items
    waits = tasks[0].item.wait or tasks[0].item.at
    if first.steps == early and not any(job.steps for job in later) and not (early and waits):
        played.state.early_steps, first.steps = early, []
    elif early:
        played = _play(lab, queue, tasks, early, going_on)
    played.state.items = [job for job in played.state.items if job.key not in done]
    return played


def failures_in(rehearsal: Rehearsal, queue: Queue) -> list[str]:
    """Word what failed. Settings, and an item that builds on another, can be checked only by playing them: if one of
    those is refused, so is the queue."""
    built_on = {task.key for task in queue.tasks() if task.sources or task.item.set}
    failed = [job for job in rehearsal.state.items if job.status == "failed"]
    if refused := [job for job in failed if job.refused and job.key in built_on]:
        raise InputError("\n".join(f"{queue.file.name}, item {job.number}: {job.error}" for job in refused))
    return [f"{job.title} failed in the rehearsal: {job.error}" for job in failed]


def _play(
    lab: Lab, queue: Queue, tasks: Sequence[Task], early: Sequence[Step], going_on: QueueState | None
) -> Rehearsal:
    queued = {job.key: job.queued for job in going_on.items} if going_on else {}
    jobs = [task.job().model_copy(update={"queued": queued.get(task.key)}) for task in tasks]
    began = going_on.now() if going_on else time.time()
    state = QueueState(file="", name=queue.name, simulated=True, began=began, items=jobs)
    # Every item is played, whatever fails, so that one rehearsal shows all that is wrong.
    items = [item.model_copy(update={"on_failure": "skip"}) for item in queue.description.items]
    guards = queue.guards(lab)
    changes = {"items": items, "guards": guards.model_copy(update={"disk_reserve": 0.0})}
    queue = replace(queue, description=queue.description.model_copy(update=changes))
    simulation = lab.simulation.without_faults() if lab.simulation else Simulation(lab.profile, None, {})
    with tempfile.TemporaryDirectory(prefix="sonocal-") as folder:
        store = Store(folder)
        with Lab(lab.profile, store, simulation, library=lab.store) as twin:
            twin.analysis.options, twin.analysis.on_point = lab.analysis.options, None
            queue.check(twin, arguments=False)
            runner = Runner(twin, queue, QueueRecorder(twin, state, None, Notifier([])))
            with runner.guarded():
                runner.work(early)
        if state.status != "finished":
            raise RunError(f"The rehearsal was {state.status}. Nothing was done on the bench.")
        disk = sum(path.stat().st_size for path in store.path.glob("runs/*/*"))
        room = free_space(lab.store.path) - guards.disk_reserve if lab.store else None
        return Rehearsal(state, summary_of(store, state).results, disk, room)
