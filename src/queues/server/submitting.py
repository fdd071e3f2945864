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
from ...schema.queue import Earlier
from ...units import show_duration
from ..rehearsal import failures_in, rehearse_on
from ..tasks import Queue, Task
from .client import USER, Client
from .worker import ITEM_KEY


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
    refuse_unhonoured(queue)
    opened_with = client.call("opened_with") | ({} if profile is None else {"profile": profile})
    if profile is None and not Path(opened_with["profile"]).is_dir():
        raise InputError("The server's profile is not on this machine. Give a copy of it with --profile.")
    with open_lab(**opened_with, progress=False) as lab:
        queue.check(lab)
        notes = _rehearsed(lab, queue) if rehearsal else []
    tasks, status = queue.tasks(), client.ask("status")
    skip, busy = tasks[0].on_failure == "skip", status["manager_state"] != "idle"
    if status["plan_queue_mode"]["ignore_failures"] != skip:
        if status["items_in_queue"] or busy:
            raise InputError(
                f'The queue server has one on_failure for its whole queue, and it is "{"stop" if skip else "skip"}" '
                f"for the items there now. Wait for them, or write the same in {file.name}."
            )
        client.ask("queue_mode_set", mode={"ignore_failures": skip})
    submitted, numbers = time.time(), {task.key: task.number for task in tasks}
    added = client.ask("queue_item_add_batch", items=[_item(queue, task, submitted, numbers) for task in tasks], **USER)
    if start and client.ask("status")["manager_state"] == "idle":
        client.ask("queue_start")
    return Submission([item["item_uid"] for item in added["items"]], start or busy, notes)


def refuse_unhonoured(queue: Queue) -> None:
    described, problems = queue.description, []
    ways = {task.on_failure for task in queue.tasks()}
    if "retry" in ways or any("retries" in item.model_fields_set for item in described.items):
        problems.append('on_failure = "retry" and retries: it tries no item again. Write "skip" or "stop".')
    if {"skip", "stop"} <= ways:
        problems.append("an on_failure that differs between items: it has one for its whole queue.")
    if described.guards.model_fields_set:
        problems.append("[guards]: it has those of lab.toml. Move them there.")
    if problems:
        lines = [f"{queue.file.name}: the queue server cannot honour {problem}" for problem in problems]
        raise InputError("\n".join([*lines, "Nothing was submitted. `sonocal queue run` honours every key."]))


def _rehearsed(lab: Lab, queue: Queue) -> list[str]:
    try:
        rehearsal = rehearse_on(lab, queue)
    except InputError as error:
        return [f"It cannot be rehearsed. {error}"]
    jobs, notes = rehearsal.state.items, failures_in(rehearsal, queue)
    if steps := [*rehearsal.state.early_steps, *(step for job in jobs for step in job.steps)]:
        notes.append(f"Up to {len(steps)} steps need a person at `sonocal queue attend`. The first: {steps[0].text}")
    return [*notes, f"It takes about {show_duration(rehearsal.duration)}."]


def _item(queue: Queue, task: Task, submitted: float, numbers: dict[str, str]) -> dict[str, Any]:
    item = task.item
    sources = {
        name: {"submitted": submitted, "number": numbers[task.sources[value.item]], "quantity": value.quantity}
        for name, value in item.arguments.items()
        if isinstance(value, Earlier)
    }
    keys = {"wait": item.wait, "at": item.not_before(submitted), "set": item.set, "from": sources}
    keys = {key: value for key, value in keys.items() if value}
    # The server wants every required argument, so one that is to come stands there in words.
    arguments = item.arguments | {name: f"from item {source['number']}" for name, source in sources.items()}
    made = {
        "item_type": "plan",
        "name": discovery.canonical(item.plan),
        "kwargs": arguments | ({"queue": keys} if keys else {}),
        "meta": {ITEM_KEY: {"queue": queue.name, "submitted": submitted, "number": task.number, "name": item.name}},
    }
    return dict(json.loads(json.dumps(made, default=str)))
