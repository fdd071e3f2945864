"""What virtual Tektronix oscilloscopes share."""

from ...schema.equipment import Oscilloscope
from ..world import World
from .oscilloscope import Inputs, VirtualOscilloscope, nearest
from .virtual import keyword, on_off

__all__ = ["SOURCES", "Inputs", "VirtualTektronix", "nearest"]

SOURCES = keyword("CH1", "CH2", "CH3", "CH4")


class VirtualTektronix(VirtualOscilloscope):
    """The base of the virtual Tektronix oscilloscopes, with their headers and their event queue."""

    undefined = (113, "Undefined header")
    bad_value = (224, "Illegal parameter value")
    no_waveform = (2244, "Source waveform is not active")

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self.sources = {f"CH{n}": n for n in self.channels}
        self._armed = False
        self._events: list[tuple[int, str]] = []
        self.on("*ESR?", self._event_status)
        self.on("ALLEv?", self._all_events)
        self.on("BUSY?", lambda _: str(int(self._armed)))
        self.on("ACQuire:STATE", self._run)
        self.setting("HEADer", "header", 1, on_off)
        self.setting("VERBose", "verbose", 1, on_off)
        self.choice("DATa:SOUrce", "source", self.sources)
        self.setting("ACQuire:STOPAfter", "stop_after", "RUNST", keyword("RUNSTop", "SEQuence"))
        for n in self.channels:
            self.setting(f"SELect:CH{n}", f"shown{n}", int(n == 1), on_off)
            self.setting(f"CH{n}:INVert", f"inverted{n}", 0, on_off)
            self.setting(f"CH{n}:COUPling", f"coupling{n}", "DC", keyword("AC", "DC"))

    def disturb(self) -> None:
        super().disturb()
        self.values |= {"header": 1, "encoding": "RPB", "first": 100, "last": 200}

    def answer(self, line: str) -> str | bytes | None:
        *earlier, line = line.split(";:")
        for command in earlier:
            super().answer(command)
        reply = super().answer(line)
        if reply is None or not self.values["header"] or line.startswith("*"):
            return reply
        header = f":{line.partition('?')[0].upper().removeprefix(':')} "
        return header + reply if isinstance(reply, str) else header.encode() + reply

    def _event_status(self, _: str) -> str:
        self._events, self.errors = self.errors, []
        return "32" if self._events else "0"

    def _all_events(self, _: str) -> str:
        idle = (1, "No events to report - new events pending *ESR?") if self.errors else (0, "No events to report")
        events, self._events = self._events or [idle], []
        return ",".join(f'{abs(code)},"{text}"' for code, text in events)

    def _run(self, argument: str) -> None:
        running = keyword("RUN", "ON", "1", "STOP", "OFF", "0")(argument) in ("RUN", "ON", "1")
        sweeps = self.values["averages"] if self.values["mode"] == "AVERAGE" else 1
        self._armed = running and not self.acquire(10 * self.values["timebase"], sweeps)
