"""Results as plots."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from ...analysis.figures import Chart
from ...analysis.result import Point, Result
from ...errors import InputError
from .. import tables
from .monte_carlo import draw_distribution, has_distribution

# Users' names may hold a dollar sign, which must not start a formula.
STYLE: Any = {"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3, "axes.axisbelow": True, "font.size": 9}
_MOST_ROWS = 8
_MOST_CHARTS, _MOST_LEADING = 4, 6
_MOST_BARS = 40


class FigureShownOnce(Figure):
    """A figure that a notebook shows only once.

    A notebook shows a cell's value, and then every open figure. So once it has been shown there, it closes.
    """

    def _repr_mimebundle_(self, **_: Any) -> None:
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)


def draw(result: Result, figure: Figure | None = None) -> Figure:
    """Draw the method's leading charts, each quantity with its U and its budget, its other charts, and Monte Carlo."""
    figure = Figure() if figure is None else figure
    quantities: dict[str, list[Point]] = {}
    for point in result.points:
        quantities.setdefault(point.quantity, []).append(point)
    leading = [chart for chart in result.charts if chart.leads][:_MOST_LEADING]
    charts = [chart for chart in result.charts if not chart.leads][:_MOST_CHARTS]
    main = list(quantities.values())[: 1 if leading else 2]
    checked = [point for point in result.points if has_distribution(point)][:1]
    large = math.ceil(len(leading) / 2)
    heights = [4.6] * large + [3.3] * (max(not leading, len(main) + math.ceil(len(charts) / 2)) + len(checked))
    with rc_context(STYLE):
        figure.clear()
        figure.set_layout_engine("constrained")
        figure.set_size_inches(11, 0.6 + sum(heights))
        grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)
        _draw_charts(figure, grid, 0, leading)
        for row, points in enumerate(main, large):
            # Error bars at one frequency say no more than the numbers and the leading charts.
            if leading and len({point.frequency for point in points}) == 1:
                draw_shares(figure.add_subplot(grid[row, :]), points, f" of {tables.one_line(points[0])}")
            else:
                draw_values(figure.add_subplot(grid[row, 0]), points)
                draw_shares(figure.add_subplot(grid[row, 1]), points)
        _draw_charts(figure, grid, large + len(main), charts)
        for point in checked:
            draw_distribution(figure.add_subplot(grid[-1, 0]), figure.add_subplot(grid[-1, 1]), point)
        marks = tables.bracketed(tables.marks(result))
        figure.suptitle(f"{tables.title(result)}, run {result.run[:8]}{marks}", fontsize=12)
    return figure


def _draw_charts(figure: Figure, grid: Any, first_row: int, charts: Sequence[Chart]) -> None:
    for index, chart in enumerate(charts):
        row, alone = first_row + index // 2, index == len(charts) - 1 and index % 2 == 0
        draw_chart(figure.add_subplot(grid[row, :] if alone else grid[row, index % 2]), chart)


def save(figure: Figure, path: Path) -> Path:
    try:
        figure.savefig(path, dpi=130)
    except (OSError, ValueError) as error:
        raise InputError(f"The plot cannot be saved as {path}: {error}") from None
    return path


def draw_values(axes: Axes, points: Sequence[Point]) -> None:
    spectrum = all(point.frequency for point in points)
    curves: dict[str, list[tuple[float, Point]]] = {}
    for index, point in enumerate(points):
        name = " ".join(filter(None, (point.item, point.channel))) if spectrum else ""
        curves.setdefault(name, []).append((point.frequency or 0.0 if spectrum else index, point))
    for name, curve in curves.items():
        x = np.array([place for place, _ in curve])
        order = np.argsort(x)
        y = np.array([point.display.value(point.value) for _, point in curve])[order]
        spread = np.array([point.display.spread(point.value, point.U) for _, point in curve])[order]
        if len(x) > _MOST_BARS:
            (line,) = axes.plot(x[order], y, label=name)
            axes.fill_between(x[order], y - spread, y + spread, color=line.get_color(), alpha=0.2, linewidth=0)
        else:
            axes.errorbar(x[order], y, spread, fmt="o-" if spectrum else "o", capsize=3, markersize=4, label=name)
    if spectrum:
        _frequency_axis(axes, [point.frequency or 0.0 for point in points])
    else:
        items = len(points) == 1 or len({point.item for point in points}) > 1
        axes.set_xticks(range(len(points)), [(point.item if items else "") or tables.label(point) for point in points])
    if len(curves) > 1:
        axes.legend()
    axes.set_ylabel(f"{points[0].quantity.replace('_', ' ').capitalize()} ({points[0].display.unit})")
    axes.set_title("Value, with its expanded uncertainty")


