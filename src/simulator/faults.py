"""Things that go wrong in a virtual lab, at seeded random times."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from .clock import VirtualClock

WIRE = ("timeout", "garbled", "short", "dropped", "reset")
KINDS = (*WIRE, "stall", "bubble", "temperature", "disk")
_WEIGHTS = (4, 4, 4, 4, 2, 1, 3, 1, 0.25)
_STALL = 2.0  # Seconds for which an axis stays stuck.
_EXCURSION = 12.0  # In kelvin, at its height.


@dataclass(frozen=True)
class _Episode:
    start: float = 0.0
    duration: float = 0.0
    depth: float = 0.0

    def at(self, time: float) -> float:
        """It swells and fades, as half a sine."""
        inside = self.start <= time < self.start + self.duration
        return self.depth * math.sin(math.pi * (time - self.start) / self.duration) if inside else 0.0


class Faults:
    """The random faults of a virtual lab.

    `rate` is the mean number in a minute of bench time, and `log` holds the time and the kind of each that struck.

    A fault falls due by the clock, and strikes at the next message to an instrument that can show it.
    """

    def __init__(self, clock: VirtualClock, rate: float = 0.0, seed: int = 0, only: str = "all") -> None:
        self.log: list[tuple[float, str]] = []
        self.disk_full = False
        self._clock, self._rate = clock, rate
        self._random = np.random.default_rng([seed, 0xFA017])
        weights = np.array([weight * (only in ("all", kind)) for kind, weight in zip(KINDS, _WEIGHTS, strict=True)])
        self._chances = weights / weights.sum()
        self._bubble = self._excursion = _Episode()
        self._stall_until = 0.0
        self._lock = threading.Lock()
        self._draw()

    def on_the_wire(self, *possible: str) -> str | None:
        """Give the fault that strikes an exchange now, if one of the possible kinds is due. Start any other that is."""
        if self._clock.now() < self._due:
            return None
        with self._lock:
            kind, now = self._next, self._clock.now()
            if kind in WIRE and kind not in possible:
                return None
            if kind == "stall":
                self._stall_until = math.inf
            elif kind == "bubble":
                self._bubble = _Episode(now, self._random.uniform(5, 30), self._random.uniform(0.1, 0.6))
            elif kind == "temperature" and not self.warming():
                self._excursion = _Episode(now, self._random.uniform(1800, 5400), _EXCURSION)
            self.disk_full |= kind == "disk"
            self.log.append((now, kind))
            self._draw()
        return kind if kind in WIRE else None

    def garble(self, reply: bytes) -> bytes:
        """Spoil a few bytes at its start, as a burst of noise on the line would."""
        count = min(int(self._random.integers(1, 5)), len(reply.rstrip(b"\r\n")))
        return bytes(self._random.integers(0xF8, 0x100, count).tolist()) + reply[count:]

    def stalled(self) -> bool:
        """Tell whether an axis that tries to move now is stuck."""
        self._stall_until = min(self._stall_until, self._clock.now() + _STALL)
        return self._clock.now() < self._stall_until

    def clearness(self) -> float:
        """Give the part of the sound that gets past a bubble, as it drifts through the beam."""
        return 1 - self._bubble.at(self._clock.now()) if self._bubble.depth else 1.0

    def warming(self) -> float:
        """Give how far the water is above its usual temperature."""
        return self._excursion.at(self._clock.now())

    def _draw(self) -> None:
        self._next = str(self._random.choice(KINDS, p=self._chances))
        self._due = self._clock.now() + self._random.exponential(60 / self._rate) if self._rate else math.inf
