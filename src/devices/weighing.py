"""What every balance does: single readings, taring, and a stream of samples as a bluesky flyer."""

import re
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InstrumentError, SignalError
from .instrument import Instrument
from .link import Framing, Link
from .worker import Status

_KILOGRAMS = {"kg": 1.0, "g": 1e-3, "mg": 1e-6, "ug": 1e-9, "ct": 2e-4}
_MOST_UNASKED = 5000
_WAITED = 0.02  # A line that took this long to read had not arrived yet. Windows' clock ticks every 16 ms.
_SILENCE = 2.0  # The sound may be on, so a stream that stops is not given the link's whole time-out.
_CATCH_UP = 0.5
SETTLING = 30.0  # Seconds that a balance may take to find a stable reading.


@dataclass(frozen=True)
class Sample:
    """One reading of a balance, in kg."""

    time: float  # Bench time.
    mass: float
    stable: bool


def overloaded(how: str = "overloaded") -> SignalError:
    return SignalError(f"The balance is {how}. Check the load against its capacity, and that the target hangs free.")


def unsettled() -> SignalError:
    return SignalError(
        "The balance never settles. Close the draught shield, and check that the target hangs free of the vessel."
    )


def backdated(samples: list[Sample], fresh: list[bool], began: float) -> list[Sample]:
    """Samples that queued while nobody read were all stamped late. Space them evenly between the fresh ones."""
    known = np.flatnonzero(fresh)
    if not len(known):
        return list(samples)
    times = np.interp(range(known[-1]), [-1, *known], [began, *(samples[index].time for index in known)])
    return [replace(s, time=float(t)) for s, t in zip(samples, times, strict=False)] + samples[known[-1] :]


