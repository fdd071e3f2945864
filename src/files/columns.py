"""Whole columns of a table as arrays."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .cells import decimal_mark, is_empty, read_cell
from .table import Table


@dataclass(frozen=True)
class NumberColumns:
    """A table's columns of numbers, in which no cell may be empty."""

    table: Table
    mark: str

    @classmethod
    def of(cls, table: Table, indices: Iterable[int] | None = None) -> Self:
        used = list(range(len(table.columns)) if indices is None else indices)
        return cls(table, decimal_mark((cells[index] for _, cells in table.rows for index in used), table.delimiter))

    def each(self, index: int, read: Callable[[str, int], float]) -> NDArray[np.float64]:
        """Call `read` with each cell and its row's index. An error gains its place."""
        values = []
        for row, (line, cells) in enumerate(self.table.rows):
            try:
                if is_empty(cells[index]):
                    raise InputError("It is empty. Fill it in, or remove the row.")
                values.append(read(cells[index], row))
            except InputError as error:
                raise InputError(f"{self.table.place(line, index)}: {error}") from None
        return np.array(values)

    def read(self, index: int, unit: str, *, positive: bool = False) -> NDArray[np.float64]:
        def read(cell: str, _: int) -> float:
            value = read_cell(cell, self.mark, self.table.columns[index].unit, unit)
            if positive and not value > 0:
                raise InputError(f'"{cell}" must be above 0.')
            return value

        return self.each(index, read)

    def rising(self, index: int) -> list[int]:
        """Give the order of the rows by a column of frequencies, each of which may stand once."""
        frequencies = self.read(index, "Hz", positive=True)
        order: list[int] = np.argsort(frequencies, kind="stable").tolist()
        for first, second in pairwise(order):
            if frequencies[first] == frequencies[second]:
                place = self.table.place(self.table.rows[second][0], index)
                raise InputError(f"{place}: line {self.table.rows[first][0]} has this frequency too. Keep one.")
        return order
