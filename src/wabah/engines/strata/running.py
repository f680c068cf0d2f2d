"""Runs of a model with strata or stages, or of any model of which only some variables are recorded.

Single events gain nothing from arrays, so ``ssa`` and ``dtmc`` run the model written out. So does a model in shares or
with stages alone, and the ODE of a small or stiff model, for the sake of SciPy's solvers.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines.batches.chunks import CHUNK_VALUES, Experiment, in_order
from wabah.engines.batches.cluster import worker_threads
from wabah.engines.batches.points import Arrays
from wabah.engines.deterministic.emptying import held_in
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.methods.runge_kutta import DEFAULT_TOLERANCE
from wabah.engines.pilot import check_settings, choose_method
from wabah.engines.planning import Method, make_plan, positive_number, require_whole_counts
from wabah.engines.strata.choosing import is_exact_affordable, with_step
from wabah.engines.strata.emptying import held_on_arrays
from wabah.engines.strata.ensemble import Stiff, ensemble_of
from wabah.engines.strata.recording import Recording
from wabah.engines.strata.system import ArraySystem
from wabah.engines.system import System
from wabah.model.definition import Model
from wabah.model.expression import TIME
from wabah.model.fractions import as_shares, require_size
from wabah.model.limits import MAX_WRITTEN_OUT
from wabah.model.strata.algebra import evaluate_arrays
from wabah.model.strata.writing_out import WrittenOut, written_out, written_size

_SMALL_ODE = 200  # compartments
_MOST_STEPS = 1e9
_FEWEST_IN_A_TASK = 16  # runs


@dataclass(frozen=True)
class Route:
    """How a model is run: on arrays, or else as ``plain``. ``error`` is that of a step which was chosen for it."""

    method: Method
    plain: Model | None = None
    error: float | None = None
    warning: str = ""


def choose_route(model: Model, until: float, name: str, dt: float | None, tolerance: float | None) -> Route:
    check_settings(name, dt, tolerance)
    if not model.strata or model.fractions_of or name in ("ssa", "dtmc"):
        return Route(choose_method(plain := written_out(model), until, name, dt, tolerance), plain)
    if name == "ode":
        small = _fits(model, _SMALL_ODE)
        return Route(Method(name, tolerance=tolerance or DEFAULT_TOLERANCE), written_out(model) if small else None)
    (require_size if name == "sde" else require_whole_counts)(model)
    if name == "auto" and _fits(model) and is_exact_affordable(model, until):
        return Route(Method("ssa"), written_out(model))
    if dt is not None:
        if until / positive_number("dt", dt) > _MOST_STEPS:
            raise WabahError(Message("engine.step_too_short", dt=dt, limit=_MOST_STEPS))
        return Route(Method(name, dt=float(dt)))
    method, error, warning = with_step(model, until, "tau" if name == "auto" else name, tolerance)
    return Route(method, None, error, warning)


def _fits(model: Model, compartments: float = math.inf) -> bool:
    """Whether it can be written out, in at most so many ``compartments``."""
    size = written_size(model)
    return size["compartments"] <= compartments and all(count <= MAX_WRITTEN_OUT[kind] for kind, count in size.items())


def recorded_runs(model: Model, plain: Model | None, recording: Recording, how: Experiment, cluster: Any) -> Arrays:
    """Each recorded variable as ``(run, time, cell)``. A model that is written out is reduced chunk by chunk."""
    if plain is None and cluster is None:
        return _chunk(model, True, recording, how, slice(0, how.runs))
    cells = sum(map(math.prod, recording.shapes(model).values()))
    held = cells if plain is None else len(plain.compartments) + len(plain.transitions)
    return in_parts(_chunk, (model, plain is None, recording), how, held, cluster)


def in_parts(
    work: Callable[..., Arrays], arguments: tuple[Any, ...], how: Experiment, held: int, cluster: Any
) -> Arrays:
    """``work(*arguments, how, runs)`` for as many runs at a time as fit, if each holds so many variables."""
    share = max(_FEWEST_IN_A_TASK, 4 * CHUNK_VALUES // (held * len(how.times)))
    if cluster is not None:
        share = min(share, max(_FEWEST_IN_A_TASK, how.runs // (4 * max(1, worker_threads(cluster)))))
        how = replace(how, threads=how.threads or 1)
    parts = [slice(first, min(first + share, how.runs)) for first in range(0, how.runs, share)]
    tasks = ((*arguments, how, part) for part in parts)
    whole = Arrays()
    with closing(in_order(work, tasks, len(parts), cluster, Message("engine.simulating"))) as results:
        for part, arrays in zip(parts, results, strict=True):
            whole = whole or {key: np.empty((how.runs, *own.shape[1:]), own.dtype) for key, own in arrays.items()}
            for key, own in arrays.items():
                whole[key][part] = own
    return whole


def recorded_ode(
    model: Model, on_arrays: bool, recording: Recording, how: Experiment
) -> tuple[Arrays, Callable[[], str]]:
    """As a single run; and what gives the warning, if a count was held at zero."""
    times = how.times
    if on_arrays:
        with suppress(Stiff) if _fits(model) else nullcontext():
            ensemble = ensemble_of(model, how.method, float(times[-1]), recording)
            held = partial(held_on_arrays, model, ensemble.system, how.method, float(times[-1]))
            return ensemble.run(times, 1, how.seed, how.threads), held
    from wabah.engines.deterministic import ode

    system = System(plain := written_out(model), rounding="none")
    solved = ode.solve(system, times, how.method.tolerance or ode.DEFAULT_TOLERANCE)
    paths = as_shares(plain, {variable: path[None] for variable, path in solved.values.items()})
    return dict(folded(model, plain, recording, paths, times[None])), partial(held_in, system, solved)


def _chunk(model: Model, on_arrays: bool, recording: Recording, how: Experiment, runs: slice) -> Arrays:
    if how.method.name == "ode":
        return recorded_ode(model, on_arrays, recording, how)[0]
    count, times = runs.stop - runs.start, how.times
    if on_arrays:
        ensemble = ensemble_of(model, how.method, float(times[-1]), recording)
        return ensemble.run(times, count, how.seed, how.threads, runs.start)
    plain = written_out(model)
    paths = Ensemble(make_plan(System(plain), times, how.method)).run(count, how.seed, how.threads, runs.start)
    return dict(folded(model, plain, recording, as_shares(plain, paths), np.tile(times, (count, 1))))


def folded(model: Model, plain: Model, recording: Recording, paths: Arrays, times: Any) -> Iterator[tuple[str, Any]]:
    """The recorded variables of ``model`` as ``(run, time, cell)``, from the paths of the model written out."""
    system = ArraySystem(model, recording.names())
    state, kinds = {TIME: times[..., None]}, {}
    for variable in system.sizes:
        named = system.arrays.compartments.get(variable, variable)
        cells = plain.cells[named] if isinstance(plain, WrittenOut) else [[named]]
        if named != variable:
            cells = [[own[system.algebra.stages(named).index(variable)]] for own in cells]
        zero = np.zeros(times.shape, paths[next(iter(plain.transitions), next(iter(paths)))].dtype)
        state[variable] = np.stack([sum((paths[key] for key in own), zero) for own in cells], axis=-1)
        kinds[named] = state[variable].dtype
    formulas, shapes = recording.formulas(system.arrays), recording.shapes(model)
    for named, values in zip(formulas, evaluate_arrays(formulas.values(), state), strict=True):
        yield named, np.broadcast_to(values, (*times.shape, math.prod(shapes[named]))).astype(kinds.get(named, float))
