"""The stochastic model at a fit's estimates: its likelihood, and its hidden state after the last count."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import logsumexp, softmax

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.engines.batches.points import Arrays, Floats
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.kernel.filter_driver import Sieve
from wabah.engines.pilot import choose_method
from wabah.engines.planning import Method, make_plan
from wabah.engines.system import System
from wabah.inference.fitting.observed import Observed
from wabah.inference.sampling.lineage import Lineage, is_inbred, lineage_of
from wabah.inference.sampling.particles import ParticleFilter, row_labels, survivors
from wabah.inference.sampling.tempering import seeds_for
from wabah.model.definition import Model
from wabah.model.fractions import as_shares
from wabah.model.strata.naming import as_given, total_of

FILTERS = 5  # independent ones, whose spread checks the Monte Carlo error
METHODS = ("auto", "ssa", "tau", "dtmc", "binomial", "sde")
_EXACT_EVENTS = 3e8  # in all particles together
_FEW = 5  # effective particles in a filter


@dataclass(frozen=True, eq=False)
class Particles:
    """Equally likely states of ``model`` at ``time``: ``state[name][i]`` belongs to particle i, in individuals."""

    model: Model
    method: Method
    time: float
    state: Mapping[str, NDArray[Any]]

    def run(self, times: ArrayLike, seed: int, model: Model | None = None, threads: int | None = None) -> Arrays:
        """Each particle onwards to later ``times``, as ``(particle, time)``; transitions count from the time before.

        ``model`` may have other parameter values from now on. The same seed gives the same streams.
        """
        plan = make_plan(System(model or self.model), np.append(self.time, np.asarray(times)), self.method)
        runs = Ensemble(plan).run(1, seed, threads, values=self.state, common_streams=False, stretch=slice(1, None))
        return as_shares(self.model, runs)


@dataclass(frozen=True, eq=False)
class Filtered:
    """``effective`` is the effective sample size in a filter of ``count`` particles at each of the ``times`` at which a
    period ends, and NaN without a count. ``error`` is None where no honest one can be given.

    If no particle could give some period's count, ``collapsed`` names it, and there is no likelihood or state.
    ``state`` holds each compartment's lower end, median and upper end.
    """

    method: str
    count: int
    seed: int
    effective: Floats
    times: Floats
    labels: list[str]
    log_likelihood: float | None = None
    error: float | None = None
    state: Mapping[str, tuple[float, float, float]] | None = None
    particles: Particles | None = None
    collapsed: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def reliable(self) -> bool:
        return not self.warnings


def check_method(method: str) -> None:
    if method not in METHODS:
        raise WabahError(Message("fit.bad_method", name=str(method)), suggestion(str(method), METHODS))


def method_for(model: Model, until: float, method: str, runs: int) -> Method:
    return choose_method(model, until, method, budget=_EXACT_EVENTS / runs)


def run_filter(
    model: Model,
    observed: Observed,
    values: Mapping[str, float],
    *,
    count: int,
    method: str,
    level: float,
    seed: int,
    threads: int | None,
) -> Filtered:
    """``values`` are those of a reporting fraction and a dispersion that are not the model's own."""
    chosen = method_for(model, observed.times[-1], method, FILTERS * count)
    sifter = ParticleFilter(model, observed, {key: (value, value) for key, value in values.items()}, chosen)

    def look(job: Sieve, number: int) -> tuple[Lineage, Floats]:
        return lineage_of(job, number), survivors(job, number)

    columns, seeds = {key: np.full(FILTERS, value) for key, value in values.items()}, np.random.default_rng(seed)
    with watcher().task(Message("fit.filtering")) as report:
        found = sifter.run(columns, count, seeds_for(FILTERS, seeds), threads, "parents", look, report)
    if found.fault:
        raise found.fault()
    names, going = row_labels(observed), (found.effective > 0).sum(axis=0)
    sizes = np.where((sifter.counts >= 0).any(axis=1), found.effective.sum(axis=0) / going.clip(1), np.nan)
    sizes[np.flatnonzero(going == 0)[1:]] = np.nan
    effective, labels = sizes[list(names)], list(names.values())
    about = chosen.name, count, seed, effective, observed.times[list(names)], labels
    if not (alive := np.isfinite(totals := found.log_likelihoods)).any():
        row = int(going.argmin())
        said = Message("fit.collapsed", period=names[row], count=np.nanmax(sifter.counts[row]))
        return Filtered(*about, collapsed=names[row], warnings=(said,))
    lineages, clouds = zip(*filter(None, found.seen), strict=True)
    state = dict(zip(sifter.carried, np.hstack(clouds), strict=False))
    if chosen.name != "sde":
        state |= {key: state[key].astype(np.int64) for key in model.compartments}
    weights = softmax(totals[alive]) ** 2
    families = 1 / (weights @ [1 / each.families for each in lineages])
    error = max(math.sqrt(weights @ [each.variance for each in lineages]), totals[alive].std() / math.sqrt(FILTERS - 1))
    warnings: list[str] = []
    if (thin := np.flatnonzero(effective < _FEW)).size:
        worst = int(np.nanargmin(effective))
        fields = {"periods": len(thin), "period": labels[worst], "size": effective[worst], "count": count}
        warnings.append(Message("fit.thin", **fields))
    elif is_inbred(families, FILTERS * count):
        period = names[lineages[weights.argmax()].row]
        warnings.append(Message("fit.inbred", period=period, size=families, count=FILTERS * count))
    elif error > 1 or not alive.all():
        warnings.append(Message("fit.noisy"))
    shares, final = [(1 - level) / 2, 0.5, (1 + level) / 2], as_shares(model, state)
    counts = {c: total_of(model, c, final) for c in as_given(model).compartments}
    ends = {c: np.quantile(each, shares, method="inverted_cdf").tolist() for c, each in counts.items()}
    return Filtered(
        *about,
        log_likelihood=float(logsumexp(totals)) - math.log(FILTERS),
        error=None if warnings else float(error),
        state={c: (low, middle, high) for c, (low, middle, high) in ends.items()},
        particles=Particles(model, chosen, float(observed.times[-1]), state),
        warnings=tuple(warnings),
    )
