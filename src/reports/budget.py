"""The result of a budget file, as users hold and read it."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType

from ..analysis.budgets.evaluation import BudgetResult
from ..analysis.result import Point
from ..analysis.uncertainty.error_bounds import error_bounds
from ..errors import InputError, unknown
from . import tables
from .budget_table import budget_view
from .monte_carlo_table import monte_carlo_view
from .tables import table, text
from .view import ResultView, plotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BudgetResultView(ResultView, BudgetResult):
    """A result whose points are a budget's outputs. `point` and `budget` take an output's name."""

    def __rich__(self) -> RenderableType:
        return budget_result_view(self)

    def point(self, name: Any = None, /, **_: Any) -> Point:
        """Give the output of that name, or the first."""
        points = {point.quantity: point for point in self.points}
        if name is not None and name not in points:
            raise InputError(unknown("output", str(name), points))
        return points.get(name, self.points[0])

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot each output's shares and Monte Carlo, and any fitted line: in a pyplot figure, or into a file."""
        from .plots.budget import draw_budget

        return plotted(lambda figure: draw_budget(self, figure), path)


def budget_result_view(result: BudgetResultView, *, gost: bool = False) -> RenderableType:
    settings = "".join(f", {key}={value}" for key, value in result.settings.items())
    parts: list[RenderableType] = [
        text(result.title, "bold"),
        text(f"Coverage {100 * result.probability:g} %{settings}", "dim"),
        _outputs(result.points),
        *monte_carlo_view(result.points),
    ]
    if len(result.points) > 1:
        for heading, matrix in (("", result.correlation()), (" by Monte Carlo", result.monte_carlo_correlation)):
            if matrix is not None:
                parts += [text(""), text(f"Correlation{heading}", "bold"), _matrix(result.points, matrix)]
    if gost:
        parts += [text(""), text("Errors in the manner of GOST 8.381", "bold"), _errors(result.points)]
    for point in result.points:
        # An output that is just one input has nothing to break down.
        if len(point.budget) > 1 or len(result.points) == 1:
            parts += [text(""), budget_view(point)]
    return Group(*parts, *tables.warnings_view(result.warnings))


def _outputs(points: Sequence[Point]) -> RenderableType:
    rows = [
        [
            point.quantity,
            *tables.shown(point),
            point.display.unit,
            tables.relative(point),
            f"{point.display.spread(point.value, point.u):.4g}",
            f"{point.k:.2f}",
            tables.dof(point.dof),
        ]
        for point in points
    ]
    return table(["Output", "Value", "U", "Unit", "U, %", "u", "k", "dof"], rows)


def _matrix(points: Sequence[Point], matrix: Any) -> RenderableType:
    names = [point.quantity for point in points]
    rows = ([name, *(f"{r:z.3f}" for r in row)] for name, row in zip(names, matrix, strict=True))
    return table(["", *names], rows)


def _errors(points: Sequence[Point]) -> RenderableType:
    rows = []
    for point in points:
        sizes = [error_bounds(point, probability).systematic_bound for probability in (0.95, 0.99)]
        rows.append([point.quantity, *(tables.effect(point, size) for size in (point.u_a, *sizes))])
    return table(["Output", "Standard deviation", "Systematic bound, P = 0.95", "P = 0.99"], rows)
