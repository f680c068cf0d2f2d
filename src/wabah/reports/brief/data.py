"""A brief as JSON."""

from typing import Any

from wabah.base.messages import translate
from wabah.decisions.evaluation.results import PlaceEvaluation
from wabah.decisions.policy.advice import Advice
from wabah.decisions.policy.options import Options, PlanOutcome, Spread
from wabah.reports import priorities
from wabah.reports.blocks import Paragraph
from wabah.reports.brief.balance import balance_of
from wabah.reports.brief.finding import finding_blocks
from wabah.reports.brief.phrases import is_lower_bound
from wabah.reports.brief.where import direction_data, direction_text, targeting_data
from wabah.reports.klb.presenter import verdict_data
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.rules import letter_of


def as_dict(advice: Advice, lang: str) -> dict[str, Any]:
    found, forecast = advice.found, advice.forecast
    said = [block.text for block in finding_blocks(advice) if isinstance(block, Paragraph)]
    return {
        "period": found.own.calendar.label(found.latest),
        "days_old": found.days_old,
        "disease": translate(advice.subject.name, lang) or None,
        "population": advice.subject.population,
        "finding": [translate(text, lang) for text in said],
        **verdict_data(found, lang),
        "by_chance": [each for place in advice.by_chance.values() if place for each in _alarms(found, place)],
        "outlook": forecast and forecast.to_dict(lang),
        "trend": direction_data(advice.direction) | {"text": translate(direction_text(advice.direction), lang)},
        "priorities": advice.priorities and priorities.as_data(advice.priorities),
        "priorities_left_out": translate(advice.unranked, lang) or None,
        "targeting": targeting_data(advice),
        "target": advice.target,
        "options": advice.options and _options(advice.options, lang),
        "left_out": {part: translate(why, lang) for part, why in advice.left_out.items()},
        "rules": found.rules.name,
        "seed": advice.seed,
    }


def _alarms(found: Assessment, place: PlaceEvaluation) -> list[dict[str, Any]]:
    return [
        {
            "place": found.own.places[place.row],
            "criterion": sheet.rule.number,
            "letter": letter_of(sheet.rule),
            "scale": each.alarm.scale,
            "probability": each.chance.value,
            "lower_bound": is_lower_bound(place, sheet),
        }
        for each in place.performances
        if each.alarm.sheet and (sheet := each.alarm.sheet.under.get(found.rules.name))
    ]


def _options(weighed: Options, lang: str) -> dict[str, Any]:
    setting = weighed.setting
    return {
        "model": translate(setting.model.title, lang),
        "scenario": setting.model.scenario_name,
        "start": setting.start.isoformat(),
        "explained": weighed.calibration.explained,
        "effects": {each.name: [each.low, each.high] for each in setting.effects},
        "baseline": _outcome(weighed, weighed.baseline),
        "plan": weighed.plan and _outcome(weighed, weighed.plan),
        "controls": [
            {
                "names": [control.name for control in option.controls],
                "least": option.least and {c.name: option.least.values.get(c.name, c.now) for c in option.controls},
                "outcomes": [_outcome(weighed, outcome) for outcome in option.outcomes],
            }
            for option in weighed.options
        ],
    }


def _outcome(weighed: Options, outcome: PlanOutcome) -> dict[str, Any]:
    spreads = {"cases": outcome.cases, "averted": outcome.averted, "share_averted": outcome.share}
    figures = {name: _spread(spread) for name, spread in spreads.items()}
    chances = {"klb_probability": outcome.klb.probability, "klb_probabilities": dict(outcome.klb.probabilities)}
    return {"values": dict(outcome.values), **figures, **chances, "printed": balance_of(weighed, outcome).to_dict()}


def _spread(spread: Spread) -> dict[str, Any]:
    low, middle, high = spread
    return {"median": middle, "interval": [low, high]}
