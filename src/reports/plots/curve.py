"""A joined curve as a plot."""

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.across_runs.curve import Curve
from ...units import show
from .. import tables
from ..differences import step, step_unit
from . import drawing

_MOST_LABELS = 12


def draw(curve: Curve, figure: Figure) -> Figure:
    """Draw the curve over the range of each run, and beside it the steps where they overlap."""
    with rc_context(drawing.STYLE):
        figure.set_layout_engine("constrained")
        figure.set_size_inches(11, 5.5)
        grid = figure.add_gridspec(1, 3)
        axes = figure.add_subplot(grid[0, : 2 if curve.agreement else 3])
        drawing.draw_values(axes, curve.points)
        for index, part in enumerate(curve.ranges):
            name = f"{part.method}, run {part.run[:8]}"
            axes.axvspan(part.lowest, part.highest, color=f"C{(9 - index) % 10}", alpha=0.12, zorder=0, label=name)
        axes.legend()
        if curve.agreement:
            _draw_steps(figure.add_subplot(grid[0, 2]), curve)
        figure.suptitle(tables.title(curve) + tables.bracketed(tables.marks(curve)), fontsize=12)
    return figure


def _draw_steps(axes: Axes, curve: Curve) -> None:
    display = curve.points[0].display
    axes.axhline(0, color="black", linewidth=0.8)
    for place, overlap in enumerate(curve.agreement):
        axes.errorbar(place, *step(overlap, display), fmt="o", capsize=3, color="C0" if overlap.agrees else "C3")
    names = [f"{overlap.channel or ''} {show(overlap.frequency, 'Hz')}".strip() for overlap in curve.agreement]
    every = 1 + len(names) // _MOST_LABELS
    axes.set_xticks(range(0, len(names), every), names[::every], rotation=90 if len(names) > 4 else 0)
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.set_ylabel(f"Upper range less lower ({step_unit(display)})")
    axes.set_title("Where they meet, with U for k = 2")
