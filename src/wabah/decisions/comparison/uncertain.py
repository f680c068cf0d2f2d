"""A comparison over a posterior's draws."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.decisions.comparison.mix import cheapest_mix
from wabah.decisions.comparison.results import ComparisonDraws, Mix, Quantiles, ScenarioDraws, ScenarioResult
from wabah.decisions.outcomes import Floats
from wabah.decisions.sparse_figures import theory_of
from wabah.decisions.thresholds.axes import Ranges, axes_of
from wabah.decisions.thresholds.over_draws import SOME, SURE, OverDraws, default_draws, is_quick
from wabah.decisions.thresholds.targets import Target
from wabah.engines.batches.draws import Draws, DrawSource
from wabah.engines.output.runs import QUANTILES
from wabah.model.definition import Model
from wabah.model.expression import names_in
from wabah.model.printing import to_text
from wabah.model.selections import base_name


def sure_mix(draws: Draws, target: Target, prices: Mapping[str, float], ranges: Ranges | None, **asked: Any) -> Mix:
    """The cheapest mix that meets the target in 95% of the draws."""
    plain = draws.written_out(prices)[0]
    if not (target.theoretical and is_quick(plain, target)):
        raise WabahError(Message("draws.no_mix"))
    plain, values = draws.first(SOME).written_out(prices)
    mix = cheapest_mix(OverDraws(plain, target, axes_of(plain, list(prices), ranges), values, **asked), prices)
    return replace(mix, chance=SURE, warnings=(*mix.warnings, *draws.warnings))


def scenario_draws(source: DrawSource, options: Mapping[str, Model]) -> dict[str, Draws]:
    found = {}
    for label, option in options.items():
        try:
            found[label] = source.on(option)
        except WabahError as error:
            raise WabahError(*[Message("compare.in_scenario", name=label)] * bool(found), *error.args) from None
    return found


def with_draws(
    rows: Sequence[ScenarioResult],
    options: Mapping[str, Model],
    drawn: Mapping[str, Draws],
    measured: Mapping[str, Mapping[str, Floats]],
    target: Target,
    most: int,
    **asked: Any,
) -> tuple[tuple[ScenarioResult, ...], ComparisonDraws, list[str]]:
    """The rows with their figures over the draws, what those rest on, and the warnings that they add.

    The target is judged on ``most`` draws or fewer.
    """
    base, first = drawn[rows[0].name], measured[rows[0].name]
    count = min(most, *(default_draws(each.written_out()[0], target) for each in drawn.values()))
    result, warnings, formulas = [], list(base.warnings), {}
    for row in rows:
        draws, found, option = drawn[row.name], measured[row.name], options[row.name]
        plain, values = draws.first(count).written_out()
        objective = OverDraws(plain, target, [], values, **asked)
        readings = objective.table(np.empty((1, 0)))
        r0, undefined = readings.figure[0], np.isnan(readings.margin)
        if target.kind != "r0":
            r0 = np.array([each.r0 for each in theory_of(plain).many(values, extinction=False)])
        figures = ScenarioDraws(
            r0=_quantiles(r0),
            cases=_quantiles(found.get("cases")),
            averted=_quantiles(first["cases"] - found["cases"]) if row.averted else None,
            peak=_quantiles(found.get("peak")),
            chance=None if undefined.all() else float((readings.margin < 0).mean()),
            undefined=float(undefined.mean()),
        )
        result.append(replace(row, posterior=figures))
        own = [each for each in draws.warnings if each not in base.warnings]
        own += [Message("draws.undefined", share=figures.undefined, reason=objective.fault)] * bool(figures.undefined)
        warnings += [Message("draws.in_scenario", name=row.name, text=each) for each in own]
        names = set(map(base_name, base.values))
        formulas[row.name] = {
            key: to_text(formula)
            for key in row.changes
            if (formula := option._given.get(key)) and (key in names_in(formula) or names & option.sources_of(formula))
        }
    runs = len(next(iter(first.values())))
    about = ComparisonDraws(
        target=target,
        setting=objective.each.setting,
        draws=min(count, len(base)),
        _runs=base.first(runs),
        _formulas=formulas,
    )
    return tuple(result), about, warnings


def _quantiles(values: Floats | None) -> Quantiles | None:
    if values is None or np.isnan(values).any():
        return None
    return dict(zip(map(str, QUANTILES), np.quantile(values, QUANTILES, method="inverted_cdf").tolist(), strict=True))
