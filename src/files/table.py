"""A table of cells under a header, from CSV, TSV or xlsx."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..errors import InputError
from .text import decode, read_bytes

LARGEST_TABLE = 20 * 2**20
MOST_ROWS = 100_000
_LARGEST_UNPACKED = 200 * 2**20
_MOST_COLUMNS = 500
_HEADER_WITHIN = 200
_HEADING = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|,\s*(\S+))", re.DOTALL)

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    name: str  # As written, with underscores for spaces.
    unit: str

    @classmethod
    def of(cls, heading: str) -> "Column":
        found = _HEADING.fullmatch(heading[:200])
        name, unit = (found[1], found[2] or found[3] or found[4] or "") if found else (heading, "")
        return cls(re.sub(r"[\s-]+", "_", name.strip()), unit.strip())


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[Column]
    rows: list[Line]  # Each with its line number, and a cell for every column.
    delimiter: str


def read_table(path: Path, is_known: Callable[[str], bool]) -> Table:
    """Read the table whose header is the row that holds the most known names. Rows above it are titles."""
    data = read_bytes(path, LARGEST_TABLE)
    if data.startswith(b"PK\x03\x04"):
        readings = {"": _sheet(data, path.name)}
    else:
        text = decode(data, path.name)
        if text.count("\n") > MOST_ROWS + _HEADER_WITHIN:
            raise InputError(f"{path.name} has more than the limit of {MOST_ROWS} rows.")
        readings = {delimiter: _split(text, delimiter) for delimiter in ",;\t|"}
    heads = {delimiter: list(islice(lines, _HEADER_WITHIN)) for delimiter, lines in readings.items()}
    candidates = [
        (sum(is_known(Column.of(cell).name) for cell in cells[:_MOST_COLUMNS]), -index, delimiter)
        for delimiter, lines in heads.items()
        for index, (_, cells) in enumerate(lines)
    ]
    score, index, delimiter = max(candidates, key=lambda candidate: candidate[:2], default=(0, 0, ""))
    if score == 0:
        raise InputError(f'{path.name} has no header with a known column, such as "frequency (MHz)".')
    (_, header), *rest = heads[delimiter][-index:] if index else heads[delimiter]
    rows = [row for row in (*rest, *readings[delimiter]) if row[1] != header]
    return _squared(path.name, header, rows, delimiter)


def _squared(name: str, header: list[str], rows: list[Line], delimiter: str) -> Table:
    if not rows:
        raise InputError(f"{name} has a header and no rows.")
    if len(rows) > MOST_ROWS or len(header) > _MOST_COLUMNS:
        raise InputError(f"{name} has more than the limit of {MOST_ROWS} rows or {_MOST_COLUMNS} columns.")
    width = max(index for index, heading in enumerate(header) if heading) + 1
    for line, cells in rows:
        if any(cells[width:]):
            hint = " A decimal comma needs semicolons between the cells." if delimiter == "," else ""
            raise InputError(f"{name}, line {line}: it has more cells than the header has names.{hint}")
        if len(cells) < width and delimiter:
            raise InputError(f"{name}, line {line}: it has {len(cells)} cells, where the header has {width}.")
    squared = [(line, (cells + [""] * width)[:width]) for line, cells in rows]
    return Table(name, [Column.of(heading) for heading in header[:width]], squared, delimiter)


def _kept(lines: Iterable[Line]) -> Iterable[Line]:
    for number, raw in lines:
        cells = [cell.replace("\u200b", "").strip() for cell in raw]
        if any(cells) and not cells[0].startswith("#"):
            yield number, cells


def _split(text: str, delimiter: str) -> Iterable[Line]:
    # A comment goes before the parser sees it, since a quote in one would swallow the lines after it.
    lines = ("\n" if line.startswith("#") else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def numbered() -> Iterable[Line]:
        try:
            for cells in reader:
                yield reader.line_num, cells
        except csv.Error as error:
            yield reader.line_num, [f"({error})"]

    return _kept(numbered())


def _sheet(data: bytes, name: str) -> Iterable[Line]:
    import openpyxl

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > _LARGEST_UNPACKED:
            raise InputError(f"{name} unpacks to more than the limit of {_LARGEST_UNPACKED // 2**20} MiB.")
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets[0]
        rows = [[_shown(cell) for cell in row] for row in islice(sheet.iter_rows(), MOST_ROWS + _HEADER_WITHIN + 1)]
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its XML and zip readers do.
        raise InputError(f"{name} cannot be read as an xlsx workbook. Save it again, or as CSV.") from None
    return _kept(enumerate(rows, 1))


def _shown(cell: object) -> str:
    value = getattr(cell, "value", None)
    # A cell that shows 3 % holds 0.03.
    if isinstance(value, int | float) and str(getattr(cell, "number_format", "")).endswith("%"):
        return f"{100 * value:.15g} %"
    return "" if value is None else str(value)
