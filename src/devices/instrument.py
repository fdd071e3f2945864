"""The base of every driver."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from ophyd import Device

from ..errors import InstrumentError
from .link import Framing, Link
from .setting import Setting
from .worker import Status, Worker

T = TypeVar("T")
NO_VALUE = 9.8e37
_MOST_ERRORS = 50


class Instrument(Device):
    """An ophyd device behind a link. Building one touches no hardware.

    A driver fills in `_set_up`, and `_errors` or `_identity` where it is not plain SCPI. Whatever talks to the
    instrument, as these and `_send` and `query_number` do, runs on the link's worker through `start` or `wait`.
    """

    framing: ClassVar[Framing] = Framing()
    models: ClassVar[tuple[str, ...]] = ()  # Its identity must hold one of these.

    def __init__(self, link: Link, *, name: str, **kwargs: Any) -> None:
        self.link = link
        self.identity = ""
        self._ready = False
        super().__init__(name=name, **kwargs)

    def identify(self) -> Status:
        """Ask who it is, into `identity`. This changes no setting."""

        def ask() -> None:
            self.identity = self._identity()

        return self.link.worker.status(self._named(ask))

    def connect(self) -> Status:
        """Set it up afresh, whatever was done at its front panel."""

        def set_up() -> None:
            self._ready = False
            self._prepared(lambda: None)()

        return self.link.worker.status(set_up)

    def start(self, job: Callable[[], object]) -> Status:
        """Start a job on the worker, with the instrument set up, and give its status."""
        return self.link.worker.status(self._prepared(job))

    def wait(self, job: Callable[[], T]) -> T:
        """Do a job on the worker, with the instrument set up, and give its result."""
        return self.link.worker.wait(self._prepared(job))

    @property
    def read_worker(self) -> Worker:
        """The thread on which a lab's RunEngine runs `read`, so that its own loop does not wait."""
        return self.link.worker

    def read(self) -> Any:
        return self.wait(super().read)

    def check_change(self, setting: Setting, value: Any) -> None:
        """On the worker: refuse a setting's new value for what it would do together with the others."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name} at {self.link.address}>"

    def _set_up(self) -> None:
        """Put the instrument in the state that the driver assumes."""

    def _forget(self) -> None:
        """Trust nothing that was read earlier: it may have been reset since, or someone may have turned a knob."""
        for walk in self.walk_signals():
            if isinstance(walk.item, Setting):
                walk.item.last = None

    def _identity(self) -> str:
        return self.link.query("*IDN?").strip()

    def _errors(self) -> list[str]:
        """Empty the error queue. Firmware words an empty one in different ways, so only the code counts."""
        errors = []
        for _ in range(_MOST_ERRORS):
            reply = self.link.query("SYST:ERR?")
            if self._parse_number("SYST:ERR?", reply.split(",")[0]) == 0:
                break
            errors.append(reply)
        return errors

    def _send(self, *commands: str) -> None:
        """Send commands, and fail if the instrument objects to any."""
        for command in commands:
            self.link.write(command)
        if errors := self._errors():
            self.link.require_in_step("; ".join(commands))
            raise InstrumentError(f"refused {'; '.join(commands)}: {'; '.join(errors)}")

    def _write_setting(self, setting: Setting, value: Any) -> None:
        """Send a setting's value. A driver whose commands are not "COMMAND value" replaces this and `_read_setting`."""
        self._send(f"{setting.command} {setting.codec.encode(value)}")

    def _read_setting(self, setting: Setting) -> Any:
        return self._decode(setting, self.link.query(f"{setting.command}?"))

    def _decode(self, setting: Setting, reply: str) -> Any:
        try:
            return setting.codec.decode(reply)
        except (ValueError, OverflowError):
            raise self.link.garbled(f"{setting.command}?", reply) from None

    def query_number(self, command: str, timeout: float | None = None) -> float:
        """Ask for a number, and fail on a reply that is garbled or stands for no value."""
        return self._parse_number(command, self.link.query(command, timeout))

    def _parse_number(self, command: str, reply: str) -> float:
        try:
            value = float(reply)
        except ValueError:
            raise self.link.garbled(command, reply) from None
        if not abs(value) < NO_VALUE:
            raise InstrumentError(f"has no value for {command!r}: it answered {reply.strip()}.")
        return value

    def _prepared(self, job: Callable[[], T]) -> Callable[[], T]:
        def run() -> T:
            if not self._ready:
                self._ready = True
                self._forget()
                self._set_up()
            return job()

        return self._named(run)

    def _named(self, job: Callable[[], T]) -> Callable[[], T]:
        def run() -> T:
            try:
                return job()
            except InstrumentError as error:
                self._ready = False
                if str(error).startswith(f"{self.name}: "):
                    raise
                raise type(error)(f"{self.name}: {error}") from None

        return run
