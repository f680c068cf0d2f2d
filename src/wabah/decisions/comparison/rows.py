"""A scenario's figures, from the outcomes of its runs."""

import math
from collections.abc import Mapping

import numpy as np

from wabah.base.intervals import mean_interval, share_interval
from wabah.decisions.comparison.options import value_at_start
from wabah.decisions.comparison.results import Duration, RunMean, ScenarioResult
from wabah.decisions.outcomes import Floats
from wabah.model.definition import Model
from wabah.model.strata.naming import by_varied_name


def run_mean(values: Floats, least: float = -math.inf) -> RunMean:
    return RunMean(*mean_interval(values, least)) if len(values) > 1 else RunMean(float(values[0]), None)


def scenario_result(
    label: str,
    changed: Mapping[str, float],
    r0: float,
    cost: float | None,
    found: dict[str, Floats],
    first: dict[str, Floats],
    random: bool,
) -> ScenarioResult:
    cases, duration = found.get("cases"), None
    if "duration" in found:
        median = float(np.median(np.where(found["cut_off"], np.inf, found["duration"])))
        duration = Duration(median if median < math.inf else None, float(found["cut_off"].mean()))
    spread = outbreak = None
    if cases is not None and (random or len(cases) > 1):
        low, high = np.quantile(cases, [0.05, 0.95], method="inverted_cdf").tolist()
        reached = int(found["outbreak"].sum())
        spread, outbreak = (low, high), RunMean(reached / len(cases), share_interval(reached, len(cases)))
    return ScenarioResult(
        name=label,
        changes=changed,
        r0=None if math.isnan(r0) else r0,
        cases=None if cases is None else run_mean(cases, least=0.0),
        spread=spread,
        averted=None if cases is None or found is first else run_mean(first["cases"] - cases),
        peak=run_mean(found["peak"], least=0.0) if "peak" in found else None,
        duration=duration,
        outbreak=outbreak,
        cost=cost,
        _course=np.quantile(found["course"], [0.05, 0.5, 0.95], axis=0) if "course" in found else None,
    )


def cost_of(base: Model, changed: Mapping[str, float], prices: Mapping[str, float]) -> float | None:
    moved = by_varied_name(base, {name: abs(value - value_at_start(base, name)) for name, value in changed.items()})
    if not prices or not moved.keys() <= prices.keys() or any(map(math.isnan, moved.values())):
        return None
    return math.fsum(prices[name] * moved[name] for name in moved)
