"""The points of a field's scan, and the few numbers that stand for each one's waveform."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....run import Row, waveform
from ....signals.pulse_level import low_passed, noise_power
from ....values import Array
from .pulses import Pulse
from .records import signal

# Streams: where the grid lies, the pulse that gives the distance, the points that a resumed scan takes again,
# the points with rings around them, and the cuts before and behind a scan at a distance.
FRAME, TIMING, TIES, LINES, NEIGHBOURS = "frame", "timing", "ties", "lines", "neighbours"
Offsets = dict[str, float]  # From a grid's centre, along each of its axes.


@dataclass(frozen=True)
class Grid:
    """So many points, so far apart, along each of its `axes`, which are some of "xyz" in that order.

    Points are numbered as they are taken: the first axis moves fastest, and z runs inward.
    """

    axes: str
    counts: tuple[int, ...]
    steps: tuple[float, ...]

    @classmethod
    def of(cls, facts: Mapping[str, Any]) -> "Grid":
        return cls(facts["axes"], tuple(facts["counts"]), tuple(facts["steps"]))

    def facts(self) -> dict[str, Any]:
        return {"axes": self.axes, "counts": list(self.counts), "steps": list(self.steps)}

    @property
    def size(self) -> int:
        return math.prod(self.counts)

    @property
    def row(self) -> int:
        """The points in a row. In a line, each point is a row."""
        return self.counts[0] if len(self.axes) > 1 else 1

    def step(self, axis: str) -> float:
        return self.steps[self.axes.index(axis)]

    def half(self, axis: str) -> float:
        """Give how far it reaches from its centre."""
        return self.step(axis) * (self.counts[self.axes.index(axis)] - 1) / 2 if axis in self.axes else 0.0

    def places(self, axis: str) -> Array:
        """Give the offsets along an axis, rising."""
        return np.linspace(-self.half(axis), self.half(axis), self.counts[self.axes.index(axis)])

    def cell(self, point: int) -> list[int]:
        """Give a point's index among the `places` of each axis."""
        taken = map(int, np.unravel_index(point, self.counts, order="F"))
        return [n - 1 - i if axis == "z" else i for axis, n, i in zip(self.axes, self.counts, taken, strict=True)]

    def offsets(self, point: int) -> Offsets:
        return {
            axis: i * self.step(axis) - self.half(axis) for axis, i in zip(self.axes, self.cell(point), strict=True)
        }

    def arranged(self, values: Array) -> Array:
        """Give a value for each point as an array with a dimension for each axis."""
        cube = values.reshape(self.counts, order="F")
        return cube[..., ::-1] if "z" in self.axes else cube


def reduced(stream: str, row: Row) -> Row:
    """Keep a point's level and peaks in volts, and let go of its waveform. The row itself holds all that this needs."""
    if stream not in ("primary", TIES) or "signal" not in row:
        return row
    record, pickup, frequency = signal(row), waveform(row, "pickup"), row["frequency"]
    volts = record.volts - np.interp(record.times, pickup.times, pickup.volts, left=0, right=0)
    white = noise_power(record, frequency) / len(volts)
    # The filter fades out over a further third, which passes as much noise as an eighth would.
    noise = white * min(2 * 1.125 * row["highest"] * record.dt, 1.0)
    filtered = low_passed(replace(record, volts=volts), row["highest"])
    pulse = Pulse(filtered, noise, white, row["steady_from"], 1 / frequency, row["more"], row["sent"])
    read = pulse.parameters
    kept = {"part": row["part"], "level": pulse.amplitude, "noise": pulse.amplitude_u}
    kept |= {"positive": read.positive, "negative": read.negative}
    return kept | {"point": row["point"]} if stream == TIES else kept


@dataclass(frozen=True)
class Tie:
    """What takes one part of a resumed scan to the level of those before it, from points that both have read.

    `u` is the gain's relative standard uncertainty, and `misfit` the share of those readings that it does not explain.
    """

    part: int
    gain: float
    u: float
    misfit: float


def tied(levels: Array, parts: Array, ties: Sequence[Row]) -> tuple[Array, list[Tie]]:
    """Give each point's gain, which takes it to the first part's level, and the ties that gave those."""
    gains, found = np.ones(len(levels)), []
    for part in np.unique(parts)[1:].tolist():
        points, again, noise = np.array([(t["point"], t["level"], t["noise"]) for t in ties if t["part"] == part]).T
        before = (levels * gains)[points.astype(int)]
        size = float(np.linalg.norm(again))
        if not size or not before.any():
            found.append(Tie(part, 1.0, 1.0, 1.0))
            continue
        gain = float(np.linalg.norm(before)) / size
        left = float(np.linalg.norm(before / gain - again))
        scatter = max(left / math.sqrt(max(len(again) - 1, 1)), math.sqrt(2) * float(noise.mean()))
        gains[parts == part] = gain
        found.append(Tie(part, gain, scatter / size, left / size))
    return gains, found
