"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any

from ..errors import InputError

LARGEST_UNPACKED = 50 * 2**20
_MOST_SHEETS = 20
_MOST_CELLS = 5_000_000

Line = tuple[int, list[str]]


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, name: str, most_rows: int) -> dict[str, list[Line]]:
    """Give each visible sheet's numbered rows, by the sheet's title."""
    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > LARGEST_UNPACKED:
            raise InputError(f"{name} unpacks to more than the limit of {LARGEST_UNPACKED // 2**20} MiB.")
        sheets = _sheets(data, name, most_rows, values=True)
        if any("" in cells for lines in sheets.values() for _, cells in lines):
            _show_uncomputed(sheets, _sheets(data, name, most_rows, values=False))
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its XML and zip readers do.
        raise InputError(f"{name} cannot be read as an xlsx workbook. Save it again, or as CSV.") from None
    return sheets


def _sheets(data: bytes, name: str, most_rows: int, *, values: bool) -> dict[str, list[Line]]:
    import openpyxl

    sheets: dict[str, list[Line]] = {}
    count = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
        for sheet in islice((sheet for sheet in book.worksheets if sheet.sheet_state == "visible"), _MOST_SHEETS):
            sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
            lines = sheets[sheet.title] = []
            for number, row in enumerate(sheet.iter_rows(), 1):
                count += len(row) + 1
                if row:
                    lines.append((number, [_shown(cell) for cell in row]))
                if count > _MOST_CELLS or (len(lines) > most_rows and any(lines[-1][1])):
                    raise InputError(f"{name} has more than the limit of {most_rows} rows or {_MOST_CELLS} cells.")
    return sheets


def _show_uncomputed(sheets: dict[str, list[Line]], formulas: dict[str, list[Line]]) -> None:
    """A formula that no spreadsheet has computed yet must not pass for an empty cell."""
    for title, lines in sheets.items():
        written = dict(formulas[title])
        for number, cells in lines:
            for index, formula in enumerate(written.get(number, [])):
                if not cells[index] and formula.startswith("=") and '""' not in formula:
                    cells[index] = f"{formula[:20]} (a formula with no saved result)"


def _shown(cell: Any) -> str:
    value = cell.value
    # A cell that shows 3 % holds 0.03.
    if isinstance(value, int | float) and str(cell.number_format).endswith("%") and "\\%" not in cell.number_format:
        return f"{100 * value:.15g} %"
    return "" if value is None else str(value)
