"""What a forecast may know: weekly or monthly counts up to a period, as one series for each place."""

import zlib
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.klb.criteria import Mask
from wabah.surveillance.periods import SCALE_NAMES, Calendar, scale_of
from wabah.surveillance.trends.sources import Area, area_of

HORIZON = {"month": 3, "week": 13}
MINIMUM = {"month": 12, "week": 26}  # periods with a count that follow another
_PER_YEAR = {"month": 12, "week": 365.2425 / 7}


@dataclass(frozen=True, eq=False)
class Series:
    """One place's cases from its first count to its last; NaN is unknown."""

    place: str
    calendar: Calendar
    first: int
    cases: Grid

    @property
    def stop(self) -> int:
        return self.first + len(self.cases)

    @property
    def per_year(self) -> float:
        return _PER_YEAR[self.calendar.scale]

    @property
    def horizon(self) -> int:
        return HORIZON[self.calendar.scale]

    @property
    def enough(self) -> Mask:
        """For each period, whether a forecast can start from it: it has a count, and enough came before."""
        known = ~np.isnan(self.cases)
        pairs = np.append(0, known[1:] & known[:-1]).cumsum()[: len(known)]
        return np.asarray(known & (pairs + 1 >= MINIMUM[self.calendar.scale]))

    def phase(self, periods: int) -> Grid:
        """The time of the first ``periods`` in years, up to a constant."""
        return np.asarray((self.first + np.arange(periods)) / self.per_year % 1)

    def random(self, seed: int, *purpose: int) -> np.random.Generator:
        """A stream that does not depend on what other places the table holds."""
        return np.random.default_rng([seed, zlib.crc32(self.place.encode(errors="replace")), *map(int, purpose)])


@dataclass(frozen=True, eq=False)
class History:
    """``table`` is the tidy table by week or month, and ``latest`` the last period in which any place has a count."""

    table: pd.DataFrame
    area: Area
    latest: int
    notes: tuple[str, ...]

    def series(self, row: int, measure: Grid | None = None) -> Series:
        """Of a place's cases, or of another ``measure`` on the same periods."""
        own = self.area.own
        values = own["cases"][row] if measure is None else measure
        known = np.flatnonzero(~np.isnan(values))
        start, stop = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
        return Series(own.places[row], own.calendar, own.first + start, values[start:stop])


def history_of(table: pd.DataFrame, as_of: str | None) -> History:
    area = area_of((table,), {})
    notes: list[str] = []
    if area.own.calendar.scale == "year":
        raise WabahError(Message("forecast.yearly"))
    if as_of is not None:
        table = known_as_of(table, area.own, str(as_of).strip())
        area = area_of((table,), {})
        notes.append(Message("forecast.as_of_note", period=str(as_of).strip()))
    if daily := area.own.calendar.scale == "day":
        table = _by_week(table, area)
        area = area_of((table,), {})
        notes.append(Message("forecast.daily_note"))
    counted = np.flatnonzero(~np.isnan(area.own["cases"]).all(axis=0))
    if not len(counted):
        raise WabahError(Message("forecast.no_weeks" if daily else "klb.no_cases"))
    return History(table, area, area.own.first + int(counted[-1]), tuple(notes))


def too_short(series: Series) -> str:
    """Why no forecast can be made of a series; empty if one can."""
    if series.enough[-1:].any():
        return ""
    scale, known = series.calendar.scale, int((~np.isnan(series.cases)).sum())
    key = "forecast.too_short" if known < MINIMUM[scale] else "forecast.too_broken"
    return Message(key, count=known, least=MINIMUM[scale], periods=Message(SCALE_NAMES[scale]))


def known_as_of(table: pd.DataFrame, own: CaseData, as_of: str) -> pd.DataFrame:
    """The rows of periods that had ended by the end of ``as_of``. A week ends with the month of its fourth day."""

    def after(label: str) -> date:
        calendar = Calendar(scale_of(label), own.calendar.weeks)
        return calendar.first_day(calendar.parse(label) + 1)

    ends = {"first": own.labels[0], "last": own.labels[-1]}
    try:
        calendar = Calendar(scale_of(as_of), own.calendar.weeks)
        start, limit = calendar.first_day(calendar.parse(as_of)), after(as_of)
    except (ValueError, OverflowError):
        raise WabahError(Message("forecast.bad_as_of", value=as_of, **ends)) from None
    labels = table["period"].astype(str)
    grace = 3 if scale_of(as_of) in ("month", "year") else 0
    kept = [label for label in labels.unique() if (after(label) - limit).days <= grace * ("W" in label)]
    if own.labels[0] not in kept or start >= after(own.labels[-1]):
        raise WabahError(Message("forecast.bad_as_of", value=as_of, **ends))
    return table[labels.isin(kept)]


def _by_week(table: pd.DataFrame, area: Area) -> pd.DataFrame:
    """Days summed to weeks, with the rows of months and years as they are."""
    weeks = area.scales["week"]
    places = weeks.places[: len(weeks.places) - bool(area.summed)]
    columns = {measure: grid[: len(places)].ravel() for measure, grid in weeks.values.items()}
    index = {"place": np.repeat(places, len(weeks.labels)), "period": np.tile(weeks.labels, len(places))}
    coarser = table[table["period"].astype(str).str.len() <= len("2023-01")]
    summed = pd.DataFrame(index | columns)
    summed = pd.concat([summed, coarser], ignore_index=True) if len(coarser) else summed
    summed.attrs = {**table.attrs, "cumulative": False, "weeks": weeks.calendar.weeks}
    return summed
