"""A forecast as data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message, translate
from wabah.base.result import Result
from wabah.inference.forecasting.backtest import Backtest, pooled
from wabah.inference.forecasting.chance_scores import ChanceTest, score_chances
from wabah.inference.forecasting.hub import hub_table
from wabah.inference.forecasting.outlook import Chances, Outlook
from wabah.inference.forecasting.panel import Treatment
from wabah.inference.forecasting.record import horizon_of
from wabah.inference.forecasting.scores import LEVELS, quantiles
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.geography import Location

AUTOREGRESSION, MECHANISTIC, BLEND = METHODS = ("autoregression", "mechanistic", "blend")
_CHECKS = ("season", "fell_back", "widening")
EXACT, WITH_REST, APART = SUMS = ("exact", "with_rest", "apart")


@dataclass(frozen=True, eq=False, repr=False)
class PlaceForecast:
    """``paths`` are of (path, period): equally likely futures, each a whole course over ``periods``.

    Path k is the same future in every place.
    """

    series: CaseData
    start: int
    paths: Grid
    method: str
    backtest: Backtest | None
    _outlook: Outlook
    _row: int
    treatment: Treatment | None = None

    @property
    def place(self) -> str:
        return self.series.place

    @property
    def periods(self) -> list[str]:
        return [self.series.calendar.label(self.start + step) for step in range(self.paths.shape[1])]

    @cached_property
    def quantiles(self) -> Grid:
        """(period, level)."""
        return quantiles(self.paths)

    @cached_property
    def total(self) -> Grid:
        """The quantiles of the cases of all the periods together."""
        return np.asarray(quantiles(self.paths.sum(axis=1, keepdims=True))[0])

    @cached_property
    def klb(self) -> Chances:
        return self.chances(self.paths)

    @property
    def thresholds(self) -> Grid:
        """For each month, the fewest cases that meet criterion 4; NaN where the record does not settle that."""
        return self._outlook.thresholds(self._row, self.start)

    def chances(self, paths: ArrayLike) -> Chances:
        """The chances of the KLB criteria on other paths, such as these under a control. Counts are rounded."""
        counts = np.rint(np.asarray(paths, dtype=np.float64))
        if counts.shape[1:] != self.paths.shape[1:] or not (counts.size and ((counts >= 0) & (counts < 2**63)).all()):
            raise WabahError(Message("forecast.bad_paths", periods=self.paths.shape[1]))
        return self._outlook.chances(self._row, self.start, counts)

    def __repr__(self) -> str:
        return f"<PlaceForecast {self.place!r} {self.periods[0]} to {self.periods[-1]}>"


@dataclass(frozen=True, eq=False)
class MethodChoice:
    """The method of the first series, and why. ``candidates`` are the backtests that chose it, if any did."""

    method: str
    reason: str
    model: str | None = None
    candidates: Mapping[str, Backtest] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """``places`` begins with the whole area if it could be forecast. ``left_out`` gives the reason for each other.

    ``sums`` says how the places relate to the whole area: one of SUMS, or empty for a single series.
    """

    _feature = "forecast"

    places: tuple[PlaceForecast, ...]
    left_out: Mapping[str, str]
    choice: MethodChoice
    backtested: bool
    warnings: tuple[str, ...]
    outlook: Outlook
    sums: str = ""
    _location: Location | None = None

    @property
    def data(self) -> CaseData:
        """The counts by week or by month, with the whole area."""
        return self.outlook.found.own

    @property
    def seed(self) -> int:
        return self.outlook.seed

    @property
    def backtests(self) -> list[Backtest]:
        return [each.backtest for each in self.places if each.backtest]

    @cached_property
    def chance_test(self) -> ChanceTest:
        """Of all the series together."""
        forecasts = (
            (each._row, each.series.first + origin, paths)
            for each in self.places
            if each.backtest
            for origin, paths in each.backtest.samples.items()
        )
        return score_chances(self.outlook, forecasts)

    @property
    def covariates(self) -> dict[str, Any] | None:
        """Their ``names``, the series that ``used`` them, and the ``gain`` of the first series and of the places."""
        found = self.outlook.found
        if not (names := [name for name, grid in found.data.covariates.items() if not np.isnan(grid).all()]):
            return None
        checks = {each: each.treatment for each in self.places if each.treatment}
        used = [each.place for each, check in checks.items() if check.uses_covariates]
        whole = (check.gain for each, check in checks.items() if each._row == found.whole)
        current = (each for each in checks if each._row != found.whole and each.start > found.latest)
        parts = (checks[each].gain for each in current if each.place not in found.data.contains)
        return {"names": names, "used": used, "gain": next(whole, None), "gain_places": next(parts, None)}

    def __getitem__(self, place: str) -> PlaceForecast:
        known = {each.place: each for each in self.places}
        if place not in known:
            why = self.left_out.get(place) or suggestion(str(place), known)
            raise WabahError(Message("forecast.no_place", name=str(place)), why)
        return known[place]

    def to_frame(self) -> pd.DataFrame:
        """A row for each place and period, and a column for each quantile."""
        index = [(each.place, period, each.method) for each in self.places for period in each.periods]
        values = np.vstack([each.quantiles for each in self.places]).astype(np.int64)
        columns = {f"q{level}": column for level, column in zip(LEVELS, values.T, strict=True)}
        return pd.DataFrame(index, columns=["place", "period", "method"]).assign(**columns)

    def to_hub(self) -> pd.DataFrame:
        """A row for each place, period and quantile, in the columns and at the 23 levels of the forecast hubs."""
        return hub_table(self.places)

    def _fields(self, lang: str) -> dict[str, Any]:
        own, found, choice = self.data, self.outlook.found, self.choice
        data: dict[str, Any] = {
            "as_of": own.calendar.label(found.latest),
            "scale": own.calendar.scale,
            "forecast": [
                {"place": each.place, "period": period, "quantiles": _named(values)}
                for each in self.places
                for period, values in zip(each.periods, each.quantiles, strict=True)
            ],
            "places": [
                {
                    "place": each.place,
                    "method": each.method,
                    "total": _named(each.total),
                    "klb_probability": each.klb.probability,
                    "klb_probabilities": dict(each.klb.probabilities),
                    "criteria": [chance.to_dict() for chance in each.klb.criteria],
                    "checks": each.treatment and {name: getattr(each.treatment, name) for name in _CHECKS},
                }
                for each in self.places
            ],
            "left_out": [{"place": place, "reason": translate(why, lang)} for place, why in self.left_out.items()],
            "method": {
                "name": choice.method,
                "reason": translate(choice.reason, lang),
                "model": choice.model and translate(choice.model, lang),
                "candidates": {name: test.to_dict() for name, test in (choice.candidates or {}).items()},
            },
            "sums": self.sums or None,
            "covariates": self.covariates,
            "rules": found.rules.name,
            "seed": self.seed,
            "notes": [translate(note, lang) for note in self.outlook.notes],
        }
        if self.backtested:
            tests, steps = self.backtests, range(horizon_of(self.places[0].series))
            by_horizon = [{"ahead": step + 1, **pooled(tests, step)} for step in steps]
            data["backtest"] = {**pooled(tests), "by_horizon": by_horizon, "places": [t.to_dict() for t in tests]}
            data["backtest"]["klb"] = self.chance_test.to_dict()
        return data

    def __repr__(self) -> str:
        periods = self.places[0].periods
        return f"<Forecast of {len(self.places)} series, {periods[0]} to {periods[-1]}, by {self.choice.method}>"


def _named(values: Grid) -> dict[str, int]:
    return {str(level): int(value) for level, value in zip(LEVELS, values, strict=True)}
