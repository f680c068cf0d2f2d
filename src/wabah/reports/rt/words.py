"""Whether R is above 1 now, where, and how sure that is."""

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.inference.rt.posterior import Doubt
from wabah.inference.rt.results import LEVELS, Rt
from wabah.reports.areas import place_name
from wabah.reports.blocks import Block, Cell, Paragraph, Table
from wabah.reports.wording import moment, span
from wabah.surveillance.klb.reasons import period_message

VERDICTS = {"above": "rt.above", "unclear": "rt.unclear", "below": "rt.below", "unknown": "rt.unknown"}
_LEADS = {
    "above": "rt.lead_above", "unclear": "rt.lead_unclear", "below": "rt.lead_below", "unknown": "rt.lead_unknown",
}  # fmt: skip
_FLAGS = {
    Doubt.START: "rt.flag_start",
    Doubt.GAP: "rt.flag_gap",
    Doubt.NO_CASES: "rt.flag_no_cases",
    Doubt.IMPORTED: "rt.flag_imported",
    Doubt.FEW_CASES: "rt.flag_few_cases",
    Doubt.OVERDISPERSED: "rt.flag_overdispersed",
    Doubt.WEEKDAYS: "rt.flag_weekdays",
    Doubt.LAST_LOW: "rt.flag_last_low",
}
_NAMED = 5


def name_of(result: Rt, row: int) -> str:
    return place_name(result._counts.places[row], result.data)


def about(result: Rt) -> str:
    mean, sd = result.serial_interval
    return Message("rt.about", window=span(result._periods, result.data.calendar.scale), mean=mean, sd=sd)


def ranked(result: Rt) -> list[int]:
    """The rows of the places, by their latest verdict and then by the lower end of their interval."""
    order = np.array([list(VERDICTS).index(verdict) for verdict in result._grids.verdicts[1:, -1]])
    return [int(row) + 1 for row in np.lexsort((-result._figures["widened_q0.05"][1:, -1], order))]


def lead(result: Rt) -> str:
    """On the whole area, in the latest period."""
    grids, doubts = result._grids, _doubts(result, 0)
    parts: list[str] = [Message(_LEADS[grids.verdicts[0, -1]], period=_period(result, -1))]
    if grids.known[0, -1]:
        parts.append(Message("rt.lead_figures", **_range(result, 0)))
        parts += [Message("rt.lead_chance", chance=chance)] if (chance := _chance(result, 0)) else []
    if doubts:
        parts.append(Message("rt.lead_doubts", doubts=doubts))
    if not grids.known[0, -1] and len(known := np.flatnonzero(grids.known[0])):
        parts.append(Message("rt.last_known", period=_period(result, known[-1]), **_range(result, 0, known[-1])))
    text = sentences(*parts)
    return Message("forecast.of_place", place=name_of(result, 0), text=text) if result._counts.places[0] else text


def answer(result: Rt) -> list[Block]:
    blocks: list[Block] = [Paragraph(lead(result), "lead")]
    if rows := ranked(result):
        tally = {verdict: int((result._grids.verdicts[1:, -1] == verdict).sum()) for verdict in VERDICTS}
        count = tally.pop("above")
        names = [name_of(result, row) for row in rows[: min(count, _NAMED)]]
        names += [Message("rt.others", n=count - _NAMED)] * (count > _NAMED)
        where = Message("rt.places_above" if count else "rt.places_none", count=count, total=len(rows), names=names)
        rest = [Message("rt.tally", verdict=Message(VERDICTS[verdict]), n=n) for verdict, n in tally.items() if n]
        blocks.append(Paragraph(sentences(where, *rest)))
    return blocks


def places_table(result: Rt, most: int) -> list[Block]:
    if not (rows := ranked(result)):
        return []
    heads = ("klb.place", "rt.head_verdict", "rt.head_range", "rt.head_chance", "klb.head_cases", "rt.head_note")
    caption = Message("rt.up_to", period=_period(result, -1))
    table = Table([Message(key) for key in heads], [_cells(result, row) for row in rows[:most]], caption)
    notes = [Message("rt.more_places", n=len(rows) - most)] * (len(rows) > most)
    notes += [Message("rt.by_chance")] * (result._grids.verdicts[rows[0], -1] == "above")
    return [table, *(Paragraph(note, "note") for note in notes)]


def _cells(result: Rt, row: int) -> list[Cell]:
    grids = result._grids
    return [
        name_of(result, row),
        Message(VERDICTS[grids.verdicts[row, -1]]),
        Message("rt.range", **_range(result, row)) if grids.known[row, -1] else None,
        _chance(result, row),
        None if np.isnan(cases := grids.cases[row, -1]) else float(cases),
        Message("rt.flags", doubts=doubts) if (doubts := _doubts(result, row)) else None,
    ]


def _range(result: Rt, row: int, column: int = -1) -> dict[str, float]:
    figures = (float(result._figures[f"widened_q{level}"][row, column]) for level in LEVELS)
    return dict(zip(("low", "median", "high"), figures, strict=True))


def _chance(result: Rt, row: int) -> str:
    """Empty where a doubt has overruled it."""
    if not result._grids.known[row, -1] or result._grids.overruled[row, -1]:
        return ""
    chance = float(result._grids.above_1[row, -1])
    return Message("rt.tiny_chance") if chance < 0.01 else Message("rt.chance", value=min(chance, 0.999))


def _doubts(result: Rt, row: int) -> list[str]:
    return [Message(_FLAGS[doubt]) for doubt in Doubt(int(result._grids.doubts[row, -1]))]


def _period(result: Rt, column: int) -> str:
    counts = result._counts
    if counts.numbered:
        return moment(int(counts.labels[column]), counts.calendar.scale)
    period = counts.calendar.parse(counts.labels[column])
    return period_message(counts.calendar, period)
