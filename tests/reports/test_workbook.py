"""Workbooks are read back by openpyxl, which shares no code with their writer."""

from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import wabah
from wabah.app.cli.dispatch import run
from wabah.base.headings import heading
from wabah.base.messages import Message
from wabah.reports import workbook
from wabah.surveillance.reading.read import exported
from wabah.surveillance.whole_area import WHOLE_AREA


def rows(path):
    return [list(row) for sheet in openpyxl.load_workbook(path) for row in sheet.values]


def test_text_stays_text_and_numbers_are_numbers(tmp_path):
    texts = ["=1+1", "{=A1}", "+62", "@x", "007", "3.10", "2024-01", "1-4", "http://a.test", "<r><t>x</t></r>", "é"]
    numbers = [0.125, 1e-300, -3, np.nan, np.inf, *[1] * 6]
    table = pd.DataFrame({"=name": texts, "value": numbers, "seed": 2**62 + 1, "met": pd.array([True, None] * 6)[:11]})
    workbook.write_xlsx(path := tmp_path / "a.xlsx", [table], "id")
    head, *body = rows(path)
    assert head == ["=name", "nilai", "seed", "target tercapai"]
    assert [row[0] for row in body] == texts
    assert [row[1] for row in body[:5]] == [0.125, 1e-300, -3, None, "∞"]
    assert [row[2:] for row in body[:2]] == [["4611686018427387905", True], ["4611686018427387905", None]]
    cells = openpyxl.load_workbook(path).active["A"]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_days_are_dates_where_excel_has_them(tmp_path):
    periods = ["2024-02-03", "1854-09-01", "2024-02", "2024", "2024-W05"]
    workbook.write_xlsx(path := tmp_path / "a.xlsx", [pd.DataFrame({"period": periods, "place": "2024-02-03"})], "en")
    assert rows(path)[1:] == [[each, "2024-02-03"] for each in [datetime(2024, 2, 3), *periods[1:]]]
    assert openpyxl.load_workbook(path).active["A2"].number_format == "yyyy-mm-dd"


def test_a_long_table_goes_on_in_further_sheets_and_a_wide_one_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    workbook.write_xlsx(path := tmp_path / "a.xlsx", [{"x": np.arange(3)}, {"x": np.arange(3, 6)}], "en")
    assert [row[0] for row in rows(path)] == ["x", 0, 1, "x", 2, 3, "x", 4, 5]
    with pytest.raises(wabah.WabahError, match="16,385 columns"):
        workbook.write_xlsx(tmp_path / "b.xlsx", [dict.fromkeys(map(str, range(16385)), np.arange(1))], "en")
    assert list(tmp_path.iterdir()) == [path]


def test_a_model_keeps_its_own_names(tmp_path):
    text = (
        'until = 2\ncompartments = { cases = 8 }\nparameters = { cost = 1 }\n[transitions]\nulangan = "cases ->: cost"'
    )
    model = wabah.loads(text)
    wabah.simulate(model, method="ode", every=1, output=(path := tmp_path / "a.xlsx"), lang="id")
    assert rows(path)[0] == ["run", "waktu", "cases", "ulangan"]
    assert rows(path)[3] == pytest.approx([0, 2, 6, 1])
    wabah.sweep(model, {"cost": [1, 2]}, runs=2, seed=1, output=path, lang="id")
    assert rows(path)[0][:6] == ["cost", "variabel", "waktu", "rata-rata", "simpangan baku", "kuantil 0,05"]


def test_the_tables_that_only_some_options_give_have_indonesian_headings_too(tmp_path):
    counts = pd.DataFrame({"period": ["2024-01", "2024-02"], "cases": 1})
    names = [*wabah.klb(counts).indicators(), "series", "chain", "draw", "error"]
    assert [name for name in names if not isinstance(heading(name), Message)] == []
    table = pd.DataFrame({"flags": ["gap few_cases"], "verdict": "above", "place": WHOLE_AREA})
    workbook.write_xlsx(path := tmp_path / "a.xlsx", [table], "id")
    assert rows(path)[1] == ["ada data kosong; kasus sedikit", "di atas 1", "(seluruh wilayah)"]


def lines(head, *body):
    return "\n".join([head, *(line for part in body for line in part)])


TABLES = {
    "iso weeks": (
        lines("place,week,cases", (f"{p},2024-W{w:02},{w % 4}" for p in ("007", "=B") for w in range(1, 9))),
    ),
    "sunday weeks": (lines("desa,tahun,minggu,kasus,meninggal", (f"A,2024,{w},{w % 4},0" for w in range(1, 9))),),
    "days": (lines("date,cases", (f"2024-01-{day:02},{day % 3}" for day in range(1, 13))),),
    "a province": (
        lines(
            "place,month,cases",
            (f"{p},2024-0{m},{n * m}" for n, p in enumerate(["Jember", "Malang", "Jawa Timur"], 1) for m in (1, 2)),
        ),
    ),
    "running": (lines("month,new cases", (f"2024-{m:02},{m * m}" for m in range(1, 13))), "--no-cumulative"),
    "groups": (
        lines(
            "year,disease,sex,age,cases,patients,rainfall",
            (
                f"{y},{d},{s},{a},{y % 5},50,1.125"
                for y in (2021, 2022)
                for d in ("dengue", "malaria")
                for s in "MF"
                for a in ("0-4", "5-14")
            ),
        ),
        *(word for each in ("disease", "sex", "age", "covariates") for word in ("--keep", each)),
    ),
}


@pytest.mark.parametrize("lang", ["en", "id"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_tidy_table_reads_back_with_the_same_meaning(tmp_path, kind, lang):
    text, *options = TABLES[kind]
    (source := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    for name in ("b.csv", "b.xlsx"):
        assert run(["cases", str(source), *options, "-o", str(tmp_path / name), "--lang", lang]) == 0
    assert rows(tmp_path / "b.xlsx")[0][2] == {"en": "cases", "id": "kasus"}[lang]
    keep = options[1::2] if "--keep" in options else None
    again, plain = (exported(wabah.read_cases(tmp_path / name, keep=keep)) for name in ("b.xlsx", "b.csv"))
    pd.testing.assert_frame_equal(again, plain)
    assert again["cases"].sum() == pd.read_csv(tmp_path / "b.csv")["cases"].sum()
    for fact in ["aggregates", "cumulative", "disease", "warnings"] + ["weeks"] * kind.endswith(("weeks", "days")):
        assert again.attrs[fact] == plain.attrs[fact]
