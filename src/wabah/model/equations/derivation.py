"""A model's transitions from its differential equations."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.model.equations.brackets import Splitter
from wabah.model.equations.pairing import Doubt, PairedTerm, Pairing
from wabah.model.equations.terms import Polynomial, Summand, TermAlgebra
from wabah.model.expression import Expr, names_in, walk
from wabah.model.limits import MAX_NAME
from wabah.model.parts import NOTES, Quantity, Transition
from wabah.model.printing import to_text
from wabah.model.problems import Mistake
from wabah.model.structure import Structure
from wabah.model.writer import transitions_block

Kind = TypeVar("Kind", bound=Structure)
Arrow = tuple[tuple[str, ...], tuple[str, ...]]

_MOST_WAYS = 6  # that an error prints


class AmbiguousPairing(Mistake):
    """A term of the equation of ``compartment`` pairs in several ways."""

    compartment: str


@dataclass(frozen=True)
class ArrowTerms:
    """The terms of each arrow's rate, and the arrows that draw on a compartment which the equations leave out."""

    algebra: TermAlgebra
    rates: Mapping[Arrow, list[Summand]]
    from_remainder: Collection[Arrow]
    doubt: Doubt | None


def with_equations(model: Kind, equations: Mapping[str, Expr]) -> Kind:
    """The model with the transitions of ``equations`` added. Its values and the equations' names must be sound."""
    opened = _needed_parameters(model, equations)
    reading = read_flows(model, equations, opened)
    if doubt := reading.doubt:
        ways = (read_flows(model, equations, opened, way) for way in range(min(doubt.ways, 4 * _MOST_WAYS)))
        blocks = {frozenset(found.items()): found for found in (_transitions(way, equations) for way in ways)}
        if len(blocks) > 1:
            listed = "\n".join(map(transitions_block, list(blocks.values())[:_MOST_WAYS])).rstrip()
            cause = Message("equations.ambiguous", term=to_text(doubt.term), name=doubt.compartment)
            error = AmbiguousPairing(cause, Message("equations.ambiguous_mend", ways=listed))
            error.compartment = doubt.compartment
            raise error
    transitions = _transitions(reading, equations)
    rates = [each.rate for each in transitions.values()]
    if any(node.op == "number" and not math.isfinite(node.value) for node in walk(rates)):
        raise Mistake(Message("model.huge_number", text="..."))  # a sum of terms that each are finite
    model = replace(model, transitions=FrozenMap({**model.transitions, **transitions}), from_equations=True)
    return _with_infections(_as_derived(model, opened), reading)


def read_flows(
    model: Structure, equations: Mapping[str, Expr], opened: Collection[str] = (), way: int = 0
) -> ArrowTerms:
    """A remainder such as ``N - S - I`` stays whole only if every flow that lowers it stops when it is zero."""
    algebra, overdrawn = TermAlgebra(model, opened), set[Expr]()
    while True:
        splitter = Splitter(algebra, overdrawn)
        pairing = Pairing(algebra, splitter.split(equations), way)
        found = {
            bracket
            for bracket, counted in splitter.remainders.items()
            if any(_gain(flow, counted) > ((bracket, 1) in flow.rate.factors) for flow in pairing.flows)
        }
        if found <= overdrawn:
            break
        overdrawn |= found
    rates: dict[Arrow, list[Summand]] = defaultdict(list)
    drawing = set()
    for flow in pairing.flows:
        rates[flow.sources, flow.targets].append(flow.rate)
        if not flow.sources and any(factor in splitter.remainders for factor, _ in flow.rate.factors):
            drawing.add((flow.sources, flow.targets))
    return ArrowTerms(algebra, rates, drawing, pairing.doubt)


def _gain(flow: PairedTerm, counted: Collection[str]) -> int:
    return sum(key in counted for key in flow.targets) - sum(key in counted for key in flow.sources)


