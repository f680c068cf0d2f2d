import random
from contextlib import suppress

import numpy as np
import pytest
from generated_models import damaged_table

import wabah
from wabah.inference.forecasting.covariate_file import with_covariates
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.periods import Calendar

NAN = np.nan


def read(tmp_path, text, first="2024-01", periods=3):
    calendar = Calendar("week" if "W" in first else "month")
    data = CaseData(("Kab. Bogor", "Depok"), calendar, calendar.parse(first), {"cases": np.ones((2, periods))})
    (tmp_path / "c.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return with_covariates(data, tmp_path / "c.csv")


@pytest.mark.parametrize(
    "text",
    [
        "month,x,season|2024-01,-0.5,DJF|2024-02,NA,JFM|2024-03,2001,FMA|2024-04,7,MAM",
        "Curah hujan||Tahun;Bulan;x|2024;Januari;-0,5|2024;Maret;2.001",
        "date,x|2024-01-01,-0.5|2024-03-01,2001",
        "date,x|13/01/2024,-1|14/01/2024,0|01/03/2024,2001",
        "date,x|01/13/2024,-1|01/14/2024,0|03/01/2024,2001",
    ],
)
def test_one_series_holds_for_all_places(tmp_path, text):
    found = read(tmp_path, text).covariates
    assert list(found) == ["x"]
    np.testing.assert_array_equal(found["x"], [[-0.5, NAN, 2001]] * 2)


def test_places_are_matched_and_those_without_are_named(tmp_path):
    data = read(tmp_path, "wilayah,month,x|KABUPATEN BOGOR,2024-02,4|Bekasi,2024-02,5")
    np.testing.assert_array_equal(data.covariates["x"], [[NAN, 4, NAN], [NAN] * 3])
    assert "no covariates for Depok" in data.warnings[0]


def test_a_months_value_reaches_weeks_only_when_it_has_ended(tmp_path):
    found = read(tmp_path, "month,x|2024-01,3", "2024-W01", 10).covariates["x"][0]
    np.testing.assert_array_equal(found, [*[NAN] * 4, *[3] * 5, NAN])  # 31 January lies in week 5


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "c.csv"),
        ("a,b|1,2", "no column of periods"),
        ("month,x|1,2|2,3", '"1" is no date'),
        ("month,x|2024-01,1|2024-02,1|Total,2", '"Total" is no date'),
        ("month,x,y|,mm,C|2024-01,1,2|2024-02,1,2", "row without a period"),
        ("date,x|01/02/2024,1|01/03/2024,2", "day or the month first"),
        ("month,x|2024-01,1|2024-01,2", "more than one row for 2024-01"),
        ("month,x,x|2024-01,1,2", "two columns"),
        ("month,x|2024-01,1|2024-02,wet", '"wet"'),
        ("month,x|2024-01,950|2024-02,1.200", "decimals or thousands"),
        ("month,x|2024-01,dry", "0 columns of numbers"),
        ("month,x|2020-01,1", "no value within"),
        ("place,month,x|Bali,2024-01,1|Aceh,2024-02,1", "names none of the places"),
    ],
)
def test_refusals(tmp_path, text, said):
    with pytest.raises(wabah.WabahError, match=said):
        read(tmp_path, text)


def test_a_mutated_table_is_read_or_refused(tmp_path):
    rng, outcomes = random.Random(0), 0
    for text in ["place,month,x\nDepok,2024-01,1\nDepok,2024-02,2.5", "date,x,y\n2024-01-01,1,2\n2024-02-15,3,4"] * 20:
        with suppress(wabah.WabahError):
            grids = read(tmp_path, damaged_table(rng, text)).covariates.values()
            assert all(grid.shape == (2, 3) and not np.isinf(grid).any() for grid in grids)
            outcomes += 1
    assert 0 < outcomes < 40
