"""A measurement model: one formula, and how the inputs that nobody measured follow from those that someone did."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from ...errors import InputError
from ...units import show
from ..values import Values
from .correlated import Correlated
from .inputs import Influence, Input, Term

Formula = Callable[..., Values]


def arguments(formula: Formula) -> tuple[str, ...]:
    """Give the names that a formula takes: those of its signature, unless it lists them as `arguments`."""
    listed: tuple[str, ...] | None = getattr(formula, "arguments", None)
    return _parameters(formula) if listed is None else listed


@lru_cache(maxsize=1024)
def _parameters(formula: Formula) -> tuple[str, ...]:
    return tuple(inspect.signature(formula).parameters)


@dataclass(frozen=True)
class Variable:
    """An argument of a model or of a formula. One that is not given comes from `formula`, else from `default`."""

    name: str
    unit: str = ""
    formula: Formula | None = None  # Its arguments name other variables.
    default: float | None = None
    exact: bool = False  # A nominal value or a constant: it needs no uncertainty.
    bounds: tuple[float, float] = (math.ulp(0), math.inf)
    formula_limit: float = 0.0  # The formula's own relative error, where the run states none.
    cross_check: bool = False  # Warn when a given value is at odds with the formula's.
    assumed: str = ""  # The warning when the default is used.

    def check(self, value: float) -> None:
        low, high = self.bounds
        if math.isfinite(value) and low <= value <= high:
            return
        if high < math.inf:
            allowed = f"from {show(round(low, 300), self.unit)} to {show(high, self.unit)}"
        else:
            allowed = "above 0" if low == math.ulp(0) else f"at least {show(low, self.unit)}"
        raise InputError(f"{self.name} must be {allowed}, not {show(value, self.unit)}.")


@dataclass(frozen=True)
class Bound:
    """A variable with its value: an input of a bound model, and a row of its budget."""

    variable: Variable
    value: float
    terms: tuple[Term, ...]
    computed: bool

    @property
    def name(self) -> str:
        return self.variable.name

    @cached_property
    def components(self) -> dict[Influence, float]:
        """How far it moves with each influence, in its own unit."""
        sizes: dict[Influence, float] = {}
        for term in self.terms:
            sizes[term.influence] = sizes.get(term.influence, 0.0) + term.size(self.value)
        return sizes

    @cached_property
    def u(self) -> float:
        return math.hypot(*self.components.values())


@dataclass(frozen=True)
class BoundModel:
    """A model with a value for every input that it needs, each after those that it is computed from."""

    function: Formula
    inputs: tuple[Bound, ...]
    unstated: tuple[str, ...] = ()  # Inputs that were given no uncertainty.
    warnings: tuple[str, ...] = ()
    correlated: tuple[Correlated, ...] = ()
    factors: tuple[str, ...] = ()  # Inputs that multiply the function's value.

    @property
    def influences(self) -> list[Influence]:
        return list({term.influence.id: term.influence for bound in self.inputs for term in bound.terms}.values())

    @property
    def values(self) -> dict[str, float]:
        return {bound.name: bound.value for bound in self.inputs}

    def evaluate(self, errors: Mapping[str, Values] | None = None) -> Values:
        """Evaluate it with each input moved by its error, if it has one. Computed inputs follow the others."""
        values = self.moved(errors or {})
        with np.errstate(all="ignore"):
            return math.prod((values[name] for name in self.factors), start=_apply(self.function, values))

    def moved(self, errors: Mapping[str, Values]) -> dict[str, Values]:
        """Give every input's value with those errors."""
        values: dict[str, Values] = {}
        with np.errstate(all="ignore"):
            for bound in self.inputs:
                formula = bound.variable.formula if bound.computed and errors else None
                value = _apply(formula, values) if formula else bound.value
                # A plain float takes on the precision of the errors. Alone, it would raise where NumPy's gives inf.
                alone = value if formula else np.float64(value)
                values[bound.name] = np.add(value, errors[bound.name]) if bound.name in errors else alone
        return values


def _apply(formula: Formula, values: Mapping[str, Values]) -> Values:
    return formula(*(values[name] for name in arguments(formula)))


@dataclass(frozen=True)
class Model:
    """A measurement model: a `function`, whose arguments are among the `variables`."""

    function: Formula
    variables: tuple[Variable, ...]

    @property
    def by_name(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.variables}

    def values_of(self, names: Iterable[str], given: Mapping[str, Input]) -> dict[str, float]:
        """Find the values of some variables, and compute no other than they need."""
        binding = _Binding(self.by_name, given)
        return {name: binding.resolve(name) for name in names}

    def bind(self, given: Mapping[str, Input]) -> BoundModel:
        """Find a value for each input that the function needs. Given inputs that it does not need are left out."""
        binding = _Binding(self.by_name, given)
        for name in arguments(self.function):
            binding.resolve(name)
        for bound in binding.bound.values():
            if bound.variable.cross_check and not bound.computed:
                binding.cross_check(bound)
        return BoundModel(
            self.function, tuple(binding.bound.values()), tuple(binding.unstated), tuple(binding.warnings)
        )


class MissingInputError(InputError):
    """The error raised when an input is neither given nor computable."""


@dataclass
class _Binding:
    variables: Mapping[str, Variable]
    given: Mapping[str, Input]
    bound: dict[str, Bound] = field(default_factory=dict)
    unstated: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def resolve(self, name: str) -> float:
        if name in self.bound:
            return self.bound[name].value
        variable, known = self.variables[name], self.given.get(name, Input())
        value, terms = known.value, known.terms
        computed = value is None and variable.formula is not None
        if computed:
            value = self.compute(variable)
            if not terms and variable.formula_limit:
                own = Influence(f"formula for {name}", "rectangular")
                terms = (Term(own, variable.formula_limit / math.sqrt(3), relative=True),)
        elif value is None:
            value = variable.default
            self.warnings += [variable.assumed] if variable.assumed else []
        if value is None:
            raise MissingInputError(f"{name} is missing")
        variable.check(value)
        if not (terms or computed or known.exact or variable.exact):
            self.unstated.append(name)
        self.bound[name] = Bound(variable, float(value), terms, computed)
        return float(value)

    def compute(self, variable: Variable) -> float:
        assert variable.formula is not None
        try:
            values = [np.float64(self.resolve(name)) for name in arguments(variable.formula)]
        except MissingInputError as error:
            if str(error).endswith(" is missing"):
                raise MissingInputError(f"{variable.name} is missing, and {error} to compute it from") from None
            raise
        with np.errstate(all="ignore"):
            return float(variable.formula(*values))

    def cross_check(self, bound: Bound) -> None:
        try:
            expected = _Binding(self.variables, self.given).compute(bound.variable)
        except MissingInputError:
            return
        # Four figures are as many as anyone copies into a table.
        if abs(bound.value - expected) > max(2 * bound.u, 1e-4 * abs(expected)):
            self.warnings.append(
                f"{bound.name} = {bound.value:.5g} is used as given, but computes to {expected:.5g}: "
                f"{100 * (bound.value / expected - 1):+.2g} %, more than its uncertainty."
            )
