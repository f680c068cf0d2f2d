"""Many sets of parameters that each fit the recent counts, by tempered sequential Monte Carlo.

Counts alone cannot tell transmission from imports or from under-reporting, and a control's effect depends on which it
is. One best fit would hide that doubt; these sets carry it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.decisions.policy.setting import PolicySetting
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.observed import Observed, ObservedSeries
from wabah.inference.fitting.observing import DISPERSION
from wabah.inference.sampling.recent import LEAST_NOISE, RecentLikelihood
from wabah.inference.sampling.tempering import tempered
from wabah.model.definition import Model
from wabah.surveillance.periods import PER_YEAR

DRAWS = 256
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
    likelihood = RecentLikelihood(setting.model, observed, [*setting.shaping, LEAST_NOISE], None)
    if not likelihood.solver.is_quick:
        raise WabahError(Message("policy.slow_model"))
    with watcher().task(Message("policy.calibrating")) as advance:
        positions = tempered(likelihood, DRAWS, rng, advance)
    values = likelihood.values(positions)
    del values[DISPERSION]
    expected = np.median(likelihood.means(positions, stiff=False), axis=0)
    judged = judge(likelihood.counts, expected[series.known], per_year // 4)
    return Calibration(likelihood.smooth, values, expected, *judged)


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
