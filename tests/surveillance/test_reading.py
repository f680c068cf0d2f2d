"""The shapes and traps of offices' tables, one at a time."""

# ruff: noqa: E501 (a table and its expected rows read best on one line)

import re
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest

import wabah
from wabah.base.messages import translate
from wabah.reports.spreadsheet import csv_text
from wabah.surveillance.tidy import from_frame

MEANING = ("aggregates", "cumulative", "disease")


@pytest.fixture
def read(tmp_path):
    def read(text, name="data.csv", **options):
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return wabah.read_cases(tmp_path / name, **options)

    return read


def rows(table):
    table = table.drop(columns=["disease", "weeks", "contains", "reported_as", "coverage"], errors="ignore")
    return " / ".join(line.rstrip(",") for line in csv_text(table).splitlines()[1:])


SHAPES = {
    "sexes across, with their sum": ("Kec,2022,,,2023,, / ,L,P,L+P,L,P,L+P / A,1,2,3,4,5,9", "A,2022,3 / A,2023,9"),
    "headings at the right of their columns": (",2023,,2022,Kec / M,P,M,P, / 1,9,0,4,A", "A,2022,4,0 / A,2023,9,1"),
    "headings over the middle column": ("Kec,,2022,,,2023, / ,L,P,L+P,L,P,L+P / A,1,2,3,4,5,9", "A,2022,3 / A,2023,9"),
    "a unit between the headings": ("Kec,Penduduk,Kasus, / ,(jiwa),, / ,,2022,2023 / A,900,1,2", "A,2022,1,,900 / A,2023,2,,900"),
    "sexes and deaths": ("Tahun,Kec,Kasus,,Meninggal, / ,,L,P,L,P / 2023,A,4,5,1,0", "A,2023,9,1"),
    "sexes and ages side by side": ("Tahun,L,P,<1,1-4,5-14,>=15,Jumlah / 2023,4,6,1,2,3,4,10", ",2023,10"),
    "rows by sex with a total": ("tahun,jk,kasus / 2023,L,4 / 2023,P,5 / 2023,L+P,9", ",2023,9"),
    "rows by age": ("tahun,kelompok umur,kasus / 2023,0-4,4 / 2023,5-14,5 / 2023,15+,1", ",2023,10"),
    "one sex unknown": ("tahun,jk,kasus / 2022,L,4 / 2022,P, / 2023,L,1 / 2023,P,1", ",2022 / ,2023,2"),
    "measures down": (
        "Kec,Uraian,2022,2023 / A,Kasus,10,20 / ,Meninggal,1,2 / ,CFR (%),10.5,9.1 / B,Kasus,3,4 / ,Meninggal,0,0",
        "A,2022,10,1 / A,2023,20,2 / B,2022,3,0 / B,2023,4,0",
    ),
    "years down, months across": ("Tahun,Jan,Feb,Jumlah / 2022,1,2,3 / 2023,5,4,9", ",2022-01,1 / ,2022-02,2 / ,2023-01,5 / ,2023-02,4"),
    "months down, years across": ("Bulan,2022,2023 / Jan,1,5 / Feb,2,4 / Total,3,9", ",2022-01,1 / ,2022-02,2 / ,2023-01,5 / ,2023-02,4"),
    "measure and year in one heading": ("Kec,Kasus 2022,Meninggal 2022,Kasus 2023,Meninggal 2023 / A,9,1,8,0", "A,2022,9,1 / A,2023,8,0"),
    "tables one below the other": (
        "Tahun 2022 / Kec,Jan,Feb / A,1,2 /  / Tahun 2023 / Kec,Jan,Feb / A,4,3",
        "A,2022-01,1 / A,2022-02,2 / A,2023-01,4 / A,2023-02,3",
    ),
    "years as sections": ("Bulan,Kasus / Tahun 2022 / Des,7 / Tahun 2023 / Jan,3 / Feb,2", ",2022-12,7 / ,2023-01,3 / ,2023-02,2"),
    "a year written once": ("Tahun,Bulan,Kasus / 2022,Nov,1 / ,Des,7 / 2023,Jan,3", ",2022-11,1 / ,2022-12,7 / ,2023-01,3"),
    "a season over two years": ("Musim 2022/2023 / Kec,Nov,Des,Jan / A,1,7,3", "A,2022-11,1 / A,2022-12,7 / A,2023-01,3"),
    "the month in the title": ("Laporan Bulan Maret 2023 / Kec,Kasus / A,1 / B,7", "A,2023-03,1 / B,2023-03,7"),
    "labels above": ("Tahun,:,2023 / Dicetak 5 Januari 2024 / Kec,Kasus / A,1", "A,2023,1"),
    "numbered headings": ("No,Kec,Tahun,Kasus / 1,2,3,4 / 1,A,2023,9", "A,2023,9"),
    "a signature below": ("Kec,Tahun,Kasus / A,2023,9 /  / ,,Mengetahui / ,,Kepala Dinas / ,,NIP. 1970", "A,2023,9"),
    "quarters between months": ("Tahun 2023 / Kec,Jan,Feb,Mar,TW I,Apr / A,3,2,3,8,4", "A,2023-01,3 / A,2023-02,2 / A,2023-03,3 / A,2023-04,4"),
    "subtotals": (
        "Kab,Kec,Tahun,Kasus / X,A,2023,1 / ,B,2023,7 / ,Jumlah,,8 / Y,A,2023,4 / ,C,2023,9 / ,Jumlah,,13 / Total,,,21",
        "A (X),2023,1 / B,2023,7 / A (Y),2023,4 / C,2023,9",
    ),
    "a total without a label": ("Kec,2022,2023 / A,1,2 / B,3,4 / ,4,6", "A,2022,1 / A,2023,2 / B,2022,3 / B,2023,4"),
    "a mean below": ("Kec,2023 / A,1 / B,4 / Rata-rata,2.5", "A,2023,1 / B,2023,4"),
    "a total by its sum": ("Kec,2023 / A,11 / B,42 / C,20 / Jember,73", "A,2023,11 / B,2023,42 / C,2023,20"),
    "deaths for the year alone": ("2023 / Kec,Jan,Feb,Meninggal / A,5,3,1", "A,2023-01,5 / A,2023-02,3 / A,2023,,1"),
    "a population beside years": ("Kec,Penduduk,2022,2023 / A,12.500,5,3", "A,2022,5,,12500 / A,2023,3,,12500"),
    "a population in thousands": ("Tahun;Kasus;Penduduk (ribu) / 2023;5;12,5", ",2023,5,,12500"),
    "thousands and decimals": ('tahun,kasus / 2020,1.494 / 2021,"1,494" / 2022,"3,0" / 2023,1 494', ",2020,1494 / ,2021,1494 / ,2022,3 / ,2023,1494"),
    "three decimals": ("tahun,kasus / 2022,0.000 / 2023,12.000", ",2022,0 / ,2023,12"),
    "unknown is not zero": ("tahun,kasus / 2019,0 / 2020, / 2021,- / 2022,<5 / 2023,nihil", ",2019,0 / ,2020 / ,2021 / ,2022 / ,2023,0"),
    "month-first dates": ("date,cases / 1/12/2023,1 / 1/13/2023,0", ",2023-01-12,1 / ,2023-01-13,0"),
    "month ends": ("date,cases / 2023-01-31,5 / 2023-02-28,2", ",2023-01,5 / ,2023-02,2"),
    "weeks that start on Sunday": ("date,cases / 2014-12-28,5 / 2015-01-04,2", ",2014-W53,5 / ,2015-W01,2"),
    "an empty week 53": ("tahun,minggu,kasus / 2023,52,5 / 2023,53,0", ",2023-W52,5"),
    "weeks within months": ("tahun,bulan,minggu,kasus / 2023,1,1,5 / 2023,1,2,2 / 2023,2,1,1 / 2023,2,2,1", ",2023-01,7 / ,2023-02,2"),
    "days across": ("Februari 2023 / Kec,Tanggal,, / ,27,28,29 / A,4,2,", "A,2023-02-27,4 / A,2023-02-28,2"),
    "new beside cumulative": ("tahun,kasus baru,kasus kumulatif / 2022,5,5 / 2023,2,7", ",2022,5 / ,2023,2"),
    "cumulative by its heading": ("periode,kasus kumulatif / 2023-01,5 / 2023-02,9 / 2023-03,8", ",2023-01,5 / ,2023-02,3 / ,2023-03,0"),
    "cumulative within years": ("periode,kasus kumulatif / 2022-11,5 / 2022-12,9 / 2023-01,2", ",2022-11,5 / ,2022-12,4 / ,2023-01,2"),
    "an unknown heading over places": ("jorong,tahun,y / A,2023,1 / B,2023,7", "A,2023,1 / B,2023,7"),
    "weather beside cases": ("periode,suhu,curah hujan,dbd / 2023-01,27.5,300,4", ",2023-01,4"),
    "spellings": ("kab,tahun,kasus / Kab. Bogor,2022,1 / KABUPATEN BOGOR,2023,2 / Kota Bogor,2023,7", "Kab. Bogor,2022,1 / Kab. Bogor,2023,2 / Kota Bogor,2023,7"),
    "all patients": ("periode,kasus,total kunjungan / 2023-01,4,900", ",2023-01,4,,,900"),
    "a place named like a rate": ("Kec,2023 / A,1 / Kampung Ir,5 / IR,2.5", "A,2023,1 / Kampung Ir,2023,5"),
    "quarters down": ("Tahun,Triwulan,Kasus / 2023,1,4 / 2023,II,5", ",2023-Q1,4 / ,2023-Q2,5"),
    "a quarter in the title": ("Triwulan II 2023 / Kec,Kasus / A,4", "A,2023-Q2,4"),
    "half-years": ("Kec,Semester I 2023,Semester II 2023 / A,1,2", "A,2023,3"),
    "fortnights": ("date,cases / 2024-01-01,3 / 2024-01-15,4 / 2024-01-29,1", ",2024-01-01/2024-01-14,3 / ,2024-01-15/2024-01-28,4 / ,2024-01-29/2024-02-11,1"),
    "numbered fortnights": ("year,biweek,cases / 1950,1,4 / 1950,2,5", ",1950-01-01/1950-01-14,4 / ,1950-01-15/1950-01-28,5"),
    "an office's own week 53": ("year,week,cases / 2021,52,6 / 2021,53,5 / 2022,1,7", ",2021-W52,6 / ,2021-W53,5 / ,2022-W01,7"),
    "a row twice": ("tahun,kasus / 2023,4 / 2023,4", ",2023,4"),
}  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_and_our_own_output_read_again(read, shape):
    text, expected = SHAPES[shape]
    table = read(text)
    assert rows(table) == expected
    assert not [warning for warning in table.attrs["warnings"] if "disagree" in warning]
    assert rows(read(csv_text(table))) == expected


