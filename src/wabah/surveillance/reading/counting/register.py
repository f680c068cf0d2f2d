"""A list with one row a patient, counted by date, place, disease, age group and sex.

No cell of any other column is kept, and none is quoted in a message.
"""

import re
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import Mask
from wabah.surveillance.reading.account import cell_names
from wabah.surveillance.reading.choices import Log, NoTable
from wabah.surveillance.reading.counting import timeline
from wabah.surveillance.reading.counting.places import Place, levels_of, row_places
from wabah.surveillance.reading.counting.records import UNNAMED, Kind, Records
from wabah.surveillance.reading.files.sheets import Cell, shown
from wabah.surveillance.reading.labels import Labels, check_labels, combined, firsts, row_labels, sections
from wabah.surveillance.reading.layout import OF_PATIENTS, Column, Row, TableLayout
from wabah.surveillance.reading.moments import Moment, moment
from wabah.surveillance.reading.numbers import is_blank, number
from wabah.surveillance.reading.vocabulary import UNKNOWN, is_private, lettered, meaning, sex_in, without_measure, words

AGES = (1, 5, 10, 15, 20, 45, 60)  # the years at which an age group begins
_AGE_GROUPS = ["<1", *(f"{a}-{b - 1}" for a, b in pairwise(AGES)), f"{AGES[-1]}+"]
_IN_YEARS = {
    **dict.fromkeys(("bln", "bl", "bulan", "m", "mo", "month", "months"), 1 / 12),
    **dict.fromkeys(("mgg", "minggu", "week", "weeks"), 1 / 52),
    **dict.fromkeys(("hr", "hari", "d", "day", "days"), 1 / 365),
}
_OLDEST = 125
_DATE_DIGITS = np.array(Moment(year=10_000, month=100, day=1))  # dates such as 20240317 differ by the age, in front
YES = {"ya", "y", "yes", "true", "1", "v", "x", "√", "✓", "✔", "+", "ada"}
_NO = {"tidak", "t", "tdk", "no", "n", "false", "0", "bukan", "belum", "not"}
_ALIVE = {
    "sembuh", "hidup", "sehat", "pulang", "membaik", "dirawat", "rawat", "perawatan", "dirujuk", "rujuk", "sakit",
    "aps", "h", "s", "alive",
    "recovered", "recover", "recovery", "discharged", "survived", "hospitalised", "hospitalized",
}  # fmt: skip


def has_died(cell: Cell, heading: str) -> bool | None:
    """What an outcome says; None if it is not understood. Under "Meninggal", a tick or a date is a death too."""
    text, said = shown(cell).casefold(), set(words(shown(cell)))
    asked = (meaning(heading).measure == "deaths" or heading in ("M", "D")) and not (set(words(heading)) & _ALIVE)
    dated = (number(cell) > 10_000 and moment(cell, "date")) or moment(cell) or moment(cell, month_first=True)
    if asked and (text in YES or dated):
        return True
    if meaning(text).measure == "deaths":  # the "tidak" of "Meninggal, tidak dirujuk" denies something else
        plain = all(meaning(word).measure for word in said - _NO - {"ada", "dunia"})
        return (False if plain else None) if said & _NO else True
    if is_blank(cell) or (asked and said & _NO):
        return False
    if text in ("m", "†", "deceased", "exitus"):
        return True
    return False if said & _ALIVE else None


def is_ticked(cell: Cell) -> bool:
    return not is_blank(cell) and shown(cell).casefold() not in _NO and number(cell) != 0


def years_of(cell: Cell, heading: str) -> float:
    """An age such as 34, "8 bln" or "2 th 3 bl" in years; NaN if it is none."""
    found = re.fullmatch(r"(<)? ?(\d+(?:[.,]\d+)?) ?([^\W\d]*)\.?(?:,? ?\d+ ?[^\W\d]+\.?)*", shown(cell).casefold())
    if not found:
        return np.nan
    units = [_IN_YEARS[word] for word in ([found[3]] if found[3] else words(heading)[1:]) if word in _IN_YEARS]
    if not found[3] and {"th", "thn", "tahun", "years"} & set(words(heading)):
        units = []
    years = float(found[2].replace(",", ".")) * (units or [1])[0] * (0.99 if found[1] else 1)
    return years if years <= _OLDEST else np.nan


