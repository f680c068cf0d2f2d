"""What a table's titles add to its moments, and the scale of its counts."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.periods import SCALE_NAMES, Scale, Weeks
from wabah.surveillance.reading.choices import Ambiguous, Log
from wabah.surveillance.reading.context import Context, years_in
from wabah.surveillance.reading.counting import timeline
from wabah.surveillance.reading.counting.timeline import LENGTHS, Crossed, Integers
from wabah.surveillance.reading.detection.guess import Draft
from wabah.surveillance.reading.detection.times import MOSTLY, WEEKS_IN_MONTH, weeks_of_dates
from wabah.surveillance.reading.layout import COUNT
from wabah.surveillance.reading.moments import FORTNIGHT, HALF, QUARTER, Moment

_BITS = 22  # that a date's ordinal needs
_FEWEST_DATES = 5  # with fewer, all must be in step


def settle_periods(context: Context, layout: Draft, crossed: Crossed, year: int | None, log: Log) -> None:
    """What the titles must add to the moments. ``year`` is the user's."""
    where, columns = layout.table.where, layout.of(COUNT)
    needed = [each for each in crossed.moments if any(each)] or crossed.moments
    if not any(each.month for each in needed) and layout.part is None:
        weeks = [each.week for each in needed if each.week]
        given = context.part_of_year(with_file=not any(each.year for each in needed) or bool(weeks))
        if weeks:  # in January alone, the month's weeks are the year's; unless other months stand on other sheets
            restarts = max(weeks) <= WEEKS_IN_MONTH and 1 in weeks and given.month > (0 if context.several else 1)
            given = given if restarts and not given.span else Moment()
        elif any(each.year for each in needed) and not any(each.day for each in needed):
            given = context.month_of_years()
        if any(given):
            layout.part = given
            layout.titled.add("part")
            log.notes.append(Message("cases.part_taken", where=where, part=_part_name(given)))
    if layout.until is None and any(until := context.until()):
        layout.until = until
        layout.titled.add("until")
    if "part" in layout.titled and layout.part is None:
        raise Ambiguous(Message("cases.part_lacking", where=where))
    in_headings = len({column.moment.year for column in layout.of(COUNT, "total")} - {0}) == 1
    only_people = bool(columns) and all(column.measure == "population" for column in columns)
    timeless = only_people and not any(map(any, needed)) and not context.has_year
    if in_headings or timeless or all(each.year for each in needed):
        layout.year = None
        return
    origin: str = Message("cases.from_layout")
    if year or layout.year is None:
        layout.year, origin = context.year(year, runs_on=bool(crossed.runs_on))
        layout.titled |= {"year"} if origin != Message("cases.from_option") else set()
    elif (named := [each for text, _ in context.texts for each in years_in(text)]) and layout.year not in named:
        log.warnings.append(Message("cases.other_year", where=where, year=layout.year, named=named[0]))
    log.notes.append(Message("cases.year_taken", where=where, year=layout.year, origin=origin))


