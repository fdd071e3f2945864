"""A hologram's quantities, and how far they move when its plane is projected again with one thing changed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ....errors import SonocalError
from ...physics.angular_spectrum import Plane, Waves
from ...physics.bowl import Bowl
from ...physics.plane_fading import USUAL, power_at_the_limit, power_at_the_rim
from ...uncertainty.inputs import Influence
from ...values import Array
from .hologram_plane import Hologram

QUANTITIES = ("peak", "beyond", "x", "y", "length", "power")  # `beyond` is from the plane to the focus.
_DRAWS = 20
_NUDGE = 2e-3
_OTHER_FADES = (0.1, 0.25, 0.55, 0.7)
COARSE = 0.005  # A plane is coarse if this share of its power is in the steepest waves that its step can hold.
_RIM, _BAND = 0.25, 0.15
# The wave from a source's edge fades so slowly that up to five times the rim's power passes beside the plane.
_BESIDE = 5.0
_ALIKE = 1.3  # The greatest ratio between the focal distances of a source and of the uniform one that stands for it.


@dataclass(frozen=True)
class Projections:
    """The projections of a hologram. Each array has an item for each of `QUANTITIES`."""

    hologram: Hologram

    @cached_property
    def values(self) -> Array:
        return self._of(self.hologram.plane)

    @property
    def whole(self) -> Array:
        """The values, with the focus counted from the face."""
        return np.asarray(self.values + self.hologram.distance * np.array([each == "beyond" for each in QUANTITIES]))

    @cached_property
    def slopes(self) -> dict[str, Array]:
        """How they move for a change in each condition of its whole value. The element counts by its area."""
        plane, (dx, dy), more = self.hologram.plane, self.hologram.plane.steps, 1 + _NUDGE
        nudged = {
            "wavelength": (replace(plane, wavenumber=plane.wavenumber / more), _NUDGE),
            "x2_scale": (replace(plane, steps=(dx * more, dy)), _NUDGE),
            "y2_scale": (replace(plane, steps=(dx, dy * more)), _NUDGE),
            "attenuation": (replace(plane, attenuation=plane.attenuation * 1.1), 0.1),
            "hydrophone_radius": (replace(plane, element_radius=plane.element_radius * math.sqrt(0.9)), -0.1),
        }
        return {name: (self._of(other) - self.values) / change for name, (other, change) in nudged.items()}

    @cached_property
    def at_the_rim(self) -> float:
        return power_at_the_rim(self.hologram.plane, _RIM)

    @cached_property
    def at_the_limit(self) -> float:
        return power_at_the_limit(Waves.of(self.hologram.plane), _BAND)

    def errors(self) -> dict[str, tuple[Influence, Array]]:
        """Give each error of the plane itself, with the standard uncertainty that it gives each quantity.

        With a whole field, finely sampled, it would not matter where the fades began. So the results' scatter over
        other fades is the limit of what the plane's size and step leave out.
        """
        hologram, plane, power = self.hologram, self.hologram.plane, self.values[-1]
        aperture = self._scatter(self._of(plane, rim=rim) for rim in _OTHER_FADES)
        sampling = self._scatter(self._of(plane, band=band) for band in _OTHER_FADES)
        if self.at_the_limit > COARSE:
            # No fade removes the waves that have been folded in, so the whole effect of the steepest is added.
            sampling = np.hypot(sampling, self._of(plane, band=1.0) - self.values)
        # The power is summed with no fade.
        aperture[-1], sampling[-1] = power * np.array([_BESIDE * self.at_the_rim, self.at_the_limit])
        errors = {"aperture": _limit("aperture", aperture), "sampling": _limit("sampling", sampling)}
        if (bias := self._bias_of_a_uniform_source()) is not None:
            allowed = (aperture**2 + sampling**2) / 3
            errors["plane_bias"] = Influence("plane_bias"), np.sqrt((bias**2 - allowed).clip(0))
        if hologram.noise:
            # The draws are seeded, so a replay gives the same budget. Each holds twice the noise's power.
            random = np.random.default_rng(0)
            planes = (replace(plane, pressures=hologram.noisy(random)) for _ in range(_DRAWS))
            noise = self._scatter(self._of(each, noise=math.sqrt(2)) for each in planes)
            errors["noise"] = Influence("noise", "t", _DRAWS, "A"), noise
        if scan := hologram.scan:
            # The limit is the difference from turning every point by the reference point's own phase.
            turned = np.exp(1j * np.angle(scan.relative(by_path=False) * scan.relative().conj()))
            evenly = self._of(replace(plane, pressures=plane.pressures * turned))
            errors["warming"] = _limit("warming", self._scatter([evenly]))
        return errors

    def _bias_of_a_uniform_source(self) -> Array | None:
        """Give how far this plane's size and step put the results of a uniform source, whose own are known exactly.

        It shows an error that every fade shares. A real face has a softer rim, and so the error is not corrected for.
        """
        hologram, plane, axis = self.hologram, self.hologram.plane, self.hologram.focus.axis
        if not hologram.radius:
            return None
        bowl, (x, y) = Bowl(hologram.radius, hologram.curvature, plane.wavelength), plane.axes
        if not 1 / _ALIKE < bowl.focal_distance / self.whole[1] < _ALIKE:
            return None
        offsets = np.hypot(x - axis.crossing[0], y[:, None] - axis.crossing[1])
        radii = np.arange(0, offsets.max() + plane.wavelength, plane.wavelength / 8)
        pressures = scipy.interpolate.CubicSpline(radii, bowl.pressure(radii, hologram.distance))(offsets)
        uniform = replace(hologram, plane=Plane(pressures, plane.steps, plane.wavenumber), noise=0.0)
        try:
            read = Projections(uniform).whole
        except SonocalError:
            return None
        gain, distance, width, length = bowl.focus
        # The power has limits of its own.
        shares = np.nan_to_num(read / [gain, distance, width, width, length, read[-1]] - 1)
        return np.asarray(shares * self.whole)

    def _scatter(self, others: Iterable[Array]) -> Array:
        return np.asarray(np.sqrt(np.mean((np.array(list(others)) - self.values) ** 2, axis=0)))

    def _of(self, plane: Plane, rim: float = USUAL, band: float = USUAL, noise: float = 1.0) -> Array:
        hologram = self.hologram
        focus = hologram.focus.among(hologram.fading.waves(plane, hologram.focus.padding, rim, band))
        power = Waves.of(plane).power(hologram.known["impedance"], hologram.distance, noise * hologram.noise)
        return np.array([focus.pressure, focus.z * focus.axis.stretch, *focus.widths, focus.length, power])


def _limit(name: str, limits: Array) -> tuple[Influence, Array]:
    return Influence(name, "rectangular"), limits / math.sqrt(3)