CHOICES = [
    ("Kec,Jan,Feb / A,1,2", "--year", {"year": 2021}, "A,2021-01,1 / A,2021-02,2"),
    ("Tahun 2022 / Kec,Des,Jan / A,1,2", "second year.*--year", {"year": 2022}, "A,2022-12,1 / A,2023-01,2"),
    ("tahun,DBD,Malaria / 2023,1,2", "DBD, Malaria.*--disease", {"disease": "malaria"}, ",2023,2"),
    ("tahun,suspek,konfirmasi / 2023,9,2", "--status", {"status": "konfirmasi"}, ",2023,2"),
    ("kec,tahun,sumber,kasus / A,2023,RS,1 / A,2023,Klinik,2", "--status", {"status": ["RS", "Klinik"]}, "A,2023,3"),
    ("kec,tahun,x,y / A,2023,1,2", "x, y.*--cases-column", {"cases_column": "y"}, "A,2023,2"),
    ("kec,tahun,kasus,kasus / A,2023,1,2", "--cases-column", {"cases_column": "D"}, "A,2023,2"),
    ("tahun,kasus / 2022,3.000 / 2023,12.000", "--decimal", {"decimal": ","}, ",2022,3000 / ,2023,12000"),
    ("date,cases / 1/1/2022,4 / 2/1/2022,1 / 3/1/2022,2 / 5/1/2022,", None, {"dates": "month-first"}, ",2022-01,4 / ,2022-02,1 / ,2022-03,2 / ,2022-05"),
    ("date,cases / 11/1/2022,4 / 12/1/2022,1 / 1/1/2023,2", "--dates", {"dates": "month-first"}, ",2022-11,4 / ,2022-12,1 / ,2023-01,2"),
    ("periode,kasus / 2023-01,5 / 2023-02,-2 / 2023-03,4", "--negative revise or --negative missing", {"negative": "revise"}, ",2023-01,3 / ,2023-02,0 / ,2023-03,4"),
    ("periode,kasus / 2023-01,5 / 2023-02,-9", "Give --negative missing.", {"negative": "missing"}, ",2023-01,5 / ,2023-02"),
    ("tahun,kasus / 2023,4 / 2023,5", "--repeats add", {"repeats": "add"}, ",2023,9"),
    ("tahun,Kasus,Suspek,Konfirmasi / 2023,30,11,1", "Kasus, Konfirmasi, Suspek", {"status": "Kasus"}, ",2023,30"),
    ("tahun,suspek,konfirmasi / 2023,9,2", "--status all", {"status": "all"}, ",2023,11"),
    ("2023 / Kec,1,2,3 / A,4,1,2", "--scale week or --scale month", {"scale": "month"}, "A,2023-01,4 / A,2023-02,1 / A,2023-03,2"),
    ("tahun,kasus / 2022,- / 2023,4", None, {"dash": "zero"}, ",2022,0 / ,2023,4"),
    ("kec,2023 / A,2 / B,3 / C,5", None, {"total": "C"}, "A,2023,2 / B,2023,3"),
    ("tahun,kasus / 2023,4", None, {"place": "Depok"}, "Depok,2023,4"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "question", "options", "expected"), CHOICES)
