"""The cable to a virtual instrument, where faults strike."""

from copy import deepcopy

from .benches.twin import Twin
from .instruments.virtual import ScpiInstrument, VirtualInstrument


class Wire:
    """The cable to one virtual instrument, on which faults strike.

    Make it before the instrument's first command, while that is still as it is at power-on.
    """

    def __init__(self, twin: Twin, instrument: VirtualInstrument) -> None:
        self.instrument = instrument
        self._twin, self._faults = twin, twin.world.faults
        self._power_on = deepcopy(instrument.values) if isinstance(instrument, ScpiInstrument) else None

    def unprompted(self) -> bytes:
        return self.instrument.unprompted()

    def receive(self, message: bytes) -> bytes:
        """Give the bytes that come back. A link that drops raises ConnectionError."""
        fault = self._faults.on_the_wire("dropped", *["reset"] * (self._power_on is not None))
        if fault == "reset" and isinstance(self.instrument, ScpiInstrument):
            self.instrument.values |= deepcopy(self._power_on or {})
            self.instrument.errors.clear()
        if fault:
            raise ConnectionError("the connection was lost")
        if self._faults.log:
            self._twin.warm(self._faults.warming())
        reply = self.instrument.receive(message)
        match reply and self._faults.on_the_wire("timeout", "garbled", "short"):
            case "timeout":
                return b""
            case "garbled":
                return self._faults.garble(reply)
            case "short":
                return reply[: len(reply.rstrip(b"\r\n")) // 2]
        return reply
