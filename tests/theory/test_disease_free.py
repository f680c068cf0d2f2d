import math

import numpy as np
import pytest
from theory.examples import analyze, build, sir

from wabah.theory.deterministic.conservation import ReducedSystem
from wabah.theory.deterministic.dynamics import Dynamics
from wabah.theory.deterministic.settling import settle

pytestmark = pytest.mark.usefixtures("without_risk", "brief_search")

SIS = ("S -> I: 0.001 * S * I", "I -> S: I")


def check(model, occupied, *warnings, rel=1e-12):
    analysis = analyze(model, runs=0)
    assert {name: count for name, count in analysis.disease_free.items() if count} == pytest.approx(occupied, rel=rel)
    assert [warning.key for warning in analysis.warnings] == list(warnings)
    return analysis


def test_a_conserved_total_is_no_zero_eigenvalue():
    dynamics = Dynamics.of(build({"X": 2, "Y": 0}, "X -> Y: 2 * X", "Y -> X: Y", infected=""))
    state = settle(dynamics, np.array([2.0, 0.0]))
    reduction = ReducedSystem(dynamics, state)
    assert state == pytest.approx([2 / 3, 4 / 3], rel=1e-14)
    assert np.linalg.eigvals(reduction.jacobian(state[reduction.free])) == pytest.approx([-3])


def test_hosts_and_vectors_go_back_through_their_own_stages():
    model = build(
        {"S": 100, "E": 3, "I": 4, "Q": 5, "R": 6, "V": 0, "M": 1000, "L": 20, "W": 30, "B": 70},
        "S + W -> E + W: 0.001 * S * W",
        "S -> E: 1e-6 * S * B",
        "V -> I: 0.001 * V * I",
        "E -> I: E",
        "I -> Q: I",
        "Q -> R + B: Q",
        "M -> L: 0.001 * M * I",
        "L -> W: L",
        "W -> M: W",
        "I -> I + B: I",
        "B -> : B",
        infected="E I Q L W B",
    )
    check(model, {"S": 112, "R": 6, "M": 1050})


def test_of_two_origins_the_larger_flow_gets_them():
    model = build({"V": 500, "S": 490, "I": 10}, "V -> I: 0.0001 * V * I", *SIS)
    check(model, {"S": 500, "V": 500})


@pytest.mark.parametrize(("slow", "fast"), [(1e-2, 1), (1e-9, 1e3), (1e-12, 1e-10)])
@pytest.mark.parametrize("logistic", [False, True])
def test_slow_demography_beside_fast_exchange(slow, fast, logistic):
    births, deaths = (f"{slow} * (S + V)", f"{slow} * (S + V) / 5000") if logistic else (slow * 5000, slow)
    flows = [f"-> S: {births}", f"S -> : {deaths} * S", f"V -> : {deaths} * V", f"S -> V: {fast} * S"]
    model = build({"S": 10, "V": 0, "I": 1}, *SIS, *flows, f"V -> S: {2 * fast} * V")
    vaccinated = 5000 * fast / (3 * fast + slow)
    check(model, {"S": 5000 - vaccinated, "V": vaccinated})


@pytest.mark.parametrize("births", ["0.01 * (S + R)", "max(0, 0.01 * (S + R))"])
def test_births_that_balance_deaths_keep_the_total(births):
    flows = [f"-> S: {births}", "S -> : 0.01 * S", "R -> : 0.01 * R", "S -> R: 0.03 * S"]
    check(build({"S": 990, "I": 4, "R": 6}, *SIS, *flows), {"S": 250, "R": 750})


@pytest.mark.parametrize(("start", "end"), [(299, 100), (301, 900), (1, 100), (5000, 900)])
def test_the_start_decides_between_equilibria(start, end):
    flows = ["-> S: 1e-6 * (1300 * S^2 + 27000000)", "S -> : 1e-6 * (S^3 + 390000 * S)"]
    check(build({"S": start - 1, "I": 1}, *SIS, *flows), {"S": end})


def test_logistic_growth_leaves_the_empty_state_however_near():
    check(build({"S": 1, "I": 1}, *SIS, "-> S: 1e-4 * S", "S -> : 1e-4 * S^2 / 1e12"), {"S": 1e12})


