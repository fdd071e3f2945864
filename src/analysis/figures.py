"""What a method wants shown, as plain data: reports draw any of it with no knowledge of the method."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Display:
    """The unit that people read a quantity in, and its size in SI. With `decibels`, that size is the reference."""

    unit: str
    size: float = 1.0
    decibels: bool = False

    def value(self, value: float) -> float:
        return 20 * math.log10(abs(value) / self.size) if self.decibels else value / self.size

    def spread(self, value: float, uncertainty: float) -> float:
        return 20 * math.log10(1 + uncertainty / abs(value)) if self.decibels else uncertainty / self.size


@dataclass(frozen=True)
class Series:
    """One line or set of points in a chart, with error bars if it has an `error`."""

    label: str
    x: list[float]
    y: list[float]
    style: str = "line"  # Or "points".
    error: list[float] | None = None


@dataclass(frozen=True)
class Image:
    """A grid of values that a chart shows as colours."""

    label: str
    rows: list[list[float]]  # From the lowest y upward.
    extent: list[float]  # Left, right, bottom, top.
    contours: dict[str, float] = field(default_factory=dict)  # Levels to outline, by name.


def contours(peak: float) -> dict[str, float]:
    """Give the usual contours of a map of amplitudes."""
    return {f"-{decibels} dB": peak * share for decibels, share in ((3, math.sqrt(0.5)), (6, 0.5), (12, 0.25))}


@dataclass(frozen=True)
class Chart:
    """A plot as plain data: its labels, its series and marks, and perhaps an image."""

    title: str
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    marks: dict[str, float] = field(default_factory=dict)  # Named places along x.
    image: Image | None = None
    log_x: bool = False
    leads: bool = False  # Whether it stands ahead of the values and the budget, and large.


@dataclass(frozen=True)
class Listing:
    """A table beside the points: verdicts, checks and the like."""

    title: str
    columns: list[str]
    rows: list[list[str | float]]
