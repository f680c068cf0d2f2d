"""A table of covariates beside the counts: a row for each period, or each place and period, and a column for each."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, reduce
from pathlib import Path

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.files import File, Loaded
from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.limits import ReadingBudget
from wabah.surveillance.periods import Calendar
from wabah.surveillance.reading.choices import some
from wabah.surveillance.reading.files.sheets import Cell, read_sheets, shown
from wabah.surveillance.reading.moments import Moment, moment
from wabah.surveillance.reading.numbers import is_missing, number
from wabah.surveillance.reading.vocabulary import is_heading, meaning, place_key

NONE = "none"
_MOST = 24
Columns = dict[str, list[Cell]]


def with_covariates(data: CaseData, source: File | pd.DataFrame) -> CaseData:
    """The counts with the table's covariates beside their own; with "none", without any."""
    if isinstance(source, str) and source.casefold() == NONE:
        return replace(data, covariates={})
    name, columns = _columns(source)
    times = {head: cells for head, cells in columns.items() if _is_time(head, cells)}
    spans = _spans(name, times, data.calendar)
    rest = {head: cells for head, cells in columns.items() if head not in times}
    heading, rows = _places(name, rest, data.places)
    values = {head: _numbers(name, head, cells) for head, cells in rest.items() if head != heading and _counts(head)}
    values = {head: each for head, each in values.items() if not np.isnan(each).all()}
    if not 0 < len(values) <= _MOST:
        raise WabahError(Message("forecast.covariates_count", file=name, count=len(values), most=_MOST))
    keys = pd.DataFrame({"row": rows, "last": [last for last, _ in spans]})
    if (twice := keys.duplicated() & (keys["row"] >= 0)).any():
        period = " ".join(shown(cells[int(twice.argmax())]) for cells in times.values())
        raise WabahError(Message("forecast.covariates_twice", file=name, period=period))
    grids = _gridded(data, np.broadcast_to(rows, len(spans)), spans, values, everywhere=heading is None)
    given = np.any([~np.isnan(grid).all(axis=1) for grid in grids.values()], axis=0)
    if not given.any():
        raise WabahError(Message("forecast.covariates_apart", file=name, first=data.labels[0], last=data.labels[-1]))
    lacking = [place for place, has in zip(data.places, given, strict=True) if not (has or place in data.contains)]
    warnings = [Message("forecast.covariates_lacking", file=name, names=some(lacking))] if lacking else []
    return replace(data, covariates={**data.covariates, **grids}, warnings=(*data.warnings, *warnings))


def _columns(source: File | pd.DataFrame) -> tuple[str, Columns]:
    """Under the first row that has several cells, on the first sheet."""
    if isinstance(source, pd.DataFrame):
        name, body = "covariates", source.astype(object).where(source.notna(), "").to_numpy().tolist()
        rows: list[list[Cell]] = [[*map(_cell, row)] for row in (source.columns, *body)]
    else:
        sheets = read_sheets(source if isinstance(source, Loaded) else Path(source), ReadingBudget())
        name = source.name if isinstance(source, Loaded) else Path(source).name
        rows = [sheet.row(index) for sheet in sheets[:1] for index in range(len(sheet.grid))]
    head, *body = [row for row in rows if sum(cell != "" for cell in row) > 1] or [[]]
    heads = [shown(cell) for cell in head]
    if twice := [each for each, count in Counter(heads).items() if each and count > 1]:
        raise WabahError(Message("forecast.covariates_heading", file=name, column=twice[0]))
    body = [row for row in body if row != head]
    return name, {each: [row[at] for row in body] for at, each in enumerate(heads) if each and body}


def _cell(value: object) -> Cell:
    return value if isinstance(value, date) else float(value) if isinstance(value, int | float) else str(value)


def _is_time(heading: str, cells: list[Cell]) -> bool:
    """A bare number is a time only under a heading that says so: rain may be 2001 mm."""
    said = meaning(heading)
    unit = "" if said.weather else said.time
    found = [moment(cell, unit) or moment(cell, unit, month_first=True) for cell in cells]
    timed = (bool(each and (unit or (each.year and any(each[1:])))) for each in found)
    return 2 * sum(timed) > len(cells)


def _counts(heading: str) -> bool:
    said = meaning(heading)
    return said.weather or not (said.code or said.measure in ("cases", "deaths") or is_heading(heading))


