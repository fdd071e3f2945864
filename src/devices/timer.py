"""A wait in bench time, as a device."""

from ..clock import Clock
from .positionless import positionless
from .worker import Status, Worker


@positionless
class Timer:
    """A timer. Set it to a number of seconds to wait that long in bench time."""

    parent = None

    def __init__(self, clock: Clock, *, name: str) -> None:
        self.name = name
        self.worker = Worker(name)
        self._clock = clock

    def set(self, seconds: float) -> Status:
        return self.worker.status(lambda: self._clock.sleep(seconds))
