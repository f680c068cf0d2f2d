"""The simulated outbreak chance, and the reason given where it differs from the theory's."""

import json
import math

import pytest
from scipy.stats import binomtest
from theory.examples import STUDIES, analyze, build, sentences, sir

from wabah import WabahError
from wabah.base.intervals import share_interval
from wabah.base.messages import translate
from wabah.theory import outbreak
from wabah.theory.diagnosis import compare
from wabah.theory.early.invasion import study_invasion
from wabah.theory.outbreak import Outbreak


def near(chance, runs):
    return pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / runs))


@pytest.mark.usefixtures("without_risk", "brief_search")
def test_cholera_agrees_with_its_branching_process():
    analysis = analyze(STUDIES["cholera case-1"], runs=4000, seed=1)
    result = analysis.outbreak
    assert (analysis.agree, result.cases, result.until, result.unsettled) == (True, 50, 200, 0)
    assert result.probability == near(1 - 0.0279768, result.runs)
    assert result.branching == pytest.approx(1 - 0.0279768, abs=1e-3)
    exact = binomtest(round(result.probability * result.runs), result.runs).proportion_ci()
    assert result.interval == pytest.approx(tuple(exact))


@pytest.mark.usefixtures("without_risk", "brief_search")
def test_cholera_breaks_out_before_vaccination_has_done_its_work():
    analysis = analyze(STUDIES["cholera case-3"], runs=4000, seed=1)
    assert analysis.outbreak.probability == near(0.93, analysis.outbreak.runs)
    assert analysis.outbreak.probability == near(analysis.outbreak.branching, analysis.outbreak.runs)
    assert (analysis.agree, sentences(analysis.explanation)) == (False, ["differ", "far_start", "from_start"])
    by_hand = 9997 * (0.00011 + 0.075e-6 * 10 / (1 / 30 + 0.0013)) / (0.2003 + 1 / 43.5)
    assert analysis.r_start == pytest.approx(by_hand)
    assert "Rc = 0,867" in translate(analysis.explanation, "id")


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (sir(0.6, seeds=100), "many_seeds"),
        (sir(0.99), "near_critical"),
        (sir(2, until=2), "short_horizon"),
        (sir(3, size=30), "small_population"),
        (sir(1.5, size=70), "not_proportional"),
        (build({"S": 999, "I": 1}, "S -> I: 0.003 * S * I / (1 + I)", "I -> : I", until=99), "not_proportional"),
        (sir(0.5, 10**6, 1, "-> I: 1"), "by_imports"),
        (sir(3, more='[[events]]\nat = 0.1\nmove = ["S -> R: 0.9"]'), "with_events"),
        (sir(3, more='[[events]]\nwhen = "I > 3"\nmove = ["S -> R: 0.9"]'), "by_events"),
        (sir(2, until=2, more='[[events]]\nat = 1\nmove = ["S -> R: 0.001"]'), "short_horizon"),
    ],
)
@pytest.mark.usefixtures("without_risk", "brief_search")
def test_the_reason_for_a_difference(model, reason):
    analysis = analyze(model, runs=2000, seed=2)
    assert (analysis.agree, sentences(analysis.explanation)) == (False, ["differ", reason])


@pytest.mark.usefixtures("without_risk", "brief_search")
def test_the_branching_figure_is_like_for_like():
    result = analyze(sir(0.8, seeds=15), runs=4000, until=6, seed=3).outbreak
    assert 0.1 < result.branching < 0.9
    assert result.probability == near(result.branching, 4000)


@pytest.mark.usefixtures("without_risk", "brief_search")
def test_a_billion_mosquitoes_stay_within_the_budget():
    result = analyze(STUDIES["filariasis dense-vectors"], seed=1).outbreak
    assert result.unsettled == 0
    assert result.probability == near(result.branching, result.runs)


def test_a_seed_fixes_the_result_whatever_the_threads():
    first = analyze(sir(2), threads=1)
    assert analyze(sir(2), seed=first.outbreak.seed, threads=2) == first


