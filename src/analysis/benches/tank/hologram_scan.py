"""A hologram's scan in the tank: each point's complex amplitude, with the drift that its reference point shows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy
from numpy.polynomial import Polynomial

from ....errors import SignalError
from ...run import Row, Run, waveform
from ...signals.waveform import Waveform
from ...values import Array, Complexes
from .scan_readings import VISITS, axis_name

REPEATS, DRIVE = "repeats", "drive"  # Streams: the reference point approached afresh, and the transducer's voltage.
_DEGREES = range(2, 6)


def phasor(record: Waveform, frequency: float, start: float, stop: float) -> tuple[complex, float]:
    """Give the complex amplitude between two times, with its phase from the trigger, and the RMS of its error."""
    steady = slice(max(record.index(start), 0), record.index(stop))
    if record.clipped is not None and record.clipped[steady].any():
        raise SignalError("A point of the hologram is clipped. Lower the drive.")
    volts, phases = record.volts[steady], 2 * np.pi * frequency * record.times[steady]
    if len(volts) < 16 or 6 * frequency * record.dt > 1:
        raise SignalError("A point of the hologram has too few samples to fit a sine to.")
    # The second harmonic is fitted too, or it would be taken for noise.
    first, second = np.exp(-1j * phases), np.exp(-2j * phases)
    basis = np.array([first.real, first.imag, second.real, second.imag, np.ones(len(volts))])
    parts = np.linalg.solve(basis @ basis.T, basis @ volts)
    left = volts - parts @ basis
    return complex(parts[0], parts[1]), 2 * math.sqrt(left @ left / (len(volts) - len(parts)) / len(volts))


def reduced(stream: str, row: Row) -> Row:
    """Keep a point's complex amplitude, and let go of its waveform."""
    if stream not in ("primary", VISITS, REPEATS, DRIVE) or "signal" not in row:
        return row
    value, noise = phasor(waveform(row, "signal"), row["frequency"], row["steady_from"], row["steady_to"])
    dropped = ("signal", "steady", "time", "frequency", "amplitude")
    return {key: value for key, value in row.items() if not key.startswith(dropped)} | {"value": value, "noise": noise}


def columns(run: Run, stream: str, *names: str) -> list[Any]:
    rows = [reduced(stream, row) for row in run.rows(stream)]
    return [np.array([row[axis_name(run, name)] for row in rows]) for name in names]


@dataclass(frozen=True)
class PlaneScan:
    """The `points` of a plane in volts, as rows along x, with the `visits` to its reference point between them.

    `paths` are the points' shortest ways from the face, over the reference point's own, which is `reference_path`.
    """

    x: Array
    y: Array
    points: Complexes
    noise: Array
    times: Array
    paths: Array
    visits: Complexes
    visit_noise: float
    visit_times: Array
    reference_path: float

    @classmethod
    def of(cls, run: Run) -> Self:
        names = "x2", "y2", "value", "noise", "bench_time", "path"
        row, column, *read = columns(run, "primary", "row", "column", *names)
        order = np.lexsort((column, row)).reshape(row.max() + 1, -1)
        x, y, points, noise, times, paths = (values[order] for values in read)
        visits, visit_noise, visit_times, path = columns(run, VISITS, *names[2:])
        at_reference = visits, float(np.sqrt(np.mean(visit_noise**2))), visit_times, float(path[0])
        return cls(x.mean(axis=0), y.mean(axis=1), points, noise, times, paths / path[0], *at_reference)

    @property
    def drift(self) -> Complexes:
        """The logarithm of each visit over the first: its real part is the gain's, and its imaginary the phase."""
        return _logarithm(self.visits)

    def relative(self, random: np.random.Generator | None = None, *, by_path: bool = True) -> Complexes:
        """Give the plane over the reference point's amplitude, as it was at the first visit.

        Warmer water shortens every path by one share, so the phase is corrected `by_path`. With `random`, one draw of
        the noise is added to every reading first.
        """
        points, visits = self.points, self.visits
        if random is not None:
            points = points + self.noise * complex_noise(random, points.shape)
            visits = visits + self.visit_noise * complex_noise(random, visits.shape)
        drift = _logarithm(visits)
        gain, phase = (self._followed(part, self._degree) for part in (drift.real, drift.imag))
        turned = (phase(self.times) - phase(self.visit_times[0])) * (self.paths if by_path else 1.0)
        return np.asarray(points / abs(visits[0]) * np.exp(-gain(self.times) - 1j * turned))

    @cached_property
    def _degree(self) -> int | None:
        """A visit's noise would go into a whole row. So the drift is the lowest polynomial that fits, if one does."""
        variance = (self.visit_noise / np.abs(self.visits).mean()) ** 2 / 2
        for degree in (degree for degree in _DEGREES if 2 * degree < len(self.visits)):
            parts = self.drift.real, self.drift.imag
            left = sum(((self._followed(part, degree)(self.visit_times) - part) ** 2).sum() for part in parts)
            if left <= variance * scipy.special.chdtri(2 * (len(self.visits) - degree - 1), 0.001):
                return degree
        return None

    def _followed(self, values: Array, degree: int | None) -> Any:
        if degree is None:
            return lambda times: np.interp(times, self.visit_times, values)
        return Polynomial.fit(self.visit_times, values, degree)


def _logarithm(visits: Complexes) -> Complexes:
    ratios = visits / visits[0]
    return np.asarray(np.log(np.abs(ratios)) + 1j * np.unwrap(np.angle(ratios)))


def complex_noise(random: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Draw complex errors whose RMS is 1."""
    return np.asarray((random.standard_normal(shape) + 1j * random.standard_normal(shape)) / math.sqrt(2), complex)
