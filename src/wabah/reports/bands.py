"""Runs over time: the median, the bands, a few single runs and the ODE. Matplotlib loads only when one is drawn."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.structure import infected_groups
from wabah.reports.blocks import Gallery, Key, Picture, plain
from wabah.reports.palette import DEEP_BLUE, GREY, MID_BLUE, PALE_BLUE, VERMILION
from wabah.reports.runs import provenance, total_of
from wabah.reports.wording import model_title, named, sum_name, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wabah.reports.chart import Chart

MAX_PANELS = 12
SINGLE_RUNS = 5
FEWEST_FOR_BANDS = 10

_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MEDIAN = Key(Message("runs.median"), DEEP_BLUE, 1.9)
_INNER = Key(Message("runs.inner_band"), MID_BLUE)
_OUTER = Key(Message("runs.outer_band"), PALE_BLUE)
_SINGLE = Key(Message("runs.single"), GREY, 0.6)
_FEW = Key(Message("runs.single"), DEEP_BLUE, 1.0)
_ODE = Key(Message("runs.ode"), VERMILION, 1.5, dashed=True)
_ODE_ALONE = Key(Message("runs.ode"), VERMILION, 1.9)


@dataclass(frozen=True)
class Panel:
    """The sum of some variables of a dataset, perhaps added up over time."""

    title: str
    names: Sequence[str]
    cumulative: bool = False

    def values(self, data: xr.Dataset) -> NDArray[Any]:
        total = total_of(data, self.names)
        return total.cumsum(axis=1) if self.cumulative else total


@dataclass(frozen=True)
class Bands:
    """The plots of a model's stochastic ``runs``, of its ``ode``, or of both."""

    model: Model
    runs: xr.Dataset | None
    ode: xr.Dataset | None

    def panels(self) -> list[Panel]:
        """The infection first: its totals, its compartments and the cases; then the other compartments."""
        model = self.model
        totals = [
            Panel(Message("runs.all_infected", names=sum_name(group)), group)
            for group in infected_groups(model)[:3]
            if len(group) > 1
        ]
        each = {name: Panel(named(name, part.title), [name]) for name, part in model.compartments.items()}
        infected = [each.pop(name) for name in dict.fromkeys(model.infected)]
        cases = [Panel(Message("runs.cumulative_cases"), model.cases, cumulative=True)] if model.cases else []
        infection = [*totals, *infected]
        return [*infection[:1], *cases, *infection[1:], *each.values()]

    def left_out(self) -> str:
        """The sentence that says how many plots are not shown; empty if all are."""
        count = len(self.panels())
        return Message("runs.left_out", shown=MAX_PANELS, count=count) if count > MAX_PANELS else ""

    def legend(self) -> list[Key]:
        if self.runs is None:
            return [_ODE_ALONE]
        keys = [_MEDIAN, _INNER, _OUTER, _SINGLE] if self.runs.sizes["run"] >= FEWEST_FOR_BANDS else [_FEW]
        return keys if self.ode is None else [*keys, _ODE]

    def gallery(self) -> Gallery:
        """One picture a panel, so that a page can arrange them for its width."""
        pictures = [Picture(panel.title, partial(self._svg, panel)) for panel in self.panels()[:MAX_PANELS]]
        return Gallery(pictures, self.legend(), self.left_out())

    def figure(self, lang: str) -> "Figure":
        """All panels in one figure, with its title, legend and provenance. Pass this to ``figures.save_figure``."""
        from matplotlib.figure import Figure

        from wabah.reports.figures import add_legend

        panels = self.panels()[:MAX_PANELS]
        columns = 1 if len(panels) == 1 else 2 if len(panels) <= 4 else 3
        rows, width = math.ceil(len(panels) / columns), max(7.0, 3.9 * columns)
        figure = Figure((width, 1.1 + (3.6 if columns == 1 else 2.7) * rows), layout="constrained")
        parts = figure.add_gridspec(2, 1, height_ratios=[0.65, figure.get_figheight() - 0.65])
        head, body = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
        grid = body.add_gridspec(rows, columns, hspace=0.07, wspace=0.04)
        note = f"{plain(provenance(self.ode if self.runs is None else self.runs), lang)} {plain(self.left_out(), lang)}"
        title = textwrap.shorten(plain(model_title(self.model), lang), int(9 * width), placeholder="…")
        head.text(0.008, 0.62, title, size=12, weight="bold")
        head.text(0.008, 0.48, textwrap.fill(note, int(15 * width)), size=8.5, va="top")
        for index, panel in enumerate(panels):
            axes = body.add_subplot(grid[index])
            axes.set_title(textwrap.fill(plain(panel.title, lang), 36, max_lines=2, placeholder="…"))
            self._chart(panel).draw(axes, lang)
        add_legend(figure, self.legend(), lang)
        return figure

    def _svg(self, panel: Panel, lang: str) -> str:
        return self._chart(panel).svg(lang)

    def _chart(self, panel: Panel) -> "Chart":
        from wabah.reports.chart import Band, Chart, ChartLine

        bands, lines, whole = [], [], False
        if self.runs is not None:
            times, values = self.runs["time"].to_numpy(), panel.values(self.runs)
            whole = values.dtype.kind == "i"
            if len(values) < FEWEST_FOR_BANDS:
                lines = [ChartLine(_FEW, times, run) for run in values]
            else:
                # Counts that some run had: none lies between the runs that died out and those that did not.
                ranks = np.around(np.multiply(_SHARES, len(values) - 1)).astype(int)
                low, lower, median, upper, high = np.sort(values, axis=0)[ranks]
                bands = [Band(_OUTER, times, low, high), Band(_INNER, times, lower, upper)]
                lines = [
                    *(ChartLine(_SINGLE, times, run) for run in values[:SINGLE_RUNS]),
                    ChartLine(_MEDIAN, times, median),
                ]
        if self.ode is not None:
            lines.append(ChartLine(self.legend()[-1], self.ode["time"].to_numpy(), panel.values(self.ode)[0]))
        return Chart(bands, lines, time_axis(self.model.time_unit), whole)
