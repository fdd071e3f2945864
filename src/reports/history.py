"""An item's history as tables of text, and the object that users hold."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType

from ..analysis.across_runs.places import describe, listed
from ..analysis.history.series import History, TimeSeries
from ..analysis.uncertainty.rounding import rounded
from .differences import change_scale, drift_figures
from .place_columns import place_columns, subject
from .tables import SIMULATED, heading, table, text, warnings_view
from .view import Shown, plotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def history_view(history: History) -> RenderableType:
    title = heading(f"History{subject(history.series)}", [SIMULATED] * history.simulated)
    parts: list[RenderableType] = [title, _runs(history.series), text("")]
    if any(series.drift for series in history.series):
        parts += [text(f"Drift (U for {100 * history.probability:g} %)", "bold"), _drifts(history.series), text("")]
    if short := [describe(series) for series in history.series if not series.drift]:
        parts.append(text(f"Too few runs, or dates, for a drift: {listed(short)}."))
    outside = [f"run {r.run[:8]}, {describe(s)}" for s in history.series for r in s.runs if r.in_control is False]
    if outside:
        parts.append(text(f"Outside the control limits: {listed(outside)}."))
    elif any(run.in_control for series in history.series for run in series.runs):
        parts.append(text("No run is outside the control limits."))
    return Group(*parts, *warnings_view(history.warnings))


def _runs(all_series: Sequence[TimeSeries]) -> RenderableType:
    columns, places = place_columns(all_series)
    rows = []
    for place, series in zip(places, all_series, strict=True):
        shown = series.display
        for run in series.runs:
            off = shown.value(run.value) - shown.value(series.mean)
            control = ("", "") if run.limit is None else rounded(off, shown.spread(series.mean, run.limit))
            rows.append(
                [
                    *(place if run is series.runs[0] else [""] * len(place)),
                    f"{run.date:%Y-%m-%d %H:%M}",
                    run.run[:8],
                    *rounded(shown.value(run.value), shown.spread(run.value, run.U)),
                    *control,
                    shown.unit,
                    {True: "yes", False: "NO", None: ""}[run.in_control],
                ]
            )
    figures = ["Date", "Run", "Value", "U", "Off mean", "Limit", "Unit", "In control"]
    return table([*columns, *figures], rows, left=len(columns) + 2)


def _drifts(all_series: Sequence[TimeSeries]) -> RenderableType:
    columns, places = place_columns(all_series)
    rows = []
    for place, series in zip(places, all_series, strict=True):
        if series.drift is None:
            continue
        (scale, unit), drift = change_scale(series), series.drift
        excess = f"{rounded(0, abs(scale) * drift.excess)[1]} {unit}" if drift.excess else "none"
        verdict = "YES" if drift.significant else "no"
        rows.append([*place, len(series.runs), *drift_figures(series), f"{drift.p_value:.2g}", verdict, excess])
    figures = ["Runs", "Drift", "U", "Unit", "p", "Significant", "Excess scatter"]
    return table([*columns, *figures], rows, left=len(columns))


class HistoryView(Shown, History):
    """A History that shows itself as tables."""

    def __rich__(self) -> RenderableType:
        return history_view(self)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot the control charts in a pyplot figure, or into the file at `path`."""
        from .plots.history import draw

        return plotted(lambda figure: draw(self, figure), path)

    def to_dataframe(self) -> Any:
        """Give a row for each run of each series, in SI units."""
        import pandas as pd

        shared = ["item", "channel", "quantity", "frequency", "unit", "mean"]
        return pd.DataFrame(
            {key: getattr(series, key) for key in shared} | vars(run) | {"simulated": self.simulated}
            for series in self.series
            for run in series.runs
        )
