"""What each control would make of the forecast.

The forecast gives the paths, since only it has been tested on the past. The model gives only the ratio of cases with a
control to cases without, period by period. Each path takes the ratios of one calibrated set with one draw of the
assumed effects, the same for every option, and loses cases by binomial thinning.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import binom, poisson, qmc

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.decisions.policy.calibration import Calibration, calibrate
from wabah.decisions.policy.setting import Control, PolicySetting, expected_counts
from wabah.engines.batches.points import Floats
from wabah.inference.forecasting.outlook import Chances
from wabah.inference.forecasting.record import stream
from wabah.inference.forecasting.results import PlaceForecast
from wabah.inference.forecasting.scores import quantiles
from wabah.surveillance.klb.rules import RuleSet

EFFORTS = tuple(step / 10 for step in range(1, 11))
SHOWN = EFFORTS.index(0.5)
DRAWS = 128
_TINY = 1e-9
_PURPOSE = 1 << 33  # streams that the forecast does not use
_MOST_ADDED = 1e15

Spread = tuple[float, float, float]  # the 5% quantile, the median and the 95% quantile


@dataclass(frozen=True, eq=False)
class PlanOutcome:
    """Over the whole forecast, with the controls at ``values``. ``share`` is that of the cases which is averted.

    ``course`` has each period's quantiles, as the forecast has. ``ratios`` are the model's, of (draw, period).
    """

    values: Mapping[str, float]
    cases: Spread
    averted: Spread
    share: Spread
    klb: Chances
    course: Floats
    ratios: Floats


@dataclass(frozen=True, eq=False)
class Option:
    """One control, or all together, at each of EFFORTS. From ``least`` on, the chance of a KLB is within the target."""

    controls: tuple[Control, ...]
    outcomes: tuple[PlanOutcome, ...]
    least: PlanOutcome | None


@dataclass(frozen=True, eq=False)
class Options:
    """``baseline`` has no added control. ``shifted`` says that a scenario has moved it from the forecast.

    ``own_cases`` is what the model by itself expects over the forecast's periods. ``paths`` are the baseline's, and
    ``draws`` the sets of parameters, on which any plan is weighed. ``shift`` has the scenario's ratios for each.
    """

    setting: PolicySetting
    calibration: Calibration
    baseline: PlanOutcome
    options: tuple[Option, ...]
    plan: PlanOutcome | None
    shifted: bool
    own_cases: float
    paths: Floats
    draws: Mapping[str, Floats]
    shift: Floats


def weigh_options(setting: PolicySetting, ahead: PlaceForecast, target: float, seed: int) -> Options:
    rng = stream(ahead.series.place, seed, _PURPOSE)
    calibration = calibrate(setting, rng)
    if calibration.misfit:
        raise WabahError(calibration.misfit)
    groups = [(control,) for control in setting.controls] + [setting.controls] * (len(setting.controls) > 1)
    ladders = [[{c.name: c.at(effort) for c in group} for effort in EFFORTS] for group in groups]
    orders = [setting.usual, {}, *(values for ladder in ladders for values in ladder)]
    draws = _draws(setting, calibration, rng)
    usual, base, *rest = _expected(setting, calibration, draws, orders, ahead.paths.shape[1])
    draw = np.arange(len(ahead.paths)) % DRAWS
    paths = rescaled(ahead.paths, (base / usual)[draw], rng)

    def outcomes(ladder: Sequence[Mapping[str, float]], means: Sequence[Floats]) -> tuple[PlanOutcome, ...]:
        """Each rung is thinned from the one below it, so that chance does not reorder them."""
        found, below, under = [], base, paths
        for values, mean in zip(ladder, means, strict=True):
            under, below = rescaled(under, (mean / below)[draw], rng), mean
            found.append(_outcome(ahead, values, (paths, under), (base, mean)))
        return tuple(found)

    (baseline,) = outcomes([{}], [base])
    options = []
    for index, (group, ladder) in enumerate(zip(groups, ladders, strict=True)):
        rungs = outcomes(ladder, rest[index * len(EFFORTS) : (index + 1) * len(EFFORTS)])
        options.append(Option(group, rungs, least_enough(baseline, rungs, target)))
    weighed = Options(
        setting=setting,
        calibration=calibration,
        baseline=baseline,
        options=tuple(options),
        plan=None,
        shifted=not np.array_equal(paths, ahead.paths),
        own_cases=float(np.median(usual.sum(axis=1))),
        paths=paths,
        draws=draws,
        shift=base / usual,
    )
    return with_plan(weighed, ahead, setting.plan, seed)


def with_plan(weighed: Options, ahead: PlaceForecast, values: Mapping[str, float], seed: int) -> Options:
    """With these values of the controls as the plan, on the same calibration, draws and paths."""
    setting = replace(weighed.setting, plan=values)
    # A plan that the table of options shows anyway must not differ from its row by chance.
    plan = next((each for option in weighed.options if (each := option.outcomes[SHOWN]).values == values), None)
    if values and plan is None:
        paths = weighed.paths
        base, mean = _expected(setting, weighed.calibration, weighed.draws, [{}, values], paths.shape[1])
        common_uniforms = stream(ahead.series.place, seed, _PURPOSE + 1).uniform(_TINY, 1 - _TINY, paths.shape)
        under = rescaled_at(paths, (mean / base)[np.arange(len(paths)) % DRAWS], common_uniforms)
        plan = _outcome(ahead, values, (paths, under), (base, mean))
    return replace(weighed, setting=setting, plan=plan)


def with_target(weighed: Options, target: float) -> Options:
    options = (replace(each, least=least_enough(weighed.baseline, each.outcomes, target)) for each in weighed.options)
    return replace(weighed, options=tuple(options))


def under_each_set(weighed: Options, target: float) -> list[Options]:
    """The same options as each rule set judges them, with the least intensities that it asks for."""

    def under(rules: RuleSet) -> Options:
        def judged(outcome: PlanOutcome) -> PlanOutcome:
            return replace(outcome, klb=replace(outcome.klb, rules=rules))

        options = tuple(replace(each, outcomes=tuple(map(judged, each.outcomes))) for each in weighed.options)
        return with_target(replace(weighed, baseline=judged(weighed.baseline), options=options), target)

    return [under(rules) for rules in weighed.baseline.klb.sets]


def _outcome(
    ahead: PlaceForecast, values: Mapping[str, float], counts: tuple[Floats, Floats], means: tuple[Floats, Floats]
) -> PlanOutcome:
    """The paths' ``counts`` and the model's ``means`` are each without the controls, and with them."""
    (paths, under), (base, mean) = counts, means
    totals, before = under.sum(axis=1), paths.sum(axis=1)
    share = 1 - mean.sum(axis=1) / base.sum(axis=1)
    if before.any():
        falls = (1 - mean / base)[np.arange(len(paths)) % DRAWS]
        share = (paths * falls).sum(axis=1)[before > 0] / before[before > 0]
    spreads = spread_of(totals), spread_of(before - totals), spread_of(share)
    return PlanOutcome(values, *spreads, ahead.chances(under), quantiles(under), mean / base)


def _draws(setting: PolicySetting, calibration: Calibration, rng: np.random.Generator) -> dict[str, Floats]:
    """Calibrated sets, each with one draw of the assumed effects."""
    cube = qmc.LatinHypercube(max(1, len(setting.effects)), seed=rng).random(DRAWS)
    draws = {key: column[:DRAWS] for key, column in calibration.values.items()}
    return draws | {each.name: each.value(cube[:, i]) for i, each in enumerate(setting.effects)}


def _expected(
    setting: PolicySetting,
    calibration: Calibration,
    draws: Mapping[str, Floats],
    orders: Sequence[Mapping[str, float]],
    horizon: int,
) -> list[Floats]:
    """For each order of values, the mean cases of (draw, period to come)."""
    values = {key: np.tile(column, len(orders)) for key, column in draws.items()}
    for control in setting.controls:
        values[control.dial] = np.repeat([order.get(control.name, control.now) for order in orders], DRAWS)
    for key in setting.usual:
        values[key] = np.repeat([order.get(key, setting.model.parameter_values[key]) for order in orders], DRAWS)
    times = np.append(0, setting.series.edges(horizon)[-horizon - 1 :])
    means = expected_counts(calibration.model, setting.observation, times, values, DRAWS * len(orders))[:, -horizon:]
    if np.isnan(means).any():
        raise WabahError(Message("policy.controls_fail"))
    return list(means.reshape(len(orders), DRAWS, horizon) + _TINY)


def rescaled(counts: Floats, ratios: Floats, rng: np.random.Generator) -> Floats:
    """Whole counts whose means are ``ratios`` times these: each case may be lost, or may bring more."""
    share, added = _changes(counts, ratios)
    return np.asarray(rng.binomial(counts.astype(np.int64), share) + rng.poisson(added), dtype=np.float64)


def rescaled_at(counts: Floats, ratios: Floats, common_uniforms: Floats) -> Floats:
    """As ``rescaled``, with common random numbers, so that a lower ratio never gives more cases."""
    share, added = _changes(counts, ratios)
    return np.asarray(binom.ppf(common_uniforms, counts, share) + poisson.ppf(common_uniforms, added))


def _changes(counts: Floats, ratios: Floats) -> tuple[Floats, Floats]:
    """The share of the cases that is kept, and the mean number that is added."""
    ratios = np.where(np.abs(ratios - 1) < 1e-5, 1, ratios)  # the solver's own error
    return np.minimum(ratios, 1), np.minimum(counts * np.maximum(ratios - 1, 0), _MOST_ADDED)


def least_enough(baseline: PlanOutcome, rungs: Sequence[PlanOutcome], target: float) -> PlanOutcome | None:
    """The baseline, or else the first rung from which all are within the target, in whole percent.

    A dip is not enough: fewer cases can raise the chance again, because small counts double by accident.
    """

    def within(outcome: PlanOutcome) -> bool:
        return (chance := outcome.klb.probability) is not None and round(chance, 2) <= target

    if within(baseline):
        return baseline
    return next((rung for index, rung in enumerate(rungs) if all(map(within, rungs[index:]))), None)


def spread_of(values: Floats) -> Spread:
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf").tolist()
    return low, middle, high
