"""Whether a table has one row a patient; and if so, what its columns and rows are."""

from dataclasses import replace

import numpy as np

from wabah.base.messages import Message
from wabah.surveillance.case_data import Mask
from wabah.surveillance.reading.choices import Ambiguous, Log, some
from wabah.surveillance.reading.counting import timeline
from wabah.surveillance.reading.counting.register import YES, has_died, is_ticked, years_of
from wabah.surveillance.reading.detection.columns import BIRTHS
from wabah.surveillance.reading.detection.guess import OTHER, PERSONAL, Draft, Guess
from wabah.surveillance.reading.detection.keys import finest_first
from wabah.surveillance.reading.detection.rows import is_note, pinned_rows
from wabah.surveillance.reading.files.sheets import shown
from wabah.surveillance.reading.labels import Labels, row_labels
from wabah.surveillance.reading.layout import COUNT, OF_PATIENTS, TIMES, Row
from wabah.surveillance.reading.moments import moment
from wabah.surveillance.reading.numbers import is_missing, number
from wabah.surveillance.reading.tables import SheetTable
from wabah.surveillance.reading.vocabulary import age_in, is_private, meaning, sex_in, without_measure, words

_NO_CASE = {"discarded", "negatif", "negative", "bukan", "excluded"}
_MOST_STATUSES, _MOST_OUTCOMES = 8, 12
_LEAST_DATE = 20_000  # as a spreadsheet stores it


def _is_ticks(column: Guess) -> bool:
    return all(number(cell) in (0, 1) or shown(cell).casefold() in YES for cell in column.content.cells)


def _lowest(table: SheetTable, column: Guess) -> str:
    return "".join(map(shown, table.headings[column.index][-1:]))


def _sexed(layout: Draft) -> list[Guess]:
    """The columns headed by a sex, of which each row fills just one: with a tick, or with an age."""
    table = layout.table
    columns = [c for c in layout.of(COUNT, OTHER, "ignore") if sex_in(_lowest(table, c)) and not c.chosen]
    columns = [c for c in columns if "deaths" not in (meaning(c.heading).measure, c.measure) and not any(c.moment)]
    if len({sex_in(_lowest(table, column)) for column in columns}) < 2:
        return []
    marks = np.sum([Labels.of(table, table.codes(column.index)).map(is_ticked, bool) for column in columns], axis=0)
    return columns if (marks == 1).sum() >= 0.8 * (marks > 0).sum() > 0 else []


def _has_ages(layout: Draft) -> bool:
    return any(column.content.mostly(lambda cell: years_of(cell, "") >= 0) for column in layout.of("age"))


def _has_days(layout: Draft) -> bool:
    columns = (column for column in layout.of(*TIMES) if len(column.content.cells) > 1)
    return any(c.content.mostly(lambda cell: (day := moment(cell, "date")) and day.month and day.day) for c in columns)


def mark_names(layout: Draft) -> None:
    """Beside ages in years, a text that differs in every row names people, whatever its heading. Beside days too, as
    long as the heading may mean that: no place reports only once, on a day of its own."""
    aged, days = _has_ages(layout), _has_days(layout)
    for column in layout.of(OTHER, PERSONAL, COUNT):
        named = column.role != OTHER and column.content.mostly(lambda cell: len(meaning(shown(cell)).rest) > 0)
        worded = (column.content.distinct or (named and len(column.content.cells) > 2)) and not column.content.numeric
        if worded and not column.chosen and (aged or (days and column.role != OTHER)) and not _is_outcome(column):
            column.role, column.measure = PERSONAL, ""
        column.private = column.role == PERSONAL and (aged or (days and column.content.distinct))


