"""Signs that a sound model does not say what its author meant. Nothing here needs NumPy, so it takes milliseconds.

A model does not say who its hosts are or what its disease is. The checks of durations therefore go by its structure,
and are silent wherever that fits something for which the duration is usual.
"""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from wabah.base.messages import Message
from wabah.engines.expressions.ranges import vanishes
from wabah.model.arithmetic import evaluate
from wabah.model.definition import Model
from wabah.model.equations.mistaken import copied_equations
from wabah.model.expression import TIME, Expr, names_in
from wabah.model.flows import by_population, populations
from wabah.model.fractions import lacks_size, share_warnings
from wabah.model.strata.collapsing import collapsed
from wabah.model.structure import DAYS_IN

# In days.
SHORTEST_LIFE, LONGEST_LIFE = 365.0, 200 * 365.0
SHORTEST_ILLNESS, LONGEST_ACUTE_ILLNESS = 1 / 12, 330.0
BRIEF_STAGE = 60.0

TRIALS = 6


def plausibility_warnings(model: Model) -> list[str]:
    """Messages for rates that ignore their source, unused parameters, and implausible lifetimes and illnesses; and
    for random draws, which only runs make."""
    given = getattr(model, "compact", model)  # it may have been written out
    own = _of_compact(given) if given.is_compact else _of_plain(given)
    return [Message("theory.draws"), *own] if model.has_draws else own


def _of_plain(model: Model) -> list[str]:
    warnings: list[str] = [
        Message("plausibility.ignores_source", name=name, source=source)
        for name, source in rates_ignoring_source(model).items()
    ]
    warnings += [*copied_equations(model), *share_warnings(model)]
    if unused := _unused_parameters(model):
        warnings.append(Message("plausibility.unused", names=unused, count=len(unused)))
    if model.time_unit in DAYS_IN and model.infected:
        for population in _populations(model):
            warnings += [*_lifetime(population), *_illness(population)]
    return [*warnings, *_whose_cases(model)]


def _of_compact(model: Model) -> list[str]:
    """Each doubt once, not for each cell. Typical numbers tell no durations where a transition picks some cells."""
    from wabah.model.strata.reciprocity import doubts

    plan = collapsed(model)
    ignoring = rates_ignoring_source(plan).items()
    warnings: list[str] = [
        Message("plausibility.ignores_source", name=name, source=source) for name, source in ignoring
    ]
    warnings += [Message("fractions.lacking")] * lacks_size(model) if model.strata else share_warnings(model)
    if unused := _unused_parameters(model):
        warnings.append(Message("plausibility.unused", names=unused, count=len(unused)))
    picks = any("[" in term for each in model.transitions.values() for term in each.left)
    if model.time_unit in DAYS_IN and model.infected and not picks and not model.events:
        for population in _populations(plan):
            warnings += [*_lifetime(population), *_illness(population)]
    return [*warnings, *_whose_cases(plan), *doubts(model)]


def _whose_cases(model: Model) -> Iterator[str]:
    """Which infections are cases, where the file does not say and some may be those of a vector."""
    if model.named_cases is not None:
        return
    if others := [name for name in model.new_infections if name not in model.cases]:
        yield Message("plausibility.hosts_counted", names=model.cases, others=others)
        return
    groups, rates = (
        by_population(model.compartments, model.transitions, model.cases),
        dict(zip(model.transitions, model.rates(), strict=True)),
    )
    drivers = [set(group) & set(names_in(*map(rates.__getitem__, names))) for group, names in groups.items()]
    if len(groups) == 2 and not any(own.intersection(model.infected) for own in drivers):
        yield Message("plausibility.all_counted", names=model.cases)


def rates_ignoring_source(model: Model) -> dict[str, str]:
    """Each transition whose rate can stay positive when a compartment on its left is empty, with that compartment."""
    generator, size = random.Random(0), max(model.initial_state.values()) or 1
    trials = [
        {name: size * 10 ** generator.uniform(-3, 0) for name in model.compartments}
        | {name: model.parameter_values[name] or 1.0 for name in model.set_by_events}
        | {TIME: generator.uniform(0, model.until or 100)}
        for _ in range(TRIALS)
    ]
    found: dict[str, str] = {}
    for (name, transition), rate in zip(model.transitions.items(), model.rates(model.set_by_events), strict=True):
        for source in transition.left:
            if not vanishes(rate, {source}) and any(evaluate([rate], {**at, source: 0})[0] > 0 for at in trials):
                found.setdefault(name, source)
    return found


def _expressions(model: Model) -> Iterator[Expr]:
    for parts in (model.compartments, model.parameters, model.derived):
        yield from (part.value for part in parts.values())
    yield from model.entries.values()
    yield from (transition.rate for transition in model.transitions.values())
    for event in model.events:
        yield from event.formulas
    for scenario in model.scenarios.values():
        yield from scenario.values.values()
    for observation in model.observations.values():
        yield from observation.formulas.values()


