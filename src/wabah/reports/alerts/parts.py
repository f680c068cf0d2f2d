"""The blocks that the page of alerts, the bulletin and the web app share."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.reports.alerts import words
from wabah.reports.blocks import Block, Cell, Code, Entry, Paragraph, Ranking, Table, warned
from wabah.reports.klb.words import period_name
from wabah.reports.maps import Shading
from wabah.surveillance.alerts.ranking import STRENGTHS, Alert, Ranked, ranked
from wabah.surveillance.alerts.screening import Screening
from wabah.surveillance.periods import SCALE_NAMES

if TYPE_CHECKING:
    from wabah.reports.alerts import AlertReport

_MARKED = 12  # ranks on the map


def opening(report: "AlertReport", *, with_reporting: bool = True) -> list[Block]:
    """The answer, and what must be known before trusting it."""
    found, listed = report._found, report._ranked
    reporting = words.reporting(found) if with_reporting else ""
    rest = [each for each in (words.chance(listed), _widespread(report), reporting) if each]
    return [
        Paragraph(words.lead(found, listed), "lead"),
        *([Paragraph(sentences(*rest))] if rest else []),
        *_earlier(report),
        *warned(report._own_warnings),
    ]


def _earlier(report: "AlertReport") -> list[Block]:
    """Those that are no longer in the list; first the ones of which one case is enough."""
    now = {(alert.disease, alert.place) for alert in report._ranked.alerts}
    gone = sorted(
        (each for each in report._earlier if (each.disease, each.place) not in now), key=lambda a: not a.one_case
    )
    items = [Message("alerts.with_cases", subject=words.subject(alert), n=alert.cases) for alert in gone]
    period = period_name(report._found.counts.calendar, report._found.latest - 1)
    return [Paragraph(Message("alerts.previous", period=period, items=words.named(items, 5)))] if items else []


def _widespread(report: "AlertReport") -> str:
    """The diseases whose sum is high though no place's count is."""
    alerted = {alert.disease for alert in report._ranked.alerts}
    names = [words.disease_name(each.disease) for each in report._totals if each.alarm and each.disease not in alerted]
    return Message("alerts.widespread", names=names) if names else ""


def ranking(found: Screening, listed: Ranked, most: int) -> list[Block]:
    """The first alerts, each with its curve."""
    from wabah.reports.alerts.plots import periods_shown, small_curve

    def entry(alert: Alert) -> Entry:
        tag, lines = Message(words.STRENGTH_KEYS[alert.strength]), [words.figures(alert), words.surprise(found, alert)]
        keys = {"place": alert.place, "disease": alert.disease}
        return Entry(words.subject(alert), tag, STRENGTHS.index(alert.strength), lines, small_curve(found, alert), keys)

    if not listed.alerts:
        return []
    note = Message("alerts.curves", n=periods_shown(found), unit=Message(SCALE_NAMES[found.counts.calendar.scale]))
    more = Message("alerts.more", n=len(listed.alerts) - most) if len(listed.alerts) > most else ""
    return [Ranking([entry(alert) for alert in listed.alerts[:most]]), Paragraph(sentences(more, note), "note")]


def first_ranks(alerts: Sequence[Alert], most: int, start: int = 0) -> list[tuple[int, Alert]]:
    """So many from the rank after ``start`` on; and up to as many more of which one case is enough."""
    numbered = list(enumerate(alerts, 1))[start:]
    return numbered[:most] + [each for each in numbered[most:] if each[1].one_case][:most]


def alerts_table(alerts: Sequence[Alert], most: int, start: int = 0) -> list[Block]:
    """From the rank after ``start`` on."""
    shown = first_ranks(alerts, most, start)
    rows: list[list[Cell]] = [
        [
            rank,
            words.disease_name(alert.disease),
            alert.place,
            alert.cases,
            alert.deaths if alert.deaths > 0 else None,
            words.usual(alert.expected),
            math.floor(alert.threshold),
            words.p_value(alert),
            Message(words.STRENGTH_KEYS[alert.strength]),
        ]
        for rank, alert in shown
    ]
    columns = ("alerts.rank", "alerts.disease", "klb.place", "klb.head_cases", "klb.head_deaths", "alerts.usual")
    columns_after = ("alerts.threshold", "alerts.p_value", "alerts.strength")
    more = len(alerts) - start - len(shown)
    return [
        *([Table([Message(key) for key in (*columns, *columns_after)], rows)] if rows else []),
        *([Paragraph(Message("alerts.more_in_table", n=more), "note")] if more > 0 else []),
    ]


