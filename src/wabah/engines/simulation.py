"""``wabah.simulate``."""

import math
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wabah import FEATURES
from wabah.base.errors import WabahError, check_language
from wabah.base.files import check_output
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.engines.batches.chunks import Experiment
from wabah.engines.batches.cluster import connected, worker_threads
from wabah.engines.batches.points import Arrays, Floats, Points
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.faults import StepTooLong
from wabah.engines.output.dataset import described, to_dataset
from wabah.engines.output.labelled import PlainDataset, as_xarray
from wabah.engines.output.runs import Runs, check_plot
from wabah.engines.output.times import output_times, round_down
from wabah.engines.pilot import choose_method, shorter_step
from wabah.engines.planning import Method, horizon, make_plan, positive_count, positive_number, require_model
from wabah.engines.system import System
from wabah.model.definition import Model

if TYPE_CHECKING:
    import xarray as xr

Result = TypeVar("Result")

DEFAULT_RUNS = 100
MAX_VALUES = 1e9  # in one dataset: 8 GB
MAX_THREADS = 1024
_FEWEST_IN_A_TASK = 32  # runs: fewer would leave the lanes empty


def simulate(
    model: Model,
    *,
    until: float | None = None,
    every: float | None = None,
    runs: int | None = None,
    method: str = "auto",
    seed: int | None = None,
    threads: int | None = None,
    dt: float | None = None,
    tolerance: float | None = None,
    client: Any = None,
    output: str | os.PathLike[str] | None = None,
    lang: str = "en",
    record: Iterable[str] | None = None,
    sum_over: Iterable[str] | None = None,
    posterior: Any = None,
) -> "xr.Dataset":
    """Runs of a model, as a dataset with the dimensions ``(run, time)``, and then any strata.

    It holds the compartments, each transition's events since the previous output time, the derived values, and any
    parameter that changes in time. Its attributes record the method, the seed, the version and the model's text,
    and any ``warning``.

    Args:
        until: The last time; by default the model's.
        every: The time between output points; by default one time unit, or a round step for a very short or long run.
        runs: How many; 100 by default. The ODE has one, whatever is asked.
        method: ``auto``, ``ssa``, ``tau``, ``dtmc``, ``binomial``, ``sde`` or ``ode``.
        seed: Run k depends on this and k alone. A fresh one is drawn by default.
        threads: All cores by default; the result is the same with any number.
        dt: The step of ``dtmc``, ``binomial`` and ``sde``; chosen from the model by default.
        tolerance: The relative change allowed in a leap of ``tau``, or the relative error of ``ode``.
        client: A Dask client, cluster or scheduler's address, whose workers make the runs; the result is the same.
        output: A file to write (.csv, .xlsx, .nc, .png, .svg or .pdf), with words in ``lang``.
        record: The variables to keep; by default all. The runs are the same whatever is kept.
        sum_over: Strata to sum over as the runs go. A derived value or a parameter that has one of them is then kept
            only if ``record`` names it.
        posterior: Draws, of which each run takes one: a .nc or .csv file, a result of ``posterior``, or a table with a
            column for each name. The ODE then has a run for each draw, unless ``runs`` is fewer. A value that was set
            on the model wins over its draws. Any warnings are in the attribute ``warning``.
    """
    check_language(lang)
    if output is not None:
        check_output(Path(output), FEATURES["simulate"].suffixes)
        check_plot(Path(output), record)
    asked = (until, every, runs, method, seed, threads, dt, tolerance, client, record, sum_over, posterior)
    data = plain_runs(model, *asked)
    if output is not None:
        Runs(model, data).save(output, lang)
    return as_xarray(data)


