"""``wabah.log_likelihood``. What was read and assembled is kept, so that a sampler can call it again and again."""

import math
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wabah.base.errors import WabahError, suggestion
from wabah.base.files import Loaded
from wabah.base.messages import Message, sentences
from wabah.base.progress import watcher
from wabah.base.result import Result, strict
from wabah.engines.batches.points import Floats, Points, Solver
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.planning import Method, horizon, positive_count, require_model
from wabah.inference.fitting.density import Seeds
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import DISPERSION, REPORTING, log_pmf
from wabah.inference.fitting.reading import read_observed
from wabah.inference.fitting.unknowns import Unknown, worked_out_for
from wabah.inference.sampling.lineage import is_inbred, lineage_of
from wabah.inference.sampling.particles import ParticleFilter, row_labels
from wabah.inference.sampling.stochastic import filter_method, needs_step, particle_count
from wabah.model.definition import Model
from wabah.model.expression import names_in
from wabah.model.strata.naming import by_varied_name, worked_out
from wabah.surveillance.reading.read import Source

Kept = TypeVar("Kept")
_PARTICLES, _REMEMBERED = 1000, 64
_SERIES = ("incidence", "prevalence", "noise", "reporting", "origin", "lead", "place", "start", "end")
_local = threading.local()  # a filter has registers of its own


@dataclass(frozen=True, eq=False)
class LogLikelihood(Result):
    """``error`` is the Monte Carlo standard error of ``value``, or None if no honest one can be given.

    For several sets of values, both are arrays, and NaN stands for None.
    """

    _feature = "log_likelihood"

    value: Any
    error: Any
    method: str
    particles: int | None
    seed: int | None
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"value": np.atleast_1d(self.value), "error": np.array(self.error, float).reshape(-1)})

    def _fields(self, lang: str) -> dict[str, Any]:
        return {key: strict(value) for key, value in vars(self).items() if key != "warnings"}


def log_likelihood(
    model: Model,
    *sources: Source,
    values: Mapping[str, ArrayLike] | None = None,
    particles: int | None = None,
    method: str = "auto",
    dt: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    **options: Any,
) -> LogLikelihood:
    """The log-likelihood of counts under the stochastic model, by one filter of ``particles`` (by default 1,000).

    Its exponential is an unbiased estimate, as particle MCMC needs. With ``method="ode"`` it is the ODE's, and exact.
    ``values`` gives parameters and initial counts other values. If they are arrays, each set has a filter of its own,
    and one at which the model fails gets minus infinity. The data and the ``options`` are those of ``fit``.
    """
    require_model(model)
    threads = None if threads is None else positive_count("threads", threads)
    count = particle_count(particles, method) or _PARTICLES
    columns, several = _columns(values or {})
    base, moved = _relative(model)
    given = {key: np.full(len(next(iter(columns.values()), [0])), value) for key, value in moved.items()} | columns
    names = tuple(given)
    plain = _kept(("plain", id(base), names), lambda: (worked_out_for(base, dict.fromkeys(names)), base))[0]
    files = _identity([*sources, *filter(None, [options.get("layout")])])
    observed = _kept(("data", id(plain), files, repr(options)), lambda: (_read(plain, sources, options), plain))[0]
    given = _by_unknown(plain, observed, by_varied_name(plain, given))
    # The method is chosen for this very call, so that no result depends on an earlier one.
    own, until = model if method == "auto" and moved else plain, horizon(plain, observed.times[-1])
    if needs_step(method, dt):
        how = filter_method(worked_out(model, names), until, method, dt, given)
    else:
        key = "method", id(observed), method, dt, *(moved.items() if method == "auto" else ())
        how = _kept(key, lambda: (filter_method(worked_out(own), until, method, dt), observed))[0]
    if how.name == "ode":
        return _by_ode(plain, observed, given, several, threads)
    signs = tuple((key, (0.0 if column.min() >= 0 else -math.inf, math.inf)) for key, column in given.items())
    sifter = _kept(("filter", id(observed), signs, how), lambda: ParticleFilter(plain, observed, dict(signs), how))
    return _by_filter(sifter, given, several, count, choose_seed(seed), threads)


