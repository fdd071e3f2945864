"""How the tank's transducers and hydrophones behave. Each follows from its size and band, so any profile has a twin."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...schema import transducers
from ...schema.fields import Tolerance
from ..world import World
from .face import Face

_RESISTANCE = 30.0
_EFFICIENCY = 0.1
_BOWL_EFFICIENCY = 0.85  # It is air-backed, and matched.
_BOWL_AS_MADE = Tolerance(u=0.01 / math.sqrt(3), relative=True, distribution="rectangular")
_MATCHED = 50.0  # The impedance of a broadband transducer, and of one that is known only by its label.
_INNER_ECHO = 0.8e-6  # The delay of the echo within a needle that `item.ripple` sets.


@dataclass(frozen=True)
class Transducer:
    """The true behaviour of a tank's transducer: its effective area, its impedance and its response."""

    frequencies: list[float]
    areas: list[float]  # A bowl's is that of its aperture.
    centre: float
    matched: bool = False
    curvature: float = math.inf
    gain: float = 1.0
    dead_patch: float = 0.0

    @classmethod
    def of(cls, name: str, described: transducers.Transducer, world: World) -> "Transducer":
        made = cls._flat(name, described, world)
        if described.radius_of_curvature:
            radius, curvature = (
                stated + world.error(f"{name} bowl {what}", _BOWL_AS_MADE, stated)
                for what, stated in (("radius", described.radius), ("curvature", described.radius_of_curvature))
            )
            made = cls([made.centre], [math.pi * radius**2], made.centre, True, max(curvature, radius * (1 + 1e-9)))
        return replace(made, gain=world.state["source.gain"], dead_patch=world.state["source.dead_patch"])

    @classmethod
    def _flat(cls, name: str, described: transducers.Transducer, world: World) -> "Transducer":
        if band := described.broadband:
            # Its response falls above a low centre about as fast as its beam narrows, so its far field is level.
            return cls([band.band[0]], [world.true(f"{name} area", band.area)], 1.5 * band.band[0], matched=True)
        if area := described.assumed_area:
            centre = described.own_frequencies[0]
            return cls([centre], [world.true(f"{name} area", area)], centre, matched=True)
        entries = sorted(described.areas, key=lambda entry: entry.frequency)
        frequencies = [entry.frequency for entry in entries]
        areas = [world.true(f"{name} area {entry.frequency}", entry.area) for entry in entries]
        return cls(frequencies, areas, math.sqrt(frequencies[0] * frequencies[-1]))

    def area(self, frequency: float) -> float:
        return float(np.interp(frequency, self.frequencies, self.areas))

    def face(self, frequency: float) -> Face:
        return Face(math.sqrt(self.area(frequency) / math.pi), self.curvature, self.dead_patch)

    def impedance(self, frequency: float) -> complex:
        """Its capacitance gives shunt factors like the published ones: 18 at 1 MHz, and 2 at 5 MHz."""
        if self.matched:
            return complex(_MATCHED)
        return complex(_RESISTANCE, -900 * (1e6 / self.centre) ** 1.6 * self.centre / frequency)

    def response(self, frequency: float, water_impedance: float) -> complex:
        """Pascals at the face for each ampere: at the band's centre, a flat one radiates a tenth of the power."""
        if math.isinf(self.curvature):
            peak = math.sqrt(_EFFICIENCY * _RESISTANCE * water_impedance / self.area(frequency))
        else:
            cap = Face(self.face(frequency).radius, self.curvature).area
            peak = math.sqrt(_BOWL_EFFICIENCY * _MATCHED * water_impedance / cap)
        return self.gain * peak * complex(self.resonance(frequency))

    def resonance(self, frequency: Any) -> Any:
        return 1 / (1 + 1j * (frequency / self.centre - self.centre / frequency))


