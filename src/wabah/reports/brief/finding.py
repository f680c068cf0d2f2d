"""The brief in words: the finding, the outlook, the options, and what to do."""

from typing import NamedTuple

import numpy as np

from wabah.base.messages import Message, code_of, sentences
from wabah.base.rounding import about
from wabah.decisions.policy.advice import Advice
from wabah.decisions.policy.options import SHOWN, Options, under_each_set
from wabah.inference.forecasting.outlook import Chances
from wabah.inference.forecasting.results import PlaceForecast
from wabah.inference.forecasting.scores import INTERVALS, MEDIAN
from wabah.reports import priorities
from wabah.reports.ahead import horizon_text, period_text, ranged
from wabah.reports.blocks import Block, Headline, Headlines, Paragraph, warned
from wabah.reports.brief import phrases
from wabah.reports.brief.balance import balance_of, share_text
from wabah.reports.brief.where import direction_text, targeting_text
from wabah.reports.forecasting.words import chance_text, chance_texts, chances_text, highest
from wabah.reports.klb import background, latest, words
from wabah.reports.wording import figure, scenario_line
from wabah.surveillance.klb.assessment import Joint
from wabah.surveillance.klb.criteria import AgainstLastYear
from wabah.surveillance.klb.verdict import MET, NOT_MET, STALE_DAYS, cautions, joint_verdict, latest_verdict
from wabah.surveillance.trends.direction import earlier_years

_FEWEST_YEARS = 4
NEAR = 0.05  # chances this close to each other, or to the target, cannot be told apart


class Finding(NamedTuple):
    """In the order in which it is told. A page opens with ``opening`` and ``step``; the rest head their sections."""

    opening: list[Block]
    criteria: list[Block]
    outlook: list[Block]
    options: list[Block]
    step: list[Block]


def finding(advice: Advice) -> Finding:
    found = advice.found
    lead, *qualified = latest.verdict_sentences(found)
    why = _reasons(advice)
    said = [*qualified, Message("brief.for_whole"), *why] if found.others and why else [*why, *qualified]
    texts = (sentences(*said) if said else "", _outlook(advice), _options(advice), _next_step(advice))
    opening: list[Block] = [Paragraph(lead, "lead"), *warned(warnings(advice))]
    opening += [Paragraph(sentences(direction_text(advice.direction), _where(advice))), _headlines(advice)]
    return Finding(opening, *(list[Block]([Paragraph(text)] if text else []) for text in texts))


def finding_blocks(advice: Advice) -> list[Block]:
    return [block for part in finding(advice) for block in part]


def _where(advice: Advice) -> str:
    if advice.priorities:
        return priorities.lead(advice.priorities)
    return Message("where.no_ranking", why=advice.unranked) if advice.unranked and advice.forecast else ""


def _reasons(advice: Advice) -> list[str]:
    """The numbers behind what the whole area meets, and what makes them weigh less."""
    found, said = advice.found, list[str]()
    met = [s for s in found.joint if not s.indicative and s.outcome.met[found.whole, found.column(s.counts)]]
    for sheet in met:
        reason = words.reason(sheet, found.whole, found.column(sheet.counts))
        said.append(Message("brief.because", number=words.label(sheet), reason=reason))
    shorter = [sheet for sheet in met if sheet.counts.calendar.scale != "year"]
    rates = [(words.label(sheet), phrases.by_chance(advice, found.whole, sheet)) for sheet in shorter]
    if listed := [Message("brief.rate_of", number=number, rate=rate) for number, rate in rates if rate]:
        said.append(Message("brief.also_by_chance", rates=listed))
    years = found.scales["year"]
    earlier = years["cases"][found.whole, : found.column(years)]
    if any(sheet.rule.of_last_year for sheet in met) and np.isfinite(earlier).sum() >= _FEWEST_YEARS:
        usual, year = float(np.nanmedian(earlier)), years.labels[len(earlier) - 1]
        said += [Message("brief.low_year", year=year, n=earlier[-1], usual=round(usual))] * bool(
            earlier[-1] < usual / 2
        )
    return said


def warnings(advice: Advice) -> list[str]:
    """What a reader must know before any figure."""
    found = advice.found
    period = period_text(found.own.calendar, found.latest)
    said = [*[Message("brief.as_of", period=period)] * bool(advice.as_of), *advice.warnings, *cautions(found)]
    for warning in advice.forecast._own_warnings if advice.forecast else ():
        if code_of(warning) == "forecast.incomplete":
            said.append(Message("brief.sudden_fall"))
        elif code_of(warning) in ("forecast.cannot_tell", "forecast.fell_back", "forecast.widened"):
            said.append(warning)
    if late := _late_after_meeting(advice):
        before = period_text(found.own.calendar, found.latest - 1)
        said.append(Message("brief.late_after_meeting", names=late, period=period, before=before))
    return said


