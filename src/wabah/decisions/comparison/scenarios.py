"""``wabah.compare``."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import part_of, watcher
from wabah.decisions.comparison.measuring import measure, method_for_all, method_for_draws
from wabah.decisions.comparison.mix import cheapest_mix, prices_of
from wabah.decisions.comparison.options import (
    BEST,
    CHEAPEST,
    EVEN,
    NO_DOSES,
    Scenarios,
    changes,
    inherited,
    option_name,
    options_of,
    value_at_start,
)
from wabah.decisions.comparison.results import Allocation, Comparison, Mix, ScenarioResult
from wabah.decisions.comparison.rows import cost_of, run_mean, scenario_result
from wabah.decisions.comparison.uncertain import scenario_draws, sure_mix, with_draws
from wabah.decisions.doses.allocating import allocate
from wabah.decisions.doses.campaign import campaign_of
from wabah.decisions.outcomes import Floats, rounding_warnings
from wabah.decisions.sparse_figures import theory_of
from wabah.decisions.thresholds.axes import Ranges, axes_of
from wabah.decisions.thresholds.checking import THIS_OUTBREAK, can_count_outbreaks
from wabah.decisions.thresholds.objective import RUNS, Objective, Setting
from wabah.decisions.thresholds.over_draws import MANY, SOME
from wabah.decisions.thresholds.targets import Target, read_target
from wabah.engines.batches.chunks import Experiment
from wabah.engines.batches.draws import DrawSource
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.output.times import output_times, round_down
from wabah.engines.planning import horizon, positive_count, require_method, require_model
from wabah.model.definition import OUTBREAK_CASES, Model
from wabah.model.strata.naming import by_varied_name, worked_out
from wabah.model.strata.writing_out import given_name
from wabah.theory.budget import require_searchable
from wabah.theory.early.basis import common_symbol

_RUN_STEPS, _ODE_STEPS = 250, 2000
_FEWEST_RUNS = 30  # for an interval of a mean to be trusted


def compare(
    model: Model,
    scenarios: Scenarios | None = None,
    *,
    costs: Mapping[str, float] | None = None,
    target: str | None = None,
    chance: float | None = None,
    ranges: Ranges | None = None,
    doses: int | None = None,
    over: str | None = None,
    vaccinate: str | None = None,
    efficacy: float | None = None,
    until: float | None = None,
    cases: int | None = None,
    method: str = "auto",
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    posterior: Any = None,
) -> Comparison:
    """Scenarios beside the model as it stands, on the same random streams and by the same method.

    Args:
        scenarios: Names of the model's scenarios (by default all), or words such as ``"v=0.2,a=0.5"``; or a mapping
            from new names to values.
        costs: For each control, the cost of moving it by one unit. They ask for the cheapest mix that meets ``target``.
        target, chance, ranges: As for ``threshold``.
        doses: Asks for the best split of so many over the stratum ``over``, beside an even split and none.
        vaccinate, efficacy: A dose moves a person at the start, as in ``"S -> R"``, with this chance (1 by default).
        cases: How many make an outbreak.
        runs: Of each scenario; 1,000 by default, and fewer for a large model with strata.
        posterior: Draws, as for ``simulate``. Run k has the same draw in every scenario, and each scenario gets its
            chance of meeting ``target``. The cheapest mix is then that for a chance of 95%.
    """
    require_model(model)
    if doses is None and (over, vaccinate, efficacy) != (None, None, None):
        raise WabahError(Message("doses.needs_doses"))
    if doses is not None and (scenarios or costs):
        raise WabahError(Message("doses.alone"))
    if doses is not None and posterior is not None:
        raise WabahError(Message("draws.no_doses"))
    source = None if posterior is None else DrawSource(posterior, model)
    drawn_names = list(source.columns) if source else []
    if source:
        require_searchable(model, Message("draws.too_large"))
    options = options_of(model, scenarios, drawn_names) if doses is None else {NO_DOSES: model}
    prices = by_varied_name(model, prices_of(costs))
    if not prices and (ranges or (source is None and (target, chance) != (None, None))):
        raise WabahError(Message("compare.needs_costs"))
    if len(options) < 2 and not prices and doses is None:
        raise WabahError(Message("compare.nothing"))
    if not (model.cases or model.infected):
        raise WabahError(Message("compare.no_outcomes"))
    until, seed = horizon(model, until), choose_seed(seed)
    cases = OUTBREAK_CASES if cases is None else positive_count("cases", cases)
    count = RUNS if runs is None else positive_count("runs", runs)
    threads = None if threads is None else positive_count("threads", threads)
    require_method(method)
    allocation = None
    if doses is not None:
        campaign = campaign_of(model, over, vaccinate, efficacy)
        allocation = allocate(campaign, positive_count("doses", doses), until, threads)
        even, best_doses = np.array([(each.even, each.doses) for each in allocation.labels], dtype=np.float64).T
        options |= {EVEN: campaign.after(even), BEST: campaign.after(best_doses)}
    random, goal, mix = method != "ode", read_target(model, target, chance), None
    asked: dict[str, Any] = {"until": until, "cases": cases, "method": method, "seed": seed, "threads": threads}
    if prices:
        if source:
            mix = sure_mix(source.on(model, list(map(given_name, prices))), goal, prices, ranges, **asked)
        else:
            mix = _mix(worked_out(model, prices), goal, prices, ranges, runs=runs, **asked)
        if (best := mix.for_this_outbreak or mix).cost:
            moved = [name for name in prices if best.spending[name] or given_name(name) in drawn_names]
            label = CHEAPEST + "*" * (CHEAPEST in options)
            options[label] = model.with_values({given_name(name): best.values[name] for name in moved})
    drawn = scenario_draws(source, options) if source else {}
    points = {label: each.points() for label, each in drawn.items()}
    central = options | {label: each.model for label, each in drawn.items()}
    chosen = (
        method_for_draws(points.values(), until, method) if drawn else method_for_all(options.values(), until, method)
    )

    every = round_down(until / (_RUN_STEPS if random or drawn else _ODE_STEPS))
    step = chosen.method.dt if chosen.on_arrays else None
    times = output_times(until, step * max(1, round(every / step)) if step else every)
    count = chosen.affordable_runs(model, until, count) if runs is None and random else count
    made = count if random else min([count, *map(len, drawn.values())]) if drawn else 1
    experiment = Experiment(method=chosen.method, times=times, runs=made, seed=seed, cases=cases, threads=threads)
    measured: dict[str, dict[str, Floats]] = {}
    with watcher().task(Message("compare.comparing")) as advance:
        for done, (label, option) in enumerate(options.items()):
            with part_of(advance, done / len(options), 1 / len(options)):
                measured[label] = measure(label, points.get(label, option), experiment, on_arrays=chosen.on_arrays)
    first = next(iter(measured.values()))
    theories = {label: theory_of(option) for label, option in central.items()}
    symbol = common_symbol(theory.basis.symbol for theory in theories.values())
    written = [theories[NO_DOSES]] if allocation else theories.values()  # a split's counts are no longer the user's
    carried = [warning for theory in written for warning in theory.warnings]
    changed = {label: {} if allocation else changes(model, option, drawn_names) for label, option in options.items()}
    changed |= {label: {name: value_at_start(central[label], name) for name in changed[label]} for label in drawn}
    base = next(iter(central.values()))
    rows = tuple(
        scenario_result(
            label, changed[label], theories[label].r0(), cost_of(base, changed[label], prices), found, first, random
        )
        for label, found in measured.items()
    )
    setting = Setting(
        until=until,
        method=chosen.method.name,
        runs=made if random or drawn else None,
        seed=seed if random else None,
        cases=cases,
    )
    own = [mix._objection.text] if mix and mix._objection else []
    own += [each for option in central.values() for each in rounding_warnings(option, setting.method)]
    about = None
    if source:
        rows, about, more = with_draws(rows, options, drawn, measured, goal, SOME if mix else MANY, **asked)
        own += [*source.warnings, *more]
    if allocation:
        allocation = replace(allocation, gain=run_mean(measured[EVEN]["cases"] - measured[BEST]["cases"]))
    own += _dose_warnings(allocation, rows, symbol) if allocation else inherited(model, options)
    own += [Message("entries.fewer_runs", runs=count)] if runs is None and count < RUNS else []
    named = [replace(each, name=option_name(model, each.name, doses=bool(allocation))) for each in rows]
    return Comparison(
        model=model,
        scenarios=rows,
        cheapest=mix,
        allocation=allocation,
        posterior=about,
        setting=setting,
        warnings=tuple(dict.fromkeys([*own, *chosen.warnings, *_warnings(named, setting, symbol), *carried])),
        _times=times,
        _symbol=symbol,
        _step=step,
        _step_error=chosen.error,
    )


def _mix(plain: Model, goal: Target, prices: Mapping[str, float], ranges: Ranges | None, **asked: Any) -> Mix:
    axes = axes_of(plain, list(prices), ranges)
    objective = Objective(plain, goal, axes, **asked)
    mix = cheapest_mix(objective, prices)
    if mix._objection and mix.cost is None and asked["method"] != "ode" and can_count_outbreaks(objective):
        return replace(mix, for_this_outbreak=cheapest_mix(Objective(plain, THIS_OUTBREAK, axes, **asked), prices))
    return mix


def _dose_warnings(allocation: Allocation, rows: Sequence[ScenarioResult], symbol: str) -> Iterator[str]:
    numbers = [each.r0 for each in rows if each.r0]
    if len(numbers) > 1 and all(math.isclose(each, numbers[0], rel_tol=1e-5) for each in numbers):
        yield Message("doses.same_number", r=symbol)
    if allocation.surplus:
        yield Message("doses.surplus", surplus=allocation.surplus)
    if allocation.even_coverage < 1 and allocation.search == "ranking":
        yield Message("doses.ranked")


def _warnings(rows: list[ScenarioResult], setting: Setting, symbol: str) -> Iterator[str]:
    if going := [each.name for each in rows if each.duration and each.duration.cut_off >= 0.05]:
        yield Message("compare.cut_off", names=going)
    unsafe = [
        each.name
        for each in rows
        if each.r0 is not None and each.r0 < 1 and each.outbreak and each.outbreak.value >= 0.1
    ]
    if unsafe:
        yield Message("compare.not_safe", names=unsafe, r=symbol)
    if unclear := [e.name for e in rows if e.averted and (ends := e.averted.interval) and ends[0] < 0 < ends[1]]:
        yield Message("compare.unclear", names=unclear)
    if setting.runs is not None and setting.runs < _FEWEST_RUNS:
        yield Message("compare.few_runs", runs=setting.runs)
