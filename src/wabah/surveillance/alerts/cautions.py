"""What a reader must know before trusting a list of alerts, or the lack of one."""

import numpy as np

from wabah.base.messages import Message
from wabah.surveillance.alerts.screening import Screening
from wabah.surveillance.case_data import Grid, Mask
from wabah.surveillance.detectors.farrington import YEARS
from wabah.surveillance.klb.indicators import SEASONAL, channel
from wabah.surveillance.klb.verdict import out_of_date
from wabah.surveillance.one_case import is_listed
from wabah.surveillance.periods import PER_YEAR
from wabah.surveillance.reading.choices import some

_SHORT = {"week": 25, "fortnight": 12, "month": 11}  # earlier periods, with fewer of which only large rises show
_MANY = 25  # cases, of which none at all is no chance, and twice as many no accident
_TYPED = 5  # names; a longer list is one for any table
_SILENT = 8  # periods


def cautions(found: Screening) -> list[str]:
    counts, judged, known = found.counts, found.judged[..., -1], ~np.isnan(found.cases[..., -1])
    said = [] if found.looks_back else out_of_date(counts.calendar, found.latest)
    scale, before, label = counts.calendar.scale, len(counts.periods) - 1, counts.labels[-1]
    reported = found.reported[found.parts]
    if before and 2 * reported[:, -1].sum() <= reported[:, -2].sum():
        said.append(Message("alerts.few_reports", n=int(reported[:, -1].sum()), period=label, before=counts.labels[-2]))
    if (short := known & ~judged).any():
        untested = np.where(short, found.cases[..., -1], -1)
        names = [_counted(found, untested, *cell) for cell in _largest(untested, untested >= min(1, untested.max()))]
        key = "alerts.too_short_farrington" if found.method == "farrington" else "alerts.too_short"
        said.append(Message(key, n=int(short.sum()), names=some(names)))
    elif found.method == "auto" and before < _SHORT.get(scale, 0):
        said.append(Message("alerts.short", n=before))
    elif found.method == "farrington" and before < YEARS * PER_YEAR[scale]:
        said.append(Message("alerts.short_farrington"))
    if found.method == "ears":
        said.append(Message("alerts.ears_caveat"))
    if unused := [name for name in found.own_list or () if not any(is_listed(each, [name]) for each in found.names)]:
        said += [Message("alerts.not_in_table", names=some(unused))] * (len(found.own_list or ()) <= _TYPED)
    return [*said, *_all_zero(found), *_silent(found), *_high(found), *_unjudged(found)]


def _largest(values: Grid, among: Mask) -> list[tuple[int, int]]:
    """The cells of (disease, place), from the largest value down."""
    return [
        (int(row), int(column)) for row, column in np.argwhere(among)[np.argsort(-values[among], kind="stable")][:9]
    ]


def _counted(found: Screening, cases: Grid, disease: int, row: int) -> str:
    name = found.names[disease] or Message("map.cases")
    place = found.counts.places[row] or Message("klb.the_series")
    return Message("alerts.case_in", disease=name, place=place, n=cases[disease, row])


def _silent(found: Screening) -> list[str]:
    """A place that has not reported for long may have closed, have a new name, or be of another area's file."""
    if len(found.counts.periods) <= _SILENT:
        return []
    names = [found.counts.places[row] for row in found.parts if not found.reported[row, -_SILENT:].any()]
    return [Message("alerts.silent", names=some(names), n=_SILENT)] if names else []


def _high(found: Screening) -> list[str]:
    """Where earlier epidemics have widened the threshold, or this one has lasted long enough to be learnt as usual."""
    cases, high = found.cases[..., -1], np.zeros(found.cases.shape[:2], dtype=bool)
    for disease, counts in enumerate(found.diseases.values()):
        rows = np.flatnonzero((cases[disease] >= _MANY) & found.judged[disease, :, -1] & ~found.alarm[disease, :, -1])
        if len(rows) and counts.calendar.scale in (*SEASONAL, "year"):
            last = {name: grid[:, -2:] for name, grid in channel(counts["cases"][rows], counts.labels).items()}
            above = counts["cases"][rows, -2:] > np.maximum(last["max"], 2 * last["median"])
            high[disease, rows] = above[:, -1] if counts.calendar.scale == "year" else above.all(axis=1)
    cells = [_counted(found, cases, *cell) for cell in _largest(cases, high)]
    return [Message("alerts.high", cases=some(cells))] if cells else []


def _all_zero(found: Screening) -> list[str]:
    """A row of zeros where many cases are usual may be a form that nobody has filled in."""
    cases, expected = found.cases[..., -1], found.expected[..., -1]
    usual = np.nansum(np.where(np.isnan(cases), np.nan, expected), axis=0)
    empty = (np.nansum(cases, axis=0) == 0) & (usual > _MANY)
    names = [found.counts.places[row] or Message("klb.the_series") for row in np.flatnonzero(empty)]
    said: list[str] = [Message("alerts.all_zero", names=some(names))] if names else []
    label = found.counts.calendar.label
    emptied = [
        f"{place} {label(period)}".strip() for place, period in found.emptied[::-1] if period >= found.periods[0]
    ]
    return [*said, Message("alerts.emptied", names=some(emptied))] if emptied else said


def _unjudged(found: Screening) -> list[str]:
    """One case of some diseases cannot wait, though its week is still running or lacks a day, or it is in a running
    total after a missing report."""
    data, judged = found.data, found.counts.calendar
    first, stop = (data.calendar.containing(judged.first_day(found.latest + step)) - data.first for step in (0, 1))
    if data.calendar.scale == judged.scale:
        stop = len(data.periods)

    def pressing(periods: slice, tested: Grid | float = 0) -> list[object]:
        sums = np.array([np.nansum(each["cases"][:, periods], axis=1) for each in data.diseases().values()]) - tested
        return some([_counted(found, sums, *cell) for cell in np.argwhere(found.one_case[:, None] & (sums > 0))])

    said: list[str] = []
    if cases := pressing(slice(max(first, 0), stop), np.nan_to_num(found.cases[..., -1])):
        said.append(Message("alerts.cases_in_gaps", cases=cases))
    if not np.isnan(data["cases"][:, stop:]).all():
        said.append(Message("alerts.running", first=data.labels[stop]))
    if cases := pressing(slice(stop, None)):
        said.append(Message("alerts.running_cases", cases=cases))
    return said
