"""Running totals, recognised and turned into new counts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wabah.surveillance.case_data import OF_THE_DISEASE, CaseData, Grid

# How many uneven rises, with hardly a fall, are worth a warning, a question, and a decision.
SUSPICIOUS, DOUBTFUL, CERTAIN = 6, 15, 100


class Steps(NamedTuple):
    """The changes from each known count to a place's next. ``anew`` says that the counts start again each year."""

    rises: int
    falls: int
    sizes: int  # how many different rises there are
    anew: bool

    @property
    def climbing(self) -> bool:
        return self.falls <= 0.03 * self.rises and self.sizes >= 4 and self.rises >= SUSPICIOUS

    @property
    def seldom_falling(self) -> bool:
        """As running totals with many revisions do, and hardly any new counts."""
        return self.climbing or (self.falls <= 0.15 * self.rises and self.sizes >= 4 and self.rises >= DOUBTFUL)


def years_of(data: CaseData) -> NDArray[np.int64]:
    return np.array([int(label[:4]) for label in data.labels])


def leading(data: CaseData) -> str:
    """The measure that shows whether the counts run."""
    return next((each for each in OF_THE_DISEASE if not np.isnan(data[each]).all()), "cases")


def steps(data: CaseData, measure: str, anew: bool | None = None) -> Steps:
    """Without the steps into another year, if the counts start ``anew``; by default that is read from them."""
    grid = data[measure]
    places, periods = np.nonzero(~np.isnan(grid))
    same_place = np.diff(places) == 0
    changes, new_year = np.diff(grid[places, periods])[same_place], (np.diff(years_of(data)[periods]) != 0)[same_place]
    if anew is None:
        anew = data.calendar.scale != "year" and bool((changes[new_year] < 0).sum() > (changes[new_year] > 0).sum())
    changes = changes[~new_year] if anew else changes
    rises = changes[changes > 0]
    return Steps(len(rises), int((changes < 0).sum()), len(np.unique(rises[:1000])), anew)


def looks_running(data: CaseData) -> bool:
    return data.calendar.scale != "year" and steps(data, leading(data)).seldom_falling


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
