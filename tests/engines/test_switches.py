"""Thresholds, kinks and pulses that depend on the state, and conditions at the edge of rounding."""

import math

import pytest
from small_models import ALL_METHODS, assert_moments, build, final

import wabah

COUNT = 'set = { X = "X + 1" }'


def test_the_ode_slides_along_a_threshold():
    model = build(["-> X: if(X < 100, 10, 0)", "X -> : 0.05 * X"], X=50)
    runs = wabah.simulate(model, until=100, every=50, method="ode").isel(run=0, time=-1)
    assert (float(runs["X"]), float(runs["t0"])) == pytest.approx((100, 5 * 50), rel=1e-6)
    assert wabah.simulate(model, until=100, runs=1).attrs["method"] == "ssa"


@pytest.mark.parametrize(
    ("transitions", "start", "expected"),
    [
        (["-> X: 100 * exp(-A * (t - 33)^2)"], 1, 100 * math.sqrt(math.pi)),
        (["-> X: max(0, A - A * (t - 200)^2)"], 100, 400 / 3),
        (["-> A: 10", "-> X: if(A >= 500 and A < 510, 10, 0)"], 0, 10),
        (["-> A: 10", "-> X: max(0, 5 - abs(A - 500))"], 0, 2.5),
        (["-> X: if(t >= A and t < A + 0.01, 1000, 0)"], 33, 10),
    ],
)
def test_the_ode_steps_over_no_pulse_of_the_state(transitions, start, expected):
    assert final(build(transitions, A=start, X=0), "ode", 365)[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_a_pulse_whose_time_an_event_sets(method):
    model = build(
        "-> X: if(t >= T and t < T + 0.01, 1000, 0)",
        "[parameters]\nT = 1000\n[[events]]\nat = 1\nset = { T = 3.3333 }",
        X=0,
    )
    assert_moments(final(model, method, 100, runs=500), 10, 10)


def mean(model, method, until):
    if method == "distribution":
        marginal = wabah.distribution(model, at=until).marginals["X"]
        return float((marginal * marginal[marginal.dims[-1]]).sum())
    return final(model, method, until, runs=8).mean()


@pytest.mark.parametrize("method", [*ALL_METHODS, "distribution"])
@pytest.mark.parametrize(
    ("rest", "until", "expected"),
    [
        (f'[[events]]\nwhen = "sin(t) > 0.99"\n{COUNT}', 9, 2),
        (f'[[events]]\nwhen = "t * exp(-t / 10) > 3"\n{COUNT}', 100, 1),
        ('[parameters]\nnext = 3\n[[events]]\nwhen = "t >= next"\nset = { X = "X + 1", next = "next + 3" }', 10, 3),
        (f'[[events]]\nwhen = "t >= 2"\n{COUNT}\n[[events]]\nat = 2\nset = {{ X = "2 * X + 2" }}', 3, 3),
    ],
)
def test_a_condition_fires_once_a_crossing_and_after_the_scheduled_events(method, rest, until, expected):
    assert mean(build("Y -> : Y / 3", rest, X=0, Y=3), method, until) == pytest.approx(expected)


def test_rounding_in_a_conserved_total_sets_nothing_off():
    model = build(
        ["S -> I: 0.3 * S * I / 1e4", "I -> R: I / 10"],
        f'[[events]]\nwhen = "S + I + R < 1e4"\n{COUNT}',
        S=9990,
        I=10,
        R=0,
        X=0,
    )
    assert final(model, "ode", 200)[0] == 0


@pytest.mark.parametrize(
    ("transitions", "start", "until", "expected"),
    [
        (["-> A: 1e8", "-> X: max(0, A - 5e8)"], 0, 5.2, 2e6),
        (["-> A: 1e8", "-> X: 1e6 * floor(A / 1e9)"], 10**9, 11, 1.2e7),
        (["A -> : A", "500 A -> 500 A + X: 1000"], 1000, 3, sum(1000 / k for k in range(500, 1001))),
    ],
)
def test_leaps_close_in_on_every_kind_of_threshold(transitions, start, until, expected):
    assert_moments(final(build(transitions, A=start, X=0), "tau", until, runs=1000), expected, bias=1e-3)


def test_a_root_at_zero_does_not_shrink_the_default_step():
    assert final(build("A -> X: sqrt(A)", A=10, X=0), "binomial", 40, runs=8).min() == 10


def test_extremes_are_refused():
    with pytest.raises(wabah.WabahError, match=r"2\^53"):
        final(build("-> X: 10", X=2**53 - 2), "ssa", 5, runs=1)
    with pytest.raises(wabah.WabahError, match="time unit"):
        final(build("X -> : 1e299 * X", X=100), "auto", 1e-299)


def test_an_event_a_hair_after_the_start_happens():
    model = wabah.loads(
        '[compartments]\nX = 1\n[transitions]\ndecay = "X -> : X"\n[[events]]\nat = 1e-320\nset = { X = 5 }'
    )
    assert float(wabah.simulate(model, until=1, method="ode")["X"][0, -1]) == pytest.approx(5 * math.exp(-1))


def test_a_rate_that_overflows_the_solver_is_an_error_of_the_model():
    with pytest.raises(wabah.WabahError):
        wabah.simulate(wabah.load("sir").with_values(beta=1e-320, gamma=1e300), method="ode")
