from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

SMALL = "distribution sir --set N=10 --set S=9 --set I=1 --set beta=20/9 --set gamma=1 --at 5 --at 1"


@pytest.mark.parametrize(
    ("lang", "words"),
    [
        ("en", ["error bound", "counts the 1 at the start", "0.333333"]),
        ("id", ["Batas galat", "Waktu kepunahan (hari)", "0,333333"]),
    ],
)
def test_the_summary(wabah, lang, words):
    out = wabah(f"{SMALL} --lang {lang}").out
    assert [word for word in words if word not in out] == []


def test_json(wabah):
    data = wabah(f"{SMALL} --json").json
    assert [each["time"] for each in data["at"]] == [1, 5]
    assert data["final_size"]["probability"][-1] == pytest.approx(0.16854, abs=5e-6)
    assert data["extinction_time"]["probability"] == pytest.approx(1)
    assert data["error_bound"] < data["tolerance"]


def test_files(wabah, monkeypatch):
    monkeypatch.setattr("wabah.reports.distribution.plot._COMPARTMENTS", 1)
    assert [wabah(f"{SMALL} -o out.{suffix}").code for suffix in ("csv", "nc", "svg")] == [0, 0, 0]
    totals = pd.read_csv("out.csv").groupby(["time", "compartment"])["probability"].sum()
    assert totals.tolist() == pytest.approx([1] * 6)
    with xr.open_dataset("out.nc", engine="h5netcdf") as data:
        assert data["final_size"].sel(size=1) == pytest.approx(1 / 3)
        assert data["probability_I"].sel(at=5, count_I=0) == pytest.approx(float(data["extinct"].sel(time=5)))
    assert "Final size" in Path("out.svg").read_text(encoding="utf-8")


def test_a_large_model_is_refused(wabah):
    outcome = wabah("distribution sir --max-states 1000")
    assert (outcome.code, outcome.out) == (2, "")
    assert "wabah simulate" in outcome.err
