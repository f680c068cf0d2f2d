"""Whether a table has one row a patient; and if so, what its columns and rows are."""

import numpy as np

from wabah.base.messages import Message
from wabah.surveillance.reading.choices import Ambiguous
from wabah.surveillance.reading.counting.register import YES, has_died, is_ticked, years_of
from wabah.surveillance.reading.detection.columns import OTHER, PERSONAL, Draft, Guess
from wabah.surveillance.reading.detection.rows import finest_first, is_note, pinned_rows
from wabah.surveillance.reading.files.sheets import shown
from wabah.surveillance.reading.labels import Labels, row_labels
from wabah.surveillance.reading.layout import COUNT, OF_PATIENTS, TIMES, Row
from wabah.surveillance.reading.moments import moment
from wabah.surveillance.reading.numbers import is_missing, number
from wabah.surveillance.reading.vocabulary import age_in, is_private, meaning, sex_in, without_measure, words

_NO_CASE = {"discarded", "negatif", "negative", "bukan", "excluded"}
_MOST_STATUSES, _MOST_OUTCOMES = 8, 12
_LEAST_DATE = 20_000  # as a spreadsheet stores it
_BIRTHS = {"lahir", "birth", "dob"}


def _is_ticks(column: Guess) -> bool:
    return all(number(cell) in (0, 1) or shown(cell).casefold() in YES for cell in column.content.cells)


def _sexed(layout: Draft) -> list[Guess]:
    """The columns headed by a sex, of which each row fills just one: with a tick, or with an age."""
    table = layout.table
    columns = [c for c in layout.of(COUNT, OTHER, "ignore") if not c.chosen and table.headings[c.index]]
    columns = [c for c in columns if sex_in(shown(table.headings[c.index][-1])) and not any(c.moment)]
    columns = [c for c in columns if meaning(c.heading).measure != "deaths"]
    if len({sex_in(shown(table.headings[column.index][-1])) for column in columns}) < 2:
        return []
    marks = np.sum([Labels.of(table, table.codes(column.index)).map(is_ticked, bool) for column in columns], axis=0)
    return columns if (marks == 1).sum() >= 0.8 * (marks > 0).sum() > 0 else []


def _has_single_ages(column: Guess) -> bool:
    return column.role == "age" and column.content.mostly(lambda cell: years_of(cell, "") >= 0)


def is_register(layout: Draft) -> bool:
    """A name, or an age in years, shows that a row is a person. So do rows that are alike and count one each."""
    table, numbers, timed = layout.table, layout.of(COUNT), bool(layout.of(*TIMES))
    if any(c.chosen or any(c.moment) or c.measure in ("population", "patients") for c in numbers):
        return False
    sexed, names = _sexed(layout), [column for column in layout.of(PERSONAL) if column.content.cells]
    aged = any(map(_has_single_ages, layout.columns)) or any(meaning(c.heading).key == "age" for c in sexed)
    dated = any(
        c.content.mostly(lambda cell: (each := moment(cell, "date")) and each.day and each.month)
        for c in layout.of(*TIMES)
    )
    signs = len(names) + aged + bool(sexed or layout.of("sex")) + any(map(_tells_outcomes, layout.columns))
    distinct = any(len(c.content.cells) > 0.7 * sum(c.content.cells.values()) for c in names)
    named = bool(names) and (signs > 1 or (distinct and dated and bool(layout.of("place"))))
    keys = [c.index for c in layout.columns if c.role not in (COUNT, "code", "ignore")]
    alike = len(table.rows) > 2 and not table.tells_rows_apart(keys)
    ticked = bool(sexed) and (
        named
        or (aged and (alike or all(map(_is_ticks, sexed)) or not layout.of("age")))
        or (alike and all(map(_is_ticks, sexed)))
    )
    personal = named or ticked

    def counts(column: Guess) -> bool:
        """Beside a patient's name, "Jumlah trombosit" and a column of ticks are no counts of cases."""
        if column in sexed:
            return not ticked
        if _tells_outcomes(column) and (personal or not column.content.numeric):
            return False
        if column.measure == "cases" and not (column.disease or column.status or column.split or column.label):
            return not (column.content.among(1) and (personal or alike or (distinct and dated)))
        claims = column.summed or column.measure or column.disease or column.status or column.split
        return bool(claims) and not (personal and (column.label or _is_ticks(column)))

    if any(map(counts, numbers)):
        return False
    if personal:
        return True
    unknown = [column for column in numbers if not (column.content.among(1) or column.measure == "deaths")]
    rates = any(column.content.cells and column.content.numeric for column in layout.of("ignore"))
    if unknown or (rates and not alike and not names and not aged):
        return timed and aged and bool(layout.of("sex")) and (alike or len(unknown) > 1)
    return timed and (alike or not numbers or (distinct and dated))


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
    if meaning(column.heading).measure == "deaths":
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


