"""The echoes of a rectangular pool, from the images of a source in its walls, its floor and its free surface."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

Triple = tuple[float, float, float]
_EXACT = 20_000  # So many of the nearest images are all taken.
_SAMPLED = 20_000  # So many stand for the millions beyond them.
_RATE = 256e3


@dataclass(frozen=True)
class Pool:
    """A rectangular pool of water.

    The third coordinate is depth. The walls and the floor reflect as much as gives the reverberation time.
    """

    size: Triple
    reverberation_time: float
    speed: float

    @property
    def reflection(self) -> float:
        """By Eyring's formula. The free surface loses nothing."""
        length, width, depth = self.size
        lossy = length * width + 2 * depth * (length + width)
        return math.exp(-2 * math.log(1e6) * length * width * depth / (self.speed * lossy * self.reverberation_time))

    def images(self, source: Triple, receiver: Triple) -> tuple[NDArray[np.float64], ...]:
        """Give each image's range, its strength, and the cosine between its wave's travel and the first axis."""
        size, volume = np.array(self.size), math.prod(self.size)
        near = (3 * _EXACT * volume / (4 * math.pi)) ** (1 / 3)
        far = max(self.speed * self.reverberation_time, near)
        spans = [np.arange(-n, n + 1) for n in np.ceil(near / size).astype(int) + 1]
        cells = np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 3)
        # Farther cells are drawn evenly in range, with the energy of those that they stand for.
        random = np.random.default_rng(0)
        directions = random.standard_normal((_SAMPLED, 3))
        radii = random.uniform(near, far, _SAMPLED)
        drawn = np.rint(directions * (radii / np.linalg.norm(directions, axis=1))[:, None] / size).astype(int)
        stands_for = 4 * math.pi * radii**2 * (far - near) / (_SAMPLED * volume)
        weights = np.concatenate([np.ones(len(cells)), random.choice([-1, 1], _SAMPLED) * np.sqrt(stands_for)])
        exact = np.arange(len(weights)) < len(cells)
        cells = np.concatenate([cells, drawn])
        travel = np.array(receiver) - (cells * size + np.where(cells % 2, size - source, source))
        ranges = np.linalg.norm(travel, axis=1)
        at_surface = np.abs(cells[:, 2] // 2)
        strengths = weights * (-1.0) ** at_surface * self.reflection ** (np.abs(cells).sum(axis=1) - at_surface)
        kept = cells.any(axis=1) & (~exact | (ranges < near))
        return ranges[kept], strengths[kept], travel[kept, 0] / ranges[kept]


@lru_cache(maxsize=16)
def field(
    pool: Pool, source: Triple, receiver: Triple, period: float, count: int, *, velocity: bool
) -> NDArray[np.complex128]:
    """Give the pressure from a source that makes 1 at 1 m, at the first `count` harmonics of 1/`period`.

    With `velocity`, give the particle velocity along the first axis instead, times the water's impedance.
    """
    frequencies = np.arange(1, count + 1) / period
    jk = 2j * np.pi * frequencies / pool.speed
    ranges, strengths, cosines = pool.images(source, receiver)
    n = scipy.fft.next_fast_len(math.ceil(_RATE * period), real=True)
    before, part = np.divmod(ranges / pool.speed / period * n, 1)
    index = before.astype(int)

    def summed(sizes: NDArray[np.float64]) -> NDArray[np.complex128]:
        # Each arrival is shared between two samples, which dulls it by a known sinc squared.
        train = np.bincount(index % n, sizes * (1 - part), n) + np.bincount((index + 1) % n, sizes * part, n)
        return np.asarray(scipy.fft.rfft(train)[1 : count + 1] / np.sinc(frequencies * period / n) ** 2)

    distance = math.dist(source, receiver)
    direct = np.exp(-jk * distance) / distance
    if not velocity:
        return np.asarray(direct + summed(strengths / ranges))
    direct *= (receiver[0] - source[0]) / distance * (1 + 1 / (jk * distance))
    return np.asarray(direct + summed(strengths * cosines / ranges) + summed(strengths * cosines / ranges**2) / jk)
