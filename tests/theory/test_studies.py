"""The five studies' figures, computed independently with SciPy, through the general code."""

from functools import cache

import pytest
from theory.examples import STUDIES, analyze

import wabah
from wabah.theory.early.invasion import study_invasion

pytestmark = pytest.mark.usefixtures("without_risk")


@cache
def analysis_of(study):
    return analyze(STUDIES[study], runs=0)


def digits(printed):
    """A printed figure, to half a unit in its last place."""
    return pytest.approx(float(printed), abs=0.51 * 10.0 ** -len(printed.partition(".")[2]) if "." in printed else 0)


@pytest.mark.parametrize(
    ("study", "r0", "by_type", "probability"),
    [
        ("dengue-depok", "16.54942", {"I": "0.0604251"}, None),
        ("dengue-depok-deaths", "16.50215", {}, None),
        ("dengue-depok-open", "16.36171", {}, None),
        ("cholera case-1", "5.9420103", {"I": "0.1688195", "B": "0.9816418"}, "0.0279768"),
        ("cholera case-2", "1.1041725", {"I": "0.9057133", "B": "0.9996152"}, "0.8200009"),
        ("cholera case-3", "0.8672736", {"I": "1", "B": "1"}, "1"),
        ("cholera-logistic case-1", "6.5362113", {}, "0.0230874"),
        ("cholera-logistic case-1-crowded", "5.3478093", {}, "0.0345901"),
        ("cholera-logistic case-2", "1.2145898", {}, "0.6775019"),
        ("cholera-logistic case-2-crowded", "0.9937553", {}, "1"),
        ("dengue-jember", "0.1371489", {"Ih": "1", "Iv": "1"}, "1"),
        ("dengue-jember no-immunisation", "3.2720345", {"Ih": "0.7808403", "Iv": "0.1196195"}, None),
        ("measles", "0.00186025", {"I": "1"}, "1"),
        ("filariasis", "0.00708922", dict.fromkeys(["Eh", "Iha", "Ihc", "Ev", "Iv"], "1"), "1"),
        ("filariasis faster-onset", "0.00709156", {}, "1"),
        (
            "filariasis dense-vectors",
            "2.0635858",
            {"Eh": "0.9491299", "Iha": "0.9490398", "Ihc": "0.2358302", "Ev": "0.9980469", "Iv": "0.9955333"},
            "0.2110650",
        ),
    ],
)
def test_r0_and_extinction(study, r0, by_type, probability):
    analysis = analysis_of(study)
    assert analysis.r0 == digits(r0)
    assert {name: analysis.extinction.by_type[name] for name in by_type} == {n: digits(q) for n, q in by_type.items()}
    assert probability is None or analysis.extinction.probability == digits(probability)
    on_theory = [warning.key for warning in analysis.warnings if not warning.key.startswith("plausibility.")]
    assert on_theory == ["theory.never_settles"] * study.endswith("open")


def split(total, stay, leave):
    return {"S": total * stay / (stay + leave), "R": total * leave / (stay + leave)}


@pytest.mark.parametrize(
    ("study", "occupied"),
    [
        ("dengue-depok", {"S": 1769787}),
        ("dengue-depok-deaths", {"S": 1769787}),
        ("dengue-depok-open", {"S": 1769787}),
        ("cholera case-1", {"S": 10000}),
        ("cholera case-3", split(10000, 1 / 43.5, 0.1333)),
        ("cholera-logistic case-1", {"S": 11000}),
        ("cholera-logistic case-3", split(11000, 1 / 43.5, 0.1333)),
        ("cholera-logistic case-3-crowded", split(9000, 1 / 43.5, 0.1333)),
        ("dengue-jember", {"Sh": 2345851 * 0.00132 / 0.75132, "Rh": 2345851 * 0.75 / 0.75132, "Sv": 500000}),
        ("dengue-jember no-immunisation", {"Sh": 2345851, "Sv": 500000}),
        ("measles", {"S": 100 * 0.049 / 0.1145, "V": 100 * 0.0655 / 0.1145}),
        ("filariasis", {"Sh": 59312500, "Sv": 14000}),
        ("filariasis dense-vectors", {"Sh": 59312500, "Sv": 20 * 59312500}),
    ],
)
def test_disease_free_state(study, occupied):
    state = analysis_of(study).disease_free
    assert {name: count for name, count in state.items() if count} == pytest.approx(occupied, rel=1e-12)


@pytest.mark.parametrize(
    ("model", "values", "r0"),
    [
        ("cholera", {"mu": "1 / (43.5 * 365)"}, "6.62291"),
        ("cholera", {"v": 0.1136094}, "1.000000"),
        ("cholera", {"a": 1.1020115}, "1.000000"),
        ("cholera", {"w": 1e9}, "4.93299"),
        ("dengue-depok", {"gamma": 9.48673e-8}, "1.00000"),
    ],
)
def test_r0_at_other_values(model, values, r0):
    assert study_invasion(wabah.load(model).with_values(values)).r0 == digits(r0)
