"""``wabah alerts`` and ``wabah bulletin``, on reports whose outbreaks and gaps are known."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest

import wabah as api
from wabah.reports.alerts.parts import diseases_table

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
WEEK = "skdr.csv skdr-2025-10.csv"
PLANTED = [("Diare Akut", "Muara", 56), ("Suspek Dengue", "Melati", 21), ("Suspek Campak", "Lembah", 1)]


@pytest.fixture(autouse=True)
def _examples(wabah):
    for name in (*WEEK.split(), "batas.geojson"):
        shutil.copy(EXAMPLES / name, name)


def weeks(cases, disease="Diare", place="Ajung"):
    days = pd.date_range(end="2024-12-23", periods=len(cases), freq="7D")
    return pd.DataFrame({"place": place, "period": days.strftime("%G-W%V"), "cases": cases, "disease": disease})


def cells(document):
    return [[cell.text for cell in row.cells] for table in document.tables for row in table.rows]


def test_the_weeks_outbreaks_are_ranked_and_its_missing_report_is_not_quiet(wabah):
    found = wabah(f"alerts {WEEK} --json").json
    assert [(each["disease"], each["place"], each["cases"]) for each in found["ranked"]] == PLANTED
    assert [each["strength"] for each in found["ranked"]] == ["strong", "strong", "one_case"]
    assert found["missing"] == [{"place": "Danau", "period": "2025-W10"}]
    results, week = pd.DataFrame(found["results"]), pd.read_csv("skdr-2025-10.csv", index_col="Puskesmas")
    assert len(results) == 12 * 24
    absent, given = results[results.place == "Danau"], results[results.place != "Danau"]
    assert (absent.alarm.isna() & absent.cases.isna() & (absent.status == "missing")).all()
    assert given.cases.tolist() == [week.loc[row.place, row.disease] for row in given.itertuples()]
    assert (given.alarm == (given.cases > given.threshold)).all()
    assert found["tests"] == 11 * (24 - len(found["one_case"]))
    assert 0.3 < found["expected_by_chance"] / (0.01 * found["tests"]) <= 1.3
    assert {each["disease"]: each["cases"] for each in found["diseases"]} == week.iloc[:, 2:-1].sum().to_dict()


def test_a_period_is_judged_on_the_counts_up_to_it(wabah):
    span = pd.DataFrame(wabah(f"alerts {WEEK} --from 2025-03 --disease dengue --json").json["results"])
    assert sorted(set(span.period)) == ["2025-W10"]
    span = pd.DataFrame(wabah(f"alerts {WEEK} --from 2025-W08 --disease dengue --json").json["results"])
    then = pd.DataFrame(wabah("alerts skdr.csv --as-of 2025-W08 --disease dengue --json").json["results"])
    assert len(span) == 3 * 12
    pd.testing.assert_frame_equal(span[span.period == "2025-W08"].reset_index(drop=True), then, check_dtype=False)


def test_the_list_of_one_case_can_be_copied_edited_and_turned_off(wabah):
    def listed(options):
        return wabah(f"alerts {WEEK} {options} --json").json

    assert wabah("alerts --copy-one-case daftar.txt").code == 0
    assert wabah("alerts --copy-one-case daftar.txt").code != 0
    text = Path("daftar.txt").read_text(encoding="utf-8")
    Path("daftar.txt").write_text(text.replace("\nCampak", "\nHFMD"), encoding="utf-16")
    edited = listed("--one-case daftar.txt")["one_case"]
    assert ["Suspek HFMD" in edited, "Suspek Campak" in edited, "Suspek Tetanus" in edited] == [True, False, False]
    assert [each["disease"] for each in listed("--one-case none")["ranked"]] == ["Diare Akut", "Suspek Dengue"]
    assert "alerts.not_in_table" in listed("--one-case Campk")["warning_codes"]


@pytest.mark.parametrize(
    ("disease", "alarm"), [("Measles", True), ("Tersangka Difteri", True), ("Bukan Campak", False), ("ISPA", False)]
)
def test_one_case_is_an_alert_of_some_diseases_even_without_a_record(disease, alarm):
    assert api.alerts(weeks([0, 1], disease)).to_frame().alarm.fillna(False).item() == alarm


def test_too_short_a_record_is_not_told_as_quiet():
    found = api.alerts(weeks([3, 4, 90])).to_dict()
    assert (found["results"][0]["status"], found["results"][0]["alarm"]) == ("too_short", None)
    assert "too short" in found["text"]
    assert "alerts.too_short" in found["warning_codes"]


def test_a_rise_everywhere_that_no_place_shows_is_told():
    random = np.random.default_rng(1)
    table = pd.concat(weeks([*random.poisson(10, 78), 8, 14], place=f"Desa {chr(65 + i)}x") for i in range(20))
    found = api.alerts(table)
    (total,) = found.to_dict()["diseases"]
    assert (found.ranked, total["cases"], total["previous"], total["alarm"]) == ([], 280, 160, True)
    assert total["expected"] == pytest.approx(200, rel=0.08)


def test_a_form_left_at_zero_and_a_week_that_few_have_sent_are_warned_of():
    table = pd.concat([weeks([*[60] * 30, 0]), *(weeks([60] * 31, place=name)[:-1] for name in ("Panti", "Arjasa"))])
    assert {"alerts.all_zero", "alerts.few_reports"} <= set(api.alerts(table).to_dict()["warning_codes"])


def test_ears_is_c2(wabah):
    baseline = [4, 6, 5, 7, 3, 5, 6]
    row = api.alerts(weeks([*baseline, 50, 50, 9]), method="ears", false_alarms=0.025).to_frame().iloc[0]
    assert row.threshold == pytest.approx(np.mean(baseline) + 1.959964 * np.std(baseline, ddof=1))
    assert row.alarm


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--method farington", "farrington"),
        ("--false-alarms 5", "such as 0.01"),
        ("--from 2031", "2025-W10"),
        ("--from soon", "soon"),
        ("--method farrington --by year", "weeks, fortnights or months"),
        ("-o alerts.docx", ".html"),
    ],
)
def test_bad_options_name_their_cause(wabah, options, said):
    outcome = wabah(f"alerts {WEEK} {options}")
    assert outcome.code and said in outcome.err


def test_the_page_the_plot_the_table_and_the_map(wabah):
    for name in ("a.html", "a.png", "a.csv"):
        assert wabah(f"alerts {WEEK} --boundaries batas.geojson -o {name}").code == 0
    page = Path("a.html").read_text(encoding="utf-8")
    assert page.index("Diare Akut in Muara</b>") < page.index("Suspek Campak in Lembah</b>") < page.index('class="map')
    assert "Danau: No report" in page
    assert pd.read_csv("a.csv").alarm.sum() == 3
    mapped = wabah(f"map {WEEK} --show alerts --json").json
    assert {place: mapped["classes"][int(value)] for place, value in mapped["values"].items() if value} == {
        "Muara": "Strong", "Melati": "Strong", "Lembah": "Must verify",
    }  # fmt: skip
    assert (mapped["values"]["Danau"], mapped["unmatched"]) == (None, [])


def test_the_bulletin_is_in_indonesian_and_never_replaces_one(wabah):
    assert wabah(f"bulletin {WEEK} --area", "Kota <Contoh>").code == 0
    Path("buletin-2025-W10.html").write_text("edited", encoding="utf-8")
    assert "buletin-2025-W10-2.docx" in wabah(f"bulletin {WEEK}").out
    assert Path("buletin-2025-W10.html").read_text(encoding="utf-8") == "edited"
    document = docx.Document("buletin-2025-W10.docx")
    said = "\n".join(each.text for each in document.paragraphs)
    assert all(
        part in said for part in ("Kota <Contoh>", "11 dari 12 wilayah", "Danau", "Verifikasi dan tindak lanjut")
    )
    assert "--" not in said
    assert len(document.inline_shapes) == 3 + 1
    table = pd.concat(map(pd.read_csv, WEEK.split())).query("Tahun == 2025 and Puskesmas != 'Danau'")
    sums = table.groupby("Minggu")["Diare Akut"].sum()
    assert ["Diare Akut", str(sums[10]), str(sums[9])] in [row[:3] for row in cells(document)]
    met = {(each["disease"], each["place"]): each["met"] for each in wabah(f"bulletin {WEEK} --json").json["klb"]}
    assert 3 in met["Diare Akut", "Muara"]["permenkes-1501-2010"]


def test_a_register_gives_ages_and_sexes_and_its_running_week_is_not_lost(wabah):
    monday, rows = date(2024, 1, 1), []
    for day in range(20 * 7):
        rows += [(monday + timedelta(day), "Diare", 3, "L"), (monday + timedelta(day), "Diare", 30, "P")]
    rows += [(monday + timedelta(136), "Diare", 3, "P")] * 30 + [(monday + timedelta(141), "Campak", 4, "L")]
    table = pd.DataFrame(rows, columns=["Tanggal sakit", "Diagnosis", "Umur", "Jenis kelamin"])
    table.assign(Nama=[f"Pasien {n}" for n in table.index], Desa="Ajung").to_csv("register.csv", index=False)
    found = wabah("bulletin register.csv --weeks iso --json -o b.docx").json
    assert (found["period"], [(each["disease"], each["cases"]) for each in found["ranked"]]) == (
        "2024-W20",
        [("Diare", 44)],
    )
    assert any("Campak di Ajung (1)" in warning for warning in found["warnings"])
    shown = cells(docx.Document("b.docx"))
    assert sorted(row[1] for row in shown if row[0].startswith("Umur") and row[1] != "0") == ["37", "7"]
    assert ["Jenis kelamin: perempuan", "37"] in shown


def test_a_star_import_leaves_the_built_in_map():
    names = {}
    exec("from wabah import *\nresult = list(map(str, [1]))", names)  # noqa: S102
    assert (names["result"], "alerts" in names, callable(api.map)) == (["1"], True, True)


def wide(rows):
    """Weeks of Diare, ISPA and Kolera, by place."""
    return pd.concat(
        weeks([week[at] for week in own], disease, place)
        for place, own in rows.items()
        for at, disease in enumerate(("Diare", "ISPA", "Kolera"))
    )


def test_a_late_reports_cholera_is_told_beside_this_weeks_alerts():
    found = api.alerts(wide({"Ajung": [(20, 40, 0)] * 30 + [(120, 40, 3), (20, 40, 0)], "Panti": [(9, 9, 0)] * 32}))
    assert found.ranked == []
    assert {(each["disease"], each["cases"]) for each in found.to_dict()["previous_period"]} == {
        ("Diare", 120),
        ("Kolera", 3),
    }
    assert "Kolera in Ajung (3 cases)" in found._repr_html_()


def test_a_form_of_zeros_is_no_report():
    found = api.alerts(wide({"Ajung": [(20, 40, 0)] * 30 + [(0, 0, 0)], "Panti": [(1, 2, 0)] * 30 + [(0, 0, 0)]}))
    assert found.missing == [{"place": "Ajung", "period": "2024-W52"}]
    assert "alerts.emptied" in found.to_dict()["warning_codes"]


def test_one_case_is_never_crowded_out_of_the_list(wabah):
    rows = {f"Desa {chr(65 + i)}x": [(10, 30, 0)] * 30 + [(90, 200, int(i == 7))] for i in range(20)}
    wide(rows).to_csv("busy.csv", index=False)
    assert "Kolera" in wabah("alerts busy.csv -o a.csv").out
    assert wabah("bulletin busy.csv -o b.docx").code == 0
    assert "41. Kolera di Desa Hx" in [row[0] for row in cells(docx.Document("b.docx"))]


def test_the_other_methods_are_not_trusted_for_an_alerts_strength():
    found = api.alerts(weeks([0] * 220 + [1]), method="farrington").to_dict()
    assert (found["results"][0]["alarm"], found["results"][0]["p_value"] < 1e-6) == (True, True)
    assert found["ranked"][0]["p_value"] > 1e-4  # one case in 221 weeks


def test_a_weekly_report_gives_the_count_and_a_register_beside_it_the_ages(wabah):
    rows = [f"2025-03-0{day},Pasien {day},Melati,Suspek Dengue,{day + 4},L" for day in range(2, 8)]
    Path("r.csv").write_text("\n".join(["Tanggal sakit,Nama,Puskesmas,Diagnosis,Umur,JK", *rows]), encoding="utf-8")
    found = wabah(f"bulletin {WEEK} r.csv --json -o b.docx").json
    assert [(each["disease"], each["place"], each["cases"]) for each in found["ranked"]] == PLANTED
    assert ["Jenis kelamin: laki-laki", "6"] in cells(docx.Document("b.docx"))


def test_headings_that_begin_with_penyakit_are_diseases(wabah):
    rows = [f"Ajung,2024-W{week:02},{week % 4},{week % 3 + 1},7" for week in range(1, 13)]
    Path("p.csv").write_text(
        "\n".join(["puskesmas,minggu,Penyakit kulit,Penyakit mata,Diare", *rows]), encoding="utf-8"
    )
    assert [each["cases"] for each in wabah("alerts p.csv --json").json["diseases"]] == [0, 1, 7]


def test_a_case_that_cannot_wait_is_named_though_its_week_lacks_a_day():
    days = pd.date_range("2024-01-01", periods=16).strftime("%Y-%m-%d")
    table = pd.concat(pd.DataFrame({"place": each, "period": days, "cases": 0, "disease": "Campak"}) for each in "AB")
    table = table.set_index(["place", "period"]).drop(("A", "2024-01-14"))
    table.loc[[("A", "2024-01-07"), ("A", "2024-01-08"), ("B", "2024-01-13"), ("B", "2024-01-15")], "cases"] = (
        7,
        3,
        2,
        1,
    )
    found = api.alerts(table.reset_index()).to_dict()
    said = dict(zip(found["warning_codes"], found["warnings"], strict=True))
    assert [(each["place"], each["cases"]) for each in found["ranked"]] == [("B", 2)]
    assert said["alerts.cases_in_gaps"].endswith(": Campak in A (3).")
    assert said["alerts.running_cases"].endswith(": Campak in B (1).")


def test_a_case_that_cannot_wait_is_named_in_a_running_total_after_a_gap():
    weeks([0, 1, 1, 1, 3], "Campak").drop(3).to_csv("totals.csv", index=False)
    assert any(each.endswith(": campak in Ajung (2).") for each in api.alerts("totals.csv", cumulative=True).warnings)


@pytest.mark.parametrize(("reach", "parts", "whole", "total"), [("all", 3, None, 6), ("some", None, 9, None)])
def test_the_sums_when_the_whole_area_or_its_parts_have_not_reported(reach, parts, whole, total):
    tables = [weeks([4, parts], place=each).assign(contains="none") for each in "AB"]
    found = api.alerts(pd.concat([*tables, weeks([9, whole], place="Kota").assign(contains=reach)]))
    assert found.to_dict()["diseases"][0]["cases"] == total
    assert diseases_table(found)
