"""Iterative uncertainty management: the rounds of a design, and the cheapest set that meets its target."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError
from ..engine.pipeline import AnalysisOptions
from .design import Design, Picks, Spreads, at_point
from .evaluation import BudgetResult, evaluate

_MOST_ROUNDS = 20
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Contribution:
    """One input's contribution to a set's uncertainty at its worst point, with its share of the variance."""

    name: str
    contribution: float
    share: float


@dataclass(frozen=True)
class Setup:
    """A set of equipment in a design study: an option of each choice.

    `U` is its largest over the grid, and `point` is where that is.
    """

    options: dict[str, str]
    cost: float
    U: float
    point: dict[str, float]
    meets_target: bool
    within_limit: bool


@dataclass(frozen=True)
class Round(Setup):
    """One round of a design study: a set, with its budget at its worst point.

    The next round takes the `replace` options; `passed_over` were dearer.
    """

    contributions: list[Contribution]
    U_by_point: list[float]
    replace: dict[str, str]
    passed_over: list[Setup]


@dataclass(frozen=True, repr=False)
class Study:
    """The outcome of a design study: its rounds, and the cheapest set. Every U and contribution is in `unit`.

    `cheapest` is None where no set meets the target within the cost limit, and `reason` then says why. `front` has each
    set that no cheaper one is as good as. `budget` is the whole budget at the worst point of the cheapest set, or else
    of the best one within the limit.
    """

    title: str
    quantity: str
    target: float
    unit: str
    coverage_factor: float
    cost_limit: float | None
    currency: str
    grid: list[dict[str, float]]
    rounds: list[Round]
    cheapest: Setup | None
    reason: str | None
    front: list[Setup]
    sets: list[Setup]
    budget: BudgetResult
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Give it as JSON-ready data, with the count of the `sets` in place of them all."""
        data = asdict(replace(self, sets=[], budget=None))  # type: ignore[arg-type]
        return data | {"sets": len(self.sets), "budget": self.budget.to_dict()}


def money(amount: float, currency: str) -> str:
    return f"{amount:,.2f}".removesuffix(".00") + f" {currency}".rstrip()


def study(design: Design, options: AnalysisOptions) -> Study:
    search = _Search(design)
    ranked = sorted(search.sets, key=lambda picks: (search.sets[picks].cost, search.sets[picks].U))
    front = ranked[:1]
    for picks in ranked:
        front += [picks] * (search.sets[picks].U * _ROUNDING < search.sets[front[-1]].U)
    affordable = [picks for picks in front if search.sets[picks].within_limit]
    cheapest = next((picks for picks in affordable if search.sets[picks].meets_target), None)
    shown = cheapest or (affordable or front[:1])[-1]
    worst = design.points.index(search.sets[shown].point)
    budget = evaluate(design.sheet_at(shown, worst), options)
    return Study(
        title=design.sheet.title,
        quantity=design.output,
        target=design.target,
        unit=design.unit,
        coverage_factor=design.coverage_factor,
        cost_limit=design.cost_limit,
        currency=design.currency,
        grid=[dict(point) for point in design.points],
        rounds=search.rounds(),
        cheapest=search.sets[cheapest] if cheapest else None,
        reason=None if cheapest else search.reason(front),
        front=[search.sets[picks] for picks in front],
        sets=[search.sets[picks] for picks in ranked],
        budget=budget,
        warnings=list(dict.fromkeys([*budget.warnings, *_elsewhere(design, shown, worst)])),
    )


def _elsewhere(design: Design, picks: Picks, worst: int) -> list[str]:
    """A first-order U that is too small hides at a point that does not look the worst, so check some others too."""
    warnings = []
    for point in sorted({*np.linspace(0, len(design.points) - 1, 25).round().astype(int).tolist()} - {worst}):
        try:
            found = evaluate(replace(design.sheet_at(picks, point), warnings=()), AnalysisOptions())
        except InputError as error:
            raise InputError(f"{error} That is{design.where(point)}.") from None
        warnings += [f"{warning} That is{design.where(point)}." for warning in found.warnings]
    return warnings[:3]


