"""``posterior=`` in simulate, compare and threshold, against closed forms draw by draw."""

import json
import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from generated_models import damaged_table
from scipy.optimize import brentq

import wabah
from wabah.app.cli import main
from wabah.base.messages import code_of
from wabah.base.result import json_text
from wabah.engines.batches.draw_files import read_draws
from wabah.engines.output.labelled import write_groups

FITTED = """
name = "SIR"
infected = ["I"]
until = 300
compartments = { S = "N - 10", I = 10, R = 0 }
parameters = { N = 10000, beta = 0.3, gamma = 0.1 }
derived = { force = "beta * I / N" }
transitions = { infection = "S -> I: force * S", recovery = "I -> R: gamma * I" }
"""
CONTROLS = "gamma = 0.1, p = { value = 0, range = [0, 1] }, a = { value = 0, range = [0, 1] }"
TEXT = FITTED.replace("gamma = 0.1", CONTROLS).replace("beta * I", "(1 - p) * beta * I")
TEXT = TEXT.replace("gamma * I", "(gamma + a) * I")
MODEL = wabah.loads(TEXT)
DECAY = """
name = "Decay"
infected = ["I"]
until = 5
strata = { age = ["child", "adult"] }
compartments = { I = 1000 }
parameters = { k = { by = "age", values = [0.1, 0.2] }, c = 1 }
derived = { outflow = "c * k * I" }
transitions = { loss = "I -> : outflow" }
"""

_rng = np.random.default_rng(3)
BETA, GAMMA = _rng.lognormal(np.log(0.25), 0.5, 120), _rng.lognormal(np.log(0.1), 0.1, 120)
DRAWS, R0 = {"beta": BETA, "gamma": GAMMA}, BETA / GAMMA


def point(values, chance):
    return np.quantile(values, chance, method="inverted_cdf")


def codes(result):
    return [code_of(each) for each in result.warnings]


def group(**attrs):
    columns = DRAWS | {"r0": R0}
    own = {"parameters": json.dumps(list(DRAWS)), "model": FITTED, "converged": 1, "warnings": "[]"}
    return xr.Dataset(
        {key: (("chain", "draw"), each.reshape(4, -1)) for key, each in columns.items()}, attrs=own | attrs
    )


def saved(tmp_path, data, name="posterior"):
    data.to_netcdf(path := tmp_path / "draws.nc", group=name, engine="h5netcdf")
    return path


def final_size(r0):
    return brentq(lambda x: x - 9990 * -np.expm1(-r0 * (x + 10) / 10000), 0, 9990)


@pytest.mark.parametrize("method", ["ssa", "tau", "binomial", "sde", "dtmc"])
def test_a_run_is_that_of_its_draw_and_its_stream(method):
    asked = {"until": 2, "method": method, "seed": 5} | (
        {} if method in ("ssa", "tau") else {"dt": 0.001 if method == "dtmc" else 0.1}
    )
    runs = wabah.simulate(MODEL, posterior=DRAWS, runs=6, **asked)
    xr.testing.assert_equal(
        wabah.simulate(MODEL, posterior=DRAWS, runs=130, threads=2, **asked).isel(run=range(6)), runs
    )
    last = runs.isel(run=5)
    assert last.beta == BETA[last.posterior_row] and last.gamma == GAMMA[last.posterior_row]
    alone = wabah.simulate(MODEL.with_values(beta=last.beta.item(), gamma=last.gamma.item()), runs=6, **asked)
    for name in ("I", "infection", "force"):
        np.testing.assert_allclose(last[name], alone[name][5], rtol=1e-9)


def test_the_ode_has_a_run_for_each_draw_and_a_few_runs_reach_all_chains(tmp_path):
    path = saved(tmp_path, group())
    runs = wabah.simulate(MODEL, posterior=path, method="ode", until=4000, every=1000, output=tmp_path / "runs.nc")
    assert sorted(runs.posterior_row.values) == list(range(120))
    np.testing.assert_allclose(runs.infection.sum("time"), list(map(final_size, R0[runs.posterior_row])), rtol=1e-3)
    assert np.ptp(np.bincount(runs.posterior_row[:20] // 30, minlength=4)) <= 2
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "runs.nc").beta, runs.beta)


