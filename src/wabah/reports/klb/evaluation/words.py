"""The sentences of an evaluation."""

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.decisions.evaluation.baseline import FEWEST_COUNTS, Baseline
from wabah.decisions.evaluation.results import ANY, Alarm, Evaluation, Outbreak, Place
from wabah.reports.klb import words
from wabah.reports.wording import rounded, span
from wabah.surveillance.klb.assessment import Assessment

_SHAPES = {"sudden": "evaluation.sudden", "gradual": "evaluation.gradual", "fatal": "evaluation.fatal"}
_ABOUT = {"sudden": "evaluation.about_sudden", "gradual": "evaluation.about_gradual", "fatal": "evaluation.about_fatal"}
_UNITS = {
    "day": "evaluation.in_days",
    "week": "evaluation.in_weeks",
    "month": "evaluation.in_months",
    "year": "evaluation.in_years",
}
_ROUGH = 24  # counts


def lead(found: Assessment, place: Place) -> str:
    name = words.place_name(found, place.row)
    if not place.overall:
        return Message("evaluation.lead_none", place=name)
    if not (rate := place.overall.a_year.value):
        return Message("evaluation.lead_never", place=name, runs=place.runs)
    season = Message("evaluation.lead_season") if place.baseline.seasonal else ""
    return sentences(Message("evaluation.lead", place=name, rate=rounded(rate, 2)), season)


def detection_lead(result: Evaluation) -> str:
    """Of the smallest sudden outbreak."""
    if not (overall := result.places[0].overall):
        return ""
    first = overall.detections[0]
    chances = {"chance": whole_percent(first.chance.value), "without": whole_percent(overall.without.value)}
    said = Message("evaluation.lead_detection", size=first.outbreak.size, length=length(result), **chances)
    return sentences(said, Message("evaluation.lead_rare") if result.places[0].baseline.level < 1 else "")


def whole_percent(share: float) -> str:
    return Message("evaluation.percent", value=share)


def length(result: Evaluation) -> str:
    return span(result.outbreaks[0].length, result.found.own.calendar.scale)


def alarm_name(found: Assessment, alarm: Alarm) -> str:
    if alarm.sheet:
        return words.qualified(words.sheet_name(found, alarm.sheet), alarm.sheet.indicative)
    return Message("evaluation.any") if alarm.name == ANY else Message("evaluation.ears", name=alarm.name[-2:].upper())


def outbreak_name(outbreak: Outbreak) -> str:
    return Message(_SHAPES[outbreak.shape], size=outbreak.size)


def about_outbreaks(result: Evaluation) -> str:
    shapes = dict.fromkeys(each.outbreak.shape for p in result.places[0].performances for each in p.detections)
    delay = Message("evaluation.about_delay", unit=Message(_UNITS[result.found.own.calendar.scale]))
    return sentences(*(Message(_ABOUT[shape]) for shape in shapes), delay)


def variance_ratio(baseline: Baseline) -> float:
    return rounded(1 + baseline.dispersion * baseline.level, 3)


def fitted(place: Place) -> str:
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
            scale=Message(words.SCALE_KEYS[calendar.scale]),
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
