"""Paths from a model. Each has parameters from their posterior given the recent counts, and starts from a state that a
particle filter found under those.

The posterior is that of the ODE: particle MCMC at every origin of a backtest would take an hour.
"""

from datetime import date

import numpy as np
from scipy import stats
from scipy.special import softmax

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import Advance, part_of, watcher
from wabah.engines.batches.points import Floats, schedule_parameters
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.kernel.resampling import resample
from wabah.engines.planning import make_plan
from wabah.engines.system import System
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import DISPERSION, Means, choose_observation, in_cell_names
from wabah.inference.fitting.profiles import covariance
from wabah.inference.fitting.reading import read_observed
from wabah.inference.fitting.search import choose_starts, maximise
from wabah.inference.fitting.unknowns import Unknown, choose_unknowns, default_choice, worked_out_for
from wabah.inference.forecasting.record import stream
from wabah.inference.forecasting.scores import Indices
from wabah.inference.sampling.choosing import choose_uncertain
from wabah.inference.sampling.hidden import with_noise
from wabah.inference.sampling.particles import ParticleFilter, survivors
from wabah.inference.sampling.priors import Uncertain
from wabah.inference.sampling.proposals import log_prior, positions_of, scores_of
from wabah.inference.sampling.recent import RecentLikelihood
from wabah.inference.sampling.stochastic import filter_method
from wabah.inference.sampling.tempering import seeds_for, tempered
from wabah.model.definition import Model
from wabah.model.expression import TIME, names_in
from wabah.model.fractions import as_shares
from wabah.model.strata.naming import as_given
from wabah.surveillance.case_data import CaseData, Grid

_YEARS = 2  # whole calendar years before the current one; constant parameters cannot follow a longer record
DRAWS, _PARTICLES, _STARTS = 128, 16, 4


def check(model: Model) -> None:
    """Refuse a model that has no cases, or nothing to fit."""
    plain = worked_out_for(model, None)
    default_choice(plain, [in_cell_names(plain, choose_observation(plain, None, None, "fit", "negbin"))])


def sample_paths(model: Model, series: CaseData, origins: Indices, horizon: int, paths: int, seed: int) -> Grid:
    """(origin, path, period): the next ``horizon`` counts, from the first ``origin`` counts alone."""
    result, plain = np.empty((len(origins), paths, horizon)), worked_out_for(model, None)
    with watcher().task(Message("forecast.fitting")) as advance:
        for done, origin in enumerate(origins.tolist()):
            random, observed = stream(series.place, seed, origin, 1), _recent(plain, series, origin)
            with part_of(advance, done / len(origins), 1 / len(origins)), watcher().task("") as report:
                unknowns, values = _draws(plain, observed, random, report)
            result[done] = _onwards(plain, observed, unknowns, values, horizon, paths, random)
    return result


def _recent(model: Model, series: CaseData, origin: int) -> Observed:
    """A model whose rates follow the clock starts on 1 January."""
    calendar, periods = series.calendar, range(series.first, series.first + origin)
    year = max(calendar.first_day(periods[-1]).year - _YEARS, int(calendar.label(periods[0])[:4]))
    kept = series.between(next(each for each in periods if calendar.first_day(each).year >= year), periods.stop)
    start = date(year, 1, 1) if TIME in names_in(*model.rates()) else None
    return read_observed(model, [kept], {}, incidence=as_given(model).cases, reporting="fit", origin=start)


def _draws(
    model: Model, observed: Observed, random: np.random.Generator, advance: Advance
) -> tuple[list[Unknown], dict[str, Floats]]:
    """What has no prior of its own has one that is even on the scale on which a fit searches."""
    if not np.nansum(observed.counts):
        raise WabahError(Message("fit.all_zero"))
    pairs = zip(
        choose_unknowns(model, None, observed, "fit"), choose_uncertain(model, None, observed, "fit", {}), strict=True
    )
    unknowns = [own if own.source == "file" else even for even, own in pairs]
    density = RecentLikelihood(model, observed, unknowns, None)
    sample = tempered if density.solver.is_quick else _around_best
    return unknowns, density.values(sample(density, DRAWS, random, advance))


