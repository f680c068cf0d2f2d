"""Where the tables of a sheet are, and which of their rows are headings."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.limits import ReadingBudget
from wabah.surveillance.reading.choices import NoTable
from wabah.surveillance.reading.files.sheets import Cell, Sheet, shown
from wabah.surveillance.reading.moments import is_stamp, is_year, moment
from wabah.surveillance.reading.numbers import is_error, number
from wabah.surveillance.reading.tables import Positions, SheetTable, block_of, filled_rows, name_of, parts_of, table_at
from wabah.surveillance.reading.vocabulary import is_heading, is_private, meaning

_MOST_ROWS_ABOVE = 200
_DAYS_APART = {1, 7, 14, 28, 29, 30, 31, 90, 91, 92, 365, 366}


def find_tables(sheet: Sheet, budget: ReadingBudget, pins: dict[str, str]) -> Iterator[SheetTable]:
    """The tables of a sheet. One ends where its first heading comes again, to its right or below it.

    ``pins`` may make a row a heading, or something else.
    """
    roles = {int(at) - 1: role for at, role in pins.items() if at.isdecimal() and 0 < int(at) <= len(sheet.grid)}
    for block, area in _side_by_side(sheet, budget):
        rows = filled_rows(block)
        header = _pinned_header(block, rows, roles)
        tops = repeats_of(block, rows, header)
        budget.spend(sheet.file, tables=1 + len(tops))
        for index, part in enumerate(parts_of(block, rows, tops)):
            yield table_at(block, part, _find_header(block, part) if index else header, area)


def _pinned_header(sheet: Sheet, rows: Positions, roles: dict[int, str]) -> list[int]:
    wanted = sorted(row for row, role in roles.items() if role == "heading")
    try:
        found = _find_header(sheet, rows)
    except NoTable:
        if not roles:
            raise
        found = []
    if wanted and found and not (found[0] - 1 <= wanted[-1] and wanted[0] <= found[-1] + 1):
        found = []
    return sorted({*wanted, *(row for row in found if row not in roles)})


def repeats_of(sheet: Sheet, rows: Positions, header: Sequence[int]) -> list[int]:
    """The rows at which the headings begin again."""
    if not header:
        return []
    column = int(sheet.grid[header[0]].astype(bool).argmax())
    again = rows[(sheet.grid[rows, column] == sheet.grid[header[0], column]) & (rows > header[-1])].tolist()
    return [row for row in again if np.count_nonzero(sheet.grid[row]) > 1 and _is_header(sheet.row(row), None)]


def _side_by_side(sheet: Sheet, budget: ReadingBudget) -> list[tuple[Sheet, tuple[int, int] | None]]:
    """The sheet once for each table that an empty column sets apart, with the other tables blanked out."""
    for row in np.flatnonzero(sheet.grid.any(axis=1))[:_MOST_ROWS_ABOVE]:
        codes = sheet.grid[row]
        first, *again = np.flatnonzero(codes == codes[np.flatnonzero(codes)[0]]).tolist()
        starts = [column for column in again if not codes[column - 1] and not sheet.grid[row:, column - 1].any()]
        if starts and is_heading(shown(sheet.cells[codes[first]])):
            budget.spend(sheet.file, cells=len(starts) * sheet.grid.size)
            return [(block_of(sheet, row, area), area) for area in pairwise([0, *starts, len(codes)])]
    return [(sheet, None)]


def _numbers(row: Sequence[Cell]) -> list[float]:
    return [value for value in map(number, row) if not math.isnan(value)]


def _has_dates(row: Sequence[Cell]) -> bool:
    return any((found := moment(cell)) and found.day and found.year for cell in row if cell != "")


def _is_label(row: Sequence[Cell]) -> bool:
    """A line such as ``Tahun : 2023``."""
    first, second, *_ = [*(shown(cell) for cell in row if cell != ""), ""]
    return first.endswith(":") or second.startswith(":")


def _is_form_field(sheet: Sheet, index: int, rows: list[int]) -> bool:
    """A line such as ``TAHUN | 2023``, without a colon, above headings that leave nothing to it."""
    filled = np.flatnonzero(sheet.grid[index])
    if len(filled) != 2 or not is_heading(shown(sheet.cells[sheet.grid[index, filled[0]]])):
        return False
    below = next((row for row in rows if row > index and np.count_nonzero(sheet.grid[row]) > 2), None)
    if below is None or sheet.grid[below, filled[0]] == sheet.grid[index, filled[0]]:
        return False
    row = sheet.row(below)
    return any(is_heading(shown(cell)) for cell in row[: filled[0] + 1]) and _is_header(row, None)


def _is_header(row: Sequence[Cell], above: Sequence[Cell] | None) -> bool:
    """Whether a row can be headings. Years, week numbers and dates can, unless the row ``above`` already names them."""
    numbers = _numbers(row)
    if above is not None and any(map(is_error, row)):  # where a count should be
        return False
    if not numbers and not _has_dates(row):
        return True
    spots = {i for i, cell in enumerate(row) if cell != "" and (moment(cell) or not math.isnan(number(cell)))}
    if above is not None and len({above[i] for i in spots} - {""}) == len(spots):
        return False
    texts = [cell for i, cell in enumerate(row) if cell != "" and i not in spots]
    first = next(i for i, cell in enumerate(row) if cell != "" or (above is not None and above[i] != ""))
    announced = any(is_heading(str(text)) for text in texts) or row[0 if above is None else first] == ""
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    if not numbers:
        return len(spots) > 1 and (announced or above is None)
    if all(map(is_year, numbers)):
        return announced or (above is None and len(numbers) > 1 and max(map(abs, steps)) <= 5)
    serials = min(numbers) > 20_000 and (steps <= _DAYS_APART or all(map(is_stamp, numbers)))
    counting = max(numbers) <= 53 and all(step == 1 or step <= -11 for step in steps)
    return announced and len(numbers) > 1 and (serials or counting)


def _telling(row: Sequence[Cell]) -> bool:
    """Whether a row has words that only headings have."""
    texts = [cell for cell in row if isinstance(cell, str) and cell]
    known = any(is_heading(text) or meaning(text).measure or text in ("P", "M", "L") for text in texts)
    return known or sum(moment(cell) is not None for cell in row if cell != "") > 1 or len(_numbers(row)) > 1


def _is_patient(sheet: Sheet, index: int, candidates: list[int]) -> bool:
    """Whether a row has an entry under a heading such as "Nama". Were it taken for headings, messages would show it."""
    return any(
        isinstance(above, str) and is_private(above) and cell != "" and not is_heading(shown(cell))
        for earlier in candidates
        for above, cell in zip(sheet.row(earlier), sheet.row(index), strict=True)
        if meaning(shown(cell)).rest and not meaning(shown(cell)).personal and len(shown(cell)) > 1
    )


def _find_header(sheet: Sheet, part: Positions) -> list[int]:
    """The rows of headings: the last before the data, and those above it that it leaves something to."""
    rows: list[int] = part[:_MOST_ROWS_ABOVE].tolist()
    candidates: list[int] = []
    for index in rows:
        row, filled = sheet.row(index), np.count_nonzero(sheet.grid[index])
        lone_heading = filled == 1 and sheet.has_one_column and is_heading(shown(max(row, key=shown)))
        if (filled < 2 and not lone_heading) or _is_label(row) or _is_form_field(sheet, index, rows):
            continue
        if _is_patient(sheet, index, candidates[-1:]) and filled <= 2 * np.count_nonzero(sheet.grid[candidates]):
            break
        if _is_header(row, sheet.row(candidates[-1]) if candidates else None) or (
            candidates and filled > 2 * np.count_nonzero(sheet.grid[candidates].any(axis=0)) and _is_header(row, None)
        ):
            candidates.append(index)
        elif candidates:
            break
    if not candidates:
        raise NoTable(Message("cases.no_header", where=name_of(sheet)))
    while len(candidates) > 1 and not _continues(sheet, candidates):
        candidates.pop()
    header = candidates[-1:]
    for index in reversed(rows[: rows.index(header[0])]):
        belongs = _heads(sheet.grid[index], sheet.grid[header]) or _is_unit(sheet, index, candidates, header)
        if not belongs or _is_label(sheet.row(index)) or _is_form_field(sheet, index, rows):
            break
        header.insert(0, index)
    return header


def _is_unit(sheet: Sheet, index: int, candidates: list[int], header: list[int]) -> bool:
    """Whether a row between two rows of headings only adds to the upper one, as "(jiwa)" does under "Penduduk"."""
    if index - 1 not in candidates:
        return False
    row, above = sheet.grid[index], sheet.grid[index - 1]
    under = bool(above[row != 0].all()) and not row[np.flatnonzero(above)[0]]
    return under and _heads(above, sheet.grid[header])


def _continues(sheet: Sheet, candidates: list[int]) -> bool:
    """Whether the last candidate is headings, and not a first row of data whose counts are missing."""
    last, earlier = sheet.grid[candidates[-1]], sheet.grid[candidates[:-1]]
    return bool(((last != 0) & ~earlier.any(axis=0)).any()) or _telling(sheet.row(candidates[-1]))


def _heads(row: NDArray[np.int32], below: NDArray[np.int32]) -> bool:
    """Whether a row belongs to the headings below it, or else is a title."""
    first = int(np.flatnonzero(below.any(axis=0) | (row != 0))[0])
    if not row[first + 1 :].any():
        return False
    named = below[:, below.any(axis=0)]
    repeats = np.unique(named, axis=1).shape[1] < named.shape[1]
    return bool(row[first] in (0, below[0, first]) or repeats or ((row != 0) & ~below.any(axis=0)).any())