def settle_columns(layout: Draft) -> None:
    """Only what the counts are sorted by keeps a role."""
    table, sexed = layout.table, _sexed(layout)
    for column in (column for column in layout.columns if not column.chosen):
        said, lowest = (
            meaning(column.heading),
            shown([*table.headings[column.index], ""][-1 - bool(table.headings[column.index])]),
        )
        ticks = column.role in (COUNT, OTHER) and _is_ticks(column)
        role, marks = column.role, {}
        if column in sexed:
            ages = age_in(" ".join(map(shown, table.headings[column.index][:-1])))
            all_ticks = all(map(_is_ticks, sexed))
            role, marks = "sex" if all_ticks and not ages else "age", {"sex": sex_in(lowest), "age": ages * all_ticks}
        elif _is_outcome(column):
            role = "outcome"
        elif ticks and meaning(lowest).split == "age":
            role, marks = "age", {"age": age_in(lowest)}
        elif ticks and meaning(lowest).disease:
            role, marks = "disease", {"disease": without_measure(lowest)}
        elif role == PERSONAL and _BIRTHS & set(words(column.heading)) and said.place is None:
            role = "birth"
        elif role in ("status", OTHER):
            role = "status" if _classifies(column) and not layout.of("status")[:-1] else "ignore"
        elif role in (COUNT, PERSONAL, "code"):
            role = "ignore"
        vars(column).update(
            vars(Guess(column.index, column.heading, role, content=column.content, rank=column.rank)) | marks
        )
    for role in ("disease", "status"):
        listed = [column for column in layout.of(role) if not getattr(column, role)]
        for column in [c for c in listed if not c.chosen] if any(c.chosen for c in listed) else listed[1:]:
            column.role = "ignore"
    # The largest kind of place that differs between patients: the smaller ones come near to an address.
    everyone = np.ones(len(table.rows), dtype=bool)
    candidates = finest_first(layout.of("place"), row_labels(layout, everyone), everyone)
    varying = [column for column in candidates if len(column.content.cells) > 1]
    for column in set(candidates) - set([c for c in candidates if c.chosen][:1] or (varying or candidates)[-1:]):
        column.role = "ignore"


def settle_rows(layout: Draft) -> None:
    """A row is a patient's if it has a name, a date, a place or a disease, and is no note, total or heading."""
    table = layout.table
    for column in layout.of("place", "region", "disease", "status", "group"):
        if is_private(column.heading):
            raise Ambiguous(Message("cases.private_column", where=table.where, name=column.heading))
    grid = table.sheet.grid[table.rows]
    first, filled = (
        Labels.of(table, grid[np.arange(len(grid)), (grid != 0).argmax(axis=1)]),
        np.count_nonzero(grid, axis=1),
    )
    names = [column.index for column in layout.columns if is_private(column.heading)]
    used = [column.index for column in layout.of(*TIMES, "place", "disease", "age", "sex", *OF_PATIENTS)]
    named, sparse = grid[:, names].any(axis=1), filled * 2 <= filled.max()  # a patient may well live in Sumber
    aside = (first.map(is_note, bool) & sparse) | first.map(lambda cell: meaning(shown(cell)).only_total, bool)
    told = np.any([Labels.of(table, grid[:, index]).map(is_ticked, bool) for index in used] or [named], axis=0)
    patient = ~aside & (named | (told & ((filled > 1) | (len(table.headings) <= 2))))
    for index in (index for index in names[:1] if table.has_merged_cells(index)):
        patient &= table.labels(index) == table.codes(index)  # the further rows of one patient
    dated = np.zeros(len(grid), dtype=bool)
    for column in layout.of(*TIMES):
        each = Labels.of(table, table.labels(column.index))
        dated |= each.map(
            lambda cell, unit=column.unit: bool(moment(cell, unit) or moment(cell, unit, month_first=True)), bool
        )  # type: ignore[misc]
    if dated.any():  # below the last patient and an empty row stand the signatures
        after = np.arange(len(grid)) > np.flatnonzero(dated & (patient | ~(dated & patient).any()))[-1]
        patient &= ~(sparse & (np.cumsum(after & (np.diff(table.rows, prepend=0) > 1)) > 0))
    heads = (filled == 1) & first.map(lambda cell: isinstance(cell, str) and not meaning(cell).rest, bool) & ~aside
    layout.rows = np.select([heads & (len(table.headings) > 2), patient], [Row.SECTION, Row.DATA], Row.NOTE).astype(
        np.int8
    )
    pinned_rows(layout, {}, np.ones(len(grid), dtype=bool))
