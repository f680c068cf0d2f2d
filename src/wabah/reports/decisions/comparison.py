"""Scenarios side by side, and the cheapest mix, in words."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from wabah.base.messages import Message, sentences
from wabah.decisions.comparison.options import option_name
from wabah.decisions.comparison.results import Comparison, ComparisonDraws, Mix, RunMean, ScenarioResult
from wabah.model.definition import Model
from wabah.reports.blocks import Block, Cell, Paragraph, Table, warned
from wabah.reports.decisions import words
from wabah.reports.decisions.doses import allocation_blocks
from wabah.reports.decisions.over_draws import draws_note, ranged
from wabah.reports.presenter import Presenter
from wabah.reports.wording import figure, method_name, percent, rounded, span, unit_note

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def comparison_blocks(
    model: Model, result: Comparison, *, lead: bool = True, told: Collection[str] = ()
) -> list[Block]:
    """Without the warnings that the page has ``told`` already."""
    blocks = _mix_blocks(model, result.cheapest) if result.cheapest else []
    blocks += allocation_blocks(result.allocation) if result.allocation else []
    if verdict := _verdict(model, result):
        blocks.append(Paragraph(verdict, "lead" if lead and not blocks else "plain"))
    blocks += _tables(model, result)
    said = {*told, *(result.cheapest.warnings if result.cheapest else ())}
    blocks += warned(warning for warning in result.warnings if warning not in said)
    return [*blocks, Paragraph(sentences(_provenance(model, result), unit_note(model.fractions_of)), "note")]


def _name(result: Comparison, name: str) -> str:
    return option_name(result.model, name, doses=bool(result.allocation))


def _count(value: float) -> str:
    return figure(rounded(value, 3))


def _estimate(estimate: RunMean | None, *, chance: bool = False) -> Cell:
    if estimate is None:
        return None
    write = percent if chance else _count
    return (
        words.between(write(estimate.value), *map(write, estimate.interval))
        if estimate.interval
        else write(estimate.value)
    )


def _verdict(model: Model, result: Comparison) -> str:
    first, *others = result.scenarios
    gains = [(each.averted.value, each.name, each.averted) for each in others if each.averted]
    if not (gains and first.cases):
        return ""
    gain, name, averted = max(gains, key=lambda each: each[0])
    fields = {"first": _name(result, first.name), "span": span(result.setting.until or 0, model.time_unit)}
    if (averted.interval[0] if averted.interval else gain) <= 0:
        return Message("compare.none_better", **fields)
    best = next(each for each in others if each.name == name)
    if best.posterior and best.posterior.averted:
        low, _, high = map(_count, best.posterior.averted.values())
        ends = {"mean": _count(gain), "low": low, "high": high, "share": gain / first.cases.value}
        return sentences(Message("draws.best", name=_name(result, name), **ends, **fields), _aim(model, result, best))
    share = gain / first.cases.value
    return Message("compare.best", name=_name(result, name), averted=_estimate(averted), share=share, **fields)


def _aim(model: Model, result: Comparison, option: ScenarioResult) -> str:
    if result.posterior is None or option.posterior is None or option.posterior.chance is None:
        return ""
    return Message("draws.aim", goal=_goal(model, result, result.posterior), chance=option.posterior.chance)


def _goal(model: Model, result: Comparison, over: ComparisonDraws) -> str:
    return words.goal(model, replace(over.target, _symbol=result._symbol), over.setting)


def _duration(model: Model, option: ScenarioResult, result: Comparison) -> Cell:
    if (duration := option.duration) is None:
        return None
    if duration.median is None:
        shown: str = Message("compare.longer", span=span(result.setting.until or 0, model.time_unit))
    else:
        shown = span(rounded(duration.median, 3), model.time_unit)
    return Message("compare.partly", span=shown, share=duration.cut_off) if 0 < duration.cut_off < 1 else shown


def _changes(option: ScenarioResult, result: Comparison) -> Cell:
    formulas = result.posterior._formulas[option.name] if result.posterior else {}
    values = [
        Message("entries.changed", name=name)
        if math.isnan(value) and name not in formulas
        else Message("engine.value_of", name=name, value=formulas.get(name, value))
        for name, value in option.changes.items()
    ]
    return Message("compare.listed", values=values) if values else None


def _tables(model: Model, result: Comparison) -> list[Block]:
    scenario, what, effect, course = Message("compare.scenario"), [], [], []
    for each in result.scenarios:
        name = _name(result, each.name)
        title = model.scenarios[each.name].title if each.name in model.scenarios and not result.allocation else None
        r0, cost = (None if value is None else rounded(value) for value in (each.r0, each.cost))
        spread = each.spread and Message("compare.from_to", low=_count(each.spread[0]), high=_count(each.spread[1]))
        drawn = each.posterior
        chance = None if drawn is None or drawn.chance is None else percent(drawn.chance)
        what.append([name, title, _changes(each, result), ranged(drawn.r0) if drawn else r0, chance, cost])
        averted = (
            drawn
            and drawn.averted
            and Message("compare.from_to", low=_count(drawn.averted["0.05"]), high=_count(drawn.averted["0.95"]))
        )
        means = [mean and replace(mean, interval=None) if drawn else mean for mean in (each.cases, each.averted)]
        effect.append([name, _estimate(means[0]), spread, _estimate(means[1]), averted or None])
        outbreak = each.outbreak and replace(each.outbreak, interval=None) if drawn else each.outbreak
        course.append(
            [
                name,
                _estimate(outbreak, chance=True),
                ranged(drawn.peak) if drawn else _estimate(each.peak),
                _duration(model, each, result),
            ]
        )
    aim = Message("draws.chance_of", goal=_goal(model, result, result.posterior)) if result.posterior else ""
    spreads = Message("compare.spread")
    tables = [
        Table((scenario, "", Message("compare.changes"), result._symbol, aim, Message("compare.cost")), what),
        Table((scenario, Message("compare.cases"), spreads, Message("compare.averted"), spreads), effect),
        Table((scenario, Message("compare.outbreak"), Message("compare.peak"), Message("compare.duration")), course),
    ]
    return [table for table in tables if len(table.filled) > 1]


def _provenance(model: Model, result: Comparison) -> str:
    each = result.setting
    length, method = span(each.until or 0, model.time_unit), method_name(each.method or "")
    if over := result.posterior:
        fields = {"runs": each.runs, "span": length, "method": method}
        made = (
            Message("draws.by_ode", **fields)
            if each.seed is None
            else Message("draws.by_runs", seed=each.seed, **fields)
        )
        return sentences(
            made, draws_note(over._runs), Message("draws.columns", count=over.draws, cases=each.cases, r=result._symbol)
        )
    if each.runs is None:
        return Message("compare.by_ode", span=length)
    how = Message("compare.by_runs", runs=each.runs, span=length, method=method, seed=each.seed, cases=each.cases)
    if result._step is None:
        return how
    key = "entries.step_error" if result._step_error else "entries.step"
    return sentences(how, Message(key, dt=result._step, error=result._step_error))


def _mix_blocks(model: Model, mix: Mix) -> list[Block]:
    """Any objection of the run comes first, and the mix for this outbreak after the theory's, or in its place."""
    objection, instead = mix._objection, mix.for_this_outbreak
    blocks: list[Block] = [Paragraph(objection.text, "lead")] if objection else []
    if not (objection and objection.overturns):
        blocks += _answer(model, mix, "", "plain" if objection else "lead")
    if instead:
        blocks += _answer(model, instead, Message("threshold.this_outbreak"), "plain")
    last, warnings = instead or mix, [*mix.warnings[bool(objection) :], *(instead.warnings if instead else ())]
    how = sentences(Message("compare.how_costed"), words.provenance(last.target, last.setting))
    return [*blocks, *warned(dict.fromkeys(warnings)), Paragraph(how, "note")]


