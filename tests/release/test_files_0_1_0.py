"""Files that release 0.1.0 read or wrote. Neither they nor the values here are ever edited."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import wabah
from wabah.app.cli import main
from wabah.surveillance.klb.rules import load_rules

FILES = Path(__file__).parent / "fixtures" / "0.1.0"


def notes(part):
    return [getattr(part, key + end) for key in ("label", "unit", "source") for end in ("", "_id")]


def test_a_model_with_every_key_is_read():
    model = wabah.load(FILES / "model.toml")
    assert (model.name, model.name_id, model.source, model.source_id) == (
        "Every key",
        "Semua kunci",
        "Made up",
        "Rekaan",
    )
    assert (model.description, model.description_id) == ("An outbreak with a reservoir", "Wabah dengan reservoir")
    assert (model.time_unit, model.until, model.infected) == ("day", 20, ("I", "B"))
    assert (model.new_infections, model.cases) == (("infection",), ("infection", "arrival"))
    assert dict(model.initial_state) == {"S": 990, "I": 10, "R": 0, "B": 0}
    assert dict(model.parameter_values) == {"N": 1000, "β": 0.5, "gamma": 0.25, "v": 0, "rain": 1, "heat": 26.5}
    assert notes(model.compartments["I"]) == ["Infected", "Terinfeksi", "people", "orang", "A count", "Cacahan"]
    assert notes(model.parameters["β"]) == ["Contact", "Kontak", "1/day", "1/hari", "A guess", "Dugaan"]
    assert notes(model.derived["force"]) == ["Force", "Daya", "1/day", "1/hari", "Mass action", "Aksi massa"]
    assert [(model.parameters[key].range, model.parameters[key].control) for key in "βv"] == [
        ((0.1, 2), False),
        ((0, 0.5), True),
    ]
    labelled = model.transitions["infection"], model.events[0], model.scenarios["milder"]
    assert [(each.label, each.label_id) for each in labelled] == [
        ("Infection", "Penularan"),
        ("Campaign", "Kampanye"),
        ("Milder", "Lebih ringan"),
    ]
    milder = model.scenario("milder")
    assert (milder.parameter_values["β"], milder.initial_state["R"]) == (0.3, 100)
    assert wabah.loads(model.text) == model


def test_a_model_with_every_key_means_the_same():
    run = wabah.simulate(wabah.load(FILES / "model.toml"), method="ode", every=1).isel(run=0)
    assert_allclose(run["arithmetic"], 0.5)
    assert_allclose(run["functions"], 16)
    assert_allclose(run["conditions"], [0, 0, 0, 10, 10, 0, 0, 10, *[0] * 11, 1, 2])
    assert_allclose(run["rain"][:10], [1, 1.5, 2, 2.5, 3, 2.5, 2, 1.5, 1, 1.5])
    assert_allclose(run["heat"], [*[26.5] * 10, *[28] * 10, 30.5])
    assert_allclose(run["v"], [0] * 15 + [0.1] * 6)
    # From SciPy's solve_ivp, on the equations written out and the events applied between its calls.
    assert_allclose([run[key][-1] for key in "SIRB"], [208.4479, 48.4698, 762.0823, 51.567], rtol=1e-4)


def test_a_rule_set_with_every_key():
    rules = load_rules(FILES / "rules.toml")
    assert (rules.source, rules.small_numbers) == ("A district's own", 12)
    assert [(each.number, each.periods, each.indicative, each.minimum_cases) for each in rules.criteria] == [
        (1, ("own",), (), 5),
        (2, ("day", "week"), ("month",), 5),
        (3, ("month",), ("year",), 30),
        (4, ("month",), (), 5),
        (5, ("year",), (), 5),
        (6, ("year",), ("month",), 5),
        (7, ("own",), ("day",), 5),
    ]
    first, second, _, fourth, *_ = rules.criteria
    assert (first.case_free_months, second.rises, fourth.baseline) == (6, 2, "same-month")
    assert [float(each.factor) for each in rules.criteria[2:]] == [1.1, 3, 2.5, 1.25, 4]
    table = pd.DataFrame({"period": [f"2024-0{month}" for month in range(1, 6)], "cases": [10, 20, 40, 44, 48]})
    met = wabah.klb(table, rules=FILES / "rules.toml").results().query("criterion == 3 and status == 'met'")
    assert list(met["period"]) == ["2024-03", "2024-04"]


def test_a_fitted_model():
    model = wabah.load(FILES / "fitted.toml")
    assert "4 counts, by days, from 2024-01-01 to 2024-01-04" in model.source
    assert "90% profile interval 9.371 to 15.08" in model.parameters["a"].source
    assert_allclose(wabah.simulate(model, method="ode", every=1)["X"][0], [0, 12, 24, 36, 48], rtol=1e-5)


def test_saved_runs():
    runs = xr.load_dataset(FILES / "runs.nc")
    assert runs["X"].values.tolist() == [[8, 3, 2], [8, 6, 6]]
    assert runs["loss"].values.tolist() == [[0, 5, 1], [0, 2, 0]]
    assert runs["double"].values.tolist() == [[16, 6, 4], [16, 12, 12]]
    assert [runs.attrs[key] for key in ("method", "seed", "version")] == ["ssa", 7, "0.1.0"]


def test_a_saved_sweep():
    sweep = xr.load_dataset(FILES / "sweep.nc")
    assert_allclose(sweep["X_mean"], 8 * np.exp(-np.outer([0.5, 1], [0, 1, 2])), rtol=1e-5)
    assert_allclose(sweep["loss_total_quantile"].sel(k=1), 8 - 8 * np.exp(-2), rtol=1e-5)


def test_a_saved_distribution():
    law = xr.load_dataset(FILES / "distribution.nc")["probability_X"].sel(at=2)
    assert_allclose(law, stats.binom.pmf(range(9), 8, np.exp(-1)), atol=1e-9)


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("runs.nc", "simulate --method ssa --runs 2 --every 1 --seed 7"),
        ("sweep.nc", "sweep --vary k=0.5,1 --method ode --every 1"),
        ("distribution.nc", "distribution --at 2"),
    ],
)
def test_the_model_in_a_dataset_gives_a_file_with_all_that_it_had(tmp_path, file, line):
    """So a script that reads the old file reads the new."""
    old = xr.load_dataset(FILES / file)
    (model := tmp_path / "decay.toml").write_text(old.attrs["model"], encoding="utf-8")
    assert main([*line.split(), str(model), "-o", str(tmp_path / file)]) == 0
    new = xr.load_dataset(tmp_path / file)
    assert set(old.attrs) <= set(new.attrs)
    for key, was in old.variables.items():
        assert (new[key].dims, new[key].shape, new[key].dtype) == (was.dims, was.shape, was.dtype)
        assert was.attrs.items() <= new[key].attrs.items()