def _late_after_meeting(advice: Advice) -> object:
    """The names of the places that met a criterion in the period before, and have not reported since; or nothing."""
    found = advice.found
    if not (column := found.column(own := found.own)):
        return None
    met = [each.outcome.met[:, column - 1] for each in found.joint if each.counts is own and not each.indicative]
    rows = [row for row in found.others if np.isnan(own["cases"][row, column]) and any(each[row] for each in met)]
    return rows and words.place_names(found, sorted(rows, key=lambda row: -own["cases"][row, column - 1]), 4)


def _headlines(advice: Advice) -> Headlines:
    now = background.headlines(advice.found).items
    if not advice.forecast:
        return Headlines(now[:3])
    ahead = advice.forecast.places[0]
    low, high = map(about, ahead.total[list(INTERVALS[90])])
    total, interval = figure(about(ahead.total[MEDIAN])), Message("brief.interval", low=low, high=high)
    items = [now[0], Headline(Message("brief.head_forecast"), total, interval)]
    if highest(ahead.klb) is not None:
        for text, titles in words.agreeing(advice.found.sets, chance_texts(ahead.klb)).items():
            note = Message("brief.head_chance_whole" if advice.found.others else "brief.head_chance_note", rules=titles)
            items.append(Headline(Message("brief.head_chance"), text or "?", note))
    return Headlines(items)


def _likeliest(chances: Chances) -> list[Joint]:
    """The likeliest criterion and those too near it to rank; none if all are unlikely."""
    each = [(one.sheet, one.probability or 0) for one in chances.joint if not one.indicative]
    most = max(chance for _, chance in each)
    return [sheet for sheet, chance in each if chance >= max(most - NEAR, NEAR)]


def _usual(ahead: PlaceForecast) -> list[str]:
    """The cases of the forecast's season in earlier years: a criterion can be likely in a season that is mild."""
    series, length = ahead.series, len(ahead.periods)
    totals = earlier_years(series.cases, ahead.start - series.first, length, series.calendar.per_year).sum(axis=1)
    if len(totals) < _FEWEST_YEARS:
        return []
    return [Message("brief.usual_season", years=len(totals), n=about(float(np.median(totals))))]


def is_accidental(advice: Advice) -> bool:
    """Whether the chance comes from scatter: cases are not expected to rise, and no other criterion is likely."""
    assert advice.forecast
    ahead = advice.forecast.places[0]
    before = np.nanmean(ahead.series.cases[-len(ahead.periods) :]) * len(ahead.periods)
    others = [c.probability or 0 for c in ahead.klb.joint if not c.indicative and not c.rule.erratic]
    return bool(ahead.total[MEDIAN] <= before and sum(others) < NEAR)


def _outlook(advice: Advice) -> str:
    if not advice.forecast:
        return Message("brief.no_forecast", why=advice.left_out["forecast"])
    ahead = advice.forecast.places[0]
    low, middle, high = map(about, ahead.total[[INTERVALS[90][0], MEDIAN, INTERVALS[90][1]]])
    said = [
        Message("brief.outlook", when=horizon_text(ahead), middle=middle, low=low, high=high),
        *_usual(ahead),
    ]
    last = ahead.series.cases[-len(ahead.periods) :]
    gaps = int(np.isnan(last).sum())
    said.append(Message("brief.before_gaps" if gaps else "brief.before", n=np.nansum(last), gaps=gaps))
    if highest(ahead.klb) is None:
        return sentences(*said, Message("forecast.lead_unassessed"))
    key = "brief.outlook_whole" if advice.found.others else "brief.outlook_chance"
    said.append(Message(key, chance=chances_text(ahead.klb)))
    if main := _likeliest(ahead.klb):
        said.append(Message("brief.mainly", numbers=list(dict.fromkeys(map(words.label, main)))))
        if (
            any(isinstance(s.rule, AgainstLastYear) for s in main)
            and len(limits := set(ahead.thresholds.tolist())) == 1
            and min(limits) > 0
        ):
            said.append(Message("brief.threshold", n=min(limits)))
        said += [Message("brief.accidental")] * is_accidental(advice)
    return sentences(*said)


