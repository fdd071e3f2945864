"""A design study, as users hold and read it."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType

from ..analysis.budgets.design import at_point
from ..analysis.budgets.study import Round, Setup, Study, money
from . import tables
from .monte_carlo_table import monte_carlo_view
from .tables import table, text
from .view import Shown, plotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 25


class StudyView(Shown, Study):
    """A Study that shows itself as tables."""

    def __rich__(self) -> RenderableType:
        limit = "no limit" if self.cost_limit is None else f"a limit of {money(self.cost_limit, self.currency)}"
        where = f" at all of {len(self.grid)} operating points" if len(self.grid) > 1 else ""
        aim = f"Target for {self.quantity}: U of {self._size(self.target)} (k = {self.coverage_factor:g}){where}"
        parts: list[RenderableType] = [text(self.title, "bold"), text(f"{aim}, with {limit} on cost", "dim")]
        for number, each in enumerate(self.rounds, 1):
            parts += [text(""), text(f"Round {number}: {_options(each.options)}", "bold"), *self._round(each)]
        parts += [text(""), text("U against cost: the sets that no cheaper one is as good as", "bold")]
        parts += [self._sets(self.front), text("")]
        if self.cheapest:
            parts.append(text(f"The cheapest set that meets the target: {_options(self.cheapest.options)}.", "bold"))
            parts.append(text(self._figures(self.cheapest)))
        else:
            parts.append(text(self.reason, "bold yellow"))
        return Group(*parts, *monte_carlo_view(self.budget.points[-1:]), *tables.warnings_view(self.warnings))

    def _size(self, size: float) -> str:
        return f"{size:.4g} {self.unit}".rstrip()

    def _figures(self, setup: Setup) -> str:
        over = "" if setup.within_limit else ", over the limit"
        return f"U = {self._size(setup.U)}{at_point(setup.point)}, for {money(setup.cost, self.currency)}{over}."

    def _round(self, each: Round) -> list[RenderableType]:
        form = ".2f" if self.unit == "%" and each.U > 1 else ".3g"
        rows = [[c.name, format(c.contribution, form), f"{100 * c.share:.1f}"] for c in each.contributions[:_MOST_ROWS]]
        if each.meets_target:
            step = "That meets the target."
        elif each.replace:
            step = f"{each.contributions[0].name} dominates. Next, {_options(each.replace)}."
        else:
            step = "No one replacement within the limit lowers it."
        parts = [table(["Input", _heading("Contribution", self.unit), "Share, %"], rows)]
        lines = [text(f"{self._figures(each)} {step}")]
        for other in each.passed_over[:5]:
            swapped = {c: name for c, name in other.options.items() if name != (each.options | each.replace)[c]}
            lines.append(text(f"  Or {_options(swapped)}. {self._figures(other)}", "dim"))
        return [*parts, *lines]

    def _sets(self, sets: Sequence[Setup]) -> RenderableType:
        step = -(-len(sets) // _MOST_ROWS)
        rows = [
            [
                *setup.options.values(),
                money(setup.cost, ""),
                f"{setup.U:.4g}",
                ", ".join(["meets the target"] * setup.meets_target + ["over the limit"] * (not setup.within_limit)),
            ]
            for index, setup in enumerate(sets)
            if index % step == 0 or setup in (self.cheapest, sets[-1])
        ]
        columns = [*sets[0].options, _heading("Cost", self.currency), _heading("U", self.unit), ""]
        return table(columns, rows, left=len(sets[0].options))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot U against cost, the rounds' contributions and U over the grid: in a pyplot figure, or into a file."""
        from .plots.design import draw_study

        return plotted(lambda figure: draw_study(self, figure), path)

    def to_dataframe(self) -> Any:
        """Give a row for every set, the cheapest first."""
        import pandas as pd

        figures = ("cost", "U", "meets_target", "within_limit")
        return pd.DataFrame([setup.options | {key: getattr(setup, key) for key in figures} for setup in self.sets])


def _heading(name: str, unit: str) -> str:
    return f"{name}, {unit}" if unit else name


def _options(options: Mapping[str, str]) -> str:
    return "; ".join(f"{choice} = {name}" for choice, name in options.items())
