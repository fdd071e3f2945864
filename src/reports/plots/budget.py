"""A budget file's result as a plot."""

from matplotlib import rc_context
from matplotlib.figure import Figure

from ...analysis.result import Result
from .. import tables
from .drawing import STYLE, draw_chart, draw_shares
from .monte_carlo import draw_distribution, has_distribution


def draw_budget(result: Result, figure: Figure) -> None:
    """Draw a row for each fitted line, and one for each output."""
    columns = 3 if any(map(has_distribution, result.points)) else 1
    points = [p for p in result.points if columns > 1 or len(p.budget) > 1 or not result.charts]
    rows = len(result.charts) + len(points)
    with rc_context(STYLE):
        figure.clear()
        figure.set_layout_engine("constrained")
        figure.set_size_inches(13 if columns > 1 else 7.5, 0.6 + 3.1 * rows)
        grid = figure.add_gridspec(rows, columns)
        for row, chart in enumerate(result.charts):
            draw_chart(figure.add_subplot(grid[row, :]), chart)
        for row, point in enumerate(points, len(result.charts)):
            shares = figure.add_subplot(grid[row, 0])
            draw_shares(shares, [point])
            shares.set_title("{} = {} ± {} {}".format(point.quantity, *tables.shown(point), point.display.unit))
            if has_distribution(point):
                draw_distribution(figure.add_subplot(grid[row, 1]), figure.add_subplot(grid[row, 2]), point)
        figure.suptitle(result.title, fontsize=12)
