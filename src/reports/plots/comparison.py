"""The degrees of equivalence as a plot."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ...analysis.across_runs.places import describe
from ...analysis.comparison.equivalence import ComparedPoint, Equivalence
from ...analysis.comparison.study import Comparison
from ..tables import SIMULATED
from .drawing import STYLE

MOST_PANELS = 12
_MOST_CURVES = 6


def draw(comparison: Comparison, title: str, figure: Figure) -> Figure:
    """Draw d with its U: against frequency where a few labs have several, and else lab by lab."""
    panels = _panels([point.displayed() for point in comparison.points])
    cut = f" (the first {MOST_PANELS} panels of {len(panels)})" if len(panels) > MOST_PANELS else ""
    panels = panels[:MOST_PANELS]
    columns = 1 if len(panels) == 1 else 2
    rows = math.ceil(len(panels) / columns)
    names = dict.fromkeys(lab.lab for panel in panels if len(panel) > 1 for point in panel for lab in point.labs)
    colours = {name: f"C{index}" for index, name in enumerate(names)}
    with rc_context(STYLE):
        figure.set_layout_engine("constrained")
        figure.set_size_inches(11, 1.2 + 3.3 * rows)
        for index, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, index)
            axes.axhline(0, color="black", linewidth=0.8)
            if len(panel) > 1:
                _by_frequency(axes, panel, colours)
            else:
                _by_lab(axes, panel[0])
            unit = "dB" if panel[0].unit.startswith("dB") else panel[0].unit
            axes.set_ylabel("Difference from the reference" + f" ({unit})" * bool(unit))
        figure.suptitle(title + cut + f"  [{SIMULATED}]" * comparison.simulated, fontsize=12)
        key = "Bars: U(d) for k = 2. Grey: twice the reference's u. Open: excluded. Red ring: not equivalent."
        figure.supxlabel(key, fontsize=9)
    return figure


def _panels(points: Sequence[ComparedPoint]) -> list[list[ComparedPoint]]:
    groups: dict[tuple[object, ...], list[ComparedPoint]] = {}
    for point in points:
        key = (point.quantity, point.item, point.channel, point.unit, not point.frequency)
        groups.setdefault(key, []).append(point)
    panels = []
    for group in groups.values():
        group.sort(key=lambda point: point.frequency or 0)
        few = len({lab.lab for point in group for lab in point.labs}) <= _MOST_CURVES
        panels += [group] if few or len(group) > MOST_PANELS else [[point] for point in group]
    return panels


def _bars(axes: Axes, placed: Sequence[tuple[float, Equivalence]], colour: str, label: str = "") -> None:
    x, d, expanded = np.array([(place, lab.d, lab.U) for place, lab in placed]).T
    axes.errorbar(x, d, expanded, fmt="o", color=colour, markersize=4, capsize=2, linewidth=1, label=label)
    outside, failed = np.array([(not lab.included, not lab.equivalent) for _, lab in placed]).T
    axes.plot(x[outside], d[outside], "o", color=colour, markerfacecolor="white", markersize=5, zorder=3)
    axes.plot(x[failed], d[failed], "o", color="red", markerfacecolor="none", markersize=10, zorder=3)


def _by_lab(axes: Axes, point: ComparedPoint) -> None:
    axes.axhspan(-2 * point.u_reference, 2 * point.u_reference, color="0.85", zorder=0)
    _bars(axes, list(enumerate(point.labs)), "C0")
    names = [lab.lab for lab in point.labs]
    crowded = len(names) * max(map(len, names)) > 60
    axes.set_xticks(range(len(names)), names, rotation=90 if crowded else 0)
    axes.set(xlim=(-0.6, len(names) - 0.4), title=describe(point))


def _by_frequency(axes: Axes, points: Sequence[ComparedPoint], colours: dict[str, str]) -> None:
    frequencies = np.array([point.frequency for point in points], dtype=float)
    wide = frequencies[-1] > 15 * frequencies[0]
    places = np.log(frequencies) if wide else frequencies
    band = np.array([2 * point.u_reference for point in points])
    axes.fill_between(frequencies, -band, band, color="0.85", linewidth=0, zorder=0)
    names = list(dict.fromkeys(lab.lab for point in points for lab in point.labs))
    # Side by side, so that one lab's bars do not hide another's.
    step = min(0.6 * float(np.median(np.diff(places))), 0.05 * np.ptp(places)) / len(names)
    for index, name in enumerate(names):
        moved = places + step * (index - (len(names) - 1) / 2)
        shifted = zip(np.exp(moved) if wide else moved, points, strict=True)
        _bars(axes, [(x, lab) for x, point in shifted for lab in point.labs if lab.lab == name], colours[name], name)
    axes.set(xscale="log" if wide else "linear", xlabel="Frequency", title=describe(replace(points[0], frequency=None)))
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.margins(y=0.18)
    axes.legend(ncols=min(len(names), 6), loc="upper left", fontsize=8)
