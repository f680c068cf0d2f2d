"""Files as a fit reads them: a prevalence stays on its dates, and times without a calendar are the model's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.inference.fitting.numbered import NumberedSeries, NumberedTable
from wabah.inference.fitting.tables import HeadedSheet, Wanted
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.periods import Calendar
from wabah.surveillance.reading.counting.timeline import begins
from wabah.surveillance.reading.read import attempt_reading, read_files
from wabah.surveillance.reading.reader import Reading

__all__ = ["NUMBERED_OPTIONS", "NumberedSeries", "OnDates", "has_remark", "numbered_table", "read_for_fit"]

NUMBERED_OPTIONS = {"cases_column", "decimal"}
_NO_CALENDAR = ("cases.not_a_period", "cases.no_month", "cases.no_year", "cases.which_counts")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OnDates(CaseData):
    """Counts of single days, which are one period of ``spacing`` apart."""

    spacing: Calendar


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
        if given.keys() <= NUMBERED_OPTIONS and (table := numbered_table(first, given.get("decimal"))):
            first.data, first.refusal = table.only_series(given.get("cases_column")), None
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


def numbered_table(reading: Reading, decimal: str | None, wanted: Wanted | None = None) -> NumberedTable | None:
    """The one sheet of a reading that found no calendar, if its first column is one of times."""
    names = reading.choices.sheet
    sheets = [sheet for sheet in reading.books.sheets if sheet.grid.any() and (not names or sheet.name in ("", *names))]
    if not reading.refusal or len(sheets) != 1:
        return None
    table = NumberedTable.of(HeadedSheet.of(sheets[0]), decimal, wanted)
    return table if table and (table.unit == "time" or has_remark(reading.refusal.args, *_NO_CALENDAR)) else None
