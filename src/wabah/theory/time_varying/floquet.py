"""R0 of a seasonal model: the R at which the infection, with its new infections divided by R, just repeats itself
after one period (Bacaër and Guernaoui 2006; Wang and Zhao 2008)."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.optimize import brentq

from wabah.base.messages import Message
from wabah.theory.deterministic.dynamics import Floats, Indices
from wabah.theory.early.graphs import classes, leading_to
from wabah.theory.early.reproduction import CHECK_TOLERANCE, NextGeneration, split_flows
from wabah.theory.refusal import NotApplicable
from wabah.theory.time_varying.backward import AT_START, FINE, Work, sweep
from wabah.theory.time_varying.course import Course

FEWEST_CELLS, MOST_CELLS = 48, 6000
MOST_ENTRIES = 1e6  # cells times the entries of a matrix
NEUTRAL = 1e-10  # a logarithm of growth this near to 0 is 0, but for rounding
_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6


def nodes(edges: Floats) -> Floats:
    """The two times in each cell at which ``exponents`` needs a matrix."""
    return np.asarray(edges[:-1, None] + np.diff(edges)[:, None] * _GAUSS).ravel()


def exponents(edges: Floats, matrices: Floats) -> Floats:
    """Two matrices a cell whose exponentials, in turn, solve ``dx/dt = A x`` to fourth order (Blanes and Moan)."""
    pairs = matrices.reshape(-1, 2, *matrices.shape[1:])
    return np.asarray(np.einsum("c,ab,cbij->caij", np.diff(edges), _WEIGHTS, pairs)).reshape(matrices.shape)


def _exponentials(matrices: Floats) -> Floats:
    """A Taylor series, scaled and squared, for all at once: SciPy's ``expm`` wakes threads for each small matrix."""
    squarings = max(0, math.ceil(math.log2(4 * np.abs(matrices).sum(axis=1).max() + 1e-300)))
    scaled = matrices / 2.0**squarings
    excess = np.zeros_like(scaled)  # over the identity, which would swallow a slow rate beside a fast one
    for order in range(11, 0, -1):
        excess = (scaled + scaled @ excess) / order
    for _ in range(squarings - 3):
        excess = 2 * excess + excess @ excess
    return np.linalg.matrix_power(excess + np.eye(matrices.shape[1]), 2 ** min(squarings, 3))


def propagate(steps: Floats, jumps: Mapping[int, Floats]) -> tuple[Floats, float]:
    """The product of the steps' exponentials, with a jump before some cells: a matrix and the log of its scale."""
    shifts = np.zeros(len(steps))
    large = np.abs(steps).sum(axis=1).max(axis=1) > 10
    shifts[large] = np.linalg.eigvals(steps[large]).real.max(axis=1)
    identity = np.eye(steps.shape[1])
    factors, scale = _exponentials(steps - shifts[:, None, None] * identity), shifts.sum()
    for cell, jump in jumps.items():
        factors[2 * cell] = factors[2 * cell] @ jump
    while len(factors) > 1:
        factors = np.concatenate([factors, identity[None]]) if len(factors) % 2 else factors
        factors = factors[1::2] @ factors[::2]
        sizes = np.maximum(np.abs(factors).max(axis=(1, 2)), 1e-300)
        factors, scale = factors / sizes[:, None, None], scale + np.log(sizes).sum()
    return factors[0], float(scale)


