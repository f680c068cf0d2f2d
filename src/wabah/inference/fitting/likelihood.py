"""The likelihood of the counts under the ODE, and its slopes, at many positions at once."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import digamma

from wabah.base.progress import part_of
from wabah.engines.batches.points import Floats, Solver
from wabah.inference.fitting.observing import DISPERSION, REPORTING, Means, Observation, log_pmf
from wabah.inference.fitting.series import TimedCounts
from wabah.inference.fitting.unknowns import Unknown
from wabah.model.definition import Model
from wabah.model.expression import Expr, fold, number

FLOOR = 1e-9  # added to every mean, so that a search can find its way out of a trough with no cases
_STEP = 1e-6


class Likelihood:
    """Positions are arrays of ``(point, unknown)``, each between 0 and 1."""

    def __init__(
        self,
        model: Model,
        series: TimedCounts,
        observation: Observation,
        unknowns: Sequence[Unknown],
        threads: int | None,
    ) -> None:
        self.series, self.unknowns, self.counts = series, unknowns, series.counts[series.known]
        self.dispersed = bool(unknowns) and unknowns[-1].name == DISPERSION
        self.shaping = len(unknowns) - self.dispersed  # the first unknowns, which the means depend on
        self._own = {each.name: (each.low, each.high) for each in unknowns if each.name not in (REPORTING, DISPERSION)}
        self._times = series.times
        self.smooth = _unrounded(model, self._own)
        self.solver = Solver(self.smooth, self._own, self._times, threads)
        self._means = Means(model, observation, list(self._own))

    def values(self, positions: Floats) -> dict[str, Floats]:
        return {each.name: each.value(column) for each, column in zip(self.unknowns, positions.T, strict=True)}

    def means(self, positions: Floats, *, stiff: bool = True) -> Floats:
        """The expected count of every period, as ``(point, period)``; NaN where the model fails."""
        values = self.values(positions)
        with part_of(lambda share: None, 0, 0):  # the progress of one batch is no news
            paths = self.solver({key: values[key] for key in self._own}, len(positions), stiff=stiff)
        return self._means(paths, self._times, values)[:, -len(self.series.counts) :]

    def dispersions(self, positions: Floats) -> Floats:
        return self.unknowns[-1].value(positions[:, -1:]) if self.dispersed else np.zeros((len(positions), 1))

    def __call__(self, positions: Floats, counts: Floats | None = None, *, stiff: bool = True) -> tuple[Floats, Floats]:
        """The log-likelihoods, minus infinity where the model fails; and the means of the known periods.

        ``counts`` replaces the data, with a row for each position.
        """
        counts = self.counts if counts is None else counts
        means = self.means(positions, stiff=stiff)[:, self.series.known] + FLOOR
        found = log_pmf(counts, means, self.dispersions(positions)).sum(axis=1)
        return np.where(np.isfinite(found), found, -np.inf), means

    def slopes(self, positions: Floats, means: Floats, counts: Floats | None = None) -> tuple[Floats, Floats]:
        """The score and Fisher's information at positions with these means."""
        (points, size), shaping, counts = positions.shape, self.shaping, self.counts if counts is None else counts
        score, information = np.zeros((points, size)), np.zeros((points, size, size))
        dispersion = self.dispersions(positions)
        inflation = 1 + dispersion * means
        if shaping:
            steps = np.where(positions[:, :shaping] > 1 - _STEP, -_STEP, _STEP)[:, :, None]
            moved = (positions[:, None] + steps * np.eye(size)[:shaping]).reshape(-1, size)
            near = self.means(moved)[:, self.series.known].reshape(points, shaping, -1) + FLOOR
            jacobian = np.nan_to_num(np.log(near / means[:, None]) / steps)
            score[:, :shaping] = np.einsum("pkn,pn->pk", jacobian, (counts - means) / inflation)
            information[:, :shaping, :shaping] = (jacobian * (means / inflation)[:, None]) @ jacobian.swapaxes(1, 2)
        if self.dispersed:
            k, chain = 1 / dispersion, np.array([self.unknowns[-1].slope(each) for each in positions[:, -1]])
            by_size = digamma(counts + k) - digamma(k) - np.log(inflation) + (means - counts) / (k + means)
            # Near the Poisson limit that difference is all rounding, and the limit itself is used.
            limit = ((counts - means) ** 2 - counts) / 2
            slope = np.where(dispersion * np.maximum(means, counts) < 1e-3, limit, -(k**2) * by_size)
            score[:, -1] = slope.sum(axis=1) * chain
            information[:, -1, -1] = ((means / inflation) ** 2).sum(axis=1) / 2 * chain**2
        return score, information

    def effective(self) -> list[Unknown]:
        """The unknowns without those that the means never depend on, such as the strength of an unused control."""
        positions = np.random.default_rng(0).uniform(0.2, 0.8, (4, len(self.unknowns)))
        log_likelihoods, means = self(positions, stiff=False)
        if not (sound := np.isfinite(log_likelihoods)).any():
            return list(self.unknowns)
        sizes = np.einsum("pkk->k", self.slopes(positions[sound], means[sound])[1])
        return [each for each, size in zip(self.unknowns, sizes, strict=True) if size or each.name not in self._own]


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