def test_a_choice_is_asked_for_and_its_option_settles_it(read, text, question, options, expected):
    if question:
        with pytest.raises(wabah.WabahError, match=question):
            read(text)
    assert rows(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tahun,kasus / 2021,1 / 2022,4 / 2023,1O", "cell B4: '1O' is not a count"),
        ("tahun,kasus / 2023,-4", "cell B2: -4 cannot be a count"),
        ("tahun,kasus / 2023,4.5", "cell B2: 4.5 is not a whole number"),
        ("tahun,kasus / 2023,4 / 2023,5", r"two different counts of cases for 2023: 4 \(data.csv, cell B2\) and 5"),
        ("tanggal,kasus / 27/02/2023,1 / 28/02/2023,1 / 30/02/2023,4", "cell A4: '30/02/2023' is not a date"),
        ("tanggal,kasus / 2024-03-01,1 / 2024-03-02,TRUE / 2024-03-03,4", "cell B3: 'TRUE' is not a count"),
        ("tanggal,IR / 2024-03-01,1.5 / 2024-03-02,2.5", "no column of counts. These seem to be rates"),
        ("2023,4 / 2024,5", "no row of headings"),
        ("", "holds no counts"),
        ("<html><table></table></html>", "web page"),
        ("PK\x03\x04 broken", "cannot be opened as a workbook"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(read, text, message):
    with pytest.raises(wabah.WabahError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning", "cases"),
    [
        ("Kec,2023 / A,1 / B,7 / Total,9", "B4 says 9 but its parts add up to 8", 8),
        ("Tahun,Jan,Feb,Jumlah / 2023,1,7,9", "D2 says 9 but its parts add up to 8", 8),
        ("kec,2023 / A,2 / B,3 / C,5", "'C' equals the sum of the other places", 10),
        ("kec,2020,2021,2022,2023 / A,1,2,3,9 / B,4,6,5,1 / Z,5,8,8,11", "'Z' is a total, but disagrees", 31),
        ("kec,tahun,kasus / Sukorambi,2022,1 / Sukorambe,2023,2", "alike", 3),
        ("kec,tahun,kasus / A,2022,1 / A,2023,4 / B,,2", "sum of 2 is left out, in cell C4: no date", 5),
        (
            "kec,tahun,kasus / A,2023,3 / ,2023,4 / B,2023,9 / A,2024,1",
            "sum of 4 is left out, in cell C3: no place",
            13,
        ),
        ("2023 / Kec,Jan,Lebaran,Mar / A,1,2,3 / B,5,4,9", "sum of 6 is left out, in cells C3:C4", 18),
        ("2023 / Kec,Jan,Feb,Mar,Apirl / A,1,2,3,4", "'Apirl' is read as April", 10),
        ("tahun,kasus / 2023,4 / 2023,4", "sum of 4 is left out, in cell B3: the same count is given twice", 4),
        ("tahun,L,P / 2022,4, / 2023,1,1", "sum of 4 is left out, in cell B2: another part", 2),
        ("tahun,umur,kasus / 2023,0-4,3 / 2023,5-14,4 / 2023,0-14,7", "0-4 and 0-14 overlap", 14),
        ("Tahun,Minggu,Kasus / 2025,52,3 / 2026,1,4", "2025 had a week 53.*--weeks iso", 7),
        ("date,in_bed,convalescent / 1978-01-22,3,0 / 1978-01-23,8,1", "read as places.*--cases-column", 12),
        (
            "date,cases / 2024-01-01,1 / 2024-01-08,7 / 2023-01-15,2 / 2024-01-22,3 / 2024-01-29,1 / 2024-02-05,4",
            "breaks the order of the weeks.*A4",
            18,
        ),
    ],
)
def test_doubts_are_reported(read, text, warning, cases):
    table = read(text)
    assert re.search(warning, " ".join(table.attrs["warnings"]))
    assert table["cases"].sum() == cases


@pytest.mark.parametrize(
    ("text", "weeks"),
    [
        ("period,cases / 2026-W05,1", "iso"),
        ("year,week,cases / 2026,5,1", "iso"),
        ("year,MMWR week,cases / 2026,5,1", "sunday"),
        ("year,epi_week,cases / 2026,5,1", "sunday"),
        ("Tahun,Minggu,Kasus / 2026,5,1", "sunday"),
        ("Tahun,Minggu ISO,Kasus / 2026,5,1", "iso"),
        ("Tahun,Minggu,Kasus / 2026,52,1 / 2026,53,1", "iso"),
        ("Tahun,Minggu,Tanggal,Kasus / 2026,1,2025-12-29,1 / 2026,2,2026-01-05,4", "iso"),
        ("year,week,start,cases / 2026,1,2026-01-04,1 / 2026,2,2026-01-11,4", "sunday"),
        ("Tanggal,Kasus / 2026-01-04,1 / 2026-01-05,4", "sunday"),
    ],
)
def test_the_calendar_follows_the_evidence_and_survives_being_written(read, text, weeks):
    table = read(text, "dbd.csv")
    assert table.attrs["weeks"] == read(csv_text(table), "kasus mingguan.csv").attrs["weeks"] == weeks


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("place,period,cases / Indonesia,2023,90 / Bali,2023,4 / Aceh,2023,9", {}),
        ("place,period,cases / Indonesia,2023,90 / Bali,2023,4 / Aceh,2023,9", {"not_total": "Indonesia"}),
        ("kec,2023 / A,11 / B,42 / C,20 / Jember,73", {"not_total": "Jember"}),
        ("periode,kasus kumulatif DBD / 2023-01,5 / 2023-03,9", {}),
        (
            "period,cases / " + " / ".join(f"2023-W{week:02},{week * week}" for week in range(1, 30)),
            {"cumulative": False},
        ),
        ("Tahun,Bulan,Kasus / 2023,Jan,4 / 2023,Feb,5", {"by": "year"}),
    ],
)
def test_a_written_table_reads_back_with_the_same_meaning(read, text, options):
    table = read(text, **options)
    again = read(csv_text(table))
    assert csv_text(again) == csv_text(table)
    assert [again.attrs[key] for key in MEANING] == [table.attrs[key] for key in MEANING]


