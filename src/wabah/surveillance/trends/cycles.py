"""Cycles of several years in a series of counts."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from wabah.base.messages import Message
from wabah.surveillance.periods import PER_YEAR, Calendar, Scale
from wabah.surveillance.trends.curves import Values
from wabah.surveillance.trends.red_noise import search_for

LEVEL = 0.05
_MONTHS_KNOWN = 4  # of a half-year's six
_LONGEST = 25  # years
_MOST_YEARS = 150
# By the steps in a year: the fewest years that are tested, and the shortest cycle in years.
_FEWEST_YEARS, _SHORTEST = {2: 6, 1: 10}, {2: 1.5, 1: 2.0}


@dataclass(frozen=True, eq=False)
class Cycle:
    """The best candidate for a cycle. Lengths are in years.

    Attributes:
        period: Its length; the ``years`` that have counts hold it ``repeats`` times.
        p_value: The chance that red noise holds as strong a wave of any of the lengths ``searched``.
        strength: Twice the log likelihood ratio at each length; a ``significant`` one passes ``threshold``.
    """

    period: float
    years: float
    p_value: float
    searched: Values
    strength: Values
    threshold: float
    simulations: int

    @property
    def significant(self) -> bool:
        return self.p_value <= LEVEL

    @property
    def repeats(self) -> float:
        return self.years / self.period

    def to_dict(self) -> dict[str, Any]:
        names = "period", "significant", "p_value", "repeats", "years", "simulations"
        return {name: getattr(self, name) for name in names} | {"searched": self.searched[[0, -1]].tolist()}


def cycle_of(calendar: Calendar, periods: range, cases: Values, seed: int) -> Cycle | str:
    """The strongest cycle with its test, or the reason why there is no test. Gaps are left out, never filled."""
    per_year = 1 if calendar.scale == "year" else 2
    if per_year == 1:
        steps = np.flatnonzero(~np.isnan(cases))
        values, occupied = np.log1p(cases[steps]), cases[steps] > 0
    else:
        steps, values, occupied = _half_years(calendar, periods, cases)
    years = len(steps) / per_year
    if years < _FEWEST_YEARS[per_year]:
        return Message("trend.short_for_cycles", years=years, needed=_FEWEST_YEARS[per_year])
    if np.ptp(steps) >= _MOST_YEARS * per_year:
        return Message("trend.long_for_cycles", limit=_MOST_YEARS)
    if occupied.mean() < 0.5:
        return Message("trend.sparse_for_cycles")
    search = search_for(tuple((steps - steps[0]).tolist()), per_year, _SHORTEST[per_year], min(years / 2, _LONGEST))
    if (outcome := search.test(values, seed)) is None:
        return Message("trend.flat_for_cycles")
    strength, chance = outcome
    p_value = (1 + int((chance >= strength.max()).sum())) / (1 + len(chance))
    threshold = float(chance[-round(LEVEL * (1 + len(chance)))])
    period = float(search.periods[strength.argmax()])
    return Cycle(period, years, p_value, search.periods, strength, threshold, len(chance))


@cache
def _parts(calendar: Calendar, periods: range, part: Scale) -> Any:
    """Each period's month or quarter, counted from the beginning of the first year."""
    parts = np.array([calendar.within(period, calendar.on(part)) for period in periods])
    return parts - parts[0] // PER_YEAR[part] * PER_YEAR[part]


def _half_years(calendar: Calendar, periods: range, cases: Values) -> tuple[Any, Values, Any]:
    """The half-years that are known well enough, their mean log count less the season's, and which have cases."""
    part: Scale = "quarter" if calendar.scale == "quarter" else "month"
    year, half = PER_YEAR[part], PER_YEAR[part] // 2
    per_part = calendar.per_year / year
    parts, known = _parts(calendar, periods, part), ~np.isnan(cases)
    size = (parts[-1] // year + 1) * year
    reports, sums = np.bincount(parts[known], minlength=size), np.bincount(parts[known], cases[known], size)
    usable = (reports >= per_part / 2).reshape(-1, year)
    logs = np.log1p(sums / reports.clip(1) * per_part).reshape(-1, year) * usable
    anomalies = (logs - logs.sum(axis=0) / usable.sum(axis=0).clip(1)) * usable
    totals, counted = anomalies.reshape(-1, half).sum(axis=1), usable.reshape(-1, half).sum(axis=1)
    steps = np.flatnonzero(6 * counted >= _MONTHS_KNOWN * half)
    return steps, totals[steps] / counted[steps], sums.reshape(-1, half).sum(axis=1)[steps] > 0
