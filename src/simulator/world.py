"""A virtual lab's hidden state: its seed, its errors, and what `--sim` sets."""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..schema.fields import Stated, Tolerance
from ..schema.lab import Timing
from ..units import quantity
from .clock import VirtualClock
from .faults import KINDS, Faults


@dataclass(frozen=True)
class Knob:
    """Something that `--sim` can set: one of `choices`, or a quantity in `unit` within `bounds`."""

    default: Any
    unit: str = ""
    bounds: tuple[float, float] = (0.0, math.inf)
    choices: tuple[str, ...] = ()

    def read(self, given: object) -> Any:
        if self.choices:
            if given not in self.choices:
                raise InputError(f"It is one of {', '.join(self.choices)}.")
            return given
        value = quantity(given, self.unit)
        if not self.bounds[0] <= value <= self.bounds[1]:
            raise InputError(f"It is from {self.bounds[0]:g} to {self.bounds[1]:g} {self.unit}".rstrip() + ".")
        return value


KNOBS = {
    "errors": Knob("on", choices=("on", "off")),
    "operator": Knob("present", choices=("present", "absent")),
    "item.gain": Knob(1.0, bounds=(0.0, 1e6)),
    "faults": Knob(0.0, bounds=(0.0, 60.0)),
    "faults.only": Knob("all", choices=("all", *KINDS)),
}


def read_knobs(knobs: Mapping[str, Knob], given: Mapping[str, object]) -> dict[str, Any]:
    """Check what was asked for. Only what was asked for comes back, since benches differ in their defaults."""
    state = {}
    for key, value in given.items():
        if key not in knobs:
            raise InputError(unknown("simulator key", key, knobs))
        try:
            state[key] = knobs[key].read(value)
        except InputError as error:
            raise InputError(f"--sim {key}={value}: {error}") from None
    return state


@dataclass(frozen=True)
class World:
    """One bench's view of the lab. Each name has its own random stream, so adding a draw never changes another."""

    seed: int
    bench: str
    state: Mapping[str, Any]
    timing: Timing = field(default_factory=Timing)
    clock: VirtualClock = field(default_factory=VirtualClock)
    faults: Faults = field(default_factory=lambda: Faults(VirtualClock()))

    @property
    def noise(self) -> float:
        """What to multiply any noise by: 1, or 0 with `errors=off`."""
        return float(self.state.get("errors", "on") == "on")

    def random(self, name: str) -> np.random.Generator:
        """Start the stream of that name from its beginning."""
        digest = hashlib.sha256(f"{self.seed}/{self.bench}/{name}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))

    def error(self, name: str, tolerance: Tolerance, value: float = 1.0) -> float:
        """Give the hidden error of something that is nominally `value`, drawn from its specification."""
        random = self.random(name)
        draws: dict[str, Callable[[], float]] = {
            "normal": random.standard_normal,
            "rectangular": lambda: math.sqrt(3) * random.uniform(-1, 1),
            "triangular": lambda: math.sqrt(6) * random.triangular(-1, 0, 1),
            "arcsine": lambda: math.sqrt(2) * math.cos(random.uniform(0, math.pi)),
        }
        return (
            self.noise * float(draws[tolerance.distribution]()) * tolerance.u * (value if tolerance.relative else 1.0)
        )

    def true(self, name: str, stated: Stated) -> float:
        return stated.value + self.error(name, stated, stated.value)
