"""A threshold and a comparison over a posterior's draws, in words."""

import math
from collections.abc import Iterator

from wabah.base.messages import Message, sentences
from wabah.decisions.comparison.results import Quantiles
from wabah.decisions.thresholds.results import Enough, Threshold, ThresholdDraws
from wabah.decisions.thresholds.search import Crossing
from wabah.engines.batches.draws import Draws
from wabah.model.definition import Model
from wabah.reports.blocks import Table
from wabah.reports.decisions.words import between, goal, stretches, uncertain
from wabah.reports.wording import figure, rounded


def safe_amount(crossing: Crossing) -> str:
    """To three digits, rounded towards the side that meets the target."""
    if not crossing.value:
        return figure(0)
    unit = 10.0 ** (math.floor(math.log10(abs(crossing.value))) - 2)
    steps = round(crossing.value / unit, 5)
    return figure((math.ceil(steps) if crossing.side == "above" else math.floor(steps)) * unit)


def _where(result: Threshold, enough: Enough) -> str:
    if enough.crossings:
        return stretches(result.parameter, enough.crossings, list(map(safe_amount, enough.crossings)))
    if enough.status == "overturned":
        return Message("threshold.overturned")
    key = "draws.no_value" if enough.status == "never" else "draws.any_value"
    return Message(key, name=result.parameter, low=result._axis.low, high=result._axis.high)


def chance_answer(model: Model, result: Threshold, over: ThresholdDraws) -> str:
    even, sure, aim = over.enough[0], over.enough[-1], goal(model, result.target, result.setting)
    if even.crossings and sure.crossings:
        return Message(
            "draws.answer", goal=aim, even=_where(result, even), sure=_where(result, sure), chance=sure.chance
        )
    levels = [sure] if sure.status == "always" else [even] if even.status == sure.status else [even, sure]
    said = [_at_chance(result, each, aim, float(over._curve[1].max())) for each in levels]
    return sentences(*said)


def _at_chance(result: Threshold, enough: Enough, aim: str, best: float) -> str:
    axis = result._axis
    if enough.crossings:
        return Message("draws.met_when", goal=aim, chance=enough.chance, where=_where(result, enough))
    fields = {"goal": aim, "chance": enough.chance, "name": axis.name, "low": axis.low, "high": axis.high}
    if enough.status == "never":
        return Message("draws.never", best=best, **fields)
    return Message("draws.always" if enough.status == "always" else "draws.overturned", **fields)


def chance_details(result: Threshold, over: ThresholdDraws) -> Iterator[str]:
    axis = result._axis
    if over.now is not None:
        yield Message("draws.now", name=axis.name, value=axis.current, chance=over.now)
    if over.never:
        yield Message("draws.never_enough", share=over.never)
    if over.always:
        yield Message("draws.always_enough", share=over.always)
    if (crossing := result.crossing) and crossing.interval:
        yield Message("draws.run_error", value=uncertain(result.target, crossing.value, crossing.interval))


def chance_table(result: Threshold, over: ThresholdDraws) -> Table:
    rows = [(Message("draws.share", share=each.chance), _where(result, each)) for each in over.enough]
    return Table((Message("draws.chance"), Message("threshold.met_column")), rows)


def draws_note(draws: Draws) -> str:
    about = draws.to_dict()
    return Message("draws.used", count=about["draws"], total=about["total"], names=about["names"][:12] or "-")


def ranged(quantiles: Quantiles | None) -> str | None:
    """The median, and the range of 90%."""
    if quantiles is None:
        return None
    low, median, high = (figure(rounded(each, 3)) for each in quantiles.values())
    return median if low == high else between(median, low, high)
