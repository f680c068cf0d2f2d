"""A sweep as a figure: courses for one point, curves for one name, maps for two, and scatter plots for more."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from wabah.base.messages import Message
from wabah.base.numbers import format_number, format_percent
from wabah.decisions.outcomes import Floats
from wabah.decisions.sweeps.labelling import Measure, by_point, measures, point_columns, point_shape
from wabah.engines.output.labelled import PlainDataset
from wabah.model.definition import Model
from wabah.reports.bands import MAX_PANELS
from wabah.reports.blocks import Key, plain
from wabah.reports.figures import add_legend, line_style
from wabah.reports.palette import BLUE, DEEP_BLUE, PALE_BLUE
from wabah.reports.sweeps.summary import at_end, chance_interval
from wabah.reports.sweeps.words import how_made, label, leading, meanings, measure_name, varied_name
from wabah.reports.wording import model_title, named, time_axis

_MOST_COURSES, _MOST_NAMES, _MOST_DOTS = 12, 4, 5000
_MEAN = Key(Message("runs.mean"), DEEP_BLUE, 1.9)
_MEDIAN = Key(Message("runs.median"), BLUE, 1.2, dashed=True)
Panel = tuple[str, Callable[[Axes], None]]


def sweep_figure(model: Model, data: PlainDataset, lang: str) -> Figure:
    """Pass this to ``figures.save_figure``."""
    painter, names = _Painter(model, data, lang), list(point_columns(data))
    moving = [name for name, column in point_columns(data).items() if np.ptp(column)] or names[:1]
    shown, notes, keys, columns = leading(data), [how_made(data)], [], 0
    if not names and painter.courses():
        panels: list[Panel] = [(painter.title(each), partial(painter.course, each)) for each in painter.courses()]
        keys = painter.keys()
    elif len(moving) <= 1:
        panels = [(measure_name(model, data, each), partial(painter.curve, each, moving)) for each in shown]
        panels += [(painter.title(m), partial(painter.fan, m, moving[0])) for m in painter.courses()[:1] if moving]
        keys, notes = painter.keys(), [*notes, meanings(data)]
    else:
        notes += [Message("sweep.means_shown") if data.attrs["runs"] > 1 else "", meanings(data)]
        if len(moving) == 2 and len(point_shape(data)) > 1:
            panels = [
                (measure_name(model, data, each), partial(painter.map, each, moving[0], moving[1])) for each in shown
            ]
        else:
            shown = [each for each in shown if each.name not in ("peak_time", "duration")][:3] or shown[:3]
            strongest = painter.strongest(shown[0], moving)[:_MOST_NAMES]
            notes += [Message("sweep.strongest", count=_MOST_NAMES)] if len(moving) > _MOST_NAMES else []
            panels = [(measure_name(model, data, m), partial(painter.dots, m, n)) for m in shown for n in strongest]
            columns = len(strongest)
    columns = columns or (len(panels) if len(panels) < 3 else 2 if len(panels) == 4 else 3)
    rows, width = math.ceil(len(panels) / columns), max(7.0, 3.9 * columns)
    note = textwrap.fill(" ".join(plain(each, lang) for each in notes if each), int(15 * width))
    above = 0.5 + 0.15 * len(note.splitlines())
    figure = Figure((width, above + 0.4 + 2.8 * rows), layout="constrained")
    parts = figure.add_gridspec(2, 1, height_ratios=[above, figure.get_figheight() - above])
    head, body = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
    title = textwrap.shorten(plain(model_title(model), lang), int(9 * width), placeholder="…")
    head.text(0.008, 1 - 0.25 / above, title, size=12, weight="bold")
    head.text(0.008, 1 - 0.34 / above, note, size=8.5, va="top")
    grid = body.add_gridspec(rows, columns, hspace=0.07, wspace=0.04)
    for index, (heading, draw) in enumerate(panels):
        axes = body.add_subplot(grid[index])
        axes.set_title(painter.wrapped(heading))
        draw(axes)
    if keys:
        add_legend(figure, keys, lang)
    return figure


@dataclass(frozen=True)
class _Painter:
    model: Model
    data: PlainDataset
    lang: str

    def wrapped(self, text: str) -> str:
        return textwrap.fill(plain(text, self.lang), 38, max_lines=2, placeholder="…")

    def title(self, measure: Measure) -> str:
        return named(measure.name, label(self.model, measure.name))

    def courses(self) -> list[Measure]:
        """The infected first; transitions only if there is nothing else."""
        found = [each for each in measures(self.data) if each.kind not in ("outcome", "total")]
        found = [each for each in found if each.kind != "transition"] or found
        return sorted(found, key=lambda each: each.name not in self.model.infected)[:MAX_PANELS]

    def keys(self) -> list[Key]:
        if self.data.attrs["runs"] == 1:
            return []
        shares = self.data["quantile"].values.tolist()
        band = Key(Message("sweep.band", low=100 * shares[0], high=100 * shares[-1]), PALE_BLUE)
        return [_MEAN, *([_MEDIAN] if 0.5 in shares else []), *([band] if len(shares) > 1 else [])]

    def strongest(self, measure: Measure, names: list[str]) -> list[str]:
        """By their rank correlation with the measure."""
        ranks, means = pd.DataFrame(point_columns(self.data)).rank(), at_end(self.data, measure)["mean"]
        centred = pd.Series(means).rank() - (len(means) + 1) / 2
        return sorted(names, key=lambda name: -abs((ranks[name] * centred).sum()) / ranks[name].std())

    def course(self, measure: Measure, axes: Axes) -> None:
        mean, quantiles = (by_point(self.data, measure, part)[0] for part in ("mean", "quantile"))
        self._spread(axes, self.data["time"].values, mean, quantiles)
        self._time(axes)

    def curve(self, measure: Measure, names: list[str], axes: Axes) -> None:
        parts, x = at_end(self.data, measure), point_columns(self.data)[names[0]] if names else np.zeros(1)
        order = x.argsort()
        if _is_chance(measure):
            ends = np.array([chance_interval(mean, self.data.attrs["runs"]) for mean in parts["mean"][order]])
            axes.plot(x[order], ends, color=DEEP_BLUE, linewidth=0.7, linestyle=":")
            axes.plot(x[order], parts["mean"][order], marker="." if len(x) < 30 else "", **line_style(_MEAN))
            axes.set_title(self.wrapped(Message("sweep.chance_title")))
        else:
            self._spread(axes, x[order], parts["mean"][order], parts["quantile"][order])
        self._measured(axes.yaxis, measure)
        for name in names:
            self._varied(axes, name)

    def fan(self, measure: Measure, name: str, axes: Axes) -> None:
        """The mean course at some of the values."""
        values, means = point_columns(self.data)[name], by_point(self.data, measure, "mean")
        log = _is_logarithmic(values)
        colours = ScalarMappable((LogNorm if log else Normalize)(values.min(), values.max()), "viridis")
        for point in values.argsort()[np.unique(np.linspace(0, len(values) - 1, _MOST_COURSES).round().astype(int))]:
            axes.plot(self.data["time"].values, means[point], color=colours.to_rgba(values[point]), linewidth=1.2)
        self._time(axes)
        self._ticks(axes.figure.colorbar(colours, ax=axes, label=name).ax.yaxis, log=log)

    def map(self, measure: Measure, across: str, up: str, axes: Axes) -> None:
        columns = point_columns(self.data)
        (x, column), (y, row) = (np.unique(columns[name], return_inverse=True) for name in (across, up))
        means = np.empty((len(y), len(x)))
        means[row, column] = at_end(self.data, measure)["mean"]
        low, high = (0, 1) if _is_chance(measure) else (None, None)
        mesh = axes.pcolormesh(_edges(x), _edges(y), means, vmin=low, vmax=high, cmap="viridis", rasterized=True)
        axes.grid(False)
        self._varied(axes, across)
        self._varied(axes, up, upright=True)
        self._measured(axes.figure.colorbar(mesh, ax=axes).ax.yaxis, measure)

    def dots(self, measure: Measure, name: str, axes: Axes) -> None:
        x, y = point_columns(self.data)[name], at_end(self.data, measure)["mean"]
        axes.scatter(
            x, y, 9, DEEP_BLUE, alpha=max(0.1, min(0.8, 12 / len(x) ** 0.5)), lw=0, rasterized=len(x) > _MOST_DOTS
        )
        self._measured(axes.yaxis, measure)
        self._varied(axes, name)

    def _spread(self, axes: Axes, x: Floats, mean: Floats, quantiles: Floats) -> None:
        shares = self.data["quantile"].values.tolist()
        if self.data.attrs["runs"] > 1:
            axes.fill_between(x, quantiles[:, 0], quantiles[:, -1], color=PALE_BLUE, linewidth=0)
            if 0.5 in shares:
                axes.plot(x, quantiles[:, shares.index(0.5)], **line_style(_MEDIAN))
        axes.plot(x, mean, marker="." if len(x) < 30 else "", **line_style(_MEAN))

    def _time(self, axes: Axes) -> None:
        axes.margins(x=0)
        axes.set_xlabel(plain(time_axis(self.model.time_unit), self.lang))
        self._ticks(axes.xaxis)
        self._ticks(axes.yaxis)

    def _varied(self, axes: Axes, name: str, *, upright: bool = False) -> None:
        axis, log = axes.yaxis if upright else axes.xaxis, _is_logarithmic(point_columns(self.data)[name])
        if log:
            (axes.set_yscale if upright else axes.set_xscale)("log")
        axis.set_label_text(self.wrapped(varied_name(self.model, name)))
        self._ticks(axis, log=log)

    def _measured(self, axis: Axis, measure: Measure) -> None:
        self._ticks(axis)
        if _is_chance(measure):
            axis.set_major_formatter(FuncFormatter(lambda share, _: format_percent(round(share, 9), self.lang, 0)))
            axis.set_ticks([0, 0.25, 0.5, 0.75, 1])

    def _ticks(self, axis: Axis, *, log: bool = False) -> None:
        low, high = sorted(axis.get_view_interval())
        wide = log and high > 100 * low
        even = MaxNLocator(4 if high < 0.01 else 5, steps=[1, 2, 2.5, 5, 10])
        axis.set_major_locator(LogLocator(subs=(1,) if wide else (1, 2, 5), numticks=7) if log else even)
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: format_number(value, self.lang, 10)))


def _is_chance(measure: Measure) -> bool:
    return measure[:2] == ("outcome", "outbreak")


def _is_logarithmic(values: Floats) -> bool:
    """Whether the values lie more evenly on a logarithmic axis."""
    distinct = np.unique(values)
    if len(distinct) < 3 or not 0 < 10 * distinct[0] <= distinct[-1]:
        return False
    even = np.linspace(0, 1, len(distinct))
    linear, log = (np.abs((v - v[0]) / (v[-1] - v[0]) - even).sum() for v in (distinct, np.log(distinct)))
    return bool(log < linear)


def _edges(centres: Floats) -> Floats:
    log = _is_logarithmic(centres)
    places = np.log(centres) if log else centres
    padded = np.pad(places, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.asarray(np.exp(edges) if log else edges)
