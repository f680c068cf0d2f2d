"""A bootstrap particle filter that is assembled once, and then run at batch after batch of parameters.

Source: Gordon, Salmond and Smith (1993), IEE Proc. F 140, 107.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import Advance
from wabah.engines.batches.points import Floats, Starts, schedule_parameters
from wabah.engines.ensembles.ensemble import SLICE_SECONDS, available_threads, lanes_for
from wabah.engines.ensembles.lockstep import carried, fault_of, lockstep_program, timeline
from wabah.engines.ensembles.specializing import Specializer
from wabah.engines.ensembles.threads import on_threads
from wabah.engines.expressions.ranges import Range
from wabah.engines.kernel import filter_driver as kernel
from wabah.engines.kernel.filter_driver import Sieve
from wabah.engines.kernel.masses import BINOMIAL, NEGBIN, POISSON
from wabah.engines.planning import Method, make_plan
from wabah.engines.system import System
from wabah.inference.fitting.density import Seeds
from wabah.inference.fitting.observed import Observed
from wabah.model.definition import Model
from wabah.model.expression import TIME, ZERO, Expr, name, substitute
from wabah.model.fractions import individuals

# What a filter remembers of earlier rows: nothing, who descends from whom, or every particle too.
Keep = Literal["nothing", "parents", "everything"]

_NOISES = {"poisson": POISSON, "negbin": NEGBIN, "binomial": BINOMIAL}
_TOGETHER = 2048  # particles of small filters that go through the rows side by side, within the processor's cache
_EXACT_LANES = 64  # lanes wait for the one with the most events, so fewer wait less
_LONGEST = 2_000_000  # steps from one stop to the next; a particle that needs more is taken to have exploded
_WORTH_A_THREAD = 3e-4  # seconds
_MOST_KEPT = 4e8  # numbers


@dataclass(eq=False)
class Sifted:
    """A batch of filters. ``faults`` counts the particles for which the model failed, and ``fault`` says why for one.

    ``gains`` and ``effective`` are each row's log of the mean weight and effective size, which is 0 from a collapse on.
    ``work`` is the number of steps of single particles, and ``seen`` what was made of each filter.
    """

    log_likelihoods: Floats
    gains: Floats
    effective: Floats
    faults: NDArray[np.int64]
    seen: list[Any]
    fault: Callable[[], WabahError] | None = None
    work: int = 0


@dataclass(eq=False)
class _Lanes:
    """One thread's registers, and its place in a job."""

    registers: Floats
    witness: Floats
    status: NDArray[np.int64]


