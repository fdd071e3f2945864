"""Match a queue file's tasks with the jobs of its earlier state."""

import inspect
import time
from collections import defaultdict

from ..errors import SonocalError
from ..lab.session import Lab
from ..plans import find_plan
from ..schema.queue_state import Job, QueueState
from ..store.folder import Store
from ..store.queue_state import place_of
from .outcomes import update_job
from .tasks import Queue, Task, digest_of

_NAMING = ("item", "transducer", "transducers")  # The first of these that a plan has names its item under test.


def taken_up(lab: Lab, store: Store, queue: Queue, earlier: QueueState | None) -> QueueState:
    """Give the state to go on with. An item whose name, work or item under test has changed is a new one."""
    state = earlier or QueueState(
        file=place_of(store, queue.file), name="", simulated=bool(lab.simulation), began=time.time()
    )
    known: dict[tuple[str, str], list[Job]] = defaultdict(list)
    for saved in state.items:
        known[saved.key.partition("-")[0], saved.name or ""].append(saved)
    state.name, state.items = queue.name, []
    saved_keys: dict[str, str] = {}
    now = state.now() if earlier else state.began
    for task in queue.tasks():
        # The first release left an item's name out of its key.
        sources = {name: saved_keys[key] for name, key in task.sources.items()}
        digests, name = (task.key.partition("-")[0], digest_of(task.item, sources)), task.item.name or ""
        job = next((known[digest, name].pop(0) for digest in digests if known[digest, name]), None)
        saved_keys[task.key] = job.key if job else task.key
        if job and (change := _other_item(lab, store, task, job)):
            lab.say(f"{task.job().title} is measured anew: {change}", "yellow")
            job = None
        job, at = job or task.job().model_copy(update={"queued": now}), str(task.item.at or "")
        if job.status != "done":
            is_new_work = state.status == "finished" or job.at not in (None, at)
            job.at, job.queued = at, now if is_new_work else job.queued or state.began
            update_job(store, task, job)
        job.key, job.number = task.key, task.number
        state.items.append(job)
    return state


def _other_item(lab: Lab, store: Store, task: Task, job: Job) -> str | None:
    """Say how the profile's item under test differs from the one that the job measured, if it does."""
    try:
        start = store.start((job.runs or job.tried)[-1])
    except (IndexError, OSError, SonocalError):
        return None
    description = lab.profile.benches[task.bench]
    parameters = inspect.signature(find_plan(task.item.plan)).parameters
    naming = next((name for name in _NAMING if name in parameters), None)
    then, now = start.get("setup", {}).get("item"), getattr(description, "item", None)
    if naming and naming not in task.item.arguments and then not in (None, now):
        return f"the profile's item was {then}, and is now {now}."
    items, equipment = str(start.get("item")).split(", "), description.equipment()
    for entry in start.get("equipment", []):
        place, serial = entry.get("place", ""), entry.get("serial")
        if place.partition(".")[2] in items and place in equipment and serial not in ("", equipment[place].serial):
            return f'the serial number in [{place}] was "{serial}", and is now "{equipment[place].serial}".'
    return None
