"""Days, weeks, fortnights, months, quarters and years as consecutive whole numbers, and as their labels."""

import re
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

from epiweeks import Week, Year

Scale = Literal["day", "week", "fortnight", "month", "quarter", "year"]
Weeks = Literal["iso", "sunday"]

SCALES: tuple[Scale, ...] = ("day", "week", "fortnight", "month", "quarter", "year")
SCALE_NAMES = {
    "day": "cases.days", "week": "cases.weeks", "fortnight": "cases.fortnights", "month": "cases.months",
    "quarter": "cases.quarters", "year": "cases.years",
}  # fmt: skip
SCALE_UNITS = {
    "day": "words.a_day", "week": "words.a_week", "fortnight": "words.a_fortnight", "month": "words.a_month",
    "quarter": "words.a_quarter", "year": "words.a_year",
}  # fmt: skip
SCALE_ADJECTIVES = {
    "day": "klb.daily", "week": "klb.weekly", "fortnight": "klb.fortnightly", "month": "klb.monthly",
    "quarter": "klb.quarterly", "year": "klb.yearly",
}  # fmt: skip
DAYS = {"day": 1, "week": 7, "fortnight": 14}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_MEAN_PER_YEAR = {scale: 365.2425 / DAYS[scale] if scale in DAYS else 12 / _MONTHS[scale] for scale in SCALES}
PER_YEAR = {scale: int(mean) for scale, mean in _MEAN_PER_YEAR.items()}  # the periods that every year has
# What each scale adds up to. A month would hold two fortnights or three, so those make no months.
SUMS: dict[Scale, tuple[Scale, ...]] = {
    "day": ("week", "month", "quarter", "year"),
    "week": ("month", "quarter", "year"),
    "fortnight": ("year",),
    "month": ("quarter", "year"),
    "quarter": ("year",),
    "year": (),
}
WEEKS: tuple[Weeks, ...] = ("iso", "sunday")
_SYSTEMS: dict[str, Literal["iso", "cdc"]] = {"iso": "iso", "sunday": "cdc"}
_LABELS: dict[Scale, str] = {
    "day": r"-\d\d-\d\d", "week": r"-W\d\d", "fortnight": r"-\d\d-\d\d/\d{4}-\d\d-\d\d", "month": r"-\d\d",
    "quarter": r"-Q\d", "year": "",
}  # fmt: skip
_MIDDLE = {"week": 3, "fortnight": 6}
_OF_WEEK_52 = 4  # days that week 52 keeps, where an office's own week 53 follows it


def scale_of(label: str) -> Scale:
    """The scale of a label such as ``2023-01-31``, ``2023-W05``, ``2023-01-02/2023-01-15``, ``2023-01``, ``2023-Q1``
    or ``2023``; ValueError for any other text."""
    for scale, rest in _LABELS.items():
        if re.fullmatch(rf"[12]\d{{3}}{rest}", label):
            return scale
    raise ValueError(label)


