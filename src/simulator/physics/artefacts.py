"""How the tank's transducers and hydrophones behave. Each follows from its size and band, so any profile has a twin."""

import math
from dataclasses import dataclass

import numpy as np

from ...description import tank
from ..world import World

_RESISTANCE = 30.0
_EFFICIENCY = 0.1


@dataclass(frozen=True)
class Transducer:
    frequencies: list[float]
    areas: list[float]
    centre: float

    @classmethod
    def of(cls, name: str, described: tank.Transducer, world: World) -> "Transducer":
        entries = sorted(described.areas, key=lambda entry: entry.frequency)
        frequencies = [entry.frequency for entry in entries]
        areas = [world.true(f"{name} area {entry.frequency}", entry.area) for entry in entries]
        return cls(frequencies, areas, math.sqrt(frequencies[0] * frequencies[-1]))

    def area(self, frequency: float) -> float:
        return float(np.interp(frequency, self.frequencies, self.areas))

    def impedance(self, frequency: float) -> complex:
        """Its capacitance gives shunt factors like the published ones: 18 at 1 MHz, and 2 at 5 MHz."""
        return complex(_RESISTANCE, -900 * (1e6 / self.centre) ** 1.6 * self.centre / frequency)

    def response(self, frequency: float, water_impedance: float) -> complex:
        """Pascals at the face for each ampere: a tenth of the electrical power is radiated at the band's centre."""
        peak = math.sqrt(_EFFICIENCY * _RESISTANCE * water_impedance / self.area(frequency))
        return peak / complex(1, frequency / self.centre - self.centre / frequency)


@dataclass(frozen=True)
class Hydrophone:
    radius: float
    level: float

    @classmethod
    def of(cls, name: str, described: tank.Hydrophone, world: World) -> "Hydrophone":
        # Needles of 0.5 mm and 1 mm give about 180 and 650 mV/MPa. One item is the same in every virtual lab.
        level = 650e-9 * (described.radius.value / 0.5e-3) ** 1.85 * world.state["item.gain"]
        return cls(world.true(f"{name} radius", described.radius), level)

    def sensitivity(self, frequency: float) -> float:
        megahertz = frequency / 1e6
        return self.level * (0.95 + 0.7 * math.exp(-megahertz / 1.3) + 0.03 * math.cos(0.9 * megahertz))
