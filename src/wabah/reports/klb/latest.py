"""The latest period: the verdict, and the numbers behind it."""

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.reports.blocks import Block, Cell, Code, Paragraph, Table, warned
from wabah.reports.klb import words
from wabah.surveillance.klb.assessment import Assessment, Sheet
from wabah.surveillance.klb.criteria import Why
from wabah.surveillance.klb.verdict import MET, NOT_ASSESSABLE, NOT_MET, Verdict, numbers

Finding = tuple[int, Sheet, int]  # a series, a criterion and a column


def verdict_text(found: Assessment, verdict: Verdict) -> str:
    """The lead, and what qualifies it."""
    return sentences(*_verdict_sentences(found, verdict))


def verdict_blocks(found: Assessment, verdict: Verdict) -> list[Block]:
    lead, *rest = _verdict_sentences(found, verdict)
    return [
        Paragraph(lead, "lead"),
        *([Paragraph(sentences(*rest))] if rest else []),
        *warned(gaps(found)),
    ]


def _verdict_sentences(found: Assessment, verdict: Verdict) -> list[str]:
    """The whole area leads, unless the places have more to say."""
    period, name = words.period_name(found.own.calendar, found.latest), words.place_name(found, found.whole)
    whole = own_sentences(found, verdict)
    if not found.others:
        return [*whole, *_just_ended(found)]
    met, clear, unknown = (
        [row for row in found.others if verdict.status[row] == status] for status in (MET, NOT_MET, NOT_ASSESSABLE)
    )
    total = len(found.others)
    if met:
        places = Message("klb.met_in", n=len(met), total=total, names=words.place_names(found, _ranked(found, met)))
    elif clear and unknown:
        places = Message("klb.some_assessable", n=len(unknown), total=total)
    else:
        places = Message("klb.met_in_none" if clear else "klb.none_assessable", n=total)
    missing = Message("klb.unknown_in", names=words.place_names(found, unknown)) if unknown and (met or clear) else ""
    few = int(verdict.small[met].sum())
    small = "" if not few else Message("klb.all_small" if few == len(met) else "klb.some_small", n=few)
    status = verdict.status[found.whole]
    if not met and (status == MET or (status == NOT_MET and not clear)):
        said = [*whole, Message("klb.by_place", finding=places), missing]
    else:
        of_whole = Message("klb.lead", where=name, finding=_finding(verdict, found.whole))
        said = [Message("klb.lead", where=period, finding=places), small, missing, of_whole, *whole[1:]]
    return [*filter(None, said), *_just_ended(found)]


def own_sentences(found: Assessment, verdict: Verdict) -> list[str]:
    """The verdict of the whole area by itself, and what qualifies it."""
    period, name = words.period_name(found.own.calendar, found.latest), words.place_name(found, found.whole)
    where = Message("klb.place_and_period", place=name, period=period) if found.own.places != ("",) else period
    return [Message("klb.lead", where=where, finding=_finding(verdict, found.whole)), *_caveats(found, verdict)]


def _caveats(found: Assessment, verdict: Verdict) -> list[str]:
    """What qualifies the whole area's verdict."""
    said: list[str] = [Message("klb.all_small")] if verdict.small[found.whole] else []
    if hints := numbers(verdict.indicative[found.whole]):
        scale = Message(words.SCALE_KEYS[found.own.calendar.scale])
        said.append(Message("klb.also_indicative", numbers=hints, n=len(hints), scale=scale))
    if 0 < len(unassessed := numbers(verdict.unassessed[found.whole])) < len(found.rules.criteria):
        said.append(Message("klb.unassessed", numbers=unassessed, n=len(unassessed)))
    sudden = [s for s in found.sheets if s.outcome.why[found.whole, found.column(s.counts)] == Why.FROM_ZERO]
    if risen := sorted({sheet.rule.number for sheet in sudden}):
        said.append(Message("klb.rose_from_zero", numbers=risen, n=len(risen)))
    return said


def _finding(verdict: Verdict, row: int) -> str:
    if verdict.status[row] == NOT_ASSESSABLE:
        return Message("klb.finding_unknown")
    met = verdict.status[row] == MET
    listed = numbers((verdict.met if met else verdict.not_met)[row])
    return Message("klb.finding_met" if met else "klb.finding_not_met", numbers=listed, n=len(listed))


