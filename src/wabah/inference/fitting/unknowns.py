"""What is fitted, within which bounds, and on what scale it is searched."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.engines.batches.points import Floats, schedule_parameters
from wabah.engines.planning import Method
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import (
    DISPERSION,
    OWN_REPORTING,
    REPORTING,
    asks_to_fit,
    has_own_reporting,
)
from wabah.model.definition import Model
from wabah.model.expression import TIME, ZERO, Expr, name, names_in, walk
from wabah.model.fractions import individuals, lacks_size
from wabah.model.observations import Observation
from wabah.model.operators import DRAWS
from wabah.model.priors import Prior
from wabah.model.selections import selection_text
from wabah.model.strata.naming import as_given, by_varied_name, varied_name, whole_parameters, worked_out
from wabah.model.strata.shapes import Shapes, stratum_of
from wabah.theory.budget import require_searchable

Bounds = tuple[float, float]
Chosen = str | Iterable[str] | Mapping[str, Bounds | None] | None

_SPREAD = 100  # without a range, a parameter may be this many times smaller or larger than the model has it
_LEAST_SHARE = 1e-9  # stands in for one individual where the population's size is not given
_MANY, _NARROW = 5, 4  # among more candidates, those whose range is within this factor count as known
_DEVIATIONS = 10  # of a normal prior, to either side
_NO_INFLUENCE = 1e-6  # in Fisher's information: rounding, as in random_gamma(k) / k
_LEAST_REPORTING, _DISPERSIONS = 1e-4, (1e-7, 100.0)


@dataclass(frozen=True)
class Unknown:
    """Its position runs from 0 at ``low`` to 1 at ``high``, with the logarithm of ``value + shift``, or else evenly."""

    name: str
    low: float
    high: float
    guess: float
    shift: float | None

    def value(self, position: Any) -> Floats:
        if self.shift is None:
            value = self.low + position * (self.high - self.low)
        else:
            value = (self.low + self.shift) * np.exp(position * self._span(self.high)) - self.shift
        return np.where(position >= 1, self.high, np.clip(value, self.low, self.high))

    def position(self, value: float) -> float:
        return self._span(min(max(value, self.low), self.high)) / self._span(self.high)

    def slope(self, position: float) -> float:
        """Of the value against the position."""
        return self._span(self.high) * (1 if self.shift is None else float(self.value(position)) + self.shift)

    def _span(self, value: float) -> float:
        return value - self.low if self.shift is None else math.log((value + self.shift) / (self.low + self.shift))


def bounds_by_name(chosen: Chosen) -> Mapping[str, Bounds | None]:
    if isinstance(chosen, Mapping):
        return chosen
    return dict.fromkeys([chosen] if isinstance(chosen, str) else () if chosen is None else chosen)


def worked_out_for(model: Model, chosen: Chosen) -> Model:
    """The user's model worked out, with whatever ``choose_unknowns`` may pick as a number of its own."""
    require_searchable(model, Message("entries.fit_mend"))
    return worked_out(model, _with_priors(model) if chosen is None else bounds_by_name(chosen))


def _with_priors(model: Model) -> list[str]:
    """The parameters and initial counts that have one, entry by entry."""
    given, found = as_given(model), []
    for key, part in {**given.parameters, **given.compartments}.items():
        if part.prior:
            strata = list(map(stratum_of, Shapes(given).of_name(key))) if given.strata else []
            cells = product(*(given.strata[stratum] for stratum in strata))
            found += [varied_name(given, key + selection_text(tuple(zip(strata, c, strict=True)))) for c in cells]
    return found


