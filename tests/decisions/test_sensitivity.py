"""Elasticities against derivations by hand, and global indices against closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import wabah
from wabah.app.cli import main
from wabah.decisions.sensitivity import elasticities

# R0 = beta / (gamma + mu) * mu / (mu + v), and the extinction probability is R0^-seeds.
VACCINE = """
name = "Vaccine"
infected = ["I"]
until = 30
[compartments]
S = "N - seeds"
I = "seeds"
R = 0
[parameters]
N = 200
seeds = 3
contacts = 10
beta = "0.05 * contacts"
gamma = 0.1
mu = 0.00004
v = 0
[transitions]
infection = "S -> I: beta * S * I / N"
recovery = "I -> R: gamma * I"
vaccination = "S -> R: v * S"
birth = "-> S: mu * N"
death_S = "S -> : mu * S"
death_I = "I -> : mu * I"
death_R = "R -> : mu * R"
"""
# R0, and X at time 1, are 20 plus Ishigami's function.
ISHIGAMI = """
name = "Ishigami"
infected = ["I"]
until = 1
[compartments]
S = 100
I = 1
X = 0
[parameters]
a = { value = 1, range = [-3.14159265, 3.14159265] }
b = { value = 1, range = [-3.14159265, 3.14159265] }
c = { value = 1, range = [-3.14159265, 3.14159265] }
f = "20 + sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"
[transitions]
infection = "S -> I: f * S * I / 101"
recovery = "I -> : I"
count = "-> X: f"
"""
R0 = 0.5 / 0.10004


def column(result, figure, kind="elasticity"):
    return {name: getattr(getattr(each, figure), kind) for name, each in result.parameters.items()}


def test_elasticities_follow_expressions_counts_and_the_disease_free_state():
    result = elasticities(wabah.loads(VACCINE).with_values(v=0.00001))
    r0 = {
        "N": 0,
        "seeds": 0,
        "contacts": 1,
        "beta": 1,
        "gamma": -0.1 / 0.10004,
        "mu": 0.2 - 0.00004 / 0.10004,
        "v": -0.2,
    }
    assert column(result, "r0") == pytest.approx(r0, rel=1e-7, abs=0)
    extinction = {name: -3 * value for name, value in r0.items()} | {"seeds": -3 * math.log(0.8 * R0)}
    assert column(result, "extinction") == pytest.approx(extinction, rel=1e-7, abs=0)


def test_at_zero_the_derivative_finds_its_own_scale():
    response = elasticities(wabah.loads(VACCINE)).parameters["v"]
    assert response.r0.elasticity == 0
    assert response.r0.derivative == pytest.approx(-R0 / 0.00004, rel=1e-6)
    assert response.extinction.derivative == pytest.approx(3 / R0**3 / 0.00004, rel=1e-6)


@pytest.mark.parametrize(
    ("r0", "expected"), [(1.0002, (-3, None, None)), (0.9998, (0, None, None)), (1, (None, 0, -3))]
)
def test_the_kink_at_one(r0, expected):
    result = elasticities(wabah.loads(VACCINE).with_values(beta=0.10004 * r0))
    slope = result.parameters["beta"].extinction
    found = [each if each is None else round(each, 5) for each in (slope.elasticity, slope.below, slope.above)]
    assert tuple(found) == expected
    assert any(each.key == "sensitivity.at_threshold" for each in result.warnings) == (r0 == 1)


def test_a_table_is_scaled_as_a_whole():
    result = elasticities(
        wabah.loads("""
        name = "Terms"
        infected = ["I"]
        compartments = { S = 99, I = 1 }
        parameters.beta = { times = [0, 1], values = [0.4, 0.2], period = 2 }
        transitions = { infection = "S -> I: beta * S * I / 100", recovery = "I -> : 0.1 * I" }
        """)
    )
    assert result.parameters["beta"].value is None
    assert result.parameters["beta"].r0.elasticity == pytest.approx(1, rel=1e-6)


def test_sobol_indices_of_ishigami():
    result = wabah.sensitivity(wabah.loads(ISHIGAMI), outcomes="r0", index="sobol", samples=1024, seed=1)
    of_a, of_b, joint = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    variance = of_a + of_b + joint
    for name, shares in {"a": (of_a, of_a + joint), "b": (of_b, of_b), "c": (0, joint)}.items():
        for estimate, share in zip(result.outcomes["r0"].indices[name].values(), shares, strict=True):
            assert estimate.value == pytest.approx(share / variance, abs=0.03)
            assert estimate.interval[0] <= share / variance <= estimate.interval[1]
    assert not result.outcomes["r0"].warnings


def test_sobol_intervals_allow_for_the_noise_of_runs():
    text = 'name = "Sum"\nuntil = 1\ncompartments.X = 0\nparameters = {a = 1, b = 1}\ntransitions.up = "-> X: a + b"'
    ranges = {"a": (0, 8), "b": (0, 4)}
    result = wabah.sensitivity(wabah.loads(text), ranges=ranges, index="sobol", samples=256, runs=4, every=1, seed=1)
    outcome = result.outcomes["X"]
    for name, share in (("a", 0.8), ("b", 0.2)):
        assert all(each.interval[0] < share < each.interval[1] for each in outcome.indices[name].values())
    assert outcome.noise == pytest.approx(1.5 / (1.5 + 80 / 12), abs=0.08)  # Poisson counts, with a mean of 6
    assert "sensitivity.noisy" in [warning.key for warning in outcome.warnings]


def test_prcc_is_the_correlation_of_the_residuals_of_ranks():
    ranges = {"beta": (0.05, 0.6), "gamma": (0.05, 0.5, "log"), "N": (100, 300)}
    result = wabah.sensitivity(wabah.loads(VACCINE), ranges=ranges, samples=60, runs=5, seed=2)
    ranks = result.points.rank()
    assert sorted(((result.points["N"] - 100) / 200 * 60).astype(int)) == list(range(60))
    assert np.median(result.points["gamma"]) == pytest.approx(math.sqrt(0.05 * 0.5), rel=0.03)
    assert list(result.outcomes) == ["r0", "cases", "peak", "outbreak"]
    for outcome, found in result.outcomes.items():
        for name in ranges:
            others = np.column_stack([np.ones(60), ranks[[each for each in ranges if each != name]]])
            both = ranks[[name, outcome]].to_numpy()
            expected = stats.pearsonr(*(both - others @ np.linalg.lstsq(others, both, rcond=None)[0]).T).statistic
            assert found.indices[name]["prcc"].value == pytest.approx(expected, abs=1e-9)


def test_warnings_of_a_turning_response_a_constant_and_gaps():
    turning = wabah.sensitivity(wabah.loads(ISHIGAMI), outcomes="X", method="ode", samples=300, seed=1)
    assert "b" in turning.outcomes["X"].warnings[0].fields["names"]
    model = wabah.loads(VACCINE)
    for ranges, key in (({"N": (100, 200)}, "sensitivity.constant"), ({"N": (1, 10)}, "base.joined")):
        outcome = wabah.sensitivity(model, outcomes="r0", ranges=ranges, samples=12, seed=1).outcomes["r0"]
        assert (dict(outcome.indices), outcome.warnings[0].key) == ({}, key)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"index": "sobol"}, "need ranges"),
        ({"ranges": ["gamma"]}, "no range"),
        ({"ranges": {"gama": (0, 1)}}, "gamma"),
        ({"ranges": {"gamma": (1, 0)}}, "lower and a higher"),
        ({"ranges": {"gamma": (0, 1, "log")}}, "above 0"),
        ({"outcomes": "peek"}, "peak"),
        ({"ranges": {"gamma": (0.1, 1)}, "outcomes": "r0", "index": "sobol", "samples": 100}, "64 or 128"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(wabah.WabahError, match=words):
        wabah.sensitivity(wabah.loads(VACCINE), **options)


def test_the_command(tmp_path, capsys):
    words = ["sensitivity", "sir", "--vary", "beta", "--vary", "gamma=0.1:0.2", "--outcome", "r0", "--samples", "20"]
    assert main([*words, "--json", "-o", str(tmp_path / "s.csv")]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["elasticities"]["parameters"]["gamma"]["r0"]["elasticity"] == pytest.approx(-1)
    assert data["ranges"]["gamma"] == {"low": 0.1, "high": 0.2, "log": False}
    assert "r0,beta,prcc,0.9" in (tmp_path / "s.csv").read_text()
    assert main([*words, "--lang", "id", "-o", str(tmp_path / "s.html")]) == 0
    assert "Elastisitas" in capsys.readouterr().out
    assert (tmp_path / "s.html").read_text(encoding="utf-8").count('<svg class="plot"') == 3
