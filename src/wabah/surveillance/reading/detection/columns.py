"""What each column of a table seems to be, from its headings and its content."""

import difflib
import math
import re
from collections.abc import Callable

from wabah.base.messages import Message
from wabah.library.diseases import weekly_report
from wabah.surveillance.case_data import MEASURES
from wabah.surveillance.periods import SCALE_NAMES
from wabah.surveillance.reading.choices import Ambiguous, Log, some
from wabah.surveillance.reading.context import Context, mentioned
from wabah.surveillance.reading.detection.guess import OTHER, PERSONAL, Content, Draft, Guess
from wabah.surveillance.reading.detection.times import settle_date_order, unit_of_stamps
from wabah.surveillance.reading.files.sheets import Cell, letter, shown
from wabah.surveillance.reading.layout import COUNT, SET_ASIDE, TIMES, Column, TableLayout
from wabah.surveillance.reading.moments import ROMAN, Moment, is_stamp, is_year, moment
from wabah.surveillance.reading.numbers import number
from wabah.surveillance.reading.tables import SheetTable
from wabah.surveillance.reading.vocabulary import (
    MONTH_NAMES,
    MONTHS,
    age_in,
    diseases_in,
    is_heading,
    is_private,
    is_statistic,
    is_unknown,
    meaning,
    sex_in,
    words,
)

PERIOD = "{period}"  # in a heading, in place of whatever names a period
_OF_PERIODS = {
    "ke", "epi", "epid", "epidemiologi", "epidemiological", "mmwr", "iso", "lapor", "pelaporan", "reporting",
    "kejadian", "sakit", "num", "nomor", "calendar", "kalender", "id",
}  # fmt: skip
_STARTS = {"start", "awal", "mulai", "begin", "beginning", "starting", "from", "dari", "ini", "inicio"}
_ENDS = {"end", "akhir", "selesai", "sampai", "ending", "ended"}
BIRTHS = {"lahir", "birth", "dob"}
# The letters of forms: penderita or kasus, and meninggal. Beside the other sex's letter, they are a sex.
_LETTERS = {"p": "cases", "k": "cases", "c": "cases", "m": "deaths", "d": "deaths"}
_SEX_PAIRS = (("p", "l"), ("p", "lk"), ("p", "w"), ("w", "p"), ("m", "f"))
_UNITS = {"day": "date", "week": "week", "month": "month", "quarter": "quarter"}


def guess_columns(context: Context, layout: Draft, named: dict[int, str], log: Log) -> list[Guess]:
    """``named`` are the roles that the user has given."""
    table, times = context.table, heading_times(context, layout, log)
    lettered = _is_weekly_report(table)
    letters = {shown(cell).casefold() for index, cells in table.headings.items() for cell in cells[index in lettered :]}
    columns = []
    for index, headings in table.headings.items():
        column, role = Guess(index, table.heading(index), content=Content(table, index)), named.get(index, "")
        texts = [shown(cell) for cell in headings if cell not in times]
        counts = role in MEASURES or role in SET_ASIDE or len(texts) < len(headings)
        if index in lettered:
            parted = len(table.header_rows) > 1 and list(lettered.values()).count(lettered[index]) > 1
            beneath = texts[1:] or texts * (parted and len(headings) == 1)  # M beneath M stands there once
            texts = [weekly_report()[lettered[index]], *beneath]
            column.disease = weekly_report()[lettered[index]] * (lettered[index] != "X")
        if counts or index in lettered or not _is_key(column, texts[-1] if texts else ""):
            _read_value(column, texts, letters)
            column.moment = moment_of(headings, times)[0]
        if role:
            column.take_role(_time_role(column) if role == "period" else role)
        columns.append(column)
    if lettered:
        pairs = [f"{mark} = {weekly_report()[mark]}" for mark in dict.fromkeys(lettered.values())]
        log.warnings.append(Message("cases.lettered", where=table.where, pairs=some(pairs, 3)))
    coded = [column for column in columns if column.role == "code" and meaning(column.heading).key == "disease"]
    if coded and not coded[0].chosen and all(column.role != "disease" for column in columns):
        coded[0].role = "disease"
    for column in (c for c in columns if c.role == "status" and not c.chosen):  # indicators of several diseases
        groups = [diseases_in(shown(cell)) for cell in column.content.cells]
        if all(groups) and len(set().union(*groups)) > 1 and all(other.role != "disease" for other in columns):
            column.role = "disease"
    numeric = [
        column for column in columns if column.role == "disease" and not column.chosen and column.content.numeric
    ]
    if len(numeric) > 1 or sum(bool(column.disease) for column in columns) > 1:  # "Penyakit Kulit" is one of several
        for column in numeric:
            if meaning(column.heading).rest and not meaning(column.heading).code:
                _read_value(
                    column, [shown(cell) for cell in table.headings[column.index] if cell not in times], letters
                )
                column.disease = column.disease or column.heading * (len(numeric) > 1)
                column.moment = moment_of(table.headings[column.index], times)[0]
    _demote_false_times(table, columns)
    _claim_places_across(table, columns)
    _demote_counted_places(table, columns)
    return columns


