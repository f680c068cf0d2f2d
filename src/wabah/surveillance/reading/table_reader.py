"""One table as records: each count with its place, period, measure, disease, status and split."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.counts import MEASURES, Grid
from wabah.surveillance.reading.body import Body
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, NoTable, some
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.context import Context
from wabah.surveillance.reading.layout import Layout
from wabah.surveillance.reading.places import Place, by_codes, row_places
from wabah.surveillance.reading.records import OF_THE_DISEASE, POPULATION, Records
from wabah.surveillance.reading.rows import Labels
from wabah.surveillance.reading.sheets import shown
from wabah.surveillance.reading.timeline import Integers, Timeline, mend_week_years
from wabah.surveillance.reading.totals import summary_columns
from wabah.surveillance.reading.values import Values
from wabah.surveillance.reading.vocabulary import DISEASES, meaning, words

_WEEKS_IN_MONTH = 6


class TableReader:
    """Adds the counts of one table to the records, row by row."""

    def __init__(self, context: Context, layout: Layout, records: Records, choices: Choices, log: Log) -> None:
        self.context, self.table, self.layout = context, context.table, layout
        self.records, self.choices, self.log = records, choices, log
        self.values = Values(self.table, layout.values, choices)
        self.body = Body(context, layout, self.values.grid, choices, log)

    def read(self) -> list[Column]:
        """Add the table's records, and return the columns of labels that were used."""
        body, measures = self.body, self._measures()
        self.values.check(body.in_table(body.data), body.in_table(measures == POPULATION), self.log)
        body.report_totals(self.values.grid)
        grid = self.values.grid[body.rows[body.data]]
        self._settle_column_years()
        kept = self._columns_of_data(grid)
        if not (kept and len(grid)):
            raise NoTable(Message("cases.all_empty", where=self.table.where))
        self._add([self.layout.values[j] for j in kept], grid[:, kept], measures[np.ix_(body.data, kept)])
        return [*body.times.used, *body.keys]

    def _measures(self) -> Integers:
        """What each cell counts: what its row's label or section says, or else its column."""

        def measure(text: str) -> int:
            said = meaning(text)
            named = {"P": "cases", "M": "deaths"}.get(text, said.measure)
            return MEASURES.index(named) if named and (not said.rest or named == "patients") else -1

        own = np.full(len(self.body.rows), -1)
        for each in (self.body.sections, *(self.body.labels[c] for c in self.layout.of("status", "disease"))):
            own = np.maximum(own, each.map(lambda cell: measure(shown(cell)), np.int64))
        columns = np.array([MEASURES.index(column.measure) for column in self.layout.values])
        return np.where((own[:, None] >= 0) & (columns == columns.min()), own[:, None], columns)

    def _settle_column_years(self) -> None:
        """A year in a heading need not date the counts: "Penduduk 2020" names a census, and rows know their own."""
        columns = self.layout.values
        people = [column for column in columns if column.measure == "population"]
        census = {column.moment.year for column in people} - {0}
        counted = {column.moment.year for column in columns if column.measure != "population"}
        undated = people if len(census) == 1 and counted and not census & counted else []
        one_year = len({column.moment.year for column in columns} - {0}) == 1
        if one_year and self.body.parts[self.body.data, 0].all() and not any(any(c.moment[1:]) for c in columns):
            undated = columns
        for column in undated:
            column.moment = column.moment._replace(year=0)

    def _columns_of_data(self, grid: Grid) -> list[int]:
        """The positions of the columns that are no totals and have a period."""
        table, columns = self.table, self.layout.values
        summaries = summary_columns(table, self.body.rows[self.body.data], columns, grid, self.log)
        if summaries:
            names = some([column.heading for column in summaries])
            self.log.notes.append(Message("cases.total_columns", where=table.where, names=names))
        years, kept = {column.moment.year for column in columns} - {0}, []
        left_out = set(summaries)
        for position, column in enumerate(columns):
            if column in left_out:
                column.role = "total"
                continue
            if len(years) > 1 and not any(column.moment) and column.measure != "population":
                self.log.warnings.append(Message("cases.spans_years", where=table.where, name=column.heading))
                continue
            if column.subtotal:
                raise Ambiguous(Message("cases.quarters", where=table.where))
            if len(years) == 1 and not any(column.moment):
                column.moment = column.moment._replace(year=min(years))
            kept.append(position)
        return kept

    def _add(self, columns: list[Column], grid: Grid, measures: Integers) -> None:
        body, context, width = self.body, self.context, len(columns)
        parts = body.parts[body.data]
        places = self._places(columns, parts)
        moments = np.array([column.moment for column in columns], dtype=np.int64)
        cells = np.where(moments[None] > 0, moments[None], parts[:, None]).reshape(-1, 4)
        sexes_and_ages = [_retold(each, _split) for each in body.of_data("sex", "age")]
        splits = self._weeks_as_splits(cells, self._texts(sexes_and_ages, [c.split for c in columns], context.sex))
        diseases, statuses = self._diseases_and_statuses()
        own = np.isin(measures.ravel(), OF_THE_DISEASE)
        running = [column.cumulative or (context.cumulative and not column.new) for column in columns]
        self.records.add(
            self.table,
            place=places,
            period=self._periods(cells, grid, measures),
            measure=measures.ravel(),
            disease=self._texts(diseases, [column.disease for column in columns], context.disease) * own,
            status=self._texts(statuses, [column.status for column in columns], "") * own,
            split=splits,
            cumulative=np.tile(running, len(parts)) & own,
            row=np.repeat(self.table.rows[body.rows[body.data]] + 1, width),
            value=grid.ravel(),
        )

    def _places(self, columns: list[Column], parts: Integers) -> NDArray[Any]:
        """Each count's place: its column's, or else its row's, its section's or its table's."""
        body, records = self.body, self.records
        levels, sections = body.of_data("place"), body.sections.where(body.data)
        if not levels and all(meaning(shown(cell)).rest for cell in sections.cells):
            levels = [sections]
        places, of_row = row_places(levels, len(parts))
        mend_week_years(parts, of_row, self.table.where, self.log)
        if any(column.place for column in columns):
            return np.tile([records.place(Place(column.place)) for column in columns], len(parts))
        codes = (body.labels[column].where(body.data) for column in self.layout.of("code"))
        places = by_codes(places, of_row, codes, np.asarray(parts @ [10**6, 10**4, 100, 1], dtype=np.int64), self.log)
        ids = np.array([records.place(place if place.name else Place(self.context.place)) for place in places])
        return np.repeat(ids[of_row], len(columns))

    def _weeks_as_splits(self, cells: Integers, splits: NDArray[Any]) -> NDArray[Any]:
        """Weeks that are numbered within their month are only parts of it: they move from ``cells`` to the splits."""
        months, weeks = cells[:, 1], cells[:, 2]
        if not 0 < weeks.max() <= _WEEKS_IN_MONTH:
            return splits
        named = set(np.unique(months[weeks > 0]).tolist()) - {0} or {self.context.part_of_year(with_file=True).month}
        # In January alone, the month's weeks are the year's; unless other months stand on other sheets.
        restarts = (weeks == 1).any() and min(named) > (0 if self.context.several else 1)
        if len(named) < 2 and not restarts:
            return splits
        if not months.any():
            months[:] = min(named)
        pairs, distinct = pd.factorize(splits * 10 + weeks)
        texts = list(self.records.texts)
        cells[:, 2] = 0
        self.log.notes.append(Message("cases.weeks_of_month", where=self.table.where))
        ids = [self.records.text(f"{texts[pair // 10]} #{pair % 10}") for pair in distinct]
        return np.asarray(np.take(ids, pairs))

    def _periods(self, cells: Integers, grid: Grid, measures: Integers) -> Integers:
        times, timeline = self.body.times, Timeline(self.context, self.choices, self.log)
        lengths = None if times.lengths is None else np.repeat(times.lengths[self.body.data], grid.shape[1])
        timeless = (measures.ravel() == POPULATION) & ~cells.any(axis=1)
        heading = " ".join(column.heading for column in times.used)
        periods = timeline.periods(cells, lengths, grid.ravel() > 0, timeless, heading)
        self.records.weeks += filter(None, [timeline.weeks])
        return periods

    def _diseases_and_statuses(self) -> tuple[list[Labels], list[Labels]]:
        """What the rows' labels say of each. "Kasus DBD" and "Kematian DBD" are two measures of one disease."""
        body = self.body
        in_status = [_retold(each, _disease_counted) for each in body.of_data("status")]
        diseases = [
            *(_retold(each, lambda text: _disease_counted(text) or _kind(text)) for each in body.of_data("disease")),
            *(_retold(each, _group) if len(set(each.cells) - {""}) == 1 else each for each in in_status),
            _retold(body.sections.where(body.data), lambda text: text * meaning(text).disease),
        ]
        return diseases, [_retold(each, _kind) for each in body.of_data("status")]

    def _texts(self, levels: list[Labels], of_columns: list[str], default: str) -> NDArray[Any]:
        """For each count, its row's labels and its column's as one, as a position in the records' texts."""
        codes, names = np.zeros(self.body.data.sum(), dtype=np.int64), [""]
        for level in levels:
            size = len(level.cells)
            codes, pairs = pd.factorize(codes * size + level.codes)
            names = [_joined(names[pair // size], shown(level.cells[pair % size])) for pair in pairs]
        ids = {
            own: [self.records.text(_joined(name, own) or default) for name in names]
            for own in dict.fromkeys(of_columns)
        }
        return np.array([ids[own] for own in of_columns], dtype=np.int32).T[codes].ravel()


def _joined(*texts: str) -> str:
    return " / ".join(filter(None, texts))


def _retold(labels: Labels, retell: Callable[[str], str]) -> Labels:
    return Labels([retell(shown(cell)) for cell in labels.cells], labels.codes)


def _split(text: str) -> str:
    return "" if meaning(text).only_total else text


def _names_only_a_measure(text: str) -> bool:
    said = meaning(text)
    return (
        text in ("P", "M") or said.measure == "patients" or bool(said.measure and not (said.rest or said.kind_of_case))
    )


def _kind(text: str) -> str:
    return "" if _names_only_a_measure(text) else text


def _disease_counted(text: str) -> str:
    """The disease of a label such as "Jumlah kasus DBD"."""
    return " ".join(word for word in words(text) if word in DISEASES).upper() * _names_only_a_measure(text)


def _group(disease: str) -> str:
    return DISEASES[words(disease)[0]] if disease else ""
