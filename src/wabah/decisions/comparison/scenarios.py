"""``wabah.compare``."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.intervals import mean_interval, share_interval
from wabah.base.messages import Message
from wabah.base.progress import part_of, watcher
from wabah.decisions.comparison.mix import cheapest_mix, prices_of
from wabah.decisions.comparison.options import CHEAPEST, Scenarios, changes, inherited, option_name, options_of
from wabah.decisions.comparison.results import Comparison, Duration, RunMean, ScenarioResult
from wabah.decisions.figures import TheoryAt
from wabah.decisions.outcomes import GONE, Floats, outcomes
from wabah.decisions.thresholds.axes import Ranges, axes_of
from wabah.decisions.thresholds.checking import THIS_OUTBREAK, can_count_outbreaks
from wabah.decisions.thresholds.objective import RUNS, Objective, Setting
from wabah.decisions.thresholds.targets import read_target
from wabah.engines.batches.chunks import Experiment
from wabah.engines.batches.points import Points
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.output.times import output_times, round_down
from wabah.engines.pilot import common_method
from wabah.engines.planning import horizon, positive_count, require_model
from wabah.model.definition import OUTBREAK_CASES, Model
from wabah.model.fractions import individuals
from wabah.model.structure import infected_groups
from wabah.theory.early.basis import common_symbol

_EXACT_EVENTS = 100_000
_RUN_STEPS, _ODE_STEPS = 250, 2000
_DRAWN_RUNS = 2000  # those whose paths are kept for the plot
_FEWEST_RUNS = 30  # for an interval of a mean to be trusted


def compare(
    model: Model,
    scenarios: Scenarios | None = None,
    *,
    costs: Mapping[str, float] | None = None,
    target: str | None = None,
    chance: float | None = None,
    ranges: Ranges | None = None,
    until: float | None = None,
    cases: int | None = None,
    method: str = "auto",
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Comparison:
    """Scenarios beside the model as it stands, on the same random streams and by the same method.

    Args:
        scenarios: Names of the model's scenarios (by default all), or words such as ``"v=0.2,a=0.5"``; or a mapping
            from new names to values.
        costs: For each control, the cost of moving it by one unit. They ask for the cheapest mix that meets ``target``.
        target, chance, ranges: As for ``threshold``.
        cases: How many make an outbreak.
        runs: Of each scenario; 1,000 by default.
    """
    require_model(model)
    options, prices = options_of(model, scenarios), prices_of(costs)
    if not prices and (target is not None or chance is not None or ranges):
        raise WabahError(Message("compare.needs_costs"))
    if len(options) < 2 and not prices:
        raise WabahError(Message("compare.nothing"))
    if not (model.cases or model.infected):
        raise WabahError(Message("compare.no_outcomes"))
    until, seed = horizon(model, until), choose_seed(seed)
    cases = OUTBREAK_CASES if cases is None else positive_count("cases", cases)
    count = RUNS if runs is None else positive_count("runs", runs)
    threads = None if threads is None else positive_count("threads", threads)
    chosen = common_method(options.values(), until, method, budget=_EXACT_EVENTS)
    random = chosen.name != "ode"

    mix = None
    if prices:
        asked: dict[str, Any] = {"until": until, "cases": cases, "method": method, "runs": runs, "seed": seed}
        goal, axes = read_target(model, target, chance), axes_of(model, list(prices), ranges)
        objective = Objective(model, goal, axes, threads=threads, **asked)
        mix = cheapest_mix(objective, prices)
        if mix._objection and mix.cost is None and random and can_count_outbreaks(objective):
            instead = cheapest_mix(Objective(model, THIS_OUTBREAK, axes, threads=threads, **asked), prices)
            mix = replace(mix, for_this_outbreak=instead)
        if (best := mix.for_this_outbreak or mix).cost:
            label = CHEAPEST + "*" * (CHEAPEST in options)
            options[label] = model.with_values({name: best.values[name] for name in prices if best.spending[name]})
            chosen = common_method(options.values(), until, method, budget=_EXACT_EVENTS)

    times = output_times(until, round_down(until / (_RUN_STEPS if random else _ODE_STEPS)))
    experiment = Experiment(
        method=chosen, times=times, runs=count if random else 1, seed=seed, cases=cases, threads=threads
    )
    measured: dict[str, dict[str, Floats]] = {}
    with watcher().task(Message("compare.comparing")) as advance:
        for done, (label, option) in enumerate(options.items()):
            with part_of(advance, done / len(options), 1 / len(options)):
                measured[label] = _measure(label, option, experiment)
    first = next(iter(measured.values()))
    theories = {label: TheoryAt(option) for label, option in options.items()}
    symbol = common_symbol(theory.basis.symbol for theory in theories.values())
    carried = [warning for theory in theories.values() for warning in theory.warnings]
    rows = tuple(
        _option(label, model, theories[label], found, first, prices, random) for label, found in measured.items()
    )
    setting = Setting(
        until=until, method=chosen.name, runs=count if random else None, seed=seed if random else None, cases=cases
    )
    objection = [mix._objection.text] if mix and mix._objection else []
    return Comparison(
        model=model,
        scenarios=rows,
        cheapest=mix,
        setting=setting,
        warnings=tuple(
            dict.fromkeys([*objection, *inherited(model, options), *_warnings(model, rows, setting, symbol), *carried])
        ),
        _times=times,
        _symbol=symbol,
    )


def _measure(label: str, model: Model, experiment: Experiment) -> dict[str, Floats]:
    """Each run's outcomes and whether it is ``cut_off``, and the ``course`` of the infected in the first runs."""
    parts: dict[str, list[Floats]] = {}
    try:
        for part, paths in experiment.map(Experiment.paths, Points(model, {})):
            found = outcomes(model, paths, experiment.times, experiment.cases)
            if model.infected:
                infected = np.array([paths[name] for name in infected_groups(model)[0]], np.float64).sum(axis=0)
                found["cut_off"] = (infected[..., -1] >= GONE / individuals(model)).astype(np.float64)
                found["course"] = infected[:, : max(0, _DRAWN_RUNS - part.runs.start)].copy()
            for name, values in found.items():
                parts.setdefault(name, []).append(values[0])
    except WabahError as error:
        raise WabahError(Message("compare.in_scenario", name=label), *error.args) from None
    return {name: np.concatenate(values) for name, values in parts.items()}


