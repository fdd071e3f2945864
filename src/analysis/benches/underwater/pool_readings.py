"""From the records of one pair of transducers in the pool to their distance and their free-field transfer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....errors import SignalError
from ....units import show
from ...figures import Chart, Series
from ...physics import water
from ...physics.echoes import echo_delays, steady_time
from ...run import Row, Run, waveform
from ...signals import moving_average
from ...signals.chirp import USABLE, Response, response
from ...signals.steady_tone import steady_tone
from ...values import Array, Complexes

_ASTRAY = 0.2  # How far an acoustic distance may be from the stated one.
_LEEWAY = 0.9  # The plan checked its frequencies against the stated distance, and this is the measured one.


@dataclass(frozen=True)
class Transfer:
    """Received volts for each volt from the current probe, with the standard deviation of its noise."""

    value: float
    u: float
    dof: float = math.inf
    unprocessed: float | None = None


@dataclass(frozen=True)
class Pair:
    """The records of one pair of transducers in the pool, which give their distance and their transfer.

    `rows` are one mounting of the pair. `vector` says that its receiver senses velocity.
    """

    run: Run
    rows: Sequence[Row]
    vector: bool

    def __str__(self) -> str:
        return f"The signal of pair {self.rows[0]['pair']} {self.rows[0]['channel']}".strip()

    @cached_property
    def sound_speed(self) -> float:
        return float(water.sound_speed(self.rows[0]["water_temperature"]))

    @cached_property
    def delay(self) -> float:
        """The direct wave's time of flight."""
        name = self.rows[0]["pair"]
        expected = self.run.section("basin", "distances").number("PT" if name == "TP" else name)
        frequencies = self._response.frequencies
        upper = frequencies > frequencies[-1] / 4
        plane = self._response.values[upper] / self._near_field(frequencies[upper], expected)
        latest = expected / self.sound_speed + self._echoes(expected)[0] / 2
        delay = moving_average.strongest_delay(frequencies[upper], plane, latest)
        if abs(delay * self.sound_speed - expected) > _ASTRAY * expected:
            raise SignalError(
                f"{self} is strongest {show(delay * self.sound_speed, 'm', 3)} away, where [basin] states "
                f"{show(expected, 'm')}. Check the distance and the cables, and look for electrical pick-up."
            )
        return delay

    @property
    def distance(self) -> float:
        return self.delay * self.sound_speed

    @cached_property
    def echoes(self) -> list[float]:
        return self._echoes(self.distance)

    def transfer(self, frequency: float) -> Transfer:
        return self._by_chirps(frequency) if self._rows("cosine") else self._by_burst(frequency)

    def chart(self, frequency: float) -> Chart:
        title = f"Pair {self.rows[0]['pair']} {self.rows[0]['channel']}".strip()
        if not self._rows("cosine"):
            trace, (start, stop) = waveform(self._burst(frequency), "receiver"), self._gate(self.delay)
            series = [Series("", np.round(trace.times * 1e3, 4).tolist(), np.round(trace.volts * 1e3, 3).tolist())]
            marks = {"steady from": start * 1e3, "to": stop * 1e3}
            return Chart(f"{title} at {show(frequency, 'Hz')}", "Time (ms)", "Signal (mV)", series, marks)
        averaged, f = self._averaged, self._response.frequencies
        valid = np.geomspace(
            moving_average.lowest_frequency(self.echoes), f[-1] - moving_average.reach(self.echoes), 600
        )
        shown = np.unique(np.searchsorted(f, valid))
        free = averaged.free_field * np.abs(self._near_field(f, self.distance))
        series = [
            Series(label, np.round(f[shown], 1).tolist(), np.round(20 * np.log10(level[shown]), 2).tolist())
            for label, level in (("with the echoes", np.abs(self._response.values)), ("averaged", free))
        ]
        return Chart(title, "Frequency (Hz)", "Signal over the current probe's (dB)", series, log_x=True)

    def _by_chirps(self, frequency: float) -> Transfer:
        if frequency < _LEEWAY * moving_average.lowest_frequency(self.echoes):
            raise SignalError(f"{self} has its echoes too early to be averaged at {show(frequency, 'Hz')}.")
        averaged, f = self._averaged, self._response.frequencies
        near = float(np.abs(self._near_field(np.array(frequency), self.distance)))
        noise = averaged.noise(frequency, self._response.scatter / np.abs(self._near_field(f, self.distance)))
        # As many independent values as the weights amount to, each with two parts.
        dof = 2 * np.sum(averaged.weights**2) ** 2 / np.sum(averaged.weights**4)
        return Transfer(averaged.at(frequency) * near, noise * near, float(dof), averaged.unprocessed(frequency) * near)

    def _by_burst(self, frequency: float) -> Transfer:
        start, stop = self._gate(0.0)
        if (stop - start) * frequency < _LEEWAY * self.run.section("bursts").number("least_cycles"):
            raise SignalError(f"{self} has too few steady cycles of {show(frequency, 'Hz')} before its first echo.")
        row = self._burst(frequency)
        try:
            current = steady_tone(waveform(row, "current"), frequency, (start, stop))
            voltage = steady_tone(waveform(row, "receiver"), frequency, self._gate(self.delay))
        except SignalError as error:
            raise SignalError(f"{self} at {show(frequency, 'Hz')} {error}") from None
        if not current.amplitude:
            raise SignalError(f"{self} at {show(frequency, 'Hz')} has no drive current.")
        ratio = voltage.amplitude / current.amplitude
        return Transfer(ratio, math.hypot(voltage.u, ratio * current.u) / current.amplitude, voltage.dof)

    @cached_property
    def _response(self) -> Response:
        rows = self._rows("ranging") or [*self._rows("cosine"), *self._rows("sine")]
        voltages, currents = ([waveform(row, wire) for row in rows] for wire in ("receiver", "current"))
        try:
            return response(voltages, currents, USABLE * self.run.section("chirp").number("stop"))
        except SignalError as error:
            raise SignalError(f"{self} {error} Check the cables and the amplifiers.") from None

    @cached_property
    def _averaged(self) -> moving_average.Averaged:
        # The near field bends the response more sharply than a smooth trend can follow, but it is known.
        frequencies = self._response.frequencies
        plane = self._response.values / self._near_field(frequencies, self.distance)
        return moving_average.average(frequencies, plane, self.delay, self.echoes)

    def _near_field(self, frequencies: Array, distance: float) -> Complexes:
        return np.asarray(1 + self.vector * self.sound_speed / (2j * np.pi * frequencies * distance))

    def _echoes(self, distance: float) -> list[float]:
        basin = self.run.section("basin")
        return echo_delays(basin.numbers("size"), basin.numbers("centre"), distance, self.sound_speed)

    def _gate(self, arrival: float) -> tuple[float, float]:
        ring_up = self.run.section("bursts").number("ring_up")
        return arrival + ring_up, arrival + ring_up + steady_time(self.echoes[0], ring_up)

    def _rows(self, signal: str) -> list[Row]:
        return [row for row in self.rows if row["signal"] == signal]

    def _burst(self, frequency: float) -> Row:
        return next(row for row in self._rows("burst") if row["frequency"] == frequency)
