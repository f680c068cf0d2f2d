"""A table's counts on every scale to which they can be summed, with the whole area as one more series."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.klb.criteria import PER_YEAR, lagged, record_before
from wabah.surveillance.periods import SCALES, SUMS, Calendar, Scale

WHOLE_AREA = "(whole area)"
_RUNNING = ("cases", "deaths")


def with_whole_area(counts: CaseData, *, cumulative: bool) -> tuple[dict[Scale, CaseData], list[int]]:
    """The counts on every scale, and the places whose sum has become their last series, if any."""
    parts = parts_of_whole(counts)
    if parts and WHOLE_AREA in counts.places:
        raise WabahError(Message("klb.reserved_name", name=WHOLE_AREA))
    scales = on_every_scale(counts, cumulative=cumulative)
    return {scale: with_whole(each, parts) for scale, each in scales.items()}, parts


def on_every_scale(counts: CaseData, *, cumulative: bool = False) -> dict[Scale, CaseData]:
    """From the table's own scale up to years. If the counts came from running totals, a period is known only if
    there are reports at both of its ends."""
    own = counts.calendar.scale
    scales: dict[Scale, CaseData] = {}
    for scale in (own, *(scale for scale in SUMS[own] if scale != "quarter" or scale in counts.coarser)):
        if cumulative:
            summed = _between_reports(counts, scale)
        else:
            summed = replace(scales.get("month", counts), coarser={}).by(scale)
        scales[scale] = _joined(summed, counts.coarser[scale]) if scale in counts.coarser else summed
    return scales


def parts_of_whole(counts: CaseData) -> list[int]:
    """The places to add up; none if the table has the whole area already, as its one place or its one aggregate."""
    parts = [row for row, name in enumerate(counts.places) if name not in counts.aggregates]
    return parts if len(parts) > 1 and len(counts.aggregates) != 1 else []


def with_whole(counts: CaseData, parts: list[int]) -> CaseData:
    """The sum of ``parts`` as the last series. A sum with an unknown part is unknown."""
    if not parts:
        return counts
    values = {measure: np.vstack([grid, grid[parts].sum(axis=0)]) for measure, grid in counts.values.items()}
    return replace(counts, places=(*counts.places, WHOLE_AREA), values=values, coarser={})


def owners(counts: CaseData, calendar: Calendar) -> NDArray[np.int64]:
    """The period of ``calendar`` to which each period belongs."""
    return np.array([counts.calendar.within(period, calendar) for period in counts.periods])


def earlier_record(counts: CaseData, on: CaseData, parts: list[int]) -> tuple[Grid, Grid]:
    """For each period of ``on``, the cases on record before it and the length of that record, in its periods.

    This takes in what ``on`` has lost: incomplete periods, the known parts of the whole area, and coarser counts.
    """
    total, length = (np.zeros((len(counts.places), len(on.periods))) for _ in range(2))
    for source in (counts, *counts.coarser.values()):
        if SCALES.index(source.calendar.scale) <= SCALES.index(on.calendar.scale):
            ended = np.searchsorted(owners(source, on.calendar), np.array(on.periods))
        else:
            ended = np.clip(owners(on, source.calendar) - source.first, 0, len(source.periods))
        cases, periods = record_before(np.pad(source["cases"], ((0, 0), (0, 1))))
        total += cases[:, ended]
        length += periods[:, ended] * PER_YEAR[on.calendar.scale] // PER_YEAR[source.calendar.scale]
    if not parts:
        return total, length
    return np.vstack([total, total[parts].sum(axis=0)]), np.vstack([length, length[parts].min(axis=0)])


def _joined(own: CaseData, given: CaseData) -> CaseData:
    """Sums, with what the table gives on their scale wherever they are unknown, also before and after them."""
    first, stop = min(own.first, given.first), max(own.periods.stop, given.periods.stop)

    def widened(counts: CaseData, measure: str) -> Grid:
        margins = (counts.first - first, stop - counts.periods.stop)
        return np.pad(counts[measure], ((0, 0), margins), constant_values=np.nan)

    values = {measure: widened(own, measure) for measure in own.values}
    for measure, grid in values.items():
        np.copyto(grid, widened(given, measure), where=np.isnan(grid))
    return replace(own, first=first, values=values)


def _between_reports(counts: CaseData, scale: Scale) -> CaseData:
    summed = replace(counts, coarser={}).by(scale)
    ends = np.flatnonzero(np.diff(owners(counts, summed.calendar), append=summed.periods.stop))
    opens_year = counts.calendar.label(counts.first - 1)[:4] != counts.labels[0][:4]
    last_is_whole = counts.calendar.within(counts.periods.stop, summed.calendar) == summed.periods.stop
    values = dict(summed.values)
    for measure in values.keys() & _RUNNING:
        grid = counts[measure]
        totals = np.where(np.isnan(grid), np.nan, np.nancumsum(grid, axis=1))[:, ends]
        before = lagged(totals)
        if opens_year:  # any other first report holds an unknown stretch of time before it
            before[:, 0] = 0
        if not last_is_whole:
            totals[:, -1] = np.nan
        values[measure] = totals - before
    return replace(summed, values=values)
