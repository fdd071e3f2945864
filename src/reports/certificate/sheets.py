"""A certificate as a spreadsheet: CSV or xlsx. No text in either can start a formula."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...analysis.result import Point, Result
from .. import tables
from .conformity import Decision, worst
from .document import Cell, Document, Fields, Paragraph, Sheet, Signatures, Table, printable

_PLACE = ["run", "item", "channel", "quantity", "frequency (Hz)"]
_VALUES = ["value", "U", "unit", "k", "dof", "stated value", "stated U", "stated unit", "verdict"]
_BUDGET = ["input", "type", "distribution", "value", "u", "unit", "dof", "sensitivity", "contribution", "share"]
_WIDEST = 45


def result_sheets(
    results: Sequence[Result], decisions: Sequence[Decision] = (), item_of: Callable[[Point], str] = lambda _: ""
) -> list[Sheet]:
    values: list[list[Cell]] = []
    budgets: list[list[Cell]] = []
    for result in results:
        for point in result.points:
            place: list[Cell] = [result.run, item_of(point), point.channel, point.quantity, point.frequency]
            stated: list[Cell] = [*map(Stated, tables.shown(point)), point.display.unit]
            verdict = worst(decision for decision in decisions if decision.point is point)
            values.append([*place, point.value, point.U, point.unit, point.k, point.dof, *stated, verdict])
            budgets += [[*place, row.name, *(getattr(row, key) for key in _BUDGET[1:])] for row in point.budget]
    return [Sheet("Results", _PLACE + _VALUES, values), Sheet("Budgets", _PLACE + _BUDGET, budgets)]


class Stated(float):
    """A rounded number that keeps its last zeros."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __repr__(self) -> str:
        return self.text


def _marked(document: Document, sheet: Sheet) -> Iterator[list[Cell]]:
    """Each row says where it is from, since rows get copied out."""
    yield [*sheet.columns, "document", "marks"]
    origin = [f"{document.title} {document.number}".strip(), " ".join(document.marks)]
    for row in sheet.rows:
        yield [*(None if cell == math.inf else cell for cell in row), *origin]


def as_csv(document: Document) -> bytes:
    def written(cell: Cell) -> str:
        if not isinstance(cell, str):
            return "" if cell is None else repr(cell if isinstance(cell, Stated) else float(cell))
        # Quotation marks do not stop a spreadsheet from running a cell. An apostrophe does.
        return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + printable(cell)

    text = io.StringIO()
    csv.writer(text).writerows(map(written, row) for row in _marked(document, document.sheets[0]))
    return text.getvalue().encode("utf-8-sig")  # Without the mark, Excel takes it for a legacy code page.


def as_xlsx(document: Document, colour: str) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book, bold = Workbook(), Font(bold=True, color=colour[1:])
    book.properties.creator, book.properties.title = printable(document.lab), printable(document.title)
    front = book.active
    front.title = "Certificate" if document.number else "Report"
    for line, (row, heading) in enumerate(_front(document), 1):
        for cell in _put(front, line, row):
            cell.alignment = Alignment(vertical="top", wrap_text=len(row) > 2)
            if heading:
                cell.font = bold
    for letter in "ABCDEFGHIJK":
        front.column_dimensions[letter].width = 30 if letter == "A" else 17
    for sheet in document.sheets:
        page, rows = book.create_sheet(sheet.name), list(_marked(document, sheet))
        for line, row in enumerate(rows, 1):
            _put(page, line, row)
        for cell, column in zip(page[1], zip(*rows[:200], strict=True), strict=True):
            widths = (len(each) if isinstance(each, str) else 11 for each in column if each is not None)
            cell.font, page.column_dimensions[cell.column_letter].width = bold, min(max(widths) + 2, _WIDEST)
        page.freeze_panes = "A2"
    for page in book:
        page.oddHeader.center.text = _in_a_margin(" ".join(document.marks))
        page.oddHeader.right.text = _in_a_margin(document.number)
        page.oddFooter.right.text = "{} &P {} &N".format(*map(_in_a_margin, document.page))
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.sheet_properties.pageSetUpPr.fitToPage = True
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _in_a_margin(text: str) -> str:
    return printable(text[:100]).replace("&", "&&")


def _put(page: Any, line: int, row: Sequence[Cell]) -> list[Any]:
    cells = []
    for column, value in enumerate(row, 1):
        cell = page.cell(line, column)
        if isinstance(value, Stated):
            cell.value, decimals = float(value), len(value.text.partition(".")[2])
            cell.number_format = "General" if "e" in value.text else f"0.{'0' * decimals}".rstrip(".")
        elif isinstance(value, str) and value:
            cell.value = printable(value)
            cell.data_type, cell.quotePrefix = "s", True
        elif value != "":
            cell.value = value
        cells.append(cell)
    return cells


def _front(document: Document) -> Iterator[tuple[Sequence[Cell], bool]]:
    """Give the rows of the certificate as it is printed, each with whether it is a heading."""
    yield [f"{document.title} {document.number}".strip()], True
    yield from (([line], False) for line in (document.subtitle, document.lab, *document.letterhead) if line)
    yield from (([alert], True) for alert in document.alerts)
    for section in document.sections:
        yield from (([], False), ([section.title], True))
        for block in section.blocks:
            if isinstance(block, Paragraph):
                yield [block.text], block.style == "heading"
            elif isinstance(block, Fields):
                yield from (([label, value.replace("\n", "; ")], False) for label, value in block.rows)
            elif isinstance(block, Signatures):
                yield from ((person, False) for person in block.people)
            elif isinstance(block, Table):
                yield from (([block.title], True), (block.columns, True))
                yield from ((row, False) for row in (*block.rows, [block.note]))
    yield [document.footer], False
