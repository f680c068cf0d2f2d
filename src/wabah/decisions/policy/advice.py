"""Everything that a brief says, as data. Each step is taken only if the counts carry it."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message, sentences
from wabah.decisions.comparison.options import changes
from wabah.decisions.evaluation.results import PlaceEvaluation
from wabah.decisions.evaluation.study import false_alarms
from wabah.decisions.policy.options import Options, weigh_options, with_plan, with_target
from wabah.decisions.policy.priorities import Priorities, parts_of, rank_places, until_ended
from wabah.decisions.policy.setting import POPULATION, set_up
from wabah.decisions.policy.subject import MODELS, Subject, subject_of
from wabah.decisions.policy.targeting import Targeting, weigh_targeting
from wabah.engines.ensembles.streams import choose_seed
from wabah.inference.forecasting.analysis import forecast_rows, outlook_of
from wabah.inference.forecasting.outlook import Outlook
from wabah.inference.forecasting.record import HORIZON, check_scale
from wabah.inference.forecasting.results import Forecast
from wabah.library import load
from wabah.model.definition import Model
from wabah.model.fractions import in_individuals, require_size
from wabah.model.strata.naming import detached
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.geography import Location
from wabah.surveillance.klb.assessment import Assessment, assess
from wabah.surveillance.klb.reasons import period_message
from wabah.surveillance.klb.rules import load_rules
from wabah.surveillance.klb.verdict import MET, joint_verdict
from wabah.surveillance.reading.choices import some
from wabah.surveillance.trends.direction import Direction, direction_of

TARGET = 0.2
_MOST_PLACES = 6
_LEAST_COVERAGE, _MOST_ERROR, _FEWEST_ORIGINS = 0.7, 1.25, 4


@dataclass(frozen=True, eq=False)
class Advice:
    """``forecast`` is of the whole area alone. ``left_out`` says why there is no ``forecast`` or no ``options``,
    and ``unranked`` why a table of several places has no ``priorities``.

    ``flagged`` are the most unusual places among those that meet a criterion of any set, and ``by_chance`` has
    their false alarms and the whole area's. ``changed`` holds the values that the user gave the model.
    """

    found: Assessment
    subject: Subject
    flagged: tuple[int, ...]
    by_chance: Mapping[int, PlaceEvaluation | None]
    forecast: Forecast | None
    options: Options | None
    left_out: Mapping[str, str]
    model: Model | None
    changed: Mapping[str, float]
    target: float
    as_of: str | None
    today: date
    seed: int
    warnings: tuple[str, ...]
    direction: Direction
    priorities: Priorities | None
    unranked: str

    @cached_property
    def targeting(self) -> Targeting | None:
        """None without options, or if the places do not add up to the whole area."""
        if not (self.options and self.priorities and self.priorities.whole):
            return None
        return weigh_targeting(self.options, self.priorities, self.seed)


def advise(
    data: CaseData,
    *,
    as_of: str | None,
    model: Any,
    scenario: str | None,
    values: Mapping[str, float | str],
    target: float,
    population: float | None,
    criteria: Mapping[str, Any],
    seed: int | None,
    location: Location | None = None,
) -> Advice:
    """``criteria`` has ``rules``, ``new_disease`` and ``same_month``."""
    _check_target(target)
    seed, as_of = choose_seed(seed), None if as_of is None else str(as_of).strip()
    known = data if as_of is None else data.as_of(as_of)
    readings = {key: criteria[key] for key in ("new_disease", "same_month")} | {"looks_back": as_of is not None}
    rules, ahead_by = load_rules(criteria["rules"]), HORIZON.get(known.calendar.scale, 0)
    found, warnings = (onwards := assess(known, rules, ahead=ahead_by, **readings)).recorded(), list[str]()
    if as_of is None and (ended := until_ended(known)) is not known and not found.unusual.mask.any():
        warnings.append(_running(found))
        found = (onwards := assess(known := ended, rules, ahead=ahead_by, **readings)).recorded()
    subject = subject_of(found, population)
    named = next((disease for disease, name in MODELS.items() if isinstance(model, str) and name == model), "")
    if named and subject.disease not in ("", named):
        warnings.append(Message("policy.other_disease", disease=subject.name, model=model))
    subject = replace(subject, disease=subject.disease or named)
    original, chosen = _models(MODELS.get(subject.disease) if model is None else model, scenario, values)
    changed = changes(original, chosen) if original and chosen else {}
    if POPULATION in changed and population is None:
        subject = replace(subject, population=changed[POPULATION], counted_by=Message("policy.people_given"))

    outlook, ahead, options, left_out = None, None, None, dict[str, str]()
    try:
        outlook = _outlook(onwards, readings, seed)
        ahead = _forecast(found, outlook)
        _check_backtest(ahead)
        if not (original and chosen):
            raise WabahError(
                Message("policy.no_model", disease=subject.name) if subject.disease else Message("policy.no_disease")
            )
        if chosen.strata:
            raise WabahError(Message("entries.no_brief"))
        setting = set_up(detached(original), detached(chosen), subject.population, ahead.places[0])
        options = weigh_options(setting, ahead.places[0], float(target), seed)
    except WabahError as error:
        left_out["options" if ahead else "forecast"] = error.args[0]

    priorities, unranked = None, ""
    if outlook and parts_of(found):
        try:
            priorities = rank_places(outlook, location, with_whole=ahead is not None)
        except WabahError as error:
            unranked = error.args[0]

    status = joint_verdict(found).status
    flagged = found.unusual.ranked(row for row in found.others if status[row] == MET)[:_MOST_PLACES]
    return Advice(
        found=found,
        subject=subject,
        flagged=tuple(flagged),
        by_chance={row: false_alarms(found, row, seed) for row in (found.whole, *flagged)},
        forecast=ahead,
        options=options,
        left_out=left_out,
        model=chosen,
        changed=changed,
        target=float(target),
        as_of=as_of,
        today=date.today(),
        seed=seed,
        warnings=tuple(warnings),
        direction=direction_of(known, date.today()),
        priorities=priorities,
        unranked=unranked,
    )


def _running(found: Assessment) -> str:
    """That the latest period is left out, and where it meets a criterion already."""
    own, met = found.own, joint_verdict(found).status == MET
    period = period_message(own.calendar, found.latest)
    said = Message("policy.running", period=period)
    names = [own.places[row] for row in found.others if met[row]] + [Message("klb.whole_area")] * int(met[found.whole])
    return sentences(said, Message("policy.running_met", names=some(names)) if names else "")


def replanned(advice: Advice, plan: Mapping[str, float], target: float) -> Advice:
    """What ``advise`` gives with this target and these controls among its values, without calibrating again."""
    _check_target(target)
    if not (advice.options and advice.forecast):
        return replace(advice, target=float(target))
    controls = {control.name: control for control in advice.options.setting.controls}
    for name, value in plan.items():
        if name not in controls:
            raise WabahError(Message("policy.no_such_control", name=name), suggestion(name, controls))
        low, high = sorted((controls[name].now, controls[name].most))
        if not low <= value <= high:
            raise WabahError(Message("policy.bad_intensity", name=name, value=value, low=low, high=high))
    values = {name: plan[name] for name, control in controls.items() if plan.get(name, control.now) != control.now}
    options = with_plan(with_target(advice.options, target), advice.forecast.places[0], values, advice.seed)
    others = {name: value for name, value in advice.changed.items() if name not in controls}
    return replace(advice, options=options, changed=values | others, target=float(target))


def _check_target(target: float) -> None:
    if isinstance(target, bool) or not isinstance(target, numbers.Real) or not 0.01 <= target <= 0.99:
        raise WabahError(Message("policy.bad_target", value=str(target)))


def _models(model: Any, scenario: str | None, values: Mapping[str, float | str]) -> tuple[Model | None, Model | None]:
    """As it was given, and with the scenario and the values."""
    if model is None:
        if scenario is not None or values:
            raise WabahError(Message("forecast.needs_model"))
        return None, None
    original = model if isinstance(model, Model) else load(model)
    chosen = (original if scenario is None else original.scenario(scenario)).with_values(values)
    require_size(chosen)
    return original, in_individuals(chosen)


def _outlook(found: Assessment, readings: Mapping[str, bool], seed: int) -> Outlook:
    """On the same assessment; but days are forecast by week, and so must be assessed again."""
    check_scale(found.own)
    daily = found.own.calendar.scale == "day"
    return outlook_of(found.data, found.rules, readings, seed) if daily else Outlook(found, seed)


def _forecast(found: Assessment, outlook: Outlook) -> Forecast:
    """Of the whole area."""
    own = found.own
    if np.isnan(own["cases"][found.whole, found.column(own)]):
        raise WabahError(Message("policy.incomplete", period=own.calendar.label(found.latest)))
    return forecast_rows(outlook, [outlook.found.whole], backtest=True)


def _check_backtest(ahead: Forecast) -> None:
    """Options are shares of the forecast, so they are worth no more than it is."""
    test = ahead.places[0].backtest
    if test is None or len(test.origins) < _FEWEST_ORIGINS:
        raise WabahError(Message("policy.untested"))
    coverage, error = float(test.hits(90).mean()), test.relative(test.persistence) or 0
    if coverage < _LEAST_COVERAGE or error > _MOST_ERROR:
        raise WabahError(Message("policy.poor_forecast", share=coverage, ratio=error))