def choose_unknowns(model: Model, chosen: Chosen, observed: Observed, reporting: object) -> list[Unknown]:
    """The model's own first, then the reporting fraction if it is fitted, and last what bears only on a dispersion."""
    observations = [each.observation for each in observed.series]
    first = observations[0]
    given = by_varied_name(model, bounds_by_name(default_choice(model, observations) if chosen is None else chosen))
    if first.reporting is name(OWN_REPORTING) and asks_to_fit(reporting):
        given = {**given, OWN_REPORTING: _reporting_bounds(model, reporting)}
    chances = {each.reporting for each in observations if each.noise == "binomial"}
    unknowns = [_of_model(model, key, bounds, is_chance=name(key) in chances) for key, bounds in given.items()]
    used = _used(model, _formulas(observations), list(given))
    for key in given:
        if key in model.parameters and key not in used:
            raise WabahError(Message("fit.unused", name=key))
    if first.reporting is name(REPORTING):
        low, high = _reporting_bounds(model, reporting)
        unknowns.append(Unknown(REPORTING, low, high, (low + high) / 2, 0.0))
    last = only_dispersing(model, observed, list(given))
    unknowns.sort(key=lambda each: each.name in last)
    if first.dispersion is name(DISPERSION):
        unknowns.append(Unknown(DISPERSION, *_DISPERSIONS, 0.5, 1 / max(float(np.nanmean(observed.counts)), 1)))
    return unknowns


def _formulas(observations: Sequence[Observation]) -> list[Expr]:
    return [formula for each in observations for formula in (each.mean, each.dispersion or ZERO)]


def only_dispersing(model: Model, observed: Observed, names: list[str]) -> set[str]:
    """Those of the parameters that bear on a dispersion and on no mean."""
    observations = [each.observation for each in observed.series]
    found = set(names_in(*model.expand([each.dispersion or ZERO for each in observations], names))) & set(names)
    return found and found - _used(model, [each.mean for each in observations], names)


def of_random_events(model: Model, observed: Observed, influence: Mapping[str, float]) -> list[str]:
    """The parameters that act only in the random draws of events, which the ODE takes at their means.

    The scale of a normal draw is one even if it also corrects the mean, as in ``exp(s * random_normal() - s^2 / 2)``.
    """
    names, timeless = [key for key in influence if key in model.parameters], replace(model, events=())
    assigned = [value for event in model.events for value in event.assignments.values()]
    if not (drawn := [value for value in assigned if any(node.op in DRAWS for node in walk([value]))]):
        return []
    elsewhere = _used(model, _formulas([each.observation for each in observed.series]), names, drawn)
    formulas, scales = timeless.expand(drawn, names), set[str]()
    for node in walk(formulas):
        if node.op in ("*", "/") and any(each.op == "random_normal" for each in _factors(node)):
            scales.update(names_in(node))
    inside = set(names_in(*formulas)) - elsewhere
    return [key for key in names if key in inside and (key in scales or influence[key] < _NO_INFLUENCE)]


def _factors(node: Expr) -> Iterator[Expr]:
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack += node.args if node.op in ("*", "/", "neg") else ()


def _reporting_bounds(model: Model, reporting: object) -> Bounds:
    own = model.parameters[OWN_REPORTING].range if has_own_reporting(model) else None
    low, high = _checked(Message("fit.reporting_name"), (own or (0, 1)) if reporting == "fit" else reporting)
    if not 0 <= low < high <= 1:
        raise WabahError(Message("fit.bad_reporting", value=f"{low:g}:{high:g}"))
    return low or high * _LEAST_REPORTING, high


def default_choice(model: Model, observations: Sequence[Observation]) -> list[str]:
    """What has a prior, and the constants that have a range but are no idle control, date or population. If there
    are none of either, all such constants that are positive."""
    values, formulas = model.parameter_values, _formulas(observations)
    stated = [key for key in _with_priors(model) if key in model.parameters or key in model.compartments]
    bearing = {*_used(model, formulas, stated), *model.compartments} if stated else set()
    priors = [key for key in stated if key in bearing]
    parts = {key: model.parameters[key] for key in whole_parameters(model)}
    plain = [key for key, part in parts.items() if not names_in(part.value) and part.value.op != "table"]
    plain = [key for key in plain if not parts[key].prior]
    used, dates = _used(model, formulas, [*plain, *priors]), schedule_parameters(model, plain, Method("ode"))
    counted = names_in(*(part.value for part in model.compartments.values()))
    sizes = [
        key for key in plain if key in counted and (model.parameters[key].control or not model.parameters[key].range)
    ]
    free = [
        key
        for key in plain
        if key in used and key not in (*dates, *sizes) and (values[key] or not model.parameters[key].control)
    ]
    found = [key for key in free if model.parameters[key].range]
    found = found if found or priors else [key for key in free if values[key] > 0]
    if len(found) > _MANY:
        ranges = {key: model.parameters[key].range or (0, 1) for key in found}
        found = [key for key, (low, high) in ranges.items() if not 0 < high <= _NARROW * low] or found
    if not (found or priors):
        raise WabahError(Message("fit.nothing_to_fit"))
    return priors + found


