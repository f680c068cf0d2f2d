"""The likelihood of the counts under the ODE, and its slopes, at many positions at once."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import digamma

from wabah.base.progress import part_of
from wabah.engines.batches.points import Arrays, Floats, Solver
from wabah.inference.fitting.density import Density, Seeds
from wabah.inference.fitting.expectation import Expectation
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import DISPERSION, REPORTING, log_pmf
from wabah.inference.fitting.unknowns import Unknown, only_dispersing
from wabah.model.definition import Model
from wabah.model.expression import Expr, fold, number

FLOOR = 1e-9  # added to every mean, so that a search can find its way out of a trough with no cases
_STEP = 1e-6


class Likelihood(Density):
    """Binomial noise is taken as Poisson: the ODE's counts are means, and a thinned Poisson count is Poisson.

    ``counts`` are the known ones of all series.
    """

    def __init__(self, model: Model, observed: Observed, unknowns: Sequence[Unknown], threads: int | None) -> None:
        super().__init__(model, observed, unknowns, threads)
        names, self.counts = [each.name for each in unknowns], observed.counts[observed.known]
        own = [key for key in names if key not in (REPORTING, DISPERSION)]
        self.expectation, of_noise = (
            Expectation(model, observed, own),
            {DISPERSION, *only_dispersing(model, observed, own)},
        )
        # The first unknowns, which the means may depend on.
        self.shaping = max((at for at, key in enumerate(names, 1) if key not in of_noise), default=0)
        self.dispersed = not set(names).isdisjoint(self.expectation.dispersing)
        self._own = {each.name: (each.low, each.high) for each in unknowns if each.name in own}
        self.smooth = _unrounded(model, self._own)
        self.solver = Solver(self.smooth, self._own, observed.times, threads)

    def paths(self, positions: Floats, *, stiff: bool = True) -> Arrays:
        """Compartments, transitions and what events set, as ``(point, time)`` at ``observed.times``."""
        values = self.values(positions)
        with part_of(lambda share: None, 0, 0):  # the progress of one batch is no news
            return self.solver({key: values[key] for key in self._own}, len(positions), stiff=stiff)

    def means(self, positions: Floats, *, stiff: bool = True) -> Floats:
        """The expected counts, as ``(point, period)`` for ``observed.by_series``; NaN where the model fails."""
        return self.expectation.means(self.paths(positions, stiff=stiff), self.values(positions))

    def dispersions(self, positions: Floats) -> Floats:
        """As ``(point, period)``, like the ``means``."""
        return self.expectation.dispersions(self.values(positions), len(positions))

    def log_density(self, positions: Floats, seeds: Seeds) -> Floats:
        with np.errstate(all="ignore"):
            return self(positions)[0]

    def __call__(self, positions: Floats, counts: Floats | None = None, *, stiff: bool = True) -> tuple[Floats, Floats]:
        """The log-likelihoods, minus infinity where the model fails; and the means of the known periods.

        ``counts`` replaces the data, with a row for each position.
        """
        counts, known = self.counts if counts is None else counts, self.observed.known
        means = self.means(positions, stiff=stiff)[:, known] + FLOOR
        found = log_pmf(counts, means, self.dispersions(positions)[:, known]).sum(axis=1)
        return np.where(np.isfinite(found), found, -np.inf), means

    def slopes(self, positions: Floats, means: Floats, counts: Floats | None = None) -> tuple[Floats, Floats]:
        """The score and Fisher's information at positions with these means."""
        (points, size), shaping, counts = positions.shape, self.shaping, self.counts if counts is None else counts
        score, information, known = np.zeros((points, size)), np.zeros((points, size, size)), self.observed.known
        dispersion = self.dispersions(positions)[:, known]
        inflation = 1 + dispersion * means
        steps = np.where(positions > 1 - _STEP, -_STEP, _STEP)[:, :, None]
        moved = positions[:, None] + steps * np.eye(size)
        if shaping:
            near = self.means(moved[:, :shaping].reshape(-1, size))[:, known].reshape(points, shaping, -1) + FLOOR
            jacobian = np.nan_to_num(np.log(near / means[:, None]) / steps[:, :shaping])
            score[:, :shaping] = np.einsum("pkn,pn->pk", jacobian, (counts - means) / inflation)
            information[:, :shaping, :shaping] = (jacobian * (means / inflation)[:, None]) @ jacobian.swapaxes(1, 2)
        if self.dispersed:
            near = self.dispersions(moved.reshape(-1, size))[:, known].reshape(points, size, -1)
            chain, k = np.nan_to_num((near - dispersion[:, None]) / steps), 1 / np.maximum(dispersion, 1e-100)
            by_size = digamma(counts + k) - digamma(k) - np.log(inflation) + (means - counts) / (k + means)
            # Near the Poisson limit that difference is all rounding, and the limit itself is used.
            limit = ((counts - means) ** 2 - counts) / 2
            slope = np.where(dispersion * np.maximum(means, counts) < 1e-3, limit, -(k**2) * by_size)
            score += np.einsum("pkn,pn->pk", chain, slope)
            information += (chain * ((means / inflation) ** 2 / 2)[:, None]) @ chain.swapaxes(1, 2)
        return score, information

    def influence(self) -> dict[str, float]:
        """Each unknown's information at a few positions: 0 if nothing depends on it, as on an unused control's
        strength. Infinite if the model fails at all of them."""
        positions = np.random.default_rng(0).uniform(0.2, 0.8, (4, len(self.unknowns)))
        log_likelihoods, means = self(positions, stiff=False)
        sizes = np.full(len(self.unknowns), np.inf)
        if (sound := np.isfinite(log_likelihoods)).any():
            sizes = np.einsum("pkk->k", self.slopes(positions[sound], means[sound])[1])
        return {each.name: size for each, size in zip(self.unknowns, sizes.tolist(), strict=True)}


def _unrounded(model: Model, varied: Collection[str]) -> Model:
    """Without the rounding in those initial counts that the unknowns move, which would make the likelihood a stair."""
    counts = {key: part.value for key, part in model.compartments.items() if key not in varied}
    formulas = model.expand(counts.values(), varied)

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op != "floor":
            return Expr(node.op, tuple(args), node.value)
        return args[0].args[0] if args[0].op == "+" and args[0].args[1] is number(0.5) else args[0]

    changed = {
        key: new for key, old, new in zip(counts, formulas, fold(formulas, visit), strict=True) if new is not old
    }
    return model.overriding(changed) if changed else model
