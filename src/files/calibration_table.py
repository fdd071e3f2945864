"""A hydrophone's calibration as a table: Precision Acoustics', PTB's or a plain one."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import units
from ..analysis.benches.tank.calibration_curve import CalibrationCurve
from ..analysis.values import Array
from ..errors import InputError
from .cells import is_recased, read_cell, split_cell, usual_unit
from .columns import NumberColumns
from .readings import source_of
from .table import Column, read_table

_SENSITIVITY = r"(?:measured_)?(?:sensitivity|magnitude|value|m)"
_SPREAD = r"(?:u|standard|expanded|(?:(?:measured|standard|expanded|relative)_)*uncertainty)"
_ROLES = {
    "frequency": r"f|freq\.?|frequency|frequenz(?:en)?",
    "sensitivity": _SENSITIVITY,
    "uncertainty": rf"(?:{_SENSITIVITY}_)?{_SPREAD}",
    "k": r"k|coverage_factor",
    "phase": r"phase",
    "phase uncertainty": rf"phase_{_SPREAD}",
    "real": r"realteil.*",
    "imaginary": r"imagteil.*",
    "item": r"item",
}
_DECIBELS = re.compile(r"(?i)db[ (]*(?:re[.f]*|rel\.?)?\s*(?:1\s*)?(.*?)\)?")


def is_calibration(path: Path) -> bool:
    """Say whether a table has a calibration's columns, and is not a comparison of several labs' values."""
    try:
        table = read_table(path, lambda name: _role(name) is not None)
    except InputError:
        return False
    roles = {_role(_plain(column).name) or column.name.lower() for column in table.columns}
    return "frequency" in roles and bool({"sensitivity", "real"} & roles) and "lab" not in roles


def _role(name: str) -> str | None:
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name.lower())), None)


def _plain(column: Column) -> Column:
    """Take a coverage factor out of a heading such as "U (k=2) (%)"."""
    if not re.search(r"(?i)k ?= ?\d", column.heading):
        return column
    return replace(Column.of(re.sub(r"(?i)[,(]? ?k ?= ?[\d.]+\)?", "", column.heading)), heading=column.heading)


def table_curve(path: Path) -> CalibrationCurve:
    table = read_table(path, lambda name: _role(name) is not None)
    table = replace(table, columns=[_plain(column) for column in table.columns])
    roles: dict[str, int] = {}
    for index, column in enumerate(table.columns):
        role = _role(column.name)
        # A table may give a quantity twice, as u and U, or in two units. The first is read.
        if role and role not in roles and any(cells[index] for _, cells in table.rows):
            roles[role] = index
        elif role and column == table.columns[roles.get(role, index)] and role in roles:
            raise InputError(f'{table.name}, column "{column.name}": it is there twice. Keep one.')
    if "frequency" not in roles or not ("sensitivity" in roles or {"real", "imaginary"} <= roles.keys()):
        raise InputError(f'{table.name} needs columns such as "frequency (MHz)" and "sensitivity (mV/MPa)".')
    item = table.rows[0][1][roles.pop("item")] if "item" in roles else ""
    numbers = NumberColumns.of(table, roles.values())
    numbers = NumberColumns(
        replace(table, rows=[table.rows[i] for i in numbers.rising(roles["frequency"])]), numbers.mark
    )
    frequencies = numbers.read(roles["frequency"], "Hz")
    curve = _ptb(numbers, roles, frequencies) if "real" in roles else _listed(numbers, roles, frequencies)
    return replace(curve, item=item, sources=[source_of(path)], warnings=[*table.warnings, *curve.warnings])


def _ptb(numbers: NumberColumns, roles: dict[str, int], frequencies: Array) -> CalibrationCurve:
    """The real and imaginary parts in V/Pa, followed by their variances and their covariance."""
    table, first = numbers.table, roles["real"]
    starts = zip(("realteil", "imagteil", "var", "var", "ko"), table.columns[first:], strict=False)
    if sum(c.heading.lower().startswith(start) and "v/pa" in c.heading.lower() for start, c in starts) < 5:
        raise InputError(f"{table.name}: PTB's table has Realteil, Imagteil, two variances and a covariance, in V/Pa.")
    real, imaginary, var_real, var_imaginary, covariance = (
        numbers.each(first + offset, lambda cell, _: read_cell(cell, numbers.mark, "", "")) for offset in range(5)
    )
    magnitude, phase = np.hypot(real, imaginary), np.unwrap(np.arctan2(imaginary, real))
    cos, sin = np.cos(phase), np.sin(phase)
    along = cos**2 * var_real + sin**2 * var_imaginary + 2 * cos * sin * covariance
    across = var_real + var_imaginary - along
    if (bad := np.flatnonzero(~np.isfinite(along + across) | (along < 0) | (across < 0))).size:
        raise InputError(f"{table.name}, line {table.rows[bad[0]][0]}: these variances and covariance are impossible.")
    return CalibrationCurve(
        frequencies, magnitude, phase, np.sqrt(along) / magnitude, np.sqrt(across) / magnitude, format="PTB"
    )


def _listed(numbers: NumberColumns, roles: dict[str, int], frequencies: Array) -> CalibrationCurve:
    table = numbers.table
    column = table.columns[roles["sensitivity"]]
    magnitude = numbers.each(roles["sensitivity"], lambda cell, _: _sensitivity(cell, numbers.mark, column.unit))
    phase = np.unwrap(numbers.read(roles["phase"], "rad")) if "phase" in roles else None
    relative_u = phase_u = None
    warnings: list[str] = []
    if (index := roles.get("uncertainty")) is not None:
        unit = table.columns[index].unit
        spread = numbers.each(index, lambda cell, row: _relative(cell, numbers.mark, unit, magnitude[row]))
        relative_u = spread / _coverage_factor(numbers, roles, index, warnings)
    if phase is not None and (index := roles.get("phase uncertainty")) is not None:
        phase_u = np.abs(numbers.read(index, "rad")) / _coverage_factor(numbers, roles, index, warnings)
    if unused := [c.name for c in table.columns if c.name and _role(c.name) is None]:
        warnings.append(f"{table.name}: these columns are not used: {', '.join(unused[:10])}.")
    make = "Precision Acoustics" if column.name.lower() == "measured_sensitivity" else "table"
    return CalibrationCurve(frequencies, magnitude, phase, relative_u, phase_u, format=make, warnings=warnings)


def _sensitivity(cell: str, mark: str, heading_unit: str) -> float:
    number, own = split_cell(cell, mark)
    decibels = _DECIBELS.fullmatch(heading_unit if own.lower() in ("", "db") and heading_unit else own)
    if decibels is None:
        return read_cell(cell, mark, heading_unit, "V/Pa")
    if not decibels[1]:
        raise InputError('Decibels need their reference, such as "dB re 1 V/uPa".')
    return units.gain(f"{number} dB") * units.convert("1", usual_unit(decibels[1].replace(" ", ""), "V/Pa"), "V/Pa")


def _relative(cell: str, mark: str, heading_unit: str, magnitude: float) -> float:
    number, own = split_cell(cell, mark)
    unit = own or heading_unit
    if float(number) < 0:
        raise InputError(f'"{cell}" is negative, which an uncertainty cannot be.')
    if unit.lower().startswith("db"):
        return units.gain(f"{number} dB") - 1
    return units.convert(number, "%", "") if unit == "%" else read_cell(cell, mark, unit, "V/Pa") / magnitude


def _coverage_factor(numbers: NumberColumns, roles: dict[str, int], index: int, warnings: list[str]) -> Array | float:
    table = numbers.table
    column = table.columns[index]
    if stated := re.search(r"(?i)k ?= ?([1-9](?:\.\d+)?)", column.heading):
        return float(stated[1])
    letter = column.name.rpartition("_")[2]
    if letter == "u" and table.is_lowered:
        raise InputError(
            f'{table.name}, column "{column.name}": the header\'s letter case has been changed, so this could be a '
            'standard uncertainty (u) or an expanded one (U). Call it "standard uncertainty" or "expanded uncertainty".'
        )
    if letter == "u" or "standard" in column.name.lower():
        return 1.0
    if "k" in roles:
        return numbers.read(roles["k"], "", positive=True)
    if "expanded" not in column.name.lower() and (letter != "U" or any(is_recased(c.unit) for c in table.columns)):
        warnings.append(f'{table.name}: "{column.name}" is taken as an expanded uncertainty, with k = 2.')
    return 2.0
