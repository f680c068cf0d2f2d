"""What a brief rests on: the data, the backtest, the model with its assumptions, and the limits."""

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.base.rounding import about
from wabah.decisions.policy.advice import Advice
from wabah.decisions.policy.options import DRAWS, Options
from wabah.decisions.policy.setting import POPULATION, timing_of
from wabah.reports.ahead import period_text
from wabah.reports.blocks import Block, Cell, Code, Paragraph, Table
from wabah.reports.brief import phrases
from wabah.surveillance.periods import SCALE_ADJECTIVES

_MOST_WARNINGS = 3
_DOUBTS = {
    "forecast.young": "brief.young",
    "forecast.untested": "brief.untested",
    "forecast.no_better": "brief.no_better",
    "forecast.too_narrow": "brief.too_narrow",
}


def grounds_blocks(advice: Advice) -> list[Block]:
    parts = {
        "brief.data": _data(advice),
        "brief.backtest": _backtest(advice),
        "brief.model": _model(advice, advice.options) if advice.options else "",
        "brief.limits": _limits(advice),
    }
    rows: list[list[Cell]] = [[Code(Message(key)), text] for key, text in parts.items() if text]
    return [Table([], rows), *(_assumptions(advice.options) if advice.options else [])]


def _data(advice: Advice) -> str:
    found, subject = advice.found, advice.subject
    own = found.own
    cases = own["cases"][found.parts or [found.whole], : found.column(own) + 1]
    start = int(np.isfinite(cases).any(axis=0).argmax())
    cases = cases[:, start:]
    first, last = (period_text(own.calendar, period) for period in (own.first + start, found.latest))
    scale = Message(SCALE_ADJECTIVES[own.calendar.scale])
    said = [Message("brief.data_text", scale=scale, first=first, last=last, cases=np.nansum(cases))]
    if missing := int(np.isnan(cases).sum()):
        said.append(Message("brief.missing", n=missing, total=cases.size))
    if subject.population:
        said.append(Message("brief.population", n=subject.population, source=subject.counted_by))
    if advice.forecast and own.calendar.scale == "day":
        said.append(Message("forecast.daily_note"))
    more = len(found.warnings) - _MOST_WARNINGS
    return sentences(
        *said, *found.warnings[:_MOST_WARNINGS], Message("brief.more_warnings", n=more) if more > 0 else ""
    )


def _backtest(advice: Advice) -> str:
    if not advice.forecast:
        return ""
    said: list[str] = [Message("brief.method")]
    if test := advice.forecast.places[0].backtest:
        calendar = test.series.calendar
        first, last = (period_text(calendar, calendar.parse(label)) for label in test.span)
        said.append(Message("brief.tested", n=len(test.origins), first=first, last=last, share=test.hits(90).mean()))
        for key, baseline in (("brief.persistence", test.persistence), ("brief.seasonal", test.seasonal)):
            said += [Message(key, ratio=ratio)] if (ratio := test.relative(baseline)) is not None else []
    keys = [getattr(warning, "key", "") for warning in advice.forecast.warnings]
    return sentences(*said, *(Message(_DOUBTS[key]) for key in keys if key in _DOUBTS))


def _model(advice: Advice, weighed: Options) -> str:
    setting, fitted = weighed.setting, weighed.calibration
    first, (seen, modelled) = period_text(setting.series.calendar, setting.series.periods[0]), fitted.recent
    said = [
        Message("brief.calibrated", model=setting.model.title, first=first, share=fitted.explained),
        Message("brief.recent", seen=seen, said=round(modelled)),
        Message("brief.ratios", n=DRAWS),
    ]
    assert advice.forecast
    low, high = np.quantile(advice.forecast.places[0].paths.sum(axis=1), [0.05, 0.95])
    if not low - 1 <= weighed.own_cases <= high + 1:
        said.append(Message("brief.model_differs", n=about(weighed.own_cases)))
    if POPULATION in fitted.values:
        said.append(Message("brief.no_population"))
    if advice.changed:
        values = [Message("engine.value_of", name=name, value=value) for name, value in advice.changed.items()]
        said.append(Message("brief.changed", values=values))
    return sentences(*said)


def _limits(advice: Advice) -> str:
    said = [Message("brief.limit_reports")]
    said += [Message("brief.limit_forecast")] * bool(advice.forecast)
    said += [Message("brief.limit_options")] * bool(advice.options)
    return sentences(*said, Message("klb.readings"))


def _assumptions(weighed: Options) -> list[Block]:
    """The effects that were varied, and the timing of the controls, in the model's order."""
    setting = weighed.setting
    model, varied = setting.model, {each.name: each for each in setting.effects}
    timing = timing_of(setting)
    rows: list[list[Cell]] = []
    for key, part in model.parameters.items():
        value = model.parameter_values[key]
        if key in varied:
            low, high = (phrases.value_text(model, key, end) for end in (varied[key].low, varied[key].high))
            rows.append([part.title or key, Message("brief.between", low=low, high=high), key])
        elif key in timing:
            rows.append([part.title or key, phrases.value_text(model, key, value), key])
    if not rows:
        return [Paragraph(Message("brief.no_ranges"), "note")]
    columns = [Message(key) for key in ("brief.assumption", "brief.value", "brief.name")]
    note = Message("brief.assumptions_note") if varied else Message("brief.no_ranges")
    return [Table(columns, rows, Message("brief.assumptions")), Paragraph(note, "note")]
