"""Cells as moments: a date, or any of a year, a quarter, a month and a week."""

import math
import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from wabah.surveillance.reading.files.sheets import Cell
from wabah.surveillance.reading.numbers import number
from wabah.surveillance.reading.vocabulary import HALVES, MONTHS, TIMES, words

FORTNIGHT, QUARTER, HALF = 14, 90, 180  # the spans of a Moment
FIRST_YEAR, LAST_YEAR = 1800, 2199
_SERIAL_ZERO, _SERIALS = date(1899, 12, 30), (20_000, 70_000)
_CLOCK = re.compile(r"[T ,]+\d{1,2}[:.]\d\d([:.]\d\d(\.\d+)?)? ?(Z|[AP]M|WI[BT]A?|UTC|[-+]\d\d(:?\d\d)?)?$", re.I)
_WEEKDAY = re.compile(r"^(senin|selasa|rabu|kamis|jum'?at|sabtu|minggu|(mon|tue|wed|thu|fri|sat|sun)[a-z]*), ?", re.I)
_TWO_DAYS = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")
_NUMERIC_DATE = re.compile(r"X?(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})")
_RANGE = re.compile(r" (?:-|–|s\.?/?d\.?|to|sampai) ")
_DAYS = re.compile(r"(\d\d?)(?: [^\W\d]+\.?)? ?(?:-|–|s\.?/?d\.?|to) ?(\d\d? [^\W\d]+\.? \d{4})")
_WEEK_WORDS = TIMES["week"] | {"w", "m", "ew", "me"}
ROMAN = {
    numeral: str(value)
    for value, numeral in enumerate(("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"), 1)
}
_SPANS = dict.fromkeys((*TIMES["quarter"], "q"), QUARTER) | dict.fromkeys(HALVES, HALF)
_IDLE_WORDS = TIMES["year"] | TIMES["month"] | {"ke", "epi", "of", "epidemiologi", "tanggal", "tgl", "st", "nd", "rd"}


class Moment(NamedTuple):
    """0 is a part that is not given. With a ``span``, the day or the month is the first of a longer period."""

    year: int = 0
    month: int = 0
    week: int = 0
    day: int = 0
    span: int = 0

    def over(self, other: "Moment") -> "Moment":
        """With the parts of ``other`` that this one lacks. A month is no longer the quarter in which it stands."""
        merged = Moment(*(own or given for own, given in zip(self, other, strict=True)))
        if self.month and other.month and bool(self.span) != bool(other.span):
            return merged._replace(month=other.month if self.span else self.month, span=0)
        return merged._replace(span=0) if merged.week else merged


def is_year(value: float) -> bool:
    return FIRST_YEAR <= value <= LAST_YEAR and value % 1 == 0


def is_stamp(value: float) -> bool:
    """Such as 202405 or 20240131."""
    whole = int(value) if value % 1 == 0 else 0
    return (is_year(whole // 100) and 1 <= whole % 100 <= 53) or (whole > 10**7 and bool(_from_number(whole, "date")))


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < 70 else 1900)


def _day(year: int, month: int, day: int) -> Moment | None:
    try:
        return Moment(year, month, 0, date(year, month, day).day) if is_year(year) else None
    except (ValueError, OverflowError):
        return None


def _bare(cell: str) -> str:
    day = _CLOCK.sub("", cell)
    clocked = ":" in cell or len(words(day)) >= 3  # "08.15" is a time only after a whole date
    return _RANGE.split(_WEEKDAY.sub("", day if clocked else cell))[0]


def is_numeric_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_NUMERIC_DATE.fullmatch(_bare(cell)))


@lru_cache(maxsize=65536)
def moment(cell: Cell, unit: str = "", *, month_first: bool = False) -> Moment | None:
    """What a cell says of time. A bare number is read by the ``unit`` that its column's heading names."""
    if isinstance(cell, date):
        return _day(cell.year, cell.month, cell.day)
    if isinstance(cell, float) or re.fullmatch(r"\d+([.,]0+)?|\d([.,]\d+)?[eE]\+?\d\d?", cell):
        return _from_number(cell if isinstance(cell, float) else float(cell.replace(",", ".")), unit)
    if unit == "year" and is_year(value := number(cell)):  # a year that a spreadsheet has given a thousands mark
        return Moment(int(value))
    if len(cell) > 60 or cell[:1] in "<>≤≥=" or cell.endswith("+"):  # an age group
        return None
    if match := _TWO_DAYS.fullmatch(cell):
        first, last = moment(match[1]), moment(match[2])
        days = (date(*last[:2], last.day) - date(*first[:2], first.day)).days + 1 if first and last else 0
        return first and first._replace(span=FORTNIGHT * (days == FORTNIGHT))
    if match := _DAYS.fullmatch(cell):
        return _stretch(int(match[1]), moment(match[2]))
    if match := _NUMERIC_DATE.fullmatch(text := _bare(cell)):
        a, _, b, c = match.groups()
        if len(a) == 4:
            return _day(int(a), int(b), int(c))
        return _day(_year(c), *((int(a), int(b)) if month_first else (int(b), int(a)))) if len(c) in (2, 4) else None
    if text != cell and _RANGE.search(cell):
        return None  # a stretch of months, not one of them
    return _from_words([word for word in words(text) if word not in _IDLE_WORDS], unit)


