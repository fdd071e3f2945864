"""A joined curve as tables of text, and the object that users hold."""

import os
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType

from ..analysis.across_runs.curve import Curve
from ..analysis.uncertainty.rounding import rounded
from ..units import show
from . import tables
from .differences import step, step_unit
from .result_table import points_table
from .tables import text, warnings_view
from .view import ResultView, plotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _agreement_table(curve: Curve) -> RenderableType:
    display, rows = curve.points[0].display, []
    for overlap in curve.agreement:
        d, expanded = step(overlap, display)
        rows.append(
            [
                f"{overlap.channel or ''} {show(overlap.frequency, 'Hz')}".strip(),
                " to ".join(run[:8] for run in overlap.runs),
                *(rounded(display.value(value), expanded)[0] for value in overlap.values),
                *rounded(d, expanded),
                f"{overlap.En:.2f}",
                "yes" if overlap.agrees else "NO",
            ]
        )
    unit = step_unit(display)
    return tables.table(["At", "Runs", "First", "Second", f"Step, {unit}", f"U, {unit}", "En", "Agree"], rows, left=2)


class CurveView(ResultView, Curve):
    """A Curve that shows itself as a table."""

    def __rich__(self) -> RenderableType:
        parts: list[RenderableType] = [tables.heading(tables.title(self), tables.marks(self))]
        for part in self.ranges:
            span = f"{show(part.lowest, 'Hz')} to {show(part.highest, 'Hz')}"
            parts.append(text(f"Run {part.run[:8]}, {part.method}, {span}", "dim"))
        parts += [text(f"Coverage {100 * self.probability:g} %", "dim"), points_table(self)]
        if self.agreement:
            parts += [text(""), text("Where the ranges meet (U for k = 2)", "bold"), _agreement_table(self)]
        return Group(*parts, *warnings_view(self.warnings))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot it in a pyplot figure, or into the file at `path`."""
        from .plots.curve import draw

        return plotted(lambda figure: draw(self, figure), path)

    def to_dataframe(self) -> Any:
        """Give a row for each point, in SI units, with the run that it came from."""
        return super().to_dataframe().assign(run=[point.details["run"] for point in self.points])
