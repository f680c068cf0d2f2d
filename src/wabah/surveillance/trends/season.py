"""The years side by side, and the average year."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from wabah.base.messages import Message
from wabah.surveillance.periods import PER_YEAR, Calendar, Scale
from wabah.surveillance.trends.curves import Values

NEAR = {"week": 4, "fortnight": 2, "month": 1, "quarter": 0}
_FEWEST_YEARS = 2
_COVERED = 0.75


def listed(values: Values) -> list[Any]:
    """Numbers for JSON: None where unknown."""
    return np.where(np.isnan(values), np.array(None), values).tolist()  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class Overlay:
    """``cases`` by year, and by the period of the year."""

    scale: Scale
    years: tuple[int, ...]
    cases: Values

    def to_dict(self) -> dict[str, Any]:
        return {"scale": self.scale, "years": dict(zip(map(str, self.years), listed(self.cases), strict=True))}


@dataclass(frozen=True, eq=False)
class Season:
    """For each month or week of the year: how many ``years`` have a count, and their spread where two or more do.

    ``highest`` and ``lowest`` are the months or weeks of the extreme means, from 1. Of the ``complete_years`` with
    cases, ``peaked_near`` had their own peak within a month, or four weeks, of ``highest``.
    """

    scale: Scale
    years: Values
    mean: Values
    lower_quartile: Values
    median: Values
    upper_quartile: Values
    highest: int
    lowest: int
    complete_years: int
    peaked_near: int

    def to_dict(self) -> dict[str, Any]:
        data = {name: listed(value) if isinstance(value, np.ndarray) else value for name, value in vars(self).items()}
        return data | {"years": self.years.astype(int).tolist()}


@cache
def _year_and_part(calendar: Calendar, periods: range) -> Any:
    years = [calendar.within(period, calendar.on("year")) for period in periods]
    openings = {year: calendar.opening(year) for year in set(years)}
    return np.array([(year, period - openings[year] + 1) for year, period in zip(years, periods, strict=True)]).T


def overlay_of(calendar: Calendar, periods: range, cases: Values) -> Overlay | str:
    """The counts by year, or the reason why they cannot be laid out so."""
    if calendar.scale == "year":
        return Message("trend.yearly")
    known = ~np.isnan(cases)
    year, part = _year_and_part(calendar, periods)[:, known]
    years, row = np.unique(year, return_inverse=True)
    if len(years) < _FEWEST_YEARS:
        return Message("trend.one_year")
    grid = np.full((len(years), max(PER_YEAR[calendar.scale], part.max())), np.nan)
    grid[row, part - 1] = cases[known]
    return Overlay(calendar.scale, tuple(years.tolist()), grid)


def season_of(overlay: Overlay) -> Season | str:
    """The seasonal profile, or the reason why there is none. Week 53 is left out, since few years have one."""
    parts = PER_YEAR[overlay.scale]
    grid = overlay.cases[:, :parts]
    years = (~np.isnan(grid)).sum(axis=0)
    enough = years >= _FEWEST_YEARS
    if enough.mean() < _COVERED:
        return Message("trend.short_for_season")
    spread = np.full((4, parts), np.nan)
    spread[0, enough] = np.nanmean(grid[:, enough], axis=0)
    for count in np.unique(years[enough]):  # far quicker than nanquantile, which takes a column at a time
        alike = years == count
        spread[1:, alike] = np.quantile(np.sort(grid[:, alike], axis=0)[:count], [0.25, 0.5, 0.75], axis=0)
    mean, lower, median, upper = spread
    highest, lowest = int(np.nanargmax(mean)), int(np.nanargmin(mean))
    if mean[highest] == mean[lowest]:
        return Message("trend.flat_season")
    complete = grid[grid.sum(axis=1) > 0]
    near = (np.arange(parts) - highest + NEAR[overlay.scale]) % parts <= 2 * NEAR[overlay.scale]
    peaked = int((complete[:, near].max(axis=1) == complete.max(axis=1)).sum())
    return Season(
        overlay.scale, years.astype(float), mean, lower, median, upper, highest + 1, lowest + 1, len(complete), peaked
    )
