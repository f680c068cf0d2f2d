"""The figures behind the finding: the criteria with their false alarms, the forecast, and the options."""

from functools import partial

from matplotlib.figure import Figure

from wabah.base.messages import Message, sentences
from wabah.base.rounding import about
from wabah.decisions.policy.advice import Advice
from wabah.decisions.policy.options import EFFORTS, SHOWN, Option, Options, PlanOutcome, under_each_set
from wabah.inference.forecasting.outlook import Chance
from wabah.inference.forecasting.results import Forecast, PlaceForecast
from wabah.reports.blocks import Block, Cell, Code, Paragraph, Table
from wabah.reports.brief import phrases
from wabah.reports.brief.balance import averted_text, balance_of, share_text
from wabah.reports.brief.finding import NEAR, scenario_text
from wabah.reports.brief.where import targeting_blocks
from wabah.reports.figures import wide_plot
from wabah.reports.forecasting.plots import draw_forecast
from wabah.reports.forecasting.words import chance_columns, chance_text, chance_texts
from wabah.reports.klb import latest, plots, words
from wabah.reports.klb.evaluation.words import overall
from wabah.reports.wording import rounded
from wabah.surveillance.klb.criteria import Why
from wabah.surveillance.klb.verdict import MET, joint_verdict
from wabah.surveillance.periods import SCALE_ADJECTIVES, Calendar

_PLOT_HEIGHT = 2.3  # inches
_PLACES = 3


def criteria_blocks(advice: Advice) -> list[Block]:
    found, rows = advice.found, list[list[Cell]]()
    for sheet in found.joint:
        column = found.column(sheet.counts)
        status, reason = words.status_name(sheet, found.whole, column), words.reason(sheet, found.whole, column)
        stressed = sheet.outcome.why[found.whole, column] == Why.MET and not sheet.indicative
        result = Code(status) if stressed else status
        if sheet.outcome.assessable[found.whole, column] or not advice.priorities:
            rows.append([words.scoped(found, sheet), result, reason, phrases.by_chance(advice, found.whole, sheet)])
    columns = [Message(key) for key in ("klb.criterion", "klb.result", "klb.numbers", "brief.by_chance")]
    period, place = words.period_name(found.own.calendar, found.latest), words.place_name(found, found.whole)
    blocks: list[Block] = (
        [Table(columns, rows, Message("klb.place_and_period", place=place, period=period))] if rows else []
    )
    blocks += _places(advice)
    notes = [Message("klb.legend")]
    notes += [Message("brief.indicative_note")] * any(sheet.indicative for sheet in found.all_sheets)
    if (whole := advice.by_chance[found.whole]) and whole.performances:
        notes.append(Message("brief.by_chance_note", level=float(f"{whole.baseline.level:.2g}")))
        sets, performances = overall(found, whole)
        if sets and found.own.calendar.scale != "year":
            rates = (Message("evaluation.a_year", rate=rounded(each.a_year.value, 2)) for each in performances)
            notes.append(Message("brief.by_chance_overall", rates=words.under_each(sets, rates)))
        notes += [Message("brief.swings")] * whole.baseline.swings
    else:
        notes.append(Message("brief.by_chance_unknown"))
    blocks += [Paragraph(sentences(*notes), "note"), *(Paragraph(gap, "note") for gap in latest.gaps(found))]
    if not advice.forecast and len(found.own.periods) > 1:
        caption = Message("brief.series_caption" if found.own.calendar.scale == "year" else "klb.series_caption")
        blocks.append(wide_plot(partial(plots.draw_series, found), caption))
    return blocks


def _places(advice: Advice) -> list[Block]:
    found, rows = advice.found, list[list[Cell]]()
    for row in (shown := advice.flagged[:_PLACES]):
        for sheet in found.joint:
            if not sheet.indicative and sheet.outcome.met[row, column := found.column(sheet.counts)]:
                cells = (
                    words.scoped(found, sheet),
                    words.reason(sheet, row, column),
                    phrases.by_chance(advice, row, sheet),
                )
                rows.append([words.place_name(found, row), *cells])
    columns = [Message(key) for key in ("klb.place", "klb.criterion", "klb.numbers", "brief.by_chance")]
    more = int((joint_verdict(found).status[found.others] == MET).sum()) - len(shown)
    blocks: list[Block] = [Table(columns, rows, Message("klb.met_by_place"))] if rows else []
    return blocks + [Paragraph(Message("brief.more_places", n=more), "note")] * (more > 0)


