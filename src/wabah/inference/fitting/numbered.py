"""Tables without a calendar, whose first column counts from the model's time 0."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.tables import HeadedSheet, Wanted, same_name
from wabah.model.observations import SeriesKey
from wabah.model.selections import Selection
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.limits import MAX_COUNT
from wabah.surveillance.periods import Calendar
from wabah.surveillance.reading.choices import Log, some
from wabah.surveillance.reading.files.sheets import letter, shown
from wabah.surveillance.reading.moments import is_year
from wabah.surveillance.reading.numbers import is_missing, number

_UNITS = {
    "time": "time", "waktu": "time", "day": "day", "days": "day", "hari": "day",
    "week": "week", "weeks": "week", "minggu": "week",
}  # fmt: skip
_LATE = 1000  # times that begin later may be years or codes such as 202401


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NumberedSeries(CaseData):
    """One series with a number for each count, in the ``unit`` time, day or week. Its calendar means nothing."""

    unit: str
    numbers: Floats


class NumberedTable:
    """``times`` are by row; ``others`` are the columns beside the ``clock``."""

    def __init__(self, table: HeadedSheet, clock: int, decimal: str | None) -> None:
        self.table, self.clock, self.decimal, self.where = table, clock, decimal, table.sheet.file
        self.unit = _UNITS[table.headings[clock].casefold()]
        self.others = [column for column in table.headings if column != clock]
        cells = {row: each[clock] for row, each in table.rows.items()}
        # A time need not be whole, so 1.125 has no thousands.
        mark = decimal or ("," if any("," in shown(cell) for cell in cells.values()) else ".")
        self.times = {row: cell if isinstance(cell, float) else number(cell, mark) for row, cell in cells.items()}

    @classmethod
    def of(cls, table: HeadedSheet, decimal: str | None, wanted: Wanted | None = None) -> "NumberedTable | None":
        """None unless the first column, but for those that the model names, is one of times and holds no years."""
        named = set[int | None]()
        if wanted:
            named = {at for at, text in table.headings.items() if wanted.key_of(text, table.sheet.file)}
            named |= {*wanted.stratum_columns(table), wanted.naming_column(table)}
        clock = next((column for column in table.headings if column not in named), None)
        if clock is None or len(table.headings) < 2 or table.headings[clock].casefold() not in _UNITS:
            return None
        found = cls(table, clock, decimal)
        if 2 * len(times := [time for time in found.times.values() if not math.isnan(time)]) < len(found.times):
            return None
        first = times[0]
        if first < _LATE:
            return found
        is_dated = any(is_year(int(first // digits)) for digits in (1, 100, 10_000))
        return found if (wanted or found.unit == "time") and not is_dated else None

    def column_named(self, text: str) -> list[int]:
        headings = self.table.headings
        named = [column for column in self.others if headings[column].casefold() == text.casefold()]
        if not (found := named or [column for column in self.others if letter(column).casefold() == text.casefold()]):
            known = [headings[column] for column in self.others]
            raise WabahError(Message("cases.no_such_column", name=text), suggestion(text, known))
        return found

    def counts(self, column: int, rows: Collection[int]) -> dict[float, float]:
        """By their times, which must rise."""
        found, last = {}, -math.inf
        for row in rows:
            time, cell = self.times[row], self.table.rows[row][column]
            if not (time > last and time >= 0):
                raise self.table.refusal("fit.bad_time", row, self.clock)
            found[last := time] = count = math.nan if is_missing(cell) else number(cell, self.decimal)
            if not (is_missing(cell) or (0 <= count <= MAX_COUNT and count % 1 == 0)):
                raise self.table.refusal("fit.bad_count", row, column)
        return found

    def series(self, times: Sequence[float], counts: Floats, notes: Sequence[str] = ()) -> NumberedSeries:
        bare = NumberedSeries(
            ("",), Calendar("day"), 1, {"cases": counts[None]}, unit=self.unit, numbers=np.array(times)
        )
        return replace(bare, notes=tuple(notes), warnings=self.table.sheet.warnings)

    def note(self, columns: Sequence[int]) -> str:
        headings = self.table.headings
        names = some([f"'{headings[column]}'" for column in columns], 6)
        return Message("fit.numbered", where=self.where, clock=headings[self.clock], columns=names)

    def only_series(self, cases_column: str | None) -> NumberedSeries:
        columns = self.others if cases_column is None else self.column_named(cases_column)
        if len(columns) > 1:
            names = [self.table.headings[column] for column in self.others]
            raise WabahError(Message("fit.several_columns", names=names), Message("fit.one_series"))
        counts = self.counts(columns[0], self.table.rows)
        return self.series(list(counts), np.array(list(counts.values())), [self.note(columns)])


class NumberedReading:
    """The ``wanted`` series of one table, which may be wide or long. ``named`` are those that it names."""

    def __init__(self, source: NumberedTable, wanted: Wanted, cases_column: str | None) -> None:
        self.source, self.wanted, table = source, wanted, source.table
        self.strata, self.naming = wanted.stratum_columns(table), wanted.naming_column(table)
        self.rest = [at for at in source.others if at not in self.strata and at != self.naming]
        keys = {at: wanted.key_of(table.headings[at], source.where) for at in self.rest}
        self.named = {at: key for at, key in keys.items() if key}
        if cases_column is not None and (wanted.only or self.naming is not None):
            self.rest, self.named = source.column_named(cases_column), {}
        self.has_names = bool(self.named) or self.naming is not None

    def _columns(self) -> dict[int, SeriesKey]:
        """Those that hold counts. Where the rows name the observations, the keys have no column."""
        headings, only = self.source.table.headings, self.wanted.only
        if self.named and self.naming is None:
            return self.named
        if only and self.naming is None and len(by := self.wanted.columns[only]) == 1 and not self.strata:
            labels = {at: same_name(headings[at], self.wanted.strata[by[0]]) for at in self.rest}
            if any(labels.values()):
                label = self.wanted.label
                return {at: SeriesKey(only, ((by[0], label(by[0], headings[at], self.source.where)),)) for at in labels}
        if len(columns := list(self.named) or self.rest) != 1:
            cause = Message("fit.several_columns", names=[headings[at] for at in columns] or "-")
            raise WabahError(cause, Message("fit.which_column", names=list(self.wanted.columns)))
        return {columns[0]: SeriesKey(only or "")}

    def _groups(self) -> dict[tuple[str | None, Selection], list[int]]:
        """The rows, by the observation that they name and by their labels."""
        groups: dict[tuple[str | None, Selection], list[int]] = {}
        wanted, where = self.wanted, self.source.where
        for row, cells in self.source.table.rows.items():
            named = None if self.naming is None else same_name(shown(cells[self.naming]), wanted.columns)
            if named or self.naming is None:
                texts = [(stratum, shown(cells[at])) for at, stratum in self.strata.items()]
                given = [(s, text) for s, text in texts if text in wanted.strata[s] or not is_missing(text)]
                labels = tuple((stratum, wanted.label(stratum, text, where)) for stratum, text in given)
                groups.setdefault((named, labels), []).append(row)
            elif cells[self.naming] == "":
                raise self.source.table.refusal("fit.no_label", row, self.naming)
        return groups

    def read(self, log: Log) -> dict[SeriesKey, NumberedSeries]:
        source, wanted, columns, groups = self.source, self.wanted, self._columns(), self._groups()
        records: dict[str, dict[Selection, dict[float, float]]] = {}
        times: dict[str, set[float]] = {}
        for at, key in columns.items():
            for (named, labels), rows in groups.items():
                counts, column = source.counts(at, rows), named or key.column
                times.setdefault(column, set()).update(counts)
                if not (known := [row for row in rows if not is_missing(source.table.rows[row][at])]):
                    continue
                whole = wanted.ordered((*labels, *key.labels))
                for blank in (
                    c for c, s in self.strata.items() if s in wanted.columns[column] and s not in dict(whole)
                ):
                    raise source.table.refusal("fit.no_label", known[0], blank)
                if records.setdefault(column, {}).setdefault(whole, counts) is not counts:
                    raise WabahError(Message("fit.twice", name=SeriesKey(column, whole).name, where=source.where))
        log.notes.append(source.note(list(columns)))
        log.warnings += source.table.sheet.warnings
        unused = [source.table.headings[at] for at in source.others if at not in (*columns, *self.strata, self.naming)]
        texts = [] if self.naming is None else source.table.texts(self.naming)
        if unused := unused + [text for text in texts if not same_name(text, wanted.columns)]:
            log.notes.append(Message("fit.not_used", where=source.where, names=some([f"'{t}'" for t in unused])))
        found = {}
        for column, own in records.items():
            grid = sorted(times[column])
            for key, parts in self._parts(column, own, log).items():
                cases = np.sum([[own[part].get(time, math.nan) for time in grid] for part in parts], axis=0)
                found[key] = source.series(grid, cases)
        log.warnings += sparse_warnings(found, wanted, source.where)
        return found

    def _parts(self, column: str, records: Collection[Selection], log: Log) -> dict[SeriesKey, list[Selection]]:
        """What adds up to each series: its own counts, or else those of all labels of the further strata."""
        wanted, by, where = self.wanted, self.wanted.columns[column], self.source.where
        found: dict[SeriesKey, list[Selection]] = {}
        for labels in records:
            if len(own := tuple(item for item in labels if item[0] in by)) == len(by):
                found.setdefault(SeriesKey(column, own), []).append(labels)
        if not found:
            raise lacks_strata(wanted, column, where)
        for key, parts in found.items():
            if key.labels in parts:
                found[key] = [key.labels]
                continue
            further = list(dict.fromkeys(stratum for labels in parts for stratum, _ in labels if stratum not in by))
            every = math.prod(len(wanted.strata[stratum]) for stratum in further)
            is_whole = len(parts) == every and all(len(labels) == len(by) + len(further) for labels in parts)
            if not is_whole or wanted.selects(column, further):
                raise WabahError(Message("fit.cannot_add", where=where, name=key.name, strata=further))
            log.notes.append(Message("fit.added_up", where=where, name=column, strata=further))
        return found


def lacks_strata(wanted: Wanted, column: str, where: str) -> WabahError:
    example = next(key for key in wanted.series if key.column == column).name
    return WabahError(
        Message("fit.lacks_strata", where=where, name=column, strata=wanted.columns[column], text=example)
    )


def sparse_warnings(found: Mapping[SeriesKey, CaseData], wanted: Wanted, where: str) -> list[str]:
    """On the incidences of one file, most of whose counts follow a row that only another observation fills."""
    rows = {key: own.numbers if isinstance(own, NumberedSeries) else np.array(own.labels) for key, own in found.items()}
    filled: dict[str, set[object]] = {}
    for key, own in found.items():
        filled.setdefault(key.column, set()).update(rows[key][~np.isnan(own["cases"]).all(axis=0)].tolist())
    names = []
    for key, own in found.items():
        known = np.asarray(~np.isnan(own["cases"]).all(axis=0))
        others = [each for column, each in filled.items() if column != key.column]
        before = rows[key][:-1][known[1:] & ~known[:-1]].tolist()
        theirs = sum(any(row in each for each in others) for row in before)
        names += [key.name] * (not wanted.is_prevalence(key.column) and 2 * theirs >= max(int(known.sum()), 3))
    return [Message("fit.rows_of_others", where=where, names=some(names, 4))] if names else []
