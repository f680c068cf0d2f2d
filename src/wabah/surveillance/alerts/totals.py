"""Each disease in the whole area, against the period before and against what is usual."""

from dataclasses import dataclass

import numpy as np

from wabah.surveillance.alerts.screening import Screening
from wabah.surveillance.case_data import Grid
from wabah.surveillance.detectors.detector import Stretch

_ENOUGH = 0.8  # of the usual cases, which the places that reported in a past period must stand for


@dataclass(frozen=True)
class Total:
    """All figures are of the places that have reported this disease in the latest period, ``reporting`` in number.

    ``previous`` lacks those of them that did not report then, ``previous_missing`` in number. ``alarm`` says that the
    sum is above its own threshold, as it may be when many places have a little more than usual.
    """

    disease: str
    reporting: int
    cases: float
    deaths: float
    previous: float
    previous_missing: int
    expected: float
    alarm: bool


def totals(found: Screening) -> list[Total]:
    """Of the place that contains all others, if it has reported; or else the sum of those."""
    whole = [row for row, place in enumerate(found.counts.places) if found.data.contains.get(place) == "all"]
    return [_total(found, name, whole) for name in found.names]


def _total(found: Screening, name: str, whole: list[int]) -> Total:
    counts, scale = found.diseases[name], found.counts.calendar.scale
    known = ~np.isnan(counts["cases"][:, -1])
    rows = [row for row in whole[:1] if known[row]] or [row for row in found.parts if known[row]]
    if not rows:
        return Total(name, 0, np.nan, np.nan, np.nan, 0, np.nan, False)
    cases = np.pad(counts["cases"][rows], ((0, 0), (1, 0)), constant_values=np.nan)[:, -found.test.memory(scale) - 1 :]
    before, deaths = cases[:, -2], counts["deaths"][rows, -1]
    if len(rows) == 1:
        cell = found.names.index(name), rows[0], -1
        expected, alarm = found.expected[cell], found.alarm[cell] and not found.one_case[cell[0]]
    else:
        signals = found.test.detect(Stretch.of(_summed(cases), scale, cases.shape[1] - 1))
        expected, alarm = signals.expected.item(), signals.met.item()
    now, died, previous = (
        np.nan if np.isnan(each).all() else np.nansum(each) for each in (cases[:, -1], deaths, before)
    )
    return Total(name, len(rows), now, died, previous, int(np.isnan(before).sum()), float(expected), bool(alarm))


def _summed(cases: Grid) -> Grid:
    """Where a few reports are missing, the others are scaled up by their share of all cases."""
    known = ~np.isnan(cases)
    usual = (np.nansum(cases, axis=1) + 0.5) / known.sum(axis=1)
    share = usual @ known / usual.sum()
    return np.asarray(np.rint(np.nansum(cases, axis=0) / np.where(share >= _ENOUGH, share, np.nan))[None])
