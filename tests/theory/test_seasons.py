"""Seasonal models: the period, the periodic disease-free path, R0 and extinction."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import i0
from theory.examples import analyze, build, sentences

from wabah.model.parsing import parse_expression
from wabah.theory.early.invasion import study_invasion
from wabah.theory.time_varying.periods import common_period, periods_in
from wabah.theory.time_varying.risk import study_risk


def births_and_deaths(rate, end="0.1", **top):
    return build({"I": 1}, f"I -> 2 I: ({rate}) * I", f"I -> : ({end}) * I", new_infections=["r1"], **top)


def keys(found):
    return [key for warning in found.warnings for key in sentences(warning)]


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("1 + cos(6.283185307179586 * (t - 30) / 365)", 365),
        ("X * exp(sin(t)) / (1 + X)", math.tau),
        ("if(mod(t + 2, 7) < 5, 1, 0.5) * cos(6.283185307179586 * t / 365)", 2555),
        ("t / 12 - floor(t / 12) < 0.25", 12),
        ("mod(floor(t / 30), 12)", 360),
        ("sin(t)^2", math.pi),
        ("abs(cos(t - 1))", math.pi),
        ("sin(t)^3", math.tau),
        ("(1 + sin(t))^2", math.tau),
        ("sin(t) + sin(1.4142135623730951 * t)", None),
        ("t * sin(t)", None),
        ("sin(t * t)", None),
        ("sin(X * t)", None),
        ("if(t > 5, sin(t), 0)", None),
    ],
)
def test_the_period_is_read_from_the_tree(text, period):
    periods, only = periods_in([parse_expression(text)])
    assert (common_period(periods) if only else None) == pytest.approx(period)


def test_extinction_by_the_day_of_introduction():
    found = study_invasion(births_and_deaths("0.15 * (1 + 0.8 * cos(2 * pi * t / 365))"))
    assert (found.r0, keys(found)) == (pytest.approx(1.5, rel=1e-9), ["seasonal"])
    assert found.extinction.probability == pytest.approx(0.377416, abs=6e-7)
    risk = study_risk(found, cases=2, until=None)
    by_day = dict(zip(risk.by_date.dates, risk.by_date.extinction, strict=True))
    expected = [0.377416, 0.999260, 0.992106, 0.577831, 0.377416]
    assert [by_day[day] for day in (0, 91, 182, 274, 365)] == pytest.approx(expected, abs=6e-7)
    assert (risk.period, risk.by_date.horizon) == (365, None)


@pytest.mark.parametrize(("on", "off", "period"), [(0.9, 0.0, 100), (0.4004, 0.0, 1), (0.2, 0.05, 50)])
def test_a_season_that_switches_against_kendalls_formula(on, off, period):
    steps = f"times = [0, {period / 4}], values = [{on}, {off}], period = {period}"
    table = f"[parameters]\nb = {{ {steps}, interpolation = 'step' }}"
    found = study_invasion(births_and_deaths("b", more=table))
    r0 = (on / 4 + 3 * off / 4) / 0.1

    def decline(t):
        return math.exp(0.1 * t - on * min(t, period / 4) - off * max(t - period / 4, 0))

    odds = 0.1 * quad(decline, 0, period, points=[period / 4])[0] / (1 - decline(period)) if r0 > 1 else math.inf
    assert (found.r0, keys(found)) == (pytest.approx(r0, rel=1e-8), ["seasonal"])
    assert 1 - found.extinction.probability == pytest.approx(1 / (1 + odds), rel=1e-4)


def host_and_vector(amplitude, *extra, **top):
    """Only the births of mosquitoes are seasonal, such that their number is 2e6 (1 + amplitude cos(w t))."""
    wave = f"{amplitude} * (0.1 * cos(2 * pi * t / 365) - 2 * pi / 365 * sin(2 * pi * t / 365))"
    return build(
        {"S": 999_999, "I": 1, "R": 0, "M": 500_000, "V": 0},
        "S -> I: 0.1 * V * S / 1e6",
        "I -> R: 0.05 * I",
        "M -> V: 0.08 * I * M / 1e6",
        f"-> M: 2e6 * (0.1 + {wave})",
        "M -> : 0.1 * M",
        "V -> : 0.1 * V",
        *extra,
        infected="I V",
        cases=["r1"],
        **top,
    )


def test_seasonal_mosquitoes_against_bacaers_approximation():
    """Bacaër (2007), for a full cycle, to second order in the amplitude."""
    dip = 0.05 * 0.1 / ((math.tau / 365) ** 2 + 0.15**2) * 0.05**2 / 2
    assert 1 - study_invasion(host_and_vector(0.05)).r0 ** 2 / 3.2 == pytest.approx(dip, rel=5e-3)


@pytest.mark.usefixtures("without_risk")
def test_seasonal_mosquitoes_against_a_floquet_computation():
    def growth(r):
        def field(t, x):
            infect = 0.16 * (1 + 0.9 * math.cos(math.tau * t / 365))
            return (np.array([[-0.05, 0.1 / r], [infect / r, -0.1]]) @ x.reshape(2, 2)).ravel()

        end = solve_ivp(field, (0, 365), [1, 0, 0, 1], "DOP853", rtol=1e-10, atol=1e-14).y[:, -1]
        return math.log(np.abs(np.linalg.eigvals(end.reshape(2, 2))).max())

    analysis = analyze(host_and_vector(0.9), runs=0)
    assert growth(analysis.r0 * (1 - 1e-7)) > 0 > growth(analysis.r0 * (1 + 1e-7))
    assert keys(analysis) == ["seasonal"]
    assert dict(analysis.disease_free) == pytest.approx({"S": 1e6, "I": 0, "R": 0, "M": 3.8e6, "V": 0}, rel=1e-8)


def test_growing_hosts_are_held_while_the_mosquitoes_keep_their_season():
    found = study_invasion(host_and_vector(0.9, "-> S: 0.06 * S"))
    assert keys(found) == ["seasonal", "partly_held"]
    assert found.disease_free.state == pytest.approx([1e6, 0, 0, 3.8e6, 0], rel=1e-8)


def test_the_dates_follow_a_start_that_stays_far_from_the_cycle():
    risk = study_risk(study_invasion(pulses(0.3, 50, 1e-4, 50, until=120)), cases=1, until=None)
    assert (risk.period, risk.by_date.dates[-1]) == (None, 120)
    assert risk.by_date.outbreak[0] == pytest.approx(0.5 / 0.6001, abs=1e-4)


def pulses(share, every, mu, first=0, **top):
    return build(
        {"S": 999_999, "I": 1, "R": 0},
        "S -> I: 0.5 * S * I / 1e6",
        "I -> R: 0.1 * I",
        f"-> S: {mu} * 1e6",
        *(f"{name} -> : {mu} * {name}" for name in "SIR"),
        more=f'[[events]]\nevery = {every}\nfrom = {first}\nmove = ["S -> R: {share}"]',
        **top,
    )


@pytest.mark.parametrize(("share", "every", "mu", "first"), [(0.5, 730, 4e-5, 0), (0.01, 30, 1e-4, 100)])
def test_pulse_vaccination_has_its_known_threshold(share, every, mu, first):
    """Shulgin, Stone and Agur (1998): R0 times the mean susceptible share over a cycle."""
    grown = math.expm1(mu * every)
    mean = 1 - share * grown / (mu * every * (grown + share))
    found = study_invasion(pulses(share, every, mu, first))
    assert (found.r0, keys(found)) == (pytest.approx(0.5 / (0.1 + mu) * mean, rel=1e-6), ["seasonal"])
    susceptible = 1 - share * (grown + 1) / (grown + share) * math.exp(-mu * (-first % every))
    assert found.disease_free.state == pytest.approx(1e6 * np.array([susceptible, 0, 1 - susceptible]), rel=1e-6)


@pytest.mark.usefixtures("without_risk")
def test_mass_treatment_counts_as_a_way_out():
    model = build({"S": 10**6, "I": 1}, "S -> I: 3e-7 * S * I", "I -> S: 0.1 * I", more=TREATMENT, until=150)
    analysis = analyze(model, cases=200, runs=3000, seed=1)
    assert analysis.r0 == pytest.approx(0.3 / (0.1 + math.log(2) / 10), rel=1e-5)
    assert analysis.agree
    assert analysis.outbreak.branching == pytest.approx(1 - analysis.extinction.probability, abs=1e-3)


TREATMENT = '[[events]]\nevery = 10\nmove = ["I -> S: 0.5"]'


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (births_and_deaths("0.09 * (1 + 0.9 * sin(2 * pi * t / 365))", until=500), "off_season"),
        (pulses(0.3, 50, 1e-4, until=200), "off_cycle"),
    ],
)
@pytest.mark.usefixtures("without_risk")
def test_the_runs_agree_with_the_figure_for_the_same_event(model, reason):
    analysis = analyze(model, runs=2000, seed=4)
    chance = analysis.outbreak.branching
    assert analysis.outbreak.probability == pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / 2000))
    assert reason in sentences(analysis.explanation)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (births_and_deaths("0.2 + 0.3 * sin(t)"), "risk.negative"),
        (births_and_deaths("1 + sin(t)", "0"), "endless"),
        (births_and_deaths("3 + sin(t) + sin(sqrt(2) * t)", "1", until=20), "no_end"),
    ],
)
def test_no_figures_where_there_is_no_cycle_to_judge_by(model, reason):
    found = study_invasion(model)
    assert (found.r0, found.extinction, keys(found)[-1]) == (None, None, reason)


@pytest.mark.parametrize(("death", "immune"), [(0.002, 0), (0.002, 900), (4e-5, 900)])
def test_seasonal_births_that_balance_deaths_keep_the_size_of_the_population(death, immune):
    """N(t) = 1000 exp(swing sin(2 pi t / 365)), whose mean is a Bessel function. Any other size would repeat too."""
    model = build(
        {"S": 999 - immune, "I": 1, "R": immune},
        f"-> S: {death} * (1 + 0.9 * cos(2 * pi * t / 365)) * (S + I + R)",
        "S -> I: 0.0003 * S * I",
        "I -> R: 0.1 * I",
        *(f"{name} -> : {death} * {name}" for name in "SIR"),
    )
    found, swing = study_invasion(model), 0.9 * death * 365 / math.tau
    assert found.disease_free.state == pytest.approx([1000, 0, 0], rel=1e-5, abs=1e-4)
    assert found.r0 == pytest.approx(0.3 * i0(swing) / (0.1 + death), rel=1e-5)
