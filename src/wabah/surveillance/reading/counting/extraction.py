"""One table of counts as records. Every number of its count columns is either recorded or entered in the account."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import MEASURES, Grid, Mask
from wabah.surveillance.reading.choices import Log, NoTable, some
from wabah.surveillance.reading.counting import timeline
from wabah.surveillance.reading.counting.places import Place, by_codes, levels_of, row_places
from wabah.surveillance.reading.counting.records import (
    EVERYWHERE,
    OF_CASES,
    POPULATION,
    UNNAMED,
    Kind,
    Numbered,
    Records,
)
from wabah.surveillance.reading.counting.timeline import LENGTHS, Crossed, Integers
from wabah.surveillance.reading.counting.totals import check_total_columns, check_total_rows
from wabah.surveillance.reading.counting.values import Values
from wabah.surveillance.reading.files.sheets import shown
from wabah.surveillance.reading.labels import Labels, check_labels, combined, firsts, row_labels, sections
from wabah.surveillance.reading.layout import COUNT, SET_ASIDE, Column, Row, TableLayout
from wabah.surveillance.reading.numbers import is_blank
from wabah.surveillance.reading.vocabulary import is_whole, lettered, meaning, sex_in, without_measure

_FATES = {"total": "totals", "not_chosen": "not_chosen"}


class Extraction:
    """``rows`` are the positions of the rows that hold numbers of the table. All other arrays cover these alone."""

    def __init__(self, layout: TableLayout[Column], records: Records, log: Log) -> None:
        self.layout, self.table, self.records, self.log = layout, layout.table, records, log
        self.columns = layout.of(COUNT, *SET_ASIDE)
        self.counts = np.array([column.role == COUNT for column in self.columns])
        self.usable = layout.marked(Row.DATA, Row.TOTAL, Row.LEFT_OUT)
        self.rows, self.roles = np.flatnonzero(self.usable), layout.rows[self.usable]
        self.labels, self.sections = row_labels(layout, self.usable), sections(layout).where(self.usable)
        self.measures = self._measures()
        self.data = self.roles == Row.DATA

    def run(self) -> None:
        values, counted = Values(self.layout, self.columns), np.zeros((len(self.usable), len(self.columns)), bool)
        counted[np.ix_(self.rows[self.data], self.counts)] = True
        rounded = np.zeros_like(counted)
        rounded[self.rows] = self.measures == POPULATION
        values.check(counted, rounded, self.log)
        grid = values.grid[self.rows]
        valued = np.asarray(~np.isnan(grid[:, self.counts]).all(axis=1))
        if not (valued & self.data).any():
            raise NoTable(Message("cases.all_empty", where=self.table.where))
        check_labels(self.table, self.labels, self.rows, self.data & valued)
        parts = timeline.row_moments(self.layout, self.labels, self.sections, self.rows, self.data & valued)
        self._set_aside(grid)
        self._leave_out_unplaced(grid, parts)
        if not (valued & self.data).any():
            raise NoTable(Message("cases.all_empty", where=self.table.where))
        self._record(grid[self.data][:, self.counts], parts[self.data])

    def _measures(self) -> NDArray[np.int8]:
        """What each cell counts: what its row's label or section is said to, or else its column."""
        named = {label: MEASURES.index(role) for label, role in self.layout.named_rows.items() if role in MEASURES}
        columns = np.array([MEASURES.index(column.measure) for column in self.columns], dtype=np.int8)
        own = np.full(len(self.rows), -1, dtype=np.int8)
        for each in (self.sections, *self.labels.values()) if named else ():
            own = np.maximum(own, each.map(lambda cell: named.get(shown(cell), -1), np.int8))
        for label in (label for label in named if label[:1] == "$" and label[1:].isdecimal()):
            own[self.table.rows[self.rows] == int(label[1:]) - 1] = named[label]
        return np.where((own[:, None] >= 0) & (columns == columns.min()), own[:, None], columns)

    def _leave_out(self, reason: str, grid: Grid, cells: Mask) -> None:
        positions = self.rows[:, None], np.array([column.index for column in self.columns])
        if cells.any():
            self.records.account.leave_out(reason, self.table, positions, np.where(cells, grid, 0), self.measures)

    def _set_aside(self, grid: Grid) -> None:
        """The totals, checked against their parts, and the other numbers that the layout does not count."""
        account, totals, data = self.records.account, self.roles == Row.TOTAL, self.data[:, None]
        self._leave_out(Message("cases.because_row"), grid, (self.roles == Row.LEFT_OUT)[:, None])
        account.enter("totals", grid[totals], self.measures[totals])
        for role in SET_ASIDE:
            own = np.array([column.role == role for column in self.columns])
            if role in _FATES:
                account.enter(_FATES[role], grid[:, own][self.data], self.measures[:, own][self.data])
            else:
                self._leave_out(Message("cases.because_column"), grid, data & own)
        check_total_columns(self.table, self.rows[self.data], self.columns, grid[self.data], self.log)
        if totals.any():
            parts = np.where(data | totals[:, None], grid, np.nan)
            check_total_rows(self.layout, self.rows, self.columns, parts, self.measures, self.labels, self.log)
            lines = some([str(row + 1) for row in self.table.rows[self.rows[totals]][:9]])
            self.log.notes.append(
                Message("cases.total_rows", where=self.table.where, rows=lines, count=int(totals.sum()))
            )

    def _leave_out_unplaced(self, grid: Grid, parts: Integers) -> None:
        """The rows that lack the period, the place or the part of a period that the others have."""
        given, levels = parts > 0, levels_of(self.layout, self.labels)
        lacks = {"cases.because_no_period": ~given.any(axis=1) | (~given[:, 0] & given[self.data, 0].any())}
        if len(timeline.begins(self.layout)) > 1:  # one column may hold years beside months, as our own files do
            lacks["cases.because_no_period"] |= ~given[:, 1:].any(axis=1) & given[self.data, 1:].any()
        lacks["cases.because_no_period"] &= bool(timeline.begins(self.layout)) and given[self.data].any()
        lacks["cases.because_no_place"] = np.all([np.ones_like(self.data), *(each.blank for each in levels)], axis=0)
        for reason, rows in lacks.items():
            if (lost := rows & self.data).any() and not rows[self.data].all():
                self._leave_out(Message(reason), grid, lost[:, None] & self.counts)
                self.data = self.data & ~lost

    def _record(self, grid: Grid, parts: Integers) -> None:
        layout, records, columns = self.layout, self.records, self.layout.of(COUNT)
        rows, measures = self.rows[self.data], self.measures[self.data][:, self.counts]
        labels = {column: each.where(self.data) for column, each in self.labels.items()}
        indices = np.array([column.index for column in columns])
        if layout.negative == "missing" and (negative := grid < 0).any():
            reason = Message("cases.because_negative")
            records.account.leave_out(reason, self.table, (rows[:, None], indices), grid * negative, measures)
            grid[negative] = np.nan
        places, of_row = self._places(labels, parts)
        kinds, kind_of_row = self._row_kinds(labels)
        series = combined([of_row, kind_of_row, measures[:, 0]], len(rows))
        periods, of_period = self._periods(parts, labels, series, (np.abs(grid) > 0) & (measures != POPULATION))
        records.add(
            layout,
            place=places,
            period=periods,
            measure=measures,
            kind=self._kinds(kinds, kind_of_row, np.isin(measures, OF_CASES), of_period),
            row=rows[:, None],
            column=indices,
            value=grid,
        )
        if (covariates := layout.of("covariate")) and not any(any(column.moment) for column in columns):
            own = places[:, 0] if places.shape[1] == 1 else np.full(len(rows), EVERYWHERE)
            for column, numbers in zip(covariates, Values(layout, covariates).grid[rows].T, strict=True):
                records.covariates.setdefault(column.heading, []).append((own, periods[:, 0], numbers))

    def _periods(
        self, parts: Integers, labels: dict[Column, Labels], series: NDArray[np.intp], counted: Mask
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each count's period, or -1 for a day that does not exist; and its part of that period."""
        layout, rows = self.layout, self.rows[self.data]
        timeline.mend_week_years(parts, series, self.table.where, self.log)
        lengths = timeline.row_lengths(layout, labels, parts)
        moved = timeline.mend_stray_dates(parts, series, layout.scale)
        timeline.warn_of_dates(layout, "cases.stray_dates", rows[moved], self.log)
        usual = [
            0,
            7,
            *(days for scale, own in LENGTHS.items() if scale in (layout.scale, *timeline.OF_MONTHS) for days in own),
        ]
        timeline.warn_of_dates(layout, "cases.odd_lengths", rows[~np.isin(lengths, usual) & ~moved], self.log)
        crossed = Crossed(parts, lengths * ~moved, [column.moment for column in layout.of(COUNT)])
        found = timeline.periods_of(layout, crossed, np.bincount(crossed.cells.ravel(), counted.ravel()) > 0, self.log)
        periods = np.array([self.records.periods[each[0]] if each else -1 for each in found], dtype=np.int32)
        return periods[crossed.cells], np.array([each[1] if each else 0 for each in found], np.int8)[crossed.cells]

    def _places(self, labels: dict[Column, Labels], parts: Integers) -> tuple[NDArray[Any], NDArray[np.intp]]:
        """Each count's place: its column's, or else its row's, its section's or its table's. And each row's own."""
        layout, known, heads = self.layout, self.records.places, self.sections.where(self.data)
        levels = levels_of(layout, labels)
        if not levels and all(meaning(shown(cell)).rest for cell in heads.cells):
            levels = [heads]
        places, of_row = row_places(levels, len(parts))
        for column in layout.of("code"):
            places = by_codes(places, of_row, labels[column], combined(parts.T, len(parts)), parts, self.log)
        own = [column.place for column in layout.of(COUNT)]
        if any(own):
            numbers = [[known[Place(name, (each.name,) if each.name else ())] for name in own] for each in places]
        else:
            numbers = [[known[each if each.name else Place(layout.place or "")]] for each in places]
        return np.array(numbers)[of_row], of_row

    def _row_kinds(self, labels: dict[Column, Labels]) -> tuple[list[Kind], NDArray[np.intp]]:
        """What the rows' labels say: the distinct kinds, and each row's."""
        columns, heads = self.layout.of(*Kind._fields), self.sections.where(self.data)
        of_row = combined([heads.codes, *(labels[column].codes for column in columns)], len(heads.codes))
        kinds = []
        for row in firsts(of_row):
            section = shown(heads.cells[heads.codes[row]])
            kind = Kind(disease=without_measure(section) * meaning(section).disease)
            for column in columns:
                kind = joined(kind, self._kind(column, labels[column], row))
            kinds.append(kind)
        return kinds, of_row

    def _kind(self, column: Column, labels: Labels, row: int) -> Kind:
        """What one label says. "Kasus DBD" and "Kematian DBD" are two measures of one disease."""
        text = shown(cell := labels.cells[labels.codes[row]])
        if column.role in ("sex", "age"):
            if is_blank(cell) or is_whole(text):
                return Kind()
            return Kind(age=text) if column.role == "age" else Kind(sex=sex_in(text, labels.cells) or text)
        text = text if not is_blank(cell) else UNNAMED if len(labels.cells) > 1 else ""
        if column.role == "group":
            return Kind(group=text)
        if (measure := self.layout.named_rows.get(text)) not in MEASURES:
            return Kind(disease=lettered(text, labels.cells)) if column.role == "disease" else Kind(status=text)
        rest = "" if len(text) == 1 or measure == "patients" else without_measure(text)
        said = meaning(rest)
        if column.role == "disease" or (said.disease and not (said.rest or said.kind_of_case)):
            return Kind(disease=rest)
        return Kind(status=rest or (text if measure == "cases" else ""))

    def _kinds(self, kinds: list[Kind], of_row: NDArray[np.intp], of_cases: Mask, parts: NDArray[Any]) -> NDArray[Any]:
        """Each count's kind: its row's, its column's and its table's together. A population has no disease."""
        layout, numbered = self.layout, Numbered[Kind]()
        of_column = [numbered[Kind(c.disease, c.status, "", c.age, c.sex)] for c in layout.of(COUNT)]
        columns, sizes = list(numbered), (len(kinds), len(numbered), 2, int(parts.max()) + 1)
        keys = np.ravel_multi_index((of_row[:, None], np.array(of_column), of_cases, parts), sizes)
        codes, distinct = pd.factorize(keys.ravel())
        found, disease = [], "" if any(each.disease for each in (*kinds, *columns)) else layout.disease or ""
        for row, column, is_case, part in zip(*np.unravel_index(distinct, sizes), strict=True):
            kind = joined(kinds[row], columns[column])
            kind = kind._replace(disease=kind.disease or disease, sex=kind.sex or layout.sex or "", part=int(part))
            found.append(self.records.kinds[kind if is_case else kind._replace(disease="", status="")])
        return np.array(found, dtype=np.int32)[codes].reshape(keys.shape)


def joined(first: Kind, second: Kind) -> Kind:
    texts: list[Any] = [
        " / ".join(dict.fromkeys(filter(None, pair))) for pair in zip(first[:-1], second[:-1], strict=True)
    ]
    return Kind(*texts)
