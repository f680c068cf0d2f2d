"""What each row of a table of counts is."""

import re
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import MEASURES, Grid, Mask
from wabah.surveillance.reading.choices import Choices, Log, NoTable
from wabah.surveillance.reading.context import mentioned
from wabah.surveillance.reading.counting import timeline
from wabah.surveillance.reading.counting.timeline import Integers
from wabah.surveillance.reading.counting.totals import sums_of_parts
from wabah.surveillance.reading.counting.values import Values
from wabah.surveillance.reading.detection.guess import OTHER, PERSONAL, Draft, Guess
from wabah.surveillance.reading.files.sheets import Cell, shown
from wabah.surveillance.reading.labels import Labels, combined, filled_down, is_unique, row_labels, sections
from wabah.surveillance.reading.layout import COUNT, LABELS, ROW_ROLES, TIMES, Column, Row
from wabah.surveillance.reading.numbers import number
from wabah.surveillance.reading.vocabulary import EARLIER, is_statistic, lettered, meaning, place_key, words

_NOTE = re.compile(r"[*#(`]|(sumber|source|catatan|notes?|ket|keterangan|mengetahui|dicetak|printed|nip)\b|.*: ", re.I)
_NEARLY = 0.1  # how far a row such as "Total Jaya" may be from the sum of other rows, and still be their total
_MOST_LABELS = 5000  # a column of codes with more is not searched for words
_PLAIN_STATISTIC = re.compile(r"rata|average|%|per ?1|/ ?1")
_COMPARISONS = {EARLIER, "target", "selisih", "ambang", "batas", "perubahan", "difference", "threshold"}


def is_note(cell: Cell) -> bool:
    return isinstance(cell, str) and (bool(_NOTE.match(cell)) or len(words(cell)) > 6)


def pinned_rows(layout: Draft, labels: dict[Column, Labels], among: Mask) -> Mask:
    """Give the rows that are named in the layout their roles, and tell which they are. ``labels`` cover ``among``."""
    pinned, positions = np.zeros(len(among), dtype=bool), np.flatnonzero(among)
    stated = {place_key(name): ROW_ROLES[role] for name, role in layout.named_rows.items() if role in ROW_ROLES}
    for each in labels.values() if stated else ():
        roles = each.map(lambda cell: stated.get(place_key(shown(cell)), -1) if cell != "" else -1, np.int8)
        own = (roles > 0) | ((roles == 0) & ~pinned[among])
        layout.rows[positions[own]], pinned[positions[own]] = roles[own], True
    for name, role in layout.named_rows.items():
        if name[:1] == "$" and name[1:].isdecimal() and len(name) < 20:
            own = layout.table.rows == int(name[1:]) - 1
            layout.rows[own], pinned[own] = ROW_ROLES.get(role, Row.DATA), True
    return pinned


