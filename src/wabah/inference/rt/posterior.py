"""The gamma posterior of R in every place and window, and the reasons to doubt it."""

from dataclasses import dataclass
from enum import IntFlag, auto
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, gammaincc, gammaincinv, ndtri, stdtrit

from wabah.inference.rt.renewal import Renewal, trailing
from wabah.surveillance.case_data import Grid, Mask

PRIOR_SHAPE, PRIOR_RATE = 1.0, 0.2  # a mean of 5 and an sd of 5
SURE = 0.95
FEW = 11  # with fewer cases the posterior's coefficient of variation is about 0.3 or more
_LEAST_INFECTIOUSNESS = 1.0
_UNEXPLAINED, _SILENT = 20, 0.5  # cases for each unit of infectiousness, where there is less of it than this
_SHIFT = 16  # times the mean square of the steps before it
_RECENT_DAYS, _RECENT_PERIODS = 28, 12  # over which the scatter is judged


class Doubt(IntFlag):
    START = auto()
    GAP = auto()
    NO_CASES = auto()
    IMPORTED = auto()
    FEW_CASES = auto()
    OVERDISPERSED = auto()
    WEEKDAYS = auto()
    LAST_LOW = auto()


_NOT_ABOVE = Doubt.START | Doubt.GAP | Doubt.IMPORTED | Doubt.FEW_CASES
_NOT_BELOW = Doubt.GAP | Doubt.LAST_LOW
BIASED = _NOT_ABOVE | _NOT_BELOW


@dataclass(frozen=True, eq=False)
class GammaGrid:
    shape: Grid
    rate: Grid

    @property
    def mean(self) -> Grid:
        return self.shape / self.rate

    @property
    def sd(self) -> Grid:
        return np.asarray(np.sqrt(self.shape) / self.rate)

    def quantile(self, level: float) -> Grid:
        shapes, which = self._distinct
        return np.asarray(gammaincinv(shapes, level)[which].reshape(self.shape.shape) / self.rate)

    @cached_property
    def _distinct(self) -> tuple[Grid, NDArray[np.intp]]:
        return np.unique(self.shape, return_inverse=True)


@dataclass(frozen=True, eq=False)
class RtGrids:
    """Of (place, period), NaN where there is no estimate. ``widened`` is ``poisson`` with about ``dispersion`` times
    the variance, and is what the chance and the verdict rest on."""

    cases: Grid
    poisson: GammaGrid
    widened: GammaGrid
    dispersion: Grid
    doubts: NDArray[np.int64]

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.poisson.shape)

    @cached_property
    def above_1(self) -> Grid:
        return np.asarray(gammaincc(self.widened.shape, self.widened.rate))

    @cached_property
    def overruled(self) -> Mask:
        """Where the chance names a side that a doubt could have pushed R towards."""
        above, below = self.above_1 >= SURE, self.above_1 <= 1 - SURE
        return np.asarray((above & self.has(_NOT_ABOVE)) | (below & self.has(_NOT_BELOW)))

    @cached_property
    def verdicts(self) -> NDArray[np.str_]:
        cases = [~self.known, self.overruled, self.above_1 >= SURE, self.above_1 <= 1 - SURE]
        return np.select(cases, ["unknown", "unclear", "above", "below"], "unclear")

    def has(self, doubts: Doubt) -> Mask:
        return np.asarray(self.doubts & int(doubts) != 0)


@dataclass(frozen=True, eq=False)
class _Windows:
    """``guessed`` is, for each doubt, the share of the cases or the infectiousness that it touches."""

    cases: Grid
    infectiousness: Grid
    inflation: Grid
    guessed: dict[Doubt, Grid]

    @cached_property
    def error(self) -> Grid:
        """The relative error from chance. A smaller one than 2% is no reason to refuse a figure."""
        return np.asarray(np.maximum(np.sqrt(self.inflation / (PRIOR_SHAPE + self.cases)), 0.02))

    @cached_property
    def usable(self) -> Mask:
        return np.asarray(np.maximum.reduce(list(self.guessed.values())) <= self.error)


def estimate(counts: Grid, renewal: Renewal, window: int) -> RtGrids:
    """From counts of (place, period), in which NaN is unknown, over the ``window`` periods up to each."""
    begun = np.cumsum(~np.isnan(counts), axis=1) > 0
    layers, age = _layers(counts, renewal), np.cumsum(begun, axis=1)
    inherited = renewal.inherited(layers[0] + layers[2])
    imported = np.where((counts > _UNEXPLAINED * inherited) & (inherited < _SILENT), counts, 0)

    def windows(length: int) -> _Windows:
        (total, in_gaps, before), inflation = renewal.infectiousness(layers, length)
        cases, strays = trailing(np.array([counts, imported]), np.ones(length))
        guessed = {
            Doubt.START: np.where(age > length, before / (PRIOR_RATE + total), np.inf),
            Doubt.GAP: np.where(np.isnan(cases) & (age > length), np.inf, in_gaps / (PRIOR_RATE + total)),
            Doubt.IMPORTED: strays / (PRIOR_SHAPE + np.nan_to_num(cases)),
        }
        return _Windows(np.where(age >= length, cases, np.nan), total, inflation, guessed)

    found = windows(window)
    single = found if window == 1 else windows(1)
    steps = _steps(single)
    daily = renewal.lengths.max() == 1
    recent = max(window, _RECENT_DAYS if daily else _RECENT_PERIODS)
    dispersion = _dispersion(steps, single.cases, found.cases / window, recent)
    known = found.usable & (found.infectiousness >= _LEAST_INFECTIOUSNESS)
    silent = found.usable & ~known

    marks = {doubt: share > np.nan_to_num(found.error, nan=1e300) / 4 for doubt, share in found.guessed.items()}
    marks[Doubt.IMPORTED] |= silent & (found.cases >= FEW)
    marks[Doubt.NO_CASES] = silent & (found.cases == 0)
    marks[Doubt.FEW_CASES] = found.usable & (found.cases < FEW) & ~marks[Doubt.NO_CASES]
    marks[Doubt.OVERDISPERSED] = known & (dispersion > 1)
    marks[Doubt.WEEKDAYS] = marks[Doubt.OVERDISPERSED] & daily & _repeats_weekly(steps)
    marks[Doubt.LAST_LOW] = known & _last_is_low(single, steps, dispersion)

    weight = np.where(known, 1 / found.inflation, np.nan)
    poisson = GammaGrid(PRIOR_SHAPE + weight * found.cases, PRIOR_RATE + weight * found.infectiousness)
    # Towards the exponential of mean 1. With less weight on the counts alone, the prior's mean of 5 would raise R.
    widened = GammaGrid(*(each / dispersion + (1 - 1 / dispersion) for each in (poisson.shape, poisson.rate)))
    doubts = np.sum([int(doubt) * cells for doubt, cells in marks.items()], axis=0)
    return RtGrids(found.cases, poisson, widened, np.where(known, dispersion, np.nan), doubts)