def _around_best(density: RecentLikelihood, count: int, random: np.random.Generator, advance: Advance) -> Floats:
    """For an ODE that is solved point by point: importance sampling, from a normal law of the scores near the top."""
    with np.errstate(all="ignore"):
        guess = [0.5 if isinstance(each, Uncertain) else each.position(each.guess) for each in density.unknowns]
        if not len(starts := choose_starts(density, np.array(guess), _STARTS)):
            raise WabahError(Message("policy.model_fails"))
        optima = maximise(density, starts, report=advance)
        best = scores_of(optima.positions[[optima.log_likelihoods.argmax()]]).clip(-3, 3)
        (score,), (information,) = density.slopes(positions_of(best), density(positions_of(best))[1])
    slopes = np.exp(log_prior(best.T))  # of the positions against the scores
    information = information * np.outer(slopes, slopes)
    spread = covariance(information, 1)
    proposal = stats.multivariate_normal(spread @ (information @ best[0] + slopes * score), spread, allow_singular=True)
    scores = proposal.rvs(2 * count, random).reshape(2 * count, -1)
    with np.errstate(all="ignore"):
        logs = density.log_density(positions_of(scores), seeds_for(len(scores), random))
    logs = logs + log_prior(scores) - proposal.logpdf(scores)
    if not np.isfinite(logs).any():
        raise WabahError(Message("policy.model_fails"))
    logs = np.minimum(logs, np.sort(logs[np.isfinite(logs)])[-count // 8 :][0])  # no few draws take all
    resample(softmax(logs), random.random(), kept := np.empty(count, dtype=np.int32))
    return positions_of(scores[kept])


def _onwards(
    model: Model,
    observed: Observed,
    unknowns: list[Unknown],
    values: dict[str, Floats],
    horizon: int,
    paths: int,
    random: np.random.Generator,
) -> Grid:
    """Each path follows one particle, with reporting noise of its own."""
    (series,), ranges = observed.series, {each.name: (each.low, each.high) for each in unknowns}
    times = series.timed.edges(horizon)[-horizon - 1 :]
    typical = model.with_values({key: float(np.median(each)) for key, each in values.items() if key[0] != "#"})
    method = filter_method(typical, times[-1], "auto", None)
    dates = schedule_parameters(model, ranges, method)  # the runs of one ensemble share their schedule
    model, ranges = (
        model.with_values({key: typical.parameter_values[key] for key in dates}),
        {key: ends for key, ends in ranges.items() if key not in dates},
    )
    sifter = ParticleFilter(model, observed, ranges, method)
    found = sifter.run(values, _PARTICLES, seeds_for(DRAWS, random), look=survivors)
    if len(alive := np.flatnonzero(np.isfinite(found.log_likelihoods))) < DRAWS // 8:
        raise found.fault() if found.fault else WabahError(Message("posterior.no_likelihood"))
    own = {key: np.repeat(each[alive], _PARTICLES) for key, each in values.items()}
    own |= dict(zip(sifter.carried, np.hstack([found.seen[draw] for draw in alive]), strict=True))
    varied = {key: ends for key, ends in ranges.items() if key in model.parameters}
    ensemble = Ensemble(make_plan(System(model, varied), times, method))
    runs = ensemble.run(1, int(random.integers(2**31)), values=own, common_streams=False, stretch=slice(1, None))
    means = Means(model, series.observation, list(varied))(as_shares(model, runs), times[1:], own)
    if np.isnan(means).any():
        raise WabahError(Message("fit.negative_mean"))
    chosen = random.integers(len(means), size=paths)
    return with_noise("negbin", means[chosen], np.ones(1), own[DISPERSION][chosen, None], random)