class _Signs:
    """What speaks for a table's rows being people."""

    def __init__(self, layout: Draft) -> None:
        table, self.sexed = layout.table, _sexed(layout)
        self.names = [column for column in layout.of(PERSONAL) if column.content.cells]
        self.aged = _has_ages(layout) or any(meaning(column.heading).key == "age" for column in self.sexed)
        self.each_once = _has_days(layout) and any(column.content.distinct for column in self.names)
        keys = [column.index for column in layout.columns if column.role not in (COUNT, "code", "ignore")]
        self.alike = len(table.rows) > 2 and not table.tells_rows_apart(keys)  # as no two rows of counts are
        others = (self.aged, self.sexed, layout.of("sex"), self.names[1:], any(map(_tells_outcomes, layout.columns)))
        named = bool(self.names) and (any(others) or self.each_once)
        ticks = all(map(_is_ticks, self.sexed))
        self.ticked = bool(self.sexed) and (
            named or (ticks and self.alike) or (self.aged and (ticks or not layout.of("age")))
        )
        self.people = named or self.ticked

    def counts(self, column: Guess) -> bool:
        """Beside a patient's name, "Jumlah trombosit" and a column of ticks are no counts of cases."""
        if column in self.sexed:
            return not self.ticked
        if _tells_outcomes(column) and (self.people or not column.content.numeric):
            return False
        kind = column.disease or column.status or column.split
        if column.measure == "cases" and not (kind or column.label):
            return not (column.content.among(1) and (self.people or self.alike or self.each_once))
        return bool(column.summed or column.measure or kind) and not (
            self.people and (column.label or _is_ticks(column))
        )


def is_register(layout: Draft) -> bool:
    """A name, or an age in years, shows that a row is a person. So do rows that are alike and count one each."""
    numbers = layout.of(COUNT)
    if any(c.chosen or any(c.moment) or c.measure in ("population", "patients") for c in numbers):
        return False
    signs = _Signs(layout)
    if any(map(signs.counts, numbers)):
        return False
    if signs.people or not layout.of(*TIMES):
        return signs.people
    unknown = [column for column in numbers if not (column.content.among(1) or column.measure == "deaths")]
    rates = any(column.content.cells and column.content.numeric for column in layout.of("ignore"))
    if unknown or (rates and not (signs.alike or signs.names or signs.aged)):
        return signs.aged and bool(layout.of("sex")) and (signs.alike or len(unknown) > 1)
    return signs.alike or signs.each_once or not numbers


def _tells_outcomes(column: Guess) -> bool:
    """In words or as dates, which no count of deaths does."""
    worded = column.content.mostly(lambda cell: not (number(cell) < _LEAST_DATE or is_missing(cell)))
    return (
        worded
        and _is_outcome(column)
        and column.content.mostly(lambda cell: has_died(cell, column.heading) is not None)
    )


def _is_outcome(column: Guess) -> bool:
    cells = column.content.cells
    if "deaths" in (meaning(column.heading).measure, column.measure):
        return not (set(words(column.heading)) & {"sebab", "penyebab", "cause", "tempat", "place"})
    outcomes = [has_died(cell, "") for cell in cells if len(shown(cell)) > 1 or set(cells) <= {"H", "S", "M"}]
    telling = True in outcomes or any(
        meaning(shown(cell)).measure == "recovered" or words(shown(cell)) == ("hidup",) for cell in cells
    )
    return len(cells) <= _MOST_OUTCOMES and telling and column.role not in ("place", "sex", PERSONAL, *TIMES)


def _classifies(column: Guess) -> bool:
    """Whether a column says which patients are suspected, confirmed or discarded, and nothing personal."""
    texts = [shown(cell) for cell in column.content.cells]
    known = [text for text in texts if meaning(text).kind_of_case or _NO_CASE & set(words(text))]
    return len(texts) <= _MOST_STATUSES and len(known) * 2 > len(texts)


def _as_of_patients(table: SheetTable, column: Guess, sexed: list[Guess]) -> Guess:
    """A column's role in a register, and what a tick in it says."""
    lowest, plain = (
        _lowest(table, column),
        Guess(column.index, column.heading, content=column.content, private=column.private),
    )
    ticks = column.role in (COUNT, OTHER) and _is_ticks(column)
    if column in sexed:
        all_ticks, age = all(map(_is_ticks, sexed)), age_in(" ".join(map(shown, table.headings[column.index][:-1])))
        return replace(plain, role="sex" if all_ticks and not age else "age", sex=sex_in(lowest), age=age * all_ticks)
    if _is_outcome(column):
        return replace(plain, role="outcome")
    if ticks and meaning(lowest).split == "age":
        return replace(plain, role="age", age=age_in(lowest))
    if ticks and meaning(lowest).disease:
        return replace(plain, role="disease", disease=without_measure(lowest))
    if column.role == PERSONAL and BIRTHS & set(words(column.heading)) and meaning(column.heading).place is None:
        return replace(plain, role="birth")
    if column.role in ("status", OTHER) and _classifies(column):
        return replace(plain, role="status")
    return plain if column.role in (COUNT, PERSONAL, OTHER, "status", "code") else column


