"""Fitting the model, as the sliders have it, to uploaded counts."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import PurePath
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

import wabah
from wabah.app.web.views.asking import Answer, Download
from wabah.app.web.views.modeller import SEED
from wabah.app.web.views.modeller.asks import MOST_CASES, Short, SliderValues
from wabah.app.web.views.modeller.fit_form import Meaning, number_in
from wabah.app.web.views.modeller.results import runnable
from wabah.app.web.views.officer.asks import ReadingOptions, Source
from wabah.app.web.views.officer.memory import MEMORY
from wabah.app.web.views.officer.questions import form, question
from wabah.app.web.views.officer.readings import reading_of
from wabah.base.errors import WabahError
from wabah.base.files import Loaded
from wabah.base.messages import Message, code_of, text
from wabah.model.definition import Model
from wabah.model.editing import differences, text_with_scenario
from wabah.model.expression import number
from wabah.model.selections import base_name
from wabah.reports.blocks import Paragraph, plain, warned
from wabah.reports.presenter import presenter_of
from wabah.surveillance.reading.choices import Ambiguous

if TYPE_CHECKING:
    from wabah.inference.fitting.results import Fit
    from wabah.inference.sampling.results import Posterior

_ROUGH = {"starts": 1, "profiles": False, "particles": 0}
_OF_DEFAULTS = {"fit.nothing_to_fit", "fit.too_few", "fit.only_random", "fit.needs_bounds"}  # other ticks mend these
_WITHOUT_DATES = ("cases_column", "decimal")  # the reading options that such a table takes
_PRIVATE = "sheet.would_show_patients"


class Counts(SliderValues):
    reading: ReadingOptions = ReadingOptions()
    meaning: Meaning

    @property
    def source(self) -> Source:
        return Source(self.uploads, self.reading)


class Estimation(Counts):
    """``parameters`` have their bounds as typed; None leaves the choice to the library."""

    method: Literal["fit", "stochastic", "ode"]
    parameters: Annotated[dict[Short, tuple[Short, Short]], Field(max_length=1000)] | None = None
    starts: Short = ""
    draws: Short = ""
    particles: Short = ""

    def chosen_bounds(self) -> tuple[tuple[str, tuple[float, float] | None], ...]:
        if not self.parameters:
            raise WabahError(Message("fit.nothing_to_fit"))
        return tuple((name, self._bounds(name, *ends)) for name, ends in self.parameters.items())

    def _bounds(self, name: str, low: str, high: str) -> tuple[float, float] | None:
        if bool(low.strip()) != bool(high.strip()):
            raise WabahError(Message("fit_page.one_bound", name=name))
        return (number_in(low, self), number_in(high, self)) if low.strip() else None

    def effort(self, *names: str) -> dict[str, int]:
        typed = {name: given for name in names if (given := getattr(self, name).strip())}
        for given in typed.values():
            if not (given.isdecimal() and int(given) <= MOST_CASES):
                raise WabahError(Message("fit_page.not_whole", text=given))
        return {name: int(given) for name, given in typed.items()}


def _result(function: str, ask: Counts, **more: Any) -> Any:
    if not ask.uploads:
        raise WabahError(Message("web.bad_request"))
    MEMORY.turn_to(ask.uploads)
    options = ask.reading.model_dump(exclude_defaults=True, exclude={"pins"})
    if options and (refusal := reading_of(ask.source).refusal) and code_of(refusal.args[0]) == _PRIVATE:
        raise refusal.with_traceback(None)
    arguments = options | ask.meaning.arguments(ask) | more
    return _computed(function, runnable(ask.moved()), ask.uploads, tuple(arguments.items()))


@MEMORY.kept
def _computed(function: str, model: Model, files: tuple[Loaded, ...], given: tuple[tuple[str, Any], ...]) -> Any:
    """Kept, so that a reload or the other language need not wait again."""
    arguments = {name: dict(value) if name == "parameters" else value for name, value in given}
    return getattr(wabah, function)(model, *files, seed=SEED, **arguments)


def _named_in(remarks: Iterable[object], key: str) -> list[str]:
    found: Any = next((each.fields["names"] for each in remarks if isinstance(each, Message) and each.key == key), ())
    return list(found)


def _defaults(ask: Counts) -> dict[str, tuple[float, float] | None]:
    """What a rough fit estimates when it is left to choose, and what only the stochastic model can."""
    try:
        rough: Fit = _result("fit", ask, **_ROUGH)
    except WabahError as error:
        if not (random := _named_in(error.args, "fit.only_random")):
            raise
        return dict.fromkeys(random)
    bounds = {name: each.bounds for name, each in rough.estimates.items()}
    return {**bounds, **dict.fromkeys(_named_in(rough.warnings, "fit.only_random"))}


def read_counts(ask: Counts) -> Answer:
    """How the files are read and what is ticked at first; or the question that stands in the way."""
    data: dict[str, Any] = {"form": form(ask.source, ask.lang) if ask.uploads else []}
    try:
        data["defaults"] = {name: ends and list(map(_short, ends)) for name, ends in _defaults(ask).items()}
        rough: Fit = _result("fit", ask, **_ROUGH)
    except WabahError as error:
        if code_of(error.args[0]) in _OF_DEFAULTS:
            return Answer(data=data | {"advice": plain(error.render(ask.lang), ask.lang)})
        return Answer(data=data | _asked(error, ask))
    if rough.origin is None:
        data["form"] = [each for each in data["form"] if each["name"] in _WITHOUT_DATES]
    doubts = rough.data.warnings
    if summed := [each for each in rough.warnings if code_of(each) == "fit.columns_summed"]:
        data |= _asked(WabahError(*summed), ask)  # they may well be places, so this question can stay open
        doubts = [each for each in doubts if code_of(each) != "cases.places_across"]
    notes = [Paragraph(note, "note") for note in rough.data.notes]
    return Answer(parts={"doubts": warned(doubts), "notes": notes}, data=data)


def _short(bound: float) -> str:
    return f"{bound if float(f'{bound:.5g}') == bound else float(f'{bound:.3g}'):g}"


def _asked(error: WabahError, ask: Counts) -> dict[str, Any]:
    if columns := _named_in(error.args, "fit.several_columns") or _named_in(error.args, "fit.columns_summed"):
        error = Ambiguous(*error.args, option="cases_column", choices=() if "…" in columns else columns)
    return {"problem": plain(error.render(ask.lang), ask.lang), "question": question(error, ask.source, ask.lang)}


def estimate(ask: Estimation) -> Answer:
    """The files to download come with the answer, so that they are of this very result whatever changes later."""
    chosen = {} if ask.parameters is None else {"parameters": ask.chosen_bounds()}
    result: Fit | Posterior
    if ask.method == "fit":
        result = best = _result("fit", ask, **chosen, **ask.effort("starts", "particles"))
        fitted, suffixes = best.model, [".html", ".csv"]
    else:
        chosen = chosen or {"parameters": tuple(dict.fromkeys(_defaults(ask)).items())}
        how = {"method": "ode", **ask.effort("draws")} if ask.method == "ode" else ask.effort("draws", "particles")
        result = drawn = _result("posterior", ask, **chosen, **how)
        fitted, suffixes = _at_medians(ask.moved(), drawn), [".html", ".csv", ".nc"]
    name = partial(ask.file_name, ending="-fit" if ask.method == "fit" else "-posterior")
    files = [Download.saved(name(suffix), partial(result.save, lang=ask.lang)) for suffix in suffixes]
    files += [Download(name(".toml"), fitted.text.encode())] if fitted else []
    data = {"files": {PurePath(file.name).suffix: file.to_dict() for file in files}}
    return Answer(parts={"fitted": presenter_of(result).panel()}, data=data | _as_scenario(ask, fitted))


def _rounded(estimate: float) -> float:
    return estimate if estimate.is_integer() else float(f"{estimate:.6g}")


def _at_medians(model: Model, drawn: "Posterior") -> Model | None:
    """Chains that have not converged give none."""
    values = {}
    for name, each in drawn.parameters.items():
        median = _rounded(each.quantiles["0.5"])
        if base_name(name) in model.compartments and not model.fractions_of:
            values[name] = max(round(median), 1.0 * (base_name(name) in model.infected))
        elif base_name(name) in {*model.parameters, *model.compartments}:
            values[name] = median
    with suppress(WabahError):
        return model.with_values(values) if drawn.converged else None
    return None


def _as_scenario(ask: Estimation, fitted: Model | None) -> dict[str, Any]:
    """The user's text with the estimates at its end, which keeps its comments and the values' sources."""
    written, stem = ask.written(), text("fit_page.scenario", ask.lang)
    names = (stem if nth == 1 else f"{stem}-{nth}" for nth in count(1))
    name = next(each for each in names if each not in written.scenarios)
    if fitted and (found := differences(written, fitted)):
        own = differences(ask.moved(), fitted)
        values = found | {key: number(_rounded(each.value)) for key, each in own.items() if each.op == "number"}
        with suppress(WabahError):
            return {"adopted": {"text": text_with_scenario(written, name, values), "scenario": name}}
    return {}
