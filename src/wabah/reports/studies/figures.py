"""A study's figures, drawn anew from its bundled models."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from wabah.base.messages import Message
from wabah.engines.simulation import simulate
from wabah.model.definition import Model
from wabah.reports.bands import Bands
from wabah.reports.blocks import Block, Gallery, Paragraph, Section, plain
from wabah.reports.diagram import diagram
from wabah.reports.figures import number_axes
from wabah.reports.palette import BLUE, INK
from wabah.reports.trends.plots import gallery, panels
from wabah.studies.study import Figure, Study, StudyPlot
from wabah.surveillance.trends.curves import Curve
from wabah.surveillance.trends.results import Trend

RUNS, POINTS = 200, 200


def figure_section(study: Study, seed: int) -> Section:
    figures = study.figures()
    blocks: list[Block] = [Section(each.title, [_drawn(each, seed)]) for each in figures]
    plots = [plot for each in figures if isinstance(each.content, Sequence) for plot in each.content]
    if any(plot.method != "ode" for plot in plots):
        blocks.insert(0, Paragraph(Message("studies.redrawn", runs=RUNS), "note"))
    return Section(Message("studies.figures"), blocks)


def _drawn(figure: Figure, seed: int) -> Block:
    content = figure.content
    if isinstance(content, Model):
        return diagram(content)
    if isinstance(content, Curve):
        return gallery([("", partial(_curve, content))])
    if isinstance(content, Trend):
        _, years, _, cycles = panels(content)
        return gallery([panel for panel in (years, cycles) if panel])
    return _gallery(content, seed)


def _curve(curve: Curve, axes: Axes, lang: str) -> None:
    x = np.linspace(curve.x[0], curve.x[-1], 2 * POINTS)
    axes.plot(x, curve(x), color=BLUE)
    axes.plot(curve.x, curve.y, "o", color=INK, markersize=4)
    number_axes(axes, lang)
    axes.set(xlabel="x", ylabel=plain(Message("trend.cases_per", unit=Message("words.a_month")), lang))


def _gallery(plots: Sequence[StudyPlot], seed: int) -> Gallery:
    pictures = []
    for plot in plots:
        model, until, every = plot.model, plot.until, plot.until / POINTS
        run = partial(simulate, model, until=until, every=every)
        runs = None if plot.method == "ode" else run(method=plot.method, runs=RUNS, seed=seed)
        bands = Bands(model, runs, run(method="ode"))
        drawn = dict(zip((tuple(panel.names) for panel in bands.panels()), bands.gallery().pictures, strict=False))
        pictures += [replace(drawn[name,], title=plot.label or drawn[name,].title) for name in plot.names]
    return Gallery(pictures, bands.legend())
