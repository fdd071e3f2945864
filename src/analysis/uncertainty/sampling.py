"""Random draws of influences, and of the errors that they cause (JCGM 101, clause 6)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ...errors import InputError, unknown
from ..values import Values
from .correlated import Correlated, square_root
from .inputs import HALF_WIDTHS, Influence
from .model import BoundModel

_STEP = 2.0**-31  # Turns a signed 32-bit integer into a number from -1 to 1.
_REACH = 2.0**15
_HERMITE_TERMS = 24
_MANY_DOF = 200  # From here on, subtracting 1 in single precision would lose too much of a draw of Student's t.

Draws = dict[str, tuple[Values, float]]  # By id. An influence is the product of the two: scaling later saves a pass.


def shape(influence: Influence) -> str:
    """Name the distribution that an influence is drawn from. A normal one of finite dof is Student's t."""
    if influence.distribution in ("normal", "t"):
        return "t" if math.isfinite(influence.dof) else "normal"
    if influence.distribution not in HALF_WIDTHS:
        raise InputError(unknown("distribution", influence.distribution, ["normal", "t", *HALF_WIDTHS]))
    return influence.distribution


def _uniform(random: np.random.Generator, count: int) -> Values:
    """Draw from -_REACH to _REACH: whole numbers, all shifted by one random fraction, so that each is still uniform.

    Random bits are the largest cost of a trial, and this takes a quarter of those in a double.
    """
    draws = np.asarray(random.bit_generator.random_raw((count + 3) // 4)).view(np.int16)[:count].astype(np.float32)
    draws += random.random()
    return draws


def _angles(random: np.random.Generator, count: int) -> Values:
    # Single precision resolves a draw to 1e-7 of its u, and its functions cost a fifth as much.
    return _uniform(random, count) * (math.pi / _REACH)


def _log_uniform(random: np.random.Generator, count: int) -> Values:
    """Its tail ends at a probability of 2e-10, beyond what the most trials can reach."""
    draws = np.asarray(random.bit_generator.random_raw((count + 1) // 2)).view(np.int32)[:count].astype(np.float32)
    np.abs(draws, out=draws)
    draws += 0.5
    draws *= _STEP
    return np.log(draws, out=draws)


def _normal(random: np.random.Generator, count: int) -> Values:
    """Box and Muller's method. It and Bailey's have no rejection step, so they vectorise where NumPy's do not."""
    pairs = (count + 1) // 2
    radius, angle = np.sqrt(-2 * _log_uniform(random, pairs)), _angles(random, pairs)
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])[:count]


def _draw(influence: Influence, random: np.random.Generator, count: int) -> tuple[Values, float]:
    match name := shape(influence):
        case "normal":
            return _normal(random, count), 1.0
        case "t":  # Bailey's polar method.
            power = -2 / float(influence.dof) * _log_uniform(random, count)
            square = np.exp(power) - 1 if influence.dof < _MANY_DOF else np.expm1(power.astype(np.float64))
            return np.sqrt(np.abs(square)) * np.cos(_angles(random, count)), math.sqrt(influence.dof)
        case "rectangular":
            return _uniform(random, count), HALF_WIDTHS[name] / _REACH
        case "triangular":
            return _uniform(random, count) + _uniform(random, count), HALF_WIDTHS[name] / _REACH / 2
        case _:
            return np.cos(_angles(random, count)), HALF_WIDTHS[name]


def _from_normal(influence: Influence, z: Values) -> Values:
    """Give the influence's quantile at the probability that `z` has in a normal distribution."""
    name = shape(influence)
    if name == "normal":
        return z
    tail = scipy.special.ndtr(-np.abs(z))
    if name == "t":
        return -np.sign(z) * scipy.special.stdtrit(influence.dof, tail)
    if name == "rectangular":
        size = 1 - 2 * tail
    else:
        size = 1 - np.sqrt(2 * tail) if name == "triangular" else np.cos(math.pi * tail)
    return np.sign(z) * size * HALF_WIDTHS[name]


def _copula(group: Correlated) -> Values:
    """Find the correlations of the normal draws that give the stated ones after `_from_normal` has bent them.

    With a and b the two maps' normalised Hermite coefficients, r is the sum of a_k b_k rho^k (Mehler's formula).
    """
    z, weights = np.polynomial.hermite_e.hermegauss(4 * _HERMITE_TERMS)
    orders = np.arange(1, _HERMITE_TERMS + 1)
    basis = np.polynomial.hermite_e.hermevander(z, _HERMITE_TERMS)[:, 1:] / np.sqrt(scipy.special.factorial(orders))
    # With no variance there is no r to match.
    maps = [z if shape(i) == "t" and i.dof < 3 else _from_normal(i, z) for i in group.influences]
    series = (np.array(maps) * weights) @ basis
    series /= np.linalg.norm(series, axis=1, keepdims=True)
    rho = np.linspace(-1, 1, 2001)
    powers = rho[:, None] ** orders
    matrix = np.eye(len(series))
    for i, j in zip(*np.nonzero(np.triu(group.matrix, 1)), strict=True):
        matrix[i, j] = matrix[j, i] = np.interp(group.matrix[i, j], powers @ (series[i] * series[j]), rho)
    return matrix


class Sampler:
    """The source of random draws for every influence of some models.

    A seed and a stream's number decide the draws, and nothing else does.
    """

    def __init__(self, models: Sequence[BoundModel], seed: int) -> None:
        self._seed = seed
        self._sizes = [
            {b.name: [(i.id, size) for i, size in b.components.items() if size] for b in model.inputs if b.u}
            for model in models
        ]
        groups = dict.fromkeys(group for model in models for group in model.correlated)
        self._groups = [(g, square_root(g.matrix if g.together else _copula(g))) for g in groups]
        grouped = {influence.id for group in groups for influence in group.influences}
        every = {i.id: i for model in models for i in model.influences}
        self._independent = [influence for name, influence in every.items() if name not in grouped]

    def draw(self, stream: int, count: int) -> Draws:
        random = np.random.Generator(np.random.SFC64([self._seed, stream]))
        draws = {influence.id: _draw(influence, random, count) for influence in self._independent}
        for group, root in self._groups:
            normal = np.einsum("ij,jn->in", root, np.array([_normal(random, count) for _ in root], np.float64))
            if group.together:  # One estimate of the variance divides them all: the multivariate t.
                columns = list(normal / np.sqrt(random.chisquare(group.dof, count) / group.dof))
            else:
                columns = [_from_normal(i, z) for i, z in zip(group.influences, normal, strict=True)]
            draws |= {i.id: (column, 1.0) for i, column in zip(group.influences, columns, strict=True)}
        return draws

    def errors(self, model: int, draws: Draws, precision: type = np.float64) -> Mapping[str, Values]:
        """Give the error of each uncertain input of the model at that index."""
        return _Errors(self._sizes[model], draws, precision)


@dataclass(frozen=True)
class _Errors(Mapping[str, Values]):
    """The drawn errors of a model's inputs, by name.

    Each is made when it is asked for, so that it is used while still in the cache.
    """

    sizes: Mapping[str, Sequence[tuple[str, float]]]
    draws: Draws
    precision: type

    def __getitem__(self, name: str) -> Values:
        parts = []
        for influence, size in self.sizes[name]:
            raw, scale = self.draws[influence]
            parts.append(np.multiply(raw, scale * size, dtype=self.precision))
        return sum(parts[1:], parts[0])

    def __contains__(self, name: object) -> bool:
        return name in self.sizes

    def __iter__(self) -> Iterator[str]:
        return iter(self.sizes)

    def __len__(self) -> int:
        return len(self.sizes)
