"""The seven criteria as functions of arrays of (series, period), in which NaN is unknown.

A series may be a place or a simulated run. Every function looks only backwards in time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from wabah.surveillance.case_data import Grid
from wabah.surveillance.klb.rules import SAME_MONTH, Rule

Mask = NDArray[np.bool_]
STATUSES = ("met", "not_met", "not_assessable")


class Why(IntEnum):
    """What a criterion found. From UNKNOWN on, it could not be assessed."""

    MET = 0
    NOT_MET = 1
    NO_CASES = 2
    BELOW_MINIMUM = 3
    UNKNOWN = 4
    NO_MEASURE = 5  # deaths or patients
    UNDEFINED = 6
    EARLIER_UNKNOWN = 7
    EARLIER_UNDEFINED = 8
    EARLIER_ZERO = 9
    FROM_ZERO = 10
    SHORT_RECORD = 11
    WRONG_SCALE = 12


@dataclass(frozen=True, eq=False)
class Outcome:
    """A criterion in every cell. It compared ``count / out_of`` with ``earlier / earlier_out_of``."""

    why: NDArray[np.int8]
    count: Grid
    out_of: Grid
    earlier: Grid
    earlier_out_of: Grid

    @property
    def met(self) -> Mask:
        return np.equal(self.why, Why.MET)

    @property
    def assessable(self) -> Mask:
        return self.why < Why.UNKNOWN


def status_codes(why: NDArray[np.int8]) -> NDArray[np.int8]:
    """Positions in STATUSES."""
    return (why > Why.MET).astype(np.int8) + (why >= Why.UNKNOWN)


def lagged(grid: Grid, steps: int = 1) -> Grid:
    """Each cell's value ``steps`` periods before."""
    result = np.full(grid.shape, np.nan)
    result[:, steps:] = grid[:, : max(grid.shape[1] - steps, 0)]
    return result


def compare(rule: Rule, measure: Callable[[str], Grid], totals: Grid | None) -> Outcome:
    """Any of criteria 2 to 7. ``totals`` is for criterion 4: the cases of each month's previous calendar year."""
    cases = measure("cases")
    match rule.number:
        case 2:
            return rising(cases, rule)
        case 3:
            return against_previous(cases, rule)
        case 4 if rule.baseline == SAME_MONTH:
            return against_same_month(cases, rule)
        case 4:
            return against_last_year(cases, 0, rule, totals)
        case 5:
            return monthly_mean(cases, rule)
        case 6:
            return fatality(cases, measure("deaths"), rule)
    return share_of_patients(cases, measure("patients"), rule)


def first_cases(cases: Grid, rule: Rule, per_year: int, before: tuple[Grid, Grid] | None = None) -> Outcome:
    """Criterion 1. ``before`` gives the earlier record, as ``record_before`` does, if there is more than ``cases``."""
    earlier, recorded = before or record_before(cases)
    why = _first_that_holds(
        (np.isnan(cases), Why.UNKNOWN),
        (cases == 0, Why.NO_CASES),
        (earlier > 0, Why.NOT_MET),
        (12 * recorded < rule.case_free_months * per_year, Why.SHORT_RECORD),
    )
    return _with_minimum(Outcome(why, cases, _all(1, cases), earlier, recorded), cases, rule)


def record_before(cases: Grid) -> tuple[Grid, Grid]:
    """The cases before each period, and the number of periods with a count before it."""
    known, counted = 1.0 * ~np.isnan(cases), np.nan_to_num(cases)
    return counted.cumsum(axis=1) - counted, known.cumsum(axis=1) - known


def rising(cases: Grid, rule: Rule) -> Outcome:
    """Criterion 2."""
    later, rose, gap = cases, np.ones(cases.shape, dtype=bool), np.zeros(cases.shape, dtype=bool)
    for _ in range(rule.rises):
        earlier = lagged(later)
        rose &= later > earlier
        gap |= np.isnan(earlier)
        later = earlier
    why = _first_that_holds((np.isnan(cases), Why.UNKNOWN), (gap, Why.EARLIER_UNKNOWN), (~rose, Why.NOT_MET))
    return _with_minimum(Outcome(why, cases, _all(1, cases), later, _all(1, cases)), cases, rule)


