"""A certificate as plain data. Every format lays out these same blocks, and none of them holds markup."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rich.console import Group, RenderableType
from rich.table import Table as RichTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Cell = str | float | None
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SIGNS = {"degC": "°C", "deg": "°", "ohm": "Ω"}


@dataclass(frozen=True)
class Paragraph:
    """A block of text in a certificate."""

    text: str
    style: str = "plain"  # Or "heading", "note" or "alert".
    kind: str = "paragraph"


@dataclass(frozen=True)
class Fields:
    """Labels and their values. An empty value is a line to write on."""

    rows: list[tuple[str, str]]
    kind: str = "fields"


@dataclass(frozen=True)
class Table:
    """A table in a certificate, whose cells are already text."""

    title: str
    columns: list[str]
    rows: list[list[str]]
    left: int = 1  # So many columns are flush left.
    note: str = ""
    kind: str = "table"


@dataclass(frozen=True)
class Plot:
    """A plot in a certificate. It is drawn only for the formats that show it."""

    title: str
    draw: "Callable[[Axes], object]"
    height: float = 2.5  # Inches.
    kind: str = "plot"


@dataclass(frozen=True)
class Signatures:
    """The block of a certificate in which people sign."""

    people: list[tuple[str, str]]  # Role and name.
    caption: str
    kind: str = "signatures"


Block = Paragraph | Fields | Table | Plot | Signatures


@dataclass(frozen=True)
class Section:
    """A titled part of a certificate, made of blocks."""

    title: str
    blocks: list[Block]
    new_page: bool = False


@dataclass(frozen=True)
class Sheet:
    """Unrounded numbers, for a spreadsheet."""

    name: str
    columns: list[str]
    rows: list[list[Cell]]


@dataclass(frozen=True)
class Document:
    """A whole certificate as plain data, ready to be laid out in any format.

    The `marks` stand on every page, and the `alerts` explain them under the title.
    """

    title: str
    subtitle: str
    number: str
    lab: str
    letterhead: list[str]
    marks: list[str]
    alerts: list[str]
    sections: list[Section]
    footer: str
    page: list[str]  # The words of "Page x of y".
    language: str
    sheets: list[Sheet] = field(default_factory=list)


def printable(text: str) -> str:
    """Replace the characters that XML, a spreadsheet or UTF-8 cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def typeset(unit: str) -> str:
    """Write a unit as it is printed: "pC/(m/s2)" as "pC/(m/s²)"."""
    unit = re.sub(r"\b(degC|deg|ohm)\b", lambda found: _SIGNS[found[0]], unit)
    unit = re.sub(r"\bu(?=(?:Pa|[smgVAWF])\d?\b)", "µ", unit)
    return re.sub(r"(?<=[A-Za-z])[23]\b", lambda found: "²³"[int(found[0]) - 2], unit)


def as_words(name: str) -> str:
    """Write a name from the code for people: "water_temperature" as "Water temperature"."""
    return name[:1].upper() + name[1:].replace("_", " ")


def without_empty_columns(table: Table) -> Table:
    kept = [index for index in range(len(table.columns)) if any(row[index] for row in table.rows)]
    rows = [[row[index] for index in kept] for row in table.rows]
    return Table(table.title, [table.columns[i] for i in kept], rows, sum(i < table.left for i in kept), table.note)


def table_of(shown: RichTable, title: str = "") -> Table:
    """Take a table over from the terminal, so that both give the same figures."""
    rows = [list(map(str, row)) for row in zip(*(column.cells for column in shown.columns), strict=True)]
    left = sum(column.justify == "left" for column in shown.columns)
    return Table(title, [str(column.header) for column in shown.columns], rows, left)


def blocks_of(views: Sequence[RenderableType]) -> Iterator[Block]:
    title = ""
    for view in views:
        if isinstance(view, Group):
            yield from blocks_of(view.renderables)
        elif isinstance(view, RichTable):
            yield table_of(view, title)
            title = ""
        elif (style := str(getattr(view, "style", ""))) == "bold":
            title = str(view)
        elif str(view):
            yield Paragraph(str(view), {"yellow": "alert", "dim": "note"}.get(style, "plain"))
