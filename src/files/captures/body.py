"""The rows of numbers of a text capture, of which there may be millions."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...analysis.values import Array
from ...errors import InputError
from ..cells import is_empty
from ..table import is_comment, split_lines
from .capture import MOST_VALUES
from .pieces import Pieces


@dataclass(frozen=True)
class Body:
    """The part of a text capture that holds its numbers. With `beside`, the columns that are not used hold settings."""

    name: str
    text: Pieces
    first_line: int
    delimiter: str
    columns: list[int]
    beside: bool = False

    def read(self) -> Array:
        """Give a row for each line that has numbers. An empty cell is NaN, and one over the range is infinite."""
        if self.text.lines * len(self.columns) > MOST_VALUES:
            raise InputError(f"{self.name} has more than the limit of {MOST_VALUES:,} numbers.")
        table, end = np.empty((self.text.lines + 1, len(self.columns))), 0
        for chunk in self._chunks():
            rows = self._numbers(*chunk)
            if end + len(rows) > len(table):
                raise InputError(f"{self.name} grew while it was being read. Try again once it is saved.")
            table[end : end + len(rows)] = rows
            end += len(rows)
        return table[:end]

    def line_of(self, row: int) -> int:
        """Give the line that a row came from, for a message."""
        for line, chunk in self._chunks():
            if row < (count := len(self._numbers(line, chunk))):
                return [number for number, _ in self._rows(line, chunk)][row]
            row -= count
        return self.first_line

    def _chunks(self) -> Iterator[tuple[int, str]]:
        line = 1
        for piece in self.text:
            if line < self.first_line <= line + piece.count("\n"):
                line, piece = self.first_line, piece.split("\n", self.first_line - line)[-1]
            if line >= self.first_line:
                yield line, piece
            line += piece.count("\n")

    def _numbers(self, line: int, chunk: str) -> Array:
        with suppress(ValueError, IndexError):
            return self._regular(chunk)
        return np.array([row for _, row in self._rows(line, chunk)]).reshape(-1, len(self.columns))

    def _regular(self, chunk: str) -> Array:
        """Read lines that hold plain numbers alone, at NumPy's speed. Anything else raises, and goes by `_rows`."""
        if not chunk.strip():
            raise ValueError
        mark = self.delimiter
        chunk = f"\n{chunk if mark == ',' else chunk.replace(',', '.')}\n"
        load = partial(np.loadtxt, delimiter=mark.strip(" ") or None, comments=None, ndmin=2)
        try:
            table = load(chunk.split("\n"))
        except ValueError:  # There may be empty cells.
            for before, after in (("\n", mark), (mark, "\n"), (mark, mark), (mark, mark)) * (mark != " "):
                chunk = chunk.replace(before + after, f"{before}nan{after}")
            table = load(chunk.split("\n"))
        if not (self.beside or np.isnan(np.delete(table, self.columns, axis=1)).all()):
            raise ValueError
        used = table[:, self.columns]
        return np.asarray(used[~np.isnan(used).all(axis=1)])

    def _rows(self, first: int, chunk: str) -> Iterator[tuple[int, list[float]]]:
        for offset, raw in split_lines(chunk, self.delimiter):
            line, cells = first + offset - 1, [cell.strip() for cell in raw]
            if not any(cells) or is_comment(cells) or cells[0].startswith("```"):
                continue
            if not self.beside and any(not is_empty(c) for i, c in enumerate(cells) if i not in self.columns):
                hint = " A decimal comma needs semicolons between the cells." if self.delimiter == "," else ""
                raise InputError(f"{self.name}, line {line}: it has more cells than there are columns.{hint}")
            row = [
                self._number(cells[index], line, index) if index < len(cells) else math.nan for index in self.columns
            ]
            if not all(map(math.isnan, row)):
                yield line, row

    def _number(self, cell: str, line: int, index: int) -> float:
        if (value := number(cell)) is not None:
            return value
        if is_empty(cell):
            return math.nan
        raise InputError(f'{self.name}, line {line}, column {index + 1}: "{cell[:40]}" is not a number.')


def number(cell: str) -> float | None:
    """Read a bare number with either decimal mark. PicoScope writes an infinity sign for a sample over the range."""
    if "_" in cell or cell.endswith(","):
        return None
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-").replace("\N{INFINITY}", "inf"))
    except ValueError:
        return None
