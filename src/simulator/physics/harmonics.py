"""The harmonics of a strong beam. This is an approximation, and solves no nonlinear wave equation.

Each cycle of the linear waveform is distorted as a plane wave's would be by weak-shock theory (Fubini, and Blackstock
once there is a shock). The shock parameter is the local amplitude times a length that accumulates along the beam.
"""

import cmath
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .face import Array, Face

NONLINEARITY = 3.5  # Of water: 1 + B/2A.
MOST = 20
_FADING = 16  # Harmonics fade from about this one on, which gives a shock its rise time.
_FAINTEST = 2e-4  # Of the fundamental.


def distortion_length(face: Face, k: float, z: float) -> complex:
    """Give the integral of the axial pressure up to z, over the pressure at z, in a Gaussian beam of the same gain.

    Its angle is how far diffraction has turned the second harmonic, which sharpens the crests and rounds the troughs.
    """
    closing = 1 / face.curvature + 2j / (k * face.radius**2)
    width = 1 - closing * z
    return -width * cmath.log(width) / closing


def amplitude(order: int, shock: Any) -> Any:
    """Give a harmonic's amplitude at a shock parameter, over that of the undistorted wave."""
    shocks, table = _table()
    return np.interp(shock, shocks, table[order - 1])


def orders(shock: float) -> int:
    """Give how many harmonics count at a shock parameter."""
    return next((n - 1 for n in range(2, MOST + 1) if amplitude(n, min(shock, 1.0)) < _FAINTEST), MOST)


def factors(count: int, turn: float, loss: float) -> NDArray[Any]:
    """Give what multiplies each harmonic of a cosine, for a diffraction angle and the fundamental's loss in nepers."""
    n = np.arange(1, count + 1)
    return np.asarray(np.exp(1j * (n - 1) * (turn + np.pi / 2) - loss * (n**2 - 1) - ((n - 1) / _FADING) ** 4))


def spread(count: int, shock: float, ratios: NDArray[Any], weights: Array) -> NDArray[Any]:
    """Give each harmonic's mean over points whose linear pressures are `ratios` of one point's, over its own there."""
    sizes, n = np.abs(ratios), np.arange(1, count + 1)
    shares = np.array([amplitude(order, shock * sizes) / amplitude(order, shock) for order in n.tolist()])
    return np.asarray((shares * np.exp(1j * n[:, None] * np.angle(ratios))) @ (sizes * weights))


def distorted(analytic: NDArray[Any], shock_per_pascal: float, multipliers: NDArray[Any]) -> Array:
    """Give what distortion adds to a waveform, for each row of multipliers of its harmonics.

    The last column of `multipliers` is that of the undistorted wave, which is taken away.
    """
    size = np.abs(analytic)
    phasor, shock = analytic / np.maximum(size, 1e-300), shock_per_pascal * size
    waves = np.empty((multipliers.shape[1], len(analytic)), complex)
    waves[-1] = wave = analytic
    for order in range(1, len(waves)):
        waves[order - 1] = wave * amplitude(order, shock)
        wave = wave * phasor
    return np.array([np.einsum("n,nt->t", row, waves).real for row in multipliers])


@cache
def _table() -> tuple[Array, Array]:
    """The sine series of sin(u) against the phase u - shock sin(u). What would pass the shock at phase 0 is lost."""
    shocks = np.concatenate([np.linspace(0, 1, 501), np.geomspace(1, 1000, 500)[1:]])
    sigma = shocks[:, None]
    first = np.full_like(sigma, np.pi)
    for _ in range(40):  # Newton's method, for the u that has just reached the shock.
        first -= (first - sigma * np.sin(first)) / np.maximum(1 - sigma * np.cos(first), 1e-12)
    nodes, weights = np.polynomial.legendre.leggauss(64)
    u = first + (np.pi - first) * (nodes + 1) / 2
    phase, height = u - sigma * np.sin(u), np.sin(u) * (1 - sigma * np.cos(u)) * (1 - first / np.pi)
    return shocks, np.array([(height * np.sin(n * phase)) @ weights for n in range(1, MOST + 1)])
