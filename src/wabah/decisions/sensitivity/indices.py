"""Partial rank correlations and Sobol indices, with their intervals and the signs that they mislead.

PRCC: Marino, Hogue, Ray and Kirschner (2008), J. Theor. Biol. 254, 178.
Sobol indices: Sobol (2001), Math. Comput. Simul. 55, 271.
Their estimators: Saltelli et al. (2010), Comput. Phys. Commun. 181, 259.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import chdtri

from wabah.base.frozen import FrozenMap
from wabah.base.intervals import z_value
from wabah.base.messages import Message
from wabah.decisions.sensitivity.design import unit_problem
from wabah.decisions.sensitivity.results import OutcomeIndices, SensitivityIndex
from wabah.theory.deterministic.dynamics import Floats

Z = z_value()
RESAMPLES = 200
RUN_GROUPS = 10
QUANTILES = (0.05, 0.5, 0.95)
NOISY = 0.1  # of the variance
WIDE = {"prcc": 0.4, "sobol": 0.3}  # an interval wider than this says little
UNEXPLAINED = 0.5  # of the variance of the ranks
TURNING = 0.02  # of the same, in a response that no monotone one can follow


def assess(
    index: str, names: Sequence[str], unit: Floats, values: Floats, seed: int, *, random: bool
) -> OutcomeIndices:
    """The indices of an outcome's mean over the runs, from its ``values`` as (point, run)."""
    means, notes = values.mean(axis=1), list[str]()
    mean, quantiles = float(means.mean()), np.quantile(means, QUANTILES).tolist()
    summary = mean, FrozenMap(zip(map(str, QUANTILES), quantiles, strict=True))
    if np.ptp(means) <= 1e-9 * np.abs(means).max():
        return OutcomeIndices(*summary, None, FrozenMap(), (Message("sensitivity.constant", value=mean),))
    noise = _noise_share(values) if random else 0.0
    if noise is None:
        notes.append(Message("sensitivity.one_run"))
    elif noise > NOISY:
        notes.append(Message("sensitivity.noisy", share=noise, runs=values.shape[1]))
    if index == "prcc":
        kinds, ranks = ["prcc"], _ranks(unit)
        estimate, error = _prcc_with_error(ranks, means, seed)
        table = _intervals(estimate, error, lambda part: _fisher(prcc(ranks, part))[None], values)
        table = np.tanh(table)
        notes += _misleading(names, ranks, _ranks(means[:, None])[:, 0])
    else:
        kinds = ["first", "total"]
        estimate, error = _sobol(len(names), means, RESAMPLES, seed)
        table = np.maximum(_intervals(estimate, error, lambda part: _sobol(len(names), part, 2, seed)[0], values), 0)
        table = np.minimum(table, 1)
    if (width := float((table[2] - table[1]).max())) > WIDE[index]:
        notes.append(Message("sensitivity.wide", width=width, flags=["--samples", *["--runs"] * random]))
    if (share := np.unique(means, return_counts=True)[1].max() / len(means)) > 0.9:
        notes.append(Message("sensitivity.mostly_same", share=float(share)))
    indices = {
        names[i]: FrozenMap(
            (kind, SensitivityIndex(value, (low, high)))
            for kind, (value, low, high) in zip(kinds, table[:, :, i].T.tolist(), strict=True)
        )
        for i in np.argsort(-np.abs(table[0, -1]), kind="stable")
    }
    return OutcomeIndices(*summary, noise, FrozenMap(indices), tuple(notes))


def _noise_share(values: Floats) -> float | None:
    if (runs := values.shape[1]) < 2:
        return None
    within = values.var(axis=1, ddof=1).mean() / runs
    return min(1.0, float(within / values.mean(axis=1).var()))


