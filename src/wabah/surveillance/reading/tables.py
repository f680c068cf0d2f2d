"""A table of a sheet, once it is known where its headings are: its titles, each column's headings, and its rows."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.reading.files.sheets import Cell, Sheet, letter, shown
from wabah.surveillance.reading.moments import moment
from wabah.surveillance.reading.numbers import number
from wabah.surveillance.reading.vocabulary import is_heading, is_private, meaning

Positions = NDArray[np.intp]
HIDDEN = "…"  # in place of what may be a patient's name
_HXL_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*")
_FLAT = re.compile(
    r"(?P<head>.+?)[ _./(-]+(?P<sign>[pmlkf]|lk|pr|l ?\+ ?p)\)?|(?P<first>[pmlkf])[ _.-]+(?P<rest>.+)", re.I
)


@dataclass(frozen=True, eq=False)
class SheetTable:
    sheet: Sheet
    titles: list[str]
    headings: dict[int, list[Cell]]  # for each column in use, its headings from the top down
    rows: Positions  # of the sheet, without the empty ones
    header_rows: tuple[int, ...]
    area: tuple[int, int] | None = None  # its columns, if other tables stand beside it

    @property
    def where(self) -> str:
        return name_of(self.sheet)

    @cached_property
    def _merged_down(self) -> dict[int, list[tuple[int, int]]]:
        ranges = defaultdict(list)
        for each in self.sheet.merged:
            if each.bottom > each.top + 1 and each.top > max(self.header_rows, default=-1):
                ranges[each.left].append((each.top, each.bottom))
        return ranges

    def has_merged_cells(self, column: int) -> bool:
        return column in self._merged_down

    def codes(self, column: int) -> NDArray[np.int32]:
        """A column's cells as they are stored: a merged one only in its first row."""
        return self.sheet.grid[:, column][self.rows]

    def labels(self, column: int) -> NDArray[np.int32]:
        """A column's cells as they are seen: a merged one in each of its rows."""
        codes = self.sheet.grid[:, column].copy()
        for top, bottom in self._merged_down.get(column, ()):
            codes[top:bottom] = codes[top : top + 1]
        return codes[self.rows]

    def tells_rows_apart(self, columns: list[int]) -> bool:
        """Whether no two rows are the same in these columns."""
        keys = np.zeros(len(self.rows), dtype=np.int64)
        for column in columns:
            keys = pd.factorize(keys * len(self.sheet.cells) + self.labels(column))[0]
        return bool(keys.max(initial=-1) + 1 == len(keys))

    def heading(self, column: int) -> str:
        """What a message calls a column."""
        return " ".join(map(shown, self.headings[column])) or letter(column)

    def cell(self, row: int, column: int) -> str:
        """A cell's name in a spreadsheet; ``row`` counts the table's own rows."""
        return f"{letter(column)}{self.rows[row] + 1}"

    def address(self, row: int, column: int) -> str:
        return Message("cases.cell", where=self.where, cell=self.cell(row, column))

    def quoted(self, row: int, column: int) -> str:
        """A cell for a message. Beside people's names any text may be one, put in the wrong column."""
        text = shown(self.sheet.cells[self.labels(column)[row]])[:60]
        return HIDDEN if self.has_people and re.search(r"[^\W\d]{2}|\d{9}", text) and text[0] != "#" else text

    @property
    def texts(self) -> list[str]:
        """The titles, and the headings that are text."""
        return [*self.titles, *(cell for cells in self.headings.values() for cell in cells if isinstance(cell, str))]

    @cached_property
    def has_people(self) -> bool:
        """By a column for names, or for ages in years."""

        def has_ages(column: int) -> bool:
            cells = [self.sheet.cells[code] for code in self.codes(column)[:20]]
            return meaning(self.heading(column)).key == "age" and 2 * sum(number(cell) >= 0 for cell in cells) > len(
                cells
            )

        return any(is_private(self.heading(column)) or has_ages(column) for column in self.headings)


def name_of(sheet: Sheet) -> str:
    return Message("cases.in_sheet", file=sheet.file, sheet=sheet.name) if sheet.name else sheet.file


