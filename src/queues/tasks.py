"""From a queue file to its tasks, each checked before the first one runs."""

import hashlib
import inspect
import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..files.text import read_toml
from ..lab.session import Lab
from ..plans import find_plan
from ..plans.stubs.arguments import bench_kind, check_names
from ..schema.checking import checked
from ..schema.lab import Guards
from ..schema.queue import Earlier, Item, OnFailure, QueueDescription
from ..schema.queue_state import Job

ITEM_KEY = "queue_item"  # In a start document: which item of which queue the run is.
_MOST_COMPLAINTS = 10


@dataclass(frozen=True)
class Task:
    """One repetition of an item. Its `key` stays the same when other items are added, removed or moved."""

    key: str
    number: str
    item: Item
    on_failure: OnFailure
    sources: dict[str, str]  # The key of the task behind each name that it builds on.

    @property
    def bench(self) -> str:
        return bench_kind(find_plan(self.item.plan))

    @property
    def retries(self) -> int:
        return self.item.retries if self.on_failure == "retry" else 0

    def job(self) -> Job:
        return Job(key=self.key, number=self.number, plan=find_plan(self.item.plan).__name__, name=self.item.name)


@dataclass(frozen=True)
class Queue:
    """A queue file that has been read, from which its tasks are made."""

    file: Path
    description: QueueDescription

    @classmethod
    def read(cls, file: Path) -> "Queue":
        return cls(file, checked(QueueDescription, read_toml(file), file.name))

    @classmethod
    def of_one(cls, plan: str, arguments: dict[str, Any]) -> "Queue":
        check_names(find_plan(plan), arguments)
        return cls(Path(plan), checked(QueueDescription, {"items": [{**arguments, "plan": plan}]}, plan))

    @property
    def name(self) -> str:
        return self.description.name or self.file.stem

    def label(self, task: Task, submitted: float) -> dict[str, Any]:
        """Give the metadata by which a run says whose it is."""
        return {ITEM_KEY: {"queue": self.name, "submitted": submitted, "number": task.number, "name": task.item.name}}

    def builds_on(self, task: Task) -> bool:
        """Tell whether a later item takes this task's run or result."""
        return any(task.item.name in item.sources for item in self.description.items) and any(
            task.key in other.sources.values() for other in self.tasks()
        )

    def guards(self, lab: Lab) -> Guards:
        """Give the profile's guards, with what this file changes."""
        return lab.profile.lab.guards.model_copy(update=self.description.guards.model_dump(exclude_unset=True))

    def tasks(self) -> list[Task]:
        tasks: list[Task] = []
        named: dict[str, str] = {}
        seen: Counter[str] = Counter()
        for number, item in enumerate(self.description.items, 1):
            sources = {name: named[name] for name in item.sources}
            digest = digest_of(item, sources, item.name)
            for turn in range(1, item.times + 1):
                seen[digest] += 1
                label = f"{number}.{turn}" if item.times > 1 else str(number)
                on_failure = item.on_failure or self.description.on_failure
                tasks.append(Task(f"{digest}-{seen[digest]}", label, item, on_failure, sources))
            named |= {item.name: tasks[-1].key} if item.name else {}
        return tasks

    def check(self, lab: Lab, *, arguments: bool = True) -> None:
        """Refuse the file, naming every item that is wrong. Without `arguments`, only their names are checked."""
        complaints = []
        for number, item in enumerate(self.description.items, 1):
            try:
                plan = find_plan(item.plan)
                lab.bench(bench_kind(plan))
                _check_keys(plan, item)
                if arguments and not item.sources:
                    lab.check(item.plan, **item.arguments)
            except InputError as error:
                complaints.append(f"{self.file.name}, item {number}: {error}")
        if complaints:
            raise InputError("\n".join(complaints[:_MOST_COMPLAINTS]))


def digest_of(item: Item, sources: dict[str, str], name: str | None = None) -> str:
    """Give what the keys of an item's tasks begin with."""
    work = [item.plan, item.arguments, item.set, sources, *([name] if name else [])]
    return hashlib.sha256(json.dumps(work, sort_keys=True, default=_plain).encode()).hexdigest()[:16]


def _check_keys(plan: Any, item: Item) -> None:
    known = [*list(inspect.signature(plan).parameters)[1:], *Item.model_fields]
    for key in item.arguments:
        if key not in known:
            raise InputError(unknown(f"key for {plan.__name__}", key, known))
    check_names(plan, item.arguments)


def _plain(value: Any) -> Any:
    return value.model_dump() if isinstance(value, Earlier) else str(value)
