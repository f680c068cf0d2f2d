"""Fans of the periods to come after the recent counts, and past forecasts beside what followed."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import PercentFormatter

from wabah.base.messages import Message
from wabah.inference.forecasting.backtest import Backtest
from wabah.inference.forecasting.record import horizon_of
from wabah.inference.forecasting.results import Forecast, PlaceForecast
from wabah.inference.forecasting.scores import INTERVALS, MEDIAN, Indices
from wabah.reports.axes import count_axis, fitted, legend, new_figure, period_axis
from wabah.reports.blocks import Key, plain
from wabah.reports.figures import legend_handle, line_style
from wabah.reports.forecasting.words import name_of, ranked
from wabah.reports.palette import DEEP_BLUE, INK, MID_BLUE, MUTED, PALE_BLUE, VERMILION
from wabah.surveillance.case_data import CaseData, Grid

PANELS = 12
COUNTS, _MEDIAN = Key(Message("forecast.reported"), INK, 1.3), Key(Message("forecast.median"), DEEP_BLUE, 1.8)
_BANDS = {90: PALE_BLUE, 50: MID_BLUE}
_THRESHOLD = Key(Message("forecast.threshold"), VERMILION, 1.2, dashed=True)
_KEYS = [COUNTS, _MEDIAN, *(Key(Message("forecast.interval", n=n), _BANDS[n]) for n in (50, 90))]


def draw_forecast(result: Forecast, lang: str) -> Figure:
    figure = new_figure(3.8)
    _legend(figure, _fan(figure.subplots(), result, result.places[0], lang), lang)
    return figure


def draw_places(result: Forecast, lang: str) -> Figure:
    places = ranked(result)[:PANELS]
    figure = new_figure(0.5 + 1.9 * -(-len(places) // 3))
    _legend(figure, _panels(figure, figure.add_gridspec()[0], result, places, lang), lang)
    return figure


def draw_backtest(result: Forecast, lang: str) -> Figure:
    figure = new_figure(5)
    _past(figure.subplots(2), result, result.backtests[0], lang)
    _legend(figure, False, lang)
    return figure


def draw_reliability(result: Forecast, lang: str) -> Figure:
    """A panel for each rule set."""
    figure, sets = new_figure(3.4), result.chance_test.sets
    titles = {rules.name: rules.title for rules in result.outlook.found.sets}
    for axes, (name, score) in zip(figure.subplots(1, len(sets), squeeze=False)[0], sets.items(), strict=True):
        given, seen, count = np.array([list(each.values()) for each in score.reliability]).T
        axes.plot([0, 1], [0, 1], color=MUTED, linewidth=0.8)
        axes.scatter(given, seen, 12 + 130 * count / count.max(), DEEP_BLUE, clip_on=False, zorder=3)
        axes.set(xlim=(0, 1), ylim=(0, 1), aspect=1, xlabel=plain(Message("forecast.chance_given"), lang))
        axes.set_ylabel(plain(Message("forecast.chance_seen"), lang))
        axes.set_title(fitted(titles[name], lang, 40), pad=10)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
    return figure


def draw_all(result: Forecast, lang: str) -> Figure:
    """For a file: the first series, the places at most risk, and the backtest."""
    places, tests = ranked(result)[:PANELS], result.backtests
    heights = [3.2, *[1.9 * -(-len(places) // 3)] * bool(places), *[2.3, 2.3] * bool(tests)]
    figure = new_figure(0.5 + sum(heights))
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    marked = _fan(figure.add_subplot(grid[0]), result, result.places[0], lang)
    if places:
        marked |= _panels(figure, grid[1], result, places, lang)
    if tests:
        _past([figure.add_subplot(grid[row]) for row in (-2, -1)], result, tests[0], lang)
    _legend(figure, marked, lang)
    return figure


def _legend(figure: Figure, threshold: bool, lang: str) -> None:
    keys = [*_KEYS, *[_THRESHOLD] * threshold]
    legend(figure, [(legend_handle(key), key.label) for key in keys], lang)


def _panels(figure: Figure, space: SubplotSpec, result: Forecast, places: Sequence[PlaceForecast], lang: str) -> bool:
    columns = min(len(places), 3)
    grid = space.subgridspec(-(-len(places) // columns), columns)
    marked = [_fan(figure.add_subplot(grid[i]), result, each, lang, small=True) for i, each in enumerate(places)]
    return any(marked)


def _fan(axes: Axes, result: Forecast, place: PlaceForecast, lang: str, *, small: bool = False) -> bool:
    """Whether a threshold was drawn."""
    series, periods = place.series, place.start + np.arange(len(place.periods))
    years = (1.5 if small else 3) / (1 if series.calendar.per_year == 12 else 1.5)
    first = max(series.first, place.start - round(years * series.calendar.per_year))
    draw_counts(axes, series, first, series.periods.stop)
    if place.start == series.periods.stop:  # the fan opens from the last count
        opened = np.vstack([np.full(place.quantiles.shape[1], series.cases[-1]), place.quantiles])
        _bands(axes, np.append(place.start - 1, periods), opened)
    else:
        _bands(axes, periods, place.quantiles)
    limits = place.thresholds
    shown = np.where(limits <= 1.5 * axes.get_ylim()[1], limits, np.nan)
    if marked := bool((shown > 0).any()):
        axes.plot(np.repeat(periods, 2) + np.tile([-0.5, 0.5], len(periods)), shown.repeat(2), **line_style(_THRESHOLD))
    axes.set_title(fitted(name_of(result, place.place), lang, 26 if small else 80), size=9 if small else 10)
    frame(axes, series, range(first, periods[-1] + 1), lang, small=small)
    return marked


def _past(pair: Sequence[Axes], result: Forecast, test: Backtest, lang: str) -> None:
    series = test.series
    shown = range(series.first + test.origins[0], series.periods.stop)
    key = "forecast.past_months" if series.calendar.per_year == 12 else "forecast.past_weeks"
    for axes, step in zip(pair, (0, horizon_of(series) - 1), strict=True):
        periods, predicted = series.first + test.origins + step, test.predicted[:, step]
        steps = np.diff(periods)
        if len(steps) and np.median(steps) * 12 <= series.calendar.per_year:
            breaks = np.flatnonzero(steps > np.median(steps)) + 1
            _bands(axes, np.insert(1.0 * periods, breaks, np.nan), np.insert(predicted, breaks, np.nan, axis=0))
        else:
            for percent, colour in _BANDS.items():
                axes.vlines(periods, *predicted[:, INTERVALS[percent]].T, color=colour, linewidth=7, zorder=1)
            axes.plot(periods, predicted[:, MEDIAN], "_", color=DEEP_BLUE, markersize=7, markeredgewidth=2)
        draw_counts(axes, series, shown.start, shown.stop)
        axes.set_title(plain(Message(key, n=step + 1, place=fitted(name_of(result, series.place), lang, 40)), lang))
        frame(axes, series, shown, lang)


def draw_counts(axes: Axes, series: CaseData, first: int, stop: int) -> None:
    cases = series.cases[first - series.first : stop - series.first]
    axes.plot(range(first, stop), cases, marker="o", markersize=2 if len(cases) < 110 else 1, **line_style(COUNTS))


def _bands(axes: Axes, periods: Grid | Indices, quantiles: Grid) -> None:
    for percent, colour in _BANDS.items():
        axes.fill_between(periods, *quantiles[:, INTERVALS[percent]].T, color=colour, linewidth=0)
    axes.plot(periods, quantiles[:, MEDIAN], **line_style(_MEDIAN))


def frame(axes: Axes, series: CaseData, periods: range, lang: str, *, small: bool = False) -> None:
    if small or len(periods) < 4 * series.calendar.per_year:
        step = -(-len(periods) // (3 if small else 7))
        ticks = periods[-2 if small else -1 :: -step]
        axes.set_xticks(ticks, [series.calendar.label(period) for period in ticks])
    else:
        period_axis(axes, [series.calendar.label(period) for period in periods], periods)
    if not small:
        axes.set_ylabel(
            plain(Message("forecast.a_month" if series.calendar.per_year == 12 else "forecast.a_week"), lang)
        )
    axes.set_xlim(periods.start - 0.6, periods.stop - 0.4)
    count_axis(axes, lang)
