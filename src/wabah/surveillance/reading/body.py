"""What each row of a table is (data, a total, a note or the heading of a section), and what sets it apart."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.counts import Grid
from wabah.surveillance.reading.choices import Choices, Log, NoTable, some
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.context import Context, mentioned
from wabah.surveillance.reading.layout import Layout
from wabah.surveillance.reading.places import finest_first
from wabah.surveillance.reading.rows import Labels, Mask, filled_down, is_note, row_labels, statistic_rows, total_marks
from wabah.surveillance.reading.sheets import shown
from wabah.surveillance.reading.timeline import row_times
from wabah.surveillance.reading.totals import check_total_rows, nested_totals, sums_of_parts
from wabah.surveillance.reading.vocabulary import meaning

# How far a row such as "Total Jaya" may be from the sum of other rows, and still be their total.
_NEARLY = 0.1


class Body:
    """The rows of data and of totals. All arrays cover these alone; ``rows`` are their positions in the table.

    ``data`` and ``totals`` mark them, ``keys`` are the columns that tell them apart, and ``parts`` are their moments.
    """

    def __init__(self, context: Context, layout: Layout, grid: Grid, choices: Choices, log: Log) -> None:
        self.table, self.layout, self.log = context.table, layout, log
        valued = np.asarray(~np.isnan(grid).all(axis=1))
        asides = self._asides(valued)
        valued &= ~asides
        if not valued.any():
            raise NoTable(Message("cases.all_empty", where=self.table.where))
        usable, sections = self._usable(valued)
        usable &= ~asides
        self.rows, self.valued, self._grid = np.flatnonzero(usable), valued[usable], grid[usable]
        self.labels = row_labels(self.table, layout, usable)
        self.sections = Labels.of(self.table, sections[usable])
        self._marks, doubtful = total_marks(self.labels, choices)
        self.totals = np.any([np.zeros_like(self.valued), *self._marks.values()], axis=0)
        statistics = statistic_rows(self.labels, len(self.rows))
        self.totals &= ~statistics
        self.data = ~self.totals & ~statistics
        if (left_out := statistics & self.valued).any():
            log.notes.append(Message("cases.statistic_rows", where=self.table.where, rows=self._lines(left_out)))

        timed = [*layout.of("time"), *layout.of("end")]
        self.times = row_times(context, self.labels, timed, self.rows, self.data & self.valued, choices, log)
        of_section = self.sections.map(lambda cell: mentioned(shown(cell)), np.int64)
        self.parts = np.where(self.times.parts == 0, of_section, self.times.parts)
        self.keys = self._keys()
        self._leave_out_unlabelled()
        for column, rows in doubtful.items():
            self._keep_places_named_like_totals(column, rows)
        self._leave_out_nested_totals()

    def _lines(self, rows: Mask) -> list[object]:
        return some([str(row + 1) for row in self.table.rows[self.rows[rows]][:9]])

    def _asides(self, valued: Mask) -> Mask:
        """The rows of a signature or a note that stand under the counts and hold a number, such as ``NIP.``."""
        sheet, counted = self.table.sheet, {column.index for column in self.layout.values}
        asides = np.zeros_like(valued)
        for position in np.flatnonzero(valued)[::-1]:
            codes = sheet.grid[self.table.rows[position]]
            first = int(np.flatnonzero(codes)[0])
            cell = sheet.cells[codes[first]]
            if first not in counted or not is_note(cell) or not meaning(shown(cell)).rest:
                break
            asides[position] = True
        return asides

    def _usable(self, valued: Mask) -> tuple[Mask, NDArray[np.int32]]:
        """The rows that are no notes; and for each row the heading of its section, such as ``Tahun 2022``."""
        table, positions = self.table, np.arange(len(valued))
        filled = np.count_nonzero(table.sheet.grid[table.rows], axis=1)
        last = np.flatnonzero(valued)[-1]
        gaps = np.flatnonzero((np.diff(table.rows, prepend=table.rows[0]) > 1) & (positions > last))
        usable = valued | (positions < gaps.min(initial=len(valued)))
        sections = np.zeros(len(valued), dtype=np.int32)
        for position in np.flatnonzero(usable & ~valued & (filled == 1)):
            column = int(table.sheet.grid[table.rows[position]].argmax())
            code = table.sheet.grid[table.rows[position], column]
            if is_note(text := shown(table.sheet.cells[code])):
                usable[position] = False
            elif self._heads_section(text, column):
                usable[position], sections[position] = False, code * (position < last)
        return usable, filled_down(sections)

    def _heads_section(self, text: str, column: int) -> bool:
        """Whether the only cell of a row is a heading, and not a place or a period whose counts are missing."""
        said, named = meaning(text), mentioned(text)
        if column in {each.index for each in self.layout.of("time")}:
            return bool(said.rest or (named.year and said.time and not (named.month or named.week)))
        if column in {each.index for each in self.layout.of("place", "other", "personal", "disease", "status")}:
            return not said.rest and bool(named.year or said.measure or said.disease)
        return True

    def _keys(self) -> list[Column]:
        """The columns that tell rows apart. One that is not understood does, if rows would repeat without it."""
        layout, labels, counted, timed = self.layout, self.labels, self.data & self.valued, self.parts.any()
        places = finest_first(layout.of("place"), labels, self.data) if layout.of("place") else []
        keys = [*places, *layout.of("sex", "age", "disease", "status")]
        placed = bool(places) or any(column.place for column in layout.values)
        frame = pd.DataFrame(np.column_stack([self.parts, self.sections.codes, *(labels[c].codes for c in keys)]))
        frame = frame[counted]
        candidates = layout.of("other", "personal") + ([] if placed else layout.of("code"))
        repeats = int(frame.duplicated().sum()) if candidates else 0
        for column in candidates:
            only_label = not placed and not timed and column.role != "code"
            if not (repeats or only_label):
                break
            numbers_rows = column.role == "code" and len(labels[column].cells) == len(self.rows) and timed
            if numbers_rows or (column.role == "personal" and (places or "place" in {key.role for key in keys})):
                continue
            longer = frame.assign(**{f"c{column.index}": labels[column].codes[counted]})
            if (fewer := int(longer.duplicated().sum())) < repeats or only_label:
                column.role = "status" if placed else "place"
                frame, repeats, placed = longer, fewer, True
                keys.append(column)
        return keys

    def _leave_out_unlabelled(self) -> None:
        """A row of counts without any label is a total, as a year is above its months. One without its period cannot
        be used."""
        places = [self.labels[column] for column in self.keys if column.role == "place"]
        given, timed = self.parts > 0, bool(self.times.used)
        no_time = ~given.any(axis=1)
        no_place = np.all([np.ones_like(no_time), *(place.blank for place in places)], axis=0)
        unlabelled = no_place & (no_time | (bool(places) and not no_place[self.data].all()))
        unlabelled &= bool(places or timed) and self.data.sum() > 1
        # One column may hold years beside months, as our own files do.
        if timed and (len(self.layout.of("time")) != 1 or self.times.nested) and given[self.data, 1:].any():
            unlabelled |= ~given[:, 1:].any(axis=1)
        unlabelled &= self.data & (not unlabelled[self.data].all())
        self.totals |= unlabelled & self.valued
        lost = self.data & ~unlabelled & timed & (no_time | (~given[:, 0] & given[self.data, 0].any()))
        if (lost & self.valued).any():
            lines = self._lines(lost & self.valued)
            self.log.warnings.append(Message("cases.no_period_rows", where=self.table.where, rows=lines))
        self.data &= ~unlabelled & ~lost

    def _sums(self) -> tuple[Grid, Grid]:
        """The counts of data and totals; and for each total row the sums that it is nearest to."""
        every = [*self.times.used, *self.keys]
        apart = [self.labels[column].blank | self._marks.get(column, False) for column in every]
        grid = np.where((self.data | self.totals)[:, None], self._grid, np.nan)
        return grid, sums_of_parts(grid, [self.labels[column] for column in every], apart, self.totals)

    def _keep_places_named_like_totals(self, column: Column, doubtful: Mask) -> None:
        """``Total Jaya`` may be the total of Jaya or a place. Its counts decide."""
        grid, sums = self._sums()
        labels, stated = self.labels[column], grid[self.totals]
        for code in np.unique(labels.codes[doubtful & self.totals]):
            own = labels.codes == code
            rows = own[self.totals]
            if np.nansum(np.abs(stated[rows] - sums[rows])) > _NEARLY * np.nansum(stated[rows]):
                self._marks[column] = self._marks[column] & ~own
                self.log.warnings.append(Message("cases.named_like_total", name=shown(labels.cells[code])))
        places = doubtful & self.totals & ~np.any(list(self._marks.values()), axis=0)
        self.totals, self.data = self.totals & ~places, self.data | places

    def _leave_out_nested_totals(self) -> None:
        """A pivot table puts groups and their members in one column. Its rows then add up to twice its total."""
        if self.totals.sum() == 1:
            grid = np.nan_to_num(self._grid)
            if grid[self.totals].any() and (grid[self.data].sum(axis=0) == 2 * grid[self.totals]).all():
                groups = np.flatnonzero(self.data)[nested_totals(grid[self.data])]
                self.totals[groups], self.data[groups] = True, False

    def report_totals(self, grid: Grid) -> None:
        """Say which rows are totals, and which of them are wrong. ``grid`` holds the table's counts, once checked."""
        self._grid = grid[self.rows]
        if self.totals.any():
            check_total_rows(self.table, self.rows, self.layout.values, *self._sums(), self.totals, self.log)
            fields = {"rows": self._lines(self.totals), "count": int(self.totals.sum())}
            self.log.notes.append(Message("cases.total_rows", where=self.table.where, **fields))

    def of_data(self, *roles: str) -> list[Labels]:
        """The labels of the rows of data, in the keys with these roles."""
        return [self.labels[column].where(self.data) for column in self.keys if column.role in roles]

    def in_table(self, marks: Mask) -> Mask:
        """Marks of these rows as marks of all the table's."""
        spread = np.zeros((len(self.table.rows), *marks.shape[1:]), dtype=bool)
        spread[self.rows] = marks
        return spread
