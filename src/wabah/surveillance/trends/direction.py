"""Whether the latest counts are rising or falling, and whether the season explains it.

The test is the likelihood ratio of a log-linear slope in negative binomial counts. Their dispersion is the scatter
about such lines in the last three years, so an epidemic's own growth is not taken for noise.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import brentq
from scipy.special import ndtri, stdtr, xlogy

from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.periods import Calendar
from wabah.surveillance.regression import regress
from wabah.surveillance.whole_area import on_scale, parts_of_whole, whole_first

Way = Literal["rising", "falling", "level", "unclear", "too_few"]
Season = Literal["beyond", "explains", "unclear", "unknown"]

LEVEL = 0.05
YEARS = 5  # that make what is usual
_WINDOW = {"week": 8, "month": 4}  # periods; of any other scale, 4
_SCATTER_YEARS, _FEW = 3, 20  # cases in the window, under which no change is not yet "level"
_SLIGHT, _MARKED = np.log(1.1), np.log(1.5)  # changes over the window
_REPORTED = 2 / 3  # of the cases, which the places without a gap must hold


@dataclass(frozen=True)
class Direction:
    """Of the ``counts`` from the period ``first`` on. ``change`` is the fitted ratio of the last to the first.

    ``usual`` is the median total of those periods in earlier years, and ``high`` says that theirs is well above it.
    ``left_out`` says why a later period was not used, and ``absent`` how many places, for gaps in their reports.
    """

    way: Way
    calendar: Calendar
    first: int
    counts: tuple[float, ...] = ()
    change: float | None = None
    p_value: float | None = None
    season: Season = "unknown"
    usual: float | None = None
    high: bool = False
    left_out: Literal["", "unfinished", "sudden_fall"] = ""
    absent: int = 0


class _Slope(NamedTuple):
    """``rise`` is the log of the change over the window, and ``z`` the signed root of the likelihood ratio."""

    rise: float
    variance: float
    z: float


def direction_of(data: CaseData, today: date) -> Direction:
    """Of the whole area. Days are added up to weeks."""
    counts = on_scale(data, "week" if data.calendar.scale == "day" else data.calendar.scale)
    calendar = counts.calendar
    cases = counts["cases"][parts_of_whole(counts) or whole_first(counts)[:1]]
    counted = np.flatnonzero(~np.isnan(cases).all(axis=0))
    end = int(counted[-1]) + 1 if len(counted) else 0
    running = {label for _, label in data.unfinished}
    stop = min(end, calendar.containing(today) - counts.first)
    stop -= stop > 0 and counts.labels[stop - 1] in running
    width = _WINDOW.get(calendar.scale, 4)
    for last in range(stop, max(stop - width // 2, width) - 1, -1):
        recent = cases[:, last - width : last]
        whole, size = ~np.isnan(recent).any(axis=1), np.nan_to_num(np.fmax.reduce(recent, axis=1))
        if whole.any() and size[whole].sum() >= _REPORTED * size.sum():
            absent = int((~whole & ~np.isnan(recent).all(axis=1)).sum())
            return _judged(cases[whole, :last].sum(axis=0), calendar, counts.first, last < end, absent)
    return Direction("too_few", calendar, counts.first + end)


def earlier_years(cases: Grid, start: int, length: int, per_year: float) -> Grid:
    """(year, period): the same periods in each earlier year that has them all, the latest first."""
    starts = start - np.rint(np.arange(1, start / per_year + 1) * per_year).astype(int)
    found = np.array([cases[at : at + length] for at in starts if 0 <= at <= len(cases) - length]).reshape(-1, length)
    return np.asarray(found[~np.isnan(found).any(axis=1)])


def _judged(cases: Grid, calendar: Calendar, first: int, unfinished: bool, absent: int) -> Direction:
    width = _WINDOW.get(calendar.scale, 4)
    dispersion, freedom = _scatter(cases[-max(round(_SCATTER_YEARS * calendar.per_year), 3 * width) :], width)

    def tested(counts: Grid) -> tuple[_Slope, float]:
        slope = _slope(counts, dispersion)
        return slope, float(2 * stdtr(freedom, -abs(slope.z)))

    # A fall that only the last count shows is what late reports look like.
    (step, p_step), (slope, p_value) = tested(cases[-2:]), tested(cases[-width:])
    drops = (step.z < 0 and p_step < LEVEL) or (slope.z < 0 and p_value < LEVEL)
    sudden = drops and _slope(cases[-width:-1], dispersion).z > ndtri(LEVEL)
    if sudden:
        cases = cases[:-1]
        width -= len(cases) < width or bool(np.isnan(cases[-width]))
        slope, p_value = tested(cases[-width:])
    late, p_late = tested(cases[-((width + 1) // 2) :])
    turned = late.rise * slope.rise < 0
    if p_late < (LEVEL if turned and p_value < LEVEL else LEVEL / 10 if p_value >= LEVEL else 0):
        width, slope, p_value, turned = (width + 1) // 2, late, p_late, False
    recent = cases[-width:]
    way: Way = "too_few" if recent.sum() < _FEW else "level" if abs(slope.rise) < _MARKED else "unclear"
    if p_value < LEVEL and abs(slope.rise) > _SLIGHT:
        way = "unclear" if turned and abs(late.rise) > _MARKED else "rising" if slope.z > 0 else "falling"
    earlier = earlier_years(cases, len(cases) - width, width, calendar.per_year)[:YEARS]
    known = len(earlier) >= 2 and calendar.scale != "year"
    totals = earlier.sum(axis=1)
    return Direction(
        way,
        calendar,
        first + len(cases) - width,
        tuple(recent.tolist()),
        float(np.exp(slope.rise)),
        p_value,
        _season(recent, earlier, dispersion) if known and way in ("rising", "falling") else "unknown",
        float(np.median(totals)) if known else None,
        known and bool(recent.sum() > max(1.5 * np.median(totals), totals.max() + 3 * np.sqrt(totals.max() + 1))),
        "sudden_fall" if sudden else "unfinished" if unfinished else "",
        absent,
    )


def _season(recent: Grid, earlier: Grid, dispersion: float) -> Season:
    """The slope against those of earlier years, which differ by chance and from year to year."""
    now, before = _slope(recent, dispersion), [_slope(each, dispersion) for each in earlier]
    rises, variances = np.array([(each.rise, each.variance) for each in before]).T
    weights = 1 / (variances + (between := max(0, rises.var(ddof=1) - variances.mean())))
    usual, sign = weights @ rises / weights.sum(), np.sign(now.rise)
    z = sign * (now.rise - usual) / np.sqrt(now.variance + between + 1 / weights.sum())
    if stdtr(2 * len(earlier), -z) < LEVEL:
        return "beyond"
    return "unclear" if sign * usual < abs(now.rise) / 2 else "explains"


def _lines(counts: Grid, dispersion: float) -> tuple[Grid, Grid, Grid]:
    """For counts of (..., period): the rise over them, its variance, and the fitted means."""
    design = np.column_stack([np.ones(counts.shape[-1]), np.linspace(-0.5, 0.5, counts.shape[-1])])
    precision = np.array([1e-6, 0.02])  # keeps the slope finite where the counts start from nothing
    fit = regress(
        counts,
        design,
        np.ones(counts.shape),
        counts + 0.5,
        steps=15,
        precision=precision,
        dispersion=dispersion,
        longest=2,
    )
    return fit.coefficients[..., 1], fit.covariance[..., 1, 1], fit.mean


def _slope(counts: Grid, dispersion: float) -> _Slope:
    def log_likelihood(mean: Grid | float) -> float:
        return float((xlogy(counts, mean) - (counts + 1 / dispersion) * np.log1p(dispersion * mean)).sum())

    rise, variance, mean = _lines(counts, dispersion)
    gain = max(0, log_likelihood(mean) - log_likelihood(counts.mean()))
    return _Slope(float(rise), float(variance), float(np.sign(rise) * np.sqrt(2 * gain)))


def _scatter(cases: Grid, width: int) -> tuple[float, float]:
    """The dispersion at which Pearson's statistic meets its degrees of freedom, and how many of those are distinct."""
    least, windows = 1e-6, sliding_window_view(cases, width)
    windows = windows[windows.sum(axis=1) >= width]
    if not len(windows):
        return least, np.inf
    dispersion = least
    for _ in range(2):
        mean = _lines(windows, dispersion)[2]

        def excess(value: float, mean: Grid = mean) -> float:
            return float(((windows - mean) ** 2 / (mean + value * mean**2)).sum() / len(windows) - (width - 2))

        dispersion = least if excess(least) <= 0 else 100 if excess(100) >= 0 else brentq(excess, least, 100)
    return dispersion, (width - 2) * (1 + (len(windows) - 1) / (width - 1))
