"""The particle filter against the master equation, closed forms, SciPy's laws and plain runs."""

import math

import numpy as np
import pandas as pd
import pytest
from inference.forward import sir_log_likelihood
from scipy import stats
from scipy.special import logsumexp
from small_models import STOCHASTIC, build

import wabah

SIR = ["S -> I: beta * S * I / 14", "I -> : gamma * I"]
RATES = "[parameters]\nbeta = 1.1\ngamma = 0.4\n"
CASES = '[observations]\ncases = { incidence = "t0", reporting = 0.7, noise = "binomial" }\n'
TIMES, COUNTS, ILL = [0.5, 2, 2.25, 4, 7], [1, 2, math.nan, 2, 1], [math.nan, 3, 5, math.nan, 1]
TABLE = pd.DataFrame({"time": TIMES, "cases": COUNTS})
SMALL = build(SIR, RATES + CASES, S=12, I=2)


def exact(beta=1.1, gamma=0.4, **more):
    return sir_log_likelihood(beta, gamma, TIMES, COUNTS, start=(12, 2), size=14, **more)


def assert_close(found, value, bias=0.0):
    assert found.error < 0.05
    assert found.value == pytest.approx(value, abs=4 * found.error + bias)


def test_the_known_answer_and_an_error_that_is_the_spread(shared_data):
    folder = shared_data.parent / "workloads"
    model, file = wabah.load(folder / "small_sir.toml"), folder / "small_sir.csv"
    assert_close(wabah.log_likelihood(model, file, particles=20_000, seed=1), -29.206724)
    many = wabah.log_likelihood(model, file, values={"beta": np.full(400, 0.6)}, particles=200, seed=1)
    assert logsumexp(many.value) - math.log(400) == pytest.approx(-29.206724, abs=0.07)
    assert many.value.std() < 0.41
    assert np.nanmedian(many.error) == pytest.approx(many.value.std(), rel=0.15)
    assert np.isnan(many.error).mean() < 0.15


def test_a_filter_that_misses_rare_courses_gives_no_error(shared_data):
    """The truth is -127.752, and such filters give about -132."""
    folder = shared_data.parent / "workloads"
    model, settings = wabah.load(folder / "measles.toml"), {"method": "binomial", "dt": 1 / 7, "particles": 10_000}
    for seed in range(4):
        found = wabah.log_likelihood(model, folder / "measles.csv", seed=seed, **settings)
        assert -140 < found.value < -124
        assert found.error is None
        assert found.to_dict()["warning_codes"][-1] == "filter.inbred"


@pytest.mark.parametrize(("method", "dt", "bias"), [("ssa", None, 0), ("tau", None, 0), ("binomial", 0.02, 0.03)])
def test_two_series_with_gaps_at_uneven_times(method, dt, bias):
    model = build(SIR, RATES + CASES + 'ill = { prevalence = "I", noise = "poisson" }', S=12, I=2)
    found = wabah.log_likelihood(model, TABLE.assign(ill=ILL), particles=20_000, method=method, dt=dt, seed=1)
    assert_close(found, exact(ill=ILL), bias)


def test_an_incidence_adds_up_past_the_rows_of_another_file():
    series = (
        '[observations]\nnew = { incidence = "t0", noise = "binomial" }\nx = { prevalence = "X", noise = "binomial" }'
    )
    tables = pd.DataFrame({"time": [3, 4], "new": [5, 2]}), pd.DataFrame({"time": [1, 2], "x": [1, 4]})
    found = wabah.log_likelihood(build("-> X: 2", series, X=0), *tables, particles=20_000, seed=1)
    assert_close(found, stats.poisson.logpmf([1, 3, 1, 2], 2).sum())


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ('noise = "poisson"', lambda y, n: stats.poisson.logpmf(y, 0.3 * n)),
        ('noise = "binomial"', lambda y, n: stats.binom.logpmf(y, n, 0.3)),
        ("dispersion = 0.37", lambda y, n: stats.nbinom.logpmf(y, 1 / 0.37, 1 / (1 + 0.37 * 0.3 * n))),
        ("dispersion = 30", lambda y, n: stats.nbinom.logpmf(y, 1 / 30, 1 / (1 + 30 * 0.3 * n))),
        ("dispersion = 0", lambda y, n: stats.poisson.logpmf(y, 0.3 * n)),
    ],
)
def test_the_laws_of_noise_are_scipys(noise, law):
    model = build("X -> : 0", f'[observations]\ny = {{ prevalence = "X", reporting = 0.3, {noise} }}', X=5)
    sizes = np.array([0, 1, 2, 7, 40, 3000])
    for count in (0, 1, 2, 11, 900):
        found = wabah.log_likelihood(model, pd.DataFrame({"time": [1], "y": [count]}), values={"X": sizes}, particles=3)
        np.testing.assert_allclose(found.value, law(count, sizes), rtol=2e-6, atol=2e-5)


