"""A table's own total rows and columns, checked against their parts."""

import operator
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.counts import Grid
from wabah.surveillance.reading.choices import Log, some
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.rows import Labels, Mask
from wabah.surveillance.reading.tables import Table
from wabah.surveillance.reading.vocabulary import meaning


def _report(table: Table, wrong: list[tuple[int, int, float, float]], log: Log) -> None:
    if wrong:
        items = [
            Message("cases.total_item", cell=table.cell(row, column), stated=stated, parts=parts)
            for row, column, stated, parts in wrong[:6]
        ]
        log.warnings.append(Message("cases.totals_differ", where=table.where, count=len(wrong), items=some(items, 5)))


def sums_of_parts(grid: Grid, keys: list[Labels], apart: list[Mask], totals: Mask) -> Grid:
    """For each total row the nearest of the sums that it can be: of all rows, of those just above or below it, or of
    those that share its labels. ``apart`` are, for each key, the rows in which it gives no label."""
    parts, stated = np.where(totals[:, None], 0, np.nan_to_num(grid)), grid[totals]
    best, misses = np.zeros_like(stated), np.full(len(stated), np.inf)
    for sums in _candidates(parts, keys, apart, totals):
        errors = np.nansum(np.abs(sums - stated) / np.maximum(np.abs(sums), 1), axis=1)
        best[errors < misses] = sums[errors < misses]
        misses = np.minimum(errors, misses)
    return best


def check_total_rows(
    table: Table, rows: NDArray[np.intp], columns: list[Column], grid: Grid, sums: Grid, totals: Mask, log: Log
) -> None:
    """Report the total rows that differ from their ``sums``. ``rows`` are positions in the table."""
    positions, stated, parts = rows[totals], grid[totals], np.nan_to_num(grid[~totals])
    varies = (parts != parts[:1]).any(axis=0)
    summable = np.array([column.measure != "population" for column in columns]) | varies
    wrong = np.argwhere((sums != stated) & ~np.isnan(stated) & summable)
    _report(table, [(positions[i], columns[j].index, stated[i, j], sums[i, j]) for i, j in wrong], log)


def nested_totals(grid: Grid) -> list[int]:
    """If the rows fall into groups that each begin, or each end, with their own total: those totals."""
    for order in (range(len(grid)), range(len(grid))[::-1]):
        heads, owed = [], np.zeros(grid.shape[1])
        for row in order:
            if owed.any() or not grid[row].any():
                owed = owed - grid[row]
            else:
                heads.append(row)
                owed = grid[row]
        if len(heads) > 1 and not owed.any():
            return heads
    return []


def _candidates(parts: Grid, keys: list[Labels], apart: list[Mask], totals: Mask) -> Iterator[Grid]:
    running, at = np.cumsum(parts, axis=0), np.flatnonzero(totals)
    before = np.vstack([np.zeros(parts.shape[1]), running[at]])
    yield np.broadcast_to(running[-1], before[1:].shape)
    yield np.diff(before, axis=0)
    yield np.diff(np.vstack([running[at], running[-1]]), axis=0)
    patterns = {tuple(row) for row in np.array(apart).T[totals].tolist()} if keys else set()
    for pattern in sorted(patterns):
        kept = [key.codes for key, unlabelled in zip(keys, pattern, strict=True) if not unlabelled]
        # A merged label may have been carried down into a grand total, so any one of them may be void.
        for used in (kept, *(kept[:i] + kept[i + 1 :] for i in range(len(kept)))):
            if used:
                yield pd.DataFrame(parts).groupby(used).transform("sum").to_numpy()[totals]


def summary_columns(table: Table, rows: NDArray[np.intp], columns: list[Column], grid: Grid, log: Log) -> list[Column]:
    """The columns that only add up others, such as the year beside its months. Wrong sums are reported."""
    facets = {
        c: (c.moment.year, c.moment[1:] if any(c.moment[1:]) else 0, c.place, c.disease, c.status) for c in columns
    }
    shapes = {column: tuple(map(bool, facets[column])) for column in columns}
    present = {(column.measure, shapes[column]) for column in columns}
    summaries, wrong = [], []
    for j, column in enumerate(columns):
        finer = [
            shape
            for measure, shape in present
            if measure == column.measure and shape != shapes[column] and all(map(operator.ge, shape, shapes[column]))
        ]
        parts = [
            k
            for k, other in enumerate(columns if finer else ())
            if (other.measure, shapes[other]) == (column.measure, max(sorted(finer), key=sum))
            and all(not a or a == b for a, b in zip(facets[column], facets[other], strict=True))
        ]
        if not parts:
            continue
        summaries.append(column)
        same = [k for k in parts if columns[k].split == column.split]
        kinds = [meaning(columns[k].split).split for k in parts]
        parts = same or [
            k
            for k, kind in zip(parts, kinds, strict=True)
            if not column.split and (kind == "age") == (kinds[0] == "age")
        ]
        if parts and not column.subtotal and not column.cumulative and not columns[parts[0]].cumulative:
            sums = np.nansum(grid[:, parts], axis=1)
            differing = np.flatnonzero((sums != grid[:, j]) & ~np.isnan(grid[:, j]))
            wrong += [(rows[i], column.index, grid[i, j], sums[i]) for i in differing]
    _report(table, wrong, log)
    return summaries
