"""A table of labs' results, with a row for each lab at each point."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from .. import units
from ..analysis.across_runs.places import listed
from ..analysis.comparison.entries import Entry
from ..analysis.engine.statements import is_relative
from ..errors import InputError
from .cells import decimal_mark, is_empty, read_cell, split_cell, usual_unit
from .readings import SUMMARY
from .table import Column, Table, read_table

_SPELLINGS = {
    "lab": "lab laboratory participant",
    "value": "value measuredvalue measuredvalues sensitivity",
    "u": "stdunc standarduncertainty valuestandard",
    "U": "expandeduncertainty valueexpanded",
    "k": "k coveragefactor",
    "dof": "dof degreesoffreedom",
    "included": "included include",
    "excluded": "excluded exclude",
    "item": "item",
    "channel": "channel",
    "frequency": "frequency",
    "unit": "unit units",
}
_ROLES = {spelling: role for role, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NUMERIC = ("value", "u", "U", "k", "dof", "frequency")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_STATED_K = re.compile(r"[,; ]*\bk ?= ?(\d+(?:[.,]\d+)?)[,; ]*", re.IGNORECASE)
_OWN_UNIT = re.compile(r"(?:[^\W\d]|[%°]|1/)(?!\d*[.,])[^±<>]*")
_DECIBELS = re.compile(r"^(?:d ?b|decibels?)", re.IGNORECASE)
_HIGHEST_LEVEL = 600


def read_comparison(path: Path, lab: str | None = None) -> tuple[list[Entry], list[str]]:
    """Give the results, and warnings. A table with no column of labs holds those of `lab`, or of the file's name."""
    table = read_table(path, lambda name: _role(name) is not None)
    columns, warnings = _columns(table)
    if lab and "lab" in columns:
        raise InputError(f'{table.name} names its own labs. Leave "{lab}=" out.')
    numbers = (cells[columns[role]] for _, cells in table.rows for role in _NUMERIC if role in columns)
    mark = decimal_mark(numbers, table.delimiter)
    rows = [_Row(table, columns, mark, line, cells) for line, cells in table.rows]
    if blank := [str(row.line) for row in rows if not row.has("value")]:
        warnings.append(f"{table.name}: left out, since there is no value: line {listed(blank)}.")
    if summaries := [str(row.line) for row in rows if SUMMARY.fullmatch(row.text("lab"))]:
        warnings.append(f"{table.name}: left out, since it sums up the others and is no lab: line {listed(summaries)}.")
    rows = [row for row in rows if row.has("value") and not SUMMARY.fullmatch(row.text("lab"))]
    _check_gaps(rows)
    entries = [row.entry(lab or path.stem) for row in rows]
    if "lab" not in columns and len({(e.item, e.channel, e.frequency) for e in entries}) < len(entries):
        raise InputError(f'{table.name} has several rows for one point, so it needs a column "lab".')
    return entries, warnings


def _check_gaps(rows: "list[_Row]") -> None:
    """Merged cells leave gaps below the first row. Such a row must not be compared as another point."""
    items = {row.text("item") for row in rows if row.has("item")}
    stated = {(role, row.text("item")) for row in rows for role in ("channel", "frequency") if row.has(role)}
    for row in rows:
        gaps = ["item"] * (len(items) > 1) + [r for r in ("channel", "frequency") if (r, row.text("item")) in stated]
        for role in gaps:
            if not row.has(role):
                raise row.error(role, f"It is empty, and other rows give their {role}. Fill it in every row.")


def _role(name: str) -> str | None:
    if name.lower() in ("u", "value_u"):
        return name[-1]
    return _ROLES.get(name.lower().replace("_", ""))


def _columns(table: Table) -> tuple[dict[str, int], list[str]]:
    columns: dict[str, int] = {}
    ignored = []
    for index, column in enumerate(table.columns):
        place = f'{table.name}, column "{column.name}"'
        if role := _role(column.name):
            if role in columns:
                raise InputError(f'{place}: it says the same as "{table.columns[columns[role]].name}". Keep one.')
            columns[role] = index
        elif any(cells[index] for _, cells in table.rows):
            # A misspelt "included" would otherwise let an excluded lab in.
            if near := get_close_matches(column.name[:100].lower(), _ROLES, n=1, cutoff=0.85):
                raise InputError(f'{place} is not known. Did you mean "{near[0]}"? If not, give it an unlike name.')
            ignored.append(column.name or f"number {index + 1}")
    if "value" not in columns or not {"u", "U"} & set(columns):
        lacking = '"u" (a standard uncertainty), or "U" with "k"' if "value" in columns else '"value"'
        raise InputError(f"{table.name} needs a column {lacking}.")
    _check_kind(table, columns)
    unused = [f"{table.name}: these columns are not used: {', '.join(ignored)}."] if ignored else []
    return columns, [*table.warnings, *unused]


def _check_kind(table: Table, columns: dict[str, int]) -> None:
    """Letter case alone tells u from U, and it is easily changed, so the coverage factor must agree with it."""
    kind = "U" if "U" in columns else "u"
    column = table.columns[columns[kind]]
    has_k = "k" in columns or _heading_k(column) is not None
    if kind == "U":
        doubtful = not has_k
    else:
        doubtful = (has_k or (table.is_lowered and column.name == "value_u")) and column.name[-1] == "u"
    if doubtful:
        raise InputError(
            f'{table.name}, column "{column.name}": this could be a standard uncertainty or an expanded one. '
            'Call it "u", with no k; or "U", with a column "k".'
        )