def bare_series(table: SheetTable, log: Log) -> list[Guess]:
    """The columns of a table without headings, if it is just dates beside numbers; otherwise none."""
    columns = [Guess(index, table.heading(index), content=Content(table, index)) for index in table.headings]
    if len(columns) != 2 or not columns[1].content.numeric:
        return []
    if not columns[0].content.mostly(lambda cell: (found := moment(cell, "date")) and found.year and any(found[1:])):
        return []
    columns[0].role, columns[1].role, columns[1].measure = "period", COUNT, "cases"
    log.warnings.append(Message("cases.no_headings_taken", where=table.where))
    return columns


def named_columns(table: SheetTable, name: str) -> list[int]:
    """The columns with a heading, or else the one with a letter."""
    matches = [
        i for i, cells in table.headings.items() if words(name) in map(words, [table.heading(i), *map(shown, cells)])
    ]
    exact = [index for index in matches if table.heading(index) == name]
    return (exact if len(exact) == 1 and len(table.header_rows) == 1 else matches) or [
        index for index in table.headings if letter(index) == name.upper()
    ]


def heading_times(context: Context, layout: TableLayout[Column], log: Log) -> dict[Cell, Moment]:
    """The headings that are nothing but a moment."""
    table = context.table
    cells = list(dict.fromkeys(cell for headings in table.headings.values() for cell in headings))
    bare = [cell for cell in cells if 1 <= number(cell) <= 53]
    numerals = {*bare, *(cell for cell in cells if shown(cell).casefold() in ROMAN)}
    above = [cell for headings in table.headings.values() if set(headings) & numerals for cell in headings]
    units = [unit for cell in above if isinstance(cell, str) and (unit := meaning(cell).time) not in ("", "year")]
    unit, last = units[0] if units else "period", max(map(number, bare), default=0)
    if bare and unit == "period" and layout.scale in _UNITS:
        unit = _UNITS[layout.scale]
    elif len(bare) > 1 and unit == "period":
        unit = "week" if last > 31 else context.unit if last <= 12 or context.unit == "week" else ""
        if not (unit := unit or ("month" if len(bare) == last == 12 else "")):
            cause = Message("cases.numbered_columns", where=table.where, numbers=some([*map(shown, bare)]))
            raise Ambiguous(cause, option="scale", choices=("day", "week", "month")[: 2 + (last <= 12)])
        log.notes.append(Message("cases.numbers_taken", where=table.where, unit=Message(SCALE_NAMES[unit])))
    if unit == "period":
        unit = unit_of_stamps(layout, cells, log, usual="month")
    settle_date_order(layout, cells, log)
    found = {cell: each for cell in cells if (each := moment(cell, unit, month_first=layout.dates == "month-first"))}
    months = {each.month for each in found.values() if not each.day} - {0}
    for cell in (cell for cell in cells if len(months) > 2 and isinstance(cell, str) and cell not in found):
        for name in difflib.get_close_matches(cell.casefold(), MONTH_NAMES, 1, 0.8) if meaning(cell).rest else ():
            found[cell] = Moment(month=MONTHS[name])
            log.warnings.append(Message("cases.month_spelt", where=table.where, text=cell, name=name.title()))
    return found


def moment_of(headings: list[Cell], times: dict[Cell, Moment]) -> tuple[Moment, str]:
    """The moment that a column's headings name, the lower being the more exact; and the headings without it."""
    found, texts = Moment(), []
    for cell in headings:
        text = shown(cell)
        own = times.get(cell) or mentioned(text)
        own = Moment(own.year) if cell not in times and meaning(text).rest and not own.span else own

        def hidden(word: re.Match[str], own: Moment = own) -> str:
            numbered = word[0].isdecimal() and (is_year(int(word[0])) or any(own[1:]))
            return PERIOD if numbered or (own.month and word[0].casefold() in MONTHS) else word[0]

        texts.append(PERIOD if cell in times else re.sub(r"[^\W\d_]+|\d+", hidden, text) if any(own) else text)
        found = own.over(found) if cell in times or not any(found[1:]) else found.over(own)
    return found, re.sub(r"\{period\}(\W*\{period\})+", PERIOD, " ".join(texts))


