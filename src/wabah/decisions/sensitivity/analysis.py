"""``wabah.sensitivity``."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from wabah.base.errors import WabahError, suggestion
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message, sentences
from wabah.decisions.figures import TheoryAt
from wabah.decisions.outcomes import OUTCOMES, defined_outcomes, rounding_warnings
from wabah.decisions.sensitivity.design import Ranges, choose_ranges, count_points, spread, unit_points
from wabah.decisions.sensitivity.evaluation import plan_runs, simulate_at, theory_at
from wabah.decisions.sensitivity.indices import assess
from wabah.decisions.sensitivity.local import elasticities
from wabah.decisions.sensitivity.results import Elasticities, OutcomeIndices, Sampling, Sensitivity
from wabah.decisions.sparse_figures import theory_of
from wabah.decisions.ties import tie_warnings
from wabah.engines.batches.chunks import Experiment
from wabah.engines.batches.cluster import connected
from wabah.engines.batches.points import Points
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.output.times import output_times
from wabah.engines.planning import horizon, positive_count, positive_number, require_method, require_model
from wabah.engines.simulation import MAX_THREADS, default_spacing
from wabah.model.definition import OUTBREAK_CASES, Model
from wabah.model.selections import base_name
from wabah.model.strata.naming import as_given, members, spelt, worked_out
from wabah.theory.budget import require_searchable
from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.basis import common_symbol

THEORY = ("r0", "extinction")
INDICES = ("prcc", "sobol")
FEWEST_RUNS, MOST_RUNS = {"prcc": 8, "sobol": 4}, 200  # by default, at each point
MAX_RUNS = 5e7  # over all points: each outcome of each run is kept
MAX_TIMES = 1e6


def sensitivity(
    model: Model,
    *,
    outcomes: str | Sequence[str] | None = None,
    ranges: Ranges | None = None,
    index: str | None = None,
    samples: int | None = None,
    runs: int | None = None,
    method: str = "auto",
    until: float | None = None,
    every: float | None = None,
    dt: float | None = None,
    cases: int = OUTBREAK_CASES,
    seed: int | None = None,
    threads: int | None = None,
    client: Any = None,
) -> Sensitivity:
    """The elasticities of R0 and the extinction probability, and global indices of outcomes over ranges.

    Args:
        outcomes: Of ``r0``, ``extinction``, ``cases``, ``peak``, ``peak_time``, ``duration``, ``outbreak``, and the
            compartments or selections of them (their count at the end).
            A simulated outcome is its mean over the runs at each point.
        ranges: What varies: names, which take the model's ranges, or a mapping from names to ``(low, high)``,
            ``(low, high, "log")`` or None. By default every parameter for which the model states a range.
        index: ``prcc``, the default, or ``sobol``.
        samples: The points of the Latin hypercube. For Sobol indices a power of two, which is multiplied by the number
            of ranges plus two. 0 gives the elasticities alone.
        runs: At each point; by default as many as a fixed budget allows.
        method, until, every, dt, seed, threads: As for ``simulate``. The seed also places the points.
        cases: How many make an outbreak.
        client: A Dask client, cluster or scheduler address to work on. The result is the same.
    """
    require_model(model)
    asked = not (outcomes is None and ranges is None and index is None and samples is None)
    index, seed, warnings = index or "prcc", choose_seed(seed), list[str]()
    if index not in INDICES:
        raise WabahError(Message("sensitivity.unknown_index", name=str(index)), suggestion(str(index), INDICES))
    require_method(method)
    cases, runs = positive_count("cases", cases), None if runs is None else positive_count("runs", runs)
    threads = None if threads is None else min(positive_count("threads", threads), MAX_THREADS)
    given = model
    model, spans = (worked_out(model), {}) if samples == 0 else choose_ranges(model, ranges, warnings)
    if spans:
        require_searchable(given, Message("entries.sensitivity_mend"))
    warnings += tie_warnings(model, list(spans))
    named = None if outcomes is None else _checked(model, [outcomes] if isinstance(outcomes, str) else outcomes)
    if not spans and samples != 0:
        if asked:
            raise WabahError(*warnings, Message("sensitivity.no_ranges"))
        warnings.append(Message("sensitivity.no_ranges"))
    local, theory = elasticities(given), theory_of(model)
    warnings += local.warnings
    wanted = (named or _usual(theory, local, until, warnings)) if spans else []
    if not wanted:
        return Sensitivity(
            model=given, elasticities=local, ranges=FrozenMap(), outcomes=FrozenMap(), warnings=tuple(warnings)
        )

    derived, simulated = [each for each in wanted if each in THEORY], [each for each in wanted if each not in THEORY]
    experiment, budget = None, None
    if simulated:
        times = _times(horizon(model, until), every, dt)
        chosen, budget = plan_runs(model, spans, method, dt, times)
        warnings += rounding_warnings(model, chosen.name)
        experiment = Experiment(method=chosen, times=times, runs=1, seed=seed, cases=cases, threads=threads)
    if samples is None:
        slow = bool(derived) and not theory.is_quick
        samples = _default_samples(index, len(spans), None if method == "ode" else budget, slow=slow)
    sampling = Sampling(index=index, points=count_points(index, samples, len(spans)), samples=int(samples), seed=seed)
    unit = unit_points(index, sampling.samples, len(spans), seed)
    values, measured, found = spread(unit, spans), dict[str, Floats](), dict[str, OutcomeIndices]()
    with connected(client) as cluster:
        if experiment is not None:
            affordable = min(max((budget or 0) // sampling.points, FEWEST_RUNS[index]), MOST_RUNS)
            runs = 1 if method == "ode" else runs or affordable
            if runs * sampling.points > MAX_RUNS:
                raise WabahError(Message("sensitivity.too_many_runs", count=runs * sampling.points, limit=MAX_RUNS))
            experiment, end = replace(experiment, runs=runs), float(experiment.times[-1])
            measured = simulate_at(experiment, Points(model, values), sampling.samples, simulated, cluster)
            sampling = replace(sampling, method=experiment.method.name, runs=runs, until=end, cases=cases)
        figures = theory_at(theory, values, derived, cluster) if derived else {}
    for each in wanted:
        if each in figures:
            measured[each] = figures[each][0][:, None]
            found[each] = _of_theory(sampling, list(spans), unit, *figures[each])
        else:
            outcome = assess(index, list(spans), unit, measured[each], seed, random=sampling.method != "ode")
            found[each] = replace(outcome, warnings=(*outcome.warnings, *_cut_short(each, measured[each], sampling)))

    import pandas as pd

    means = {f"{each} (outcome)" if each in values else each: measured[each].mean(axis=1) for each in wanted}
    return Sensitivity(
        model=given,
        elasticities=local,
        ranges=FrozenMap(spans),
        outcomes=FrozenMap(found),
        sampling=sampling,
        points=pd.DataFrame(values | means),
        warnings=tuple(warnings),
        _symbol=_symbol(theory, values) if "r0" in wanted else "R0",
    )


def _symbol(theory: TheoryAt, values: dict[str, Floats]) -> str:
    """The name of the reproduction number where controls and immunity vary: as at the middle of the ranges."""
    symbols = [theory.basis.symbol]
    with suppress(WabahError):
        middle = theory.model.with_values({name: float(np.median(column)) for name, column in values.items()})
        symbols.append(theory_of(middle).basis.symbol)
    return common_symbol(symbols)


def _checked(model: Model, outcomes: Sequence[str]) -> list[str]:
    compartments, outcomes = as_given(model).compartments, [spelt(model, each) for each in outcomes]
    known = [*THEORY, *OUTCOMES, *compartments]
    for each in outcomes:
        if as_given(model).is_compact and base_name(str(each)) in compartments:
            members(model, each)  # refuses a wrong selection
            continue
        if each not in known:
            raise WabahError(Message("sensitivity.unknown_outcome", name=str(each)), suggestion(str(each), known))
        if each not in [*(THEORY if model.infected else ()), *defined_outcomes(model), *model.compartments]:
            raise WabahError(Message("sensitivity.undefined_outcome", name=each))
    return list(dict.fromkeys(outcomes))


def _usual(theory: TheoryAt, local: Elasticities, until: float | None, warnings: list[str]) -> list[str]:
    """The outcomes that the model defines and that are quick to get."""
    model = theory.model
    wanted = ["r0"] if local.r0 is not None and theory.is_quick else []
    if until is None and model.until is None:
        warnings.append(Message("sensitivity.no_until"))
        return wanted
    usual = [each for each in defined_outcomes(model) if each in ("cases", "peak", "outbreak")]
    return wanted + (usual or list(as_given(model).compartments)[:4])


def _default_samples(index: str, dimensions: int, budget: int | None, *, slow: bool) -> int:
    """``budget`` is the random runs that can be afforded, and ``slow`` whether the theory goes point by point."""
    if index == "prcc":
        return max(100 if slow else 1000 if budget is None else 500, 10 * dimensions)
    samples = 32 if slow else 2048
    while budget is not None and samples > 256 and samples * (dimensions + 2) * 6 > budget:
        samples //= 2
    return samples


def _times(until: float, every: float | None, dt: float | None) -> Floats:
    step = None if dt is None else positive_number("dt", dt)
    every = default_spacing(until, step) if every is None else positive_number("every", every)
    if until / every > MAX_TIMES:
        raise WabahError(Message("sensitivity.too_many_times", limit=MAX_TIMES))
    return output_times(until, every)


def _of_theory(sampling: Sampling, names: list[str], unit: Floats, values: Floats, reason: str) -> OutcomeIndices:
    """Indices of the points that are left would answer another question, so a figure with gaps gets none."""
    if missing := int(np.isnan(values).sum()):
        gaps = Message("sensitivity.gaps", count=missing, points=len(values))
        return OutcomeIndices(None, FrozenMap(), None, FrozenMap(), (sentences(gaps, reason),))
    return assess(sampling.index, names, unit, values[:, None], sampling.seed, random=False)


def _cut_short(outcome: str, values: Floats, sampling: Sampling) -> list[str]:
    share = float((values == sampling.until).mean())
    return (
        [Message("sensitivity.cut_short", share=share)] if outcome in ("duration", "peak_time") and share > 0.05 else []
    )
