"""The controls and the brief. They are one view, so that they go to the worker that holds the calibration."""

from functools import partial
from typing import Any

from wabah.app.web.views.asking import Answer, Download
from wabah.app.web.views.officer.asks import Criteria, PolicyAsk, Source
from wabah.app.web.views.officer.counts import data_of, officer_view, series_of
from wabah.app.web.views.officer.memory import MEMORY
from wabah.base.errors import WabahError
from wabah.base.messages import Message, text
from wabah.decisions.policy.advice import TARGET, Advice, advise, replanned
from wabah.decisions.policy.subject import MODELS
from wabah.library.rules import DEFAULT_RULES
from wabah.reports.blocks import plain
from wabah.reports.brief import Brief, BriefPresenter
from wabah.reports.brief.phrases import value_text
from wabah.surveillance.geography import locate

_WEATHER = "extreme-weather"


@officer_view
def policy(ask: PolicyAsk) -> Answer:
    if ask.disease not in (None, *MODELS) or ask.download in ("csv", "xlsx", "toml"):
        raise WabahError(Message("web.bad_request"))
    usual = _advice(ask.source, ask.place, ask.criteria, ask.population, ask.disease, ask.extreme_weather, ask.seed)
    advice = _planned(usual, tuple(sorted(ask.plan.items())), TARGET if ask.target is None else ask.target)
    presenter = BriefPresenter(Brief(advice, ask.area.strip() or None))
    if ask.show == "controls":
        weather = bool(advice.options and advice.model and _WEATHER in advice.model.scenarios)
        data = {"controls": _sliders(advice, ask.lang), "weather": weather}
        return Answer(parts=presenter.controls(), data=data)
    if ask.download:
        period = advice.found.own.calendar.label(advice.found.latest)
        name = text("officer.brief_file", ask.lang) + f"-{period}.{ask.download}"
        return Answer(download=Download.saved(name, partial(presenter.save, lang=ask.lang)))
    return Answer(parts={"result": presenter.panel()})


@MEMORY.kept
def _advice(
    source: Source,
    place: int | None,
    criteria: Criteria,
    population: float | None,
    disease: str | None,
    extreme_weather: bool,
    seed: int,
) -> Advice:
    counts = data_of(source) if place is None else series_of(source, place)
    return advise(
        counts,
        as_of=criteria.as_of,
        model=MODELS.get(disease or ""),
        scenario=_WEATHER if extreme_weather else None,
        values={},
        target=TARGET,
        population=population,
        criteria={"rules": DEFAULT_RULES, **criteria.model_dump(exclude={"as_of"})},
        seed=seed,
        location=locate(counts),
    )


@MEMORY.kept
def _planned(advice: Advice, plan: tuple[tuple[str, float], ...], target: float) -> Advice:
    return replanned(advice, dict(plan), target)


def _sliders(advice: Advice, lang: str) -> list[dict[str, Any]]:
    if not advice.options:
        return []
    setting = advice.options.setting
    return [
        {
            "name": control.name,
            "label": plain(control.label, lang),
            "levels": [
                {"value": value, "label": plain(value_text(setting.model, control.name, value), lang)}
                for value in control.levels
            ],
        }
        for control in setting.controls
    ]
