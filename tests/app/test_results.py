"""What every result can do, whatever its feature."""

import json

import numpy as np
import pandas as pd
import pytest

import wabah as api
from wabah.base.files import Loaded
from wabah.base.headings import heading
from wabah.base.messages import Message, translate
from wabah.base.result import Result
from wabah.surveillance.annual_rates import RECIPE

SIR = api.load("sir")
MONTHS = "".join(f"{2019 + n // 12}-{n % 12 + 1:02},{5 + n * 7 % 11},900\n" for n in range(48))
COUNTS = Loaded("counts.csv", f"bulan,kasus,penduduk\n{MONTHS},77,\n".encode())  # the last row has no month
DAYS = "".join(f"2024-01-{day:02},{count}\n" for day, count in enumerate([1, 1, 2, 2, 3, 4, 4, 6, 7, 9], 1))
OF_MODELS = {
    "check": lambda: api.check(SIR),
    "analyze": lambda: api.analyze(SIR, runs=20, seed=1, formula_seconds=0),
    "distribution": lambda: api.distribution(SIR.with_values(N=20), at=[5]),
    "threshold": lambda: api.threshold(SIR, "beta"),
    "compare": lambda: api.compare(SIR, ["beta=0.1"], runs=20, seed=1),
    "sensitivity": lambda: api.sensitivity(SIR, outcomes=["r0"], samples=16, seed=1),
}
OF_COUNTS = {
    "klb": lambda: api.klb(COUNTS),
    "evaluate_klb": lambda: api.evaluate_klb(COUNTS, runs=100, seed=1),
    "map": lambda: api.map(COUNTS),
    "alerts": lambda: api.alerts(COUNTS),
    "bulletin": lambda: api.bulletin(COUNTS),
    "trend": lambda: api.trend(COUNTS, seed=1),
    "rt": lambda: api.rt(COUNTS, serial_interval=(18, 6)),
    "rates": lambda: api.rates(COUNTS),
    "forecast": lambda: api.forecast(COUNTS, seed=1),
    "brief": lambda: api.brief(COUNTS, seed=1),
    "fit": lambda: api.fit(
        SIR, Loaded("d.csv", f"tanggal,kasus\n{DAYS},77\n".encode()), parameters=["beta"], particles=0, starts=1, seed=1
    ),
    "posterior": lambda: api.posterior(
        SIR,
        Loaded("d.csv", f"tanggal,kasus\n{DAYS},77\n".encode()),
        parameters="beta",
        noise="poisson",
        method="ode",
        draws=20,
        seed=1,
    ),
}
STARTS = {".html": b"<!DOCTYPE html>", ".svg": b"<?xml", ".nc": b"\x89HDF", ".docx": b"PK"}


def check_workbook(feature, table, sheet):
    """A new column needs its words in base/headings.py, unless it is named after a model's part."""
    wordless = {name for name in table if not isinstance(heading(name, feature), Message)}
    assert wordless <= {*SIR.parameters, *SIR.compartments, *RECIPE}
    assert list(sheet) == [translate(heading(name, feature), "id") for name in table]
    numeric = [index for index, name in enumerate(table) if table[name].dtype.kind in "if"]
    np.testing.assert_allclose(sheet.iloc[:, numeric].astype(float), table.iloc[:, numeric], rtol=1e-14)


@pytest.mark.parametrize("name", OF_MODELS | OF_COUNTS)
def test_a_result_saves_and_shows_itself(name, tmp_path):
    result = (OF_MODELS | OF_COUNTS)[name]()
    assert isinstance(result, Result)
    assert result.seed in (None, 1)
    assert (result.model.name if name in OF_MODELS else result.data.places) in (SIR.name, ("",))
    data = json.loads(json.dumps(result.to_dict("en")))
    assert data["warnings"] == list(result.warnings)
    assert len(data["warning_codes"]) == len(data["warnings"])
    assert ("cases.left_out" in data["warning_codes"]) == (name in OF_COUNTS)
    assert result.to_dict("id")["warning_codes"] == data["warning_codes"]
    for suffix in set(api.FEATURES[name].suffixes) - {".png", ".pdf"}:
        result.save(path := tmp_path / f"result{suffix}", "id")
        assert path.read_bytes().lstrip().startswith(STARTS.get(suffix, b""))
        if suffix == ".csv":
            assert len(pd.read_csv(path)) == len(result.to_frame()) > 0
    if ".xlsx" in api.FEATURES[name].suffixes:
        sheet = pd.read_excel(tmp_path / "result.xlsx", engine="calamine")
        check_workbook(name, pd.read_csv(tmp_path / "result.csv"), sheet)
    assert "<p" in (shown := result._repr_html_())
    assert any(words in shown for words in ("a sum of 77 is left out", " 77 tidak")) == (name in OF_COUNTS)
    with pytest.raises(api.WabahError, match=r"\.csv|\.docx"):
        result.save(tmp_path / "result.xyz")


def test_the_tables_of_decisions_hold_their_figures():
    beta, gamma = (SIR.parameter_values[name] for name in ("beta", "gamma"))
    curve = api.threshold(SIR, "beta").to_frame()
    assert curve["figure"].tolist() == pytest.approx((curve["value"] / gamma).tolist())
    assert api.compare(SIR, ["beta=0.1"], method="ode").to_frame()["r0"].tolist() == pytest.approx(
        [beta / gamma, 0.1 / gamma]
    )
    figures = api.analyze(SIR, runs=0, formula_seconds=0).to_frame().set_index("figure")["value"]
    assert figures["r0"] == pytest.approx(beta / gamma)


def test_runs_are_saved_as_the_command_saves_them(wabah, tmp_path):
    api.simulate(SIR, runs=3, seed=1, output=tmp_path / "a.csv")
    wabah("simulate", "sir", "--runs", "3", "--seed", "1", "-o", str(tmp_path / "b.csv"))
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
