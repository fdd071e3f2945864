"""A steady field as a sum of plane waves, from one plane of its complex pressures.

The time factor is exp(+j w t), so a delay is a negative phase. x and y count from the plane's centre, and z from the
plane, away from the source. Evanescent waves are dropped everywhere.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ..values import Array, Complexes

Pair = tuple[float, float]

LEAST_DIRECTIVITY = 0.25  # No wave is raised by more than its inverse.
_FIRST_NULL = 3.8317  # Of J1.
_FRESNEL_ZONES = 6
_LARGEST_PADDED = 4096


@dataclass(frozen=True)
class Plane:
    """Complex pressure amplitudes on an even grid, as rows along x, from the lowest y.

    They were read by a disc of `element_radius`, which lay in the plane.
    """

    pressures: Complexes
    steps: Pair
    wavenumber: float
    attenuation: float = 0.0
    element_radius: float = 0.0

    @property
    def axes(self) -> tuple[Array, Array]:
        (rows, columns), (dx, dy) = self.pressures.shape, self.steps
        return dx * (np.arange(columns) - (columns - 1) / 2), dy * (np.arange(rows) - (rows - 1) / 2)

    @property
    def widths(self) -> Pair:
        return self.pressures.shape[1] * self.steps[0], self.pressures.shape[0] * self.steps[1]

    @property
    def wavelength(self) -> float:
        return 2 * math.pi / self.wavenumber

    def directivity(self, kx: Array, ky: Array) -> Array:
        """Give the share of each wave that the element reads, 2 J1(x)/x, or 0 beyond its main lobe."""
        x = np.maximum(self.element_radius * np.hypot(kx, ky), 1e-9)
        return np.where(x < _FIRST_NULL, 2 * scipy.special.j1(x) / x, 0.0)

    def correction(self, kx: Array, ky: Array) -> Array | float:
        """Give the factor that undoes the element's directivity, as far as that can be undone."""
        if not self.element_radius:
            return 1.0
        read = self.directivity(kx, ky)
        return np.asarray(read / np.maximum(read, LEAST_DIRECTIVITY) ** 2)


