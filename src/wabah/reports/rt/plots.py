"""R with its interval above the counts, and the places that stand first."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wabah.base.messages import Message
from wabah.base.numbers import format_number
from wabah.inference.rt.posterior import BIASED
from wabah.inference.rt.results import Rt
from wabah.reports.axes import alone, count_axis, fitted, legend, period_axis, rectangles, sheet
from wabah.reports.blocks import Key, plain
from wabah.reports.figures import legend_handle, line_style
from wabah.reports.palette import DEEP_BLUE, GREY, INK, LIGHT_GREY, MID_BLUE, UNKNOWN, VERMILION
from wabah.reports.rt.words import VERDICTS, about, lead, name_of, ranked
from wabah.reports.wording import time_axis
from wabah.surveillance.case_data import Grid, Mask

PANELS = 12
_WHOLE_HEIGHT, _ROW_HEIGHT = 4.4, 1.85
_MOST, _MOST_SMALL = 1500, 60  # the latest periods that are drawn
_MEDIAN, _ONE = Key(Message("rt.key_median"), DEEP_BLUE, 1.5), Key(Message("rt.key_one"), VERMILION, 1, dashed=True)
_INTERVAL, _FLAGGED = Key(Message("forecast.interval", n=90), MID_BLUE), Key(Message("rt.key_flagged"), UNKNOWN)


def draw_whole(result: Rt, lang: str) -> Figure:
    return alone(result, _whole, _WHOLE_HEIGHT, lang)


def draw_places(result: Rt, lang: str) -> Figure:
    return alone(result, _places, _places_height(result), lang)


def draw_all(result: Rt, lang: str) -> Figure:
    panels = [(_whole, _WHOLE_HEIGHT), *[(_places, _places_height(result))] * bool(ranked(result))]
    return sheet(result, lead(result), panels, about(result), lang)


def _places_height(result: Rt) -> float:
    return _ROW_HEIGHT * -(-min(len(result._counts.places) - 1, PANELS) // 3)


def _whole(figure: FigureBase, result: Rt, lang: str) -> None:
    counts = result._counts
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[2.4, 1])
    x = np.arange(np.isnan(counts.cases[0]).argmin(), len(counts.labels))[-_MOST:]
    keys = _course(upper, result, 0, x, lang)
    upper.set_ylabel("R")
    if len(seen := x[~np.isnan(counts.cases[0, x])]):
        half = 0.4 if len(x) <= 120 else 0.5
        rectangles(lower, (seen - half, seen + half), (0 * seen, counts.cases[0, seen]), color=LIGHT_GREY, linewidth=0)
    lower.autoscale_view(scalex=False)
    count_axis(lower, lang)
    lower.set_ylabel(plain(Message("klb.head_cases"), lang))
    if counts.numbered:
        _ticks(lower, result, x, 10)
        lower.set_xlabel(plain(time_axis(counts.calendar.scale), lang))
    else:
        period_axis(lower, counts.labels[x[0] :], x.tolist())
    legend(figure, [(legend_handle(key), key.label) for key in keys], lang)


def _places(figure: FigureBase, result: Rt, lang: str) -> None:
    rows, x = ranked(result)[:PANELS], np.arange(len(result._counts.labels))[-_MOST_SMALL:]
    columns = min(len(rows), 3)
    for index, row in enumerate(rows):
        axes = figure.add_subplot(-(-len(rows) // columns), columns, index + 1)
        _course(axes, result, row, x, lang)
        verdict = result._grids.verdicts[row, -1]
        title = Message("rt.panel", place=fitted(name_of(result, row), lang, 30), verdict=Message(VERDICTS[verdict]))
        axes.set_title(plain(title, lang), size=8.5, color=VERMILION if verdict == "above" else INK)
        _ticks(axes, result, x, 2)


def _ticks(axes: Axes, result: Rt, x: np.ndarray, most: int) -> None:
    step = -(-len(x) // most)
    ticks = x[-1 - (step // 3 if most == 2 else 0) :: -step]
    axes.set_xticks(ticks, [result._counts.labels[at][:10] for at in ticks])


def _course(axes: Axes, result: Rt, row: int, x: np.ndarray, lang: str) -> list[Key]:
    """Returns the keys of what it drew. Each period has its own width, so that one between two gaps shows."""
    grids, figures = result._grids, {name: grid[row, x] for name, grid in result._figures.items()}
    flagged = (grids.has(BIASED) & grids.known)[row, x]
    sound = grids.known[row, x] & ~flagged
    edges = (x[:, None] + [-0.5, 0, 0.5]).ravel()

    def through(values: Grid, cells: Mask) -> Grid:
        """At each period's edges and middle; an edge lies halfway to a neighbour that has a value."""
        beside = np.pad(values, 1, constant_values=np.nan)
        left, right = (np.where(np.isnan(other), values, (other + values) / 2) for other in (beside[:-2], beside[2:]))
        return np.where(cells[:, None], np.column_stack([left, values, right]), np.nan).ravel()

    keys = [_MEDIAN]
    for key, cells in ((_INTERVAL, sound), (_FLAGGED, flagged)):
        low, high = (through(figures[f"widened_q{level}"], cells) for level in (0.05, 0.95))
        axes.fill_between(edges, low, high, color=key.colour, linewidth=0)
        keys += [key] * bool(cells.any())
    median = partial(through, figures["widened_q0.5"])
    axes.plot(edges, median(flagged), color=GREY, linewidth=1)
    axes.plot(edges, median(sound), **line_style(_MEDIAN))
    axes.axhline(1, **line_style(_ONE))
    highs = figures["widened_q0.95"][sound if sound.any() else flagged]
    top = max(1.5, 1.15 * np.quantile(highs, 0.97)) if len(highs) else 2
    axes.set(xlim=(x[0] - 0.5, x[-1] + 0.5), ylim=(0, np.fmax(top, 1.1 * figures["widened_q0.5"][-1])))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: format_number(value, lang)))
    return [*keys, _ONE]
