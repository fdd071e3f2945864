"""The field that a hologram gives, anywhere, and the velocity on its source's face."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....errors import InputError
from ....units import quantity
from ...physics.angular_spectrum import Waves, face_velocity, project
from ...values import Array, Complexes
from .hologram_plane import Hologram

MOST_POINTS = 200_000_000


@dataclass(frozen=True)
class Face:
    """The complex normal `velocity` on a source's face, in m/s, as rows along x.

    `offsets` are its x and its y, from the face's centre. A point that a curved face does not reach is NaN.
    """

    offsets: Array
    velocity: Complexes


@dataclass(frozen=True)
class HologramField:
    """The steady field of a hologram, as complex amplitudes in pascals, in which a delay is a negative phase.

    `x` and `y` are the scan's own positions, and z is the distance from the centre of the source's face, along the
    plane's normal. Lengths are in metres, or text with a unit.
    """

    hologram: Hologram

    @property
    def x(self) -> Array:
        return self.hologram.plane.axes[0] + self.hologram.centre[0]

    @property
    def y(self) -> Array:
        return self.hologram.plane.axes[1] + self.hologram.centre[1]

    @property
    def distance(self) -> float:
        """The z of the plane that was measured."""
        return self.hologram.distance / self.hologram.focus.axis.stretch

    @property
    def focus(self) -> tuple[float, float, float]:
        """The x, y and z of the peak."""
        (x, y, z), centre = self.hologram.focus.axis.at(self.hologram.focus.z), self.hologram.centre
        return x + centre[0], y + centre[1], z + self.distance

    def pressure(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Complexes:
        """Give the pressure at any points. The three broadcast together, and each distinct z costs one projection."""
        given = np.broadcast_arrays(*(_lengths(name, each) for name, each in zip("xyz", (x, y, z), strict=True)))
        origin = (*self.hologram.centre, self.distance)
        across, up, away = (each.ravel() - at for each, at in zip(given, origin, strict=True))
        aside = max(np.abs(across).max(initial=0), np.abs(up).max(initial=0))
        waves = Waves.of(self.hologram.plane, float(aside), float(np.abs(away).max(initial=0)))
        pressures, order = np.empty(len(away), complex), np.argsort(away)
        for same in np.split(order, np.flatnonzero(np.diff(away[order])) + 1) if len(order) else []:
            (xs, columns), (ys, rows) = (np.unique(each[same], return_inverse=True) for each in (across, up))
            if len(xs) * len(ys) <= 4 * len(same):
                pressures[same] = waves.on_grid(xs, ys, away[same[0]])[rows, columns]
                continue
            for some in np.array_split(same, math.ceil(len(same) / 5000)):
                pressures[some] = waves.at(across[some], up[some], away[some[0]])
        return pressures.reshape(given[0].shape)

    def planes(self, z: ArrayLike) -> Any:
        """Give whole planes on the grid of `x` and `y`, indexed by z, y and x. This is the quick way to a volume."""
        distances = _lengths("z", z).ravel()
        if distances.size * self.hologram.plane.pressures.size > MOST_POINTS:
            raise InputError(f"That is more than the limit of {MOST_POINTS:,} points. Ask for fewer planes at a time.")
        return project(self.hologram.plane, distances - self.distance)

    def face(self, points: int = 101) -> Face:
        """Give the velocity on the face, at `points` a side. With no curvature known, it is that on a flat one."""
        if not 2 <= points <= 1001:
            raise InputError(f"points is from 2 to 1001, not {points}.")
        hologram, axis = self.hologram, self.hologram.focus.axis
        reach = 1.2 * hologram.radius if hologram.radius else max(hologram.plane.widths) / 2
        offsets, apex = np.linspace(-reach, reach, points), axis.at(-self.distance)
        impedance = hologram.known["impedance"]
        return Face(offsets, face_velocity(hologram.plane, apex, axis.tilt, offsets, hologram.curvature, impedance))


def _lengths(name: str, given: Any) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "iuf":
        values = np.reshape([quantity(each, "m") for each in np.asarray(given, object).flat], values.shape)
    if not np.isfinite(values).all() or (name == "z" and (values < 0).any()):
        raise InputError(f"{name} must be finite{', and no less than 0, which is at the face' * (name == 'z')}.")
    return np.asarray(values, float)
