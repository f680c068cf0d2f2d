from pathlib import Path

import pytest

COURSES = {"Naik": [50 * 1.5**n for n in range(8)], "Turun": [900 * 0.7**n for n in range(8)], "Sepi": [0] * 8}


@pytest.fixture(autouse=True)
def counts(wabah):
    rows = [f"{place},2024-W{n + 1:02},{cases:.0f}" for place, own in COURSES.items() for n, cases in enumerate(own)]
    Path("c.csv").write_text("\n".join(["place,period,cases", *rows]))


def test_the_answer_comes_first_and_names_the_places(wabah):
    first, second, *_ = wabah("rt c.csv --serial-interval 5,3").out.split("\n\n")
    assert "As of week 8 of 2024, R is above 1" in first
    assert "R is above 1 in 1 of 3 places: Naik. Below 1: 1 place." in second
    assert "pada 1 dari 3 wilayah: Naik" in wabah("rt c.csv --serial-interval 5,3 --lang id -o r.html").out
    page = Path("r.html").read_text(encoding="utf-8")
    assert page.index("penularan meningkat.") < page.index('<svg class="plot"') < page.index("Turun")


def test_json_has_every_place_and_period(wabah):
    data = wabah("rt c.csv --serial-interval 5,3 --window 14 --json").json
    latest = {row["place"]: row["verdict"] for row in data["results"] if row["period"] == data["period"]}
    assert latest == {"(whole area)": "above", "Naik": "above", "Turun": "below", "Sepi": "unknown"}
    assert (data["window"], len(data["results"]), data["results"][0]["mean"]) == (14, 32, None)


def test_a_series_without_cases_has_a_plot_and_no_figure(wabah):
    assert (
        "R cannot be estimated. Note: no recent cases."
        in wabah("rt c.csv --serial-interval 5,3 --place Sepi -o r.svg").out
    )


def test_the_serial_interval_is_never_assumed(wabah):
    refused = wabah("rt c.csv")
    assert (refused.code, "--serial-interval 2.6,1.5" in refused.err) == (2, True)
