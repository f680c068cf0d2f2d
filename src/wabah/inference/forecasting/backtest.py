"""Forecasts made again at earlier origins, from the counts before each alone, and scored on what followed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wabah.inference.forecasting import scores
from wabah.inference.forecasting.panel import Futures
from wabah.inference.forecasting.record import APART, can_start, horizon_of
from wabah.inference.forecasting.scores import Indices, covered, quantile_loss
from wabah.surveillance.case_data import CaseData, Grid

PATHS = 900
_WINDOW, _LEARNING = 75, 48  # months: in which origins lie, and before the first of them
_SAMPLES, _SAMPLE_PATHS = 2500, 200  # forecasts that are kept for the KLB criteria, which are slow; and their paths

_Summary = tuple[Grid, Grid, Grid | None]  # of one forecast: its quantiles, its ranks and its sample


@dataclass(frozen=True, eq=False)
class Backtest:
    """``observed`` is of (origin, period), and the three forecasts of (origin, period, level).

    An origin is the number of the series' periods that were known. ``ranks`` are those of ``scores.ranks``, and
    ``samples`` has some of the paths, at some of the origins.
    """

    series: CaseData
    origins: Indices
    observed: Grid
    predicted: Grid
    persistence: Grid
    seasonal: Grid
    ranks: Grid
    samples: Mapping[int, Grid]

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

    def fair_hits(self, percent: int, ahead: int | slice = slice(None)) -> Grid:
        """As ``hits``, but a count at an interval's end counts only in part."""
        inside = scores.fairly_covered(self.ranks, percent)[:, ahead]
        return np.asarray(inside[~np.isnan(inside)])

    def to_dict(self) -> dict[str, Any]:
        first, last = self.span
        origins = {"origins": len(self.origins), "first_origin": first, "last_origin": last, "short": self.short}
        return {"place": self.series.place, **pooled([self]), "quantile_loss": self.loss, **origins}


def pooled(tests: Sequence[Backtest], ahead: int | slice = slice(None)) -> dict[str, Any]:
    """The geometric mean of the series' relative scores, and the coverage of all their forecasts together."""

    def mean(ratios: list[float | None]) -> float | None:
        logs = [np.log(ratio) for ratio in ratios if ratio]
        return float(np.exp(np.mean(logs))) if logs else 0.0 if 0 in ratios else None

    hits = {
        f"{name}_{percent}": np.concatenate([[], *(count(test, percent, ahead) for test in tests)])
        for name, count in (("coverage", Backtest.hits), ("fair_coverage", Backtest.fair_hits))
        for percent in scores.INTERVALS
    }
    return {
        "relative_wis": mean([test.relative(test.persistence, ahead) for test in tests]),
        "relative_wis_seasonal": mean([test.relative(test.seasonal, ahead) for test in tests]),
        **{name: float(each.mean()) if len(each) else None for name, each in hits.items()},
        "forecasts": len(hits["coverage_90"]),
    }


def origins_of(series: CaseData, most: int | None = None, beside: int | None = None) -> Indices:
    """In the last 75 months, with 48 before them; in a series too short for that, in its second half.

    Weekly origins are four weeks apart, and in step with the period ``beside``. ``most`` thins them evenly.
    """
    count, learning = len(series.cases), _periods(series, _LEARNING)
    start = max(
        count - _periods(series, _WINDOW), learning if count >= learning + horizon_of(series) else count // 2, 1
    )
    apart = APART[series.calendar.scale]
    origins = np.arange(start + (0 if beside is None else (beside - series.first - start) % apart), count, apart)
    origins = origins[can_start(series)[origins - 1] & ~np.isnan(_following(series, origins)).all(axis=1)]
    return _thinned(origins, most) if most else origins


def _thinned(origins: Indices, most: int) -> Indices:
    return np.asarray(origins[np.linspace(0, len(origins) - 1, min(most, len(origins))).round().astype(int)])


def backtests(
    first: int, series: Mapping[int, CaseData], sample: Callable[[Indices], Iterable[Futures]]
) -> dict[int, Backtest]:
    """Of some rows of a panel that begins in the period ``first``. ``sample`` gives its paths at some origins."""
    beside = next((each.first + int(own[0]) for each in series.values() if len(own := origins_of(each))), None)
    starts = {row: set((each.first + origins_of(each, beside=beside)).tolist()) for row, each in series.items()}
    every = np.array(sorted(set().union(*starts.values())), dtype=np.int64)
    sampled = _thinned(every, max(_SAMPLES // len(series), 4))
    made: dict[int, dict[int, _Summary]] = {}
    for start, futures in zip(every.tolist(), sample(every - first) if len(every) else (), strict=True):
        for row, each in series.items():
            if start in starts[row] and row in futures.paths:
                origin = start - each.first
                made.setdefault(row, {})[origin] = _summary(each, origin, futures.paths[row], start in sampled)
    return {row: _assembled(series[row], own) for row, own in made.items()}


def scored(series: CaseData, origins: Indices, paths: Grid) -> Backtest:
    """``paths`` are of (origin, path, period)."""
    each = zip(origins.tolist(), paths, strict=True)
    return _assembled(series, {origin: _summary(series, origin, own, True) for origin, own in each})


def _summary(series: CaseData, origin: int, paths: Grid, sampled: bool) -> _Summary:
    ranks = scores.ranks(paths, _following(series, np.array([origin]))[0])
    return scores.quantiles(paths), ranks, paths[:_SAMPLE_PATHS].copy() if sampled else None


def _assembled(series: CaseData, made: Mapping[int, _Summary]) -> Backtest:
    origins, (predicted, ranks, samples) = np.array(list(made)), zip(*made.values(), strict=True)
    return Backtest(
        series,
        origins,
        observed=_following(series, origins),
        predicted=np.array(predicted),
        persistence=scores.persistence(series.cases, origins, horizon_of(series)),
        seasonal=scores.seasonal_average(series.cases, origins, horizon_of(series), series.calendar.per_year),
        ranks=np.stack(ranks, axis=1),
        samples={origin: paths for origin, paths in zip(made, samples, strict=True) if paths is not None},
    )


def _following(series: CaseData, origins: Indices) -> Grid:
    padded = np.append(series.cases, np.full(horizon_of(series), np.nan))
    return np.asarray(padded[origins[:, None] + np.arange(horizon_of(series))])


def _periods(series: CaseData, months: int) -> int:
    return round(months * series.calendar.per_year / 12)