def _ranked(found: Assessment, rows: list[int]) -> list[int]:
    """Those with the most cases first."""
    cases = np.nan_to_num(found.own["cases"][:, found.column(found.own)])
    return sorted(rows, key=lambda row: -cases[row])


def _just_ended(found: Assessment) -> list[str]:
    """While a week or a month is still running, what the one before it met."""
    said: list[str] = []
    for sheet in found.sheets:
        counts, column = sheet.counts, found.column(sheet.counts)
        running = found.own.calendar.within(found.latest + 1, counts.calendar) == counts.first + column
        if running and column and counts.calendar.scale != "year" and not sheet.indicative:
            rows = _ranked(found, numbers(sheet.outcome.met[:, column - 1]))
            period = words.period_name(counts.calendar, counts.first + column - 1)
            key = "klb.just_ended_in" if found.others else "klb.just_ended"
            names = words.place_names(found, rows, 4)
            said += [Message(key, period=period, number=sheet.rule.number, names=names)] if rows else []
    return said


def gaps(found: Assessment) -> list[str]:
    """Which places keep the whole area's sums from being known, and what else is not as one would assume."""
    said: list[str] = []
    own, parts = found.own, np.array(found.parts, dtype=int)
    for measure, key in (("cases", "klb.whole_lacks_cases"), ("deaths", "klb.whole_lacks_deaths")):
        unknown = np.isnan(own[measure][parts])
        partial = unknown.any(axis=0) & ~unknown.all(axis=0)
        if measure == "deaths":
            partial &= ~np.isnan(own["cases"][found.whole])
        if partial.any():
            names = words.place_names(found, parts[unknown[:, partial].any(axis=1)].tolist())
            said.append(
                Message(key, n=int(partial.sum()), periods=words.stretches(own.labels, partial, 3), names=names)
            )
    if len(own.aggregates) > 1:
        key = "klb.aggregates_left_out" if found.parts else "klb.aggregate_chosen"
        rows = [own.places.index(name) for name in own.aggregates]
        said.append(Message(key, names=words.place_names(found, rows if found.parts else [found.whole])))
    return said


def criteria_table(found: Assessment) -> Table:
    """Every criterion for the whole area."""
    rows: list[list[Cell]] = [_cells(found, (found.whole, sheet, found.column(sheet.counts))) for sheet in found.sheets]
    caption = Message("klb.criteria_for", place=words.place_name(found, found.whole))
    return Table(_columns(), rows, caption, stacked=True)


def place_tables(found: Assessment, most: int) -> list[Block]:
    """What is met in the places, and what deserves attention without deciding anything."""
    deciding: list[Finding] = []
    signals: list[Finding] = []
    columns = [found.column(sheet.counts) for sheet in found.sheets]
    for row in _ranked(found, found.others):
        for sheet, column in zip(found.sheets, columns, strict=True):
            if (why := sheet.outcome.why[row, column]) in (Why.MET, Why.FROM_ZERO):
                (deciding if why == Why.MET and not sheet.indicative else signals).append((row, sheet, column))
    blocks: list[Block] = []
    for findings, key, shown in ((deciding, "klb.met_by_place", most), (signals, "klb.signals_by_place", most // 2)):
        rows = [[words.place_name(found, each[0]), *_cells(found, each)] for each in findings[:shown]]
        if findings is deciding:
            rows = [[*row[:3], "", row[4]] for row in rows]
        if rows:
            blocks.append(Table([Message("klb.place"), *_columns()], rows, Message(key), stacked=True))
        if len(findings) > shown:
            blocks.append(Paragraph(Message("klb.more_rows", n=len(findings) - shown), "note"))
    return blocks


def _columns() -> list[str]:
    return [Message("klb.criterion"), Message("klb.period"), Message("klb.result"), Message("klb.numbers")]


def _cells(found: Assessment, finding: Finding) -> list[Cell]:
    row, sheet, column = finding
    status = words.status_name(sheet, row, column)
    stressed = sheet.outcome.why[row, column] == Why.MET and not sheet.indicative
    period = sheet.counts.labels[column]
    return [
        words.short_name(sheet.rule),
        Code(period),
        Code(status) if stressed else status,
        words.reason(sheet, row, column),
    ]
