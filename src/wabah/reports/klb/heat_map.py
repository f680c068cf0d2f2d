"""Places by months, with a dot wherever a criterion is met. One place is shown as years by months."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Patch
from numpy.typing import NDArray

from wabah.base.messages import Message, sentences
from wabah.reports import axes as shared
from wabah.reports.blocks import plain
from wabah.reports.klb import words
from wabah.reports.palette import BLUE, DEEP_BLUE, MID_BLUE, NEAR_WHITE, UNKNOWN
from wabah.surveillance.counts import Counts
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.indicators import divided
from wabah.surveillance.klb.scales import owners
from wabah.surveillance.klb.verdict import MET, latest_verdict
from wabah.surveillance.periods import SCALES

_MOST_ROWS, _MOST_COLUMNS = 40, 36
_COLOURS = LinearSegmentedColormap.from_list("", [NEAR_WHITE, MID_BLUE, BLUE, DEEP_BLUE], 48)


def met_on(found: Assessment, counts: Counts) -> NDArray[np.int8]:
    """Whether a deciding criterion is met in each period of ``counts``, or in a shorter one within it: 0 if not, 1 if
    on small numbers only, else 2."""
    met = np.zeros(counts["cases"].shape, dtype=np.int8)
    for sheet in found.sheets:
        if not sheet.indicative and SCALES.index(sheet.counts.calendar.scale) <= SCALES.index(counts.calendar.scale):
            rows, columns = np.nonzero(sheet.outcome.met)
            within = owners(sheet.counts, counts.calendar)[columns] - counts.first
            np.maximum.at(met, (rows, within), np.int8(2) - sheet.small[rows, columns])
    return met


def _counts(found: Assessment) -> Counts:
    """Months; or the table's own periods if they are years, or make up hardly a whole month."""
    months = found.scales.get("month")
    return months if months and (~np.isnan(months["cases"])).any(axis=0).sum() >= 3 else found.own


def has_heat_map(found: Assessment) -> bool:
    counts = _counts(found)
    return bool(found.others) or (counts.calendar.scale == "month" and len(counts.periods) > 12)


def height(found: Assessment) -> float:
    return 1.3 + 0.21 * min(max(len(found.others) or len(_counts(found).periods) // 12 + 1, 4), _MOST_ROWS)


def caption(found: Assessment) -> str:
    cut = Message("klb.heat_cut", n=_MOST_ROWS, total=len(found.others)) if len(found.others) > _MOST_ROWS else ""
    return sentences(Message("klb.heat_caption"), cut)


def draw_heat_map(found: Assessment, lang: str) -> Figure:
    return shared.alone(found, heat_map, height(found), lang)


def heat_map(figure: FigureBase, found: Assessment, lang: str) -> None:
    counts, axes = _counts(found), figure.subplots()
    met, stop, unit = met_on(found, counts), found.column(counts) + 1, Message("klb.head_cases")
    if found.others:
        shown = slice(max(0, stop - _MOST_COLUMNS), stop)
        values = counts["cases"][:, shown]
        rates = divided(1e5 * values, counts["population"][:, shown])
        if (np.isnan(rates) == np.isnan(values))[found.others].all():
            values, unit = rates, Message("klb.col_incidence")
        status, recent = latest_verdict(found).status, np.nansum(values[:, -3:], axis=1)
        rows = sorted(found.others, key=lambda row: (status[row] != MET, -recent[row]))[:_MOST_ROWS]
        values, met = values[rows], met[rows, shown]
        names = [shared.fitted(words.place_name(found, row), lang, 26) for row in rows]
        shared.period_axis(axes, counts.labels[shown], list(range(values.shape[1])))
        cut = len(rows) < len(found.others)
        title = Message("klb.heat_title_cut" if cut else "klb.heat_title", n=len(rows), total=len(found.others))
    else:
        margins = (counts.first % 12, -(counts.first + stop) % 12)
        values = np.pad(counts["cases"][0, :stop], margins, constant_values=np.nan).reshape(-1, 12)[-_MOST_ROWS:]
        met = np.pad(met[0, :stop], margins).reshape(-1, 12)[-_MOST_ROWS:]
        names = [str((counts.first + stop - 1) // 12 - back) for back in range(len(values))][::-1]
        axes.set_xticks(range(12), shared.month_names(lang))
        title = Message("klb.heat_title_years")
    x, y = (np.arange(size + 1) - 0.5 for size in values.shape[::-1])
    norm = PowerNorm(0.5, 0, max(1.0, float(np.nan_to_num(values).max())))
    shades = np.minimum(np.asarray(norm(np.nan_to_num(values))) * _COLOURS.N, _COLOURS.N - 1).astype(int)
    shades[np.isnan(values)] = -1
    for shade in np.unique(shades).tolist():
        row, column = np.nonzero(shades == shade)
        style = {"facecolor": _COLOURS(shade) if shade >= 0 else UNKNOWN, "edgecolor": "white", "linewidth": 0.4}
        shared.rectangles(axes, (x[column], x[column + 1]), (y[row], y[row + 1]), **style)
    keys: list[tuple[Artist, str]] = []
    for level, size, key in ((2, 6.5, "klb.key_met"), (1, 3.6, "klb.key_small")):
        (dots,) = axes.plot(*np.nonzero(met == level)[::-1], markersize=size, markeredgewidth=0.6, **shared.MET_MARK)
        keys.append((dots, Message(key)))
    axes.set_yticks(range(len(names)), names, fontsize=8)
    axes.set(ylim=(y[-1], y[0]), xlim=(x[0], x[-1]), title=plain(title, lang))
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    bar = figure.colorbar(
        ScalarMappable(norm, _COLOURS), ax=axes, pad=0.015, aspect=max(8, 1.3 * len(names)), **shared.count_ticks(lang)
    )
    bar.set_label(plain(unit, lang))
    bar.ax.spines["outline"].set_visible(False)
    bar.ax.collections[-1].set(rasterized=False, edgecolor="face")
    shared.legend(figure, [*keys, (Patch(color=UNKNOWN), Message("klb.key_unknown"))], lang)