def against_previous(cases: Grid, rule: Rule) -> Outcome:
    """Criterion 3."""
    return _ratio(cases, cases, _all(1, cases), lagged(cases), _all(1, cases), rule)


def against_last_year(months: Grid, first: int, rule: Rule, totals: Grid | None = None) -> Outcome:
    """Criterion 4, on months numbered from ``first``. ``totals`` is each month's previous calendar year's cases, if
    more is known of them than ``months`` tells."""
    if totals is None:
        start, count = first % 12, months.shape[1]
        padded = np.pad(months, ((0, 0), (start, -(start + count) % 12)), constant_values=np.nan)
        totals = lagged(padded.reshape(len(months), -1, 12).sum(axis=2))[:, (start + np.arange(count)) // 12]
    return _ratio(months, months, _all(1, months), totals, _all(12, months), rule)


def against_same_month(months: Grid, rule: Rule) -> Outcome:
    """Criterion 4, with the same month a year before as its baseline."""
    return _ratio(months, months, _all(1, months), lagged(months, 12), _all(1, months), rule)


def monthly_mean(years: Grid, rule: Rule) -> Outcome:
    """Criterion 5."""
    return _ratio(years, years, _all(12, years), lagged(years), _all(12, years), rule)


def fatality(cases: Grid, deaths: Grid, rule: Rule) -> Outcome:
    """Criterion 6."""
    return _ratio(cases, deaths, cases, lagged(deaths), lagged(cases), rule)


def share_of_patients(cases: Grid, patients: Grid, rule: Rule) -> Outcome:
    """Criterion 7."""
    return _ratio(cases, cases, patients, lagged(cases), lagged(patients), rule)


def wrong_scale(cases: Grid) -> Outcome:
    """A criterion for periods to which the counts cannot be summed."""
    nothing = _all(np.nan, cases)
    return Outcome(np.full(cases.shape, Why.WRONG_SCALE, np.int8), nothing, nothing, nothing, nothing)


def _ratio(cases: Grid, count: Grid, out_of: Grid, earlier: Grid, earlier_out_of: Grid, rule: Rule) -> Outcome:
    why = _first_that_holds(
        (np.isnan(cases), Why.UNKNOWN),
        (np.isnan(count) | np.isnan(out_of), Why.NO_MEASURE),
        (out_of == 0, Why.UNDEFINED),
        (np.isnan(earlier) | np.isnan(earlier_out_of), Why.EARLIER_UNKNOWN),
        ((earlier == 0) & (count > 0), Why.FROM_ZERO),
        (earlier_out_of == 0, Why.EARLIER_UNDEFINED),
        (earlier == 0, Why.EARLIER_ZERO),
        (~_at_least((count, earlier_out_of), (earlier, out_of), rule.factor), Why.NOT_MET),
    )
    return _with_minimum(Outcome(why, count, out_of, earlier, earlier_out_of), cases, rule)


def _at_least(left: tuple[Grid, Grid], right: tuple[Grid, Grid], factor: Fraction) -> Mask:
    """Whether one product of whole numbers is at least ``factor`` times another, exactly."""
    ours, theirs = left[0] * left[1] * factor.denominator, right[0] * right[1] * factor.numerator
    result = ours >= theirs
    for cell in zip(*np.nonzero(ours >= 2.0**53), strict=True):  # beyond the whole numbers that a float holds
        if math.isclose(ours[cell], theirs[cell]):
            exact = [math.prod(int(grid[cell]) for grid in side) for side in (left, right)]
            result[cell] = exact[0] >= factor * exact[1]
    return result


def _first_that_holds(*findings: tuple[Mask, Why]) -> NDArray[np.int8]:
    return np.select([mask for mask, _ in findings], [np.int8(why) for _, why in findings], np.int8(Why.MET))


def _with_minimum(outcome: Outcome, cases: Grid, rule: Rule) -> Outcome:
    too_few = outcome.met & (cases < rule.minimum_cases)
    return replace(outcome, why=np.where(too_few, np.int8(Why.BELOW_MINIMUM), outcome.why))


def _all(value: float, like: Grid) -> Grid:
    return np.broadcast_to(np.float64(value), like.shape)
