"""A setting of an instrument, declared by its command and its range, and read back whenever it is set."""

import math
import time
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

from ophyd import Signal

from ..errors import InstrumentError, LimitError
from ..units import quantity, show
from .subscriptions import Publishing
from .worker import Status, Worker


class Codec(Protocol):
    """How a setting's values are checked, written and read."""

    @property
    def data_key(self) -> dict[str, Any]: ...
    def check(self, value: Any) -> None: ...
    def encode(self, value: Any) -> str: ...
    def decode(self, reply: str) -> Any: ...
    def agrees(self, asked: Any, read: Any) -> bool: ...


@dataclass(frozen=True)
class Number:
    """A number within a range. The instrument may round it by `rounding` (relative) or by `step`."""

    low: float
    high: float
    unit: str = ""
    suffix: str = ""
    rounding: float = 1e-9
    step: float = 0.0
    whole: bool = False
    digits: int = 12  # The most that are sent.

    @property
    def data_key(self) -> dict[str, Any]:
        return {"dtype": "integer" if self.whole else "number", "units": self.unit, "precision": 0 if self.whole else 6}

    def check(self, value: Any) -> None:
        if not isinstance(value, Real) or (self.whole and float(value) % 1):
            raise LimitError(f"{value!r} is not a {'whole ' * self.whole}number.")
        if not self.low <= float(value) <= self.high:
            low, high = show(self.low, self.unit), show(self.high, self.unit)
            raise LimitError(f"{show(float(value), self.unit)} is outside the range {low} to {high}.")

    def encode(self, value: Any) -> str:
        return f"{float(value):.{self.digits}g}{self.suffix}"

    def decode(self, reply: str) -> Any:
        return round(float(reply)) if self.whole else float(reply)

    def agrees(self, asked: Any, read: Any) -> bool:
        return math.isclose(asked, read, rel_tol=self.rounding, abs_tol=self.step)


@dataclass(frozen=True)
class Choice:
    """One of a few keywords, in their short forms. A reply may be the long form."""

    keywords: tuple[str, ...]

    @property
    def data_key(self) -> dict[str, Any]:
        return {"dtype": "string"}

    def check(self, value: Any) -> None:
        if value not in self.keywords:
            raise LimitError(f"{value!r} is not one of {', '.join(self.keywords)}.")

    def encode(self, value: Any) -> str:
        return str(value)

    def decode(self, reply: str) -> Any:
        for keyword in self.keywords:
            if reply.strip().upper().startswith(keyword):
                return keyword
        raise ValueError(reply)

    def agrees(self, asked: Any, read: Any) -> bool:
        return bool(asked == read)


class OnOff:
    """A switch, set with ON or OFF."""

    @property
    def data_key(self) -> dict[str, Any]:
        return {"dtype": "boolean"}

    def check(self, value: Any) -> None:
        if value not in (True, False):
            raise LimitError(f"{value!r} is not True or False.")

    def encode(self, value: Any) -> str:
        return "ON" if value else "OFF"

    def decode(self, reply: str) -> Any:
        return Choice(("1", "ON", "0", "OFF")).decode(reply) in ("1", "ON")

    def agrees(self, asked: Any, read: Any) -> bool:
        return bool(asked) == bool(read)


class Setting(Publishing, Signal):
    """One setting of an Instrument, as its component. `set` is for plans; `put` and `get` wait, and are for the prompt.

    Subscribers are told whenever it is set, and whenever it is found to have changed.
    """

    def __init__(self, *, command: str, codec: Codec, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.command = command
        self.codec = codec
        self.last: Any = None  # As last read back; None when that may be out of date.

    @property
    def read_worker(self) -> Worker:
        return self.parent.read_worker  # type: ignore[no-any-return]

    def _read(self, value: Any) -> Any:
        """Read text such as "2 MHz"."""
        unit = getattr(self.codec, "unit", "")
        return quantity(value, unit) if unit and isinstance(value, str) else value

    def check_value(self, value: Any) -> None:
        try:
            self.codec.check(self._read(value))
        except LimitError as error:
            raise LimitError(f"{self.name}: {error}") from None

    def set(self, value: Any, **kwargs: Any) -> Status:
        self.check_value(value)
        return self.parent.start(lambda: self.apply(value))

    def put(self, value: Any, **kwargs: Any) -> None:
        self.parent.wait(lambda: self.apply(value))

    def get(self, **kwargs: Any) -> Any:
        return self.parent.wait(self.fetch)

    def read(self) -> dict[str, Any]:
        return {self.name: {"value": self.get(), "timestamp": time.time()}}

    def read_configuration(self) -> dict[str, Any]:
        # ophyd's Device asks a component that is of the "config" kind; a plain Signal answers with its reading.
        return self.read()

    def describe(self) -> dict[str, Any]:
        return {self.name: {"source": f"{self.parent.name}:{self.command}", "shape": [], **self.codec.data_key}}

    def apply(self, value: Any) -> None:
        """On the worker: send the value, and fail unless the instrument took it."""
        self.check_value(value := self._read(value))
        self.parent.check_change(self, value)
        self.last = None
        self.parent._write_setting(self, value)
        before = self.published
        if (read := self.fetch()) == before:  # `fetch` tells only of a change.
            self.publish(read)
        if not self.codec.agrees(value, read):
            self.parent.link.require_in_step(self.command)
            raise InstrumentError(f"{self.command} was set to {value}, but reads back as {read}.")

    def ensure(self, value: Any) -> None:
        """On the worker: apply the value, unless it was the last one read back."""
        if self.last is None or self.codec.encode(self.last) != self.codec.encode(value):
            self.apply(value)

    def fetch(self) -> Any:
        """On the worker: read the value from the instrument."""
        self.last = self.parent._read_setting(self)
        if self.last != self.published:
            self.publish(self.last)
        return self.last

    def __repr__(self) -> str:
        return f"<Setting {self.name}>"
