"""A budget as its file states it, and the models that it makes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ..figures import Chart, Display
from ..uncertainty.correlated import Correlated
from ..uncertainty.expression import Expression
from ..uncertainty.inputs import Influence, Term
from ..uncertainty.model import Bound, BoundModel, Variable
from ..values import Values


@dataclass(frozen=True)
class Estimate:
    """An input's value and standard uncertainty, in the file's own unit."""

    value: float
    u: float = 0.0
    distribution: str = "normal"
    dof: float = math.inf
    type: str = "B"
    unit: str = ""


@dataclass(frozen=True)
class Output:
    """A quantity that a budget computes: its formula, its unit, and its reference if it is shown in decibels."""

    formula: Expression  # Of inputs, and of the outputs above it.
    unit: str = ""
    db_reference: float | None = None

    @property
    def display(self) -> Display:
        if self.db_reference is None:
            return Display(self.unit)
        return Display(f"dB re {self.db_reference:g} {self.unit}".rstrip(), self.db_reference, decibels=True)


@dataclass(frozen=True, eq=False)
class Group:
    """Correlated inputs. `together` says that one sample gave all their variances."""

    names: tuple[str, ...]
    matrix: Values
    together: bool


@dataclass(frozen=True)
class Sheet:
    """An uncertainty budget as its file states it: its outputs, its inputs and their correlations.

    `source` names it in messages. `identity` keeps its influences apart from those of any other budget.
    """

    title: str
    source: str
    identity: str
    outputs: Mapping[str, Output]
    inputs: Mapping[str, Estimate]
    groups: tuple[Group, ...] = ()
    probability: float | None = None
    coverage_factor: float | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    charts: tuple[Chart, ...] = ()

    def _influence(self, name: str) -> Influence:
        estimate = self.inputs[name]
        return Influence(f"{name} in budget {self.identity}", estimate.distribution, estimate.dof, estimate.type)

    @cached_property
    def _correlated(self) -> tuple[Correlated, ...]:
        return tuple(Correlated(tuple(map(self._influence, g.names)), g.matrix, g.together) for g in self.groups)

    def model(self, output: str) -> BoundModel:
        formula = self.outputs[output].formula
        needed = set(formula.arguments)
        for name, above in reversed(list(self.outputs.items())):
            needed |= set(above.formula.arguments) if name in needed else set()
        bound = {
            name: Bound(Variable(name, e.unit), e.value, (Term(self._influence(name), e.u),) * (e.u > 0), False)
            for name, e in self.inputs.items()
            if name in needed
        }
        for name, above in self.outputs.items():
            if name in needed:
                value = float(BoundModel(above.formula, tuple(bound.values())).evaluate())
                bound[name] = Bound(Variable(name, above.unit, above.formula), value, (), computed=True)
        return BoundModel(formula, tuple(bound.values()), correlated=self._correlated)
