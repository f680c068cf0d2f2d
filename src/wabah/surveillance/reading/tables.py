"""Where the tables of a sheet are: their titles, their headings, and their rows of data."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.limits import Budget
from wabah.surveillance.reading.choices import NoTable
from wabah.surveillance.reading.moments import is_year, moment
from wabah.surveillance.reading.numbers import number
from wabah.surveillance.reading.sheets import Cell, Sheet, letter, shown
from wabah.surveillance.reading.vocabulary import is_heading, meaning

_MOST_ROWS_ABOVE = 200
_HXL_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*")


@dataclass(frozen=True, eq=False)
class Table:
    sheet: Sheet
    titles: list[str]
    headings: dict[int, list[Cell]]  # for each column in use, its headings from the top down
    rows: NDArray[np.intp]  # of the sheet, without the empty ones
    header_rows: tuple[int, ...]

    @property
    def where(self) -> str:
        return name_of(self.sheet)

    def codes(self, column: int) -> NDArray[np.int32]:
        return self.sheet.grid[:, column][self.rows]

    def tells_rows_apart(self, columns: list[int]) -> bool:
        """Whether no two rows are the same in these columns."""
        return len(np.unique(self.sheet.grid[np.ix_(self.rows, np.array(columns, dtype=np.intp))], axis=0)) == len(
            self.rows
        )

    def heading(self, column: int) -> str:
        """What a message calls a column."""
        return " ".join(map(shown, self.headings[column])) or letter(column)

    def cell(self, row: int, column: int) -> str:
        """A cell's name in a spreadsheet; ``row`` counts the table's own rows."""
        return f"{letter(column)}{self.rows[row] + 1}"

    def address(self, row: int, column: int) -> str:
        return Message("cases.cell", where=self.where, cell=self.cell(row, column))


def name_of(sheet: Sheet) -> str:
    return Message("cases.in_sheet", file=sheet.file, sheet=sheet.name) if sheet.name else sheet.file


def find_tables(sheet: Sheet, budget: Budget) -> Iterator[Table]:
    """The tables of a sheet. One ends where its first heading comes again, to its right or below it."""
    for block in _side_by_side(sheet, budget):
        yield from _one_below_another(block, budget)


def _side_by_side(sheet: Sheet, budget: Budget) -> list[Sheet]:
    """The sheet once for each table that an empty column sets apart, with the other tables blanked out."""
    for row in np.flatnonzero(sheet.grid.any(axis=1))[:_MOST_ROWS_ABOVE]:
        codes = sheet.grid[row]
        first, *again = np.flatnonzero(codes == codes[np.flatnonzero(codes)[0]]).tolist()
        starts = [column for column in again if not codes[column - 1] and not sheet.grid[row:, column - 1].any()]
        if starts and is_heading(shown(sheet.cells[codes[first]])):
            budget.spend(sheet.file, cells=len(starts) * sheet.grid.size)
            return [_block(sheet, int(row), *ends) for ends in pairwise([0, *starts, len(codes)])]
    return [sheet]


def _block(sheet: Sheet, top: int, start: int, end: int) -> Sheet:
    grid = np.zeros_like(sheet.grid)
    grid[:, start:end] = sheet.grid[:, start:end]
    common = np.flatnonzero(np.count_nonzero(sheet.grid[:top], axis=1) == 1)  # a title over all of the tables
    grid[common] = sheet.grid[common]
    return replace(sheet, grid=grid)


def _is_tags(row: Sequence[Cell]) -> bool:
    """The row of HXL tags, such as ``#adm1+name``, that humanitarian files put under their headings."""
    tags = [shown(cell) for cell in row if cell != ""]
    return len(tags) > 1 and all(map(_HXL_TAG.fullmatch, tags))


def _one_below_another(sheet: Sheet, budget: Budget) -> Iterator[Table]:
    filled = np.count_nonzero(sheet.grid, axis=1)
    rows = np.flatnonzero(filled)
    rows = np.delete(rows, [i for i, row in enumerate(rows[:25]) if i and _is_tags(sheet.row(row))])
    header = _find_header(sheet, rows[:_MOST_ROWS_ABOVE].tolist())
    column = int(np.flatnonzero(sheet.grid[header[0]])[0])
    again = (sheet.grid[rows, column] == sheet.grid[header[0], column]) & (rows > header[-1]) & (filled[rows] > 1)
    starts = [0]
    budget.spend(sheet.file, tables=1)
    for position in np.flatnonzero(again).tolist():
        if _is_header(sheet.row(rows[position]), None):
            while filled[rows[position - 1]] == 1 and position > starts[-1] + 1:  # its titles
                position -= 1
            starts.append(position)
            budget.spend(sheet.file, tables=1)
    for start, end in pairwise([*starts, len(rows)]):
        part = rows[start:end]
        header = _find_header(sheet, part[:_MOST_ROWS_ABOVE].tolist()) if start else header
        body = part[part > header[-1]]
        if len(body) and _is_numbering(sheet.row(body[0]), sheet.row(header[0])):
            body = body[1:]
        titles = [" ".join(shown(cell) for cell in sheet.row(row) if cell != "") for row in part[part < header[0]]]
        used = np.flatnonzero(sheet.grid[body].any(axis=0) | sheet.grid[header].any(axis=0)).tolist()
        yield Table(sheet, titles, _headings([sheet.row(row) for row in header], used), body, tuple(header))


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