class ParticleFilter:
    """Of a model that is worked out. The names in ``ranges`` have a value of their own in each filter of a batch.

    A filter's result depends on its values, its seed and its number of particles alone.
    """

    def __init__(self, model: Model, observed: Observed, ranges: Mapping[str, Range], method: Method) -> None:
        self.model, self.observed, self.method = model, observed, method
        self._own = [key for key in ranges if key in model.parameters or key in model.compartments]
        self._ranges = {key: ends for key, ends in ranges.items() if key in model.parameters}
        self._plan = make_plan(System(model, self._ranges), observed.times, method)
        self._starts = Starts(model, self._own, "nearest")
        self._structural = schedule_parameters(model, self._own, method)
        self.carried, self._timeline = carried(self._plan), timeline(self._plan)
        self._fixed = [key for key in ranges if key not in self.carried]
        numbers = range(len(observed.series))
        counted, *laws = ([f"#{kind}{j}" for j in numbers] for kind in ("counted", "reporting", "dispersion"))
        self.stored = [*self.carried, *counted, *model.transitions, *laws[0], *laws[1]]
        self._program = lockstep_program(self._plan, self._looking(list(ranges)), [*self.stored, *self._fixed])
        self._stride = lanes_for(self._program)
        self._stride = self._stride if self._plan.step.stepwise else min(self._stride, _EXACT_LANES)
        self._specializer = Specializer(self._program, self._stride)
        self.counts = _counts_by_row(observed)
        self.log_factorials = sum(math.lgamma(count + 1) for count in self.counts[self.counts >= 0].tolist())
        self._noises = np.array([_NOISES[each.observation.noise] for each in observed.series])
        self._pace = math.inf  # seconds a particle

    @property
    def step_length(self) -> int:
        """The instructions of one step."""
        return len(self._program.tapes[-1])

    def _looking(self, varied: list[str]) -> dict[str, Expr]:
        """The tape that gives each series' count before reporting, and the law of its noise."""
        model, updates = self.model, dict[str, Expr]()
        for j, each in enumerate(series.observation for series in self.observed.series):
            counted = each.counted if each.prevalence is not None else name(f"#counted{j}") + each.counted
            parts = {"counted": counted, "reporting": each.reporting, "dispersion": each.dispersion or ZERO}
            if each.prevalence is None and not self._plan.step.whole:  # a diffusion can run a transition backwards
                parts["reporting"] = each.reporting * (counted > 0)
            updates |= {f"#{kind}{j}": part for kind, part in parts.items()}
        formulas = model.expand(updates.values(), [*varied, *model.set_by_events])
        shares = {key: name(key) / individuals(model) for key in model.compartments if model.fractions_of}
        return dict(zip(updates, substitute(formulas, {**shares, TIME: name("#now")}), strict=True))

    def run(
        self,
        values: Mapping[str, Floats],
        particles: int,
        seeds: Seeds,
        threads: int | None = None,
        keep: Keep = "nothing",
        look: Callable[[Sieve, int], Any] | None = None,
        report: Advance = lambda share: None,
    ) -> Sifted:
        """One filter for each seed. ``look`` is shown each that has not collapsed, as a job and its number there."""
        count, rows, began = len(seeds), len(self.counts), time.perf_counter()
        if keep != "nothing" and rows * particles * (len(self.stored) if keep == "everything" else 1) > _MOST_KEPT:
            raise WabahError(Message("filter.too_large", particles=particles, rows=rows))
        starts, possible = self._starts({key: values[key] for key in self._own}, count)
        table = np.array([starts.get(key, np.full(count, start)) for key, start in self.carried.items()])
        if self._plan.step.whole:
            table[: len(self.model.compartments)].round(out=table[: len(self.model.compartments)])
        fixed = np.array([values[key] for key in self._fixed], dtype=np.float64).reshape(len(self._fixed), count)
        gains, effective = np.zeros((2, count, rows))
        found = Sifted(np.full(count, -np.inf), gains, effective, np.where(possible, 0, particles), [None] * count)
        if not possible.all():
            found.fault = partial(self._refusal, {key: float(values[key][possible.argmin()]) for key in self._own})
        threads = int(max(1, min(threads or available_threads(), self._pace * count * particles / _WORTH_A_THREAD)))
        apart = count >= threads or particles < threads * _TOGETHER // 2

        def work(members: NDArray[np.intp], stops: Mapping[str, Any], tick: Advance) -> None:
            job = self._job(table[:, members], fixed[:, members], particles, seeds[members], stops, keep)
            workers = [self._lanes() for _ in range(1 if apart else threads)]
            self._sift(job, workers, tick)
            found.log_likelihoods[members] = job.gains.sum(axis=1) - self.log_factorials
            gains[members], effective[members], found.faults[members] = job.gains, job.effective, job.faults
            for lanes in workers:
                if (cause := int(lanes.status[kernel.FAULT])) != kernel.NONE:
                    found.fault = partial(fault_of, self._plan, [*self.stored, *self._fixed], cause, lanes.witness)
                found.work += int(lanes.status[kernel.WORK])
            for number in np.flatnonzero(job.alive).tolist() if look else ():
                found.seen[members[number]] = look and look(job, number)

        size = max(1, min(_TOGETHER // particles, -(-count // threads)))
        tasks = [
            partial(work, alike[first : first + size], stops)
            for alike, stops in self._alike(values, np.flatnonzero(possible), found)
            for first in range(0, len(alike), size)
        ]
        on_threads(tasks, threads if apart else 1, report)
        self._pace = (time.perf_counter() - began) * threads / max(count * particles, 1)
        return found

    def _refusal(self, values: Mapping[str, float]) -> WabahError:
        try:
            self.model.with_values(values)
        except WabahError as error:
            return error
        return WabahError(Message("engine.count_limit"))

    def _alike(self, values: Mapping[str, Floats], chosen: Any, found: Sifted) -> Iterator[tuple[Any, Any]]:
        """Filters that stop at the same times, with those stops."""
        if not self._structural:
            yield chosen, self._timeline
            return
        for point in chosen.tolist():
            try:
                model = self.model.with_values({key: float(values[key][point]) for key in self._structural})
                yield np.array([point]), timeline(make_plan(System(model, self._ranges), self._plan.times, self.method))
            except WabahError as error:
                found.faults[point], found.fault = 1, partial(WabahError, *error.args)

    def _job(
        self, starts: Floats, fixed: Floats, size: int, seeds: Seeds, stops: Mapping[str, Any], keep: Keep
    ) -> Sieve:
        rows, everyone, code = len(self.counts), len(seeds) * size, self._specializer.code
        stored = len(self.stored) if keep == "everything" else len(starts) + len(self._noises)
        return Sieve(
            tape=code["tape"],
            sections=code["sections"],
            data=self._program.data,
            stride=self._stride,
            conditional=bool(self._plan.system.conditions),
            longest=_LONGEST,
            **stops,
            counts=self.counts,
            noises=self._noises,
            carried=len(starts),
            transitions=len(self.model.transitions),
            particles=size,
            seeds=seeds,
            starts=np.ascontiguousarray(starts),
            values=np.ascontiguousarray(fixed),
            cloud=np.empty((rows if keep == "everything" else 2, stored, everyone)),
            parents=np.empty((2 if keep == "nothing" else rows, everyone), dtype=np.int32),
            weights=np.empty(everyone),
            gains=np.zeros((len(seeds), rows)),
            effective=np.zeros((len(seeds), rows)),
            alive=np.ones(len(seeds), dtype=np.bool_),
            faults=np.zeros(len(seeds), dtype=np.int64),
        )

    def _lanes(self) -> _Lanes:
        status = np.zeros(kernel.STATUS_SIZE, dtype=np.int64)
        status[kernel.FAULT] = kernel.NONE
        return _Lanes(self._program.registers(self._stride).ravel(), np.zeros(self._program.variables), status)

    def _sift(self, job: Sieve, workers: list[_Lanes], tick: Advance) -> None:
        """Several ``workers`` share each row of the job."""
        rows, everyone = len(job.counts), len(job.weights)

        def advance(lanes: _Lanes, last: int, tick: Advance) -> None:
            status, code = lanes.status, None
            while status[kernel.ROW] < rows and (last < 0 or status[kernel.PARTICLE] < last):
                began = time.perf_counter()
                if code is not self._specializer.code:
                    code = self._specializer.code
                    own = job._replace(tape=code["tape"], sections=code["sections"])
                budget = int(SLICE_SECONDS * 1e9 / self.step_length)
                kernel.sift(own, lanes.registers, lanes.registers.view(np.uint64), status, lanes.witness, last, budget)
                share = (status[kernel.ROW] + status[kernel.PARTICLE] / everyone) / rows
                self._specializer.count(spent := time.perf_counter() - began)
                self._specializer.compile_if_it_pays(spent * (1 - share), share)
                tick(share)

        if len(workers) == 1:
            advance(workers[0], -1, tick)
            return
        edges = np.linspace(0, everyone, len(workers) + 1).astype(int).tolist()
        for row in range(rows):
            for lanes, first in zip(workers, edges, strict=False):
                lanes.status[[kernel.ROW, kernel.PARTICLE]] = row, first
            tasks = [partial(advance, lanes, last) for lanes, last in zip(workers, edges[1:], strict=True)]
            on_threads(tasks, len(workers), lambda share: None)
            kernel.select(job, row)
            tick((row + 1) / rows)


def survivors(job: Sieve, number: int) -> Floats:
    """A filter's equally likely states after the last row, as ``(carried variable, particle)``."""
    last, own = len(job.counts) - 1, slice(number * job.particles, (number + 1) * job.particles)
    return np.asarray(
        job.cloud[last % len(job.cloud), : job.carried, own][:, job.parents[last % len(job.parents), own]]
    )


def row_labels(observed: Observed) -> dict[int, str]:
    """The rows at which a period ends, each with its label."""
    pairs = zip(observed.rows, observed.series, strict=True)
    return dict(
        sorted(
            {
                row: label
                for rows, each in pairs
                for row, label in zip(rows[1:].tolist(), each.timed.labels, strict=True)
            }.items()
        )
    )


def _counts_by_row(observed: Observed) -> Floats:
    """As ``(time, series)``: NaN in a gap, and NO_ROW where an incidence is in the middle of a period."""
    table = np.full((len(observed.times), len(observed.series)), np.nan)
    for column, rows, each in zip(table.T, observed.rows, observed.series, strict=True):
        if each.observation.prevalence is None:
            column[rows[0] + 1 : rows[-1]] = kernel.NO_ROW
        column[rows[1:]] = each.timed.counts
    return table
