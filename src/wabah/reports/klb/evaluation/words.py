"""The sentences of an evaluation."""

from collections.abc import Callable

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.decisions.evaluation.baseline import FEWEST_COUNTS, Baseline
from wabah.decisions.evaluation.results import Alarm, Evaluation, InjectedOutbreak, Performance, PlaceEvaluation
from wabah.reports.klb import words
from wabah.reports.wording import rounded, span
from wabah.surveillance.klb.assessment import Assessment, Joint
from wabah.surveillance.klb.rules import RuleSet
from wabah.surveillance.periods import SCALE_ADJECTIVES, SCALE_NAMES

_SHAPES = {"sudden": "evaluation.sudden", "gradual": "evaluation.gradual", "fatal": "evaluation.fatal"}
_ABOUT = {"sudden": "evaluation.about_sudden", "gradual": "evaluation.about_gradual", "fatal": "evaluation.about_fatal"}
_ROUGH = 24  # counts


def overall(found: Assessment, place: PlaceEvaluation) -> tuple[list[RuleSet], list[Performance]]:
    """The rule sets that could be evaluated there, and how any deciding criterion of each performs."""
    pairs = [(rules, each) for rules in found.sets if (each := place.overall(rules))]
    return [rules for rules, _ in pairs], [each for _, each in pairs]


def lead(found: Assessment, place: PlaceEvaluation) -> str:
    name, (sets, performances) = words.place_name(found, place.row), overall(found, place)
    if not sets:
        return Message("evaluation.lead_none", place=name)
    if not any(each.a_year.value for each in performances):
        return Message("evaluation.lead_never", place=name, runs=place.runs, rules=[rules.title for rules in sets])
    rates = words.under_each(
        sets, (Message("evaluation.a_year", rate=rounded(p.a_year.value, 2)) for p in performances)
    )
    season = Message("evaluation.lead_season") if place.baseline.seasonal else ""
    return sentences(Message("evaluation.lead", place=name, rates=rates), season)


def detection_lead(result: Evaluation) -> str:
    """Of the smallest sudden outbreak."""
    sets, performances = overall(result.found, result.places[0])
    if not sets:
        return ""
    shares = ((each.detections[0].chance.value, each.without.value) for each in performances)
    pairs = (Message("evaluation.against", chance=whole_percent(a), without=whole_percent(b)) for a, b in shares)
    size, chances = performances[0].detections[0].outbreak.size, words.under_each(sets, pairs)
    said = Message("evaluation.lead_detection", size=size, length=length(result), chances=chances)
    return sentences(said, Message("evaluation.lead_rare") if result.places[0].baseline.level < 1 else "")


def whole_percent(share: float) -> str:
    return Message("evaluation.percent", value=share)


def length(result: Evaluation) -> str:
    return span(result.outbreaks[0].length, result.found.own.calendar.scale)


def alarm_name(found: Assessment, alarm: Alarm, name: Callable[[Assessment, Joint], str] = words.scoped) -> str:
    if alarm.sheet:
        return words.qualified(name(found, alarm.sheet), alarm.sheet.indicative)
    if alarm.rules:
        return Message("evaluation.any", rules=alarm.rules.title)
    return Message("evaluation.ears", name=alarm.name[-2:].upper())


def outbreak_name(outbreak: InjectedOutbreak) -> str:
    return Message(_SHAPES[outbreak.shape], size=outbreak.size)


def about_outbreaks(result: Evaluation) -> str:
    shapes = dict.fromkeys(each.outbreak.shape for p in result.places[0].performances for each in p.detections)
    delay = Message(
        "evaluation.about_delay",
        unit=Message("evaluation.in_periods", periods=Message(SCALE_NAMES[result.found.own.calendar.scale])),
    )
    return sentences(*(Message(_ABOUT[shape]) for shape in shapes), delay)


def variance_ratio(baseline: Baseline) -> float:
    return rounded(1 + baseline.dispersion * baseline.level, 3)


def fitted(place: PlaceEvaluation) -> str:
    """What was simulated."""
    baseline = place.baseline
    calendar, periods = baseline.calendar, baseline.periods
    season = Message("evaluation.yearly" if calendar.scale == "year" else "evaluation.no_season")
    if baseline.seasonal:
        means = baseline.mean(np.array(periods))
        means = np.convolve(means, np.ones(7) / 7, "valid") if baseline.weekdays else means
        season = Message("evaluation.with_season", low=rounded(means.min(), 2), high=rounded(means.max(), 2))
    return sentences(
        Message(
            "evaluation.fitted",
            n=baseline.counted,
            scale=Message(SCALE_ADJECTIVES[calendar.scale]),
            first=calendar.label(periods[0]),
            last=calendar.label(periods[-1]),
            family=Message("evaluation.negative_binomial" if baseline.dispersion else "evaluation.poisson"),
            level=rounded(baseline.level, 3),
            season=season,
        ),
        Message("evaluation.spread", ratio=variance_ratio(baseline)) if baseline.dispersion else "",
        Message("evaluation.weekdays") if baseline.weekdays else "",
        Message("evaluation.fatality", rate=place.fatality) if place.fatality else "",
        Message("evaluation.resisting_years" if calendar.scale == "year" else "evaluation.resisting"),
        Message("evaluation.outliers", n=baseline.outliers) if baseline.outliers else "",
    )


def warnings(result: Evaluation) -> list[str]:
    swinging = [place.row for place in result.places if place.baseline.swings]
    rough = [place.row for place in result.places if place.baseline.counted < _ROUGH]
    said: list[str] = [
        Message(key, names=words.place_names(result.found, rows, 4), n=n)
        for key, rows, n in (
            ("evaluation.swings", swinging, 0),
            ("evaluation.short_fit", rough, _ROUGH),
            ("evaluation.too_short", result.too_short, FEWEST_COUNTS),
        )
        if rows
    ]
    return [*said, Message("evaluation.skipped", n=len(result.skipped))] if result.skipped else said
