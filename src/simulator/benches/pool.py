"""The simulated pool. The drive repeats, so all that it causes is a sum of the harmonics of its period."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ...schema.benches.pool import ITEM_PAIRS, REFERENCE_PAIRS, PoolDescription
from ...schema.benches.underwater import arrangement
from ..physics import images, periodic
from ..physics.periodic import Complexes
from ..physics.receivers import resonant
from ..world import Knob, World
from .underwater import UnderwaterTwin

_HIGHEST = 30e3
_LONGEST = 8.0  # Periods beyond this are cut short: the pool is long silent by then.
_BANDWIDTH = 15e3  # The power amplifier's, of eighth order.
_CAPACITANCE = 100e-9
_TRANSDUCERS = {"P": (3e-4, 30e3), "T": (2e-4, 34e3)}  # Volts for each pascal, and the resonance.
_MISPLACED = {"PT": 0.7, "TP": 0.7, "PH": -1.0, "TH": -0.4}
_EFFECTS = (
    "uneven_response",
    "spherical_wave",
    "directivity",
    "depth",
    "loading",
    "acoustic_noise",
    "electrical_noise",
)


@lru_cache(maxsize=4)
def _harmonics(period: float) -> tuple[NDArray[np.float64], Complexes]:
    """Give their frequencies, and what the power amplifier passes of each."""
    frequencies = np.arange(1, int(_HIGHEST * period) + 1) / period
    stages = [resonant(frequencies, _BANDWIDTH, 0.5 / math.sin(math.pi * n / 16)) for n in (1, 3, 5, 7)]
    fade = np.sin(np.pi / 2 * np.clip(3 * (1 - frequencies / _HIGHEST), 0, 1)) ** 2
    return frequencies, np.prod(stages, axis=0) * fade


def _receiving(transducer: str, frequencies: NDArray[np.float64]) -> Complexes:
    flat, resonance = _TRANSDUCERS[transducer]
    return np.asarray(flat * resonant(frequencies, resonance, 6))


class PoolTwin(UnderwaterTwin):
    """The simulated twin of the reverberant pool."""

    knobs: ClassVar[Mapping[str, Knob]] = {
        **UnderwaterTwin.knobs,
        "pool.misplacement": Knob(0.03, "m", (0, 0.4)),
        "reversible.gain": Knob(1.0, bounds=(0.1, 10)),
    }
    noise_floor = 1e-5

    def __init__(self, described: PoolDescription, world: World) -> None:
        super().__init__(described, world, described.method)
        self.described = described
        self._pool = images.Pool(described.basin.size, described.basin.reverberation_time, self.speed)
        self._pairs = {pair: (pair, "", "") for pair in REFERENCE_PAIRS} | {
            arrangement(pair, *sensor): (pair, *sensor) for pair in ITEM_PAIRS for sensor in described.sensors()
        }
        self._probe = world.true("current probe", described.current_probe.sensitivity)
        self._played: tuple[object, ...] = ()
        self._current: Complexes = np.zeros(0, complex)
        self._linked: tuple[object, ...] = ()
        self._impedance: Complexes = np.zeros(0, complex)

    def signal(self, wire: str, times: NDArray[np.float64]) -> NDArray[np.float64]:
        drive = self.generator.drive
        period = min(self.generator.period or _LONGEST, _LONGEST)
        played = (drive, period, None if drive.samples is None else drive.samples.tobytes())
        if played != self._played:
            self._played, self._current = played, self._driven(period)
        if wire == "current":
            return periodic.sampled(self._probe * self._current, period, times)
        linked = (self.by_hand["arrangement"], period, drive.samples is None)
        if linked != self._linked:
            self._linked, self._impedance = linked, self._transfer(period, chirps=drive.samples is not None)
        return periodic.sampled(self.preamplifier * self._impedance * self._current, period, times)

    def _driven(self, period: float) -> Complexes:
        drive, (frequencies, passed) = self.generator.drive, _harmonics(period)
        if drive.samples is None:
            shape = periodic.of_burst(drive.frequency, drive.cycles or 1, period, len(frequencies))
        else:
            shape = periodic.of_steps(drive.samples, 1 / drive.frequency, period, len(frequencies))
        voltage = shape * drive.amplitude / 2 * self.described.drive_gain * passed
        return np.asarray(voltage * 2j * np.pi * frequencies * _CAPACITANCE)

    def _transfer(self, period: float, *, chirps: bool) -> Complexes:
        """Open-circuit volts for each ampere, with every echo."""
        (state, mounted), (frequencies, _) = self.by_hand["arrangement"], _harmonics(period)
        pair, item, channel = self._pairs[state]
        # A reciprocal transducer sends rho f / 2 times as well as it receives.
        sent = _receiving(pair[0], frequencies) * 0.5j * self.density * self.off_by("density") * frequencies
        if pair[0] == "T":
            sent *= self.off_by("non_reciprocity") ** 2 * self.world.state["reversible.gain"]
        if item:
            off = self.off_by(*_EFFECTS, *(("residual_echoes", "smoothing") if chirps else ("steady_part",)))
            # Two mountings make a result, and each enters by its square root.
            off *= self.off_by("repeatability", each=mounted) ** math.sqrt(2)
            heard = self.item(item, channel, frequencies) * off
        else:
            heard = _receiving(pair[1], frequencies)
        nominal = self.described.basin.distances.of(pair)
        half = max(nominal + _MISPLACED[pair] * self.world.state["pool.misplacement"], nominal / 4) / 2
        along, across, down = self.described.basin.centre
        source, receiver = (along - half, across, down), (along + half, across, down)
        field = images.field(self._pool, source, receiver, period, len(frequencies), velocity=bool(channel))
        # An acoustic centre lies a little off the place from which the wave spreads.
        longer = self.world.error(f"distance {state if item else 'PT'}", self.described.method.distance, nominal)
        return np.asarray(sent * field * heard * np.exp(-2j * np.pi * frequencies * longer / self.speed))


TWIN = PoolTwin
