"""Lines and bands over time, on a figure's axes or as a small picture of their own. Importing this loads Matplotlib.

A page shows up to a dozen such pictures, and redraws them as a slider moves. So they go straight to Matplotlib's SVG
canvas: building an Axes and measuring its labels would take ten times as long as the drawing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, BboxTransform, Transform
from numpy.typing import NDArray

from wabah.base.numbers import format_number
from wabah.reports.blocks import Key, plain
from wabah.reports.figures import DASHES, line_style, number_axes, round_ticks, sketched_svg
from wabah.reports.palette import GRID, MUTED

# In points.
_WIDTH, _HEIGHT, _RIGHT, _BOTTOM, _TOP = 310, 194, 296, 33, 187
_DIGIT, _TICK = 5.7, 3.5
_GRID, _AXIS = Key("", GRID, 0.7), Key("", MUTED, 0.7)
_IN_POINTS = Affine2D()


class ChartLine(NamedTuple):
    key: Key
    times: NDArray[Any]
    values: NDArray[Any]


class Band(NamedTuple):
    key: Key
    times: NDArray[Any]
    low: NDArray[Any]
    high: NDArray[Any]


@dataclass(frozen=True)
class Chart:
    """At least one line, over any bands. ``whole`` says that the values are counts."""

    bands: Sequence[Band]
    lines: Sequence[ChartLine]
    time_label: str
    whole: bool

    @cached_property
    def limits(self) -> Bbox:
        """From zero, unless that would flatten the whole change into a line."""
        edges = [edge for band in self.bands for edge in (band.low, band.high)]
        values, times = np.concatenate([*edges, *(line.values for line in self.lines)]), self.lines[0].times
        least, most = float(values.min()), float(values.max())
        if least < 0.8 * most or most - least <= 1e-9 * most:
            top = max(most, 1) if self.whole or most <= 0 else most
            return Bbox.from_extents(times[0], -0.012 * top, times[-1], 1.06 * top)
        margin = 0.05 * (most - least) or 1
        return Bbox.from_extents(times[0], least - margin, times[-1], most + margin)

    def draw(self, axes: Axes, lang: str) -> None:
        for band in self.bands:
            axes.fill_between(band.times, band.low, band.high, color=band.key.colour, linewidth=0)
        for line in self.lines:
            axes.plot(line.times, line.values, **line_style(line.key))
        axes.set(xlim=self.limits.intervalx, ylim=self.limits.intervaly, xlabel=plain(self.time_label, lang))
        number_axes(axes, lang, whole=self.whole)

    def svg(self, lang: str) -> str:
        return sketched_svg(_WIDTH, _HEIGHT, partial(self._paint, lang))

    def _paint(self, lang: str, canvas: RendererBase) -> None:
        moments = _ticks(self.limits.intervalx, lang, whole=False)
        levels = _ticks(self.limits.intervaly, lang, whole=self.whole)
        left = max(37, 6 + _DIGIT * max(map(len, levels.values()), default=0))
        place = Affine2D(BboxTransform(self.limits, Bbox.from_extents(left, _BOTTOM, _RIGHT, _TOP)).get_matrix())
        across = place.transform([(moment, 0) for moment in moments])[:, 0]
        up = place.transform([(0, level) for level in levels])[:, 1]

        _stroke(canvas, _GRID, _segments([(left, y, _RIGHT, y) for y in up]), _IN_POINTS)
        for key, times, low, high in self.bands:
            outline = Path(np.column_stack([np.r_[times, times[::-1]], np.r_[low, high[::-1]]]))
            _stroke(canvas, key, outline, place)
        for key, times, values in self.lines:
            _stroke(canvas, key, Path(np.column_stack([times, values])), place)
        marks = [(left, _BOTTOM, _RIGHT, _BOTTOM), *((x, _BOTTOM, x, _BOTTOM - _TICK) for x in across)]
        _stroke(canvas, _AXIS, _segments(marks), _IN_POINTS)

        _write(canvas, "right", [(left - _TICK, y - 3, label) for y, label in zip(up, levels.values(), strict=True)])
        below = [(x, _BOTTOM - 14, label) for x, label in zip(across, moments.values(), strict=True)]
        _write(canvas, "center", [*below, ((left + _RIGHT) / 2, _BOTTOM - 27, plain(self.time_label, lang))])


def _ticks(interval: NDArray[Any], lang: str, *, whole: bool) -> dict[float, str]:
    low, high = interval
    slack = 1e-9 * (high - low)
    ticks = round_ticks(whole=whole).tick_values(low, high)
    return {tick: format_number(tick, lang, 10) for tick in ticks if low - slack <= tick <= high + slack}


def _segments(ends: Sequence[tuple[float, float, float, float]]) -> Path:
    return Path(np.reshape(ends, (-1, 2)), [Path.MOVETO, Path.LINETO] * len(ends))


def _stroke(canvas: RendererBase, key: Key, path: Path, place: Transform) -> None:
    """A line, or a filled shape for the key of a band."""
    pen = canvas.new_gc()
    pen.set_foreground(key.colour)
    pen.set_linewidth(key.width or 0)
    if key.dashed and key.width:
        pen.set_dashes(0, [key.width * length for length in DASHES])
    canvas.draw_path(pen, path, place, None if key.width else to_rgb(key.colour))


def _write(canvas: RendererBase, side: Literal["right", "center"], labels: Sequence[tuple[float, float, str]]) -> None:
    pen, anchor = canvas.new_gc(), Text(horizontalalignment=side, transform=_IN_POINTS)
    pen.set_foreground(MUTED)
    for x, y, label in labels:
        anchor.set_position((x, y))
        canvas.draw_text(pen, x, _HEIGHT - y, label, anchor.get_fontproperties(), 0, mtext=anchor)
