"""A virtual lab's hidden state: its seed, its errors, and what `--sim` sets."""

import hashlib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..schema.equipment import Equipment
from ..schema.fields import Stated, Tolerance
from ..schema.lab import Timing
from ..units import quantity
from .clock import VirtualClock
from .faults import KINDS, Faults


@dataclass(frozen=True)
class Knob:
    """Something that `--sim` can set: one of `choices`, or a quantity in `unit` within `bounds`.

    With a `form`, it is text that matches the first of those, which the second describes.
    """

    default: Any
    unit: str = ""
    bounds: tuple[float, float] = (0.0, math.inf)
    choices: tuple[str, ...] = ()
    form: tuple[str, str] | None = None

    def read(self, given: object) -> Any:
        if self.form:
            if not re.fullmatch(self.form[0], text := str(given).replace(" ", "")):
                raise InputError(f"It is {self.form[1]}.")
            return text
        if self.choices:
            if given not in self.choices:
                raise InputError(f"It is one of {', '.join(self.choices)}.")
            return given
        value = quantity(given, self.unit)
        if not self.bounds[0] <= value <= self.bounds[1]:
            raise InputError(f"It is from {self.bounds[0]:g} to {self.bounds[1]:g} {self.unit}".rstrip() + ".")
        return value


_CHANNEL = Knob("", form=("[1-9]", "the number of an oscilloscope's channel"))
_AXIS = Knob("", form=(r"[\w.]+", "the name of an axis, such as x2"))
KNOBS = {
    "errors": Knob("on", choices=("on", "off")),
    "operator": Knob("present", choices=("present", "absent")),
    "item.gain": Knob(1.0, bounds=(0.0, 1e6)),
    "faults": Knob(0.0, bounds=(0.0, 60.0)),
    "faults.only": Knob("all", choices=("all", *KINDS)),
    "generator.load": Knob(50.0, "ohm", (1.0, math.inf)),
    "wiring.terminator": Knob("fitted", choices=("fitted", "none", "open")),
    "wiring.sync": Knob("plugged", choices=("plugged", "unplugged")),
    "wiring.probe": _CHANNEL,
    "wiring.inverted": _CHANNEL,
    "wiring.swapped": Knob("", form=(r"([1-9]),(?!\1)[1-9]", "the numbers of two channels, such as 1,2")),
    "axis.reversed": _AXIS,
    "axis.wrong_step": _AXIS,
    "axis.step_factor": Knob(2.0, bounds=(0.0, 1000.0)),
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
    equipment: Mapping[str, Equipment] = field(default_factory=dict)  # The bench's entries, by place.

    @property
    def noise(self) -> float:
        """What to multiply any noise by: 1, or 0 with `errors=off`."""
        return float(self.state.get("errors", "on") == "on")

    def place_of(self, entry: Equipment) -> str | None:
        return next((place for place, each in self.equipment.items() if each is entry), None)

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
