"""The counts against the fitted model, the residuals, and the health of the particle filter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.diagnosis import residuals_of
from wabah.inference.fitting.observed import ObservedSeries
from wabah.inference.fitting.results import Fit
from wabah.model.printing import to_text
from wabah.model.selections import split_entry
from wabah.reports.axes import count_axis, count_ticks, fitted, legend, mark, new_figure, period_axis, wrapped
from wabah.reports.blocks import plain
from wabah.reports.palette import BLUE, GREY, INK, MUTED, PALE_BLUE
from wabah.surveillance.periods import SCALE_NAMES

_STACKED, _MOST, _ACROSS = 3, 24, 3  # series one above another with their residuals; panels in all; and in a row
_LINE = {"color": BLUE, "linewidth": 1.8}


def draw_fit(fit: Fit, lang: str) -> Figure:
    series = fit._observed.series
    figure = _stacked(fit, lang) if len(series) <= _STACKED else _small_multiples(fit, lang)
    title = fitted(Message("fit.plot_poor" if fit.poor else "fit.plot_title", model=fit.model.title), lang, 95)
    if len(series) == 1:
        figure.axes[0].set_title(title)
    else:
        some = [plain(Message("fit.plot_some", shown=_MOST, count=len(series)), lang)] * (len(series) > _MOST)
        figure.suptitle("\n".join([title, *some]), x=0.01, ha="left", fontweight="bold")
    keys = [
        (mark({"marker": "o", "linestyle": "", "color": INK, "markersize": 4}), Message("fit.plot_counts")),
        (mark(_LINE), Message("fit.plot_mean")),
        (Patch(color=PALE_BLUE), Message("fit.plot_band", level=fit.level)),
    ]
    legend(figure, keys, lang)
    return figure


def _stacked(fit: Fit, lang: str) -> Figure:
    series = fit._observed.series
    heights = [*((3.2, 1.1) if len(series) == 1 else (2.1, 0.9)) * len(series), *([1.1] if fit.filtered else [])]
    figure = new_figure(sum(heights) + 0.7)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for each, main, below in zip(series, panels[::2], panels[1::2], strict=False):
        _counts(main, fit, each, lang, 4 if len(each.timed.counts) <= 60 else 2.5)
        main.set_ylabel(wrapped(_counted(each), lang, 40 if len(series) == 1 else 24))
        _residuals(below, fit, each, lang)
    if found := fit.filtered:
        panels[-1].bar(found.times, found.effective, color=GREY, width=_width(found.times))
        panels[-1].set_title(plain(Message("fit.plot_effective", count=found.count), lang), fontsize=9)
        panels[-1].set_ylim(0, found.count)
        count_axis(panels[-1], lang)
        panels[-1].yaxis.set_major_locator(MaxNLocator(2, steps=[1, 2, 2.5, 5, 10], integer=True))
    _time_axis(panels[-1], fit, lang)
    return figure


def _small_multiples(fit: Fit, lang: str) -> Figure:
    series = fit._observed.series
    worst = sorted(series, key=lambda each: -np.nanmean(_pearson(fit, each) ** 2))[:_MOST]
    across = 2 if len(series) == 4 else _ACROSS
    rows = -(-len(worst) // across)
    figure = new_figure(1.6 * rows + 1.1)
    panels = figure.subplots(rows, across, sharex=True).ravel()
    for axes, each in zip(panels, (each for each in series if each in worst), strict=False):
        _counts(axes, fit, each, lang, 2.5)
    for axes in panels[len(worst) :]:
        axes.remove()
    for axes in panels[len(worst) - across : len(worst)]:
        _time_axis(axes, fit, lang, most=3)
        axes.tick_params(labelbottom=True)
    return figure


def _counts(axes: Axes, fit: Fit, series: ObservedSeries, lang: str, size: float) -> None:
    frame = fit._frames[series.name]
    axes.fill_between(frame["time"], frame["low"], frame["high"], color=PALE_BLUE, linewidth=0)
    axes.plot(frame["time"], frame["expected"], color=BLUE, linewidth=_LINE["linewidth"])
    axes.plot(frame["time"], series.timed.counts, "o", color=INK, markersize=size, clip_on=False)
    count_axis(axes, lang)
    if len(fit._frames) > 1:
        column, labels = split_entry(series.name) if series.written and series.written.by else (series.name, ())
        name = ", ".join([column, *(label for _, label in labels)])
        name = Message("fit.plot_series_poor", name=name) if series.name in fit._poor else name
        axes.set_title(wrapped(name, lang, 90 if len(fit._frames) <= _STACKED else 32), fontsize=10)


def _counted(series: ObservedSeries) -> str:
    if (prevalence := (series.written or series.observation).prevalence) is not None:
        return Message("fit.plot_prevalence", text=fitted(to_text(prevalence), "en", 26))
    if not series.timed.is_dated:
        return Message("fit.plot_since")
    return Message("fit.plot_cases", scale=Message(SCALE_NAMES[series.timed.calendar.scale]))


def _time_axis(axes: Axes, fit: Fit, lang: str, most: int = 0) -> None:
    """With the periods of the longest series that has dates."""
    if not (dated := [each.timed for each in fit._observed.series if each.timed.is_dated]):
        axes.set_xlabel(plain(Message("fit.plot_time"), lang))
        axes.xaxis.set_major_formatter(count_ticks(lang)["format"])
        return
    longest = max(dated, key=lambda each: np.ptp(each.edges()))
    period_axis(axes, longest.labels, longest.edges()[1:].tolist())
    if most:
        ticks, labels = axes.get_xticks(), [label.get_text() for label in axes.get_xticklabels()]
        step = -(-len(ticks) // most)
        axes.set_xticks(ticks[::step], labels[::step], fontsize=8)


def _width(x: Floats) -> float:
    return 0.6 * min(np.diff(x), default=1)


def _pearson(fit: Fit, series: ObservedSeries) -> Floats:
    means, dispersions = fit._observed.by_series(np.array([fit.expected, fit._dispersions]))[series.name]
    return residuals_of(series.timed.counts, means, dispersions[0])


def _residuals(axes: Axes, fit: Fit, series: ObservedSeries, lang: str) -> None:
    x, residuals = series.timed.edges()[1:], _pearson(fit, series)
    reach = max(3, 1.1 * np.nanmax(np.abs(residuals)))
    axes.bar(x, residuals, color=BLUE, width=_width(x))
    axes.axhline(0, color=MUTED, linewidth=0.7)
    axes.set_ylim(-reach, reach)
    axes.set_title(plain(Message("fit.plot_residuals"), lang), fontsize=9)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True, symmetric=True))
    axes.yaxis.set_major_formatter(count_ticks(lang)["format"])