def plain_runs(
    model: Model,
    until: float | None = None,
    every: float | None = None,
    runs: int | None = None,
    method: str = "auto",
    seed: int | None = None,
    threads: int | None = None,
    dt: float | None = None,
    tolerance: float | None = None,
    client: Any = None,
    record: Iterable[str] | None = None,
    sum_over: Iterable[str] | None = None,
    posterior: Any = None,
) -> PlainDataset:
    """What ``simulate`` gives, for callers that do not need xarray."""
    every_draw = runs is None and method == "ode"
    until, runs, threads = checked(model, until, runs, threads)
    seed = choose_seed(seed)
    if method == "ode" and model.has_draws:
        watcher().notice(Message("theory.draws"))
    asked = Experiment(method=Method(method, dt, tolerance), times=np.empty(0), runs=runs, seed=seed, threads=threads)
    if posterior is not None:
        asked = replace(asked, runs=sys.maxsize) if every_draw else asked
        return _of_posterior(model, posterior, asked, until, every, client, record, sum_over)
    if model.is_compact or record is not None or sum_over is not None:
        return _chosen_part(model, asked, until, every, client, record, sum_over)
    chosen = choose_method(model, until, method, dt, tolerance)
    times, size = _times(model, until, every, dt, (1 if chosen.name == "ode" else runs) * len(described(model)))

    def attempt(chosen: Method) -> PlainDataset:
        experiment = Experiment(method=chosen, times=times, runs=runs, seed=seed, threads=threads)
        if cluster is None:
            arrays = _runs(experiment, model, slice(0, runs))
        else:
            share = max(_FEWEST_IN_A_TASK, runs // (4 * max(1, worker_threads(cluster))))
            gathered = experiment.gather(_as_one_point, Points(model, {}), cluster, share)
            arrays = {variable: paths[0] for variable, paths in gathered.items()}
        settings = {"method": chosen.name, "seed": seed, "dt": chosen.dt, "tolerance": chosen.tolerance}
        return to_dataset(model, times, arrays, settings)

    with connected(client) as cluster:
        if chosen.name == "ode":
            return _solved(model, times, chosen)
        try:
            return with_valid_step(attempt, model, until, chosen, dt)
        except MemoryError:
            raise WabahError(Message("engine.no_memory", size=size)) from None


def _times(model: Model, until: float, every: float | None, dt: float | None, each: int) -> tuple[Floats, float]:
    """The output times, and the gigabytes that ``each`` values at all of them take."""
    every = default_spacing(until, dt) if every is None else positive_number("every", every)
    if (values := each * (until / every + 1)) > MAX_VALUES:
        cause = Message("engine.too_much_output", size=values * 8e-9, limit=MAX_VALUES * 8e-9)
        raise WabahError(cause, Message("engine.record_less") if model.strata else "")
    return output_times(until, every), values * 8e-9


def _chosen_part(
    model: Model, asked: Experiment, until: float, every: float | None, client: Any, *kept: Iterable[str] | None
) -> PlainDataset:
    """The runs of a model with strata or stages, or a part of any model's."""
    from wabah.engines.strata.recording import Recording
    from wabah.engines.strata.running import choose_route, recorded_ode, recorded_runs

    recording, given = Recording.of(model, *kept), asked.method
    runs = 1 if given.name == "ode" else asked.runs
    dt = None if given.dt is None else positive_number("dt", given.dt)
    times, size = _times(model, until, every, dt, runs * sum(map(math.prod, recording.shapes(model).values())))
    route = choose_route(model, until, given.name, given.dt, given.tolerance)

    def attempt(chosen: Method) -> PlainDataset:
        how = replace(asked, method=chosen, times=times, runs=runs)
        if chosen.name == "ode":
            arrays, held = recorded_ode(model, route.plain is None, recording, how)
            warning = held()
        else:
            arrays, warning = recorded_runs(model, route.plain, recording, how, cluster), route.warning
        settings = {"method": chosen.name, "seed": None if chosen.name == "ode" else how.seed, "dt": chosen.dt}
        return recording.dataset(
            model,
            times,
            arrays,
            settings | {"tolerance": chosen.tolerance, "step_error": route.error, "warning": warning},
        )

    with connected(client) as cluster:
        try:
            return with_valid_step(attempt, route.plain or model, until, route.method, dt)
        except MemoryError:
            raise WabahError(Message("engine.no_memory", size=size), Message("engine.record_less")) from None


def _of_posterior(
    model: Model,
    posterior: Any,
    asked: Experiment,
    until: float,
    every: float | None,
    client: Any,
    *kept: Iterable[str] | None,
) -> PlainDataset:
    """The method is chosen for all the draws, so that it does not depend on the number of runs."""
    from wabah.engines.batches.draws import DrawSource
    from wabah.engines.drawn_runs import drawn_runs, with_draws
    from wabah.engines.strata.recording import Recording

    source, given = DrawSource(posterior, model), asked.method
    draws = source.on(model)
    points, recording = draws.points(), Recording.of(draws.model, *kept)
    chosen = points.choose_method(until, given.name, dt=given.dt, tolerance=given.tolerance)
    runs = min(asked.runs, len(draws)) if chosen.name == "ode" else asked.runs
    times, size = _times(model, until, every, given.dt, runs * sum(map(math.prod, recording.shapes(model).values())))

    def attempt(chosen: Method) -> PlainDataset:
        arrays = drawn_runs(points, recording, replace(asked, method=chosen, times=times, runs=runs), cluster)
        settings = {"method": chosen.name, "seed": None if chosen.name == "ode" else asked.seed, "dt": chosen.dt}
        data = recording.dataset(model, times, arrays, settings | {"tolerance": chosen.tolerance})
        return with_draws(data, model, draws, [*source.warnings, *draws.warnings])

    with connected(client) as cluster:
        try:
            return with_valid_step(attempt, points.model, until, chosen, given.dt)
        except MemoryError:
            raise WabahError(Message("engine.no_memory", size=size), Message("engine.record_less")) from None


def checked(model: Model, until: float | None, runs: int | None, threads: int | None) -> tuple[float, int, int | None]:
    """The horizon, the number of runs and that of threads, with their defaults."""
    require_model(model)
    return (
        horizon(model, until),
        DEFAULT_RUNS if runs is None else positive_count("runs", runs),
        None if threads is None else min(positive_count("threads", threads), MAX_THREADS),
    )


def with_valid_step(
    attempt: Callable[[Method], Result], model: Model, until: float, method: Method, dt: float | None
) -> Result:
    """Start again with a shorter step whenever that of ``dtmc`` proves too long, unless it is the user's ``dt``."""
    while True:
        try:
            return attempt(method)
        except StepTooLong as fault:
            method = shorter_step(model, until, method, fault)
            if dt is not None:
                fields = {"dt": dt, "total": fault.total_rate * dt, "where": fault.args[0], "valid": repr(method.dt)}
                raise WabahError(Message("engine.step_too_long", **fields)) from None


def _solved(model: Model, times: NDArray[np.float64], method: Method) -> PlainDataset:
    from wabah.engines.deterministic import emptying, ode

    tolerance = method.tolerance or ode.DEFAULT_TOLERANCE
    solution = ode.solve(system := System(model, rounding="none"), times, tolerance)
    recorded = {variable: path[None] for variable, path in solution.values.items()}
    settings = {"method": "ode", "tolerance": tolerance, "warning": emptying.held_in(system, solution)}
    return to_dataset(model, times, recorded, settings)


def _runs(experiment: Experiment, model: Model, runs: slice) -> Arrays:
    ensemble = Ensemble(make_plan(System(model), experiment.times, experiment.method))
    return ensemble.run(runs.stop - runs.start, experiment.seed, experiment.threads, runs.start)


def _as_one_point(experiment: Experiment, points: Points, runs: slice) -> Arrays:
    """From the model's own start, from which that of ``points`` may differ in the last digit."""
    return {variable: paths[None] for variable, paths in _runs(experiment, points.model, runs).items()}


def default_spacing(until: float, dt: float | None = None) -> float:
    """One time unit if that gives 50 to 1,000 points, else a round step that gives some hundreds; in whole steps."""
    every = 1.0 if 50 <= until <= 1000 else round_down(until / (100 if until < 50 else 300))
    return every if dt is None else dt * max(1, round(every / dt))
