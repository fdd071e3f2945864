"""A table of cells under a header, from CSV, TSV, text or xlsx."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise
from pathlib import Path

from ..errors import InputError
from .cells import is_recased
from .text import decode_guessing, read_bytes
from .workbook import is_workbook, read_sheets

LARGEST_TABLE = 20 * 2**20
MOST_ROWS = 100_000
MOST_COLUMNS = 500
_HEADER_WITHIN = 200
_DELIMITERS = ",;\t|"
_HEADINGS = [
    re.compile(pattern)
    for pattern in (
        r"([^(\[/,]*)\((.*)\)",
        r"([^\[]*)\[(.*)\]",
        r"([^/]*), ?(\S+)",
        r"([^/]*)/ ?\((.*)\)",
        r"([^/]*)/(.+)",
    )
]
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z\u0400-\u042f/0]+[!?]|N/?[AV]\b|\u041d/\u0414|#{2,}(?:$|[,;\t]))")
_NUMERIC = re.compile(r"[+\-\u2212]?[.,]?\d(?!/)")
_INVISIBLE = dict.fromkeys((0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF))

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    """The heading of a table's column, split into a name and a unit."""

    name: str  # As written, with underscores for spaces.
    unit: str
    heading: str = field(default="", compare=False)

    @classmethod
    def of(cls, heading: str) -> "Column":
        """Read "name (unit)", "name [unit]", "name, unit" or "name / unit"."""
        heading = " ".join(unicodedata.normalize("NFKC", heading[:200]).split())
        found = next((found for pattern in _HEADINGS if (found := pattern.fullmatch(heading))), None)
        name, unit = found.groups() if found else (heading, "")
        return cls(re.sub(r"[\s-]+", "_", name.strip(" ,*")), unit.strip(), heading)


@dataclass(frozen=True)
class Table:
    """A table's columns and its rows of cells, still as text."""

    name: str
    columns: list[Column]
    rows: list[Line]  # Each with its line number, and a cell for every column.
    delimiter: str  # Empty for a workbook.
    warnings: list[str] = field(default_factory=list)

    @property
    def is_lowered(self) -> bool:
        """Whether the header was put in lower case, units and all, so that a u in it may have been a U."""
        lower = all(column.heading == column.heading.lower() for column in self.columns)
        return lower and any(is_recased(column.unit) for column in self.columns)

    def place(self, line: int, index: int) -> str:
        return f'{self.name}, line {line}, column "{self.columns[index].name}"'


@dataclass(frozen=True)
class _Reading:
    """One way to see the file as rows: by one delimiter, or one sheet."""

    delimiter: str
    sheet: str
    head: list[Line]
    rest: Iterator[Line]

    @classmethod
    def of(cls, delimiter: str, sheet: str, lines: Iterable[Line]) -> "_Reading":
        kept = _cleaned(lines)
        return cls(delimiter, sheet, list(islice(kept, _HEADER_WITHIN)), kept)


def read_table(path: Path, is_known: Callable[[str], bool], *, spaces: bool = True) -> Table:
    """Read the table whose header is the row that holds the most known names. Rows above it are titles.

    `spaces` allows columns that only spaces part.
    """
    data = read_bytes(path, LARGEST_TABLE)
    guess = ""
    if is_workbook(data):
        sheets = read_sheets(data, path.name, MOST_ROWS + _HEADER_WITHIN)
        readings = [_Reading.of("", title, lines) for title, lines in sheets.items()]
    else:
        text, guess = decode_guessing(data, path.name)
        if text.rstrip().count("\n") > 2 * MOST_ROWS + _HEADER_WITHIN:
            raise InputError(f"{path.name} has more than the limit of {MOST_ROWS} rows.")
        delimiters = _DELIMITERS + " " * spaces
        readings = [_Reading.of(delimiter, "", split_lines(text, delimiter)) for delimiter in delimiters]
    if not any(reading.head for reading in readings):
        raise InputError(f"{path.name} is empty.")
    headers = [(_header(reading, is_known), reading) for reading in readings]
    if any(score > 1 and reading.delimiter != " " for (score, _, _), reading in headers):
        headers = [header for header in headers if header[1].delimiter != " "]
    (score, index, header), reading = max(headers, key=lambda header: header[0][0])
    if score == 0:
        raise InputError(f'{path.name} has no header with a known column, such as "frequency (MHz)".')
    table = _below(path.name, header, chain(reading.head[index + 1 :], reading.rest), reading.delimiter, is_known)
    if others := [other.sheet for (found, _, _), other in headers if other.sheet != reading.sheet and found > 1]:
        table.warnings.append(f'{path.name}: only the sheet "{reading.sheet}" is read, not {", ".join(others)}.')
    if guess and any(re.search(r"[^\W\x00-\xbf]", cell) for _, cells in table.rows for cell in cells):
        table.warnings.append(f"{path.name} is not Unicode, and was read as {guess}. If names look wrong, use UTF-8.")
    return table


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#") and not _SPREADSHEET_ERROR.match(cells[0])


def _header(reading: _Reading, is_known: Callable[[str], bool]) -> tuple[int, int, list[str]]:
    """Give the best header's count of known names, its place and its headings."""
    best: tuple[int, int, list[str]] = (0, 0, [])
    for index, (_, cells) in enumerate(reading.head):
        below = reading.head[index + 1][1] if index + 1 < len(reading.head) else [""]
        # Programs write a header as the last comment above the numbers.
        if is_comment(cells):
            if is_comment(below) or not any(_NUMERIC.match(cell) for cell in below):
                continue
            cells = [cells[0].lstrip("# "), *cells[1:]]
        if reading.delimiter == " ":
            cells = spaced_headings(" ".join(cells), len(below))
        score = sum(is_known(Column.of(cell).name) for cell in cells[:MOST_COLUMNS])
        if score > best[0]:
            best = (score, index, cells)
    return best


