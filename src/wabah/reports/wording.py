"""Phrases that many presentations share: times, methods, names, and numbers at a fitting precision."""

from collections.abc import Sequence

from wabah.base.messages import Message
from wabah.model.definition import Model

_SPANS = {
    "day": "words.days", "week": "words.weeks", "fortnight": "words.fortnights", "month": "words.months",
    "quarter": "words.quarters", "year": "words.years",
}  # fmt: skip
_MOMENTS = {
    "day": "words.day", "week": "words.week", "fortnight": "words.fortnight", "month": "words.month",
    "quarter": "words.quarter", "year": "words.year",
}  # fmt: skip
_AXES = {"day": "words.in_days", "week": "words.in_weeks", "month": "words.in_months", "year": "words.in_years"}
_METHODS = {
    "ssa": "words.ssa",
    "tau": "words.tau",
    "dtmc": "words.dtmc",
    "binomial": "words.binomial",
    "sde": "words.sde",
    "ode": "words.ode",
}


def span(length: float, unit: str | None) -> str:
    """Such as "200 days"."""
    return Message(_SPANS.get(unit or "", "words.time_units"), n=length)


def moment(time: float, unit: str | None) -> str:
    """Such as "day 11.5"."""
    return Message(_MOMENTS.get(unit or "", "words.time"), n=time)


def time_axis(unit: str | None) -> str:
    return Message(_AXES.get(unit or "", "words.in_time"))


def method_name(method: str) -> str:
    return Message(_METHODS[method]) if method in _METHODS else method


def figure(value: float) -> str:
    return Message("words.number", value=value)


def percent(share: float) -> str:
    """For prose, where 1e-148% would only puzzle."""
    return Message("words.below", value=1e-4) if 0 < share < 1e-4 else Message("words.percent", value=share)


def rounded(value: float, digits: int = 4) -> float:
    """To ``digits`` significant digits, but with all of the whole part."""
    return round(value, 0) if abs(value) >= 10**digits else float(f"{value:.{digits}g}")


def named(name: str, label: str) -> str:
    """Such as "Infected (I)", or the name alone."""
    return Message("words.named", name=name, label=label) if label else name


def scenario_line(model: Model) -> str:
    """Which scenario the model is under; empty for none."""
    name = model.scenario_name
    return Message("words.scenario", name=named(name, model.scenarios[name].title)) if name else ""


def model_title(model: Model) -> str:
    """The model's name with its scenario."""
    scenario = scenario_line(model)
    return Message("words.titled", title=model.title, scenario=scenario) if scenario else model.title


def sum_name(names: Sequence[str]) -> str:
    """Such as "E + I", or "I1 + I2 + … + I20"."""
    return " + ".join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])


def unit_note(fractions_of: int | None) -> str:
    """The sentence that says which figures are shares; empty if none are."""
    return Message("fractions.unit", size=fractions_of) if fractions_of else ""
