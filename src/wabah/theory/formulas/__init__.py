"""A model's theory as formulas, each of them checked against the numeric theory."""

from dataclasses import replace

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.theory.early.invasion import Invasion
from wabah.theory.formulas import equations
from wabah.theory.formulas.cycles import generations
from wabah.theory.formulas.limits import Unconfirmed
from wabah.theory.formulas.results import Equation, Formulas
from wabah.theory.formulas.scope import Scope

__all__ = ["SECONDS", "Formulas", "derive_formulas"]

SECONDS = 4.0


def derive_formulas(found: Invasion, seconds: float = SECONDS) -> Formulas:
    """The formulas behind ``found``, as far as ``seconds`` of symbolic work reach; loading SymPy is not counted.

    The ODEs, the transition probabilities and the number for a full cycle need no such work.
    """
    scope = Scope(found.model)
    result = _with_numbers(found, scope, _equations(found, scope))
    if found.disease_free is not None and seconds > 0:
        from wabah.theory.formulas.derivation import Derivation

        result = Derivation(found, found.disease_free, scope, result, seconds).run()
    elif found.disease_free is not None:
        result = replace(result, notes=(*result.notes, Message("formulas.no_time")))
    return replace(result, symbols=FrozenMap(scope.symbols))


def _equations(found: Invasion, scope: Scope) -> Formulas:
    odes, steps = equations.odes(scope), equations.steps(scope, found.unit)
    types = found.dynamics.names(found.dynamics.mask(found.model.infected))
    result = Formulas(odes=odes, steps=steps, definitions=equations.definitions(scope), types=types)
    try:
        equations.confirm_equations(scope, found.dynamics, odes, steps, found.unit)
    except Unconfirmed:
        note = Message("formulas.unconfirmed", part=Message("formulas.the_equations"))
        return replace(result, odes=FrozenMap(), steps=(), notes=(note,))
    return result


def _with_numbers(found: Invasion, scope: Scope, result: Formulas) -> Formulas:
    if found.generation is None or found.r0 is None:
        return result
    r0 = scope.symbol("R0") if found.symbol == "R0" else scope.symbol(*found.symbol)
    scope.values[r0.value] = found.r0
    period = generations(found.generation.matrix != 0)
    full_cycle = scope.define(scope.symbol("R", "cycle"), r0**period) if period > 1 else None
    return replace(result, r0=Equation(r0.value, (), found.r0), full_cycle=full_cycle, generations=period)
