"""What is said of finished points: verdicts, and error bounds in the manner of GOST 8.381."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...across_runs.places import describe
from ...figures import Listing
from ...result import Point
from ...uncertainty.error_bounds import error_bounds as bounds_of
from ...uncertainty.inputs import HALF_WIDTHS, Term, specified


def verdict(error: float, expanded: float, limit: float) -> str:
    """Judge by simple acceptance, and say where the uncertainty could turn the verdict."""
    word = "passes" if abs(error) <= limit else "fails"
    return f"{word}, within U of the limit" if abs(abs(error) - limit) < expanded else word


def half_width(term: Term, value: float) -> float:
    """Give the half-width of a term's distribution, for an input of that value. That of a normal one is 2 u."""
    return term.size(value) * HALF_WIDTHS.get(term.influence.distribution, 2.0)


def limit_of(tolerance: Mapping[str, Any], value: float) -> float:
    """Give the half-width of a tolerance as `Run.setup` gives it."""
    return half_width(specified(tolerance, ""), value)


def error_bounds(points: Sequence[Point]) -> list[Listing]:
    """List each power's standard deviation of the mean, and its systematic bound at P = 0.99."""
    rows: list[list[str | float]] = []
    for point in points:
        if point.quantity in ("power", "conductance"):
            bound = bounds_of(point).systematic_bound
            rows.append(
                [
                    describe(point),
                    *(f"{100 * size / point.value:.2f}" if size else "not stated" for size in (point.u_a, bound)),
                ]
            )
    columns = ["Of", "Standard deviation, %", "Systematic bound at P = 0.99, %"]
    return [Listing("Error bounds", columns, rows)] if rows else []
