"""Maximum likelihood against known answers, closed forms and simulated data."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp
from small_models import build

import wabah
from wabah.engines.batches.points import Solver

QUICK = {"particles": 0, "noise": "poisson", "threads": 1}


def table(counts, first="2024-01-01", unit="D"):
    periods = pd.period_range(first, periods=len(counts), freq=unit).astype(str)
    return pd.DataFrame({"period": periods, "cases": counts})


def inflow(rate="a", parameters="a = 1", unit="day"):
    model = build(f"-> X: {rate}", f"[parameters]\n{parameters}", X=0)
    return wabah.loads(f'time_unit = "{unit}"\ncases = ["t0"]\n{model.text}')


def keys(fit):
    return {warning.key.removeprefix("fit.") for warning in fit.warnings}


def test_the_boarding_school(shared_data):
    model = wabah.load("sir").with_values(N=763, S=762, I=1)
    file = shared_data / "surveillance" / "boarding_school_flu_1978.csv"
    fit = wabah.fit(model, file, status="confined", prevalence="I", parameters={"beta": (0, 5), "gamma": None}, **QUICK)
    assert [each.value for each in fit.estimates.values()] == pytest.approx([1.68836, 0.48193], abs=6e-6)
    assert fit.log_likelihood == pytest.approx(-81.7911, abs=6e-5)
    assert fit.origin == date(1978, 1, 21)
    assert {"overdispersed", "autocorrelated"} <= keys(fit)


@pytest.mark.parametrize("placed", [{"lead": 100}, {"origin": "2023-09-23"}])
def test_the_first_period_counts_only_its_own_cases(placed):
    weeks = pd.DataFrame({"period": ["2024-W01", "2024-W02", "2024-W04"], "cases": [68, 75, 67]})
    fit = wabah.fit(inflow(), weeks, **placed, **QUICK)
    assert fit.estimates["a"].value == pytest.approx(10, rel=1e-5)
    np.testing.assert_allclose(fit.expected, 70, rtol=1e-5)
    assert fit.series.edges()[0] == 100
    assert not fit.warnings


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("week", 7), ("month", 365.25 / 12), ("year", 365.25)])
def test_months_have_their_real_lengths(unit, days):
    fit = wabah.fit(inflow(unit=unit), table([31, 29, 31, 30], unit="M"), parameters={"a": (0, 1e3)}, **QUICK)
    np.testing.assert_allclose(fit.expected, [31, 29, 31, 30], rtol=1e-5)
    assert fit.estimates["a"].value == pytest.approx(days, rel=1e-5)


def test_a_reporting_fraction_and_its_interval_match_the_closed_form():
    fit = wabah.fit(inflow(parameters="a = 20"), table([3, 7, None, 5, 5]), parameters=[], reporting="fit", **QUICK)

    def excess(share):
        return 2 * (20 * np.log(0.25 / share) - 20 + 80 * share) - stats.chi2.ppf(0.9, 1)

    assert fit.reporting.value == pytest.approx(0.25, rel=1e-5)
    ends = [optimize.brentq(excess, 0.01, 0.25), optimize.brentq(excess, 0.25, 1)]
    assert fit.reporting.interval == pytest.approx(ends, rel=0.004)


def test_the_negative_binomial_maximum_is_scipys():
    counts = np.random.default_rng(1).negative_binomial(4, 0.1, 60)
    fit = wabah.fit(inflow(), table(counts), particles=0, profiles=False)
    best = optimize.minimize_scalar(
        lambda k: -stats.nbinom.logpmf(counts, k, k / (k + counts.mean())).sum(), bounds=(1, 20)
    )
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert 1 / fit.dispersion.value == pytest.approx(best.x, rel=1e-3)


def test_a_place_or_the_whole_area():
    places = pd.concat([table([2, 2, 2]).assign(place="Arjasa"), table([5, 5, 5]).assign(place="Balung")])
    found = [wabah.fit(inflow(), places, place=place, **QUICK).estimates["a"].value for place in (None, "balung")]
    assert found == pytest.approx([7, 5], rel=1e-5)


@pytest.mark.parametrize("profiles", [True, False])
def test_parameters_that_only_act_together_are_named(profiles):
    model = inflow("a * b * exp(-c * t)", "a = 5\nb = 5\nc = 0.2")
    fit = wabah.fit(model, table(np.round(200 * np.exp(-0.1 * np.arange(15)))), profiles=profiles, **QUICK)
    assert fit.entangled == (("a", "b"),)
    assert "cannot tell a and b apart" in fit.warnings[0]


def test_a_bound_a_silent_parameter_and_two_equal_maxima_are_told():
    counts = table([9, 9, 9, 9])
    assert keys(wabah.fit(inflow(), counts, parameters={"a": (1, 8)}, **QUICK)) == {"on_bound"}
    assert keys(wabah.fit(inflow("a^2"), counts, parameters={"a": (-5, 5)}, **QUICK)) == {"rivals"}
    late = inflow("a + b * (t > 50)", "a = 1\nb = 1")
    assert keys(wabah.fit(late, counts, parameters=["a", "b"], **QUICK)) == {"silent"}


def test_the_search_goes_round_a_cycle_and_an_interval_that_cannot_is_told():
    def fitted(peak, bounds=(0, 20)):
        model = inflow("100 + 50 * cos(2 * pi * (t - peak) / 20)", "peak = 1")
        means = 100 + 500 / np.pi * np.diff(np.sin(np.pi * (np.arange(21) - peak) / 10))
        return wabah.fit(model, table(means.round()), parameters={"peak": bounds}, starts=1, **QUICK)

    beyond, astride = fitted(18), fitted(19.9)
    assert (beyond.estimates["peak"].value, keys(beyond)) == (pytest.approx(18, abs=0.02), set())
    assert (astride.estimates["peak"].value, keys(astride)) == (pytest.approx(19.9, abs=0.02), {"cyclic"})
    assert "within 9.9" in astride.warnings[0]
    assert "on_bound" in keys(fitted(19.5, (0, 10)))


def test_points_at_which_the_model_fails_leave_the_others_standing():
    rest = '[parameters]\nk = 1\nn = 10\np = 0.5\n[[events]]\nat = 1\nmove = ["X -> : p"]'
    model = build("X -> : (k - 0.5) * X", rest, X="n")
    values = {"k": np.array([1.5, 0, 1, 1, 2.5]), "n": np.array([8, 8, -1, 8, 4.0]), "p": np.array([0.5, 0, 0, 2, 0])}
    found = Solver(model, {"k": (0, 3), "n": (-1, 9), "p": (0, 2)}, np.array([0, 2.0]))(values, 5)["X"][:, -1]
    np.testing.assert_allclose(found, [4 * np.exp(-2), np.nan, np.nan, np.nan, 4 * np.exp(-4)], rtol=1e-6)
    fit = wabah.fit(inflow("a - 50"), table([9, 9, 9]), parameters={"a": (0, 100)}, **QUICK)
    assert fit.estimates["a"].value == pytest.approx(59, rel=1e-5)


def test_a_date_and_a_model_with_conditions_can_be_fitted():
    model = inflow("if(t < day, 100, 20)", "day = 2")
    fit = wabah.fit(
        model, table([100, 100, 100, 60, 20, 20]), parameters={"day": (0, 6)}, starts=1, profiles=False, **QUICK
    )
    assert fit.estimates["day"].value == pytest.approx(3.5, abs=1e-3)
    model = inflow(parameters='a = 9.8\n[[events]]\nwhen = "X > 25"\nset = { a = "2 * a" }')
    fit = wabah.fit(model, table([10, 10, 15]), starts=1, profiles=False, **QUICK)
    assert fit.estimates["a"].value == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize("count", ["n", "floor(n)"])
def test_the_fitted_model_has_whole_counts_and_a_record(count):
    model = build("X -> Y: 0.3 * X", "[parameters]\nn = 50", X=count, Y=0)
    counts = [74, 56, 40, 31, 22]
    fit = wabah.fit(model, table(counts), parameters="n", prevalence="X", **QUICK)
    exact = sum(counts) / np.exp(-0.3 * np.arange(1, 6)).sum()
    assert fit.estimates["n"].value == pytest.approx(exact, rel=1e-5)
    again = wabah.loads(fit.model.text)
    assert again == fit.model
    assert abs(wabah.simulate(again, method="ssa", runs=1)["X"].values[0, 0] - exact) < 1
    assert "2024-01-01 to 2024-01-05" in again.source


def test_a_models_own_reporting_is_used_and_idle_parameters_are_not_fitted():
    parameters = "a = { value = 1, range = [1, 99] }\nreporting = 0.1\nc = { value = 0, control = true }"
    model = inflow("a * (1 - c * e)", parameters + "\ne = { value = 0.5, range = [0, 1] }")
    fit = wabah.fit(model, table([3, 3, 3]), **QUICK)
    assert {key: each.value for key, each in fit.estimates.items()} == pytest.approx({"a": 30}, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"parameters": "aa"}, "Did you mean 'a'"),
        ({"parameters": {"a": (2, 1)}}, "the lower first"),
        ({"parameters": "b"}, "no effect"),
        ({"prevalence": "t0"}, "--incidence"),
        ({"incidence": "X"}, "--prevalence"),
        ({"reporting": 1.5}, "at most 1"),
        ({"origin": "2030"}, "after all the counts"),
        ({"origin": "2020", "lead": 3}, "not both"),
        ({"end": "2024-01-01"}, "too few"),
        ({"parameters": {"a": (-5, -1)}}, "fails at every point"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(wabah.WabahError, match=words):
        wabah.fit(inflow(parameters="a = 1\nb = 1"), table([3, 4, 5]), **options, **QUICK)


def test_intervals_cover_the_truth_nine_times_in_ten():
    """With this many cases the score is normal, so the interval that does so is known for each set of counts."""

    def means_at(beta, gamma):
        def slopes(_, y):
            return [-beta * y[0] * y[1] / 1e4, beta * y[0] * y[1] / 1e4 - gamma * y[1]]

        return -np.diff(solve_ivp(slopes, (0, 40), [9990, 10], t_eval=np.arange(41), rtol=1e-9).y[0])

    model, random, warned = wabah.load("sir"), np.random.default_rng(1), []
    truth, means = {"beta": 0.6, "gamma": 0.3}, means_at(0.6, 0.3)
    jacobian = np.log(np.array([means_at(0.6 + 1e-5, 0.3), means_at(0.6, 0.3 + 1e-5)]) / means) / 1e-5
    covariance = np.linalg.inv(jacobian * means @ jacobian.T)
    errors = np.sqrt(np.diag(covariance))[:, None]
    for _ in range(12):
        counts = random.poisson(means)
        fit = wabah.fit(model, table(counts), parameters=dict.fromkeys(truth, (0.05, 2)), guess=truth, **QUICK)
        centres = (np.array([0.6, 0.3]) + covariance @ jacobian @ (counts - means))[:, None]
        ends = np.array([each.interval for each in fit.estimates.values()])
        # An end that is 0.15 standard errors out changes the coverage by 0.015.
        np.testing.assert_allclose((ends - centres) / errors, [stats.norm.interval(0.9)] * 2, atol=0.15)
        warned.append(bool(fit.warnings))
    assert sum(warned) <= 1


def test_a_start_without_counts_is_told():
    fit = wabah.fit(inflow(), table([None, None, 5, 5, 5]), **QUICK)
    assert (fit.origin, keys(fit)) == (date(2024, 1, 3), {"late_start"})
    assert not wabah.fit(inflow(), table([None, None, 5, 5, 5]), origin="2024-01-01", **QUICK).warnings


def test_days_a_week_apart_are_told():
    assert keys(wabah.fit(inflow(), table([70] * 22)[::7], **QUICK)) == {"days_apart"}


def test_the_stochastic_interval_adds_the_variance_of_the_events():
    """A total of 10,000 events has an error of 1%, and so has its Poisson report."""
    fit = wabah.fit(inflow(parameters="a = 900"), table([1000] * 10), noise="poisson", particles=50, seed=1, threads=1)
    estimate = fit.to_dict()["estimates"]["a"]
    assert np.ptp(estimate["interval"]) / 2 == pytest.approx(16.45, rel=0.02)
    assert np.ptp(estimate["stochastic_interval"]) / 2 == pytest.approx(16.45 * 2**0.5, rel=0.16)


def test_chance_in_transmission_is_told_only_where_it_matters():
    def fitted(first, reporting):
        model = build("I -> 2 I: a * I", "[parameters]\na = 0.3", I=first)
        counts = np.diff(first * reporting * np.exp(0.3 * np.arange(13))).round()
        asked = {"incidence": "t0", "reporting": reporting, "noise": "poisson", "particles": 20, "seed": 1}
        return wabah.fit(model, table(counts), threads=1, **asked)

    few, many = fitted(10, 1), fitted(1000, 0.002)
    assert ("chance" in keys(few), "chance" in keys(many)) == (True, False)
    # The size of a Yule process from 10 has a relative error of 1 / sqrt(10); its logarithm grows by about 12 a.
    assert np.ptp(few.estimates["a"].stochastic_interval) / 2 == pytest.approx(1.645 / 10**0.5 / 12, rel=0.3)
