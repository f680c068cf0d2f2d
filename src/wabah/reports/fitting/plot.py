"""The counts against the fitted model, the residuals, and the health of the particle filter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.diagnosis import residuals_of
from wabah.inference.fitting.results import Fit
from wabah.inference.fitting.series import CountsAtTimes
from wabah.model.printing import to_text
from wabah.reports.axes import count_axis, count_ticks, fitted, legend, mark, new_figure, period_axis
from wabah.reports.blocks import plain
from wabah.reports.palette import BLUE, GREY, INK, MUTED, PALE_BLUE
from wabah.surveillance.periods import SCALE_NAMES


def draw_fit(fit: Fit, lang: str) -> Figure:
    frame, heights = fit.to_frame(), [3.2, 1.1, *([1.1] if fit.filtered else [])]
    figure = new_figure(sum(heights) + 0.7)
    main, below, *rest = panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    series, counts = fit.series, fit.series.counts
    x = series.edges()[1:] if isinstance(series, CountsAtTimes) else np.arange(len(frame), dtype=np.float64)
    width = 0.6 * min(np.diff(x), default=1)
    dots = {"marker": "o", "linestyle": "", "color": INK, "markersize": 4 if len(x) <= 60 else 2.5}
    line = {"color": BLUE, "linewidth": 1.8}
    main.fill_between(x, frame["low"], frame["high"], color=PALE_BLUE, linewidth=0)
    main.plot(x, fit.expected, color=BLUE, linewidth=line["linewidth"])
    main.plot(x, counts, "o", color=INK, markersize=dots["markersize"], clip_on=False)
    main.set_title(fitted(Message("fit.plot_poor" if fit.poor else "fit.plot_title", model=fit.model.title), lang, 95))
    prevalence = fit.observation.prevalence
    counted = Message("fit.plot_cases", scale=Message(SCALE_NAMES[series.calendar.scale]))
    counted = counted if series.is_dated else Message("fit.plot_since")
    counted = counted if prevalence is None else Message("fit.plot_prevalence", text=to_text(prevalence))
    main.set_ylabel(fitted(counted, lang, 40))
    count_axis(main, lang)
    _residuals(below, fit, x, width, lang)
    if fit.filtered:
        rest[0].bar(x, fit.filtered.effective, color=GREY, width=width)
        rest[0].set_title(plain(Message("fit.plot_effective", count=fit.filtered.count), lang), fontsize=9)
        rest[0].set_ylim(0, fit.filtered.count)
        count_axis(rest[0], lang)
        rest[0].yaxis.set_major_locator(MaxNLocator(2, steps=[1, 2, 2.5, 5, 10], integer=True))
    if series.is_dated:
        period_axis(panels[-1], series.labels, x.tolist())
    else:
        panels[-1].set_xlabel(plain(Message("fit.plot_time"), lang))
        panels[-1].xaxis.set_major_formatter(count_ticks(lang)["format"])
    keys = [
        (mark(dots), Message("fit.plot_counts")),
        (mark(line), Message("fit.plot_mean")),
        (Patch(color=PALE_BLUE), Message("fit.plot_band", level=fit.level)),
    ]
    legend(figure, keys, lang)
    return figure


def _residuals(axes: Axes, fit: Fit, x: Floats, width: float, lang: str) -> None:
    residuals = residuals_of(fit.series.counts, fit.expected, fit.dispersion.value if fit.dispersion else 0)
    reach = max(3, 1.1 * np.nanmax(np.abs(residuals)))
    axes.bar(x, residuals, color=BLUE, width=width)
    axes.axhline(0, color=MUTED, linewidth=0.7)
    axes.set_ylim(-reach, reach)
    axes.set_title(plain(Message("fit.plot_residuals"), lang), fontsize=9)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True, symmetric=True))
    axes.yaxis.set_major_formatter(count_ticks(lang)["format"])
