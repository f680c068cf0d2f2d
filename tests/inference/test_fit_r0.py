"""The reproduction number of a fit, against closed forms and a profile made with SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import wabah

COUNTS = [7, 15, 22, 48, 70, 118, 135, 160, 141, 130, 96, 80]
TABLE = pd.DataFrame({"period": [f"2024-01-{day:02}" for day in range(1, 13)], "cases": COUNTS})


def fitted(parameters, rate="beta", start="S = 495, I = 5, R = 0", **options):
    model = wabah.loads(f"""time_unit = "day"
        infected = ["I"]
        compartments = {{ {start} }}
        parameters = {{ beta = 1, gamma = 0.1, c = 1 }}
        [transitions]
        infection = "S -> I: {rate} * S * I / 500"
        recovery = "I -> R: (gamma + 0.2) * I"
    """)
    options = {"particles": 0, "noise": "poisson", "prevalence": "I", "starts": 2} | options
    return wabah.fit(model, TABLE, parameters=parameters, **options)


def height(r0, removal):
    def change(_, y):
        return [-r0 * removal * y[0] * y[1] / 500, removal * y[1] * (r0 * y[0] / 500 - 1)]

    means = solve_ivp(change, (0, 12), [495, 5], t_eval=range(1, 13), rtol=1e-8).y[1]
    return stats.poisson.logpmf(COUNTS, means).sum()


def test_the_interval_is_the_profile_likelihoods():
    fit = fitted(["beta", "gamma"], particles=50, seed=1)

    def excess(r0):
        best = optimize.minimize_scalar(lambda removal: -height(r0, removal), bounds=(0.21, 0.5))
        return 2 * (fit.log_likelihood + best.fun) - stats.chi2.ppf(0.9, 1)

    found, (beta, gamma) = fit.r0, (each.value for each in fit.estimates.values())
    assert (found.symbol, found.method, found.bounded) == ("R0", "profile", False)
    assert found.value == pytest.approx(beta / (gamma + 0.2))
    ends = [optimize.brentq(excess, found.value, found.value * side, xtol=1e-4) for side in (0.8, 1.2)]
    assert found.interval == pytest.approx(ends, abs=0.003)
    assert found.stochastic_interval[0] < ends[0] < ends[1] < found.stochastic_interval[1]
    # Parameters that act only together leave it as well known.
    assert fitted(["beta", "c", "gamma"], "beta * c").r0.interval == pytest.approx(ends, abs=0.003)


def test_bounds_that_limit_it_are_told():
    found = fitted({"beta": (0.5, 0.7)}).r0
    assert found.bounded
    assert found.interval == pytest.approx((0.7 / 0.3, 0.7 / 0.3), rel=2e-3)


def test_a_seasonal_number_has_the_delta_method():
    fit = fitted(["beta"], "beta * (1 + 0.1 * sin(2 * pi * t / 365))")
    assert fit.r0.method == "delta"
    assert fit.r0.interval == pytest.approx(np.array(fit.estimates["beta"].interval) / 0.3, rel=5e-3)


def test_with_immunity_it_is_not_called_r0():
    fit = fitted(["beta"], start="S = 395, I = 5, R = 100", profiles=False)
    assert (fit.r0.symbol, fit.r0.interval) == ("Re", None)
    assert fit.r0.value == pytest.approx(0.8 * fit.estimates["beta"].value / 0.3)


def test_a_number_that_was_not_fitted_says_so():
    found = fitted([], reporting="fit").r0
    assert (found.interval, found.notes[0].key) == (None, "fit.r0_fixed")