def test_covariates_are_kept_on_request(read):
    text = "Tanggal,Kasus,Curah hujan / 2024-01-01,3,10.5 / 2024-02-01,4,80"
    assert "Curah hujan" not in read(text)
    assert read(text, keep="covariates")["Curah hujan"].tolist() == [10.5, 80]


def test_a_title_and_a_name_that_disagree_on_the_year(read):
    with pytest.raises(wabah.WabahError, match="different years, 2022 and 2023"):
        read("Tahun 2022 / Kec,Jan / A,1", "dbd 2023.csv")


def test_counts_that_only_rise_are_questioned_before_they_are_believed(read):
    new = np.random.default_rng(1).integers(1, 50, 24)
    text = "date,cases / " + " / ".join(f"{date(2023, 1, 1) + timedelta(k)},{n}" for k, n in enumerate(new.cumsum()))
    with pytest.raises(wabah.WabahError, match="--cumulative or --no-cumulative"):
        read(text)
    assert read(text, cumulative=True)["cases"].tolist() == new.tolist()
    assert read(text, cumulative=False)["cases"].tolist() == new.cumsum().tolist()


def test_shifted_headings_and_pictures_are_refused(read):
    with pytest.raises(wabah.WabahError, match="column B has no heading above"):
        read("Kec,,2022,,2023,,,Jumlah / ,P,M,P,M,P,CFR,M / A,5,1,7,0,12,8.3,1")
    with pytest.raises(wabah.WabahError, match="is a PDF or a picture"):
        read("%PDF-1.4 / 1 0 obj")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(path)
    return path


