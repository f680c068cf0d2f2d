"""A fit as plain data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from wabah.base.result import Result
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.filtering import FILTERS, Filtered
from wabah.inference.fitting.observing import Observation, count_quantile
from wabah.inference.fitting.reproduction import FittedR0, reproduction_of
from wabah.inference.fitting.series import TimedCounts
from wabah.model.definition import Model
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
    period of ``series``. ``entangled`` holds the groups that the data cannot tell apart, and ``poor`` says that the
    model misses the counts. ``log_likelihoods`` are the log-likelihoods that the starts reached, the best first.
    """

    _feature = "fit"

    model: Model
    seed: int
    series: TimedCounts
    observation: Observation
    estimates: Mapping[str, Estimate]
    reporting: Estimate | None
    dispersion: Estimate | None
    level: float
    log_likelihood: float
    expected: Floats
    log_likelihoods: tuple[float, ...]
    by_default: bool
    entangled: tuple[tuple[str, ...], ...]
    poor: bool
    filtered: Filtered | None
    _r0: FittedR0 | None = None
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        values = "".join(f"{key} = {each.value:.6g}, " for key, each in self.estimates.items())
        return f"<Fit {values}log-likelihood {self.log_likelihood:.4f}; {len(self.warnings)} warnings>"

    @property
    def data(self) -> Any:
        return self.series.data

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
        """The day of the model's time 0: its beginning for incidence, its end for prevalence. None without dates."""
        if not self.series.is_dated:
            return None
        zero = round(self.series.zero, 6)
        return date.fromordinal(math.floor(zero) if self.observation.incidence else math.ceil(zero) - 1)

    def to_frame(self) -> pd.DataFrame:
        """For each period, the model's time at its end, the count, its mean, and the range of reporting noise."""
        dispersion = self.dispersion.value if self.dispersion else 0
        low, high = (count_quantile((1 + side * self.level) / 2, self.expected, dispersion) for side in (-1, 1))
        columns = {"period": self.series.labels, "time": self.series.edges()[1:]}
        observed = pd.array(self.series.counts).astype("Int64")
        return pd.DataFrame({**columns, "observed": observed, "expected": self.expected, "low": low, "high": high})

    def _fields(self, lang: str) -> dict[str, Any]:
        observation, frame = self.observation, self.to_frame()
        return {
            "place": self.series.place,
            "origin": self.origin and self.origin.isoformat(),
            "incidence": list(observation.incidence) or None,
            "prevalence": observation.prevalence and to_text(observation.prevalence),
            "noise": observation.noise,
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
            "periods": frame.astype(object).where(frame.notna(), None).to_dict("records"),
            "filter": self.filtered and _filter_dict(self.filtered),
        }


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
