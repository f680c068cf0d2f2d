"""Runs of models with strata, stages and random draws."""

import json
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats
from twin_models import side_by_side, twins

import wabah
from wabah.engines.strata import ensemble, running

GROUPS = """infected = ["I"]
until = 2000
[strata]
group = ["a", "b"]
[compartments]
S = "N - I0"
I = "I0"
R = 0
[parameters]
N = { by = "group", values = [30000, 70000] }
I0 = { by = "group", values = [1, 0] }
contacts = { by = ["group", "group"], values = [[9, 4], [1.7142857142857142, 8]] }
[derived]
force = "0.03 * (contacts @ (I / N))"
[transitions]
infection = "S -> I: force * S"
recovery = "I -> R: 0.2 * I"
"""
STAGED = """infected = ["I"]
until = 150
[strata]
copy = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"]
[compartments]
I = 1
C = 0
[transitions]
infection = "I -> 2 I + C: 0.4 * I * (C < 60)"
recovery = {{ value = "I -> : 0.2 * I", stages = {} }}
"""
NOISE = """until = 2
{}
[compartments]
X = 0
[parameters]
z = {{ value = 0{by} }}
w = {{ value = 0{by} }}
u = {{ value = 0{by} }}
g = {{ value = 0{by} }}
[transitions]
arrival = "-> X: 1"
[[events]]
at = 1
[events.set]
z = "random_normal() - random_normal()"
w = "random_normal()"
u = "random_uniform()"
g = "random_gamma(0.7)"
"""


@pytest.fixture
def ode_on_arrays(monkeypatch):
    monkeypatch.setattr(running, "_SMALL_ODE", 0)


@pytest.mark.parametrize("seed", range(4))
def test_the_ode_equals_that_of_the_model_written_out(seed, monkeypatch):
    model, twin, names = twins(seed)
    expected = wabah.simulate(twin, method="ode", every=1)
    for small in (0, 10_000):
        monkeypatch.setattr(running, "_SMALL_ODE", small)
        found, wanted = side_by_side(wabah.simulate(model, method="ode", every=1), expected, names)
        np.testing.assert_allclose(found, wanted, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "dt", "twin_method", "seed"),
    [
        ("binomial", 0.5, "binomial", 0),
        ("binomial", 1, "binomial", 1),
        ("sde", 0.1, "sde", 2),
        ("tau", None, "ssa", 3),
        ("ssa", None, "ssa", 2),
        ("dtmc", None, "ssa", 2),
    ],
)
def test_the_runs_have_the_law_of_the_model_written_out(method, dt, twin_method, seed):
    model, twin, names = twins(seed)
    runs = wabah.simulate(model, method=method, dt=dt, every=4, runs=2000, seed=1)
    expected = wabah.simulate(twin, method=twin_method, dt=dt, every=4, runs=2000, seed=2)
    assert runs["S"].dims == ("run", "time", "age", "place")
    assert (runs["S"].dtype == np.int64) == (method != "sde")
    found, wanted = side_by_side(runs, expected, names)
    assert all(runs[key].min() >= 0 for key in model.compartments)
    for a, b in ((found, wanted), ((found - found.mean(0)) ** 2, (wanted - wanted.mean(0)) ** 2)):
        assert (np.abs(a.mean(0) - b.mean(0)) <= 4.5 * np.sqrt((a.var(0) + b.var(0)) / 2000)).all()


@pytest.mark.parametrize("method", ["binomial", "tau", "sde"])
def test_a_run_depends_on_the_seed_and_its_number_alone(method, monkeypatch):
    model, settings = twins(1)[0], {"method": method, "dt": None if method == "tau" else 0.5, "seed": 5, "every": 2}
    many = wabah.simulate(model, runs=43, threads=1, **settings)
    assert len(np.unique(many["S"].values[:, -1].reshape(43, -1), axis=0)) == 43
    xr.testing.assert_equal(wabah.simulate(model, runs=1, **settings), many.isel(run=[0]))
    monkeypatch.setattr(ensemble, "_WORTH_COMPILING", 0)
    xr.testing.assert_equal(wabah.simulate(model, runs=11, threads=2, **settings), many.isel(run=slice(11)))
    part = wabah.simulate(model, runs=43, record=["E", "infection", "ill"], sum_over=["place"], **settings)
    xr.testing.assert_allclose(part, many[["E", "infection", "ill"]].sum("place"))


def test_two_groups_have_their_final_size(ode_on_arrays):
    model = wabah.loads(GROUPS).with_values({"I0[group='a']": 1e-6})
    shares = wabah.simulate(model, method="ode")["R"].values[0, -1] / [30000, 70000]
    assert shares == pytest.approx([0.7437962, 0.5960952], abs=2e-7)


@pytest.mark.parametrize(("start", "extinction"), [((1, 0), 0.5511601), ((0, 1), 0.6526316)])
def test_leaps_keep_the_chance_of_extinction(start, extinction):
    model = wabah.loads(GROUPS).with_values({"I0[group='a']": start[0], "I0[group='b']": start[1]})
    runs = wabah.simulate(model, method="tau", until=150, every=150, runs=20_000, seed=1, record=["I", "R"])
    ended = (runs["I"] + runs["R"]).sum("group").values[:, -1] < 100
    assert ended.mean() == pytest.approx(extinction, abs=4 * 0.5 / math.sqrt(20_000))


