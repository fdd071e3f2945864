"""What is sent across each pair in the pool, by either technique, and the frequencies that each can reach."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ....analysis.physics import water
from ....analysis.physics.echoes import echo_delays, steady_time
from ....analysis.signals import moving_average
from ....analysis.signals.chirp import RECORD, USABLE, chirp
from ....devices.roles import Acquisition, Tone, Waveform
from ....schema.benches.pool import PoolDescription
from ....units import show

_CHIRP_RATE = 50e3
_BURST_RATE = 100e3
_BURST_LEAD = 5e-4
_QUIET = 0.2  # Between bursts, on top of the reverberation time.
_FULL_DRIVE_TO = 2e3  # Higher bursts are sent weaker, as the senders' response rises.
_RANGING = 0.6  # The frequency of the one cycle that finds the distance, as a part of the chirp's highest.


@dataclass(frozen=True)
class Signal:
    """One burst or chirp that is sent across a pair of transducers."""

    name: str
    drive: Tone | Waveform
    frequency: float = 0.0


class PoolSignals:
    """The signals that a pool's size and echoes allow, by one technique."""

    def __init__(self, described: PoolDescription, technique: str) -> None:
        self._described, self._by_chirps = described, technique == "chirp"
        basin, distances = described.basin, dict(described.basin.distances).values()
        slowest, fastest = (float(water.sound_speed(t)) for t in described.conditions.water_temperature)
        self._earliest = echo_delays(basin.size, basin.centre, max(distances), fastest)
        # A burst lasts until the first echo at the latest, even if the pair hangs closer than stated.
        self._burst = echo_delays(basin.size, basin.centre, 0.8 * min(distances), slowest)[0]
        if self._by_chirps:
            duration, rate = RECORD * described.chirp.duration, _CHIRP_RATE
            start, quiet = -0.01 * duration, duration
        else:
            duration, rate = _BURST_LEAD + self._burst + 1.2 * max(distances) / slowest, _BURST_RATE
            start, quiet = -_BURST_LEAD, _QUIET
        period = round(quiet + basin.reverberation_time, 2)
        self.window = Acquisition({}, start, duration, described.averages, period, round(duration * rate), True)

    def obstacle(self, frequency: float) -> str:
        """Say why a frequency cannot be measured, if it cannot."""
        if self._by_chirps:
            low = moving_average.lowest_frequency(self._earliest)
            high = USABLE * self._described.chirp.stop - moving_average.reach(self._earliest)
            if low <= frequency <= high:
                return ""
            return (
                f"is outside the {show(low, 'Hz', 3)} to {show(high, 'Hz', 3)} that this pool's echoes leave to chirps."
            )
        bursts = self._described.bursts
        cycles = frequency * steady_time(self._earliest[0], bursts.ring_up)
        if cycles >= bursts.least_cycles:
            return ""
        return (
            f"has only {math.floor(10 * cycles) / 10:g} steady cycles before the first echo, and a burst needs "
            f"{bursts.least_cycles:g}. Use technique=chirp."
        )

    def of(self, pair: str, frequencies: Sequence[float]) -> list[Signal]:
        amplitude, period, swept = self._described.generator_amplitude(pair), self.window.period, self._described.chirp
        if self._by_chirps:
            samples = chirp(swept.duration, swept.stop, swept.corner)
            parts = {"cosine": samples.real, "sine": samples.imag}
            return [Signal(name, Waveform(part, swept.duration, amplitude, period)) for name, part in parts.items()]

        def tone(frequency: float, cycles: int) -> Tone:
            return Tone(frequency, amplitude * min(1, _FULL_DRIVE_TO / frequency), cycles, period)

        bursts = [Signal("burst", tone(f, math.ceil(f * self._burst)), f) for f in frequencies]
        return [Signal("ranging", tone(_RANGING * swept.stop, 1)), *bursts]