def _part_name(part: Moment) -> str:
    if part.span:
        return Message("cases.span_number", first=part.month, last=part.month + part.span // 30 - 1)
    return Message("cases.week_number" if part.week else "cases.month_number", n=part.week or part.month)


def settle_scale(layout: Draft, crossed: Crossed, series: NDArray[Any], log: Log) -> Weeks | None:
    """The scale of the counts, and the calendar that their dates show. ``series`` sets rows of other labels apart."""
    moments, where = crossed.completed(layout), layout.table.where
    days = timeline.ordinals(np.array(moments, dtype=np.int64))
    if layout.register or not days.any():
        layout.scale = "day" if days.any() else layout.scale or _scale_of_numbers(layout, moments)
        if layout.scale == "month" and any(each.week for each in moments):
            log.notes.append(Message("cases.weeks_of_month", where=where))
        if {each.span for each in moments if each.month} == {HALF}:
            log.notes.append(Message("cases.halves", where=where))
        return None
    role = next((column.role for column in timeline.begins(layout)), "")
    found = _scale_of_lengths(crossed, moments) or _scale_of_dates(days[crossed.cells], series, role)
    if layout.scale is None and found != "day" and not any(crossed.lengths):
        log.notes.append(Message("cases.dates_mark", where=where, unit=Message(SCALE_NAMES[found])))
    elif layout.scale and layout.scale != found and len(set(days)) >= _FEWEST_DATES:
        units = {"unit": Message(SCALE_NAMES[layout.scale]), "found": Message(SCALE_NAMES[found])}
        log.warnings.append(Message("cases.other_scale", where=where, **units))
    layout.scale = layout.scale or found
    return weeks_of_dates(days[days > 0], role) if layout.scale == "week" else None


def _scale_of_numbers(layout: Draft, moments: list[Moment]) -> Scale:
    """Weeks that start again with each month are parts of months."""
    if weeks := [each for each in moments if each.week]:
        months = {each.month for each in weeks}
        restarts = len(months - {0}) > 1 or (min(months) > 1 and any(each.week == 1 for each in weeks))
        in_month = restarts or bool(layout.part and layout.part.month)
        return "month" if in_month and max(each.week for each in weeks) <= WEEKS_IN_MONTH else "week"
    if any(each.day for each in moments):
        return "day"
    spans = {each.span for each in moments if each.month}
    return "month" if 0 in spans else "quarter" if QUARTER in spans else "year"


def _scale_of_lengths(crossed: Crossed, moments: list[Moment]) -> Scale | None:
    """The shortest scale that the lengths of many rows have, where most say when they end."""
    if all(each.span == FORTNIGHT for each in moments if each.day):
        return "fortnight"
    counts = {scale: sum(length in days for length in crossed.lengths) for scale, days in LENGTHS.items()}
    if 2 * sum(counts.values()) <= len(moments):
        return None
    return next(scale for scale, count in counts.items() if 4 * count >= max(counts.values()))


def _scale_of_dates(cells: Integers, series: NDArray[Any], role: str) -> Scale:
    """Of the ordinals of (row, column), 0 where there is none. A few dates that are out of step do not change it."""
    keys = np.unique(pd.unique((series[:, None] << _BITS | cells)[cells > 0]))
    days = np.unique(keys % 2**_BITS)
    dates = [date.fromordinal(day) for day in days.tolist()]
    if role in ("month", "year") and len({(day.year, day.month * (role == "month")) for day in dates}) == len(dates):
        return "month" if role == "month" else "year"
    if len(days) < 2:
        return "week" if role == "week" else "day"
    gaps = np.diff(keys)[np.diff(keys >> _BITS) == 0]
    gaps = gaps if len(gaps) >= len(days) - 1 else np.diff(days)
    least = 1.0 if len(days) < _FEWEST_DATES else MOSTLY
    if np.sum(gaps <= 2) > 0.05 * len(gaps) + (least < 1):
        return "day"
    return _in_months(dates, gaps, least) or _in_weeks(days, gaps, least) or "day"


def _in_months(dates: list[date], gaps: Integers, least: float) -> Scale | None:
    """If at ``least`` this share fall on one day of their months, or on the last; or if each has a month of its own."""
    ends = np.array([(day + timedelta(1)).day == 1 for day in dates])
    same_day = max(ends.mean(), np.bincount([day.day for day in dates]).max() / len(dates)) >= least
    telling = len(dates) > 2 or dates[0].day == 1 or ends[0] or dates[0].month == dates[1].month
    if same_day and telling and np.median(gaps) >= 28:
        months = np.rint(gaps / 30.44)
        if np.mean(months % 12 == 0) >= least:
            return "year"
        return "quarter" if len(dates) > 2 and np.mean(months % 3 == 0) >= least else "month"
    apart = len({(day.year, day.month) for day in dates}) == len(dates) >= _FEWEST_DATES
    return "month" if apart and np.isin(gaps, LENGTHS["month"]).mean() >= MOSTLY else None


def _in_weeks(days: Integers, gaps: Integers, least: float) -> Scale | None:
    """If at ``least`` this share fall on one day of the week, or are whole weeks after the one before."""
    if max(np.bincount(days % 7).max() / len(days), np.mean(gaps % 7 == 0)) < least:
        return None
    fortnightly = np.median(gaps) == 14 and np.mean(gaps == 7) < 0.1 and len(days) > 2
    if fortnightly and np.bincount(days % 14).max() >= least * len(days):
        return "fortnight"
    return "week" if (gaps == 7).any() else None
