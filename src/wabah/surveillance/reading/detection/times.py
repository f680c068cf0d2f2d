"""Which columns give the periods, in what order their dates are written, and what a date stands for."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import Mask
from wabah.surveillance.periods import SCALE_NAMES, WEEKS, Calendar, Scale, Weeks
from wabah.surveillance.reading.choices import WORDS, Ambiguous, Log
from wabah.surveillance.reading.context import Context, years_in
from wabah.surveillance.reading.counting import timeline
from wabah.surveillance.reading.counting.timeline import LENGTHS, WEEK, YEAR, Crossed, Integers
from wabah.surveillance.reading.files.sheets import Cell, shown
from wabah.surveillance.reading.labels import Labels, combined
from wabah.surveillance.reading.layout import COUNT, OPEN, TIMES, Column, TableLayout
from wabah.surveillance.reading.moments import FORTNIGHT, HALF, QUARTER, Moment, is_numeric_date, is_year, moment
from wabah.surveillance.reading.numbers import number
from wabah.surveillance.reading.vocabulary import is_indonesian, meaning, words

if TYPE_CHECKING:
    from wabah.surveillance.reading.detection.columns import Draft, Guess

_ONSET = re.compile(r"onset|gejala|demam|symptom|panas|(?<!rumah )sakit")
_CLERICAL = re.compile(r"updat|modif|creat|diperbarui|input|entry|entri|as of|publi|unduh|download|rilis|release")
_OF_WEEKS = {"epi", "epid", "epidemiologi", "epidemiological", "mmwr", "iso"}
_WEEKS_IN_MONTH = 6
_EVEN = {7, 28, 29, 30, 31}
_MOSTLY, _FEWEST_DATES = 0.7, 5  # with fewer dates, all must be in step


def settle_date_order(layout: TableLayout[Any], cells: Sequence[Cell], log: Log) -> None:
    """One order of day and month for all of a table's dates; none if they need none."""
    numeric, where = [cell for cell in cells if is_numeric_date(cell)], layout.table.where
    day_first, month_first = ([moment(cell, month_first=order) for cell in numeric] for order in (False, True))
    if layout.dates or month_first == day_first:
        return
    bad, other_bad = day_first.count(None), month_first.count(None)
    example = shown(next(cell for cell, a, b in zip(numeric, day_first, month_first, strict=True) if a != b))
    gaps, other_gaps = _gaps(day_first), _gaps(month_first)
    even = other_gaps and other_gaps <= _EVEN and (gaps != {1} or len(numeric) == 12)
    daily = (
        other_gaps == {1} and len(numeric) > 2 and not (gaps <= _EVEN and any(map(is_indonesian, layout.table.texts)))
    )
    if bad == other_bad and gaps != other_gaps and (even or daily):
        raise Ambiguous(Message("cases.date_order", where=where, text=example), option="dates", choices=WORDS["dates"])
    layout.dates = "month-first" if other_bad < bad else "day-first"
    if other_bad < bad:
        log.notes.append(Message("cases.month_first", where=where))
    elif bad == other_bad:
        log.warnings.append(Message("cases.day_first", where=where, text=example))


def _gaps(found: Sequence[Moment | None]) -> set[int]:
    days = sorted({date(each.year, each.month, each.day).toordinal() for each in found if each})
    return {later - earlier for earlier, later in pairwise(days)}


def settle_columns(layout: "Draft", labels: dict[Column, Labels], rows: Mask, log: Log) -> Weeks | None:
    """Keep the columns of times that are needed. Week numbers beside dates show which calendar they follow."""
    columns = layout.of(*TIMES)
    settle_date_order(
        layout,
        [cell for column in (*columns, *layout.of("birth")) if column in labels for cell in labels[column].cells],
        log,
    )
    for column in layout.of("period"):
        usual = "month" if meaning(column.heading).time else ""
        column.role = unit_of_stamps(layout, labels[column].where(rows).cells, log, usual)
    read = {column: timeline.column_moments(layout, column, labels[column])[rows] for column in columns}
    dated = [column for column in columns if timeline.ordinals(read[column]).any()]
    numbered = [column for column in columns if column not in dated]
    if chosen := [column for column in columns if column.chosen]:
        complete = any(read[column][:, YEAR].any() for column in chosen)
        used = [c for c in columns if c.chosen or (not complete and c in numbered)]
        weeks = None
    else:
        used, weeks = _needed(layout, read, dated, numbered, log)
    for column in set(columns) - set(used):
        column.role = "ignore"
    return weeks


