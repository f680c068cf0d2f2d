"""Thresholds against closed forms and the studies' values."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import wabah
from wabah.base.intervals import share_interval
from wabah.decisions.thresholds.readings import Readings
from wabah.decisions.thresholds.search import search


def sir(rate, more=""):
    """R0 is ``rate``, and so is the number of offspring in the first generations."""
    return wabah.loads(f"""
name = "test"
infected = ["I"]
until = 400
[compartments]
S = 999999
I = 1
R = 0
[parameters]
x = {{ value = 2, range = [0, 4] }}
y = 1
z = 0
{more}
[transitions]
infection = "S -> I: ({rate}) * S * I / 1000000"
recovery = "I -> R: I"
""")


@pytest.mark.parametrize(
    ("model", "name", "target", "value", "side"),
    [
        ("cholera", "v", None, 0.1136094, "above"),
        ("cholera", "a", None, 1.1020115, "above"),
        ("dengue-depok", "gamma", None, 9.48673e-8, "below"),
        ("dengue-depok", "gamma", "I <= I_start", 1.89753e-7, "below"),
        ("dengue-jember", "p", None, 0.0128122, "above"),
        ("sir", "beta", "1.5 > R0", 0.15, "below"),
        ("sir", "beta", "extinction > 50%", 0.1 * 2**0.1, "below"),
    ],
)
def test_known_values(model, name, target, value, side):
    found = wabah.threshold(wabah.load(model), name, target=target)
    assert (found.value, found.crossing.side) == (pytest.approx(value, rel=4e-6), side)
    late = name in ("v", "p")  # vaccination takes its time
    assert found.warnings[late:] == wabah.check(model).notes
    assert found.current.met == (model == "dengue-jember")


def test_sanitation_alone_cannot_do_it():
    found = wabah.threshold(wabah.load("cholera"), "w")
    assert (found.value, found.status, found.nearest.value, found.towards) == (None, "never", 1, "infinity")
    assert found.limit == pytest.approx(0.00011 * 10_000 / (0.2 + 1 / 43.5))


@pytest.mark.parametrize(("rate", "status", "beyond"), [("50 / (1 + x)", "never", 49), ("x / 40", "always", 40)])
def test_a_crossing_beyond_the_range_is_not_the_value(rate, status, beyond):
    found = wabah.threshold(sir(rate), "x")
    assert (found.value, found.status, found.beyond) == (None, status, pytest.approx(beyond))


def test_two_crossings_between_two_points_of_the_scan():
    found = wabah.threshold(sir("0.9999 + (x - 1.03)^2"), "x")
    assert [(each.value, each.side) for each in found.crossings] == [
        (pytest.approx(1.02), "above"),
        (pytest.approx(1.04), "below"),
    ]
    assert (found.value, "2 times" in found.warnings[0]) == (pytest.approx(1.04), True)


def test_the_nearest_value_may_lie_inside_the_range():
    found = wabah.threshold(sir("1.5 + (x - 1.03)^2"), "x")
    assert (found.nearest.value, found.nearest.figure) == pytest.approx((1.03, 1.5), abs=1e-4)
    assert (found.limit, "not monotone" in found.warnings[0]) == (None, True)


def test_a_jump_is_told():
    found = wabah.threshold(sir("if(x > 2.7, 0.5, 3)"), "x")
    assert (found.value, found.crossing.jump, "jumps" in found.warnings[0]) == (pytest.approx(2.7), True, True)


def test_without_a_range_and_without_an_effect():
    assert wabah.threshold(sir("20 * y"), "y").value == pytest.approx(0.05)
    idle = wabah.threshold(sir("x"), "z")
    assert (idle.value, ["from 0 to 1" in idle.warnings[0], "no effect" in idle.warnings[1]]) == (None, [True, True])


def test_values_that_the_model_refuses_are_left_out_and_told():
    found = wabah.threshold(wabah.load("sir"), "N", target="cases < 100", ranges={"N": (0, 500)})
    assert 100 < found.value < 120
    assert "cannot be judged" in found.warnings[0]


def test_the_peak_and_the_final_size_of_the_sir_model():
    def peak(beta):
        return 10_000 - 1000 / beta * (1 + math.log(9.99 * beta))

    model = wabah.load("sir")
    by_peak = brentq(lambda beta: peak(beta) - 2000, 0.11, 0.6)
    by_size = math.log(9990 / 990) / 9010 * 1000
    assert by_peak < by_size
    both = [wabah.threshold(model, "beta", target=f"peak < 2000 {word} cases < 9000") for word in ("and", "or")]
    assert [each.value for each in both] == pytest.approx([by_peak, by_size], rel=1e-4)


def test_an_outbreak_chance_is_the_gamblers_ruin():
    found = wabah.threshold(sir("x"), "x", target="outbreak < 0.5", seed=1, runs=2000)
    low, high = found.crossing.interval
    assert 1.8 < low < 2 < high < 2.2
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["interval"] == [low, high]


def test_a_chance_of_a_condition_is_that_of_a_pure_death_process():
    model = wabah.load("sir").with_values(beta=0)
    found = wabah.threshold(model, "gamma", target="I == 0", chance=0.9, until=20, seed=1)
    low, high = found.crossing.interval
    assert (low < -math.log(1 - 0.9**0.1) / 20 < high, high - low < 0.03, found.crossing.side) == (True, True, "above")


def test_intervals_cover_the_truth_and_noise_makes_no_second_crossing():
    def find(seed):
        random = np.random.default_rng(seed)

        def read(values):
            counts = random.binomial(400, 1 - values)
            low, high = np.array([share_interval(count, 400) for count in counts]).T
            return Readings.of(counts / 400, low, high, np.full(len(values), 0.3), counts < 120)

        (crossing,) = search(read, np.linspace(0, 1, 9), simulated=True).crossings
        return crossing.interval

    assert sum(low < 0.7 < high for low, high in map(find, range(100))) >= 93


def test_too_few_runs_are_told():
    found = wabah.threshold(sir("x"), "x", target="outbreak < 0.001", runs=50, seed=1)
    assert (found.crossing.interval[0], "too few" in " ".join(found.warnings)) == (None, True)


def test_the_map_is_a_hyperbola():
    found = wabah.threshold(sir("x * y"), "x", "y", ranges={"y": (0.5, 3)}).to_dict()
    plane = found["map"]
    assert np.array(plane["figure"]) == pytest.approx(np.outer(plane["y"], plane["x"]))
    assert [row["y"] * row["crossings"][0]["value"] for row in plane["boundary"]] == pytest.approx([1] * 6)


@pytest.mark.parametrize(
    ("name", "asked", "words"),
    [
        ("betta", {}, "Did you mean 'beta'"),
        ("beta", {"target": "I <= I0"}, "I_start"),
        ("beta", {"target": "R0 = 1"}, "inequality"),
        ("beta", {"target": "R0 < 1 and peak < 9"}, "stand alone"),
        ("beta", {"target": "peak"}, "compares no figure"),
        ("beta", {"target": "I == 0"}, "--chance"),
        ("beta", {"target": "outbreak < 10"}, "between 0 and 1"),
        ("beta", {"chance": 0.9}, "goes with a condition"),
        ("beta", {"target": "peak < 9", "runs": 10}, "without random runs"),
        ("beta", {"target": "outbreak < 0.1", "method": "ode"}, "needs random runs"),
        ("beta", {"ranges": {"beta": (2, 1)}}, "lower one first"),
        ("beta", {"ranges": {"gamma": (1, 2)}}, "not searched"),
        ("N", {"ranges": {"N": (1, 2)}}, "cannot be judged"),
    ],
)
def test_bad_questions(name, asked, words):
    with pytest.raises(wabah.WabahError, match=words):
        wabah.threshold(wabah.load("sir"), name, **asked)


CAMPAIGN = wabah.loads("""
infected = ["I"]
until = 20
[compartments]
S = 1000
I = 0
V = 0
[parameters]
p = 0.5
q = 0
[transitions]
infection = "S -> I: 0.1 * S"
[[events]]
at = 0
move = ["S -> V: p"]
""")
UNCHECKED = 1000 * -math.expm1(-2)  # the cases without a campaign


@pytest.mark.parametrize(("more", "tolerance"), [({}, 1e-7), ({"chance": 0.5, "runs": 100, "seed": 1}, 0.003)])
def test_a_crossing_next_to_the_end_of_the_models_domain(more, tolerance):
    found = wabah.threshold(CAMPAIGN, "p", ranges={"p": (0.3, 1.3)}, target="cases < 5.5", **more)
    assert found.value == pytest.approx(1 - 5.5 / UNCHECKED, abs=tolerance)


def test_the_cheapest_mix_with_a_probability_that_has_no_range():
    found = wabah.compare(CAMPAIGN, costs={"p": 10}, target="cases < 20", method="ode")
    assert found.cheapest.cost == pytest.approx(10 * (0.5 - 20 / UNCHECKED))


def test_extinction_against_an_initial_count():
    found = wabah.threshold(sir("x"), "I", target="extinction > 0.1")
    assert (found.value, found.crossing.side) == (pytest.approx(math.log2(10), rel=1e-4), "below")
    assert "threshold.interpolated" in [warning.key for warning in found.warnings]


def test_the_steps_between_output_times_are_no_jump():
    model = wabah.loads(CAMPAIGN.text.replace("S -> I: 0.1 * S", "I -> V: q * I")).with_values(I=100, q=1)
    found = wabah.threshold(model, "q", target="duration < 10", ranges={"q": (0.3, 1)})
    assert (found.value, found.crossing.jump) == (pytest.approx(math.log(200) / 10, rel=0.002), False)


def test_a_parameter_that_is_defined_from_the_other():
    model, ranges = sir("w", 'w = "x * y"'), {"w": (0, 4)}
    with pytest.raises(wabah.WabahError, match="defines w from x"):
        wabah.compare(model, costs={"x": 1, "w": 5}, ranges=ranges, method="ode")
    found = wabah.threshold(model, "w", "x", ranges=ranges)
    assert (found.value, found.warnings[0].key) == (pytest.approx(1, rel=1e-4), "threshold.untied")
    ranked = wabah.sensitivity(model, ranges={**ranges, "x": None}, outcomes="r0", samples=20, seed=1)
    assert ranked.warnings[0] == found.warnings[0]
