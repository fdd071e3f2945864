"""The base of drivers for thermometers, and for other instruments with one value that can be read at any time."""

import threading
import time
from collections.abc import Callable
from typing import Any, ClassVar

from ..errors import SonocalError
from .instrument import Instrument
from .link import Link
from .subscriptions import Publishing


class Sensor(Publishing, Instrument):
    """An instrument with one value, in `unit`. A driver fills in `measure`.

    Subscribers, such as a bluesky monitor, are told of every reading. While there are any, it also reads itself every
    `poll_period` seconds of real time.
    """

    SUB_VALUE = _default_sub = "value"
    unit: ClassVar[str] = ""
    precision: ClassVar[int] = 3
    poll_period = 1.0

    def __init__(self, link: Link, *, name: str, **kwargs: Any) -> None:
        super().__init__(link, name=name, **kwargs)
        self._poller: threading.Thread | None = None
        self._polling = threading.Lock()

    @property
    def hints(self) -> dict[str, list[str]]:
        return {"fields": [self.name]}

    def measure(self) -> float:
        """Ask the instrument for its value. This runs on the link's worker."""
        raise NotImplementedError

    def get(self, **kwargs: Any) -> float:
        return self.wait(self._value)

    def read(self) -> dict[str, Any]:
        return {self.name: {"value": self.get(), "timestamp": time.time()}}

    def describe(self) -> dict[str, Any]:
        key = {"source": self.name, "dtype": "number", "shape": [], "units": self.unit, "precision": self.precision}
        return {self.name: key}

    def subscribe(self, callback: Callable[..., object], event_type: str | None = None, run: bool = True) -> int:
        """Call back with each new reading. With `run`, one is taken at once."""
        token: int = super().subscribe(callback, event_type, run=False)
        if run:
            self.link.worker.status(self._poll)
        with self._polling:
            if self._poller is None:
                self._poller = threading.Thread(target=self._keep_polling, name=f"sonocal {self.name}", daemon=True)
                self._poller.start()
        return token

    def _value(self) -> float:
        if not self.publishing:
            self.publish(float(self.measure()))
        return float(self.published)

    def _keep_polling(self) -> None:
        while True:
            time.sleep(self.poll_period)
            with self._polling:
                if not self._callbacks[self.SUB_VALUE]:
                    self._poller = None
                    return
            self.link.worker.wait(self._poll)

    def _poll(self) -> None:
        try:
            if self._callbacks[self.SUB_VALUE]:
                self.get()
        except SonocalError as error:
            self.log.warning("%s", error)
