"""A queue's account, and its rehearsal, in the terminal and as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType

from ..analysis.result import Result
from ..description.night import Job, Night
from ..units import show_duration
from . import tables
from .view import Shown

_MOST_POINTS = 12
_MOST_STEPS = 6
_POINT_KEYS = ("quantity", "item", "channel", "frequency", "value", "unit", "u", "k", "U")


def clock_time(time: float | None) -> str:
    return f"{datetime.fromtimestamp(time):%a %H:%M}" if time else ""


def took(job: Job) -> str:
    return show_duration(job.ended - job.began) if job.began and job.ended else ""


@dataclass(frozen=True, repr=False)
class _Told(Shown):
    night: Night
    results: Mapping[str, Sequence[Result]]  # By each job's key.

    def of(self, job: Job) -> Sequence[Result]:
        return self.results.get(job.key, [])

    def warnings(self, job: Job) -> list[str]:
        """A run that was cut short says so, which is no warning once a later one has done the rest."""
        skipped = job.status == "done"
        found = (result.warnings[skipped and not result.complete :] for result in self.of(job))
        return list(dict.fromkeys(warning for warnings in found for warning in warnings))

    def _items(self) -> list[dict[str, Any]]:
        return [
            job.model_dump(exclude={"key", "refused"})
            | {
                "points": [
                    {"run": result.run, **{key: getattr(point, key) for key in _POINT_KEYS}}
                    for result in self.of(job)
                    for point in result.points
                ],
                "warnings": self.warnings(job),
            }
            for job in self.night.items
        ]


@dataclass(frozen=True, repr=False)
class Account(_Told):
    """What a queue has done: the morning summary. `page` is where it stands as a web page."""

    page: Path | None = None

    @property
    def ok(self) -> bool:
        return self.night.ok

    @property
    def headline(self) -> str:
        night = self.night
        counts = [f"{n} {status}" for status in ("failed", "interrupted", "pending") if (n := night.count(status))]
        done = f"{night.count('done')} of {len(night.items)} items done"
        return f"{night.status.capitalize()}: {', '.join([done, *counts])}. {night.reason}".rstrip()

    def to_dict(self) -> dict[str, Any]:
        page = str(self.page) if self.page and self.page.exists() else None
        return self.night.model_dump() | {"ok": self.ok, "items": self._items(), "page": page}

    def __rich__(self) -> RenderableType:
        night = self.night
        rows = [
            [
                *(job.number, job.name or job.plan, job.status, " ".join(run[:8] for run in job.runs)),
                *(clock_time(job.began), took(job), job.attempts or ""),
            ]
            for job in night.items
        ]
        parts: list[RenderableType] = [
            tables.text(f"Queue {night.name}{f'  [{tables.SIMULATED}]' * night.simulated}", "bold"),
            tables.text(self.headline, "green" if self.ok else "yellow"),
            *([tables.text(f"Now: {night.doing}")] if night.status == "running" and night.doing else []),
            tables.table(["Item", "Work", "Status", "Runs", "Began", "Took", "Tries"], rows, left=5),
        ]
        for job in night.items:
            parts += self._details(job)
        if night.incidents:
            rows = [[clock_time(i.time), i.item or "", i.kind, i.text] for i in night.incidents]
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


@dataclass(frozen=True, repr=False)
class Rehearsal(_Told):
    """How a queue went on a simulated twin. `disk` is the bytes that it took, and `room` what the store has."""

    disk: int = 0
    room: float | None = None

    @property
    def duration(self) -> float:
        return (self.night.ended or self.night.began) - self.night.began

    @property
    def ok(self) -> bool:
        return self.night.ok and (self.room is None or self.disk <= self.room)

    def outlook(self) -> str:
        return f"It takes about {show_duration(self.duration)}, until {clock_time(self.night.ended)}."

    def frequencies(self) -> dict[str, list[float]]:
        """Give, by key, the frequencies at which each job that was done has points."""
        done = (job for job in self.night.items if job.status == "done")
        found = {job.key: {p.frequency for result in self.of(job) for p in result.points} for job in done}
        return {key: sorted(filter(None, frequencies)) for key, frequencies in found.items()}

    def attendance(self) -> list[str]:
        """Name every later step that needs a person, and say from when nobody is needed."""
        lines, needy = [], [job for job in self.night.items if job.steps]
        for job in needy:
            lines.append(f"{job.title} needs a person:")
            lines += [f"  after {self._after(step.time)}: {step.text}" for step in job.steps[:_MOST_STEPS]]
            if more := job.steps[_MOST_STEPS:]:
                lines.append(f"  and for {len(more)} more steps, the last after {self._after(more[-1].time)}")
        if needy:
            last = needy[-1].steps[-1].time
            return [
                *lines,
                f"Nobody is needed after that last step, {self._after(last)} in (about {clock_time(last)}).",
            ]
        return ["Nobody is needed after the attended start." if self.night.early_steps else "Nobody is needed."]

    def to_dict(self) -> dict[str, Any]:
        night, items = self.night, self._items()
        steps = [
            {"item": number, "early": number is None, "after": step.time - night.began, **step.model_dump()}
            for number, each in [(None, night.early_steps), *((job.number, job.steps) for job in night.items)]
            for step in each
        ]
        for item in items:
            item |= {"duration": (item["ended"] or 0) - (item["began"] or 0), "needs_person": bool(item["steps"])}
            del item["runs"], item["tried"]
            for point in item["points"]:
                del point["run"]
        return {
            "name": night.name,
            "simulated": True,
            "ok": self.ok,
            "duration": self.duration,
            "disk": self.disk,
            "room": self.room,
            "steps": steps,
            "unattended_after": max((step["after"] for step in steps), default=0.0),
            "problems": [{"item": job.number, "error": job.error} for job in night.items if job.status == "failed"],
            "items": items,
        }

    def __rich__(self) -> RenderableType:
        night = self.night
        rows = [
            [job.number, job.name or job.plan, self._after(job.began), took(job), len(job.steps), self._expected(job)]
            for job in night.items
        ]
        short = "" if self.room is None or self.disk <= self.room else ", which is MORE THAN THE STORE HAS ROOM FOR"
        lines = [
            f"{self.outlook()} Its runs need {self.disk / 1e6:.1f} MB of disk{short}.",
            *(["The attended start:"] * bool(night.early_steps)),
            *(f"  {step.text}" for step in night.early_steps),
            *self.attendance(),
        ]
        return Group(
            tables.text(f"Rehearsal of {night.name}  [{tables.SIMULATED}]", "bold"),
            tables.table(["Item", "Work", "Starts after", "Takes", "Steps by hand", "U to expect"], rows, left=2),
            tables.text(""),
            *map(tables.text, lines),
            *(tables.text(f"{job.title}: {w}", "yellow") for job in night.items for w in self.warnings(job)),
            *(tables.text(f"{job.title} would fail: {job.error}", "red") for job in night.items if job.error),
        )

    def _after(self, time: float | None) -> str:
        return show_duration(max((time or 0) - self.night.began, 0))

    def _expected(self, job: Job) -> str:
        """Give the range of U over the points of the job's first quantity."""
        points = [point for result in self.of(job) for point in result.points]
        sizes = sorted(100 * p.U / abs(p.value) for p in points if p.quantity == points[0].quantity and p.value)
        ends = dict.fromkeys(f"{size:.2g}" for size in sizes[:1] + sizes[-1:])
        return f"{' to '.join(ends)} %" if sizes else ""
