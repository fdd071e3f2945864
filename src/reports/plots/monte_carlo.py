"""Monte Carlo's density and distribution function, each beside what the first-order result assumes."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import stdtr

from ...analysis.result import Point
from .. import tables


def has_distribution(point: Point) -> bool:
    return bool(point.monte_carlo and point.monte_carlo.histogram)


def draw_distribution(density: Axes, cumulative: Axes, point: Point) -> None:
    found = point.monte_carlo
    assert found and found.histogram
    # Bins of equal width in dB would not be the ones that were counted.
    size, unit = (1.0, point.unit) if point.display.decibels else (point.display.size, point.display.unit)
    shares = np.array(found.histogram.shares)
    edges = np.linspace(found.histogram.left, found.histogram.right, len(shares) + 1) / size
    density.stairs(shares / np.diff(edges), edges, fill=True, alpha=0.5, label="Monte Carlo")
    cumulative.plot(edges, found.histogram.below + np.append(0, shares.cumsum()), label="Monte Carlo")
    if point.u:
        x = np.linspace(min(edges[0], (point.value - 1.2 * point.U) / size), edges[-1], 400)
        below = stdtr(min(point.dof, 1e12), (x * size - point.value) / point.u)
        density.plot(x, np.gradient(below, x), "C1", label="First order")
        cumulative.plot(x, below, "C1", label="First order")
    name = point.quantity.replace("_", " ")
    for axes in (density, cumulative):
        for end in (found.low, found.high):
            axes.axvline(end / size, color="C0", linewidth=1)
        for end in (point.value - point.U, point.value + point.U):
            axes.axvline(end / size, color="C1", linewidth=1, linestyle="--")
        axes.set_xlabel(f"{name} ({unit})" if unit else name)
        axes.locator_params("x", nbins=6)
    cumulative.legend(loc="center right")
    verdict = "too close to call" if not found.conclusive else "they agree" if found.agrees else "they do not agree"
    place = f" at {tables.label(point)}" if point.frequency else ""
    density.set(title=f"Density and intervals{place}: {verdict}", ylabel="Probability density")
    cumulative.set(title=f"Distribution function, {found.trials} trials", ylabel="Probability")
