"""What the counts do not show: the states through time that go with some draws, and the counts that those predict.

A filter's result depends on its seed alone. So running it again for a draw, and following one survivor's ancestors
back, gives the path that particle MCMC would have stored with that draw.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.engines.batches.points import Floats
from wabah.engines.kernel.filter_driver import Sieve
from wabah.inference.fitting.density import Seeds
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.sampling.stochastic import FilterDensity
from wabah.model.fractions import as_shares


@dataclass(frozen=True, eq=False)
class Hidden:
    """``paths`` are of (draw, time), and transitions count from the time before. A series' ``predicted`` counts are
    of (draw, period): under the stochastic model each is predicted from the counts before it alone.

    ``fault`` is why the model failed for some particles, if it did.
    """

    paths: Mapping[str, Floats]
    predicted: Sequence[Floats]
    fault: WabahError | None = None


def filtered_paths(density: FilterDensity, positions: Floats, seeds: Seeds, rng: np.random.Generator) -> Hidden:
    model, sifter = density.model, density.filter

    def look(job: Sieve, number: int) -> tuple[Floats, Floats]:
        """A survivor's line, and one particle of each row before it was weighed."""
        own, rows = np.random.default_rng(job.seeds[number]), np.arange(len(job.parents))
        line, member = np.empty(len(rows), dtype=np.intp), own.integers(job.particles)
        for row in rows[::-1].tolist():
            line[row] = member = job.parents[row, number * job.particles + member]
        anyone = own.integers(job.particles, size=len(rows))
        return job.cloud[rows, :, number * job.particles + line], job.cloud[rows, :, number * job.particles + anyone]

    with watcher().task(Message("posterior.tracing")) as report:
        found = sifter.run(
            density.values(positions), density.particles, seeds, density.threads, "everything", look, report
        )
    missing = np.full((2, len(sifter.counts), len(sifter.stored)), np.nan)  # on a cluster of other processors
    lines, ahead = np.array([missing if each is None else each for each in found.seen]).transpose(1, 3, 0, 2)
    paths, before = (dict(zip(sifter.stored, each, strict=True)) for each in (lines, ahead))
    predicted = []
    for j, (each, rows) in enumerate(zip(density.observed.series, density.observed.rows, strict=True)):
        counted, share, spread = (before[f"#{kind}{j}"][:, rows[1:]] for kind in ("counted", "reporting", "dispersion"))
        predicted.append(with_noise(each.observation.noise, counted, share, spread, rng))
    kept = {key: paths[key] for key in (*model.compartments, *model.transitions, *model.set_by_events)}
    return Hidden(as_shares(model, kept), predicted, found.fault and found.fault())


def solved_paths(density: Likelihood, positions: Floats, rng: np.random.Generator) -> Hidden:
    paths = density.paths(positions)
    means = density.expectation.means(paths, density.values(positions))
    counts = with_noise("negbin", means, np.ones(1), density.dispersions(positions), rng)
    return Hidden(paths, list(density.observed.by_series(counts).values()))


def with_noise(noise: str, counted: Floats, reporting: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
    """Reported counts; NaN where their law makes no sense."""
    mean = counted * reporting
    sound = (mean > -1e-6) & (mean < 1e15) & (dispersion >= 0) & ((reporting <= 1) | (noise != "binomial"))
    if noise == "binomial":
        trials, chances = np.where(sound, counted.clip(0).round(), 0), np.where(sound, reporting.clip(0), 0)
        return np.where(sound, rng.binomial(trials.astype(np.int64), chances), np.nan)
    spread = np.where(sound, dispersion, 0).clip(1e-12)
    return np.where(
        sound, rng.poisson(np.where(sound, mean.clip(0) * rng.gamma(1 / spread, spread), 0).clip(0, 1e18)), np.nan
    )