EVENTFUL = {
    "scheduled": "[[events]]\nat = [0, 1.5, 3]\nmove = ['I -> R: 0.3']",
    "a condition": "[[events]]\nwhen = 'I >= 25'\nset = { beta = 0.1 }",
    "a condition on time": "[[events]]\nwhen = 't >= 3'\nset = { I = 'I + 9' }",
    "a cascade": "[[events]]\nat = 1\nset = { I = 40 }\n[[events]]\nwhen = 'I >= 38'\nmove = ['S -> R: 0.8']",
    "a random walk": "[[events]]\nevery = 0.5\nset = { beta = 'beta * exp(0.4 * random_normal())' }",
}


@pytest.mark.parametrize("events", EVENTFUL.values(), ids=EVENTFUL)
def test_events_act_as_in_plain_runs(events):
    """With one count, the likelihood is the mean of its chance over runs."""
    rest = f'[parameters]\nbeta = 0.9\n[observations]\ny = {{ prevalence = "I", dispersion = 0.1 }}\n{events}'
    model = build(["S -> I: beta * S * I * if(t < 2.2, 1, 0.5) / 200", "I -> R: 0.3 * I"], rest, S=185, I=15, R=0)
    for method in STOCHASTIC if "cascade" in events or "38" in events else ("ssa", "binomial"):
        how = {"method": method, "dt": {"binomial": 0.1, "sde": 0.1, "dtmc": 1e-3}.get(method), "seed": 1}
        ill = wabah.simulate(model, until=3, every=3, runs=2000, **how)["I"].values[:, -1]
        chances = stats.nbinom.pmf(12, 10, 1 / (1 + 0.1 * ill))
        found = wabah.log_likelihood(model, pd.DataFrame({"time": [3], "y": [12]}), particles=2000, **how)
        assert_close(found, math.log(chances.mean()), 4 * chances.std() / chances.mean() / math.sqrt(2000))


def test_many_sets_of_values_and_the_time_of_an_event():
    betas = np.array([0.5, 1.1, 1.6])
    found = wabah.log_likelihood(SMALL, TABLE, values={"beta": betas, "gamma": 0.3}, particles=10_000, seed=2)
    assert (np.abs(found.value - [exact(beta, 0.3) for beta in betas]) < 4 * found.error).all()
    rest = "[parameters]\nr = 2\nend = 1\n[[events]]\nat = 'end'\nset = { r = 0 }\n"
    model = build("-> X: r", rest + '[observations]\nx = { prevalence = "X", noise = "binomial" }', X=0)
    found = wabah.log_likelihood(model, pd.DataFrame({"time": [4], "x": [3]}), values={"end": [1, 3]}, seed=1)
    assert (np.abs(found.value - stats.poisson.logpmf(3, [2, 6])) < 4 * found.error).all()


def test_a_result_depends_on_no_thread_neighbour_or_earlier_call():
    rest = RATES + CASES + EVENTFUL["a random walk"] + "\n[[events]]\nwhen = 'I >= 4'\nset = { gamma = 'gamma * 2' }"
    model = build(SIR, rest, S=12, I=2)

    def value(chosen=model, **options):
        return wabah.log_likelihood(chosen, TABLE, seed=3, **options).value

    assert value(particles=6000, threads=1) == value(particles=6000, threads=3)
    together = value(values={"beta": [0.75, 2, 3]}, particles=21)
    assert (
        together[0] == value(values={"beta": 0.75}, particles=21) == value(model.with_values(beta=0.75), particles=21)
    )
    assert together[1] == value(values={"beta": [5, 2]}, particles=21, threads=2)[1]


def test_a_file_that_changed_is_read_again(tmp_path):
    model = build("X -> : 0", '[observations]\ny = { prevalence = "X", noise = "poisson" }', X=5)
    for count in (3, 4):
        (file := tmp_path / "y.csv").write_text(f"time,y\n1,{count}\n", encoding="utf-8")
        for method in ("ssa", "ode"):
            assert wabah.log_likelihood(model, file, method=method).value == pytest.approx(
                stats.poisson.logpmf(count, 5)
            )