def forecast_blocks(advice: Advice) -> list[Block]:
    if not advice.forecast:
        return []
    ahead = advice.forecast.places[0]
    chances = [
        Message("brief.rate_of", number=_criterion_name(ahead, each), rate=chance_text(each.probability))
        for each in ahead.klb.joint
        if not each.indicative and each.probability is not None and (not each.rule.of_new_disease or each.probability)
    ]
    counted = {each.rule.number for each in ahead.klb.joint if each.indicative or each.probability is not None}
    omitted = words.labels(advice.found, sorted({each.rule.number for each in ahead.klb.joint} - counted))
    notes = [Message("brief.by_criterion", chances=chances)] * bool(chances)
    notes += [Message("brief.omitted", numbers=omitted)] * bool(omitted)
    notes += [Message("brief.whole_only")] * bool(advice.found.others)
    return [
        wide_plot(partial(_draw, advice.forecast), Message("brief.fan_caption")),
        *([Paragraph(sentences(*notes), "note")] if notes else []),
    ]


def _criterion_name(ahead: PlaceForecast, chance: Chance) -> str:
    """With its scale, if it decides on several."""
    label = words.label(chance.sheet)
    same = sum(
        each.rule.number == chance.rule.number for each in ahead.klb.joint if not (each.indicative or each.reason)
    )
    return Message("words.named", label=label, name=Message(SCALE_ADJECTIVES[chance.scale])) if same > 1 else label


def _draw(forecast: Forecast, lang: str) -> Figure:
    figure = draw_forecast(forecast, lang)
    figure.set_size_inches(8, _PLOT_HEIGHT)
    figure.axes[0].set_title("")
    return figure


def option_blocks(advice: Advice) -> list[Block]:
    if not (weighed := advice.options):
        return []
    assert advice.forecast
    model, base = weighed.setting.model, weighed.baseline

    def cells(outcome: PlanOutcome) -> list[Cell]:
        averted = averted_text(weighed, outcome), share_text(weighed, outcome)
        return [*averted, balance_of(weighed, outcome).left, *chance_texts(outcome.klb)]

    rows: list[list[Cell]] = [[Message("brief.nothing_more"), "", "", about(base.cases[1]), *chance_texts(base.klb)]]
    judged, needs = under_each_set(weighed, advice.target), list[list[Cell]]()
    for index, option in enumerate(weighed.options):
        name = option.controls[0].label if len(option.controls) == 1 else Message("brief.all_together")
        shown = option.outcomes[SHOWN]
        rows.append([phrases.values_text(model, shown.values) if len(option.controls) == 1 else name, *cells(shown)])
        needs.append([name, *(_least(each, each.options[index], advice.target) for each in judged)])
    if plan := weighed.plan:
        name = Message("brief.own_plan", what=phrases.values_text(model, plan.values))
        rows.append([name, *cells(plan)])
    keys = ("brief.option", "brief.averted", "brief.fall", "brief.left")
    columns = [*map(Message, keys), *chance_columns(base.klb)]
    titles = [Message("brief.option"), *(rules.title for rules in base.klb.sets)]
    least = [Table(titles, needs, Message("brief.least", target=advice.target))] * any(any(row[1:]) for row in needs)
    start = words.period_name(day := Calendar("day"), day.containing(weighed.setting.start))
    intro = Message("brief.options_intro", start=start)
    under = Message("brief.under_scenario", what=scenario_text(advice)) if weighed.shifted else ""
    missed = any(each.baseline.klb.probability and not all(o.least for o in each.options) for each in judged)
    utmost = weighed.options[-1].outcomes[-1]
    full = "" if _level(weighed, utmost) else Message("brief.full_is", what=phrases.values_text(model, utmost.values))
    note = sentences(Message("brief.options_note"), Message("brief.not_reached_note") if missed else "", full)
    return [Table(columns, rows), *least, Paragraph(sentences(under, intro, note), "note"), *targeting_blocks(advice)]


def _level(weighed: Options, outcome: PlanOutcome) -> str:
    """The one value of its controls; empty if they differ."""
    each = [phrases.value_text(weighed.setting.model, name, value) for name, value in outcome.values.items()]
    return each[0] if len(set(each)) == 1 else ""


def _least(weighed: Options, option: Option, target: float) -> str:
    if (chance := weighed.baseline.klb.probability) is None:
        return ""
    if option.least is weighed.baseline:
        return Message("brief.borderline" if target - chance < NEAR else "brief.not_needed")
    if option.least:
        effort = EFFORTS[option.outcomes.index(option.least)]
        return _level(weighed, option.least) or Message("brief.of_full", share=effort)
    utmost = option.outcomes[-1]
    return Message("brief.not_reached", chance=chance_text(utmost.klb.probability) or "?")
