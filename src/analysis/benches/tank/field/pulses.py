"""A record of the field as a pulse: deconvolved, corrected for the element's size, and with its parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ....run import Row
from ....signals.deconvolution import response
from ....signals.pulse_level import highest_frequency, noise_power, pass_band
from ....signals.pulse_parameters import working_frequency
from ....signals.waveform import Waveform
from ....values import Array
from ..calibration_curve import CalibrationCurve
from .records import Field

_GRID = 2048


@dataclass(frozen=True)
class Parameters:
    """A pulse's greatest and least value, the integral of its square, and its duration. They are in volts."""

    positive: float
    negative: float
    integral: float
    duration: float

    @property
    def values(self) -> Array:
        return np.array([getattr(self, each.name) for each in fields(self)])


@dataclass(frozen=True)
class Pulse:
    """A deconvolved record, in volts at the sensitivity of the drive's frequency.

    `noise` is its noise's mean square, and `white` that before any filter. The whole burst has `more` cycles than the
    `sent` ones, each like the one from `steady_from` for `period`.
    """

    waveform: Waveform
    noise: float
    white: float
    steady_from: float
    period: float
    more: int
    sent: int

    @cached_property
    def parameters(self) -> Parameters:
        volts, dt, times = self.waveform.volts, self.waveform.dt, self.waveform.times
        squares = volts**2 - self.noise
        running = dt * (np.cumsum(squares) - squares / 2)
        if self.more:
            before, after = np.interp([self.steady_from, self.steady_from + self.period], times, running)
            later = times > self.steady_from
            times, running = times + later * self.more * self.period, running + later * self.more * (after - before)
        integral = float(running[-1])
        first, last = np.interp(np.array([0.1, 0.9]) * integral, np.maximum.accumulate(running), times)
        return Parameters(float(volts.max()), float(volts.min()), integral, float(1.25 * (last - first)))

    @property
    def amplitude(self) -> float:
        """The root of its integral, by which a beam's levels are judged."""
        return math.sqrt(max(self.parameters.integral, 0.0))

    @property
    def amplitude_u(self) -> float:
        """What noise does to that. The noise of the one cycle that stands for the rest counts as often as they."""
        return math.sqrt(
            self.white * self.waveform.dt * (self.sent + self.more * (self.more + 2)) / (self.sent + self.more)
        )

    @property
    def frequency(self) -> float:
        return working_frequency(self.waveform.volts, self.waveform.dt)


class Pulses:
    """Turns one run's records into pulses. `shape` is the calibration over its value at the drive's frequency.

    It keeps frequencies as high as the run's anchor has above its noise.
    """

    def __init__(self, field: Field, shape: CalibrationCurve, *, minimum: bool) -> None:
        self._field = field
        self.highest = highest_frequency(field.record(field.anchor[0]), field.frequency)
        self._grid = np.linspace(0, 1.4 * self.highest, _GRID)
        self._inverse = pass_band(self._grid, self.highest) / response(shape, self._grid, minimum=minimum)

    def of(self, *rows: Row, weights: Sequence[float] = (1.0,)) -> Pulse:
        """Give the pulse of one row, or of a weighted sum of rows that were taken in the same window."""
        field, records = self._field, [self._field.record(row) for row in rows]
        first, count = records[0], len(records[0].volts)
        volts = sum(
            weight * np.interp(first.times, each.times, each.volts)
            for weight, each in zip(weights, records, strict=True)
        )
        inverse = np.interp(np.fft.rfftfreq(count, first.dt), self._grid, self._inverse, right=0)
        inverse[0] = 0
        white = noise_power(first, field.frequency) / count * sum(weight**2 for weight in weights)
        noise = white * 2 * float(np.sum(np.abs(inverse) ** 2)) / count
        waveform = replace(first, volts=np.fft.irfft(np.fft.rfft(volts) * inverse, count), clipped=None)
        source = field.source
        return Pulse(
            waveform,
            noise,
            white,
            rows[0]["steady_from"],
            1 / field.frequency,
            source["cycles"] - source["sent"],
            source["sent"],
        )

    def at_a_point(self, rows: Sequence[Row], radius: float) -> Pulse:
        """Give what a point would have heard in place of a disc of that radius, from rings around the first row.

        A disc's mean exceeds its centre's value by b^2/8 times the Laplacian, and a ring's by r^2/4 times. That holds
        for every frequency and any shape of beam. A second ring takes out the next order too.
        """
        centre, rings = self._field.across(rows[0]), sorted({row["ring"] for row in rows[1:]})
        squares = np.array(
            [np.mean([abs(self._field.across(r) - centre) ** 2 for r in rows if r["ring"] == n]) for n in rings]
        )
        powers = np.arange(1, len(rings) + 1)
        wanted = np.array([1 / 2, -2 / 3])[: len(rings)]
        shares = dict(
            zip(rings, np.linalg.solve((squares / radius**2) ** powers[:, None], wanted).tolist(), strict=True)
        )
        weights = [-shares[row["ring"]] / sum(other["ring"] == row["ring"] for other in rows) for row in rows[1:]]
        return self.of(*rows, weights=[1 - sum(weights), *weights])
