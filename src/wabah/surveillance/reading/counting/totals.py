"""A table's own total rows and columns, checked against their parts."""

import operator
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import MEASURES, Grid, Mask
from wabah.surveillance.reading.choices import Log, some
from wabah.surveillance.reading.files.sheets import shown
from wabah.surveillance.reading.labels import Labels, combined
from wabah.surveillance.reading.layout import COUNT, Column, Row, TableLayout
from wabah.surveillance.reading.moments import HALF, QUARTER, Moment
from wabah.surveillance.reading.tables import SheetTable
from wabah.surveillance.reading.vocabulary import meaning

_MOST_PATTERNS = 16


def _report(table: SheetTable, wrong: list[tuple[int, int, float, float]], log: Log) -> None:
    if wrong:
        items = [
            Message("cases.total_item", cell=table.cell(row, column), stated=stated, parts=parts)
            for row, column, stated, parts in wrong[:6]
        ]
        log.warnings.append(Message("cases.totals_differ", where=table.where, count=len(wrong), items=some(items, 5)))


def sums_of_parts(grid: Grid, keys: Sequence[Labels], totals: Mask, *, by_position: bool = True) -> Grid:
    """For each total row the nearest of the sums that it can be: of the rows that share its labels; or, by position,
    of all rows, or of those just above or below it."""
    parts, stated = np.where(totals[:, None], 0, np.nan_to_num(grid)), grid[totals]
    best, misses = np.zeros_like(stated), np.full(len(stated), np.inf)
    for sums in (*(_by_position(parts, totals) if by_position else ()), *_by_labels(parts, keys, totals)):
        errors = np.nansum(np.abs(sums - stated) / np.maximum(np.abs(sums), 1), axis=1)
        best[errors < misses] = sums[errors < misses]
        misses = np.minimum(errors, misses)
    return best


def _by_position(parts: Grid, totals: Mask) -> Iterator[Grid]:
    running, at = np.cumsum(parts, axis=0), np.flatnonzero(totals)
    before = np.vstack([np.zeros(parts.shape[1]), running[at]])
    yield np.broadcast_to(running[-1], before[1:].shape)
    yield np.diff(before, axis=0)
    yield np.diff(np.vstack([running[at], running[-1]]), axis=0)


def _by_labels(parts: Grid, keys: Sequence[Labels], totals: Mask) -> Iterator[Grid]:
    """A total shares with its parts those of its labels that rows of data have too."""
    shared = [np.isin(key.codes[totals], key.codes[~totals]) & ~key.blank[totals] for key in keys]
    patterns = sorted({tuple(row) for row in np.array(shared).T.tolist()}) if keys else []
    for pattern in patterns[:_MOST_PATTERNS]:
        kept = [key.codes for key, is_shared in zip(keys, pattern, strict=True) if is_shared]
        # A merged label may have been carried down into a grand total, so any one of them may be void.
        for used in (kept, *(kept[:i] + kept[i + 1 :] for i in range(len(kept)))):
            if used:
                yield pd.DataFrame(parts).groupby(combined(used, len(parts))).transform("sum").to_numpy()[totals]


def check_total_rows(
    layout: TableLayout[Column], rows: NDArray[np.intp], columns: list[Column], grid: Grid, measures: NDArray[Any],
    labels: dict[Column, Labels], log: Log,
) -> None:  # fmt: skip
    """Report the total rows that differ from the sums of their parts. ``rows`` are positions in the table."""
    totals = layout.rows[rows] == Row.TOTAL
    are_parts = np.isin(measures[:, 0], measures[totals, 0])
    for each in (each for column, each in labels.items() if column.role in ("sex", "age")):
        whole = each.map(lambda cell: meaning(shown(cell)).only_total, bool)
        are_parts &= ~whole | whole[~totals].all()  # both sexes together would count again
    own = np.where((totals | are_parts)[:, None], grid, np.nan)
    sums = sums_of_parts(own, [each for column, each in labels.items() if column.role != "code"], totals)
    stated, parts = grid[totals], np.nan_to_num(grid[~totals])
    varies = (parts != parts[:1]).any(axis=0)
    summable = (measures[totals] != MEASURES.index("population")) | varies
    summable &= [column.role in (COUNT, "total") for column in columns]
    wrong = np.argwhere((np.abs(sums - stated) > 1e-6) & summable)
    _report(layout.table, [(rows[totals][i], columns[j].index, stated[i, j], sums[i, j]) for i, j in wrong], log)


def _shape(column: Column) -> tuple[int, ...]:
    """How finely a column's counts are set apart."""
    when = column.moment
    fineness = {HALF: 1, QUARTER: 2}.get(when.span, 3) if any(when[1:]) else 0
    return bool(when.year), fineness, bool(column.place), bool(column.disease), bool(column.status)


def _covers(whole: Column, part: Column) -> bool:
    own, other = whole.moment, part.moment
    if own.span in (HALF, QUARTER):
        own = Moment(own.year) if 0 <= other.month - own.month < own.span // 30 else own
    facets = [(*when, column.place, column.disease, column.status) for when, column in ((own, whole), (other, part))]
    return all(not a or a == b for a, b in zip(*facets, strict=True))


def parts_of_columns(columns: Sequence[Column]) -> dict[int, list[int]]:
    """For each column that only adds up others, such as the year beside its months, those others; as positions."""
    shapes = [_shape(column) for column in columns]
    present = {(column.measure, shape) for column, shape in zip(columns, shapes, strict=True)}
    found = {}
    for j, column in enumerate(columns):
        finer = [
            shape
            for measure, shape in present
            if measure == column.measure and shape != shapes[j] and all(map(operator.ge, shape, shapes[j]))
        ]
        finest = (column.measure, max(sorted(finer), key=sum)) if finer else None
        parts = [k for k, other in enumerate(columns if finer else ()) if (other.measure, shapes[k]) == finest]
        if parts := [k for k in parts if _covers(column, columns[k])]:
            found[j] = parts
    return found


def _one_way(column: Column, parts: list[Column]) -> list[Column]:
    """Of parts that give the same counts as a whole, by sex and by age, those of one way that add up to a column."""
    inside = [part for part in parts if column.sex in ("", part.sex) and column.age in ("", part.age)]
    ways = [(bool(part.sex), bool(part.age)) for part in inside]
    return [part for part, way in zip(inside, ways, strict=True) if way == min(ways, key=sum)]


def check_total_columns(table: SheetTable, rows: NDArray[np.intp], columns: list[Column], grid: Grid, log: Log) -> None:
    """Report the total columns that differ from the sums of their parts."""
    if not (totals := [column for column in columns if column.role == "total"]):
        return
    log.notes.append(Message("cases.total_columns", where=table.where, names=some([c.heading for c in totals])))
    summed = [column for column in columns if column.role in (COUNT, "total")]
    found, position, wrong = parts_of_columns(summed), {column: j for j, column in enumerate(columns)}, []
    for j, column in enumerate(summed):
        if column.role == "total" and not column.cumulative:
            candidates = [summed[k] for k in found[j]] if j in found else summed
            parts = _one_way(column, [c for c in candidates if c.role == COUNT and c.measure == column.measure])
            if parts and not parts[0].cumulative:
                stated, sums = grid[:, position[column]], np.nansum(grid[:, [position[c] for c in parts]], axis=1)
                wrong += [
                    (rows[i], column.index, stated[i], sums[i]) for i in np.flatnonzero(np.abs(sums - stated) > 1e-6)
                ]
    _report(table, wrong, log)
