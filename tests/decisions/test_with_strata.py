"""The commands on a model with strata and stages, against known answers and the same model written by hand."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wabah
from wabah.app.cli import main

TEXT = """
infected = ["I"]
until = 500
time_unit = "day"
[strata]
age = ["0-4, a=b", "5+: c/d"]
[compartments]
S = "N * (1 - v)"
I = { by = "age", values = [0, 5] }
R = "N * v"
[parameters]
q = { value = 0.03, range = [0.01, 0.05] }
v = { by = "age", value = 0, range = [0, 1] }
N = { by = "age", values = [30000, 70000], range = [1, 1e6] }
contacts = { by = ["age", "age"], values = [[9, 4], [1.7142857142857142, 8]] }
[transitions]
infection = "S -> I: q * S * (contacts @ (I / N))"
recovery = { value = "I -> R: 0.2 * I", stages = 2 }
"""
MODEL = wabah.loads(TEXT)
BY_HAND = wabah.loads("""
infected = ["Ia1", "Ia2", "Ib1", "Ib2"]
cases = ["ia", "ib"]
until = 500
time_unit = "day"
[compartments]
Sa = "Na * (1 - va)"
Sb = "70000 * (1 - vb)"
Ia1 = 0
Ia2 = 0
Ib1 = 5
Ib2 = 0
Ra = "Na * va"
Rb = "70000 * vb"
[parameters]
q = { value = 0.03, range = [0.01, 0.05] }
va = { value = 0, range = [0, 1] }
vb = { value = 0, range = [0, 1] }
Na = 30000
[transitions]
ia = "Sa -> Ia1: q * Sa * (9 * (Ia1 + Ia2) / Na + 4 * (Ib1 + Ib2) / 70000)"
ib = "Sb -> Ib1: q * Sb * (12 / 7 * (Ia1 + Ia2) / Na + 8 * (Ib1 + Ib2) / 70000)"
a1 = "Ia1 -> Ia2: 0.4 * Ia1"
b1 = "Ib1 -> Ib2: 0.4 * Ib1"
a2 = "Ia2 -> Ra: 0.4 * Ia2"
b2 = "Ib2 -> Rb: 0.4 * Ib2"
""")
A, B, R0 = "[age='0-4, a=b']", "[age='5+: c/d']", 1.6748884


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(TEXT, encoding="utf-8")

    def run(name, *words):
        assert main([name, "m.toml", *words]) == 0, capsys.readouterr().err
        text = capsys.readouterr().out
        return json.loads(text) if "--json" in words else text

    return run


def test_vaccinating_the_first_group_alone_cannot_bring_r0_under_1_2():
    found = wabah.threshold(MODEL, 'v[ age = "0-4, a=b" ]', target="R0 < 1.2")
    assert (found.status, found.value, found.parameter, found.model) == ("never", None, f"v{A}", MODEL)
    assert found.nearest.figure == pytest.approx(0.03 * 8 / 0.2, rel=1e-4)
    assert wabah.threshold(MODEL, "v").value == pytest.approx(1 - 1 / R0, rel=2e-4)


@pytest.mark.parametrize(
    ("target", "by_hand"),
    [
        ("peak < 2000", "peak < 2000"),
        (f"infection{A} < 16000", "ia < 16000"),
        (f"sum(S) > 0.5 * S_start and R{A} < 1e9", "Sa + Sb > 0.5 * (Sa_start + Sb_start)"),
    ],
)
def test_a_target_names_totals_and_selections(command, target, by_hand):
    found = command("threshold", f"v{B}", "--target", target, "--vary", f"v{B}=0:0.9", "--json")
    assert found["value"] == pytest.approx(wabah.threshold(BY_HAND, "vb", target=by_hand).value, rel=1e-5)


def test_what_is_not_one_number_is_refused():
    for model, name, target, words in [
        (MODEL, "N", None, r"Name one entry, such as N\[age="),
        (MODEL.with_values({f"v{A}": 0.5}), "v", None, "a value for each label"),
        (MODEL, "I", None, "Name one cell"),
        (MODEL, "N[age='6']", None, "no label '6'"),
        (MODEL, "q", "R / N < 0.1", "N cannot be read as one number"),
        (MODEL, "q", "R[place='x'] < 1", "no stratum place"),
        (BY_HAND, "q", "Ra[age='x'] < 1", "the model has none"),
    ]:
        with pytest.raises(wabah.WabahError, match=words):
            wabah.threshold(model, name, target=target)


def test_a_comparison_is_that_of_the_model_by_hand(command):
    options = [f"one:v{A}=0.5,v{B}=0.1", f"I{B}=50", "R=N/2"]
    found = command("compare", *options, "--method", "ode", "--json")["scenarios"]
    wanted = wabah.compare(BY_HAND, ["va=0.5,vb=0.1", "Ib1=50"], method="ode").scenarios
    for own, other in zip(found, wanted, strict=False):
        figures = [own["r0"], own["cases"]["value"], own["peak"]["value"]]
        assert figures == pytest.approx([other.r0, other.cases.value, other.peak.value], 1e-5)
    assert [each["changes"] for each in found] == [{}, {f"v{A}": 0.5, f"v{B}": 0.1}, {f"I{B}": 50}, {"R": None}]
    assert "R by label" in command("compare", *options, "--runs", "5")


def test_the_cheapest_mix_is_that_of_the_model_by_hand(command):
    found = command("compare", "--cost", f"v{A}=3", "--cost", f"v{B}=7", "--method", "ode", "--json")
    wanted = wabah.compare(BY_HAND, costs={"va": 3, "vb": 7}, method="ode").cheapest.cost
    assert [found["cheapest"]["cost"], found["scenarios"][1]["cost"]] == pytest.approx([wanted] * 2, rel=1e-4)


def test_sensitivity_stays_compact(command):
    asked = {"samples": 30, "method": "ode", "seed": 1}
    found = wabah.sensitivity(MODEL, ranges={f"N{A}": (2e4, 4e4), "q": None}, outcomes=["r0", f"R{B}", "R"], **asked)
    wanted = wabah.sensitivity(BY_HAND, ranges={"Na": (2e4, 4e4), "q": None}, outcomes=["r0", "Rb", "Ra"], **asked)
    wanted.points["Ra"] += wanted.points["Rb"]
    assert found.points.to_numpy() == pytest.approx(wanted.points.to_numpy(), rel=1e-5)
    slopes = {name: each.r0.elasticity for name, each in found.elasticities.parameters.items()}
    assert slopes == pytest.approx({"q": 1, "v": 0, "N": 0, "contacts": 1}, abs=1e-4)
    usual = wabah.sensitivity(MODEL, **asked)
    assert (list(usual.ranges), usual.model) == (["q", "v"], MODEL)
    assert "The range of N was not used" in usual.warnings[0]
    words = "--vary", f"v{A}=0:0.5", "--outcome", f"R{A},cases", "--samples", "16", "--method", "ode"
    assert f"R{A} at the end" in command("sensitivity", *words)


@pytest.mark.filterwarnings("error::xarray.SerializationWarning")
def test_a_sweep_keeps_totals(command):
    found = wabah.sweep(MODEL, {f"v{A}": [0, 0.5]}, method="ode")
    wanted = wabah.sweep(BY_HAND, {"va": [0, 0.5]}, method="ode")
    assert not [name for name in found.data_vars if "[" in name]
    assert found["S_mean"].values == pytest.approx((wanted["Sa_mean"] + wanted["Sb_mean"]).values, rel=1e-5)
    assert found["recovery_mean"].values == pytest.approx((wanted["a2_mean"] + wanted["b2_mean"]).values, abs=1e-2)
    assert wabah.loads(found.attrs["model"]) == MODEL
    words = "--vary", f"v{B}=0:0.5", "--samples", "3", "--variables", f"I{A}, infection{B}", "--runs", "4"
    command("sweep", *words, "-o", "s.nc")
    with xr.open_dataset("s.nc") as saved:
        assert {each.attrs.get("of") for each in saved.variables.values()} >= {f"v{B}", f"I{A}", f"infection{B}"}


def test_a_fit_is_that_of_the_model_by_hand(command):
    truth = wabah.simulate(BY_HAND.with_values(q=0.035, va=0.2), method="ode", every=10, until=150)
    counts = np.random.default_rng(1).poisson(truth["ia"].values[0, 1:])
    pd.DataFrame({"time": truth["time"].values[1:], "cases": counts}).to_csv("c.csv", index=False)
    asked = {"noise": "poisson", "profiles": False, "starts": 2, "seed": 1}
    wanted = wabah.fit(BY_HAND, "c.csv", parameters=["q", "va"], incidence="ia", particles=0, **asked)
    found = wabah.fit(MODEL, "c.csv", parameters=["q", f"v{A}"], incidence=f"infection{A}", particles=20, **asked)
    assert found.log_likelihood == pytest.approx(wanted.log_likelihood, abs=1e-3)
    assert found.estimates[f"v{A}"].value == pytest.approx(wanted.estimates["va"].value, rel=1e-3)
    assert found.r0.value == pytest.approx(wanted.r0.value, rel=1e-3)
    assert list(found.filtered.state) == ["S", "I", "R"]
    again = wabah.loads(found.model.text)
    assert (again.strata, again.parameter_values[f"v{A}"]) == (MODEL.strata, found.estimates[f"v{A}"].value)
    assert all(count.is_integer() for count in again.initial_state.values())
    words = "--fit", f"q,I{B}=1:50", "--prevalence", f"I{A}", "--no-profiles", "--particles", "0", "--starts", "1"
    assert "I[age='5+: c/d', stage=1]" in command("fit", "c.csv", *words)
    with pytest.raises(wabah.WabahError, match="counted twice"):
        wabah.fit(MODEL, "c.csv", incidence=["infection", f"infection{A}"])


def test_a_large_model_stays_in_arrays():
    """Places that are alike and mix evenly have the figures of one population."""
    text = """
    infected = ["I"]
    until = 200
    compartments = { S = 1e5, I = 10, R = 0 }
    parameters = { beta = { value = 0.4, range = [0.1, 0.5] } }
    transitions = { infection = "S -> I: beta * S * I / 1e5", recovery = "I -> R: 0.2 * I" }
    """

    def places(count):
        mixed = text.replace("* I /", f"* sum(I) / {count} /")
        return wabah.loads(f"strata.place = {list(map(str, range(count)))}{mixed}")

    count, one, model, larger = 101, wabah.loads(text), places(101), places(300)
    wanted = wabah.compare(one, ["beta=0.3"], method="ode").scenarios
    for method in ("ode", "auto"):
        found = wabah.compare(model, ["beta=0.3"], method=method, runs=4, seed=1).scenarios
        for own, other in zip(found, wanted, strict=True):
            figures = [own.r0, own.cases.value / count, own.peak.value / count]
            assert figures == pytest.approx([other.r0, other.cases.value, other.peak.value], rel=0.02)
    assert wabah.threshold(model, "beta").value == pytest.approx(0.2 / 1.0001)
    assert wabah.sensitivity(model, samples=0).elasticities.parameters["beta"].r0.elasticity == pytest.approx(1)
    for refused in (lambda: wabah.threshold(larger, "beta", target="peak < 9"), lambda: wabah.sensitivity(larger)):
        with pytest.raises(wabah.WabahError, match="too large"):
            refused()


BIRTHS = """infected = ["I"]
until = 2
[strata]
age = ["a", "b"]
[compartments]
S = "N"
I = 5
V = 0
[parameters]
N = 10000
p = { value = 0, range = [0, 1] }
[transitions]
birth = "-> S: 200 * (1 - p)"
shot = "-> V: 200 * p"
infection = "S -> I: 100 * S * I / 10000"
recovery = "I -> : 17 * I"
waning = "V -> S: V / 10"
death = "S -> : S / 50"
late_death = "V -> : V / 50"
"""


def test_no_limit_is_claimed_from_values_that_are_worse_than_the_best():
    found = wabah.threshold(wabah.loads(BIRTHS), "p")
    assert found.value is None
    assert found.limit is None


def test_doses_that_births_undo_are_said_to_leave_the_number_alone():
    codes = wabah.compare(wabah.loads(BIRTHS), doses=5000, method="ode").to_dict()["warning_codes"]
    assert "doses.same_number" in codes
    assert "plausibility.unused" not in codes


def test_every_decision_says_that_its_theory_takes_draws_at_their_means():
    model = wabah.loads(BIRTHS + '[[events]]\nat = 1\nset = { "V[age=\'a\']" = "random_uniform()" }')
    for found in (wabah.threshold(model, "p"), wabah.compare(model, ["p=0.5"], method="ode")):
        assert "theory.draws" in found.to_dict()["warning_codes"]


def test_a_coverage_of_zero_in_every_label_has_its_derivative():
    found = wabah.sensitivity(MODEL.with_values({f"v{A}": 0}), samples=0).elasticities
    assert found.parameters["v"].r0.derivative == pytest.approx(-found.r0, rel=1e-4)  # R = R0 (1 - v)
    assert "v" not in found._idle


@pytest.mark.parametrize("method", ["ssa", "ode"])
def test_runs_whose_infected_are_rounded_away_say_so(method):
    model, asked = MODEL.with_values(I=0.4), {"method": method, "until": 1}
    results = [wabah.compare(model, ["q=0.02"], runs=2, **asked)]
    if method == "ssa":
        results.append(wabah.threshold(model, "q", target="outbreak < 0.1", runs=2, **asked))
    for found in results:
        assert any("with 0 infected where the model has 0.8" in each for each in found.warnings) == (method == "ssa")
