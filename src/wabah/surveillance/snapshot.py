"""Every place's cases and population in one period, of the counts' own scale or a coarser one."""

from dataclasses import dataclass

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.periods import SUMS, Calendar, scale_of
from wabah.surveillance.reading.choices import some
from wabah.surveillance.whole_area import on_scale


@dataclass(frozen=True, eq=False)
class Snapshot:
    """If the record covers only a ``part`` of the period, that has the labels of its first and last period in it."""

    calendar: Calendar
    period: int
    cases: Grid
    population: Grid
    part: tuple[str, str] | None
    warnings: tuple[str, ...]

    @property
    def label(self) -> str:
        return self.calendar.label(self.period)


def snapshot(data: CaseData, label: str | None = None) -> Snapshot:
    """By default of the latest period with a count. A place's sum is unknown if any of its parts is."""
    if not len(counted := np.flatnonzero(~np.isnan(data["cases"]).all(axis=0))):
        raise WabahError(Message("klb.no_cases"))
    record = data.between(data.first + int(counted[0]), data.first + int(counted[-1]) + 1)
    label = label or record.labels[-1]
    refusal = WabahError(Message("map.bad_period", value=label, first=record.labels[0], last=record.labels[-1]))
    try:
        calendar = data.calendar.on(scale_of(label))
        period = calendar.parse(label)
    except (ValueError, OverflowError):
        raise refusal from None
    if calendar.scale not in (data.calendar.scale, *SUMS[data.calendar.scale]):
        raise refusal

    def column(counts: CaseData, measure: str, at: int = period) -> Grid:
        return counts.between(at, at + 1)[measure][:, 0]

    sums, inside = on_scale(record, calendar.scale), record.owners(calendar) == period
    cases, parts = column(sums, "cases"), record["cases"][:, inside]
    if not inside.any() and np.isnan(cases).all():
        raise refusal
    part, warnings = None, []
    if np.isnan(cases).all() and any(inside[end] for end in record.cut_ends(calendar.scale)):
        first, last = (record.labels[at] for at in np.flatnonzero(inside)[[0, -1]])
        cases, part = parts.sum(axis=1), (first, last)
        warnings.append(Message("map.part_of_period", period=label, first=first, last=last))
    # After a gap, a running total's rise may belong to earlier periods too, and so is no lower bound.
    if len(gappy := np.flatnonzero(np.isnan(cases) & ~np.isnan(parts).all(axis=1))) and not data.cumulative:
        known = [Message("map.place_value", place=data.places[row], value=np.nansum(parts[row])) for row in gappy]
        warnings.append(Message("map.with_gaps", period=label, pairs=some(known)))
    yearly = column(on_scale(record, "year"), "population", calendar.within(period, calendar.on("year")))
    population = np.where(np.isnan(own := column(sums, "population")), yearly, own)
    return Snapshot(calendar, period, cases, population, part, tuple(warnings))
