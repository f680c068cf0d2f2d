"""The first series' alarms, and its baseline beside the real counts. Importing this loads Matplotlib."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.special import nbdtrik, pdtrik

from wabah.base.messages import Message, sentences
from wabah.base.numbers import format_number, format_percent
from wabah.decisions.evaluation.results import ANY, AlarmEstimate, Evaluation
from wabah.reports import axes as shared
from wabah.reports.blocks import plain
from wabah.reports.klb.evaluation import tables, words
from wabah.reports.klb.words import place_name, rules_name, sheet_name
from wabah.reports.palette import (
    BLUE,
    DEEP_BLUE,
    GREY,
    INK,
    LIGHT_GREY,
    MID_BLUE,
    MUTED,
    PALE_BLUE,
    VERMILION,
)

_BASELINE_HEIGHT = 2.9
_MARKERS = {"sudden": ("o", -0.17), "gradual": ("^", 0.17), "fatal": ("X", 0.0)}  # and the offset from the row


def draw_alarms(result: Evaluation, lang: str) -> Figure:
    return shared.alone(result, _alarms, _height(result), lang)


def draw_baseline(result: Evaluation, lang: str) -> Figure:
    return shared.alone(result, _baseline, _BASELINE_HEIGHT, lang)


def draw_overview(result: Evaluation, lang: str) -> Figure:
    place = result.places[0]
    panels = [(_alarms, _height(result))] if place.performances else []
    panels.append((_baseline, _BASELINE_HEIGHT))
    lead = sentences(words.lead(result.found, place), words.detection_lead(result))
    foot = sentences(words.fitted(place), *words.warnings(result), tables.precision(result), rules_name(result.found))
    return shared.sheet(result, lead, panels, foot, lang)


def _height(result: Evaluation) -> float:
    return 1.2 + 0.34 * len(result.places[0].performances)


def _points(axes: Axes, estimates: list[AlarmEstimate], offset: float, style: dict[str, Any]) -> Artist:
    rows = np.arange(len(estimates)) + offset
    axes.hlines(rows, *zip(*(each.interval for each in estimates), strict=True), color=style["color"], linewidth=1)
    return axes.plot([each.value for each in estimates], rows, linestyle="", clip_on=False, **style)[0]


def _alarms(figure: FigureBase, result: Evaluation, lang: str) -> None:
    shown = result.places[0].performances
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[1, 1.7])
    rates = [each.a_year for each in shown]
    colours = [BLUE if each.alarm.name == ANY else MID_BLUE if each.alarm.deciding else LIGHT_GREY for each in shown]
    left.barh(range(len(shown)), [rate.value for rate in rates], 0.6, color=colours)
    _points(left, rates, 0, {"color": INK})
    names = [plain(words.alarm_name(result.found, each.alarm, sheet_name), lang) for each in shown]
    left.set_yticks(range(len(shown)), names)
    left.set(title=plain(Message("evaluation.col_a_year"), lang), ylim=(len(shown) - 0.5, -0.5), xlim=(0, None))
    left.xaxis.set(major_locator=MaxNLocator(4), major_formatter=FuncFormatter(lambda x, _: format_number(x, lang, 3)))

    bar = {"marker": "|", "markersize": 15, "markeredgewidth": 2, "color": GREY}
    keys: list[tuple[Artist, str]] = [
        (_points(right, [each.without for each in shown], 0, bar), Message("evaluation.col_without"))
    ]
    sizes = sorted({outbreak.size for outbreak in result.outbreaks})
    drawn = {sizes[0]: MID_BLUE, sizes[-1]: DEEP_BLUE}
    for index, outbreak in enumerate(each.outbreak for each in shown[0].detections):
        if outbreak.size in drawn:
            marker, offset = _MARKERS[outbreak.shape]
            colour = VERMILION if outbreak.shape == "fatal" else drawn[outbreak.size]
            style = {"marker": marker, "markersize": 5.5, "color": colour}
            points = _points(right, [each.detections[index].chance for each in shown], offset, style)
            keys.append((points, words.outbreak_name(outbreak)))
    right.set(title=plain(Message("evaluation.plot_detection", length=words.length(result)), lang), xlim=(-0.02, 1.02))
    right.set_xticks(np.linspace(0, 1, 5), [format_percent(share, lang, 0) for share in np.linspace(0, 1, 5)])
    shared.legend(figure, keys, lang)


def _baseline(figure: FigureBase, result: Evaluation, lang: str) -> None:
    own, place, axes = result.found.own, result.places[0], figure.subplots()
    baseline, periods = place.baseline, np.array(place.baseline.periods)
    mean, x, spread = baseline.mean(periods), np.arange(len(periods)), baseline.dispersion
    low, high = (
        np.ceil(np.nan_to_num(nbdtrik(q, 1 / spread, 1 / (1 + spread * mean)) if spread else pdtrik(q, mean)) - 1e-9)
        for q in (0.025, 0.975)
    )
    axes.fill_between(x, low, high, color=PALE_BLUE, linewidth=0)
    (curve,) = axes.plot(x, mean, color=BLUE, linewidth=1.3)
    size = 3 if len(x) <= 120 else 1.8 if len(x) <= 400 else 1
    (dots,) = axes.plot(x, own["cases"][place.row, periods - own.first], "o", color=MUTED, ms=size, clip_on=False)
    axes.set_title(
        shared.fitted(Message("evaluation.plot_baseline", place=place_name(result.found, place.row)), lang, 90)
    )
    shared.count_axis(axes, lang)
    shared.period_axis(axes, own.labels[periods[0] - own.first :][: len(x)], x.tolist())
    keys = [
        (dots, Message("klb.head_cases")),
        (curve, Message("evaluation.key_mean")),
        (Patch(color=PALE_BLUE), Message("evaluation.key_band")),
    ]
    shared.legend(figure, keys, lang)
