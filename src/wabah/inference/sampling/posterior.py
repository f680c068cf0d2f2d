"""``wabah.posterior``"""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from wabah import FEATURES
from wabah.base.errors import WabahError, check_language
from wabah.base.files import check_output
from wabah.base.messages import Message
from wabah.base.progress import part_of, watcher
from wabah.base.version import __version__
from wabah.engines.batches.cluster import connected
from wabah.engines.batches.points import Points
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.planning import Method, horizon, positive_count, require_model
from wabah.inference.fitting.density import Density
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.reading import read_observed
from wabah.inference.fitting.unknowns import Bounds, Chosen, bounds_by_name, worked_out_for
from wabah.inference.sampling.checkpoint import Checkpoint
from wabah.inference.sampling.choosing import choose_uncertain, read_priors
from wabah.inference.sampling.particles import row_labels
from wabah.inference.sampling.results import Posterior
from wabah.inference.sampling.sampler import NoLikelihood, Sampler, Stage
from wabah.inference.sampling.spreading import OnCluster
from wabah.inference.sampling.stochastic import FilterDensity, filter_method, particle_count
from wabah.inference.sampling.summing import summed_up
from wabah.model.definition import Model
from wabah.surveillance.reading.read import Source

_Path = str | os.PathLike[str]
_FEWEST_CHAINS, _FEWEST_DRAWS, _MOST_DRAWS = 2, 20, 5_000_000


def posterior(
    model: Model,
    *sources: Source | Observed,
    parameters: Chosen = None,
    priors: Mapping[str, str] | None = None,
    method: str = "auto",
    dt: float | None = None,
    particles: int | None = None,
    chains: int = 8,
    draws: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    client: Any = None,
    output: _Path | Sequence[_Path] = (),
    lang: str = "en",
    incidence: str | Iterable[str] | None = None,
    prevalence: str | None = None,
    noise: str | None = None,
    reporting: float | str | Bounds | None = None,
    origin: str | date | None = None,
    lead: float | None = None,
    place: str | None = None,
    start: str | None = None,
    end: str | None = None,
    **options: Any,
) -> Posterior:
    """The posterior of a model's parameters, given counts: by particle MCMC, or with ``method="ode"`` on the ODE.

    The data, ``parameters`` and the arguments from ``incidence`` on are those of ``fit``. By default, whatever has a
    prior or a range is estimated. ``priors`` maps names to texts such as ``"gamma(2, 4)"``, and overrides the model's.
    Without ``particles`` and ``draws`` (of each chain), it finds how many are needed. ``client`` is a Dask client,
    cluster or address; the result is the same with it, and with any ``threads``.

    The result is saved in ``output``, one file or several, in ``lang``. With one, a run that was stopped goes on when
    it is asked for again.
    """
    require_model(model)
    check_language(lang)
    for path in (paths := [Path(output)] if isinstance(output, str | os.PathLike) else list(map(Path, output or ()))):
        check_output(path, FEATURES["posterior"].suffixes)
    threads, particles = (
        None if threads is None else positive_count("threads", threads),
        particle_count(particles, method),
    )
    chains, draws = (
        _at_least("chains", chains, _FEWEST_CHAINS),
        None if draws is None else _at_least("draws", draws, _FEWEST_DRAWS),
    )
    if chains * (draws or 1000) > _MOST_DRAWS:
        raise WabahError(Message("fit.too_many", name="chains × draws", limit=_MOST_DRAWS))
    model, given = read_priors(model, priors or {})
    chosen = (
        None
        if parameters is None
        else {k: None for k in given if not k.startswith("#")} | dict(bounds_by_name(parameters))
    )
    plain = worked_out_for(model, chosen)
    series = {"incidence": incidence, "prevalence": prevalence, "noise": noise, "reporting": reporting}
    clock = {"origin": origin, "lead": lead, "place": place, "start": start, "end": end}
    observed = read_observed(plain, sources, options, **series, **clock)  # type: ignore[arg-type]
    if not (unknowns := choose_uncertain(plain, chosen, observed, reporting, given)):
        raise WabahError(Message("fit.nothing_to_fit"))
    until = horizon(plain, float(observed.times[-1]))
    how = filter_method(plain, until, method, dt, {each.name: each.value(np.array([0.5])) for each in unknowns})
    density: Density
    if how.name == "ode":
        if not (density := Likelihood(plain, observed, unknowns, threads)).solver.is_quick:
            watcher().notice(Message("fit.slow"))
    else:
        density = FilterDensity(plain, observed, unknowns, threads, how)
    checkpoint = None
    if paths:
        request = (
            __version__,
            model.text,
            unknowns,
            how,
            particles,
            chains,
            [each.observation for each in observed.series],
        )
        numbers = (
            observed.times.tobytes() + observed.counts.tobytes() + b"".join(each.tobytes() for each in observed.rows)
        )
        checkpoint = Checkpoint(paths[0], hashlib.sha256(repr(request).encode(errors="replace") + numbers).hexdigest())
    stage = (checkpoint and checkpoint.earlier(seed)) or Stage(choose_seed(seed))
    with connected(client) as cluster:
        sampler = Sampler(
            density if cluster is None else OnCluster(density, cluster), density, chains, draws, particles
        )
        stage = _sampled(sampler, density, stage, checkpoint)
    result = summed_up(model, density, how, stage, draws or stage.draws)
    if how.dt and dt is None:
        medians = {key: np.array([result.parameters[key].quantiles["0.5"]]) for key in result._own}
        if 2.5 * (step := filter_method(plain, until, method, None, medians).dt or 0) < how.dt:
            result = replace(result, warnings=(Message("posterior.long_step", dt=how.dt, step=step), *result.warnings))
    if checkpoint:
        for path in paths:
            result.save(path, lang)
        checkpoint.remove() if result.converged else checkpoint.record(stage, now=True)
    return result


def _at_least(name: str, value: object, least: int) -> int:
    if (count := positive_count(name, value)) < least:
        raise WabahError(Message("posterior.too_few", name=name, least=least))
    return count


def _sampled(sampler: Sampler, density: Density, stage: Stage, checkpoint: Checkpoint | None) -> Stage:
    with watcher().task(Message("posterior.working")) as advance:
        shown = 0.0
        while (share := sampler.share_done(stage)) < 1:
            advance(shown := max(shown, share))
            try:
                with part_of(advance, shown, 0):
                    stage = sampler.advance(stage)
            except NoLikelihood as error:
                raise WabahError(*error.args, *_cause(density, error.position)) from None
            if checkpoint:
                checkpoint.record(stage)
    return stage


def _cause(density: Density, position: Any) -> tuple[str, ...]:
    """Why the counts are impossible at one position."""
    values = density.values(position[None])
    if isinstance(density, FilterDensity):
        found = density.filter.run(values, density.particles, np.zeros(1, dtype=np.int64))
        period = row_labels(density.observed).get(int(found.effective[0].argmin()), "")
        return found.fault().args if found.fault else (Message("posterior.impossible_count", period=period),)
    try:
        own = {key: column for key, column in values.items() if not key.startswith("#")}
        Points(density.model, own).run(Method("ode"), density.observed.times, 1, 0)
    except WabahError as error:
        return error.args
    return (Message("fit.negative_mean"),)