@pytest.mark.parametrize(("stages", "extinction"), [(1, 0.5), (2, 0.3819660), (6, 0.2712258)])
def test_stages_lower_the_chance_of_extinction(stages, extinction):
    runs = wabah.simulate(wabah.loads(STAGED.format(stages)), method="tau", until=90, every=90, runs=1000, seed=1)
    assert (runs["C"].values[:, -1] < 40).mean() == pytest.approx(extinction, abs=4 * 0.5 / math.sqrt(10_000))


def test_stages_without_strata_make_an_erlang_wait():
    text = '[compartments]\nE = 1e6\nI = 0\n[transitions]\nonset = { value = "E -> I: E / 4", stages = 3 }'
    for method, within in (("ode", 1e-7), ("auto", 2e-3)):
        runs = wabah.simulate(wabah.loads(text), method=method, until=10, every=1, runs=1, seed=1)
        assert runs["E"].values[0] / 1e6 == pytest.approx(stats.gamma(3, scale=4 / 3).sf(range(11)), abs=within)
        assert runs["onset"].values[0].cumsum() == pytest.approx(runs["I"].values[0], abs=1e-3)


@pytest.mark.parametrize(
    ("file", "by_ode", "by_binomial", "within"),
    [("ages", 224_951_550.5, 234_371_000, 5e3), ("districts", 121_373_238.4, 117.2e6, 1e6)],
)
def test_the_infections_of_a_country(shared_data, file, by_ode, by_binomial, within):
    model = wabah.load(shared_data.parent / "workloads" / f"{file}.toml")
    kept = {"record": ["infection"], "sum_over": list(model.strata)}
    assert wabah.simulate(model, method="ode", **kept)["infection"].sum() == pytest.approx(by_ode, abs=1)
    runs = wabah.simulate(model, method="binomial", dt=1, runs=64, seed=1, **kept)
    assert runs["infection"].sum() / 64 == pytest.approx(by_binomial, abs=within)


@pytest.mark.parametrize("method", ["auto", "binomial"])
def test_the_stated_error_of_a_chosen_step_is_the_real_one(method):
    model = wabah.loads(GROUPS).with_values({"N": 1e14, "I0": 1e11})
    runs, exact = (wabah.simulate(model, method=each, until=200, runs=1, seed=1) for each in (method, "ode"))
    stray = max(float((abs(runs[key] - exact[key]) / exact[key].max("time")).max()) for key in "SIR")
    assert runs.attrs["method"] == method.replace("auto", "tau")
    assert stray == pytest.approx(runs.attrs["step_error"], rel=0.1)
    assert stray < (0.0025 if method == "auto" else 0.01)


def two_places(text):
    return wabah.loads('[strata]\np = ["a", "b"]\n' + text.replace("; ", "\n"))


@pytest.mark.parametrize("method", ["tau", "binomial", "ode"])
@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        ("0.3 * (t > w + 1) * (t < w + 2)", 0.3),
        ("exp(-((t - w - 20) / 0.5)^2)", 0.5 * math.sqrt(math.pi)),
        ("0.001 * (1 + cos(2 * pi * t / 20))", 1),
    ],
)
def test_no_step_passes_over_a_pulse_or_a_season(method, rate, hazard, ode_on_arrays):
    text = f'[compartments]; S = 1e9; [parameters]; w = 1e9; [transitions]; v = "S -> : S * {rate}"; '
    model = two_places(text + '[[events]]; at = 103; set = { w = "t" }')
    runs = wabah.simulate(model, method=method, until=1000, every=100, runs=1, seed=1)
    assert 1 - runs["S"].values[0, -1] / 1e9 == pytest.approx(-math.expm1(-hazard), rel=0.01)


def test_steps_shorten_for_an_epidemic_that_only_chance_sets_off():
    model = two_places(
        "[compartments]; S = 1e6; I = 1000; R = 0; [parameters]; k = 0; [transitions]; "
        'i = "S -> I: k * 0.6 * S * I / 1e6"; r = "I -> R: k * 0.3 * I"; '
        '[[events]]; at = 10; set = { k = "random_uniform() < 0.4" }'
    )
    final = wabah.simulate(model, method="tau", until=1000, every=100, runs=16, seed=1)["S"].values[:, -1] / 1e6
    left = optimize.brentq(lambda s: math.log(s) + 2 * (1.001 - s), 0.01, 0.5)
    assert final[final < 1].mean() == pytest.approx(left, rel=0.01)


def test_a_step_that_is_long_beside_a_wait_is_warned_of():
    model = two_places('[compartments]; A = 1e4; [transitions]; b = "-> A: 6e5"; d = "A -> : 60 * A"')
    assert "spread may be wrong" in wabah.simulate(model, method="sde", until=25_000, runs=1).attrs["warning"]


