"""The exact distribution against closed forms, published figures, dense linear algebra and simulation.

The measles figures are checked with the studies.
"""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.linalg import expm
from theory.examples import build

import wabah
from wabah.theory.master.solution import distribution


def counts(start, *transitions, **more):
    return build(start, *transitions, infected="", **more)


def distance(result, name, law, time=-1):
    """The summed difference from a SciPy distribution, with what the result leaves out."""
    marginal = result.marginals[name][time]
    truth = law.pmf(marginal["count"].values)
    return np.abs(marginal.values - truth).sum() + max(1 - truth.sum(), 0)


def small_sir(**more):
    return build({"S": 9, "I": 1, "R": 0}, "S -> I: 2 / 9 * S * I", "I -> R: I", **more)


@pytest.fixture(scope="module")
def soon():
    return distribution(small_sir(), at=1)


def test_the_final_size_of_black_and_ross(soon):
    size = soon.final_size
    assert (soon.joint[["S", "I", "R"]].sum(axis=1) == 10).all()
    published = [0.33333, 0.08640, 0.04908, 0.03814, 0.03638, 0.04079, 0.05256, 0.07614, 0.11862, 0.16854]
    assert size.initial_cases == 1
    assert size.probability["size"].values.tolist() == list(range(1, 11))
    assert_allclose(size.probability, published, atol=5e-6)


CLOSED_FORMS = {
    "rate from zero": (counts({"X": 0}, "-> X: 2 * t"), 10, stats.poisson(100)),
    "pulse": (counts({"X": 0}, "-> X: if(t >= 3 and t < 3.01, 1000, 0)"), 10, stats.poisson(10)),
    "bell": (counts({"X": 0}, "-> X: 1000 * exp(-((t - 3.3) / 0.001)^2)"), 10, stats.poisson(math.sqrt(math.pi))),
    "death": (counts({"X": 1000}, "X -> : 0.5 * X"), 10, stats.binom(1000, math.exp(-5))),
    "emptied": (counts({"X": 5}, "X -> : 1"), 50, stats.binom(0, 1)),
    "huge count": (counts({"X": 3e9}, "-> X: 1"), 10, stats.poisson(10, loc=3e9)),
    "birth": (counts({"X": 1}, "X -> 2 X: X"), 3, stats.geom(math.exp(-3))),
    "long": (counts({"X": 0}, "-> X: 100", "X -> : X"), 1e6, stats.poisson(100)),
    "stiff": (
        counts({"X": 8, "Y": 0}, "X -> Y: 1e6 * X", "Y -> X: 1e6 * Y", "Y -> : 0.02 * Y"),
        100,
        stats.binom(8, (expm(100 * np.array([[-1e6, 1e6], [1e6, -1e6 - 0.02]])) @ [1, 0])[0]),
    ),
    "stiff season": (
        counts({"X": 1, "Y": 1}, "Y -> X: 2500 * (2 + sin(t)) * Y", "X -> Y: 2500 * (2 - sin(t)) * X"),
        1,
        stats.binom(2, (2 + (1e8 * math.sin(1) - 1e4 * math.cos(1)) / (1e8 + 1)) / 4),
    ),
    "set": (
        counts({"X": 0}, "-> X: r", more="[parameters]\nr = 1\n[[events]]\nat = 5\nset = { r = 0 }"),
        10,
        stats.poisson(5),
    ),
    "window after an event": (
        counts(
            {"X": 0},
            "-> X: if(abs(t - r) < 0.001, 1000, 0)",
            more="[parameters]\nr = 99\n[[events]]\nat = 5\nset = { r = 't + 1.05' }",
        ),
        10,
        stats.poisson(2),
    ),
    "moves": (
        counts({"Y": 40, "X": 0, "Z": 0}, "Z -> : 0", more="[[events]]\nat = 2\nmove = ['Y -> Z: 0.5', 'Y -> X: 0.3']"),
        2,
        stats.binom(40, 0.3),
    ),
    "repeated moves": (
        counts({"X": 30}, "X -> : 0.1 * X", more="[[events]]\nevery = 1\nfrom = 1\nmove = ['X -> : 0.2']"),
        3,
        stats.binom(30, math.exp(-0.3) * 0.8**3),
    ),
    "when in time": (
        counts({"X": 0}, "-> X: r", more="[parameters]\nr = 1\n[[events]]\nwhen = 't > 4.05'\nset = { r = 0 }"),
        10,
        stats.poisson(4.05),
    ),
    "when with a move": (
        counts({"Y": 0, "X": 9}, "-> Y: 10", more="[[events]]\nwhen = 'Y >= 2'\nmove = ['X -> : 0.25']"),
        5,
        stats.binom(9, 0.75),
    ),
}


