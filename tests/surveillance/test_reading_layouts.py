"""Layout files: used again on later sheets, edited by hand, and refused where they do not fit."""

# ruff: noqa: E501 (a table or a layout reads best on one line)

import random
import re

import openpyxl
import pytest
from generated_models import reworded

import wabah
from wabah.base.files import Loaded

MARCH = "Laporan DBD / No,Kec,Jan,,Feb,,Jumlah, / ,,P,M,P,M,P,M / 1,Ajung,3,0,5,1,8,1 / 2,Panti,1,0,4,0,5,0 / ,TOTAL,4,0,9,1,13,1"


def file(text, name="dbd 2023.csv"):
    return Loaded(name, text.replace(" / ", "\n").encode())


def layout(text):
    return Loaded("layout.toml", text.encode())


def counts(table):
    return {(row.place, row.period): row.cases for row in table.dropna(subset="cases").itertuples()}


@pytest.fixture
def saved(tmp_path):
    def saved(*files, **options):
        path = tmp_path / "layout.toml"
        try:
            wabah.read_cases(files, save_layout=path, **options)
        except wabah.WabahError as error:
            assert "draft of the layout" in str(error)
        return path.read_text(encoding="utf-8")

    return saved


def test_a_layout_is_short_and_fits_next_years_longer_sheet(saved):
    text = saved(file(MARCH))
    assert len([line for line in text.splitlines() if line and line[0] != "#"]) < 20
    later = (
        "Dinas Kesehatan / Laporan DBD / No,Kec,Jan,,Feb,,Mar,,Jumlah, / ,,P,M,P,M,P,M,P,M"
        " / 1,Ajung,1,0,2,0,3,0,6,0 / 2,Panti,2,0,3,0,4,1,9,1 / 3,Silo,3,0,5,0,7,0,15,0 / ,TOTAL,6,0,10,0,14,1,30,1"
    )
    table = wabah.read_cases(file(later, "dbd 2024.csv"), layout=layout(text))
    assert counts(table)["Silo", "2024-03"] == 7  # the sum of the two above it, which a layout does not guess away
    assert table.attrs["account"] == {"counted": 31, "totals": 93, "not_chosen": 0, "left_out": 0}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Feb,,", "Rujukan,,", "column E, headed 'Rujukan P', is not in the layout"),
        ("No,Kec,", "No,Desa,", "column B, headed 'Desa'"),
        (",,P,M,P,M,P,M", ",,P,P,P,P,P,P", "no column '{period} M'"),
        (MARCH, "Kec,Tahun,Kasus / A,2023,4", "no longer fits"),
    ],
)
def test_a_sheet_that_no_longer_fits_is_refused(saved, old, new, words):
    with pytest.raises(wabah.WabahError, match=words):
        wabah.read_cases(file(MARCH.replace(old, new)), layout=layout(saved(file(MARCH))))


def test_what_a_layout_does_not_list_is_never_silent(saved):
    table = wabah.read_cases(file(MARCH.replace("TOTAL", "Jumlah")), layout=layout(saved(file(MARCH))))
    assert table["cases"].sum() == 13
    assert "does not list these rows" in table.attrs["warnings"][0]
    text = saved(file("Kec,Kasus / Bali,4 / Aceh,9", "a.csv"), year=2023)
    table = wabah.read_cases(file("Kec,Kasus / Bali,4 / Aceh,9 / Indonesia,90", "a 2024.csv"), layout=layout(text))
    assert set(table["period"]) == {"2023"}
    assert [word in " ".join(table.attrs["warnings"]) for word in ("says 2024", "seem to contain others")] == [
        True,
        True,
    ]


@pytest.mark.parametrize(
    ("table", "edits", "expected"),
    [
        ("2023,4 / 2024,5", {'"$A" = "?"': '"$A" = "year"', '"$B" = "?"': '"$B" = "cases"'}, {("", "2023"): 4, ("", "2024"): 5}),
        (
            "kec,tahun,inap,jalan / A,2023,3,1",
            {'inap = "?"': 'inap = { role = "cases", age = "a" }', 'jalan = "?"': 'jalan = { role = "cases", age = "b" }'},
            {("A", "2023"): 4},
        ),
        ("tahun,kasus / 2021,tbc / 2022,5 / 2023,7", {"[[table]]": '[[table]]\nunknown = ["TBC"]'}, {("", "2022"): 5, ("", "2023"): 7}),
        ("kec,2023 / A,11 / B,42 / C,20 / Jember,73", {'Jember = "total"': 'Jember = "place"\nA = "total"'},
         {("B", "2023"): 42, ("C", "2023"): 20, ("Jember", "2023"): 73}),
        ("Kec,Jan,Lebaran,Mar / A,1,2,3", {'Lebaran = "left_out"': 'Lebaran = { role = "cases", period = "Feb" }'},
         {("A", "2023-01"): 1, ("A", "2023-02"): 2, ("A", "2023-03"): 3}),
        ("kec,2023 / A,1 / B,7 / Rekap lama,99", {"[[table]]": "[[table]]\nlast_row = 3"}, {("A", "2023"): 1, ("B", "2023"): 7}),
        ("kec,tahun,kasus / A,2022,1 / ,2023,2 / A,2024,4", {'kec = "place"': 'kec = { role = "place", fill = true }'},
         {("A", "2022"): 1, ("A", "2023"): 2, ("A", "2024"): 4}),
    ],
)  # fmt: skip
def test_whatever_detection_gets_wrong_can_be_stated(saved, table, edits, expected):
    text = saved(file(table))
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    assert counts(wabah.read_cases(file(table), layout=layout(text))) == expected


