"""Office forms whose titles, comparison columns and ticks say what their counts are."""

import io
from datetime import date

import pandas as pd
import pytest

import wabah
from wabah.base.files import Loaded

PLACES = "Kecamatan,Kasus / Ajung,20 / Balung,5"
PEOPLE = ["Zulkifli Qodir", "Ursula Wenas", "Yohanes Xaverius", "Ursula Wenas", "Ursula Wenas", "Zulkifli Qodir"]


def file(text, name="a.csv"):
    return Loaded(name, text.replace(" / ", "\n").encode())


def read(text, **options):
    return wabah.read_cases(file(text), **options)


def sums(table, by="period"):
    return table.dropna(subset="cases").groupby(by)["cases"].sum().to_dict()


def warned(table):
    return [warning.key.removeprefix("cases.") for warning in table.attrs["warnings"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("DBD minggu ke-10 2025 / Kecamatan,Minggu Lalu,Minggu Ini / Ajung,7,10 / Balung,17,19", {"2025-W10": 29}),
        ("DBD Februari 2025 / Desa,s/d Bulan Lalu,Bulan Ini,s/d Bulan Ini / A,1,5,6 / B,10,9,19", {"2025-02": 14}),
        ("Dengue, March 2025 / District,Last month,This month / A,1,5 / B,10,9", {"2025-03": 14}),
        ("Kasus DBD bulan Januari / Kecamatan,2024,2025 / Ajung,20,15 / Balung,10,3", {"2024-01": 30, "2025-01": 18}),
        ("Kasus DBD per 5 Januari 2026 / Kecamatan,2024,2025 / Ajung,20,15 / Balung,10,3", {"2024": 30, "2025": 18}),
        ("Diare bulan Maret 2025 / Desa,Minggu,,, / ,I,II,III,IV / Ajung,19,13,13,12", {"2025-03": 57}),
        (f"DBD April s/d Juni 2025 / {PLACES}", {"2025-Q2": 25}),
    ],
)
def test_the_period_is_the_one_that_the_form_is_for(text, expected):
    table = read(text)
    assert (sums(table), "coverage" in table) == (expected, False)


@pytest.mark.parametrize(
    "title",
    ["s.d. bulan Mei 2025", "Januari s/d Juni 2025", "2025 / Update per 14 Maret 2025", "Semester II 2025",
     "Juli - Desember 2025", "2025 sampai minggu 30"],
)  # fmt: skip
def test_a_part_of_a_year_never_passes_for_a_year(title, tmp_path):
    files = [file(f"DBD 2024 / {PLACES}", "b.csv"), file(f"DBD {title} / {PLACES}")]
    table = wabah.read_cases(files, save_layout=tmp_path / "l.toml")
    assert sums(table[table["coverage"] == "partial"]) == {"2025": 25}
    assert wabah.klb(files).verdict["period"] == "2024"
    assert wabah.read_cases(files, layout=tmp_path / "l.toml").equals(table)


def test_two_halves_or_all_months_are_a_whole_year():
    table = wabah.read_cases([file(f"DBD Semester {half} 2025 / {PLACES}", f"{half}.csv") for half in ("I", "II")])
    assert (sums(table), "coverage" in table) == ({"2025": 50}, False)
    assert "coverage" not in read(f"DBD Januari s/d Desember 2025 / {PLACES}")


@pytest.mark.parametrize("through_csv", [False, True])
@pytest.mark.parametrize(
    ("rows", "period"),
    [("A,2024-03,24,partial / A,2024-04,500,", "2024-04"), ("A,2024-03,24,partial / B,2024-03,300,", "2024-03")],
)
def test_a_partial_count_is_of_its_own_place_and_period(rows, period, through_csv):
    text = f"place,period,cases,coverage / A,2024-02,31, / B,2024-02,30, / {rows}"
    source = file(text) if through_csv else pd.read_csv(io.StringIO(text.replace(" / ", "\n")))
    assert wabah.klb(source).verdict["period"] == period
    marked = read(text).dropna(subset="coverage")
    assert marked[["place", "period"]].to_numpy().tolist() == [["A", "2024-03"]]


def test_a_forms_zeros_are_no_reports():
    form = "Kecamatan,Jan,Feb,Mar,Apr,Mei / Ajung,16,24,13,0,0"
    assert list(sums(read(f"DBD 2024 (s.d. Maret) / {form}"))) == ["2024-01", "2024-02", "2024-03"]
    assert len(sums(read(f"DBD {date.today().year + 1} / {form}"))) == 3
    assert (len(sums(table := read(f"DBD 2024 / {form}"))), warned(table)) == (5, ["zeros_abrupt"])
    assert warned(read("DBD 2024 / Kecamatan,Jan,Feb,Mar,Apr,Mei / Ajung,6,2,1,0,0")) == []


@pytest.mark.parametrize("label", ["Tahun 2024", "Tahun lalu", "Target", "Kasus 2024"])
def test_a_row_for_comparison_is_no_place(label):
    table = read(f"DBD 2025 / Kecamatan,Jan,Feb / Ajung,7,10 / Balung,17,19 / {label},40,33")
    assert (sums(table, "place"), table.attrs["account"]["left_out"]) == ({"Ajung": 17, "Balung": 36}, 73)


def test_the_smaller_places_that_are_set_aside_are_added_up():
    rows = "Ajung,Ajung I,5,3 / ,Ajung II,5,4 / Balung,Balung I,11,2 / ,Balung II,1,2"
    table = read(f"DBD 2025 / Kecamatan,Puskesmas,Jan,Feb / {rows}", place_column="Kecamatan")
    assert sums(table, "place") == {"Ajung": 17, "Balung": 16}