def test_sheets_for_places_with_a_summary_and_a_cover(tmp_path):
    def sheet(*counts):
        return [["Tahun", "Kasus"], *zip((2021, 2022, 2023), counts, strict=True)]

    path = workbook(
        tmp_path / "a.xlsx", Sampul=[["Laporan"]], Puger=sheet(4, 1, 2), Arjasa=sheet(3, 9, 1), Rekap=sheet(7, 10, 3)
    )
    table = wabah.read_cases(path)
    assert table.groupby("place")["cases"].sum().to_dict() == {"Puger": 7, "Arjasa": 13}
    assert "Sampul" in table.attrs["warnings"][0]


def test_sheets_that_disagree_ask_for_one(tmp_path):
    path = workbook(tmp_path / "a.xlsx", lama=[["Kec", 2023], ["A", 1]], revisi=[["Kec", 2023], ["A", 2]])
    with pytest.raises(wabah.WabahError, match="--sheet"):
        wabah.read_cases(path)
    assert rows(wabah.read_cases(path, sheet="revisi")) == "A,2023,2"


def test_a_thousands_point_that_a_spreadsheet_took_for_a_decimal_one(tmp_path):
    path = workbook(tmp_path / "a.xlsx", a=[["Tahun", "Kasus"], [2010, 1.494], [2011, 77]])
    with pytest.raises(wabah.WabahError, match='--decimal ","'):
        wabah.read_cases(path)
    assert wabah.read_cases(path, decimal=",")["cases"].tolist() == [1494, 77]


