"""The sheet in the officer's first step, without a browser: its roles, its window, its pins and what it hides."""

import io
import json
import re

import openpyxl
import pytest
from pydantic import ValidationError

from wabah.app.web.views.officer import readings
from wabah.app.web.views.officer.asks import CasesAsk, FindingAsk
from wabah.app.web.views.officer.cases import cases
from wabah.app.web.views.officer.findings import klb
from wabah.app.web.views.officer.grid import MASK
from wabah.app.web.views.officer.roles import ROLES, menus
from wabah.base.errors import WabahError
from wabah.base.files import Loaded
from wabah.surveillance.reading.layout import ROW_ROLES
from wabah.surveillance.reading.stated import COLUMN_ROLES

PLAIN = (
    "Kecamatan,Bulan,Kasus,Dirujuk\nAjung,2024-01,30,1\nAjung,2024-02,40,2\nPanti,2024-01,50,3\nPanti,2024-02,60,4\n"
)
REGISTER = """Daftar milik Wagiman Xaverius
No,Nama,NIK,Alamat,Tanggal lahir,Tanggal sakit,Kecamatan,Keterangan
1,Zulkifli Qodir,3509000000000001,Gang Kenanga,1990-05-17,2024-03-01,Ajung,anak Yohanes
2,Mei,3509000000000002,Gang Kemuning,1991-06-18,2024-03-02,Ajung,
3,Ursula Wenas,3509000000000003,Gang Kamboja,1992-07-19,2024-03-04,Panti,
4,Ignas Fofid,3509000000000004,Gang Kantil,1993-08-20,2024-03-05,Panti,

Catatan: Ursula dirujuk
"""
SECRETS = r"Wagiman|Zulkifli|\bMei\b|Ursula|Ignas|35090|Gang K|199\d-0"


def asked(content, *pins, kind=CasesAsk, more=(), reading=(), **fields):
    """Each pin is such as "C=cases"."""
    name, sheet = ("laporan.csv", "") if isinstance(content, str) else ("laporan.xlsx", "DBD")
    file = Loaded(name, content.encode() if isinstance(content, str) else content)
    pinned = [{"file": name, "sheet": sheet, "at": at, "role": role} for at, role in (pin.split("=") for pin in pins)]
    return kind(lang="en", uploads=(file, *more), reading={"pins": pinned, **dict(reading)}, **fields)


def sheet_of(content, *pins, **fields):
    return cases(asked(content, *pins, **fields)).data["sheet"]


def roles(lines):
    return [line.get("role") for line in lines]


def of_cells(sheet, number, key="text"):
    return [cell and cell[key] for row in sheet["rows"] if row.get("at") == str(number) for cell in row["cells"]]


def account(sheet):
    return [int(fate["value"].replace(",", "")) for fate in sheet["account"]]


def form_2024():
    book = openpyxl.Workbook()
    book.active.title = "DBD"
    for row in (
        ["Laporan DBD 2024"],
        ["Puskesmas", "Januari", None, "Februari", None, "Jumlah"],
        [None, "P", "M", "P", "M", "P"],
        ["Ajung", 3, 1, 4, 0, 7],
        ["Panti", 5, 0, 6, 1, 11],
        ["Jumlah", 8, 1, 10, 1, 18],
    ):
        book.active.append(row)
    for cells in ("A1:F1", "A2:A3", "B2:C2", "D2:E2"):
        book.active.merge_cells(cells)
    book.create_sheet("Sampul").append(["Dinas Kesehatan"])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_every_role_has_words_and_every_offered_one_is_the_readers():
    assert {*COLUMN_ROLES, *ROW_ROLES} <= set(ROLES)
    assert {offer["role"] for menu in menus("id").values() for part in menu for offer in part} <= set(ROLES)
    with pytest.raises(ValidationError):
        asked(PLAIN, "3=place")


def test_a_form_is_shown_with_its_titles_merged_cells_roles_and_account():
    sheet = sheet_of(form := form_2024())
    assert [column["label"] for column in sheet["columns"]] == ["Place", "Cases", "Deaths", "Cases", "Deaths", "Total"]
    assert roles(sheet["rows"]) == ["", "heading", "heading", "data", "data", "total"]
    assert sheet["rows"][0]["cells"] == [{"text": "Laporan DBD 2024", "kind": "outside", "span": (1, 6)}, *[None] * 5]
    assert of_cells(sheet, 3) == [None, "P", "M", "P", "M", "P"]
    assert account(sheet) == [20, 56, 0, 0]
    assert sheet["sheets"][1]["label"] == "laporan.xlsx · Sampul (not read)"
    assert of_cells(sheet_of(form, window={"sheet": 1}), 1) == [MASK]  # without headings, any text may be a name


