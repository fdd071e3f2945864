"""A raster and its fit, as a result shows them."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ....units import show
from ...figures import Chart, Image, Listing, Series, contours
from ...values import Array
from .raster_points import Raster
from .revisits import Revisits
from .scan_fit import Fit
from .scan_readings import thousandths


def checks_listing(checks: Mapping[str, float], x: str = "x2", y: str = "y2") -> Listing:
    columns = ["Distance", "Drift", f"Shift of {x}", f"Shift of {y}", f"Backlash of {x}", "Edge", "Residual"]
    row: list[str | float] = [
        show(checks["distance"], "m", 4),
        f"{100 * checks['drift']:+z.2f} %",
        *(f"{1e6 * checks[key]:+z.0f} um" for key in ("x2_shift", "y2_shift", "backlash")),
        f"{20 * math.log10(max(checks['edge'], 1e-5)):.0f} dB",
        f"{100 * checks['residual']:.2f} %",
    ]
    return Listing("The raster", columns, [row])


def raster_charts(raster: Raster, fit: Fit, revisits: Revisits, beam: Callable[[Array, Array], Array]) -> list[Chart]:
    (xs, ys), x0, y0 = raster.axes, fit.values["x0"], fit.values["y0"]
    half = (xs[1] - xs[0]) / 2
    extent = thousandths(np.array([xs[0] - half, xs[-1] + half, ys[0] - half, ys[-1] + half]))
    offsets = np.hypot(raster.x - raster.heading * fit.values["backlash"] / 2 - x0, raster.y - y0)
    line, every = np.linspace(0, offsets.max(), 300), 1 + len(offsets) // 1500
    minutes = ((revisits.times - revisits.times[0]) / 60).tolist()

    def image(title: str, volts: Array, *, leads: bool = False) -> Chart:
        x, y = revisits.names
        outlines = contours(1e3 * float(volts.max())) if leads else {}
        return Chart(
            title,
            f"{x} (mm)",
            f"{y} (mm)",
            image=Image("mV", thousandths(volts[raster.order]), extent, outlines),
            leads=leads,
        )

    return [
        image("Amplitude", raster.amplitudes, leads=True),
        Chart(
            "The piston that fits best",
            "Distance from the beam's axis (mm)",
            "Amplitude (mV)",
            [
                Series("measured", thousandths(offsets[::every]), thousandths(raster.amplitudes[::every]), "points"),
                Series("fitted", thousandths(line), thousandths(fit.gain * beam(x0 + line, y0 + 0 * line))),
            ],
            leads=True,
        ),
        image("Amplitude less the piston's", raster.amplitudes - fit.fitted),
        Chart("Reference points", "Minutes", "Drift (%)", [Series("", minutes, (100 * (revisits.gains - 1)).tolist())]),
    ]
