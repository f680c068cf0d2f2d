"""Weather and other covariates, as one more term that all places share.

What counts is how unusual a value is for its place and season. A value is taken to be known a period after its own at
the earliest, and one that is not known at the origin counts as usual.
"""

from typing import NamedTuple

import numpy as np

from wabah.inference.forecasting.autoregression import Fitting
from wabah.inference.forecasting.history import OWN, History
from wabah.inference.forecasting.record import HORIZON
from wabah.inference.forecasting.shared import MEMORY
from wabah.surveillance.case_data import Grid

_LAGS = {"month": (2, 3, 4, 5, 7), "week": (2, 5, 9, 14, 27)}  # the bounds of the windows that are averaged
_SD = 0.15  # of the prior of a window's effect on a month, for each standard deviation


class Effect(NamedTuple):
    """Of (origin, place, ...): the fitted means with the covariates, the change in the coefficients of the place's own
    lags, and what they add to the log mean from a horizon before the origin to a horizon after it."""

    mean: Grid
    change: Grid
    around: Grid


def effect_of(fitting: Fitting, mean: Grid, repeats: Grid) -> Effect:
    """A regression of all places on what the ``mean`` without covariates left unexplained."""
    history, origins = fitting.history, fitting.origins
    horizon, length = HORIZON[history.calendar.scale], mean.shape[-1]
    windows = np.concatenate([_windows(fitting, grid, horizon) for grid in history.covariates.values()], axis=-1)
    own = np.broadcast_to(history.design[..., OWN], (*mean.shape, OWN.stop))
    sd = np.empty((len(origins), 1, OWN.stop + windows.shape[-1]))
    sd[..., OWN] = fitting.prior(0, freedom=0.5)[1][0, 0]
    sd[..., OWN.stop :] = _SD * np.sqrt(history.months / repeats)[:, None, None]
    design = np.concatenate([own, windows[:, :, :length]], axis=-1)
    fit = fitting.regress(design, np.log(mean), history.weights(origins, MEMORY), np.zeros(1), sd, pooled=True)
    added = np.einsum("optk,ok->opt", windows, fit.coefficients[:, 0, OWN.stop :])
    around = np.take_along_axis(added, np.maximum(origins[:, None, None] + np.arange(-horizon, horizon), 0), axis=2)
    return Effect(fit.mean.reshape(mean.shape), fit.coefficients[..., OWN], around)


def _windows(fitting: Fitting, grid: Grid, horizon: int) -> Grid:
    """(origin, place, period, window), to ``horizon`` periods past the record."""
    history, length = fitting.history, grid.shape[1]
    known = ~np.isnan(grid) & (np.arange(length) < fitting.origins[:, None, None] - _delay(history, grid))
    count = np.maximum(known.sum(axis=-1, keepdims=True), 1)
    values = np.where(known, grid, 0)
    size = np.abs(values).max(axis=-1, keepdims=True)
    values = values / np.where(size > 0, size, 1)
    values -= known * values.sum(axis=-1, keepdims=True) / count
    waves = history.waves(0, length)[:, :4]
    normal = (waves.T * known[..., None, :]) @ waves + np.eye(4)
    values -= known * (waves @ np.linalg.solve(normal, (values @ waves)[..., None]))[..., 0]
    unusual = np.clip(values / np.sqrt((values**2).sum(axis=-1, keepdims=True) / count + 1e-18), -3, 3)
    lags = np.array(_LAGS[history.calendar.scale])
    sums = np.pad(unusual, ((0, 0), (0, 0), (lags[-1], horizon))).cumsum(axis=-1)
    bounds = sums[..., np.arange(length + horizon)[:, None] + lags[-1] - lags]
    return np.asarray(-np.diff(bounds) / np.diff(lags))


def _delay(history: History, grid: Grid) -> int:
    """Values that end before the counts do are taken to have come as late in the past."""
    given, counted = (np.flatnonzero(each.any(axis=0)) for each in (~np.isnan(grid), history.known))
    return max(1, int(counted[-1] - given[-1])) if len(given) and len(counted) else 1
