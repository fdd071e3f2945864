"""A point's budget as a table."""

import math

from rich.console import Group, RenderableType
from rich.table import Table

from ..analysis.result import Point
from .tables import effect, effect_figure, effect_unit, label, table, text


def _input_value(value: float, u: float) -> str:
    """Show a value at least to the first place of its u, and what is only rounding as 0."""
    if abs(value) <= 1e-12 * u:
        return "0"
    digits = math.ceil(math.log10(abs(value)) - math.log10(u)) + 1 if u else 0
    return f"{value:.{min(max(5, digits), 15)}g}"


def budget_table(point: Point) -> Table:
    rows = [
        [
            row.name,
            row.type,
            f"{_input_value(row.value, row.u)} {row.unit}".rstrip(),
            f"{row.u:.2g}",
            f"{row.sensitivity:.3g}",
            effect_figure(point, row.contribution),
            f"{100 * row.share:z.1f}",
        ]
        for row in sorted(point.budget, key=lambda row: -row.share)
    ]
    effects = f"Effect, {effect_unit(point)}".rstrip(", ")
    return table(["Input", "Type", "Value", "u", "Sensitivity", effects, "Share, %"], rows, left=2)


def budget_view(point: Point) -> RenderableType:
    u_a, u_b, u = (effect(point, size) for size in (point.u_a, point.u_b, point.u))
    parts: list[RenderableType] = [
        text(f"Budget at {label(point)}" if point.frequency else f"Budget of {label(point)}", "bold"),
        budget_table(point),
        text(f"Type A {u_a}, type B {u_b}, combined {u}."),
    ]
    if sum(row.contribution**2 for row in point.budget) > 1.001 * point.u**2:
        parts.append(text("Inputs that share an error partly cancel; the shares allow for that.", "dim"))
    return Group(*parts)
