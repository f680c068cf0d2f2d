"""The counts as they were read, for comparing with the files."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from wabah.base.messages import Message
from wabah.reports.axes import count_axis, period_axis, rectangles
from wabah.reports.blocks import Block, Cell, Paragraph, Table, plain
from wabah.reports.klb.page import MOST_LISTED
from wabah.reports.klb.words import place_name, unbroken
from wabah.reports.palette import BLUE, GREY
from wabah.reports.trends.plots import gallery
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.periods import SCALE_ADJECTIVES
from wabah.surveillance.whole_area import alone

_MOST_PERIODS, _MOST_APART = 400, 160
_MEASURES = {"cases": "klb.head_cases", "deaths": "klb.head_deaths", "population": "officer.population"}


def series_blocks(found: Assessment, row: int) -> list[Block]:
    """One series as a plot, and as a table with the latest period first."""
    counts, name = alone(found.data, found.own.places[row]), place_name(found, row)
    title = Message("klb.series_title", place=name, scale=Message(SCALE_ADJECTIVES[counts.calendar.scale]))
    series = [cells for each in (counts, *counts.coarser.values()) for cells in _rows(each)]
    rows = sorted(series, key=lambda cells: str(cells[0]), reverse=True)[:_MOST_PERIODS]
    blocks: list[Block] = [gallery([("", partial(_bars, counts))], 2.5)]
    if np.isnan(counts["cases"]).any():
        summed = found.parts and row == found.whole
        blocks.append(Paragraph(Message("officer.unknown_sums" if summed else "officer.unknown_counts"), "note"))
    blocks.append(Table([Message("klb.period"), *map(Message, _MEASURES.values())], rows, title))
    if len(series) > len(rows):
        blocks.append(Paragraph(Message("officer.latest_rows", n=len(rows), total=len(series)), "note"))
    return blocks


def _rows(series: CaseData) -> list[list[Cell]]:
    values = np.vstack([series[measure] for measure in _MEASURES]).T
    columns = range(len(values)) if series.listed is None else np.flatnonzero(series.listed[0]).tolist()
    return [[series.labels[column], *map(_cell, values[column])] for column in columns]


def totals_blocks(data: CaseData) -> list[Block]:
    """Each place's sums over all periods; nothing if there is only one."""
    if len(data.places) < 2:
        return []
    cases, deaths, people = (np.hstack([each[m] for each in (data, *data.coarser.values())]) for m in _MEASURES)
    sums = [np.where(np.isnan(grid).all(axis=1), np.nan, np.nansum(grid, axis=1)) for grid in (cases, deaths)]
    last = people[np.arange(len(people)), -1 - np.isnan(people[:, ::-1]).argmin(axis=1)]
    values = np.column_stack([*sums, last, (~np.isnan(cases)).sum(axis=1)])
    rows = [[name or Message("klb.unnamed"), *map(_cell, each)] for name, each in zip(data.places, values, strict=True)]
    columns = [Message("klb.place"), *map(Message, _MEASURES.values()), Message("officer.periods_known")]
    more = [Paragraph(Message("klb.more_rows", n=len(rows) - MOST_LISTED), "note")] * (len(rows) > MOST_LISTED)
    return [Table(columns, rows[:MOST_LISTED], Message("officer.totals")), *more]


def _cell(value: float) -> Cell:
    return None if np.isnan(value) else float(value)


def _bars(counts: CaseData, axes: Axes, lang: str) -> None:
    cases = counts.cases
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