@pytest.mark.parametrize(("rate", "until", "moved"), [("30", 100, 1100), ("1e7 * S", 25_000, 26_000)])
def test_a_stiff_ode_goes_to_another_solver(rate, until, moved, ode_on_arrays):
    model = two_places(f'[compartments]; S = 1000; V = 0; [transitions]; b = "-> S: 1"; v = "S -> V: {rate}"')
    assert wabah.simulate(model, method="ode", until=until)["V"].values[0, -1] == pytest.approx(moved, rel=1e-6)


@pytest.mark.parametrize(("strata", "method"), [(False, "ssa"), (False, "sde"), (True, "ssa"), (True, "binomial")])
def test_random_draws_have_their_laws_and_are_independent(strata, method):
    model = wabah.loads(NOISE.format('[strata]\nk = ["a", "b"]' * strata, by=', by = "k"' * strata))
    runs = wabah.simulate(model, method=method, dt=None if method == "ssa" else 1, every=1, runs=4000, seed=1)
    laws = {"z": stats.norm(0, math.sqrt(2)), "w": stats.norm(), "u": stats.uniform(), "g": stats.gamma(0.7)}
    drawn = {key: runs[key].values[:, -1].reshape(4000, -1) for key in laws}
    assert all(stats.kstest(drawn[key].ravel(), law.cdf).pvalue > 1e-4 for key, law in laws.items())
    assert np.abs(np.triu(np.corrcoef(np.hstack(list(drawn.values())).T), 1)).max() < 0.07
    means = wabah.simulate(model, method="ode")
    assert [means[key].values[0, -1].ravel()[0] for key in laws] == [0, 0, 0.5, 0.7]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (
            'leak = "S -> R: (20 - t) * (N > 50000) + 1"',
            r"leak\[group='b'\]' is negative .* at time 21.5, .*S\[group='b'\]",
        ),
        ('growth = "R -> 2 R: 9 * R"\nin = "-> R: 1"', "explodes"),
        ('[[events]]\nat = 3\nmove = ["S -> R: S / 50000"]', r"Event 1 .* time 3.*S\[group='b'\]"),
        ('[[events]]\nat = 3\nset = { R = "50000 - S" }', r"R\[group='b'\]' to -"),
        ('[[events]]\nevery = 1\nset = { R = "1 + random_normal()" }', "random draw"),
    ],
)
def test_an_error_in_a_run_names_the_cell(more, words):
    with pytest.raises(wabah.WabahError, match=words):
        wabah.simulate(wabah.loads(GROUPS + more), method="binomial", dt=1, until=50, runs=20, seed=1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"record": ["infections"]}, "infection'"),
        ({"record": ["N"]}, "cannot be recorded"),
        ({"record": []}, "at least one"),
        ({"sum_over": ["age"]}, "not one of the model's strata.*group"),
        ({"record": ["I"], "output": "runs.png"}, "A plot needs all"),
        ({"runs": 10**6}, "--sum-over"),
    ],
)
def test_what_cannot_be_recorded_is_refused(settings, words):
    with pytest.raises(wabah.WabahError, match=words):
        wabah.simulate(wabah.loads(GROUPS), **settings)


def test_a_sum_of_rates_is_not_kept_unasked_and_any_model_can_record_less():
    assert "force" not in wabah.simulate(wabah.loads(GROUPS), until=5, sum_over=["group"], runs=2)
    sir = wabah.load("sir")
    xr.testing.assert_identical(wabah.simulate(sir, seed=1, record=["I"]), wabah.simulate(sir, seed=1)[["I"]])


def test_the_command_shows_totals_and_saves_a_row_for_each_cell(tmp_path):
    (path := tmp_path / "groups.toml").write_text(GROUPS)
    command = [sys.executable, "-m", "wabah", "simulate", path, "--until", "60", "--runs", "3", "--seed", "4"]
    command += ["--method", "binomial", "--set", "I0[group='b']=50"]
    shown = json.loads(subprocess.run([*command, "--json"], capture_output=True, check=True).stdout)
    subprocess.run([*command, "--record", "S,infection", "-o", tmp_path / "runs.csv"], capture_output=True, check=True)
    table = pd.read_csv(tmp_path / "runs.csv")
    assert list(table) == ["run", "time", "group", "S", "infection"]
    assert table.loc[:1, ["group", "S"]].to_numpy().tolist() == [["a", 29999], ["b", 69950]]
    assert shown["events"]["infection"]["mean"] == pytest.approx(table["infection"].sum() / 3)
    assert 0 < shown["step_error"] <= 0.01


def test_an_events_time_is_its_value_at_the_start():
    model = wabah.loads("""
        strata = { age = ["a", "b"] }
        compartments = { S = 0 }
        transitions = { none = "S -> : 0" }
        parameters = { x = { by = "age", values = [1, 9] }, y = { times = [0, 5], values = [3, 9] } }
        events = [{ at = ["x[age='a']", "y"], set = { S = "S + 1", x = 0 } }]
    """)
    runs = wabah.simulate(model, until=4, every=1, method="binomial", dt=1, runs=1)
    assert runs["S"].values[0, :, 0].tolist() == [0, 1, 1, 2, 2]
