"""Axes whose controller forgets where it is whenever its port is opened, as most Arduino boards do."""

import math
from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

from ..errors import InputError, InstrumentError
from .axis import LONGEST_MOVE, Axis, whole
from .axis import NOT_HOMED as _NOT_HOMED
from .link import Framing, Link
from .worker import Status

LETTERS = ("X", "Y", "Z")
BOOT = 2.5  # Seconds for which a board that has been reset hears nothing.
POLL = 0.2
NOT_HOMED = (
    f"{_NOT_HOMED} A board that resets whenever its port is opened needs the option home_at_start = true for "
    "`sonocal run`."
)
_consent: WeakKeyDictionary[Link, bool] = WeakKeyDictionary()


class GcodeAxis(Axis):
    """The base of axes that take G-code: axis "X", "Y" or "Z", at `feed` millimetres, or degrees, a minute.

    With `home_at_start`, the first plan of a session homes it if it needs that. No later one does, so a controller
    that is reset in the middle of the work stops it.

    A driver fills in `_is_homed` and `_seek` in place of `_go_home`.
    """

    framing = Framing(send="\n", receive="\r\n", baud=115200)

    def __init__(
        self, link: Link, *, axis: str = "X", feed: int = 300, home_at_start: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(link, **kwargs)
        if axis not in LETTERS:
            raise InputError(f'The option axis is "X", "Y" or "Z", not {axis!r}.')
        if not isinstance(home_at_start, bool):
            raise InputError(f"The option home_at_start is true or false, not {home_at_start!r}.")
        if _consent.setdefault(link, home_at_start) != home_at_start:
            raise InputError("Homing one axis may move the others. Give home_at_start to all on this port, or none.")
        self._letter, self._index, self._feed = axis, LETTERS.index(axis), whole("feed", feed, 1, 100_000)
        self._step = self.step / (1e-3 if self.egu == "m" else math.pi / 180)  # In its own unit.
        self._may_home, self._only_if_lost = home_at_start, False

    def connect(self) -> Status:
        if not self._may_home:
            return super().connect()
        self.check_home()
        self._may_home, self._only_if_lost = False, True
        homing = self.home()

        def set_up() -> None:
            self._only_if_lost = self._ready = False
            homing.wait()  # It was the job before this one.
            self._prepared(lambda: None)()

        return self.link.worker.status(set_up)

    def _go_home(self) -> None:
        if not (self._only_if_lost and self._is_homed()):
            self._seek()

    def _while_homing(self, command: str, abort: bytes, advice: str) -> Iterator[str]:
        """Send the command that homes, and give each line that follows. Only `abort` stops it on the way."""
        self.link.write(command, POLL)
        deadline = self.link.clock.now() + LONGEST_MOVE
        while not (self._stopped.is_set() or self.link.closing or self.link.clock.now() > deadline):
            if (first := self.link.poll(POLL)) not in (b"", b"\n"):
                yield (first.decode("latin-1") + self.link.read_line(command, POLL)).strip()
        self.link.write_bytes(abort, POLL)
        self.link.clear_before_next_use()
        raise InstrumentError(f"it was stopped on its way home. {advice}")

    def _is_homed(self) -> bool:
        raise NotImplementedError

    def _seek(self) -> None:
        raise NotImplementedError
