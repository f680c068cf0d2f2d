"""Tornado plots: a bar for each parameter, the longest on top."""

import textwrap
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wabah.base.messages import Message
from wabah.decisions.sensitivity.results import Sensitivity, SensitivityIndex
from wabah.model.definition import Model
from wabah.reports.blocks import Block, Gallery, Key, Picture, plain
from wabah.reports.figures import add_legend, inline_svg, number_axes
from wabah.reports.palette import BLUE, GREEN, INK, MUTED, PALE_GREEN, VERMILION
from wabah.reports.sensitivity.words import outcome_title, provenance
from wabah.reports.wording import model_title

MOST_BARS = 15
_SIGNS = [Key(Message("sensitivity.key_up"), VERMILION), Key(Message("sensitivity.key_down"), BLUE)]
_ORDERS = [Key(Message("sensitivity.first"), GREEN), Key(Message("sensitivity.total"), PALE_GREEN)]
_INTERVAL = Key(Message("sensitivity.interval"), INK, 1.0)
_AXES = {"elasticity": "sensitivity.elasticity", "prcc": "sensitivity.prcc", "sobol": "sensitivity.variance"}


@dataclass(frozen=True)
class TornadoPanel:
    outcome: str  # empty for the elasticities
    title: str
    measure: str
    bars: dict[str, list[SensitivityIndex]]
    doubtful: bool = False

    @property
    def keys(self) -> list[Key]:
        return {"elasticity": _SIGNS, "prcc": [*_SIGNS, _INTERVAL], "sobol": [*_ORDERS, _INTERVAL]}[self.measure]

    @property
    def height(self) -> float:
        return 0.9 + min(len(self.bars), MOST_BARS) * (0.32 if self.measure == "sobol" else 0.23)


def panels(result: Sensitivity) -> list[TornadoPanel]:
    found = []
    for figure, title in (("r0", "sensitivity.r0"), ("extinction", "sensitivity.extinction")):
        values = {name: getattr(each, figure).elasticity for name, each in result.elasticities.parameters.items()}
        ordered = sorted(filter(values.get, values), key=lambda name: -round(abs(values[name]), 6))
        bars = {name: [SensitivityIndex(values[name], (values[name], values[name]))] for name in ordered}
        found.append(TornadoPanel("", Message(title, r=result.elasticities._basis.symbol), "elasticity", bars))
    for name, outcome in result.outcomes.items():
        assert result.sampling is not None
        bars = {parameter: list(kinds.values()) for parameter, kinds in outcome.indices.items()}
        found.append(
            TornadoPanel(name, outcome_title(name, result), result.sampling.index, bars, bool(outcome.warnings))
        )
    return [panel for panel in found if panel.bars]


def _draw(axes: Axes, panel: TornadoPanel, lang: str) -> None:
    names = list(panel.bars)[:MOST_BARS]
    series = list(zip(*(panel.bars[name] for name in names), strict=True))
    thickness = 0.72 / len(series)
    for i, estimates in enumerate(series):
        rows = np.arange(len(names)) + (i - (len(series) - 1) / 2) * thickness
        values = [each.value for each in estimates]
        colours = [(_ORDERS[i] if panel.measure == "sobol" else _SIGNS[value < 0]).colour for value in values]
        axes.barh(rows, values, thickness, color=colours)
        if panel.measure != "elasticity":
            axes.hlines(rows, *np.array([each.interval for each in estimates]).T, color=INK, linewidth=1)
    reach = 1.05 * max(abs(each.value) for each in series[0]) if panel.measure == "elasticity" else 1.0
    number_axes(axes, lang)
    axes.set_yticks(range(len(names)), [plain(name, lang) for name in names], color=INK)
    axes.set(xlim=(0 if panel.measure == "sobol" else -reach, reach), ylim=(len(names) - 0.4, -0.6))
    label = Message(_AXES[panel.measure])
    if len(panel.bars) > MOST_BARS:
        label = Message("sensitivity.largest", label=label, shown=MOST_BARS, count=len(panel.bars))
    axes.set_xlabel(plain(label, lang))
    axes.axvline(0, color=MUTED, linewidth=0.7)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")


def _alone(panel: TornadoPanel, width: float, lang: str) -> Figure:
    figure = Figure(figsize=(width, panel.height), layout="constrained")
    _draw(figure.subplots(), panel, lang)
    return figure


def galleries(result: Sensitivity) -> dict[str, list[Block]]:
    """By outcome, and under the empty name for the elasticities."""
    found: dict[str, list[Block]] = {}
    every = panels(result)
    for outcome in dict.fromkeys(panel.outcome for panel in every):
        own = [panel for panel in every if panel.outcome == outcome]
        draws = [partial(_alone, panel, 5.2 if len(own) == 1 else 4) for panel in own]
        pictures = [
            Picture("" if outcome else p.title, partial(inline_svg, d)) for p, d in zip(own, draws, strict=True)
        ]
        found[outcome] = [Gallery(pictures, own[0].keys)]
    return found


def draw_all(model: Model, result: Sensitivity, lang: str) -> Figure:
    """Every panel in one figure, with the warnings that a reader of it must not miss."""
    every = panels(result)
    parts = [part for local in (True, False) if (part := [p for p in every if (p.measure == "elasticity") == local])]
    rows = [part[i : i + 2] for part in parts for i in range(0, len(part), 2)]
    notes = [] if result.sampling is None else [provenance(model, result.sampling)]
    notes += [
        Message("sensitivity.about", title=panel.title, text=warning)
        for panel in every
        if panel.doubtful
        for warning in result.outcomes[panel.outcome].warnings
    ]
    lines = [line for note in notes for line in textwrap.wrap(plain(note, lang), 140)]
    heights = [*(max(panel.height for panel in row) for row in rows), 0.01 + 0.16 * len(lines)]
    figure = Figure(figsize=(9, sum(heights) + 0.9), layout="constrained")
    cells = figure.add_gridspec(2, 1, height_ratios=[sum(heights[:-1]), heights[-1]])
    body, foot = figure.add_subfigure(cells[0]), figure.add_subfigure(cells[1])
    grid = body.add_gridspec(len(rows), 2, height_ratios=[height - 0.75 for height in heights[:-1]], hspace=0.05)
    for i, row in enumerate(rows):
        for j, panel in enumerate(row):
            _draw(axes := body.add_subplot(grid[i, j] if len(row) == 2 else grid[i, :]), panel, lang)
            axes.set_title(plain(panel.title, lang) + (" *" if panel.doubtful else ""))
    foot.text(0.01, 1, "\n".join(lines), va="top", color=MUTED, fontsize=8)
    figure.suptitle(plain(model_title(model), lang), x=0.01, ha="left", fontsize=12, fontweight="bold")
    add_legend(figure, list(dict.fromkeys(key for panel in every for key in panel.keys)), lang)
    return figure
