import subprocess
import sys

import pytest
from theory.examples import build

import wabah
from wabah.base.messages import translate
from wabah.theory.checks.plausibility import plausibility_warnings

SIR = {"S": 999, "I": 1, "R": 0}
INFECTION = "S -> I: 0.3 * S * I / 1000"


def keys(model):
    return [warning.key.removeprefix("plausibility.") for warning in plausibility_warnings(model)]


def deaths(rate, names):
    return [f"{name} -> : {rate} * {name}" for name in names]


@pytest.mark.parametrize(
    ("name", "key", "english", "indonesian"),
    [
        ("cholera", "short_life", "43.5 days", "43,5 hari"),
        ("dengue-depok", "long_illness", "366 days", "366 hari"),
        ("dengue-depok-open", "long_illness", "362 days", "362 hari"),
        ("measles", "long_illness", "21 years", "21 tahun"),
    ],
)
def test_the_studies_durations(name, key, english, indonesian):
    (warning,) = plausibility_warnings(wabah.load(name))
    assert warning.key == f"plausibility.{key}"
    assert english in warning
    assert indonesian in translate(warning, "id")


def test_usual_durations_pass():
    seir = {"S": 999, "E": 0, "I": 1, "R": 0}
    exposure = "S -> E: 0.3 * S * I / 1000"
    models = {
        "cholera in years": wabah.load("cholera").with_values(mu="1 / (43.5 * 365)"),
        "filariasis": wabah.load("filariasis"),
        "seir": build(seir, exposure, "E -> I: E / 5", "I -> R: I / 7", *deaths(4e-5, "SEIR"), time_unit="day"),
        "tuberculosis": build(seir, exposure, "E -> I: 0.05 * E", "I -> R: 0.5 * I", infected="E I", time_unit="year"),
        "hiv": build(SIR, INFECTION, "I -> : 0.1 * I", *deaths(0.02, "SIR"), time_unit="year"),
        "ward": build({"S": 30, "I": 1}, INFECTION, "I -> S: I / 20", *deaths(0.1, "SI"), time_unit="day"),
        "no unit": build(SIR, INFECTION, "I -> R: 0.001 * I", *deaths(0.02, "SIR")),
        "mosquitoes": build(
            {**SIR, "M": 5000, "V": 0},
            *("S -> I: 0.02 * S * V", "I -> R: 7.52 * I", "M -> V: 0.01 * M * I"),
            *deaths(0.00132, "SIR"),
            *deaths(0.67, "MV"),
            infected="I V",
            time_unit="month",
        ),
    }
    expected = {name: [] for name in models} | {"mosquitoes": ["hosts_counted"]}
    assert {name: keys(model) for name, model in models.items()} == expected


def test_rates_in_the_wrong_unit():
    assert keys(build(SIR, INFECTION, "I -> R: 52 * I", time_unit="day")) == ["short_illness"]
    assert keys(build(SIR, INFECTION, "I -> R: 52 * I", *deaths(4e-5, "SIR"), time_unit="year")) == ["long_life"]


@pytest.mark.parametrize(
    ("rate", "warned"),
    [("0.1", True), ("0.1 * S", True), ("min(I, 5)", False), ("if(I > 0, 2, 0)", False), ("1 - exp(-I)", False)],
)
def test_a_rate_that_ignores_its_source(rate, warned):
    assert keys(build(SIR, INFECTION, f"I -> R: {rate}")) == ["ignores_source"] * warned


def test_counts_events_and_other_parameters_are_uses():
    more = """
[parameters]
size = 1000
days = 7
gamma = "1 / days"
start = 30
spare = 1
[[events]]
at = "start"
set = { I = 0 }
"""
    (warning,) = plausibility_warnings(build({**SIR, "S": "size"}, INFECTION, "I -> R: gamma * I", more=more))
    assert warning.fields["names"] == ["spare"]


def test_it_needs_no_numpy():
    code = "import sys, wabah.theory.checks.plausibility; print({'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
