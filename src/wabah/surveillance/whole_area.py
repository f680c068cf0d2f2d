"""The series that stands for the whole area, and ``CaseData`` on every scale to which it can be summed."""

from dataclasses import replace

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.periods import SUMS, Scale

WHOLE_AREA = "(whole area)"
_RUNNING = ("cases", "deaths")


def parts_of_whole(data: CaseData) -> list[int]:
    """The places to add up; none if the whole area is there already, as one place or as an aggregate of all."""
    parts = _standing_for_whole(data)
    return parts if len(parts) > 1 else []


def _standing_for_whole(data: CaseData) -> list[int]:
    given = list(data.contains.values()) == ["all"]
    return [row for row, name in enumerate(data.places) if (name in data.contains) == given]


def whole_first(counts: CaseData) -> list[int]:
    """The rows of one of ``every_scale``, that of the whole area first."""
    (whole,) = _standing_for_whole(counts)
    return [whole, *(row for row in range(len(counts.places)) if row != whole)]


def every_scale(data: CaseData) -> dict[Scale, CaseData]:
    """The measures alone, from their own scale up to years, with the sum of ``parts_of_whole`` as one more place.

    Quarters are among them only if some counts are given by quarter.
    """
    parts = parts_of_whole(data)
    if parts and WHOLE_AREA in data.places:
        raise WabahError(Message("klb.reserved_name", name=WHOLE_AREA))
    own, scales = data.calendar.scale, dict[Scale, CaseData]()
    for scale in (own, *(scale for scale in SUMS[own] if scale != "quarter" or scale in data.coarser)):
        scales[scale] = on_scale(data, scale, scales.get("quarter") or scales.get("month"))
    return {scale: _with_sum(each, parts) for scale, each in scales.items()} if parts else scales


def on_scale(data: CaseData, scale: Scale, finer: CaseData | None = None) -> CaseData:
    """The measures alone, on one scale: the sums of ``finer``, if that knows more than the counts' own periods."""
    summed = _between_reports(_bare(data), scale) if data.cumulative else (finer or _bare(data)).by(scale)
    return summed.completed(_bare(data.coarser[scale])) if scale in data.coarser else summed


def alone(data: CaseData, place: str) -> CaseData:
    """One of the places of ``every_scale``, in the periods from its first row to its last."""

    def summed(each: CaseData) -> CaseData:
        values = {measure: grid[parts].sum(axis=0, keepdims=True) for measure, grid in each.values.items()}
        listed = None if each.listed is None else np.asarray(each.listed[parts].any(axis=0, keepdims=True))
        return replace(_bare(each), places=(place,), values=values, listed=listed, contains={})

    def trimmed(each: CaseData) -> CaseData:
        rows = each.periods if each.listed is None else (each.first + np.flatnonzero(each.listed[0])).tolist()
        return each.between(rows[0], rows[-1] + 1)

    parts = parts_of_whole(data) if place == WHOLE_AREA else []
    scales = [summed(each) if parts else each.select(places=[place]) for each in (data, *data.coarser.values())]
    own, *coarser = [trimmed(each) for each in scales if each.has_rows.any()] or scales[:1]
    facts = {name: getattr(data, name) for name in ("disease", "cumulative", "notes", "warnings")}
    return replace(own, coarser={each.calendar.scale: each for each in coarser}, **facts)


def _bare(data: CaseData) -> CaseData:
    return replace(data, groups={}, covariates={}, coarser={}, listed=None, cumulative=False)


def _with_sum(counts: CaseData, parts: list[int]) -> CaseData:
    """A sum with an unknown part is unknown."""
    values = {measure: np.vstack([grid, grid[parts].sum(axis=0)]) for measure, grid in counts.values.items()}
    places = (*counts.places, WHOLE_AREA)
    return replace(counts, places=places, values=values, contains={WHOLE_AREA: "all"}, summed=len(parts))


def _between_reports(counts: CaseData, scale: Scale) -> CaseData:
    """Of counts that came from running totals: a period is known if there are reports at both of its ends."""
    summed, own, years = counts.by(scale), counts.calendar, counts.calendar.on("year")
    ends = np.flatnonzero(np.diff(counts.owners(summed.calendar), append=summed.periods.stop))
    # Any other first report than a year's holds an unknown stretch of time before it.
    opening = 0 if own.within(counts.first - 1, years) != own.within(counts.first, years) else np.nan
    values = dict(summed.values)
    for measure in values.keys() & _RUNNING:
        grid = counts[measure]
        totals = np.where(np.isnan(grid), np.nan, np.nancumsum(grid, axis=1))[:, ends]
        values[measure] = np.diff(totals, axis=1, prepend=opening)
        if -1 in counts.cut_ends(scale):
            values[measure][:, -1] = np.nan
    return replace(summed, values=values)
