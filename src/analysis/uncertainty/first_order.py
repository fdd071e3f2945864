"""The law of propagation of uncertainty (JCGM 100), with GTC to combine the components."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ...errors import InputError
from .gtc_numbers import elementary
from .inputs import Influence
from .model import Bound, BoundModel

Sizes = dict[str, float]  # An error, as how far it moves with each independent influence, by its id.

PROBABILITY = 0.9545
_LARGEST = 1e75  # The degrees of freedom take a contribution to the fourth power.


@dataclass(frozen=True)
class BudgetRow:
    """One input's row in an uncertainty budget.

    `share` includes the row's covariances, so shares sum to 1 and one that cancels another's error is negative.
    """

    name: str
    type: str
    value: float
    unit: str
    u: float
    distribution: str
    dof: float
    sensitivity: float
    contribution: float
    share: float


@dataclass(frozen=True)
class Budget:
    """A model's first-order uncertainty budget: its value, its combined standard uncertainty, and its rows."""

    value: float
    u: float
    dof: float
    rows: tuple[BudgetRow, ...]
    components: dict[Influence, float]  # How far the result moves with each influence, with its sign.


def check_probability(probability: float) -> float:
    if not 0.5 <= probability < 1:
        raise InputError(f"The coverage probability is at least 0.5 and below 1, such as 0.95, not {probability:g}.")
    return probability


def coverage_factor(dof: float, probability: float = PROBABILITY) -> float:
    """Student's factor."""
    return float(scipy.special.stdtrit(min(dof, 1e12), (1 + check_probability(probability)) / 2))


def sensitivities(model: BoundModel) -> dict[str, float]:
    """Differentiate the model by each uncertain input: central differences, all in one vectorised call."""
    uncertain = [bound for bound in model.inputs if bound.terms]
    # A small part of u where that is resolvable, and never so small a part of the value that rounding shows.
    steps = np.array([max(1e-3 * bound.u, 1e-7 * abs(bound.value)) or 1e-9 for bound in uncertain])
    wide = np.array([bound.u for bound in uncertain]).clip(steps)
    moves = np.concatenate([np.diag(sign * size) for size in (steps, wide) for sign in (1, -1)], axis=1)
    errors = {bound.name: moves[i] for i, bound in enumerate(uncertain)}
    above, below, far_above, far_below = np.broadcast_to(model.evaluate(errors), 4 * len(steps)).reshape(4, -1)
    with np.errstate(all="ignore"):
        near, far = (above - below) / (2 * steps), (far_above - far_below) / (2 * wide)
        # A small input added to a large one is lost in the rounding of the result, unless it moves by its whole u.
        slopes = np.where(np.abs(far - near) <= 2 * np.spacing(np.abs(above)) / steps, far, near)
    return {bound.name: float(slope) for bound, slope in zip(uncertain, slopes, strict=True)}


def first_order(model: BoundModel) -> Budget:
    import GTC

    value = float(model.evaluate())
    slopes = sensitivities(model)
    if not math.isfinite(value):
        raise InputError("The model has no finite value at these inputs. Check their values and units.")
    uncertain = [bound for bound in model.inputs if bound.name in slopes]
    if steep := [b.name for b in uncertain if not abs(slopes[b.name] * b.u) < _LARGEST]:
        raise InputError(f"The model has no finite slope in {', '.join(steep)}. Check the values and units.")
    split = {i.id: {i: 1.0} for i in model.influences}
    split |= {name: part for group in model.correlated for name, part in group.parts.items() if name in split}
    independent = {i.id: i for part in split.values() for i in part}
    parts = {name: {i.id: weight for i, weight in part.items()} for name, part in split.items()}
    numbers = elementary(i for i in independent.values() if i.dof < math.inf)
    errors = {b.name: _added((size, parts[i.id]) for i, size in b.components.items()) for b in uncertain}
    components = _added((slopes[name], error) for name, error in errors.items())

    def number(sizes: Sizes) -> Any:
        # GTC's sums are slow, and influences with infinite degrees of freedom count by their combined size alone.
        rest = GTC.ureal(0, math.hypot(*(size for name, size in sizes.items() if name not in numbers)))
        return sum((size * numbers[name] for name, size in sizes.items() if name in numbers), rest)

    total = number(components)
    u = math.sqrt(GTC.variance(total))  # So it is 0 where its square would underflow.

    def row(bound: Bound) -> BudgetRow:
        error, slope = errors[bound.name], slopes[bound.name]
        covariance = math.fsum(size * components[name] for name, size in error.items())
        main = max(bound.components, key=lambda influence: abs(bound.components[influence]))
        return BudgetRow(
            name=bound.name,
            type=main.type,
            value=bound.value,
            unit=bound.variable.unit,
            u=bound.u,
            distribution=main.distribution if len(bound.components) == 1 else "combined",
            dof=float(GTC.dof(number(error))) if bound.u and len(bound.components) > 1 else main.dof,
            sensitivity=slope,
            contribution=abs(slope) * bound.u,
            share=slope * covariance / u**2 if u else 0.0,
        )

    dof = float(GTC.dof(total)) if u else math.inf
    return Budget(value, u, dof, tuple(map(row, uncertain)), {i: components[name] for name, i in independent.items()})


def _added(terms: Iterable[tuple[float, Sizes]]) -> Sizes:
    """Add errors, each times its factor."""
    total: Sizes = {}
    for factor, sizes in terms:
        for name, size in sizes.items():
            total[name] = total.get(name, 0.0) + float(factor * size)
    return total
