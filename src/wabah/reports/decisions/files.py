"""An answer and its plot, as a page or as the plot alone."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from wabah.model.definition import Model
from wabah.reports.blocks import Block, Gallery, Page, Picture, Section
from wabah.reports.export import PLOT_SUFFIXES
from wabah.reports.saving import save_page_or_plot
from wabah.reports.wording import scenario_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".html", *PLOT_SUFFIXES)


def save(
    model: Model, kind: str, blocks: Sequence[Block], draw: Callable[[str], "Figure"], path: Path, lang: str
) -> None:
    """``path`` has one of SUFFIXES."""
    from wabah.reports.figures import inline_svg

    plot = Gallery([Picture("", partial(inline_svg, draw))], wide=True)
    page = Page(kind, model.title, list(filter(None, [scenario_line(model)])), [Section(kind, [*blocks, plot])])
    save_page_or_plot(path, lang, lambda: page, draw)
