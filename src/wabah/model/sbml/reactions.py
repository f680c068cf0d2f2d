"""SBML's reactions as transitions."""

import math
from collections.abc import Iterator
from typing import Any

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.model.arithmetic import fold_constants
from wabah.model.definition import Model
from wabah.model.expression import ZERO, Expr, call, fold, names_in
from wabah.model.parts import Transition
from wabah.model.problems import Mistake
from wabah.model.sbml.names import present
from wabah.model.sbml.source import unsupported
from wabah.model.sbml.symbols import Symbols, label_of

MAX_COEFFICIENT = 1e15


class Reactions:
    """``transitions`` by name, and the quantities that became their coefficients and so cannot be ``settled`` anew."""

    def __init__(self, symbols: Symbols) -> None:
        self._symbols, self._source = symbols, symbols.source
        self.settled: dict[str, float] = {}
        self.transitions = {key: self._transition(symbols.elements[key], rate) for key, rate in symbols.rates.items()}

    def _transition(self, reaction: Any, rate: Expr) -> Transition:
        if reaction.isSetFast() and reaction.getFast():
            self._source.refuse(reaction, Message("sbml.fast", name=reaction.getId()), Message("sbml.fast_mend"))
        for modifier in reaction.getListOfModifiers():
            if modifier.getSpecies() not in self._symbols.species:
                self._source.complain(modifier, Mistake(Message("sbml.not_a_species", name=modifier.getSpecies())))
        left, right = self._side(reaction.getListOfReactants()), self._side(reaction.getListOfProducts())
        # The engines apply this rule themselves, and the theory needs the rate without it.
        if rate.op == "if" and rate.args[2] is ZERO:
            guards = {call("!=", rate.args[1], 0), *(present(*pair) for pair in left.items())}
            if guards.issuperset(_conjuncts(rate.args[0])):
                rate = rate.args[1]
        return Transition(left=left, right=right, rate=rate, label=label_of(reaction))

    def _side(self, references: Any) -> FrozenMap[int]:
        counts: dict[str, int] = {}
        for reference in references:
            try:
                if count := self._coefficient(reference):
                    ours = self._symbols.names[reference.getSpecies()]
                    counts[ours] = counts.get(ours, 0) + count
            except Mistake as mistake:
                self._source.complain(reference, mistake)
        return FrozenMap(counts)

    def _coefficient(self, reference: Any) -> int:
        symbols, key = self._symbols, reference.getSpecies()
        species = symbols.species.get(key)
        if species is None:
            raise Mistake(Message("sbml.not_a_species", name=key))
        if species.getBoundaryCondition():
            return 0
        if symbols.names[key] in symbols.rules:
            raise Mistake(Message("sbml.ruled", name=key), Message("sbml.boundary_mend"))
        if species.getConstant():
            raise Mistake(Message("sbml.constant", name=key), Message("sbml.boundary_mend"))
        if reference.isSetId():
            count = self._settle(reference.getId(), key)
        elif (stated := symbols.stoichiometry(reference)) is None:
            raise Mistake(Message("sbml.no_stoichiometry", name=key))
        elif names_in(stated):
            raise unsupported(Message("sbml.variable_stoichiometry", name=key))
        else:
            count = fold_constants([stated])[0].value
        if factor := species.getConversionFactor() or self._source.model.getConversionFactor():
            count *= self._settle(factor, key)
        if not (0 <= count < MAX_COEFFICIENT and math.isclose(count, round(count), rel_tol=1e-12)):
            feature = Message("sbml.broken_stoichiometry", name=key, value=count)
            raise unsupported(feature, Message("model.bad_coefficient_mend"))
        return round(count)

    def _settle(self, key: str, species: str) -> float:
        if key not in self._symbols.names:
            raise Mistake(Message("model.unknown_name", name=key))
        ours = self._symbols.names[key]
        if (value := self._symbols.fixed_number(ours)) is None:
            raise unsupported(Message("sbml.variable_stoichiometry", name=species))
        self.settled[ours] = value
        return value

    def refuse_reversible(self, model: Model) -> None:
        """Level 2 marks a reaction reversible by default, so the mark counts only where the law has a backward term."""

        def backward(node: Expr, args: list[tuple[bool, bool]]) -> tuple[bool, bool]:
            """Whether a part depends on the state, and whether it subtracts where the state has a say in the sign."""
            stateful = (node.op == "name" and node.value in model.compartments) or any(arg[0] for arg in args)
            subtracts = node.op in ("-", "neg") or any(arg.op == "number" and arg.value < 0 for arg in node.args)
            signed = args[1:] if node.op == "if" else args if node.op in ("+", "-", "*", "/", "neg") else []
            return stateful, bool(signed) and ((stateful and subtracts) or any(arg[1] for arg in signed))

        for key, (_, reverses) in zip(model.transitions, fold(model.rates(), backward), strict=True):
            if reverses and key in self.transitions and (reaction := self._symbols.elements[key]).getReversible():
                feature = Message("sbml.reversible", name=reaction.getId())
                self._source.refuse(reaction, feature, Message("sbml.reversible_mend"))


def _conjuncts(condition: Expr) -> Iterator[Expr]:
    while condition.op == "and":
        condition, last = condition.args
        yield last
    yield condition
