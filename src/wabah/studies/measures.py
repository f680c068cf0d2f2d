"""Single figures of a model, taken from the general code."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.decisions.thresholds.finding import threshold
from wabah.engines.planning import horizon
from wabah.engines.simulation import plain_runs
from wabah.model.arithmetic import evaluate
from wabah.model.definition import Model
from wabah.model.expression import TIME
from wabah.theory.early.invasion import Extinction, Invasion, study_invasion
from wabah.theory.equilibria import Equilibrium, find_equilibria
from wabah.theory.equilibria.results import Kind
from wabah.theory.outbreak import Outbreak, OutbreakQuestion, simulate_outbreak

Value = TypeVar("Value")

_PEAK_POINTS = 4000


def known(value: Value | None) -> Value:
    """A figure that the theory gives for every model of the studies."""
    if value is None:
        raise WabahError(Message("studies.missing"))
    return value


@lru_cache(maxsize=16)
def invasion_of(model: Model) -> Invasion:
    """Several parts of a study ask about the same model."""
    return study_invasion(model)


def r0_of(model: Model) -> float:
    return known(invasion_of(model).r0)


def extinction_of(model: Model) -> Extinction:
    return known(invasion_of(model).extinction)


def critical(model: Model, name: str, target: str | None = None) -> float:
    """The value of a parameter at which R0 is 1, or at which another target is reached."""
    return known(threshold(model, name, target=target).value)


def equilibria_of(model: Model, kind: Kind) -> list[Equilibrium]:
    return [point for point in find_equilibria(invasion_of(model)) if point.kind == kind]


def outbreak_of(model: Model, *, cases: int, runs: int, seed: int, until: float | None = None) -> Outbreak:
    question = OutbreakQuestion(cases=cases, until=horizon(model, until), runs=runs, seed=seed, threads=None)
    return simulate_outbreak(model, question)


def rates_at_start(model: Model) -> Mapping[str, float]:
    """Each transition's total rate in the initial state."""
    return dict(zip(model.transitions, evaluate(model.rates(), {**model.initial_state, TIME: 0.0}), strict=True))


def ode_state(model: Model, time: float) -> Mapping[str, float]:
    path = plain_runs(model, method="ode", until=time, every=time)
    return {name: float(path[name].values[0, -1]) for name in model.compartments}


def ode_peak(model: Model, name: str, until: float) -> tuple[float, float]:
    """The height and the time of a compartment's peak: the top of a parabola through the three highest points."""
    path = plain_runs(model, method="ode", until=until, every=until / _PEAK_POINTS)
    times, values = path["time"].values, path[name].values[0]
    top = int(values[1:-1].argmax()) + 1
    parabola = np.polynomial.Polynomial.fit(times[top - 1 : top + 2], values[top - 1 : top + 2], 2)
    (time,) = parabola.deriv().roots()
    return float(parabola(time)), float(time)
