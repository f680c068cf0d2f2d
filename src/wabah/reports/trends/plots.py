"""The plots of a trend and of annual rates. Importing this loads Matplotlib."""

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wabah.base.messages import Message
from wabah.reports.axes import month_names
from wabah.reports.blocks import Gallery, plain
from wabah.reports.figures import number_axes, wide_plot
from wabah.reports.palette import BLUE, DEEP_BLUE, GREY, INK, LIGHT_GREY, PALE_BLUE, VERMILION
from wabah.reports.trends.words import METHOD_NAMES
from wabah.surveillance.periods import PER_YEAR, SCALE_UNITS, Scale
from wabah.surveillance.trends.cycles import Cycle
from wabah.surveillance.trends.results import Series, Trend
from wabah.surveillance.trends.season import Overlay, Season
from wabah.surveillance.trends.window import Interpolation

Panel = Callable[[Axes, str], None]
_AXES = {"week": "trend.week_axis", "fortnight": "trend.fortnight_axis", "quarter": "trend.quarter_axis"}
_MOST_DOTS, _MOST_YEARS, _TICKS = 200, 12, 7


def panels(result: Trend) -> list[tuple[str, Panel] | None]:
    """The curve, the years, the season and the cycle of the first series, where it has them, with their titles."""
    lead = result.series[0]
    curve = partial(_curve, lead.interpolation) if lead.interpolation else partial(_counts, result, lead)
    return [
        (Message("trend.curve"), curve),
        (Message("trend.overlay"), partial(_overlay, lead.overlay)) if lead.overlay else None,
        (Message("trend.season"), partial(_season, lead.season)) if lead.season else None,
        (Message("trend.cycles"), partial(_cycle, lead.cycle)) if lead.cycle else None,
    ]


def stacked(title: str, rows: Sequence[tuple[str, Panel]], lang: str, height: float = 2.9) -> Figure:
    """Panels one below the other, under their titles."""
    figure = Figure((8.6, 0.3 * bool(title) + height * len(rows)), layout="constrained")
    if title:
        figure.suptitle(textwrap.shorten(plain(title, lang), 90, placeholder="…"), fontsize=12, fontweight="bold")
    for axes, (heading, panel) in zip(figure.subplots(len(rows), squeeze=False)[:, 0], rows, strict=True):
        panel(axes, lang)
        axes.set_title(plain(heading, lang))
    return figure


def gallery(rows: Sequence[tuple[str, Panel]], height: float = 3.1) -> Gallery:
    return wide_plot(partial(stacked, "", rows, height=height))


def _finish(axes: Axes, lang: str, label: str) -> None:
    number_axes(axes, lang)
    axes.set_ylabel(plain(label, lang))
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]) if axes.dataLim.ymin < -1e-6 else 0)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, labelspacing=0.45)


def _label(key: str, lang: str) -> str:
    return textwrap.fill(plain(Message(key), lang), 20)


def period_ticks(axes: Axes, labels: Sequence[str]) -> None:
    """The years' beginnings on a long series, or else evenly spaced periods."""
    ticks = [i for i in range(1, len(labels)) if labels[i][:4] != labels[i - 1][:4]]
    if len(ticks) >= 3:
        ticks = [0] * (labels[0][4:] in ("", "-01", "-W01", "-Q1", "-01-01")) + ticks
        ticks = ticks[:: math.ceil(len(ticks) / 12)]
        axes.set_xticks(ticks, [labels[i][:4] for i in ticks])
    else:
        step = math.ceil(len(labels) / _TICKS)
        axes.set_xticks(range(0, len(labels), step), [label[:10] for label in labels[::step]])


def _dots(axes: Axes, lang: str, x: Any, y: Any) -> None:
    size = 4 if len(x) <= 40 else 2.4 if len(x) <= _MOST_DOTS else 1.1
    axes.plot(x, y, "o", color=INK, markersize=size, clip_on=False, label=_label("trend.reported", lang))


def _counts(result: Trend, series: Series, axes: Axes, lang: str) -> None:
    _dots(axes, lang, np.arange(len(series.cases)), series.cases)
    _finish(axes, lang, Message("trend.cases_per", unit=Message(SCALE_UNITS[result.window.calendar.scale])))
    period_ticks(axes, result.periods)


