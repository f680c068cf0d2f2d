"""How every plot looks, and how it becomes inline SVG or a file. Importing this loads Matplotlib."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wabah.base.files import replacing
from wabah.base.numbers import format_number
from wabah.reports.blocks import Gallery, Key, Picture, plain
from wabah.reports.palette import GRID, INK, MUTED

# Makes a figure in a language. It is called with the style in force, so it must not be called directly.
Draw = Callable[[str], Figure]

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a user's $x$ stays text
    "text.usetex": False,
    "text.color": INK,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": GRID,
    "grid.linewidth": 0.7,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "wabah",
    "pdf.fonttype": 42,
    "savefig.dpi": 180,
}
DASHES = (3.5, 2)  # in widths of the line
_NO_DATE = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_NO_METADATA: Any = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_EXCESS = re.compile(r"(?<=\.\d)\d+| \n")  # in a path: digits past a tenth of a point, and line ends
_lock = threading.RLock()  # Matplotlib's settings are global


@contextmanager
def _styled() -> Iterator[None]:
    with _lock, rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def inline_svg(draw: Draw, lang: str) -> str:
    """The figure as an ``<svg>`` element for an HTML page, which sets its size and its font."""
    buffer = io.StringIO()
    with _styled():
        draw(lang).savefig(buffer, format="svg", metadata=_NO_METADATA)
    return _inline(buffer.getvalue())


@dataclass(frozen=True)
class Plot(Picture):
    """A picture that can be drawn as pixels too, which a Word document needs."""

    draw: Draw

    @classmethod
    def of(cls, draw: Draw, title: str = "") -> "Plot":
        return cls(title, partial(inline_svg, draw), draw)


def wide_plot(draw: Draw, caption: str = "") -> Gallery:
    """A figure across the whole page."""
    return Gallery([Plot.of(draw)], caption=caption, wide=True)


def sketched_svg(width: float, height: float, paint: Callable[[RendererBase], None]) -> str:
    """As ``inline_svg``, for what ``paint`` puts on a bare canvas of that many points."""
    buffer = io.StringIO()
    with _styled():
        canvas: Any = RendererSVG(width, height, buffer, metadata=_NO_METADATA)  # type: ignore[no-untyped-call]
        paint(canvas)
        canvas.finalize()
    return _inline(buffer.getvalue())


def _inline(document: str) -> str:
    box, body = re.split(r'<svg [^>]*viewBox="([^"]*)"[^>]*>', document, maxsplit=1)[1:]
    # Several figures share a page: their numbered ids would clash, and their style sheet would reach all of it.
    body = re.sub(r"<style.*?</style>", "", re.sub(r'<g id="[^"]*"', "<g", body), count=1, flags=re.DOTALL)
    body = re.sub(r'(?<=<path d=")[^"]*', lambda path: _EXCESS.sub("", path[0]), body)
    return f'<svg class="plot" viewBox="{box}">{body}'


def save_figure(draw: Draw, path: Path, lang: str) -> None:
    """Write the figure in the format that the file's suffix names."""
    suffix = path.suffix.lower()
    with _styled(), replacing(path) as draft:
        draw(lang).savefig(draft, format=suffix[1:], metadata=_NO_DATE.get(suffix))


def round_ticks(*, whole: bool = False) -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 2.5, 5, 10], integer=whole)


def number_axes(axes: Axes, lang: str, *, whole: bool = False) -> None:
    """Round ticks, written out in the language's number format. ``whole`` keeps those of the y axis whole."""
    for axis, integer in ((axes.xaxis, False), (axes.yaxis, whole)):
        axis.set_major_locator(round_ticks(whole=integer))
        axis.set_major_formatter(FuncFormatter(lambda value, _: format_number(value, lang, 10)))


def line_style(key: Key) -> dict[str, Any]:
    """The arguments that draw a line as its legend shows it."""
    return {"color": key.colour, "linewidth": key.width, "linestyle": (0, DASHES) if key.dashed else "-"}


def legend_handle(key: Key) -> Artist:
    return Line2D([], [], **line_style(key)) if key.width else Patch(color=key.colour)


def add_legend(figure: Figure, keys: Sequence[Key], lang: str) -> None:
    """The legend below a figure that has the constrained layout."""
    handles, labels = [legend_handle(key) for key in keys], [plain(key.label, lang) for key in keys]
    figure.legend(handles, labels, loc="outside lower center", ncols=5 if figure.get_figwidth() > 10 else 4)