def _mean(values: Floats, least: float = -math.inf) -> RunMean:
    return RunMean(*mean_interval(values, least)) if len(values) > 1 else RunMean(float(values[0]), None)


def _option(
    label: str,
    base: Model,
    theory: TheoryAt,
    found: dict[str, Floats],
    first: dict[str, Floats],
    prices: Mapping[str, float],
    random: bool,
) -> ScenarioResult:
    cases, changed, duration = found.get("cases"), changes(base, theory.model), None
    if "duration" in found:
        median = float(np.median(np.where(found["cut_off"], np.inf, found["duration"])))
        duration = Duration(median if median < math.inf else None, float(found["cut_off"].mean()))
    spread = outbreak = None
    if cases is not None and random:
        low, high = np.quantile(cases, [0.05, 0.95], method="inverted_cdf").tolist()
        reached = int(found["outbreak"].sum())
        spread, outbreak = (low, high), RunMean(reached / len(cases), share_interval(reached, len(cases)))
    before = {**base.parameter_values, **base.initial_state}
    moved = {name: abs(value - before[name]) for name, value in changed.items()}
    return ScenarioResult(
        name=label,
        changes=changed,
        r0=None if math.isnan(r0 := theory.r0()) else r0,
        cases=None if cases is None else _mean(cases, least=0.0),
        spread=spread,
        averted=None if cases is None or found is first else _mean(first["cases"] - cases),
        peak=_mean(found["peak"], least=0.0) if "peak" in found else None,
        duration=duration,
        outbreak=outbreak,
        cost=math.fsum(prices[name] * moved[name] for name in moved)
        if prices and moved.keys() <= prices.keys()
        else None,
        _course=np.quantile(found["course"], [0.05, 0.5, 0.95], axis=0) if "course" in found else None,
    )


def _warnings(model: Model, options: tuple[ScenarioResult, ...], setting: Setting, symbol: str) -> Iterator[str]:
    rows = [replace(each, name=option_name(model, each.name)) for each in options]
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
