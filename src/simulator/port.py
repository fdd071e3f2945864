"""A virtual instrument in this process, as a link opens it."""

from .clock import VirtualClock
from .instruments.virtual import VirtualInstrument
from .wire import Wire


class Port:
    """A port to a virtual instrument, which stands where a PyVISA resource would, with no socket in between."""

    def __init__(self, instrument: VirtualInstrument | Wire, clock: VirtualClock) -> None:
        self.timeout = 0.0
        self.read_termination: str | None = None
        self._instrument = instrument
        self._clock = clock
        self._waiting = b""

    @property
    def bytes_in_buffer(self) -> int:
        return len(self._waiting)

    def write_raw(self, message: bytes) -> None:
        self._waiting += self._instrument.receive(message)

    def read_raw(self) -> bytes:
        end = (self.read_termination or "\n")[-1].encode()
        while end not in self._waiting:
            self._wait()
        return self.read_bytes(self._waiting.index(end) + 1)

    def read_bytes(self, count: int) -> bytes:
        while len(self._waiting) < count:
            self._wait()
        data, self._waiting = self._waiting[:count], self._waiting[count:]
        return data

    def clear(self) -> None:
        self._waiting = b""

    close = clear

    def _wait(self) -> None:
        if not (data := self._instrument.unprompted()):
            self._clock.charge(self.timeout / 1000)
            raise TimeoutError("timed out")
        self._waiting += data
