"""Which series a fit takes from a file, and at which of the model's times."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import wabah as library

SIR = """time_unit = "day"
infected = ["I"]
compartments = { S = 99990, I = 10, R = 0 }
parameters = { beta = 0.3, gamma = 0.15 }
[transitions]
infection = "S -> I: beta * S * I / 100000"
recovery = "I -> R: gamma * I"
"""
WEEKLY = np.arange(7, 92, 7)


def solved(times, beta=0.4, gamma=0.2):
    """The infections since the time before, I and R, by SciPy."""

    def change(_, y):
        return [-beta * y[0] * y[1] / 1e5, beta * y[0] * y[1] / 1e5 - gamma * y[1], gamma * y[1]]

    s, i, r = solve_ivp(change, (0, times[-1]), [99990, 10, 0], t_eval=times, rtol=1e-10, atol=1e-8).y
    return np.rint([-np.diff(s, prepend=99990), i, r]).astype(int)


def dates(days):
    return [date(2024, 1, 1) + timedelta(int(day)) for day in days]


def write(heading, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    Path("counts.csv").write_text("\n".join([heading, *rows]), encoding="utf-8")


def estimates(outcome):
    return [each["value"] for each in outcome.json["estimates"].values()]


@pytest.fixture
def fit(wabah):
    Path("sir.toml").write_text(SIR, encoding="utf-8")
    line = "fit sir.toml counts.csv --noise poisson --particles 0 --no-profiles --starts 2 --json"
    return lambda more="": wabah(f"{line} {more}")


def test_several_series_are_refused(fit):
    write("date,in_bed,convalescent", dates(WEEKLY), *solved(WEEKLY)[1:])
    outcomes = [fit("--prevalence I --prevalence R")]
    for heading, times in (("date,I,R", dates(WEEKLY)), ("day,in_bed,convalescent", WEEKLY)):
        write(heading, times, *solved(WEEKLY)[1:])
        outcomes.append(fit("--prevalence I"))
    for outcome in outcomes:
        assert outcome.code == 2
        assert "describe each in the model's [observations]" in outcome.err
    assert estimates(fit("--prevalence I --cases-column in_bed")) == pytest.approx([0.4, 0.2], rel=1e-3)


@pytest.mark.parametrize("heading", ["date,in_bed,convalescent", "date,Bedridden,Convalescent"])
def test_a_sum_of_columns_is_the_first_warning(fit, heading):
    write(heading, dates(WEEKLY), *solved(WEEKLY)[1:])
    assert "were added up as places" in fit("--prevalence I").json["warnings"][0]
    assert not fit("--prevalence I --place convalescent").json["warnings"][0].startswith("The columns")


def test_a_repeated_option_warns_that_the_last_wins(wabah):
    twice = wabah(
        "simulate sir --until 5 --until=7 --set beta=1 --set gamma=1 --seed 1 --json --json --lang id --lang en"
    )
    assert [line.split()[1] for line in twice.err.splitlines() if "the last one wins" in line] == ["--lang", "--until"]
    assert twice.json == wabah("simulate sir --until 7 --set beta=1 --set gamma=1 --seed 1 --json").json


@pytest.mark.parametrize("days", [WEEKLY, WEEKLY + 2, [14, 28, 42, 56, 70], [31, 60, 91, 121], [*WEEKLY[:6], 50, 56]])
def test_a_prevalence_belongs_to_its_date(fit, days):
    write("date,cases", dates(days), solved(days)[1])
    found = fit("--prevalence I --origin 2024-01-01")
    assert estimates(found) == pytest.approx([0.4, 0.2], rel=2e-3)
    assert [each["time"] for each in found.json["periods"]] == list(days)
    assert "Warning" not in found.err


def test_by_default_time_0_is_one_spacing_before_the_first_date(fit):
    write("date,cases", dates(WEEKLY), solved(WEEKLY)[1])
    assert fit("--prevalence I").json["origin"] == "2024-01-01"


def test_a_prevalence_is_neither_differenced_nor_summed(fit):
    days = np.arange(1, 61)
    write("date,cases", dates(days), solved(days)[2])
    assert estimates(fit("--prevalence R")) == pytest.approx([0.4, 0.2], rel=5e-3)
    assert "cannot be added up" in fit("--prevalence R --by week").err


def test_a_tidy_table_keeps_the_dates_or_the_fit_warns(fit):
    write("date,cases", dates(WEEKLY), solved(WEEKLY)[1])
    options = {"prevalence": "I", "origin": "2024-01-01", "noise": "poisson", "particles": 0, "profiles": False}
    sources = ["counts.csv", library.read_cases("counts.csv", scale="day"), library.read_cases("counts.csv")]
    *right, weekly = (library.fit(library.loads(SIR), source, **options) for source in sources)
    assert [each.estimates["beta"].value for each in right] == pytest.approx([0.4, 0.4], rel=1e-3)
    assert "that of 2024-W02 on 2024-01-14" in weekly.warnings[0]


def test_fortnights(fit):
    days = np.arange(14, 197, 14)
    write("date,cases", dates(days - 14), solved(days, 0.2, 0.1)[0])
    assert estimates(fit()) == pytest.approx([0.2, 0.1], rel=1e-3)


@pytest.mark.parametrize(("heading", "unit", "days"), [("time", "week", 7), ("day", "week", 1), ("Minggu", "day", 7)])
def test_numbered_times_are_on_the_models_clock(fit, heading, unit, days):
    times = np.array([10.5, 14, 28, 35, 42, 63, 70])
    counts = solved(times)[0].tolist()
    write(f"{heading},cases", [0, *times / days], [0, *counts[:2], "", *counts[3:]])
    Path("sir.toml").write_text(SIR.replace('"day"', f'"{unit}"'), encoding="utf-8")
    for found in (fit("-o fit.png -o fit.html"), fit(f"--from {14 / days} --to {63 / days}")):
        assert estimates(found) == pytest.approx(np.array([0.4, 0.2]) * (7 if unit == "week" else 1), rel=2e-3)
        assert found.json["origin"] is None


def test_a_case_file_stays_one(fit):
    write("week,cases", WEEKLY // 7, solved(WEEKLY)[0])
    assert fit("--year 2024").json["periods"][0]["period"] == "2024-W01"
    write("time,cases", range(2001, 2014), solved(WEEKLY)[0])
    assert fit().json["origin"] == "2001-01-01"


@pytest.mark.parametrize(
    ("times", "counts", "more", "said"),
    [
        ([1, 3, 2], [1, 2, 3], "", "A4"),
        ([-1, 2, 3], [1, 2, 3], "", "A2"),
        ([1, 2, "Total"], [1, 2, 3], "", "A4"),
        ([1, 2, 3], [1, 2.5, 3], "", "B3"),
        ([1, 2, 3], [1, 2, 3], "--lead 2", "no dates"),
        ([1, 2, 3], [1, 2, 3], "--to 2024-01", "no dates"),
    ],
)
def test_bad_numbered_tables(fit, times, counts, more, said):
    write("time,cases", times, counts)
    outcome = fit(more)
    assert outcome.code == 2
    assert said in outcome.err


def test_the_boarding_school_by_day(wabah, shared_data):
    table = library.read_cases(shared_data / "surveillance" / "boarding_school_flu_1978.csv", status="confined")
    write("day,cases", range(1, 15), table["cases"])
    Path("school.toml").write_text(SIR.replace("99990, I = 10", "762, I = 1").replace("100000", "763"), "utf-8")
    line = "fit school.toml counts.csv --prevalence I --noise poisson --particles 0"
    assert estimates(wabah(f"{line} --json")) == pytest.approx([1.68836, 0.48193], abs=6e-6)
    assert "R0 at these estimates is 3.503. Its 90% interval, by profile likelihood" in wabah(line).out