def test_drawn_starts_and_times_of_events():
    model = wabah.loads(TEXT.replace("N = 10000", "N = 10000, day = 1") + 'events = [{ at = "day", set = { R = 7 } }]')
    draws = {"I": [3, 4.2], "day": [0.5, 1.5], "gamma": [0, 0]}
    runs = wabah.simulate(model, posterior=draws, runs=3, until=2, every=1, seed=1)
    assert runs.I_start.values.tolist() == [3, 4.2, 3] and runs.I[:, 0].values.tolist() == [3, 4, 3]
    assert runs.R[:, 1].values.tolist() == [7, 0, 7]


def test_entries_of_strata_and_arviz_dimensions():
    rates, model = np.array([[0.1, 0.5], [0.3, 0.7], [0.2, 0.4]]), wabah.loads(DECAY)
    arviz = xr.Dataset({"k": (("chain", "draw", "age"), rates[None])}, {"age": ["child", "adult"]})
    for draws in (arviz, {'k[age="child"]': rates[:, 0], "k[ age='adult']": rates[:, 1]}):
        runs = wabah.simulate(model, posterior=draws, method="ode").isel(time=-1)
        own = rates[runs.posterior_row]
        np.testing.assert_allclose(runs.I, 1000 * np.exp(-5 * own), rtol=1e-5)
        np.testing.assert_allclose(runs.outflow, own * runs.I)


def test_an_entry_that_is_set_wins_over_the_draws_of_the_whole():
    model = wabah.loads(DECAY.replace("values = [0.1, 0.2]", "value = 0.1")).with_values({"k[age='adult']": 0})
    runs = wabah.simulate(model, posterior={"k": [0.2, 0.4]}, method="ode")
    np.testing.assert_allclose(runs.I[:, -1], [[1000 * np.exp(-1), 1000], [1000 * np.exp(-2), 1000]], rtol=1e-5)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ([{"beta": 0.3}], 0.3 + 0 * BETA),
        ([{"beta": "2 * gamma"}], 2 * GAMMA),
        ([{"beta": "0.5 * beta"}, {"beta": "beta + gamma"}], 0.5 * BETA + GAMMA),
        ([{"beta": 0.4}, {"beta": "0.5 * beta"}], 0.2 + 0 * BETA),
    ],
)
def test_what_is_set_wins_and_applies_to_each_draw(settings, expected):
    model = MODEL
    for values in settings:
        model = model.with_values(values)
    runs = wabah.simulate(model, posterior=pd.DataFrame(DRAWS), method="ode", until=1)
    np.testing.assert_allclose(runs.force[:, 0], expected[runs.posterior_row] / 1000)
    assert ("draws of beta are not used" in runs.attrs.get("warning", "")) == ("beta_drawn" not in runs)


def test_a_value_from_which_the_sampler_started_is_not_one_that_is_set():
    class Posterior:
        model = wabah.loads(FITTED).with_values(beta=0.2)

        def to_datasets(self):
            return {"posterior": group()}

    runs = wabah.simulate(Posterior.model, posterior=Posterior(), method="ode", until=1)
    assert "warning" not in runs.attrs and set(runs.beta.values) == set(BETA)


def test_the_threshold_of_each_draw_is_one_less_the_inverse_of_r0():
    found = wabah.threshold(MODEL, "p", ranges={"p": (0, 0.85)}, posterior=DRAWS)
    over, exact = found.posterior, 1 - 1 / R0
    inside = np.where((exact > 0) & (exact < 0.85), exact, np.nan)
    np.testing.assert_allclose(over.thresholds, inside[over.to_dict()["rows"]], rtol=1e-8)
    assert 0 < over.always == over.now == (R0 < 1).mean() and 0 < over.never == (exact > 0.85).mean()
    assert [each.value for each in over.enough] == pytest.approx([point(exact, each) for each in (0.5, 0.8, 0.95)])
    assert found.value == pytest.approx(1 - point(GAMMA, 0.5) / point(BETA, 0.5))
    curve = found.to_frame()
    np.testing.assert_allclose(curve.chance, [(exact <= each + 1e-8).mean() for each in curve.value])


def test_draws_that_nothing_saves_count_against_the_chance():
    even, _, sure = wabah.threshold(MODEL, "p", ranges={"p": (0, 0.7)}, posterior=DRAWS).posterior.enough
    assert (even.status, sure.status, sure.value) == ("crossed", "never", None)