def _unused_parameters(model: Model) -> list[str]:
    used = set(names_in(*_expressions(model)))
    return [name for name in model.parameters if name not in used]


@dataclass(frozen=True)
class _Exit:
    """A way out of a compartment."""

    transition: str
    targets: frozenset[str]
    rate: float  # for each individual and day, at the start; NaN if it changes with time or by an event


@dataclass(frozen=True)
class _Population:
    """Compartments between which individuals move, some of them infected."""

    exits: Mapping[str, list[_Exit]]
    infected: frozenset[str]
    sinks: frozenset[str]  # which nobody leaves and no rate depends on
    unit: str

    def stay(self, compartment: str) -> float:
        """The mean number of days in a compartment."""
        rate = sum(way.rate for way in self.exits[compartment])
        return 1 / rate if rate else math.inf

    def recoveries(self, stage: str) -> list[_Exit]:
        """The ways from an infected stage to an uninfected compartment that is not infected again at once."""
        immune = {
            name
            for name, ways in self.exits.items()
            if name not in self.infected and not any(way.targets & self.infected for way in ways)
        }
        return [way for way in self.exits[stage] if way.targets & immune and not way.targets & self.infected]


def _populations(model: Model) -> Iterator[_Population]:
    nudge = 1e-6 * (max(model.initial_state.values()) or 1)
    state = {name: count or nudge for name, count in model.initial_state.items()}
    rates = model.rates(model.set_by_events)
    values = evaluate(rates, {**state, **model.parameter_values, TIME: 0.0})
    exits: dict[str, list[_Exit]] = {name: [] for name in state}
    links = []
    for (name, transition), rate, value in zip(model.transitions.items(), rates, values, strict=True):
        change = transition.change
        gains = [c for c in transition.right if change.get(c, 0) > 0]
        for source in (c for c, amount in change.items() if amount < 0):
            steady = vanishes(rate, {source}) and set(names_in(rate)) <= state.keys()
            per_day = -change[source] * value / state[source] / DAYS_IN[model.time_unit or "day"]
            exits[source].append(_Exit(name, frozenset(gains), per_day if steady else math.nan))
            if gains:  # the individual goes to the first; the rest is counted or shed
                links.append((source, gains[0]))
    used = set(names_in(*rates))
    sinks = frozenset(name for name in state if not exits[name] and name not in used)
    for group in map(frozenset, populations(list(state), links)):
        infected = group.intersection(model.infected)
        if infected and infected != group:
            members = {name: exits[name] for name in state if name in group}
            yield _Population(members, infected, sinks, model.time_unit or "day")


def _length(days: float) -> str:
    for key, unit, least in (("plausibility.years", 365.25, 2), ("plausibility.days", 1, 1)):
        if days >= least * unit:
            return Message(key, n=float(f"{days / unit:.3g}"))
    return Message("plausibility.minutes", n=float(f"{days * 1440:.3g}"))


def _unit(name: str) -> str:
    keys = {
        "day": "plausibility.per_day",
        "week": "plausibility.per_week",
        "month": "plausibility.per_month",
        "year": "plausibility.per_year",
    }
    return Message(keys[name])


def _lifetime(population: _Population) -> Iterator[str]:
    """From the rate at which all leave alike. A short life is usual for vectors, which do not recover to immunity."""
    living = [name for name in population.exits if name not in population.sinks]
    deaths = [[way for way in population.exits[name] if way.targets <= population.sinks] for name in living]
    rates = [sum(way.rate for way in ways) for ways in deaths]
    if len(living) < 2 or not all(rate > 0 for rate in rates):
        return
    days = 1 / min(rates)
    names = [way.transition for way in deaths[rates.index(min(rates))] if way.rate > 0]
    recovers = any(way.targets - population.sinks for s in population.infected for way in population.recoveries(s))
    fields = {"names": living[:6] + ["…"] * (len(living) > 6), "transitions": names, "unit": _unit(population.unit)}
    if days > LONGEST_LIFE:
        yield Message("plausibility.long_life", length=_length(days), **fields)
    elif days < SHORTEST_LIFE and recovers:
        yield Message("plausibility.short_life", length=_length(days), **fields)


def _illness(population: _Population) -> Iterator[str]:
    """A chronic infection ends in death or in no immunity, or has several long stages: none of those is doubted."""
    stays = {name: population.stay(name) for name in population.exits if name in population.infected}
    unit = _unit(population.unit)
    if 0 < (days := sum(stays.values())) < SHORTEST_ILLNESS:
        yield Message("plausibility.short_illness", names=list(stays), length=_length(days), unit=unit)
    long = [name for name, stay in stays.items() if not stay < BRIEF_STAGE]
    if len(long) == 1 and LONGEST_ACUTE_ILLNESS < (days := stays[long[0]]) < math.inf:
        recoveries = population.recoveries(long[0])
        if sum(way.rate for way in recoveries) * days > 0.5:
            names = [way.transition for way in recoveries]
            yield Message("plausibility.long_illness", name=long[0], transitions=names, length=_length(days), unit=unit)