def block_of(sheet: Sheet, top: int, area: tuple[int, int]) -> Sheet:
    """The sheet with only some of its columns, and the titles above ``top`` that stand over all of them."""
    grid = np.zeros_like(sheet.grid)
    grid[:, slice(*area)] = sheet.grid[:, slice(*area)]
    common = np.flatnonzero(np.count_nonzero(sheet.grid[:top], axis=1) == 1)
    grid[common] = sheet.grid[common]
    return replace(sheet, grid=grid)


def filled_rows(sheet: Sheet) -> Positions:
    """Without the row of HXL tags, such as ``#adm1+name``, that humanitarian files put under their headings."""

    def is_tags(row: int) -> bool:
        tags = [shown(cell) for cell in sheet.row(row) if cell != ""]
        return len(tags) > 1 and all(map(_HXL_TAG.fullmatch, tags))

    rows = np.flatnonzero(sheet.grid.any(axis=1))
    return np.delete(rows, [i for i, row in enumerate(rows[:25]) if i and is_tags(row)])


def parts_of(sheet: Sheet, rows: Positions, tops: Sequence[int]) -> list[Positions]:
    """The rows of each table, where further tables have their headings at ``tops``, under titles of one cell."""
    starts = [0]
    for position in np.searchsorted(rows, sorted(tops)).tolist():
        while position > starts[-1] + 1 and np.count_nonzero(sheet.grid[rows[position - 1]]) == 1:
            position -= 1
        starts.append(position)
    return [rows[start:end] for start, end in pairwise([*starts, len(rows)])]


def table_at(sheet: Sheet, rows: Positions, header: Sequence[int], area: tuple[int, int] | None = None) -> SheetTable:
    """The table whose titles, headings and counts are in ``rows``."""
    header = list(header)
    body = rows[rows > max(header, default=-1)]
    if header and len(body) and _is_numbering(sheet.row(body[0]), sheet.row(header[0])):
        body = body[1:]
    above = rows[rows < min(header, default=0)]
    titles = [" ".join(shown(cell) for cell in sheet.row(row) if cell != "") for row in above]
    used = np.flatnonzero(sheet.grid[body].any(axis=0) | sheet.grid[header].any(axis=0)).tolist()
    return SheetTable(sheet, titles, _unflattened(_headings(sheet, header, used)), body, tuple(header), area)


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


def _headings(sheet: Sheet, rows: list[int], columns: list[int]) -> dict[int, list[Cell]]:
    """A merged heading holds over its range. Any other holds until the next heading of its own or a higher row."""
    header, ends = [sheet.row(row) for row in rows], set()
    for each in sheet.merged:
        if each.top in rows and each.right > each.left + 1 and each.left < sheet.grid.shape[1]:
            level, right = rows.index(each.top), min(each.right, sheet.grid.shape[1])
            header[level][each.left : right] = [header[level][each.left]] * (right - each.left)
            ends.add((level, each.right))
    for level in reversed(range(len(header) - 1)):
        if all(level != merged for merged, _ in ends):
            header[level] = _moved_left(header[level], header[level + 1 :])
    headings: dict[int, list[Cell]] = {}
    held: list[Cell] = [""] * len(header)
    for column in columns:
        own = [row[column] for row in header]
        top = next((level for level, cell in enumerate(own) if cell != "" or (level, column) in ends), 0)
        same = [cell == before for cell, before in zip(own, held, strict=True)]
        while top < len(own) - 1 and same[top] and any(cell != "" for cell in own[top + 1 :]):
            top += 1 + next(below for below, cell in enumerate(own[top + 1 :]) if cell != "")
        held = [*held[:top], *own[top:]]
        headings[column] = list(dict.fromkeys(cell for cell in held if cell != ""))
    return headings


def _unflattened(headings: dict[int, list[Cell]]) -> dict[int, list[Cell]]:
    """Headings such as "Jan P" and "Jan M" as the two rows that they once were."""
    split: dict[int, list[Cell]] = {}
    for column, cells in headings.items():
        if cells and isinstance(cells[-1], str) and (found := _FLAT.fullmatch(cells[-1])):
            head, sign = found["head"] or found["rest"], found["sign"] or found["first"]
            if moment(head) or meaning(head).only_total or (found["head"] and not meaning(head).rest):
                split[column] = [*cells[:-1], head, sign]
    return headings | split if len({shown(cells[-1]).casefold() for cells in split.values()}) > 1 else headings
