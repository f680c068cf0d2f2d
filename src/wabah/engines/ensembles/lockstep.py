"""A plan for lanes that keep step, as a particle filter's do: its tapes, its stops, and its faults in words."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines import faults
from wabah.engines.ensembles.ensemble import Plan
from wabah.engines.ensembles.step import CHOICE, REACH, REGISTERS, STOP, current
from wabah.engines.events import event_tapes, memory, schedule, watched
from wabah.engines.expressions.tape import Program, Updates, assemble
from wabah.engines.kernel import filter_driver
from wabah.engines.kernel.driver import FIRST_VARIABLE, NOW
from wabah.model.expression import call, name


def carried(plan: Plan) -> dict[str, float]:
    """All that a run needs to go on, with its starting values."""
    system = plan.system
    state = {key: system.initial[key] for key in (*system.compartments, *system.model.set_by_events)}
    return {**state, **memory(system), **plan.step.private}


def lockstep_program(plan: Plan, looking: Updates, variables: Sequence[str]) -> Program:
    """The events' tapes, the tape ``looking``, and a step that leaves alone the lanes that have come to their STOP."""
    step, going = plan.step, REACH < STOP
    still = () if step.stepwise else current(plan.system)  # without a jump to make, these stay as they are anyway
    masked = {
        key: value if key in still else call("if", going, value, name(key)) for key, value in step.updates.items()
    }
    updates = watched(plan.system, masked, step, None)
    if CHOICE.value in updates:  # a jump that is drawn for later than the stop is dropped: waits have no memory
        in_time = updates[REACH.value] < updates.get(STOP.value, STOP)
        updates[CHOICE.value] = call("if", in_time, step.updates[CHOICE.value], -1)
    return assemble([*event_tapes(plan.system, step, None), looking, updates], [*REGISTERS, *variables], step.jumps)


def timeline(plan: Plan) -> dict[str, NDArray[np.float64] | NDArray[np.int64]]:
    """The ``stops``, ``events`` and ``bounds`` of a filter whose rows are the plan's times."""
    system, watch = plan.system, len(plan.system.events)
    marks = [(mark, watch) for mark in plan.breakpoints if mark <= plan.times[-1]]
    due = sorted([*schedule(system, plan.times), *marks])
    due = [(0.0, watch)] * bool(system.conditions) + due
    taken = {time for time, _ in due}
    due = sorted([*due, *((time, -1) for time in plan.times.tolist() if time not in taken)], key=lambda each: each[0])
    stops, events = np.array([time for time, _ in due]), np.array([event for _, event in due], dtype=np.int64)
    return {"stops": stops, "events": events, "bounds": np.append(0, np.searchsorted(stops, plan.times, "right"))}


def fault_of(plan: Plan, variables: Sequence[str], cause: int, registers: NDArray[np.float64]) -> WabahError:
    """Why the model failed in a lane, from its ``registers``."""
    state: Mapping[str, float] = dict(zip(variables, registers[FIRST_VARIABLE:].tolist(), strict=False))
    system, now = plan.system, float(registers[NOW])
    state = {**system.initial, **state}
    if cause == filter_driver.TOO_LONG:
        return faults.Runaway(Message("filter.too_long", time=now, state=faults.describe(system, state)))
    if cause == filter_driver.IN_NOISE:
        return WabahError(Message("filter.bad_noise", time=now, state=faults.describe(system, state)))
    if cause == filter_driver.ENDLESS:
        return faults.endless_events(next(iter(system.conditions)), now)
    if cause >= 0:
        return faults.event_fault(system, cause, state, now)
    return faults.step_fault(system, state, now, plan.step, plan.hint)
