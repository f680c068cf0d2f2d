"""The counts that R is estimated from, on a calendar or on numbered days or weeks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.messages import Message, code_of
from wabah.inference.fitting.gathering import readable
from wabah.inference.fitting.sources import NumberedSeries, read_for_fit
from wabah.inference.rt.renewal import Lengths
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.limits import check_span
from wabah.surveillance.periods import DAYS, Calendar
from wabah.surveillance.reading.read import Source, case_data
from wabah.surveillance.reading.reader import Reading
from wabah.surveillance.whole_area import every_scale, whole_first

_COUNTED = ("cases", "kasus")


@dataclass(frozen=True, eq=False)
class Incidence:
    """``cases`` of (place, period), the whole area first. ``numbered`` periods have no dates."""

    data: CaseData
    places: tuple[str, ...]
    labels: list[str]
    cases: Grid
    numbered: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def calendar(self) -> Calendar:
        return self.data.calendar

    @property
    def days(self) -> float:
        """Of a period, on average."""
        return DAYS.get(self.calendar.scale) or 365.2425 / self.calendar.per_year

    def lengths(self, lead: int) -> Lengths:
        """The days of each period, after those of ``lead`` earlier ones."""
        if self.calendar.scale in DAYS:
            return np.full(lead + len(self.labels), int(self.days))
        periods = range(self.data.first - lead, self.data.first + len(self.labels) + 1)
        return np.diff([self.calendar.first_day(period).toordinal() for period in periods])


def read_for_rt(files: Sequence[Any], options: Mapping[str, Any], lang: str = "en") -> Reading:
    """As ``read_files``; or a table of numbered days or weeks, with one column of counts or one that is headed so."""
    try:
        reading = read_for_fit(files, options, lang, prevalence=False)
    except WabahError as error:
        if code_of(several := error.args[0]) != "fit.several_columns":
            raise
        if len(named := [name for name in several.fields["names"] if name.casefold() in _COUNTED]) != 1:
            raise WabahError(several, Message("rt.which_column")) from None
        reading = read_for_fit(files, {**options, "cases_column": named[0]}, lang, prevalence=False)
    if isinstance(data := reading.data, NumberedSeries):
        notes = [Message("rt.numbered", **getattr(note, "fields", {})) for note in data.notes[:1]]
        reading.data = replace(data, notes=(*notes, *data.notes[1:]))
    return reading


def incidence_of(sources: Sequence[Source], options: Mapping[str, Any]) -> Incidence:
    """A DataFrame that is no tidy table is read as its CSV would be."""
    sources, options = readable(sources, options)
    if not any(isinstance(each, pd.DataFrame | CaseData) for each in sources):
        sources, options = [read_for_rt(sources, options).data], {}
    data = case_data(sources, options)
    return _on_numbers(data) if isinstance(data, NumberedSeries) else _on_calendar(data)


def _on_numbers(data: NumberedSeries) -> Incidence:
    """A number that has no row is a gap."""
    if data.unit not in DAYS:
        raise WabahError(Message("rt.no_unit"))
    if len(broken := data.numbers[data.numbers % 1 != 0]):
        raise WabahError(Message("rt.broken_number", value=broken[0]))
    first, last = int(data.numbers[0]), int(data.numbers[-1])
    check_span(1, last - first + 1, str(first), str(last))
    cases = np.full((1, last - first + 1), np.nan)
    cases[0, data.numbers.astype(int) - first] = data.cases
    data = replace(data, calendar=Calendar("week" if data.unit == "week" else "day"))
    labels = [str(number) for number in range(first, last + 1)][: _counted(cases)]
    return Incidence(data, data.places, labels, cases[:, : len(labels)], numbered=True)


def _on_calendar(data: CaseData) -> Incidence:
    """Up to the last count, unless its period is still running."""
    own = every_scale(data)[data.calendar.scale]
    rows, stop, warnings = whole_first(own), _counted(own["cases"]), []
    if stop > 1 and own.periods[stop - 1] == own.calendar.containing(date.today()):
        stop -= 1
        warnings.append(Message("rt.still_running", period=own.labels[stop]))
    places = tuple(own.places[row] for row in rows)
    return Incidence(own, places, own.labels[:stop], own["cases"][rows, :stop], warnings=tuple(warnings))


def _counted(cases: Grid) -> int:
    """The periods up to the last that has a count."""
    if not len(columns := np.flatnonzero(~np.isnan(cases).all(axis=0))):
        raise WabahError(Message("klb.no_cases"))
    return int(columns[-1]) + 1
