"""``fractions_of``: every answer is that of the same model written in counts, with the compartments as shares."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wabah
from wabah.app.web.views.modeller.asks import Question
from wabah.app.web.views.modeller.results import follow
from wabah.model.writer import to_toml
from wabah.reports.model_report.preview import preview
from wabah.reports.sliders import sliders

N = 200
COMMON = 'time_unit = "day"\ninfected = ["i"]\nuntil = 20\n'
RATES = "beta = { value = 0.9, range = [0.5, 1.5] }, gamma = 0.3, w = 0.05, p = 0.1"
SHARES = f"""fractions_of = {N}
{COMMON}compartments = {{ s = "0.985 - p", i = 0.015, r = "p" }}
parameters = {{ {RATES} }}
derived = {{ force = "beta * i" }}
scenarios = {{ seeded = {{ i = 0.05 }} }}
[equations]
s = "w * r - force * s"
i = "beta * s * i - gamma * i"
r = "gamma * i - w * r"
"""
COUNTS = f"""{COMMON}compartments = {{ s = "197 - 200 * p", i = 3, r = "200 * p" }}
parameters = {{ {RATES} }}
derived = {{ force = "beta * i / 200" }}
scenarios = {{ seeded = {{ i = 10 }} }}
[transitions]
s_to_i = "s -> i: force * s"
i_to_r = "i -> r: gamma * i"
r_to_s = "r -> s: w * r"
"""
EVENTS = '[[events]]\nat = 3\nset = {{ i = "i + {}" }}\n[[events]]\nwhen = "i > {}"\nset = {{ beta = 0.5 }}\n'
shares, counts = wabah.loads(SHARES), wabah.loads(COUNTS)


def in_shares(data):
    return data.assign({key: data[key] / N for key in "sir"})


@pytest.mark.parametrize("method", ["ssa", "tau", "dtmc", "binomial", "sde", "ode"])
def test_runs_with_events(method):
    models = wabah.loads(SHARES + EVENTS.format(0.02, 0.1025)), wabah.loads(COUNTS + EVENTS.format(4, 20.5))
    ours, theirs = (wabah.simulate(model, method=method, runs=8, seed=1, every=1) for model in models)
    xr.testing.assert_allclose(ours, in_shares(theirs), rtol=1e-5)
    assert ours.attrs["fractions_of"] == N
    assert wabah.loads(ours.attrs["model"]) == models[0]


def test_only_the_ode_does_not_round_and_no_share_is_rounded_to_none():
    model = shares.with_values(s=0.8037, i=1e-6, r=0)
    for method, start in (("ode", [0.8037, 1e-6, 0]), ("ssa", [0.805, 0.005, 0]), ("sde", [0.805, 0.005, 0])):
        runs = wabah.simulate(model, method=method, runs=1, until=1, seed=1)
        swept = wabah.sweep(model, {"i": [1e-6]}, method=method, runs=1, until=1, seed=1)
        assert [runs[key].values[0, 0] for key in "sir"] == pytest.approx(start)
        assert [swept[f"{key}_mean"].values.ravel()[0] for key in "sir"] == pytest.approx(start)
    found = wabah.analyze(model, runs=0, formula_seconds=0)
    assert found.extinction.probability == pytest.approx(1 / (3 * 162 / N))  # from one case, among 161 others
    assert any("start from 1" in note for note in wabah.check(model).notes)


def test_a_remainder_of_shares_is_exactly_zero():
    text = SHARES.replace('s = "0.985 - p", i = 0.015, r = "p"', "s = 0.9, i = 0.1").replace("w * r -", "w*(1-s-i) -")
    model = wabah.loads(text.replace('r = "gamma * i - w * r"', ""))
    assert 1 - 0.9 - 0.1 < 0
    started = wabah.simulate(shares.with_values(s=0.9, i=0.1, r="1 - 0.9 - p"), method="ode", until=1)
    assert started["r"].values[0, 0] == 0
    wabah.check(model)
    runs = wabah.simulate(model, method="ssa", runs=20, seed=1)
    assert float((runs["s"] + runs["i"]).max()) <= 1 + 1e-12


def test_analysis():
    ours, theirs = (wabah.analyze(model, runs=200, seed=1) for model in (shares, counts))
    assert (ours.r0, ours.extinction.probability) == pytest.approx((3, 1 / 27))
    assert ours.outbreak.probability == theirs.outbreak.probability
    assert ours.disease_free == pytest.approx({"s": 1, "i": 0, "r": 0}, abs=1e-9)
    endemic = ours.equilibria.points[-1]
    assert endemic.state == pytest.approx({"s": 1 / 3, "i": 2 / 21, "r": 12 / 21})
    assert endemic.eigenvalues == pytest.approx(theirs.equilibria.points[-1].eigenvalues)
    formulas = ours.formulas.to_dict()
    assert formulas["odes"]["r"] == "gamma * i - w * r"
    assert formulas["transition_probabilities"][1]["probability"].startswith("200 * ")
    assert formulas["extinction"]["initial"]["value"] == pytest.approx(1 / 27)
    assert formulas["notes"] == []


def test_distribution():
    ours, theirs = (wabah.distribution(model, at=0.5, ending=False) for model in (shares, counts))
    xr.testing.assert_allclose(ours.course["mean"], theirs.course["mean"] / N)
    xr.testing.assert_allclose(ours.marginals["i"], theirs.marginals["i"])
    assert ours.joint["i"].max() == pytest.approx(theirs.joint["i"].max() / N)
    medians = [each.snapshot(0.5)["compartments"]["i"]["quantiles"]["0.5"] for each in (ours, theirs)]
    assert medians[0] == medians[1] / N


@pytest.mark.parametrize("method", ["ssa", "ode"])
def test_compare_and_sweep(method):
    asked = {"method": method, "runs": 20, "seed": 1}
    compared = (wabah.compare(model, until=60, **asked).scenarios for model in (shares, counts))
    for ours, theirs in zip(*compared, strict=True):
        expected = theirs.r0, theirs.cases.value, theirs.peak.value / N
        assert (ours.r0, ours.cases.value, ours.peak.value) == pytest.approx(expected, rel=1e-5)
        assert ours.duration == theirs.duration
    ours = wabah.sweep(shares, {"i": [0.01, 0.05], "p": [0, 0.5]}, **asked)
    theirs = wabah.sweep(counts, {"i": [2, 10], "p": [0, 0.5]}, **asked)
    for key, unit in {"cases": 1, "peak": N, "duration": 1, "s": N, "force": 1, "i_to_r": 1}.items():
        np.testing.assert_allclose(ours[f"{key}_mean"] * unit, theirs[f"{key}_mean"], rtol=1e-5)


def test_thresholds():
    for ours, theirs in (("peak < 0.1", "peak < 20"), ("cases < 50",) * 2, ("i < i_start",) * 2):
        asked = {"ranges": {"beta": (0.1, 0.9)}}
        found = wabah.threshold(shares, "beta", target=ours, **asked).value
        assert found == pytest.approx(wabah.threshold(counts, "beta", target=theirs, **asked).value, rel=1e-4)
    # R0 = 3 (s + i + r), and it is below 1 up to 66 individuals.
    assert wabah.threshold(shares, "s", ranges={"s": (0, 1)}).value == pytest.approx((66.5 - 23) / N, rel=1e-4)


def test_rounding_does_not_hide_a_sensitivity():
    found = wabah.sensitivity(shares.with_values(w=0), outcomes=["r0"], samples=20, seed=1).to_dict()
    assert found["elasticities"]["parameters"]["p"]["r0"]["elasticity"] == pytest.approx(-0.1 / 0.9)  # R0 = 3 (1 - p)


def test_a_fit_observes_individuals():
    observed = wabah.simulate(counts, method="ode", every=1)["i"].values[0, 1:].round()
    table = pd.DataFrame({"period": pd.date_range("2024-01-01", periods=20).strftime("%Y-%m-%d"), "cases": observed})
    asked = {"parameters": ["beta"], "prevalence": "i", "noise": "poisson", "profiles": False, "particles": 40}
    ours, theirs = (wabah.fit(model, table, starts=1, seed=1, **asked) for model in (shares, counts))
    assert ours.estimates["beta"].value == pytest.approx(theirs.estimates["beta"].value, rel=1e-4)
    assert ours.filtered.log_likelihood == pytest.approx(theirs.filtered.log_likelihood, abs=1)
    assert ours.filtered.state["s"][1] == pytest.approx(theirs.filtered.state["s"][1] / N, abs=0.05)
    with pytest.raises(wabah.WabahError, match="too large for a share"):
        wabah.fit(shares, table, prevalence="150 * i")
    with pytest.raises(wabah.WabahError, match="fractions_of"):
        wabah.fit(wabah.loads(SHARES.replace(f"fractions_of = {N}", "")), table, prevalence="i")


def test_converted_files_keep_their_meaning(tmp_path):
    pytest.importorskip("libsbml")
    assert wabah.loads(to_toml(shares)) == shares
    wabah.convert(shares, path := tmp_path / "m.xml")
    assert wabah.load(path) == shares
    head, _, rest = path.read_text().partition("<annotation>")
    path.write_text(head + rest.partition("</annotation>")[2])  # as another tool sees it
    ours, theirs = (wabah.simulate(model, method="ode", until=20) for model in (wabah.load(path), counts))
    xr.testing.assert_allclose(ours, theirs, rtol=1e-5)


def test_the_report_and_the_web_page_say_what_is_a_share():
    page = follow(Question(lang="en", text=SHARES)).to_dict("en")["parts"]["results"]
    assert "Compartments are shares of 200 individuals" in page
    ours, theirs = (preview(model, cases=50, until=None, seed=1) for model in (shares, counts))
    assert [size * N for size in ours.peaks[0].size] == pytest.approx(theirs.peaks[0].size)


def test_sliders_move_shares():
    stops = next(each.stops for each in sliders(shares, shares) if each.name == "i")
    assert (stops[0], stops[-1]) == ("0", "1") and len(stops) > 50


@pytest.mark.parametrize(
    ("values", "words"), [({"s": 197, "i": 3}, "remove fractions_of"), ({"x": 0.9, "y": 0.1}, "each add up to 1")]
)
def test_a_size_that_does_not_fit_the_values(values, words):
    text = SHARES.replace('r = "p"', 'r = "p", x = 0, y = 0') + 'x = "-x"\ny = "x"\n'
    assert any(words in note for note in wabah.check(wabah.loads(text).with_values(values)).notes)
