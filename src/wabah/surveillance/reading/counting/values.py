"""A table's counts as numbers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import Grid, Mask
from wabah.surveillance.limits import MAX_COUNT
from wabah.surveillance.reading.account import cell_names
from wabah.surveillance.reading.choices import WORDS, Ambiguous, Log
from wabah.surveillance.reading.files.evidence import UNSAVED
from wabah.surveillance.reading.files.sheets import Cell, shown
from wabah.surveillance.reading.labels import Labels
from wabah.surveillance.reading.layout import Column, TableLayout
from wabah.surveillance.reading.numbers import DASHES, is_censored, is_error, is_missing, number


class Values:
    """``grid`` is (row, column), with NaN for a cell that holds no number."""

    def __init__(self, layout: TableLayout[Column], columns: Sequence[Column]) -> None:
        self.layout, self.table, self.columns = layout, layout.table, columns
        # A population that is merged over several rows holds for each. Any other number would be counted again.
        codes = [(self.table.labels if c.measure == "population" else self.table.codes)(c.index) for c in columns]
        self.cells = Labels.of(self.table, np.array(codes, dtype=np.int32).T.ravel())
        dash = 0.0 if layout.dash == "zero" else math.nan
        self.grid: Grid = self._map(lambda cell: dash if cell in DASHES else number(cell, layout.decimal), float)
        if layout.empty_is_zero:
            self.grid[self._map(lambda cell: cell == "", bool) & [c.measure != "population" for c in columns]] = 0
        self.grid *= [column.factor for column in columns]

    def _map(self, function: Callable[[Cell], object], dtype: type) -> NDArray[Any]:
        return self.cells.map(function, dtype).reshape(len(self.table.rows), len(self.columns))

    @property
    def unsaved(self) -> Mask:
        return self._map(lambda cell: cell == UNSAVED, bool)

    def _fields(self, where: Mask) -> dict[str, Any]:
        """For a message on these cells."""
        rows, positions = np.nonzero(where)
        columns = np.array([column.index for column in self.columns])[positions]
        return {
            "where": self.table.where,
            "address": self.table.address(rows[0], columns[0]),
            "text": self.table.quoted(rows[0], columns[0]),
            "cells": cell_names(self.table, rows, columns),
            "count": len(rows),
        }

    def check(self, counted: Mask, rounded: Mask, log: Log) -> None:
        """Refuse what is no count in the ``counted`` cells. Those in ``rounded`` are populations, often estimates."""
        unknown = {word.casefold() for word in self.layout.unknown}

        def is_text(cell: Cell) -> bool:
            return cell != "" and not (is_missing(cell) or is_censored(cell) or shown(cell).casefold() in unknown)

        empty = counted & np.isnan(self.grid)
        if (text := empty & self._map(is_text, bool)).any():
            raise Ambiguous(Message("cases.not_a_number", **self._fields(text)))
        np.rint(self.grid, out=self.grid, where=rounded & (self.grid >= 1000))
        if (huge := counted & (np.abs(self.grid) > MAX_COUNT)).any():
            raise Ambiguous(Message("cases.impossible_count", **self._fields(huge)))
        if (broken := counted & (np.abs(self.grid - np.round(self.grid)) > 1e-6)).any():
            raise Ambiguous(Message("cases.not_whole", **self._fields(broken)), option="decimal", choices=(",",))
        np.rint(self.grid, out=self.grid, where=counted)
        if (negative := counted & (self.grid < 0)).any():
            if self.layout.negative is None or (negative & rounded).any():
                cause = Message("cases.negative_count", **self._fields(negative))
                raise Ambiguous(cause, option="negative", choices=WORDS["negative"])
            log.notes += [Message("cases.revisions", **self._fields(negative))] * (self.layout.negative == "revise")
        if (unsaved := empty & self.unsaved).any():
            cause = Message("cases.unsaved_formulas", **self._fields(unsaved))
            if np.isnan(self.grid[counted & ~rounded]).all():
                raise Ambiguous(cause)
            log.warnings.append(cause)
        doubts = {
            "cases.error_counts": ~unsaved & self._map(is_error, bool),
            "cases.dashes": self._map(DASHES.__contains__, bool) & (self.layout.dash is None),
            "cases.censored": self._map(is_censored, bool),
        }
        log.warnings += [Message(key, **self._fields(empty & at)) for key, at in doubts.items() if (empty & at).any()]