class _Search:
    def __init__(self, design: Design) -> None:
        self._design, self._spreads = design, Spreads(design)
        self.sets = {picks: self._setup(picks) for picks in design.every_set()}

    def _setup(self, picks: Picks) -> Setup:
        design, expanded = self._design, self._spreads.of(picks).U
        worst, cost = int(expanded.argmax()), design.cost(picks)
        if not math.isfinite(expanded[worst]):
            raise InputError(f"{design.sheet.source}: U is not finite{design.where(worst)}. Check the uncertainties.")
        return Setup(
            options={choice: option.name for choice, option in design.options(picks).items()},
            cost=cost,
            U=float(expanded[worst]),
            point=dict(design.points[worst]),
            meets_target=bool(expanded[worst] <= design.target * _ROUNDING),
            within_limit=design.cost_limit is None or cost <= design.cost_limit,
        )

    def _contributions(self, picks: Picks) -> list[Contribution]:
        spread = self._spreads.of(picks)
        worst = spread.U.argmax()
        rows = zip(self._spreads.names, spread.contributions[:, worst], spread.shares[:, worst], strict=True)
        return sorted((Contribution(n, float(c), float(s)) for n, c, s in rows if c), key=lambda row: -row.share)

    def rounds(self) -> list[Round]:
        """Start from the first option of each choice."""
        rounds: list[Round] = []
        picks, tried = next(iter(self.sets)), set[Picks]()
        while picks not in tried and len(rounds) < _MOST_ROUNDS:
            tried.add(picks)
            setup, rows = self.sets[picks], self._contributions(picks)
            after, dearer = (picks, []) if setup.meets_target else self._improved(picks, rows, tried)
            changed = {c: name for c, name in self.sets[after].options.items() if name != setup.options[c]}
            rounds.append(
                Round(
                    **vars(setup),
                    contributions=rows,
                    U_by_point=self._spreads.of(picks).U.tolist(),
                    replace=changed,
                    passed_over=[self.sets[other] for other in dearer],
                )
            )
            picks = after
        return rounds

    def _improved(self, picks: Picks, rows: list[Contribution], tried: set[Picks]) -> tuple[Picks, list[Picks]]:
        """Go down the shares until they pass half, and take the cheapest option that lowers each."""
        worst, after, covered = int(self._spreads.of(picks).U.argmax()), picks, 0.0
        others: list[tuple[int, int]] = []
        for row in rows:
            if covered > 0.5 and after != picks:
                break
            covered += row.share
            free = [choice for choice, pick in enumerate(picks) if after[choice] == pick]
            swaps = [swap for swap in self._lowering(after, free, row.name, worst) if _with(after, *swap) not in tried]
            if swaps and self.sets[_with(after, *swaps[0])].within_limit:
                after, swaps = _with(after, *swaps[0]), swaps[1:]
            others += swaps
        return after, [other for other in dict.fromkeys(_with(after, *swap) for swap in others) if other != after]

    def _lowering(self, picks: Picks, choices: list[int], name: str, point: int) -> list[tuple[int, int]]:
        """Give the swaps of one option that lower both an input's contribution and U, the cheapest first."""
        row, now, swaps = self._spreads.names.index(name), self._spreads.of(picks), []
        counts = [len(options) for options in self._design.choices.values()]
        for swap in ((choice, option) for choice in choices for option in range(counts[choice])):
            then = self._spreads.of(_with(picks, *swap))
            lower = then.contributions[row, point] * _ROUNDING < now.contributions[row, point]
            swaps += [swap] * bool(lower and then.U[point] < now.U[point])
        return sorted(swaps, key=lambda swap: (self.sets[_with(picks, *swap)].cost, self.sets[_with(picks, *swap)].U))

    def reason(self, front: list[Picks]) -> str:
        design, sets = self._design, [self.sets[picks] for picks in front]

        def size(expanded: float) -> str:
            return f"{expanded:.3g} {design.unit}".rstrip()

        enough = next((setup for setup in sets if setup.meets_target), None)
        if enough is None:
            rows = self._contributions(front[-1])[:3]
            return (
                f"No set reaches {size(design.target)} at any cost. The best gives {size(sets[-1].U)}"
                f"{at_point(sets[-1].point)}, where the largest contributions are "
                f"{', '.join(f'{row.name} ({size(row.contribution)})' for row in rows)}."
            )
        affordable = [setup for setup in sets if setup.within_limit]
        best = f"The best within it gives {size(affordable[-1].U)}." if affordable else "No set is within it."
        return (
            f"The cheapest set that reaches {size(design.target)} costs {money(enough.cost, design.currency)}, above "
            f"the limit of {money(design.cost_limit or 0, design.currency)}. {best}"
        )


def _with(picks: Picks, choice: int, option: int) -> Picks:
    return (*picks[:choice], option, *picks[choice + 1 :])
