"""Several series in one likelihood, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import wabah
from wabah.base.errors import WabahError
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.reading import read_observed
from wabah.inference.fitting.unknowns import Unknown, worked_out_for

QUICK = {"particles": 0, "threads": 1, "starts": 2}
SIR = wabah.loads("""
time_unit = "day"
infected = ["I"]
compartments = { S = 990, I = 10, R = 0 }
transitions = { infection = "S -> I: beta * S * I / 1000", recovery = "I -> R: gamma * I" }
[parameters]
beta = { value = 0.6, prior = "lognormal(log(0.5), 0.5)" }
gamma = { value = 0.2, range = [0.05, 1] }
d = { value = 0.1, prior = "gamma(1, 5)" }
rho = { value = 0.5, prior = "uniform(0.1, 0.9)" }
floor_share = 0.8
[observations]
cases = { incidence = "infection", reporting = "rho * (1 - floor_share * exp(-t / 5))", dispersion = "d" }
in_bed = { prevalence = "I", reporting = 0.3, noise = "binomial" }
""")
CASES = pd.DataFrame({"day": [3, 6, 9, 12, 16, 20, 24], "cases": [4, 47, 70, 190, 71, None, 14]})
IN_BED = pd.DataFrame({"time": [1.5, 5, 8, 11, 14, 18, 22, 30], "in_bed": [6, 17, 50, 88, 92, 61, 30, 9]})


def by_scipy(beta, gamma, d, rho):
    def slope(_, y):
        return [-beta * y[0] * y[1] / 1000, beta * y[0] * y[1] / 1000 - gamma * y[1]]

    path, days = solve_ivp(slope, (0, 30), [990, 10], dense_output=True, rtol=1e-9, atol=1e-9).sol, CASES["day"]
    cases = -np.diff(path([0, *days])[0]) * rho * (1 - 0.8 * np.exp(-days / 5))
    first = np.nansum(stats.nbinom.logpmf(CASES["cases"], 1 / d, 1 / (1 + d * cases)))
    return first + stats.poisson.logpmf(IN_BED["in_bed"], 0.3 * path(IN_BED["time"])[1]).sum()


@pytest.fixture(scope="module")
def joint():
    return wabah.fit(SIR, CASES, IN_BED, **QUICK)


def test_the_joint_maximum_is_scipys(joint):
    best = optimize.minimize(lambda x: -by_scipy(*np.exp(x)), np.log([0.6, 0.2, 0.1, 0.5]), method="L-BFGS-B")
    found = [joint.estimates[key].value for key in ("beta", "gamma", "d", "rho")]
    assert set(joint.estimates) == {"beta", "gamma", "d", "rho"}
    assert joint.log_likelihood == pytest.approx(-best.fun, abs=1e-3)
    assert found == pytest.approx(np.exp(best.x), rel=0.01)
    assert joint.r0.value == pytest.approx(0.99 * found[0] / found[1], rel=0.011)
    assert joint.estimates["rho"].bounds == (0.1, 0.9)


def test_the_result_has_each_series(joint, tmp_path):
    found = joint.to_dict()
    assert [(each["name"], each["noise"], len(each["periods"])) for each in found["series"]] == [
        ("cases", "negbin", 7),
        ("in_bed", "binomial", 8),
    ]
    assert sum(each["log_likelihood"] for each in found["series"]) == pytest.approx(found["log_likelihood"])
    assert joint.to_frame()["time"].tolist() == [*CASES["day"], *IN_BED["time"]]
    joint.save(tmp_path / "fitted.toml")
    again = wabah.load(tmp_path / "fitted.toml")
    assert again.observations == SIR.observations and again.parameters["beta"].prior == SIR.parameters["beta"].prior
    assert "taken as Poisson" in again.source


def test_the_density_needs_no_finite_bounds():
    model = worked_out_for(SIR, None)
    observed = read_observed(model, [CASES, IN_BED], {})

    class Ranked(Unknown):
        def value(self, position):
            return stats.norm.ppf(position, self.guess, self.guess / 2)

    guesses = {"d": 0.1, "beta": 0.6, "gamma": 0.2, "rho": 0.5}
    unknowns = [Ranked(key, -np.inf, np.inf, guess, None) for key, guess in guesses.items()]
    positions = np.array([[0.5] * 4, [0.001, 0.5, 0.5, 0.5]])
    found = Likelihood(model, observed, unknowns, 1).log_density(positions, np.arange(2))
    assert found.tolist() == [pytest.approx(by_scipy(0.6, 0.2, 0.1, 0.5), abs=1e-3), -np.inf]


def test_each_entry_with_a_prior_is_fitted_to_its_own_series():
    model = wabah.loads("""
    time_unit = "day"
    strata = { place = ["a", "b", "c", "d"] }
    compartments = { X = 0 }
    parameters = { rate = { by = "place", value = 1, prior = "gamma(2, 1)" } }
    transitions = { arrival = "-> X: rate" }
    observations = { cases = { incidence = "arrival", by = "place", reporting = 0.5, noise = "poisson" } }
    """)
    counts = np.random.default_rng(1).poisson([2, 5, 9, 20], (6, 4))
    table = pd.DataFrame(counts, columns=list("abcd")).assign(time=range(1, 7)).melt("time", var_name="place")
    found = wabah.fit(model, table, profiles=False, **QUICK)
    values = {key: each.value for key, each in found.estimates.items()}
    means = {f"rate[place='{place}']": 2 * mean for place, mean in zip("abcd", counts.mean(axis=0), strict=True)}
    assert values == pytest.approx(means, rel=1e-3)


@pytest.mark.parametrize("noise", ["exp(s * random_normal() - s^2 / 2)", "random_gamma(1 / s) * s"])
def test_what_acts_only_through_random_events_is_left_to_the_posterior(noise):
    model = wabah.loads(f"""
    time_unit = "day"
    infected = ["I"]
    compartments = {{ S = 990, I = 10 }}
    parameters = {{ beta = 0.3, usual = 0.3, s = 0.1 }}
    transitions = {{ infection = "S -> I: beta * S * I / 1000" }}
    events = [{{ every = 2, set = {{ beta = "usual * {noise}" }} }}]
    """)
    found = wabah.fit(model, CASES, noise="poisson", **QUICK)
    assert "usual" in found.estimates and "s" not in found.estimates
    assert any("wabah posterior" in warning for warning in found.warnings)
    with pytest.raises(WabahError, match="cannot estimate s"):
        wabah.fit(model, CASES, parameters=["usual", "s"], **QUICK)


def test_the_notes_on_r0_speak_of_no_chance_that_is_not_shown():
    model = wabah.loads(SIR.text + '\n[[events]]\nat = 10\nset = { beta = "beta / 2" }\n')
    notes = " ".join(wabah.fit(model, IN_BED, parameters="gamma", profiles=False, **QUICK).r0.notes)
    assert "[[events]]" in notes and "chance" not in notes and "extinction" not in notes
