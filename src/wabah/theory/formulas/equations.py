"""The formulas that only rearrange the model: its ODEs and its table of transition probabilities."""

from collections.abc import Collection

import numpy as np

from wabah.base.frozen import FrozenMap
from wabah.model.arithmetic import evaluate
from wabah.model.expression import ZERO, Expr, name, names_in, total
from wabah.theory.deterministic.dynamics import Dynamics
from wabah.theory.formulas.results import Equation, ProbabilityRow
from wabah.theory.formulas.scope import Scope


def definitions(scope: Scope) -> tuple[Equation, ...]:
    """The derived values, and the parameters that are formulas of other names."""
    parts = {**scope.model.derived, **scope.model.parameters}
    return tuple(
        Equation(n, (part.value,))
        for n, part in parts.items()
        if n in scope.model.derived or (names_in(part.value) and part.value.op != "table")
    )


def odes(scope: Scope) -> FrozenMap[Expr]:
    """Each compartment's inflows less its outflows. Outflows at a rate for each head are gathered into one term."""
    model = scope.model
    varying = {*model.compartments, *scope.of_state}
    flows: dict[str, list[tuple[int, Expr]]] = {compartment: [] for compartment in model.compartments}
    for transition in model.transitions.values():
        for compartment, amount in transition.change.items():
            flows[compartment].append((amount, transition.rate))

    def change(compartment: str) -> Expr:
        result = total(amount * rate for amount, rate in flows[compartment] if amount > 0)
        per_head = ZERO
        for amount, rate in flows[compartment]:
            if amount < 0 and (factor := _per_head(rate, compartment, varying)):
                per_head += -amount * factor
            elif amount < 0:
                result -= -amount * rate
        return result - per_head * name(compartment)

    return FrozenMap({compartment: change(compartment) for compartment in model.compartments})


def _per_head(rate: Expr, compartment: str, varying: Collection[str]) -> Expr | None:
    if rate.op == "*":
        for factor, count in (rate.args, rate.args[::-1]):
            if count is name(compartment) and not any(used in varying for used in names_in(factor)):
                return factor
    return None


def steps(scope: Scope, unit: int) -> tuple[ProbabilityRow, ...]:
    """The chance of each transition in a short time, and of none. A rate of 1 is ``unit`` events."""
    transitions, dt = scope.model.transitions, scope.symbol("dt")
    rows = [ProbabilityRow(n, FrozenMap(t.change), unit * t.rate * dt) for n, t in transitions.items()]
    return (*rows, ProbabilityRow(None, FrozenMap(), 1 - unit * total(t.rate for t in transitions.values()) * dt))


def confirm_equations(
    scope: Scope, dynamics: Dynamics, changes: FrozenMap[Expr], rows: tuple[ProbabilityRow, ...], unit: int
) -> None:
    """Check both at the start, and at a state near it where no compartment is empty. Undefined rates are skipped."""
    start = dynamics.vector(scope.model.initial_state)
    for state in (start, start + (1 + np.sqrt(np.arange(len(start)) + 2.0) % 1) / unit):
        values = scope.at(dict(zip(dynamics.compartments, state.tolist(), strict=True)), 0.0)
        values[scope.symbol("dt").value] = 1 / unit
        rates = dynamics.rates(state)
        if np.isfinite([*rates, *evaluate((t.rate for t in scope.model.transitions.values()), values)]).all():
            scope.confirm(changes.values(), dynamics.changes @ rates, values, 1e-9 * dynamics.turnover(state))
            noise = 1e-12 * (1 + np.abs(rates).sum())
            scope.confirm((row.probability for row in rows), [*rates, 1 - rates.sum()], values, noise)