def _used(model: Model, formulas: Sequence[Expr], keep: list[str], without: Collection[Expr] = ()) -> set[str]:
    parts = [*formulas, *(each.rate for each in model.transitions.values())]
    parts += [part.value for key, part in model.compartments.items() if key not in keep]
    for event in model.events:
        timing = (*event.at, event.every, event.start, event.end, event.when)
        assigned = (value for value in event.assignments.values() if value not in without)
        parts += [*(time or ZERO for time in timing), *assigned, *(m.rate for m in event.moves)]
    return set(names_in(*replace(model, events=()).expand(parts, keep)))


def _of_model(model: Model, key: str, given: Bounds | None, *, is_chance: bool) -> Unknown:
    bounds = None if given is None else _checked(key, given)
    if key in model.compartments:
        value, everyone = model.initial_state[key], sum(model.initial_state.values())
        one = _LEAST_SHARE if lacks_size(model) else 1 / individuals(model)
        usual = one * (key in model.infected), max(everyone, 2 * value, _SPREAD * one)
        low, high = _supported(key, bounds or usual, model.compartments[key].prior)
        if low < 0:
            raise WabahError(Message("model.bad_count", name=key, value=low))
        return Unknown(key, low, high, value, 0.0 if low else min(one, high / _SPREAD))
    if key not in model.parameters:
        mend = suggestion(str(key), [*as_given(model).parameters, *as_given(model).compartments])
        raise WabahError(Message("model.not_settable", name=str(key)), mend)
    if TIME in names_in(*model.expand([name(key)])):
        raise WabahError(Message("fit.changes_in_time", name=key))
    value, prior = model.parameter_values[key], model.parameters[key].prior
    bounds = bounds or model.parameters[key].range or (_of_prior(prior, value) if prior else None)
    if not bounds and value <= 0:
        raise WabahError(Message("fit.needs_bounds", name=key, value=value))
    low, high = _supported(key, _checked(key, bounds or (value / _SPREAD, value * _SPREAD)), prior)
    high = min(high, 1) if is_chance and low < 1 else high
    if low < 0 or key in schedule_parameters(model, [key], Method("ode")):
        return Unknown(key, low, high, value, None)
    return Unknown(key, low, high, value, 0.0 if low else min(value if value > 0 else high, high) / 10)


def _of_prior(prior: Prior, value: float) -> Bounds | None:
    """Its support if that is finite; else wide bounds for a value that gives no scale."""
    (low, high), (a, b) = prior.support, prior.arguments
    if math.isfinite(high - low):
        return low, high
    if value > 0:
        return None
    if prior.family == "normal":
        return min(a, value) - _DEVIATIONS * b, max(a, value) + _DEVIATIONS * b
    return 0.0, _SPREAD * (a / b if prior.family == "gamma" else math.exp(min(a, 200)))


def _supported(key: str, bounds: Bounds, prior: Prior | None) -> Bounds:
    if prior is None:
        return bounds
    low, high = max(bounds[0], prior.support[0]), min(bounds[1], prior.support[1])
    if not low < high:
        raise WabahError(Message("fit.outside_prior", name=key, low=bounds[0], high=bounds[1], prior=prior.text))
    return low, high


def _checked(label: str, bounds: Any) -> Bounds:
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -1e100 < low < high < 1e100:
        raise WabahError(Message("fit.bad_bounds", name=label, value=str(bounds)))
    return low, high