def _kept(key: Hashable, make: Callable[[], Kept]) -> Kept:
    """Whatever a key names by its ``id`` is held by the value, so that the number cannot pass to another."""
    memory: OrderedDict[Hashable, Any] = vars(_local).setdefault("memory", OrderedDict())
    if key not in memory:
        memory[key] = make()
    memory.move_to_end(key)
    if len(memory) > _REMEMBERED:
        memory.popitem(last=False)
    return memory[key]  # type: ignore[no-any-return]


def _relative(model: Model) -> tuple[Model, dict[str, float]]:
    """An earlier model that differs from this one only in some numbers, and those; or else this one."""
    if model.is_compact:
        return _kept(("model", model), lambda: model), {}
    parts = {**model.compartments, **model.parameters}
    numbers = {key: part.value.value for key, part in parts.items() if part.value.op == "number"}
    formulas = tuple((key, None if key in numbers else part.value) for key, part in parts.items())
    others = tuple(getattr(model, key) for key in _FORM)
    orders = *model.transitions, *model.observations
    base, varied = _kept(("model", formulas, others, orders), lambda: (model, dict[str, None]()))
    first = {**base.compartments, **base.parameters}
    varied.update(dict.fromkeys(key for key in numbers if first[key].value is not parts[key].value))
    return base, {key: numbers[key] for key in varied}


_FORM = (
    "time_unit",
    "fractions_of",
    "infected",
    "derived",
    "transitions",
    "events",
    "observations",
    "named_infections",
    "named_cases",
)


def _identity(source: Any) -> Hashable:
    """The same only for the same content."""
    if isinstance(source, pd.DataFrame):
        return tuple(source.columns), pd.util.hash_pandas_object(source).to_numpy().tobytes(), repr(source.attrs)
    if isinstance(source, list | tuple):
        return tuple(map(_identity, source))
    if isinstance(source, str | os.PathLike):
        try:
            with open(source, "rb") as file:  # noqa: PTH123
                status = os.fstat(file.fileno())  # its clock may be coarse, so the beginning is looked at too
                return os.fspath(source), status.st_size, status.st_mtime_ns, hash(file.read(1 << 20))
        except (OSError, ValueError):  # a bundled series, or an error to come
            return os.fspath(source)
    return source if isinstance(source, Loaded) else object()


def _read(model: Model, sources: Any, options: Mapping[str, Any]) -> Observed:
    own = {key: value for key, value in options.items() if key in _SERIES}
    return read_observed(model, sources, {key: value for key, value in options.items() if key not in own}, **own)


def _columns(values: Mapping[str, ArrayLike]) -> tuple[dict[str, Floats], bool]:
    try:
        arrays = np.broadcast_arrays(*(np.asarray(values[key], dtype=np.float64) for key in values))
    except (TypeError, ValueError):
        raise WabahError(Message("filter.bad_values")) from None
    if any(each.ndim > 1 or not each.size or not np.isfinite(each).all() for each in arrays):
        raise WabahError(Message("filter.bad_values"))
    return dict(zip(values, map(np.atleast_1d, arrays), strict=True)), any(each.ndim for each in arrays)


def _by_unknown(model: Model, observed: Observed, given: Mapping[str, Floats]) -> dict[str, Floats]:
    """A reporting fraction and a dispersion that the model lacks go by the names that a fit gives them."""
    used = names_in(*observed.series[0].observation.formulas.values()) if not observed.from_model else ()
    found = {f"#{key}" if f"#{key}" in used else key: column for key, column in given.items()}
    for key in found.keys() - {*used, *model.parameters, *model.compartments}:
        raise WabahError(Message("model.not_settable", name=str(key)), suggestion(str(key), model.parameters))
    if timed := model.time_varying & found.keys():
        raise WabahError(Message("fit.changes_in_time", name=min(timed)))
    for key, lacking in ((DISPERSION, "filter.needs_dispersion"), (REPORTING, "filter.needs_reporting")):
        if key in used and key not in found:
            raise WabahError(Message(lacking))
    return found


