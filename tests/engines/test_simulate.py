"""The dataset, the choice of method and step, the errors, and the bundled models' figures."""

import re
from contextlib import nullcontext

import numpy as np
import pytest
import xarray as xr
from scipy.linalg import expm
from small_models import ALL_METHODS, assert_moments, build, final

import wabah
from wabah.base.progress import Watcher, watching
from wabah.engines.ensembles.outbreaks import count_outbreaks


def test_the_dataset_describes_itself():
    model = wabah.load("cholera").scenario("case-2").with_values(v=0.12)
    runs = wabah.simulate(model, until=3.5, every=1, runs=5, seed=7)
    assert dict(runs.sizes) == {"run": 5, "time": 5}
    assert runs["time"].values.tolist() == [0, 1, 2, 3, 3.5]
    assert (runs.attrs["method"], runs.attrs["seed"], runs.attrs["version"]) == ("ssa", 7, wabah.__version__)
    xr.testing.assert_allclose(runs["force"], 0.075 * runs["B"] / (1e6 + runs["B"]) + 0.00011 * runs["I"])
    xr.testing.assert_equal(wabah.simulate(wabah.loads(runs.attrs["model"]), until=3.5, every=1, runs=5, seed=7), runs)


def test_a_fresh_seed_is_recorded_and_repeats_the_runs():
    first = wabah.simulate(wabah.load("sir"), runs=3)
    xr.testing.assert_identical(first, wabah.simulate(wabah.load("sir"), runs=3, seed=first.attrs["seed"]))


def test_output_times_read_as_they_are_written():
    assert wabah.simulate(build("-> X: 1", X=0), until=0.7, every=0.1)["time"].values.tolist() == [
        k / 10 for k in range(8)
    ]


def test_depok():
    model = wabah.load("dengue-depok")
    assert final(model, "ode", 365, "I")[0] == pytest.approx(1110.43, abs=0.005)
    assert_moments(final(model, "ssa", 365, "I", runs=10_000), 1110.0, 36.6**2, bias=1e-4)


@pytest.mark.parametrize(("name", "until", "exact_runs"), [("dengue-depok-open", 3650, 256), ("cholera", 200, 64)])
def test_leaps_match_exact_runs_on_large_models(name, until, exact_runs):
    model = wabah.load(name)
    leaping, exact = final(model, "tau", until, "I", runs=4000), final(model, "ssa", until, "I", runs=exact_runs)
    leaping, exact = leaping[leaping > 0], exact[exact > 0]
    assert_moments(exact, leaping.mean(), leaping.var())
    mean, deviation = {"dengue-depok-open": (2135, 48), "cholera": (851, 45)}[name]
    assert leaping.mean() == pytest.approx(mean, rel=0.005)
    assert leaping.std() == pytest.approx(deviation, rel=0.05)


def test_leaps_keep_the_chance_of_dying_out():
    assert_moments(final(wabah.load("sir").with_values(I=2), "tau", 80, "infection", runs=10_000) < 50, 1 / 9)


def test_auto_leaps_through_ten_years_of_filariasis():
    runs = wabah.simulate(wabah.load("filariasis"), runs=64, every=365, seed=1).isel(time=-1)
    assert runs.attrs["method"] == "tau"
    survival = np.exp(-10 / 65)
    assert_moments(runs["Sh"], 59_312_500, 59_312_500 * (1 - survival**2), bias=1e-7)
    assert_moments(runs["Sv"], 14_000, 14_000)


@pytest.mark.parametrize("runs", [1, 3000])
def test_auto_is_exact_where_one_run_is_affordable(runs):
    assert wabah.simulate(wabah.load("sir"), runs=runs, every=250).attrs["method"] == "ssa"


def test_the_ode_solves_a_stiff_model():
    rates = np.array([[-1e7, 1, 0], [1e7, -1.001, 0], [0, 0.001, 0]])
    model = build(["A -> B: 1e7 * A", "B -> A: B", "B -> X: 0.001 * B"], A=1000, B=0, X=0)
    assert final(model, "ode", 500)[0] == pytest.approx((expm(rates * 500) @ [1000, 0, 0])[2], rel=1e-6)


def test_the_ode_comes_back_from_a_deep_trough():
    model = build(["X -> : if(t < 60, X, 0)", "X -> 2 X: if(t >= 60, X, 0)"], X=5)
    assert final(model, "ode", 120)[0] == pytest.approx(5, rel=1e-5)


def test_the_ode_may_rest_where_a_rate_is_zero():
    assert final(build("-> X: 3 * X * (100 - X) / 100", X=1), "ode", 500)[0] == pytest.approx(100)


def test_leaps_do_not_pass_a_ceiling_written_into_a_rate():
    assert set(final(build("-> X: X * (5000 - X) / 5000", X=50), "tau", 40)) == {5000}


