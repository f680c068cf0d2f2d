"""``wabah.fit``"""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any, NoReturn

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.engines.batches.points import Floats, Points
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.planning import Method, horizon, positive_count
from wabah.inference.fitting import diagnosis
from wabah.inference.fitting.bootstrap import parametric_bootstrap
from wabah.inference.fitting.cycles import is_cyclic, maximise_round
from wabah.inference.fitting.filtering import check_method, run_filter
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import DISPERSION, REPORTING
from wabah.inference.fitting.profiles import critical_deviance, profile
from wabah.inference.fitting.reading import read_observed
from wabah.inference.fitting.record import recorded, with_whole_counts
from wabah.inference.fitting.reproduction import reproduction_at
from wabah.inference.fitting.results import Estimate, Fit
from wabah.inference.fitting.search import Optima, choose_starts, maximise
from wabah.inference.fitting.unknowns import (
    Bounds,
    Chosen,
    Unknown,
    bounds_by_name,
    choose_unknowns,
    of_random_events,
    worked_out_for,
)
from wabah.model.definition import Model
from wabah.model.fractions import individuals
from wabah.model.strata.naming import by_varied_name, worked_out
from wabah.model.strata.writing_out import WrittenOut
from wabah.surveillance.reading.read import Source

_STARTS, _MOST_STARTS, _MOST_PARTICLES = 8, 1000, 1_000_000
_RESTARTS = 4  # from better positions that the profiles come upon


