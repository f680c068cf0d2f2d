"""The score of a forecast, and the two plain forecasts that it is measured against.

Weighted interval score: Bracher, Ray, Gneiting and Reich (2021), PLOS Comput. Biol. 17, e1008618.
"""

import numpy as np
from numpy.typing import NDArray

from wabah.surveillance.case_data import Grid

LEVELS = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975)
MEDIAN = LEVELS.index(0.5)
INTERVALS = {50: (3, 5), 90: (1, 7), 95: (0, 8)}  # positions in LEVELS

Indices = NDArray[np.int64]


def quantiles(paths: Grid, levels: tuple[float, ...] = LEVELS) -> Grid:
    """From (..., path, period) to (..., period, level). Each is a count that some path has."""
    positions = np.ceil(np.round(np.array(levels) * paths.shape[-2], 6)).astype(int) - 1
    return np.sort(np.swapaxes(paths, -1, -2))[..., positions]


def ranks(paths: Grid, observed: Grid) -> Grid:
    """(2, ..., period): the shares of the paths below each count, and at or below it. NaN for an unknown count."""
    shares = [compare(paths, observed[..., None, :]).mean(axis=-2) for compare in (np.less, np.less_equal)]
    return np.where(np.isnan(observed), np.nan, shares)


def fairly_covered(shares: Grid, percent: int) -> Grid:
    """From ``ranks``: the chance that a count's randomised probability integral transform is in the central interval.

    Its mean is the interval's level for a right forecast of counts of any size: Czado, Gneiting and Held (2009),
    Biometrics 65, 1254.
    """
    low, high, tail = shares[0] - 1e-9, shares[1] + 1e-9, (100 - percent) / 200
    return np.asarray(np.maximum(np.minimum(high, 1 - tail) - np.maximum(low, tail), 0) / (high - low))


def quantile_loss(predicted: Grid, observed: Grid) -> Grid:
    """The mean over LEVELS, on the last axis: half the weighted interval score."""
    error, levels = observed[..., None] - predicted, np.array(LEVELS)
    return np.asarray(np.maximum(levels * error, (levels - 1) * error).mean(axis=-1))


def covered(predicted: Grid, observed: Grid, percent: int) -> NDArray[np.bool_]:
    """Whether each count is in the central interval, ends included."""
    low, high = INTERVALS[percent]
    return (predicted[..., low] <= observed) & (observed <= predicted[..., high])


def persistence(counts: Grid, origins: Indices, horizon: int) -> Grid:
    """(origin, period, level): the last count plus the quantiles of past changes over each horizon, with both signs.

    An origin is the number of periods that are known.
    """
    result = np.empty((len(origins), horizon, len(LEVELS)))
    for ahead in range(1, horizon + 1):
        ended = np.arange(ahead, len(counts)) < origins[:, None]
        changes = np.where(ended, counts[ahead:] - counts[:-ahead], np.nan)
        result[:, ahead - 1] = counts[origins - 1, None] + _known_quantiles(np.hstack([changes, -changes]))
    return result


def seasonal_average(counts: Grid, origins: Indices, horizon: int, per_year: float) -> Grid:
    """(origin, period, level): the quantiles of the same month in earlier years, or of five weeks around it."""
    back = np.rint(per_year * np.arange(1, len(counts) // per_year + 2)).astype(int)
    if per_year > 12:
        back = (back[:, None] + np.arange(-2, 3)).ravel()
    earlier = (origins[:, None] + np.arange(horizon))[..., None] - back
    return _known_quantiles(np.where(earlier >= 0, counts[np.maximum(earlier, 0)], np.nan))


def _known_quantiles(values: Grid) -> Grid:
    """``np.nanquantile`` over the last axis, without its loop over the others. NaN where nothing is known."""
    ordered, last = np.sort(values), np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * np.array(LEVELS)
    low, high = (np.take_along_axis(ordered, end(position).astype(int), axis=-1) for end in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (position % 1))
