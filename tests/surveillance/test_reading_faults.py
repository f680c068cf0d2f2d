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


@pytest.fixture
def read_texts(tmp_path):
    def run(*texts, **options):
        paths = [tmp_path / f"{letter}.csv" for letter, _ in zip("abc", texts, strict=False)]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return wabah.read_cases(paths, **options)

    return run


def test_tables_side_by_side_that_disagree_are_named(read_texts):
    with pytest.raises(wabah.WabahError, match=r"5 \(a.csv, cell C2\) and 7 \(a.csv, cell G2\)"):
        read_texts("Desa,Tahun,Kasus,,Desa,Tahun,Kasus|Ajung,2023,5,,Ajung,2023,7|Balung,2023,6,,Balung,2024,9")


@pytest.mark.parametrize(
    ("texts", "options", "partial"),
    [
        (["period,cases|2024-01,5|2024-02,4", "year,deaths|2024,2"], {"by": "year"}, {"2024": 9}),
        (["period,cases|2024-01,5|2024-02,4", "year,cases|2025,100"], {"by": "year"}, {"2024": 9}),
        (["Tahun,Periode,Kasus|2023,Semester I,50|2023,Semester II,60|2024,Semester I,70"], {}, {"2024": 70}),
        (
            ["Tahun,Bulan,Minggu,Kasus|2024,Mei,1,4|,,2,1|,,3,6|,,4,2|,Juni,1,3|,,2,5"],
            {},
            {"2024-06": 8},
        ),
    ],
)
def test_a_part_of_a_period_does_not_pass_for_the_whole(texts, options, partial, read_texts):
    table = read_texts(*texts, **options)
    assert sums(table[table["coverage"] == "partial"], "period") == partial
    assert "so far" in warned(table)


def test_only_smaller_places_are_added_up_unasked(read_texts):
    clinics = "Kecamatan,Puskesmas,Bulan,Kasus|Ajung,Utara,2024-01,5|Ajung,Timur,2024-01,6|Balung,Barat,2024-01,2"
    assert not warned(read_texts(clinics, place_column="Kecamatan"))
    assert "counted twice" in warned(read_texts(clinics, clinics, place_column="Kecamatan"))
    namesakes = "Kabupaten,Kecamatan,Tahun,Kasus|Jember,Ajung,2024,5|Jember,Balung,2024,5|Malang,Balung,2024,2"
    with pytest.raises(wabah.WabahError, match="two different counts"):
        read_texts(namesakes, place_column="Kecamatan")


def test_cases_of_no_sex_are_not_lost_in_silence(read_texts):
    table = read_texts("Bulan,L,P|2024-01,3,4|2024-02,5,1", "Bulan,Kasus|2024-03,9", keep="sex")
    assert "9 cases are in no row" in warned(table)


def test_a_frame_with_a_total_among_its_groups_is_refused():
    table = pd.DataFrame({"period": "2023", "sex": ["male", "female", "Total"], "cases": [3, 4, 7]})
    with pytest.raises(wabah.WabahError, match="'Total' beside its parts"):
        wabah.rates(table)


@pytest.mark.parametrize(
    "text",
    [
        "Bulan,P,W|2024-01,1,2",
        "Bulan,JK,Kasus|2024-01,P,1|2024-01,W,2",
        "Nama,Umur,JK,Tanggal|Ani,5,W,2024-01-01|Budi,7,P,2024-01-01|Cici,9,W,2024-01-01",
    ],
)
def test_p_beside_w_is_a_man(text, read_texts):
    assert sums(read_texts(text, keep="sex"), "sex") == {"male": 1, "female": 2}


def test_a_register_under_headings_of_diseases(read_texts):
    text = "Nama,Umur,JK,Tanggal|DBD|Ani,5,P,2024-01-01|Budi,7,L,2024-01-02|Malaria|Cici,9,P,2024-01-01"
    assert sums(read_texts(text, keep="disease"), "disease") == {"DBD": 2, "Malaria": 1}


@pytest.mark.parametrize(
    ("heading", "outcome", "deaths", "doubted"),
    [
        ("Tanggal meninggal", "15/1/2024 0:00", 2, False),
        ("Tanggal meninggal", "2024-01-05T10:00:00", 2, False),
        ("Keadaan akhir", "Tidak meninggal", 1, False),
        ("Keadaan akhir", "Meninggal (tidak dirawat)", 1, True),
    ],
)
def test_a_death_is_not_denied_by_another_word(heading, outcome, deaths, doubted, read_texts):
    rows = f"Ani,5,2024-01-01,{outcome}|Budi,7,2024-01-01,|Cici,9,2024-01-01,Meninggal"
    table = read_texts(f"Nama,Umur,Tanggal sakit,{heading}|{rows}")
    assert (table["deaths"].sum(), "not understood" in warned(table)) == (deaths, doubted)


def test_sheets_that_are_named_for_periods_are_no_places(tmp_path):
    with pd.ExcelWriter(tmp_path / "2024.xlsx") as book:
        for name, months in {"Semester 1": ["Mei", "Juni"], "Semester 2": ["Juli", "Agustus"]}.items():
            pd.DataFrame({"Bulan": months, "Kasus": [3, 4]}).to_excel(book, sheet_name=name, index=False)
    assert sums(wabah.read_cases(tmp_path / "2024.xlsx"), "place") == {"": 14}
