"""A threshold in words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from wabah.base.messages import Message, sentences
from wabah.decisions.thresholds.results import Map, Threshold
from wabah.decisions.thresholds.search import Line
from wabah.decisions.thresholds.targets import Target
from wabah.model.definition import Model
from wabah.reports.blocks import Block, Paragraph, Table, warned
from wabah.reports.decisions.over_draws import chance_answer, chance_details, chance_table, draws_note
from wabah.reports.decisions.words import (
    amount,
    figure_name,
    figure_value,
    goal,
    label,
    provenance,
    stretches,
    uncertain,
)
from wabah.reports.presenter import Presenter
from wabah.theory.early.basis import common_symbol

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def threshold_blocks(model: Model, result: Threshold) -> list[Block]:
    target, axis, stands = result.target, result._axis, result.status != "overturned"
    objection = [result._objection.text] if result._objection else []
    first, *rest = *objection, *([_answer(model, result)] if stands else [])
    said = [*rest, *(_details(result) if stands else ()), result._basis.explanation if target.kind == "r0" else ""]
    blocks: list[Block] = [Paragraph(first, "lead")]
    blocks += [Paragraph(sentences(*said))] if any(said) else []
    blocks += [chance_table(result, result.posterior)] if result.posterior and stands else []
    blocks += this_outbreak(model, result)
    if result._map and stands:
        blocks.append(_boundary(model, result, result._map))
    blocks += warned(result.warnings[len(objection) :])
    searched = Message("threshold.searched", name=label(model, axis.name), low=axis.low, high=axis.high)
    drawn = draws_note(result.posterior._draws) if result.posterior else ""
    return [*blocks, Paragraph(sentences(searched, drawn, provenance(target, result.setting)), "note")]


def _answer(model: Model, result: Threshold) -> str:
    axis, aim = result._axis, goal(model, result.target, result.setting)
    if result.posterior:
        return chance_answer(model, result, result.posterior)
    if result.crossings:
        return Message("threshold.met_when", goal=aim, where=where(result.target, axis.name, result._line))
    key = "threshold.never" if result.nearest else "threshold.always"
    return Message(key, goal=aim, name=axis.name, low=axis.low, high=axis.high)


def this_outbreak(model: Model, result: Threshold) -> list[Block]:
    """The threshold of the outbreak chance, if it was sought beside the theory's."""
    if (found := result._outbreak) is None:
        return []
    high = result._axis.high
    values = [each.value for each in found.posterior.enough] if found.posterior else [found.value]
    above = [Message("threshold.above_range", name=found.parameter, high=high)] * any(v and v > high for v in values)
    words = _answer(model, found), *above, *(chance_details(found, found.posterior) if found.posterior else ())
    return [Paragraph(sentences(Message("threshold.this_outbreak"), *words, provenance(found.target, found.setting)))]


def where(target: Target, name: str, line: Line) -> str:
    """The stretches of a line that meet the target, such as "v is above 0.11"."""
    if not len(line.values):
        return Message("threshold.not_defined")
    if not line.crossings:
        return Message("threshold.everywhere" if line.readings.margin.min() < 0 else "threshold.no_value")
    return stretches(name, line.crossings, [uncertain(target, each.value, each.interval) for each in line.crossings])


def _details(result: Threshold) -> Iterator[str]:
    if result.posterior:
        yield from chance_details(result, result.posterior)
        return
    for reading, key in (
        (result.current, "threshold.now_met" if result.current and result.current.met else "threshold.now_missed"),
        (None if result.nearest == result.current else result.nearest, "threshold.nearest"),
    ):
        if reading:
            shown = figure_value(result.target, reading.figure, reading.interval)
            yield Message(key, name=result.parameter, value=reading.value, figure=figure_name(result.target), is_=shown)
    if outside := _outside(result):
        yield outside


def _outside(result: Threshold) -> str:
    target, name = result.target, result.parameter
    if result.beyond is not None:
        key = "threshold.reached_beyond" if result.nearest else "threshold.lost_beyond"
        return Message(key, name=name, value=amount(target, result.beyond))
    if result.limit is None:
        return ""
    key = "threshold.limit_up" if result.towards == "infinity" else "threshold.limit_down"
    return Message(key, name=name, figure=figure_name(target), limit=figure_value(target, result.limit))


def _boundary(model: Model, result: Threshold, plane: Map) -> Table:
    rows = [(value, where(result.target, result.parameter, line)) for value, line in plane.boundary]
    return Table((label(model, plane.axis.name), Message("threshold.met_column")), rows, Message("threshold.boundary"))


def thresholds_table(model: Model, results: Sequence[Threshold]) -> Table:
    """Several parameters against one target, each by itself."""

    def answer(each: Threshold) -> str:
        if each.status == "overturned":
            return Message("threshold.overturned")
        if each.crossings:
            return where(each.target, each.parameter, each._line)
        key = "threshold.none_from" if each.nearest else "threshold.all_from"
        return sentences(Message(key, low=each._axis.low, high=each._axis.high), _outside(each))

    columns = (Message("threshold.control"), Message("threshold.now"), Message("threshold.met_column"))
    rows = [(label(model, each.parameter), each._axis.current, answer(each)) for each in results]
    target = replace(results[0].target, _symbol=common_symbol(each.target._symbol for each in results))
    return Table(columns, rows, Message("threshold.each_alone", goal=goal(model, target, results[0].setting)))


class ThresholdPresenter(Presenter[Threshold]):
    kind = "threshold.kind"

    def summary(self) -> list[Block]:
        return threshold_blocks(self.result.model, self.result)

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.decisions.threshold_plot import draw_threshold

        return draw_threshold(self.result.model, self.result, lang)
