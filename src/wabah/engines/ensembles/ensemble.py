"""Many runs of a stochastic method: one block of lanes a thread, all taking runs from one queue."""

import math
import os
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.engines import faults
from wabah.engines.ensembles.specializing import Specializer
from wabah.engines.ensembles.step import REGISTERS, Step
from wabah.engines.events import event_tapes, memory, schedule, watched
from wabah.engines.expressions.tape import Program, assemble
from wabah.engines.kernel import driver
from wabah.engines.kernel.simd import WIDTH
from wabah.engines.system import System
from wabah.model.expression import Expr
from wabah.model.limits import MAX_COUNT

SLICE_SECONDS = 0.05  # how long the kernel runs before Python looks for Ctrl-C, progress and stalled runs
_FIRST_STEPS = 64
_STALL_STEPS = 2**19
MAX_STEPS = 1e12  # a run that would need more, at its pace over the last _STALL_STEPS, is an error


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What to simulate. A run ends early once ``halt`` holds, and keeps that state at all later output points."""

    system: System
    step: Step
    times: NDArray[np.float64]
    breakpoints: Sequence[float] = ()  # further moments at which a step must end
    halt: Expr | None = None
    tallies: Mapping[str, Expr] = field(default_factory=dict)  # further registers to update and record, from zero
    hint: str = ""  # advice for an error about a rate

    @property
    def recorded(self) -> list[str]:
        """The variables of the output, whole numbers first. They are all that a run needs to go on."""
        model = self.system.model
        return [*model.compartments, *model.transitions, *model.set_by_events, *memory(self.system), *self.tallies]


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Ensemble:
    """A plan, assembled once to be run as often as needed."""

    def __init__(self, plan: Plan) -> None:
        system, step = plan.system, plan.step
        self.plan = plan
        self.starts = dict.fromkeys(plan.recorded, 0.0) | {**system.initial, **memory(system), **step.private}
        stepping = watched(system, {**step.updates, **plan.tallies}, step, plan.halt)
        tapes = [*event_tapes(system, step, plan.halt), stepping]
        self.program = assemble(tapes, [*REGISTERS, *self.starts], step.jumps)
        self._due = sorted([*schedule(system, plan.times), *((mark, len(system.events)) for mark in plan.breakpoints)])
        self._specializer = cache(partial(Specializer, self.program))

    def run(
        self,
        runs: int,
        seed: int,
        threads: int | None = None,
        first_run: int = 0,
        *,
        values: Mapping[str, NDArray[Any]] | None = None,
        common_streams: bool = True,
        stretch: slice = slice(None),
    ) -> dict[str, NDArray[Any]]:
        """Each recorded variable as an array of ``(run, time)``, for the runs numbered from ``first_run``.

        ``values`` gives variables other starting values, at several points; then each point has ``runs`` runs in a
        row, on the same streams or else on further ones. ``stretch`` picks some of the plan's output times; the runs
        then start at the time before them, from a state that an earlier stretch ended in.
        """
        plan, system, step = self.plan, self.plan.system, self.plan.step
        points = max(map(len, (values or {}).values()), default=1)
        initial = np.tile(np.array(list(self.starts.values()), dtype=np.float64), (points, 1))
        for row, variable in enumerate(self.starts):
            initial[:, row] = (values or {}).get(variable, initial[:, row])
        times, start = plan.times[stretch], plan.times[stretch.start - 1] if stretch.start else -math.inf
        due = [*(each for each in self._due if start < each[0] <= times[-1]), (math.inf, 0)]
        workers = min(threads or available_threads(), math.ceil(points * runs / WIDTH))
        lanes = min(lanes_for(self.program), math.ceil(points * runs / workers))
        stride = math.ceil(lanes / WIDTH) * WIDTH
        specializer = self._specializer(stride)
        output = np.empty((points * runs, len(times), len(plan.recorded)))
        counted = len(system.compartments) + len(system.model.transitions)
        job = driver.Job(
            **specializer.code,
            data=self.program.data,
            stride=stride,
            initial=initial,
            repeats=runs,
            streams=runs if common_streams else points * runs,
            start=float(max(start, 0)),
            times=times,
            event_times=np.array([moment for moment, _ in due], dtype=np.float64),
            event_numbers=np.array([event for _, event in due], dtype=np.int64),
            stepwise=step.stepwise,
            compartments=len(system.compartments),
            whole=counted if step.whole else 0,
            counted=counted,
            output=output,
            output_whole=output.view(np.int64),
            seed=seed,
            first_run=first_run,
            tickets=np.zeros(1, dtype=np.int64),
        )
        _run_blocks([_Block(self, job, lanes) for _ in range(workers)], specializer)
        counts = job.output_whole[:, :, : job.compartments]
        if step.whole and initial[:, : job.compartments].max() > MAX_COUNT / 2 and counts.max() >= MAX_COUNT:
            raise WabahError(Message("engine.count_limit"))  # single events no longer change such a count
        return {
            variable: (job.output_whole if row < job.whole else output)[:, :, row]
            for row, variable in enumerate(plan.recorded)
        }


def lanes_for(program: Program) -> int:
    """As many as keep the registers in the first-level cache, or else the second."""
    return 256 if program.rows <= 30 else 128 if program.rows <= 500 else 32


class _Block:
    """One thread's lanes."""

    def __init__(self, ensemble: Ensemble, job: driver.Job, lanes: int) -> None:
        self.plan, self.variables, self.job = ensemble.plan, list(ensemble.starts), job
        self.registers = ensemble.program.registers(job.stride)
        self.status = np.zeros(driver.STATUS_SIZE, dtype=np.int64)
        self.status[driver.ACTIVE], self.registers[driver.RUN] = lanes, -1
        self.steps = _FIRST_STEPS
        self.unchecked = 0
        self.checkpoint: dict[float, float] = {}

    def advance(self, steps: int | None = None) -> bool:
        """Work for one slice of time; false once there is nothing left."""
        flat, began = self.registers.ravel(), time.perf_counter()
        steps = min(self.steps, _STALL_STEPS - self.unchecked) if steps is None else steps
        driver.drive(self.job, flat, flat.view(np.uint64), self.status, steps)
        if self.status[driver.OUTCOME] != driver.FINE:
            raise self._error()
        pace = SLICE_SECONDS / max(time.perf_counter() - began, 1e-6)
        self.steps = max(1, int(min(self.steps * 16, max(steps, _FIRST_STEPS) * pace)))
        self.unchecked += steps
        if self.unchecked >= _STALL_STEPS:
            self._check_pace()
        return bool(self.status[driver.ACTIVE])

    def share_done(self) -> float:
        running = self.registers[driver.NOW, : self.status[driver.ACTIVE]].sum() / self.job.times[-1]
        return float(self.status[driver.FINISHED] + running) / len(self.job.output)

    def _state(self, lane: int) -> tuple[dict[str, float], float]:
        column = self.registers[:, lane].tolist()
        return dict(zip(self.variables, column[driver.FIRST_VARIABLE :], strict=False)), column[driver.NOW]

    def _check_pace(self) -> None:
        runs, times = (self.registers[row, : self.status[driver.ACTIVE]].tolist() for row in (driver.RUN, driver.NOW))
        for lane, (run, now) in enumerate(zip(runs, times, strict=True)):
            gained = now - self.checkpoint.get(run, -math.inf)
            if gained * MAX_STEPS <= (self.job.times[-1] - now) * _STALL_STEPS:
                state = faults.describe(self.plan.system, self._state(lane)[0])
                raise faults.Runaway(Message("engine.stalled", time=now, state=state, limit=MAX_STEPS))
        self.checkpoint, self.unchecked = dict(zip(runs, times, strict=True)), 0

    def _error(self) -> WabahError:
        (state, now), event = self._state(self.status[driver.LANE]), int(self.status[driver.EVENT])
        if self.status[driver.OUTCOME] == driver.ENDLESS:
            return faults.endless_events(event, now)
        if event >= 0:
            return faults.event_fault(self.plan.system, event, state, now)
        return faults.step_fault(self.plan.system, state, now, self.plan.step, self.plan.hint)


def _run_blocks(blocks: list[_Block], specializer: Specializer) -> None:
    """The first block runs in this thread, which also reports the progress; any error stops them all."""
    cancelled = threading.Event()

    def work(block: _Block) -> None:
        try:
            while not cancelled.is_set() and block.advance():
                pass
        except BaseException:
            cancelled.set()
            raise

    blocks[0].advance(0)  # any compiling happens here, where it can be announced and interrupted
    with watcher().task(Message("engine.simulating")) as report, ThreadPoolExecutor(len(blocks)) as pool:
        try:
            others = [pool.submit(work, block) for block in blocks[1:]]
            began = time.perf_counter()
            while not cancelled.is_set() and blocks[0].advance():
                report(share := sum(block.share_done() for block in blocks))
                if specializer.compile_if_it_pays(time.perf_counter() - began, share):
                    for block in blocks:
                        block.job = block.job._replace(**specializer.code)
            specializer.count(time.perf_counter() - began)
            for other in others:
                while wait([other], SLICE_SECONDS).not_done:
                    report(sum(block.share_done() for block in blocks))
                other.result()
        finally:
            cancelled.set()