def _needed_parameters(model: Structure, equations: Mapping[str, Expr]) -> list[str]:
    """The parameters that hide a flow, as ``k = "gamma + mu"`` does in ``-k * I`` against ``gamma * I``."""
    used = set(
        names_in(*equations.values(), *(part.value for part in (*model.derived.values(), *model.parameters.values())))
    )
    inferred = model.priors.keys() & model.parameters.keys()  # these stay parameters, and so does what they use
    held = {*model.set_by_events, *inferred, *model.sources_of(*(model.parameters[key].value for key in inferred))}
    formulas = [
        key
        for key, part in model.parameters.items()
        if part.value.op in ("+", "-", "*", "/", "neg", "name") and names_in(part.value)
        if key in used and key not in held
    ]
    if not formulas:
        return []
    plain = TermAlgebra(model, formulas)

    def effect(opened: Collection[str]) -> tuple[bool, dict[Arrow, Polynomial]]:
        reading = read_flows(model, equations, opened)
        moves = {arrow: reading.algebra.formula(terms) for arrow, terms in reading.rates.items() if all(arrow)}
        return reading.doubt is None, {arrow: plain.expand(plain.terms(rate)) for arrow, rate in moves.items()}

    wanted = effect(formulas)
    if effect([]) == wanted:
        return []
    for key in list(formulas):
        if effect(fewer := [other for other in formulas if other != key]) == wanted:
            formulas = fewer
    return formulas


def _as_derived(model: Kind, opened: Collection[str]) -> Kind:
    """A parameter that was written out can no longer be set by itself, and nor can those that follow it."""
    moved = set(opened)
    while moved and (more := {k for k, p in model.parameters.items() if moved & set(names_in(p.value))} - moved):
        moved |= more
    derived = {
        key: Quantity(value=part.value, **{note: getattr(part, note) for note in NOTES})
        for key, part in model.parameters.items()
        if key in moved
    }
    parameters = FrozenMap({key: part for key, part in model.parameters.items() if key not in moved})
    return replace(model, parameters=parameters, derived=FrozenMap({**derived, **model.derived}))


def _transitions(reading: ArrowTerms, equations: Mapping[str, Expr]) -> dict[str, Transition]:
    """One for each arrow: moves, then births, then deaths. A rate that the equations spell keeps that spelling."""
    algebra, model = reading.algebra, reading.algebra.model
    products = [node for node in walk(equations.values()) if node.op in ("*", "/", "name")]
    verbatim = {algebra.terms(node): node for node in reversed(products)}

    @cache
    def multiplied_out() -> dict[Polynomial, Expr]:
        return {algebra.expand(terms): node for terms, node in verbatim.items()}

    position = {key: index for index, key in enumerate(model.compartments)}
    taken = {*model.compartments, *model.parameters, *model.derived, *model.transitions}

    def order(arrow: Arrow) -> tuple[object, ...]:
        return not all(arrow), not arrow[1], [[position[key] for key in side] for side in arrow]

    found = {}
    for arrow in sorted(reading.rates, key=order):
        terms = reading.rates[arrow]
        spelt = verbatim.get(tuple(terms)) or (len(terms) > 1 and multiplied_out().get(algebra.expand(terms)))
        rate = spelt or algebra.factored(terms)
        key = _name(*arrow)[: MAX_NAME - 10]
        while key in taken:
            key += "_"
        taken.add(key)
        found[key] = Transition(left=FrozenMap(Counter(arrow[0])), right=FrozenMap(Counter(arrow[1])), rate=rate)
    return found


def _name(sources: tuple[str, ...], targets: tuple[str, ...]) -> str:
    """From the arrow alone, so that no change to a rate or to the order of the lines changes a name."""
    left, right = "_and_".join(sources), "_and_".join(targets)
    return f"{left}_to_{right}" if left and right else f"death_{left}" if left else f"birth_{right}"


def _with_infections(model: Kind, reading: ArrowTerms) -> Kind:
    """In ``beta * (N - I) * I`` the susceptible have no compartment, but the gain is still a new infection."""
    arrows = {arrow for arrow in reading.from_remainder if set(arrow[1]) & set(model.infected)}
    if not arrows or model.named_infections is not None:
        return model
    hidden = [key for key, each in model.transitions.items() if (tuple(each.left), tuple(each.right)) in arrows]
    return replace(model, named_infections=(*model.new_infections, *hidden))