def _spans(name: str, times: Columns, calendar: Calendar) -> list[tuple[date, int]]:
    """The last day of each row, and its number of days. Dates a month or more apart stand for their months."""

    def read(month_first: bool) -> list[Moment | None]:
        each = [[moment(cell, meaning(h).time, month_first=month_first) for cell in own] for h, own in times.items()]
        return [reduce(Moment.over, filter(None, row)) if all(row) else None for row in zip(*each, strict=True)]

    if not times:
        raise WabahError(Message("forecast.covariates_no_period", file=name))
    found, other = sorted((read(False), read(True)), key=lambda each: each.count(None))
    if found != other and None not in other:
        raise WabahError(Message("forecast.covariates_dates", file=name))
    days = sorted({date(each.year, each.month, each.day) for each in found if each and each.day and each.year})
    monthly = len(days) > 1 and np.diff([day.toordinal() for day in days]).min() >= 28

    @cache
    def span(when: Moment | None) -> tuple[date, int]:
        if not (when and when.year) or (when.span and not when.day):
            raise ValueError
        if when.day and not monthly:
            return date(when.year, when.month, when.day), 1
        own = calendar.on("week" if when.week else "month" if when.month else "year")
        period = own.number(when.year, when.week or when.month or 1)
        return own.first_day(period + 1) - timedelta(1), (own.first_day(period + 1) - own.first_day(period)).days

    spans = []
    for index, when in enumerate(found):
        try:
            spans.append(span(when))
        except ValueError:
            period = " ".join(shown(cells[index]) for cells in times.values())
            key = "forecast.covariates_bad_period" if period.strip() else "forecast.covariates_blank_period"
            raise WabahError(Message(key, file=name, period=period)) from None
    return spans


def _places(name: str, columns: Columns, places: Sequence[str]) -> tuple[str | None, list[int] | int]:
    """The column that names the most of the places, and each row's; -1 for a name that is none of them."""
    rows = {place_key(place): row for row, place in enumerate(places) if place}
    named = [head for head in columns if meaning(head).place is not None and not meaning(head).weather]
    texts = [head for head, cells in columns.items() if all(math.isnan(number(cell)) for cell in set(cells))]
    found = {head: [rows.get(place_key(shown(cell)), -1) for cell in columns[head]] for head in (*named, *texts)}
    best = max(found, key=lambda head: len(set(found[head]) - {-1}), default=None)
    if best is not None and max(found[best]) >= 0:
        return best, found[best]
    if several := [head for head in named if len(set(columns[head])) > 1]:
        raise WabahError(Message("forecast.covariates_places", file=name, column=several[0], names=some(places)))
    return None, 0


def _numbers(name: str, heading: str, cells: list[Cell]) -> Grid:
    """All unknown for a column of text. A mark before three digits groups them only if the other is the decimal."""
    texts = [cell for cell in set(cells) if isinstance(cell, str) and not math.isnan(number(cell))]
    doubtful = sorted(cell for cell in texts if re.fullmatch(r"[-−]?[1-9]\d{0,2}[.,]\d{3}", cell))
    marks = {found[1] for cell in {*texts} - {*doubtful} if (found := re.search(r"([.,])\d+$", cell))}
    if len(marks) > 1 or (doubtful and not marks and len(doubtful) < len(texts)):
        raise WabahError(Message("forecast.covariates_marks", file=name, column=heading))
    mark = marks.pop() if marks else doubtful[0][-4] if doubtful else "."
    values = {cell: number(cell, mark if isinstance(cell, str) else None) for cell in dict.fromkeys(cells)}
    wrong = [cell for cell, value in values.items() if math.isnan(value) and cell != "" and not is_missing(cell)]
    if wrong and not np.isnan([*values.values()]).all():
        raise WabahError(Message("forecast.covariates_number", file=name, column=heading, value=shown(wrong[0])))
    return np.array([values[cell] for cell in cells])


def _gridded(
    data: CaseData, rows: Grid, spans: list[tuple[date, int]], values: dict[str, Grid], *, everywhere: bool
) -> dict[str, Grid]:
    """A value belongs to the period in which it ends, as it is not known before; a longer one then holds for its own
    length. Several in a period are averaged."""
    calendar, shape = data.calendar, (1 if everywhere else len(data.places), len(data.periods))
    columns = np.array([calendar.containing(last) - data.first for last, _ in spans])
    lengths = np.maximum(np.ceil(np.array([days for _, days in spans]) * calendar.per_year / 365.25 - 0.1), 1)
    source = np.repeat(np.arange(len(spans)), lengths.astype(int))
    columns = columns[source] + np.arange(len(source)) - np.searchsorted(source, source)
    inside = (rows[source] >= 0) & (columns >= 0) & (columns < shape[1])
    source, cells = source[inside], (rows[source] * shape[1] + columns)[inside].astype(np.intp)
    grids = {}
    for head, each in values.items():
        means = pd.Series(each[source]).groupby(cells).mean().reindex(range(shape[0] * shape[1]))
        grids[head] = np.broadcast_to(means.to_numpy().reshape(shape), data["cases"].shape)
    return grids
