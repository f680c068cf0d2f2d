"""The density of the stochastic model: a particle filter's unbiased estimate of the likelihood."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.engines.pilot import check_settings, choose_method
from wabah.engines.planning import Method, positive_count, whole
from wabah.inference.fitting.density import Density, Seeds
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.unknowns import Unknown
from wabah.inference.sampling.particles import ParticleFilter
from wabah.model.definition import Model

_MOST_PARTICLES = 10_000_000
_EXACT_EVENTS = 10_000  # in one run; tau-leaping costs about as much as so many
_INSTRUCTION, _ROW = 4e-10, 3e-8  # seconds for one particle, roughly
_TRIAL = 32  # particles that show what a filter costs
_MISSED, _A_CASE = 10, 7  # what the log-likelihood is docked for a count that a filter never came to, and for each case


def particle_count(particles: int | None, method: str) -> int | None:
    if particles is not None and method == "ode":
        raise WabahError(Message("posterior.ode_has_no_particles"))
    if particles is not None and (particles := positive_count("particles", particles)) > _MOST_PARTICLES:
        raise WabahError(Message("fit.too_many", name="particles", limit=_MOST_PARTICLES))
    return particles


def needs_step(method: str, dt: float | None) -> bool:
    return dt is None and method in ("binomial", "dtmc", "sde")


def filter_method(
    model: Model, until: float, method: str, dt: float | None, values: Mapping[str, Floats] | None = None
) -> Method:
    """A step that is not given suits the model, and the extremes of any other ``values`` at which it does not fail."""
    check_settings(method, dt, None)
    if method == "ode":
        return Method("ode")
    found = [choose_method(model if method == "sde" else whole(model), until, method, dt, budget=_EXACT_EVENTS)]
    own = {key: column for key, column in (values or {}).items() if needs_step(method, dt) and key[0] != "#"}
    for point in {int(pick(column)) for column in own.values() for pick in (np.argmin, np.argmax)}:
        with suppress(WabahError):
            other = model.with_values({key: float(column[point]) for key, column in own.items()})
            found.append(filter_method(other, until, method, dt))
    return min(found, key=lambda each: each.dt or 0)


class FilterDensity(Density):
    """``particles`` may be changed between calls.

    With ``lenient``, a filter that collapses gets a low but finite figure, which is higher the further it came. That is
    no likelihood, but it leads from the prior to where the counts are possible.
    """

    def __init__(
        self, model: Model, observed: Observed, unknowns: Sequence[Unknown], threads: int | None, method: Method
    ) -> None:
        super().__init__(model, observed, unknowns, threads)
        self.filter = ParticleFilter(model, observed, {each.name: (each.low, each.high) for each in unknowns}, method)
        self.particles, self.lenient = _TRIAL, False
        counts = self.filter.counts
        self._docked = np.where(counts >= 0, _MISSED + _A_CASE * counts, 0).sum(axis=1)

    def log_density(self, positions: Floats, seeds: Seeds) -> Floats:
        found = self.filter.run(self.values(positions), self.particles, seeds, self.threads)
        if not self.lenient:
            return found.log_likelihoods
        reached = found.effective > 0
        return np.asarray(np.where(reached, found.gains, -self._docked).sum(axis=1) - self.filter.log_factorials)

    def seconds_a_particle(self, positions: Floats) -> float:
        """From the steps that were taken, and not from the clock, so that what is decided by it can be repeated."""
        found = self.filter.run(self.values(positions), _TRIAL, np.arange(len(positions)), 1)
        rows = len(self.filter.counts)
        steps = found.work / _TRIAL / max((found.effective > 0).sum(), 1) * rows
        return float(steps * self.filter.step_length * _INSTRUCTION + rows * _ROW)