def _answer(model: Model, mix: Mix, opening: str, tone: Literal["lead", "plain"]) -> list[Block]:
    target = mix.target
    goal = words.goal(model, target, mix.setting)
    goal = goal if mix.chance is None else Message("draws.goal", goal=goal, chance=mix.chance)
    reached = {"figure": words.figure_name(target), "is_": words.figure_value(target, mix.figure)}
    if mix.cost is None:
        lead = sentences(Message("compare.no_mix", goal=goal), Message("compare.nearest_mix", **reached))
    elif mix.cost:
        lead = Message("compare.mix", goal=goal, cost=words.uncertain(target, mix.cost, mix.interval))
    else:
        lead = Message("compare.already", goal=goal, **reached)
    rows: list[list[Cell]] = [
        [
            words.label(model, name),
            Message("compare.from_to", low=mix.ranges[name][0], high=mix.ranges[name][1]),
            words.amount(target, value),
            words.amount(target, mix.spending[name]),
            Message("compare.unable") if (alone := mix.alone[name]) is None else words.amount(target, alone),
        ]
        for name, value in mix.values.items()
    ]
    keys = ("threshold.control", "compare.range", "compare.value", "compare.cost", "compare.alone")
    return [
        Paragraph(sentences(opening, lead), tone),
        *([] if mix.cost == 0 else [Table([Message(key) for key in keys], rows)]),
    ]


class ComparisonPresenter(Presenter[Comparison]):
    kind = "compare.kind"

    def summary(self) -> list[Block]:
        return comparison_blocks(self.result.model, self.result)

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.decisions.comparison_plot import draw_comparison

        result, model = self.result, self.result.model
        return draw_comparison(model, result, [_name(result, each.name) for each in result.scenarios], lang)
