"""The plot of an exact distribution. Importing this loads Matplotlib."""

import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from wabah.base.messages import Message, sentences
from wabah.model.definition import Model
from wabah.reports.blocks import Key, plain
from wabah.reports.distribution.words import provenance
from wabah.reports.figures import add_legend, line_style, number_axes
from wabah.reports.palette import BLUE, DEEP_BLUE, GREY, INK, MID_BLUE, PALE_BLUE, VERMILION
from wabah.reports.wording import model_title, moment, named, time_axis
from wabah.theory.master.results import Distribution, FinalSize

_COMPARTMENTS = 6
_COLOURS = (MID_BLUE, VERMILION, GREY, BLUE)  # of the times; the last time has the last
_VISIBLE = 1e-4  # the share of probability that each end of an axis may leave out
_BARS = 60
_MEAN = Key(Message("runs.mean"), INK, 1.6)
_BAND = Key(Message("distribution.mean_band"), PALE_BLUE)


def draw_distribution(model: Model, result: Distribution, lang: str) -> Figure:
    """Extinction and the final size; then each compartment over time, beside its distribution at the times asked."""
    names = list(dict.fromkeys([*model.infected, *model.compartments]))[:_COMPARTMENTS]
    picks = np.unique(np.linspace(0, len(result.at) - 1, len(_COLOURS)).round().astype(int)).tolist()
    times = {
        result.at[pick]: Key(moment(result.at[pick], model.time_unit), colour)
        for pick, colour in zip(picks, _COLOURS[-len(picks) :], strict=True)
    }
    panels: list[tuple[str, Callable[[Axes], None]] | None] = []
    if "extinct" in result.course:
        panels += [(Message("distribution.extinct"), partial(_extinction, model, result, lang)), None]
        if (size := result.final_size) is not None and size.probability.size:
            partly = Message("distribution.size_partial", rest=size.unresolved)
            panels[1] = partly if size.mean is None else Message("distribution.size"), partial(_sizes, size, lang)
    for name in names:
        title = named(name, model.compartments[name].title)
        panels.append((Message("distribution.over_time", name=title), partial(_course, model, result, name, lang)))
        panels.append((title, partial(_marginal, result, name, times, lang)))
    rows = math.ceil(len(panels) / 2)
    figure = Figure((8.6, 1.2 + 2.2 * rows), layout="constrained")
    parts = figure.add_gridspec(2, 1, height_ratios=[0.8, figure.get_figheight() - 0.8])
    head, body = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
    partial_view = len(names) < len(model.compartments) or len(times) < len(result.at)
    note = sentences(provenance(result), Message("distribution.left_out") if partial_view else "")
    head.text(
        0.008, 0.68, textwrap.shorten(plain(model_title(model), lang), 77, placeholder="…"), size=12, weight="bold"
    )
    head.text(0.008, 0.55, textwrap.fill(plain(note, lang), 129), size=8.5, va="top")
    grid = body.add_gridspec(rows, 2, hspace=0.06, wspace=0.04)
    for index, panel in enumerate(panels):
        if panel is not None:
            axes = body.add_subplot(grid[index])
            axes.set_title(textwrap.fill(plain(panel[0], lang), 42, max_lines=2, placeholder="…"))
            number_axes(axes, lang)
            panel[1](axes)
    add_legend(figure, [_MEAN, _BAND, *times.values()], lang)
    return figure


def _over_time(model: Model, lang: str, axes: Axes) -> None:
    axes.margins(x=0)
    axes.set_xlabel(plain(time_axis(model.time_unit), lang))


def _extinction(model: Model, result: Distribution, lang: str, axes: Axes) -> None:
    axes.plot(result.course["time"], result.course["extinct"], color=DEEP_BLUE, linewidth=1.9)
    axes.set_ylim(-0.012, 1.03)
    _over_time(model, lang, axes)


def _course(model: Model, result: Distribution, name: str, lang: str, axes: Axes) -> None:
    course = result.course.sel(compartment=name)
    times, mean, sd = (course[key].to_numpy() for key in ("time", "mean", "sd"))
    axes.fill_between(times, np.maximum(mean - sd, 0), mean + sd, color=_BAND.colour, linewidth=0)
    axes.plot(times, mean, **line_style(_MEAN))
    _over_time(model, lang, axes)


def _marginal(result: Distribution, name: str, times: dict[float, Key], lang: str, axes: Axes) -> None:
    table = result.marginals[name].sel(time=list(times))
    _chances(axes, table["count"].to_numpy(), table.to_numpy(), [key.colour for key in times.values()], lang)
    axes.set_xlabel(plain(Message("distribution.count"), lang))


def _sizes(size: FinalSize, lang: str, axes: Axes) -> None:
    _chances(axes, size.probability["size"].to_numpy(), size.probability.to_numpy()[None], [DEEP_BLUE], lang)
    axes.set_xlabel(plain(Message("distribution.size_axis", initial=size.initial_cases), lang))


def _chances(axes: Axes, counts: NDArray[Any], rows: NDArray[Any], colours: list[str], lang: str) -> None:
    """Bars side by side while there is room for them, and else a stem for each count."""
    cumulative = np.cumsum(rows.sum(axis=0)) / rows.sum()
    first, last = np.searchsorted(cumulative, [_VISIBLE, 1 - _VISIBLE])
    counts, rows = counts[first : last + 1], rows[:, first : last + 1]
    extent, width = counts[-1] - counts[0] + 1, 0.84 / len(rows)
    for index, (chances, colour) in enumerate(zip(rows, colours, strict=True)):
        if extent * len(rows) <= _BARS:
            axes.bar(counts + (index + 0.5) * width - 0.42, chances, width, color=colour)
        elif extent == len(counts):
            edges = np.append(counts, counts[-1] + 1) - 0.5
            axes.stairs(chances, edges, color=colour, fill=True, alpha=1 if len(rows) == 1 else 0.65)
        else:
            axes.vlines(counts, 0, chances, color=colour, linewidth=1.2)
    margin = max(0.7, 0.03 * extent, (4 - extent) / 2)
    axes.set_xlim(max(counts[0] - margin, -max(0.7, 0.03 * extent)), counts[-1] + margin)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(6 if counts[-1] < 1e5 else 3, steps=[1, 2, 5, 10], integer=True))
    axes.set_ylabel(plain(Message("distribution.probability"), lang))