def _frequency_axis(axes: Axes, frequencies: Sequence[float]) -> None:
    if _wants_decades(frequencies):
        axes.set_xscale("log")
        if max(frequencies) < 200 * min(frequencies):
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif len(set(frequencies)) == 1:
        axes.set_xticks(frequencies[:1])
    else:
        axes.locator_params(axis="x", nbins=5)
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.set_xlabel("Frequency")


def _wants_decades(frequencies: Sequence[float]) -> bool:
    """Tell whether they span very much, or are spaced more by ratio than by step, as third octaves are."""
    distinct = np.unique(frequencies)
    span = distinct[-1] / distinct[0]
    if span > 30 or span < 5 or len(distinct) < 3:
        return bool(span > 30)
    steps, ratios = np.diff(distinct), np.diff(np.log(distinct))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def draw_shares(axes: Axes, points: Sequence[Point], of: str = "") -> None:
    """Draw the largest shares of the variance: each one's mean over the points, and its range."""
    shares: dict[str, list[float]] = {}
    for point in points:
        for row in point.budget:
            shares.setdefault(row.name, []).append(100 * row.share)
    names = sorted(shares, key=lambda name: -abs(float(np.mean(shares[name]))))[:_MOST_ROWS][::-1]
    kinds = {row.name: row.type for point in points for row in point.budget}
    for place, name in enumerate(names):
        axes.barh(place, np.mean(shares[name]), color="C1" if kinds[name] == "A" else "C0")
        if len(points) > 1:
            axes.hlines(place, min(shares[name]), max(shares[name]), color="black", linewidth=1)
    axes.set_yticks(range(len(names)), [f"{name} ({kinds[name]})" for name in names])
    axes.set_xlabel("Share of the variance (%)")
    axes.set_title("Budget" + (": mean and range over the points" if len(points) > 1 else of))


def draw_chart(axes: Axes, chart: Chart) -> None:
    if chart.image:
        left, right, bottom, top = chart.image.extent
        values, extent = np.array(chart.image.rows, dtype=float), (left, right, bottom, top)
        square = 1 / 4 < abs((right - left) / (top - bottom)) < 4
        shown = axes.imshow(values, extent=extent, origin="lower", aspect="equal" if square else "auto")
        names = {
            level: name for name, level in chart.image.contours.items() if np.nanmin(values) < level < np.nanmax(values)
        }
        if names and min(values.shape) > 1:
            lines = axes.contour(values, sorted(names), extent=extent, origin="lower", colors="white", linewidths=0.8)
            axes.clabel(lines, fmt=names, fontsize=8)
        # An inset keeps the bar as high as the image, and the image in the middle of its place.
        axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=chart.image.label)
        axes.grid(False)
    for series in chart.series:
        x, y = np.array(series.x, dtype=float), np.array(series.y, dtype=float)
        style = "o" if series.style == "points" else "-"
        axes.errorbar(x, y, series.error, fmt=style, markersize=3, linewidth=0.9, capsize=2, label=series.label)
    for index, (name, place) in enumerate(chart.marks.items()):
        # Where there are many, neighbours' names would cover each other.
        height = 0.8 - 0.2 * (index % 3) if len(chart.marks) > 4 else 0.98
        axes.axvline(place, color="C3", linewidth=0.8, linestyle="--")
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        axes.text(
            place, height, name, transform=axes.get_xaxis_transform(), rotation=90, va="top", ha="right", bbox=box
        )
    if any(series.label for series in chart.series):
        axes.legend()
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label, xscale="log" if chart.log_x else "linear")
