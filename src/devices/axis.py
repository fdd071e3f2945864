"""A motorised axis with soft limits: what every motion controller's driver shares."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ophyd.status import DeviceStatus
from ophyd.utils import InvalidState

from ..errors import InputError, InstrumentError, LimitError
from ..units import quantity, show
from .instrument import Instrument
from .link import Link
from .subscriptions import Publishing
from .worker import InterruptibleStatus, Status, after_this_job

_POLL = 0.02
LONGEST_MOVE = 600.0
NOT_HOMED = (
    "it has not been homed. Make sure that its way is clear, then use `sonocal home`, or its home() in `sonocal shell`."
)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Check a number from the profile that becomes part of a command."""
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"The option {name} is a whole number from {low} to {high}, not {value!r}.")
    return value


class Position(float):
    """A position to which text such as "0.5 mm" can be added, as bluesky's relative moves do."""

    unit = "m"

    @classmethod
    def of(cls, value: float, unit: str) -> "Position":
        position = cls(value)
        position.unit = unit
        return position

    def __add__(self, other: Any) -> Any:
        return float(self) + (quantity(other, self.unit) if isinstance(other, str) else other)

    __radd__ = __add__


class _MoveStatus(InterruptibleStatus, DeviceStatus):
    """The status of a move, which stops the axis if it fails."""


