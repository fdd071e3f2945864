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
from ..analysis.engine.statements import REPEATABILITY, SUFFIXES, Form, is_relative
from ..analysis.engine.tabulated import LABELS
from ..analysis.uncertainty.model import Variable
from ..errors import InputError
from .cells import decimal_mark, is_empty, is_recased, split_cell, usual_unit
from .table import Column, Table, read_table

SUMMARY = re.compile(r"(?:(?:grand )?total|sum|(?:weighted )?(?:mean|average)|median|kcrv):?", re.IGNORECASE)


@dataclass(frozen=True)
class Readings:
    """The readings of a lab's file in SI units, ready to be stored as a run."""

    rows: list[dict[str, Any]]  # Every row has every key; an empty cell is NaN.
    units: dict[str, str]
    source: dict[str, str]
    warnings: list[str]
    metadata: dict[str, Any] = dataclasses.field(default_factory=dict)  # More for the start document.
    streams: dict[str, list[dict[str, Any]]] = dataclasses.field(default_factory=dict)  # More rows, by stream.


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
    return readings_of(read_table(path, lambda name: is_column(name, by_name)), path, variables)


def is_column(name: str, variables: Mapping[str, Variable]) -> bool:
    return name.lower() in LABELS or _meaning(name, variables) is not None


def readings_of(table: Table, path: Path, variables: Sequence[Variable]) -> Readings:
    by_name = {variable.name: variable for variable in variables}
    fields, labels, warnings = _fields(table, by_name)
    summaries = {line for line, cells in table.rows if any(SUMMARY.fullmatch(cells[i]) for i in labels.values())}
    if 0 < len(summaries) < len(table.rows):
        table = dataclasses.replace(table, rows=[row for row in table.rows if row[0] not in summaries])
        warnings.append(
            f"{table.name}: line {', '.join(map(str, sorted(summaries)[:5]))} sums up others, and is not used."
        )
    mark = decimal_mark((cells[field.index] for _, cells in table.rows for field in fields), table.delimiter)
    rows: list[dict[str, float | int | str]] = []
    key_units: dict[str, str] = {}
    for line, cells in table.rows:
        row: dict[str, float | int | str] = {"file": table.name, "line": line}
        row |= {label: " ".join(cells[index].split()) for label, index in labels.items()}
        for field in fields:
            if is_empty(cells[field.index]):
                continue
            try:
                key, unit, value = _cell(field, cells[field.index], mark)
            except InputError as error:
                raise InputError(f"{table.place(line, field.index)}: {error}") from None
            key_units[key], row[key] = unit, value
        rows.append(row)
    for field in fields:
        empty = [line for line, cells in table.rows if is_empty(cells[field.index])]
        if len(empty) == len(rows):
            warnings.append(f'{table.name}: "{field.column.name}" is empty, and is not used.')
        elif empty:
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
    labels, ignored, warnings = {}, [], list(table.warnings)
    recased = any(is_recased(column.unit) for column in table.columns)
    for index, column in enumerate(table.columns):
        place = f'{table.name}, column "{column.name}"'
        if column.name.lower() in LABELS:
            labels[column.name.lower()] = index
        elif meaning := _meaning(column.name, variables):
            variable, form = meaning
            if column.name.endswith("_U") and (column.name.isupper() or recased):
                warnings.append(
                    f"{place} is taken as an expanded uncertainty (k = 2), though its header is in capitals. "
                    f"If it is a standard one, call it {variable.name}_standard."
                )
            if column.name.endswith("_u") and table.is_lowered:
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
    warnings += [f"{table.name}: these columns are not used: {', '.join(ignored)}."] if ignored else []
    return list(fields.values()), labels, warnings


def _cell(field: _Field, cell: str, mark: str) -> tuple[str, str, float]:
    """Give the key that a cell is stored under, its SI unit and its value."""
    variable = field.variable
    number, own = split_cell(cell, mark)
    written = own or field.column.unit
    written = written.lower() if is_relative(written.lower()) else usual_unit(written, variable.unit)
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
