"""The mistakes in priors and observations, of a model that is otherwise sound."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, combinations

from wabah.base.errors import suggestion
from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate
from wabah.model.expression import TIME, Expr, names_in, walk
from wabah.model.fractions import prevalence_in_individuals
from wabah.model.limits import MAX_SERIES, MAX_SHARE
from wabah.model.observations import Observation
from wabah.model.problems import Mistake, Place
from wabah.model.selections import base_name, split_entry
from wabah.model.strata.checks import Check, section_of, tried
from wabah.model.strata.shapes import PRIME, Shapes, stratum_of
from wabah.model.structure import Structure

Findings = Iterator[tuple[Place, Mistake]]

_TIMES = 50  # up to ``until``, at which a reporting that changes is tried; and as many of its tables' extremes


def check_priors(model: Structure) -> Findings:
    for name, prior in model.priors.items():
        place = (section_of(model, name), name, "prior")
        ends = (0.0, math.inf) if name in model.compartments else model.parameters[name].range
        if name in model.time_varying:
            yield place, prior_in_time(name)
        elif ends and not prior.has_mass(*ends):
            key = "priors.no_count" if name in model.compartments else "priors.no_mass"
            yield place, Mistake(Message(key, name=name, prior=prior.text, low=ends[0], high=ends[1]))


def prior_in_time(name: object) -> Mistake:
    return Mistake(Message("priors.in_time", name=name), Message("priors.in_time_mend"))


def check_observations(model: Structure) -> Findings:
    """The names in their expressions are known."""
    shapes = Shapes(model)

    def checks() -> Iterator[Check]:
        for column, each in model.observations.items():
            yield ("observations", column), partial(_column, model, column)
            if each.prevalence is None:
                yield ("observations", column, "incidence"), partial(_incidence, shapes, each)
            else:
                yield ("observations", column, "prevalence"), partial(_of_state, model, each.prevalence)

    if (count := sum(shapes.size(each.by) for each in model.observations.values())) > MAX_SERIES:
        yield ("observations",), Mistake(Message("observations.too_many", count=count, limit=MAX_SERIES))
    else:
        yield from tried(chain(checks(), _value_checks(shapes)))


def check_observed_values(model: Structure) -> Findings:
    """The mistakes that other values of the parameters can bring."""
    return tried(_value_checks(Shapes(model)))


def _value_checks(shapes: Shapes) -> Iterator[Check]:
    checks, seen = {"prevalence": _prevalence, "reporting": _reporting, "dispersion": _dispersion}, set()
    for column, each in shapes.model.observations.items():
        for key, formula in each.formulas.items():
            if (kind := (key, formula, each.noise, each.by)) not in seen:  # the series of one column are much alike
                seen.add(kind)
                yield ("observations", column, key), partial(checks[key], shapes, column, each, formula)


def _column(model: Structure, column: str) -> None:
    for other in (column[:at] for at, sign in enumerate(column) if sign == "["):
        if other in model.observations and model.observations[other].by:
            raise Mistake(Message("observations.name_taken", name=column, other=other))


def _incidence(shapes: Shapes, observation: Observation) -> None:
    model, selected = shapes.model, dict[str, list[str]]()
    for entry in observation.incidence:
        label, selection = split_entry(entry)
        if label not in model.transitions:
            is_state = label in model.compartments or label in model.derived
            mend = Message("model.write", text=f'prevalence = "{entry}"') if is_state else ""
            raise Mistake(Message("model.not_a_transition", name=label), mend or suggestion(label, model.transitions))
        axes = tuple(axis for axis in shapes.of_transition(model.transitions[label]) if not axis.endswith(PRIME))
        _require_strata(observation, entry, tuple(shapes.selected(axes, selection, label)[1]))
        selected.setdefault(label, []).append(entry)
    for entries in selected.values():
        _require_apart(entries)


def _require_apart(entries: list[str]) -> None:
    """Different selections of one transition share a cell if they agree on the strata that both name."""
    groups: dict[tuple[str, ...], dict[str, dict[str, str]]] = {}
    for entry in entries:
        labels = dict(split_entry(entry)[1])
        groups.setdefault(tuple(labels), {})[entry] = labels
    for one, other in combinations(groups, 2):
        common = [stratum for stratum in one if stratum in other]
        first, second = ({tuple(map(own.get, common)): entry for entry, own in groups[g].items()} for g in (one, other))
        for labels_of_both in (each for each in first if each in second):
            raise Mistake(Message("entries.overlap", names=[first[labels_of_both], second[labels_of_both]]))


def _require_strata(observation: Observation, what: str, axes: tuple[str, ...]) -> None:
    for stratum in observation.by:
        if stratum not in axes:
            raise Mistake(Message("observations.lacks_stratum", name=what, stratum=stratum))


def _of_state(model: Structure, prevalence: Expr) -> None:
    if model.state_dependent.isdisjoint(names_in(prevalence)):
        raise Mistake(Message("observations.no_compartment", text=repr(prevalence)))


def _prevalence(shapes: Shapes, _: str, observation: Observation, formula: Expr) -> None:
    axes = shapes.of(formula)
    shapes.require_within(formula, tuple(map(stratum_of, axes)), "prevalence")
    _require_strata(observation, repr(formula), axes)
    prevalence_in_individuals(shapes.model, formula)


def _require_by(shapes: Shapes, observation: Observation, key: str, formula: Expr) -> None:
    for axis in shapes.of(formula):
        if axis not in observation.by and not axis.endswith(PRIME):
            cause = Message("observations.further_stratum", key=key, stratum=axis)
            raise Mistake(cause, Message("observations.further_stratum_mend", stratum=axis))
    shapes.require_within(formula, observation.by, key)


def _reporting(shapes: Shapes, column: str, observation: Observation, formula: Expr) -> None:
    model = shapes.model
    for name in names_in(formula):
        if name in model.compartments:
            raise Mistake(Message("observations.reporting_of_state", name=name))
    _require_by(shapes, observation, "reporting", formula)
    follows_state = not model.state_dependent.isdisjoint(names_in(formula))
    values_at, is_share = _evaluator(model, formula), observation.noise == "binomial"
    for time in [0.0] if follows_state else _times(model, formula):
        for value in values_at(time):
            if follows_state and not math.isfinite(value):  # 0 / 0 before anybody is ill
                continue
            if not 0 <= value < math.inf or (is_share and value > MAX_SHARE):
                key = "observations.bad_share" if is_share else "observations.bad_reporting"
                raise Mistake(Message(key, name=column, value=value, time=time))


def _dispersion(shapes: Shapes, column: str, observation: Observation, formula: Expr) -> None:
    model = shapes.model
    for name in names_in(formula):
        if name in model.time_varying or name in model.state_dependent:
            raise Mistake(Message("observations.changing_dispersion", name=column))
    _require_by(shapes, observation, "dispersion", formula)
    for value in _evaluator(model, formula)(0.0):
        if not 0 <= value < math.inf:
            raise Mistake(Message("observations.bad_dispersion", name=column, value=value))


def _times(model: Structure, formula: Expr) -> list[float]:
    if model.time_varying.isdisjoint(names_in(formula)):
        return [0.0]
    used = model.sources_of(formula)
    values = [part.value for name, part in model.parameters.items() if name in used]
    values += [value for entry, value in model.entries.items() if base_name(entry) in used]
    tables = [node.value for node in walk(values) if node.op == "table"]
    extremes = [each.times[each.values.index(pick(each.values))] for each in tables for pick in (min, max)]
    grid = [(model.until or 0) * step / _TIMES for step in range(_TIMES + 1)]
    return sorted({*grid, *(time for time in extremes[:_TIMES] if time > 0)})


def _evaluator(model: Structure, formula: Expr) -> Callable[[float], list[float]]:
    """Its value in each of its cells at a time, with the initial state."""
    if not model.is_compact:
        (expanded,) = model.expand([formula])
        return lambda time: evaluate([expanded], {**model.initial_state, TIME: time})
    from wabah.model.strata.algebra import evaluate_arrays
    from wabah.model.strata.arrays import ArrayModel

    arrays = ArrayModel(model)
    bound = arrays.binder.natural(formula)
    return lambda time: evaluate_arrays([bound], {**arrays.initial, TIME: time})[0].ravel().tolist()


def prior_warnings(model: Structure) -> Iterator[str]:
    """Messages for the values that their own priors rule out; of one with strata, for the first such entry."""
    priors = dict(model.priors)
    for entry, value in (*model.initial_state.items(), *model.parameter_values.items()) if priors else ():
        name = entry if entry in priors else base_name(entry)
        if name in priors and not priors[name].supports(value):
            yield Message("priors.outside", name=entry, value=value, prior=priors.pop(name).text)
