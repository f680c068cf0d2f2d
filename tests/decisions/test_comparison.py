"""Scenarios side by side, and the cheapest mix, against closed forms."""

import math

import pytest
from scipy.optimize import brentq

import wabah

MODEL = wabah.loads("""
name = "test"
infected = ["I"]
until = 400
[compartments]
S = 1000
I = 1
R = 0
[parameters]
beta = { value = 4, range = [1, 6] }
u = { value = 0, range = [0, 10] }
v = { value = 0, range = [0, 10] }
idle = { value = 0, range = [0, 1] }
[transitions]
infection = "S -> I: beta / (1 + u) * S * I / 1000"
recovery = "I -> R: (1 + v) * I"
[scenarios.one]
u = 1
[scenarios.other]
v = 1
""")


def mix(costs, **asked):
    return wabah.compare(MODEL, [], costs=costs, **{"method": "ode", "until": 10} | asked).cheapest


def test_the_figures_are_those_of_simulate_on_the_same_streams():
    found = wabah.compare(MODEL, ["one", "same:idle=1"], runs=300, seed=3)
    first, one, same = found.scenarios
    cases = [
        wabah.simulate(model, runs=300, seed=3, method="ssa", every=400)["infection"].sum("time").to_numpy()
        for model in (MODEL, MODEL.scenario("one"))
    ]
    paired = cases[0].astype(float) - cases[1]
    reach = 1.968 * paired.std(ddof=1) / math.sqrt(300)
    assert one.averted.interval == pytest.approx((paired.mean() - reach, paired.mean() + reach), rel=1e-4)
    assert (first.averted, same.name, same.averted.interval) == (None, "same", (0, 0))
    assert [each.r0 for each in found.scenarios] == pytest.approx([4.004, 2.002, 4.004], rel=2e-3)
    assert first.outbreak.interval[0] < 0.75 < first.outbreak.interval[1]
    assert (first.duration.cut_off, [each.key for each in found.warnings]) == (0, ["plausibility.unused"])
    assert [first.spread, one.spread] == [tuple(sorted(each)[14::270]) for each in cases]  # the 15th and the 285th


def test_the_ode_gives_the_final_size_and_a_cut_off_duration_is_no_number():
    size = brentq(lambda z: 1000 * (1 - math.exp(-2 * (z + 1) / 1000)) - z, 100, 1000)
    _, one, other = wabah.compare(MODEL, method="ode").scenarios
    assert (one.cases.value, other.cases.value) == pytest.approx((size, size), rel=1e-5)
    assert (one.cases.interval, one.outbreak) == (None, None)
    short = wabah.compare(MODEL, {"mine": {"u": "1 / 2"}}, method="ode", until=2)
    assert (short.scenarios[1].duration.median, "cut off" in short.warnings[0]) == (None, True)
    assert short.to_dict("id")["warnings"][0].startswith("Pada acuan dan mine,")


def test_cholera_is_set_against_its_first_case():
    found = wabah.compare(wabah.load("cholera"), runs=40, seed=1, until=40)
    assert [(each.name, each.r0) for each in found.scenarios] == [
        ("case-1", pytest.approx(5.9420103)),
        ("case-2", pytest.approx(1.1041725)),
        ("case-3", pytest.approx(0.8672736)),
    ]
    assert "In case-3, Rc is below 1" in found.warnings[1]


def test_a_scenario_on_top_of_another_is_told():
    assert "'other' does not set u" in wabah.compare(MODEL.scenario("one"), method="ode").warnings[0]


R0 = 4 * 1.001  # the first case is put back among the susceptible


@pytest.mark.parametrize(
    ("costs", "ranges", "values"),
    [
        ({"u": 1, "v": 2}, None, {"u": math.sqrt(2 * R0) - 1, "v": math.sqrt(R0 / 2) - 1}),
        ({"u": 1, "v": 100, "idle": 1}, None, {"u": R0 - 1, "v": 0, "idle": 0}),
        ({"u": 1, "v": 100}, {"u": (0, 1)}, {"u": 1, "v": R0 / 2 - 1}),
        ({"beta": 1, "v": 1}, None, {"beta": 1, "v": 0.001}),
    ],
)
def test_the_cheapest_mix_is_lagranges_or_a_corner(costs, ranges, values):
    found = mix(costs, ranges=ranges)
    cost = sum(price * abs(values[name] - MODEL.parameter_values[name]) for name, price in costs.items())
    if "beta" in costs:  # along the boundary the cost is nearly flat
        values = found.values
    assert (found.cost, found.values) == (pytest.approx(cost, rel=1e-6), pytest.approx(values, abs=1e-3))
    assert 1 - 1e-6 < found.figure < 1


def test_no_mix_and_no_need():
    none = mix({"u": 1, "v": 1}, ranges={"u": (0, 0.5), "v": (0, 0.5)})
    assert (none.cost, none.values, none.figure) == (None, {"u": 0.5, "v": 0.5}, pytest.approx(R0 / 2.25))
    assert mix({"u": 1}, target="R0 < 5").cost == 0


def test_a_simulated_target_has_an_interval():
    found = mix({"u": 1, "v": 1}, target="outbreak < 0.5", cases=15, method="auto", until=50, runs=250, seed=1)
    low, high = found.interval
    assert 0.5 < low < 2 * (math.sqrt(2) - 1) < high < 1.2


@pytest.mark.parametrize(
    ("scenarios", "asked", "words"),
    [
        (["on"], {}, "Did you mean 'one'"),
        (["u="], {}, "NAME=VALUE"),
        (["one", "one"], {}, "twice"),
        ([], {}, "nothing to compare"),
        (None, {"target": "R0 < 1"}, "--cost"),
        (None, {"costs": {"u": -1}}, "cost of u"),
        (None, {"costs": {"u": 1}, "ranges": {"u": (1, 2)}}, "outside its range"),
    ],
)
def test_bad_questions(scenarios, asked, words):
    with pytest.raises(wabah.WabahError, match=words):
        wabah.compare(MODEL, scenarios, **asked)