def spaced_headings(line: str, count: int) -> list[str]:
    """Where spaces part the columns, a name of several words ends at its unit."""
    by_units = [heading for heading in re.split(r"(?<=[)\]]) ", line[:20_000].strip()) if heading]
    if len(by_units) == count:
        return by_units
    return re.findall(r"[^\s(\[]+(?: ?(?:\([^()]{0,40}\)|\[[^\[\]]{0,40}\]))?", line[:20_000])


def _below(
    name: str, header: list[str], lines: Iterable[Line], delimiter: str, is_known: Callable[[str], bool]
) -> Table:
    width = max(index for index, heading in enumerate(header) if heading) + 1
    if width > MOST_COLUMNS:
        raise InputError(f"{name} has more than the limit of {MOST_COLUMNS} columns.")
    columns = [Column.of(heading) for heading in header[:width]]
    rows: list[Line] = []
    left_out, repeated = [], [header]
    for (line, cells), (_, below) in pairwise(chain(lines, [(0, [])])):
        if is_comment(cells):
            left_out += [line] * (len(cells) >= width and sum(bool(_NUMERIC.match(cell)) for cell in cells) > 0)
        elif not rows and len(repeated) == 1 and _are_units(cells, below, columns):
            repeated.append(cells)
            columns = [_with_unit(column, unit) for column, unit in zip(columns, cells + [""] * width, strict=False)]
        elif cells not in repeated and not (delimiter == " " and " ".join(cells) == " ".join(header)):
            rows.append((line, cells))
        if len(rows) > MOST_ROWS:
            raise InputError(f"{name} has more than the limit of {MOST_ROWS} rows.")
    # Cells may be left off the end of a row only where that cannot hide a gap among the numbers.
    needed = width
    while not is_known(columns[needed - 1].name) and not any(
        len(cells) >= needed and _NUMERIC.match(cells[needed - 1]) for _, cells in rows
    ):
        needed -= 1
    table = squared(name, columns, rows, delimiter, needed)
    if left_out:
        table.warnings.append(f"{name}: line {', '.join(map(str, left_out[:5]))} starts with #, and is left out.")
    return table


def _are_units(cells: Sequence[str], below: Sequence[str], columns: Sequence[Column]) -> bool:
    units = [cell for cell in cells if cell not in ("", "-", "1")]
    if (not units and "1" in cells) or any(_NUMERIC.match(cell) or len(cell) > 30 for cell in units):
        return False
    # "A, 1, 1" is a lab and its numbers. A unit stands above a number, and a name has none.
    words = [index for index, cell in enumerate(cells[: len(columns)]) if cell in units]
    if "1" in cells and (
        any(columns[index].name.lower() in ("item", "lab", "channel") for index in words)
        or not any(_NUMERIC.match(below[index]) for index in words if index < len(below))
    ):
        return False
    pairs = [(column.unit, cell.strip("()[] ")) for column, cell in zip(columns, cells, strict=False) if cell in units]
    return all(own in ("", unit) for own, unit in pairs)


def _with_unit(column: Column, cell: str) -> Column:
    unit = Column.of(f"_ {cell}" if cell[:1] in ("(", "[") else f"_ [{cell}]").unit
    return replace(column, unit=unit, heading=f"{column.heading} ({unit})") if unit and not column.unit else column


def squared(name: str, columns: list[Column], rows: list[Line], delimiter: str, needed: int | None = None) -> Table:
    """Make a table, if every row has the first `needed` of the columns' cells, by default all, and none beyond."""
    if not rows:
        raise InputError(f"{name} has a header and no rows.")
    width = len(columns)
    for line, cells in rows:
        if delimiter and any("\n" in cell and cell.count(delimiter) >= max(width - 1, 1) for cell in cells):
            raise InputError(f"{name}, line {line}: a quote opens here and swallows the rows below. Close it.")
        if any(cells[width:]):
            hint = " A decimal comma needs semicolons between the cells." if delimiter == "," else ""
            raise InputError(f"{name}, line {line}: it has more cells than the header has names.{hint}")
        if delimiter and len(cells) < (needed or width):
            hint = " If it is a note, start it with #." if len(cells) == 1 else ""
            raise InputError(f"{name}, line {line}: it has {len(cells)} of the header's {width} cells.{hint}")
    return Table(name, columns, [(line, (cells + [""] * width)[:width]) for line, cells in rows], delimiter)


def _cleaned(lines: Iterable[Line]) -> Iterator[Line]:
    for number, raw in lines:
        cells = [
            (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).strip()
            for cell in raw
        ]
        # Markdown leaves a fence around a table, and a rule under its header.
        if (
            any(cells)
            and not cells[0].startswith("```")
            and not all(re.fullmatch(r"(:?[-=]{3,}:?)?", c) for c in cells)
        ):
            yield number, cells


def split_lines(text: str, delimiter: str) -> Iterator[Line]:
    """Split text into numbered rows. A space as the delimiter stands for any run of blanks."""
    lines = (found[0] for found in re.finditer(r".*\n|.+", text))
    if delimiter == " ":
        lines = (" ".join(line.split()) + "\n" for line in lines)
    # A quote in a comment would swallow the lines after it.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        yield first, [f"({error})"]
