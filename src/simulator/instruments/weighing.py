"""What every virtual balance does, whatever its protocol."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Protocol

from ...schema.benches.balance import Balance
from ..world import World
from .virtual import VirtualInstrument

_BUFFERED = 190  # Frames that a serial port's buffer holds.
_DROPPED = 0.003
_STEADY = 10  # The range of the last second's readings, in steps, below which it says "stable".
_PATIENCE = 15.0


class Load(Protocol):
    """The load that hangs from a balance."""

    def weigh(self, time: float) -> float:
        """Give the filtered gross load in kg, noise included. `time` never goes back."""


@dataclass(frozen=True)
class Shown:
    """The reading on a balance's display."""

    grams: float
    digits: str  # Without the sign.
    stable: bool
    overloaded: bool


class VirtualBalance(VirtualInstrument):
    """The base of the virtual balances.

    While it streams, the frames that fall due wait in `_sent` until someone reads, as in a port's buffer.
    """

    line_end = b"\r\n"
    physics: Load
    described: Balance

    def __init__(self, described: Balance, world: World) -> None:
        super().__init__(described, world)
        self._tare = 0.0
        self._due: float | None = None  # When the stream's next frame is.
        self._sent: deque[str] = deque(maxlen=_BUFFERED)
        self._recent: deque[tuple[float, float]] = deque(maxlen=5)
        self._random = world.random("dropped samples")
        self._decimals = max(0, math.ceil(-math.log10(described.readability * 1e3) - 1e-9))

    def disturb(self) -> None:
        self._tare = self.described.capacity / 7
        self.stream(True)

    def frame(self, shown: Shown) -> str:
        raise NotImplementedError

    def reply(self, line: str) -> str | None:
        raise NotImplementedError

    def answer(self, line: str) -> str | None:
        self.catch_up()
        return "\r\n".join(filter(None, [*self._take(), self.reply(line)])) or None

    def unprompted(self) -> bytes:
        with self._lock:
            self.catch_up()
            while self._due is not None and not self._sent:
                self.world.clock.charge(max(self._due - self.world.clock.now(), 1e-9))
                self.catch_up()
            return "".join(f"{frame}\r\n" for frame in self._take()).encode()

    def catch_up(self) -> None:
        """Send the frames that are due. The bench calls this before its load changes."""
        with self._lock:
            while self._due is not None and self._due <= self.world.clock.now():
                frame = self.frame(self.shown(self._due))
                if self._random.random() >= _DROPPED * self.world.noise:
                    self._sent.append(frame)
                self._due += self.described.interval

    def stream(self, on: bool) -> None:
        self._due = self.world.clock.now() + self.described.interval if on else None

    def shown(self, time: float | None = None) -> Shown:
        time = self.world.clock.now() if time is None else time
        gross, step = self.physics.weigh(time), self.described.readability
        self._recent.append((time, gross))
        recent = [load for when, load in self._recent if when >= time - 1]
        grams = 1e3 * step * round((gross - self._tare) / step)
        stable = max(recent) - min(recent) <= _STEADY * step
        return Shown(grams, f"{abs(grams):.{self._decimals}f}", stable, gross > self.described.capacity)

    def tare(self) -> Shown:
        """Wait for a stable reading and take it as zero. Give the last reading, which says whether that worked."""
        for count in range(round(_PATIENCE / 0.25)):
            self.world.clock.charge(0.25)
            if ((shown := self.shown()).stable and count >= 4) or shown.overloaded:
                break
        if shown.stable and not shown.overloaded:
            self._tare = self._recent[-1][1]
        return shown

    def _take(self) -> list[str]:
        frames = list(self._sent)
        self._sent.clear()
        return frames
