"""Files as a fit reads them: a prevalence stays on its dates, and times without a calendar are the model's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.limits import MAX_COUNT
from wabah.surveillance.periods import Calendar
from wabah.surveillance.reading.counting.timeline import begins
from wabah.surveillance.reading.files.sheets import Sheet, letter, shown
from wabah.surveillance.reading.numbers import is_missing, number
from wabah.surveillance.reading.read import attempt_reading, read_files
from wabah.surveillance.reading.reader import Reading

_UNITS = {
    "time": "time", "waktu": "time", "day": "day", "days": "day", "hari": "day",
    "week": "week", "weeks": "week", "minggu": "week",
}  # fmt: skip
_NO_CALENDAR = ("cases.not_a_period", "cases.no_month", "cases.no_year", "cases.which_counts")
_YEARS = 1000  # times that begin later are years or codes such as 202401, and the reader's refusal stands


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OnDates(CaseData):
    """Counts of single days, which are one period of ``spacing`` apart."""

    spacing: Calendar


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NumberedSeries(CaseData):
    """One series with a number for each count, in the ``unit`` time, day or week. Its calendar means nothing."""

    unit: str
    numbers: Floats


def has_remark(remarks: Sequence[str], *keys: str) -> bool:
    return any(getattr(each, "key", "") in keys for each in remarks)


def read_for_fit(files: Sequence[Any], options: Mapping[str, Any], lang: str = "en", *, prevalence: bool) -> Reading:
    """As ``read_files``. Whatever is a case file is read as one."""
    given = {name: value for name, value in options.items() if value is not None}
    if prevalence and "by" in given:
        raise WabahError(Message("fit.prevalence_summed"))
    as_they_are = {"cumulative": False} if prevalence and "layout" not in given else {}  # rising, it is no total
    options = as_they_are | given
    first = attempt_reading(files, {name: value for name, value in options.items() if name != "save_layout"})
    if first.refusal:
        plain = given.keys() <= {"cases_column", "decimal"} and has_remark(first.refusal.args, *_NO_CALENDAR)
        sheets = [sheet for sheet in first.books.sheets if sheet.grid.any()]
        if plain and len(sheets) == 1 and (data := _numbered(sheets[0], **given)):
            first.data, first.refusal = data, None
            return first
    elif prevalence and _has_bare_dates(first):
        daily = read_files(files, options | {"scale": "day"}, lang)
        own = {field.name: getattr(daily.data, field.name) for field in fields(CaseData)}
        own["warnings"] = tuple(each for each in daily.data.warnings if not has_remark([each], "cases.other_scale"))
        own["notes"] = tuple(each for each in daily.data.notes if not has_remark([each], "cases.missing"))
        daily.data = OnDates(**own, spacing=first.data.calendar)
        return daily
    return read_files(files, options, lang) if first.refusal or "save_layout" in given else first


def _has_bare_dates(reading: Reading) -> bool:
    """Whether dates were taken for longer periods by their spacing, and no heading says that they name such periods."""
    roles = {column.role for table in reading.layout.tables for column in begins(table)}
    named = "start" in roles or roles in ({"month"}, {"year"})
    return has_remark(reading.data.notes, "cases.dates_mark") and not named


def _numbered(sheet: Sheet, cases_column: str | None = None, decimal: str | None = None) -> NumberedSeries | None:
    """None unless the first column is headed as one of times."""
    top, *rows = np.flatnonzero(sheet.grid.any(axis=1)).tolist()
    clock, *others = np.flatnonzero(sheet.grid.any(axis=0)).tolist()
    headings = [shown(cell) for cell in sheet.row(top)]
    if not (unit := _UNITS.get(headings[clock].casefold())) or not rows or not others:
        return None
    cells = [sheet.row(row) for row in rows]
    # A time need not be whole, so 1.125 has no thousands.
    mark = decimal or ("," if any("," in shown(each[clock]) for each in cells) else ".")
    numbers = np.array([each[clock] if isinstance(each[clock], float) else number(each[clock], mark) for each in cells])
    if not numbers[0] < _YEARS:
        return None
    names = [headings[column] for column in others]
    if cases_column is not None:
        wanted = cases_column.casefold()
        named = [column for column in others if headings[column].casefold() == wanted]
        if not (others := named or [column for column in others if letter(column).casefold() == wanted]):
            raise WabahError(Message("cases.no_such_column", name=cases_column), suggestion(cases_column, names))
    if len(others) > 1:
        raise WabahError(Message("fit.several_columns", names=names), Message("fit.one_series"))
    (counted,), counts = others, []
    for index, (row, each) in enumerate(zip(rows, cells, strict=True)):
        if not (numbers[index] > numbers[index - 1] if index else numbers[0] >= 0):
            cell = f"{letter(clock)}{row + 1}"
            raise WabahError(Message("fit.bad_time", where=sheet.file, cell=cell, text=shown(each[clock])))
        counts.append(count := math.nan if is_missing(each[counted]) else number(each[counted], decimal))
        if not (is_missing(each[counted]) or (0 <= count <= MAX_COUNT and count % 1 == 0)):
            cell = f"{letter(counted)}{row + 1}"
            raise WabahError(Message("fit.bad_count", where=sheet.file, cell=cell, text=shown(each[counted])))
    note = Message("fit.numbered", where=sheet.file, clock=headings[clock], column=headings[counted])
    values = {"cases": np.array([counts])}
    return NumberedSeries(
        ("",), Calendar("day"), 1, values, notes=(note,), warnings=sheet.warnings, unit=unit, numbers=numbers
    )
