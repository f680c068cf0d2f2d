"""Which columns set the rows of a table of counts apart."""

import numpy as np

from wabah.base.messages import Message
from wabah.surveillance.case_data import Mask
from wabah.surveillance.reading.counting.timeline import Integers
from wabah.surveillance.reading.detection.guess import OTHER, PERSONAL, Guess
from wabah.surveillance.reading.detection.rows import Rows
from wabah.surveillance.reading.files.sheets import shown
from wabah.surveillance.reading.labels import Labels, combined, firsts
from wabah.surveillance.reading.layout import COUNT, Column
from wabah.surveillance.reading.numbers import number
from wabah.surveillance.reading.vocabulary import meaning, words

_FINEST = 99  # as the rank of a kind of place


def finest_first(columns: list[Guess], labels: dict[Column, Labels], rows: Mask) -> list[Guess]:
    """Columns of places: that with the most of them first, and of equal ones the smaller kind."""

    def fineness(column: Guess) -> tuple[bool, int, int, int]:
        each = labels[column]
        return not column.chosen, -len(np.unique(each.codes[rows & ~each.blank])), -column.rank, column.index

    ordered = sorted(columns, key=fineness)
    ranked = [c for c in ordered if not ordered[0].chosen and c.rank > ordered[0].rank > 0 and fineness(c)[1]]
    return list(dict.fromkeys([*sorted(ranked, key=lambda column: -column.rank), *ordered]))


def settle_keys(rows: Rows, parts: Integers) -> None:
    """Find the columns that tell rows apart. One that is not understood does, if rows would repeat without it."""
    layout, labels, counted = rows.layout, rows.labels, rows.data & rows.valued
    placed = bool(layout.of("place")) or any(column.place for column in layout.of(COUNT))

    def repeats(columns: list[Guess]) -> int:
        keys = [*parts[counted].T, rows.sections.codes[counted], *(labels[c].codes[counted] for c in columns)]
        return int(counted.sum() - combined(keys, int(counted.sum())).max(initial=-1) - 1)

    def is_kind(column: Guess) -> bool:
        texts = [shown(cell) for cell in labels[column].where(counted).cells]
        return len(texts) < 2 or any(meaning(text).kind_of_case or text in layout.named_rows for text in texts)

    idle = [column for column in layout.of("status") if not is_kind(column)]
    idle += [c for c in layout.of("age", "sex") if c.content.mostly(lambda cell: number(cell) >= 0)]
    candidates = [column for column in (*layout.of(OTHER, PERSONAL), *idle, *layout.of("code")) if not column.chosen]
    keys = [c for c in layout.of("place", "region", "sex", "age", "disease", "status") if c not in candidates]
    if placed and _are_people(rows, names := [c for c in candidates if c.role in (OTHER, PERSONAL)]):
        for column in names:
            column.role, column.private = PERSONAL, True
        layout.repeats, layout.empty_is_zero = layout.repeats or "add", True
    left = repeats(keys) if candidates else 0
    for column in candidates:
        numbers_rows = column.role == "code" and len(labels[column].cells) == len(rows.positions) and parts.any()
        private = column.role == PERSONAL and (placed or column.private or not _is_plain_name(column.heading))
        if private or numbers_rows or (column.role == "code" and placed):
            continue
        only_label = not placed and (column.role == PERSONAL or (column.role == OTHER and not parts.any()))
        if not ((fewer := left and repeats([*keys, column])) < left or only_label):
            column.role = "group" if column.role == "status" else "ignore" if column in idle else column.role
            continue
        if column.role == OTHER and left and _repeats_counts(rows, keys, parts):
            continue
        if column not in idle:
            if column.role == OTHER and not placed and column.heading and parts.any():
                rows.log.warnings.append(Message("cases.guessed_places", where=layout.table.where, name=column.heading))
            column.role = "place" if not placed or _lies_within(rows, column, counted) else "status"
            column.rank, placed = _FINEST * (column.role == "place" and placed), True
        keys, left = [*keys, column], fewer
    places = finest_first(layout.of("place"), labels, rows.data)
    for column in places[1:]:
        column.role = "ignore" if places[0].by_option and not column.chosen else "region"
    for column in layout.of(OTHER, PERSONAL, "ignore"):
        column.role, column.fill = "ignore", False
    if filled := [f"'{column.heading}'" for column in layout.columns if column.fill]:
        rows.log.notes.append(Message("cases.filled_down", where=layout.table.where, names=filled))


def _repeats_counts(rows: Rows, keys: list[Guess], parts: Integers) -> bool:
    """Whether the rows that these columns do not tell apart have the same counts: one series, given twice."""
    counted = rows.data & rows.valued
    known = [*parts[counted].T, *(rows.labels[column].codes[counted] for column in keys)]
    alike, counts = combined(known, int(counted.sum())), np.nan_to_num(rows.grid[counted])
    first = counts[firsts(alike)][alike]
    again = np.bincount(alike)[alike] > 1
    return bool((counts == first).all() and len(np.unique(counts[again])) > 3)


def _are_people(rows: Rows, names: list[Guess]) -> bool:
    """Whether each row has a name of its own, and one case: a tick under its week."""
    cases = rows.grid[rows.data][:, [column.measure == "cases" for column in rows.layout.of(COUNT)]]
    ticked = cases.shape[1] > 1 and len(cases) > 2 and (np.nansum(cases, axis=1) == 1).all()
    return bool(ticked) and any(column.content.distinct for column in names)


def settle_repeats(rows: Rows) -> None:
    """Rows that differ in a smaller kind of place, which the user has set aside, are parts of one count."""
    unused = [c for c in rows.layout.of("ignore") if len(c.content.cells) > 1 and not c.content.numeric]
    own = max((meaning(column.heading).place or 0 for column in rows.layout.of("place")), default=0)
    if any((rank := meaning(column.heading).place) is not None and not 0 < rank < own for column in unused):
        rows.layout.repeats = rows.layout.repeats or "add"


def _lies_within(rows: Rows, column: Guess, counted: Mask) -> bool:
    """Whether each of a column's labels goes with one place alone, of several, as the parts of a region do."""
    own, places = rows.labels[column].codes[counted], rows.layout.of("place")
    regions = combined((rows.labels[each].codes[counted] for each in places), len(own))
    return bool(regions.max() > 0 and combined([own, regions], len(own)).max() + 1 == len(np.unique(own)))


def _is_plain_name(heading: str) -> bool:
    """Whether a heading such as "Nama" may stand over places, as "Nama pasien" or "NIK" may not."""
    return words(heading) in (("nama",), ("name",))
