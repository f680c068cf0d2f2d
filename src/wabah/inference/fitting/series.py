"""The counts of one place, laid on a model's clock."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.sources import NumberedSeries, OnDates, has_remark
from wabah.model.definition import Model
from wabah.model.structure import DAYS_IN
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.periods import SCALE_NAMES, Calendar, scale_of
from wabah.surveillance.reading.choices import some
from wabah.surveillance.trends.window import choose_window
from wabah.surveillance.whole_area import every_scale, parts_of_whole, whole_first

_WEEK = 7
_NO_COUNTS = ("fit.no_counts", "fit.origin_late", "trend.empty_window")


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
    def is_dated(self) -> bool:
        return not math.isnan(self.zero)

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


@dataclass(frozen=True, eq=False)
class CountsAtTimes(TimedCounts):
    """Counts that follow no calendar's periods: each ends at its own time, and ``bounds`` has one more before them.

    ``unit`` is that of a table's numbers; it is empty if they are dates, and only then is ``zero`` a moment.
    """

    names: list[str]
    values: Floats
    bounds: Floats
    unit: str = ""

    @property
    def labels(self) -> list[str]:
        return self.names

    @property
    def counts(self) -> Floats:
        return self.values

    def edges(self, ahead: int = 0) -> Floats:
        """Further periods are as long as the last."""
        return np.append(self.bounds, self.bounds[-1] + np.diff(self.bounds)[-1] * np.arange(1, ahead + 1))


def _begins(calendar: Calendar, period: int) -> int:
    return calendar.first_day(period).toordinal()


def on_one_clock(
    model: Model,
    series: Mapping[str, tuple[CaseData, bool]],
    *,
    place: str | None = None,
    window: tuple[object, object] = (None, None),
    origin: str | date | None = None,
    lead: float | None = None,
) -> tuple[dict[str, TimedCounts], list[str]]:
    """Each series, given with whether it is a prevalence, of a place or of the whole area; and warnings.

    Time 0 is the earliest that any dated series would have alone. A series without a usable count is left out.
    """
    numbered = {name: data for name, (data, _) in series.items() if isinstance(data, NumberedSeries)}
    if len(numbered) == len(series) and (origin is not None or lead is not None or place is not None):
        raise WabahError(Message("fit.own_times"))
    if origin is not None and lead is not None:
        raise WabahError(Message("fit.origin_and_lead"))
    if 0 < len(numbered) < len(series) and origin is None and lead is None:
        raise WabahError(Message("fit.two_clocks"))
    dated, found, failed = dict[str, _Dated](), dict[str, tuple[TimedCounts, list[str]]](), dict[str, WabahError]()
    for name, (data, prevalence) in series.items():
        try:
            if name in numbered:
                found[name] = _numbered_series(model, numbered[name], window, prevalence=prevalence)
            else:
                dated[name] = _Dated(model, data, place, window, prevalence=prevalence)
        except WabahError as error:
            failed[name] = error
    zeros = {name: each.zero(origin, lead) for name, each in dated.items()}
    zero = min(zeros.values(), default=math.nan)
    for name, each in dated.items():
        try:
            found[name] = each.timed(zero)
        except WabahError as error:
            failed[name] = error
    if not found or any(not has_remark(error.args, *_NO_COUNTS) for error in failed.values()):
        raise min(failed.values(), key=lambda error: has_remark(error.args, *_NO_COUNTS))
    warnings: list[str] = [Message("fit.series_unused", name=name, cause=e.args[0]) for name, e in failed.items()]
    said: dict[str, list[str]] = {}
    for name, (_, own) in found.items():
        for warning in own:
            said.setdefault(warning, []).append(name)
    warnings += [each if len(names) == len(found) else of_series(names, each) for each, names in said.items()]
    earliest = [each for name, each in dated.items() if zeros[name] == zero]
    if earliest and origin is None and window[0] is None and all(each.blank for each in earliest):
        first = earliest[0]
        warnings.append(Message("fit.late_start", count=first.blank, first=first.calendar.label(first.reported[0])))
    return {name: found[name][0] for name in series if name in found}, warnings


def of_series(names: Sequence[str], text: str) -> str:
    return Message("fit.of_series", names=some(names, 4), text=text)


class _Dated:
    """Prevalence is counted at the end of each period, so its ``origin`` is the end of that day, and its ``lead`` runs
    to the first count."""

    def __init__(
        self, model: Model, data: CaseData, place: str | None, window: tuple[object, object], *, prevalence: bool
    ) -> None:
        self.model, self.data, self.prevalence, self.calendar = model, data, prevalence, data.calendar
        self.unit, self.warnings = DAYS_IN[model.time_unit or "day"], [] if place else _summed_columns(model, data)
        own = every_scale(data)[data.calendar.scale]
        self.own = own.select(places=[own.places[row_of(own, place)]])
        if not (reported := (own.first + np.flatnonzero(~np.isnan(self.own.cases))).tolist()):
            raise WabahError(Message("fit.no_counts"))
        inside = choose_window(own.calendar, reported, "pchip", *window).periods
        self.reported = [period for period in reported if period in inside]
        self.blank = self.reported[0] - own.first
        self.moments = {period: _begins(own.calendar, period + prevalence) for period in self.reported}

    def zero(self, origin: str | date | None, lead: float | None) -> float:
        first = self.reported[0]
        if origin is not None:
            zero = float(_day(origin, self.calendar) + self.prevalence)
        elif lead is not None:
            if isinstance(lead, bool) or not isinstance(lead, numbers.Real) or not 0 <= float(lead) < math.inf:
                raise WabahError(Message("fit.bad_lead", value=str(lead)))
            zero = self.moments[first] - float(lead) * self.unit
        elif isinstance(self.data, OnDates):
            spacing = self.data.spacing
            around = spacing.containing(self.calendar.first_day(first))
            zero = float(self.moments[first] - _begins(spacing, around + 1) + _begins(spacing, around))
        else:
            zero = float(_begins(self.calendar, first))
        if zero < 2:
            raise WabahError(Message("fit.before_calendar"))
        return zero

    def timed(self, zero: float) -> tuple[TimedCounts, list[str]]:
        calendar, prevalence, warnings = self.calendar, self.prevalence, list(self.warnings)
        reported, moments = self.reported, self.moments
        if not (kept := [period for period in reported if moments[period] >= zero]):
            raise WabahError(Message("fit.origin_late", last=calendar.label(reported[-1])))
        if prevalence and self.data.cumulative:
            warnings.append(Message("fit.differenced"))
        if prevalence and calendar.scale != "day":
            scale, last = Message(SCALE_NAMES[calendar.scale]), date.fromordinal(moments[kept[0]] - 1)
            warnings.append(Message("fit.at_ends", scale=scale, period=calendar.label(kept[0]), day=str(last)))
        warnings += [] if self.model.time_unit else [Message("fit.no_unit")]
        if len(kept) < len(reported):
            warnings.append(Message("fit.left_out", count=len(reported) - len(kept), first=calendar.label(kept[0])))
        if calendar.scale == "day" and not prevalence and len(kept) > 2 and (apart := np.diff(kept).min()) >= _WEEK:
            warnings.append(Message("fit.days_apart", days=int(apart)))
        chosen = self.own.between(kept[0], kept[-1] + 1)
        if not isinstance(self.data, OnDates):
            return TimedCounts(chosen, zero, self.unit), warnings
        bounds = np.array([0, *((moments[day] - zero) / self.unit for day in kept)])
        labels, counts = list(map(calendar.label, kept)), chosen.cases[np.array(kept) - kept[0]]
        return CountsAtTimes(chosen, zero, self.unit, labels, counts, bounds), warnings


def _summed_columns(model: Model, data: CaseData) -> list[str]:
    """Only their headings tell the columns of places from those of different series."""
    names = [data.places[row] for row in parts_of_whole(data)]
    if names and set(names) <= {*model.compartments, *model.transitions, *model.derived}:
        raise WabahError(Message("fit.several_columns", names=names), Message("fit.one_series"))
    if names and has_remark((*data.notes, *data.warnings), "cases.places_across"):
        return [Message("fit.columns_summed", names=some(names, 4))]
    return []


def _numbered_series(
    model: Model, data: NumberedSeries, window: tuple[object, object], *, prevalence: bool
) -> tuple[TimedCounts, list[str]]:
    """An incidence counts the events since the row before, even if that has no count or lies outside the window."""
    unit, own = DAYS_IN[model.time_unit or "day"], data.unit == "time"
    bounds = np.append(0.0, data.numbers if own else data.numbers * DAYS_IN[data.unit] / unit)
    try:
        low, high = (
            side * math.inf if end is None else float(str(end)) for side, end in zip((-1, 1), window, strict=True)
        )
    except ValueError:
        raise WabahError(Message("fit.window_numbers")) from None
    usable = ~np.isnan(data.cases) & (data.numbers >= low) & (data.numbers <= high)
    warnings: list[str] = [] if model.time_unit or own else [Message("fit.no_unit")]
    if not prevalence and usable[0] and not data.numbers[0]:
        usable[0] = False
        warnings += [Message("fit.at_zero", count=data.cases[0])] if data.cases[0] else []
    if not (rows := np.flatnonzero(usable)).size:
        raise WabahError(Message("fit.no_counts"))
    first, stop = rows[0], rows[-1] + 1
    labels = [f"{each:.15g}" for each in data.numbers[first:stop]]
    warnings += [] if prevalence else _incidence_doubts(data, rows)
    return CountsAtTimes(
        data, math.nan, unit, labels, data.cases[first:stop], bounds[first : stop + 1], data.unit
    ), warnings


def _incidence_doubts(data: NumberedSeries, rows: NDArray[np.intp]) -> list[str]:
    """Rows that were left out of a regular table, numbers that are a calendar's, and running totals."""
    steps, counts, said = np.diff(data.numbers, prepend=0)[rows], data.cases[rows], list[str]()
    usual = float(np.median(steps))
    if np.isclose(steps, usual, rtol=0.15).mean() >= 2 / 3 and len(long := np.flatnonzero(steps > 1.5 * usual)):
        row = rows[long[0]]
        fields = {"time": data.numbers[row], "length": steps[long[0]], "usual": usual}
        said.append(Message("fit.long_step" if row else "fit.long_first_step", **fields))
    rises = np.diff(counts)
    if len(counts) >= 8 and (rises >= 0).all() and (rises > 0).sum() >= 4 and rises[-2:].mean() < rises.max() / 2:
        said.append(Message("fit.never_falls"))
    return said


def row_of(counts: CaseData, place: str | None) -> int:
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
