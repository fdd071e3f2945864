"""Bench time. Whatever waits does so through a clock, so that a simulated bench can run on a virtual one."""

import time
from typing import Protocol


class Clock(Protocol):
    """A bench's clock. Waiting on one that is `virtual` takes no real time."""

    virtual: bool

    def now(self) -> float:
        """Seconds since an arbitrary start."""

    def sleep(self, seconds: float) -> None:
        """Return once that much bench time has passed."""


class WallClock:
    """The clock of a real bench."""

    virtual = False

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
