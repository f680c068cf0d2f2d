"""Files that are too large or damaged are refused, with the limit or the cause."""

# ruff: noqa: E501 (a row of XML reads best on one line)

import io
import struct
import zipfile
from datetime import date

import pandas as pd
import pytest
import xlwt

import wabah
from wabah.base.files import Loaded
from wabah.surveillance import limits

TABLE = b"Tahun,Kasus\n2023,4\n"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def xlsx(rows, strings="<sst><si><t>Tahun</t></si><si><t>Kasus</t></si></sst>"):
    head = '<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row>'
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = f'<Relationships><Relationship Id="r" Type="{kind}/{{}}" Target="{{}}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": link.format("officeDocument", "xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets><sheet name="a" r:id="r"/></sheets></workbook>',
            "xl/_rels/workbook.xml.rels": link.format("worksheet", "worksheets/any.xml"),
            "xl/sharedStrings.xml": strings,
            "xl/worksheets/any.xml": f"<worksheet><sheetData>{head}{rows}</sheetData></worksheet>",
        }
    )


def ods(*rows, sheets=1, end="</office:document-content>"):
    tables = "".join(f'<table:table table:name="s{i}">{"".join(rows)}</table:table>' for i in range(sheets))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content>{tables}{end}",
        }
    )


def ods_row(*texts, down=1, across=1):
    start = f'<table:table-cell table:number-columns-repeated="{across}"'
    cells = (
        f'{start} office:value-type="string"><text:p>{t}</text:p></table:table-cell>' if t else f"{start}/>"
        for t in texts
    )
    return f'<table:table-row table:number-rows-repeated="{down}">{"".join(cells)}</table:table-row>'


def xls(sheets):
    book, content = xlwt.Workbook(), io.BytesIO()
    for index in range(sheets):
        book.add_sheet(f"s{index}").write(999, 255, 1)
    book.save(content)
    return content.getvalue()


def read(*contents, **options):
    return wabah.read_cases([Loaded("a", content) for content in contents], **options)


REFUSED = {
    "a far cell": (lambda: xlsx('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'), "20,000,000 cells"),
    "cells without names": (lambda: xlsx(f'<row r="1048576">{"<c><v>1</v></c>" * 99}</row>'), "20,000,000 cells"),
    "declared texts": (lambda: xlsx("", '<sst uniqueCount="99999999999"/>'), "60,000,000 cells"),
    "a shared text": (
        lambda: xlsx('<row><c r="A2" t="s"><v>0</v></c></row>' * 2000, f"<sst><si><t>{'a' * 10**6}</t></si></sst>"),
        "1,000 MB",
    ),
    "repeated cells": (lambda: ods(ods_row("a", down=1_048_576, across=16_384)), "20,000,000 cells"),
    "repeated rows": (lambda: ods(ods_row("a", down=10**12)), "limit of 10,000,000"),
    "a repeated text": (lambda: ods(ods_row("a" * 2000, down=1000, across=1000)), "1,000 MB"),
    "repeated spaces": (lambda: ods(ods_row('<text:s text:c="2000000000"/>')), "1,000 MB"),
    "large sheets": (lambda: ods(ods_row("a", down=1000, across=10_000), sheets=7), "60,000,000 cells"),
    "many sheets": (lambda: ods(sheets=10_001), "sheets than the limit of 10,000"),
    "spans": (lambda: b"<table><tr>" + b"<td colspan=99999999>a" * 20, "columns than the limit of 16,384"),
    "columns": (lambda: b"a," * 20_000, "columns than the limit of 16,384"),
    "a line": (lambda: b"a," * 1_000_000, "1,000,000 characters"),
    "rows": (lambda: b"\n" * 10_000_001, "rows than the limit of 10,000,000"),
    "a wide line among many": (lambda: b"a," * 16_000 + b"\n1" * 4000, "60,000,000 cells"),
    "days": (lambda: b"date,cases\n1800-01-01,1\n1800-01-02,1\n2199-01-01,3", "1800-01-01 to 2199-01-01 .* 50,000"),
    "an ods that breaks off": (lambda: ods(ods_row("a"), end=""), "cannot be opened"),
    "an xls that breaks off": (lambda: xls(1)[:700], "cannot be opened"),
    "a zip": (lambda: zipped({"a.csv": TABLE}), "Unpack it"),
    "a NUL byte": (lambda: TABLE + b"2024,\x005\n", "NUL byte in line 3"),
    "NUL padding": (lambda: TABLE + bytes(4001), "NUL byte in line 3"),
    "an open quote": (lambda: TABLE + b'2024,"5\n2025,6\n', "line 3: a quote"),
    "only means": (lambda: b"Kec,Jan,Feb\nRata-rata,5,3", "no counts"),
}


