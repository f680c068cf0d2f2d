"""How often the posterior's 90% intervals hold the truth, on random epidemics whose parameters come from the prior.

The epidemics are made here, by a plain Gillespie in NumPy. Those that die out at once count too.
"""

import argparse
import time

import numpy as np
import pandas as pd
from speed import heading, row

import wabah

DAYS, DISPERSION = 25, 0.1
MODEL = """
time_unit = "day"
infected = ["I"]
compartments = {{ S = {people}, I = 3, R = 0 }}
[parameters]
beta = {{ value = 0.6, prior = "lognormal(log(0.6), 0.4)" }}
gamma = {{ value = 0.25, prior = "lognormal(log(0.25), 0.4)" }}
rho = {{ value = 0.6, prior = "beta(6, 4)" }}
[transitions]
infection = "S -> I: beta * S * I / {people}"
recovery = "I -> R: gamma * I"
[observations]
cases = {{ incidence = "infection", reporting = "rho", dispersion = {dispersion} }}
"""


def epidemic(people: int, random: np.random.Generator) -> tuple[dict[str, float], pd.DataFrame, int]:
    """The parameters, the counts, and the number ill on the middle day."""
    beta, gamma = np.exp(random.normal(np.log([0.6, 0.25]), 0.4))
    rho, (s, i, now), new, ill = random.beta(6, 4), (people, 3, 0.0), np.zeros(DAYS), 3
    while i and (now := now + random.exponential(1 / (total := beta * s * i / people + gamma * i))) < DAYS:
        if random.random() * total < gamma * i:
            i -= 1
        else:
            s, i, new[int(now)] = s - 1, i + 1, new[int(now)] + 1
        ill = i if now < DAYS // 2 else ill
    cases = random.poisson(rho * new * random.gamma(1 / DISPERSION, DISPERSION, DAYS))
    truth = {"beta": beta, "gamma": gamma, "rho": rho, "R0": beta / gamma}
    return truth, pd.DataFrame({"time": np.arange(DAYS) + 1, "cases": cases}), ill


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epidemics", type=int, default=300)
    parser.add_argument("--people", type=int, default=200)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    model, rows = wabah.loads(MODEL.format(people=options.people, dispersion=DISPERSION)), []
    for seed in range(options.epidemics):
        random, began = np.random.default_rng([7, seed]), time.process_time()
        truth, table, ill = epidemic(options.people, random)
        found = wabah.posterior(model, table, method=options.method, seed=seed, threads=options.threads)
        marginals = {**found.parameters, "R0": found.r0}
        held = {key: each.quantiles["0.05"] <= truth[key] <= each.quantiles["0.95"] for key, each in marginals.items()}
        hidden = found.to_datasets()["states"]["I"].sel(time=DAYS // 2).to_numpy()
        rank = (hidden < ill).mean() + random.random() * (hidden == ill).mean()  # ties are split at random
        codes = set(found.to_dict()["warning_codes"])
        misfit = bool(codes & {"posterior.outside", "posterior.runs_off"})
        more = {"Converged": found.converged, "Called a misfit": misfit, "CPU s": time.process_time() - began}
        rows.append(held | {f"I on day {DAYS // 2}": 0.05 <= rank <= 0.95} | more)
    means = pd.DataFrame(rows).mean()
    heading("Method", *means.index)
    row(options.method, *(f"{value:.1f}" if key == "CPU s" else f"{value:.1%}" for key, value in means.items()))


if __name__ == "__main__":
    main()
