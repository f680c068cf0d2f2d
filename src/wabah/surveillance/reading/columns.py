"""What each column of a table is, from its headings and its content."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from wabah.base.errors import suggestion
from wabah.base.messages import Message
from wabah.surveillance.periods import SCALE_NAMES
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, some
from wabah.surveillance.reading.context import Context, mentioned
from wabah.surveillance.reading.moments import Moment, moment, moments
from wabah.surveillance.reading.numbers import is_blank, is_censored, is_missing, number
from wabah.surveillance.reading.sheets import Cell, letter, shown
from wabah.surveillance.reading.tables import Table
from wabah.surveillance.reading.vocabulary import is_heading, meaning, words

_SAMPLE = 400
_OF_PERIODS = {
    "ke", "epi", "epid", "epidemiologi", "epidemiological", "mmwr", "iso", "lapor", "pelaporan", "reporting",
    "kejadian", "sakit", "num", "nomor", "calendar", "kalender", "id",
}  # fmt: skip
_ENDS = {"end", "akhir", "selesai", "sampai", "ending", "ended"}
# The letters of forms: penderita or kasus, and meninggal. Beside L, P is perempuan; beside F, M is male.
_LETTERS = {"p": "cases", "k": "cases", "c": "cases", "m": "deaths", "d": "deaths"}


@dataclass(eq=False)
class Column:
    """``role`` is time, end, place, code, sex, age, disease, status, personal, other, value, total or unused.

    The further fields are what the headings say of a ``value`` column's counts.
    """

    index: int
    heading: str
    role: str = "unused"
    unit: str = ""  # of a time column
    rank: int = 0  # of a place column
    chosen: bool = False  # named by the user
    measure: str = ""
    moment: Moment = field(default_factory=Moment)
    label: str = ""  # headings that are not understood: a place, or a qualifier
    place: str = ""
    disease: str = ""
    status: str = ""
    split: str = ""
    total: bool = False
    subtotal: bool = False
    cumulative: bool = False
    new: bool = False
    factor: int = 1
    ones: bool = False  # every count is 1


class _Content:
    """A sample of a column's filled cells."""

    def __init__(self, table: Table, index: int) -> None:
        codes = table.codes(index)
        codes = codes[codes != 0]
        found, counts = np.unique(codes[:: max(1, len(codes) // _SAMPLE) | 1], return_counts=True)
        cells = ((table.sheet.cells[code], int(count)) for code, count in zip(found, counts, strict=True))
        self.cells = {cell: count for cell, count in cells if not is_blank(cell)}

    def mostly(self, test: Callable[[Cell], object], share: float = 0.5) -> bool:
        return sum(count for cell, count in self.cells.items() if test(cell)) > share * sum(self.cells.values())

    @property
    def numeric(self) -> bool:
        def is_count(cell: Cell) -> bool:
            return not math.isnan(number(cell)) or is_censored(cell) or (is_missing(cell) and cell not in ("x", "X"))

        return not self.cells or self.mostly(is_count, 0.3)


def read_columns(context: Context, choices: Choices, log: Log) -> list[Column]:
    table = context.table
    times = _heading_moments(context, choices, log)
    named = {index: role for role, name in choices.columns.items() for index in _named(table, name)}
    letters = {shown(cell).casefold() for headings in table.headings.values() for cell in headings}
    columns = []
    for index, headings in table.headings.items():
        column, content = Column(index, table.heading(index), chosen=index in named), _Content(table, index)
        texts = [shown(cell) for cell in headings if cell not in times]
        for cell in (cell for cell in headings if cell in times):
            column.moment = _merged(column.moment, times[cell])
        role = named.get(index, "")
        if role in ("place", "period"):
            column.role, column.unit = role.replace("period", "time"), meaning(column.heading).time or "period"
        elif role or any(column.moment) or not _is_key(column, texts[-1] if texts else "", content):
            _read_value(column, texts, letters)
            column.ones = bool(content.cells) and all(number(cell) == 1 for cell in content.cells)
            if role:
                column.role, column.measure, column.label, column.disease, column.status = "value", role, "", "", ""
        columns.append(column)
    _demote_false_times(table, columns)
    _claim_places_across(table, columns)
    return columns


def _as_label(column: Column) -> None:
    """Forget what a heading seemed to say: it is a name, over counts."""
    vars(column).update(vars(Column(column.index, column.heading, "value", label=column.heading)))


def _demote_false_times(table: Table, columns: list[Column]) -> None:
    """Small counts under "Pasar Minggu" look like weeks. They are not, if the rows have their periods without them."""
    for column in reversed(columns):
        unknown = set(meaning(column.heading).rest) - _OF_PERIODS
        if column.role != "time" or column.chosen or column.unit == "year" or not unknown:
            continue
        others = [c for c in columns if c is not column and c.role not in ("value", "unused", "code")]
        units = {c.unit for c in others if c.role == "time"}
        across = all(c.role == "time" for c in others) and any(c.label and not c.measure for c in columns)
        numbered = _Content(table, column.index).mostly(lambda cell: number(cell) <= 53)
        spare = units - {"year"} or (units and across)
        if numbered and spare and table.tells_rows_apart([c.index for c in others]):
            _as_label(column)


def _holds_counts(table: Table, column: Column) -> bool:
    """Whether a column that is headed like one of places has numbers that vary, as no single place's code does."""
    content = _Content(table, column.index)
    return not column.chosen and content.numeric and len(content.cells) > 1


def _claim_places_across(table: Table, columns: list[Column]) -> None:
    """Among headings that are places, "Baru", "Kota" and "Mei" are places too."""
    values = [column for column in columns if column.role == "value"]
    names = [column for column in values if column.label and not (column.measure or column.disease)]
    dated = [column for column in values if any(column.moment)]
    units = {column.unit for column in columns if column.role == "time"}
    if not values or not units or len(table.header_rows) > 1 or len(dated) > 1:
        return
    levels = [column for column in columns if column.role == "place"]
    if not all(_holds_counts(table, column) and column.index > values[0].index for column in levels):
        return
    if len(names) < 2 and not (levels and table.tells_rows_apart([c.index for c in columns if c.role == "time"])):
        return
    if any(column.measure == "cases" or column.chosen for column in values):
        return
    for column in (*values, *levels):
        said = meaning(column.heading)
        counted = column.measure or said.disease or said.kind_of_case or said.cumulative or column.split
        is_period = column in dated and not said.rest and units == {"year"}
        if table.headings[column.index] and not (counted or said.only_total or said.subtotal or is_period):
            _as_label(column)


def _named(table: Table, name: str) -> list[int]:
    """The columns with a heading, or else the one with a letter."""
    matches = [
        i for i, cells in table.headings.items() if words(name) in map(words, [table.heading(i), *map(shown, cells)])
    ]
    return matches or [index for index in table.headings if letter(index) == name.upper()]


def check_named(tables: list[Table], choices: Choices) -> None:
    """Refuse a column option that fits no table."""
    for role, name in choices.columns.items():
        if not any(_named(table, name) for table in tables):
            known = list(dict.fromkeys(table.heading(index) for table in tables for index in table.headings))
            cause = Message("cases.no_such_column", name=name)
            raise Ambiguous(cause, suggestion(name, known), option=f"{role}_column", choices=known)


def _merged(first: Moment, second: Moment) -> Moment:
    return Moment(*(b or a for a, b in zip(first, second, strict=True)))


def _heading_moments(context: Context, choices: Choices, log: Log) -> dict[Cell, Moment]:
    """The headings that are nothing but a moment."""
    table = context.table
    cells = list(dict.fromkeys(cell for headings in table.headings.values() for cell in headings))
    bare = [cell for cell in cells if 1 <= number(cell) <= 53]
    above = [
        cell for headings in table.headings.values() if any(1 <= number(c) <= 53 for c in headings) for cell in headings
    ]
    units = [unit for cell in above if isinstance(cell, str) and (unit := meaning(cell).time) not in ("", "year")]
    unit, last = units[0] if units else "period", max(map(number, bare), default=0)
    if len(bare) > 1 and unit == "period":
        unit = "week" if last > 31 else context.unit if last <= 12 or context.unit == "week" else ""
        unit = unit or ("month" if len(bare) == last == 12 else "")
        if not unit:
            raise Ambiguous(Message("cases.numbered_columns", where=table.where, numbers=some([*map(shown, bare)])))
        log.notes.append(Message("cases.numbers_taken", where=table.where, unit=Message(SCALE_NAMES[unit])))
    found = zip(cells, moments(cells, unit, table.where, choices, log), strict=True)
    return {cell: each for cell, each in found if each}


def _is_key(column: Column, text: str, content: _Content) -> bool:
    """Give a column of labels its role; false for a column of counts."""
    said = meaning(text)
    counts = bool(said.measure or said.total) and not (said.code or (said.personal and said.rest))
    dated = content.mostly(lambda cell: moment(cell, said.time) or moment(cell, said.time, month_first=True))
    spelt = content.mostly(lambda cell: math.isnan(number(cell)) and moment(cell), 0.3)  # months between years
    numeric = content.numeric and not (dated and (said.time or spelt) and not counts and said.key != "age")
    if not text and numeric and content.cells and column.index == 0:  # the index that pandas and R write
        column.role = "time" if dated else "code"
    elif numeric and (counts or not (said.code or said.key or said.personal or is_heading(text)) or said.split):
        return False
    elif not content.cells:
        column.role = "unused"
    elif dated and not numeric and not (said.place is not None and not said.time and is_heading(text)):
        column.role, column.unit = "end" if _ENDS & set(words(text)) else "time", said.time or "period"
        column.role = "personal" if said.personal and {"lahir", "birth", "dob"} & set(words(text)) else column.role
    elif said.time and is_heading(text):
        column.role, column.unit = "time", said.time
    elif said.code:
        column.role = "personal" if said.personal or said.measure else "code"
    elif said.key:
        column.role = said.key
    elif said.place is not None:
        column.role, column.rank = "place", said.place
    else:
        column.role = _by_content(content) or ("personal" if said.personal else "other")
        return column.role != "other" or not counts or bool(said.rest)
    return True


def _by_content(content: _Content) -> str:
    def all_are(test: Callable[[str], object]) -> bool:
        return content.mostly(lambda cell: test(shown(cell)) or meaning(shown(cell)).only_total, 0.9)

    if len(content.cells) > 1 and all_are(
        lambda text: (len(text) == 1 and text in "LPMFlpmf") or meaning(text).split == "sex"
    ):
        return "sex"
    if content.mostly(lambda cell: meaning(shown(cell)).split == "age"):
        return "age"
    if content.mostly(lambda cell: meaning(shown(cell)).measure and not meaning(shown(cell)).rest, 0.4):
        return "status"
    return "disease" if content.mostly(lambda cell: meaning(shown(cell)).disease) else ""


def _read_value(column: Column, texts: list[str], letters: set[str]) -> None:
    """Read the headings from the lowest up: a lower one is the more exact."""
    column.role, labels = "value", list[str]()
    for text in reversed(texts):
        said, sign = meaning(text), text.casefold()
        if said.no_count and not column.measure:
            column.role = "unused"
        if (sign == "p" and letters & {"l", "lk"}) or (sign == "m" and "f" in letters):
            column.split = text
        elif sign in _LETTERS and (
            "m" in letters or sign == "p" or (letters >= {"c", "d"} and not letters & {"a", "b"})
        ):
            column.measure = column.measure or _LETTERS[sign]
        elif said.split and (not said.rest or said.split == "age" or words(text)[-1:] == said.rest):
            column.split = f"{text} {column.split}".strip()
        elif (said.rest or text.isdecimal()) and not said.subtotal and not is_heading(text) and not said.thousands:
            labels.insert(0, text)
        column.measure = column.measure or said.measure
        column.disease = column.disease or (text if said.disease else "")
        column.status = column.status or (text if said.kind_of_case else "")
        column.total |= said.total and (text == texts[-1] or (said.only_total and not said.measure))
        column.subtotal |= said.subtotal and not (column.moment.month or column.moment.week)
        column.cumulative |= said.cumulative
        column.new |= said.new
        column.factor = 1000 if said.thousands else column.factor
        named = mentioned(text)
        column.moment = _merged(Moment(named.year) if said.rest else named, column.moment)
    column.label = " ".join(labels)
