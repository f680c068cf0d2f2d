"""A fit as plain data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.result import Result
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.filtering import FILTERS, Filtered
from wabah.inference.fitting.likelihood import FLOOR
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import count_quantile, log_pmf
from wabah.inference.fitting.reproduction import FittedR0, reproduction_of
from wabah.inference.fitting.series import TimedCounts
from wabah.model.definition import Model
from wabah.model.expression import number
from wabah.model.observations import Observation
from wabah.model.printing import to_text


@dataclass(frozen=True)
class Estimate:
    """``interval`` is the profile interval, or None if none was asked for. It never passes the ``bounds``.

    ``stochastic_interval`` also allows for chance in transmission; it is None if the stochastic model was not run.
    """

    name: str
    value: float
    interval: tuple[float, float] | None
    bounds: tuple[float, float]
    stochastic_interval: tuple[float, float] | None = None

    @property
    def on_bound(self) -> bool:
        return any(math.isclose(self.value, bound, rel_tol=1e-6) for bound in self.bounds)

    @property
    def open(self) -> tuple[bool, bool]:
        """For each end of the interval, whether a bound sets it and not the data."""
        low, high = self.interval or (math.nan, math.nan)
        return math.isclose(low, self.bounds[0], rel_tol=1e-6), math.isclose(high, self.bounds[1], rel_tol=1e-6)

    def to_dict(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "interval": self.interval and list(self.interval),
            "stochastic_interval": self.stochastic_interval and list(self.stochastic_interval),
            "bounds": list(self.bounds),
            "on_bound": self.on_bound,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Result):
    """``model`` has the ``estimates``, whole initial counts and a record of the fit; ``model.text`` is its file.

    ``reporting`` and ``dispersion`` are None unless they were fitted. ``expected`` is the mean reported count of each
    row of ``to_frame()``. ``entangled`` holds the groups that the data cannot tell apart. ``log_likelihoods`` are the
    log-likelihoods that the starts reached, the best first.
    """

    _feature = "fit"

    model: Model
    seed: int
    estimates: Mapping[str, Estimate]
    reporting: Estimate | None
    dispersion: Estimate | None
    level: float
    log_likelihood: float
    expected: Floats
    log_likelihoods: tuple[float, ...]
    by_default: bool
    entangled: tuple[tuple[str, ...], ...]
    filtered: Filtered | None
    _observed: Observed
    _dispersions: Floats
    _poor: tuple[str, ...]
    _r0: FittedR0 | None = None
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        values = "".join(f"{key} = {each.value:.6g}, " for key, each in self.estimates.items())
        return f"<Fit {values}log-likelihood {self.log_likelihood:.4f}; {len(self.warnings)} warnings>"

    @property
    def data(self) -> Any:
        return self._observed.data

    @property
    def series(self) -> TimedCounts:
        """The counts; of several series, the first."""
        return self._observed.series[0].timed

    @property
    def observation(self) -> Observation:
        """That of ``series``, with the fitted reporting fraction."""
        own = self._observed.series[0].observation
        return replace(own, reporting=number(self.reporting.value)) if self.reporting else own

    @property
    def poor(self) -> bool:
        """Whether the model misses the counts of some series."""
        return bool(self._poor)

    @property
    def _values(self) -> dict[str, float]:
        """The estimates that are no part of the model."""
        return {each.name: each.value for each in (self.reporting, self.dispersion) if each}

    @property
    def every_estimate(self) -> list[Estimate]:
        return [*self.estimates.values(), *filter(None, (self.reporting, self.dispersion))]

    @property
    def aic(self) -> float:
        return 2 * len(self.every_estimate) - 2 * self.log_likelihood

    @cached_property
    def r0(self) -> FittedR0 | None:
        """The reproduction number at the estimates, if the model has one."""
        return self._r0 or reproduction_of(self.model)

    @property
    def origin(self) -> date | None:
        """The day of the model's time 0: its end if all dated series are prevalences, else its beginning. None
        without dates."""
        return self._observed.origin

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        observed, frames = self._observed, {}
        parts = observed.by_series(np.array([self.expected, self._dispersions]))
        for each in observed.series:
            (means, spread), timed = parts[each.name], each.timed
            low, high = (count_quantile((1 + side * self.level) / 2, means, spread[0]) for side in (-1, 1))
            columns = {
                "period": timed.labels,
                "time": timed.edges()[1:],
                "observed": pd.array(timed.counts).astype("Int64"),
            }
            frames[each.name] = pd.DataFrame({**columns, "expected": means, "low": low, "high": high})
        return frames

    def to_frame(self) -> pd.DataFrame:
        """For each period, the model's time at its end, the count, its mean, and the range of reporting noise.

        With several series, a first column ``series`` names them.
        """
        frame = pd.concat(self._frames, names=["series"]).reset_index(level=0).reset_index(drop=True)
        return frame if len(self._frames) > 1 else frame.drop(columns="series")

    def _series_fields(self) -> list[dict[str, Any]]:
        found, parts = [], self._observed.by_series(np.array([self.expected, self._dispersions]))
        for each in self._observed.series:
            written, (means, spread), known = each.written or each.observation, parts[each.name], each.timed.known
            found.append({
                "name": each.name,
                "incidence": list(written.incidence) or None,
                "prevalence": written.prevalence and to_text(written.prevalence),
                "noise": written.noise,
                "dispersion": float(spread[0]) if written.noise == "negbin" else None,
                "log_likelihood": float(log_pmf(each.timed.counts[known], means[known] + FLOOR, spread[0]).sum()),
                "poor": each.name in self._poor,
                "periods": _records(self._frames[each.name]),
            })  # fmt: skip
        return found

    def _fields(self, lang: str) -> dict[str, Any]:
        series, places = self._series_fields(), {each.timed.place for each in self._observed.series}
        return {
            "place": places.pop() if len(places) == 1 else None,
            "origin": self.origin and self.origin.isoformat(),
            **{key: series[0][key] if len(series) == 1 else None for key in ("incidence", "prevalence", "noise")},
            "level": self.level,
            "estimates": {key: each.to_dict() for key, each in self.estimates.items()},
            "reporting": self.reporting and self.reporting.to_dict(),
            "dispersion": self.dispersion and self.dispersion.to_dict(),
            "r0": self.r0 and self.r0.to_dict(lang),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "starts": list(self.log_likelihoods),
            "entangled": [[key.lstrip("#") for key in group] for group in self.entangled],
            "poor": self.poor,
            "periods": _records(self.to_frame()),
            "series": series,
            "filter": self.filtered and _filter_dict(self.filtered),
        }


def _records(frame: pd.DataFrame) -> list[Any]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def _filter_dict(found: Filtered) -> dict[str, Any]:
    state = {c: {"median": middle, "interval": [low, high]} for c, (low, middle, high) in (found.state or {}).items()}
    return {
        "method": found.method,
        "filters": FILTERS,
        "particles": found.count,
        "seed": found.seed,
        "log_likelihood": found.log_likelihood,
        "error": found.error,
        "effective_size": [None if math.isnan(size) else size for size in found.effective.tolist()],
        "collapsed": found.collapsed,
        "reliable": found.reliable,
        "state": state or None,
    }
