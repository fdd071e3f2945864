"""A piezoelectric disc near its resonances, each a series circuit. Its static capacitance is taken as tuned out."""

import math
from dataclasses import dataclass
from typing import Self

from ...schema.benches.balance import Transducer
from ..world import World

_QUALITY = {"ceramic": 7.0, "crystal": 22.0}
_AS_MADE = 0.03  # The spread of a conductance about its nominal value.


@dataclass(frozen=True)
class Disc:
    """A piezoelectric disc or bowl, with its true resonances."""

    radius: float
    half_angle: float  # Of a bowl, as seen from its focus; 0 for a plane disc.
    quality: float
    resonances: tuple[tuple[float, float], ...]  # Each one's frequency and radiation conductance.

    @classmethod
    def of(cls, name: str, described: Transducer, world: World) -> Self:
        resonances = []
        for index, entry in enumerate(described.resonances):
            random = world.random(f"disc {name} {index}")
            shift = world.state["resonance.shift"] + world.noise * described.detuning.width * random.uniform(-0.2, 0.2)
            conductance = entry.conductance * (1 + world.noise * _AS_MADE * random.standard_normal())
            if entry.certified:
                conductance = world.true(f"certificate {name} {index}", entry.certified)
            resonances.append((entry.frequency * (1 + shift), conductance))
        radius, bowl = world.true(f"radius {name}", described.radius), described.radius_of_curvature
        half_angle = math.asin(min(radius / world.true(f"curvature {name}", bowl), 1)) if bowl else 0.0
        return cls(radius, half_angle, _QUALITY[described.material], tuple(resonances))

    def nearest(self, frequency: float) -> tuple[float, float]:
        return min(self.resonances, key=lambda resonance: abs(resonance[0] - frequency))

    def admittance(self, frequency: float) -> complex:
        centre, conductance = self.nearest(frequency)
        return conductance / complex(1, self.quality * (frequency / centre - centre / frequency))
