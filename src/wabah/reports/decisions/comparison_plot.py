"""The scenarios' courses, and their figures with intervals."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wabah.base.messages import Message, sentences
from wabah.base.numbers import format_number
from wabah.decisions.comparison.results import Allocation, Comparison, RunMean, ScenarioResult
from wabah.model.definition import Model
from wabah.model.strata.collapsing import collapsed
from wabah.model.structure import infected_groups
from wabah.reports.blocks import Key, plain
from wabah.reports.decisions.doses import shown_labels
from wabah.reports.figures import add_legend, line_style, number_axes
from wabah.reports.palette import BLUE, GREEN, INK, ORANGE, PURPLE, SKY_BLUE, VERMILION
from wabah.reports.wording import sum_name, time_axis

_HUES = (INK, BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE)
_MEASURES = {"cases": "compare.cases", "averted": "compare.averted", "outbreak": "compare.outbreak"}


def draw_comparison(model: Model, result: Comparison, names: Sequence[str], lang: str) -> Figure:
    options = result.scenarios
    short = [_short(plain(each, lang)) for each in names]
    styles = zip(short, itertools.cycle(itertools.product((False, True), _HUES)))
    keys = [Key(name, hue, 1.7, dashed) for name, (dashed, hue) in styles]
    measures = [name for name in _MEASURES if any(getattr(each, name) for each in options)]
    split = [0.9 + 0.22 * len(shown_labels(result.allocation))] if result.allocation else []
    heights = split + [3.6] * bool(model.infected) + [0.9 + 0.3 * len(options)] * bool(measures)
    figure = Figure((8.6, sum(heights) + 0.25 * (1 + len(keys) // 4)), layout="constrained")
    rows = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if result.allocation:
        _doses(rows[0], result.allocation, keys[1:], lang)
    if model.infected:
        _courses(rows[len(split)].subplots(), model, result, keys, lang)
        add_legend(figure, keys, lang)
    if measures:
        panels = rows[-1].subplots(1, len(measures), sharey=True, squeeze=False, gridspec_kw={"wspace": 0.08})[0]
        for axes, measure in zip(panels, measures, strict=True):
            _bars(axes, measure, [_estimate(each, measure) for each in options], keys, lang)
    if result.posterior:
        converged = result.posterior._runs.table.converged is not False
        note = sentences(Message("draws.plot_note"), "" if converged else Message("draws.plot_not_converged"))
        figure.suptitle(plain(note, lang), x=0.01, ha="left", size=8.5)
    return figure


def _estimate(option: ScenarioResult, measure: str) -> RunMean | None:
    """With a posterior, the whiskers are the range of 90% of the runs."""
    found: RunMean | None = getattr(option, measure)
    if found is None or option.posterior is None:
        return found
    ends = getattr(option.posterior, measure, None)
    return RunMean(found.value, (ends["0.05"], ends["0.95"]) if ends else None)


def _doses(figure: SubFigure, allocation: Allocation, keys: Sequence[Key], lang: str) -> None:
    """The best split as bars, and the even one as marks."""
    labels, (even, best) = shown_labels(allocation), keys
    doses, coverage = figure.subplots(1, 2, sharey=True, gridspec_kw={"wspace": 0.08})
    rows = np.arange(len(labels))
    doses.barh(rows, [each.doses for each in labels], 0.7, color=best.colour, alpha=0.55)
    doses.vlines([each.even for each in labels], rows - 0.45, rows + 0.45, color=even.colour, linewidth=1.7)
    coverage.barh(rows, [100 * each.coverage for each in labels], 0.7, color=best.colour, alpha=0.55)
    coverage.axvline(100 * allocation.even_coverage, color=even.colour, linewidth=1.7)
    coverage.set_xlim(0, 100)
    doses.set_yticks(rows, [_short(each.label) for each in labels], parse_math=False)
    doses.set_ylim(len(labels) - 0.5, -0.5)
    counts = {"shown": len(labels), "count": len(allocation.labels)}
    title = (
        Message("doses.plot_doses") if len(labels) == len(allocation.labels) else Message("doses.plot_most", **counts)
    )
    for axes, words, sign in ((doses, title, ""), (coverage, Message("doses.plot_coverage"), "%")):
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _, sign=sign: format_number(value, lang) + sign))
        axes.grid(False, axis="y")
        axes.grid(True, axis="x")
        axes.set_title(plain(words, lang))


def _short(name: str) -> str:
    return name if len(name) <= 28 else name[:27] + "…"


def _courses(axes: Axes, model: Model, result: Comparison, keys: Sequence[Key], lang: str) -> None:
    for option, key in zip(result.scenarios, keys, strict=True):
        if option._course is not None:
            low, median, high = option._course
            axes.fill_between(result._times, low, high, color=key.colour, alpha=0.15, linewidth=0)
            axes.plot(result._times, median, **line_style(key))
    number_axes(axes, lang)
    title = "compare.course" if result.setting.runs else "compare.ode_course"
    axes.set_title(
        plain(Message(title, name=sum_name(infected_groups(collapsed(model) if model.is_compact else model)[0])), lang)
    )
    axes.set_xlabel(plain(time_axis(model.time_unit), lang))
    axes.set_xlim(0, result._times[-1])
    axes.set_ylim(bottom=0)


def _bars(axes: Axes, measure: str, estimates: Sequence[RunMean | None], keys: Sequence[Key], lang: str) -> None:
    """Bars from zero, with the 95% intervals as whiskers."""
    for row, (each, key) in enumerate(zip(estimates, keys, strict=True)):
        if each:
            axes.barh(row, each.value, 0.6, color=key.colour, alpha=0.55)
            if each.interval:
                axes.plot(each.interval, [row, row], "|-", color=INK, linewidth=1, clip_on=False)
    scale, sign = (100, "%") if measure == "outbreak" else (1, "")
    axes.xaxis.set_major_locator(MaxNLocator(2 if axes.get_xlim()[1] >= 1e7 else 3, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: format_number(scale * value, lang) + sign))
    axes.set_yticks(np.arange(len(keys)), [key.label for key in keys])
    axes.set_ylim(len(keys) - 0.5, -0.5)
    if measure == "outbreak":
        axes.set_xlim(0, 1)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
    axes.set_title(plain(Message(_MEASURES[measure]), lang))