def unit_of_stamps(layout: TableLayout[Any], cells: list[Cell], log: Log, usual: str) -> str:
    """Whether numbers such as 202405 are a "week" or a "month"; "period" if there are none. Where they could be
    either, they are the ``usual`` with a warning, or else a question."""
    stamps = sorted(int(value) for value in map(number, cells) if value % 1 == 0 and is_year(value // 100))
    if not stamps:
        return "period"
    if layout.scale in ("week", "month"):
        return layout.scale
    if max(stamp % 100 for stamp in stamps) > 12:
        return "week"
    if not any(later - earlier == 89 for earlier, later in pairwise(stamps)):  # from December to January
        fields = {"where": layout.table.where, "text": str(stamps[-1])}
        if not usual:
            raise Ambiguous(Message("cases.stamps", **fields), option="scale", choices=("week", "month"))
        log.warnings.append(Message("cases.stamps_taken", **fields))
    return "month"


def _needed(
    layout: "Draft", read: dict["Guess", Integers], dated: list["Guess"], numbered: list["Guess"], log: Log
) -> tuple[list["Guess"], Weeks | None]:
    starts = [column for column in dated if column.role != "end"]
    ends = [column for column in dated if column.role == "end" and not layout.register][:1]
    weekly = [column for column in numbered if read[column][:, WEEK].any()]
    years = [column for column in numbered if column.role == "year"]
    if own := [column for column in years if weekly and _OF_WEEKS & set(words(column.heading))]:
        numbered = [column for column in numbered if column not in years or column is own[0]]
    if not (days := [*_one_date(layout, starts, read), *ends] or dated[:1]):
        return numbered, None
    if layout.register or not weekly:
        if layout.scale is None and not layout.register and not _own_dates(read, days[0], numbered):
            return numbered, None
        return days, None
    ordinals, weeks = timeline.ordinals(read[days[0]]), read[weekly[0]][:, WEEK]
    known = (ordinals > 0) & (weeks > 0)
    pairs = np.unique(np.column_stack([ordinals, weeks])[known], axis=0)
    has_year = any(read[column][:, YEAR].any() for column in numbered)
    fits = {each: _share_named(Calendar("week", each), pairs, days[0].role) for each in WEEKS}
    best = max(WEEKS, key=fits.__getitem__)
    shown_weeks = best if fits[best] >= _MOSTLY and len(set(fits.values())) > 1 else None
    if len(pairs) > 1 and np.median(np.diff(pairs[:, 0])) < 5:  # the days of the weeks
        return days, shown_weeks
    if fits[best] < _MOSTLY and (days[0].role in ("start", "end") or not has_year):
        log.warnings += [Message("cases.weeks_by_dates", where=layout.table.where)] * bool(
            weeks.max() > _WEEKS_IN_MONTH
        )
        return days, None
    if fits[best] < _MOSTLY:
        log.warnings.append(Message("cases.weeks_by_numbers", where=layout.table.where, name=days[0].heading))
    elif shown_weeks is None:
        shown_weeks = weeks_of_dates(pairs[:, 0], days[0].role)
    labelled = len(np.unique(np.column_stack([read[c][known] for c in numbered]), axis=0)) == len(pairs)
    return (numbered if has_year and labelled and (known | (ordinals == 0)).all() else days), shown_weeks


def _own_dates(read: dict["Guess", Integers], day: "Guess", numbered: list["Guess"]) -> bool:
    """Whether the dates set the rows apart at least as well as their years and months, as a date of entry does not."""
    if not numbered:
        return True
    moments = np.column_stack([read[column] for column in numbered])
    return bool(combined(read[day].T, len(moments)).max() >= combined(moments.T, len(moments)).max())


def _one_date(layout: "Draft", starts: list["Guess"], read: dict["Guess", Integers]) -> list["Guess"]:
    """Of several columns of dates: that of onset, or of the periods' start, or the one that is no clerk's."""
    tests = (
        lambda column: _ONSET.search(" ".join(words(column.heading))),
        lambda column: column.role == "start",
        lambda column: not _CLERICAL.search(column.heading.casefold()),
        lambda column: len(np.unique(timeline.ordinals(read[column]))) > 1,
    )
    for test in tests:
        starts = [column for column in starts if test(column)] or starts  # type: ignore[no-untyped-call]
    if any(not np.array_equal(read[column], read[starts[0]]) for column in starts):
        headings = [column.heading for column in starts]
        for column in starts:
            column.role = OPEN
        cause = Message("cases.which_date", where=layout.table.where, names=headings)
        raise Ambiguous(cause, option="period_column", choices=headings)
    return starts[:1]


def _share_named(calendar: Calendar, pairs: Integers, role: str) -> float:
    """Of (date, week number) pairs, the share whose date lies in the week with that number."""
    sample, shift = pairs[:: max(1, len(pairs) // 500)].tolist(), {"start": 3, "end": -3}.get(role, 0)
    labels = (calendar.label(calendar.containing(date.fromordinal(day + shift))) for day, _ in sample)
    return float(np.mean([int(label[6:]) == week for label, (_, week) in zip(labels, sample, strict=True)] or [0]))


def weeks_of_dates(days: Integers, role: str) -> Weeks | None:
    """The calendar whose weeks begin, or end, on the day of the week on which most of these dates fall."""
    weekday = int(np.bincount((days - 1) % 7).argmax())  # Monday is 0
    if role == "end":
        return {6: "iso", 5: "sunday", 4: "sunday"}.get(weekday)  # type: ignore[return-value]
    return {0: "iso", 5: "sunday", 6: "sunday"}.get(weekday)  # type: ignore[return-value]


def settle_periods(context: Context, layout: "Draft", crossed: Crossed, year: int | None, log: Log) -> None:
    """What the titles must add to the moments. ``year`` is the user's."""
    where, columns = layout.table.where, layout.of(COUNT)
    needed = [each for each in crossed.moments if any(each)] or crossed.moments
    if not any(each.month for each in needed) and layout.part is None:
        weeks = [each.week for each in needed if each.week]
        given = context.part_of_year(with_file=not any(each.year for each in needed) or bool(weeks))
        if weeks:  # in January alone, the month's weeks are the year's; unless other months stand on other sheets
            restarts = max(weeks) <= _WEEKS_IN_MONTH and 1 in weeks and given.month > (0 if context.several else 1)
            given = given if restarts and not given.span else Moment()
        if any(given) and (weeks or any(each.day for each in needed) or not any(each.year for each in needed)):
            layout.part = given
            layout.titled.add("part")
            log.notes.append(Message("cases.part_taken", where=where, part=_part_name(given)))
    if "part" in layout.titled and layout.part is None:
        raise Ambiguous(Message("cases.part_lacking", where=where))
    in_headings = len({column.moment.year for column in layout.of(COUNT, "total")} - {0}) == 1
    only_people = bool(columns) and all(column.measure == "population" for column in columns)
    if (
        in_headings
        or all(each.year for each in needed)
        or (only_people and not any(map(any, needed)) and not context.has_year)
    ):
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


def settle_scale(layout: "Draft", crossed: Crossed, series: NDArray[Any], log: Log) -> Weeks | None:
    """The scale of the counts, and the calendar that their dates show. ``series`` sets rows of other labels apart."""
    moments, where = crossed.completed(layout), layout.table.where
    days = timeline.ordinals(np.array(moments, dtype=np.int64))
    role = next((column.role for column in timeline.begins(layout)), "")
    found: Scale
    if layout.register and days.any():
        found = "day"
    elif days.any():
        found = _scale_of_rows(crossed, moments) or _scale_of_dates(days, days[crossed.cells], series, role)
        if layout.scale is None and found != "day" and not any(crossed.lengths):
            log.notes.append(Message("cases.dates_mark", where=where, unit=Message(SCALE_NAMES[found])))
        elif layout.scale not in (None, found) and len(set(days)) >= _FEWEST_DATES:
            units = {"unit": Message(SCALE_NAMES[layout.scale or found]), "found": Message(SCALE_NAMES[found])}
            log.warnings.append(Message("cases.other_scale", where=where, **units))
    elif weeks := [each for each in moments if each.week]:
        months = {each.month for each in weeks}
        restarts = len(months - {0}) > 1 or (min(months) > 1 and any(each.week == 1 for each in weeks))
        of_month = max(each.week for each in weeks) <= _WEEKS_IN_MONTH and (
            restarts or bool(layout.part and layout.part.month)
        )
        found = "month" if of_month else "week"
        if (layout.scale or found) == "month":
            log.notes.append(Message("cases.weeks_of_month", where=where))
    else:
        spans = {each.span for each in moments if each.month}
        found = (
            "day"
            if any(each.day for each in moments)
            else "month"
            if 0 in spans
            else "quarter"
            if QUARTER in spans
            else "year"
        )
        log.notes += [Message("cases.halves", where=where)] * (spans == {HALF})
    layout.scale = layout.scale or found
    return weeks_of_dates(days[days > 0], role) if layout.scale == "week" and days.any() else None


def _scale_of_rows(crossed: Crossed, moments: list[Moment]) -> Scale | None:
    """The shortest scale that the lengths of many rows have, where they say when they end."""
    if all(each.span == FORTNIGHT for each in moments if each.day):
        return "fortnight"
    counts = {scale: sum(length in days for length in crossed.lengths) for scale, days in LENGTHS.items()}
    return (
        next((scale for scale, count in counts.items() if 4 * count >= max(*counts.values(), 1)), None)
        if 2 * sum(counts.values()) > len(moments)
        else None
    )


def _scale_of_dates(distinct: Integers, cells: Integers, series: NDArray[Any], role: str) -> Scale:
    """A few dates that are out of step do not change it."""
    days = np.unique(distinct[distinct > 0])
    dates = [date.fromordinal(day) for day in days.tolist()]
    if role in ("month", "year") and len({(day.year, day.month * (role == "month")) for day in dates}) == len(dates):
        return role  # type: ignore[return-value]
    if len(days) < 2:
        return "week" if role == "week" else "day"
    keys = np.unique((series[:, None] * 2**22 + cells)[cells > 0])
    gaps = np.diff(keys)[np.diff(keys >> 22) == 0]
    gaps = gaps if len(gaps) >= len(days) - 1 else np.diff(days)
    least = 1.0 if len(days) < _FEWEST_DATES else _MOSTLY
    if np.sum(gaps <= 2) > 0.05 * len(gaps) + (least < 1):
        return "day"
    of_month = [0 if date.fromordinal(day.toordinal() + 1).day == 1 else day.day for day in dates]
    monthly = max(np.bincount(of_month).max(), np.bincount([day.day for day in dates]).max()) >= least * len(dates)
    if monthly and np.median(gaps) >= 28 and (len(days) > 2 or of_month[0] <= 1 or len({d.month for d in dates}) == 1):
        months = np.rint(gaps / 30.44)
        return (
            "year"
            if np.mean(months % 12 == 0) >= least
            else "quarter"
            if len(days) > 2 and np.mean(months % 3 == 0) >= least
            else "month"
        )
    on_weekday = max(np.bincount(days % 7).max() / len(days), np.mean(gaps % 7 == 0)) >= least
    if (
        on_weekday
        and len(days) > 2
        and np.median(gaps) == 14
        and np.mean(gaps == 7) < 0.1
        and np.bincount(days % 14).max() >= least * len(days)
    ):
        return "fortnight"
    if on_weekday and (gaps == 7).any():
        return "week"
    for scale in ("week", "month"):  # dates that drift, or that were written down on any day of their periods
        if len(days) >= _FEWEST_DATES and np.isin(gaps, LENGTHS[scale]).mean() >= 0.8:
            return scale
    return "day"
