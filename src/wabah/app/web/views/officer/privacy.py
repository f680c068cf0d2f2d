"""What may be shown of a sheet that lists people, and which ways of reading it would show more."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from wabah.surveillance.reading.files.sheets import Cell, Sheet, shown
from wabah.surveillance.reading.layout import COUNT, LABELS, OPEN, SET_ASIDE, TIMES, Column, Layout, Row, TableLayout
from wabah.surveillance.reading.moments import moment
from wabah.surveillance.reading.vocabulary import is_heading, is_private, meaning

SheetKey = tuple[str, str]
Tables = list[TableLayout[Column]]

_NUMBERS = (COUNT, *SET_ASIDE, OPEN)
_SORTED_BY = (*(role for role in LABELS if role != "code"), "outcome")
_MOST_ROWS_SEARCHED = 200
_FIGURE = re.compile(r"[\d\W]{1,7}")  # too short for a date of birth, a telephone or an ID number
_COUNT = re.compile(r"(?!.*\d{9})[\d\W]+|#[A-Z/0!?#]+")


def key_of(sheet: Sheet) -> SheetKey:
    return sheet.file, sheet.name


def tables_by_sheet(layout: Layout) -> defaultdict[SheetKey, Tables]:
    tables = defaultdict[SheetKey, Tables](list)
    for table in layout.tables:
        tables[key_of(table.table.sheet)].append(table)
    return tables


@dataclass(frozen=True)
class PrivacyGuard:
    """Rows and columns count from 0.

    Attributes:
        headings: The rows that are known to be headings.
        telling: Those of them by which the reader knows that the table has people.
        private: The columns that are never shown.
        numeric: Those of them that may yet be counted, such as "Pasien lama".
    """

    sheet: Sheet
    headings: frozenset[int]
    telling: frozenset[int]
    private: frozenset[int]
    numeric: frozenset[int]

    def may_head(self, row: int) -> bool:
        """Whether a row cannot be a patient's: it has only short numbers and the words of headings."""
        cells = {index: shown(cell) for index, cell in enumerate(self.sheet.row(row)) if cell != ""}
        plain = all(_FIGURE.fullmatch(text) or _is_known(text) for text in cells.values())
        return row in self.headings or (plain and not self.private & cells.keys())

    def may_be(self, column: int, role: str) -> bool:
        return (
            column not in self.private or role in ("ignore", "birth") or (column in self.numeric and role in _NUMBERS)
        )

    def allows(self, table: TableLayout[Column]) -> bool:
        """Whether nothing private can get into the results and the messages of a table that is read so."""
        heads, rows = table.table.header_rows, table.table.rows
        lost = self.telling - set(heads) if table.columns and not table.table.has_people else ()
        sections = rows[table.marked(Row.SECTION)] if len(table.rows) else rows[:0]
        return (
            all(map(self.may_head, heads))
            and all(self.may_be(column.index, column.role) for column in table.columns)
            and not any(row <= rows.max(initial=-1) for row in lost)
            and all(self.may_head(row) for row in sections.tolist() if f"${row + 1}" in table.named_rows)
        )

    def shows(self, cell: Cell, row: Row | None, column: Column | None) -> bool:
        """Of a cell that is no heading. ``row`` is None if the rows have no roles yet. A name may stand in the wrong
        column, so a cell must also look like what its column holds."""
        text = shown(cell)
        if not self.headings and _FIGURE.fullmatch(text):
            return True
        if column is None or column.index in self.private or row == Row.NOTE:
            return False
        if column.role in (*TIMES, *_NUMBERS):
            dated = moment(cell, column.unit) or moment(cell, column.unit, month_first=True)
            return bool(_COUNT.fullmatch(text) or (dated and column.role != COUNT))
        return column.role in _SORTED_BY and (row not in (None, Row.SECTION) or _is_known(text))


def guard_of(sheet: Sheet, tables: Tables) -> PrivacyGuard | None:
    """``tables`` are as detection finds them unaided. A sheet without headings may list anything, and is guarded."""
    headings = {row for table in tables for row in table.table.header_rows}
    telling, private, numeric = set[int](), set[int](), set[int]()
    for table in tables:
        counted = {c.index for c in table.of(*_NUMBERS) if c.measure} | {c.index for c in table.of("place")}
        own = {index for index in table.table.headings if is_private(table.table.heading(index))}
        own |= {column.index for column in table.columns if column.private}
        private |= own if table.register else own - counted
        numeric |= {column.index for column in table.columns if column.measure}
        telling |= set(table.table.header_rows) if own else set()
    missed = {row: own for row in _unread_rows(sheet, tables) if (own := _private_headings(sheet, row))}
    if headings and not (telling or missed or any(table.register for table in tables)):
        return None
    used = {c.index for table in tables if not table.doubt for c in table.of(COUNT, *SET_ASIDE, *TIMES, *LABELS)}
    private |= {index for own in missed.values() for index in own} - used
    return PrivacyGuard(sheet, *map(frozenset, (headings | missed.keys(), telling, private, numeric)))


def _unread_rows(sheet: Sheet, tables: Tables) -> list[int]:
    """Where the headings of a list of people may stand unnoticed: beside a table, or in one that is not understood."""
    unread = np.asarray(sheet.grid.any(axis=1))
    for table in tables:
        unread[list(table.table.header_rows)] = False
        if len(table.rows) and not table.doubt:
            unread[table.table.rows[table.marked(Row.DATA)]] = False
    return [int(row) for row in np.flatnonzero(unread)[:_MOST_ROWS_SEARCHED]]


def _private_headings(sheet: Sheet, row: int) -> set[int]:
    """The columns under "Nama" or "NIK", if the row is one of headings, and no line such as ``Nama : Budi``."""
    texts = {index: shown(cell) for index, cell in enumerate(sheet.row(row)) if cell != ""}
    private = {index for index, text in texts.items() if is_private(text)}
    known = {index for index, text in texts.items() if _is_known(text)}
    numbered = any(not re.search(r"[^\W\d]", text) for text in texts.values())
    return private if private and len(known | private) > max(1, len(texts) / 2) and not numbered else set()


def _is_known(text: str) -> bool:
    return not re.search(r"\d{3}|\d\W\d+\W\d", text) and (is_heading(text) or not meaning(text).rest)
