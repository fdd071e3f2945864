"""Check a queue file, and add its items to a queue server's queue."""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import discovery
from ...errors import InputError
from ...files.profile import Location
from ...lab.session import Lab, open_lab
from ...lab.simulation import stand_in_notes
from ...schema.queue import Earlier
from ...units import show_duration
from ..rehearsal import failures_in, rehearse_on
from ..tasks import Queue, Task
from .client import USER, Client


@dataclass(frozen=True)
class Submission:
    """The outcome of submitting a queue file. `items` are the server's uids. `notes` are what the rehearsal found."""

    items: list[str]
    running: bool
    notes: list[str]


def submit(
    address: str, file: Path, *, profile: Location | None = None, start: bool = False, rehearsal: bool = True
) -> Submission:
    """Add every item, or none. They are checked against the server's own profile, unless another is given."""
    client, queue = Client(address), Queue.read(file)
    opened_with = client.call("opened_with") | ({} if profile is None else {"profile": profile})
    if profile is None and not Path(opened_with["profile"]).is_dir():
        raise InputError("The server's profile is not on this machine. Give a copy of it with --profile.")
    with open_lab(**opened_with, progress=False) as lab:
        queue.check(lab)
        notes, frequencies = _rehearsed(lab, queue) if rehearsal else ([], {})
    tasks, status = queue.tasks(), client.ask("status")
    skip, busy = any(task.on_failure != "stop" for task in tasks), status["manager_state"] != "idle"
    if (skips := status["plan_queue_mode"]["ignore_failures"]) != skip:
        if not (status["items_in_queue"] or busy):
            client.ask("queue_mode_set", mode={"ignore_failures": (skips := skip)})
        elif skip:
            raise InputError(
                "The queue server stops its whole queue at any failure, for the items that are there now. "
                f'Wait for them, or write on_failure = "stop" in {file.name}.'
            )
    submitted, numbers = time.time(), {task.key: task.number for task in tasks}
    items = [_item(queue, task, submitted, numbers, frequencies.get(task.key), skips) for task in tasks]
    added = client.ask("queue_item_add_batch", items=items, **USER)
    if start and client.ask("status")["manager_state"] == "idle":
        client.ask("queue_start")
    return Submission([item["item_uid"] for item in added["items"]], start or busy, notes)


def _rehearsed(lab: Lab, queue: Queue) -> tuple[list[str], dict[str, list[float]]]:
    """Give what to tell the user, and the frequencies of each task."""
    try:
        rehearsal = rehearse_on(lab, queue)
    except InputError as error:
        return [f"It cannot be rehearsed. {error}"], {}
    jobs, notes = rehearsal.state.items, [*stand_in_notes(lab.profile), *failures_in(rehearsal, queue)]
    if steps := [*rehearsal.state.early_steps, *(step for job in jobs for step in job.steps)]:
        notes.append(f"Up to {len(steps)} steps need a person at `sonocal queue attend`. The first: {steps[0].text}")
    return [*notes, f"It takes about {show_duration(rehearsal.duration)}."], rehearsal.frequencies()


def _item(
    queue: Queue, task: Task, submitted: float, numbers: dict[str, str], every: list[float] | None, skips: bool
) -> dict[str, Any]:
    item = task.item
    sources = {
        name: {"submitted": submitted, "number": numbers[task.sources[value.item]], "quantity": value.quantity}
        for name, value in item.arguments.items()
        if isinstance(value, Earlier)
    }
    keys = {
        "wait": item.wait,
        "at": item.not_before(submitted),
        "set": item.set,
        "from": sources,
        "guards": queue.description.guards.model_dump(exclude_unset=True),
        "stop": skips and task.on_failure == "stop",
        **({"retries": task.retries, "every": every, "whole": queue.builds_on(task)} if task.retries else {}),
    }
    keys = {key: value for key, value in keys.items() if value}
    # The server wants every required argument, so one that is to come stands there in words.
    arguments = item.arguments | {name: f"from item {source['number']}" for name, source in sources.items()}
    made = {
        "item_type": "plan",
        "name": discovery.canonical(item.plan),
        "kwargs": arguments | ({"queue": keys} if keys else {}),
        "meta": queue.label(task, submitted),
    }
    return dict(json.loads(json.dumps(made, default=str)))
