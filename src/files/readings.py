"""A lab's table of readings, as rows of SI numbers under a method's own names."""

import dataclasses
import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from .. import units
from ..analysis.statements import REPEATABILITY, SUFFIXES, Form, is_relative
from ..analysis.tabulated import LABELS
from ..analysis.uncertainty.model import Variable
from ..errors import InputError
from .table import Column, Table, read_table

_EMPTY = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# Units as they were before a heading was put in capitals or in lower case. No bench here works in megavolts.
_USUAL = "Hz kHz MHz V mV uV A mA uA m mm um nm m2 mm2 cm2 s ms us ns degC °C K kg/m3 g/cm3 m/s m/s2 1/m W mW kg g mg"
_USUAL += " Pa kPa MPa pC/mV deg rad ppm"
_RECASED = {form: unit for unit in _USUAL.split() for form in (unit.lower(), unit.upper())}


@dataclass(frozen=True)
class Readings:
    rows: list[dict[str, Any]]  # Every row has every key; an empty cell is NaN.
    units: dict[str, str]
    source: dict[str, str]
    warnings: list[str]
    metadata: dict[str, Any] = dataclasses.field(default_factory=dict)  # More for the start document.


@dataclass(frozen=True)
class _Field:
    index: int
    column: Column
    variable: Variable
    form: Form | None  # For a column of uncertainties.


def source_of(path: Path) -> dict[str, str]:
    """Say which file a run was made from."""
    with path.open("rb") as file:
        return {"file": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def read_readings(path: Path, variables: Sequence[Variable]) -> Readings:
    by_name = {variable.name: variable for variable in variables}
    table = read_table(path, lambda name: _meaning(name, by_name) is not None)
    fields, labels, warnings = _fields(table, by_name)
    mark = _decimal_mark(table, fields)
    rows: list[dict[str, float | int | str]] = []
    key_units: dict[str, str] = {}
    for line, cells in table.rows:
        row: dict[str, float | int | str] = {"file": table.name, "line": line}
        row |= {label: cells[index] for label, index in labels.items()}
        for field in fields:
            if cells[field.index].lower() in _EMPTY:
                continue
            try:
                key, unit, value = _cell(field, cells[field.index], mark)
            except InputError as error:
                raise InputError(f'{table.name}, line {line}, column "{field.column.name}": {error}') from None
            key_units[key], row[key] = unit, value
        rows.append(row)
    for field in fields:
        empty = [line for line, cells in table.rows if cells[field.index].lower() in _EMPTY]
        if empty and len(empty) < len(rows):
            warnings.append(f'{table.name}: "{field.column.name}" is empty on line {", ".join(map(str, empty[:5]))}.')
    return Readings([dict.fromkeys(key_units, math.nan) | row for row in rows], key_units, source_of(path), warnings)


def _meaning(name: str, variables: Mapping[str, Variable]) -> tuple[Variable, Form | None] | None:
    if name.lower() in variables:
        return variables[name.lower()], None
    stem, _, suffix = name.rpartition("_")
    form = SUFFIXES.get(suffix) or SUFFIXES.get(suffix.lower())
    return (variables[stem.lower()], form) if form and stem.lower() in variables else None


def _fields(table: Table, variables: Mapping[str, Variable]) -> tuple[list[_Field], dict[str, int], list[str]]:
    fields: dict[tuple[str, Form | None], _Field] = {}
    labels, ignored = {}, []
    recased = any(_RECASED.get(column.unit, column.unit) != column.unit for column in table.columns)
    for index, column in enumerate(table.columns):
        place = f'{table.name}, column "{column.name}"'
        if column.name.lower() in LABELS:
            labels[column.name.lower()] = index
        elif meaning := _meaning(column.name, variables):
            variable, form = meaning
            if column.name[-2:] in ("_u", "_U") and (column.name.isupper() or (recased and column.name.islower())):
                raise InputError(
                    f"{place}: the header's letter case has been changed, so this could be a standard uncertainty (u) "
                    f"or an expanded one (U). Call it {variable.name}_standard or {variable.name}_expanded."
                )
            if (variable.name, form) in fields:
                raise InputError(f"{place}: it is there twice. Keep one.")
            fields[variable.name, form] = _Field(index, column, variable, form)
        elif any(cells[index] for _, cells in table.rows):
            # A misspelt column would otherwise be computed or defaulted in its place.
            known = [*variables, *(f"{name}_{suffix}" for name in variables for suffix in ("limit", "U"))]
            if near := get_close_matches(column.name[:100].lower(), known, n=1, cutoff=0.88):
                raise InputError(f'{place} is not known. Did you mean "{near[0]}"? If not, give it an unlike name.')
            ignored.append(column.name or f"number {index + 1}")
    warnings = [f"{table.name}: these columns are not used: {', '.join(ignored)}."] if ignored else []
    return list(fields.values()), labels, warnings


def _decimal_mark(table: Table, fields: Sequence[_Field]) -> str:
    """Find the mark from the cells that can be read one way only. With none, "1,234" is refused."""
    numbers = [re.split(r"[^\d.,+-]", cells[field.index])[0] for _, cells in table.rows for field in fields]
    plain = [number for number in numbers if not _GROUPED.fullmatch(number)]
    commas, points = (
        sum(n.count(mark) == 1 and n.rfind(mark) > n.rfind(other) for n in plain) for mark, other in (",.", ".,")
    )
    if commas > points:
        return ","
    return "." if points or table.delimiter != ";" else "?"


def _number(cell: str, mark: str) -> tuple[str, str]:
    text = re.sub(r"(?<=\d)[ \u00a0\u202f'](?=\d{3}(?!\d))", "", cell.removeprefix("'"))
    digits = re.split(r"[^\d.,+-]", text)[0]
    if _GROUPED.fullmatch(digits) and mark not in digits:
        raise InputError(
            f'"{cell}" could be a decimal or a number of thousands. Use the table\'s decimal mark, and no other.'
        )
    if mark == ",":
        if "." in digits:
            if not re.fullmatch(r"[+-]?\d{1,3}(\.\d{3})+,\d+", digits):
                raise InputError(f'"{cell}" has a point, in a table with decimal commas.')
            text = text.replace(".", "")
        text = text.replace(",", ".")
    elif re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+\.\d+", digits):
        text = text.replace(",", "")
    try:
        return units.split(text)
    except InputError:
        raise InputError(f'"{cell[:60]}" is not a number.') from None


def _cell(field: _Field, cell: str, mark: str) -> tuple[str, str, float]:
    """Give the key that a cell is stored under, its SI unit and its value."""
    variable = field.variable
    number, own = _number(cell, mark)
    written = own or field.column.unit
    written = "" if written in ("-", "1") else _RECASED.get(written, written)
    spread = field.form is not None or variable.name == REPEATABILITY
    relative = spread and is_relative(written)
    unit = "" if relative else variable.unit
    if not written and (unit or variable.name == REPEATABILITY):
        raise InputError(f'It has no unit. Put one in the header: "{field.column.name} ({unit or "%"})".')
    value = units.convert(number, written, unit, difference=spread)
    if not spread:
        variable.check(value)
    elif value < 0:
        raise InputError(f'"{cell}" is negative, which an uncertainty cannot be.')
    return field.form.key(variable.name, relative=relative) if field.form else variable.name, unit, value