def test_the_chain_has_at_most_one_event_a_step():
    runs = wabah.simulate(build("-> X: 7", X=0), until=1, every=0.1, runs=5000, method="dtmc", dt=0.1, seed=1)
    assert runs["t0"].max() == 1
    assert_moments(runs["X"][:, -1], 7, 10 * 0.7 * 0.3)


def test_the_chain_reads_its_rates_at_the_start_of_each_step():
    sample = final(build("-> X: 10 * t", X=0), "dtmc", 1, dt=0.1)
    chances = np.arange(10) / 10
    assert_moments(sample, chances.sum(), (chances * (1 - chances)).sum())


@pytest.mark.parametrize(
    ("model", "until", "dt", "total"),
    [
        (wabah.load("dengue-depok"), 365, 1, "3.11"),
        (build("X -> 2 X: X", X=1), 9, 0.01, "1.01"),
        (build("-> X: t", X=0), 20, 0.1, "1.01"),
    ],
)
def test_a_step_whose_probabilities_pass_one_names_a_valid_step(model, until, dt, total):
    with pytest.raises(wabah.WabahError, match=f"add up to {total}") as error:
        wabah.simulate(model, until=until, method="dtmc", dt=dt, seed=1)
    valid = float(re.search(r"--dt (\S+);", str(error.value))[1])
    assert wabah.simulate(model, until=until, method="dtmc", dt=valid, seed=1).attrs["dt"] == valid


def test_the_reed_frost_chain_is_a_binomial_step():
    """Two susceptibles and one case: nobody, one or both are infected in the end with chances q², 2pq² and the rest."""
    model = build(["S -> X: -log(0.7) * S * X", "X -> R: 1e9 * X"], S=2, X=1, R=0)
    sizes = final(model, "binomial", 4, "R", runs=50_000, dt=1)
    assert_moments(sizes == 1, 0.7**2)
    assert_moments(sizes == 2, 2 * 0.3 * 0.7**2)


@pytest.mark.parametrize("method", [*ALL_METHODS, "auto"])
@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("Y - 5", r"'t1' is negative \(-2\) at time [\d.e-]+, with X = 0 and Y = 3"),
        ("2 - t", r"'t1' is negative .* at time (2|3)"),
        ("1 / (Y - 3)", "'t1' is not finite"),
        ("sqrt(-Y)", "'t1' is not finite"),
        ("sqrt(2 - t)", "'t1' is not finite"),
    ],
)
def test_a_bad_rate_names_the_transition_the_time_and_the_state(method, rate, message):
    with pytest.raises(wabah.WabahError, match=message):
        wabah.simulate(build(["-> X: 0.01", f"-> X: {rate}"], X=0, Y=3), until=5, runs=3, method=method, seed=1)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_a_transition_without_its_left_side_has_no_rate(method):
    model = build(["S -> X: S * X / (S + X)", "X -> : X"], S=0, X=0)
    assert not final(model, method, 5, runs=3).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": None}, "no default horizon"),
        ({"until": -1}, "'until' must be a number above zero"),
        ({"every": float("nan")}, "'every' must be a number above zero"),
        ({"runs": 2.5}, "'runs' must be a whole number"),
        ({"threads": 0}, "'threads' must be a number above zero"),
        ({"seed": -1}, "The seed must be"),
        ({"method": "saa"}, "Did you mean 'ssa'"),
        ({"method": "ssa", "dt": 1}, "has no 'dt'"),
        ({"method": "tau", "tolerance": 3}, "must be from"),
        ({"runs": 10**9}, "above the limit"),
        ({"method": "dtmc", "dt": 1e-20}, "Choose a longer one"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(wabah.WabahError, match=message):
        wabah.simulate(build("-> X: 1", X=0), **{"until": 5, **options})


def test_a_fractional_count_is_refused_not_rounded():
    with pytest.raises(wabah.WabahError, match=r"'X' is 2\.5"):
        wabah.simulate(build("-> X: 1", X=2.5), until=1)
    assert final(build("X -> : 0", X="0.07 * 100"), "ssa", 1)[0] == 7


def test_a_watcher_can_cancel_the_runs():
    class Impatient(Watcher):
        def task(self, label):
            def advance(share):
                raise KeyboardInterrupt

            return nullcontext(advance)

    with watching(Impatient()), pytest.raises(KeyboardInterrupt):
        wabah.simulate(wabah.load("cholera"), runs=5000, every=200, method="ssa", threads=2)


def test_runs_stop_at_an_outbreak_and_say_which_the_budget_cut_short():
    model = wabah.load("sir").with_values(I=1)
    found = count_outbreaks(model, cases=50, until=250, runs=5000, seed=1)
    assert_moments(found.reached, 2 / 3)
    assert not found.unsettled.any()
    assert found.steps < 5000 * 100
    later = count_outbreaks(model, cases=50, until=250, runs=100, seed=1, first_run=4900, steps=20)
    assert not later.reached.any()
    assert later.unsettled[found.reached[4900:]].all()