class Balance(Instrument):
    """The base of balances' drivers. A reading is the mass now, in kg, and whether the balance calls it stable.

    As a flyer it records for `duration` seconds, or for as long as a plan keeps it listening. It streams if it can and
    `streams` is true, at the rate set in its own menu. Otherwise it is asked every `interval`.

    A driver fills in `_poll` and `_tare`, and for a balance that streams, `_stream`, `_parse` and `_stop_stream`.
    """

    framing = Framing(send="\r\n", receive="\r\n")

    def __init__(self, link: Link, *, name: str, interval: float = 0.25, streams: bool = True) -> None:
        super().__init__(link, name=name)
        self.duration = 10.0
        self.interval, self.streams = interval, streams
        self._samples: list[Sample] = []
        self._fresh: list[bool] = []
        self._collected = 0
        self._began = self._until = self._next_poll = 0.0
        self._streaming = self._flown = False
        self._halted = threading.Event()

    @property
    def hints(self) -> dict[str, list[str]]:
        # A live plot is drawn again for every event, which a flight's thousands of samples would make too slow.
        return {"fields": [] if self._flown else [f"{self.name}_mass"]}

    @property
    def samples(self) -> list[Sample]:
        """Every sample since the last kickoff."""
        return backdated(self._samples, self._fresh, self._began)

    @property
    def _silence(self) -> float:
        """The longest wait for a line of its stream."""
        return _SILENCE + 2 * self.interval

    def tare(self) -> Status:
        def tare() -> None:
            self._quiet()
            self._tare()

        return self.start(tare)

    def read(self) -> Any:
        def read() -> dict[str, Any]:
            self._flown = False
            self._quiet()
            if (found := self._poll()) is None:
                raise InstrumentError("it is busy, and gives no reading. Leave its menu.")
            values = zip(self.describe(), found, strict=True)
            return {key: {"value": value, "timestamp": time.time()} for key, value in values}

        return self.wait(read)

    def describe(self) -> dict[str, Any]:
        return {
            f"{self.name}_mass": self._key("number", "<f8") | {"units": "kg", "precision": 9},
            f"{self.name}_stable": self._key("boolean", "|b1"),
        }

    def kickoff(self) -> Status:
        self._halted, self._flown = threading.Event(), True

        def begin() -> None:
            self._quiet()
            self._samples, self._fresh, self._collected = [], [], 0
            self._streaming = self.streams and self._stream()
            self._began = self._next_poll = self.link.clock.now()
            self._until = self._began + self.duration

        return self.start(begin)

    def listen(self, until: float) -> Status:
        """Take in samples up to that bench time, which also becomes the end of the flight."""
        halted = self._halted

        def listen() -> None:
            self._until = until
            self._listen(halted)

        return self.start(listen)

    def complete(self) -> Status:
        halted = self._halted

        def finish() -> None:
            self._listen(halted)
            self._quiet()

        return self.start(finish)

    def describe_collect(self) -> dict[str, Any]:
        return {self.name: {f"{self.name}_time": self._key("number", "<f8") | {"units": "s"}, **self.describe()}}

    def collect_pages(self) -> Iterator[dict[str, Any]]:
        samples = self.samples[self._collected :]
        self._collected += len(samples)
        if samples:
            epoch = time.time() - self.link.clock.now()
            data = {f"{self.name}_{key}": [getattr(s, key) for s in samples] for key in ("time", "mass", "stable")}
            yield {"data": data, "timestamps": dict.fromkeys(data, [epoch + s.time for s in samples])}  # noqa: RUF024

    def pause(self) -> None:
        """End the flight. It waits for nothing, so it never delays a source that is to be switched off."""
        self._halted.set()
        self.link.worker.status(self._named(self._quiet))

    def stage(self) -> list[Any]:
        return [self]

    def unstage(self) -> list[Any]:
        """The RunEngine calls this however a plan ends, so no stream is left running."""
        self.pause()
        return [self]

    def _key(self, dtype: str, exact: str) -> dict[str, Any]:
        return {"source": self.name, "dtype": dtype, "dtype_numpy": exact, "shape": []}

    def _listen(self, halted: threading.Event) -> None:
        clock, fresh = self.link.clock, True
        # It ends on a sample that it had to wait for, so that none is left in the port's buffer.
        while not halted.is_set() and clock.now() < self._until + (0 if fresh else _CATCH_UP):
            if self._streaming:
                asked = clock.now()
                line = self.link.read_line("the request to stream", self._silence)
                found, fresh = self._parse(line), clock.now() - asked >= _WAITED
            else:
                clock.sleep(max(self._next_poll - clock.now(), 0))
                self._next_poll = clock.now() + self.interval
                found = self._poll()
            if found is not None:
                self._samples.append(Sample(clock.now(), *found))
                self._fresh.append(fresh)

    def _quiet(self) -> None:
        if self._streaming:
            self._set_up()

    def _set_up(self) -> None:
        self._streaming = False
        self._stop_stream()

    def _answer(self, command: str, pattern: str, timeout: float | None = None) -> re.Match[str]:
        """Read past whatever the balance was still sending, to the line that answers a command."""
        line, deadline = "", self.link.clock.now() + (timeout or self.link.timeout)
        for _ in range(_MOST_UNASKED):
            line = self.link.read_line(command, timeout).strip()
            if found := re.fullmatch(pattern, line):
                return found
            if line in ("ES", "ET", "EL") or self.link.clock.now() > deadline:
                break
        raise self.link.garbled(command, line)

    def _kilograms(self, number: str, unit: str) -> float:
        if unit not in _KILOGRAMS:
            raise InstrumentError(f'it weighs in "{unit}". Set it to g or mg.')
        return float(number) * _KILOGRAMS[unit]

    def _poll(self) -> tuple[float, bool] | None:
        """Ask for the mass now, and whether it is stable. None if the balance is busy."""
        raise NotImplementedError

    def _parse(self, line: str) -> tuple[float, bool] | None:
        raise NotImplementedError

    def _tare(self) -> None:
        raise NotImplementedError

    def _stream(self) -> bool:
        """Start the stream, and tell whether there is one."""
        return False

    def _stop_stream(self) -> None:
        """Stop any stream, and read what is left of it."""
