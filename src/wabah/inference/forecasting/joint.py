"""Paths that are joint over places: shocks that are correlated as past errors were, and counts that add up."""

from typing import NamedTuple

import numpy as np

from wabah.inference.forecasting.autoregression import Fitting
from wabah.surveillance.case_data import Grid

_MEMORY, _YEARS = 4, 5  # the half-life of an error's weight, and how far back the pairs of places are compared
_EVEN, _STEEPEST = (
    0.15,
    3,
)  # the log of a mismatch that is shared in proportion, and the most that a place multiplies it


class Errors(NamedTuple):
    """Of (origin, ...). ``common`` is the mean correlation of two places' shocks. ``repeats`` is the design effect
    that it has on the counts. ``recent`` are the last standardised errors, of (origin, place, period)."""

    common: Grid
    repeats: Grid
    recent: Grid


def errors_of(fitting: Fitting, mean: Grid) -> Errors:
    """Poisson noise hides a part of the correlation in small counts, which is put back."""
    history, origins = fitting.history, fitting.origins
    used, excess = history.weights(origins), fitting.dispersion * history.past.unrest * mean
    count = np.maximum(used.sum(axis=(1, 2)), 1)
    errors = np.clip((history.cases - mean) / np.sqrt(mean * (1 + excess)), -3, 3) * used
    errors /= np.sqrt((errors**2).sum(axis=(1, 2)) / count + 1e-12)[:, None, None]
    signal, weights = used * excess / (1 + excess), history.weights(origins, _MEMORY).max(axis=1)

    def over_pairs(grid: Grid) -> Grid:
        return np.asarray((weights * (grid.sum(axis=1) ** 2 - (grid**2).sum(axis=1))).sum(axis=-1))

    common = np.clip(over_pairs(errors * np.sqrt(signal)) / (over_pairs(signal) + 1e-9), 0, 0.95)
    last = origins[:, None, None] - 1 - np.arange(round(_YEARS * history.calendar.per_year))
    recent = np.take_along_axis(errors, np.maximum(last, 0), axis=2)  # the first period has no error
    return Errors(common, 1 + (mean.shape[1] - 1) * common * signal.sum(axis=(1, 2)) / count, recent)


def shocks(errors: Errors, steps: int, paths: int, random: np.random.Generator) -> Grid:
    """(step, place, path): standard normal numbers, from the ``errors`` of one origin.

    Their correlations are those of the recent errors, shrunk towards the common one by the share of their variation
    that chance explains: Ledoit and Wolf (2004), J. Portfolio Management 30(4), 110.
    """
    recent = errors.recent[:, errors.recent.any(axis=0)]
    lengths = np.linalg.norm(recent, axis=1, keepdims=True)
    unit, count = recent / np.maximum(lengths, 1e-12), int((lengths > 0).sum())
    trust = mean = 0.0
    if count > 2:
        pairs = count * (count - 1)
        mean = ((unit.sum(axis=0) ** 2).sum() - count) / pairs
        variation = (((unit.T @ unit) ** 2).sum() - count) / pairs - mean**2
        trust = max(0, 1 - (1 - mean**2) ** 2 / unit.shape[1] / max(variation, 1e-12))
    common = float(np.clip(errors.common - trust * mean, 0, 1 - trust))
    own = np.sqrt(np.maximum(1 - common - trust * (lengths > 0), 0))
    found = own * random.standard_normal((steps, len(unit), paths))
    found += np.sqrt(common) * random.standard_normal((steps, 1, paths))
    if trust:
        found += np.sqrt(trust) * unit @ random.standard_normal((steps, unit.shape[1], paths))
    return np.asarray(found)


def matched(shocks: Grid, mean: Grid, total: Grid) -> Grid:
    """The ``shocks`` of (place, path) in another order of paths: the places' largest where the whole area's ``total``
    is highest for their means."""
    together = mean.mean(axis=1) @ shocks
    order = np.empty(len(total), dtype=np.intp)
    order[np.argsort((total + 0.5) / (mean.sum(axis=0) + 0.5))] = np.argsort(together)
    return shocks[:, order]


def tilted(rates: Grid, total: Grid, mean: Grid, sd: Grid, common: float) -> Grid:
    """The ``rates`` of (place, path), moved towards a ``total`` that is far from their sum. Each place moves by its
    covariance with the sum, so that one's outbreak is not shared out among its quiet neighbours."""
    spreads, together = sd * mean, rates.sum(axis=0)
    slopes = 1 + sd * (common * spreads.sum(axis=0) + (1 - common) * spreads)
    slopes = np.minimum(slopes * (together / (slopes * rates).sum(axis=0)), _STEEPEST)
    mismatch = np.log((total + 0.5) / (together + 0.5))
    return np.asarray(rates * np.exp(slopes * (mismatch - np.clip(mismatch, -_EVEN, _EVEN))))


def shared_out(total: Grid, mean: Grid, random: np.random.Generator) -> Grid:
    """(place, path): Poisson counts with these means, given their sum."""
    return random.multinomial(total.astype(np.int64), (mean / mean.sum(axis=0)).T).T.astype(np.float64)
