"""A posterior as plain data."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wabah.base.messages import translate
from wabah.base.result import Result
from wabah.engines.batches.points import Floats
from wabah.engines.output.dataset import attributes
from wabah.engines.planning import Method
from wabah.inference.fitting.observed import Observed
from wabah.inference.sampling import convergence
from wabah.inference.sampling.priors import Uncertain
from wabah.model.definition import Model

if TYPE_CHECKING:
    import xarray as xr

LEVELS = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
BAND = (0.05, 0.5, 0.95)
EFFECTIVE = "r_effective"


def _named(levels: Sequence[float], values: Floats) -> dict[str, Any]:
    return dict(zip(map(str, levels), values.tolist(), strict=True))


def band_of(draws: Floats) -> Floats:
    """The quantiles BAND over the first axis. Where no draw has a value, neither have they."""
    unknown = np.isnan(draws).all(axis=0)
    return np.where(unknown, np.nan, np.nanquantile(np.where(unknown, 0, draws), BAND, axis=0))


@dataclass(frozen=True, eq=False)
class Marginal:
    """One quantity's ``draws``, as (chain, draw). ``ess`` is the effective sample size of their bulk."""

    draws: Floats
    _prior: Uncertain | None = None

    def __repr__(self) -> str:
        return f"<Marginal mean {self.mean:.4g}, sd {self.sd:.4g}>"

    @property
    def mean(self) -> float:
        return float(self.draws.mean())

    @property
    def sd(self) -> float:
        return float(self.draws.std(ddof=1))

    @cached_property
    def quantiles(self) -> dict[str, float]:
        return _named(LEVELS, np.quantile(self.draws, LEVELS))

    @cached_property
    def ess(self) -> float:
        return convergence.bulk_ess(self.draws)

    @cached_property
    def r_hat(self) -> float:
        return convergence.r_hat(self.draws)

    @cached_property
    def _tail_ess(self) -> float:
        return convergence.tail_ess(self.draws)

    def _to_dict(self) -> dict[str, Any]:
        data = {key: getattr(self, key) for key in ("mean", "sd", "quantiles", "ess", "r_hat")}
        if prior := self._prior:
            quantiles = _named(BAND, prior.value(np.array(BAND)))
            data["prior"] = {"text": prior.text, "source": prior.source, "quantiles": quantiles}
        return {**data, "ess_tail": self._tail_ess}


