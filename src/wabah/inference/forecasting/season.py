"""Whether a record shows a season: whether its rises and falls come back at the same time in other years."""

import numpy as np

from wabah.inference.forecasting.scores import Indices
from wabah.surveillance.case_data import Grid

_FULL = 0.5  # the evidence from which a season has all its freedom


def shown(counts: Grid, origins: Indices, per_year: float) -> Grid:
    """(origin, place): from 0 where the counts before the origin show no season, to 1.

    The evidence is the correlation of a quarter's growth with that of the same quarter in other years, in standard
    errors. A record that holds no quarter twice has none.
    """
    month, quarter = round(per_year / 12), round(per_year / 4)
    sums, known = (np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))) for each in (np.nan_to_num(counts), ~np.isnan(counts)))
    sums, known = sums[:, month:] - sums[:, :-month], known[:, month:] - known[:, :-month]
    level = np.where(known > 0, np.log1p(month * sums / np.maximum(known, 1)), np.nan)
    growth = level[:, quarter:] - level[:, :-quarter]
    used = ~np.isnan(growth) & (np.arange(growth.shape[1]) + month + quarter <= origins[:, None, None])
    count = np.maximum(used.sum(axis=-1), 1)
    growth = np.where(used, growth, 0)
    growth -= used * (growth.sum(axis=-1) / count)[..., None]
    products, pairs = np.zeros((2, *count.shape))
    for lag in np.rint(np.arange(per_year, growth.shape[-1], per_year)).astype(int):
        products += np.einsum("opt,opt->op", growth[..., lag:], growth[..., :-lag])
        pairs += (used[..., lag:] & used[..., :-lag]).sum(axis=-1)
    error = np.sqrt(pairs * quarter) * (growth**2).sum(axis=-1) / count
    evidence = np.divide(products, error, out=np.zeros(error.shape), where=error > 1e-9)
    return np.asarray(np.clip(evidence / _FULL, 0, 1))
