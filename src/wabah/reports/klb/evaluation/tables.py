"""An evaluation as blocks, for the terminal and the page."""

import math

from wabah.base.messages import Message, sentences
from wabah.decisions.evaluation.results import AlarmEstimate, Detection, Evaluation
from wabah.reports.blocks import Block, Cell, Paragraph, Table, warned
from wabah.reports.klb.evaluation import words
from wabah.reports.klb.words import notice, place_name, under_each
from wabah.reports.wording import figure, percent, rounded

_IN_TERMINAL = 8


def summary(result: Evaluation) -> list[Block]:
    """For a terminal."""
    return [
        *finding(result),
        *false_alarms(result),
        *detection(result),
        *places(result, _IN_TERMINAL),
        Paragraph(words.fitted(result.places[0])),
        Paragraph(sentences(precision(result), notice(result.found)), "note"),
    ]


def finding(result: Evaluation) -> list[Block]:
    rest = [words.detection_lead(result), _expected_places(result)]
    return [
        Paragraph(words.lead(result.found, result.places[0]), "lead"),
        *([Paragraph(sentences(*rest))] if any(rest) else []),
        *warned(words.warnings(result)),
    ]


def _expected_places(result: Evaluation) -> str:
    others = [place for place in result.places if place.row != result.found.whole]
    sets = [rules for rules in result.found.sets if any(place.overall(rules) for place in others)]
    if len(others) < 2 or not sets:
        return ""
    sums = (sum(each.chance.value for place in others if (each := place.overall(rules))) for rules in sets)
    expected = under_each(sets, (figure(rounded(total, 2)) for total in sums))
    return Message("evaluation.places_lead", expected=expected, n=len(others))


def precision(result: Evaluation) -> str:
    runs = result.places[0].runs
    return Message("evaluation.precision", runs=runs, seed=result.seed, margin=_margin(runs))


def _margin(runs: int) -> float:
    """Half the widest interval of a chance, in percentage points."""
    return math.ceil(10 * (98 / math.sqrt(runs) + 50 / runs)) / 10


def _ranged(estimate: AlarmEstimate) -> str:
    value, low, high = (
        round(each, 1) if estimate.value >= 10 else rounded(each, 3 if estimate.value >= 1 else 2)
        for each in (estimate.value, *estimate.interval)
    )
    return Message("evaluation.with_interval", value=value, low=low, high=high)


def false_alarms(result: Evaluation) -> list[Block]:
    found, place = result.found, result.places[0]
    rows: list[list[Cell]] = [
        [
            words.alarm_name(found, each.alarm),
            _ranged(each.a_year),
            percent(each.chance.value),
            None if each.recorded is None else figure(rounded(each.recorded, 2)),
        ]
        for each in place.performances
    ]
    keys = ("evaluation.col_alarm", "evaluation.col_a_year", "evaluation.col_chance", "evaluation.col_recorded")
    caption = Message("evaluation.false_alarms", place=place_name(found, place.row))
    blocks: list[Block] = []
    if rows:
        blocks += [Table([*map(Message, keys)], rows, caption), Paragraph(Message("evaluation.recorded_note"), "note")]
    if reasons := [[words.alarm_name(found, alarm), why] for alarm, why in place.left_out]:
        columns = [Message("evaluation.col_alarm"), Message("evaluation.col_why")]
        blocks.append(Table(columns, reasons, Message("evaluation.left_out")))
    return blocks


def _detected(found: Detection) -> str:
    chance = words.whole_percent(found.chance.value)
    if found.delay is None:
        return chance
    return Message("evaluation.chance_and_delay", chance=chance, delay=round(found.delay.value, 1))


def detection(result: Evaluation) -> list[Block]:
    found, place = result.found, result.places[0]
    if not place.performances:
        return []
    rows = [
        [words.alarm_name(found, each.alarm), words.whole_percent(each.without.value), *map(_detected, each.detections)]
        for each in place.performances
    ]
    outbreaks = [words.outbreak_name(each.outbreak) for each in place.performances[0].detections]
    caption = Message("evaluation.detection", length=words.length(result), place=place_name(found, place.row))
    columns = [Message("evaluation.col_alarm"), Message("evaluation.col_without"), *outbreaks]
    return [Table(columns, rows, caption), Paragraph(words.about_outbreaks(result), "note")]


def places(result: Evaluation, most: int) -> list[Block]:
    """Those with the most false alarms first."""
    others = [(place, each) for place in result.places[1:] if (each := words.overall(result.found, place)[1])]
    if not others:
        return []
    sudden = [outbreak for outbreak in result.outbreaks if outbreak.shape == "sudden"]
    rows: list[list[Cell]] = [
        [
            place_name(result.found, place.row),
            rounded(place.baseline.level, 3),
            words.variance_ratio(place.baseline),
            overall.alarm.rules.title if overall.alarm.rules else "",
            _ranged(overall.a_year),
            words.whole_percent(overall.without.value),
            *map(_detected, overall.detections[: len(sudden)]),
        ]
        for place, each in sorted(others, key=lambda pair: -pair[1][0].a_year.value)[:most]
        for overall in each
    ]
    keys = (
        "klb.place",
        "evaluation.col_level",
        "evaluation.col_spread",
        "evaluation.col_rules",
        "evaluation.col_a_year",
    )
    columns = [*map(Message, keys), Message("evaluation.col_without"), *map(words.outbreak_name, sudden)]
    runs = result.places[-1].runs
    more = Message("evaluation.more_places", n=len(others) - most) if len(others) > most else ""
    note = sentences(more, Message("evaluation.places_note", runs=runs, margin=_margin(runs)))
    return [Table(columns, rows, Message("evaluation.places")), Paragraph(note, "note")]
