"""A window on one sheet as the page draws it: each cell's text and colour, and each row's and column's role."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wabah.app.web.views.officer.privacy import PrivacyGuard, Tables
from wabah.app.web.views.officer.roles import KINDS, ROLES, name_of
from wabah.app.web.views.officer.window import Position, merged_cells, position_of, shown_columns, shown_rows
from wabah.base.messages import text
from wabah.reports.blocks import plain
from wabah.surveillance.case_data import MEASURES, OF_THE_DISEASE
from wabah.surveillance.reading.files.sheets import Sheet, letter, shown
from wabah.surveillance.reading.layout import COUNT, OPEN, Column, Row, TableLayout
from wabah.surveillance.reading.reader import Reading
from wabah.surveillance.reading.vocabulary import lettered, place_key, without_measure

MASK = "•••"
_LONGEST_TEXT = 200


class _Line(NamedTuple):
    """A row of a table. ``role`` is None for a heading, and where detection has not come to the rows."""

    table: TableLayout[Column]
    heads: bool
    role: Row | None


class SheetGrid:
    """``tables`` are those of the sheet. Rows and columns count from 0."""

    def __init__(self, reading: Reading, sheet: Sheet, tables: Tables, guard: PrivacyGuard | None) -> None:
        self.reading, self.sheet, self.tables, self.guard = reading, sheet, tables, guard
        self.pins = reading.choices.pinned(sheet.file, sheet.name)
        self.columns = {table: {column.index: column for column in table.columns} for table in tables}
        self.lines: dict[int, list[_Line]] = {}

    def to_dict(self, address: str, lang: str) -> dict[str, Any]:
        """The window around ``address``. A gap has the address that opens it."""
        row, column = position_of(address)
        height, width = (int(np.flatnonzero(self.sheet.grid.any(axis=axis))[-1]) + 1 for axis in (1, 0))
        row, column = row and min(row, height - 1), column and min(column, width - 1)
        down, across = shown_rows(height, self._notable(), row), shown_columns(width, column)
        merged = merged_cells(self.sheet, down, across)
        own_row, own_column = "" if row is None else str(row + 1), "" if column is None else letter(column)
        columns = [
            {"gap": text("sheet.more_columns", lang, n=len(each)), "to": letter(each.start) + own_row}
            if isinstance(each, range)
            else self._column_head(each, lang)
            for each in _with_gaps(across)
        ]
        rows = [
            {"gap": text("sheet.more_rows", lang, n=len(each)), "to": f"{own_column}{each.start + 1}"}
            if isinstance(each, range)
            else self._row(each, across, merged, lang)
            for each in _with_gaps(down)
        ]
        cells = [cell for each in rows for cell in each.get("cells", ()) if isinstance(cell, dict)]
        kinds = {each.get("kind") for each in (*columns, *cells)}
        return {
            "columns": columns,
            "rows": rows,
            "found": {"row": own_row, "column": own_column},
            "whole": len(down) == len(across) == 1,
            "masked": any(cell["text"] == MASK for cell in cells),
            "legend": [{"kind": kind, "label": text(key, lang)} for kind, key in KINDS.items() if kind in kinds],
        }

    def column_role(self, index: int) -> str:
        """In the first table that has the column. Until detection has come to it, it is open."""
        for table in self.tables:
            if index in table.table.headings:
                column = self.columns[table].get(index)
                return self._own_role(column) if column else OPEN
        return "ignore"

    def row_role(self, row: int) -> str:
        """Empty for a row outside the tables."""
        if not (lines := self._lines(row)):
            return ""
        if (line := lines[0]).heads:
            return "heading"
        return (
            self._measure(line.table, row) or "data" if line.role in (None, Row.DATA) else Row(line.role).name.lower()
        )

    def _notable(self) -> list[int]:
        """The pinned rows, the headings, and the rows that are not counted."""
        rows = [row for table in self.tables for row in table.table.header_rows]
        for table in (table for table in self.tables if len(table.rows)):
            rows += table.table.rows[table.rows != Row.DATA].tolist()
        return [int(at) - 1 for at in self.pins if at.isdecimal()] + sorted(rows)

    def _lines(self, row: int) -> list[_Line]:
        """One for each table that has the row: several, if they stand side by side."""
        if row not in self.lines:
            self.lines[row] = []
            for table in self.tables:
                rows = table.table.rows
                if row in table.table.header_rows:
                    self.lines[row].append(_Line(table, True, None))
                elif len(rows) and rows[0] <= row <= rows[-1] and rows[at := rows.searchsorted(row)] == row:
                    self.lines[row].append(_Line(table, False, Row(table.rows[at]) if len(table.rows) else None))
        return self.lines[row]

    def _column_head(self, index: int, lang: str) -> dict[str, Any]:
        role, guard = self.column_role(index), self.guard
        menu = "register_column" if any(table.register for table in self.tables) else "column"
        if not any(index in table.table.headings for table in self.tables):
            menu = "fixed"
        elif guard and not guard.may_be(index, COUNT):
            menu = "private_column"
        return self._head(letter(index), role, name_of(role, lang), menu)

    def _head(self, at: str, role: str, label: str, menu: str) -> dict[str, Any]:
        kind = ROLES[role][0] if label else ""
        return {"at": at, "role": role, "kind": kind, "label": label, "menu": menu, "pin": self.pins.get(at)}

    def _row_menu(self, row: int, role: str) -> str:
        """A layout file says where the headings are, and a patient's row is none."""
        guard, may_head = self.guard, not self.reading.stated and (not self.guard or self.guard.may_head(row))
        if not role:
            return "outer_row" if may_head and self.sheet.grid[row].any() else "fixed"
        if role == "heading":
            return "heading_row" if may_head and not (guard and row in guard.telling) else "fixed"
        if may_head:
            return "row"
        return "patient_row" if self._lines(row)[0].table.register else "private_row" if guard else "stated_row"

    def _row(
        self, row: int, across: list[range], merged: dict[Position, tuple[Position, Position]], lang: str
    ) -> dict[str, Any]:
        """A cell is None where a merged one covers it, and empty in a gap."""
        cells: list[dict[str, Any] | str | None] = []
        for index in _with_gaps(across):
            if isinstance(index, range):
                cells.append("")
                continue
            origin, span = merged.get((row, index), ((row, index), (1, 1)))
            cells.append(self._cell(*origin, lang) | ({"span": span} if span != (1, 1) else {}) if span[0] else None)
        role = self.row_role(row)
        label = name_of(role, lang) if role not in ("", "data") else ""
        return self._head(str(row + 1), role, label, self._row_menu(row, role)) | {"cells": cells}

    def _cell(self, row: int, index: int, lang: str) -> dict[str, Any]:
        content = self.sheet.cells[self.sheet.grid[row, index]]
        line = next((line for line in self._lines(row) if index in line.table.table.headings), None)
        column = self.columns[line.table].get(index) if line else None
        said = f"{content:.10g}" if isinstance(content, float) and content % 1 else shown(content)
        if said and (guard := self.guard):
            heads = guard.may_head(row) if line and line.heads else row in guard.headings
            if not (heads or guard.shows(content, line.role if line else Row.NOTE, column)):
                said = MASK
        return {"text": plain(said[:_LONGEST_TEXT], lang), "kind": self._kind(row, line, column) if line else "outside"}

    def _kind(self, row: int, line: _Line, column: Column | None) -> str:
        if line.heads:
            return "heading"
        if line.role not in (None, Row.DATA):
            return ROLES[Row(line.role).name.lower()][0]
        if column is None:
            return "open"
        role = self._own_role(column)
        if column.role == COUNT and role in MEASURES:
            first = min((each.measure for each in line.table.of(COUNT) if each.measure), key=MEASURES.index)
            role = (self._measure(line.table, row) if role == first else "") or role
        if (role in OF_THE_DISEASE or line.table.register) and role != "ignore" and self._is_other(line.table, row):
            return "not_chosen"
        return ROLES[role][0]

    def _label(self, row: int, column: Column) -> str:
        """As it is meant: a merged cell, or one that is written once, holds for the empty ones below it."""
        codes = self.sheet.grid[: row + 1, column.index]
        if not codes[-1] and len(filled := np.flatnonzero(codes)):
            merged = any(each.left == column.index and each.top <= row < each.bottom for each in self.sheet.merged)
            return shown(self.sheet.cells[codes[filled[-1]]]) if column.fill or merged else ""
        return shown(self.sheet.cells[codes[-1]])

    def _measure(self, table: TableLayout[Column], row: int) -> str:
        """What a row is said to count, by its number, its label or its section."""
        if not (named := {name: role for name, role in table.named_rows.items() if role in MEASURES}):
            return ""
        names = [f"${row + 1}", *(self._label(row, column) for column in table.of("status", "disease"))]
        if len(table.rows):
            sections = table.table.rows[(table.rows == Row.SECTION) & (table.table.rows < row)]
            names += [shown(cell) for section in sections[-1:] for cell in self.sheet.row(section)]
        return next((named[name] for name in names if name in named), "")

    def _own_role(self, column: Column) -> str:
        if column.role != COUNT:
            return column.role if column.role in ROLES else OPEN
        labels = {facet: [name] for facet in ("disease", "status", "place") if (name := getattr(column, facet))}
        return "not_chosen" if column.measure in OF_THE_DISEASE and self._unwanted(labels) else column.measure or OPEN

    def _is_other(self, table: TableLayout[Column], row: int) -> bool:
        """Whether a row is of a disease, a status or a place that was not chosen."""
        labels = defaultdict[str, list[str]](list)
        for column in table.of("disease", "status", "place", "region"):
            facet = column.role.replace("region", "place")
            if getattr(self.reading.choices, facet) and not getattr(column, facet):
                label = self._label(row, column)
                if without_measure(label):
                    labels[facet] += [label, without_measure(label), lettered(label, [label])]
        return self._unwanted(labels)

    def _unwanted(self, labels: dict[str, list[str]]) -> bool:
        """The reader joins the labels of several columns with a slash, and puts a place's region in brackets."""
        for facet, names in labels.items():
            chosen = getattr(self.reading.choices, facet)
            parts = (part for name in chosen for part in (name, *name.split(" / "), name.split(" (")[0]))
            if chosen and set(map(place_key, parts)).isdisjoint(map(place_key, names)):
                return True
        return False


def _with_gaps(runs: list[range]) -> Iterator[int | range]:
    """Each index, and each gap between two runs as a range."""
    for before, run in zip([range(0), *runs], runs, strict=False):
        if before.stop < run.start:
            yield range(before.stop, run.start)
        yield from run
