"""One setting of the controls beside doing nothing more."""

from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from wabah.base.messages import Message, sentences
from wabah.decisions.policy.advice import Advice
from wabah.decisions.policy.options import Options, PlanOutcome
from wabah.inference.forecasting.results import PlaceForecast
from wabah.inference.forecasting.scores import INTERVALS, MEDIAN
from wabah.reports.ahead import ends, horizon_text
from wabah.reports.blocks import Block, Gallery, Headline, Headlines, Key, Paragraph, Section, warned
from wabah.reports.brief.balance import averted_text, balance_of, share_text
from wabah.reports.brief.evidence import option_blocks
from wabah.reports.brief.finding import is_accidental, scenario_text, warnings
from wabah.reports.brief.grounds import grounds_blocks
from wabah.reports.brief.where import targeting_text
from wabah.reports.figures import Plot, line_style
from wabah.reports.forecasting.plots import COUNTS, draw_counts, frame
from wabah.reports.forecasting.words import chance_texts, highest
from wabah.reports.palette import BLUE, VERMILION
from wabah.reports.wording import figure

_WITHOUT = Key(Message("brief.nothing_more"), VERMILION, 1.8, dashed=True)
_WITH = Key(Message("brief.this_plan"), BLUE, 2.2)


def plan_blocks(advice: Advice) -> list[Block]:
    """Why there are no options, if there are none."""
    if not (advice.options and advice.forecast):
        return [Paragraph(Message("brief.cannot_weigh"), "lead"), *map(Paragraph, advice.left_out.values())]
    weighed, ahead = advice.options, advice.forecast.places[0]
    base, plan = weighed.baseline, weighed.plan
    said: list[str] = [Message("brief.plan_period", when=horizon_text(ahead))]
    said += [Message("brief.under_scenario", what=scenario_text(advice))] if weighed.shifted else []
    if plan:
        averted = {"cases": averted_text(weighed, plan), "share": share_text(weighed, plan)}
        said += [Message("brief.plan_effect", **averted), targeting_text(advice)]
    else:
        said.append(Message("brief.no_plan"))
    if highest(base.klb) is None:
        said.append(Message("forecast.lead_unassessed"))
    elif is_accidental(advice):
        said.append(Message("brief.by_accident"))
    picture = Plot.of(partial(_draw, weighed, ahead))
    return [
        Headlines([*_figures(weighed, base, _WITHOUT.label), *_figures(weighed, plan or base, _WITH.label)]),
        Paragraph(sentences(*said, Message("brief.assumed"))),
        Gallery([picture], [COUNTS, _WITHOUT, *[_WITH] * bool(plan)], Message("brief.plan_caption")),
        *warned(warnings(advice)),
    ]


def plan_grounds(advice: Advice) -> list[Block]:
    """The brief's own sections on the options and on what they rest on."""
    if not advice.options:
        return []
    return [
        Section(Message("brief.section_options"), option_blocks(advice)),
        Section(Message("brief.section_grounds"), grounds_blocks(advice)),
    ]


def _figures(weighed: Options, outcome: PlanOutcome, name: str) -> list[Headline]:
    middle = balance_of(weighed, outcome).left
    interval = Message("brief.interval", **ends(middle, outcome.cases))
    chances, titles = [text or "?" for text in chance_texts(outcome.klb)], [rules.title for rules in outcome.klb.sets]
    agree = len(set(chances)) == 1
    note = Message("brief.chance_under" if agree else "brief.chances_under", rules=titles)
    return [
        Headline(Message("brief.cases_of", name=name), figure(middle), interval),
        Headline(
            Message("brief.chance_of", name=name), chances[0] if agree else Message("brief.listed", items=chances), note
        ),
    ]


def _draw(weighed: Options, ahead: PlaceForecast, lang: str) -> Figure:
    drawing = Figure(figsize=(4.6, 2.4), layout="constrained")
    axes, series = drawing.subplots(), ahead.series
    first = max(series.first, ahead.start - 2 * len(ahead.periods))
    draw_counts(axes, series, first, series.periods.stop)
    periods = np.arange(ahead.start - 1, ahead.start + len(ahead.periods))
    for outcome, key in ((weighed.baseline, _WITHOUT), (weighed.plan, _WITH)):
        if outcome:
            course = np.vstack([np.full(outcome.course.shape[1], series.cases[-1]), outcome.course])
            ends = course[:, INTERVALS[90]]
            axes.fill_between(periods, *ends.T, color=key.colour, alpha=0.14, linewidth=0)
            axes.plot(periods, ends, **line_style(replace(key, width=0.6)))
            axes.plot(periods, course[:, MEDIAN], **line_style(key))
    frame(axes, series, range(first, periods[-1] + 1), lang, small=True)
    return drawing
