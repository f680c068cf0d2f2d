"""Runs that stop as soon as it is known whether they become an outbreak."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wabah.engines.batches.points import Points
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.expressions.ranges import vanishes
from wabah.engines.planning import Method, make_plan, require_whole_counts, whole
from wabah.engines.system import System
from wabah.model.definition import Model
from wabah.model.expression import ZERO, Expr, name, total

_STEPS, _LIMIT = "#steps", "#most_steps"
_EXACT_EVENTS = 5000  # a run that is expected to need more than this before it is settled leaps instead


@dataclass(frozen=True)
class OutbreakRuns:
    reached: NDArray[np.bool_]
    unsettled: NDArray[np.bool_]  # stopped by the limit on steps
    method: str
    steps: int


def count_outbreaks(
    model: Model,
    *,
    cases: int,
    until: float,
    runs: int,
    seed: int,
    threads: int | None = None,
    first_run: int = 0,
    steps: int | None = None,
) -> OutbreakRuns:
    """Which runs have ``cases`` cases before ``until``. Each takes at most ``steps`` steps.

    The runs are exact if a few trial runs, on streams of their own, are settled quickly; otherwise they leap.
    """
    require_whole_counts(model)
    method = _method(model, cases, until)
    return _attempt(model, cases, until, method, range(first_run, first_run + runs), seed, threads, steps or math.inf)


def count_outbreaks_at(
    points: Points, *, cases: int, until: float, runs: int, seed: int, threads: int | None = None, first_run: int = 0
) -> tuple[NDArray[np.intp], str]:
    """The outbreaks at each point, on as few tapes as can be; and the method, which is the first point's."""
    method = Method(_method(whole(points.model_at(0)), cases, until))
    counts = np.zeros(len(points), dtype=np.intp)
    for rows, group in points.alike(method):
        starts = group.starts_under(method) | {_LIMIT: np.array([math.inf])}
        recorded = _halting(group.system(), cases, until, method.name).run(
            runs, seed, threads, first_run, values=starts
        )
        reached = sum(recorded[label][:, 0] for label in points.model.cases) >= cases
        counts[rows] = np.reshape(reached, (len(rows), runs)).sum(axis=1)
    return counts, method.name


@lru_cache(maxsize=32)
def _method(model: Model, cases: int, until: float) -> str:
    trial = _attempt(model, cases, until, "ssa", range(2**62, 2**62 + 16), 0, 1, 4 * _EXACT_EVENTS)
    return "ssa" if trial.steps <= 16 * _EXACT_EVENTS and not trial.unsettled.any() else "tau"


def _attempt(
    model: Model, cases: int, until: float, method: str, runs: range, seed: int, threads: int | None, steps: float
) -> OutbreakRuns:
    ensemble = _ensemble(model, cases, until, method)
    recorded = ensemble.run(len(runs), seed, threads, runs.start, values={_LIMIT: np.array([steps])})
    final = {key: values[:, 0] for key, values in recorded.items()}
    reached = np.sum([np.zeros(len(runs)), *(final[label] for label in model.cases)], axis=0) >= cases
    used = final[_STEPS].astype(np.float64)
    return OutbreakRuns(reached, ~reached & (used >= steps), method, int(used.sum()))


@lru_cache(maxsize=8)
def _ensemble(model: Model, cases: int, until: float, method: str) -> Ensemble:
    return _halting(System(model), cases, until, method)


def _halting(system: System, cases: int, until: float, method: str) -> Ensemble:
    """The limit on steps is a variable, so that all batches of runs share one tape."""
    model = system.model
    plan = make_plan(system, np.array([until], dtype=np.float64), Method(method))
    halt = (total(name(label) for label in model.cases) >= cases) | _over(system) | (name(_STEPS) >= name(_LIMIT))
    return Ensemble(replace(plan, halt=halt, tallies={_STEPS: name(_STEPS) + 1, _LIMIT: name(_LIMIT)}))


def _over(system: System) -> Expr:
    """The condition that no case can follow: nobody is infected, and nothing brings infection in."""
    infected = set(system.model.infected)
    for label, transition in system.transitions.items():
        brings = label in system.model.cases or any(transition.change.get(c, 0) > 0 for c in infected)
        if brings and not (infected & transition.left.keys() or vanishes(transition.rate, infected)):
            return ZERO
    for event in system.events:
        if infected & event.assignments.keys() or any(infected & move.right.keys() for move in event.moves):
            return ZERO
    return total(map(name, system.model.infected)) <= 0
