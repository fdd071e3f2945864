"""The simulated vibrating column."""

import numpy as np
from numpy.typing import NDArray

from ...schema.benches.column import ColumnDescription
from ...schema.benches.underwater import arrangement
from ..physics.column import column_field
from ..world import World
from .underwater import UnderwaterTwin

_ACCELERATION = 1.0  # Of the floor, in m/s2 for each volt from the generator.
_HARMONICS = {1: 1.0, 2: 0.02, 3: 0.01}  # The exciter's distortion.
_DAMPING = 0.01


class ColumnTwin(UnderwaterTwin):
    """The simulated twin of the vibrating column."""

    noise_floor = 1e-4

    def __init__(self, described: ColumnDescription, world: World) -> None:
        super().__init__(described, world, described.method)
        self.described = described
        self._sensors = {arrangement(*sensor): sensor for sensor in described.sensors()}
        self._tube_speed = world.true("tube sound speed", described.tube.sound_speed)
        self._depths = {
            "reference": world.true("reference depth", described.tube.reference_depth),
            "item": world.true("item depth", described.tube.item_depth),
        }
        self._reference_off = 1 + world.error("reference", described.reference.calibration)
        self._item_off = self.off_by(
            "radial_non_uniformity", "interference", "loading", "directivity", "background_noise"
        )

    def signal(self, wire: str, times: NDArray[np.float64]) -> NDArray[np.float64]:
        drive, volts = self.generator.drive, np.zeros_like(times)
        for order, part in _HARMONICS.items():
            frequency = order * drive.frequency
            floor = part * _ACCELERATION * drive.amplitude / 2 / (2j * np.pi * frequency)
            volts += np.imag(floor * self._heard(wire, frequency) * np.exp(2j * np.pi * frequency * times))
        return volts

    def _heard(self, wire: str, frequency: float) -> complex:
        # Losses keep a harmonic that meets the column's resonance finite. They are too small to show below it.
        speed = self._tube_speed * (1 + 1j * _DAMPING)
        pressure, velocity = column_field(
            frequency, self.density, speed, self.described.tube.filled_to, self._depths[wire]
        )
        if wire == "reference":
            return pressure * self._reference(frequency)
        state, mounted = self.by_hand["arrangement"]
        name, channel = self._sensors[state]
        field = self.density * self.speed * velocity if channel else pressure
        off = self._item_off * self.off_by("repeatability", each=mounted)
        return complex(field * self.item(name, channel, frequency) * self.preamplifier * off)

    def _reference(self, frequency: float) -> float:
        places, levels = np.array([(at.frequency, at.level) for at in self.described.reference.levels]).T
        return float(10 ** (np.interp(np.log2(frequency), np.log2(places), levels) / 20 + 6)) * self._reference_off


TWIN = ColumnTwin
