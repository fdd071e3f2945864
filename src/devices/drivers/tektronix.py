"""What Tektronix's oscilloscopes share."""

import csv
from typing import Any

from ..oscilloscope import OscilloscopeInstrument, numbered_channels

CHANNELS = (1, 2, 3, 4)


class TektronixScope(OscilloscopeInstrument):
    """The base of Tektronix oscilloscopes' drivers. These average by themselves, and their records have fixed lengths.

    A driver has the settings `timebase`, `mode`, `averages` and `scale1` to `scale4`, and fills in `_take`, which
    captures with those settings as they are.
    """

    def inputs(self) -> tuple[int | str, ...]:
        return (*numbered_channels(self.model), "EXT")

    def set_scale(self, channel: int, scale: float) -> None:
        self._scale(channel).ensure(scale)

    def arm(self) -> None:
        self.link.write("ACQ:STATE RUN")

    def has_finished(self) -> bool:
        return not self.query_number("BUSY?")

    def disarm(self) -> None:
        self.link.write("ACQ:STATE STOP")

    def _points(self) -> int:
        return self.record_length

    def _scale(self, channel: int) -> Any:
        return getattr(self, f"scale{channel}")

    def _errors(self) -> list[str]:
        # *ESR? must come first: it is what moves events into the queue.
        if self.query_number("*ESR?") == 0:
            return []
        fields = next(csv.reader([self.link.query("ALLE?")]), [])
        events = zip(fields[::2], fields[1::2], strict=False)
        # 0 and 1 mean an empty queue; 401 to 403 are power on, operation complete and user request.
        return [f"{code} {text}" for code, text in events if code.strip() not in ("0", "1", "401", "402", "403")]

    def _acquire(self) -> None:
        """Take one record, or one average, and wait for it."""
        self.acquire(10 * self.timebase.last, self.averages.last if self.mode.last == "AVE" else 1)
