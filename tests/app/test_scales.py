"""Quarters and fortnights through every command that reads counts."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

_STARTS = [date(2015, 1, 5) + timedelta(14 * step) for step in range(209)]  # the last ends on 8 January 2023
LABELS = {
    "quarter": [f"{year}-Q{quarter}" for year in range(2015, 2023) for quarter in (1, 2, 3, 4)],
    "fortnight": [f"{start}/{start + timedelta(13)}" for start in _STARTS[:-1]],
}


@pytest.fixture(params=LABELS)
def scale(request, wabah):
    """Two places with 30 and 50 cases, but three times as many in the last period."""
    labels = LABELS[request.param]
    rows = [
        f"{place},{label},{cases * (3 if label == labels[-1] else 1)},2,100000"
        for place, cases in (("Utara", 30), ("Selatan", 50))
        for label in labels
    ]
    Path("c.csv").write_text("\n".join(["place,period,cases,deaths,population", *rows]))
    return request.param


def test_the_criteria(wabah, scale):
    data = wabah("klb c.csv --json").json
    assert {name: each["status"] for name, each in data["verdicts"].items()} == {
        "pp-28-2024": "met",  # under which a tripling decides on any scale
        "permenkes-1501-2010": "not_met",
    }
    assessed = {(row["criterion"], row["period"]) for row in data["results"] if row["status"] != "not_assessable"}
    assert {(5, "2021"), (6, LABELS[scale][-1]), (2, LABELS[scale][-1])} <= assessed


@pytest.mark.parametrize("lang", ["en", "id"])
@pytest.mark.parametrize("command", ["klb", "klb --evaluate --runs 100 --seed 1", "trend", "rates", "brief --seed 1"])
def test_pages(wabah, scale, command, lang):
    assert wabah(f"{command} c.csv -o out.html --lang {lang}").code == 0


def test_the_years_and_the_season(wabah, scale):
    whole = wabah("trend c.csv --json").json["series"][0]
    assert whole["yearly"]["2018"] == 80 * {"quarter": 4, "fortnight": 26}[scale]
    assert whole["overlay"]["years"]["2018"][:4] == [80] * 4
    assert whole["cycle"]["years"] == 8


def test_the_forecast_is_refused_and_the_brief_says_so(wabah, scale):
    refused = wabah("forecast c.csv")
    assert (refused.code > 0, f"in {scale}s" in refused.err) == (True, True)
    assert f"in {scale}s" in str(wabah("brief c.csv --json --lang en --seed 1").json["left_out"])


def test_a_fit_counts_the_days_of_each_period(wabah, scale):
    Path("m.toml").write_text(
        'time_unit = "day"\ninfected = ["I"]\nuntil = 10\ncompartments = { I = 0 }\nparameters = { a = 1 }\n'
        '[transitions]\narrival = "-> I: a"\n'
    )
    days = np.array([90, 91, 92, 92] if scale == "quarter" else [14] * 4)
    rows = [f"{label},{cases}" for label, cases in zip(LABELS[scale], 5 * days, strict=False)]
    Path("c.csv").write_text("\n".join(["period,cases", *rows]))
    data = wabah("fit m.toml c.csv --incidence arrival --noise poisson --particles 0 --json").json
    assert data["estimates"]["a"]["value"] == pytest.approx(5, rel=1e-3)
