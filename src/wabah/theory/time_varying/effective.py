"""The instantaneous reproduction number along a model's ODE."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wabah.engines.deterministic.ode import solve
from wabah.engines.system import System
from wabah.model.definition import Model
from wabah.model.expression import ZERO, Expr, fold, name, substitute, walk
from wabah.theory.deterministic.dynamics import Dynamics, Evaluator, Floats, with_empty
from wabah.theory.early.linearisation import Lineariser
from wabah.theory.early.reproduction import NextGeneration, split_flows

FEWEST = 1e-7  # of a type: below it, the rates for each individual no longer change


def reproduction_through_time(model: Model, times: Floats) -> list[float | None]:
    """The spectral radius of ``F V^-1`` from the rates for each infected individual as they are at each time.

    It is R0 at the disease-free state, and 1 at an endemic equilibrium. None where it is not finite.
    """
    numbers = reproduction_in(model, solve(System(model), times, 1e-7).values, times)
    return [None if np.isnan(number) else number for number in numbers.tolist()]


def reproduction_in(model: Model, values: Mapping[str, Floats], times: Floats) -> Floats:
    """The same number, or NaN, in any states: ``values`` has the compartments, and the parameters that vary."""
    dynamics = Dynamics.of(model, [key for key in model.parameters if key in values])
    states = np.array([values[n] for n in dynamics.compartments])
    linear = Lineariser(model, dynamics).by_differences(states[:, 0], 1.0)
    rates = [dynamics.expressions[dynamics.transitions.index(n)] for n in linear.transitions]
    with np.errstate(all="ignore"):
        slopes = _per_individual(dynamics, rates, linear.types, states, times)
    finite = np.isfinite(slopes).all(axis=(1, 2))
    slopes[~finite] = 0
    spreading = NextGeneration.of(replace(linear, slopes=slopes.max(axis=0))).spreading
    gains, losses = (flow[:, spreading][:, :, spreading] for flow in split_flows(linear, slopes))
    finite &= np.linalg.eigvals(losses).real.min(axis=1, initial=np.inf) > 1e-14 * losses.max(axis=(1, 2), initial=0)
    numbers = np.zeros(len(times))
    numbers[finite] = np.abs(np.linalg.eigvals(np.linalg.solve(losses[finite], gains[finite]))).max(axis=1, initial=0)
    return np.where(finite, numbers, np.nan)


def _per_individual(
    dynamics: Dynamics, rates: Sequence[Expr], types: Sequence[str], states: Floats, times: Floats
) -> Floats:
    """As (time, transition, type): each rate, less its imports, shared out among the infected that drive it."""
    infected = dynamics.mask(types)
    counts = np.maximum(states[infected], FEWEST)
    evaluator = Evaluator(_with_crowd(rates, types), [*dynamics.compartments, *(f"#{n}" for n in types)])

    def driven_by(drivers: Floats) -> Floats:
        inputs = np.vstack([states, counts])
        inputs[np.flatnonzero(infected)] = counts * drivers[:, None]
        return evaluator(inputs, times)

    base = driven_by(np.zeros(len(types)))
    alone = np.array([driven_by(axis) - base for axis in np.eye(len(types))])
    together, summed = driven_by(np.ones(len(types))) - base, alone.sum(axis=0)
    return np.asarray(alone / counts[:, None] * np.where(summed != 0, together / summed, 1)).T


def _with_crowd(rates: Sequence[Expr], types: Collection[str]) -> list[Expr]:
    """The rates with ``#I`` for each infected ``I`` that only scales a rate, as in ``S * I / (S + #I + R)``."""
    parts = list(walk(rates))
    vanishes = {part: empty is ZERO for part, empty in zip(parts, with_empty(parts, types), strict=True)}
    crowd = dict(zip(parts, substitute(parts, {n: name(f"#{n}") for n in types}), strict=True))

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op in ("*", "/") and vanishes[node.args[0]] and (node.op == "/" or not vanishes[node.args[1]]):
            args[1] = crowd[node.args[1]]
        elif node.op == "*" and vanishes[node.args[1]] and not vanishes[node.args[0]]:
            args[0] = crowd[node.args[0]]
        return Expr(node.op, tuple(args), node.value)

    return fold(rates, visit)