def project(plane: Plane, distances: ArrayLike) -> NDArray[np.complex64]:
    """Give the pressures on parallel planes, on the plane's own grid, indexed by distance, y and x.

    The plane is padded to twice its size, and waves that would wrap round are cut off (Zeng and McGough, 2008).
    """
    (rows, columns), k, away = plane.pressures.shape, plane.wavenumber, np.asarray(distances, float).ravel()
    tall, wide = (2 * scipy.fft.next_fast_len(count) for count in (rows, columns))
    kx, ky = _wavenumbers(wide, plane.steps[0]), _wavenumbers(tall, plane.steps[1])[:, None]
    spectrum = (scipy.fft.fft2(plane.pressures, (tall, wide)) * plane.correction(kx, ky)).astype(np.complex64)
    # The propagator is even in kx and ky, so one quadrant of it serves all four.
    across = kx[: wide // 2 + 1] ** 2 + ky[: tall // 2 + 1] ** 2
    kz = np.sqrt(np.maximum(k**2 - across, (1e-6 * k) ** 2))
    lag, loss = (k - kz).astype(np.float32), (-plane.attenuation * k / kz).astype(np.float32)
    padded = min(wide * plane.steps[0], tall * plane.steps[1])
    planes, work = np.empty((len(away), rows, columns), np.complex64), np.empty_like(spectrum)
    quadrant = np.empty(across.shape, np.complex64)
    for index, dz in enumerate(away.tolist()):
        kept = across <= k**2 * padded**2 / (padded**2 + 2 * dz**2)
        size, phase = np.exp(loss * kept * dz) * kept, lag * dz
        quadrant.real, quadrant.imag = size * np.cos(phase), size * np.sin(phase)
        for ys, from_ys in _halves(tall):
            for xs, from_xs in _halves(wide):
                np.multiply(spectrum[ys, xs], quadrant[from_ys, from_xs], out=work[ys, xs])
        # Only the columns that are wanted take the second transform.
        wanted = scipy.fft.ifft(work, axis=1, overwrite_x=True)[:, :columns]
        wanted = scipy.fft.ifft(wanted, axis=0, overwrite_x=True)[:rows]
        np.multiply(wanted, np.complex64(np.exp(-1j * k * dz)), out=planes[index])
    return planes


def _wavenumbers(count: int, step: float) -> Array:
    """A wave that travels toward +x is exp(-j kx x), and so is the transform's term at -kx."""
    return np.asarray(-2 * np.pi * scipy.fft.fftfreq(count, step))


def _halves(count: int) -> tuple[tuple[slice, slice], ...]:
    middle = count // 2
    return (slice(middle + 1), slice(None)), (slice(middle + 1, None), slice(middle - 1, 0, -1))


@dataclass(frozen=True)
class Waves:
    """A plane's waves: the `amplitudes` of exp(-j (kx x + ky y + kz z)), as rows along kx.

    Their sum repeats with the `periods` along x and y. It gives the field up to `passed` from any point of the plane.
    """

    plane: Plane
    kx: Array
    ky: Array  # A column.
    amplitudes: Complexes
    periods: Pair
    passed: Pair

    @classmethod
    def of(cls, plane: Plane, aside: float = 0.0, away: float = 0.0) -> "Waves":
        """Pad the plane for points up to `aside` from its centre along x and y, and up to `away` from it along z."""
        spare = _FRESNEL_ZONES * math.sqrt(plane.wavelength * abs(away))
        passed = [width / 2 + aside + spare / 4 for width in plane.widths]
        wide, tall = (
            math.ceil((2 * reach + max(width, spare)) / step)
            for reach, width, step in zip(passed, plane.widths, plane.steps, strict=True)
        )
        if max(wide, tall) > _LARGEST_PADDED:
            raise InputError(
                f"So far from the plane, it would have to be padded to over {_LARGEST_PADDED} points a side. "
                "Ask for nearer points, or use a coarser step."
            )
        wide, tall = scipy.fft.next_fast_len(wide), scipy.fft.next_fast_len(tall)
        kx, ky = _wavenumbers(wide, plane.steps[0]), _wavenumbers(tall, plane.steps[1])
        columns, rows = np.abs(kx) < plane.wavenumber, np.abs(ky) < plane.wavenumber
        spectrum = scipy.fft.fft(scipy.fft.fft(plane.pressures, wide)[:, columns], tall, axis=0)[rows]
        kx, ky, (x, y) = kx[columns], ky[rows, None], plane.axes
        spectrum *= np.exp(1j * kx * x[0]) * np.exp(1j * ky * y[0]) * plane.correction(kx, ky) / (wide * tall)
        spectrum[kx**2 + ky**2 >= plane.wavenumber**2] = 0
        return cls(plane, kx, ky, spectrum, (wide * plane.steps[0], tall * plane.steps[1]), (passed[0], passed[1]))

    @cached_property
    def kz(self) -> Array:
        k = self.plane.wavenumber
        return np.asarray(np.sqrt(np.maximum(k**2 - self.kx**2 - self.ky**2, (1e-6 * k) ** 2)))

    @cached_property
    def flux(self) -> Array:
        """Each wave's power through the plane, times the water's impedance."""
        return np.asarray(math.prod(self.periods) / 2 * np.abs(self.amplitudes) ** 2 * self.kz / self.plane.wavenumber)

    def power(self, impedance: float, back: float = 0.0, noise: float = 0.0) -> float:
        """Give the power through the plane, or what it was before it had come the distance `back`.

        The power of white `noise`, the RMS of each pressure's complex error, is taken off.
        """
        plane, k = self.plane, self.plane.wavenumber
        gain = plane.correction(self.kx, self.ky) ** 2 * (self.amplitudes != 0)
        of_noise = noise**2 * plane.pressures.size * math.prod(plane.steps) ** 2 / math.prod(self.periods) / 2
        # No wave has come further than from the source to the plane's corner.
        paths = np.minimum(back * k / self.kz, math.hypot(back, *plane.widths))
        lost = np.exp(2 * plane.attenuation * paths)
        return float(((self.flux - of_noise * gain * self.kz / k) * lost).sum() / impedance)

    def tilt(self) -> Pair:
        """Give the slopes dx/dz and dy/dz of the beam's axis, as the direction of the momentum that it carries."""
        along = (self.flux * self.kz).sum()
        return float((self.flux * self.kx).sum() / along), float((self.flux * self.ky).sum() / along)

    def carried(self, z: float) -> Complexes:
        """Give the amplitudes at z. Waves that would come from the next period fade out, as a cut-off would ring."""
        beyond = np.maximum(self._slopes[0] * abs(z) - self._fades[0], self._slopes[1] * abs(z) - self._fades[1])
        kept = beyond < 1
        fading, kz, plane = beyond[kept].clip(0), self.kz[kept], self.plane
        size = (1 - fading**2 * (3 - 2 * fading)) * np.exp(-plane.attenuation * plane.wavenumber * z / kz)
        carried = np.zeros_like(self.amplitudes)
        carried[kept] = self.amplitudes[kept] * size * np.exp(-1j * z * kz)
        return carried

    @cached_property
    def _gaps(self) -> list[float]:
        return [period - 2 * passed for period, passed in zip(self.periods, self.passed, strict=True)]

    @cached_property
    def _slopes(self) -> list[Array]:
        return [np.abs(k) / self.kz / gap for k, gap in zip((self.kx, self.ky), self._gaps, strict=True)]

    @cached_property
    def _fades(self) -> list[float]:
        return [passed / gap for passed, gap in zip(self.passed, self._gaps, strict=True)]

    def on_grid(self, x: ArrayLike, y: ArrayLike, z: float) -> Complexes:
        """Give the pressures at one z, as rows along x."""
        return self._summed(self.carried(z), x, y)

    def at(self, x: Array, y: Array, z: float) -> Complexes:
        """Give the pressures at the points (x[i], y[i], z)."""
        along_x = np.exp(-1j * np.outer(y, self.ky)) @ self.carried(z)
        return np.asarray((along_x * np.exp(-1j * np.outer(x, self.kx))).sum(axis=1))

    def normal_velocity(self, x: Array, y: Array, z: Array, normal: Array, impedance: float) -> Complexes:
        """Give the velocity on a surface over a grid, along its unit normal. `z` and `normal[i]` are rows along x."""
        velocity = np.zeros(z.shape, complex)
        for depth, weight in self._layers(z):
            carried = self.carried(depth)
            parts = (self._summed(carried * k, x, y) for k in (self.kx, self.ky, self.kz))
            velocity += weight * sum(share * part for share, part in zip(normal, parts, strict=True))
        return np.asarray(velocity / (self.plane.wavenumber * impedance), complex)

    def _layers(self, z: Array) -> Iterator[tuple[float, Any]]:
        """Give the planes, and their weights, that interpolate to a surface. Less its carrier, the field is smooth."""
        middle, half = (z.max() + z.min()) / 2, np.ptp(z) / 2
        slowest = self.kz[self.carried(float(z.flat[np.abs(z).argmin()])) != 0].min(initial=self.plane.wavenumber)
        carrier, spread = (self.plane.wavenumber + slowest) / 2, (self.plane.wavenumber - slowest) / 2
        nodes = chebpts1(math.ceil(1.2 * spread * half) + 6 if half else 1)
        degree = len(nodes) - 1
        weights = chebvander((z - middle) / (half or 1.0), degree) @ np.linalg.inv(chebvander(nodes, degree))
        for index, depth in enumerate(middle + half * nodes):
            yield depth, weights[..., index] * np.exp(-1j * carrier * (z - depth))

    def _summed(self, amplitudes: Complexes, x: Any, y: Any) -> Complexes:
        factors = np.exp(-1j * np.outer(y, self.ky)), amplitudes, np.exp(-1j * np.outer(self.kx, x))
        return np.asarray(np.linalg.multi_dot(factors))


def face_velocity(
    plane: Plane, centre: ArrayLike, tilt: Pair, offsets: Array, curvature: float | None, impedance: float
) -> Complexes:
    """Give the normal velocity on a source's face, over a square grid of `offsets` from its `centre`.

    The face is flat, or a sphere of the radius `curvature`, and looks along the slopes in `tilt`. A point of the grid
    that the sphere does not reach is NaN. The sum of waves is what Rayleigh's integral from the plane would give.
    """
    apex, axis = np.asarray(centre, float), np.array([*tilt, 1.0]) / math.hypot(*tilt, 1.0)
    x, y = np.meshgrid(offsets, offsets)
    if curvature is None:
        depth, normal = -x * tilt[0] - y * tilt[1], axis[:, None, None] * np.ones_like(x)
        reached = np.ones(x.shape, bool)
    else:
        toward = curvature * axis[0] - x, curvature * axis[1] - y
        left = curvature**2 - toward[0] ** 2 - toward[1] ** 2
        below, reached = np.sqrt(left.clip(0)), left > 0
        depth, normal = np.where(reached, curvature * axis[2] - below, 0.0), np.array([*toward, below]) / curvature
    waves = Waves.of(plane, float(np.abs(offsets).max() + np.abs(apex[:2]).max()), apex[2])
    velocity = waves.normal_velocity(apex[0] + offsets, apex[1] + offsets, apex[2] + depth, normal, impedance)
    return np.where(reached, velocity, np.nan)