def test_a_searched_parameter_ignores_its_draws():
    found = wabah.threshold(MODEL, "beta", posterior=DRAWS)
    sure = found.posterior.enough[-1]
    assert sure.side == "below" and sure.value == pytest.approx(np.sort(GAMMA)[6])
    assert "draws.overridden" in codes(found)


@pytest.mark.parametrize(
    ("target", "allowed", "tolerance"),
    [("extinction > 0.5", 2**0.1, 1e-6), ("cases < 2000", -np.log(1 - 2000 / 9990) / 0.201, 1e-3)],
)
def test_other_computed_targets(target, allowed, tolerance):
    over = wabah.threshold(MODEL, "p", target=target, until=5000, posterior=DRAWS, draws=30).posterior
    exact = 1 - allowed / R0[over.to_dict()["rows"]]
    np.testing.assert_allclose(over.thresholds, np.where(exact > 0, exact, np.nan), atol=tolerance)


@pytest.mark.parametrize("asked", [{"target": "outbreak < 0.5"}, {"target": "cases < 50", "chance": 0.5}])
def test_simulated_targets(asked):
    model, beta = MODEL.with_values(I=1, N=1000, S=999), np.array([0.3, 0.4, 0.8])
    over = wabah.threshold(model, "p", posterior={"beta": beta}, seed=1, until=100, **asked).posterior
    np.testing.assert_allclose((1 - over.thresholds) * beta[over.to_dict()["rows"]], 0.2, rtol=0.12)


def test_the_run_from_the_actual_start_judges_the_draw_that_decides():
    late = wabah.loads(FITTED.replace("N = 10000", "N = 10000, p = 0") + 'events = [{ at = 20, move = ["S -> R: p"] }]')
    found = wabah.threshold(late, "p", posterior={"beta": [0.15, 0.16, 0.17, 0.18, 0.9]})
    even, _, sure = found.posterior.enough
    assert found.status == "crossed" and even.value == pytest.approx(1 - 0.1 / 0.17)
    assert (sure.status, sure.value) == ("overturned", None) and "draws.at_chance" in codes(found)


def test_scenarios_are_paired_by_draw():
    found = wabah.compare(MODEL, ["half:beta=0.5*beta", "p=0.6"], posterior=DRAWS, method="ode", until=20000)
    cases = np.array(list(map(final_size, R0)))
    for row, share in zip(found.scenarios[1:], (0.5, 0.4), strict=True):
        averted = cases - list(map(final_size, share * R0))
        assert row.averted.value == pytest.approx(averted.mean(), rel=1e-3)
        for level in (0.05, 0.5, 0.95):
            assert row.posterior.averted[str(level)] == pytest.approx(point(averted, level), rel=2e-3)
            assert row.posterior.r0[str(level)] == pytest.approx(point(share * R0, level))
        assert row.posterior.chance == (share * R0 < 1).mean()


def test_scenarios_are_paired_by_stream():
    found = wabah.compare(MODEL, ["same:beta=1*beta"], posterior=DRAWS, runs=40, until=20, target="R0 < 2")
    same = found.scenarios[1].posterior
    assert set(same.averted.values()) == {0} and same.cases["0.05"] < same.cases["0.95"]
    assert same.chance == (R0 < 2).mean()


def test_the_cheapest_mix_meets_the_target_in_95_percent_of_the_draws():
    beta = BETA[:20]
    found = wabah.compare(MODEL, costs={"p": 1, "a": 5}, posterior={"beta": beta}, method="ode")
    # (1 - p) b = gamma + a, so the cost is linear, and least at one end.
    assert found.cheapest.cost == pytest.approx(min(1 - 0.1 / (b := point(beta, 0.95)), 5 * (b - 0.1)), rel=1e-4)
    assert found.scenarios[-1].posterior.chance == 0.95


