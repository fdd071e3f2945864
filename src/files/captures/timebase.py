"""The start and the interval of a record, from a column of times that may be coarsely rounded."""

import math

import numpy as np

from ...analysis.values import Array

_SINGLE_PRECISION = 2.0**-22  # Some oscilloscopes compute their times in it.


class UnevenError(Exception):
    """The times are not evenly spaced. `row` is where that shows most."""

    def __init__(self, row: int) -> None:
        self.row = row


def timebase(times: Array, stated: float | None = None) -> tuple[float, float]:
    """Give t0 and dt. The header's interval is preferred, if the times bear it out."""
    steps = np.diff(times)
    mean = float(times[-1] - times[0]) / len(steps)
    if steps.min() < 0 or not mean > 1e-30:
        raise UnevenError(int(np.argmin(steps)) + 1)
    repeats = steps.min() == 0
    # Rounding lengthens many steps or none. A few long ones are rows that were lost.
    if not repeats and 0 < np.count_nonzero(steps > 1.6 * mean) <= max(1, len(steps) // 20):
        raise UnevenError(int(np.argmax(steps)) + 1)
    del steps  # A long record has room for few arrays of its length.
    allowed = 0.6 * _resolution(times) + (1.05 if repeats else 0.1) * mean
    allowed += _SINGLE_PRECISION * float(max(abs(times[0]), abs(times[-1])))
    for dt in (stated, mean):
        if dt and _furthest(times, dt) < 0.01 * dt:
            return float(times[0]), dt
    rows = np.arange(len(times), dtype=float)
    centred = rows - rows.mean()
    for dt in (stated, float(centred @ (times - times[0]) / (centred @ centred))):
        if dt:
            starts = times - dt * rows
            if np.ptp(starts) <= 2 * allowed:
                return float(starts.mean()), dt
    raise UnevenError(int(np.argmax(np.abs(np.diff(times) - mean))) + 1)


def _furthest(times: Array, dt: float) -> float:
    """Give how far any time is from its place in steps of dt."""
    off = np.arange(len(times), dtype=float)
    off *= dt
    off += times[0]
    off -= times
    return float(np.abs(off, out=off).max())


def _resolution(times: Array) -> float:
    """Give the last decimal place of the largest times, which is the coarsest if a fixed count of digits is kept."""
    sample = np.abs(np.concatenate([times[:500], times[-500:], times[:: max(1, len(times) // 997)]]))
    largest = np.unique(sample)[-max(3, len(np.unique(sample)) // 10) :]
    top = math.floor(math.log10(largest[-1]))
    for place in range(top - 1, top - 12, -1):
        scaled = largest / 10.0**place
        if np.abs(scaled - np.round(scaled)).max() < 1e-3:
            return 10.0**place
    return 0.0
