"""Control charts."""

import math

import numpy as np
from matplotlib import dates, rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.across_runs.places import describe
from ...analysis.history.dates import YEAR
from ...analysis.history.series import History, TimeSeries
from ..differences import drift_figures
from ..tables import SIMULATED
from .drawing import STYLE

MOST_PANELS = 12


def draw(history: History, figure: Figure) -> Figure:
    panels = history.series[:MOST_PANELS]
    cut = f" (the first {MOST_PANELS} charts of {len(history.series)})" * (len(history.series) > MOST_PANELS)
    columns = 2 if len(panels) > 1 else 1
    rows = math.ceil(len(panels) / columns)
    with rc_context(STYLE):
        figure.set_layout_engine("constrained")
        figure.set_size_inches(11, 1.2 + 3.3 * rows)
        keys: dict[str, Artist] = {}
        for index, series in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, index)
            _chart(axes, series)
            handles, labels = axes.get_legend_handles_labels()
            keys.update(zip(labels, handles, strict=True))
        if keys:
            figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=len(keys), frameon=False)
        figure.suptitle(f"History of {history.item}{cut}" + f"  [{SIMULATED}]" * history.simulated, fontsize=12)
    return figure


def _chart(axes: Axes, series: TimeSeries) -> None:
    shown, runs = series.display, series.runs
    days = np.array([run.date.replace(tzinfo=None) for run in runs], dtype="datetime64[us]")
    values = np.array([shown.value(run.value) for run in runs])
    axes.axhline(shown.value(series.mean), color="black", linewidth=0.8, label="Mean")
    if runs[0].limit is not None:
        limits = np.array([run.limit for run in runs], dtype=float)
        # A level has no lower limit if the linear one reaches 0.
        floor = 1e-3 * abs(series.mean) if shown.decibels else -math.inf
        low, high = ([shown.value(max(edge, floor)) for edge in series.mean + side * limits] for side in (-1, 1))
        axes.fill_between(days, low, high, step="mid", color="0.88", zorder=0, label="Control limits")
    axes.plot(days, values, "o", color="C0", markersize=4, label="Run")
    if (outside := np.array([run.in_control is False for run in runs])).any():
        axes.plot(days[outside], values[outside], "o", color="red", mfc="none", markersize=10, label="Out of control")
    title = describe(series)
    if drift := series.drift:
        years = np.array([(run.date - runs[0].date).total_seconds() / YEAR for run in runs])
        axes.plot(days, [shown.value(y) for y in drift.start + drift.per_year * years], "C1--", label="Drift")
        size, expanded, unit = drift_figures(series)
        title += f"\ndrift {size} \N{PLUS-MINUS SIGN} {expanded} {unit}: {'not ' * (not drift.significant)}significant"
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    axes.set(title=title, ylabel=shown.unit)