@pytest.mark.parametrize(
    ("pins", "sums", "lead"),
    [
        (["D=deaths"], [190, 0, 0, 0], "180 cases and 10 deaths"),
        (["D=cases"], [10, 0, 0, 0], ": 10 cases"),
        (["D=total"], [180, 10, 0, 0], ": 180 cases"),
        (["5=left_out"], [120, 0, 0, 60], ": 120 cases"),
        (["5=total"], [120, 60, 0, 0], ": 120 cases"),
        (["5=note"], [120, 0, 0, 0], ": 120 cases"),
        (["5=deaths"], [180, 0, 0, 0], "120 cases and 60 deaths"),
    ],
)
def test_a_pin_does_what_it_says(pins, sums, lead):
    answer = cases(asked(PLAIN, *pins))
    sheet = answer.data["sheet"]
    assert lead in answer.parts["account"][0].text
    assert account(sheet)[::3] == sums[::3]
    assert account(sheet)[1] == sums[1]
    assert [f"{line['at']}={line['role']}" for line in (*sheet["columns"], *sheet["rows"]) if line["pin"]] == pins


def test_pins_hold_for_later_steps_and_the_files_are_read_once_for_each(monkeypatch):
    read, real = [], readings.attempt_reading
    monkeypatch.setattr(readings, "attempt_reading", lambda *given: read.append(given) or real(*given))
    content = PLAIN + "\n"
    cases(asked(content))
    cases(asked(content, "D=cases"))
    cases(asked(content, "D=cases", window={"at": "C3"}, only_sheet=True))
    assert b"Panti,2024-02,4," in cases(asked(content, "D=cases", download="csv")).download.content
    klb(asked(content, "D=cases", kind=FindingAsk))
    assert len(read) == 2


def test_a_table_without_headings_is_read_by_pins_alone():
    content = "Ajung,2024-01,3\nAjung,2024-02,4\nPanti,2024-01,5\n"
    assert of_cells(sheet_of(content), 1) == [MASK, "2024-01", "3"]
    sheet = sheet_of(content, "1=data", "A=place", "B=period", "C=cases")
    assert (of_cells(sheet, 1), account(sheet)) == (["Ajung", "2024-01", "3"], [12, 0, 0, 0])


def test_places_under_a_plain_name_survive_an_early_question():
    content = "Laporan Maret 2024\nNama,1,2,3\nAjung,3,4,5\nPanti,1,1,1\n"
    assert account(sheet_of(content, reading={"scale": "day"}))[0] == 15


def test_a_pin_without_effect_says_so():
    assert sheet_of(form_2024(), "1=data")["pins"] == ["Row 1: Counted (laporan.xlsx · DBD). This had no effect."]


def test_what_is_not_chosen_is_coloured_so():
    content = "bulan,penyakit,kasus\n2024-01,Campak,3\n2024-01,Diare,9\n2024-02,Campak,4\n2024-02,Diare,8\n"
    sheet = sheet_of(content, reading={"disease": ["Campak"]})
    assert [of_cells(sheet, row, "kind")[2] for row in (2, 3)] == ["cases", "not_chosen"]
    assert account(sheet) == [7, 0, 17, 0]


def test_a_long_sheet_shows_its_ends_its_totals_and_the_cell_that_stopped_it():
    lines = [f"Desa {n},2024-01,1\n" for n in range(500)]
    lines[250] = "Jumlah,2024-01,250\n"
    content = "wilayah,bulan,kasus\n" + "".join(lines)
    rows = sheet_of(content)["rows"]
    assert [row.get("at") or row["to"] + "…" for row in rows[14:]] == [
        "15", "16…", "251", "252", "253", "254…", "497", "498", "499", "500", "501",
    ]  # fmt: skip
    assert of_cells(sheet_of(content, window={"at": "b400"}), 400)[0] == "Desa 398"
    assert sheet_of(content, window={"at": "ZZ999999"})["found"] == {"row": "501", "column": "C"}
    stopped = sheet_of(content.replace("Desa 98,2024-01,1", "Desa 98,2024-01,abc"))
    assert (stopped["fault"], of_cells(stopped, 100)[2], stopped["account"]) == ("C100", "abc", [])


def test_any_column_of_a_wide_sheet_can_be_reached():
    months = [f"{2000 + n // 12}-{n % 12 + 1:02}" for n in range(200)]
    content = f"wilayah,{','.join(months)}\nAjung,{','.join(str(n % 9) for n in range(200))}\n"
    (gap,) = (column for column in sheet_of(content)["columns"] if "gap" in column)
    assert gap["to"] == "BI"
    assert months[59] in of_cells(sheet_of(content, window={"at": gap["to"]}), 1)