def test_names_stay_text(read):
    assert rows(read("kec,2023 / =1+1,1 / <b>x</b>,7")) == "'=1+1,2023,1 / <b>x</b>,2023,7"


def test_a_week_is_summed_into_the_month_of_its_fourth_day(read):
    """The Thursdays of 2024 begin on 4 January; January has four of them and February five."""
    table = read("period,cases / " + " / ".join(f"2024-W{week:02},{week % 2}" for week in range(1, 11)))
    np.testing.assert_array_equal(from_frame(table).by("month")["cases"], [[2, 3, np.nan]])


FORMS = {
    "a profile's annex, with fields above it": (
        "TABEL 65 / ,,KABUPATEN/KOTA,KARANGANYAR / ,,TAHUN,2023 / NO,KECAMATAN,KASUS,,,MENINGGAL / ,,L,P,L+P,"
        " / 1,2,3,4,5,6 / 1,Jumapolo,4,5,9,1 / 2,Jaten,10,7,17,0 / JUMLAH (KAB/KOTA),,14,12,26,1"
        " / ANGKA KESAKITAN PER 100.000 PENDUDUK,,3.6,3.2,3.4,",
        "Jumapolo,2023,9,1 / Jaten,2023,17,0",
    ),
    "months in two languages": ("Bulan,2023 / Januari/January,5 / Mei/May,4", ",2023-01,5 / ,2023-05,4"),
    "months in Roman numerals": ("Tahun,Bulan,Kasus / 2023,III,5 / 2023,IV,4", ",2023-03,5 / ,2023-04,4"),
    "a numbered month above": ("Tahun,:,2023 / Bulan,:,3 / Kec,Kasus / A,4", "A,2023-03,4"),
    "the weeks of the title's month": ("Maret 2023 / Kec,Minggu I,Minggu II,Minggu III / A,4,1,2", "A,2023-03,7"),
    "weeks as stretches": ("Periode,Kasus / 22-28 Januari 2024,4 / 29 Januari - 4 Februari 2024,2", ",2024-W04,4 / ,2024-W05,2"),
    "indicators that name the disease": (
        "Uraian,2022,2023 / Jumlah penderita DBD,120,340 / Jumlah kematian DBD,1,4 / IR DBD,24.5,67.3",
        ",2022,120,1 / ,2023,340,4",
    ),
    "last month, this month and so far": (
        "Maret 2024 / Kec,Kasus Bulan Lalu,Kasus Bulan Ini,Kasus s/d Bulan Ini / A,10,3,13", "A,2024-03,3",
    ),
    "the current week beside the year so far": (
        "Area,MMWR Year,MMWR Week,Current week,Cum YTD / Ohio,2020,51,4,300 / Ohio,2020,52,2,302",
        "Ohio,2020-W51,4 / Ohio,2020-W52,2",
    ),
    "a census year beside dates": ("date,cases,popData2019 / 2020-04-13,5,900", ",2020-04-13,5,,900"),
    "a census year beside months": ("Tahun 2023 / Kec,Penduduk 2020,Jan / A,900,1", "A,2023-01,1,,900"),
    "new patients beside cases": ("period,cases,new_patients / 2023-01,4,400", ",2023-01,4,,,400"),
    "a number of villages": ("kec,tahun,jumlah desa,DBD / A,2023,12,3", "A,2023,3"),
    "a pivot of years and months": (
        "Row Labels,Sum of Kasus / 2022,9 / Nov,4 / Des,5 / 2023,1 / Jan,1 / Grand Total,10",
        ",2022-11,4 / ,2022-12,5 / ,2023-01,1",
    ),
    "a pivot with subtotals": (
        "Kec,Desa,2023 / X,A,1 / ,B,3 / X Total,,4 / Y,C,2 / ,D,9 / Y Total,,11 / Grand Total,,15",
        "A,2023,1 / B,2023,3 / C,2023,2 / D,2023,9",
    ),
    "a pivot in one column": (
        "Row Labels,2022,2023 / X,4,7 / A,1,2 / B,3,5 / Y,8,3 / C,8,3 / Grand Total,12,10",
        "A,2022,1 / A,2023,2 / B,2022,3 / B,2023,5 / C,2022,8 / C,2023,3",
    ),
    "tables side by side": ("2022,,,2023, / Bulan,Kasus,,Bulan,Kasus / Des,1,,Jan,5", ",2022-12,1 / ,2023-01,5"),
    "numbered headings, one deleted": ("Kec,Tahun,Kasus / (1),(3),(4) / A,2023,9", "A,2023,9"),
    "a week's number with an exponent": ("2024 / Kec,Minggu, / ,1.0E+00,2 / A,4,1", "A,2024-W01,4 / A,2024-W02,1"),
    "no labels at all": ("Tahun 2023 / Jan,Feb / 4,2", ",2023-01,4 / ,2023-02,2"),
    "HXL tags": ("Year,Cases,Deaths / #date+year,#affected+infected,#affected+killed / 2023,5,1", ",2023,5,1"),
    "Portuguese headings": ("Município;Ano;Semana;Casos;Óbitos / Niterói;2024;1;1.204;1", "Niterói,2024-W01,1204,1"),
    "a staff number below": ("Kec,2022,2023 / A,1,3 / B,4,2 /  / ,NIP.,196501011990031001", "A,2022,1 / A,2023,3 / B,2022,4 / B,2023,2"),
    "a web page": (
        "<html><style>td {}</style><h1>DBD <b>2023</b></h1><table><tr><th rowspan=2>Kec<th colspan=2>Jan"
        "<tr><th>P<th>M<tr><td>A &amp; B<td>4<td>1</table></html>",
        "A & B,2023-01,4,1",
    ),
    "a total that names its place": ("Kec,2023 / A,1 / B,7 / Total Jember,8", "A,2023,1 / B,2023,7"),
    "a place named like a total": ("Kec,2023 / A,1 / Total Jaya,4 / B,7", "A,2023,1 / Total Jaya,2023,4 / B,2023,7"),
    "places named like a mean or like nothing": ("Kec,2023 / Rata Agung,1 / NA,4 / B,7", "Rata Agung,2023,1 / NA,2023,4 / B,2023,7"),
    "a place named like a month": ("place,period,cases / Mei,2023-01,1 / Mei,2023-02,6", "Mei,2023-01,1 / Mei,2023-02,6"),
    "places across, named like headings": (
        "Bulan,Tahun,Baru,Kota,Mei,Pasar Minggu,Long Ikis,Tebet / Jan,2023,1,2,3,4,5,6 / Feb,2023,6,5,4,3,2,1",
        "Baru,2023-01,1 / Baru,2023-02,6 / Kota,2023-01,2 / Kota,2023-02,5 / Mei,2023-01,3 / Mei,2023-02,4"
        " / Pasar Minggu,2023-01,4 / Pasar Minggu,2023-02,3 / Long Ikis,2023-01,5 / Long Ikis,2023-02,2"
        " / Tebet,2023-01,6 / Tebet,2023-02,1",
    ),
    "a register with platelet counts": (
        "Nama,Umur,Tanggal Sakit,Jumlah Trombosit / Ani,5,13/01/2024,90000 / Budi,7,13/01/2024,45000", ",2024-01-13,2",
    ),
    "a register with a column of ones": ("tanggal,kasus / 2024-01-13,1 / 2024-01-13,1 / 2024-01-14,1", ",2024-01-13,2 / ,2024-01-14,1"),
    "a patient from Sumber": ("desa,tanggal / Sumber,2024-01-13 / Krajan,2024-01-13", "Sumber,2024-01-13,1 / Krajan,2024-01-13,1"),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    text, expected = FORMS[form]
    table = read(text)
    assert rows(table) == expected
    assert not [warning for warning in table.attrs["warnings"] if "disagree" in warning]


@pytest.mark.parametrize(
    ("text", "question", "options", "expected"),
    [
        (
            "Tahun,Minggu,Diare Akut,Suspek Dengue,Sindrom Jaundis / 2024,1,10,2,3",
            "Diare Akut, Sindrom Jaundis, Suspek Dengue.*--disease", {"disease": "DBD"}, ",2024-W01,2",
        ),
        (
            "tahun,indikator,nilai / 2023,Kasus DBD,9 / 2023,Kematian DBD,1 / 2023,Kasus Malaria,4",
            "DBD, Malaria.*--disease", {"disease": "dbd"}, ",2023,9,1",
        ),
        (
            "id,date,result / 1,2024-01-03,confirmed / 2,2024-01-03,discarded / 3,2024-01-03,probable",
            "discarded.*--status", {"status": ["confirmed", "probable"]}, ",2024-01-03,2",
        ),
        ("tahun,kasus,penderita baru / 2023,4,400", "--cases-column", {"cases_column": "kasus"}, ",2023,4"),
    ],
)  # fmt: skip
def test_what_only_the_office_knows_is_asked(read, text, question, options, expected):
    with pytest.raises(wabah.WabahError, match=question):
        read(text)
    assert rows(read(text, **options)) == expected


def test_places_in_fixed_proportions_are_not_each_others_totals(read):
    lines = [f"{p},2023-0{m},{k * n}" for k, p in enumerate("ABC", 1) for m, n in enumerate((4, 9, 20, 7, 5), 1)]
    table = read(" / ".join(["place,period,cases", *lines]))
    assert table["cases"].sum() == 6 * 45
    assert "--total 'C'" in table.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("places", "aggregates"),
    [
        (("Indonesia", "Bali", "Aceh"), ("Indonesia",)),
        (("Indonesia", "Malaysia", "Thailand"), ()),
        (("World", "Asia", "Indonesia", "Haiti"), ("Asia", "World")),
    ],
)
def test_a_name_is_a_whole_only_among_its_parts(read, places, aggregates):
    lines = [f"{place},2023,{cases}" for place, cases in zip(places, (900, 70, 20, 3), strict=False)]
    assert read(" / ".join(["place,year,cases", *lines])).attrs["aggregates"] == aggregates


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("period,cases / 2023-01,4 / 2023-02,1 / 2023-03,5 / 2032-04,2", "2032-04 lies far"),
        ("year,cases,deaths / 2023,1,40", "more deaths than cases"),
    ],
)
def test_likely_slips_are_pointed_out(read, text, warning):
    assert warning in read(text).attrs["warnings"][0]


