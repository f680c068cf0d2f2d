"""The first sentence of a verdict: what is unusual, or that nothing is, and whether criteria are met."""

import math
from collections.abc import Sequence

from wabah.base.messages import Message
from wabah.reports.klb import words
from wabah.reports.wording import rounded
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.reasons import period_message
from wabah.surveillance.klb.unusual import LEVEL, MOST_SERIES, Excess
from wabah.surveillance.klb.verdict import MET, NOT_ASSESSABLE, Verdict, joint_verdict

_NAMED = 3


def of_series(found: Assessment, where: str, finding: str) -> str:
    """Of the whole area by itself, around its legal ``finding``."""
    row, unusual = found.whole, found.unusual
    met = joint_verdict(found).status[row] == MET
    if unusual.listed[row]:
        key = "unusual.series_listed"
    elif unusual.mask[row] and not (met and math.isnan(unusual.predicted.expected[row])):
        key = "unusual.series_met" if met else "unusual.series"
    else:
        key = "unusual.series_ordinary" if met and unusual.ordinary[row] else "klb.lead"
    return Message(key, where=where, finding=finding, figures=_figures(found, row))


def of_places(found: Assessment, verdicts: Sequence[Verdict]) -> str:
    """Empty if nothing is unusual, and either no criterion is met or the record cannot show that to be ordinary."""
    unusual, period = found.unusual, words.period_name(found.own.calendar, found.latest)
    places = unusual.ranked(row for row in found.others if unusual.mask[row])
    if rows := places + [found.whole] * bool(unusual.mask[found.whole]):
        whole = rows[len(places) :]
        named = places[: _NAMED - len(whole)]
        shown = [
            Message("unusual.place", name=_name(found, row), figures=_figures(found, row)) for row in named + whole
        ]
        if more := len(places) - len(named):
            shown.insert(len(named), Message("unusual.more", n=more))
        key = "unusual.places_listed" if unusual.listed[rows].all() else "unusual.places"
        return Message(key, period=period, places=shown, finding=_finding(found, verdicts, rows))
    met, judged = joint_verdict(found).status == MET, int(unusual.ordinary[found.others].sum())
    if not (met.any() and unusual.ordinary[met].all()):
        return ""
    key = "unusual.none" if judged == (unusual.cases[found.others] >= 0).sum() else "unusual.none_judged"
    return Message(key, period=period, n=judged, finding=_met(found, verdicts, []))


def limits(found: Assessment) -> str:
    """What the number of places does to the test."""
    if found.unusual.too_many:
        return Message("unusual.too_many", n=MOST_SERIES)
    tested = int((found.unusual.predicted.p_value[found.others] >= 0).sum())
    many = tested * LEVEL >= 1 and found.unusual.predicted.alarm.any()
    return Message("unusual.by_chance", total=tested, n=round(tested * LEVEL)) if many else ""


def _name(found: Assessment, row: int) -> str:
    return Message("unusual.whole") if row == found.whole and found.parts else words.place_name(found, row)


def _figures(found: Assessment, row: int) -> str:
    """A series' count, and what it stands out from."""
    unusual = found.unusual
    predicted, excess = unusual.predicted, unusual.excesses.get(row)
    if excess and (excess.sheet.rule.of_new_disease or not predicted.alarm[row]):
        return _compared(found, row, excess)
    if not (predicted.alarm[row] or unusual.ordinary[row]):
        return Message("klb.cases", n=unusual.cases[row])
    cases, expected = Message("klb.cases", n=predicted.cases[row]), float(predicted.expected[row])
    cases = Message("unusual.in_seven_days", cases=cases) if found.own.calendar.scale == "day" else cases
    key = "unusual.usually" if expected >= 0.5 else "unusual.usually_none"
    key = key if predicted.alarm[row] else "unusual.within"
    return Message(key, cases=cases, n=rounded(round(expected), 3), most=predicted.threshold[row])


def _compared(found: Assessment, row: int, excess: Excess) -> str:
    rule, counts, outcome, cell = excess.sheet.rule, excess.sheet.counts, excess.sheet.outcome, (row, excess.column)
    now, before = outcome.count[cell] / outcome.out_of[cell], outcome.earlier[cell]
    cases: str = Message("klb.cases", n=counts["cases"][cell])
    if counts.calendar != found.own.calendar:
        period = period_message(counts.calendar, counts.first + excess.column)
        cases = Message("unusual.in_period", cases=cases, period=period)
    if rule.of_new_disease:
        return Message("unusual.first", cases=cases)
    before /= outcome.earlier_out_of[cell]
    if rule.of_shares:
        key = "unusual.fatality" if rule.needs == "deaths" else "unusual.share"
        return Message(key, cases=cases, now=now, before=before)
    if math.isnan(excess.median):
        return Message("unusual.up_from", cases=cases, n=round(before * outcome.out_of[cell]))
    return Message("unusual.in_recent_years", cases=cases, n=round(excess.median))


def _finding(found: Assessment, verdicts: Sequence[Verdict], rows: list[int]) -> str:
    status = joint_verdict(found).status[rows]
    if (status == MET).any():
        return _met(found, verdicts, rows)
    there = Message("unusual.unknown_there" if (status == NOT_ASSESSABLE).all() else "unusual.not_there")
    elsewhere = _met(found, verdicts, [])
    return Message("unusual.but", there=there, elsewhere=elsewhere) if elsewhere else there


def _met(found: Assessment, verdicts: Sequence[Verdict], rows: list[int]) -> str:
    """Where a criterion is met: among these series, or else anywhere. A set that adds none to the law goes unsaid."""
    among = rows or [*found.others, found.whole]
    groups = words.agreeing(found.sets, (tuple(r for r in among if each.status[r] == MET) for each in verdicts))
    said, covered = "", set[int]()
    for met, titles in groups.items():
        if not (added := [row for row in met if row not in covered]):
            continue
        covered.update(added)
        count = len(added) - (found.whole in added)
        names = [_name(found, row) for row in added if row == found.whole or (rows and count <= _NAMED)]
        if len(names) < len(added):
            key = "unusual.more" if said else "unusual.n_of_them" if rows else "unusual.n_places"
            names.insert(0, Message(key, n=count))
        where = Message("unusual.there") if len(added) == len(rows) else Message("unusual.in", names=names)
        said = Message("unusual.also_met" if said else "unusual.met", first=said, where=where, rules=titles)
    return said
