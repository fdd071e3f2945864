"""The fit of a switch-on, as a result shows it."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ...figures import Chart, Series
from ...signals.markers import Capture
from ...signals.switch_on import SwitchOn

_MOST_DRAWN = 2000


def fit_details(fit: SwitchOn) -> dict[str, Any]:
    """Give a fit's own figures. Markers are in seconds from the first."""
    markers = {name: time - fit.markers.on for name, time in asdict(fit.markers).items()}
    return {name: getattr(fit, name) for name in ("degree", "sag", "noise", "correlation", "drift")} | {
        "markers": markers
    }


FIT_COLUMNS = ["Mass, mg", "u, mg", "Degree", "Sag, %", "Noise, mg", "Correlation"]


def fit_cells(fit: SwitchOn) -> list[str]:
    u = math.hypot(fit.u_noise, fit.u_form)
    figures = (f"{100 * fit.sag:.1f}", f"{1e6 * fit.noise:.2g}", f"{fit.correlation:.2f}")
    return [f"{1e6 * fit.mass:.3f}", f"{1e6 * u:.2g}", str(fit.degree), *figures]


def capture_charts(capture: Capture, fit: SwitchOn) -> list[Chart]:
    """Chart a capture with its markers and its fit, whole and then close up."""
    markers, every = fit.markers, math.ceil(len(capture.times) / _MOST_DRAWN)
    times, pushes = capture.times[::every] - markers.on, fit.pushes[::every]
    since = np.linspace(0, markers.fitted_to - fit.instant, 40)

    def series(label: str, x: Any, y: Any, style: str) -> Series:
        return Series(label, np.round(x, 3).tolist(), np.round(1e6 * y, 5).tolist(), style)

    curve = series(f"fit of degree {fit.degree}", since + fit.instant - markers.on, fit.after(since), "line")
    top = (pushes > 0.85 * fit.after(since).min()) & (times > 0) & (times <= markers.off - markers.on)
    marks = {name.replace("_", " "): time - markers.on for name, time in asdict(markers).items()}
    axes = "Time since the switch-on (s)", "Apparent mass, less the zero (mg)"
    return [
        Chart("A capture and its markers", *axes, [series("readings", times, pushes, "points"), curve], marks),
        Chart(
            "Its extrapolation to the switch-on",
            *axes,
            [series("readings", times[top], pushes[top], "points"), curve],
            {name: marks[name] for name in ("on", "settled", "fitted to")},
        ),
    ]