def _options(advice: Advice) -> str:
    if not (weighed := advice.options):
        return Message("brief.no_options", why=advice.left_out["options"]) if advice.forecast else ""
    model, said = weighed.setting.model, list[str]()
    if weighed.shifted:
        fields = {
            "cases": ranged(about(weighed.baseline.cases[1]), weighed.baseline.cases),
            "what": scenario_text(advice),
        }
        said.append(Message("brief.shifted", chance=chances_text(weighed.baseline.klb), **fields))
    said += _targets(advice, weighed)
    widest = weighed.options[-1]
    shown = widest.outcomes[SHOWN]
    key = "brief.together_averts" if len(widest.controls) > 1 else "brief.alone_averts"
    what, averted = phrases.intensity(model, shown.values), balance_of(weighed, shown).averted
    said.append(Message(key, what=what, n=averted, share=share_text(weighed, shown)))
    if plan := weighed.plan:
        what, chance = phrases.values_text(model, plan.values), chances_text(plan.klb)
        averted = balance_of(weighed, plan).averted
        said.append(Message("brief.plan_averts", what=what, n=averted, share=share_text(weighed, plan), chance=chance))
    return sentences(*said, targeting_text(advice), Message("brief.assumed"))


def scenario_text(advice: Advice) -> str:
    assert advice.options
    model = advice.options.setting.model
    if model.scenario_name:
        return model.scenarios[model.scenario_name].title or scenario_line(model)
    return phrases.values_text(model, {key: advice.changed[key] for key in advice.options.setting.usual})


def _targets(advice: Advice, weighed: Options) -> list[str]:
    """What it takes to reach the target under each rule set."""
    judged = under_each_set(weighed, advice.target)
    groups = words.agreeing(advice.found.sets, (_target(each, advice.target) for each in judged))
    said: list[str] = []
    for parts, titles in groups.items():
        said += [Message("brief.target_under", rules=titles, finding=parts[0]), *parts[1:]] if parts else []
    short = any(each.baseline.klb.probability and not any(o.least for o in each.options) for each in judged)
    return [*said, Message("brief.by_accident")] if short and is_accidental(advice) else said


def _target(weighed: Options, target: float) -> tuple[str, ...]:
    """A clause, and any sentence that qualifies it."""
    if (chance := weighed.baseline.klb.probability) is None:
        return ()
    near = [Message("brief.near_target")] * (abs(chance - target) < NEAR)
    if weighed.options[0].least is weighed.baseline:
        return (Message("brief.at_target" if near else "brief.within_target", target=target),)
    enough = [(option, option.least) for option in weighed.options if option.least]
    alone = [
        phrases.intensity(weighed.setting.model, least.values) for option, least in enough if len(option.controls) == 1
    ]
    together = [
        phrases.intensity(weighed.setting.model, least.values) for option, least in enough if len(option.controls) > 1
    ]
    if alone:
        return Message("brief.enough_alone", target=target, ways=alone), *near
    if together:
        return Message("brief.enough_together", target=target, way=together[0]), *near
    utmost = weighed.options[-1].outcomes[-1].klb
    return (Message("brief.none_enough", target=target, chance=chance_text(utmost.probability) or "?"),)


def _lately_met(advice: Advice) -> bool:
    """Whether a criterion was met anywhere in the week or month before one that is still running."""
    found = advice.found
    return any(
        sheet.outcome.met[:, column - 1].any()
        for sheet in found.joint
        if (column := found.column(on := sheet.counts)) and on.calendar.scale != "year" and not sheet.indicative
        if found.own.calendar.within(found.latest + 1, on.calendar) == on.first + column
    )


def _next_step(advice: Advice) -> str:
    """What is unusual is acted on, and then what any rule set meets or makes likely."""
    found, verdict = advice.found, joint_verdict(advice.found)
    met, unusual = verdict.status == MET, found.unusual
    names = words.place_names(found, unusual.ranked(row for row in found.others if unusual.mask[row]), 3)
    where = Message("unusual.in", names=names) if names else Message("brief.of_these_cases")
    chance = highest(advice.forecast.places[0].klb) if advice.forecast else None
    likely = chance is not None and chance > advice.target + NEAR and not is_accidental(advice)
    likely |= bool(advice.priorities and advice.priorities.named)
    if unusual.mask.any():
        step = "brief.step_unusual"
    elif met.any() and unusual.ordinary[met].all():
        step = "brief.step_ordinary_prepare" if likely else "brief.step_ordinary"
    elif met.any():
        step = "brief.step_verify" if verdict.small[met].all() else "brief.step_investigate"
    elif _lately_met(advice):
        step = "brief.step_investigate"
    elif likely:
        step = "brief.step_prepare"
    else:
        step = "brief.step_routine" if latest_verdict(advice.found).overall == NOT_MET else "brief.step_complete"
    then = advice.as_of or advice.found.days_old > STALE_DAYS
    advised = Message("brief.advice_then" if then else "brief.advice", step=Message(step, where=where))
    chase = Message("brief.chase", names=late) if (late := _late_after_meeting(advice)) else ""
    return sentences(advised, chase, Message("klb.officials"))
