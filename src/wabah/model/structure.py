"""What a model consists of, and what follows from that alone. The checks and the writer read this."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Self, TypeVar

from wabah.base.errors import WabahError
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message, bilingual
from wabah.model.arithmetic import evaluate, fold_constants, without_draws
from wabah.model.expression import TIME, Expr, names_in, number, substitute, walk
from wabah.model.flows import by_population, death_rate, moves, populations, targets
from wabah.model.observations import Observation
from wabah.model.operators import DRAWS
from wabah.model.parts import Event, Parameter, Quantity, Scenario, Transition
from wabah.model.priors import Prior
from wabah.model.selections import base_name, entry_name

Part = TypeVar("Part", bound=Quantity)

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
SHORTER_LIFE = 5  # a population that lives so many times shorter than another is its vector or reservoir,
HUMAN_LIFE = 15 * 365.25  # unless it lives this many days
SHARE_NOISE = 1e-15  # an initial share below this is a rounding error


@dataclass(frozen=True, kw_only=True, repr=False)
class Structure:
    """The parts of a model, which need not be sound."""

    name: str
    name_id: str = ""
    description: str = ""
    description_id: str = ""
    source: str = ""
    source_id: str = ""
    time_unit: str | None = None
    until: float | None = None
    fractions_of: int | None = None
    infected: tuple[str, ...] = ()
    strata: FrozenMap[tuple[str, ...]] = field(default_factory=FrozenMap)
    compartments: FrozenMap[Quantity]
    parameters: FrozenMap[Parameter] = field(default_factory=FrozenMap)
    entries: FrozenMap[Expr] = field(default_factory=FrozenMap)  # of those two, such as N[age='child']; the last wins
    derived: FrozenMap[Quantity] = field(default_factory=FrozenMap)
    transitions: FrozenMap[Transition]
    events: tuple[Event, ...] = ()
    scenarios: FrozenMap[Scenario] = field(default_factory=FrozenMap)
    observations: FrozenMap[Observation] = field(default_factory=FrozenMap)
    named_infections: tuple[str, ...] | None = None
    named_cases: tuple[str, ...] | None = None
    from_equations: bool = field(default=False, compare=False)
    scenario_name: str | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(self.compartments)}; {len(self.transitions)} transitions>"

    @property
    def title(self) -> str:
        """The name as a translatable message."""
        return bilingual(self.name, self.name_id)

    @cached_property
    def stages(self) -> Mapping[str, int]:
        """The compartments that have stages, each with their number."""
        staged = (each for each in self.transitions.values() if each.stages > 1)
        return {base_name(term): each.stages for each in staged for term, change in each.change.items() if change < 0}

    @property
    def is_compact(self) -> bool:
        """Whether it has strata or stages. Then its rates are those of ``ArrayModel``, or of the model written out."""
        return bool(self.strata or self.stages)

    @cached_property
    def priors(self) -> Mapping[str, Prior]:
        """Of the parameters and then the initial counts that have one."""
        parts = (*self.parameters.items(), *self.compartments.items())
        return FrozenMap({name: part.prior for name, part in parts if part.prior})

    @cached_property
    def has_draws(self) -> bool:
        values = (v for e in self.events for v in (*e.assignments.values(), *(move.rate for move in e.moves)))
        return any(node.op in DRAWS for node in walk(values))

    @cached_property
    def new_infections(self) -> tuple[str, ...]:
        """The transitions that the file names, or else those that move someone from uninfected to infected."""
        if self.named_infections is not None:
            return self.named_infections
        infected = set(self.infected)
        return tuple(
            name
            for name, transition in self.transitions.items()
            if any(amount < 0 and c not in infected for c, amount in transition.change.items())
            and sum(amount for c, amount in transition.change.items() if c in infected) > 0
        )

    @cached_property
    def cases(self) -> tuple[str, ...]:
        """The transitions that the file names as cases, or else the new infections, less those of vectors."""
        if self.named_cases is not None:
            return self.named_cases
        groups = by_population(self.compartments, self.transitions, self.new_infections)
        if len(groups) < 2:
            return self.new_infections
        state = {name: count or 1.0 for name, count in self.initial_state.items()}
        rates = dict(zip(self.transitions, evaluate(self.rates(), {**state, TIME: 0.0}), strict=True))
        deaths = {group: death_rate(self.transitions, group, rates, state) for group in groups}
        host = min((rate for group, rate in deaths.items() if not set(group) <= set(self.infected)), default=math.inf)
        slowest = max(SHORTER_LIFE * host, DAYS_IN.get(self.time_unit or "", 0) / HUMAN_LIFE)
        vectors = {name for group, names in groups.items() if deaths[group] > slowest for name in names}
        return tuple(name for name in self.new_infections if name not in vectors)

    @cached_property
    def parameter_values(self) -> Mapping[str, float]:
        """Every parameter's value at the start."""
        values = {TIME: 0.0}
        for name in self._uses:
            if name in self.parameters:
                (values[name],) = evaluate([self.parameters[name].value], values)
        return FrozenMap({name: values[name] for name in self.parameters})

    @cached_property
    def initial_state(self) -> Mapping[str, float]:
        """Every compartment's count, or share, at the start. Rounding noise, as in ``0.07 * 100``, is taken off."""
        counts = evaluate([part.value for part in self.compartments.values()], self.parameter_values)
        if self.fractions_of:  # as 1 - 0.9 - 0.1 is a little under zero
            counts = [0.0 if abs(count) < SHARE_NOISE else count for count in counts]
        return FrozenMap(zip(self.compartments, map(_whole_if_close, counts), strict=True))

    @cached_property
    def set_by_events(self) -> tuple[str, ...]:
        """The parameters that some event assigns."""
        targets = (name for event in self.events for name in event.assignments)
        assigned = {name if name in self.parameters else base_name(name) for name in targets}
        return tuple(name for name in self.parameters if name in assigned)

    @cached_property
    def _definitions(self) -> Mapping[str, Expr]:
        """The expression of each parameter and derived value."""
        return {name: part.value for section in (self.parameters, self.derived) for name, part in section.items()}

    @cached_property
    def _uses(self) -> dict[str, tuple[str, ...]]:
        """The names in each definition, after those that it uses. Raises CycleError if there is no such order."""
        uses = {name: names_in(value) for name, value in self._definitions.items()}
        for entry, value in self.entries.items():
            if (name := base_name(entry)) in uses:
                uses[name] += names_in(value)
        return {name: uses[name] for name in TopologicalSorter(uses).static_order() if name in uses}

    @cached_property
    def _circle(self) -> list[str]:
        """Definitions that use each other, the first of them again at the end. A checked model has none."""
        try:
            _ = self._uses
        except CycleError as error:
            return list(reversed(error.args[1]))
        return []

    def sources_of(self, *expressions: Expr) -> set[str]:
        """The names that they use, also by way of parameters and derived values. A table uses time."""
        found = set(names_in(*expressions))
        for name, uses in reversed(self._uses.items()):
            if name in found:
                found.update(uses)
        return found

    def _following(self, names: Iterable[str]) -> frozenset[str]:
        found = set(names)
        for name, uses in self._uses.items():
            if not found.isdisjoint(uses):
                found.add(name)
        return frozenset(found)

    @cached_property
    def time_varying(self) -> frozenset[str]:
        """Time, and the parameters and derived values that follow it or a table, in any entry."""
        return self._following([TIME])

    @cached_property
    def state_dependent(self) -> frozenset[str]:
        """The compartments, and the derived values that follow them."""
        return self._following(self.compartments)

    @cached_property
    def only_observed(self) -> frozenset[str]:
        """The parameters that observations use, and on which no run depends."""
        if not self.observations:
            return frozenset()
        observed = self.sources_of(*(each for part in self.observations.values() for each in part.formulas.values()))
        own = [part.value for part in (*self.compartments.values(), *self.derived.values())]
        own += [value for entry, value in self.entries.items() if base_name(entry) in self.compartments]
        own += [each.rate for each in self.transitions.values()]
        own += [formula for event in self.events for formula in event.formulas]
        return frozenset(observed.intersection(self.parameters) - self.sources_of(*own))

    def expand(self, expressions: Iterable[Expr], keep: Collection[str] = (), *, draws: bool = False) -> list[Expr]:
        """The expressions in terms of compartments, time and the parameters in ``keep`` alone.

        Derived values and the other parameters are written out, and constant parts are worked out. Without ``draws``, a
        random draw is its mean.
        """
        if self.is_compact:
            raise WabahError(Message("strata.not_here"))
        expressions = without_draws(expressions) if self.has_draws and not draws else expressions
        expressions, keep, assigned = list(expressions), set(keep), set(self.set_by_events)
        needed = set(names_in(*expressions))
        for name, uses in reversed(self._uses.items()):
            if name in needed and name not in keep and name not in assigned:
                needed.update(uses)
        needed -= keep
        written: dict[str, Expr] = {}
        for name in filter(needed.__contains__, self._uses):
            value = number(self.parameter_values[name]) if name in assigned else self._definitions[name]
            (written[name],) = substitute([value], written)
        return fold_constants(substitute(expressions, written))

    def rates(self, keep: Collection[str] = ()) -> list[Expr]:
        """The transitions' rates, expanded."""
        return self.expand((transition.rate for transition in self.transitions.values()), keep)

    def overriding(self, values: Mapping[str, Expr]) -> Self:
        """This model with other values, not checked. A whole value replaces its entries."""

        def updated(parts: FrozenMap[Part]) -> FrozenMap[Part]:
            return FrozenMap({n: replace(p, value=values[n]) if n in values else p for n, p in parts.items()})

        plain = self.compartments.keys() | self.parameters.keys()
        given = {
            entry_name(self.strata, key): value for key, value in values.items() if "[" in key and key not in plain
        }
        entries = {key: v for key, v in self.entries.items() if key not in given and base_name(key) not in values}
        parts = {"compartments": updated(self.compartments), "parameters": updated(self.parameters)}
        return replace(self, entries=FrozenMap(entries | given), **parts)  # type: ignore[arg-type]


def _whole_if_close(count: float) -> float:
    if math.isfinite(count) and abs(count - round(count)) <= 1e-12 * abs(count):
        return float(round(count))
    return count


def infected_groups(model: Structure) -> list[tuple[str, ...]]:
    """The infected compartments whose counts may be added up, such as E and I, for each population that has cases.

    People are never added to mosquitoes or bacteria: only to those whom they can become, or whom the model's own
    ``cases`` counts with them.
    """
    whole = base_name if model.strata else str
    reached = (whole(name) for case in model.cases for name in targets(model.transitions[case]))
    entered = [name for name in reached if name in model.infected]
    links = [(whole(a), whole(b)) for a, b in moves(model.transitions.values())]
    if model.named_cases is not None:
        links += [(entered[0], name) for name in entered]
    groups = [
        tuple(name for name in population if name in model.infected)
        for population in populations(list(model.compartments), links)
    ]
    return [group for group in groups if set(group) & set(entered or model.infected[:1])]
