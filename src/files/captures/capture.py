"""What is read from a capture, whatever its format."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ...analysis.signals.waveform import Waveform
from ...analysis.values import Array
from ...errors import InputError, unknown

LARGEST_CAPTURE = 2**30
MOST_POINTS = 25_000_000  # In a channel.
MOST_VALUES = 125_000_000  # In a file, times included.
OVER_RANGE = 1e30  # Keysight writes 9.9E+37.
_QUIET = 0.1


class NotACaptureError(InputError):
    """The file is something else, rather than a damaged capture."""


@dataclass(frozen=True)
class Channel:
    """One channel of a saved capture: its waveform, and what is doubtful about it."""

    name: str
    waveform: Waveform  # In `unit`. Its `clipped` marks the samples that are, or look, out of range.
    unit: str = "V"
    peak_detect: bool = False
    filled: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))  # Samples that were empty.

    @property
    def clipped(self) -> int:
        return 0 if self.waveform.clipped is None else int(self.waveform.clipped.sum())

    @property
    def warnings(self) -> list[str]:
        found = {
            f"looks clipped at {self.clipped} samples": self.clipped,
            "holds peak-detect data: minima and maxima, not samples": self.peak_detect,
            f"has {len(self.filled)} empty cells, filled in from their neighbours": len(self.filled),
        }
        return [f"channel {self.name} {words}." for words, present in found.items() if present]


@dataclass(frozen=True)
class Capture:
    """The channels that an oscilloscope saved in one file."""

    name: str
    format: str
    channels: list[Channel]
    model: str = ""
    notes: list[str] = field(default_factory=list)  # What is doubtful about the file as a whole.

    @property
    def warnings(self) -> list[str]:
        return [f"{self.name}: {words}" for words in (*self.notes, *(w for c in self.channels for w in c.warnings))]

    def warnings_of(self, channel: Channel) -> list[str]:
        """Give what is doubtful about one channel, but for clipping, which matters only where it is measured."""
        unmarked = replace(channel, waveform=replace(channel.waveform, clipped=None))
        return replace(self, channels=[unmarked]).warnings

    def channel(self, name: str | None = None) -> Channel:
        """Give a channel by its name or the name's end, such as "CH2", "2" or "B". A lone one needs no name."""
        names = [channel.name for channel in self.channels]
        if not name:
            if len(names) > 1:
                raise InputError(f"{self.name} has the channels {', '.join(names)}. Name one.")
            return self.channels[0]
        for plain in (str.lower, _short):
            if len(found := [c for c in self.channels if plain(c.name) == plain(name)]) == 1:
                return found[0]
        raise InputError(f"{self.name}: {unknown('channel', name, names)}")

    def measurable(self, name: str | None, units: tuple[str, ...] = ("V",)) -> Channel:
        """Give a channel, unless it is of a kind that would give a wrong number. Clipping is the caller's to judge."""
        channel = self.channel(name)
        place = f"{self.name}, channel {channel.name}"
        if channel.unit not in units:
            raise InputError(f'{place} is in "{channel.unit}", where {" or ".join(units)} is needed.')
        if channel.peak_detect:
            raise InputError(f"{place} holds peak-detect data. Capture it again in sample or average mode.")
        if len(channel.filled):
            swing = np.abs(channel.waveform.volts - np.median(channel.waveform.volts))
            if max(swing[channel.filled + step].max() for step in (-1, 1)) > _QUIET * swing.max():
                raise InputError(f"{place} has empty cells within the signal. Save it again.")
        return channel


def _short(name: str) -> str:
    last = name.lower().split()[-1:] or [""]
    return last[0].removeprefix("ch")


def flat_tops(values: Array) -> NDArray[np.bool_]:
    """Mark the runs at either extreme that are flatter than a smooth peak would be, once quantised.

    A parabola that stays within one step for a run's length is at most 20 steps down, one more length away.
    """
    marked = np.zeros(len(values), bool)
    for extreme in (values.min(), values.max()):
        at = values == extreme
        starts, stops = np.flatnonzero(np.diff(at, prepend=False, append=False)).reshape(-1, 2).T
        length = stops - starts
        inside = (length >= 3) & (starts - length >= 0) & (stops + length <= len(values))
        if not inside.any():
            continue
        starts, stops, length = starts[inside], stops[inside], length[inside]
        drop = np.minimum(abs(values[starts - length] - extreme), abs(values[stops + length - 1] - extreme))
        levels = np.unique(values[max(0, starts[0] - 100_000) : stops[0] + 100_000])
        if len(levels) > 1 and drop.max() > 25 * np.diff(levels).min():
            marked |= at
    return marked
