"""A posterior's pictures, each a grid of small plots."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from wabah.base.messages import Message
from wabah.base.numbers import format_number
from wabah.inference.sampling.results import EFFECTIVE, Marginal, Posterior, band_of
from wabah.model.selections import base_name
from wabah.reports.axes import count_axis, fitted, legend, mark, new_figure, period_axis
from wabah.reports.blocks import plain
from wabah.reports.figures import DASHES, number_axes
from wabah.reports.palette import BLUE, GREY, INK, MID_BLUE, PALE_BLUE, VERMILION
from wabah.reports.posterior.words import shown_name
from wabah.reports.wording import named, time_axis

_MOST = 12  # small plots in one grid
_BINS = 36
_LINE: dict[str, Any] = {"color": BLUE, "linewidth": 1.8}
_PRIOR: dict[str, Any] = {"color": GREY, "linewidth": 1.4, "linestyle": (0, DASHES)}
_DOT: dict[str, Any] = {"marker": "o", "linestyle": "", "color": INK, "markersize": 4}
_Keys = list[tuple[Artist, str]]


class Panel(NamedTuple):
    """``items`` lists what gets a small plot, and ``paint`` makes one and gives its legend."""

    items: Callable[[Posterior], Sequence[Any]]
    paint: Callable[[Axes, Posterior, Any, str], _Keys]
    columns: int
    height: float


def draw(found: Posterior, panels: Sequence[Panel], lang: str) -> Figure:
    grids = []
    for panel in panels:
        count = min(len(panel.items(found)), _MOST)
        rows = -(-count // panel.columns)
        grids.append((rows, -(-count // rows)))
    heights = [rows * panel.height + 0.35 for panel, (rows, _) in zip(panels, grids, strict=True)]
    figure = new_figure(sum(heights))
    figure.set_layout_engine("constrained", wspace=0.06, hspace=0.05)
    parts = figure.subfigures(len(panels), 1, squeeze=False, height_ratios=heights).ravel()
    for part, panel, grid in zip(parts, panels, grids, strict=True):
        items, keys = panel.items(found), _Keys()
        for place, item in enumerate(items[:_MOST], 1):
            keys = max(keys, panel.paint(part.add_subplot(*grid, place), found, item, lang), key=len)
        if len(items) > _MOST:
            keys.append((Patch(visible=False), Message("posterior.plot_first", count=_MOST, all=len(items))))
        legend(part, keys, lang)
    return figure


def _marginals(found: Posterior) -> list[tuple[str, Marginal]]:
    number = [(found._symbol, found.r0)] if found.r0 and np.ptp(found.r0.draws) else []
    return [*number, *((shown_name(found, key), each) for key, each in found.parameters.items())]


def _marginal(axes: Axes, found: Posterior, item: tuple[str, Marginal], lang: str) -> _Keys:
    """Over the posterior's range and a margin. Both are shares of the same bins, so a flat prior lies low."""
    title, each = item
    low, high = np.quantile(each.draws, [0.002, 0.998])
    in_logs = 0 < 20 * low < high and each.quantiles["0.5"] < high / 8
    low, high = np.log([low, high]) if in_logs else (low, high)
    margin = 0.35 * (high - low) or 0.1 * abs(high) or 1
    floor = 0 if each.draws.min() >= 0 and not in_logs else -np.inf
    edges = np.linspace(max(low - margin, floor), high + margin, _BINS + 1)
    edges = np.exp(edges) if in_logs else edges
    axes.stairs(np.histogram(each.draws, edges)[0] / each.draws.size, edges, fill=True, color=MID_BLUE)
    axes.axvline(each.quantiles["0.5"], **_LINE)
    keys: _Keys = [(Patch(color=MID_BLUE), Message("posterior.kind")), (mark(_LINE), Message("fit.median"))]
    if each._prior:
        ranks = np.linspace(0, 1, 20001)
        shares = np.diff(np.interp(edges, each._prior.value(ranks), ranks))
        axes.plot((edges[1:] + edges[:-1]) / 2, shares, **_PRIOR)
        keys.append((mark(_PRIOR), Message("posterior.prior")))
    axes.set(xscale="log" if in_logs else "linear", xlim=edges[[0, -1]], yticks=[])
    axes.xaxis.set_major_locator(LogLocator(numticks=4) if in_logs else MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: format_number(value, lang)))
    axes.set_title(fitted(title, lang, 26))
    return keys


def _band(axes: Axes, found: Posterior, x: Any, draws: Any, title: str, lang: str) -> _Keys:
    low, median, high = band_of(draws)
    axes.fill_between(x, low, high, color=PALE_BLUE, linewidth=0)
    axes.plot(x, median, **_LINE)
    axes.set_title(fitted(title, lang, 42))
    number_axes(axes, lang)
    axes.set_ylim(bottom=min(0, np.nanmin(low)))
    axes.set_xlabel(plain(time_axis(found.model.time_unit), lang))
    return [(mark(_LINE), Message("fit.median")), (Patch(color=PALE_BLUE), Message("fit.interval", level=0.9))]


def _predictive(axes: Axes, found: Posterior, index: int, lang: str) -> _Keys:
    series, drawn = found._observed.series[index], found._predicted[index]
    x, counts = series.timed.edges()[1:], series.timed.counts
    keys = _band(axes, found, x, drawn, named(series.name, series.observation.title), lang)
    axes.plot(x, counts, "o", color=INK, markersize=4 if len(x) <= 60 else 2.5, clip_on=False)
    axes.set_ylim(0, 1.05 * max(np.nanmax(counts), np.nanmax(band_of(drawn))))
    count_axis(axes, lang)
    if series.timed.is_dated:
        period_axis(axes, series.timed.labels, x.tolist())
        axes.set_xlabel("")
        if len(found._predicted) > 1:
            axes.set_xticks(axes.get_xticks()[::2], [each.get_text() for each in axes.get_xticklabels()[::2]])
    return [(mark(_DOT), Message("fit.plot_counts")), (keys[0][0], Message("posterior.plot_predicted")), keys[1]]


def _state(axes: Axes, found: Posterior, key: str, lang: str) -> _Keys:
    part = {**found.model.compartments, **found.model.parameters}.get(base_name(key))
    title = named(key, part.title) if part else Message("posterior.plot_effective")
    keys = _band(axes, found, found._observed.times, found._paths[key], title, lang)
    if key == EFFECTIVE:
        axes.axhline(1, color=VERMILION, linewidth=0.9)
    return keys


def changing(found: Posterior) -> list[str]:
    return [key for key in (EFFECTIVE, *found._moving) if key in found._paths]


def _trace(axes: Axes, found: Posterior, item: tuple[str, Marginal], lang: str) -> _Keys:
    title, each = item
    step = -(-each.draws.shape[1] // 150)
    axes.plot(np.arange(each.draws.shape[1])[::step], each.draws[:8, ::step].T, linewidth=0.6, alpha=0.8)
    axes.set_title(fitted(title, lang, 32))
    number_axes(axes, lang)
    return [(Patch(visible=False), Message("posterior.plot_traces"))]


MARGINALS = Panel(_marginals, _marginal, 4, 1.8)
PREDICTIVE = Panel(lambda found: range(len(found._predicted)), _predictive, 2, 2.6)
STATES = Panel(lambda found: list(found.model.compartments), _state, 3, 2.1)
TRANSMISSION = Panel(changing, _state, 2, 2.4)
TRACES = Panel(_marginals, _trace, 3, 1.7)
