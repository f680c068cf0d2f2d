"""R0 and extinction on models with closed forms, and the refusals where neither is defined."""

import math

import numpy as np
import pytest
from theory.examples import analyze, build, sentences, sir

from wabah.theory.early.invasion import study_invasion
from wabah.theory.early.reproduction import NextGeneration

pytestmark = pytest.mark.usefixtures("without_risk", "brief_search")

START = {"S": 999, "I": 1, "R": 0}


def keys(analysis):
    return [sentences(warning)[0] for warning in analysis.warnings]


@pytest.mark.parametrize("r0", [1.0000001, 1.0001, 1.5, 20, 1e6])
@pytest.mark.parametrize("seeds", [1, 7])
def test_extinction_is_a_power_of_one_over_r0(r0, seeds):
    analysis = analyze(sir(r0, seeds=seeds), runs=0)
    assert analysis.r0 == pytest.approx(r0, rel=1e-14)
    assert analysis.extinction.by_type["I"] == pytest.approx(1 / r0, rel=0, abs=1e-14)
    assert analysis.extinction.probability == pytest.approx(r0**-seeds, rel=1e-9)


@pytest.mark.parametrize("r0", [0, 0.5, 0.9999999, 1])
def test_extinction_is_exactly_certain_up_to_one(r0):
    analysis = analyze(sir(r0), runs=0)
    assert (analysis.extinction.probability, analysis.warnings) == (1, ())


def test_near_critical_hosts_and_vectors():
    a, b = 4.0008, 0.25
    flows = [f"S -> I: {a} * S * W / 1000", "I -> S: I", f"M -> W: {b} * M * I / 1000", "W -> M: W"]
    analysis = analyze(build({"S": 999, "I": 1, "M": 1000, "W": 0}, *flows, infected="I W"), runs=0)
    assert analysis.r0 == pytest.approx(math.sqrt(a * b), rel=1e-14)
    expected = {"I": (1 + a) / (a * (1 + b)), "W": (1 + b) / (b * (1 + a))}
    assert dict(analysis.extinction.by_type) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    "infection",
    [
        "S + I -> 2 I: 0.002 * S * I",
        "S -> I: if(I > 0, 0.002 * S * I, 0)",
        "S -> I: 0.002 * S * I^2 / I",
        "S -> I: 0.002 * S * sqrt(I) * sqrt(I)",
        "S -> I: 0.002 * S * (I + I * sqrt(I))",
        "S -> I: S * (1 - (1 - 0.002)^I) * 0.002 / -log(1 - 0.002)",
        "S -> I: 0.002 * S * I * (1 - exp(-I)) / I",
        "S -> I: 0.002 * S * min(I, 5)",
        "S -> I: 2 * (1 + 0 * cos(t)) * S * I / (S + I + R)",
    ],
)
def test_ways_to_write_the_same_early_growth(infection):
    analysis = analyze(build(START, infection, "I -> R: I"), runs=0)
    assert (analysis.r0, analysis.extinction.probability) == pytest.approx((2, 0.5), rel=1e-7)
    assert not analysis.warnings


def test_saturating_treatment_counts_at_its_full_rate():
    model = build({"S": 499, "I": 1}, "S -> I: 0.5 * S * I / 500", "I -> S: 0.2 * I + 0.4 * I / (1 + I / 10)")
    assert analyze(model, runs=0).r0 == pytest.approx(5 / 6)


def test_strains_with_superinfection():
    flows = ["S -> A: 0.003 * S * A", "S -> B: 0.0005 * S * B", "B -> A: 0.1 * A * B", "A -> S: A", "B -> S: B"]
    analysis = analyze(build({"S": 995, "A": 0, "B": 5}, *flows, infected="A B"), runs=0)
    assert (analysis.r0, analysis.extinction.probability) == (pytest.approx(3), 1)
    assert dict(analysis.extinction.by_type) == pytest.approx({"A": 1 / 3, "B": 1})
    assert "3 for A and 0.5 for B" in analysis.warnings[0]


def test_a_subcritical_strain_survives_through_its_mutant():
    flows = ["S -> A: 0.002 * S * A", "S -> B: 0.0005 * S * B", "B -> A: 0.5 * B", "A -> S: A", "B -> S: 0.5 * B"]
    analysis = analyze(build({"S": 999, "A": 0, "B": 1}, *flows, infected="A B"), runs=0)
    assert analysis.extinction.probability == pytest.approx((3 - math.sqrt(3)) / 2)  # q^2 - 3 q + 3/2 = 0


def test_a_parent_that_bursts_into_many():
    flows = ["T + V -> I: 0.001 * T * V", "I -> 3 V: I", "V -> : V"]
    analysis = analyze(build({"T": 1000, "I": 0, "V": 1}, *flows, infected="I V", new_infections=["r1"]), runs=0)
    q = (math.sqrt(5) - 1) / 2  # q = (1 + q^3) / 2
    assert analysis.r0 == pytest.approx(1.5)
    assert dict(analysis.extinction.by_type) == pytest.approx({"I": q**3, "V": q})


def test_very_fast_shedding_hides_no_growth():
    flows = ["S -> I: 1.001e-16 * S * B", "I -> R: I", "I -> I + B: 1e13 * I", "B -> : B"]
    analysis = analyze(build({**START, "B": 0}, *flows, infected="I B"), runs=0)
    assert (analysis.r0, analysis.extinction.probability) == pytest.approx((1.001, 1 / 1.001), rel=1e-11)


