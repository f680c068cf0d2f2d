"""What the library finds for the model as the sliders have it."""

from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from wabah.app.web.views.asking import Answer, Download
from wabah.app.web.views.modeller import SEED
from wabah.app.web.views.modeller.asks import Question, Short
from wabah.base.errors import WabahError
from wabah.base.messages import Message, text
from wabah.engines.output.runs import Runs
from wabah.model.definition import Model
from wabah.model.editing import differences, with_scenario
from wabah.reports.analysis import AnalysisPresenter
from wabah.reports.model_report.findings import Opening
from wabah.reports.model_report.preview import check_size, preview, preview_blocks
from wabah.reports.presenter import presenter_of
from wabah.theory.analysis import analyze
from wabah.theory.checks.checking import check

MOST_SCENARIOS = 12


class Compare(Question):
    scenarios: Annotated[list[Short], Field(max_length=10_000)]
    present: bool  # whether the sliders' values are one more


class Save(Question):
    suffix: Literal[".csv", ".xlsx", ".nc", ".tex", ".html"]


def runnable(model: Model) -> Model:
    check_size(model)
    return check(model).model


def _preview(ask: Question) -> Opening:
    return preview(ask.moved(), cases=ask.outbreak_cases(), until=ask.horizon(), seed=SEED)


def follow(ask: Question) -> Answer:
    return Answer(parts={"results": preview_blocks(_preview(ask))})


def analysis(ask: Question) -> Answer:
    model = runnable(ask.moved())
    found = analyze(model, cases=ask.outbreak_cases(), until=ask.horizon(), seed=SEED, formula_seconds=0)
    return Answer(parts={"analysis": presenter_of(found).panel()})


def derivation(ask: Question) -> Answer:
    found = analyze(runnable(ask.moved()), runs=0, until=ask.horizon())
    return Answer(parts={"derivation": AnalysisPresenter(found).derivation()})


def comparison(ask: Compare) -> Answer:
    from wabah.decisions.comparison.options import options_of
    from wabah.decisions.comparison.scenarios import compare

    model, names = runnable(ask.written()), list(ask.scenarios)
    if len(names) > MOST_SCENARIOS:
        raise WabahError(Message("modeller.many_scenarios", most=MOST_SCENARIOS))
    if ask.present and ask.values and (values := differences(model, runnable(ask.moved()))):
        name = text("modeller.present_name", ask.lang)
        while name in model.scenarios:
            name += "*"
        model = with_scenario(model, name, values, text("modeller.present", ask.lang))
        names.append(name)
    if len(options_of(model, names)) < 2:
        return Answer(data={"empty": True})
    if (until := ask.horizon() or model.until) is None:
        raise WabahError(Message("modeller.no_until"))
    result = compare(model, names, until=until, cases=ask.outbreak_cases(), seed=SEED)
    return Answer(parts={"comparison": presenter_of(result).panel()})


def download(ask: Save) -> Answer:
    from wabah.reports.analysis import latex
    from wabah.reports.model_report import report

    model, name = runnable(ask.moved()), ask.file_name(ask.suffix)
    if ask.suffix == ".tex":
        return Answer(download=Download(name, latex(model, lang=ask.lang).encode()))
    if ask.suffix == ".html":
        page = report(model, cases=ask.outbreak_cases(), until=ask.horizon(), seed=SEED).html(ask.lang)
        return Answer(download=Download(name, page.encode()))
    if (runs := _preview(ask).shown) is None:
        raise WabahError(Message("modeller.no_until"))
    return Answer(download=Download.saved(name, partial(Runs(model, runs).save, lang=ask.lang)))
