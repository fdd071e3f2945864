"""Things with named states that an actuator works, and what they share with those that a person works."""

import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ophyd import Device

from ..clock import Clock
from ..errors import InputError, NobodyCameError, unknown
from .axis import Axis
from .subscriptions import Publishing
from .worker import Status, Worker


class SwitchBase(Publishing, Device):
    """Something with named states. Set it to a state's name, or to None to leave it as it is.

    `before` holds what must happen, or may refuse, ahead of each change. Subscribers are told of each state reached.
    """

    SUB_VALUE = _default_sub = "value"
    by_hand = False
    repeatable = True  # Whether coming back to a state leaves the bench as it was. Mounting an item again does not.

    def __init__(self, states: Iterable[str], clock: Clock, *, name: str) -> None:
        super().__init__(name=name)
        self.states = tuple(states)
        self.state: str | None = None
        self.since = 0.0
        self.before: list[Callable[[str], None]] = []
        self.worker = Worker(name)
        self._clock = clock

    @property
    def position(self) -> str | None:
        """The state, which bluesky's `reset_positions_wrapper` goes back to. None while it is not known."""
        return self.state

    def check_value(self, value: str | None) -> None:
        if value is not None and value not in self.states:
            raise InputError(unknown(f"state of {self.name}", str(value), self.states))

    def set(self, value: str | None) -> Status:
        self.check_value(value)
        if value is None or value == self.state:
            return self.worker.status(lambda: None)
        # Unknown from this moment on, so that an interlock assumes the worst of a move asked for alongside.
        previous, self.state = self.state, None

        def change() -> None:
            try:
                for step in self.before:
                    step(value)
            except Exception:
                self.state = previous
                raise
            try:
                if self._change(value):
                    self.state, self.since = value, self._clock.now()
                    self.publish(value)
            except NobodyCameError:
                self.state = previous
                raise

        return self.worker.status(change)

    def connect(self) -> Status:
        """Find out the state, where the hardware can tell."""

        def look() -> None:
            self.state = self._sense()

        return self.worker.status(look)

    def read(self) -> dict[str, Any]:
        return {self.name: {"value": self.state or "unknown", "timestamp": time.time()}}

    def describe(self) -> dict[str, Any]:
        return {self.name: {"source": self.name, "dtype": "string", "shape": []}}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.state or 'unknown'}>"

    def _change(self, value: str) -> bool:
        """Go to a state, and tell whether it was reached."""
        raise NotImplementedError

    def _sense(self) -> str | None:
        return self.state


class RelaySwitch(SwitchBase):
    """A switch that is "in" while its relay is energised. The relay is any ophyd object that takes True or False."""

    def __init__(self, relay: Any, clock: Clock, *, name: str) -> None:
        super().__init__(("in", "out"), clock, name=name)
        self.relay = relay

    def _change(self, value: str) -> bool:
        self.relay.set(value == "in").wait()
        return True

    def _sense(self) -> str | None:
        return "in" if self.relay.read()[self.relay.name]["value"] else "out"


class AxisSwitch(SwitchBase):
    """A switch whose states are positions of an axis.

    If the axis is moved directly, the state is unknown from then on. Each of `limits_on_axis` may refuse such a move,
    and is given the state that it heads for.
    """

    def __init__(self, axis: Axis, positions: Mapping[str, float], clock: Clock, *, name: str) -> None:
        super().__init__(positions, clock, name=name)
        self.axis = axis
        self.limits_on_axis: list[Callable[[str], None]] = []
        self._positions = positions
        self._changing = False
        axis.interlocks.append(self._check_direct_move)
        axis.subscribe(self._moved_directly, axis.SUB_START, run=False)

    def stop(self, *, success: bool = False) -> Any:
        if self.state is not None:
            return None
        return self.worker.call(lambda: None) if self.axis.stop() is not None else None

    def _change(self, value: str) -> bool:
        self._changing = True
        try:
            self.axis.set(self._positions[value]).wait()
        finally:
            self._changing = False
        return self._sense() == value

    def _check_direct_move(self, target: float) -> None:
        if self._changing or not self.limits_on_axis:
            return
        here = self.axis.position if self.axis.last is None else self.axis.last
        for state, place in self._positions.items():
            if abs(target - place) < abs(here - place) - self.axis.step:
                for limit in self.limits_on_axis:
                    limit(state)

    def _moved_directly(self, **news: Any) -> None:
        if not self._changing:
            self.state = None

    def _sense(self) -> str | None:
        position = self.axis.position
        return next((s for s, place in self._positions.items() if abs(position - place) <= 2 * self.axis.step), None)
