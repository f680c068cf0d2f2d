"""The names and figures that several parts of a brief share, rounded to what they can bear."""

from collections.abc import Mapping

from wabah.base.messages import LANGUAGES, Message, bilingual, translate
from wabah.decisions.evaluation.results import PlaceEvaluation
from wabah.decisions.policy.advice import Advice
from wabah.model.definition import Model
from wabah.reports.forecasting.words import chance_text
from wabah.surveillance.klb.assessment import CriterionSheet
from wabah.surveillance.periods import SCALE_UNITS

_TELLING = 0.01  # a lower bound below this says nothing
_SHARE = "share"  # the unit of a parameter that is shown as a percentage


def short_label(model: Model, name: str) -> str:
    """A label up to its colon, after which it says what is measured."""
    title = model.parameters[name].title or name
    return bilingual(*(translate(title, lang).partition(":")[0] for lang in LANGUAGES))


def value_text(model: Model, name: str, value: float) -> str:
    part = model.parameters.get(name)
    if part and part.unit == _SHARE:
        return Message("brief.share", value=value)
    unit = bilingual(*(translate(part.units if part else "", lang).replace("1/", "per ", 1) for lang in LANGUAGES))
    return Message("brief.amount" if unit else "brief.bare", value=value, unit=unit)


def values_text(model: Model, values: Mapping[str, float]) -> str:
    """Such as "Fogging 50% and Vaccination 20%"."""
    each = [Message("brief.pair", a=short_label(model, key), b=value_text(model, key, v)) for key, v in values.items()]
    return Message("brief.listed", items=each)


def intensity(model: Model, values: Mapping[str, float]) -> str:
    """As ``values_text``; for several controls, their one value if they share it."""
    each = {value_text(model, name, value) for name, value in values.items()}
    if len(values) > 1 and len(each) == 1:
        return Message("brief.each_at", value=each.pop())
    return values_text(model, values)


def is_lower_bound(place: PlaceEvaluation, sheet: CriterionSheet) -> bool:
    """Where whole years run high or low, the simulated chance is too low for the criteria that compare years."""
    return bool(place.baseline.swings) and sheet.rule.of_last_year


def by_chance(advice: Advice, row: int, sheet: CriterionSheet) -> str:
    """How often a place meets a criterion with no outbreak; empty if that is unknown."""
    place = advice.by_chance[row]
    for each in place.performances if place else ():
        if each.alarm.sheet and each.alarm.sheet.outcome is sheet.outcome:
            rate = Message(
                "brief.chance_per", unit=Message(SCALE_UNITS[each.alarm.scale]), chance=chance_text(each.chance.value)
            )
            if place and is_lower_bound(place, sheet):
                return Message("brief.at_least", rate=rate) if each.chance.value >= _TELLING else ""
            return rate
    return ""


def area_name(advice: Advice, area: str | None) -> str:
    """Empty if nobody has named it."""
    found = advice.found
    return area or (Message("brief.places", n=len(found.parts)) if found.parts else found.own.places[found.whole])
