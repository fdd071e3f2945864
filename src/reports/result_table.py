"""A result's points, with all that stands under them."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table

from ..analysis.result import Point, Result
from ..units import show
from .budget_table import budget_view
from .monte_carlo_table import monte_carlo_view
from .tables import dof, effect_unit, has_parts, heading, marks, relative, shown, table, text, title, warnings_view


def points_table(result: Result, beside: tuple[str, Sequence[float | None]] | None = None) -> Table:
    """Tabulate the points. `beside` is a heading and a value for each point to be compared with."""
    varying = [
        key for key in ("item", "channel", "quantity") if len({getattr(point, key) for point in result.points}) > 1
    ]
    columns = [*(key.capitalize() for key in varying), "Frequency", "Value", "U", "Unit", "U, %", "k", "dof"]
    rows = []
    for index, point in enumerate(result.points):
        row = [
            *(str(getattr(point, key) or "").replace("_", " " if key == "quantity" else "_") for key in varying),
            show(point.frequency, "Hz") if point.frequency else "",
            *shown(point),
            point.display.unit,
            relative(point),
            f"{point.k:.2f}",
            dof(point.dof),
        ]
        if beside and (other := beside[1][index]):
            row += [f"{point.display.value(other):.5g}", _off(point, other)]
        rows.append(row)
    return table(columns + ([beside[0], "Off"] if beside else []), rows, left=len(varying))


def _off(point: Point, other: float) -> str:
    """Write how far a point is from another value: in per cent, but a level in dB and a phase in its own unit."""
    if has_parts(point) and not point.display.decibels:
        return f"{100 * (point.value / other - 1):+.2f} %"
    difference = point.display.value(point.value) - point.display.value(other)
    return f"{difference:+.2f} dB" if effect_unit(point) == "dB" else f"{difference:+.2g} {point.display.unit}"


def result_view(
    result: Result, *, budgets: Sequence[Point] = (), beside: tuple[str, Sequence[float | None]] | None = None
) -> RenderableType:
    given = {key: value for key, value in result.settings.items() if value is not None}
    settings = "".join(f", {k}={f'{v:g}' if isinstance(v, float) else v}" for k, v in given.items())
    parts: list[RenderableType] = [
        heading(title(result), marks(result)),
        text(f"Run {result.run[:8]}, coverage {100 * result.probability:g} %{settings}", "dim"),
        points_table(result, beside) if result.points else text("It has no finished point."),
    ]
    parts += monte_carlo_view(result.points)
    for listing in result.listings:
        parts += [text(""), text(listing.title, "bold"), table(listing.columns, listing.rows)]
    for point in budgets:
        parts += [text(""), budget_view(point)]
    return Group(*parts, *warnings_view(result.warnings))
