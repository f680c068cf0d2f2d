"""From chains to a ``Posterior``: values, reproduction numbers, hidden states and warnings."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message, sentences
from wabah.engines.batches.points import Floats
from wabah.engines.planning import Method
from wabah.inference.fitting.density import Density
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.reproduction import reproduction_of
from wabah.inference.sampling import cautions
from wabah.inference.sampling.hidden import filtered_paths, solved_paths
from wabah.inference.sampling.priors import Uncertain
from wabah.inference.sampling.proposals import positions_of
from wabah.inference.sampling.reproduction import along_paths, before_chance, r0_of_draws
from wabah.inference.sampling.results import EFFECTIVE, Marginal, Posterior, Sampling
from wabah.inference.sampling.sampler import Stage
from wabah.inference.sampling.stochastic import FilterDensity
from wabah.model.definition import Model
from wabah.model.expression import names_in
from wabah.model.strata.naming import as_given, total_of, whole_parameters
from wabah.surveillance.reading.choices import some

_TRACED = 480  # draws, of all chains, whose hidden states are worked out


def summed_up(model: Model, density: Density, method: Method, stage: Stage, draws: int) -> Posterior:
    """Of the first ``draws`` of each chain."""
    plain, unknowns, observed = density.model, cast(Sequence[Uncertain], density.unknowns), density.observed
    scores, shape = stage.scores[:, 1 : draws + 1], (len(stage.scores), draws)
    positions, rng = positions_of(scores.reshape(-1, len(unknowns))), np.random.default_rng(stage.seed)
    values = density.values(positions)
    own = {key: column for key, column in values.items() if not key.startswith("#")}
    traced = np.unique(np.linspace(0, draws - 1, max(4, _TRACED // shape[0])).round().astype(np.intp))
    rows = (np.arange(shape[0])[:, None] * draws + traced).ravel()
    if isinstance(density, FilterDensity):
        density.particles = stage.particles
        hidden = filtered_paths(density, positions[rows], stage.seeds[:, 1 : draws + 1].ravel()[rows], rng)
    else:
        hidden = solved_paths(cast(Likelihood, density), positions[rows], rng)
    by_ode, steady = method.name == "ode", before_chance(plain)
    moving = (
        ()
        if by_ode
        else tuple(key for key in plain.set_by_events if key not in steady.set_by_events or _is_drawn(plain, key))
    )
    paths = _with_totals(plain, hidden.paths)
    effective = along_paths(plain, {key: column[rows] for key, column in own.items()}, hidden.paths, observed.times)
    if effective is not None and EFFECTIVE not in paths:
        paths[EFFECTIVE] = effective
    at_start = {key: hidden.paths[key][:, 0] for key in moving}
    if any(np.ptp(path - own[key][rows] if key in own else path) > 0 for key, path in at_start.items()):
        traced_values = {key: column[rows] for key, column in own.items()} | at_start  # an event drew them at time 0
        r0, symbol, notes = _reproduction(steady, traced_values, np.arange(len(rows)), (shape[0], len(traced)))
    else:
        r0, symbol, notes = _reproduction(steady, own, rows, shape)
    notes += [Message("posterior.r0_at_start", r=symbol)] * bool(r0 and moving)
    notes += [Message("fit.time_zero", origin=observed.origin.isoformat())] if observed.origin else []
    if held := [key for key in whole_parameters(plain) if key not in own and not names_in(plain.parameters[key].value)]:
        notes.append(Message("posterior.held", names=some(held, 8)))
    if overruled := [key for key in own if key in model._given]:
        notes.append(Message("posterior.set_but_estimated", names=some(overruled, 8)))
    marginals = {_public(each.name, own): Marginal(values[each.name].reshape(shape), each) for each in unknowns}
    accepted = float((np.diff(stage.scores[:, : draws + 1], axis=1) != 0).any(axis=2).mean())
    sampling = Sampling(method, None if by_ode else stage.particles, None if by_ode else stage.noise, accepted)
    judged = marginals | ({symbol: r0} if r0 and r0.draws.shape == shape and np.ptp(r0.draws) else {})
    unsettled = cautions.cut_warnings(unknowns, scores) or cautions.chain_warnings(judged, sampling, draws)
    read = observed.data.warnings if observed.data else ()
    warnings = [
        *unsettled,
        *(each for each in observed.warnings if each not in read),
        *cautions.misfit_warnings(observed, hidden.predicted, by_ode=by_ode),
        *cautions.prior_warnings(unknowns, scores.reshape(len(positions), -1), observed),
        *([Message("posterior.faulty", cause=sentences(*hidden.fault.args))] if hidden.fault else []),
        *[Message("posterior.ode_has_no_chance")] * (by_ode and plain.has_draws),
        *[Message("posterior.binomial_as_poisson")]
        * (by_ode and any(s.observation.noise == "binomial" for s in observed.series)),
    ]
    return Posterior(
        model=model,
        seed=stage.seed,
        parameters=marginals,
        r0=r0,
        converged=not unsettled,
        warnings=(*warnings, *read),
        _observed=observed,
        _own=tuple(own),
        _symbol=symbol,
        _notes=tuple(notes),
        _sampling=sampling,
        _log_likelihoods=stage.log_likelihoods[:, 1 : draws + 1],
        _traced=traced,
        _paths=paths,
        _moving=moving,
        _predicted=hidden.predicted,
    )


def _public(name: str, taken: Mapping[str, object]) -> str:
    """Of a reporting fraction or a dispersion that is no parameter of the model."""
    return name[1:] + "_" * (name[1:] in taken) if name.startswith("#") else name


def _is_drawn(model: Model, key: str) -> bool:
    steady = before_chance(model).events
    return any(key in event.assignments for event in model.events if event not in steady)


def _with_totals(model: Model, paths: Mapping[str, Floats]) -> dict[str, Floats]:
    given = as_given(model)
    return {**{key: total_of(model, key, paths) for key in (*given.compartments, *given.transitions)}, **paths}


def _reproduction(
    model: Model, values: Mapping[str, Floats], traced: NDArray[np.intp], shape: tuple[int, int]
) -> tuple[Marginal | None, str, list[str]]:
    """The number, its symbol, and what the theory remarks at a draw in the middle."""
    if not values:
        found = reproduction_of(model)
        return (Marginal(np.full(shape, found.value)), found.symbol, []) if found else (None, "R0", [])
    table = np.array(list(values.values()))
    middle = (
        (np.abs(table - np.median(table, axis=1)[:, None]) / (table.std(axis=1)[:, None] + 1e-300)).sum(axis=0).argmin()
    )
    if not (found := reproduction_of(model.with_values({key: float(each[middle]) for key, each in values.items()}))):
        return None, "R0", []
    numbers = r0_of_draws(model, values, traced)
    if not np.isfinite(numbers).all() and not np.isfinite(numbers := numbers[traced]).all():
        return None, found.symbol, [Message("posterior.r0_undefined", r=found.symbol)]
    fixed = [Message("fit.r0_fixed", r=found.symbol)] * bool(np.ptp(numbers) <= 1e-9 * numbers.max())
    numbers = np.full_like(numbers, found.value) if fixed else numbers
    return (
        Marginal(numbers.reshape(shape[0], -1)),
        found.symbol,
        [*fixed, *(Message("posterior.at_middle", text=note) for note in found.notes)],
    )
