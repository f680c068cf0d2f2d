"""Running totals, recognised and turned into new counts."""

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.counts import Grid
from wabah.surveillance.reading.choices import Ambiguous, Log

# How many uneven rises, with hardly a fall, are worth a warning, a question, and a decision.
_SUSPICIOUS, _DOUBTFUL, _CERTAIN = 6, 15, 100


def _steps(grid: Grid, years: NDArray[np.int64]) -> tuple[Grid, NDArray[np.bool_]]:
    """The changes from each known count to a place's next, and which of them cross into another year."""
    places, periods = np.nonzero(~np.isnan(grid))
    same_place = np.diff(places) == 0
    return np.diff(grid[places, periods])[same_place], (np.diff(years[periods]) != 0)[same_place]


def starts_anew(grid: Grid, years: NDArray[np.int64]) -> bool:
    """Whether the running totals start again each year."""
    steps, new_year = _steps(grid, years)
    return bool((steps[new_year] < 0).sum() > (steps[new_year] > 0).sum())


def seldom_falls(grid: Grid, years: NDArray[np.int64], anew: bool) -> bool:
    """Whether deaths beside running totals of cases run too. New counts, however sparse, fall as often as they rise."""
    steps, new_year = _steps(grid, years)
    steps = steps[~new_year] if anew else steps
    return bool(3 * (steps < 0).sum() <= (steps > 0).sum())


def is_cumulative(grid: Grid, years: NDArray[np.int64], declared: bool, log: Log) -> bool:
    """Whether counts of (place, period) are running totals. A ``declared`` one must at least look like it."""
    steps, new_year = _steps(grid, years)
    steps = steps[~new_year] if starts_anew(grid, years) else steps
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    question = Ambiguous(Message("cases.cumulative_doubt", rises=rises, falls=falls), option="cumulative")
    if declared:
        if falls > 1 + 0.1 * rises:
            raise question
        return True
    if falls > 0.03 * rises or len(np.unique(steps[steps > 0])) < 4 or rises < _SUSPICIOUS:
        return False
    if rises < _DOUBTFUL:
        log.warnings.append(Message("cases.maybe_cumulative"))
    elif rises < _CERTAIN:
        raise question
    return rises >= _CERTAIN


def new_counts(grid: Grid, years: NDArray[np.int64], anew: bool) -> tuple[Grid, int]:
    """The counts since each place's previous report, and how many totals were later revised downwards.

    A revision is taken off the reports before it, so that the counts add up to the last total and none is negative.
    """
    counts, revised = np.full_like(grid, np.nan), 0
    for within in [years == year for year in np.unique(years)] if anew else [np.ones(len(years), dtype=bool)]:
        part = grid[:, within]
        settled = np.where(np.isnan(part), np.nan, np.fmin.accumulate(part[:, ::-1], axis=1)[:, ::-1])
        revised += int((settled < part).sum())
        before = np.nan_to_num(np.fmax.accumulate(settled, axis=1))
        counts[:, within] = settled - np.pad(before, ((0, 0), (1, 0)))[:, :-1]
    return counts, revised
