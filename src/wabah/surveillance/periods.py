"""Days, weeks, months and years as consecutive whole numbers, and as the labels that tables show."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from epiweeks import Week

Scale = Literal["day", "week", "month", "year"]
Weeks = Literal["iso", "sunday"]

SCALES: tuple[Scale, ...] = ("day", "week", "month", "year")
SCALE_NAMES = {"day": "cases.days", "week": "cases.weeks", "month": "cases.months", "year": "cases.years"}
WEEKS: tuple[Weeks, ...] = ("iso", "sunday")
_SYSTEMS: dict[str, Literal["iso", "cdc"]] = {"iso": "iso", "sunday": "cdc"}
_LABEL = re.compile(r"([12]\d{3})(?:-W(\d\d)|-(\d\d)(?:-(\d\d))?)?")


def scale_of(label: str) -> Scale:
    """The scale of ``2023``, ``2023-01``, ``2023-W05`` or ``2023-01-31``; ValueError for any other text."""
    if not (match := _LABEL.fullmatch(label)):
        raise ValueError(label)
    return "day" if match[4] else "month" if match[3] else "week" if match[2] else "year"


@dataclass(frozen=True)
class Calendar:
    """The periods of one scale. A period's number is one more than that of the period before it."""

    scale: Scale
    weeks: Weeks = "iso"  # Monday to Sunday, or Sunday to Saturday; week 1 is the first with four days in the year

    def number(self, year: int, part: int = 1, day: int = 1) -> int:
        """The period with this year, month or week, and day; ValueError if there is none."""
        if self.scale == "week":
            return self.containing(Week(year, part, _SYSTEMS[self.weeks]).startdate())
        return self.containing(date(year, part, day))

    def parse(self, label: str) -> int:
        """The period with this label; ValueError if there is none on this scale."""
        if scale_of(label) != self.scale:
            raise ValueError(label)
        return self.number(*map(int, re.findall(r"\d+", label)))

    def containing(self, day: date) -> int:
        if self.scale == "week":
            return (day.toordinal() - (self.weeks == "iso")) // 7
        return {"day": day.toordinal(), "month": day.year * 12 + day.month - 1, "year": day.year}[self.scale]

    def first_day(self, period: int) -> date:
        period = int(period)
        if self.scale in ("day", "week"):
            return date.fromordinal(period if self.scale == "day" else 7 * period + (self.weeks == "iso"))
        return date(period, 1, 1) if self.scale == "year" else date(period // 12, period % 12 + 1, 1)

    def within(self, period: int, coarser: "Calendar") -> int:
        """The coarser period that a period belongs to. A week belongs where its fourth day does."""
        return coarser.containing(self.first_day(period) + timedelta(3 if self.scale == "week" else 0))

    def label(self, period: int) -> str:
        day = self.first_day(period)
        if self.scale == "week":
            week = Week.fromdate(day, _SYSTEMS[self.weeks])
            return f"{week.year}-W{week.week:02}"
        return day.isoformat()[: {"day": 10, "month": 7, "year": 4}[self.scale]]


def fitting_weeks(labels: set[tuple[int, int]]) -> list[Weeks]:
    """The week calendars that have all of these (year, week) pairs, the one that leaves the fewest gaps first."""
    spans = {}
    for weeks in WEEKS:
        try:
            numbers = [Calendar("week", weeks).number(year, week) for year, week in labels]
        except ValueError:
            continue
        spans[weeks] = max(numbers, default=0) - min(numbers, default=0)
    return sorted(spans, key=spans.__getitem__)
