"""The Model: the one checked, immutable form that engines and theory read."""

import numbers
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

from wabah.base.errors import WabahError, suggestion
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.model.checks import check_overrides
from wabah.model.expression import Expr, names_in, number, substitute, walk
from wabah.model.parsing import parse_expression
from wabah.model.problems import Mistake, quoted
from wabah.model.selections import base_name, entry_name
from wabah.model.strata.collapsing import collapsed
from wabah.model.strata.shapes import Shapes, stratum_of
from wabah.model.structure import Structure
from wabah.model.writer import to_toml

OUTBREAK_CASES = 50  # how many cases make an outbreak, unless a user says otherwise


@dataclass(frozen=True, kw_only=True, repr=False)
class Model(Structure):
    """A compartmental model. Get one from ``wabah.load`` or ``wabah.loads``; it never changes.

    ``compartments``, ``parameters``, ``derived``, ``transitions``, ``scenarios`` and ``observations`` map names to
    parts, in the file's order.
    """

    # What was set since it was read. A relative change is in terms of its own name, as in ``0.5 * beta``.
    _given: FrozenMap[Expr] = field(default_factory=FrozenMap, compare=False)

    @cached_property
    def text(self) -> str:
        """A model file that loads as this very model: the text it was read from, unless it was changed since."""
        return to_toml(self)

    @cached_property
    def new_infections(self) -> tuple[str, ...]:
        """The transitions that the file names, or else those that move someone from uninfected to infected."""
        return collapsed(self).new_infections if self.is_compact else super().new_infections

    @cached_property
    def cases(self) -> tuple[str, ...]:
        """The transitions that the file names as cases, or else the new infections, less those of vectors."""
        return collapsed(self).cases if self.is_compact else super().cases

    @cached_property
    def parameter_values(self) -> Mapping[str, float]:
        """Every parameter's value at the start; of one with strata, each entry's, unless it is a matrix."""
        return self._starts(self.parameters) if self.strata else super().parameter_values

    @cached_property
    def initial_state(self) -> Mapping[str, float]:
        """Every compartment's count, or share, at the start; of one with strata, each entry's."""
        return self._starts(self.compartments) if self.strata else super().initial_state

    def _starts(self, names: Iterable[str]) -> Mapping[str, float]:
        from wabah.model.strata.arrays import ArrayModel

        return FrozenMap(ArrayModel(self).starts_by_entry(names))

    def scenario(self, name: str) -> "Model":
        """This model with a scenario's values."""
        if name not in self.scenarios:
            mend = suggestion(str(name), self.scenarios) or Message("model.no_scenarios")
            raise WabahError(Message("model.unknown_scenario", name=str(name)), mend)
        return self._overridden(self.scenarios[name].values, name)

    def with_values(self, values: Mapping[str, float | str] | None = None, /, **more: float | str) -> "Model":
        """This model with other parameters or initial counts: numbers, or expressions of parameters.

        In its own expression a parameter stands for its value so far, as in ``beta="0.5 * beta"``.
        """
        overrides = {}
        for name, value in {**(values or {}), **more}.items():
            try:
                overrides[name] = read_value(value)
            except Mistake as mistake:
                raise WabahError(Message("model.cannot_set", name=name), *mistake.args) from None
        return self._overridden(overrides, self.scenario_name) if overrides else self

    def _overridden(self, values: Mapping[str, Expr], scenario_name: str | None) -> "Model":
        given, values = dict(values), dict(values)
        for key in filter(
            self._is_formula, [key for key, v in given.items() if v.op != "number" and key in names_in(v)]
        ):
            (values[key],) = substitute([given[key]], {key: self.parameters[key].value})
            (given[key],) = substitute([given[key]], {key: self._given[key]} if key in self._given else {})
        shaped = self._keeping_strata(values)
        for _, mistake in check_overrides(shaped, values):
            raise WabahError(*mistake.args)
        given = {entry_name(self.strata, key) if self.strata and "[" in key else key: v for key, v in given.items()}
        changed = replace(
            shaped.overriding(values), scenario_name=scenario_name, _given=FrozenMap({**self._given, **given})
        )
        parts = changed.parameters
        if stale := {
            key: replace(p, prior=None) for key, p in parts.items() if p.prior and key in changed.time_varying
        }:
            return replace(changed, parameters=FrozenMap({**parts, **stale}))  # a prior is of a number
        return changed

    def _keeping_strata(self, names: Iterable[str]) -> "Model":
        """A parameter that has its strata from its formula would lose them with it, and a sum would count it once."""
        parts, shapes = dict(self.parameters) if self.strata else {}, Shapes(self)
        for key in names:
            if key in parts and (axes := shapes.of_name(key)):
                parts[key] = replace(parts[key], by=tuple(map(stratum_of, axes)))
        return replace(self, parameters=FrozenMap(parts)) if parts else self

    def _is_formula(self, name: str) -> bool:
        """Whether it is a parameter whose whole value can be written into another expression."""
        if name not in self.parameters or name in map(base_name, self.entries):
            return False
        return not any(node.op in ("table", "array") for node in walk([self.parameters[name].value]))


def read_value(value: object) -> Expr:
    """A finite number, or the text of an expression, as an expression."""
    return parse_expression(value) if isinstance(value, str) else number(read_number(value))


def read_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise Mistake(Message("model.not_a_value", value=quoted(value)))
    if not abs(cast(float, value)) <= sys.float_info.max:
        raise Mistake(Message("model.not_finite", value=quoted(value)))
    return float(value) + 0.0
