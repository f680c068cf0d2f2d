"""A compact model as if it had one cell and one stage: its plan, for a diagram and for the roles of its transitions."""

from dataclasses import replace
from statistics import fmean
from typing import TypeVar

from wabah.base.frozen import FrozenMap
from wabah.model.expression import Expr, call, fold, number
from wabah.model.observations import Observation
from wabah.model.parts import Quantity, Transition
from wabah.model.selections import base_name
from wabah.model.structure import Structure

Kind = TypeVar("Kind", bound=Structure)
Part = TypeVar("Part", bound=Quantity)


def collapsed_value(expression: Expr) -> Expr:
    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "array":
            return number(fmean([*node.value.numbers().values()] or [node.value.default]))
        if node.op in ("select", "sum"):
            return args[0]
        return call("*", *args) if node.op == "@" else Expr(node.op, tuple(args), node.value)

    return fold([expression], visit)[0]


def _side(side: FrozenMap[int]) -> FrozenMap[int]:
    counts: dict[str, int] = {}
    for term, count in side.items():
        counts[base_name(term)] = counts.get(base_name(term), 0) + count
    return FrozenMap(counts)


def collapsed_transition(each: Transition) -> Transition:
    return replace(each, left=_side(each.left), right=_side(each.right), rate=collapsed_value(each.rate), stages=1)


def _observation(each: Observation) -> Observation:
    formulas = {key: collapsed_value(formula) for key, formula in each.formulas.items()}
    return replace(each, incidence=tuple(dict.fromkeys(map(base_name, each.incidence))), by=(), **formulas)  # type: ignore[arg-type]


def collapsed(model: Kind) -> Kind:
    """Its numbers are only typical ones, and it has no events or scenarios. A move between strata changes nothing."""

    def parts(section: FrozenMap[Part]) -> FrozenMap[Part]:
        return FrozenMap(
            {name: replace(part, value=collapsed_value(part.value), by=None) for name, part in section.items()}
        )

    return replace(
        model,
        strata=FrozenMap(),
        entries=FrozenMap(),
        compartments=parts(model.compartments),
        parameters=parts(model.parameters),
        derived=parts(model.derived),
        transitions=FrozenMap({label: collapsed_transition(each) for label, each in model.transitions.items()}),
        observations=FrozenMap({column: _observation(each) for column, each in model.observations.items()}),
        events=(),
        scenarios=FrozenMap(),
    )
