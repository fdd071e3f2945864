"""A design study as its file states it, and the uncertainty of each set of equipment at each operating point."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...errors import InputError
from ..uncertainty.first_order import sensitivities
from ..values import Values
from .sheet import Estimate, Sheet

Picks = tuple[int, ...]  # An option of each choice.
MOST_SLOPES = 20_000


@dataclass(frozen=True, eq=False)
class Spec:
    """One statement of an input, as it comes out at each operating point."""

    estimates: Sequence[Estimate]

    @cached_property
    def values(self) -> Values:
        return np.array([estimate.value for estimate in self.estimates])

    @cached_property
    def u(self) -> Values:
        return np.array([estimate.u for estimate in self.estimates])


@dataclass(frozen=True)
class Option:
    """One alternative of a choice in a design study, with its cost and the inputs that it states."""

    name: str
    cost: float
    inputs: Mapping[str, Spec]


@dataclass(frozen=True)
class Combination:
    """Inputs that hold where several options meet."""

    when: Mapping[str, str]
    inputs: Mapping[str, Spec]


@dataclass(frozen=True)
class Design:
    """A design study as its file states it: a budget, its operating points, the choices of equipment and a target.

    `sheet` has the models, of which the last is judged. U and the target are in `unit`: "%", "ppm", "dB" or that
    model's own unit.
    """

    sheet: Sheet
    points: Sequence[Mapping[str, float]]
    inputs: Mapping[str, Spec]
    choices: Mapping[str, Sequence[Option]]
    combinations: Sequence[Combination]
    target: float
    unit: str
    relative: bool
    coverage_factor: float
    base_cost: float
    cost_limit: float | None
    currency: str

    @property
    def output(self) -> str:
        return list(self.sheet.outputs)[-1]

    def every_set(self) -> Iterator[Picks]:
        return product(*(range(len(options)) for options in self.choices.values()))

    def options(self, picks: Picks) -> dict[str, Option]:
        return {choice: options[pick] for (choice, options), pick in zip(self.choices.items(), picks, strict=True)}

    def cost(self, picks: Picks) -> float:
        return round(self.base_cost + math.fsum(option.cost for option in self.options(picks).values()), 9)

    def specs(self, picks: Picks) -> dict[str, Spec]:
        options, specs = self.options(picks), dict(self.inputs)
        met = (c for c in self.combinations if all(options[choice].name == name for choice, name in c.when.items()))
        for part in (*options.values(), *met):
            specs |= part.inputs  # type: ignore[attr-defined]
        return specs

    def sheet_at(self, picks: Picks, point: int) -> Sheet:
        """Give the budget of one set at one operating point."""
        inputs = {name: spec.estimates[point] for name, spec in self.specs(picks).items()}
        return replace(self.sheet, inputs=inputs)

    def expressed(self, size: Values, value: Values) -> Values:
        """Put an uncertainty of the output in the target's unit."""
        if not self.relative:
            return size
        part = size / np.abs(value)
        return 20 * np.log10(1 + part) if self.unit == "dB" else part * (100 if self.unit == "%" else 1e6)

    def where(self, point: int) -> str:
        return at_point(self.points[point])


def at_point(point: Mapping[str, float]) -> str:
    """Word an operating point for the end of a sentence. A design with no grid has none."""
    return " at " * bool(point) + ", ".join(f"{name} = {value:g}" for name, value in point.items())


@dataclass(frozen=True)
class Spread:
    """A set's first-order budget: a row for each input, and a column for each operating point."""

    contributions: Values  # In the target's unit.
    shares: Values
    U: Values


@dataclass
class Spreads:
    """The calculator of each set's `Spread` in a design study.

    Options mostly change uncertainties and not values, so a great many sets share the engine's sensitivities.
    """

    design: Design
    _slopes: dict[bytes, tuple[Values, Values]] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        return list(self.design.specs(next(self.design.every_set())))

    @cached_property
    def _correlation(self) -> Values:
        matrix = np.eye(len(self.names))
        for group in self.design.sheet.groups:
            places = [self.names.index(name) for name in group.names]
            matrix[np.ix_(places, places)] = group.matrix
        return matrix

    def of(self, picks: Picks) -> Spread:
        specs = self.design.specs(picks)
        values, u = (np.array([getattr(specs[name], part) for name in self.names]) for part in ("values", "u"))
        if (key := values.tobytes() + (u > 0).tobytes()) not in self._slopes:
            self._slopes[key] = self._differentiate(picks)
        results, slopes = self._slopes[key]
        signed = slopes * u
        parts = signed * (self._correlation @ signed)
        variance = parts.sum(axis=0).clip(0)
        expanded = self.design.expressed(self.design.coverage_factor * np.sqrt(variance), results)
        return Spread(self.design.expressed(np.abs(signed), results), parts / np.where(variance, variance, 1), expanded)

    def _differentiate(self, picks: Picks) -> tuple[Values, Values]:
        design = self.design
        if (len(self._slopes) + 1) * len(design.points) > MOST_SLOPES:
            raise InputError(
                f"{design.sheet.source}: its options change inputs' values in so many ways that the model needs more "
                f"than the limit of {MOST_SLOPES} budgets. Use fewer options or operating points."
            )
        columns = []
        for point in range(len(design.points)):
            model = design.sheet_at(picks, point).model(design.output)
            value, slopes = float(model.evaluate()), sensitivities(model)
            column = [value, *(slopes.get(name, 0.0) for name in self.names)]
            place = f"{design.sheet.source}, [outputs.{design.output}]"
            if not np.all(np.abs(column) < 1e75):
                raise InputError(f"{place}: The model has no finite value or slope{design.where(point)}.")
            if design.relative and not value:
                raise InputError(f"{place}: It is 0{design.where(point)}, so the target cannot be a part of it.")
            columns.append(column)
        rows = np.array(columns).T
        return rows[0], rows[1:]
