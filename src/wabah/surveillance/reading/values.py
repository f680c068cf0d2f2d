"""A table's counts as numbers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.limits import MAX_COUNT
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.numbers import DASHES, decimal_mark, in_doubt, is_censored, is_missing, number
from wabah.surveillance.reading.rows import Labels, Mask
from wabah.surveillance.reading.sheets import Cell, shown
from wabah.surveillance.reading.tables import Table


class Values:
    """``grid`` is (row, column), with NaN for a cell that holds no number."""

    def __init__(self, table: Table, columns: list[Column], choices: Choices) -> None:
        self.table, self.columns, self.choices = table, columns, choices
        codes = table.sheet.grid[np.ix_(table.rows, np.array([column.index for column in columns], dtype=np.intp))]
        self.cells = Labels.of(table, codes.ravel())
        decimal = choices.decimal or decimal_mark(self.cells.cells)
        counts = any(column.measure != "population" for column in columns)
        if not decimal and counts and (doubt := in_doubt(self.cells.cells)):
            cause = Message("cases.decimal_doubt", where=table.where, text=doubt)
            raise Ambiguous(cause, option="decimal", choices=(".", ","))
        dash = 0.0 if choices.dash == "zero" else math.nan
        self.grid: NDArray[np.float64] = self._map(
            lambda cell: dash if cell in DASHES else number(cell, decimal), float
        )
        self.grid *= [column.factor for column in columns]

    def _map(self, function: Callable[[Cell], object], dtype: type) -> NDArray[Any]:
        return self.cells.map(function, dtype).reshape(len(self.table.rows), -1)

    def _first(self, where: Mask) -> tuple[str, str]:
        row, column = np.argwhere(where)[0]
        cell = self.cells.cells[self.cells.codes[row * len(self.columns) + column]]
        return self.table.address(row, self.columns[column].index), shown(cell)[:60]

    def check(self, rows: Mask, rounded: Mask, log: Log) -> None:
        """Refuse what is no count in the ``rows`` of data. Cells in ``rounded`` are populations, often estimates."""

        def is_text(cell: Cell) -> bool:
            return cell != "" and not is_missing(cell) and not is_censored(cell)

        within = rows[:, None]
        if (text := within & np.isnan(self.grid) & self._map(is_text, bool)).any():
            address, cell = self._first(text)
            raise Ambiguous(Message("cases.not_a_number", address=address, text=cell, count=int(text.sum())))
        self.grid = np.where(rounded & (self.grid >= 1000), np.round(self.grid), self.grid)
        if (impossible := within & ((self.grid < 0) | (self.grid > MAX_COUNT))).any():
            address, cell = self._first(impossible)
            raise Ambiguous(Message("cases.impossible_count", address=address, text=cell))
        if (broken := within & (np.abs(self.grid - np.round(self.grid)) > 1e-6)).any():
            address, cell = self._first(broken)
            raise Ambiguous(
                Message("cases.not_whole", address=address, text=cell), option="decimal", choices=(".", ",")
            )
        self.grid = np.round(self.grid)
        dashes = within & self._map(DASHES.__contains__, bool)
        if dashes.any() and self.choices.dash is None:
            log.warnings.append(Message("cases.dashes", count=int(dashes.sum()), address=self._first(dashes)[0]))
        if (censored := within & self._map(is_censored, bool)).any():
            address, cell = self._first(censored)
            log.warnings.append(Message("cases.censored", count=int(censored.sum()), address=address, text=cell))
