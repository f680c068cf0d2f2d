"""The account of every number in the columns of cases and deaths."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import MEASURES, CaseData, Grid
from wabah.surveillance.reading.choices import Log
from wabah.surveillance.reading.files.sheets import letter
from wabah.surveillance.reading.tables import SheetTable

FATES = ("counted", "totals", "not_chosen", "left_out")
ACCOUNTED = MEASURES[:2]
_MOST_CELLS = 8


@dataclass
class Account:
    """Each step that sets numbers aside enters their sum here. What is left out is also a warning."""

    log: Log
    sums: dict[str, float] = field(default_factory=lambda: dict.fromkeys(FATES, 0.0))

    def enter(self, fate: str, values: Grid, measures: NDArray[Any]) -> None:
        """``measures`` are positions in MEASURES."""
        self.sums[fate] += float(np.nansum(np.where(measures < len(ACCOUNTED), values, 0)))

    def enter_loss(self, fate: str, before: CaseData, after: CaseData) -> None:
        self.sums[fate] += sum_of(before) - sum_of(after)

    def leave_out(
        self, reason: str, table: SheetTable, cells: Sequence[NDArray[Any]], values: Grid, measures: NDArray[Any]
    ) -> None:
        """``cells`` are the values' rows in the table, and their columns."""
        lost = (measures < len(ACCOUNTED)) & (np.nan_to_num(values) != 0)
        if lost.any():
            self.sums["left_out"] += (total := float(values[lost].sum()))
            rows, columns = (np.broadcast_to(each, lost.shape)[lost] for each in cells)
            fields = {"sum": round(total, 6), "cells": cell_names(table, rows, columns), "count": int(lost.sum())}
            self.log.warnings.append(Message("cases.left_out", where=table.where, reason=reason, **fields))

    def to_dict(self) -> dict[str, float]:
        return {fate: int(total) if (total := round(self.sums[fate], 6)) % 1 == 0 else total for fate in FATES}


def sum_of(data: CaseData) -> float:
    """Of all cases and deaths, on every scale."""
    grids = (each.values.get(measure, 0) for each in (data, *data.coarser.values()) for measure in ACCOUNTED)
    return float(sum(np.nansum(grid) for grid in grids))


def cell_names(table: SheetTable, rows: NDArray[Any], columns: NDArray[Any]) -> list[object]:
    """The cells, with each unbroken run down a column or along a row as a range; and how many more there are."""
    cells = np.unique(np.column_stack([table.rows[rows] + 1, columns]), axis=0)
    across = cells, np.flatnonzero((np.diff(cells, axis=0, prepend=[[-2, -2]]) != (0, 1)).any(axis=1))
    cells = cells[np.lexsort(cells.T)]
    down = cells, np.flatnonzero((np.diff(cells, axis=0, prepend=[[-2, -2]]) != (1, 0)).any(axis=1))
    cells, starts = min(across, down, key=lambda way: len(way[1]))
    ends = np.append(starts[1:], len(cells))[:_MOST_CELLS]
    names: list[object] = [
        ":".join(dict.fromkeys(f"{letter(column)}{row}" for row, column in cells[[start, end - 1]].tolist()))
        for start, end in zip(starts, ends, strict=False)
    ]
    return names if ends[-1] == len(cells) else [*names, Message("klb.more", n=int(len(cells) - ends[-1]))]