def test_an_absent_competitor_stays_absent():
    flows = ["-> S: S", "S -> : S * (S + 2 * C) / 500", "-> C: C", "C -> : C * (C + 0.1 * S) / 500"]
    check(build({"S": 10, "C": 0, "I": 1}, *SIS, *flows), {"S": 500})


def test_a_curve_of_equilibria_gives_the_final_size():
    model = build({"S": 989, "A": 10, "F": 0, "I": 1}, *SIS, "S -> A: 0.002 * S * A", "A -> F: A")
    left = 0.0
    for _ in range(200):
        left = 990 * math.exp(-0.002 * (1000 - left))
    check(model, {"S": left, "F": 1000 - left}, rel=1e-8)


def test_slowly_damped_swings_settle():
    flows = ["-> S: S", "S -> : 0.01 * S * P + 1e-5 * S^2", "-> P: 0.002 * S * P", "P -> : P"]
    check(build({"S": 300, "P": 50, "I": 1}, *SIS, *flows), {"S": 500, "P": 99.5})


@pytest.mark.parametrize(
    "flows",
    [
        ["-> S: 5"],
        ["-> S: 1e-9 * S"],
        ["-> S: 0.1 * S^2"],
        ["-> S: sqrt(S)"],
        ["-> S: S", "S -> : 0.01 * S * P", "-> P: 0.002 * S * P", "P -> : P"],
    ],
)
def test_what_never_settles_uses_the_initial_population(flows):
    analysis = check(build({"S": 299, "P": 50, "I": 1}, *SIS, *flows), {"S": 300, "P": 50}, "theory.never_settles")
    assert analysis.r0 == pytest.approx(0.3)


def test_a_population_that_dies_out_is_not_analysed_empty():
    model = build({"S": 99, "I": 1, "D": 0}, "S -> I: 2 * S * I / (S + I)", "I -> S: I", "S -> D: 0.01 * S")
    assert check(model, {"S": 100}, "theory.dies_out").r0 == pytest.approx(2)


def test_a_count_of_deaths_does_not_unsettle_the_rest():
    check(build({"S": 9, "I": 1, "D": 0}, *SIS, "-> S: 20", "S -> D: 0.01 * S"), {"S": 2000}, "theory.tallies")


def test_a_constant_flow_stops_when_its_source_is_empty():
    warning = "plausibility.ignores_source"
    check(sir(3, 1000, 1, "S -> R: 10"), {"R": 1000}, warning)
    check(sir(3, 1000, 1, "S -> R: 10", "-> S: 5", "S -> : 0.01 * S", "R -> : 0.01 * R"), {"R": 500}, warning, rel=1e-8)
    check(
        sir(3, 1000, 1, "S -> R: 10", "-> S: 15", "S -> : 0.01 * S", "R -> : 0.01 * R"), {"S": 500, "R": 1000}, warning
    )


def test_competing_one_way_flows_share_the_population():
    model = build({"S": 999, "I": 1, "A": 0, "B": 0}, *SIS, "S -> A: 0.0123 * S", "S -> B: pi * S")
    check(model, {"A": 12.3 / (math.pi + 0.0123), "B": 1000 * math.pi / (math.pi + 0.0123)})


@pytest.mark.parametrize("imports", ["-> I: 0.5", "S -> I: 1e-4 * S", "-> I: if(t > 5, 1, 0)"])
def test_imports_leave_no_disease_free_state(imports):
    analysis = analyze(sir(3, 1000, 1, imports), runs=0)
    assert (analysis.disease_free, analysis.extinction, analysis.r0) == (None, None, pytest.approx(3))
    assert [warning.key for warning in analysis.warnings] == ["theory.imports"]


def test_imports_inside_the_force_of_infection_are_taken_off():
    analysis = analyze(build({"S": 1000, "I": 0}, "S -> I: (0.002 * I + 1e-3) * S", "I -> S: I"), runs=0)
    assert (analysis.disease_free, analysis.r0) == (None, pytest.approx(2))


@pytest.mark.parametrize("latent", [0, 10])
def test_a_stage_left_out_of_infected_is_named(latent):
    model = build({"S": 990, "E": latent, "I": 1}, "S -> E: 0.002 * S * I", "E -> I: E", "I -> S: I")
    analysis = analyze(model, runs=0)
    assert analysis.r0 is None
    assert [(warning.key, warning.fields["names"]) for warning in analysis.warnings] == [("theory.unlisted", ("E",))]