def _by_filter(
    sifter: ParticleFilter, given: Mapping[str, Floats], several: bool, count: int, seed: int, threads: int | None
) -> LogLikelihood:
    size = len(next(iter(given.values()), [0]))
    seeds = np.random.SeedSequence(seed).generate_state(size, np.uint64).view(np.int64)
    with watcher().task(Message("fit.filtering")) as report:
        found = sifter.run(given, count, seeds, threads, "parents", lineage_of, report)
    if found.fault and not several:
        raise found.fault()
    known = [each and not is_inbred(each.families, count) for each in found.seen]
    errors = np.array(
        [math.sqrt(each.variance) if good else math.nan for each, good in zip(found.seen, known, strict=True)]
    )
    said, value = list(sifter.observed.warnings), found.log_likelihoods
    if several:
        value[failed := found.faults > 0], errors[failed] = -math.inf, math.nan
        if found.fault:
            cause = sentences(*found.fault().args)
            said.append(Message("filter.some_fail", count=int(failed.sum()), all=size, cause=cause))
        if rough := int((np.isnan(errors) & ~failed).sum()):
            said.append(Message("filter.some_inbred", count=rough, all=size))
        return LogLikelihood(value, errors, sifter.method.name, count, seed, tuple(said))
    if not (lineage := found.seen[0]):
        said.append(Message("filter.collapsed", period=row_labels(sifter.observed)[int(found.effective.argmin())]))
    elif not known[0]:
        period = row_labels(sifter.observed)[lineage.row]
        said.append(Message("filter.inbred", period=period, families=lineage.families, count=count))
    error = float(errors[0]) if known[0] else None
    return LogLikelihood(float(value[0]), error, sifter.method.name, count, seed, tuple(said))


@dataclass(frozen=True)
class _Itself(Unknown):
    """Its position is its value."""

    def value(self, position: Any) -> Floats:
        return np.asarray(position)


class _Exact(Likelihood):
    """Without what helps a search: a floor under the means, and initial counts that are not rounded."""

    def __init__(self, model: Model, observed: Observed, unknowns: Sequence[Unknown], threads: int | None) -> None:
        super().__init__(model, observed, unknowns, threads)
        self.solver = Solver(model, self._own, observed.times, threads)

    def log_density(self, positions: Floats, seeds: Seeds) -> Floats:
        known = self.observed.known
        with np.errstate(all="ignore"):
            found = log_pmf(self.counts, self.means(positions)[:, known], self.dispersions(positions)[:, known])
        return np.where(np.isnan(found), -np.inf, found).sum(axis=1)  # type: ignore[no-any-return]


def _by_ode(
    model: Model, observed: Observed, given: Mapping[str, Floats], several: bool, threads: int | None
) -> LogLikelihood:
    unknowns = tuple(
        _Itself(key, 0 if each.min() >= 0 else -math.inf, math.inf, 0, None) for key, each in given.items()
    )
    density = _kept(("ode", id(observed), unknowns, threads), lambda: _Exact(model, observed, unknowns, threads))
    table = np.array(list(given.values())).T if given else np.zeros((1, 0))
    value = density.log_density(table, np.zeros(len(table), dtype=np.int64))
    said = [Message("posterior.binomial_as_poisson")] * any(s.observation.noise == "binomial" for s in observed.series)
    result = LogLikelihood(value, np.zeros(len(value)), "ode", None, None, (*observed.warnings, *said))
    if not several and value[0] == -math.inf:  # this raises the model's own fault, if it has one
        Points(model, {k: v for k, v in given.items() if not k.startswith("#")}).run(
            Method("ode"), observed.times, 1, 0
        )
    return result if several else replace(result, value=float(value[0]), error=0.0)
