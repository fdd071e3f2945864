"""The inputs of a model, and the influences that make them uncertain."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# Of the distributions that have ends, for a standard deviation of 1.
HALF_WIDTHS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}


@dataclass(frozen=True)
class Influence:
    """An independent source of error, scaled to a standard uncertainty of 1. Whatever shares an `id` is correlated."""

    id: str
    distribution: str = "normal"
    dof: float = math.inf
    type: str = "B"
    ensemble: str = ""  # Names the influences that one sample gave the variances of: they count as one for the dof.
    mean: float = field(default=0.0, compare=False)  # A known error, found after the run. See `corrected_inputs`.


@dataclass(frozen=True)
class Term:
    """How far an input moves, with its sign, when an influence moves by 1: in its unit, or as a fraction of it."""

    influence: Influence
    u: float
    relative: bool = False

    def size(self, value: float) -> float:
        return self.u * value if self.relative else self.u


@dataclass(frozen=True)
class Input:
    """What is known of an input. With no `value` the model computes it, and `terms` are that formula's own error."""

    value: float | None = None
    terms: tuple[Term, ...] = ()
    exact: bool = False  # Has no terms on purpose, and needs no warning.


def specified(tolerance: Mapping[str, Any], influence: str) -> Term:
    """Make a type B term from a tolerance in a run's `setup`."""
    mean = tolerance["correction"] / tolerance["u"] if "correction" in tolerance else 0.0
    return Term(Influence(influence, tolerance["distribution"], mean=mean), tolerance["u"], tolerance["relative"])


def stated(quantity: Mapping[str, Any], influence: str) -> Input:
    """Make an input from a value with its uncertainty in a run's `setup`."""
    return Input(quantity["value"], (specified(quantity, influence),))


def type_a(observations: Sequence[float], influence: str, power: float = 1.0) -> tuple[Term, ...]:
    """Give the relative uncertainty of the observations' mean, raised to `power`. One observation gives no term."""
    n = len(observations)
    if n < 2:
        return ()
    spread = float(np.std(observations, ddof=1) / math.sqrt(n) / abs(np.mean(observations)))
    return (Term(Influence(influence, "t", n - 1, "A"), power * spread, relative=True),)
