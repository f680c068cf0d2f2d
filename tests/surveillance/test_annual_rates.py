import pandas as pd
import pytest

import wabah

REPORT = """Tahun,Kasus,Sembuh,Meninggal,Jumlah penduduk,Kelahiran,Kematian umum
2021,1000,990,10,101000,2020,500
2022,200,200,0,200200,2002,3000
"""


def test_each_rate_is_the_mean_of_yearly_ratios(tmp_path):
    (tmp_path / "a.csv").write_text(REPORT)
    (place,) = wabah.rates(tmp_path / "a.csv").places
    means = {"gamma": (1 / 101 + 1 / 1001) / 2, "beta": 0.995, "delta": 1, "mu_I": 0.005, "lambda": 0.015, "mu": 0.01}
    assert place.parameters == pytest.approx({name: mean / 365 for name, mean in means.items()})
    assert (place.model, place.missing, place.population) == ("dengue-depok-open", {}, 200200)
    assert "367 days" in place.warnings[0]


def test_what_is_missing_is_said_and_a_part_of_a_year_is_left_out():
    periods = pd.period_range("2021-01", "2022-03", freq="M").astype(str)
    (place,) = wabah.rates(pd.DataFrame({"period": periods, "cases": 10, "population": 1200})).places
    assert place.parameters == pytest.approx({"gamma": 0.1 / 365, "delta": 1 / 365})
    assert list(place.missing) == ["beta", "mu_I", "lambda", "mu"]
    assert (place.model, "beta" in place.settings) == ("dengue-depok", False)
    illness, kept, left_out = place.warnings
    assert ("366 days" in illness, "beta" in kept, "2022" in left_out) == (True, True, True)


def test_the_whole_area_adds_counts_and_a_year_without_cases_has_no_fatality():
    table = pd.DataFrame(
        {"place": ["A", "B"], "period": "2020", "cases": [0, 50], "deaths": [0, 1], "population": [900, 100]}
    )
    whole, first, _ = wabah.rates(table).places
    assert whole.yearly == {"gamma": {"2020": 0.05}, "mu_I": {"2020": 0.02}}
    assert (first.parameters["gamma"], "mu_I" in first.missing) == (0, True)


def test_cases_alone_give_no_rate():
    (place,) = wabah.rates(pd.DataFrame({"period": ["2020", "2021"], "cases": [5, 7]})).places
    assert (place.settings, "'Population'" in place.missing["gamma"]) == (None, True)


def test_the_bundled_series_has_its_population():
    (place,) = wabah.rates("jember").places
    assert (place.population, "gamma" in place.parameters) == (2_345_851, True)
