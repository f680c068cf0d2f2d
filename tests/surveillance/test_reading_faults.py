"""Made-up files that were once misread or refused, each standing for a kind of fault."""

import csv
import io
import re
from pathlib import Path

import pandas as pd
import pytest

import wabah
from wabah.reports.spreadsheet import csv_text

FILES = Path(__file__).with_name("files")


def read(name, **options):
    return wabah.read_cases(FILES / name, **options)


def sums(table, by):
    return table.groupby(by, sort=False)["cases"].sum().to_dict()


def warned(table):
    return " ".join(table.attrs["warnings"])


@pytest.mark.parametrize(
    ("name", "options", "places", "periods", "cases", "deaths"),
    [
        ("merged_and_repeated.xlsx", {}, 2, 2, 20, None),
        ("blank_province.csv", {}, 3, 3, 318, None),
        ("blank_status.csv", {}, 4, 2, 199, None),
        ("blank_status.csv", {"status": "Capital"}, 1, 2, 21, None),
        ("register_ages.csv", {}, 3, 8, 6, None),
        ("register_ticks.csv", {}, 3, 58, 60, None),
        ("register_outcomes.csv", {}, 3, 58, 60, 3),
        ("register_short.csv", {}, 2, 2, 3, 1),
        ("one_date_off.csv", {}, 1, 20, 343, None),
        ("week_start_shifts.csv", {}, 1, 120, 1891, None),
        ("percent.xlsx", {}, 3, 1, 14, None),
        ("disease_letters.csv", {"cases_column": "A"}, 3, 12, 212, None),
        ("disease_letters.csv", {"disease": "A"}, 3, 12, 212, None),
        ("disease_letters.csv", {"disease": "Diare Akut"}, 3, 12, 212, None),
        ("disease_letters.csv", {"disease": "pneumonia"}, 3, 12, 172, None),
        ("disease_columns.csv", {"disease": "D"}, 3, 12, 172, None),
        ("flat_headings_2023.csv", {}, 2, 3, 15, 1),
        ("booleans.xlsx", {}, 1, 3, 12, 1),
        ("hash_heading.csv", {}, 2, 1, 13, None),
        ("unknown_place_heading.csv", {}, 3, 2, 49, 1),
        ("rate_per_1000_2024.csv", {}, 3, 1, 465, None),
        ("measures.csv", {}, 1, 2, 1050, 8),
        ("yyyyww.csv", {}, 1, 20, 263, None),
        ("week_53.csv", {}, 1, 5, 25, None),
        ("quarters.csv", {}, 2, 4, 102, None),
    ],
)
def test_totals_with_and_without_the_saved_layout(name, options, places, periods, cases, deaths, tmp_path):
    table = read(name, save_layout=tmp_path / "layout.toml", **options)
    assert (table["place"].nunique(), table["period"].nunique(), table["cases"].sum()) == (places, periods, cases)
    assert (table["deaths"].sum() if table["deaths"].notna().any() else None) == deaths
    assert table["population"].isna().all()
    assert table.attrs["aggregates"] == ()
    assert table.attrs["account"]["counted"] == cases + (deaths or 0)
    pd.testing.assert_frame_equal(read(name, layout=tmp_path / "layout.toml", **options), table)


@pytest.mark.parametrize(
    ("name", "options", "by", "expected"),
    [
        ("merged_register.xlsx", {}, "place", {"Ajung": 2, "Panti": 2}),
        ("clinics_counted_2020.csv", {}, "place", {"Alfa": 310, "Beta": 150, "Gamma": 275, "Delta": 44}),
        ("register_2026.csv", {"by": "week"}, "period", {"2025-W53": 2, "2026-W01": 6, "2026-W02": 1}),
        ("weeks_with_dates.csv", {"by": "month"}, "period", {"2026-01": 11, "2026-02": 20}),
        ("month_format.xlsx", {}, "period", {"2024-01": 4, "2024-02": 9, "2024-03": 2}),
        ("time_with_dot.csv", {}, "period", {"2024-03-01": 4, "2024-03-02": 5, "2024-03-13": 2}),
        ("quarters.csv", {}, "period", {"2023-Q1": 41, "2023-Q2": 30, "2023-Q3": 11, "2023-Q4": 20}),
    ],
)
def test_sums(name, options, by, expected):
    assert sums(read(name, **options), by) == expected


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("error_in_place.xlsx", "cell A3 holds '#N/A'"),
        ("formulas_saved_as_zero.xlsx", "D2:D4. Open the file .* save it again"),
        ("hashes.csv", "cell A3 holds '########'"),
    ],
)
def test_a_broken_cell_is_named(name, words):
    with pytest.raises(wabah.WabahError, match=words):
        read(name)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("formula_unsaved.xls", "D3. Open the file .* save it again"),
        ("one_date_off.csv", "out of step.*2024-01-02"),
        ("percent.xlsx", "'Kematian' holds percentages"),
        ("measures.csv", "sum of 2.173 is left out, in cells D4, D7"),
        ("week_53.csv", "Some offices number their own weeks"),
    ],
)
def test_warnings(name, words):
    assert re.search(words, warned(read(name)))