@dataclass(frozen=True)
class Calendar:
    """The periods of one scale. A period's number is one more than that of the period before it.

    ``long_years`` have a week 53 in an office's own numbering, though not in the calendar; it shares the days of week
    52. Fortnights begin on the days whose ordinal leaves the remainder ``phase`` when divided by 14.
    """

    scale: Scale
    weeks: Weeks = "iso"  # Monday to Sunday, or Sunday to Saturday; week 1 is the first with four days in the year
    long_years: tuple[int, ...] = ()
    phase: int = 0

    def on(self, scale: Scale) -> "Calendar":
        return replace(self, scale=scale)

    @property
    def per_year(self) -> float:
        """The periods in a year, on average."""
        return _MEAN_PER_YEAR[self.scale]

    def opening(self, year: int) -> int:
        """The first period that belongs to a year."""
        period = self.number(year)
        return period + (self.within(period, self.on("year")) < year)

    def number(self, year: int, part: int = 1, day: int = 1) -> int:
        """The period with this year, this quarter, month or week, and this day; ValueError if there is none."""
        if self.scale != "week":
            return self.containing(date(year, 3 * part - 2 if self.scale == "quarter" else part, day))
        if part == 53 and year in self.long_years:
            return self.number(year, 52) + 1
        return self.containing(Week(year, part, _SYSTEMS[self.weeks]).startdate())

    def parse(self, label: str) -> int:
        """The period with this label; ValueError if there is none on this scale."""
        if scale_of(label) != self.scale:
            raise ValueError(label)
        period = self.number(*map(int, re.findall(r"\d+", label)[:3]))
        if self.scale == "fortnight" and self.label(period) != label:
            raise ValueError(label)
        return period

    @cached_property
    def _own_weeks(self) -> list[int]:
        """The ordinal of the first day of each week 53 of the ``long_years``."""
        starts = (Week(year, 52, _SYSTEMS[self.weeks]).startdate() for year in sorted(self.long_years))
        return [start.toordinal() + _OF_WEEK_52 for start in starts]

    def containing(self, day: date) -> int:
        ordinal = day.toordinal()
        if self.scale == "week":
            return (ordinal - (self.weeks == "iso")) // 7 + bisect_left(self._own_weeks, ordinal + 1)
        if self.scale in _MONTHS:
            return (day.year * 12 + day.month - 1) // _MONTHS[self.scale]
        return ordinal if self.scale == "day" else (ordinal - self.phase) // 14

    def first_day(self, period: int) -> date:
        period = int(period)
        if self.scale in _MONTHS:
            year, month = divmod(period * _MONTHS[self.scale], 12)
            return date(year, month + 1, 1)
        if self.scale == "week":
            start, own = self._week(period)
            return start + timedelta(_OF_WEEK_52 * own)
        return date.fromordinal(period if self.scale == "day" else 14 * period + self.phase)

    def _week(self, period: int) -> tuple[date, bool]:
        """The first day of the calendar's week in which a period lies, and whether it is an office's own week 53."""
        owns = [self.containing(date.fromordinal(start)) for start in self._own_weeks]
        return date.fromordinal(7 * (period - bisect_left(owns, period + 1)) + (self.weeks == "iso")), period in owns

    def within(self, period: int, coarser: "Calendar") -> int:
        """The coarser period that a period belongs to. A week belongs where its fourth day does."""
        if coarser.scale == self.scale:
            return period
        start = self._week(period)[0] if self.scale == "week" else self.first_day(period)
        return coarser.containing(start + timedelta(_MIDDLE.get(self.scale, 0)))

    def label(self, period: int) -> str:
        day = self.first_day(period)
        if self.scale == "week":
            week = Week.fromdate(day, _SYSTEMS[self.weeks])
            return f"{week.year}-W{week.week + self._week(int(period))[1]:02}"
        if self.scale == "fortnight":
            return f"{day}/{day + timedelta(13)}"
        if self.scale == "quarter":
            return f"{day.year}-Q{day.month // 3 + 1}"
        return day.isoformat()[: {"day": 10, "month": 7, "year": 4}[self.scale]]


def has_week_53(year: int, weeks: Weeks) -> bool:
    return bool(Year(year, _SYSTEMS[weeks]).totalweeks() == 53)


def week_calendar(numbered: Collection[tuple[int, int]], stated: Weeks | None, likely: Weeks | None = None) -> Calendar:
    """The calendar for these (year, week) pairs. Unless one is ``stated``, it is that which has their weeks 53, or else
    the ``likely`` one, or else that which leaves the fewest gaps."""
    long = {year for year, week in numbered if week == 53}
    years = range(min(numbered, default=(0, 0))[0], max(numbered, default=(0, 0))[0])

    def lacking(weeks: Weeks) -> tuple[int, ...]:
        return tuple(sorted(year for year in long if not has_week_53(year, weeks)))

    def misfit(weeks: Weeks) -> tuple[bool, bool, int]:
        return (
            bool(lacking(weeks)),
            weeks != likely,
            sum(has_week_53(year, weeks) for year in years if year not in long),
        )

    weeks = stated or min(WEEKS, key=misfit)
    return Calendar("week", weeks, lacking(weeks))
