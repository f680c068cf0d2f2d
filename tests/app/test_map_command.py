"""``wabah map``, and the map in the other commands' pages."""

import shutil
import zipfile
from pathlib import Path

import pytest

import wabah as api

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"
MAPPED = "--boundaries batas.geojson"


@pytest.fixture(autouse=True)
def examples(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr("wabah.inference.sampling.tempering._MOVES", 1)


def test_the_latest_period_is_mapped_and_the_boundaries_are_given_once(wabah, home):
    first = wabah(f"map dbd-2024.csv {MAPPED} --json").json
    assert (first["period"], first["unmatched"]) == ("2024-11", [])
    assert first["values"] == {"Utara": 9, "Selatan": 14, "Timur": 50, "Barat": 14}
    assert first["matched"]["Timur"] == {"kecamatan": "Timur"}
    assert str(home) in first["notes"][-1]
    Path("batas.geojson").unlink()
    again = wabah("map dbd-2024.csv").out
    assert "batas.geojson, as remembered" in again
    assert "latest period, 2024-11" in again
    assert str(home) not in again
    assert wabah("map dbd-2024.csv --boundaries none --json").json["matched"] == {}
    assert "Forgot 1 file" in wabah("map --forget").out
    assert "--boundaries FILE" in wabah("map dbd-2024.csv").out


def test_python_remembers_only_when_asked(wabah, home):
    assert api.map("dbd-2024.csv", boundaries="batas.geojson").unmatched == []
    assert list(home.iterdir()) == []
    api.map("dbd-2024.csv", boundaries="batas.geojson", match={"Barat": ""}, remember=True)
    assert api.map("dbd-2024.csv").unmatched == ["Barat"]


def test_a_year_that_is_not_over_is_summed_and_says_so(wabah):
    found = wabah("map dbd-2024.csv --period 2024 --show incidence --json").json
    assert found["values"]["Utara"] == pytest.approx(1e5 * 138 / 61_000)
    assert found["warning_codes"] == ["map.part_of_period"]
    assert "only 2024-01 to 2024-11" in found["title"]
    assert wabah("map dbd-2024.csv --period 2024-Q1 --json").json["values"]["Utara"] == 22 + 19 + 17
    assert wabah("map dbd-2024.csv --as-of 2024-02 --json").json["values"]["Utara"] == 19
    assert "klb.old_counts" not in wabah("map dbd-2024.csv --show klb --as-of 2024-02 --json").json["warning_codes"]


def test_a_missing_month_is_not_a_zero(wabah):
    rows = [
        f"{place},2023-{month:02},{'' if (place, month) == ('B', 5) else 2}" for place in "AB" for month in range(1, 13)
    ]
    Path("gap.csv").write_text("\n".join(["place,period,cases", *rows]), encoding="utf-8")
    found = wabah("map gap.csv --period 2023 --json").json
    assert found["values"] == {"A": 24, "B": None}
    assert "at least: B: 22" in found["warnings"][-1]


def test_the_status_and_the_forecast_are_those_of_their_commands(wabah):
    status = wabah("map dbd-202?.csv --show klb --json").json
    met = {
        place["place"]
        for each in wabah("klb dbd-202?.csv --json").json["verdicts"].values()
        for place in each["places"]
        if place["met"]
    }
    assert (
        {place for place, level in status["values"].items() if level}
        == met - {"(whole area)"}
        == {"Timur", "Selatan", "Barat"}
    )
    ahead, forecast = (
        wabah(f"{line} dbd-202?.csv --seed 1 --json").json for line in ("map --show forecast", "forecast")
    )
    assert ahead["values"] == {each["place"]: each["total"]["0.5"] for each in forecast["places"][1:]}
    assert ahead["period"] == "2024-12/2025-02"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--period 2019", "no counts for"),
        ("--period 2024-W05", "no counts for"),
        ("--period soon", "no counts for"),
        ("--show incidense", "incidence"),
        ("--match Utara", "PLACE=SHAPE"),
        ("--match Utara=Timur", "needs boundaries"),
        ("--boundaries dbd-2023.csv", "not a file of boundaries"),
        ("--boundaries gone.zip", "gone.zip"),
    ],
)
def test_refusals(wabah, options, words):
    outcome = wabah(f"map dbd-2024.csv {options}")
    assert (outcome.code, words in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml"), ("csv", b"place")]
)
def test_files(wabah, suffix, start):
    assert wabah(f"map dbd-2024.csv {MAPPED} -o map.{suffix}").code == 0
    assert start in Path(f"map.{suffix}").read_bytes()[:10]


@pytest.mark.parametrize("command", ["map", "klb", "forecast", "brief"])
def test_a_page_has_the_map_and_not_the_users_folder(wabah, home, command):
    for options in (MAPPED, ""):
        assert wabah(f"{command} dbd-202?.csv {options} -o page.html").code == 0
        page = Path("page.html").read_text(encoding="utf-8")
        assert page.count("data-place=") == 4
        assert "2 km</text>" in page
        assert str(home) not in page


def test_the_word_brief_has_the_map(wabah):
    def pictures(options):
        assert wabah(f"brief dbd-202?.csv {options} --seed 1 -o brief.docx").code == 0
        with zipfile.ZipFile("brief.docx") as document:
            return {document.read(name) for name in document.namelist() if name.endswith(".png")}

    assert len(pictures("") ^ pictures(MAPPED)) == 2
