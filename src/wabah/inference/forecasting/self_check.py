"""Each forecast is checked against the same method's recent ones, and mended where those did badly.

The check uses only what was known at the forecast's own origin, so a backtest scores the mended forecast.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from wabah.inference.forecasting import scores
from wabah.inference.forecasting.ensemble import Fitted, Law, fits
from wabah.inference.forecasting.history import History
from wabah.inference.forecasting.record import APART, HORIZON, stream
from wabah.inference.forecasting.scores import Indices
from wabah.surveillance.case_data import Grid

_CHECKS, _WITH_COVARIATES = 12, 24  # earlier origins
_FEWEST = 4  # of them, for a check to count
_PATHS = 100
_LEAST_GAIN, _SURE = 0.01, 2.0  # that covariates must show: as a share of the loss, and in standard errors
_PURPOSE = 2
_TOLERATED, _HOPELESS = 0.15, 0.6  # the log of the loss over the fallback's, from no fallback to nothing else
_SEASONAL = 0.25  # added to both where there is a season, which one odd year does not end
_UNSEASONAL = 0.8  # the fallback's share where there is no season, unless the checks speak against it
_HEDGE = 0.3  # of the paths of a series in waves, which hold the level whatever the checks say
_UNPROVEN, _PROVEN = 0.35, 20  # of the paths hold the level, over the years on record; and the years that need none
_SURPRISE = 1.1  # the root mean square of the normal scores that is put down to chance
_LEAST_SHARE, _LEAST_WIDENING, _WIDEST = 0.25, 1.15, 2.0  # a smaller mend is not made


class _Trial(NamedTuple):
    """Of (place, period) and NaN where nothing was forecast: the loss of each law, and the squared normal score of each
    count under the usual law and the fallback."""

    usual: Grid
    fallback: Grid
    with_covariates: Grid
    surprise: Grid
    fallback_surprise: Grid


@dataclass(frozen=True, eq=False)
class Checked:
    """The ``law`` to forecast by. ``fell_back`` is how far its checks moved each place towards the fallback.

    ``gain`` is the share of the loss that the covariates saved, or None if there are none or too few checks.
    """

    fitted: Fitted
    law: Law
    fell_back: Grid
    gain: float | None
    uses_covariates: bool


def checked(history: History, origins: Indices, seed: int) -> Iterator[Checked]:
    """At each of the ``origins``, which ascend."""
    back = APART[history.calendar.scale] * np.arange(1, 1 + (_WITH_COVARIATES if history.covariates else _CHECKS))
    earlier = np.unique(origins[:, None] - back)
    earlier = earlier[earlier > 0]
    earlier = earlier[history.ready[:, earlier].any(axis=0)]
    trials: dict[int, Grid] = {}
    for fitted in fits(history, np.union1d(origins, earlier)):
        if fitted.origin in origins:
            ahead = np.arange(HORIZON[history.calendar.scale])
            known = [
                np.where(ahead < ago, trials[at], np.nan)
                for ago in back.tolist()
                if (at := fitted.origin - ago) in trials
            ]
            shape = (len(known), len(_Trial._fields), len(history.counts), len(ahead))
            yield _mended(fitted, _Trial(*np.reshape(known, shape).swapaxes(0, 1)))
        if fitted.origin in earlier:
            trials[fitted.origin] = np.array(_trial(fitted, seed))


def _trial(fitted: Fitted, seed: int) -> _Trial:
    """The laws are tried on the same random numbers."""
    history, origin = fitted.history, fitted.origin
    horizon = HORIZON[history.calendar.scale]
    observed = np.full((len(history.counts), horizon), np.nan)
    following = history.counts[:, origin : origin + horizon]
    observed[:, : following.shape[1]] = np.where(history.ready[:, origin, None], following, np.nan)

    def tried(law: Law) -> tuple[Grid, Grid]:
        paths = fitted.paths(law, horizon, _PATHS, stream(history.name, seed, history.first + origin, _PURPOSE))
        rank = (scores.ranks(paths, observed).sum(axis=0) * _PATHS + 1) / (2 * _PATHS + 2)
        return scores.quantile_loss(scores.quantiles(paths), observed), ndtri(rank) ** 2

    (usual, surprise), (fallback, other) = tried(fitted.usual), tried(fitted.fallback)
    return _Trial(
        usual, fallback, tried(fitted.with_covariates)[0] if fitted.with_covariates else usual, surprise, other
    )


def _mended(fitted: Fitted, trials: _Trial) -> Checked:
    """``trials`` are of (origin, place, period), the latest origin first."""
    gain, helped = _gain(trials) if fitted.with_covariates else (None, False)
    law = fitted.with_covariates if fitted.with_covariates and helped else fitted.usual
    trials = _Trial(*(each[:_CHECKS] for each in trials))
    count = (~np.isnan(trials.usual)).any(axis=2).sum(axis=0)
    tested = count >= _FEWEST
    trust = tested * count / _CHECKS

    def mean(losses: Grid) -> Grid:
        return np.asarray(np.nansum(losses, axis=(0, 2)) / np.maximum((~np.isnan(losses)).sum(axis=(0, 2)), 1))

    def steadied(logs: Grid) -> Grid:
        """Few checks say little, and a place's say more beside the others'."""
        together = logs[tested].mean() if tested.any() else 0
        return np.asarray(trust * (together + (logs - together) / 2))

    loss = mean(trials.with_covariates if helped else trials.usual)
    worse = steadied(np.log((loss + 0.1) / (mean(trials.fallback) + 0.1)))
    fell_back = np.minimum((worse - _TOLERATED - _SEASONAL * fitted.season) / (_HOPELESS - _TOLERATED), 1)
    fell_back[fell_back < _LEAST_SHARE] = 0
    unseasonal = np.maximum(trust * _UNSEASONAL * (1 - fitted.season) + 2 * np.minimum(worse, 0), 0)
    shares = np.minimum(fell_back + unseasonal, 1)
    surprise = (1 - shares) * mean(trials.surprise) + shares * mean(trials.fallback_surprise)
    excess = np.exp(steadied(np.log(np.maximum(surprise, 0.25)) / 2)) / _SURPRISE
    widening = np.minimum(excess**0.75, _WIDEST)
    widening[widening < _LEAST_WIDENING] = 1
    law = replace(law.towards(fitted.fallback, shares), widening=widening, hedge=_hedge(fitted))
    return Checked(fitted, law, fell_back, gain, helped)


def _hedge(fitted: Fitted) -> Grid:
    """The share of each place's paths that hold the level. A few years do not show that the next will be like them,
    and that a wave followed each earlier lull does not show that one will follow this lull."""
    history, origin = fitted.history, fitted.origin
    levels, known = history.past.lags[2:4, :, :origin].sum(axis=0), history.known[:, :origin]
    swing = np.sqrt((known * levels**2).sum(axis=1) / np.maximum(known.sum(axis=1), 1))
    in_waves = (1 - fitted.season) * np.clip(2 * swing - 1, 0, 1)
    years = max(known.sum(axis=1).max() / history.calendar.per_year, 1)  # a young place learns from the older
    return np.asarray(np.maximum(_HEDGE * in_waves, (years < _PROVEN) * _UNPROVEN / years))


def _gain(trials: _Trial) -> tuple[float | None, bool]:
    """The mean over places of the share of the loss that covariates saved, and whether that is enough to use them."""
    without, saved = (np.nansum(each, axis=2) for each in (trials.usual, trials.usual - trials.with_covariates))
    places = without.sum(axis=0) > 0
    if without.any(axis=1).sum() < 2 * _FEWEST:
        return None, False
    by_origin = (saved[:, places] / without[:, places].sum(axis=0)).mean(axis=1)
    gain = float(by_origin.sum())
    return gain, gain > max(_LEAST_GAIN, _SURE * by_origin.std(ddof=1) * np.sqrt(len(by_origin)))