class Rows:
    """Settles ``layout.rows``. The arrays cover the ``usable`` rows: those that are no notes and head no section."""

    def __init__(self, layout: Draft, choices: Choices, log: Log, *, stated: bool) -> None:
        self.layout, self.table, self.log, self.stated = layout, layout.table, log, stated
        self.every_disease = choices.every_disease
        values = Values(layout, layout.of(COUNT))
        valued = np.asarray(~(np.isnan(values.grid) & ~values.unsaved).all(axis=1))
        layout.rows = self._frame(valued)
        numbered = pinned_rows(layout, {}, np.ones(len(valued), dtype=bool))
        self.usable = ~layout.marked(Row.NOTE, Row.SECTION)
        self.positions, self.valued, self.grid = (
            np.flatnonzero(self.usable),
            valued[self.usable],
            values.grid[self.usable],
        )
        if not self.valued.any():
            values.check(
                np.broadcast_to(self.usable[:, None], values.grid.shape), np.zeros(values.grid.shape, bool), log
            )
            raise NoTable(Message("cases.all_empty", where=self.table.where))
        self.labels = row_labels(layout, self.usable, OTHER, PERSONAL)
        if not stated and self._settle_fills():
            self.labels = row_labels(layout, self.usable, OTHER, PERSONAL)
        self.sections = sections(layout).where(self.usable)
        self._name_measures()
        self._free = ~(pinned_rows(layout, self.labels, self.usable) | numbered)[self.usable]
        self._doubtful = self._mark_totals(choices)
        self._mark(self._statistics() | self._comparisons() | self._shifted(), Row.LEFT_OUT)

    @property
    def data(self) -> Mask:
        return np.equal(self.layout.rows[self.usable], Row.DATA)

    @property
    def totals(self) -> Mask:
        return np.equal(self.layout.rows[self.usable], Row.TOTAL)

    def _mark(self, rows: Mask, role: Row) -> None:
        self.layout.rows[self.positions[rows & self._free]] = role

    def _frame(self, valued: Mask) -> NDArray[np.int8]:
        """The notes, the signatures and the headings of sections, such as ``Tahun 2022``."""
        table, positions, roles = self.table, np.arange(len(valued)), np.zeros(len(valued), dtype=np.int8)
        sheet, counted = table.sheet, {column.index for column in self.layout.of(COUNT)}
        for position in np.flatnonzero(valued)[::-1]:  # a signature may hold a number, such as ``NIP.``
            codes = sheet.grid[table.rows[position]]
            cell = sheet.cells[codes[first := int(np.flatnonzero(codes)[0])]]
            if first not in counted or not is_note(cell) or not meaning(shown(cell)).rest or shown(cell)[0] == "#":
                break
            roles[position] = Row.NOTE
        last = np.flatnonzero(valued & (roles == Row.DATA)).max(initial=len(valued) * (not valued.any()))
        gaps = np.flatnonzero((np.diff(table.rows, prepend=table.rows[0]) > 1) & (positions > last))
        roles[gaps.min(initial=len(valued)) :] = Row.NOTE
        for position in np.flatnonzero((roles == Row.DATA) & ~valued):
            if len(filled := np.flatnonzero(row := sheet.grid[table.rows[position]])) == 1:
                if is_note(text := shown(sheet.cells[row[filled[0]]])):
                    roles[position] = Row.NOTE
                elif self._heads_section(text, filled[0]) and row[filled[0]] not in table.codes(filled[0])[valued]:
                    roles[position] = Row.SECTION if position < last else Row.NOTE
        return roles

    def _heads_section(self, text: str, column: int) -> bool:
        """Whether the only cell of a row is a heading, and not a place or a period whose counts are missing."""
        said, named = meaning(text), mentioned(text)
        if self.every_disease and said.disease and column in {each.index for each in self.layout.of("disease")}:
            return False
        if column in {each.index for each in self.layout.of(*TIMES)}:
            return bool(said.rest or (named.year and said.time and not (named.month or named.week)))
        if column in {each.index for each in self.layout.of("place", "region", OTHER, PERSONAL, "disease", "status")}:
            return not said.rest and bool(named.year or said.measure or said.disease)
        return True

    def _settle_fills(self) -> bool:
        """Mark the columns whose labels are written once and meant for the rows below; and tell if there are any."""
        columns = [column for column in self.layout.columns if column in self.labels and column.role != "code"]
        codes = {column: self.table.labels(column.index)[self.usable] for column in columns}
        left: list[NDArray[Any]] = []
        for column, own in codes.items():
            column.fill = not own.all() and self._is_written_once(column, codes, combined(left, len(own)))
            left.append(filled_down(own) if column.fill else own)
        return any(column.fill for column in columns)

    def _is_written_once(self, column: Guess, codes: dict[Guess, NDArray[Any]], blocks: NDArray[np.intp]) -> bool:
        """The first row has a label, none comes again within its block, and the rows need it to be told apart.

        A column with merged cells shows by them alone what is meant. A province is not carried down over countries.
        """
        own, rows = codes[column], np.flatnonzero(self.valued)
        right = [other for other in codes if other.index > column.index]
        gaps = (own == 0) & self.valued & np.any([own < 0, *(codes[other] != 0 for other in right)], axis=0)
        if not gaps.any() or not own[: rows[0] + 1].any() or self.table.has_merged_cells(column.index):
            return False
        if column.role == "place" and any(c.role == "place" and 0 < c.rank < column.rank for c in right):
            return False
        written = (own != 0) & ~self.labels[column].map(lambda cell: meaning(shown(cell)).only_total, bool)
        once = is_unique([blocks[written], own[written]])
        if column.role in TIMES:
            return once or bool(written.sum() < gaps.sum())
        if column.role == "place" or (column.role == "disease" and written.sum() == 1):
            return once
        return once and not is_unique([blocks[rows], *(codes[other][rows] for other in right)])

    def _name_measures(self) -> None:
        """The labels that say what their rows count. Beside "Deaths", "Total" counts the cases."""
        named = self.layout.named_rows
        for each in (self.sections, *(self.labels[column] for column in self.layout.of("status", "disease"))):
            found = {}
            for text in map(shown, each.cells):
                said = meaning(lettered(text, each.cells) if text == "X" else text)
                measure = (
                    {"P": "cases", "M": "deaths"}.get(text)
                    if set(each.cells) <= {"P", "M", "", "CFR", "IR"}
                    else said.measure
                )
                if measure and not said.no_count and (measure != "cases" or not said.rest or len(text) == 1):
                    found[text] = measure
            if found and "cases" not in found.values():
                found |= {
                    shown(cell): "cases" for cell in each.cells if meaning(shown(cell)).only_total and cell not in found
                }
            for text, measure in found.items():
                named.setdefault(text, measure)

    def _mark_totals(self, choices: Choices) -> dict[Column, Mask]:
        """Mark the rows that a label calls a total; and return those whose label could also be a place's name."""
        named, exempt = ({place_key(name) for name in names} for names in (choices.total, choices.not_total))
        names = {
            place_key(shown(cell)) for column in self.layout.of("place", "region") for cell in self.labels[column].cells
        }

        def is_total(cell: Cell, role: str) -> bool:
            if not isinstance(cell, str) or place_key(cell) in exempt or self.layout.named_rows.get(cell) in MEASURES:
                return False
            said = meaning(cell)
            by_name = said.only_total or (bool(_total_of(cell)) and role in ("place", "region", "code", *TIMES))
            return place_key(cell) in named or (by_name and not (said.measure and role in ("status", "disease")))

        def may_be_place(cell: Cell) -> bool:
            said, whole = meaning(shown(cell)), _total_of(shown(cell))
            known = said.place is not None or place_key(whole) in names or place_key(shown(cell)) in named
            return bool(whole and said.rest and not said.measure and not known)

        doubtful, sure = {}, np.zeros(len(self.valued), dtype=bool)
        first = min(self.table.headings)
        unread = {
            c: Labels.of(self.table, self.table.codes(first)[self.usable])
            for c in self.layout.of("ignore")
            if c.index == first
        }
        for column, each in (self.labels | unread).items():
            if column.role in ("sex", "age", "group") or (
                len(each.cells) > _MOST_LABELS and column.role in ("code", OTHER, "ignore")
            ):
                continue
            mark = each.map(partial(is_total, role=column.role), bool)
            if mark.any() and not mark.all() and (column.role != OTHER or column is next(iter(self.labels))):
                self._mark(mark, Row.TOTAL)
                self._free |= each.map(lambda cell: place_key(shown(cell)) in named, bool)
                if column.role == "place":
                    doubtful[column] = mark & each.map(may_be_place, bool)
                sure |= mark & ~doubtful.get(column, np.zeros_like(mark))
        return {column: rows & ~sure & self._free for column, rows in doubtful.items()}

    def _statistics(self) -> Mask:
        """The rows of means or rates."""
        rows = np.zeros(len(self.valued), dtype=bool)
        for column in self.layout.of("status"):
            rows |= self.labels[column].map(lambda cell: meaning(shown(cell)).no_count, bool)
        for column in self.layout.of(*TIMES, "code", "disease", "place", "region", PERSONAL):
            if len((each := self.labels[column]).cells) <= _MOST_LABELS or column.role != "code":
                named = each.map(lambda cell: isinstance(cell, str) and is_statistic(cell), bool)
                is_place = column.role in ("place", "region", PERSONAL) and named.any()
                rows |= named & ~self._ordinary(each, named, rows) if is_place else named
        return rows

    def _ordinary(self, labels: Labels, named: Mask, rates: Mask) -> Mask:
        """A place may be called "Kampung Ir" or "Laju". It is one if its numbers are whole, unless it stands below
        all the others and begins with the word for a rate."""
        plain = labels.map(lambda cell: _PLAIN_STATISTIC.search(shown(cell).casefold()) is not None, bool)
        fractions = np.isin(labels.codes, labels.codes[(self.grid % 1 > 0).any(axis=1) & ~rates])
        leading = labels.map(lambda cell: is_statistic(" ".join(words(shown(cell))[:1])), bool)
        below = np.arange(len(named)) > np.flatnonzero(self.data & ~named & self.valued).max(initial=-1)
        return np.asarray(~(plain | fractions | (leading & below)))

    def _comparisons(self) -> Mask:
        """The rows among the places that are named for another time, such as "Tahun 2024", or for a target."""

        def compares(cell: Cell) -> bool:
            said = meaning(text := shown(cell))
            dated = bool(mentioned(text).year and (said.time or said.measure)) and not said.rest
            return dated or (bool(said.rest) and set(said.rest) <= _COMPARISONS)

        rows = np.zeros(len(self.valued), dtype=bool)
        for column in self.layout.of("place"):
            named = self.labels[column].map(compares, bool)
            rows |= named & (2 * named.sum() <= len(named)) & self.data
        return rows

    def _shifted(self) -> Mask:
        """The few rows that have a number where the others name a place: their cells have slipped sideways."""
        rows = np.zeros(len(self.valued), dtype=bool)
        for column in self.layout.of("place")[-1:]:
            numbers = self.labels[column].map(lambda cell: number(cell) >= 0, bool)
            rows |= numbers & (numbers.mean() < 0.1) & self.data & np.isnan(self.grid[:, -1])
        return rows

    def moments(self) -> Integers:
        return timeline.row_moments(self.layout, self.labels, self.sections, self.positions, self.data & self.valued)

    def settle_totals(self, parts: Integers) -> None:
        """The totals that only their numbers show."""
        keys = [self.labels[column] for column in self.layout.of(*TIMES, *LABELS) if column.role != "code"]
        self._mark_unlabelled(parts, keys)
        for column, doubtful in self._doubtful.items():
            labels = self.labels[column]
            for code in np.unique(labels.codes[doubtful & self.totals]):
                stated, sums = self._beside_sums(own := (labels.codes == code) & self.totals, keys)
                if np.nansum(np.abs(stated - sums)) > _NEARLY * np.nansum(stated):
                    self._mark(own, Row.DATA)
                    self.layout.named_rows[shown(labels.cells[code])] = "data"
                    self.log.warnings.append(Message("cases.named_like_total", name=shown(labels.cells[code])))
        if self.totals.sum() == 1:  # a pivot table puts groups and their members in one column
            grid = np.nan_to_num(self.grid)
            if grid[self.totals].any() and (grid[self.data].sum(axis=0) == 2 * grid[self.totals]).all():
                self._mark(
                    np.isin(np.arange(len(grid)), np.flatnonzero(self.data)[_nested_totals(grid[self.data])]), Row.TOTAL
                )

    def _beside_sums(self, rows: Mask, keys: list[Labels], **how: Any) -> tuple[Grid, Grid]:
        """The numbers of these rows, and the sums of other rows that they are nearest to."""
        totals = self.totals | rows
        grid = np.where((self.data | totals)[:, None], self.grid, np.nan)
        return grid[rows], sums_of_parts(grid, keys, totals, **how)[rows[totals]]

    def _mark_unlabelled(self, parts: Integers, keys: list[Labels]) -> None:
        """A row without the place or the period that the others have is a total, if its numbers can be one."""
        places, data = [self.labels[column] for column in self.layout.of("place", "region")], self.data
        given, timed = parts > 0, timeline.begins(self.layout)
        no_place = np.all([np.ones_like(data), *(place.blank for place in places)], axis=0)
        unplaced = no_place & (bool(places) and not no_place[data].all())
        untimed = ~given[:, 1:].any(axis=1) & bool(timed) & given[data, 1:].any()
        if len(timed) == 1 and timeline.column_moments(self.layout, timed[0], self.labels[timed[0]])[~untimed, 0].any():
            untimed &= ~given[:, 0]  # one column may hold years beside months, as our own files do
        untimed |= ~given.any(axis=1) & bool(timed) & given[data].any() & no_place
        if not (rows := (unplaced | untimed) & data & self.valued & self._free).any() or rows[data & self.valued].all():
            return
        found = np.zeros_like(rows)
        for own, by_position in ((rows & given[:, 1:].any(axis=1), False), (rows & ~given[:, 1:].any(axis=1), True)):
            if own.any():
                stated, sums = (
                    np.nansum(each[own[rows]], axis=1)
                    for each in self._beside_sums(rows, keys, by_position=by_position)
                )
                found[own] = (stated >= (1 - _NEARLY) * sums) & (
                    (stated <= (1 + _NEARLY) * sums) | (unplaced[own] & (sums > 0) & (not by_position))
                )
        self._mark(found, Row.TOTAL)

    def name_rows(self) -> list[str]:
        """Enter the labels of the totals and of the rows left out into the layout, and return those that are new."""
        named, roles, fresh = self.layout.named_rows, self.layout.rows[self.usable], []
        special = (roles != Row.DATA) & self.valued & self._free
        for each in self.labels.values() if special.any() else ():
            for code in np.unique(each.codes[special & ~each.blank]):
                own, text = each.codes == code, shown(each.cells[code])
                if (
                    len(role := set(roles[own].tolist())) == 1
                    and special[own].any()
                    and text not in named
                    and not text.isdecimal()
                ):
                    named[text], special = Row(role.pop()).name.lower(), special & ~own
                    fresh.append(text)
        return fresh


def _total_of(label: str) -> str:
    """What a label such as "Jumlah Ajung" or "Ajung Total" says that it is the total of."""
    said = words(label)
    if said[:1] in (("total",), ("jumlah",), ("subtotal",)):
        return " ".join(said[1:])
    return " ".join(said[:-1]) if said[-1:] in (("total",), ("subtotal",)) else ""


def _nested_totals(grid: Grid) -> list[int]:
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