def _heading_k(column: Column) -> float | None:
    if found := _STATED_K.search(column.unit):
        return float(found[1].replace(",", "."))
    return 2.0 if column.name in ("value_U", "Value_U", "value_expanded") else None


def _is_level(unit: str) -> bool:
    return bool(_DECIBELS.match(unit))


@dataclass(frozen=True)
class _Row:
    table: Table
    columns: dict[str, int]
    mark: str
    line: int
    cells: list[str]

    def text(self, role: str) -> str:
        return " ".join(self.cells[self.columns[role]].split()) if role in self.columns else ""

    def has(self, role: str) -> bool:
        return not is_empty(self.text(role))

    def error(self, role: str, words: object) -> InputError:
        return InputError(f"{self.table.place(self.line, self.columns[role])}: {words}")

    def number(self, role: str) -> tuple[float, str]:
        """Give a cell's number, with its own unit or else its heading's."""
        heading = _STATED_K.sub("", self.table.columns[self.columns[role]].unit)
        try:
            digits, own = split_cell(self.text(role), self.mark)
            # What follows a mistyped number, as in "3O.2", must not pass for its unit.
            if own and (role in ("k", "dof") or not _OWN_UNIT.fullmatch(own)):
                raise InputError(f'"{self.text(role)[:60]}" is not a number.')
            return units.convert(digits, "", ""), usual_unit(own or heading)
        except InputError as error:
            raise self.error(role, error) from None

    def positive(self, role: str) -> tuple[float, str]:
        number, unit = self.number(role)
        if number <= 0:
            raise self.error(role, f'"{self.text(role)}" is {"negative" if number else "zero"}. It must be above 0.')
        return number, unit

    def entry(self, usual_lab: str) -> Entry:
        lab = self.text("lab") if "lab" in self.columns else usual_lab
        if not lab.lstrip("- "):
            raise self.error("lab", "It is empty. Name the lab in every row.")
        value, unit = self.value()
        level = _is_level(unit)
        if level and abs(value) > _HIGHEST_LEVEL:
            raise self.error("value", f"{value:g} dB is not a credible level.")
        value = 10 ** (value / 20) if level else value
        frequency, frequency_unit = self.frequency()
        infinite = not self.has("dof") or self.text("dof").lower() in ("inf", "infinity", "\N{INFINITY}")
        return Entry(
            lab.lstrip("- "),
            value,
            self.uncertainty(value, unit),
            unit=_DECIBELS.sub("dB", unit),
            item=self.text("item") if self.has("item") else None,
            channel=self.text("channel") if self.has("channel") else None,
            frequency=frequency,
            dof=math.inf if infinite else self.positive("dof")[0],
            included=self.is_included() and not lab.startswith("-"),
            where=f"{self.table.name}, line {self.line}",
            level=level,
            frequency_unit=frequency_unit,
        )

    def value(self) -> tuple[float, str]:
        value, unit = self.number("value")
        stated = usual_unit(self.text("unit")) if self.has("unit") else ""
        if unit and stated and unit != stated:
            raise self.error("unit", f'It says "{stated}", and the value says "{unit}". Keep one.')
        return value, unit or stated

    def frequency(self) -> tuple[float | None, str]:
        if not self.has("frequency"):
            return None, "Hz"
        _, written = self.positive("frequency")
        try:
            return read_cell(self.text("frequency"), self.mark, written, "Hz"), usual_unit(written, "Hz")
        except InputError as error:
            raise self.error("frequency", error) from None

    def uncertainty(self, value: float, unit: str) -> float:
        """Give the standard uncertainty of a linear value that was written in `unit`."""
        found = [self.spread(role, value, unit) / self.divisor(role) for role in ("u", "U") if self.has(role)]
        if not found:
            raise self.error("u" if "u" in self.columns else "U", "It is empty. Every value needs its uncertainty.")
        if not math.isclose(found[0], found[-1], rel_tol=0.1):
            raise self.error("U", "U divided by k is not u. Correct one, or keep one column.")
        return found[0]

    def divisor(self, role: str) -> float:
        if role == "u":
            return 1.0
        k = self.positive("k")[0] if self.has("k") else _heading_k(self.table.columns[self.columns["U"]])
        if k is None:
            raise self.error("k", "It is empty. U needs its coverage factor.")
        if not 1 <= k <= 20:
            raise self.error("k" if self.has("k") else "U", f"A coverage factor is from 1 to 20, not {k:g}.")
        return k

    def spread(self, role: str, value: float, unit: str) -> float:
        size, written = self.positive(role)
        written = written or unit
        if _is_level(written):
            if size > _HIGHEST_LEVEL:
                raise self.error(role, f"{size:g} dB is not a credible uncertainty.")
            return abs(value) * math.expm1(size / 20 * math.log(10))
        try:
            if is_relative(written) and written != unit:
                return abs(value) * units.convert(repr(size), written, "")
            return units.convert(repr(size), written, unit, difference=True)
        except InputError:
            raise self.error(role, f'"{written}" does not suit a value in "{unit}". Use its unit, % or dB.') from None

    def is_included(self) -> bool:
        answers = {}
        for role in ("included", "excluded"):
            if self.has(role):
                if self.text(role).lower() not in _ANSWERS:
                    raise self.error(role, f'"{self.text(role)[:60]}" is neither yes nor no.')
                answers[role] = _ANSWERS[self.text(role).lower()]
        return answers.get("included", True) and not answers.get("excluded", False)
