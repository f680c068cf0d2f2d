"""The Model: the one checked, immutable form that engines and theory read."""

import math
import numbers
import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar, cast

from wabah.base.errors import WabahError, suggestion
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message, bilingual
from wabah.model.arithmetic import evaluate, fold_constants
from wabah.model.expression import TIME, Expr, names_in, number, substitute
from wabah.model.flows import by_population, death_rate
from wabah.model.parsing import parse_expression
from wabah.model.parts import Event, Parameter, Quantity, Scenario, Transition
from wabah.model.problems import Mistake, quoted

Part = TypeVar("Part", bound=Quantity)

OUTBREAK_CASES = 50  # how many cases make an outbreak, unless a user says otherwise
DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
SHORTER_LIFE = 5  # a population that lives so many times shorter than another is its vector or reservoir,
HUMAN_LIFE = 15 * 365.25  # unless it lives this many days


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """A compartmental model. Get one from ``wabah.load`` or ``wabah.loads``; it never changes.

    ``compartments``, ``parameters``, ``derived``, ``transitions`` and ``scenarios`` map names to parts, in the
    file's order.
    """

    name: str
    name_id: str = ""
    description: str = ""
    description_id: str = ""
    source: str = ""
    source_id: str = ""
    time_unit: str | None = None
    until: float | None = None
    infected: tuple[str, ...] = ()
    compartments: FrozenMap[Quantity]
    parameters: FrozenMap[Parameter] = field(default_factory=FrozenMap)
    derived: FrozenMap[Quantity] = field(default_factory=FrozenMap)
    transitions: FrozenMap[Transition]
    events: tuple[Event, ...] = ()
    scenarios: FrozenMap[Scenario] = field(default_factory=FrozenMap)
    named_infections: tuple[str, ...] | None = None
    named_cases: tuple[str, ...] | None = None
    scenario_name: str | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(self.compartments)}; {len(self.transitions)} transitions>"

    @property
    def title(self) -> str:
        """The name as a translatable message."""
        return bilingual(self.name, self.name_id)

    @cached_property
    def text(self) -> str:
        """A model file that loads as this very model: the text it was read from, unless it was changed since."""
        from wabah.model.writer import to_toml

        return to_toml(self)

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
        groups = by_population(self, self.new_infections)
        if len(groups) < 2:
            return self.new_infections
        state = {name: count or 1.0 for name, count in self.initial_state.items()}
        rates = dict(zip(self.transitions, evaluate(self.rates(), {**state, TIME: 0.0}), strict=True))
        deaths = {group: death_rate(self, group, rates, state) for group in groups}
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
        """Every compartment's count at the start. Rounding noise, as in ``0.07 * 100``, is taken off."""
        counts = evaluate([part.value for part in self.compartments.values()], self.parameter_values)
        return FrozenMap(zip(self.compartments, map(_whole_if_close, counts), strict=True))

    @cached_property
    def set_by_events(self) -> tuple[str, ...]:
        """The parameters that some event assigns."""
        assigned = {name for event in self.events for name in event.assignments}
        return tuple(name for name in self.parameters if name in assigned)

    @cached_property
    def _definitions(self) -> Mapping[str, Expr]:
        """The expression of each parameter and derived value."""
        return {name: part.value for section in (self.parameters, self.derived) for name, part in section.items()}

    @cached_property
    def _uses(self) -> dict[str, tuple[str, ...]]:
        """The names in each definition, after those that it uses. Raises CycleError if there is no such order."""
        uses = {name: names_in(value) for name, value in self._definitions.items()}
        return {name: uses[name] for name in TopologicalSorter(uses).static_order() if name in uses}

    @cached_property
    def _circle(self) -> list[str]:
        """Definitions that use each other, the first of them again at the end. A checked model has none."""
        try:
            _ = self._uses
        except CycleError as error:
            return list(reversed(error.args[1]))
        return []

    def expand(self, expressions: Iterable[Expr], keep: Collection[str] = ()) -> list[Expr]:
        """The expressions in terms of compartments, time and the parameters in ``keep`` alone.

        Derived values and the other parameters are written out, and constant parts are worked out.
        """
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

    def scenario(self, name: str) -> "Model":
        """This model with a scenario's values."""
        if name not in self.scenarios:
            mend = suggestion(str(name), self.scenarios) or Message("model.no_scenarios")
            raise WabahError(Message("model.unknown_scenario", name=str(name)), mend)
        return self._overridden(self.scenarios[name].values, name)

    def with_values(self, values: Mapping[str, float | str] | None = None, /, **more: float | str) -> "Model":
        """This model with other parameters or initial counts: numbers, or expressions of parameters."""
        overrides = {}
        for name, value in {**(values or {}), **more}.items():
            try:
                overrides[name] = read_value(value)
            except Mistake as mistake:
                raise WabahError(Message("model.cannot_set", name=name), *mistake.args) from None
        return self._overridden(overrides, self.scenario_name) if overrides else self

    def overriding(self, values: Mapping[str, Expr]) -> "Model":
        """This model with other values, not checked."""

        def updated(parts: FrozenMap[Part]) -> FrozenMap[Part]:
            return FrozenMap({n: replace(p, value=values[n]) if n in values else p for n, p in parts.items()})

        return replace(self, compartments=updated(self.compartments), parameters=updated(self.parameters))

    def _overridden(self, values: Mapping[str, Expr], scenario_name: str | None) -> "Model":
        from wabah.model.checks import check_overrides

        for _, mistake in check_overrides(self, values):
            raise WabahError(*mistake.args)
        return replace(self.overriding(values), scenario_name=scenario_name)


def read_value(value: object) -> Expr:
    """A finite number, or the text of an expression, as an expression."""
    return parse_expression(value) if isinstance(value, str) else number(read_number(value))


def read_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise Mistake(Message("model.not_a_value", value=quoted(value)))
    if not abs(cast(float, value)) <= sys.float_info.max:
        raise Mistake(Message("model.not_finite", value=quoted(value)))
    return float(value) + 0.0


def _whole_if_close(count: float) -> float:
    if math.isfinite(count) and abs(count - round(count)) <= 1e-12 * abs(count):
        return float(round(count))
    return count
