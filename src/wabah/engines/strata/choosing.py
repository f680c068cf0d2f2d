"""The choice of a method and its step for a model with strata, and the error of that step.

A step's error is measured: the method is run with each draw at its mean, beside the ODE. So the choice depends on the
model alone, never on the seed, the number of runs or the clock.
"""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import part_of
from wabah.engines.methods import tau
from wabah.engines.output.times import output_times, round_down
from wabah.engines.pilot import AFFORDABLE_EVENTS
from wabah.engines.planning import Method
from wabah.engines.strata.ensemble import ensemble_of
from wabah.engines.strata.lengths import ChosenStep
from wabah.engines.strata.recording import Recording
from wabah.model.definition import Model
from wabah.model.expression import TIME
from wabah.model.strata.algebra import Floats, evaluate_arrays

FIRST_ORDER_ERROR = 0.01  # what the default step of ``binomial`` and ``sde`` aims at
_AFFORDABLE = 5e6  # cells of flows times steps in one run: a few hundredths of a second
_ASKED_FOR = 40  # times as much, where the user has given a tolerance
_FEWEST_STEPS = 2000  # that are affordable however large the model
_SUDDEN = 50  # how much shorter still a run may make its steps, where it leaves the path of the ODE
_FEW = 100  # individuals: the error of a cell that never has as many is taken over these


class Trial:
    """The ODE at some 50 times, and how far the methods' steps stray from it."""

    def __init__(self, model: Model, until: float) -> None:
        self.model, self.until, self.spacing = model, until, round_down(until / 50)
        self.times = output_times(until, self.spacing)
        self.recording = Recording.of(model, [*model.compartments, *model.transitions, *model.set_by_events])
        self.ode = ensemble_of(model, Method("ode", tolerance=1e-6), until, self.recording)
        self.system, self.cells = self.ode.system, self.ode.cells
        self.exact = self._path(self.ode.method)

    def _path(self, method: Method) -> dict[str, Floats] | None:
        """None where it fails. The runs may well be sound; if they are not, their own error is the one to show."""
        ensemble = (
            self.ode if method.name == "ode" else ensemble_of(self.model, method, self.until, self.recording, False)
        )
        most = min(10 * max(_FEWEST_STEPS, _AFFORDABLE / self.cells), 2e5) if method.name == "ode" else math.inf
        try:
            with part_of(lambda share: None, 0, 1):
                found = ensemble.run(self.times, 1, 0, 1, most=most)
        except WabahError:
            return None
        return {key: own[0].cumsum(axis=0) if key in self.model.transitions else own[0] for key, own in found.items()}

    def error(self, method: Method) -> float | None:
        """The worst of any cell of a compartment or a transition at any time, over the cell's highest value."""
        if self.exact is None or (path := self._path(method)) is None:
            return None
        return max(
            float((np.abs(path[key] - self.exact[key]) / np.maximum(self.exact[key].max(axis=0), _FEW)).max())
            for key in (*self.model.compartments, *self.model.transitions)
        )

    @cached_property
    def events(self) -> float:
        return sum(self.exact[label][-1].sum() for label in self.model.transitions) if self.exact else math.inf

    @cached_property
    def pace(self) -> float:
        """The fastest rate at which a cell is left or an infection multiplies, with at least one in each cell."""
        system, stages = self.system, self.model.stages
        state = {variable: own[None] for variable, own in system.arrays.initial.items()}
        if self.exact is not None:
            named = {variable: system.arrays.compartments.get(variable, variable) for variable in state}
            state = {variable: self.exact[own][1:] / stages.get(own, 1) for variable, own in named.items()}
        state |= {variable: np.maximum(state[variable], 1) for variable in system.compartments}
        times = self.times[1:, None] if self.exact else 0.0
        paces = []
        for variable in system.compartments:
            terms = [(flow, term) for flow in system.flows for term in flow.changes if term.variable == variable]
            rates = evaluate_arrays(
                [system.gathered(f.rate, t.cells, variable) for f, t in terms], {**state, TIME: times}
            )
            own = [(term.amount, rate) for (_, term), rate in zip(terms, rates, strict=True)]
            paces.append(np.ravel(sum(rate for change, rate in own if change < 0) / state[variable]))
            if system.arrays.compartments[variable] in self.model.infected:
                gained = sum((rate for change, rate in own if change > 0), 0 * state[variable])
                paces.append(np.atleast_1d(np.median(gained.sum(axis=-1) / state[variable].sum(axis=-1))))
        return float(np.nan_to_num(np.concatenate(paces), nan=0, posinf=0).max())


trial_of = lru_cache(maxsize=8)(Trial)


def is_exact_affordable(model: Model, until: float) -> bool:
    trial = trial_of(model, until)
    return trial.events <= AFFORDABLE_EVENTS / max(1, trial.cells / 10)


@lru_cache(maxsize=32)
def with_step(model: Model, until: float, name: str, tolerance: float | None) -> tuple[Method, float | None, str]:
    """The method with the longest step that is accurate, or else the shortest that is affordable; the error of that
    step, if it can be measured; and any warning."""
    trial, relative = trial_of(model, until), tolerance or tau.DEFAULT_TOLERANCE
    aim, turnover = (relative**2, tau.TURNOVER * relative) if name == "tau" else (FIRST_ORDER_ERROR, relative)
    shortest = _round(
        until / max(_FEWEST_STEPS, min(1e6, _AFFORDABLE / trial.cells) * (_ASKED_FOR if tolerance else 1))
    )
    # Draws make errors that the means do not show, so no cell may turn over by much in a step.
    longest = min(trial.spacing, turnover / trial.pace if trial.pace else math.inf)
    longest = min(longest, until / 1000) if trial.system.conditions else longest  # those are seen at a step's end
    floor = shortest if longest < shortest else shortest / _SUDDEN
    method = ChosenStep(name, _round(max(longest, shortest)), relative if name == "tau" else None, turnover, floor)
    while (error := trial.error(method)) is not None and error > aim and (dt := method.dt or 0) > shortest:
        wanted = dt * (aim / error) ** (0.5 if name == "tau" else 1)
        method = replace(method, dt=_round(max(min(wanted, 0.9 * dt), shortest)))
    mend = Message("engine.lower_tolerance" if name == "tau" else "engine.use_tau")
    if error is None:
        return method, None, Message("engine.error_unknown", dt=method.dt)
    if shortest * trial.pace > 2 * tau.TURNOVER * relative:
        return method, error, Message("engine.step_slow", dt=method.dt, time=1 / trial.pace, mend=mend)
    if error > (aim if tolerance else FIRST_ORDER_ERROR):
        return method, error, Message("engine.error_large", dt=method.dt, error=100 * error, mend=mend)
    return method, error, ""


def _round(step: float) -> float:
    """1, 2, 2.5 or 5 times a power of ten."""
    lower = round_down(step)
    return float(f"{1.25 * lower:.2g}") if f"{lower:.0e}"[0] == "2" and 1.25 * lower <= step * (1 + 1e-9) else lower