@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_closed_forms_lie_within_the_bound(case):
    model, time, law = CLOSED_FORMS[case]
    result = distribution(model, at=time)
    assert distance(result, "X", law) <= result.error_bound + 1e-12 < 1e-6
    assert result.course["mean"].sel(time=time, compartment="X") == pytest.approx(law.mean(), abs=1e-5)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-7])
def test_the_bound_is_true_and_tight_at_every_time(tolerance):
    result = distribution(counts({"X": 0}, "-> X: 500", "X -> : 0.5 * X"), at=[0.5, 2, 4], tolerance=tolerance)
    for index, time in enumerate(result.at):
        error = distance(result, "X", stats.poisson(1000 * (1 - math.exp(-time / 2))), index)
        assert error == pytest.approx(float(result.course["error_bound"].sel(time=time)), abs=1e-11)
    assert tolerance * 1e-4 < result.error_bound <= tolerance


def birth_death(birth):
    return build({"I": 1}, f"I -> 2 I: {birth} * I", "I -> : I", new_infections=["r1"])


def test_a_subcritical_birth_death_process():
    result = distribution(birth_death(0.5), at=3)
    decay = np.exp(-0.5 * result.course["time"])
    assert_allclose(result.course["extinct"], (1 - decay) / (1 - 0.5 * decay), atol=1e-9)
    assert result.extinction_time.mean == pytest.approx(2 * math.log(2))
    assert result.extinction_time.median == pytest.approx(2 * math.log(1.5))
    assert (result.final_size.mean, result.final_size.sd) == pytest.approx((2, math.sqrt(6)), rel=1e-5)


def test_what_escapes_is_unresolved():
    result = distribution(birth_death(3), at=0.1, max_states=5000)
    time = result.extinction_time
    assert (time.probability, time.never, time.unresolved) == pytest.approx((1 / 3, 0, 2 / 3))
    assert time.mean is time.median is result.final_size.mean is None
    assert time.quantiles["0.25"] == pytest.approx(math.log(3) / 2)


def test_a_far_horizon_changes_nothing_of_the_ending(soon):
    near, far = soon.extinction_time, distribution(small_sir(), at=1e9).extinction_time
    assert dict(far.quantiles) == pytest.approx(dict(near.quantiles))


def test_what_never_ends_is_told_apart():
    time = distribution(build({"I": 1, "C": 0}, "I -> C: I", "I -> : 3 * I", infected="I C"), at=1).extinction_time
    assert (time.probability, time.never, time.unresolved, time.mean) == pytest.approx((0.75, 0.25, 0, 0.25))
    assert time.quantiles["0.95"] is None


@pytest.mark.parametrize(("r0", "known"), [(2, True), (8, False)])
def test_a_long_endemic_has_the_right_mean_or_none(r0, known):
    model = build({"S": 49, "I": 1}, f"S -> I: {r0} * S * I / 50", "I -> S: I", cases=[])
    time = distribution(model, at=0.1).extinction_time
    exact = sum(math.prod(r0 * (50 - j) / 50 for j in range(1, k)) / k for k in range(1, 51))
    assert time.mean == (pytest.approx(exact) if known else None)
    assert known or time.probability == pytest.approx(1 / r0, rel=0.05)


def test_extinction_under_changing_rates_and_events():
    seasonal = distribution(build({"I": 1}, "I -> : 2 * t * I"), at=1).extinction_time
    assert (seasonal.mean, seasonal.median) == pytest.approx((math.sqrt(math.pi) / 2, math.sqrt(math.log(2))))
    cure = "[[events]]\nat = 2\nmove = ['I -> : 0.9']"
    treated = distribution(build({"I": 1}, "I -> : 0.1 * I", more=cure), at=1).extinction_time
    mean = quad(lambda t: math.exp(-0.1 * t), 0, 2)[0] + math.exp(-0.2)
    assert (treated.mean, treated.median) == pytest.approx((mean, 2))


def test_the_initial_cases_leave_out_a_reservoir():
    model = build({"S": 1, "I": 2, "B": 3}, "S -> I: S * B", "I -> : I", "B -> : B", infected="I B")
    size = distribution(model, at=0).final_size
    assert size.probability.to_series().to_dict() == pytest.approx({2: 1 / 8, 3: 7 / 8})


