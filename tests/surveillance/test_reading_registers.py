"""Lists with one row a patient. No name reaches any output."""

import pytest

import wabah
from wabah.base.files import Loaded
from wabah.reports.spreadsheet import csv_text


def file(text, name="a.csv", encoding="utf-8"):
    return Loaded(name, text.replace(" / ", "\n").encode(encoding))


def sums(table, by, measure="cases"):
    return table.groupby(by, sort=False)[measure].sum().to_dict()


PATIENTS = (
    "No,Nama,NIK,Tgl Lahir,L/P,Alamat,Kecamatan,Desa,Tgl Sakit,Tgl Masuk Rumah Sakit,Trombosit"
    " / 1,Rahasia Satu,3501,01/02/1990,L,Jl. Mawar 1,Puger,Mojo,28/01/2023,30/01/2023,90000"
    " / 2,Rahasia Dua,3502,03/04/2015,P,Jl. Mawar 2,Puger,Grenden,28/01/2023,29/01/2023,70000"
    " / 3,Rahasia Tiga,3503,05/06/2022,P,Jl. Melati,Arjasa,Biting,30/01/2023,31/01/2023,50000"
    " / 4,Rahasia Empat,3504,07/08/1980,L,Jl. Kenanga,Arjasa,Biting,,31/01/2023,60000"
)


def test_patients_are_counted_by_onset_and_the_largest_place():
    table = wabah.read_cases(file(PATIENTS))
    assert table["cases"].tolist() == [2, 0, 0, 0, 0, 1]
    assert sums(table, "place") == {"Puger": 2, "Arjasa": 1}
    assert "sum of 1 is left out, in cell I5: no date" in table.attrs["warnings"][0]
    assert table.attrs["account"] == {"counted": 3, "totals": 0, "not_chosen": 0, "left_out": 1}
    assert sums(wabah.read_cases(file(PATIENTS), keep="age"), "age") == {"<1": 1, "5-9": 1, "20-44": 1}
    admitted = wabah.read_cases(file(PATIENTS), period_column="Tgl Masuk Rumah Sakit", by="month")
    assert sums(admitted, "place") == {"Puger": 2, "Arjasa": 2}


@pytest.mark.parametrize(
    ("heading", "cells", "deaths"),
    [
        ("Hasil", ["Sembuh", "Meninggal dunia", "Dirawat"], 1),
        ("Kondisi", ["H", "M", "M"], 2),
        ("Meninggal", ["", "v", ""], 1),
        ("Meninggal", ["0", "1", "0"], 1),
        ("Tanggal meninggal", ["", "2024-03-09", ""], 1),
        ("Tanggal meninggal", ["", "", ""], 0),
        ("Outcome", ["recovered", "died", "not dead"], 1),
    ],
)
def test_deaths(heading, cells, deaths):
    rows = [f"Pasien {k},{k + 4},2024-03-0{k + 1},{cell}" for k, cell in enumerate(cells)]
    table = wabah.read_cases(file(" / ".join([f"Nama,Umur,Tgl sakit,{heading}", *rows])))
    assert (table["cases"].sum(), table["deaths"].sum(min_count=1)) == (3, deaths)
    assert not table.attrs["warnings"]


def test_an_outcome_that_is_not_understood_is_pointed_out():
    table = wabah.read_cases(file("Nama,Umur,Tanggal,Hasil / Satu,3,2024-03-01,Sembuh / Dua,5,2024-03-02,MD"))
    assert "not understood, and not counted as deaths: D3" in table.attrs["warnings"][0]


def test_ages_have_units():
    rows = [
        f"Pasien {k},{age},2024-03-01" for k, age in enumerate(["8 bln", "20 hr", "2 th 3 bl", "14", "60 tahun", ""])
    ]
    table = wabah.read_cases(file(" / ".join(["Nama,Umur,Tanggal", *rows])), keep="age")
    assert sums(table, "age") == {"<1": 2, "1-4": 1, "10-14": 1, "60+": 1, "unknown": 1}


def test_lists_are_added_but_no_patient_twice_and_no_month_unseen():
    def listing(*rows):
        return file(" / ".join(["Nama,Umur,Tanggal", *rows]))

    first, second = listing("Satu,3,2024-01-30", "Dua,5,2024-01-31"), listing("Dua,5,2024-01-31", "Tiga,5,2024-01-31")
    table = wabah.read_cases(first, second, listing("Empat,9,2024-03-02"), by="month")
    assert dict(table[["period", "cases"]].to_numpy()) == {"2024-01": 3, "2024-03": 1}
    assert [word in " ".join(table.attrs["warnings"]) for word in ("earlier list too", "covers 2024-02")] == [
        True,
        True,
    ]


NAMED = "Rahasia Satu,2024-03-01,A,4 / Rahasia Düa,2024-03-02,B,9 / Rahasia Tiga,2024-03-02,A,7"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PATIENTS, {}),
        (PATIENTS, {"place_column": "Nama"}),
        (PATIENTS, {"period_column": "Nama"}),
        (PATIENTS, {"cases_column": "Nama"}),
        (
            PATIENTS.replace(
                "Rahasia Dua,3502,03/04/2015,P,Jl. Mawar 2,Puger,Grenden,28/01/2023", ",,,,,,,Rahasia Dua"
            ),
            {},
        ),
        (NAMED, {}),
        *((f"{heading},Tanggal,Desa,Umur / {NAMED}", {}) for heading in ("Penderita", "Kasus", "Responden", "Name")),
        (f"Nama,Tanggal,Blok,Trombosit / {NAMED}", {}),
        (f"Nama,Tanggal,Blok,Umur / {NAMED}", {"cases_column": "Umur"}),
        (f"Nama,Tanggal,Desa,Umur / Rahasia Nol,,A,L / {NAMED}", {}),
    ],
)
def test_no_name_reaches_any_output(text, options, tmp_path):
    layout = tmp_path / "layout.toml"
    try:
        table = wabah.read_cases(file(text, encoding="cp1252"), save_layout=layout, keep=("age", "sex"), **options)
        said = csv_text(table) + repr(table.attrs)
        assert table["cases"].sum() in (2, 3, 20)
    except wabah.WabahError as error:
        said = f"{error} {error.render('id')} {getattr(error, 'choices', '')}"
    assert not [word for word in ("Rahasia", "3501", "Mawar") if word in said + layout.read_text(encoding="utf-8")]
