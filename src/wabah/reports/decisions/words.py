"""Phrases for targets, their figures, and the parameters that move them."""

import re
from collections.abc import Sequence

from wabah.base.messages import Message
from wabah.decisions.thresholds.objective import Setting
from wabah.decisions.thresholds.search import Crossing
from wabah.decisions.thresholds.targets import Target
from wabah.model.definition import Model
from wabah.model.selections import base_name
from wabah.reports.wording import figure, method_name, named, percent, rounded, span

_FIGURES = {
    "extinction": "threshold.figure_extinction",
    "outbreak": "threshold.figure_outbreak",
    "chance": "threshold.figure_chance",
}


def goal(model: Model, target: Target, setting: Setting) -> str:
    """The target, with what its words leave unsaid."""
    if setting.until is None:
        return re.sub(r"\b(R[0ec]|r0)\b", target._symbol, target.text) if target.kind == "r0" else target.text
    fields = {"text": target.text, "span": span(setting.until, model.time_unit)}
    if target.kind == "outbreak":
        return Message("threshold.goal_outbreak", cases=setting.cases, **fields)
    if target.kind == "chance":
        return Message("threshold.goal_chance", chance=target.level, **fields)
    return Message("threshold.goal_ode", **fields)


def figure_name(target: Target) -> str:
    if target.kind == "r0":
        return target._symbol
    if target.kind in _FIGURES:
        return Message(_FIGURES[target.kind])
    return target.figure or Message("threshold.figure_shortfall")


def figure_value(target: Target, value: float, interval: tuple[float, float] | None = None) -> str:
    if not target.simulated:
        return figure(rounded(value, 6))
    return between(percent(value), *map(percent, interval)) if interval else percent(value)


def between(value: str, low: str, high: str) -> str:
    return Message("threshold.between", value=value, low=low, high=high)


def amount(target: Target, value: float) -> str:
    """A parameter's value, to the digits that its way of computing carries."""
    return figure(rounded(value, 3 if target.simulated else 7 if target.theoretical else 6))


def uncertain(target: Target, value: float, interval: tuple[float | None, float | None] | None) -> str:
    if interval is None:
        return amount(target, value)
    numbers = {value, *(end for end in interval if end is not None)}
    digits = next((n for n in range(3, 7) if len({rounded(each, n) for each in numbers}) == len(numbers)), 7)
    return between(*("?" if each is None else figure(rounded(each, digits)) for each in (value, *interval)))


def stretches(name: str, crossings: Sequence[Crossing], amounts: Sequence[str]) -> str:
    """Such as "v is above 0.11", with each crossing's value as in ``amounts``."""
    ends = list(amounts)
    parts = [Message("threshold.below", high=ends.pop(0))] if crossings[0].side == "below" else []
    parts += [Message("threshold.stretch", low=a, high=b) for a, b in zip(ends[::2], ends[1::2], strict=False)]
    parts += [Message("threshold.above", low=ends[-1])] if len(ends) % 2 else []
    return Message("threshold.is", name=name, stretches=parts)


def label(model: Model, name: str) -> str:
    """Such as "Vaccination rate (v), 1/day"."""
    part = {**model.compartments, **model.parameters}[base_name(name)]
    title = named(name, part.title)
    return Message("threshold.in_unit", name=title, unit=part.units) if part.units else title


def provenance(target: Target, setting: Setting) -> str:
    if target.simulated:
        method = method_name(setting.method or "")
        return Message("threshold.by_runs", runs=setting.runs, method=method, seed=setting.seed)
    return Message("threshold.by_theory" if target.theoretical else "threshold.by_ode")