def test_shares_and_strata_are_the_plain_model():
    shares = wabah.loads(
        "fractions_of = 14\ncompartments = { s = '12 / 14', i = '2 / 14' }\n[transitions]\n"
        't0 = "s -> i: 1.1 * s * i"\nt1 = "i -> : 0.4 * i"\n' + CASES + 'ill = { prevalence = "i", noise = "poisson" }'
    )
    assert_close(wabah.log_likelihood(shares, TABLE.assign(ill=ILL), particles=20_000, seed=1), exact(ill=ILL))
    apart = build(
        SIR,
        '[strata]\nage = ["a", "b"]\n'
        + RATES.replace("1.1", "{ value = 1.1, by = 'age' }")
        + CASES.replace("noise", 'by = "age", noise'),
        S=12,
        I=2,
    )
    long = pd.concat([TABLE.assign(age=age) for age in "ab"])
    found = wabah.log_likelihood(apart, long, values={"beta[age='b']": 0.7}, particles=60_000, seed=1)
    assert_close(found, exact() + exact(0.7))


def test_faults_and_collapses_are_named():
    with pytest.raises(wabah.WabahError, match=r"t1.*negative"):
        wabah.log_likelihood(SMALL, TABLE, values={"gamma": -1})
    found = wabah.log_likelihood(SMALL, TABLE, values={"gamma": [-1, 0.4, 0.4], "S": [12, 12, -3]}, seed=1)
    assert np.isfinite(found.value).tolist() == [False, True, False]
    assert "2 of the 3" in found.warnings[-1]
    found = wabah.log_likelihood(SMALL, TABLE.assign(cases=[1, 20, 0, 0, 0]), seed=1)
    assert (found.value, found.error) == (-math.inf, None)
    assert "count of 2," in found.warnings[-1]
    for options, cause in (
        ({"values": {"beat": 1}}, "beta"),
        ({"values": {"beta": [1, 2], "gamma": [1, 2, 3]}}, "equally long"),
        ({"incidence": "t0"}, "needs a dispersion"),
        ({"method": "ode", "particles": 5}, "no particles"),
    ):
        with pytest.raises(wabah.WabahError, match=cause):
            wabah.log_likelihood(SMALL, TABLE, **options)


def test_a_state_that_the_counts_correct_only_slowly_gives_no_small_error():
    """The forward algorithm gives -254.761, and these filters -256 to -260."""
    model = build(
        "X -> : 0.003 * X", '[observations]\ny = { prevalence = "X", reporting = 0.02, noise = "poisson" }', X=60
    )
    days = np.arange(1, 366)
    table = pd.DataFrame({"time": days, "y": np.random.default_rng(1).poisson(1.2 * np.exp(-0.009 * days))})
    assert [wabah.log_likelihood(model, table, seed=seed).error for seed in (1, 2, 3)] == [None] * 3


def test_values_act_as_if_they_were_in_the_file():
    rest = '[parameters]\nk = 0.01\n[observations]\ny = { prevalence = "Y", noise = "poisson" }'
    model, table = (
        build(["X -> Y: k * X", "Y -> : k * Y"], rest, X=300, Y=0),
        pd.DataFrame({"time": [1, 60], "y": [81, 0]}),
    )
    exact = wabah.log_likelihood(model, table, values={"k": 2}, method="ssa", particles=300, seed=1)
    stepped = wabah.log_likelihood(model, table, values={"k": 2}, method="binomial", particles=300, seed=1)
    assert stepped.value == pytest.approx(exact.value, abs=0.2)
    rounded = build("Y -> : 0", rest, Y="floor(100 * k + 0.5)")
    for each in (rounded, rounded.with_values(k=0.014)):
        assert wabah.log_likelihood(each, table, method="ode").value == pytest.approx(
            stats.poisson.logpmf([81, 0], 1).sum()
        )


def test_a_diffusion_that_runs_backwards_has_no_cases():
    model = build("-> X: 2", '[observations]\ny = { incidence = "t0", noise = "poisson" }', X=1000)
    found = wabah.log_likelihood(
        model, pd.DataFrame({"time": [1], "y": [1]}), method="sde", dt=0.5, particles=5000, seed=1
    )
    assert_close(found, math.log(stats.norm(2, math.sqrt(2)).expect(lambda x: x * math.exp(-x), lb=0)))