def diseases_table(report: "AlertReport") -> list[Block]:
    """Those without a case now or in the period before are named below it."""
    rows: list[list[Cell]] = []
    none, unknown, places = list[str](), list[str](), max(each.reporting for each in report._totals)
    alerts = [alert.disease for alert in report._ranked.alerts]
    for each in sorted(report._totals, key=lambda each: -np.nan_to_num(each.cases)):
        name = words.disease_name(each.disease)
        remarks: list[str] = [Message("alerts.above_usual")] if each.alarm else []
        remarks += [Message("alerts.n_alerts", n=count)] if (count := alerts.count(each.disease)) else []
        remarks += [Message("alerts.from_places", n=each.reporting)] if each.reporting < places else []
        if not each.reporting:
            unknown.append(name)
        elif each.cases or each.previous > 0 or each.reporting < places or len(report._totals) == 1:
            before = None if math.isnan(each.previous) else each.previous
            figures = [each.cases, each.deaths if each.deaths > 0 else None, before, words.usual(each.expected)]
            said = Message("alerts.parts", items=remarks) if remarks else ""
            rows.append([name, *figures, Code(said) if each.alarm else said])
        else:
            none.append(name)
    found = report._found
    now, then = (_short_period(found, found.latest - back) for back in (0, 1))
    columns = [Message("alerts.disease"), now, Message("klb.head_deaths"), then, Message("alerts.usual"), ""]
    gaps = max(each.previous_missing for each in report._totals)
    notes = [
        Message("alerts.without_cases", names=none) if none else "",
        Message("alerts.without_reports", names=unknown) if unknown else "",
        Message("alerts.same_places", period=now) if places > 1 else "",
        Message("alerts.previous_gaps", n=gaps, period=then) if 0 < gaps < places else "",
    ]
    return [*([Table(columns, rows)] if rows else []), *([Paragraph(sentences(*notes), "note")] if any(notes) else [])]


def _short_period(found: Screening, period: int) -> str:
    label = found.counts.calendar.label(period)
    return Message("alerts.week", n=int(label[6:])) if found.counts.calendar.scale == "week" else label


def earlier_table(found: Screening, most: int) -> list[Block]:
    """The alerts of each judged period before the latest."""
    rows: list[list[Cell]] = []
    for column in range(len(found.periods) - 2, -1, -1)[:most]:
        listed, period = ranked(found, column), found.counts.calendar.label(found.periods[column])
        names = Message("alerts.parts", items=words.named([words.subject(alert) for alert in listed.alerts], 3))
        judged = listed.tests or listed.alerts
        said = names if listed.alerts else "" if judged else Message("alerts.not_judged")
        rows.append(
            [
                Code(period),
                len(listed.alerts) if judged else None,
                round(listed.by_chance, 1) if listed.by_chance >= 0 else None,
                said,
            ]
        )
    columns = [Message(key) for key in ("klb.period", "alerts.alerts", "alerts.chance_column", "alerts.first_ones")]
    return [Table(columns, rows, Message("alerts.earlier"))] if rows else []


def alerts_shading(found: Screening, listed: Ranked) -> Shading:
    """Each place by its most pressing alert. One without a test is unknown, not quiet."""
    tested = (found.judged[..., -1] & (~found.one_case | found.one_case.all())[:, None]).any(axis=0)
    values = dict(zip(found.counts.places, np.where(tested, 0.0, np.nan).tolist(), strict=True))
    ranks: dict[str, list[str]] = {}
    for rank, alert in enumerate(listed.alerts, 1):
        if alert.place not in ranks:
            values[alert.place] = len(STRENGTHS) - STRENGTHS.index(alert.strength)
        ranks.setdefault(alert.place, []).extend([str(rank)] * (rank <= _MARKED))
    classes = [Message("alerts.no_alert"), *(Message(words.STRENGTH_KEYS[each]) for each in reversed(STRENGTHS))]
    return Shading(
        Message("alerts.map_title", period=period_name(found.counts.calendar, found.latest)),
        values,
        classes,
        {place: ",".join(own[:3]) for place, own in ranks.items() if own},
        unknown=Message("alerts.no_report" if (tested == found.reported[:, -1]).all() else "alerts.not_judged"),
    )
