"""The loop of a bootstrap particle filter: move a block of particles to the next row of counts, weigh them, resample.

Several filters lie end to end, so one block may hold several sets of parameters. Its lanes keep step: one that has
come to STOP waits for the others, since its step changes nothing there. A lane is given a fresh stream after each
wait, so that what it draws depends on no other lane.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from wabah.engines.kernel.compiling import entry, inlined, internal
from wabah.engines.kernel.driver import CHOICE, FIRE, FIRST_VARIABLE, MAX_CASCADE, NOW, REACH, RUN, SIGNAL, STOP
from wabah.engines.kernel.elementary import exp
from wabah.engines.kernel.generator import seed_lane, unit_of
from wabah.engines.kernel.machine import execute
from wabah.engines.kernel.masses import NEGBIN, POISSON, binomial_mass, negbin_mass, poisson_mass
from wabah.engines.kernel.resampling import resample
from wabah.engines.kernel.scalar import assume_positive
from wabah.engines.kernel.simd import WIDTH, Array, greatest_lane, lane_bits, lane_sum, load, spread, store, where

NO_ROW = -1.0  # in the counts: the series has no row at this time, so its incidence goes on adding up
# What a fault was: in a step, or else in the event of that number, or one of these. RUN holds it for a lane.
NONE, IN_STEP, TOO_LONG, ENDLESS, IN_NOISE = -1, -2, -3, -4, -5
# The entries of a status.
ROW, PARTICLE, FAULT, WORK, STATUS_SIZE = range(5)
_PHASES = 1 << 32  # of one stop


class Sieve(NamedTuple):
    """The variables are: those carried on; each series' count; the transitions; each series' reporting; each series'
    dispersion; the parameters."""

    tape: Array
    sections: Array  # where each tape starts: the events', the watch on conditions, the series, the step; the end
    data: Array
    stride: int
    conditional: bool
    longest: int  # the most steps between two stops
    stops: Array  # times, of which those of row k are stops[bounds[k] : bounds[k + 1]]
    events: Array  # the event at each stop, or -1
    bounds: Array
    counts: Array  # (row, series); NaN in a gap
    noises: Array
    carried: int
    transitions: int
    particles: int  # of one filter
    seeds: Array
    starts: Array  # (carried variable, filter)
    values: Array  # (parameter, filter)
    cloud: Array  # (slot, stored variable, particle): row k is in slot k, or in a ring
    parents: Array  # (slot, particle): within its filter
    weights: Array  # (particle): logs until they are resampled by
    gains: Array  # (filter, row): the log of the mean weight, less the log-factorials of the counts
    effective: Array  # (filter, row)
    alive: Array
    faults: Array  # (filter): how many particles the model failed for


@inlined
def _fill(r: Array, stride: int, row: int, lanes: int, value: float) -> None:
    for i in range(0, lanes, WIDTH):
        store(r, row * stride + i, spread(value))


@internal
def _run(job: Sieve, r: Array, section: int, lanes: int) -> None:
    zero: Any = np.int64(0)  # for a literal, Numba would compile the machine once more
    execute(job.tape, job.sections[section], job.sections[section + 1], job.data, r, job.stride, zero, lanes)


@internal
def _seed(job: Sieve, words: Array, first: int, lanes: int, phase: int) -> None:
    lane = 0
    while lane < lanes:
        owner, member = divmod(first + lane, job.particles)
        seed, many = job.seeds[owner], min(lanes - lane, job.particles - member)
        stride: Any = np.uint64(job.stride)  # unsigned, which spares the test for a negative index
        for i in range(many):
            at: Any = np.uint64(lane + i)
            seed_lane(words, stride, at, seed, member + i, phase)
        lane += many


@internal
def _load(job: Sieve, r: Array, row: int, first: int, lanes: int) -> bool:
    """Put the survivors of the row before into the lanes. False if all their filters have collapsed."""
    stride, series, lane, wanted = job.stride, len(job.noises), 0, False
    now = job.stops[job.bounds[row] - 1] if row else 0.0
    cloud, parents = job.cloud[(row - 1) % len(job.cloud)], job.parents[(row - 1) % len(job.parents)]
    for register, value in ((NOW, now), (REACH, math.nan), (CHOICE, -1.0), (SIGNAL, 0.0), (RUN, float(NONE))):
        _fill(r, stride, register, lanes, value)
    for variable in range(job.carried, job.carried + series + job.transitions):
        _fill(r, stride, FIRST_VARIABLE + variable, lanes, 0.0)
    while lane < lanes:
        owner, member = divmod(first + lane, job.particles)
        many, base = min(lanes - lane, job.particles - member), first + lane - member
        if job.alive[owner]:
            wanted, chosen = True, parents[first + lane : first + lane + many]
            r[REACH * stride + lane : REACH * stride + lane + many] = now
            for variable in range(job.carried + series):
                into = r[(FIRST_VARIABLE + variable) * stride + lane :]
                if row and (variable < job.carried or job.counts[row - 1, variable - job.carried] == NO_ROW):
                    source = cloud[variable, base:]
                    for i in range(many):
                        into[i] = source[np.uint64(chosen[i])]
                elif variable < job.carried:
                    into[:many] = job.starts[variable, owner]
            for parameter in range(len(job.values)):
                at = (FIRST_VARIABLE + job.carried + 3 * series + job.transitions + parameter) * stride + lane
                r[at : at + many] = job.values[parameter, owner]
        lane += many
    return wanted


@internal
def _blame(r: Array, stride: int, lanes: int, cause: Any) -> None:
    """Note the cause in the lanes that have just failed."""
    for i in range(0, lanes, WIDTH):
        reach, known = load(r, REACH * stride + i), load(r, RUN * stride + i)
        store(r, RUN * stride + i, where((reach != reach) & (known == NONE), spread(float(cause)), known))


@internal
def _step(job: Sieve, r: Array, lanes: int) -> int:
    """Until no lane is short of its STOP. It returns the steps of all lanes together."""
    stride, first, last, work = job.stride, 0, (lanes - 1) & -WIDTH, 0
    start, end = job.sections[len(job.sections) - 2], job.sections[len(job.sections) - 1]
    assume_positive(stride)
    for _ in range(job.longest):
        while first <= last and not lane_bits(load(r, REACH * stride + first) < load(r, STOP * stride + first)):
            first += WIDTH
        while first <= last and not lane_bits(load(r, REACH * stride + last) < load(r, STOP * stride + last)):
            last -= WIDTH
        if first > last:
            break
        execute(job.tape, start, end, job.data, r, stride, first, last + WIDTH)
        work += last + WIDTH - first
    _blame(r, stride, lanes, np.int64(IN_STEP))
    if first <= last:
        for i in range(lanes):
            if r[REACH * stride + i] < r[STOP * stride + i]:
                r[REACH * stride + i], r[RUN * stride + i] = math.nan, TOO_LONG
    return work


@internal
def _signalled(job: Sieve, r: Array, lanes: int, before: float) -> bool:
    """Apply the events that conditions call for, in the lanes whose time is ``before``. False if there are none."""
    stride, fired = job.stride, False
    for cascade in range(MAX_CASCADE + 1):
        calm = True
        for event in range(len(job.sections) - 4):
            due = False
            for i in range(lanes):
                now, reach = r[NOW * stride + i], r[REACH * stride + i]
                r[FIRE * stride + i] = mine = r[SIGNAL * stride + i] == event + 1 and now < before and reach == reach
                if mine:
                    due, r[REACH * stride + i], r[CHOICE * stride + i] = True, now, -1
                    if cascade == MAX_CASCADE:
                        r[REACH * stride + i], r[RUN * stride + i] = math.nan, ENDLESS
            if due:
                calm, fired = False, True
                _run(job, r, event, lanes)
                _blame(r, stride, lanes, event)
        if calm:
            break
    return fired


@internal
def _move(job: Sieve, r: Array, words: Array, row: int, first: int, lanes: int) -> int:
    """Through the stops of a row. At one moment scheduled events come first, then those of conditions."""
    stride, watch, work = job.stride, len(job.sections) - 4, 0
    for number in range(job.bounds[row], job.bounds[row + 1]):
        stop, event, phase = job.stops[number], job.events[number], number * _PHASES
        _seed(job, words, first, lanes, phase)
        while True:
            for i in range(0, lanes, WIDTH):
                store(r, STOP * stride + i, where(load(r, SIGNAL * stride + i) > 0, spread(-math.inf), spread(stop)))
            work, phase = work + _step(job, r, lanes), phase + 1
            if job.conditional:
                _seed(job, words, first, lanes, phase)
            if not (job.conditional and _signalled(job, r, lanes, stop * (1 - 1e-14))):
                break
        for i in range(0, lanes, WIDTH):
            reach = load(r, REACH * stride + i)
            store(r, FIRE * stride + i, where(reach == reach, spread(1.0), spread(0.0)))
            store(r, NOW * stride + i, where(reach == reach, spread(stop), load(r, NOW * stride + i)))
            store(r, REACH * stride + i, where(reach == reach, spread(stop), reach))
        if event >= 0:
            _seed(job, words, first, lanes, (number + 1) * _PHASES - 2)
            _run(job, r, event, lanes)
            _blame(r, stride, lanes, event)
        if job.conditional and (number + 1 == job.bounds[row + 1] or job.stops[number + 1] > stop):
            _seed(job, words, first, lanes, (number + 1) * _PHASES - 1)
            _run(job, r, watch, lanes)
            _signalled(job, r, lanes, math.inf)
    return work


@internal
def _weigh(job: Sieve, r: Array, status: Array, witness: Array, row: int, first: int, lanes: int) -> None:
    """Store the block, and the logs of its weights. A particle for which the model failed has none."""
    stride, series, sums = job.stride, len(job.noises), STOP * job.stride
    _run(job, r, len(job.sections) - 3, lanes)
    for i in range(0, lanes, WIDTH):
        store(r, sums + i, load(r, REACH * stride + i) * 0)
    for j in range(series):
        count, noise, at = spread(job.counts[row, j]), job.noises[j], (FIRST_VARIABLE + job.carried + j) * stride
        for i in range(0, lanes if job.counts[row, j] >= 0 else 0, WIDTH):
            counted, share = load(r, at + i), load(r, at + (series + job.transitions) * stride + i)
            counted = where(share == 0, share, counted)
            if noise == POISSON:
                mass = poisson_mass(count, counted * share)
            elif noise == NEGBIN:
                mass = negbin_mass(count, counted * share, load(r, at + (2 * series + job.transitions) * stride + i))
            else:
                mass = binomial_mass(count, counted, share)
            store(r, sums + i, load(r, sums + i) + mass)
    cloud, logs = job.cloud[row % len(job.cloud)], job.weights[first:]
    for variable in range(len(cloud)):
        into, source = cloud[variable, first:], r[(FIRST_VARIABLE + variable) * stride :]
        for i in range(lanes):
            into[i] = source[i]
    for i in range(lanes):
        logs[i] = r[np.uint64(sums + i)]
        if math.isnan(logs[i]):
            logs[i], owner = -math.inf, (first + i) // job.particles
            job.faults[owner] += job.alive[owner]
            if job.alive[owner] and status[FAULT] == NONE:
                status[FAULT] = IN_NOISE if r[RUN * stride + i] == NONE else r[RUN * stride + i]
                for register in range(len(witness)):
                    witness[register] = r[register * stride + i]


@entry
def select(job: Sieve, row: int) -> None:
    """Resample each filter by the weights of a row."""
    size = job.particles
    for owner in range(len(job.seeds)):
        if not job.alive[owner]:
            continue
        weights, tops = job.weights[owner * size : (owner + 1) * size], spread(-math.inf)
        for i in range(0, size & -WIDTH, WIDTH):
            tops = where(load(weights, i) > tops, load(weights, i), tops)
        top = greatest_lane(tops)
        for i in range(size & -WIDTH, size):
            top = max(top, weights[i])
        if top == -math.inf:
            job.gains[owner, row], job.alive[owner] = top, False
            continue
        sums = sums_of_squares = spread(0.0)
        for i in range(0, size & -WIDTH, WIDTH):
            own = exp(load(weights, i) - top)
            store(weights, i, own)
            sums, sums_of_squares = sums + own, sums_of_squares + own * own
        total, squares = lane_sum(sums), lane_sum(sums_of_squares)
        for i in range(size & -WIDTH, size):
            weights[i] = math.exp(weights[i] - top)
            total, squares = total + weights[i], squares + weights[i] * weights[i]
        job.gains[owner, row], job.effective[owner, row] = top + math.log(total / size), total * total / squares
        parents = job.parents[row % len(job.parents), owner * size : (owner + 1) * size]
        resample(weights, unit_of(job.seeds[owner], row), parents)


@entry
def sift(job: Sieve, r: Array, words: Array, status: Array, witness: Array, last: int, budget: int) -> None:
    """Go on from the row and the particle in ``status``, for about ``budget`` steps of single lanes.

    A thread that shares the row with others stops at the particle ``last``; one that works alone gives -1.
    """
    end = len(job.seeds) * job.particles if last < 0 else last
    while status[ROW] < len(job.counts) and status[PARTICLE] < end and budget > 0:
        row, first = status[ROW], status[PARTICLE]
        lanes = min(job.stride, end - first)
        if _load(job, r, row, first, lanes):
            work = _move(job, r, words, row, first, lanes) + lanes
            budget, status[WORK] = budget - work, status[WORK] + work
            _weigh(job, r, status, witness, row, first, lanes)
        status[PARTICLE] += lanes
        if status[PARTICLE] == end and last < 0:
            select(job, row)
            status[ROW], status[PARTICLE] = row + 1, 0
