"""Many sets of parameters that each fit the recent counts, by tempered sequential Monte Carlo.

Counts alone cannot tell transmission from imports or from under-reporting, and a control's effect depends on which it
is. One best fit would hide that doubt; these sets carry it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import Advance, watcher
from wabah.decisions.policy.setting import PolicySetting
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.likelihood import FLOOR, Likelihood
from wabah.inference.fitting.observed import Observed, ObservedSeries
from wabah.inference.fitting.observing import DISPERSION, log_pmf
from wabah.inference.fitting.unknowns import Unknown
from wabah.model.definition import Model
from wabah.surveillance.periods import PER_YEAR

DRAWS = 256
_MOVES, _MOST_STAGES, _USUAL_STAGES = 10, 40, 14
_DISPERSION = Unknown(DISPERSION, 0.02, 2, 0.2, 0.0)  # no model follows real counts to better than 14%
_MOST_A_YEAR = 24  # errors of neighbouring weeks go together, so a year counts for no more periods than this
_HALF_LIFE = 1.0  # of a period's weight, in years
_LEAST_EXPLAINED, _CLOSE, _MOST_OFF = 0.5, 0.35, 2.0
_FEWEST_CASES = 30


@dataclass(frozen=True, eq=False)
class Calibration:
    """``values`` are equally likely sets for ``model``, and ``expected`` their median count in each period.

    ``explained`` is the share of the variance of log(count + 1) that this follows. ``recent`` has the cases of the last
    quarter, and the model's. ``misfit`` says why the model should not be used; it is empty if it may.
    """

    model: Model
    values: Mapping[str, Floats]
    expected: Floats
    explained: float
    recent: tuple[float, float]
    misfit: str


def calibrate(setting: PolicySetting, rng: np.random.Generator) -> Calibration:
    series, per_year = setting.series, PER_YEAR[setting.series.calendar.scale]
    if (cases := np.nansum(series.counts)) < _FEWEST_CASES:
        raise WabahError(Message("policy.few_cases", n=cases, first=series.labels[0], least=_FEWEST_CASES))
    observed = Observed((ObservedSeries("", setting.observation, series),))
    likelihood = Likelihood(setting.model, observed, [*setting.shaping, _DISPERSION], None)
    if not likelihood.solver.is_quick:
        raise WabahError(Message("policy.slow_model"))
    ages = np.arange(len(series.counts))[::-1][series.known] / per_year
    weights = 0.5 ** (ages / _HALF_LIFE)
    weights *= min(1, _MOST_A_YEAR / per_year) / weights.mean()

    def height(positions: Floats) -> Floats:
        means = likelihood.means(positions, stiff=False)[:, series.known] + FLOOR
        found = log_pmf(likelihood.counts, means, likelihood.dispersions(positions)[:, :1]) @ weights
        return np.where(np.isfinite(found), found, -np.inf)

    with watcher().task(Message("policy.calibrating")) as advance, np.errstate(all="ignore"):
        positions = temper(height, len(likelihood.unknowns), rng, advance)
    values = likelihood.values(positions)
    del values[DISPERSION]
    expected = np.median(likelihood.means(positions, stiff=False), axis=0)
    judged = judge(likelihood.counts, expected[series.known], per_year // 4)
    return Calibration(likelihood.smooth, values, expected, *judged)


def temper(height: Callable[[Floats], Floats], size: int, rng: np.random.Generator, advance: Advance) -> Floats:
    """DRAWS points of the unit cube, with a density in proportion to ``exp(height)``."""
    positions = rng.random((8 * DRAWS, size))
    log_likelihoods, power = height(positions), 0.0
    positions, log_likelihoods = positions[np.isfinite(log_likelihoods)], log_likelihoods[np.isfinite(log_likelihoods)]
    if len(log_likelihoods) < DRAWS:
        raise WabahError(Message("policy.model_fails"))
    for stage in range(_MOST_STAGES):
        step = _step(log_likelihoods, 1 - power, DRAWS / 2)
        ends = softmax(step * log_likelihoods).cumsum()[:-1]
        kept = rng.permutation(np.searchsorted(ends, (np.arange(DRAWS) + rng.random()) / DRAWS))
        positions, log_likelihoods, power = positions[kept], log_likelihoods[kept], power + step
        done = power > 1 - 1e-9
        for _ in range(3 * _MOVES if done else _MOVES):
            trials = _proposals(positions, rng)
            found = height(trials)
            taken = np.log(rng.random(DRAWS)) < power * (found - log_likelihoods)
            positions[taken], log_likelihoods[taken] = trials[taken], found[taken]
        if done:
            return np.asarray(positions)
        advance(min(0.95, (stage + 1) / _USUAL_STAGES))
    raise WabahError(Message("policy.unsettled"))


def _step(log_likelihoods: Floats, most: float, effective: float) -> float:
    """The rise in the power that leaves so many effective points."""

    def spare(log_step: float) -> float:
        return float(1 / (softmax(np.exp(log_step) * log_likelihoods) ** 2).sum() - effective)

    return most if spare(np.log(most)) >= 0 else float(np.exp(brentq(spare, -200, np.log(most))))


def _proposals(positions: Floats, rng: np.random.Generator) -> Floats:
    """Differential evolution in some of the coordinates. The cube's faces are joined, which keeps moves symmetric."""
    differences = rng.permutation(positions) - rng.permutation(positions)
    moved = rng.random(positions.shape) < rng.choice([0.25, 1], (len(positions), 1))
    scales = np.exp(rng.uniform(np.log(0.08), 0, (len(positions), 1)))
    return np.asarray((positions + moved * scales * (differences + 0.01 * rng.standard_normal(positions.shape))) % 1)


def judge(counts: Floats, expected: Floats, quarter: int) -> tuple[float, tuple[float, float], str]:
    """A model must follow the rises and falls, unless the counts are level; and it must end where they do."""
    logs = np.log1p(counts)
    error = float(np.mean((logs - np.log1p(expected)) ** 2))
    explained = max(0.0, 1 - error / float(logs.var())) if np.ptp(logs) else 0.0
    by_chance = float(np.mean(expected / (1 + expected) ** 2))
    seen, said = float(counts[-quarter:].sum()), float(expected[-quarter:].sum())
    misfit = ""
    if explained < _LEAST_EXPLAINED and error > 2 * by_chance + _CLOSE**2:
        misfit = Message("policy.poor_fit", share=explained)
    elif max(seen, said) > _MOST_OFF * min(seen, said) + 3 * np.sqrt(said) + 1:
        misfit = Message("policy.poor_end", seen=seen, said=round(said))
    return explained, (seen, said), misfit