def _layers(counts: Grid, renewal: Renewal) -> Grid:
    """With the lead: the counts with their gaps bridged; the bridges alone; and the level of the first counts, on all
    periods before them. That last is never used as data: it tells how much the unseen infectors could matter."""
    layers = np.zeros((3, len(counts), len(renewal.lengths)))
    opening = int(np.ceil(renewal.weights @ np.arange(len(renewal.weights)) / renewal.lengths.mean()))
    for row, own in enumerate(counts):
        if len(seen := np.flatnonzero(~np.isnan(own))):
            bridged = np.interp(np.arange(len(own)), seen, own[seen], left=0)
            layers[:2, row, renewal.lead :] = bridged, bridged * np.isnan(own)
            layers[2, row, : renewal.lead + seen[0]] = own[seen[:opening]].mean()
    return layers


def _before(grid: Grid, lag: int = 1) -> Grid:
    return np.pad(grid, ((0, 0), (lag, 0)), constant_values=np.nan)[:, :-lag]


def _steps(single: _Windows) -> Grid:
    """The change of R from each period to the next, in standard errors. A slow trend hardly shows in it."""
    usable = single.usable & (single.infectiousness >= PRIOR_RATE)
    cases, sources = (
        np.where(usable, each / single.inflation, np.nan) for each in (single.cases, single.infectiousness)
    )
    variance = (cases + _before(cases)) * sources * _before(sources)
    change = cases * _before(sources) - _before(cases) * sources
    return np.asarray(change / np.sqrt(np.where(variance > 0, variance, np.nan)))


def _dispersion(steps: Grid, cases: Grid, level: Grid, recent: int) -> Grid:
    """The mean square of the recent steps where it is above 1 at the 5% level, and otherwise 1.

    Where the ``level`` is above the recent ``cases``, the excess grows with it, as a negative binomial's does. All is
    raised as Student's t exceeds the normal. Neighbouring steps share a period, so each counts as two thirds.
    """
    terms = np.where(np.isnan(steps), 0, [steps**2, np.ones_like(steps), (cases + _before(cases)) / 2])
    squares, count, size = sums = trailing(terms, np.ones(recent))
    # A lone large step that the next two did not take back was a change in R, and no scatter.
    usual = np.maximum(squares / count.clip(1), 1) * (1 + 8 / count.clip(1) ** 2)  # few steps tell it badly
    own, usual = _before(steps, 2), _before(np.where(count > 1.5, usual, np.nan), 4)
    kept = (_before(steps, 3) * own > -(own**2) / 3) & ((_before(steps) + steps) * own > -(own**2) / 3)
    shifts = np.pad(terms, ((0, 0), (0, 0), (2, 0)))[..., :-2] * (kept & (own**2 > _SHIFT * usual))
    squares, count, size = sums - trailing(shifts, np.ones(recent - 2))
    freedom, at = (2 * np.arange(recent + 1) + 1) / 3, count.round().astype(int)
    critical, allowance = chdtri(freedom, 1 - SURE) / freedom, (stdtrit(freedom, SURE) / ndtri(SURE)) ** 2
    mean, growth = squares / np.maximum(count, 1), np.fmax(level * count / np.maximum(size, 1), 1)
    return np.where(mean > critical[at], (1 + (mean - 1) * growth) * allowance[at], 1.0)


def _repeats_weekly(steps: Grid) -> Mask:
    """Whether the recent steps, of two weeks or more, are like those of a week before, and unlike the day before's."""
    week, day = _before(steps, 7), _before(steps)
    terms = np.array([steps * week, steps * day, (steps**2 + week**2) / 2, ~np.isnan(steps + week)])
    weekly, daily, squares, count = trailing(np.nan_to_num(terms), np.ones(_RECENT_DAYS))
    return np.asarray((weekly > 0.6 * squares) & (daily < 0.6 * weekly) & (count >= 14))


def _last_is_low(single: _Windows, steps: Grid, dispersion: Grid) -> Mask:
    """Whether the very last count fell as one does whose reports are not all in: by a third, and beyond the scatter."""
    ratio = single.cases / (PRIOR_RATE + single.infectiousness)
    fell = (ratio < _before(ratio)) & (single.cases < 2 / 3 * _before(single.cases))
    low = fell & (steps < -2.5 * np.sqrt(_before(dispersion)))
    low[:, :-1] = False
    return np.asarray(low)