def settle_columns(layout: Draft, log: Log) -> None:
    """Only what the counts are sorted by keeps a role: of the diseases and the statuses, one column each."""
    sexed = _sexed(layout)
    numbers = [f"'{c.heading}'" for c in layout.of(COUNT) if c.label and c.content.numeric and not _is_ticks(c)]
    if numbers and not (sexed or layout.of("age", "sex")):
        log.warnings.append(Message("cases.maybe_counts", where=layout.table.where, names=some(numbers, 4)))
    layout.columns = [c if c.chosen else _as_of_patients(layout.table, c, sexed) for c in layout.columns]
    # The largest kind of place that differs between patients: the smaller ones come near to an address.
    everyone = np.ones(len(layout.table.rows), dtype=bool)
    places = finest_first(layout.of("place"), row_labels(layout, everyone), everyone)[::-1]
    places.sort(key=lambda column: len(column.content.cells) < 2)
    statuses = sorted(layout.of("status"), key=lambda column: meaning(column.heading).key != "status")
    for rivals in (places, statuses, [column for column in layout.of("disease") if not column.disease]):
        for column in sorted(rivals, key=lambda column: not column.chosen)[1:]:
            column.role = column.role if column.chosen else "ignore"


def settle_rows(layout: Draft) -> None:
    """A row is a patient's if it has a name, a date, a place or a disease, and is no note, total or heading."""
    table = layout.table
    for column in (c for c in layout.of("place", "region", "disease", "status", "group") if is_private(c.heading)):
        raise Ambiguous(Message("cases.private_column", where=table.where, name=column.heading))
    grid = table.sheet.grid[table.rows]
    first = Labels.of(table, grid[np.arange(len(grid)), (grid != 0).argmax(axis=1)])
    filled = np.count_nonzero(grid, axis=1)
    sparse = filled * 2 <= filled.max()  # a patient may well live in Sumber
    lone = (filled == 1) & (len(table.headings) > 2)
    aside = (first.map(is_note, bool) & sparse) | first.map(lambda cell: meaning(shown(cell)).only_total, bool)
    names = [column.index for column in layout.columns if column.private or is_private(column.heading)]
    told = np.zeros(len(grid), dtype=bool)
    for column in layout.of(*TIMES, "place", "disease", "age", "sex", *OF_PATIENTS):
        told |= Labels.of(table, grid[:, column.index]).map(is_ticked, bool)
    patient = (grid[:, names].any(axis=1) | (told & ~lone)) & ~aside & ~(sparse & _below_the_list(layout))
    if names and table.has_merged_cells(names[0]):
        patient &= table.labels(names[0]) == table.codes(names[0])  # the further rows of one patient
    heads = lone & ~aside & first.map(lambda cell: isinstance(cell, str) and not meaning(cell).rest, bool)
    roles = np.select([heads, patient], [Row.SECTION, Row.DATA], Row.NOTE)
    layout.rows = roles.astype(np.int8)
    pinned_rows(layout, {}, np.ones(len(grid), dtype=bool))


def _below_the_list(layout: Draft) -> Mask:
    """After the last date and an empty row stand the signatures."""
    table, last = layout.table, -1
    for column in layout.of(*TIMES):
        dated = timeline.column_moments(layout, column, Labels.of(table, table.labels(column.index))).any(axis=1)
        last = max(last, np.flatnonzero(dated).max(initial=-1))
    after = np.arange(len(table.rows)) > (last if last >= 0 else len(table.rows))
    return np.asarray(np.cumsum(after & (np.diff(table.rows, prepend=0) > 1)) > 0)
