"""A target's figure along one parameter, or as a contour map over two."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from wabah.base.messages import Message, sentences
from wabah.base.numbers import format_number, format_percent
from wabah.decisions.thresholds.results import Map, Threshold, ThresholdDraws
from wabah.decisions.thresholds.search import Crossing
from wabah.decisions.thresholds.targets import Target
from wabah.model.definition import Model
from wabah.reports.blocks import Key, plain
from wabah.reports.decisions.over_draws import safe_amount
from wabah.reports.decisions.words import amount, figure_name, goal, label
from wabah.reports.figures import add_legend, line_style, number_axes
from wabah.reports.palette import BLUE, GREY, INK, MID_BLUE, PALE_BLUE, VERMILION

_MET = Key(Message("threshold.key_met"), PALE_BLUE)
_BOUNDARY = Key(Message("threshold.kind"), VERMILION, 2)


def draw_threshold(model: Model, result: Threshold, lang: str) -> Figure:
    """Where the run overturns the theory's answer, that for this outbreak is drawn in its place."""
    if result.status == "overturned" and result._outbreak:
        result = result._outbreak
    figure = Figure((8, 5.6 if result._map else 4.4), layout="constrained")
    axes = figure.subplots()
    number_axes(axes, lang)
    _scale(axes, axes.xaxis, result._axis.logarithmic, lang)
    axes.set_xlim(result._axis.low, result._axis.high)
    if result.posterior:
        keys = _chances(axes, result, result.posterior, lang)
    else:
        keys = _contours(axes, model, result, result._map, lang) if result._map else _curve(axes, result, lang)
    aim = goal(model, result.target, result.setting)
    title: str = Message("draws.plot_title" if result.posterior else "threshold.plot_title", goal=aim)
    title = Message("threshold.plot_overturned", title=title) if result.status == "overturned" else title
    if result.posterior and result.posterior._draws.table.converged is False:
        title = sentences(title, Message("draws.plot_not_converged"))
    axes.set_title(textwrap.fill(plain(title, lang), 80))
    axes.set_xlabel(plain(label(model, result.parameter), lang))
    add_legend(figure, keys, lang)
    return figure


def _title(target: Target, lang: str) -> str:
    """The figure's name as a heading. A name from the model stays as it is written."""
    words = plain(figure_name(target), lang)
    return words if target.kind == "ode" and target.figure else words.removeprefix("the ").capitalize()


def _scale(axes: Axes, ruler: Ruler, logarithmic: bool, lang: str) -> None:
    if logarithmic:
        (axes.set_xscale if ruler is axes.xaxis else axes.set_yscale)("log")
        ruler.set_major_formatter(FuncFormatter(lambda value, _: format_number(value, lang)))
        ruler.set_minor_formatter(NullFormatter())


def _curve(axes: Axes, result: Threshold, lang: str) -> list[Key]:
    target, line, each = result.target, result._line, result._line.readings
    keys = [Key(_title(target, lang), BLUE, 1.8), Key(Message("threshold.key_level"), GREY, 1.1, dashed=True)]
    axes.plot(line.values, each.figure, **line_style(keys[0]))
    axes.plot(line.values, each.level, **line_style(keys[1]))
    axes.set_ylabel(_title(target, lang))
    if target.simulated:
        axes.fill_between(line.values, each.low, each.high, color=MID_BLUE, linewidth=0, zorder=1.5)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{format_number(100 * share, lang)}%"))
        keys.append(Key(Message("threshold.key_interval"), MID_BLUE))
    sizes = np.concatenate([each.figure, each.level])
    _scale(
        axes, axes.yaxis, not target.simulated and sizes.min() > 0 and each.figure.max() > 30 * each.level.max(), lang
    )

    edges = [line.values[0], *(crossing.value for crossing in line.crossings), line.values[-1]]
    first_met = line.crossings[0].side == "below" if line.crossings else result.nearest is None
    for start in range(0 if first_met else 1, len(edges) - 1, 2):
        axes.axvspan(edges[start], edges[start + 1], color=PALE_BLUE, linewidth=0, zorder=0)
    for crossing in line.crossings:
        axes.axvline(crossing.value, **line_style(_BOUNDARY))
    if nearest := result.crossing:
        words = f"{result.parameter} = {plain(amount(target, nearest.value), lang)}"
        right = np.searchsorted(result._axis.grid(11), nearest.value) < 8
        axes.annotate(
            words,
            (nearest.value, 0.97),
            (5 if right else -5, 0),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            ha="left" if right else "right",
            va="top",
            color=VERMILION,
        )
    if result.current:
        _mark_now(axes, result, result.current.figure, lang)
    return keys + [_MET] * (result.nearest is None)


