from pathlib import Path

import pandas as pd
import pytest


def test_json_has_the_promised_keys_and_repeats_with_its_seed(wabah):
    data = wabah("forecast jember --backtest --json").json
    assert [(row["place"], row["period"]) for row in data["forecast"]] == [("Jember", f"2013-0{m}") for m in (1, 2, 3)]
    quantiles = data["forecast"][0]["quantiles"]
    assert quantiles["0.05"] < quantiles["0.5"] < quantiles["0.95"]
    assert data["backtest"]["relative_wis"] < 0.69
    assert 0.85 < data["backtest"]["coverage_90"] < 1
    assert wabah(f"forecast jember --json --seed {data['seed']}").json == {
        key: value for key, value in data.items() if key != "backtest"
    }


def test_the_summary_names_the_method_in_either_language(wabah):
    assert "Method: seasonal negative binomial autoregression" in wabah("forecast jember").out
    assert "Dari Desember 2009 sampai Februari 2010" in wabah("forecast jember --as-of 2009-11 --lang id").out


def test_files(wabah, monkeypatch):
    monkeypatch.setattr("wabah.inference.forecasting.backtest.PATHS", 100)
    rows = [
        f"{p},{2020 + m // 12}-{m % 12 + 1:02},{5 + m % 7 * 3}" for p in ("<b>Utara", "=Selatan") for m in range(26)
    ]
    Path("c.csv").write_text("\n".join(["place,period,cases", *rows]))
    assert [
        wabah(f"forecast c.csv -o out.{rest}").code for rest in ("csv --hub hub.csv", "html --backtest", "svg")
    ] == [0, 0, 0]
    assert pd.read_csv("out.csv")["place"].unique().tolist() == ["(whole area)", "<b>Utara", "'=Selatan"]
    assert pd.read_csv("hub.csv").groupby("location").size().tolist() == [3 * 23] * 3
    page = Path("out.html").read_text(encoding="utf-8")
    assert (page.count('class="plot"'), "<b>Utara" in page) == (4, False)
    assert "3 months ahead" in page
    assert "Threshold of criterion 4" in Path("out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--as-of 2003-06", "has 6"),
        ("--set N=5", "--model"),
        ("--model denge", "dengue"),
        ("-o x.txt", ".html"),
        ("--hub x.html", ".csv"),
        ("--hub x.csv -o x.csv", "both"),
        ("--covariates no.csv", "no.csv"),
    ],
)
def test_refusals(wabah, options, said):
    outcome = wabah(f"forecast jember {options}")
    assert (outcome.code, outcome.out) == (2, "")
    assert said in outcome.err
