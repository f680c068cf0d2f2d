"""Time the particle filter on one core, beside plain NumPy and pypomp. Let nothing else run meanwhile.

P1 is measles.toml with measles.csv of ../shared/workloads, beside the checkout. pypomp is timed if it is installed.
"""

import argparse
import itertools
import os
import statistics
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy
from speed import heading, race, ratio, row

import wabah

WORKLOADS = Path(__file__).resolve().parents[2] / "shared" / "workloads"
FILE, STEPS, SIZE = WORKLOADS / "measles.csv", 7, 10  # steps a week; 1 over the dispersion
START, BETA, GAMMA, PEOPLE, REPORTING = (2280, 1), 15, 0.5, 38000, 0.5
Filters = Callable[[int], list[float]]  # so many log-likelihoods


def by_numpy(particles: int) -> Filters:
    counts, random = pd.read_csv(FILE)["cases"].tolist(), np.random.default_rng(1)

    def once() -> float:
        (s, i), total = (np.full(particles, start) for start in START), 0.0
        for count in counts:
            cases = 0
            for _ in range(STEPS):
                infected = random.binomial(s, -np.expm1(-BETA / PEOPLE / STEPS * i))
                recovered = random.binomial(i, -np.expm1(-GAMMA / STEPS))
                s, i, cases = s - infected, i + infected - recovered, cases + recovered
            odds = REPORTING * cases / SIZE
            logs = xlogy(count, odds) - (count + SIZE) * np.log1p(odds)
            sums = np.exp(logs - logs.max()).cumsum()
            total += logs.max() + np.log(sums[-1] / particles) + gammaln([count + SIZE, SIZE, count + 1]) @ [1, -1, -1]
            kept = np.searchsorted(sums, (np.arange(particles) + random.random()) / particles * sums[-1])
            s, i = s[kept], i[kept]
        return total

    return lambda many: [once() for _ in range(many)]


def by_pypomp(particles: int) -> Filters:
    """Vectorised, compiled, in single precision, with its approximate binomial, and all filters in one call."""
    import jax
    import jax.numpy as jnp
    import pypomp
    from pypomp.random import binominv

    def rinit(theta_, key, covars, t0):
        return {"S": float(START[0]), "I": float(START[1]), "H": 0.0}

    @pypomp.vectorized
    def rproc(X_, theta_, key, covars, t, dt):
        s, i = X_["S"], X_["I"]
        u = jax.random.uniform(key, (2, len(s)), minval=1e-30)
        infected = binominv(u[0], s, -jnp.expm1(-theta_["beta"] * i / PEOPLE * dt))
        recovered = binominv(u[1], i, jnp.broadcast_to(-jnp.expm1(-theta_["gamma"] * dt), s.shape))
        return {"S": s - infected, "I": i + infected - recovered, "H": X_["H"] + recovered}

    def dmeas(Y_, X_, theta_, covars, t):
        return jax.scipy.stats.nbinom.logpmf(Y_["cases"], SIZE, SIZE / (SIZE + REPORTING * X_["H"] + 1e-5))

    counts, theta = pd.read_csv(FILE, index_col="time").astype(float), {"beta": float(BETA), "gamma": GAMMA}
    parts = {"dmeas": dmeas, "nstep": STEPS, "accumvars": ["H"]}
    model = pypomp.Pomp(counts, pypomp.PompParameters(theta), ["S", "I", "H"], 0.0, rinit, rproc, **parts).to_struct()
    values, seeds = jnp.array([[theta[key] for key in model.param_names]]), itertools.count()
    run = jax.jit(lambda keys: pypomp.functional.pfilter(model, values, particles, keys)["logLik"])
    return lambda many: np.ravel(run(jax.random.split(jax.random.key(next(seeds)), (1, many)))).tolist()


def by_wabah(particles: int, *, together: bool) -> Filters:
    model, seeds = wabah.load(WORKLOADS / "measles.toml"), itertools.count()

    def value(beta: object) -> object:
        how = {"particles": particles, "method": "binomial", "dt": 1 / STEPS, "seed": next(seeds), "threads": 1}
        return wabah.log_likelihood(model, FILE, values={"beta": beta}, **how).value

    return lambda many: value(np.full(many, BETA)).tolist() if together else [value(BETA) for _ in range(many)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    rounds = parser.parse_args().rounds
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for particles, many in ((10_000, 2), (200, 40)):
        makers = {
            "NumPy": by_numpy(particles),
            "wabah, a call for each": by_wabah(particles, together=False),
            "wabah, all in one call": by_wabah(particles, together=True),
        }
        with suppress(ImportError):
            makers["pypomp"] = by_pypomp(particles)
        typical = [statistics.median(value for _ in range(4) for value in each(many)) for each in makers.values()]
        timings = race(rounds, *((many, each) for each in makers.values()))
        heading(f"{particles:,} particles", "ms a filter", "Times NumPy's speed", "Median log-likelihood")
        for name, own, value in zip(makers, timings, typical, strict=True):
            row(name, f"{1000 / statistics.median(own):.1f}", ratio(own, timings[0]), f"{value:.1f}")


if __name__ == "__main__":
    main()
