"""Monte Carlo's figures as a table, and its verdict on the first-order result."""

import math
from collections.abc import Sequence

from rich.console import RenderableType

from ..analysis.result import Point
from ..analysis.uncertainty.monte_carlo import MonteCarlo
from .tables import label, rounded_together, table, text


def monte_carlo_view(points: Sequence[Point]) -> list[RenderableType]:
    """Tabulate the points that have Monte Carlo, and say whether their first-order results hold."""
    checked = [(point, point.monte_carlo) for point in points if point.monte_carlo]
    if not checked:
        return []
    several = {key: len({getattr(point, key) for point in points}) > 1 for key in ("item", "quantity")}
    rows, failing, unsure = [], [], []
    for point, found in checked:
        words = [*((getattr(point, key) or "").replace("_", " ") for key in several if several[key]), label(point)]
        name = " ".join(dict.fromkeys(words))
        shape = (found.k, found.skewness, found.excess_kurtosis)
        figures = ["" if figure is None else f"{figure:z.2f}" for figure in shape]
        rows.append([name, *_monte_carlo_cells(point, found), *figures, found.trials])
        failing += [name] * (found.conclusive and not found.agrees)
        unsure += [name] * (not found.conclusive)
    columns = ["", "Mean", "u", "Shortest", "Symmetric", "k", "Skewness", "Excess kurtosis", "Trials"]
    parts: list[RenderableType] = [text(""), text(f"Monte Carlo, seed {checked[0][1].seed}", "bold")]
    parts.append(table(columns, rows))
    if failing:
        worst = max(found.offset / (found.high - found.low or math.inf) for _, found in checked)
        how = f"an end of its interval is off by up to {200 * worst:.3g} % of the half-width"
        verdict = f"The first-order result does not hold for {_some(failing)}: {how}. State the shortest interval."
        parts.append(text(verdict, "yellow"))
    if unsure:
        parts.append(text(f"For {_some(unsure)} the verdict is too close to call with these trials.", "yellow"))
    if len(failing) + len(unsure) < len(checked):
        where = " for the rest" if failing or unsure else ""
        parts.append(text(f"The first-order result holds{where}: the intervals agree to two digits of u."))
    return parts


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _monte_carlo_cells(point: Point, found: MonteCarlo) -> list[str]:
    u = point.display.spread(point.value, (found.high - found.low) / 4 if found.u is None else found.u)

    def written(value: float) -> str:
        if point.display.decibels and value * point.value <= 0:
            return "-inf"
        return rounded_together(point.display.value(value), u)[0]

    ends = [(found.low, found.high), (found.symmetric_low, found.symmetric_high)]
    moments = (
        ["", ""]
        if found.u is None
        else [written(found.value), rounded_together(point.display.value(point.value), u)[1]]
    )
    return moments + [f"{written(low)} to {written(high)}" for low, high in ends]
