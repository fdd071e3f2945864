"""The blocks that give results, verdicts and budgets."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...analysis.figures import Chart, Listing
from ...analysis.result import Point, Result
from ...units import show
from .. import tables
from ..budget_table import budget_table
from .conformity import Decision
from .document import Block, Paragraph, Plot, Table, as_words, table_of, typeset, without_empty_columns
from .wording import Wording

MOST_BUDGETS = 12  # Of one quantity in one run.


def by_quantity(points: Sequence[Point]) -> list[list[Point]]:
    groups: dict[tuple[str, str], list[Point]] = {}
    for point in points:
        groups.setdefault((point.quantity, point.display.unit), []).append(point)
    return list(groups.values())


def _place(point: Point, with_item: bool) -> list[str]:
    return [(point.item or "") * with_item, point.channel or "", show(point.frequency, "Hz") if point.frequency else ""]


def _channels(points: Sequence[Point]) -> str:
    """Head the column of channels. Some methods keep a drive level or a weight there."""
    return (
        "Channel"
        if all((point.channel or "X")[0].isalpha() and " " not in (point.channel or "") for point in points)
        else "Setting"
    )


def _row(point: Point, with_item: bool) -> list[str]:
    unit, figures = typeset(point.display.unit), (tables.relative(point), f"{point.k:.2f}", _dof(point.dof))
    return [*_place(point, with_item), *tables.shown(point), unit, *figures]


def _dof(degrees: float) -> str:
    return tables.dof(degrees).replace("inf", "∞")


def value_blocks(points: Sequence[Point], words: Wording, *, with_item: bool) -> Iterator[Block]:
    """Give a table, and perhaps a plot, for each quantity of several points, after one table of all the others."""
    columns = ["Item", _channels(points), "Frequency", "Value", "U", "Unit", "U, %", "k", "dof"]
    groups = by_quantity(points)
    if single := [group[0] for group in groups if len(group) == 1]:
        rows = [[words(as_words(point.quantity)), *_row(point, with_item)] for point in single]
        yield without_empty_columns(Table("", ["Quantity", *columns], rows, 3))
    for group in groups:
        if len(group) > 1:
            name = words(as_words(group[0].quantity))
            yield without_empty_columns(Table(name, columns, [_row(point, with_item) for point in group], 2))
            # Points at one frequency would only hide each other.
            frequencies = {point.frequency for point in group}
            if len(frequencies) > 1 or (frequencies == {None} and len(group) > 2):
                yield Plot(f"{name}, {words('with its expanded uncertainty')}", partial(_draw_values, group, name))


def _draw_values(points: Sequence[Point], name: str, axes: Any) -> None:
    from ..plots.drawing import draw_values

    draw_values(axes, points)
    axes.set_ylabel(name + f" ({typeset(points[0].display.unit)})" * bool(points[0].display.unit))
    if not all(point.frequency for point in points) and len({point.item for point in points}) == 1:
        axes.set_xticks(range(len(points)), [tables.label(point) for point in points])


def listing_table(listing: Listing, words: Wording) -> Table:
    rows = [[f"{cell:.6g}" if isinstance(cell, float) else words(str(cell)) for cell in row] for row in listing.rows]
    return Table(listing.title, listing.columns, rows)


def has_verdicts(listing: Listing) -> bool:
    return bool({"Verdict", "Outcome"} & {*listing.columns})


def chart_plot(chart: Chart) -> Plot:
    def draw(axes: Any) -> None:
        from ..plots.drawing import draw_chart

        draw_chart(axes, chart)

    return Plot(chart.title, draw, 3.4 if chart.image else 2.5)


def decision_table(decisions: Sequence[Decision], words: Wording, *, with_item: bool, guarded: bool) -> Table:
    several = len({decision.point.quantity for decision in decisions}) > 1
    rows = [
        [
            words(as_words(decision.point.quantity)) * several,
            *_place(decision.point, with_item),
            *tables.shown(decision.point),
            _interval(decision.point, decision.limits, words, exact=True),
            _interval(decision.point, decision.acceptance, words) * guarded,
            typeset(decision.point.display.unit),
            _percent(decision.probability),
            words(decision.verdict),
        ]
        for decision in decisions
    ]
    places = ["Quantity", "Item", _channels([decision.point for decision in decisions]), "Frequency"]
    title = "" if several else as_words(decisions[0].point.quantity)
    return without_empty_columns(
        Table(title, [*places, "Value", "U", "Limits", "Acceptance", "Unit", "P, %", "Verdict"], rows, 3)
    )


def _percent(probability: float) -> str:
    return "> 99.9" if probability > 0.999 else "< 0.1" if probability < 0.001 else f"{100 * probability:.1f}"


def _interval(point: Point, ends: tuple[float, float], words: Wording, *, exact: bool = False) -> str:
    def written(end: float) -> str:
        return (
            f"{point.display.value(end):.10g}" if exact else tables.shown(replace(point, value=end, U=spread(end)))[0]
        )

    def spread(end: float) -> float:
        return point.U * abs(end / point.value) if point.display.decibels else point.U

    low, high = ends
    if low > high or (point.display.decibels and high <= 0):
        return words("none")
    if low == -math.inf or (point.display.decibels and low <= 0):
        return f"≤ {written(high)}" if high < math.inf else ""
    return f"≥ {written(low)}" if high == math.inf else f"{written(low)} … {written(high)}"


def budget_blocks(result: Result, words: Wording, *, with_item: bool) -> Iterator[Block]:
    for index, group in enumerate(by_quantity(result.points)):
        if index == 0 and any(point.budget for point in group):
            yield shares_plot(group, words)
        count = min(len(group), MOST_BUDGETS)
        if count < len(group):
            left_out = words("Budgets are printed for a spread of the points. The xlsx form has them all.")
            yield Paragraph(f"{words(as_words(group[0].quantity))}: {left_out}", "note")
        for step in range(count):
            point = group[round(step * (len(group) - 1) / max(count - 1, 1))]
            if point.budget:
                yield _budget(point, words, with_item)


def shares_plot(points: Sequence[Point], words: Wording) -> Plot:
    def draw(axes: Any) -> None:
        from ..plots.drawing import draw_shares

        draw_shares(axes, points)

    return Plot(f"{words(as_words(points[0].quantity))}: {words('the largest shares of the variance')}", draw, 2.0)


def _budget(point: Point, words: Wording, with_item: bool) -> Table:
    shown = table_of(budget_table(point))
    inputs = {(row.name, row.type): row for row in point.budget}
    rows = []
    for name, kind, value, u, *effects in shown.rows:
        row = inputs[name, kind]
        rows.append([words(name), kind, words(row.distribution), typeset(value), u, _dof(row.dof), *effects])
    columns = [*shown.columns[:2], "Distribution", *shown.columns[2:4], "dof", *shown.columns[4:]]
    value, spread = tables.shown(point)
    place = ", ".join(filter(None, (words(as_words(point.quantity)), *_place(point, with_item))))
    parts = zip(("Type A", "Type B", "Combined"), (point.u_a, point.u_b, point.u), strict=True)
    note = "; ".join(f"{words(name)}: {typeset(tables.effect(point, size))}" for name, size in parts)
    title = f"{place}: ({value} ± {spread}) {typeset(point.display.unit)}".rstrip()
    return Table(title, columns, rows, 3, f"{note}; k = {point.k:.2f}.")
