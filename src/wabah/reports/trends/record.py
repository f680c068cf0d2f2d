"""The counts as they were read, for comparing with the files."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wabah.base.messages import Message
from wabah.decisions.policy.focus import series_table
from wabah.reports.axes import count_axis, period_axis, rectangles
from wabah.reports.blocks import Block, Cell, Paragraph, Table, plain
from wabah.reports.klb.page import MOST_LISTED
from wabah.reports.klb.words import SCALE_KEYS, place_name, unbroken
from wabah.reports.palette import BLUE, GREY
from wabah.reports.trends.plots import gallery
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.tidy import from_frame

_MOST_PERIODS, _MOST_APART = 400, 160
_MEASURES = {"cases": "klb.head_cases", "deaths": "klb.head_deaths", "population": "officer.population"}


def series_blocks(table: pd.DataFrame, found: Assessment, row: int) -> list[Block]:
    """One series as a plot, and as a table with the latest period first."""
    series = series_table(table, found, row)
    counts, name = from_frame(series), place_name(found, row)
    title = Message("klb.series_title", place=name, scale=Message(SCALE_KEYS[counts.calendar.scale]))
    latest = series.sort_values("period", ascending=False).head(_MOST_PERIODS)
    values = latest[list(_MEASURES)].to_numpy(dtype=np.float64, na_value=np.nan)
    rows = [[period, *map(_cell, each)] for period, each in zip(latest["period"], values, strict=True)]
    blocks: list[Block] = [gallery([("", partial(_bars, counts))], 2.5)]
    if np.isnan(counts["cases"]).any():
        summed = found.parts and row == found.whole
        blocks.append(Paragraph(Message("officer.unknown_sums" if summed else "officer.unknown_counts"), "note"))
    blocks.append(Table([Message("klb.period"), *map(Message, _MEASURES.values())], rows, title))
    if len(series) > len(rows):
        blocks.append(Paragraph(Message("officer.latest_rows", n=len(rows), total=len(series)), "note"))
    return blocks


def totals_blocks(table: pd.DataFrame) -> list[Block]:
    """Each place's sums over all periods; nothing if there is only one."""
    places = table.groupby("place", sort=False)
    if len(places) < 2:
        return []
    sums = places[["cases", "deaths"]].sum(min_count=1).assign(population=places["population"].last())
    values = sums.assign(known=places["cases"].count()).to_numpy(dtype=np.float64, na_value=np.nan)
    rows = [[name or Message("klb.unnamed"), *map(_cell, each)] for name, each in zip(sums.index, values, strict=True)]
    columns = [Message("klb.place"), *map(Message, _MEASURES.values()), Message("officer.periods_known")]
    more = [Paragraph(Message("klb.more_rows", n=len(rows) - MOST_LISTED), "note")] * (len(rows) > MOST_LISTED)
    return [Table(columns, rows[:MOST_LISTED], Message("officer.totals")), *more]


def _cell(value: float) -> Cell:
    return None if np.isnan(value) else float(value)


def _bars(counts: CaseData, axes: Axes, lang: str) -> None:
    cases = counts["cases"][0]
    x, known, half = np.arange(len(cases)), ~np.isnan(cases), 0.4 if len(cases) <= _MOST_APART else 0.5
    if known.any():
        rectangles(axes, (x[known] - half, x[known] + half), (0 * x[known], cases[known]), color=BLUE, linewidth=0.2)
    axes.autoscale_view()
    count_axis(axes, lang)
    gaps = unbroken(~known) - 0.5
    # A strip below the axis, since a shade above it would pass for a bar.
    strip = [(start, end - start) for start, end in gaps]
    axes.broken_barh(strip, (-0.025, 0.025), transform=axes.get_xaxis_transform(), color=GREY, clip_on=False)
    axes.set(xlim=(-1, len(cases)), ylabel=plain(Message("klb.head_cases"), lang))
    period_axis(axes, counts.labels, x.tolist())
