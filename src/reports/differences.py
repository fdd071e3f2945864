"""Drifts, and steps between ranges, in the units that people read them in. Tables and plots both show these."""

import math
from typing import TYPE_CHECKING

from ..analysis.across_runs.curve import Overlap
from ..analysis.figures import Display
from ..analysis.history.dates import YEAR
from ..analysis.uncertainty.rounding import rounded

if TYPE_CHECKING:  # The shell imports this module, and must not wait for SciPy.
    from ..analysis.history.series import TimeSeries

_DAY = 86400.0
# Each period with the span of runs from which a drift is shown for it: ten minutes say nothing of a year.
_PERIODS = [("year", YEAR, 28 * _DAY), ("day", _DAY, _DAY / 2), ("hour", 3600.0, 0.0)]


def drift_figures(series: "TimeSeries") -> tuple[str, str, str]:
    """Give the drift, its U, and their unit."""
    if (drift := series.drift) is None:
        return "", "", ""
    span = (series.runs[-1].date - series.runs[0].date).total_seconds()
    period, seconds = next((name, seconds) for name, seconds, least in _PERIODS if span >= least)
    scale, unit = change_scale(series)
    return *rounded(*(figure * scale * seconds / YEAR for figure in (drift.per_year, drift.U))), f"{unit} per {period}"


def change_scale(series: "TimeSeries") -> tuple[float, str]:
    """Give the factor from a small change of the value to the unit that people read it in."""
    if series.display.decibels:
        return 20 / math.log(10) / series.mean, "dB"
    return 1 / series.display.size, series.display.unit


def step(overlap: Overlap, display: Display) -> tuple[float, float]:
    """Give an overlap's difference and its U, as people read them."""
    first, second = overlap.values
    return display.value(second) - display.value(first), display.spread(min(overlap.values), overlap.U)


def step_unit(display: Display) -> str:
    """Give the unit of what `step` gives."""
    return "dB" if display.decibels else display.unit