def test_days_without_a_month_say_so(read):
    with pytest.raises(wabah.WabahError, match="have no month"):
        read("day,cases / 1,1 / 2,3")


def test_formulas_without_results_are_reported(tmp_path):
    table = wabah.read_cases(workbook(tmp_path / "a.xlsx", a=[["Tahun", "Kasus"], [2022, 4], [2023, "=3+4"]]))
    assert rows(table) == ",2022,4 / ,2023"
    assert "save it again" in table.attrs["warnings"][0]
    with pytest.raises(wabah.WabahError, match="save it again"):
        wabah.read_cases(workbook(tmp_path / "b.xlsx", a=[["Tahun", "Kasus"], [2023, "=3+4"]]))


def test_like_sheets_are_described_once(tmp_path):
    sheet = [["Kec", "M1", "M2"], ["A", 1, 2], ["B", 4, 9], ["Jumlah", 5, 11]]
    months = dict.fromkeys(("Januari", "Februari", "Maret", "April"), sheet)
    table = wabah.read_cases(workbook(tmp_path / "dbd 2023.xlsx", **months))
    assert table.groupby("period")["cases"].sum().to_dict() == {f"2023-0{month}": 16 for month in range(1, 5)}
    notes = [translate(note, "id") for note in table.attrs["notes"]]
    assert all(note.startswith("dbd 2023.xlsx, lembar 'Januari' … 'April' (4): ") for note in notes[:-2])
    assert sum("seluruhnya 4 baris" in note for note in notes) == 1