def met(name, criterion):
    results = wabah.klb(FILES / name).results()
    return results.query("criterion == @criterion and status == 'met'")["period"].tolist()


def test_odd_dates_leave_the_last_week_assessed():
    assert met("one_date_off.csv", 3)[-1] == wabah.klb(FILES / "one_date_off.csv").verdict["period"] == "2024-W07"
    assert met("week_start_shifts.csv", 3)[-1] == "2023-W16"


def test_indonesias_weeks_begin_on_sunday():
    assert met("skdr_weeks.csv", 4) == ["2026-02"]
    table = read("skdr_weeks.csv")
    assert "2025-W53" in set(table["period"])
    assert "Sunday to Saturday" in " ".join(table.attrs["notes"])


def test_a_register_is_assessed_where_it_ends():
    found = wabah.klb(FILES / "register_ends_later.csv", disease="DBD")
    assert (found.verdict["period"], found.verdict["status"]) == ("2024-03-28", "not_met")
    assert read("register_ends_later.csv", disease="DBD")["cases"].iloc[-1] == 0


def test_a_register_is_counted_by_age_and_sex():
    patients = pd.read_csv(FILES / "register_outcomes.csv").assign(
        died=lambda rows: rows["Keadaan Akhir"] == "Meninggal"
    )
    ages = pd.cut(patients["Umur"], [1, 5, 10, 15, 20, 45, 60, 200], right=False)
    patients["age"] = ages.cat.rename_categories(["1-4", "5-9", "10-14", "15-19", "20-44", "45-59", "60+"]).astype(str)
    patients["sex"] = patients["JK"].map({"L": "male", "P": "female"})
    expected = patients.groupby(["age", "sex"])["died"].agg(["size", "sum"])
    found = read("register_outcomes.csv", keep=("age", "sex")).groupby(["age", "sex"])[["cases", "deaths"]].sum()
    assert found.to_numpy().tolist() == expected.to_numpy().tolist()
    assert sums(read("register_ages.csv", keep="sex"), "sex") == {"female": 3, "male": 3}
    assert sums(read("register_ages.csv", keep="age"), "age") == {"5-9": 2, "10-14": 1, "20-44": 2, "45-59": 1}


@pytest.mark.parametrize("name", ["disease_letters.csv", "disease_columns.csv"])
def test_the_weekly_report_has_sixteen_diseases_and_all_visits(name):
    with pytest.raises(wabah.WabahError, match="--disease") as asked:
        read(name)
    source, table = pd.read_csv(FILES / name), read(name, keep="disease")
    assert len(asked.value.choices) == table["disease"].nunique() == 16
    assert sorted(sums(table, "disease").values()) == sorted(source.iloc[:, 3:-1].sum())
    dengue = read(name, disease="DBD")
    assert dengue[["cases", "patients"]].sum().tolist() == source.iloc[:, [5, -1]].sum().tolist()
    assert dengue.attrs["account"]["not_chosen"] == source.iloc[:, 3:-1].sum().sum() - dengue["cases"].sum()


def test_stamps_that_could_be_months_are_asked_about(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("\n".join((FILES / "yyyyww.csv").read_text(encoding="utf-8").split()[:11]), encoding="utf-8")
    with pytest.raises(wabah.WabahError, match=r"weeks or months\. Give --scale week or --scale month"):
        wabah.read_cases(path)
    assert [wabah.read_cases(path, scale=scale)["period"].iloc[-1] for scale in ("week", "month")] == [
        "2024-W10",
        "2024-10",
    ]


@pytest.mark.parametrize("separator", ",;")
def test_names_are_text_whatever_separates_the_cells(separator, tmp_path):
    table = read("formula_in_name.csv")
    text = csv_text(table)
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' "')[:1] in ("=", "+", "-", "@")]
    (tmp_path / "out.csv").write_text(text, encoding="utf-8")
    assert wabah.read_cases(tmp_path / "out.csv")["place"].tolist() == ["=1+1", "Ajung;=2+3;", "@x", "Sa’dan"]