def _chances(axes: Axes, result: Threshold, over: ThresholdDraws, lang: str) -> list[Key]:
    """The share of draws that meet the target, and what is enough with even odds and almost surely."""
    key, (values, chances), axis = Key(Message("draws.key_chance"), BLUE, 1.8), over._curve, result._axis
    axes.fill_between(values, chances, step="post", color=PALE_BLUE, linewidth=0)
    axes.step(values, chances, where="post", clip_on=False, **line_style(key))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{format_number(100 * share, lang)}%"))
    axes.set(ylim=(0, 1), ylabel=plain(Message("draws.chance"), lang))
    keys = [key]
    for each, dashed in ((over.enough[0], True), (over.enough[-1], False)):
        if each.value is not None and each.side is not None:
            value = Message("engine.value_of", name=axis.name, value=safe_amount(Crossing(each.value, each.side)))
            keys.append(Key(Message("draws.key_enough", chance=each.chance, value=value), VERMILION, 2, dashed))
            axes.plot([each.value] * 2, [0, each.chance], marker="o", markevery=[1], **line_style(keys[-1]))
    if over.now is not None:
        _mark_now(axes, result, over.now, lang)
    return keys


def _mark_now(axes: Axes, result: Threshold, height: float, lang: str) -> None:
    axis = result._axis
    if axis.low <= axis.current <= axis.high:
        axes.plot(axis.current, height, "o", color=INK, markeredgecolor="white", clip_on=False, zorder=5)
        words, left = plain(Message("threshold.now"), lang), axis.current > axis.grid(11)[-2]
        axes.annotate(
            words,
            (axis.current, height),
            (-7 if left else 7, 4),
            textcoords="offset points",
            ha="right" if left else "left",
        )


def _contours(axes: Axes, model: Model, result: Threshold, plane: Map, lang: str) -> list[Key]:
    target, second = result.target, plane.axis
    heights, margin = np.ma.masked_invalid(plane.readings.figure), np.ma.masked_invalid(plane.readings.margin)
    _scale(axes, axes.yaxis, second.logarithmic, lang)
    axes.set_ylabel(plain(label(model, second.name), lang))
    axes.grid(False)
    axes.spines["left"].set_visible(True)
    keys = []
    if heights.count() and (high := heights.max()) > (low := heights.min()):
        skewed = low >= 0 and high > 4 * (middle := np.median(heights.compressed())) > 0
        levels = (
            LogLocator(subs=(1, 2, 5), numticks=20).tick_values(max(low, middle / 10), high)
            if skewed
            else MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
        )
        inside = [
            level
            for level in levels
            if low < level < high
            and 0.05 < (heights < level).mean() < 0.95
            and not np.isclose(level, target.level or 0, atol=0)
        ]
        if inside:
            keys.append(Key(_title(target, lang), GREY, 0.8))
            lines = axes.contour(plane.x, plane.y, heights, inside, colors=GREY, linewidths=0.8, linestyles="-")
            write = (
                (lambda share: format_percent(share, lang, 0)) if target.simulated else lambda x: format_number(x, lang)
            )
            axes.clabel(lines, fmt=write, fontsize=8)
    if margin.count() and margin.min() < 0:
        axes.contourf(plane.x, plane.y, margin, [2 * margin.min(), 0], colors=[PALE_BLUE], zorder=0)
        keys.append(_MET)
        if margin.max() > 0:
            axes.contour(plane.x, plane.y, margin, [0], colors=VERMILION, linewidths=_BOUNDARY.width)
            keys.append(_BOUNDARY)
    if second.low <= second.current <= second.high:
        _mark_now(axes, result, second.current, lang)
    axes.set_ylim(second.low, second.high)
    return keys or [Key(_title(target, lang), GREY, 0.8)]
