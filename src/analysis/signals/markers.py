"""The six markers of a balance's capture, found from its readings."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from ...errors import SignalError
from ..values import Array

LEAST_STEP = 10  # Times the balance's noise, or its last digit if that is more.
FEWEST_QUIET, FEWEST_FITTED = 3, 5
_DECAY = 0.7  # A filter of the first or second order settles by at least this many nepers in its rise from 25 to 75 %.
_FEWEST_RISES = 8
_LONGEST_TRANSIENT = 0.4  # Of the exposure.


class SpoiltError(SignalError):
    """The error raised for a spoilt capture: this one gives no number, but another may."""


@dataclass(frozen=True)
class Capture:
    """A balance's readings before, during and after one exposure, in seconds and kilograms.

    `switched` is when the sound went on and off, where that was recorded.
    """

    times: Array
    masses: Array
    resolution: float
    switched: tuple[float, float] | None = None


@dataclass(frozen=True)
class Markers:
    """The six times that divide a balance's capture.

    The sound is fitted from `settled` to `fitted_to`. The zero is read up to `on`, and from `end`.
    """

    on: float
    peak: float
    settled: float
    fitted_to: float
    off: float
    end: float


@dataclass(frozen=True)
class Edge:
    """An edge of the step in a balance's reading.

    `time` is when the reading passed half of its step, and `doubt` the half-width within which that is known.
    """

    time: float
    doubt: float
    rise: float  # From 25 to 75 %, or 0 if no sample caught it.


def robust_spread(values: Array) -> float:
    """Give a standard deviation that a few wild values do not move."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def exposures(capture: Capture) -> list[Capture]:
    """Cut a log into captures, each with one stretch of sound."""
    times, stretches = capture.times, _loud_stretches(capture)
    ends = [0, *(stop for _, stop in stretches), len(times)]
    starts = [0, *(start for start, _ in stretches), len(times)]
    cuts = [0, *((ends[n] + starts[n + 1]) // 2 for n in range(1, len(stretches))), len(times)]
    parts = map(slice, cuts, cuts[1:])
    return [Capture(times[part], capture.masses[part], capture.resolution) for part in parts]


def find_markers(capture: Capture) -> tuple[Markers, Edge]:
    """Give the markers and the rising edge, or say why the capture has none."""
    times = capture.times
    if capture.switched:
        first, last = (int(index) for index in np.searchsorted(times, capture.switched))
    else:
        first, last = _loud_stretches(capture)[0]
    if min(first, len(times) - last) <= FEWEST_QUIET or last - first < FEWEST_FITTED + 2:
        raise SpoiltError(
            f"It has {first} readings before the sound, {last - first} with it and {len(times) - last} after. "
            f"It needs at least {FEWEST_QUIET + 1}, {FEWEST_FITTED + 2} and {FEWEST_QUIET + 1}."
        )
    before, late = slice(0, first), slice((last + len(times)) // 2, None)
    push = capture.masses - _line(capture, before, late)
    noise = robust_spread(np.concatenate([push[before], push[late]]))
    step = float(np.median(push[(first + last) // 2 : last]))
    _require_a_step(abs(step), noise, capture.resolution)
    level, interval = push / step, float(np.median(np.diff(times)))
    lead = 0 if capture.switched else (last - first) // 3
    rising = _edge(times, level, max(first - 1 - lead, 0))
    falling = _edge(times, 1 - level, last - 1 - lead)
    rise, exposure = (rising.rise + falling.rise) / 2, falling.time - rising.time
    # The balance's transient is seen best after the sound, where the reading should be flat.
    bar = max(5 * noise / abs(step), 1.5 * capture.resolution / abs(step), 1e-3)
    rings = _ringing(times - falling.time, np.abs(level) > bar, max(3 * rise, 1.5 * interval))
    room = min(_LONGEST_TRANSIENT * exposure, 0.6 * (times[-1] - falling.time))
    if max(rings, _FEWEST_RISES / 2 * rise) > room:
        raise SpoiltError(
            f"The balance never settles: it is still moving {room:.1f} s after the sound is switched. "
            "Choose a faster filter in its menu, or a longer exposure."
        )
    # What is left of it must be well below the noise, since the extrapolation magnifies it.
    rises = max(math.log(4 * abs(step) / max(noise, capture.resolution)) / _DECAY, _FEWEST_RISES)
    transient = min(max(rises * rise, 1.3 * rings), room)
    # A reading next to an edge may hold some of the step, too little to be seen.
    early = 2 * rise + interval
    on, off = capture.switched or (rising.time - rising.doubt - early, falling.time - falling.doubt)
    settled = rising.time + max(transient, rising.doubt + interval / 2)
    end = falling.time + max(transient, falling.doubt + interval / 2)
    rise_and_ring = (times > on) & (times <= settled + interval)
    peak = min(float(times[rise_and_ring][np.argmax(level[rise_and_ring])]), settled)
    fitted_to = off - (interval / 2 if capture.switched else early - interval / 2)
    on += 0 if capture.switched else interval / 2
    return Markers(on, peak, settled, fitted_to, off, end), rising


def _line(capture: Capture, early: slice, late: slice) -> Array:
    """Give the straight line through the middles of two quiet stretches."""
    (t0, t1), (m0, m1) = ([np.median(v[part]) for part in (early, late)] for v in (capture.times, capture.masses))
    return np.asarray(m0 + (m1 - m0) * (capture.times - t0) / (t1 - t0))


def _require_a_step(step: float, noise: float, resolution: float) -> None:
    if step < LEAST_STEP * max(noise, resolution):
        raise SignalError(
            f"The power is too small for this balance: its reading moves by {1e6 * step:.2g} mg, less than "
            f"{LEAST_STEP} times its {'noise' if noise > resolution else 'last digit'} of "
            f"{1e6 * max(noise, resolution):.2g} mg. Raise the drive, or check the transducer and the balance's filter."
        )


def _loud_stretches(capture: Capture) -> list[tuple[int, int]]:
    """Give the first sample of each stretch of sound, and the first after it."""
    masses = capture.masses
    if len(masses) < 2 * FEWEST_QUIET + FEWEST_FITTED + 4:
        raise SignalError(f"It has {len(masses)} readings, too few for a quiet stretch, the sound and another.")
    smooth = scipy.ndimage.median_filter(masses, 5, mode="mirror")
    push = smooth - _line(capture, slice(0, FEWEST_QUIET), slice(-FEWEST_QUIET, None))
    step = float(push[np.argmax(np.abs(push))])
    _require_a_step(max(abs(step), float(np.ptp(smooth))), robust_spread(np.diff(masses)), capture.resolution)
    if not abs(smooth[-1] - smooth[0]) < abs(step) / 2:
        raise SignalError(
            "It does not end at the reading that it began with. It needs a quiet stretch before the sound and another "
            "after it, with no taring in between."
        )
    changes = np.flatnonzero(np.diff(push / step > 0.5, prepend=False, append=False)).tolist()
    stretches = list(zip(changes[::2], changes[1::2], strict=True))
    longest = max(stop - start for start, stop in stretches)
    return [(start, stop) for start, stop in stretches if stop - start >= longest / 4]


def _edge(times: Array, level: Array, start: int) -> Edge:
    """Time a level's way from 0 to 1, from sample `start` on."""

    def crossing(height: float) -> tuple[float, int]:
        above = np.flatnonzero((level[start + 1 :] >= height) & (level[start:-1] < height))
        if not len(above):
            raise SpoiltError("The balance never settles: its reading does not follow the sound.")
        n = start + int(above[0])
        return float(np.interp(height, level[n : n + 2], times[n : n + 2])), n

    (low, _), (half, n), (high, _) = map(crossing, (0.25, 0.5, 0.75))
    if level[n] > 0.1 or level[n + 1] < 0.9:
        return Edge(half, 0.0, max(high - low, 0.0))
    return Edge(float(times[n] + times[n + 1]) / 2, float(times[n + 1] - times[n]) / 2, 0.0)


def _ringing(since: Array, away: NDArray[np.bool_], gap: float) -> float:
    """Give how long the reading stays away from rest, passing through it for less than `gap` at a time."""
    times = np.concatenate([[0.0], since[away & (since > 0)]])
    return float(times[np.argmax(np.diff(times, append=np.inf) > gap)])
