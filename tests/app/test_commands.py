"""What each command does."""

import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import wabah as library

DECAY = """
until = 2
[compartments]
"β" = 100
Y = 0
[parameters]
k = 1
[derived]
ratio = "Y / Y"
share = "β / 300"
[transitions]
loss = "β -> Y: k * β"
back = "Y -> β: 0 * log(Y)"
"""


@pytest.fixture
def decay(wabah):
    Path("decay.toml").write_text(DECAY, encoding="utf-8")


def test_models_lists_the_bundled_ones(wabah):
    listed = {entry["name"]: entry for entry in wabah("models --json --lang id").json}
    assert listed["cholera"]["scenarios"][:3] == ["case-1", "case-2", "case-3"]
    assert listed["sir"]["title"] == "Epidemi SIR"
    shown = wabah("models").out
    assert all(name in shown for name in listed)


def test_new_copies_a_model_and_overwrites_only_when_forced(wabah):
    assert wabah("new m.toml --from cholera").code == 0
    assert "--force" in wabah("new m.toml").err
    assert Path("m.toml").read_text(encoding="utf-8") == library.load("cholera").text
    assert wabah("new m.toml --force --set beta=0.5").code == 0
    assert library.load("m.toml").parameter_values["beta"] == 0.5


def test_set_is_repeated_and_wins_over_the_scenario(wabah):
    wabah("new m.toml --from cholera --set v=0.25 --scenario case-2 --set I=7")
    model = library.load("m.toml")
    assert (model.parameter_values["v"], model.parameter_values["a"], model.initial_state["I"]) == (0.25, 0.0002, 7)


@pytest.mark.usefixtures("decay")
def test_check_tries_the_rates_of_transitions_that_can_fire(wabah):
    assert wabah("check decay.toml").code == 0  # log(0) is in a transition whose left side is absent
    outcome = wabah("check decay.toml --set k=-2")
    assert outcome.code == 2
    assert "decay.toml, line 12: The rate of 'loss' is -200" in outcome.err
    assert "is ∞" in wabah("check sir --set S=1 --set N=0").err


def test_check_notes_counts_that_are_not_whole(wabah):
    assert wabah("check sir --json").json["notes"] == []
    (note,) = wabah("check sir --set I=2.5 --json --lang id").json["notes"]
    assert "I = 2,5" in note


@pytest.mark.usefixtures("decay")
def test_the_summary_of_a_pure_death_process_is_binomial(wabah):
    summary = wabah("simulate decay.toml --runs 2000 --seed 1 --json").json
    p = math.exp(-2)
    sd = math.sqrt(100 * p * (1 - p))
    assert (summary["method"], summary["seed"], summary["runs"]) == ("ssa", 1, 2000)
    assert summary["final"]["β"]["mean"] == pytest.approx(100 * p, abs=4 * sd / math.sqrt(2000))
    assert summary["final"]["β"]["sd"] == pytest.approx(sd, rel=4 / math.sqrt(4000))
    assert summary["events"]["loss"]["mean"] == pytest.approx(100 - summary["final"]["β"]["mean"])


def test_the_printed_seed_repeats_the_runs(wabah):
    first = wabah("simulate sir --runs 3 --until 10").out
    seed = re.search(r"\(ssa\), with seed (\d+)", first)[1]
    assert wabah(f"simulate sir --runs 3 --until 10 --seed {seed} --threads 1").out == first


@pytest.mark.usefixtures("decay")
@pytest.mark.parametrize("method", ["ssa", "ode"])
def test_files_hold_exactly_the_runs(wabah, monkeypatch, method):
    monkeypatch.setattr("wabah.engines.output.runs._CELLS_AT_ONCE", 100)
    expected = library.simulate(library.load("decay.toml"), runs=12, every=0.1, seed=5, method=method)
    for name in ("runs.csv", "runs.nc"):
        assert wabah(f"simulate decay.toml --runs 12 --every 0.1 --seed 5 --method {method} -o {name}").code == 0
    xr.testing.assert_identical(xr.load_dataset("runs.nc", engine="h5netcdf"), expected)
    header, *rows = csv.reader(Path("runs.csv").read_text(encoding="utf-8").splitlines())
    assert header == ["run", "time", "β", "Y", "loss", "back", "ratio", "share"]
    table = [[float(cell or "nan") for cell in row] for row in rows]
    np.testing.assert_array_equal(table, expected.to_dataframe().reset_index()[header])


@pytest.mark.usefixtures("decay")
@pytest.mark.parametrize(("name", "start"), [("p.PNG", b"\x89PNG"), ("p.svg", b"<?xml"), ("p.pdf", b"%PDF")])
def test_plots_are_of_the_kind_that_their_name_says(wabah, name, start):
    assert "seed 3" in wabah(f"simulate decay.toml --runs 10 --seed 3 -o {name}").out
    assert Path(name).read_bytes().startswith(start)


def test_analyze(wabah):
    found = wabah("analyze sir --set I=1 --set S=9999 --runs 500 --cases 30 --seed 1 --json").json
    assert found["r0"] == pytest.approx(3)
    assert found["extinction"]["probability"] == pytest.approx(1 / 3)
    assert found["outbreak"]["cases"] == 30
    assert found["outbreak"]["probability"] == pytest.approx(2 / 3, abs=4 * math.sqrt(2 / 9 / 500))
    shown = wabah("analyze cholera --runs 0 --lang id").out
    assert "5,94201" in shown
    assert "0,0279768" in shown


def test_report_names_its_file_after_the_model_and_scenario(wabah, monkeypatch):
    monkeypatch.setattr("wabah.theory.analysis.SECONDS", 0)
    monkeypatch.setattr("wabah.reports.model_report.advice.MOST_SCENARIOS", 1)
    outcome = wabah("report cholera --scenario case-3 --runs 20 --until 60 --seed 1")
    assert outcome.code == 0
    for words in ("An outbreak is very likely", "Rc is 0.867, below 1", "seed 1", "cholera-case-3.html"):
        assert words in outcome.out
    assert "An outbreak is very likely" in Path("cholera-case-3.html").read_text(encoding="utf-8")


@pytest.mark.usefixtures("decay")
def test_report_as_json(wabah):
    found = wabah("report decay.toml --method ode --json").json
    assert (found["file"], found["analysis"]["r0"]) == ("decay.html", None)
    assert found["simulation"]["final"]["β"]["mean"] == pytest.approx(100 * math.exp(-2), rel=1e-5)


def test_a_point_that_may_group_thousands_is_pointed_out(wabah):
    assert "10000" in wabah("check sir --set N=10.000").err
    assert wabah("check sir --set beta=0.250").err == ""
