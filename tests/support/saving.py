"""A table, saved in each of the ways that people and spreadsheets save one."""

import csv
import io
import re

import openpyxl
from hypothesis import strategies as st


def _text(rows, delimiter=",", end="\n", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=end, **options).writerows(rows)
    return out.getvalue()


def _commas(rows):
    return [rows[0], *([re.sub(r"^([-\d]+)\.", r"\1,", cell) for cell in row] for row in rows[1:])]


def _headings(rows, change):
    return [[change(heading) for heading in rows[0]], *rows[1:]]


def _names_and_units(rows):
    return zip(*(re.fullmatch(r"(.*?)(?: \((.*)\))?", heading).groups("") for heading in rows[0]), strict=True)


def _units_in_cells(rows):
    names, units = _names_and_units(rows)
    return [names, *([f"{cell} {unit}" for cell, unit in zip(row, units, strict=True)] for row in rows[1:])]


def _number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([_number(cell) for cell in row])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


WAYS = {
    "byte-order mark": lambda rows: _text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: _text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda rows: _text(rows).encode("utf-16-le"),
    "Cyrillic code page": lambda rows: _text([["Протокол калібрування"], [], *_commas(rows)], ";").encode("cp1251"),
    "Western code page": lambda rows: _text([["Prüfbericht, 20 °C"], *rows]).encode("cp1252"),
    "Chinese code page": lambda rows: _text([["水听器灵敏度校准记录"], *rows]).encode("gbk"),
    "CR": lambda rows: _text(rows, end="\r").encode(),
    "CR CR LF": lambda rows: _text(rows, end="\r\r\n").encode(),
    "decimal commas": lambda rows: ("sep=;\n" + _text(_commas(rows), ";")).encode(),
    "quoted decimal commas": lambda rows: _text(_commas(rows), quoting=csv.QUOTE_ALL).encode(),
    "empty rows and columns": lambda rows: _text(r for row in rows for r in (["", *row, ""], [""] * 4)).encode(),
    "comments": lambda rows: ('# the 1" probe: frequency, value\n' + _text(rows) + "# end").encode(),
    "header as a comment": lambda rows: ("# " + _text(rows)).encode(),
    "header on each page": lambda rows: _text([*rows[:2], rows[0], *rows[2:]]).encode(),
    "capitals": lambda rows: _text(_headings(rows, str.upper)).encode(),
    "title case": lambda rows: _text(_headings(rows, str.title)).encode(),
    "words": lambda rows: _text(_headings(rows, lambda heading: heading.replace("_", " "))).encode(),
    "square brackets": lambda rows: _text(_headings(rows, lambda h: re.sub(r"\((.*)\)", r"[\1]", h))).encode(),
    "units after a slash": lambda rows: _text(_headings(rows, lambda h: re.sub(r"\((.*)\)", r"/ \1", h))).encode(),
    "units in a row": lambda rows: _text([*_names_and_units(rows), *rows[1:]]).encode(),
    "dashes for units": lambda rows: _text([rows[0], ["-"] * len(rows[0]), *rows[1:]]).encode(),
    "units in the cells": lambda rows: _text(_units_in_cells(rows)).encode(),
    "columns reversed": lambda rows: _text(row[::-1] for row in rows).encode(),
    "aligned by spaces": lambda rows: "\n".join("  ".join(cell.rjust(12) for cell in row) for row in rows).encode(),
    "Markdown": lambda rows: "\n".join(
        ["```", *(f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])), "```"]
    ).encode(),
    "xlsx": lambda rows: workbook([["Report"], [], *rows]),
    "second sheet": lambda rows: workbook([["Cover page"]], rows),
}


def written(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def damaged(data, edits):
    """Apply (place, length, replacement) edits to a file's bytes."""
    for place, length, replacement in edits:
        at = place % (len(data) + 1)
        data = data[:at] + replacement + data[at + length :]
    return data


_PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"#",
    b"-",
    b".",
    b"0",
    b"e999",
    b"e-999",
    b"e300",
    b" ",
    b"nan",
    b"\x00",
    b"(",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 5000), st.integers(0, 12), st.sampled_from(_PIECES) | st.binary(max_size=4)), max_size=4
)