class Axis(Publishing, Instrument):
    """A motorised axis. Positions are in metres or radians: `step` times the controller's count, less `zero`.

    With a `backlash`, every move ends upward, as far as the limits and the interlocks leave room to overshoot.

    Subscribers are told of each new position as it is read, which is at the end of a move and never during one.

    A driver fills in `_count`, `_go`, `_busy`, `_halt` and `_go_home`.
    """

    SUB_READBACK = _default_sub = "readback"
    SUB_START = "start_moving"
    SUB_DONE = "done_moving"
    by_hand = False
    homes_all = False  # Whether homing it homes every axis of its controller.

    def __init__(
        self,
        link: Link,
        *,
        name: str,
        limits: tuple[float, float],
        step: float,
        zero: float = 0.0,
        unit: str = "m",
        backlash: float = 0.0,
    ) -> None:
        super().__init__(link, name=name)
        self.limits = limits
        self.step = step
        self.zero = zero
        self.egu = unit
        self.backlash = backlash
        self.heading = 1  # The direction in which it last moved.
        self.interlocks: list[Callable[[float], None]] = []  # Each may refuse a target with a LimitError.
        self.home_interlocks: list[Callable[[], None]] = []  # Each may refuse homing with a LimitError.
        self.last: float | None = None  # The position as last read.
        self._moves: dict[threading.Event, float] = {}  # The unfinished moves' stop flags, and their targets.
        self._stopped = threading.Event()  # The stop flag of the homing in hand.

    @property
    def position(self) -> float:
        return Position.of(self.wait(self._position), self.egu)

    @property
    def pending(self) -> list[float]:
        """The targets of moves that have been asked for and have not ended."""
        return list(self._moves.copy().values())

    @property
    def moving(self) -> bool:
        return bool(self._moves)

    @property
    def low_limit(self) -> float:
        return self.limits[0]

    @property
    def high_limit(self) -> float:
        return self.limits[1]

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [self.name]}

    def nearest(self, position: float) -> float:
        """Give the nearest position within its limits."""
        return min(max(position, self.limits[0]), self.limits[1])

    def check_value(self, target: float | str) -> None:
        (low, high), target = self.limits, quantity(target, self.egu) if isinstance(target, str) else target
        if not low <= target <= high:
            limits = f"{show(low, self.egu)} to {show(high, self.egu)}"
            raise LimitError(f"{self.name}: {show(target, self.egu)} is outside its limits, {limits}.")
        for interlock in self.interlocks:
            interlock(target)

    def set(self, value: float | str) -> Status:
        target = quantity(value, self.egu)
        self.check_value(target)
        stopped = threading.Event()
        self._moves[stopped] = target
        prepared = self._prepared(lambda: self._move(target, stopped))

        def move() -> None:
            try:
                prepared()
            finally:
                del self._moves[stopped]
                after_this_job(partial(self._run_subs, sub_type=self.SUB_DONE, timestamp=time.time()))

        self._run_subs(sub_type=self.SUB_START, timestamp=time.time())
        return self.link.worker.status(move)

    def move(
        self,
        position: float | str,
        wait: bool = True,
        timeout: float | None = None,
        moved_cb: Callable[..., object] | None = None,
    ) -> Status:
        """Move from a prompt or a script, as an ophyd positioner does. Ctrl-C while it waits stops the axis.

        After `timeout` seconds of real time the move fails, and the axis is stopped.
        """
        moving, status = self.set(position), _MoveStatus(self, timeout=timeout)

        def finish(_: Status) -> None:
            with suppress(InvalidState):  # It has timed out.
                status.set_finished() if moving.success else status.set_exception(moving.exception())

        moving.add_callback(finish)
        if moved_cb:
            status.add_callback(partial(moved_cb, obj=self))
        if wait:
            try:
                status.wait()
            except KeyboardInterrupt:
                self.stop()
                raise
        return status

    def check_home(self) -> None:
        """Refuse to home where the profile itself shows that something would be hit."""
        for interlock in self.home_interlocks:
            interlock()

    def home(self, *, anyway: bool = False) -> Status:
        """Seek the home switch. No limit applies, so look at the bench first. `anyway` leaves out `check_home`."""
        if not anyway:
            self.check_home()
        stopped = threading.Event()
        self._moves[stopped] = self.high_limit  # Where it will go is not known, so an interlock assumes the worst.

        def seek() -> None:
            try:
                if not stopped.is_set():
                    self.last, self._stopped = None, stopped
                    self._go_home()
                    self._arrive(stopped)
            except InstrumentError:
                self._halt_if_possible()
                raise
            finally:
                del self._moves[stopped]
            if stopped.is_set():
                raise InstrumentError("it was stopped on its way home. Home it again before you use it.")

        return self.link.worker.status(self._named(seek))

    def halt(self) -> Status:
        """Tell the controller to stop, whichever process began the move. Nothing is set up first."""
        return self.link.worker.status(self._named(self._halt))

    def stop(self, *, success: bool = False) -> Any:
        moves = self._moves.copy()
        for stopped in moves:
            stopped.set()
        return self.link.worker.call(lambda: None) if moves else None

    def locate(self) -> Any:
        def location() -> dict[str, float]:
            return dict.fromkeys(("setpoint", "readback"), Position.of(self._position(), self.egu))

        return self.link.worker.call(self._prepared(location))

    def read(self) -> dict[str, Any]:
        return {self.name: {"value": float(self.position), "timestamp": time.time()}}

    def describe(self) -> dict[str, Any]:
        return {self.name: {"source": self.name, "dtype": "number", "shape": [], "units": self.egu, "precision": 6}}

    def _set_up(self) -> None:
        self._position()

    def _position(self) -> float:
        self.last = position = self._count() * self.step - self.zero
        if position != self.published:
            self.publish(position)
        return position

    def _move(self, target: float, stopped: threading.Event) -> None:
        if self.backlash and target < self._position() - self.step / 2:
            below = max(target - self.backlash, self.limits[0])
            if self._allows(below):
                self._travel(below, stopped)
        self._travel(target, stopped)

    def _allows(self, target: float) -> bool:
        try:
            self.check_value(target)
        except LimitError:
            return False
        return True

    def _travel(self, target: float, stopped: threading.Event) -> None:
        if stopped.is_set():
            return
        count = round((target + self.zero) / self.step)
        # Rounding to a whole step must not carry it past a limit.
        reached = count * self.step - self.zero
        slack = 1e-6 * self.step
        count += (reached < self.limits[0] - slack) - (reached > self.limits[1] + slack)
        before, self.last = self.last, None
        try:
            self._go(count)
            self._arrive(stopped)
        except InstrumentError:
            self._halt_if_possible()
            raise
        position = self._position()
        if before is not None and position != before:
            self.heading = 1 if position > before else -1
        if not stopped.is_set() and abs(position - target) > 2 * self.step:
            raise InstrumentError(f"it stopped at {show(position, self.egu)}, not at {show(target, self.egu)}.")

    def _arrive(self, stopped: threading.Event) -> None:
        clock = self.link.clock
        deadline = clock.now() + LONGEST_MOVE
        halted = False
        # That a controller accepted a move does not mean that it has arrived.
        while self._busy():
            if stopped.is_set() and not halted:
                self._halt()
                halted = True
            if clock.now() > deadline:
                raise InstrumentError(f"it was still moving after {LONGEST_MOVE:.0f} s.")
            clock.sleep(_POLL)

    def _halt_if_possible(self) -> None:
        try:
            self._halt()
        except InstrumentError:
            self.log.warning("%s could not be told to stop", self.name)

    def _count(self) -> float:
        raise NotImplementedError

    def _go(self, count: int) -> None:
        raise NotImplementedError

    def _busy(self) -> bool:
        raise NotImplementedError

    def _halt(self) -> None:
        raise NotImplementedError

    def _go_home(self) -> None:
        raise NotImplementedError
