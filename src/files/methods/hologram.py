"""A table of complex pressures over a plane, for `evaluate hologram`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.benches.tank.hologram_plane import FEWEST_POINTS, NEEDED, ROWS
from ...analysis.values import Array, Complexes
from ...errors import InputError
from ...units import show
from ..columns import NumberColumns
from ..readings import Readings, source_of
from ..table import Table, read_table

_NAMES = {
    **dict.fromkeys(("x", "x2", "x_position"), "x"),
    **dict.fromkeys(("y", "y2", "y_position"), "y"),
    **dict.fromkeys(("z", "z2", "z_position"), "z"),
    **dict.fromkeys(("pressure", "amplitude", "magnitude", "pressure_amplitude", "p"), "pressure"),
    **dict.fromkeys(("phase", "angle"), "phase"),
    **dict.fromkeys(("real", "re", "real_part"), "real"),
    **dict.fromkeys(("imaginary", "imag", "im", "imaginary_part"), "imaginary"),
}
_OFF_THE_GRID = 0.05  # Of a step.


def read(path: Path, settings: Mapping[str, Any]) -> Readings:
    if missing := [f"--set {name}={example}" for name, example in NEEDED.items() if name not in settings]:
        raise InputError(f"A hologram's table does not say all that is needed. Add, for example: {' '.join(missing)}.")
    table = read_table(path, lambda name: name.lower() in _NAMES)
    found = _columns(table)
    numbers = NumberColumns.of(table, found.values())
    if "z" in found and np.ptp(numbers.read(found["z"], "m")):
        raise InputError(f"{table.name} has more than one z. A hologram is one plane: keep the rows of one z.")
    (columns, x), (rows, y) = (_grid(table, found[name], numbers.read(found[name], "m")) for name in "xy")
    _check_each_once(table, rows * len(x) + columns, x, y)
    plane = np.empty((len(y), len(x)), complex)
    plane[rows, columns] = _pressures(numbers, found)
    if not plane.any():
        raise InputError(f"{table.name}: every pressure is 0.")
    unused = [column.name for index, column in enumerate(table.columns) if index not in found.values() and column.name]
    warnings = table.warnings + [f"{table.name}: these columns are not used: {', '.join(unused)}."] * bool(unused)
    lines = [
        {"y": place, "real": line.real.copy(), "imaginary": line.imag.copy()}
        for place, line in zip(y.tolist(), plane, strict=True)
    ]
    units = {"x": "m", "y": "m", "real": "Pa", "imaginary": "Pa"}
    return Readings([{"file": table.name, "x": x}], units, source_of(path), warnings, streams={ROWS: lines})


def _columns(table: Table) -> dict[str, int]:
    found: dict[str, int] = {}
    for index, column in enumerate(table.columns):
        if (name := _NAMES.get(column.name.lower())) and found.setdefault(name, index) != index:
            raise InputError(f'{table.name}, column "{column.name}": the {name} is there twice. Keep one.')
    parts = ("real", "imaginary") if {"real", "imaginary"} <= set(found) else ("pressure", "phase")
    if missing := [name for name in ("x", "y", *parts) if name not in found]:
        raise InputError(
            f"{table.name} has no column {' or '.join(missing)}. A hologram has x (mm), y (mm), pressure (kPa) and "
            "phase (deg), or real (kPa) and imaginary (kPa) in place of the last two."
        )
    return {name: index for name, index in found.items() if name in ("x", "y", "z", *parts)}


def _pressures(numbers: NumberColumns, found: Mapping[str, int]) -> Complexes:
    if "real" in found:
        return numbers.read(found["real"], "Pa") + 1j * numbers.read(found["imaginary"], "Pa")
    amplitudes, table = numbers.read(found["pressure"], "Pa"), numbers.table
    if (amplitudes < 0).any():
        place = table.place(table.rows[int(np.argmax(amplitudes < 0))][0], found["pressure"])
        raise InputError(f"{place}: an amplitude cannot be negative.")
    return np.asarray(amplitudes * np.exp(1j * numbers.read(found["phase"], "rad")))


def _grid(table: Table, index: int, places: Array) -> tuple[Any, Array]:
    """Give each row's number along an axis, and the evenly spaced positions that those numbers stand for."""
    # Most gaps between rounded or jittering positions are tiny, and the others are steps.
    gaps = np.sort(np.diff(np.sort(places)))
    if len(gaps) < FEWEST_POINTS**2 - 1 or not gaps[-FEWEST_POINTS + 1]:
        raise InputError(f"{table.name}: a hologram needs at least {FEWEST_POINTS} positions along each of x and y.")
    step = float(np.median(gaps[gaps > gaps[-FEWEST_POINTS + 1] / 2]))
    order = np.argsort(places)
    lines = np.empty(len(places), int)
    lines[order] = np.append(0, np.cumsum(np.diff(places[order]) > step / 2))
    step, first = np.polyfit(lines, places, 1)
    if (off := np.abs(places - first - step * lines)).max() > _OFF_THE_GRID * step:
        worst = int(off.argmax())
        raise InputError(
            f"{table.place(table.rows[worst][0], index)}: the positions are not evenly spaced near "
            f"{show(places[worst], 'm')}. A hologram needs a whole grid, with one step along each axis."
        )
    return lines, first + step * np.arange(lines.max() + 1)


def _check_each_once(table: Table, cells: Any, x: Array, y: Array) -> None:
    order = np.argsort(cells, kind="stable")
    if len(twice := np.flatnonzero(np.diff(cells[order]) == 0)):
        first, second = (table.rows[order[twice[0] + n]][0] for n in (0, 1))
        raise InputError(f"{table.name}, line {second}: line {first} has this x and y too. Keep one.")
    if lacking := len(x) * len(y) - len(cells):
        row, column = divmod(int(np.argmax(np.append(cells[order] != np.arange(len(cells)), True))), len(x))
        where = f"x = {show(round(x[column], 9), 'm')}, y = {show(round(y[row], 9), 'm')}"
        raise InputError(f"{table.name} lacks {lacking} of its grid's points, first that at {where}. Give each a row.")
