"""The places that are most likely to need action within the forecast.

Chance alone meets some KLB criterion in a small place almost surely, and so does an ordinary season. So a path needs
action only if it meets one and its cases are also well above the place's usual for the season.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message, code_of
from wabah.inference.forecasting.analysis import forecast_rows
from wabah.inference.forecasting.outlook import Chances, Outlook
from wabah.inference.forecasting.record import HORIZON
from wabah.inference.forecasting.results import EXACT, WITH_REST, PlaceForecast
from wabah.library.diseases import one_case_alerts
from wabah.surveillance.case_data import CaseData, Grid, Mask
from wabah.surveillance.geography import Location
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.one_case import is_listed
from wabah.surveillance.trends.direction import YEARS, earlier_years

ABOVE, FEWEST = 1.5, 10  # times the usual cases; cases
STANDS_OUT = 1 / 3  # the chance from which a place is named
_LIKELY = 2 / 3
MOST_NAMED = 5
_FEW = 1 / 5  # of the places
_ERRORS = 3  # Poisson standard errors, of the count and of the usual together


@dataclass(frozen=True, eq=False)
class Priority:
    """``chance`` is that of needing action. ``usual`` is the median of the same periods in ``years`` earlier years;
    if that is 0, it is of the latest periods. ``excess`` is the mean of the cases above it."""

    ahead: PlaceForecast
    chance: float
    usual: float
    years: int
    excess: float
    population: float | None

    @property
    def place(self) -> str:
        return self.ahead.place

    @cached_property
    def totals(self) -> Grid:
        return np.asarray(self.ahead.paths.sum(axis=1))


@dataclass(frozen=True, eq=False)
class Priorities:
    """``places`` have the likeliest first. ``whole`` is None unless they are parts of its paths.

    ``unranked`` are the places without a current forecast, and ``population`` is that of the whole area.
    ``doubts`` are the forecast's gravest warnings.
    """

    places: tuple[Priority, ...]
    whole: PlaceForecast | None
    unranked: tuple[str, ...]
    population: float | None
    doubts: tuple[str, ...] = ()

    @cached_property
    def standing_out(self) -> list[Priority]:
        return [each for each in self.places if each.chance >= STANDS_OUT]

    @property
    def named(self) -> list[Priority]:
        return self.standing_out[:MOST_NAMED]

    @cached_property
    def worst(self) -> list[Priority]:
        """The few with the most cases ahead: for their people, if those are known everywhere."""
        few = int(np.clip(round(_FEW * (len(self.places) + len(self.unranked))), 1, MOST_NAMED))
        return sorted(self.places, key=lambda each: -self.shares[each.place] / self.size_of(each))[:few]

    def size_of(self, place: Priority) -> float:
        return (self.population and place.population) or 1

    @cached_property
    def shares(self) -> Mapping[str, float]:
        """Each place's share of the cases, in the half of the paths on which the whole area is nearest its median."""
        assert self.whole
        totals = self.whole.paths.sum(axis=1)
        low, high = np.quantile(totals, [0.25, 0.75])
        middle = (low <= totals) & (totals <= high)
        middle |= not totals[middle].any()
        return {each.place: float(each.totals[middle].sum() / max(totals[middle].sum(), 1)) for each in self.places}


def until_ended(data: CaseData) -> CaseData:
    """Without a last week or month that is still running, which a forecast would take for a fall."""
    counted = data.first + np.flatnonzero(~np.isnan(data["cases"]).all(axis=0))
    if data.calendar.scale in HORIZON and len(counted) > 1 and counted[-1] == data.calendar.containing(date.today()):
        return data.as_of(data.calendar.label(int(counted[-1]) - 1))
    return data


def parts_of(found: Assessment) -> list[int]:
    """The places that contain no others; none if the table is a single series."""
    return [row for row in found.others if found.own.places[row] not in found.data.contains]


def rank_places(
    outlook: Outlook, location: Location | None = None, *, with_whole: bool = True, one_case: bool | None = None
) -> Priorities:
    """Raises WabahError, with the reason, if no place can be forecast.

    ``one_case`` says whether one case of the disease is an alert; by default, the bundled list does.
    """
    found = outlook.found
    rows, names = parts_of(found), found.own.places
    forecast = forecast_rows(outlook, [found.whole, *rows], backtest=False, location=location)
    current = {each.place: each for each in forecast.places if each.start > found.latest}
    people = {row: _population(found, row) for row in (found.whole, *rows)}
    listed = is_listed(found.data.disease, one_case_alerts()) if one_case is None else one_case
    places = [priority_of(current[names[row]], people[row], listed) for row in rows if names[row] in current]
    if not places:
        raise WabahError(next(iter(forecast.left_out.values()), Message("where.none_current")))
    known = [count for row in rows if (count := people[row])]
    return Priorities(
        tuple(sorted(places, key=_order)),
        current.get(names[found.whole]) if with_whole and forecast.sums in (EXACT, WITH_REST) else None,
        tuple(names[row] for row in rows if names[row] not in current),
        max(people[found.whole] or 0, sum(known)) if len(known) == len(rows) else None,
        tuple(each for each in forecast.warnings if code_of(each) in ("forecast.incomplete", "forecast.cannot_tell")),
    )


def _order(place: Priority) -> tuple[float, float]:
    """By chance; but among the likely, and among the others that stand out, the largest excess comes first."""
    return -next((step for step in (_LIKELY, STANDS_OUT) if place.chance >= step), place.chance), -place.excess


def priority_of(ahead: PlaceForecast, population: float | None, one_case: bool) -> Priority:
    """Where one case is an alert, an earlier epidemic does not make a return to its level usual."""
    series, totals, length = ahead.series, ahead.paths.sum(axis=1), ahead.paths.shape[1]
    earlier = earlier_years(series.cases, ahead.start - series.first, length, series.calendar.per_year)[:YEARS]
    usual, years = float(length * np.nanmean(series.cases[-length:])), 0
    if len(earlier) and not (one_case and usual < np.median(earlier.sum(axis=1))):
        usual, years = float(np.median(earlier.sum(axis=1))), len(earlier)
        if years == 1:  # one low season may have been chance, and the forecast cannot have learnt it
            usual = max(usual, float(length * np.nanmean(series.cases[:-length])))
    needs = totals >= well_above(usual, years)
    if needs.any():
        needs &= meets_any(ahead.klb)
    excess = float(np.maximum(totals - usual, 0).mean())
    return Priority(ahead, float(needs.mean()), usual, years, excess, population)


def meets_any(chances: Chances) -> Mask:
    """For each path, whether it meets a criterion that decides in any rule set."""
    return np.asarray(np.any([each.met.any(axis=1) for each in chances.joint if not each.indicative], axis=0))


def well_above(usual: float, years: int) -> float:
    """The fewest cases that are."""
    return float(max(FEWEST, ABOVE * usual, usual + _ERRORS * np.sqrt((usual + 1) * (1 + 1 / max(years, 1)))))


def _population(found: Assessment, row: int) -> float | None:
    """The latest that is known."""
    for counts in found.scales.values():
        if "population" in counts.values and len(known := (people := counts["population"][row])[people > 0]):
            return float(known[-1])
    return None