def test_a_layout_is_downloaded_and_reads_next_months_file():
    saved = cases(asked(PLAIN, "D=deaths", download="toml")).download
    assert saved.name == "laporan-layout.toml"
    more = [Loaded(saved.name, saved.content)]
    assert "185 cases and 11 deaths" in cases(asked(PLAIN + "Panti,2024-03,5,1\n", more=more)).parts["account"][0].text
    misfit = cases(asked(PLAIN.replace("Dirujuk", "Dirawat"), more=more)).data
    assert re.search("does not fit the saved layout .* headed 'Dirawat'.* Remove the layout", misfit["problem"])
    assert roles(misfit["sheet"]["columns"])[0] == "place"
    assert "Add the spreadsheets too" in cases(CasesAsk(lang="en", uploads=more)).data["problem"]
    assert "The layout cannot be used" in cases(asked(PLAIN, more=[Loaded("x.toml", b"[[table")])).data["problem"]


def everything_said(content, *pins, **fields):
    said = json.dumps(cases(asked(content, *pins, **fields)).to_dict("en"))
    for download in ("csv", "toml"):
        try:
            said += cases(asked(content, *pins, download=download, **fields)).download.content.decode()
        except WabahError as error:
            said += error.render("en")
    return said


def test_a_register_shows_only_what_is_counted():
    sheet = sheet_of(REGISTER)
    assert of_cells(sheet, 2)[:2] == ["No", "Nama"]
    assert of_cells(sheet, 3) == [*[MASK] * 5, "2024-03-01", "Ajung", MASK]
    assert of_cells(sheet, 1)[0] == of_cells(sheet, 8)[0] == MASK
    assert not re.search(f"{SECRETS}|Yohanes", everything_said(REGISTER))


@pytest.mark.parametrize(
    "pins",
    [
        *(f"{at}={role}" for at in "BCE" for role in ("place", "cases", "period", "code", "covariate", "age")),
        *(f"{at}={role}" for at in "1234" for role in ("heading", "section", "data", "total")),
        "2=note 4=heading",
        "A=cases G=ignore",
        "8=data",
    ],
)
def test_no_pin_shows_a_patient(pins):
    assert not re.search(SECRETS, everything_said(REGISTER, *pins.split()))


@pytest.mark.parametrize(
    "content",
    [
        REGISTER.replace("2024-03-02", "Zulkifli Qodir"),
        REGISTER.replace("Tanggal sakit", "Xyz").replace("2024-03-0", "hari "),
        "\n".join(REGISTER.split("\n")[2:]),
        PLAIN + "\nNama,Alamat,Umur\nZulkifli Qodir,Gang Kenanga,x\nUrsula Wenas,Gang Kamboja,x\n",
    ],
    ids=["name among the dates", "not understood", "no headings", "list below a table"],
)
def test_a_list_that_is_not_understood_is_hidden_too(content):
    assert not re.search(SECRETS, everything_said(content))
    assert not re.search(SECRETS, everything_said(content, "3=heading"))


@pytest.mark.parametrize("heading", ["Responden", "Penderita", "Warga"])
def test_names_beside_ages_are_hidden_whatever_their_heading(heading):
    rows = "Zulkifli Qodir,31,2024-03-01,1\nUrsula Wenas,7,2024-03-09,1\nYohanes Xaverius,54,2024-03-20,1\n"
    assert not re.search(f"{SECRETS}|Yohanes", everything_said(f"{heading},Umur,Tanggal,Kasus\n{rows}"))


def test_neither_an_option_nor_a_layout_shows_a_patient():
    layout = (
        b'[[table]]\nheadings = [3]\nregister = true\n[table.columns]\n"$F" = "date"\n"$B" = "place"\n"*" = "ignore"\n'
    )
    more = [Loaded("x.toml", layout)]
    assert "could show who the patients are" in everything_said(REGISTER, more=more)
    assert not re.search(SECRETS, everything_said(REGISTER, more=more))
    assert not re.search(SECRETS, everything_said(REGISTER, reading={"cases_column": "No", "place_column": "Nama"}))


def test_counts_of_patients_and_names_of_places_are_not_hidden():
    assert of_cells(sheet_of("Nama,Bulan,Jumlah pasien\nAjung,2024-01,3\nPanti,2024-01,4\n"), 2) == [
        "Ajung",
        "2024-01",
        "3",
    ]


def test_a_disease_whose_column_is_blank_does_not_stop_the_others():
    report = Loaded("skdr.csv", b"Puskesmas,Minggu,AFP,Diare,Campak\nAjung,2024-W01,,5,0\nAjung,2024-W02,,7,1\n")
    found = cases(CasesAsk(lang="en", uploads=(report,))).data
    assert (found.get("problem"), found["counted"]) == (None, ["Diare", "Campak"])