def _intervals(estimate: Floats, error: Floats, estimator: Callable[[Floats], Floats], values: Floats) -> Floats:
    """The estimates and both ends of their intervals, as (3, kind, parameter).

    Many points share their streams, so resampling them misses some of the luck of the runs. A jackknife over groups of
    runs adds its variance, and the bias that it finds widens the interval on that side.
    """
    bias = np.zeros_like(estimate)
    if (count := min(RUN_GROUPS, values.shape[1])) > 1:
        groups = np.arange(values.shape[1]) % count
        others = np.array([estimator(values[:, groups != group].mean(axis=1)) for group in range(count)])
        error = np.sqrt(error**2 + (count - 1) * others.var(axis=0))
        bias = (count - 1) * (others.mean(axis=0) - estimate)
    return np.array([estimate, estimate - np.maximum(bias, 0) - Z * error, estimate - np.minimum(bias, 0) + Z * error])


def _ranks(columns: Floats) -> Floats:
    """Each column's ranks, with ties at their mean, scaled to lie between 0 and 1."""
    ordered = np.sort(columns, axis=0)
    ranks = [
        np.searchsorted(order, column, "left") + np.searchsorted(order, column, "right")
        for order, column in zip(ordered.T, columns.T, strict=True)
    ]
    return np.asarray(np.array(ranks).T / (2 * len(columns)))


def prcc(ranks: Floats, outcome: Floats) -> Floats:
    """The correlation of each parameter's ranks with the outcome's, once the other parameters' part is taken out."""
    x, y = ranks - ranks.mean(axis=0), _ranks(outcome[:, None])[:, 0] - 0.5
    inverse = np.linalg.pinv(x.T @ x, hermitian=True)
    weights = inverse @ (x.T @ y)
    own = weights / np.sqrt(np.maximum(np.diag(inverse), 1e-300))  # the root of what each alone adds to the fit
    return np.asarray(own / np.sqrt(own**2 + ((y - x @ weights) ** 2).sum() + 1e-18))


def _fisher(correlation: Floats) -> Floats:
    return np.asarray(np.arctanh(np.clip(correlation, -1 + 1e-12, 1 - 1e-12)))


def _prcc_with_error(ranks: Floats, outcome: Floats, seed: int) -> tuple[Floats, Floats]:
    """On Fisher's scale, with the standard error from a bootstrap of the points."""
    generator, count = np.random.default_rng([seed, 1]), len(outcome)
    draws = (generator.integers(count, size=count) for _ in range(RESAMPLES))
    again = [_fisher(prcc(_ranks(ranks[rows]), outcome[rows])) for rows in draws]
    return _fisher(prcc(ranks, outcome))[None], np.std(again, axis=0, ddof=1)[None]


def _misleading(names: Sequence[str], ranks: Floats, outcome: Floats) -> list[str]:
    """Look at each parameter's effect in bins, and at how far it is from the nearest one that only rises or falls."""
    x, y, bins = ranks - ranks.mean(axis=0), outcome - outcome.mean(), min(10, len(outcome) // 6)
    weights = np.linalg.lstsq(x, y, rcond=None)[0]
    rest, turning = y - x @ weights, []
    for i, each in enumerate(names if bins > 2 else ()):
        own, where = rest + weights[i] * x[:, i], (ranks[:, i] * bins).astype(int)
        sizes = np.maximum(np.bincount(where), 1)
        effect = np.bincount(where, own) / sizes
        fits = (isotonic_regression(effect, weights=sizes, increasing=rising).x for rising in (True, False))
        gap = min(sizes @ (effect - fit) ** 2 for fit in fits)
        if gap > max(TURNING * y @ y, chdtri(bins - 1, 1e-3) * (own - effect[where]).var()):
            turning.append(each)
    if turning:
        return [Message("sensitivity.not_monotone", names=turning)]
    unexplained = float(rest @ rest / (y @ y))
    return [Message("sensitivity.poor_fit", share=1 - unexplained)] if unexplained > UNEXPLAINED else []


def _sobol(dimensions: int, outcome: Floats, resamples: int, seed: int) -> tuple[Floats, Floats]:
    """First-order and total indices as (kind, parameter), and their standard errors from a bootstrap."""
    from SALib.analyze import sobol

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Constant values")
        found = sobol.analyze(
            unit_problem(dimensions), outcome, calc_second_order=False, num_resamples=resamples, seed=seed + 1
        )
    estimate, half = np.nan_to_num([[found["S1"], found["ST"]], [found["S1_conf"], found["ST_conf"]]])
    return estimate, half / Z