@pytest.mark.parametrize(("make", "words"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_limit_or_the_cause(make, words):
    with pytest.raises(wabah.WabahError, match=words):
        read(make())


@pytest.mark.parametrize(
    ("name", "words"),
    [("FILES", "More files"), ("SHEETS", "more sheets"), ("TABLES", "more tables"), ("VALUES", "cells for counts"),
     ("PLACES", "more places"), ("PLACE_PERIODS", "2 places by 1 periods")],
)  # fmt: skip
def test_limits_hold_for_all_files_together(name, words, monkeypatch):
    files = [b"Kec,Tahun,Kasus\n%s,2023,4\n" % place for place in (b"Ajung", b"Panti")]
    monkeypatch.setattr(limits, f"MAX_{name}", 1)
    assert len(read(files[0])) == 1
    with pytest.raises(wabah.WabahError, match=words):
        read(*files)


def test_the_sheets_of_an_xls_are_measured_before_they_are_filled(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 500_000)
    with pytest.raises(wabah.WabahError, match="500,000 cells"):
        read(xls(2))


def test_the_size_that_a_zip_declares_is_not_trusted(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    honest = xlsx("", " " * 123_456)
    with pytest.raises(wabah.WabahError, match=r"limit of 0\.1 MB"):
        read(honest.replace(struct.pack("<I", 123_456), struct.pack("<I", 10)))


def test_empty_cells_that_are_only_formatted_count_for_nothing():
    far = '<row r="2"><c r="A2"><v>2023</v></c><c r="B2"><v>4</v></c></row><row r="1048576"><c r="XFD1048576" s="0"/></row>'
    sheet = ods(ods_row("Tahun", "Kasus"), ods_row("2023", "4"), ods_row("", down=1_048_574, across=16_384))
    assert read(xlsx(far))["cases"].tolist() == read(sheet)["cases"].tolist() == [4]


def test_the_saved_results_of_formulas_are_read():
    table = read(
        xlsx(
            '<row r="2"><c r="A2"><v>2022</v></c><c r="B2"><f t="shared" ref="B2:B3" si="0">A2-2015</f><v>7</v></c></row>'
            '<row r="3"><c r="A3"><f>A2+1</f><v>2023</v></c><c r="B3"><f t="shared" si="0"/><v>8</v></c></row>'
            '<row r="4"><c r="A4" t="str"><f>"2024"</f><v>2024</v></c><c r="B4" t="e"><f>1/0</f><v>#DIV/0!</v></c></row>'
            '<row r="5"><c r="A5"><v>2025</v></c><c r="B5" t="str"><f>""</f><v></v></c></row>'
        )
    )
    assert table["period"].tolist() == ["2022", "2023", "2024", "2025"]
    assert table["cases"].tolist() == [7, 8, pd.NA, pd.NA]
    assert table.attrs["warnings"] == (
        "a, sheet 'a': 1 cell holds an error such as #DIV/0!, and is taken as unknown: B4.",
    )


@pytest.mark.parametrize(("result", "warned"), [("", True), ("<text:p/>", False)])
def test_an_ods_formula_needs_a_result_though_it_be_empty(result, warned):
    formula = f'<table:table-cell table:formula="of:=A1">{result}</table:table-cell></table:table-row>'
    last = ods_row("2024").replace("</table:table-row>", formula)
    assert bool(read(ods(ods_row("Tahun", "Kasus"), ods_row("2023", "4"), last)).attrs["warnings"]) == warned


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", ["Московская область", "Новосибирская область"]), ("cp1252", ["Cité Soleil", "Léogâne"])],
)
def test_a_code_page_is_found_and_its_names_are_shown(encoding, names):
    table = read("place,year,cases\n{},2023,1\n{},2023,5\n".format(*names).encode(encoding))
    assert table["place"].tolist() == names
    assert names[0] in table.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Łódź"), ("cp1254", "Muğla"), ("cp932", "東京都"), ("gbk", "北京市")]
)
def test_no_code_page_is_taken_silently(encoding, name):
    table = read(f"place,year,cases\n{name},2023,1\n".encode(encoding))
    assert "not Unicode" in table.attrs["warnings"][0]


def test_rows_between_stray_quotes_are_not_lost_silently():
    table = read(b'Kec,Tahun,Kasus\n"Ajung,2023,1\nPanti,2023,2\nPuger",2023,4\nSilo,2023,9\n')
    assert "line 2 holds what look like further rows" in table.attrs["warnings"][0]


@pytest.mark.parametrize("analysis", [wabah.klb, wabah.trend, wabah.rates])
@pytest.mark.parametrize(
    ("periods", "cases", "words"),
    [([date(1000, 1, 1), date(2999, 1, 1)], 1, "limit of 50,000"), (["0001", "0002"], 1, "Expected a table"),
     (["2023"], float("inf"), "limit of 10")],
)  # fmt: skip
def test_a_table_from_python_has_the_same_limits(analysis, periods, cases, words):
    with pytest.raises(wabah.WabahError, match=words):
        analysis(pd.DataFrame({"period": periods, "cases": cases}))


def test_rare_new_deaths_beside_running_cases_are_not_taken_for_revisions():
    lines = [f"2023-W{week:02},{week * week},{int(week in (9, 30))}" for week in range(1, 53)]
    table = read("\n".join(["period,cases,deaths", *lines]).encode(), cumulative=True)
    assert table[["cases", "deaths"]].sum().tolist() == [52 * 52, 2]
