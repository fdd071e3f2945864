"""The tank's transducers as sources of bursts: what drives each, and which model gives its waveform."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schema import transducers
from .physics.artefacts import Transducer
from .physics.transient import Emission
from .world import World

SOURCE_OHMS = 50.0  # The amplifier's output.
ENDLESS = 10**9  # The cycles of a continuous tone.
_LONG_BURST = 16
_OWN_VOLTS = 10.0  # A self-driven source is as loud as this drive would make it.
_OWN_CYCLES = 0.2  # How far its pulse may be from the stated length.


@dataclass(frozen=True)
class OwnDrive:
    """What a self-driven source truly does."""

    frequency: float
    volts: float
    cycles: float
    repetition: float


@dataclass(frozen=True, eq=False)
class Source:
    """A transducer behind its amplifier, in water of that `impedance`. `level` multiplies its sound."""

    transducer: Transducer
    impedance: float
    level: float = 1.0
    own: OwnDrive | None = None

    @classmethod
    def of(
        cls,
        name: str,
        described: transducers.Transducer,
        true: Transducer,
        world: World,
        impedance: float,
        level: float,
    ) -> "Source":
        if not (timing := described.self_driven):
            return cls(true, impedance, level)
        cycles = timing.cycles * (1 + _OWN_CYCLES * world.random(f"{name} cycles").uniform(-1, 1))
        repetition = world.true(f"{name} repetition", timing.repetition)
        return cls(true, impedance, level, OwnDrive(described.frequency or true.centre, _OWN_VOLTS, cycles, repetition))

    def follows_envelope(self, cycles: float | None) -> bool:
        """Tell whether a burst is modelled as the steady field under an envelope, as a plain piston's long one is."""
        plain = math.isinf(self.transducer.curvature) and not self.transducer.dead_patch and not self.own
        return plain and (cycles or ENDLESS) >= _LONG_BURST

    def emission(self, frequency: float, volts: float, cycles: float | None) -> Emission:
        """With no count of cycles the tone is continuous."""
        face, centre = self.transducer.face(frequency), self.transducer.centre
        return Emission(face, self.response, centre, frequency, volts, cycles or ENDLESS)

    def response(self, frequencies: NDArray[np.float64]) -> NDArray[Any]:
        """Give the pascals at the face for each volt of the amplifier's EMF."""
        transducer = self.transducer
        each = [transducer.response(f, self.impedance) / (SOURCE_OHMS + transducer.impedance(f)) for f in frequencies]
        return np.asarray(self.level * np.array(each))