class Register:
    """``rows`` are the positions of the patients' rows. All other arrays cover these alone."""

    def __init__(self, layout: TableLayout[Column], records: Records, log: Log) -> None:
        self.layout, self.table, self.records, self.log = layout, layout.table, records, log
        listed = layout.marked(Row.DATA, Row.LEFT_OUT)
        self.rows, self.kept = np.flatnonzero(listed), layout.rows[listed] == Row.DATA
        self.labels, self.sections = row_labels(layout, listed, *OF_PATIENTS), sections(layout).where(listed)

    def run(self) -> None:
        layout, records = self.layout, self.records
        sorting = {
            column: each for column, each in self.labels.items() if column.role not in ("age", "sex", *OF_PATIENTS)
        }
        check_labels(self.table, sorting, self.rows, self.kept)
        parts = timeline.row_moments(layout, self.labels, self.sections, self.rows, self.kept)
        values = np.column_stack([np.ones(len(self.rows)), *self._deaths()])
        times = timeline.begins(layout)
        columns = np.array([(times or layout.columns)[0].index, *(c.index for c in layout.of("outcome")[:1])])
        measures = np.arange(values.shape[1])
        undated = (~parts.any(axis=1) | (~parts[:, 1:].any(axis=1) & parts[:, 1:].any())) & bool(times)
        losses = {"cases.because_row": ~self.kept, "cases.because_no_period": undated}
        for reason, rows in (losses | {"cases.because_listed": self._listed_before()}).items():
            lost = rows if reason == "cases.because_row" else rows & self.kept
            records.account.leave_out(
                Message(reason), self.table, (self.rows[lost, None], columns), values[lost], measures
            )
            self.kept = self.kept & ~lost
        if not (kept := self.kept).any():
            if records.tables:
                return
            raise NoTable(Message("cases.all_empty", where=self.table.where))
        crossed = timeline.Crossed(parts[kept], np.zeros(kept.sum(), dtype=np.int64), [Moment()])
        found = timeline.periods_of(layout, crossed, np.ones(len(crossed.moments), dtype=bool), self.log)
        records.add(
            layout,
            place=self._places()[:, None],
            period=np.array([records.periods[each[0]] for each in found if each])[crossed.cells],
            measure=measures,
            kind=self._kinds(parts)[:, None],
            row=self.rows[kept, None],
            column=columns,
            value=values[kept],
        )
        self.log.notes.append(Message("cases.line_list", where=self.table.where, count=int(kept.sum())))

    def _warn(self, key: str, rows: Mask, column: Column) -> None:
        if (rows := rows & self.kept).any():
            cells = cell_names(self.table, self.rows[rows], np.full(rows.sum(), column.index))
            self.log.warnings.append(Message(key, where=self.table.where, cells=cells, count=int(rows.sum())))

    def _deaths(self) -> list[Mask]:
        """For each patient, whether any column tells of a death; nothing if there is no such column."""
        stated, died = {word.casefold() for word in self.layout.died}, []
        for column in self.layout.of("outcome"):

            def outcome(cell: Cell, heading: str = column.heading) -> float:
                found = shown(cell).casefold() in stated or has_died(cell, heading)
                return found if found is not None else 0 if stated else np.nan

            found = self.labels[column].map(outcome, float)
            self._warn("cases.unknown_outcomes", np.isnan(found), column)
            died.append(found == 1)
        return [np.asarray(np.any(died, axis=0))] if died else []

    def _listed_before(self) -> Mask:
        """The rows that an earlier list has too: with the same name, or else all of them. Like rows of one list are
        taken for different patients, with a warning if they have a name."""
        table, seen = self.table, self.records.patients
        columns = [column for column in self.layout.columns if words(column.heading) not in (("no",), ("nomor",), ())]
        hashes = np.array([hash(cell) for cell in table.sheet.cells], dtype=np.int64)
        prints = np.zeros(len(self.rows), dtype=np.int64)
        for column in columns:
            prints = prints * 1_000_003 + hashes[table.labels(column.index)[self.rows]]
        again = np.array([each in seen for each in prints.tolist()], dtype=bool)
        seen.update(prints.tolist())
        if not (names := [column for column in columns if is_private(column.heading)]):
            return np.asarray(again & again.all())
        twice = np.ones(len(prints), dtype=bool)
        twice[np.unique(prints, return_index=True)[1]] = False
        self._warn("cases.patients_twice", twice & ~again & (table.codes(names[0].index)[self.rows] != 0), names[0])
        return np.asarray(again)

    def _places(self) -> NDArray[Any]:
        levels, heads = levels_of(self.layout, self.labels), self.sections
        if levels and not (blank := levels[0].blank).all():
            self._warn("cases.unplaced_patients", blank, self.layout.of("place", "region")[0])
        elif not levels and all(meaning(shown(cell)).rest for cell in heads.cells):
            levels = [heads]
        places, of_row = row_places([level.where(self.kept) for level in levels], int(self.kept.sum()))
        named = (each._replace(is_region=False) if each.name else Place(self.layout.place or "") for each in places)
        return np.array([self.records.places[each] for each in named])[of_row]

    def _told(self, facet: str, retell: Callable[[str, Labels], str]) -> NDArray[np.object_]:
        """What the columns of one role, or those that are ticked for it, say of each patient; empty if nothing."""
        found = np.full(len(self.rows), "", dtype=object)
        for column, each in reversed(self.labels.items()):
            if marked := getattr(column, facet):
                found[each.map(is_ticked, bool)] = marked
            elif column.role == facet:
                told = ["" if is_blank(cell) else retell(shown(cell), each) for cell in each.cells]
                own = np.array(told, dtype=object)[each.codes]
                found = np.where(own != "", own, found)
        return found

    def _ages(self, parts: timeline.Integers) -> NDArray[np.object_]:
        years, named = np.full(len(self.rows), np.nan), np.full(len(self.rows), "", dtype=object)
        for column in self.layout.of("birth"):
            born = timeline.column_moments(self.layout, column, self.labels[column])
            known = (timeline.ordinals(born) > 0) & (timeline.ordinals(parts) >= timeline.ordinals(born))
            years = np.where(known, (parts - born) @ _DATE_DIGITS // _DATE_DIGITS[0], years)
        columns = self.layout.of("age")
        for column in columns:
            each = self.labels[column]
            if column.age:
                named[each.map(is_ticked, bool)] = column.age
                continue
            own = each.map(partial(years_of, heading=column.heading), float)
            years = np.where((own > 0) | ((own == 0) & (np.isnan(years) | (len(columns) == 1))), own, years)
            given = each.map(lambda cell: shown(cell) * (meaning(shown(cell)).split == "age"), object)
            named = np.where(np.isnan(own) & (given != ""), given, named)
        groups = np.array([_AGE_GROUPS[bisect_right(AGES, age)] if age >= 0 else "" for age in years], dtype=object)
        return np.where(named != "", named, groups)

    def _kinds(self, parts: timeline.Integers) -> NDArray[Any]:
        layout = self.layout
        told = self._told("disease", lambda text, each: lettered(text, each.cells))
        headed = self.sections.map(lambda cell: without_measure(shown(cell)) * meaning(shown(cell)).disease, object)
        facets = {
            "disease": told if layout.of("disease") else np.where(told != "", told, headed),
            "status": self._told("status", lambda text, _: text),
            "age": self._ages(parts),
            "sex": self._told("sex", lambda text, each: sex_in(text, each.cells)),
        }
        blank = {"age": UNKNOWN, "sex": layout.sex or UNKNOWN, "status": "", "disease": layout.disease or ""}
        blank |= {facet: UNNAMED for facet in ("disease", "status") if (facets[facet] != "").any()}
        texts = {facet: np.where(own == "", blank[facet], own)[self.kept] for facet, own in facets.items()}
        codes = combined(
            (np.unique(own.astype(str), return_inverse=True)[1] for own in texts.values()), int(self.kept.sum())
        )
        kinds = [Kind(**{facet: own[row] for facet, own in texts.items()}) for row in firsts(codes)]
        return np.array([self.records.kinds[kind] for kind in kinds])[codes]