def _is_weekly_report(table: SheetTable) -> dict[int, str]:
    """The columns that are headed by the letters of the weekly report's diseases, if the table is such a report."""
    found = {
        i: mark for i, cells in table.headings.items() for mark in map(shown, cells[:1]) if mark in weekly_report()
    }
    marks = "".join(dict.fromkeys(found.values()))
    placed = any(meaning(table.heading(index)).place is not None for index in table.headings)
    telling = len(set(marks) - set("LPMFKCD")) >= 2 and len(marks) >= 3
    return (
        found
        if telling and (placed or marks not in "ABCDEFGH") and "I" not in map(table.heading, table.headings)
        else {}
    )


def _demote_false_times(table: SheetTable, columns: list[Guess]) -> None:
    """Small counts under "Pasar Minggu" look like weeks. They are not, if the rows have their periods without them."""
    for column in reversed(columns):
        unknown = set(meaning(column.heading).rest) - _OF_PERIODS
        if column.role not in TIMES or column.chosen or column.role == "year" or not unknown:
            continue
        others = [c for c in columns if c is not column and c.role not in (COUNT, "ignore", "code")]
        units = {c.role for c in others if c.role in TIMES}
        across = all(c.role in TIMES for c in others) and any(c.label and not c.measure for c in columns)
        spare = units - {"year"} or (units and across)
        numbered = column.content.mostly(lambda cell: number(cell) <= 53)
        if numbered and spare and table.tells_rows_apart([c.index for c in others]):
            column.as_label()


def _holds_counts(column: Guess) -> bool:
    """Whether a column that is headed like one of places has numbers that vary, as no single place's code does."""
    return not column.chosen and column.content.numeric and len(column.content.cells) > 1


def _claim_places_across(table: SheetTable, columns: list[Guess]) -> None:
    """Among headings that are places, "Baru", "Kota" and "Mei" are places too."""
    values = [column for column in columns if column.role == COUNT]
    names = [column for column in values if column.label and not (column.measure or column.disease)]
    dated = [column for column in values if any(column.moment)]
    units = {column.role for column in columns if column.role in TIMES}
    if not values or not units or len(table.header_rows) > 1 or len(dated) > 1:
        return
    levels = [column for column in columns if column.role == "place"]
    if not all(_holds_counts(column) and column.index > values[0].index for column in levels):
        return
    if len(names) < 2 and not (levels and table.tells_rows_apart([c.index for c in columns if c.role in TIMES])):
        return
    if any(column.measure == "cases" or column.chosen for column in values):
        return
    for column in (*values, *levels):
        said = meaning(column.heading)
        counted = column.measure or column.disease or said.kind_of_case or said.cumulative or column.split
        is_period = column in dated and not said.rest and units == {"year"}
        if table.headings[column.index] and not (counted or said.only_total or said.subtotal or is_period):
            column.as_label()


def _demote_counted_places(table: SheetTable, columns: list[Guess]) -> None:
    """Numbers under "Puskesmas" count the clinics, or are codes, if the rows are told apart without them."""
    places = [column for column in columns if column.role == "place"]
    numbers = [column for column in places if not column.chosen and column.content.numeric]
    others = [c for c in columns if c.role not in (COUNT, "ignore", "code") and c not in numbers]
    if numbers and (set(places) - set(numbers) or any(c.role in (OTHER, PERSONAL) for c in others)):
        apart = table.tells_rows_apart([c.index for c in others])
        for column in numbers:
            repeated = not apart and any(
                table.tells_rows_apart([c.index for c in (*others, *kept)])
                != table.tells_rows_apart([c.index for c in others])
                for kept in ([column], numbers)
            )
            column.role = "place" if repeated else "ignore"


def _time_role(column: Guess) -> str:
    said, named = meaning(column.heading), set(words(column.heading))
    dated = column.content.mostly(lambda cell: (moment(cell, "date") or moment(cell, month_first=True) or Moment()).day)
    if dated and not column.content.mostly(lambda cell: number(cell) <= 53) and named & (_STARTS | _ENDS):
        return "end" if named & _ENDS else "start"
    return said.time or "period"


