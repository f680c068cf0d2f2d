"""What the page asks before a fit, and its answers as the arguments of ``fit`` and ``posterior``."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from wabah.app.web.views.asking import Answer, Part
from wabah.app.web.views.modeller.asks import Short, SliderValues
from wabah.base.errors import WabahError
from wabah.base.messages import Message, sentences
from wabah.model.definition import Model
from wabah.model.expression import names_in
from wabah.model.observations import Observation
from wabah.model.printing import to_text
from wabah.reports.blocks import plain
from wabah.reports.sliders import sliders

Picked = Annotated[tuple[Short, ...], Field(max_length=1000)]
_NOISES = {"negbin": "fit.negbin", "poisson": "fit.poisson", "binomial": "fit.binomial"}


class Meaning(Part):
    """What the counts are: the model's observations, or the sum of some ``names``. Texts are as they were typed."""

    kind: Literal["observations", "incidence", "prevalence"]
    names: Picked = ()
    noise: Literal["negbin", "poisson"] = "negbin"
    fit_reporting: bool = False
    reporting: Short = ""
    origin: Short = ""
    start: Short = ""
    end: Short = ""

    def arguments(self, ask: SliderValues) -> dict[str, Any]:
        typed = {name: getattr(self, name).strip() for name in ("origin", "start", "end")}
        found: dict[str, Any] = {name: text for name, text in typed.items() if text}
        if self.kind == "observations":
            return found
        if not self.names:
            raise WabahError(Message("fit_page.nothing_counted"))
        found |= {self.kind: self.names if self.kind == "incidence" else " + ".join(self.names), "noise": self.noise}
        if self.fit_reporting or self.reporting.strip():
            found["reporting"] = "fit" if self.fit_reporting else number_in(self.reporting, ask)
        return found


def number_in(typed: str, ask: SliderValues) -> float:
    try:
        value = float(ask.unambiguous(typed))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise WabahError(Message("fit_page.not_a_number", text=typed))
    return value


def fit_form(ask: SliderValues) -> Answer:
    """What the model offers to be counted and to be estimated."""
    model, lang = ask.moved(), ask.lang
    observations = [plain(_described(name, each), lang) for name, each in model.observations.items()]
    transitions = [
        {"name": name, "label": plain(each.title or each.arrow, lang)} for name, each in model.transitions.items()
    ]
    compartments = [{"name": name, "label": plain(each.title, lang)} for name, each in model.compartments.items()]
    titles = {each.name: (each.label, each.is_count) for each in sliders(model, model)}
    titles |= {name: (part.title, False) for name, part in model.parameters.items() if name in _of_reports(model)}
    unknowns = [
        {"name": name, "label": plain(sentences(title, Message("fit_page.at_start")) if is_count else title, lang)}
        for name, (title, is_count) in sorted(titles.items(), key=lambda item: item[1][1])
    ]
    lists = {"incidence": transitions, "prevalence": compartments, "unknowns": unknowns}
    return Answer(
        data=lists | {"observations": observations, "cases": list(model.cases), "own_reporting": _has_reporting(model)}
    )


def _of_reports(model: Model) -> set[str]:
    """The single numbers that only observations use, which have no slider."""
    return {name for name in model.only_observed if name in model.parameter_values}


def _has_reporting(model: Model) -> bool:
    """Whether a parameter holds the reported fraction, so that the page need not ask for it."""
    is_share = 0 < model.parameter_values.get("reporting", 0) <= 1
    return is_share and "reporting" not in names_in(*model.rates(["reporting"]))


def _described(name: str, each: Observation) -> str:
    if each.prevalence is None:
        counted = Message("fit.is_incidence", names=each.incidence)
    else:
        counted = Message("fit.is_prevalence", text=to_text(each.prevalence))
    reported = Message("fit.reported_as", noise=Message(_NOISES[each.noise]), share=to_text(each.reporting))
    return sentences(Message("fit_page.column", name=name), counted, reported)