def _is_numbering(row: Sequence[Cell], header: Sequence[Cell]) -> bool:
    """The row ``1, 2, 3, ...`` that official forms put under their headings."""
    if sum(bool(re.fullmatch(r"\(\d\d?\)", shown(cell))) for cell in row) > max(1, len(row) // 2):
        return True  # in brackets they need not be complete, as after a column was deleted
    texts = [re.sub(r"^[(\[-]|[)\]]$", "", shown(cell)) for cell in row if cell != ""]
    labelled = sum(isinstance(cell, str) and is_heading(cell) for cell in header)
    return (
        len(texts) > 2
        and labelled > 0
        and texts == [str(n + 1) for n in range(len(texts))]
        and (labelled > 1 or len(texts) > 3)
    )


def _is_header(row: Sequence[Cell], above: Sequence[Cell] | None) -> bool:
    """Whether a row can be headings. Years, week numbers and dates can, unless the row ``above`` already names them."""
    numbers = _numbers(row)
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
    serials = min(numbers) > 20_000 and steps <= {1, 7, 28, 29, 30, 31}
    counting = max(numbers) <= 53 and all(step == 1 or step <= -11 for step in steps)
    return announced and len(numbers) > 1 and (serials or counting)


def _telling(row: Sequence[Cell]) -> bool:
    """Whether a row has words that only headings have."""
    texts = [cell for cell in row if isinstance(cell, str) and cell]
    known = any(is_heading(text) or meaning(text).measure or text in ("P", "M", "L") for text in texts)
    return known or sum(moment(cell) is not None for cell in row if cell != "") > 1 or len(_numbers(row)) > 1


def _find_header(sheet: Sheet, rows: list[int]) -> list[int]:
    """The rows of headings: the last before the data, and those above it that it leaves something to."""
    candidates: list[int] = []
    for index in rows:
        row, filled = sheet.row(index), np.count_nonzero(sheet.grid[index])
        lone_heading = filled == 1 and sheet.has_one_column and is_heading(shown(max(row, key=shown)))
        if (filled < 2 and not lone_heading) or _is_label(row) or _is_form_field(sheet, index, rows):
            continue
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


def _moved_left(upper: list[Cell], lower: list[list[Cell]]) -> list[Cell]:
    """A row of headings with each at the left of its group of columns, also if it was typed in the middle or at the
    right. That shows where the ``lower`` headings form equal groups in that way alone."""
    below = list(zip(*lower, strict=True))
    marks = [column for column, cell in enumerate(upper) if cell != "" and set(below[column]) != {""}]
    widths = {later - earlier for earlier, later in pairwise(marks)}
    if len(widths) != 1:
        return upper
    (width,) = widths
    for shift in range(min(width, marks[0] + 1)):
        groups = {tuple(below[mark - shift : mark - shift + width]) for mark in marks}
        if len(groups) == 1 and set(upper[marks[0] - shift : marks[0]]) <= {""}:
            moved = list(upper)
            for mark in marks:
                moved[mark - shift], moved[mark] = moved[mark], moved[mark - shift]
            return moved if all(set(cells) != {""} for cells in groups.pop()) else upper
    return upper


def _headings(header: list[list[Cell]], columns: list[int]) -> dict[int, list[Cell]]:
    """A merged cell is written once, at its left: it holds until the next heading of its own or a higher row."""
    for level in reversed(range(len(header) - 1)):
        header[level] = _moved_left(header[level], header[level + 1 :])
    headings: dict[int, list[Cell]] = {}
    held: list[Cell] = [""] * len(header)
    for column in columns:
        own = [row[column] for row in header]
        top = next((level for level, cell in enumerate(own) if cell != ""), 0)
        held = [*held[:top], *own[top:]]
        headings[column] = list(dict.fromkeys(cell for cell in held if cell != ""))
    return headings