def _curve(found: Interpolation, axes: Axes, lang: str) -> None:
    curve, estimates = found.curve, found.estimates
    steps = max(1, 1200 // len(found.cases))
    x = np.arange(curve.x[0] * steps, curve.x[-1] * steps + 1) / steps
    y = curve(x)
    unknown = np.isnan(found.cases)
    in_gap = unknown[np.floor(x).astype(int)] | unknown[np.ceil(x).astype(int)]
    width = 1.3 if len(curve.x) <= _MOST_DOTS else 0.7
    axes.plot(
        x, np.where(in_gap, np.nan, y), color=BLUE, linewidth=width, label=_label(METHOD_NAMES[curve.method], lang)
    )
    _dots(axes, lang, curve.x, curve.y)
    if in_gap.any():
        bridged = in_gap | np.roll(in_gap, 1) | np.roll(in_gap, -1)
        axes.plot(x, np.where(bridged, y, np.nan), color=VERMILION, linewidth=0.8, linestyle=(0, (3, 2)))
        hollow: dict[str, Any] = {"color": VERMILION, "markerfacecolor": "white", "markeredgewidth": 0.7}
        axes.plot(estimates, "o", markersize=3, label=_label("trend.gap_key", lang), **hollow)
    if found.at:
        axes.plot(found.at, curve(found.at), "x", color=VERMILION, label=_label("trend.value_table", lang))
    if curve.below_zero:
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.fill_between(x, np.minimum(y, 0), color=VERMILION, alpha=0.35, lw=0, label=_label("trend.dips", lang))
    _finish(axes, lang, Message("trend.cases_per", unit=Message(SCALE_UNITS[found.window.calendar.scale])))
    limits = axes.get_xlim()
    period_ticks(axes, found.window.labels)
    axes.set_xlim(limits)


def _year_axis(axes: Axes, lang: str, scale: Scale) -> None:
    _finish(axes, lang, Message("trend.cases_per", unit=Message(SCALE_UNITS[scale])))
    if scale == "month":
        axes.set_xticks(range(1, 13), month_names(lang))
    else:
        axes.set_xticks(range(1, 5) if scale == "quarter" else [1, *range(5, PER_YEAR[scale], 5)])
        axes.set_xlabel(plain(Message(_AXES[scale]), lang))


def _overlay(overlay: Overlay, axes: Axes, lang: str) -> None:
    """The latest year stands out. In a long record, the early years share one grey."""
    parts, early = np.arange(1, overlay.cases.shape[1] + 1), max(0, len(overlay.years) - _MOST_YEARS)
    early += early == 1
    shades = colormaps["viridis"](np.linspace(0.15, 0.85, len(overlay.years) - early - 1)[::-1])
    for index, (year, cases) in enumerate(zip(overlay.years, overlay.cases, strict=True)):
        style: dict[str, Any] = {"color": VERMILION, "linewidth": 2, "label": str(year)}
        if index < early:
            label = None if index else f"{year}–{overlay.years[early - 1]}"
            style = {"color": LIGHT_GREY, "linewidth": 0.8, "label": label}
        elif year != overlay.years[-1]:
            style |= {"color": shades[index - early], "linewidth": 1.1, "linestyle": "--" if index % 2 else "-"}
        axes.plot(parts, cases, marker="o", markersize=style["linewidth"] + 0.6, **style)
    _year_axis(axes, lang, overlay.scale)


def _season(season: Season, axes: Axes, lang: str) -> None:
    parts = np.arange(1, len(season.mean) + 1)
    axes.plot(parts, season.mean, color=DEEP_BLUE, linewidth=2, label=_label("trend.mean", lang))
    axes.plot(parts, season.median, color=BLUE, linestyle="--", label=_label("trend.median", lang))
    band = _label("trend.middle_half", lang)
    axes.fill_between(parts, season.lower_quartile, season.upper_quartile, color=PALE_BLUE, label=band)
    _year_axis(axes, lang, season.scale)


def _cycle(cycle: Cycle, axes: Axes, lang: str) -> None:
    axes.plot(cycle.searched, cycle.strength, color=BLUE, linewidth=1.6, label=_label("trend.this_series", lang))
    axes.axhline(cycle.threshold, color=VERMILION, linestyle="--", label=_label("trend.threshold", lang))
    axes.set_ylim(top=1.12 * max(cycle.threshold, cycle.strength.max()))
    _finish(axes, lang, Message("trend.strength"))
    axes.set_xlabel(plain(Message("trend.cycle_axis"), lang))


def yearly_ratios(ratios: dict[str, float], years: Sequence[str], axes: Axes, lang: str) -> None:
    """One rate's ratio in each of ``years``, and the mean."""
    values = np.array([ratios.get(year, np.nan) for year in years])
    axes.bar(range(len(years)), np.nan_to_num(values), 0.6, color=BLUE)
    axes.axhline(float(np.nanmean(values)), color=VERMILION, linestyle="--", label=_label("trend.mean", lang))
    axes.set_xlim(-1, len(years))
    _finish(axes, lang, Message("rates.yearly_ratio"))
    period_ticks(axes, years)
