"""Series that are fitted together, and their regressors.

Every regressor looks only backwards, so all origins share them and differ only in the weights of the periods.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wabah.inference.forecasting.record import HORIZON, enough
from wabah.inference.forecasting.scores import Indices
from wabah.surveillance.case_data import Grid, Mask
from wabah.surveillance.periods import Calendar
from wabah.surveillance.regression import harmonics

Adjacency = Any  # a sparse array of (place, place), with 1 for neighbours

# The columns of a design: a constant and three lags; four harmonics, two columns each; the lags of other places.
OWN, WAVES, OTHERS = slice(0, 4), slice(4, 12), slice(12, 17)
ORDERS = np.repeat([1, 2, 3, 4], 2)
_HALF_LIVES = {"month": (1, 3, 24), "week": (2, 10, 104)}  # of the moving averages, beside the last count itself
_OFFSET = 0.5  # added to an average before its logarithm
_PSEUDO = 3  # cases added to the long average's sum, so that a few empty years do not promise more
_STEADIER = 0.4  # a month's dispersion falls as this power of the recent level over the long one


class Regressors(NamedTuple):
    """``anchor`` is the log of the long average, ``lags`` has the columns OWN and OTHERS on its first axis, and
    ``unrest`` multiplies the dispersion."""

    anchor: Grid
    lags: Grid
    unrest: Grid


@dataclass(frozen=True, eq=False)
class History:
    """``counts`` and each of the ``covariates`` are of (place, period). ``name`` picks the random numbers."""

    name: str
    counts: Grid
    calendar: Calendar
    first: int
    covariates: Mapping[str, Grid] = field(default_factory=dict)
    neighbours: Adjacency | None = None

    @property
    def months(self) -> float:
        """In a period."""
        return 12 / self.calendar.per_year

    @cached_property
    def kept(self) -> Grid:
        """(average, 1, 1): the share of each moving average's weight that outlasts a period."""
        return np.append(0, 0.5 ** (1 / np.array(_HALF_LIVES[self.calendar.scale])))[:, None, None]

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.counts)

    @cached_property
    def cases(self) -> Grid:
        """With 0 for an unknown count, which has no weight."""
        return np.nan_to_num(self.counts)

    @cached_property
    def silence(self) -> Indices:
        """(place, origin): the periods since the last count."""
        origins = np.arange(self.known.shape[1] + 1)
        ends = np.where(np.pad(self.known, ((0, 0), (1, 0))), origins, -2 * len(origins) - 99)
        return np.asarray(origins - np.maximum.accumulate(ends, axis=1))

    @cached_property
    def live(self) -> Mask:
        """(place, origin): whether its last count is recent enough for paths to cross the gap."""
        return self.silence <= HORIZON[self.calendar.scale]

    @cached_property
    def ready(self) -> Mask:
        """(place, origin): whether it is live, and has enough counts for a forecast of its own."""
        return self.live & np.pad(enough(self.known, self.calendar.scale), ((0, 0), (1, 0)))

    @cached_property
    def moving(self) -> tuple[Grid, Grid]:
        """(average, place, origin): the discounted sums of the counts, and of their weights. An unknown count changes
        neither."""
        kept = np.where(self.known.T[:, None], self.kept[..., 0], 1)
        added = np.stack([self.cases.T, self.known.T], axis=1)[:, :, None]
        found = np.zeros((len(kept) + 1, 2, *kept.shape[1:]))
        for period, (share, new) in enumerate(zip(kept, added, strict=True)):
            found[period + 1] = share * found[period] + new
        sums, weights = np.ascontiguousarray(np.moveaxis(found, 0, -1))
        return sums, weights

    def regressors(self, sums: Grid, weights: Grid, live: Mask) -> Regressors:
        """From moving sums of (average, place, ...). A lag is an average's log ratio to the next slower one."""
        weights = np.maximum(weights, 1)
        averages = sums / weights
        lags = np.empty((9 if len(self.counts) > 1 else 4, *sums.shape[1:]))
        lags[0], lags[1:4] = 1, _growth(averages)
        if len(self.counts) > 1:
            averages *= live
            area = averages.sum(axis=1, keepdims=True)
            lags[4:7], lags[7:] = _growth(np.maximum(area - averages, 0)), 0
            if self.neighbours is not None:
                near = _growth(np.stack([self.neighbours @ each for each in averages])) - lags[4:7]
                lags[7:] = np.stack([near[0] + near[1], near[2]]) * (self.neighbours @ (1.0 * live) > 0)
        emptiness = np.exp(-sums[-1]) * (weights[-1] * (1 - self.kept[-1, 0, 0]))  # 1 after many years of no case
        anchor = np.log((sums[-1] + _PSEUDO - (_PSEUDO - _OFFSET) * emptiness) / weights[-1])
        return Regressors(anchor, lags, np.exp(-_STEADIER * self.months * np.clip(lags[2] + lags[3], -2, 2)))

    @cached_property
    def past(self) -> Regressors:
        """Of each period, from those before it."""
        sums, weights = self.moving
        return self.regressors(sums[..., :-1], weights[..., :-1], self.live[:, :-1])

    @cached_property
    def design(self) -> Grid:
        """(place, period, column)."""
        lags = np.moveaxis(self.past.lags, 0, -1)
        waves = np.broadcast_to(self.waves(0, lags.shape[1]), (*lags.shape[:2], len(ORDERS)))
        return np.concatenate([lags[..., OWN], waves, lags[..., OWN.stop :]], axis=-1)

    def waves(self, start: int, stop: int) -> Grid:
        """(period, column): the harmonics of the year, the slowest first."""
        found = harmonics((self.first + np.arange(start, stop)) / self.calendar.per_year % 1, 4)
        return found[:, [0, 4, 1, 5, 2, 6, 3, 7]]

    def weights(self, origins: Indices, memory: float = np.inf) -> Grid:
        """(origin, place, period): halved every ``memory`` years back; 0 from the origin on, and beside a gap."""
        age = (origins[:, None, None] - 1 - np.arange(self.known.shape[1])) / self.calendar.per_year
        return np.asarray((age >= 0) * 0.5 ** (abs(age) / memory) * (self.known & (self.silence[:, :-1] == 0)))


def _growth(averages: Grid) -> Grid:
    logs = np.log(averages + _OFFSET)
    return np.asarray(logs[:-1] - logs[1:])