def _is_key(column: Guess, text: str) -> bool:
    """Give a column of labels its role; false for a column of counts."""
    said, content = meaning(text), column.content
    counts = bool(said.measure or said.total) and not (said.code or (said.personal and said.rest))
    dated = content.mostly(lambda cell: moment(cell, said.time) or moment(cell, said.time, month_first=True))
    spelt = content.mostly(lambda cell: math.isnan(number(cell)) and moment(cell), 0.3)  # months between years
    numeric = content.numeric and not (dated and (said.time or spelt) and not counts and said.key != "age")
    placed = said.place is not None and not said.time and is_heading(text)
    stamped = len(content.cells) > 2 and not (counts or said.disease) and said.place is None and not said.code
    if stamped and content.mostly(lambda cell: is_stamp(number(cell)), 0.9):
        column.role = said.time or "period"
    elif not text and numeric and content.cells and column.index == 0:  # the index that pandas and R write
        column.role = "period" if dated else "code"
    elif content.percentages and content.mostly(lambda cell: not math.isnan(number(shown(cell).rstrip("% ")))):
        column.role, column.measure = "ignore", said.measure * (not said.no_count)
    elif numeric and (counts or not (said.code or said.key or said.personal or is_heading(text)) or said.split):
        return False
    elif not content.cells:
        column.role = "ignore"
    elif BIRTHS & set(words(text)):
        column.role = PERSONAL
    elif said.key == "age" and not said.code:
        column.role = "age"
    elif dated and not numeric and (not placed or _has_whole_dates(content)):
        column.role = _time_role(column)
    elif said.time and is_heading(text):
        column.role = said.time
    elif said.code:
        column.role = PERSONAL if is_private(text) or said.measure else "code"
    elif said.key:
        column.role = said.key
    elif said.place is not None:
        column.role, column.rank = "place", said.place
    else:
        column.role = PERSONAL if is_private(text) else _by_content(content) or OTHER
        return column.role != OTHER or not counts or bool(said.rest)
    return True


def _has_whole_dates(content: Content) -> bool:
    """A place may be called Mei, but never 2020-03-03."""
    return content.mostly(lambda cell: (found := moment(cell)) and found.year and any(found[1:]))


def _by_content(content: Content) -> str:
    def all_are(test: Callable[[str], object]) -> bool:
        return content.mostly(lambda cell: test(shown(cell)) or meaning(shown(cell)).only_total, 0.9)

    if len(content.cells) > 1 and all_are(sex_in):
        return "sex"
    if content.mostly(lambda cell: meaning(shown(cell)).split == "age"):
        return "age"
    if content.mostly(lambda cell: meaning(shown(cell)).measure and not meaning(shown(cell)).rest, 0.3):
        return "status"
    return "disease" if content.mostly(lambda cell: meaning(shown(cell)).disease) else ""


def _read_value(column: Guess, texts: list[str], letters: set[str]) -> None:
    """Read the headings from the lowest up: a lower one is the more exact."""
    column.role, labels = COUNT, list[str]()
    for text in reversed(texts):
        said, sign = meaning(text), text.casefold()
        named = said.place is not None and not (said.measure or said.disease or is_statistic(words(text)[0]))
        if (
            said.no_count
            and not column.measure
            and not (named and is_statistic(text) and not column.content.fractional)
        ):
            column.role = "ignore"
        if any(sign == own and letters >= {own, other} for own, other in _SEX_PAIRS):
            column.sex = sex_in(text, letters)
        elif sign in _LETTERS and (
            "m" in letters or sign == "p" or (letters >= {"c", "d"} and not letters & {"a", "b"})
        ):
            column.measure = column.measure or _LETTERS[sign]
        elif said.split and (not said.rest or said.split == "age" or words(text)[-1:] == said.rest):
            column.age = column.age or age_in(text)
            column.sex = column.sex or (sex_in(text) if said.split == "sex" else "")
        elif (said.rest or text.isdecimal()) and not said.subtotal and not is_heading(text) and not said.thousands:
            labels.insert(0, text)
        if is_unknown(text) and (facet := meaning(" ".join(texts)).key) in ("age", "sex"):
            setattr(column, facet, sex_in(text))
            labels.clear()
        column.measure = column.measure or said.measure
        column.disease = column.disease or (text if said.disease else "")
        column.status = column.status or (text if said.kind_of_case else "")
        column.summed |= said.total and (text == texts[-1] or (said.only_total and not said.measure))
        column.cumulative |= said.cumulative
        column.new |= said.new
        column.factor = 1000 if said.thousands else column.factor
    column.label = " ".join(labels)
