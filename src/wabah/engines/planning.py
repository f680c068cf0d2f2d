"""From a method's name and the user's settings to a plan: the method that runs, and its step or tolerance."""

import itertools
import math
import numbers
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.engines.ensemble import MAX_STEPS, Plan
from wabah.engines.faults import Runaway, StepTooLong
from wabah.engines.marks import time_marks
from wabah.engines.methods import binomial, dtmc, runge_kutta, sde, ssa, tau
from wabah.engines.system import System
from wabah.engines.times import round_down
from wabah.model.definition import Model
from wabah.model.fractions import in_individuals, require_size

METHODS = ("auto", "ssa", "tau", "dtmc", "binomial", "sde", "ode")
_STEPPED = ("dtmc", "binomial", "sde")
_TOLERANCES = {"tau": (1e-4, 0.2), "auto": (1e-4, 0.2), "ode": (1e-13, 0.01)}
_LONGEST = 1e25
_DEFAULT_STEPS = 1e7  # the most that a default step may need in one run


@dataclass(frozen=True)
class Method:
    """A method with its settings; None is a default that is not chosen yet, or a setting that it does not have."""

    name: str
    dt: float | None = None
    tolerance: float | None = None


def positive_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise WabahError(Message("engine.not_positive", name=name, value=str(value)))
    return float(value)


def positive_count(name: str, value: object) -> int:
    if not positive_number(name, value).is_integer():
        raise WabahError(Message("engine.not_whole", name=name, value=str(value)))
    return int(positive_number(name, value))


def horizon(model: Model, until: float | None) -> float:
    """The given end of the runs, or else the model's."""
    if until is None and model.until is None:
        raise WabahError(Message("engine.no_until"))
    until = positive_number("until", model.until if until is None else until)
    if not 1 / _LONGEST <= until <= _LONGEST:
        raise WabahError(Message("engine.extreme_until", value=until, low=1 / _LONGEST, high=_LONGEST))
    return until


def choose_method(model: Model, until: float, name: str, dt: float | None, tolerance: float | None) -> Method:
    """The checked settings, with ``auto`` decided and the defaults filled in."""
    if name not in METHODS:
        raise WabahError(Message("engine.unknown_method", name=str(name)), suggestion(str(name), METHODS))
    if dt is not None and name not in _STEPPED:
        raise WabahError(Message("engine.setting_unused", setting="dt", method=name, methods=_STEPPED))
    if tolerance is not None:
        if name not in _TOLERANCES:
            users = list(_TOLERANCES)
            raise WabahError(Message("engine.setting_unused", setting="tolerance", method=name, methods=users))
        low, high = _TOLERANCES[name]
        if not low <= positive_number("tolerance", tolerance) <= high:
            raise WabahError(Message("engine.bad_tolerance", method=name, low=low, high=high, value=tolerance))
    if name != "ode":
        require_size(model)
    if name not in ("sde", "ode"):
        require_whole_counts(model)
    if name == "auto":
        from wabah.engines.pilot import exact_is_affordable

        name = "ssa" if exact_is_affordable(model, until) else "tau"
    if name in _STEPPED:
        dt = default_step(model, until, name) if dt is None else positive_number("dt", dt)
        if until / dt > (limit := dtmc.MAX_STEPS if name == "dtmc" else MAX_STEPS):
            raise WabahError(Message("engine.step_too_short", dt=dt, limit=limit))
        return Method(name, dt=dt)
    if name == "tau":
        return Method(name, tolerance=tolerance or tau.DEFAULT_TOLERANCE)
    return Method(name, tolerance=tolerance if name == "ode" else None)


def require_whole_counts(model: Model) -> None:
    require_size(model)
    for compartment, count in in_individuals(model).initial_state.items():
        if not count.is_integer():
            raise WabahError(Message("engine.fractional_count", name=compartment, value=count))


def default_step(model: Model, until: float, method: str, busiest: float = 1e-5) -> float:
    """For ``dtmc`` a step whose chance of an event is at most ``busiest``, far below 1 since empty steps cost nothing;
    for the others one in which no compartment turns over by more than a hundredth."""
    from wabah.engines.pilot import pilot

    found = pilot(model, until)
    if method == "dtmc":
        longest = min(busiest / found.peak_rate if found.peak_rate else math.inf, until / 1e4, 0.01)
        return float(f"1e{math.floor(math.log10(max(longest, 10 * until / dtmc.MAX_STEPS)))}")
    step = round_down(min(0.01 / found.pace if found.pace else math.inf, until / 1000, 1))
    if until / step > _DEFAULT_STEPS:
        raise WabahError(Message("engine.too_stiff", method=method, dt=step, steps=until / step))
    return step


def shorter_step(model: Model, until: float, method: Method, fault: StepTooLong) -> Method:
    """The method with a step that is valid, by a wide margin, for what has been seen."""
    seen = float(f"1e{math.floor(math.log10(0.01 / fault.total_rate))}")
    if until / seen > dtmc.MAX_STEPS:
        raise Runaway(Message("engine.no_valid_step", where=fault.args[0], limit=dtmc.MAX_STEPS))
    return replace(method, dt=min(default_step(model, until, method.name, 0.01), seen))


def make_plan(system: System, times: NDArray[np.float64], method: Method) -> Plan:
    """The plan of a method on the lane kernel."""
    until, dt = float(times[-1]), method.dt or 0.0
    if method.name in ("ssa", "dtmc"):
        step = ssa.step(system, until) if method.name == "ssa" else dtmc.step(system, until, dt)
        return Plan(system=system, step=step, times=times, hint=Message("engine.hint_rate"))
    marks = []
    if method.name == "tau":
        step = tau.step(system, until, method.tolerance or tau.DEFAULT_TOLERANCE)
    else:
        if method.name == "ode":
            step = runge_kutta.step(system, until, method.tolerance or runge_kutta.DEFAULT_TOLERANCE)
        else:
            step = (binomial if method.name == "binomial" else sde).step(system, dt)
        if system.varies_in_time:
            timed = [*system.rates(whole=False), *system.timed_conditions]
            fixed = {
                parameter: system.initial[parameter]
                for parameter in system.initial
                if parameter not in system.compartments
            }
            marks = time_marks(timed, fixed, 0, until, smooth=method.name == "ode").tolist()
            if system.timed_conditions:  # a condition is also seen between the moments at which it turns
                marks += [(earlier + later) / 2 for earlier, later in itertools.pairwise(marks)]
    return Plan(system=system, step=step, times=times, marks=marks, hint=Message("engine.hint_overshoot"))