def register(heading, cells):
    return " / ".join([heading, *(f"{name},2025-03-{10 + n},{cells(n)}" for n, name in enumerate(PEOPLE))])


def test_p_and_m_in_a_register_are_a_case_and_a_death():
    table = read(register("Nama,Tanggal,Umur,P,M", lambda n: f"{20 + n},1,{'1' * (n < 2)}"))
    assert (table["cases"].sum(), table["deaths"].sum()) == (6, 2)


def test_names_under_a_word_for_cases_are_never_quoted(tmp_path):
    table = read(register("Penderita,Tanggal,Usia", lambda n: f"{n + 1} th"), save_layout=tmp_path / "l.toml")
    assert table["cases"].sum() == 6
    assert "Ursula" not in f"{table.to_csv()}{table.attrs}{(tmp_path / 'l.toml').read_text()}"


@pytest.mark.parametrize("heading", ["Identitas", "Nama", "Warga"])
def test_patients_ticked_under_their_weeks_are_counted_by_place(heading):
    rows = "Zulkifli Qodir,Ajung,1,, / Ursula Wenas,Ajung,1,, / Yohanes X,Ajung,,1, / Vera Utami,Panti,,,1"
    table = read(f"DBD 2025 / {heading},Desa,Minggu 9,Minggu 10,Minggu 11 / {rows}")
    assert (sums(table, "place"), table["cases"].notna().all()) == ({"Ajung": 3, "Panti": 1}, True)


def test_a_mistyped_year_in_a_register_has_its_cell():
    table = read(register("Nama,Tanggal,Umur", lambda n: 20 + n).replace("2025-03-12", "2052-03-12"))
    assert "cell B4" in table.attrs["warnings"][0]


def test_another_name_for_the_chosen_disease_is_pointed_out():
    text = register("Nama,Tanggal,Diagnosa", lambda n: ["DBD", "DHF", "Campak"][n % 3])
    assert "DHF" in read(text, disease="DBD").attrs["warnings"][0]
    assert warned(read(text, disease=["DBD", "DHF"])) == []


@pytest.mark.parametrize(
    ("born", "onset", "group"),
    [("2008-03-17", "2023-03-17", "15-19"), ("2015-03-20", "2020-03-19", "1-4"), ("2019-12-31", "2020-12-30", "<1")],
)
def test_an_age_changes_on_the_birthday(born, onset, group):
    table = read(f"Nama,Tanggal lahir,Tanggal sakit,JK / Ursula Wenas,{born},{onset},P", keep="age")
    assert sums(table, "age") == {group: 1}


def test_one_series_under_two_filters_is_counted_once():
    rows = [f"{year},{year - 2000},all" for year in range(2010, 2020)]
    table = read(" / ".join(["year,cases,filter", *rows, *(row.replace("all", "late") for row in rows[4:])]))
    assert (table["cases"].sum(), warned(table)) == (145, ["left_out"])


def test_a_column_that_is_only_guessed_to_hold_places_is_a_warning():
    assert warned(read("year,cases,kind / 2020,4,x / 2020,7,y / 2021,5,x / 2021,9,y")) == ["guessed_places"]


def test_running_totals_by_sex_do_not_replace_the_cases():
    table = read("date,cases,male,female / 2022-06-17,23,70,1 / 2022-06-18,14,84,1 / 2022-06-19,42,125,2")
    assert (table["cases"].tolist(), warned(table)) == ([23, 14, 42], ["splits_selection"])


def test_variables_with_a_total_among_them_are_not_added_up_as_places():
    with pytest.raises(wabah.WabahError, match="--cases-column total_admitted"):
        read("date,total_admitted,north_admitted,city_admitted / 2024-01-01,82,17,12 / 2024-01-02,60,6,6")


def test_cases_and_deaths_of_several_names_are_of_places():
    table = read("year,Cases_Mali,Cases_Togo,Cases_Chad,Deaths_Mali,Deaths_Togo,Deaths_Chad / 2014,9,8,4,3,2,1")
    assert table[["place", "cases", "deaths"]].to_numpy().tolist() == [["Mali", 9, 3], ["Togo", 8, 2], ["Chad", 4, 1]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("30/01/2021,74 / 31/01/2021,45", {"2021-01-30": 74, "2021-01-31": 45}),
        ("Hari ke,Tanggal,Kasus / 51,2020/04/21,2 / 52,2020/04/22 00:00:00+00,3", {"2020-04-21": 2, "2020-04-22": 3}),
        ("MÊS,ANO,CASOS / JANEIRO,2013,6 / MARÇO,2013,31", {"2013-01": 6, "2013-03": 31}),
    ],
)  # fmt: skip
def test_periods_of_other_exports(text, expected):
    assert sums(read(text)) == expected


def test_dates_under_a_word_for_places_are_dates():
    table = read("Region,Atacama,Maule,Total / 2020-03-03,0,1,1 / 2020-03-04,2,3,5")
    assert (sums(table), sums(table, "place")) == ({"2020-03-03": 1, "2020-03-04": 5}, {"Atacama": 2, "Maule": 4})


def test_indicators_of_several_diseases_are_chosen_by_disease():
    rows = "A,2014,Kasus Diare Dilayani,9 / A,2014,Kasus Kusta Baru,2 / A,2014,Kasus Malaria Positif,4"
    assert sums(read(f"provinsi,tahun,indikator,nilai / {rows}", disease="diare")) == {"2014": 9}


def test_variables_beside_named_rows_are_no_places():
    with pytest.raises(wabah.WabahError, match="--cases-column"):
        read("data,regione,tamponi,totale_casi / 2020-03-15,Abruzzo,1419,137 / 2020-03-15,Molise,208,11")