@dataclass(frozen=True)
class Sampling:
    """How the draws were made. ``noise`` is the sd of a filter's log-likelihood; the ODE has no particles."""

    method: Method
    particles: int | None
    noise: float | None
    acceptance: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(Result):
    """``parameters`` and ``r0`` have the draws, with their summaries. ``to_datasets()`` gives all as ArviZ has it.

    ``_paths`` and ``_predicted`` go with the draws numbered ``_traced`` in each chain, which are their first axis.
    ``_own`` are the names that the model has, and ``_moving`` the parameters that random events set.
    """

    _feature = "posterior"

    model: Model
    seed: int
    parameters: Mapping[str, Marginal]
    r0: Marginal | None
    converged: bool
    warnings: tuple[str, ...]
    _observed: Observed
    _own: tuple[str, ...]
    _symbol: str
    _notes: tuple[str, ...]
    _sampling: Sampling
    _log_likelihoods: Floats
    _traced: Any
    _paths: Mapping[str, Floats]
    _moving: tuple[str, ...]
    _predicted: Sequence[Floats]

    def __repr__(self) -> str:
        values = ", ".join(f"{key} = {each.mean:.4g} ± {each.sd:.2g}" for key, each in self.parameters.items())
        return f"<Posterior {values}; {len(self.warnings)} warnings>"

    @property
    def data(self) -> Any:
        return self._observed.data

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        """All that every draw has. A parameter that is called r0 keeps its name."""
        whole = self.r0 and self.r0.draws.shape == self._log_likelihoods.shape
        number = {"r0" if "r0" not in self.parameters else "r0_": self.r0.draws} if self.r0 and whole else {}
        return {**{key: each.draws for key, each in self.parameters.items()}, **number}

    def to_frame(self) -> pd.DataFrame:
        """A row for each draw."""
        chain, draw = np.indices(self._log_likelihoods.shape).reshape(2, -1)
        return pd.DataFrame(
            {"chain": chain, "draw": draw, **{key: each.ravel() for key, each in self._columns.items()}}
        )

    def to_datasets(self) -> "dict[str, xr.Dataset]":
        """The groups of the ``.nc`` file."""
        import xarray as xr

        (chains, draws), times, axes = self._log_likelihoods.shape, self._observed.times, ("chain", "draw")
        everyone, traced = ({"chain": np.arange(chains), "draw": each} for each in (np.arange(draws), self._traced))
        about = attributes(self.model, {"method": self._sampling.method.name, "seed": self.seed}) | {
            "parameters": json.dumps(self._own),
            "converged": int(self.converged),
            "warnings": json.dumps(self.warnings),
            "warnings_id": json.dumps([translate(each, "id") for each in self.warnings]),
        }
        about["wabah_version"] = about.pop("version")
        ranks = np.random.default_rng(self.seed).random((len(self.parameters), 1, chains * draws))
        priors = (each._prior for each in self.parameters.values() if each._prior)
        prior = {key: (axes, each.value(own)) for key, each, own in zip(self.parameters, priors, ranks, strict=True)}
        counts, predicted, periods = {}, {}, {}
        for each, drawn in zip(self._observed.series, self._predicted, strict=True):
            periods[axis := f"{each.name}_time"] = each.timed.edges()[1:]
            counts[each.name] = (axis,), each.timed.counts
            predicted[each.name] = (*axes, axis), drawn.reshape(chains, len(self._traced), -1)
        states = {key: ((*axes, "time"), each.reshape(chains, -1, len(times))) for key, each in self._paths.items()}
        if self.r0 and self.r0.draws.shape[1] < draws:
            states["r0"] = axes, self.r0.draws  # type: ignore[assignment]
        return {
            "posterior": xr.Dataset({key: (axes, each) for key, each in self._columns.items()}, everyone, about),
            "sample_stats": xr.Dataset({"log_likelihood_estimate": (axes, self._log_likelihoods)}, everyone),
            "prior": xr.Dataset(prior, {"chain": [0], "draw": np.arange(chains * draws)}),
            "observed_data": xr.Dataset(counts, periods),
            "posterior_predictive": xr.Dataset(predicted, traced | periods),
            "states": xr.Dataset(states, traced | {"time": times}),
        }

    def _fields(self, lang: str) -> dict[str, Any]:
        sampling, (chains, draws) = self._sampling, self._log_likelihoods.shape
        bands = {key: _named(BAND, band_of(each)) for key, each in self._paths.items()}
        changing = {key: bands.pop(key) for key in (*self._moving, EFFECTIVE) if key in bands}
        predictive = []
        for each, drawn in zip(self._observed.series, self._predicted, strict=True):
            rows = zip(each.timed.labels, each.timed.edges()[1:], each.timed.counts, band_of(drawn).T, strict=True)
            predictive += [
                {
                    "series": each.name,
                    "period": label,
                    "time": float(time),
                    "observed": None if np.isnan(count) else int(count),
                    "quantiles": _named(BAND, band),
                }
                for label, time, count, band in rows
            ]
        return {
            "parameters": {key: each._to_dict() for key, each in self.parameters.items()},
            "r0": self.r0 and {**self.r0._to_dict(), "symbol": self._symbol},
            "converged": self.converged,
            "origin": self._observed.origin and self._observed.origin.isoformat(),
            "times": self._observed.times.tolist(),
            "states": bands,
            "transmission": changing,
            "predictive": predictive,
            "method": sampling.method.name,
            "dt": sampling.method.dt,
            "particles": sampling.particles,
            "log_likelihood_sd": sampling.noise,
            "chains": chains,
            "draws": draws,
            "acceptance": sampling.acceptance,
            "seed": self.seed,
            "notes": [translate(note, lang) for note in self._notes],
        }