def test_an_endless_illness_has_no_finite_r0_and_never_dies_out():
    analysis = analyze(build({"S": 999, "I": 1}, "S -> I: 0.002 * S * I"), runs=0)
    assert (analysis.r0, analysis.extinction.probability, keys(analysis)) == (None, 0, ["endless"])


def test_a_lasting_stage_that_infects_nobody_changes_nothing():
    analysis = analyze(build(START, "S -> I: 0.002 * S * I", "I -> R: I", infected="I R"), runs=0)
    assert (analysis.r0, analysis.extinction.probability) == pytest.approx((2, 0.5))
    assert keys(analysis) == ["lingering"]


def test_births_are_new_infections_only_when_named():
    flows = ({"I": 2}, "I -> 2 I: 0.15 * I", "I -> : 0.1 * I")
    unnamed, named = analyze(build(*flows), runs=0), analyze(build(*flows, new_infections=["r1"]), runs=0)
    assert (unnamed.r0, keys(unnamed), named.r0) == (None, ["no_new_infections"], pytest.approx(1.5))
    assert unnamed.extinction.probability == named.extinction.probability == pytest.approx(4 / 9)


@pytest.mark.parametrize(
    ("flow", "reason"),
    [
        ("S -> I: 0.002 * S * I^0.5", "not_linear"),
        ("S -> I: if(I > 0, 3, 0)", "not_linear"),
        ("S -> I: S * I / (I + J)", "not_linear"),
        ("S -> I: -0.002 * S * I * log(I)", "not_linear"),
        ("S -> I: S * I * J / (I + J)", "not_additive"),
        ("S -> I: S * min(I, J)", "not_additive"),
        ("S -> I: S * I / R", "not_finite"),
        ("I -> R: (1 - S) * I", "negative"),
        ("I -> R: J", "removes_other"),
    ],
)
def test_no_figures_where_the_theory_does_not_hold(flow, reason):
    model = build({**START, "J": 0}, "S -> I: 0.001 * S * I", "I -> J: I", "J -> R: J", flow, infected="I J")
    analysis = analyze(model, runs=0)
    ignores = ["plausibility.ignores_source"] * (flow in ("S -> I: if(I > 0, 3, 0)", "I -> R: J"))
    assert (analysis.r0, analysis.extinction, keys(analysis)) == (None, None, [reason, *ignores])
    assert "r4" in analysis.warnings[0]


@pytest.mark.parametrize("rate", ["0.002 * S * I^2", "if(I >= 1, 0.002 * S * I, 0)"])
def test_infection_that_r0_cannot_see_is_named(rate):
    analysis = analyze(build(START, f"S -> I: {rate}", "I -> R: I"), runs=0)
    assert (analysis.r0, keys(analysis)) == (0, ["higher_order"])


def test_a_rate_that_ignores_its_source_is_no_branching_process():
    analysis = analyze(sir(3, 1000, 1, "I -> R: 5"), runs=0)
    assert (analysis.r0, analysis.extinction, keys(analysis)) == (
        pytest.approx(3),
        None,
        ["not_branching", "plausibility.ignores_source"],
    )


def test_shares_of_a_population_have_an_r0_but_no_extinction():
    analysis = analyze(build({"S": 0.99, "I": 0.01}, "S -> I: 2 * S * I", "I -> S: I", until=9))
    assert (analysis.r0, analysis.extinction, analysis.outbreak) == (pytest.approx(2), None, None)
    assert keys(analysis) == ["fractional_seeds", "fractions.lacking"]


def test_a_model_without_infected_says_how_to_name_them():
    analysis = analyze(build({"X": 1}, "X -> : X", infected=""), runs=0)
    assert (analysis.r0, analysis.disease_free, keys(analysis)) == (None, None, ["no_infected"])


def test_the_second_method_catches_a_wrong_r0(monkeypatch):
    monkeypatch.setattr(NextGeneration, "matrix", property(lambda self: 1.02 * self.F @ self.residence))
    (warning,) = analyze(sir(3), runs=0).warnings
    assert warning.endswith("does not confirm it. That method gives 3.")


@pytest.mark.parametrize("seed", range(10))
def test_random_models_have_one_threshold(seed):
    generator = np.random.default_rng(seed)
    types = [f"I{i}" for i in range(generator.integers(2, 7))]
    flows = [f"{name} -> S: {generator.uniform(0.2, 2)} * {name}" for name in types]
    for _ in types:
        a, b, c, d = generator.choice(types, 4)
        flows.append(f"S -> {a}: {generator.uniform(0, 0.002)} * S * {b}")
        flows += [f"{c} -> {d}: {generator.uniform(0, 1)} * {c}"] * int(c != d)
    found = study_invasion(build({"S": 1000, **dict.fromkeys(types, 0)}, *flows, infected=" ".join(types)))
    growth = np.linalg.eigvals(found.dynamics.jacobian(found.disease_free.state)[1:, 1:]).real.max()
    q = np.array(list(found.extinction.by_type.values()))
    assert (found.r0 > 1) == (growth > 0) == (q.min() < 1)

    process, iterate = found.process, np.zeros(len(types))
    weights = np.eye(len(types))[process.parents].T * process.rates
    for _ in range(3000):
        before, iterate = iterate, weights @ (iterate**process.offspring).prod(axis=1) / weights.sum(axis=1)
        if (iterate - before).max() < 1e-12:
            break
    assert q == pytest.approx(iterate, abs=1e-6)
