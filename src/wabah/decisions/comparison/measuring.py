"""Each scenario's runs, reduced to their outcomes."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.decisions.large import is_large, totals, with_starts
from wabah.decisions.outcomes import GONE, Floats, outcomes
from wabah.engines.batches.chunks import Experiment
from wabah.engines.batches.points import Arrays, Points
from wabah.engines.output.times import round_down
from wabah.engines.pilot import common_method
from wabah.engines.planning import Method
from wabah.engines.strata.running import choose_route
from wabah.model.definition import Model
from wabah.model.fractions import individuals, require_size
from wabah.model.strata.arrays import ArrayModel
from wabah.model.strata.collapsing import collapsed
from wabah.model.strata.naming import worked_out
from wabah.model.strata.writing_out import written_size
from wabah.model.structure import infected_groups

_EXACT_EVENTS = 100_000
_DRAWS, _EVENTS_A_STEP, _FEWEST_RUNS = 6e8, 20, 50  # a scenario's budget: some seconds
_DRAWN_RUNS = 2000  # those whose paths are kept for the plot


@dataclass(frozen=True)
class SharedMethod:
    """How all scenarios are run. On arrays, the ``error`` is that of the step."""

    method: Method
    on_arrays: bool = False
    error: float | None = None
    warnings: tuple[str, ...] = ()

    def affordable_runs(self, model: Model, until: float, most: int) -> int:
        """Of each scenario, by default."""
        if not (model.is_compact and (self.method.dt or is_large(model))):
            return most
        steps = until / self.method.dt if self.method.dt else _EXACT_EVENTS / _EVENTS_A_STEP
        runs = _DRAWS / (steps * written_size(model)["transitions"])
        return most if runs >= most else max(_FEWEST_RUNS, int(round_down(runs)))


def method_for_all(models: Collection[Model], until: float, method: str) -> SharedMethod:
    """What the most demanding needs. Strata stay in arrays, unless the method is one for a model written out."""
    first = next(iter(models))
    if (
        not first.strata
        or first.fractions_of
        or method in ("ssa", "dtmc")
        or (method in ("auto", "ode") and not is_large(first))
    ):
        chosen = common_method(map(worked_out, models), until, method, budget=_EXACT_EVENTS)
        if chosen.name != "tau" or not first.strata or first.fractions_of:
            return SharedMethod(chosen)
    method = "tau" if method == "auto" else method
    routes = [choose_route(_counted(model, method), until, method, None, None) for model in models]
    errors = [route.error for route in routes if route.error is not None]
    shortest = min((route.method for route in routes), key=lambda each: each.dt or 0)
    warnings = tuple(route.warning for route in routes if route.warning)[:1]
    return SharedMethod(shortest, True, max(errors) if len(errors) == len(routes) else None, warnings)


def method_for_draws(options: Iterable[Points], until: float, method: str) -> SharedMethod:
    extremes = (model for points in options for model in points.extremes())
    return SharedMethod(common_method(extremes, until, method, budget=_EXACT_EVENTS))


def _counted(model: Model, method: str) -> Model:
    """With whole initial counts, if the method counts individuals."""
    if method in ("ode", "sde"):
        return model
    require_size(model)
    starts = {name: ArrayModel(model).start_of(name) for name in model.compartments}
    return with_starts(model, {name: counts.round() for name, counts in starts.items() if (counts % 1).any()})


def measure(label: str, model: Model | Points, experiment: Experiment, *, on_arrays: bool) -> dict[str, Floats]:
    """Each run's outcomes and whether it is ``cut_off``, and the ``course`` of the infected in the first runs."""
    parts: dict[str, list[Floats]] = {}
    try:
        for plain, first, paths in _paths(model, experiment, on_arrays):
            found = outcomes(plain, paths, experiment.times, experiment.cases)
            if plain.infected:
                infected = np.array([paths[name] for name in infected_groups(plain)[0]], np.float64).sum(axis=0)
                found["cut_off"] = (infected[..., -1] >= GONE / individuals(plain)).astype(np.float64)
                found["course"] = infected[:, : max(0, _DRAWN_RUNS - first)].copy()
            for name, values in found.items():
                parts.setdefault(name, []).append(values[0])
    except WabahError as error:
        raise WabahError(Message("compare.in_scenario", name=label), *error.args) from None
    return {name: np.concatenate(values) for name, values in parts.items()}


def _paths(model: Model | Points, experiment: Experiment, on_arrays: bool) -> Iterator[tuple[Model, int, Arrays]]:
    """In parts: the plain model whose names they have, the first run, and arrays of ``(1, run, time)``."""
    if isinstance(model, Points):  # a posterior's draws, one for each run
        for part in experiment.chunks(Points(model.model, {})):
            runs = range(part.runs.start, part.runs.stop)
            paths = model.run_each(experiment.method, experiment.times, runs, experiment.seed, experiment.threads)
            yield model.model, runs.start, {name: values[None] for name, values in paths.items()}
        return
    if on_arrays:
        yield collapsed(model), 0, totals(_counted(model, experiment.method.name), experiment)
        return
    plain = worked_out(model)
    for part, paths in experiment.map(Experiment.paths, Points(plain, {})):
        yield plain, part.runs.start, paths