class _Cycle:
    """A group of types that all lead to each other, over one period cut into about ``cells`` cells."""

    def __init__(self, course: Course, group: Indices, cells: int) -> None:
        parts = np.ceil(np.diff(course.breaks) / course.end * FEWEST_CELLS).astype(np.intp) * (cells // FEWEST_CELLS)
        edges, firsts = course.mesh(parts), np.cumsum(parts) - parts
        flows = split_flows(course.envelope, course.slopes(nodes(edges)))
        self.F, self.V = (exponents(edges, flow[:, group][:, :, group]) for flow in flows)
        self.jumps = {int(firsts[place]): jump[np.ix_(group, group)].T for place, jump in course.jumps.items()}

    def monodromy(self, divisor: float) -> tuple[Floats, float]:
        return propagate(self.F / divisor - self.V, self.jumps)

    def growth(self, divisor: float) -> float:
        """The logarithm of the factor by which the infection grows in a period."""
        matrix, scale = self.monodromy(divisor)
        return scale + math.log(max(np.abs(np.linalg.eigvals(matrix)).max(), 1e-300))

    def threshold(self, guess: float, width: float) -> float:
        growth = cache(lambda x: self.growth(math.exp(x)))
        low = high = math.log(guess)
        while growth(low) < 0 or growth(high) > 0:
            low, high = (low - width, low) if growth(low) < 0 else (high, high + width)
            width = min(4 * width, 2)
            if low < math.log(guess) - 30:
                return 0.0
        return math.exp(low if low == high else brentq(growth, low, high, xtol=1e-11))


class Floquet:
    """The reproduction numbers of a course of one period, by each separate cycle of transmission."""

    def __init__(self, course: Course) -> None:
        self._course = course
        envelope = NextGeneration.of(course.envelope)
        self.spreading = leading_to(course.links, envelope.F.sum(axis=0) > 0)
        self.cycles: list[tuple[tuple[str, ...], float]] = []
        self._leader: tuple[Indices, _Cycle] | None = None
        growing = np.zeros_like(self.spreading)
        for group in sorted(classes(course.links), key=lambda group: group[0]):
            if not self.spreading[group].any():
                continue
            cycle = _Cycle(course, group, FEWEST_CELLS)
            if cycle.growth(math.inf) > -NEUTRAL:
                raise NotApplicable(Message("theory.endless", names=envelope.names(group)))
            if cycle.F.any():
                number, cycle = self._refined(group, cycle)
                self._leader = (group, cycle) if number > self.number else self._leader
                self.cycles.append((envelope.names(group[cycle.F.any(axis=(0, 2))]), number))
                growing[group] = number > 1 + 1e-8
        self.lasting = leading_to(course.links, growing)  # the types whose infection may never end

    @property
    def number(self) -> float:
        """R0."""
        return max((number for _, number in self.cycles), default=0.0)

    def _refined(self, group: Indices, cycle: _Cycle) -> tuple[float, _Cycle]:
        """From the number of the averaged rates, on ever finer cells until it has seven digits."""
        averaged = np.abs(np.linalg.eigvals(cycle.F.sum(axis=0) @ np.linalg.pinv(cycle.V.sum(axis=0)))).max()
        number, cells = cycle.threshold(float(averaged) or 1.0, 0.1), FEWEST_CELLS
        while number and len(cycle.F) <= MOST_CELLS and cycle.F.size <= MOST_ENTRIES:
            cells *= 2
            cycle, rough = _Cycle(self._course, group, cells), number
            number = cycle.threshold(rough, 1e-4)
            if abs(number - rough) < 2e-7 * number:
                break
        return number, cycle

    def is_confirmed(self) -> bool:
        """Whether an ODE solver, going backwards, finds growth just below R0 and decline just above it."""
        if self._leader is None:
            return True
        (group, cycle), course = self._leader, self._course
        divisors = self.number * (1 + CHECK_TOLERANCE * np.array([-1, 1]))
        matrix, _ = cycle.monodromy(self.number)
        right, left = (np.abs(v[:, np.abs(w).argmax()]) for w, v in map(np.linalg.eig, (matrix, matrix.T)))
        inside = np.isin(np.arange(len(self.spreading)), group)[:, None]
        last = np.zeros((len(inside), 2))
        last[group] = left[:, None]

        def field(time: float, u: Floats) -> Floats:
            gains, losses = split_flows(course.envelope, course.slopes(time))
            return np.asarray(inside * (gains.T @ u / divisors - losses.T @ u))

        try:
            below, above = right @ sweep(course, field, last, AT_START, FINE, Work(2e8))[0, group] / (right @ left)
        except NotApplicable:
            return False
        return bool(below > 1 > above)
