"""Fade out a plane's rim and its steepest waves, since a sharp end to either rings at the focus."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..values import Array
from .angular_spectrum import Pair, Plane, Waves

USUAL = 0.4
_HELD = 0.95  # Of the power.
_MOST_FILLED = 0.75


@dataclass(frozen=True)
class Fading:
    """The shares of a plane's half-width, and of its spectrum's, that the beam fills.

    A fade begins some way from there to the end: at 0 it begins at the beam, and at 1 there is none.
    """

    filled: float
    steep: float

    @classmethod
    def of(cls, plane: Plane) -> Self:
        waves, (x, y) = Waves.of(plane), _across(plane)
        filled = _holding(np.maximum(x, y), np.abs(plane.pressures) ** 2)
        return cls(filled, _holding(np.hypot(*_steepness(waves)), waves.flux))

    def plane(self, plane: Plane, rim: float = USUAL) -> Plane:
        x, y = (fade(shares, self.filled + rim * (1 - self.filled)) for shares in _across(plane))
        return replace(plane, pressures=plane.pressures * x * y)

    def waves(self, plane: Plane, padding: Pair, rim: float = USUAL, band: float = USUAL) -> Waves:
        waves = Waves.of(self.plane(plane, rim), *padding)
        x, y = (fade(shares, self.steep + band * (1 - self.steep)) for shares in _steepness(waves))
        return replace(waves, amplitudes=waves.amplitudes * x * y)


def fade(shares: Array, start: float) -> Array:
    """Give 1 up to `start`, and then a cosine down to 0 at 1."""
    return np.asarray(np.cos(np.pi / 2 * ((shares - start) / max(1 - start, 1e-9)).clip(0, 1)) ** 2)


def power_at_the_rim(plane: Plane, rim: float) -> float:
    """Give the share of the power that is in the outer part of the plane, `rim` of the way to its centre."""
    x, y = _across(plane)
    squares = np.abs(plane.pressures) ** 2
    return float(1 - (squares * (fade(x, 1 - rim) * fade(y, 1 - rim)) ** 2).sum() / squares.sum())


def power_at_the_limit(waves: Waves, band: float) -> float:
    """Give the share of the power in the steepest `band` that the step can hold, if there can be steeper waves."""
    plane = waves.plane
    x, y = (
        (shares > 1 - band) & (step > plane.wavelength / 2)
        for shares, step in zip(_steepness(waves), plane.steps, strict=True)
    )
    return float(waves.flux[x | y].sum() / waves.flux.sum())


def _across(plane: Plane) -> tuple[Array, Array]:
    """Give each point's share of the way to the first one beyond the plane, along x and along y."""
    x, y = (np.abs(places) / (places[-1] + step) for places, step in zip(plane.axes, plane.steps, strict=True))
    return x, y[:, None]


def _steepness(waves: Waves) -> tuple[Array, Array]:
    """Give each wave's share of the steepest that propagates and that the step can hold."""
    k, (dx, dy) = waves.plane.wavenumber, waves.plane.steps
    return np.abs(waves.kx) / min(k, np.pi / dx), np.abs(waves.ky) / min(k, np.pi / dy)


def _holding(shares: Array, powers: Array) -> float:
    order = np.argsort(shares, axis=None)
    total = np.cumsum(powers.ravel()[order])
    return min(float(shares.ravel()[order][np.searchsorted(total, _HELD * total[-1])]), _MOST_FILLED)
