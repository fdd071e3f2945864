"""What the drivers of sources share: an output that is known to be off only once it has been read back so."""

from typing import Any

from ..errors import InstrumentError, NoReplyError
from .instrument import Instrument
from .setting import Setting
from .worker import Status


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
        super().apply(value)

    def fetch(self) -> Any:
        self._on = super().fetch()
        return self._on


class SourceInstrument(Instrument):
    """The base of drivers for sources.

    A driver has an `Output` called `output`, and begins its `_set_up` with `_switch_off`.
    """

    output: Any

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

    def _switch_off(self) -> None:
        # An old entry in the error queue must not stand in the way, so the state alone is the test.
        try:
            self.link.write(f"{self.output.command} OFF")
            still_on = self.output.fetch()
        except NoReplyError as error:
            raise NoReplyError(f"{error} Its output may still be on: switch it off by hand.") from None
        if still_on:
            raise InstrumentError("its output is still on. Switch it off by hand.")
