"""The state of a queue: what is done, what failed, and what happened on the way."""

import time
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

FORMAT = 1
Time = Annotated[float, Field(ge=0, lt=3e10)]  # Windows can show no date outside these.


class _Saved(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Step(_Saved):
    """Something that a person was asked. `state` is None for a reading."""

    time: Time
    bench: str
    device: str
    state: str | None
    text: str


class Job(_Saved):
    """One repetition of an item. Its result is that of its `runs` together: each try adds what the last left."""

    key: str
    number: str
    plan: str
    name: str | None = None
    status: Literal["pending", "running", "done", "failed", "interrupted"] = "pending"
    runs: list[str] = Field(default_factory=list)
    tried: list[str] = Field(default_factory=list)  # Every run that it opened.
    attempts: int = 0
    at: str | None = None  # The item's `at`, and the time that it is counted from. The first release kept neither.
    queued: Time | None = None
    began: Time | None = None
    ended: Time | None = None
    error: str = ""
    refused: bool = False  # Whether the error is one of bad input, such as a limit.
    steps: list[Step] = Field(default_factory=list)

    @property
    def title(self) -> str:
        return f"Item {self.number} ({self.name or self.plan})"


class Incident(_Saved):
    """Something that happened while a queue ran, such as a retry, a suspension or a call for the operator."""

    time: Time
    item: str | None
    kind: str
    text: str


class QueueState(_Saved):
    """The saved state of a queue: its jobs, its incidents and how far it has got.

    Times are seconds since 1970. In a simulated lab they run on from the start by the virtual clock.
    """

    format: int = FORMAT
    file: str
    name: str
    simulated: bool
    status: Literal["running", "finished", "stopped", "interrupted"] = "running"
    reason: str = ""
    doing: str = ""
    began: Time
    ended: Time | None = None
    early_steps: list[Step] = Field(default_factory=list)
    items: list[Job] = Field(default_factory=list)
    incidents: list[Incident] = Field(default_factory=list)

    def now(self) -> float:
        """Give the time at which work that starts now would begin."""
        return max(time.time(), self.began, self.ended or 0) if self.simulated else time.time()

    def count(self, status: str) -> int:
        return sum(job.status == status for job in self.items)

    def interrupt(self) -> None:
        """Mark whatever is running as interrupted."""
        self.status = "interrupted" if self.status == "running" else self.status
        for job in self.items:
            job.status = "interrupted" if job.status == "running" else job.status

    @property
    def ok(self) -> bool:
        return self.count("done") == len(self.items)
