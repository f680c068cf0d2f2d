"""The infection's rates along a disease-free path."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from wabah.base.messages import Message
from wabah.engines.expressions.breakpoints import time_breakpoints
from wabah.model.expression import TIME, Expr, names_in, substitute
from wabah.theory.deterministic.dynamics import Floats, Indices, Mask, with_empty
from wabah.theory.early.branching import Branching
from wabah.theory.early.linearisation import TRACE, Linearisation, Lineariser
from wabah.theory.refusal import NotApplicable
from wabah.theory.time_varying.path import Path, Population, distinct

MOST_BREAKS = 5000
TRACES = (TRACE, 1e-7)  # the second is for rates such as (1 - exp(-I)) / I, which rounding ruins at the first


class Course:
    """The linearisation at every moment of a path, and what the events do to each infected individual.

    ``decades`` are times by which to split a path that spans many orders of magnitude.
    """

    def __init__(self, population: Population, path: Path, decades: tuple[float, ...] = ()) -> None:
        self.population, self.path, self.end = population, path, float(path.breaks[-1])
        self._lineariser = lineariser = Lineariser(population.model, population.dynamics)
        self._places = tuple(np.array(list(lineariser.derivatives), dtype=np.intp).reshape(-1, 2).T)
        self.breaks = self._breaks(distinct(np.append(path.breaks, decades), self.end))
        edges = distinct(np.concatenate([path.edges, self.mesh(4), np.linspace(0, self.end, 129)]), self.end)
        self.times = (edges[:-1] + edges[1:]) / 2  # enough to see all that the rates do
        self.samples = self._compile()
        base = lineariser.at(path(self.times[0]), self.times[0])
        self._refuse(~np.isfinite(self.samples), "risk.not_finite")
        self._refuse((self.samples < -1e-12) & (base.base[self._places[0], None] == 0), "risk.negative")
        self.envelope = replace(base, slopes=self._table(self.samples.max(axis=1)))  # each slope at its greatest

    def _breaks(self, known: Floats) -> Floats:
        """The known breaks, and those of the infection's own rates, which may depend on what the events set."""
        timed = [slope for slope in self._lineariser.derivatives.values() if TIME in names_in(slope)]
        model, breakpoints = self.population.model, [known]
        for start, end in pairwise(known.tolist() if timed and len(known) <= MOST_BREAKS else ()):
            values = self.path((start + end) / 2)[len(model.compartments) :].tolist()
            breakpoints.append(
                time_breakpoints(timed, dict(zip(model.set_by_events, values, strict=True)), start, end, smooth=True)
            )
            if sum(map(len, breakpoints)) > MOST_BREAKS:
                break
        if sum(map(len, breakpoints)) > MOST_BREAKS:
            raise NotApplicable(Message("risk.too_much_work"))
        return distinct(np.concatenate(breakpoints), self.end)

    def _compile(self) -> Floats:
        """Make the slopes one fast function, which must agree with their careful limits. Gives them at ``times``."""
        states, infected = self.path(self.times), self.population.model.infected
        types = self.population.dynamics.names(self.population.dynamics.mask(infected))
        for trace in TRACES:
            slopes: list[Expr] = []
            for (_, column), slope in self._lineariser.derivatives.items():
                slopes += with_empty(substitute([slope], {types[column]: trace}), infected)
            self._slopes = self.population.dynamics.compile(slopes)
            samples = self._slopes(states, self.times)
            checks = {0, len(self.times) // 3, *np.nan_to_num(samples).argmax(axis=1)[:4].tolist()}
            exact = [self._lineariser.at(states[:, i], self.times[i]).slopes[self._places] for i in checks]
            if np.allclose(samples[:, list(checks)].T, exact, rtol=1e-6, atol=np.sqrt(TRACE)):
                return np.where(np.abs(samples) > np.sqrt(TRACE), samples, 0 * samples)
        raise NotApplicable(Message("risk.no_limit"))

    def _refuse(self, faults: Mask, key: str) -> None:
        for moment, slope in np.argwhere(faults.T)[:1]:
            transition = self._lineariser.transitions[self._places[0][slope]]
            raise NotApplicable(Message(key, name=transition, time=float(self.times[moment])))

    def _table(self, values: Floats) -> Floats:
        table = np.zeros(
            (*values.shape[1:], len(self._lineariser.transitions), len(set(self.population.model.infected)))
        )
        table[..., self._places[0], self._places[1]] = values.T
        return table

    def mesh(self, parts: int | Indices) -> Floats:
        """The breaks, with each stretch between two cut into equal parts."""
        counts = np.broadcast_to(parts, len(self.breaks) - 1)
        cuts = [np.linspace(a, b, n, endpoint=False) for (a, b), n in zip(pairwise(self.breaks), counts, strict=True)]
        return np.append(np.concatenate(cuts), self.end)

    def slopes(self, time: float | Floats) -> Floats:
        """The slopes as (transition, type), or for several times as (time, transition, type)."""
        return self._table(self._slopes(self.path(time), time))

    def at(self, time: float) -> Linearisation:
        """The linearisation at one moment."""
        return replace(self.envelope, slopes=np.where(self.envelope.slopes > 0, self.slopes(time), 0.0))

    @cached_property
    def process(self) -> Branching:
        """The branching process with every event that ever happens, each at its greatest rate."""
        return Branching.of(self.envelope)

    @cached_property
    def _events(self) -> Indices:
        return np.asarray(
            self._table(np.arange(len(self.samples), dtype=float))[self.envelope.slopes > 0], dtype=np.intp
        )

    def rates(self, time: float) -> Floats:
        """The rates of the events of ``process``."""
        return self._slopes(self.path(time), time).take(self._events)

    @cached_property
    def jumps(self) -> dict[int, Floats]:
        """By the number of a break: the chance that its events turn one of each type (row) into each type."""
        infected = self.population.dynamics.mask(self.population.model.infected)
        axes, same = np.eye(len(infected))[:, infected], np.eye(infected.sum())
        states: dict[int, Floats] = {}
        for time, index in self.path.due:
            place = int(np.abs(self.breaks - time).argmin())
            before = states[place] if place in states else self.path.before(time)[:, None] + axes
            states[place] = self.population.effects[index](before, time)
        return {place: after[infected].T for place, after in states.items() if (after[infected] != same).any()}

    @cached_property
    def links(self) -> Mask:
        """Whether one of each type (row) can at some time become or give rise to each type (column)."""
        gains = np.maximum(self.envelope.changes, 0) @ np.maximum(self.envelope.slopes, 0)
        return np.asarray(sum(self.jumps.values(), gains.T) > 0)

    @cached_property
    def _stretches(self) -> Indices:
        """For each of ``times``, the number of the break before it."""
        return np.searchsorted(self.breaks, self.times) - 1

    @cached_property
    def paces(self) -> Floats:
        """By stretch between breaks: a bound on the rate at which any type loses individuals or gains its own."""
        weights = np.abs(self.envelope.changes[self._places[::-1]])
        rates = np.zeros((len(self.envelope.types), len(self.times)))
        np.add.at(rates, self._places[1], weights[:, None] * np.abs(self.samples))
        paces = np.zeros(len(self.breaks))
        np.maximum.at(paces, self._stretches, rates.max(axis=0))
        return paces

    @cached_property
    def settled(self) -> int:
        """The number of the break from which nothing changes any more."""
        final = self.samples[:, -1:]
        moving = (np.abs(self.samples - final) > 1e-8 * np.abs(final)).any(axis=0)
        return 1 + max([int(self._stretches[moving].max(initial=-1)), *self.jumps])

    @cached_property
    def variation(self) -> float:
        """The largest share by which a rate of the infection changes, or that an event moves."""
        sizes = np.abs(self.samples).max(axis=1)
        moved = (1 - np.diag(jump).min() for jump in self.jumps.values())
        return float(max([(np.ptp(self.samples, axis=1)[sizes > 0] / sizes[sizes > 0]).max(initial=0), *moved]))