@dataclass(frozen=True)
class Hydrophone:
    """The true behaviour of a hydrophone.

    It is a needle or, with `certified` (rows of frequency, magnitude and phase), a reference that follows them.
    """

    radius: float
    level: float
    ripple: float = 0.0
    certified: NDArray[np.float64] | None = None
    loading: float = 1.0  # What the preamplifier's input leaves of its open-circuit voltage.

    @classmethod
    def of(cls, name: str, described: transducers.Hydrophone, world: World, load: float = 0.0) -> "Hydrophone":
        """`load` is the capacitance of the preamplifier's input."""
        radius, loading = world.true(f"{name} radius", described.radius), 1.0
        if described.capacitance:
            loading = 1 / (1 + load / world.true(f"{name} capacitance", described.capacitance))
        if curve := described.curve:
            certified = _drawn(name, curve, world)
            if not curve["open_circuit"] and curve["format"] in ("run", "sonocal DCC"):  # These say if it is loaded.
                certified[:, 1] /= loading
            return cls(radius, 1.0, certified=certified, loading=loading)
        if described.points:
            turn = world.error(f"{name} phase", described.phase_accuracy) if described.phase_accuracy else 0.0
            # One draw serves every point: a certificate's errors are mostly common to its frequencies.
            rows = [
                (point.frequency, world.true(f"{name} calibration", point.sensitivity), (point.phase or 0.0) + turn)
                for point in described.points
            ]
            return cls(radius, 1.0, certified=np.array(rows), loading=loading)
        # Needles of 0.5 mm and 1 mm give about 180 and 650 mV/MPa. One item is the same in every virtual lab.
        level = 650e-9 * (described.radius.value / 0.5e-3) ** 1.85 * world.state["item.gain"]
        return cls(radius, level, world.state["item.ripple"], loading=loading)

    def open_circuit(self, frequency: Any) -> Any:
        """Give its complex sensitivity, at one frequency or at an array of them."""
        if self.certified is not None:
            nodes, magnitude, phase = self.certified.T
            return _through(nodes, magnitude, frequency) * np.exp(1j * _through(nodes, np.unwrap(phase), frequency))
        megahertz = frequency / 1e6
        magnitude = self.level * (0.95 + 0.7 * np.exp(-megahertz / 1.3) + 0.03 * np.cos(0.9 * megahertz))
        phase = -0.25 * megahertz * np.exp(-megahertz / 1.3) - 0.03 * np.sin(0.9 * megahertz) - 1e-3 * megahertz**2
        return magnitude * np.exp(1j * phase) * (1 + self.ripple * np.exp(-2j * np.pi * frequency * _INNER_ECHO))

    def sensitivity(self, frequency: float) -> float:
        """Give the magnitude, into the preamplifier."""
        return float(abs(self.open_circuit(frequency))) * self.loading

    def phase(self, frequency: float, band: list[float], delay: float) -> float:
        """Give its phase, with whatever pure delay makes its mean delay over a band the given one."""
        here, low, high = np.angle(self.open_circuit(np.array([frequency, *band])))
        return float(here - frequency * ((high - low) / (band[1] - band[0]) + 2 * np.pi * delay))


def _drawn(name: str, curve: Mapping[str, Any], world: World) -> NDArray[np.float64]:
    """Give rows of frequency, magnitude and phase that are off a stated curve by one draw of its uncertainty."""
    magnitude, phase, relative_u, phase_u = (
        np.array(curve[key] or np.zeros(len(curve["frequencies"])))
        for key in ("magnitude", "phase", "relative_u", "phase_u")
    )
    level, turn = (world.error(f"{name} {what}", Tolerance(u=1.0)) for what in ("calibration", "phase"))
    return np.column_stack([curve["frequencies"], magnitude * (1 + level * relative_u), phase + turn * phase_u])


def _through(x: NDArray[np.float64], y: NDArray[np.float64], at: Any) -> Any:
    """A smooth curve through points, level beyond their ends: cubic pieces that share their slopes."""
    if len(x) < 3:
        return np.interp(at, x, y)
    at = np.clip(at, x[0], x[-1])
    i = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
    slopes, width, rise = np.gradient(y, x, edge_order=2), x[i + 1] - x[i], y[i + 1] - y[i]
    t = (at - x[i]) / width
    return y[i] + t * rise + t * (1 - t) * ((1 - t) * (slopes[i] * width - rise) - t * (slopes[i + 1] * width - rise))