def test_the_discrete_chain_is_a_matrix_power():
    step, i = np.zeros((11, 11)), np.arange(1, 11)
    step[i[:-1] + 1, i[:-1]], step[i - 1, i] = 0.05 * 0.2 * (i * (10 - i))[:-1], 0.05 * i
    step += np.diag(1 - step.sum(axis=0))
    model = build({"S": 8, "I": 2}, "S -> I: 0.2 * S * I", "I -> S: I", cases=[])
    result = distribution(model, at=[0.32, 300], dt=0.05)
    for row, steps in zip(result.marginals["I"], (6, 6000), strict=True):
        assert_allclose(row, np.linalg.matrix_power(step, steps)[:, 2], atol=1e-12)
    assert result.extinction_time.mean == pytest.approx(0.05 * np.linalg.inv(np.eye(10) - step[1:, 1:])[:, 1].sum())
    median = next(k for k in range(999) if np.linalg.matrix_power(step, k)[0, 2] >= 0.5)
    assert result.extinction_time.median == pytest.approx(0.05 * median)


def test_a_discrete_step_reads_its_rates_at_its_start():
    pulse = distribution(counts({"X": 0}, "-> X: if(t >= 0.3 and t < 0.75, 4, 0)"), at=1, dt=0.1)
    assert distance(pulse, "X", stats.binom(5, 0.4)) < 1e-12
    rising = distribution(counts({"X": 0}, "-> X: t"), at=1, dt=0.1)
    assert rising.course["mean"][-1, 0] == pytest.approx(0.45)


def test_a_step_that_is_too_long_later_names_one_that_works():
    with pytest.raises(wabah.WabahError, match=r"step of 0\.2,.*more than 1.*--dt 0\.1\."):
        distribution(build({"S": 5, "I": 1}, "S -> I: 0.5 * S * I", "I -> S: I"), at=5, dt=0.2)
    assert distribution(build({"S": 5, "I": 1}, "S -> I: 0.5 * S * I", "I -> S: I"), at=5, dt=0.1, ending=False).dt


@pytest.mark.parametrize("dt", [None, 0.02])
def test_simulation_agrees_under_seasons_and_interventions(dt):
    events = """
        [parameters]
        b = 0.4
        [[events]]
        when = "I >= 4"
        set = { b = 0.1 }
        move = ["S -> R: 0.3"]
        [[events]]
        when = "b < 0.2 and I <= 2"
        set = { b = 0.4 }
        [[events]]
        at = 1.01
        move = ["I -> R: 0.2"]
    """
    model = build({"S": 10, "I": 2, "R": 0}, "S -> I: b * (1 + sin(3 * t) / 2) * S * I", "I -> R: I", more=events)
    exact = distribution(model, at=2, dt=dt, ending=False)
    runs = wabah.simulate(model, until=2, every=2, runs=40_000, seed=1, method="dtmc" if dt else "ssa", dt=dt)
    for name, marginal in exact.marginals.items():
        chances = marginal.values[0]
        seen = (runs[name].values[:, -1, None] == marginal["count"].values).mean(axis=0)
        assert (np.abs(seen - chances) <= 4 * np.sqrt(chances * (1 - chances) / 40_000) + 1e-4).all()


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (counts({"X": 0}, "-> X: 3.5 - X"), {}, "'r1' is negative .* at time 0, with X = 4"),
        (counts({"X": 0}, "-> X: 0.5 - t"), {}, r"'r1' is negative .* at time 0\.5"),
        (counts({"X": 0}, "-> X: if(t > X, 1, 0)"), {}, "rate of 'r1' switches .* X.*simulate"),
        (counts({"X": 0}, "-> X: 1", more="[[events]]\nwhen = 'X > 1'\nset = { X = 't' }"), {}, "Event 1 .* uses t"),
        (counts({"X": 1}, "-> X: 1", more="[[events]]\nat = 0.5\nmove = ['X -> : 0.6 * X']"), {}, "Event 1 cannot"),
        (counts({"X": 0.5}, "-> X: 1"), {}, "whole"),
        (small_sir(), {"at": -1}, "from zero up"),
        (small_sir(), {"at": []}, "from zero up"),
        (small_sir(), {"at": None}, "Give --at"),
        (small_sir(), {"tolerance": 0.5}, "tolerance"),
        (wabah.load("dengue-depok"), {"dt": 1}, r"add up to 3\.11.*valid step"),
        (wabah.load("cholera"), {"at": 200, "max_states": 3000}, "3,000 states.*wabah simulate"),
        (wabah.load("dengue-depok"), {"at": 365, "max_states": 50_000}, "more work.*wabah simulate"),
    ],
)
def test_refusals_name_their_cause(model, options, words):
    with pytest.raises(wabah.WabahError, match=words):
        distribution(model, **{"at": 1, **options})
