"""A study of risk in words, tables and plots. Matplotlib loads only when a plot is drawn."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.base.numbers import format_percent
from wabah.model.definition import Model
from wabah.reports.blocks import Block, Code, Gallery, Key, Paragraph, Picture, Section, Table, plain, warned
from wabah.reports.palette import BLUE, DEEP_BLUE, GREY, VERMILION
from wabah.reports.wording import moment, percent, rounded, span, time_axis
from wabah.theory.time_varying.results import InstantaneousR, Risk, RiskByDate

DATE_ROWS = 12
SHORT_ROWS = 6
FLAT = 0.005  # a range of chances, or a relative one of numbers, that is not worth telling
_CLEARLY = 1e-4  # above or below 1, beyond the error of the ODE

Lines = Mapping[Key, Sequence[float | None]]


def risk_blocks(model: Model, risk: Risk, *, full: bool) -> list[Block]:
    """A few sentences and a short table; with ``full``, a section for each part, with its plot."""
    parts = {
        "risk.by_date": _by_date(model, risk, risk.by_date, full) if risk.by_date else [],
        "risk.through_time": _through_time(model, risk.reproduction, full) if risk.reproduction else [],
        "risk.by_state": _by_state(model, risk, full) if risk.by_state else [],
    }
    blocks: list[Block] = []
    for key, part in parts.items():
        blocks += [Section(Message(key), part)] if full and part else part
    return [*blocks, *warned(risk.warnings)]


def _by_date(model: Model, risk: Risk, by_date: RiskByDate, full: bool) -> list[Block]:
    unit, dates = model.time_unit, by_date.dates
    known = {date: chance for date, chance in zip(dates, by_date.outbreak, strict=True) if chance is not None}
    cycle = Message("risk.in_cycle", span=span(risk.period, unit)) if risk.period else ""
    blocks: list[Block] = []
    if known:
        worst, best = (pick(known, key=lambda date: round(known[date], 4)) for pick in (max, min))
        summary = Message(
            "risk.date_range" if known[worst] - known[best] > FLAT else "risk.date_flat",
            name=list(by_date.introduced),
            cases=risk.cases,
            high=percent(known[worst]),
            low=percent(known[best]),
            worst=moment(worst, unit),
            best=moment(best, unit),
        )
        blocks.append(Paragraph(sentences(summary, cycle)))
    if not full:
        return blocks
    reaches, dies = Message("risk.reaches", cases=risk.cases), Message("answer.extinction")
    lines: dict[Key, Sequence[float | None]] = {Key(reaches, VERMILION, 1.9): by_date.outbreak} if known else {}
    lines[Key(dies, BLUE, 1.5, dashed=True)] = by_date.extinction
    caption = sentences(
        "" if cycle else Message("risk.from_start"),
        Message("risk.up_to", moment=moment(by_date.horizon, unit)) if by_date.horizon else Message("risk.for_ever"),
    )
    picture = Picture(Message("risk.one_case", name=list(by_date.introduced)), partial(_svg, dates, lines, unit, True))
    shown = np.unique(np.linspace(0, len(dates) - 1, DATE_ROWS, endpoint=False).round().astype(int)).tolist()
    rows = [(moment(dates[i], unit), _decimals(by_date.outbreak[i]), _decimals(by_date.extinction[i])) for i in shown]
    return [*blocks, Gallery([picture], list(lines), caption), Table([Message("risk.date"), reaches, dies], rows)]


def _decimals(chance: float | None) -> float | None:
    return None if chance is None else round(chance, 4)


def _by_state(model: Model, risk: Risk, full: bool) -> list[Block]:
    rows = [
        (
            Code(", ".join(f"{n} = {count}" for n, count in row.infected.items()) or Message("risk.nobody")),
            row.extinction,
            _decimals(row.outbreak),
        )
        for row in risk.by_state[: None if full else SHORT_ROWS]
    ]
    columns = [Message("risk.infected"), Message("answer.extinction"), Message("risk.reaches", cases=risk.cases)]
    notes: list[str] = [Message("risk.by_theory")]
    if risk.at_disease_free and any(row.extinction is not None for row in risk.by_state):
        notes.append(Message("risk.at_disease_free"))
    if risk.until and any(row.outbreak is not None for row in risk.by_state):
        notes.append(Message("risk.state_note", cases=risk.cases, span=span(risk.until, model.time_unit)))
    return [Table(columns, rows), Paragraph(sentences(*notes), "note")]


def _through_time(model: Model, reproduction: InstantaneousR, full: bool) -> list[Block]:
    known = {t: value for t, value in zip(reproduction.times, reproduction.values, strict=True) if value is not None}
    first, low, high = next(iter(known.values())), min(known.values()), max(known.values())
    summary: str = Message(
        "risk.r_range" if high - low > FLAT * high else "risk.r_flat", first=first, low=low, high=high
    )
    side = 1 if first > 1 else -1
    if (crossing := next((t for t, value in known.items() if side * (1 - value) > _CLEARLY), None)) is not None:
        when = moment(rounded(crossing, 3), model.time_unit)
        summary = sentences(summary, Message("risk.r_falls" if first > 1 else "risk.r_rises", moment=when))
    if not full:
        return [Paragraph(summary)]
    lines: Lines = {
        Key(Message("risk.r_line"), DEEP_BLUE, 1.9): reproduction.values,
        Key(Message("risk.threshold"), GREY, 1.0, dashed=True): [1.0] * len(reproduction.times),
    }
    picture = Picture(Message("risk.r_line"), partial(_svg, reproduction.times, lines, model.time_unit, False))
    return [Paragraph(summary), Gallery([picture], list(lines), Message("risk.r_definition"))]


def _svg(times: Sequence[float], lines: Lines, unit: str | None, shares: bool, lang: str) -> str:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter

    from wabah.reports.figures import inline_svg, line_style, number_axes

    def draw(lang: str) -> Figure:
        figure = Figure((5.8, 2.7), layout="constrained")
        axes = figure.add_subplot()
        for key, values in lines.items():
            axes.plot(times, np.array(values, dtype=float), **line_style(key))
        top = 1 if shares else axes.dataLim.ymax
        axes.set_ylim(-0.012 * top, 1.04 * top)
        axes.margins(x=0)
        axes.set_xlabel(plain(time_axis(unit), lang))
        number_axes(axes, lang)
        if shares:
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: format_percent(abs(value), lang, 0)))
        return figure

    return inline_svg(draw, lang)
