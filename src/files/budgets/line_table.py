"""A table of x and y, as the budget of the straight line through it."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ... import units
from ...errors import InputError, unknown
from ..cells import split_cell, usual_unit
from ..columns import NumberColumns
from ..table import Column, Table, read_table

_NUMBER = re.compile(r"\W{0,2}\d")
_WORD = re.compile(r"[^\W\d]")


def line_budget(
    path: Path, columns: Sequence[str] | None, origin: float, at: Sequence[float]
) -> tuple[dict[str, Any], list[str]]:
    """Give the tables of a budget whose outputs are the intercept, the slope and the line `at` some x, and warnings."""
    if not all(math.isfinite(x) for x in (origin, *at)):
        raise InputError("--origin and --at take finite numbers.")
    table = _table(path)
    indices = _chosen(table, columns)
    numbers = NumberColumns.of(table, indices)
    (x_column, x), (y_column, y) = (_read(numbers, index) for index in indices)
    x_unit, y_unit = x_column.unit, y_column.unit
    per = f"{y_unit or 1}/{f'({x_unit})' if '/' in x_unit else x_unit}" if x_unit else y_unit
    outputs = {"intercept": {"model": "line_intercept", "unit": y_unit}, "slope": {"model": "line_slope", "unit": per}}
    for place in at:
        name = "at_" + f"{place:.12g}".replace("-", "minus_").replace(".", "_").replace("+", "")
        outputs[name] = {"model": f"line_intercept + line_slope * ({place - origin!r})", "unit": y_unit}
    across = f"({x_column.name[:60]} {'-' if origin > 0 else '+'} {abs(origin):g})" if origin else x_column.name[:60]
    x_label, y_label = (f"{c.name} ({c.unit})"[:200] if c.unit else c.name for c in (x_column, y_column))
    budget = {
        "title": f"{y_column.name[:60]} = intercept + slope * {across}",
        "outputs": outputs,
        "lines": {"line": {"x": x, "y": y, "origin": origin, "x_label": x_label, "y_label": y_label}},
    }
    return budget, table.warnings


def _table(path: Path) -> Table:
    try:
        return read_table(path, lambda name: bool(_WORD.match(name)))
    except InputError as error:
        if "no header" in str(error):
            raise InputError(f"{path.name} has no header. Name its columns in a first row, such as x,y.") from None
        raise


def _chosen(table: Table, columns: Sequence[str] | None) -> list[int]:
    named = {column.name.lower(): index for index, column in enumerate(table.columns) if column.name}
    indices = [index for index, column in enumerate(table.columns) if column.name]
    if len(indices) > 2:
        indices = [index for index in indices if any(_NUMBER.match(cells[index]) for _, cells in table.rows)]
    if columns is None and len(indices) == 2:
        return indices
    if columns is None or len(columns) != 2:
        raise InputError(f"A line takes two columns, and {table.name} has: {', '.join(named)}. Give --columns X,Y.")
    names = [Column.of(name).name.lower() for name in columns]
    for name in names:
        if name not in named:
            raise InputError(f"{table.name}: {unknown('column', name, named)}")
    return [named[name] for name in names]


def _read(numbers: NumberColumns, index: int) -> tuple[Column, list[float]]:
    """Read a column in its heading's unit, or else in that of its first cell."""
    found = [numbers.table.columns[index].unit]

    def read(cell: str, row: int) -> float:
        digits, own = split_cell(cell, numbers.mark)
        found[0] = found[0] or (own if row == 0 else "")
        return units.convert(digits, usual_unit(own or found[0]), usual_unit(found[0]))

    values = numbers.each(index, read).tolist()
    return Column(numbers.table.columns[index].name, found[0]), values