@pytest.mark.usefixtures("without_risk", "brief_search")
def test_runs_that_the_budget_cuts_short_give_a_range(monkeypatch):
    monkeypatch.setattr(outbreak, "WORK", 1e6)
    model = build({"S": 20, "I": 1}, "S -> I: 1e-9 * S * I", "I -> S: 1e-9 * I", "S -> : S", "-> S: 20", until=1e7)
    analysis = analyze(model, seed=1)
    assert (analysis.outbreak, analysis.agree, sentences(analysis.warnings[-1])) == (None, None, ["unsettled"])


def test_the_interval_allows_for_both_outcomes_of_unsettled_runs():
    expected = (binomtest(40, 100).proportion_ci().low, binomtest(45, 100).proportion_ci().high)
    assert share_interval(40, 100, unsettled=5) == pytest.approx(expected)


def test_a_failing_simulation_leaves_the_theory():
    analysis = analyze(sir(3, 1000, 1, "I -> R: I * (1 - I / 5)"), runs=100, seed=1)
    assert (analysis.r0, analysis.outbreak) == (pytest.approx(1.5), None)
    assert sentences(analysis.warnings[0])[0] == "simulation_failed"


def test_a_model_without_a_horizon_gets_a_long_one():
    analysis = analyze(build({"S": 9999, "I": 1}, "S -> I: 2e-4 * S * I", "I -> : I"), runs=1000, seed=1)
    assert (analysis.outbreak.until, analysis.outbreak.probability) == (100, near(0.5, 1000))
    assert sentences(analysis.warnings[0]) == ["chosen_horizon"]


@pytest.mark.parametrize("model", [sir(2), sir(2, 1000, 1, "-> I: 1"), build({"X": 1}, "X -> : X", infected="")])
def test_the_result_is_strict_json_in_both_languages(model):
    analysis = analyze(model, runs=50, seed=1)
    english, indonesian = (json.loads(json.dumps(analysis.to_dict(lang), allow_nan=False)) for lang in ("en", "id"))
    assert {"r0", "disease_free", "extinction", "outbreak", "warnings"} <= english.keys()
    assert english["r0"] == indonesian["r0"] == analysis.r0
    assert english["explanation"] != indonesian["explanation"]


@pytest.mark.parametrize(
    "bad",
    [{"cases": 0}, {"cases": 2.5}, {"runs": -1}, {"runs": True}, {"until": 0}, {"until": math.nan}, {"threads": 0}],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(WabahError, match=next(iter(bad))):
        analyze(sir(), **bad)


@pytest.mark.parametrize(("reached", "key"), [(7500, "agree"), (7390, "nearly_agree"), (7000, "differ")])
def test_theory_outside_the_interval_only_nearly_agrees(reached, key):
    """With R0 = 4 the theory's chance is 0.75, and 10,000 runs have a standard error of 0.0043."""
    interval = tuple(binomtest(reached, 10_000).proportion_ci())
    shared = {"cases": 50, "until": 1000.0, "runs": 10_000, "seed": 1}
    runs = Outbreak(probability=reached / 10_000, interval=interval, unsettled=0, method="ssa", **shared)
    comparison = compare(study_invasion(sir(4.0)), runs, outbreak.OutbreakQuestion(threads=1, **shared))
    assert (comparison.agree, sentences(comparison.explanation)[0]) == (key != "differ", key)


@pytest.mark.parametrize("vaccination", [0, 0.01])
@pytest.mark.usefixtures("without_risk", "brief_search")
def test_a_growing_population_is_told_when_its_r0_does_not_last(vaccination):
    """The susceptible share tends to births / (births + vaccination), here a half."""
    infection = "S -> I: 3 * S * I / (S + I + R)"
    others = ("I -> R: I", "-> S: 0.01 * (S + I + R)", f"S -> R: {vaccination} * S")
    analysis = analyze(build({"S": 999, "I": 1, "R": 0}, infection, *others, until=700), runs=0)
    later = [warning.fields["later"] for warning in analysis.warnings if sentences(warning) == ["r0_drifts"]]
    assert (analysis.r0, later) == (pytest.approx(3), pytest.approx([1.5] if vaccination else [], rel=1e-5))
