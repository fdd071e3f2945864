"""What controllers act on: the slide of an axis, and the contacts of a relay."""

from dataclasses import dataclass

from ...schema.equipment import Axis
from ..world import World


@dataclass
class Contact:
    """The contact of a relay."""

    closed: bool = False


class Slide:
    """The moving part of an axis. `count` is what its controller believes, and `position` where it truly is.

    Its screw is out by the profile's `accuracy`. A bench that has the knobs "backlash", "backlash.tilt" and
    "lost_steps" gives it play, and makes it lose that share of every move upward. If "axis.reversed" or
    "axis.wrong_step" names it, it goes the other way from where it starts, or further.
    """

    def __init__(self, described: Axis, world: World, start: float = 0.0) -> None:
        self.described = described
        self.count = self.count_at(min(max(start, described.min), described.max))
        self.reversals = 0
        self._forward = True
        self._world = world
        self._pitch = 1 + world.error(f"scale at {described.address} {described.options}", described.accuracy)
        self._play = world.state.get("backlash" if described.unit == "m" else "backlash.tilt", 0.0)
        self._lag = self._lost = 0.0
        self._start, place = self.count, world.place_of(described) or ""
        names = {place, place.removeprefix("axes.")} - {""}
        self._gearing = (-1 if world.state.get("axis.reversed") in names else 1) * (
            world.state["axis.step_factor"] if world.state.get("axis.wrong_step") in names else 1
        )

    @property
    def position(self) -> float:
        count: float = self._start + (self.count - self._start) * self._gearing
        return (count * self.described.step - self.described.zero) * self._pitch - self._lag - self._lost

    @property
    def travel(self) -> tuple[int, int]:
        """The counts at its limit switches: home, and a little past its soft limit."""
        low, high = self.count_at(self.described.min), self.count_at(self.described.max)
        return min(0, low), high + (high - low) // 50

    def count_at(self, position: float) -> int:
        return round((position + self.described.zero) / self.described.step)

    def move(self, count: int, *, settle: bool = True) -> None:
        """Go there, charging the time that it takes."""
        if count != self.count and self._world.faults.stalled():
            count = self.count
        timing = self._world.timing
        speed = timing.speed if self.described.unit == "m" else timing.turn_per_second
        self._world.clock.charge(abs(count - self.count) * self.described.step / speed + settle * timing.settle)
        if count != self.count and (count > self.count) != self._forward:
            self._forward = not self._forward
            self.reversals += 1
        distance = (count - self.count) * self.described.step
        self._lag = min(max(self._lag + distance, -self._play / 2), self._play / 2)
        self._lost += max(distance, 0) * self._world.state.get("lost_steps", 0.0)
        self.count = count


class Motor:
    """The motor that drives a slide.

    Half of a move is done at one poll, and the rest at the next, so that it can be stopped on its way. `switches` are
    the slide's counts at the limit switches, where a move ends whatever its target.
    """

    def __init__(self, slide: Slide) -> None:
        self.slide = slide
        self.switches = slide.travel
        self.origin = 0  # The slide's count where the controller's is 0.
        self._legs: list[int] = []

    @property
    def count(self) -> int:
        return self.slide.count - self.origin

    @property
    def moving(self) -> bool:
        return bool(self._legs)

    def start(self, count: int) -> None:
        self._legs = [self.origin + (self.count + count) // 2, self.origin + count]

    def advance(self) -> int:
        """Go on with the move. Give -1 or 1 if it has just met that limit switch, and otherwise 0."""
        if not self._legs:
            return 0
        wanted = self._legs.pop(0)
        reached = min(max(wanted, self.switches[0]), self.switches[1])
        if reached != wanted:
            self.stop()
        self.slide.move(reached, settle=not self._legs)
        return (wanted > reached) - (wanted < reached)

    def stop(self) -> None:
        self._legs = []
