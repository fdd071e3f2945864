"""The law of propagation of uncertainty (JCGM 100), with GTC to combine the components."""

import math
from dataclasses import dataclass

import GTC
import numpy as np
from scipy.special import stdtrit

from ...errors import InputError
from .inputs import Influence
from .model import Bound, BoundModel

PROBABILITY = 0.9545


@dataclass(frozen=True)
class BudgetRow:
    """`share` includes the row's covariances, so shares sum to 1 and one that cancels another's error is negative."""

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
    return float(stdtrit(min(dof, 1e12), (1 + check_probability(probability)) / 2))


def sensitivities(model: BoundModel) -> dict[str, float]:
    """Differentiate the model by each uncertain input: central differences, all in one vectorised call."""
    uncertain = [bound for bound in model.inputs if bound.terms]
    # A small part of u where that is resolvable, and never so small a part of the value that rounding shows.
    steps = np.array([max(1e-3 * bound.u, 1e-7 * abs(bound.value)) or 1e-9 for bound in uncertain])
    moves = np.diag(steps)
    errors = {bound.name: np.concatenate([moves[i], -moves[i]]) for i, bound in enumerate(uncertain)}
    above, below = np.broadcast_to(model.evaluate(errors), 2 * len(steps)).reshape(2, -1)
    return {bound.name: float(slope) for bound, slope in zip(uncertain, (above - below) / (2 * steps), strict=True)}


def first_order(model: BoundModel) -> Budget:
    value = float(model.evaluate())
    slopes = sensitivities(model)
    if not all(map(math.isfinite, (value, *slopes.values()))):
        raise InputError("The model has no finite value at these inputs. Check their values and units.")
    uncertain = [bound for bound in model.inputs if bound.name in slopes]
    influences = {i: GTC.ureal(0, 1, i.dof) for bound in uncertain for i in bound.components}
    errors = {b.name: sum(size * influences[i] for i, size in b.components.items()) for b in uncertain}
    total = sum((slopes[name] * error for name, error in errors.items()), GTC.constant(0))
    u = float(GTC.uncertainty(total))

    def row(bound: Bound) -> BudgetRow:
        error, slope = errors[bound.name], slopes[bound.name]
        main = max(bound.components, key=lambda influence: abs(bound.components[influence]))
        return BudgetRow(
            name=bound.name,
            type=main.type,
            value=bound.value,
            unit=bound.variable.unit,
            u=bound.u,
            distribution=main.distribution if len(bound.components) == 1 else "combined",
            dof=float(GTC.dof(error)) if bound.u else main.dof,
            sensitivity=slope,
            contribution=abs(slope) * bound.u,
            share=slope * float(GTC.get_covariance(error, total)) / u**2 if u else 0.0,
        )

    components = {influence: float(GTC.reporting.u_component(total, x)) for influence, x in influences.items()}
    return Budget(value, u, float(GTC.dof(total)) if u else math.inf, tuple(map(row, uncertain)), components)
