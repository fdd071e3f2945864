"""What the drivers of sources share: an output that is known to be off only once it has been read back so."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import DriveError, InstrumentError, NoReplyError
from .instrument import Instrument
from .link import Link
from .setting import Setting
from .worker import Status

ROUNDING = 1.005  # A source may round its amplitude up by this factor, so a limit allows for it.
_LONGEST_BURST = 0.25  # Of its period. Anything longer heats a transducer much as a continuous wave does.


@dataclass(frozen=True)
class Excitation:
    """What a source would put out: `amplitude` volts peak to peak into 50 ohms, for the share `duty` of the time.

    A `duty` of 0 stands for an amplitude that is being set with the output off. Its `frequency` is then not known.
    """

    amplitude: float
    frequency: float = 0.0
    duty: float = 0.0

    @property
    def on(self) -> bool:
        return self.duty > 0

    @property
    def continuous(self) -> bool:
        return self.duty > _LONGEST_BURST


class Output(Setting):
    """The output switch, which remembers that it may be on until it has been read back as off."""

    _on = False
    _coming_on: Status = None

    @property
    def may_be_on(self) -> bool:
        # A job ahead of the one that switches it on, such as setting the instrument up, reads it back as off.
        return (self._coming_on is not None and not self._coming_on.done) or self._on

    def set(self, value: Any, **kwargs: Any) -> Status:
        self._on = self._on or bool(value)
        status = super().set(value)
        if value:
            self._coming_on = status
        return status

    def apply(self, value: Any) -> None:
        self._on = self._on or bool(value)
        try:
            super().apply(value)
        except DriveError:
            self.fetch()
            raise

    def suspect(self) -> None:
        """Count it as on until it is next read."""
        self._on = True

    def fetch(self) -> Any:
        self._on = super().fetch()
        return self._on


class SourceInstrument(Instrument):
    """The base of drivers for sources.

    A driver has an `Output` called `output`, and begins its `_set_up` with `_switch_off`.

    It fills in `excitation` and `level`. Every change of a `Setting` then passes the bench's `interlocks`, from any
    plan or prompt.
    """

    output: Any

    def __init__(self, link: Link, *, name: str, **kwargs: Any) -> None:
        super().__init__(link, name=name, **kwargs)
        self.interlocks: list[Callable[[Excitation], None]] = []  # Each may refuse with a DriveError.
        self.in_sole_use = False  # While a procedure holds it, its settings are as they were last read.

    def excitation(self, value_of: Callable[[Setting], Any]) -> Excitation | None:
        """Give what it would put out while on, if its settings had those values."""
        return None

    def level(self, setting: Setting, value: Any) -> float | None:
        """Give the amplitude that a setting's value stands for, if that is the setting for the amplitude."""
        return None

    def check_change(self, setting: Setting, value: Any) -> None:
        def value_of(other: Setting) -> Any:
            if other is setting:
                return value
            return other.last if self.in_sole_use and other.last is not None else other.fetch()

        if not self.interlocks:
            return
        excitation = None
        if value_of(self.output):
            excitation = self.excitation(value_of)
        # Lowering it is always allowed, even to a level that is still too high.
        elif (level := self.level(setting, value)) and (setting.last is None or value > setting.last):
            excitation = Excitation(level)
        if excitation is None:
            return
        try:
            for interlock in self.interlocks:
                interlock(excitation)
        except DriveError as error:
            raise DriveError(f"{self.name}: {error}") from None

    @property
    def may_be_on(self) -> bool:
        return bool(self.output.may_be_on)

    def switch_off(self) -> Status:
        def switch() -> None:
            try:
                self._switch_off()
            except InstrumentError:
                self._switch_off()  # The link is reopened for this second try.

        return self.link.worker.status(self._named(switch))

    def _write_off(self) -> None:
        self.link.write(f"{self.output.command} OFF")

    def _switch_off(self) -> None:
        # An old entry in the error queue must not stand in the way, so the state alone is the test.
        try:
            self._write_off()
            still_on = self.output.fetch()
        except NoReplyError as error:
            raise NoReplyError(f"{error} Its output may still be on: switch it off by hand.") from None
        if still_on:
            raise InstrumentError("its output is still on. Switch it off by hand.")
