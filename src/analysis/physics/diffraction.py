"""The field of a baffled piston, averaged over a disc on its axis."""

from functools import cache
from typing import Any

import numpy as np

from ...errors import InputError
from ..values import Values

_MOST_NODES = 4096


def near_field_length(radius: Values, wavelength: Values) -> Values:
    return radius**2 / wavelength


def diffraction_factor(wavenumber: Values, source_radius: Values, receiver_radius: Values, distance: Values) -> Values:
    """Give the magnitude of the mean pressure over the receiver, divided by the plane wave's.

    With S(q) the area that the two discs share at centre distance q, and R = sqrt(q^2 + d^2), this is
    |k / (pi b^2) * integral of S(q) exp(-j k R) q / R dq|. A receiver radius of 0 is a point.
    """
    return np.abs(_mean_pressure(wavenumber, source_radius, receiver_radius, distance))[()]


def diffraction_phase(wavenumber: Values, source_radius: Values, receiver_radius: Values, distance: Values) -> Values:
    """Give the phase of that mean pressure, less the plane wave's."""
    return np.angle(1j * _mean_pressure(wavenumber, source_radius, receiver_radius, distance))[()]


def _mean_pressure(wavenumber: Values, source_radius: Values, receiver_radius: Values, distance: Values) -> Any:
    k, a, b, d = (v[..., None] for v in np.broadcast_arrays(wavenumber, source_radius, receiver_radius, distance))
    # A millionth of the source is a point to within 1e-9, and keeps the one formula.
    b = np.maximum(np.abs(b), 1e-6 * a)

    def excess(q: Values) -> Values:  # R - d, without the cancellation.
        return q**2 / (np.sqrt(q**2 + d**2) + d)

    near, far = np.abs(a - b), a + b
    least = excess(near)
    # While one disc lies within the other S is constant, and the integral has a closed form.
    total = 1j * (np.minimum(a, b) / b) ** 2 * (np.exp(-1j * k * least) - 1)
    phase = float(np.fmax.reduce(k * (excess(far) - least), axis=None))
    if not phase < _MOST_NODES:
        raise InputError("The distance is too short for the diffraction integral. Check the path and the radii.")
    position, weights = _nodes(8 * (2 + int(phase / 10)))
    q = near + (far - near) * position
    extra = excess(q)
    size, lag = _shared_area(a, b, q) * q / (d + extra), k * extra
    # Two real sums take half the time of a complex one.
    integral = (size * np.cos(lag)) @ weights - 1j * ((size * np.sin(lag)) @ weights)
    total += k * (far - near) / (np.pi * b**2) * integral[..., None]
    return total[..., 0]


@cache
def _nodes(count: int) -> tuple[Values, Values]:
    """Gauss nodes on (0, 1), taken through a cosine, which smooths the square-root ends of the shared area."""
    x, weights = np.polynomial.legendre.leggauss(count)
    angle = np.pi * (x + 1) / 2
    return (1 - np.cos(angle)) / 2, weights * np.sin(angle) * np.pi / 4


def _shared_area(a: Values, b: Values, q: Values) -> Values:
    """The lens common to two discs, as two circular segments on one chord."""
    half_chord = np.sqrt(np.maximum((a + b - q) * (q + a - b) * (q - a + b) * (q + a + b), 0)) / (2 * q)
    from_a = (q**2 + a**2 - b**2) / (2 * q)
    return a**2 * np.arctan2(half_chord, from_a) + b**2 * np.arctan2(half_chord, q - from_a) - q * half_chord