def _stretch(first_day: int, last: Moment | None) -> Moment | None:
    """The first day of a week written as ``1-7 Januari 2024``, or the month of ``1-31 Januari 2024``."""
    if not last or not last.day:
        return None
    end = date(last.year, last.month, last.day)
    if first_day == 1 and (end + timedelta(1)).day == 1:
        return Moment(last.year, last.month)
    start = end - timedelta(6)
    return moment(start) if start.day == first_day else None


def _from_number(value: float, unit: str) -> Moment | None:
    if not math.isfinite(value):
        return None
    whole = int(value)
    if unit and unit != "year" and _SERIALS[0] <= value <= _SERIALS[1]:
        return moment(_SERIAL_ZERO + timedelta(whole))
    if value != whole:
        return None
    if is_year(whole):
        return Moment(whole)
    if unit and is_year(whole // 10_000):
        return _day(whole // 10_000, whole // 100 % 100, whole % 100)
    year, part = divmod(whole, 100) if unit and is_year(whole // 100) else (0, whole)
    if unit == "fortnight":  # they are numbered from 1 January
        start = date(2001, 1, 1) + timedelta(FORTNIGHT * (whole - 1)) if 1 <= whole <= 26 else None
        return Moment(0, start.month, 0, start.day, FORTNIGHT) if start else None
    if unit == "quarter":
        return Moment(0, 3 * whole - 2, span=QUARTER) if 1 <= whole <= 4 else None
    if unit == "week":
        return Moment(year, week=part) if 1 <= part <= 53 else None
    if unit == "month" or year:
        return Moment(year, part) if 1 <= part <= 12 else None
    return Moment(day=part) if unit == "date" and 1 <= part <= 31 else None


def _from_words(said: list[str], unit: str) -> Moment | None:
    if unit in ("week", "month", "quarter") or (_WEEK_WORDS | _SPANS.keys()).intersection(said):
        said = [ROMAN.get(word, word) for word in said]
    digits = [word for word in said if word.isdecimal()]
    names = [word for word in said if not word.isdecimal()]
    if len(names) == 2 and MONTHS.get(names[0], 0) == MONTHS.get(names[1]):  # in two languages
        names.pop()
    years = [int(word) for word in digits if len(word) == 4 and is_year(int(word))]
    small = [int(word) for word in digits if len(word) <= 2]
    if len(years) > 1 or len(years) + len(small) < len(digits) or len(names) > 1 or not said:
        return None
    year = years[0] if years else 0
    if names and names[0] in MONTHS:
        month = MONTHS[names[0]]
        if len(small) == (1 if year else 2):
            return _day(year or _year(digits[-1]), month, small[0])
        if len(small) == 1 and said[0] == digits[0]:  # "5 Jan" is a day, "Jan-23" a month, "01. Januari" a numbered one
            numbered = small[0] == month and unit == "month"
            return Moment(0, month) if numbered else Moment(0, month, 0, small[0]) if 1 <= small[0] <= 31 else None
        if small:
            return Moment(_year(digits[0]), month) if len(small) == 1 and len(digits[0]) == 2 else None
        return Moment(year, month)
    if len(small) == 1 and (span := _SPANS.get(names[0], 0) if names else QUARTER * (unit == "quarter")):
        return Moment(year, 1 + (small[0] - 1) * span // 30, span=span) if 0 < small[0] * span <= 360 else None
    if not small:
        return Moment(year) if year and not names else None
    if len(small) > 1 or (names and names[0] not in _WEEK_WORDS) or not (names or year or unit in ("week", "month")):
        return None
    in_months = unit != "week" and (not names or (names == ["m"] and (year or unit == "month")))
    if in_months:
        return Moment(year, small[0]) if 1 <= small[0] <= 12 else None
    return Moment(year, week=small[0]) if 1 <= small[0] <= 53 else None