@pytest.mark.parametrize("line", ["simulate --runs 9 --until 9", "threshold p", "compare p=0.5 --runs 9 --until 9"])
def test_commands_carry_the_posteriors_warnings(tmp_path, capsys, line):
    path = saved(tmp_path, group(converged=0, warnings='["Little."]', warnings_id='["Sedikit."]'))
    (model := tmp_path / "m.toml").write_text(TEXT.replace("N = 10000", "N = 500"))
    command, *rest = line.split()
    words = [command, str(model), *rest, "--posterior", str(path)]
    assert main([*words, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["warning_codes"][:3] == ["draws.not_converged", "draws.carried", "draws.other_model"]
    assert "(added: p, a; changed: N, force, recovery)" in found["warnings"][2]
    assert found["posterior"]["converged"] is False and found["posterior"]["names"] == ["beta", "gamma"]
    assert (
        main([*words, "--lang", "id", "-o", str(tmp_path / ("plot.svg" if command == "threshold" else "t.csv"))]) == 0
    )
    assert "Dari posterior: Sedikit." in capsys.readouterr().out


def test_a_table_from_a_spreadsheet(tmp_path):
    (path := tmp_path / "d.csv").write_text(
        "# made by hand\n.chain;beta;sigma;lp__\n1;0,2;x;1\n\n1;0,4;y;1\n", "utf-16"
    )
    found = wabah.threshold(MODEL, "p", posterior=path)
    assert json.loads(json_text(found.to_dict()))["posterior"]["thresholds"] == pytest.approx([0.5, 0.75])
    assert found.warnings[0].endswith("of this model: sigma.")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"chain,Beta\n1,2\n", "Did you mean 'beta'"),
        (b"", "Nothing in"),
        (b"beta\n", "no draws"),
        (b"beta,gamma\n0.2,0.1\n0.3,\n", "draw 2 of 'gamma'"),
        (b"beta\n0,2\n", "draw 1 has 2 cells"),
        (b"beta\n0.2\n#DIV/0!\n", "draw 2 of 'beta'"),
        (b"N;beta\n10.000;0,2\n", "draw 1 of 'N'"),
        (b"beta,beta\n1,2\n", "more than one column"),
        (b"beta\n0.2\n-0.1\n0.3\n", "refuses draw 2"),
        (b"N\n100\n5\n", "refuses draw 2"),
        (b"beta[age='x']\n1\n", "refuses draw 1"),
        (b"\x89HDF\r\n\x1a\n cut off", "damaged"),
    ],
)
def test_a_bad_file_is_named(tmp_path, content, said):
    (path := tmp_path / "d.csv").write_bytes(content)
    with pytest.raises(wabah.WabahError, match=said):
        wabah.simulate(MODEL, posterior=path)


def test_what_is_refused(tmp_path):
    for call, said in [
        (lambda: wabah.simulate(MODEL, posterior=saved(tmp_path, group(), "prior")), "no group 'posterior'"),
        (lambda: wabah.simulate(MODEL, posterior=group(parameters="beta")), "not a JSON list"),
        (lambda: wabah.simulate(MODEL, posterior={"beta": [1], "gamma": [1, 2]}), "not equally long"),
        (lambda: wabah.simulate(MODEL, posterior=[0.3]), "not list"),
        (lambda: wabah.threshold(MODEL, "p", "a", posterior=DRAWS), "map"),
        (lambda: wabah.threshold(MODEL, "p", draws=5), "add --posterior"),
        (lambda: wabah.compare(MODEL, doses=5, posterior=DRAWS), "--doses takes no posterior"),
        (lambda: wabah.compare(MODEL, costs={"p": 1}, target="peak < 9", posterior=DRAWS), "cheapest mix needs"),
    ]:
        with pytest.raises(wabah.WabahError, match=said):
            call()


def test_a_label_with_a_slash_is_read_as_it_was_saved(tmp_path):
    entry = "beta[place='Kab/Kota']"
    group = xr.Dataset({entry: (("chain", "draw"), [[1.0, 2.0]])}, attrs={"parameters": json.dumps([entry])})
    write_groups({"posterior": group}, path := tmp_path / "draws.nc")
    assert read_draws(path, ["beta"]).columns[entry].tolist() == [1, 2]


def test_a_mutated_file_of_draws_is_read_or_refused(tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "draws.csv", 0
    for _ in range(100):
        path.write_text(damaged_table(rng, "chain,beta,N[age='a']\n0,0.5,3\n0,0.25,4\n1,0.7,5"), encoding="utf-8")
        with suppress(wabah.WabahError):
            columns = read_draws(path, ["beta", "N"]).columns.values()
            assert len(set(map(len, columns))) <= 1
            assert all(np.isfinite(column).all() for column in columns)
            outcomes += 1
    assert 0 < outcomes < 100
