"""A relay on a digital output of a Zaber controller."""

import time
from typing import Any

from ...errors import InstrumentError
from ..axis import whole
from ..instrument import Instrument
from ..link import Link
from ..worker import Status
from . import zaber

_BOUNCE = 0.1


class ZaberOutput(Instrument):
    """A relay on digital output `channel` of the device at address `device`. True is energised."""

    framing = zaber.FRAMING

    def __init__(self, link: Link, *, name: str, device: int = 1, channel: int = 1) -> None:
        super().__init__(link, name=name)
        self._device = whole("device", device, 1, 99)
        self._channel = whole("channel", channel, 1, 32)

    def set(self, value: bool) -> Status:
        return self.start(lambda: self._switch(bool(value)))

    def read(self) -> Any:
        return self.wait(lambda: {self.name: {"value": self._energised(), "timestamp": time.time()}})

    def describe(self) -> dict[str, Any]:
        return {self.name: {"source": self.name, "dtype": "boolean", "shape": []}}

    def _identity(self) -> str:
        return zaber.identity(self.link, self._device)

    def _energised(self) -> bool:
        command = f"io get do {self._channel}"
        return bool(self._parse_number(command, zaber.ask(self.link, self._device, 0, command).data))

    def _switch(self, value: bool) -> None:
        zaber.ask(self.link, self._device, 0, f"io set do {self._channel} {int(value)}")
        self.link.clock.sleep(_BOUNCE)
        if self._energised() != value:
            raise InstrumentError(f"output {self._channel} did not switch {'on' if value else 'off'}.")


DRIVER = ZaberOutput