def test_a_layout_written_by_hand_needs_little():
    text = '[[table]]\nheadings = [2]\nyear = 2021\nscale = "week"\n[table.columns]\n"$B" = "place"\n"$C:$D" = "cases"\n"*" = "ignore"'
    table = wabah.read_cases(file("x,y,z,z,z / no,nm,7,8,ket / 1,A,3,4,5", "a.csv"), layout=layout(text))
    assert counts(table) == {("A", "2021-W07"): 3, ("A", "2021-W08"): 4}


def test_like_sheets_share_an_entry_unless_they_mean_something_else(saved, tmp_path):
    def book(name, **sheets):
        workbook = openpyxl.Workbook()
        workbook.active.append(["Sampul"])
        for title, count in sheets.items():
            for row in (["Kec", "Jan"], ["A", count]):
                (workbook[title] if title in workbook else workbook.create_sheet(title)).append(row)
        workbook.save(tmp_path / name)
        return tmp_path / name

    text = saved(book("a.xlsx", **{"Kasus 2022": 9, "Kasus 2023": 8, "Meninggal 2023": 1}))
    assert text.count("[[table]]") == 2
    table = wabah.read_cases(book("b.xlsx", **{"Meninggal 2024": 2, "Kasus 2024": 7}), layout=layout(text))
    assert table[["period", "cases", "deaths"]].to_numpy().tolist() == [["2024-01", 7, 2]]
    assert not table.attrs["warnings"]


def test_running_totals_of_one_year_do_not_settle_the_next(saved):
    text = saved(file("periode,kasus kumulatif / 2023-11,5 / 2023-12,9"))
    table = wabah.read_cases(file("periode,kasus kumulatif / 2023-11,5 / 2023-12,9 / 2024-01,2"), layout=layout(text))
    assert table["cases"].tolist() == [5, 4, 2]


def test_every_error_of_a_layout_has_its_line():
    text = 'week = "iso"\n[[table]]\nheadings = [0]\n[table.columns]\nKec = "plaec"\n"$C4" = "?"\nJan = { role = "cases", period = "x" }'
    with pytest.raises(wabah.WabahError) as raised:
        wabah.read_cases(file(MARCH), layout=layout(text))
    assert [problem.line for problem in raised.value.problems] == [1, 3, 5, 6, 6, 7]
    assert "Did you mean 'place'" in str(raised.value)


@pytest.mark.parametrize(
    ("table", "offered"),
    [
        ("tahun,kasus / 2023,4.5", None),
        ("kec,tahun,x,y,z / A,2023,1,2,1 / B,2023,1,2,1 / C,2023,3,x7,1", ("x", "z")),
        ("Kec,Jan,Feb / A,1,2 / B,2,4 / C,3,lima", None),
    ],
)
def test_only_options_that_work_are_suggested(table, offered):
    with pytest.raises(wabah.WabahError) as raised:
        wabah.read_cases(file(table, "a.csv"))
    assert (raised.value.choices or None) == offered
    assert ("Give --" in str(raised.value)) == bool(offered)


def test_a_mutated_layout_is_refused_or_is_saved_with_the_same_meaning(saved, tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "again.toml", 0
    text = re.sub("#.*\n", "", saved(file(MARCH)))
    for changed in [f'{text}"${"9" * 5000}" = "data"', *(reworded(rng, text) for _ in range(12))]:
        try:
            table = wabah.read_cases(file(MARCH), layout=layout(changed), save_layout=path)
        except wabah.WabahError:
            continue
        assert wabah.read_cases(file(MARCH), layout=path).equals(table), changed
        outcomes += 1
    assert 0 < outcomes < 12