def fit(
    model: Model,
    *sources: Source | Observed,
    parameters: Chosen = None,
    incidence: str | Iterable[str] | None = None,
    prevalence: str | None = None,
    noise: str = "negbin",
    reporting: float | str | Bounds | None = None,
    origin: str | date | None = None,
    lead: float | None = None,
    place: str | None = None,
    start: str | None = None,
    end: str | None = None,
    level: float = 0.9,
    profiles: bool = True,
    starts: int | None = None,
    guess: Fit | Mapping[str, float] | None = None,
    particles: int = 500,
    method: str = "auto",
    seed: int | None = None,
    threads: int | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to the counts of a tidy table, or of files with the ``options`` of ``read_cases``.

    ``parameters`` names the parameters and initial counts to fit, or maps each to its bounds or None. The counts are
    the model's cases, the events of the ``incidence`` transitions, or the expression ``prevalence``, of one ``place``
    or the whole area, from ``start`` to ``end``. ``noise`` is ``negbin`` or ``poisson``. ``reporting`` is a fraction,
    ``"fit"``, bounds to fit it within, or a parameter's name; by default the model's ``reporting``, or 1.
    Without ``incidence`` and ``prevalence``, a model's ``[observations]`` take the place of all this: each is a
    column of the data, with its own noise and reporting, and all are fitted together.

    Time 0 is the date ``origin``, or ``lead`` time units before the counts, or else the beginning of the first period.
    A file without a calendar, whose first column is ``time``, ``day`` or ``week``, counts from time 0.

    With a ``guess``, such as an earlier fit, the search has that one start unless ``starts`` asks for more.
    ``profiles=False`` skips the intervals, and ``particles=0`` all that runs the stochastic model and uses
    the ``seed``: the particle filter, and the intervals that allow for chance in transmission.
    """
    if not isinstance(model, Model):
        raise WabahError(Message("fit.needs_model"))
    if not isinstance(level, numbers.Real) or not 0.5 <= level <= 0.999:
        raise WabahError(Message("fit.bad_level", value=str(level)))
    check_method(method)
    seed, threads = choose_seed(seed), None if threads is None else positive_count("threads", threads)
    particles = 0 if particles == 0 else _limited("particles", particles, _MOST_PARTICLES)
    starts = None if starts is None else _limited("starts", starts, _MOST_STARTS)
    parameters = None if parameters is None else bounds_by_name(parameters)
    model = worked_out_for(model, parameters)
    observed = read_observed(
        model,
        sources,
        options,
        incidence=incidence,
        prevalence=prevalence,
        noise=None if noise == "negbin" else noise,
        reporting=reporting,
        origin=origin,
        lead=lead,
        place=place,
        start=start,
        end=end,
    )
    likelihood, warnings = _likelihood(model, observed, parameters, reporting, threads)
    unknowns = likelihood.unknowns
    if not likelihood.solver.is_quick:
        watcher().notice(Message("fit.slow"))
    starts = starts or (1 if guess is not None else _STARTS if likelihood.solver.is_quick else _STARTS // 2)
    deviance = critical_deviance(likelihood, level)
    with np.errstate(all="ignore"):
        first = _guessed(unknowns, by_varied_name(model, guess) if isinstance(guess, Mapping) else guess)
        if not len(origins := choose_starts(likelihood, first, starts)):
            _refuse(model, likelihood, first)
        optima, information, ends = _search(likelihood, origins, deviance, profiles=profiles and bool(unknowns))
        position = optima.positions[optima.log_likelihoods.argmax()]
        expected = likelihood.means(position[None])[0]
    if not np.nansum(expected) > 1e-6:
        raise WabahError(Message("fit.no_expected"))
    found = {each.name: _estimate(each, position[i], ends and ends[i]) for i, each in enumerate(unknowns)}
    groups = diagnosis.entangled(unknowns, position, information)
    at_edge = [(i, each.name) for i, each in enumerate(found.values()) if each.on_bound or any(each.open)]
    with np.errstate(all="ignore"):
        cyclic = [key for i, key in at_edge if is_cyclic(likelihood, position, i)]
    of_noise = [each.name for each in unknowns[likelihood.shaping :]]
    doubts = diagnosis.estimate_warnings(list(found.values()), groups, cyclic, information, deviance, of_noise)
    share, dispersion = found.pop(REPORTING, None), found.pop(DISPERSION, None)
    dispersions = likelihood.dispersions(position[None])[0]
    poor, misfit = diagnosis.misfit_by_series(observed, expected, dispersions, likelihood.shaping)
    warnings += [*misfit, *doubts, *diagnosis.search_warnings(optima, deviance, unknowns, ridge=bool(doubts))]
    exact = model.with_values({key: each.value for key, each in found.items()})
    warnings += _total_warnings(model, {key: each.value for key, each in found.items() if key in model.compartments})
    with np.errstate(all="ignore"):
        r0, slopes = reproduction_at(exact, likelihood, optima, information, deviance) if profiles else (None, None)
    fitted = exact.folded() if isinstance(exact, WrittenOut) else exact
    read = observed.data.warnings if observed.data else ()
    result = Fit(
        model=with_whole_counts(fitted),
        seed=seed,
        _observed=observed,
        _dispersions=dispersions,
        _poor=tuple(poor),
        estimates=found,
        reporting=share,
        dispersion=dispersion,
        level=level,
        log_likelihood=float(optima.log_likelihoods.max()),
        expected=expected,
        log_likelihoods=tuple(sorted(optima.log_likelihoods.tolist(), reverse=True)),
        by_default=parameters is None,
        entangled=tuple(map(tuple, groups)),
        filtered=None,
        _r0=r0,
        warnings=(*(w for w in observed.warnings if w not in read), *warnings, *read),
    )
    if result.model is not fitted or likelihood.smooth is not model:
        result = replace(result, warnings=(*result.warnings, *_rounding_warnings(result, threads)))
    if not particles:
        return replace(result, model=recorded(result))
    if slopes is not None and likelihood.shaping:
        with suppress(WabahError):  # the filter runs the same model, and names its fault
            result = parametric_bootstrap(result, likelihood, slopes, method, seed, threads)
    return _with_filter(replace(result, model=recorded(result)), particles, method, seed, threads)


def _likelihood(
    model: Model, observed: Observed, parameters: Chosen, reporting: object, threads: int | None
) -> tuple[Likelihood, list[str]]:
    """Of the unknowns that the ODE can tell anything about, and a warning on those that only random runs can."""
    unknowns = choose_unknowns(model, parameters, observed, reporting)
    horizon(model, float(observed.times[-1]))
    likelihood, said = Likelihood(model, observed, unknowns, threads), list[str]()
    if parameters is None or model.events:
        with np.errstate(all="ignore"):
            influence = likelihood.influence()
        if random := of_random_events(model, observed, influence):
            said.append(Message("fit.only_random", names=random))
            if parameters is not None or len(random) == len(unknowns):
                raise WabahError(*said)
        idle = [key for key, size in influence.items() if key in random or not (size or key.startswith("#"))]
        if parameters is None and idle:
            unknowns = [each for each in unknowns if each.name not in idle]
            likelihood = Likelihood(model, observed, unknowns, threads)
    if (known := int(observed.known.sum())) <= len(unknowns):
        raise WabahError(Message("fit.too_few", count=known, names=[diagnosis.spoken(each.name) for each in unknowns]))
    if not np.nansum(observed.counts):
        raise WabahError(Message("fit.all_zero"))
    return likelihood, said


def _limited(name: str, value: object, most: int) -> int:
    if (count := positive_count(name, value)) > most:
        raise WabahError(Message("fit.too_many", name=name, limit=most))
    return count


def _guessed(unknowns: Sequence[Unknown], guess: Fit | Mapping[str, float] | None) -> Floats:
    values = {each.name: each.value for each in guess.every_estimate} if isinstance(guess, Fit) else guess or {}
    if not isinstance(guess, Fit) and (others := sorted(set(values) - {each.name for each in unknowns})):
        raise WabahError(Message("fit.bad_guess", names=others))
    return np.array([each.position(values.get(each.name, each.guess)) for each in unknowns])


def _refuse(model: Model, likelihood: Likelihood, position: Floats) -> NoReturn:
    """With the fault that the model has at one position."""
    values = {key: value for key, value in likelihood.values(position[None]).items() if not key.startswith("#")}
    try:
        Points(model, values).run(Method("ode"), likelihood.observed.times, 1, 0)
    except WabahError as error:
        raise WabahError(Message("fit.always_fails"), *error.args) from None
    raise WabahError(Message("fit.always_fails"), Message("fit.negative_mean"))


def _search(
    likelihood: Likelihood, origins: Floats, deviance: float, *, profiles: bool
) -> tuple[Optima, Floats, list[list[float]] | None]:
    """The optima, the information at the best, and the positions of the intervals' ends."""
    with watcher().task(Message("fit.searching")) as report:
        optima = maximise(likelihood, origins, report=report)
        maximise_round(likelihood, optima)
    onward, restarts = optima.positions[optima.log_likelihoods.argmax()], 0
    while True:
        best, top = optima.log_likelihoods.argmax(), maximise(likelihood, onward[None], tolerance=1e-8, rounds=30)
        optima.settled[best] |= top.settled[0] or top.log_likelihoods[0] - optima.log_likelihoods[best] < 0.01
        optima.positions[best], optima.log_likelihoods[best] = top.positions[0], top.log_likelihoods[0]
        information = likelihood.slopes(top.positions, likelihood(top.positions)[1])[1][0]
        if not profiles:
            return optima, information, None
        with watcher().task(Message("fit.profiling")) as report:
            found = profile(likelihood, optima, information, deviance, report, final=restarts == _RESTARTS)
        if found.better is None:
            return optima, information, found.ends.tolist()
        onward, restarts = maximise(likelihood, found.better[None]).positions[0], restarts + 1


def _estimate(unknown: Unknown, position: float, ends: Sequence[float] | None) -> Estimate:
    interval = (float(unknown.value(ends[0])), float(unknown.value(ends[1]))) if ends else None
    return Estimate(unknown.name, float(unknown.value(position)), interval, (unknown.low, unknown.high))


def _total_warnings(model: Model, counts: Mapping[str, float]) -> list[str]:
    """If fitted initial counts, which come out of no other compartment, change the size of the population."""
    before = sum(model.initial_state.values())
    after = sum({**model.initial_state, **counts}.values())
    if len(counts) == len(model.compartments) or abs(after - before) <= max(0.01 * before, 1 / individuals(model)):
        return []
    return [Message("fit.total_moved", names=list(counts), before=before, after=after)]


def _rounding_warnings(result: Fit, threads: int | None) -> list[str]:
    """If whole initial counts make the fit clearly worse."""
    fixed = [Unknown(key, value, 2 * value, value, None) for key, value in result._values.items()]
    rounded = Likelihood(worked_out(result.model), result._observed, fixed, threads)
    drop = result.log_likelihood - float(rounded(np.zeros((1, len(fixed))))[0][0])
    return [Message("fit.rounded", drop=drop)] if drop > 1 else []


def _with_filter(result: Fit, count: int, method: str, seed: int, threads: int | None) -> Fit:
    """A filter that cannot run leaves the fit standing."""
    try:
        found = run_filter(
            worked_out(result.model),
            result._observed,
            result._values,
            count=count,
            method=method,
            level=result.level,
            seed=seed,
            threads=threads,
        )
    except WabahError as error:
        said = Message("fit.filter_failed", cause=error.args[0])
        return replace(result, warnings=(*result.warnings, said))
    return replace(result, filtered=found, warnings=(*result.warnings, *found.warnings))
