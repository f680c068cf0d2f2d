"""``wabah cases``: the table on standard output, and how it was read on standard error."""

from pathlib import Path

import pytest

REPORT = "Kecamatan;Jan;;Feb;\n;P;M;P;M\nAjung;1.204;1;;0\n=1+1;3;0;5;0\nJumlah;1.207;1;5;0\n"
TIDY = [
    "place,period,cases,deaths,population,disease",
    "Ajung,2023-01,1204,1,,dengue",
    "Ajung,2023-02,,0,,dengue",
    "'=1+1,2023-01,3,0,,dengue",
    "'=1+1,2023-02,5,0,,dengue",
]


@pytest.fixture
def cases(wabah):
    for name in ("dbd.csv", "dbd2022.csv", "dbd2023.csv"):
        Path(name).write_text(REPORT, encoding="utf-8")
    return lambda line: wabah(f"cases {line}")


def test_the_table_and_the_account_go_to_different_streams(cases):
    outcome = cases("dbd2023.csv")
    assert outcome.out.splitlines() == TIDY
    assert "1,212 cases" in " ".join(outcome.err.split())


def test_a_written_table_reads_as_itself(cases):
    assert cases("dbd2023.csv -o tidy.csv").out == ""
    assert cases("tidy.csv").out.splitlines() == TIDY


def test_json_has_null_for_unknown_and_notes_in_the_chosen_language(cases):
    result = cases("dbd2023.csv --json --lang id").json
    assert [row["cases"] for row in result["rows"]] == [1204, None, 3, 5]
    assert "dbd2023.csv: tahun 2023 diambil dari nama berkas." in result["notes"]


def test_json_has_the_account(cases):
    assert cases("dbd2023.csv --json").json["account"] == {
        "counted": 1213,
        "totals": 1213,
        "not_chosen": 0,
        "left_out": 0,
    }


def test_a_saved_layout_serves_any_command(cases, wabah):
    assert "susunan.toml" in cases("dbd2022.csv --save-layout susunan.toml --lang id").err
    assert Path("susunan.toml").read_text(encoding="utf-8").startswith("# Cara membaca")
    assert wabah("klb dbd2023.csv --layout susunan.toml --json").json["verdict"]["period"] == "2023-02"
    Path("other.csv").write_text("tahun,kasus\n2023,4\n", encoding="utf-8")
    assert "no longer fits" in wabah("klb other.csv --layout susunan.toml").err


def test_a_pattern_is_expanded_and_like_files_are_described_once(cases):
    Path("~$dbd2023.csv").write_bytes(b"\0")  # Excel's mark of an open file
    result = cases("*dbd20*.csv --json").json
    assert {row["period"] for row in result["rows"]} == {"2022-01", "2022-02", "2023-01", "2023-02"}
    assert sum("place from 'Kecamatan'" in note for note in result["notes"]) == 1


def test_a_doubt_names_the_option_that_settles_it(cases):
    outcome = cases("dbd.csv")
    assert outcome.code != 0
    assert outcome.out == ""
    assert "--year" in outcome.err
    assert cases("dbd.csv --year 2023").out.splitlines() == TIDY


@pytest.mark.parametrize(
    ("options", "named"),
    [("--cumulative --no-cumulative", "both"), ("--by day", "--by"), ("--place Ajunk", "Ajung"), ("-o a.txt", ".csv")],
)
def test_options_that_cannot_be_met_are_refused(cases, options, named):
    outcome = cases(f"dbd2023.csv {options}")
    assert outcome.code != 0
    assert named in outcome.err
