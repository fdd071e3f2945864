"""A queue's rehearsal, in the terminal and as JSON."""

from dataclasses import dataclass
from typing import Any

from rich.console import Group, RenderableType

from ..schema.queue_state import Job
from ..units import show_duration
from . import tables
from .queue_state import QueueView, clock_time, took

_MOST_STEPS = 6


@dataclass(frozen=True, repr=False)
class Rehearsal(QueueView):
    """How a queue went on a simulated twin. `disk` is the bytes that it took, and `room` what the store has."""

    disk: int = 0
    room: float | None = None

    @property
    def duration(self) -> float:
        return (self.state.ended or self.state.began) - self.state.began

    @property
    def ok(self) -> bool:
        return self.state.ok and (self.room is None or self.disk <= self.room)

    def outlook(self) -> str:
        return f"It takes about {show_duration(self.duration)}, until {clock_time(self.state.ended)}."

    def frequencies(self) -> dict[str, list[float]]:
        """Give, by key, the frequencies at which each job that was done has points."""
        done = (job for job in self.state.items if job.status == "done")
        found = {job.key: {p.frequency for result in self.of(job) for p in result.points} for job in done}
        return {key: sorted(filter(None, frequencies)) for key, frequencies in found.items()}

    def attendance(self) -> list[str]:
        """Name every later step that needs a person, and say from when nobody is needed."""
        lines, needy = [], [job for job in self.state.items if job.steps]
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
        return ["Nobody is needed after the attended start." if self.state.early_steps else "Nobody is needed."]

    def to_dict(self) -> dict[str, Any]:
        state, items = self.state, self._items()
        steps = [
            {"item": number, "early": number is None, "after": step.time - state.began, **step.model_dump()}
            for number, each in [(None, state.early_steps), *((job.number, job.steps) for job in state.items)]
            for step in each
        ]
        for item in items:
            item |= {"duration": (item["ended"] or 0) - (item["began"] or 0), "needs_person": bool(item["steps"])}
            del item["runs"], item["tried"]
            for point in item["points"]:
                del point["run"]
        return {
            "name": state.name,
            "simulated": True,
            "ok": self.ok,
            "duration": self.duration,
            "disk": self.disk,
            "room": self.room,
            "steps": steps,
            "unattended_after": max((step["after"] for step in steps), default=0.0),
            "problems": [{"item": job.number, "error": job.error} for job in state.items if job.status == "failed"],
            "items": items,
        }

    def __rich__(self) -> RenderableType:
        state = self.state
        rows = [
            [job.number, job.name or job.plan, self._after(job.began), took(job), len(job.steps), self._expected(job)]
            for job in state.items
        ]
        short = "" if self.room is None or self.disk <= self.room else ", which is MORE THAN THE STORE HAS ROOM FOR"
        lines = [
            f"{self.outlook()} Its runs need {self.disk / 1e6:.1f} MB of disk{short}.",
            *(["The attended start:"] * bool(state.early_steps)),
            *(f"  {step.text}" for step in state.early_steps),
            *self.attendance(),
        ]
        return Group(
            tables.text(f"Rehearsal of {state.name}  [{tables.SIMULATED}]", "bold"),
            tables.table(["Item", "Work", "Starts after", "Takes", "Steps by hand", "U to expect"], rows, left=2),
            tables.text(""),
            *map(tables.text, lines),
            *(tables.text(f"{job.title}: {w}", "yellow") for job in state.items for w in self.warnings(job)),
            *(tables.text(f"{job.title} would fail: {job.error}", "red") for job in state.items if job.error),
        )

    def _after(self, time: float | None) -> str:
        return show_duration(max((time or 0) - self.state.began, 0))

    def _expected(self, job: Job) -> str:
        """Give the range of U over the points of the job's first quantity."""
        points = [point for result in self.of(job) for point in result.points]
        sizes = sorted(100 * p.U / abs(p.value) for p in points if p.quantity == points[0].quantity and p.value)
        ends = dict.fromkeys(f"{size:.2g}" for size in sizes[:1] + sizes[-1:])
        return f"{' to '.join(ends)} %" if sizes else ""
