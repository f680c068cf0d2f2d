"""The counts of one place, laid on a model's clock."""

import math
import numbers
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.engines.points import Floats
from wabah.model.definition import Model
from wabah.model.structure import DAYS_IN
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.periods import Calendar, scale_of
from wabah.surveillance.trends.window import choose_window
from wabah.surveillance.whole_area import every_scale, whole_first

_WEEK = 7


@dataclass(frozen=True, eq=False)
class TimedCounts:
    """One place's ``data``, whose first and last counts are known.

    The model's time 0 is the moment ``zero``, in days as ``date.toordinal`` numbers their beginnings.
    """

    data: CaseData
    zero: float
    days_in_unit: float

    @property
    def place(self) -> str:
        return self.data.place

    @property
    def calendar(self) -> Calendar:
        return self.data.calendar

    @property
    def periods(self) -> range:
        return self.data.periods

    @property
    def labels(self) -> list[str]:
        return self.data.labels

    @property
    def counts(self) -> Floats:
        return self.data.cases

    @property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.counts)

    def edges(self, ahead: int = 0) -> Floats:
        """The model's times at which the periods begin and the last ends, with ``ahead`` further periods."""
        days = [_begins(self.calendar, period) for period in range(self.periods.start, self.periods.stop + ahead + 1)]
        return np.asarray((np.array(days) - self.zero) / self.days_in_unit)

    @property
    def times(self) -> Floats:
        """Output times from 0 on, of which the last ``len(counts)`` are the ends of the periods."""
        return np.unique(np.append(0.0, self.edges().clip(0)))


def _begins(calendar: Calendar, period: int) -> int:
    return calendar.first_day(period).toordinal()


def read_series(
    model: Model,
    data: CaseData,
    *,
    place: str | None,
    window: tuple[object, object],
    origin: str | date | None,
    lead: float | None,
    prevalence: bool,
) -> tuple[TimedCounts, list[str]]:
    """The series of a place or of the whole area, and warnings.

    Prevalence is counted at the end of each period, so its ``origin`` is the end of that day, and its ``lead`` runs
    to the first count.
    """
    own = every_scale(data)[data.calendar.scale]
    row = _row(own, place)
    reported = (own.first + np.flatnonzero(~np.isnan(own["cases"][row]))).tolist()
    if not reported:
        raise WabahError(Message("fit.no_counts"))
    inside = choose_window(own.calendar, reported, "pchip", *window).periods
    reported = [period for period in reported if period in inside]
    unit = DAYS_IN[model.time_unit or "day"]
    moments = {period: _begins(own.calendar, period + prevalence) for period in reported}
    if origin is not None and lead is not None:
        raise WabahError(Message("fit.origin_and_lead"))
    if origin is not None:
        zero = float(_day(origin, own.calendar) + prevalence)
    elif lead is not None:
        if isinstance(lead, bool) or not isinstance(lead, numbers.Real) or not 0 <= float(lead) < math.inf:
            raise WabahError(Message("fit.bad_lead", value=str(lead)))
        zero = moments[reported[0]] - float(lead) * unit
    else:
        zero = float(_begins(own.calendar, reported[0]))
    if zero < 2:
        raise WabahError(Message("fit.before_calendar"))
    kept = [period for period in reported if moments[period] >= zero]
    if not kept:
        raise WabahError(Message("fit.origin_late", last=own.calendar.label(reported[-1])))
    warnings: list[str] = [] if model.time_unit else [Message("fit.no_unit")]
    if len(kept) < len(reported):
        warnings.append(Message("fit.left_out", count=len(reported) - len(kept), first=own.calendar.label(kept[0])))
    if origin is None and window[0] is None and (blank := reported[0] - own.first):
        warnings.append(Message("fit.late_start", count=blank, first=own.calendar.label(reported[0])))
    if own.calendar.scale == "day" and not prevalence and len(kept) > 2 and (apart := np.diff(kept).min()) >= _WEEK:
        warnings.append(Message("fit.days_apart", days=int(apart)))
    return TimedCounts(own.select(places=[own.places[row]]).between(kept[0], kept[-1] + 1), zero, unit), warnings


def _row(counts: CaseData, place: str | None) -> int:
    if place is None:
        return whole_first(counts)[0]
    places = counts.places
    for spelling in (str, str.casefold):
        if spelling(str(place)) in (names := list(map(spelling, places))):
            return names.index(spelling(str(place)))
    raise WabahError(Message("fit.no_place", name=str(place)), suggestion(str(place), places))


def _day(origin: str | date, calendar: Calendar) -> int:
    if isinstance(origin, date):
        return origin.toordinal()
    try:
        own = calendar.on(scale_of(label := str(origin).strip()))
        return _begins(own, own.parse(label))
    except ValueError:
        raise WabahError(Message("fit.bad_origin", value=str(origin))) from None
