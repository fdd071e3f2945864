"""A queue's summary, in the terminal and as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType

from ..analysis.result import Result
from ..schema.queue_state import Job, QueueState
from ..units import show_duration
from . import tables
from .view import Shown

_MOST_POINTS = 12
_POINT_KEYS = ("quantity", "item", "channel", "frequency", "value", "unit", "u", "k", "U")


def clock_time(time: float | None) -> str:
    """Write a time with its weekday, or with its date if that could be of another week."""
    if not time:
        return ""
    moment = datetime.fromtimestamp(time)
    return f"{moment:%a %H:%M}" if abs(moment - datetime.now()).days < 6 else f"{moment:%Y-%m-%d %H:%M}"


def headline(state: QueueState) -> str:
    counts = [f"{n} {status}" for status in ("failed", "interrupted", "pending") if (n := state.count(status))]
    done = f"{state.count('done')} of {len(state.items)} items done"
    return f"{state.status.capitalize()}: {', '.join([done, *counts])}. {state.reason}".rstrip()


def took(job: Job) -> str:
    return show_duration(job.ended - job.began) if job.began and job.ended else ""


@dataclass(frozen=True, repr=False)
class QueueView(Shown):
    """A queue's state with the results of its jobs: the base of its summary and of its rehearsal."""

    state: QueueState
    results: Mapping[str, Sequence[Result]]  # By each job's key.

    def of(self, job: Job) -> Sequence[Result]:
        return self.results.get(job.key, [])

    def warnings(self, job: Job) -> list[str]:
        """A run that was cut short says so, which is no warning once a later one has done the rest."""
        skipped = job.status == "done"
        found = (result.warnings[skipped and not result.complete :] for result in self.of(job))
        read = {result.run for result in self.of(job)}
        lost = [
            f"Run {run[:8]} has no result that can be read. `sonocal replay {run[:8]}` makes one, or says why not."
            for run in job.runs
            if run not in read
        ]
        return lost + list(dict.fromkeys(warning for warnings in found for warning in warnings))

    def _items(self) -> list[dict[str, Any]]:
        return [
            job.model_dump(exclude={"key", "refused", "at", "queued"})
            | {
                "points": [
                    {"run": result.run, **{key: getattr(point, key) for key in _POINT_KEYS}}
                    for result in self.of(job)
                    for point in result.points
                ],
                "warnings": self.warnings(job),
            }
            for job in self.state.items
        ]


@dataclass(frozen=True, repr=False)
class QueueSummary(QueueView):
    """What a queue has done: the morning summary. `page` is where it stands as a web page."""

    page: Path | None = None

    @property
    def ok(self) -> bool:
        return self.state.ok

    @property
    def headline(self) -> str:
        return headline(self.state)

    def to_dict(self) -> dict[str, Any]:
        page = str(self.page) if self.page and self.page.exists() else None
        return self.state.model_dump() | {"ok": self.ok, "items": self._items(), "page": page}

    def __rich__(self) -> RenderableType:
        state = self.state
        rows = [
            [
                *(job.number, job.name or job.plan, job.status, " ".join(run[:8] for run in job.runs)),
                *(clock_time(job.began), took(job), job.attempts or ""),
            ]
            for job in state.items
        ]
        parts: list[RenderableType] = [
            tables.text(f"Queue {state.name}{f'  [{tables.SIMULATED}]' * state.simulated}", "bold"),
            tables.text(self.headline, "green" if self.ok else "yellow"),
            *([tables.text(f"Now: {state.doing}")] if state.status == "running" and state.doing else []),
            tables.table(["Item", "Work", "Status", "Runs", "Began", "Took", "Tries"], rows, left=5),
        ]
        for job in state.items:
            parts += self._details(job)
        if state.incidents:
            rows = [[clock_time(i.time), i.item or "", i.kind, i.text] for i in state.incidents]
            parts += [tables.text(""), tables.table(["When", "Item", "Incident", "Cause"], rows, left=4)]
        return Group(*parts)

    def _details(self, job: Job) -> list[RenderableType]:
        points = [point for result in self.of(job) for point in result.points]
        lines = [tables.text(f"  {tables.one_line(point)}") for point in points[:_MOST_POINTS]]
        if len(points) > _MOST_POINTS:
            lines.append(tables.text(f"  and {len(points) - _MOST_POINTS} more points", "dim"))
        lines += [tables.text(f"  Warning: {warning}", "yellow") for warning in self.warnings(job)]
        lines += [tables.text(f"  Failed: {job.error}", "red")] * (job.status == "failed")
        return [tables.text(""), tables.text(job.title, "bold"), *lines] if lines else []
