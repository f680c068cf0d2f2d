"""Forecasts made again at earlier origins, from the counts before each alone, and scored on what followed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wabah.inference.forecasting import scores
from wabah.inference.forecasting.record import can_start, horizon_of
from wabah.inference.forecasting.scores import Indices, covered, quantile_loss
from wabah.surveillance.case_data import CaseData, Grid

PATHS = 900
_WINDOW, _LEARNING = 75, 48  # months: in which origins lie, and before the first of them
_WEEKS_APART = 4


@dataclass(frozen=True, eq=False)
class Backtest:
    """``observed`` is of (origin, period), and the three forecasts of (origin, period, level).

    An origin is the number of the series' periods that were known.
    """

    series: CaseData
    origins: Indices
    observed: Grid
    predicted: Grid
    persistence: Grid
    seasonal: Grid

    @property
    def short(self) -> bool:
        """Whether origins had less than the usual four years to learn from."""
        return bool(self.origins[0] < _periods(self.series, _LEARNING))

    @property
    def span(self) -> tuple[str, str]:
        """The last known period at the first and at the last origin."""
        first, last = (self.series.calendar.label(self.series.first + self.origins[end] - 1) for end in (0, -1))
        return first, last

    @property
    def loss(self) -> float:
        return float(np.nanmean(quantile_loss(self.predicted, self.observed)))

    def relative(self, baseline: Grid, ahead: int | slice = slice(None)) -> float | None:
        """The loss over the baseline's, on the counts that both forecast. None if the baseline lost nothing."""
        ours, theirs = (quantile_loss(each, self.observed)[:, ahead] for each in (self.predicted, baseline))
        both = ~np.isnan(theirs)
        return float(ours[both].sum() / theirs[both].sum()) if theirs[both].sum() > 0 else None

    def hits(self, percent: int, ahead: int | slice = slice(None)) -> Grid:
        """For each count that was forecast, 1 if the interval held it."""
        inside = covered(self.predicted, self.observed, percent)[:, ahead]
        return inside[~np.isnan(self.observed[:, ahead])].astype(np.float64)

    def to_dict(self) -> dict[str, Any]:
        first, last = self.span
        origins = {"origins": len(self.origins), "first_origin": first, "last_origin": last, "short": self.short}
        return {"place": self.series.place, **pooled([self]), "quantile_loss": self.loss, **origins}


def pooled(tests: Sequence[Backtest], ahead: int | slice = slice(None)) -> dict[str, Any]:
    """The geometric mean of the series' relative scores, and the coverage of all their forecasts together."""

    def mean(ratios: list[float | None]) -> float | None:
        logs = [np.log(ratio) for ratio in ratios if ratio]
        return float(np.exp(np.mean(logs))) if logs else 0.0 if 0 in ratios else None

    hits = {p: np.concatenate([[], *(test.hits(p, ahead) for test in tests)]) for p in scores.INTERVALS}
    return {
        "relative_wis": mean([test.relative(test.persistence, ahead) for test in tests]),
        "relative_wis_seasonal": mean([test.relative(test.seasonal, ahead) for test in tests]),
        **{f"coverage_{percent}": float(each.mean()) if len(each) else None for percent, each in hits.items()},
        "forecasts": len(hits[90]),
    }


def origins_of(series: CaseData, most: int | None = None) -> Indices:
    """In the last 75 months, with 48 before them; in a series too short for that, in its second half.

    Weekly origins are four weeks apart. ``most`` thins them evenly.
    """
    count, learning = len(series.cases), _periods(series, _LEARNING)
    start = max(
        count - _periods(series, _WINDOW), learning if count >= learning + horizon_of(series) else count // 2, 1
    )
    origins = np.arange(start, count, _WEEKS_APART if series.calendar.scale == "week" else 1)
    origins = origins[can_start(series)[origins - 1] & ~np.isnan(_following(series, origins)).all(axis=1)]
    if most and len(origins) > most:
        return np.asarray(origins[np.linspace(0, len(origins) - 1, most).round().astype(int)])
    return np.asarray(origins)


def scored(series: CaseData, origins: Indices, paths: Grid) -> Backtest:
    """``paths`` are of (origin, path, period)."""
    return Backtest(
        series,
        origins,
        observed=_following(series, origins),
        predicted=scores.quantiles(paths),
        persistence=scores.persistence(series.cases, origins, horizon_of(series)),
        seasonal=scores.seasonal_average(series.cases, origins, horizon_of(series), series.calendar.per_year),
    )


def _following(series: CaseData, origins: Indices) -> Grid:
    padded = np.pad(series.cases, (0, horizon_of(series)), constant_values=np.nan)
    return np.asarray(padded[origins[:, None] + np.arange(horizon_of(series))])


def _periods(series: CaseData, months: int) -> int:
    return round(months * series.calendar.per_year / 12)
