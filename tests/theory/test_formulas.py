"""Formulas are derived once, read back from their text, and compared with hand-derived ones at other values."""

import json
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from theory.examples import build

import wabah
from wabah.model.arithmetic import evaluate
from wabah.model.parsing import parse_expression
from wabah.theory.early.invasion import study_invasion
from wabah.theory.formulas import derive_formulas
from wabah.theory.formulas.limits import OutOfTime, run_within

PATIENT = 120  # seconds, so that a busy machine changes no result


def derive(model):
    return derive_formulas(study_invasion(model), PATIENT)


@cache
def bundled(name):
    model = wabah.load(name)
    return model, derive(model).to_dict()


def with_parameters(compartments, *transitions, infected="I", derived="", **values):
    more = "\n".join(["[parameters]", *(f"{n} = {v}" for n, v in values.items()), "[derived]", derived])
    return build(compartments, *transitions, infected=infected, more=more)


def value(text, values):
    return evaluate([parse_expression(text)], values)[0]


def worked_out(formulas, parameters):
    """The parameters, and every name that the formulas define from them."""
    values = dict(parameters)
    extinction = formulas["extinction"] or {"terms": [], "by_type": {}}
    pending = [*formulas["disease_free"].values(), *formulas["r0"]["terms"], formulas["r0"], formulas["full_cycle"]]
    for equation in filter(None, [*pending, *extinction["terms"], *extinction["by_type"].values()]):
        values[equation["name"]] = value(equation["formula"], values)
    return SimpleNamespace(**values)


def scattered(model, formulas, count=8, **centre):
    """The formulas at the model's values, and at others round them, where no control is zero."""
    generator = np.random.default_rng(1)
    yield worked_out(formulas, model.parameter_values)
    for _ in range(count):
        values = {**model.parameter_values, **centre}
        yield worked_out(formulas, {n: (v or 0.02) * math.exp(generator.uniform(-1, 1)) for n, v in values.items()})


def least_fixed_point(functions, size):
    q = [0.0] * size
    for _ in range(200_000):
        if (following := functions(*q)) == q:
            break
        q = following
    return q


def close(expected):
    return pytest.approx(expected, rel=1e-7)


def test_sir_reads_as_in_a_textbook():
    formulas = bundled("sir")[1]
    assert formulas["odes"] == {"S": "-(beta * S * I / N)", "I": "beta * S * I / N - gamma * I", "R": "gamma * I"}
    assert formulas["transition_probabilities"][-1] == {
        "transition": None,
        "change": {},
        "probability": "1 - (beta * S * I / N + gamma * I) * dt",
    }
    assert (formulas["F"], formulas["V"], formulas["r0"]["formula"]) == ([["beta"]], [["gamma"]], "beta / gamma")
    assert formulas["generating_functions"]["by_type"] == {"I": "(beta * s_I^2 + gamma) / (beta + gamma)"}
    assert formulas["mean_matrix"] == [["2 * beta / (beta + gamma)"]]
    assert formulas["extinction"]["by_type"]["I"]["formula"] == "if(R0 > 1, gamma / beta, 1)"
    assert (formulas["extinction"]["condition"], formulas["full_cycle"], formulas["notes"]) == ("R0 > 1", None, [])


def test_seir_with_births_and_a_vaccination_that_is_off():
    model = with_parameters(
        {"S": 999, "E": 0, "I": 1, "R": 0},
        *("-> S: births", "S -> E: beta * S * I / N", "E -> I: sigma * E", "I -> R: gamma * I", "S -> R: v * S"),
        *(f"{c} -> : mu * {c}" for c in "SEIR"),
        infected="E I",
        derived='N = "S + E + I + R"',
        **{"births": 20, "beta": 0.6, "sigma": 0.2, "gamma": 0.1, "mu": 0.02, "v": 0},
    )
    formulas = derive(model).to_dict()
    assert formulas["r0"]["formula"] == "beta * sigma * mu / ((sigma + mu) * (gamma + mu) * (mu + v))"
    for p in scattered(model, formulas):
        r0 = p.beta * p.sigma / (p.sigma + p.mu) / (p.gamma + p.mu) * p.mu / (p.mu + p.v)
        q = min(1, 1 / r0)
        expected = [p.births / (p.mu + p.v), p.births / p.mu, r0, q, (p.mu + p.sigma * q) / (p.sigma + p.mu)]
        assert [p.S_star, p.N_star, p.R0, p.q_I, p.q_E] == close(expected)


def test_ross_macdonald():
    for p in scattered(*bundled("ross-macdonald")):
        to_host, to_vector = p.a * p.b, p.a * p.c * p.Nv / p.Nh
        cycle = to_host * to_vector / (p.gamma * p.mu_v)
        host = p.gamma * (to_host + p.mu_v) / (to_host * (to_vector + p.gamma))
        vector = p.mu_v * (to_vector + p.gamma) / (to_vector * (to_host + p.mu_v))
        assert [p.R0, p.R_cycle, p.q_Ih, p.q_Iv] == close([cycle**0.5, cycle, min(1, host), min(1, vector)])


def test_cholera_keeps_its_controls_and_solves_its_quadratic():
    model, formulas = bundled("cholera")
    assert formulas["odes"]["I"] == "force * S - (gamma + a + mu) * I"
    for p in scattered(model, formulas):
        s, leave, decay = p.mu * p.N / (p.mu + p.v), p.gamma + p.a + p.mu, p.delta + p.w
        direct, water = p.beta_h * s, p.beta_e * s / p.k

        def functions(i, b, p=p, leave=leave, decay=decay, direct=direct, water=water):
            return [(direct * i * i + leave) / (direct + leave + p.xi * (1 - b)), decay / (decay + water * (1 - i))]

        assert close((direct + water * p.xi / decay) / leave) == p.R0
        assert [p.q_I, p.q_B] == close(least_fixed_point(functions, 2))
    p = worked_out(formulas, model.scenario("case-2").parameter_values)
    assert [p.R0, p.q_I, p.q_B] == close([1.1041725, 0.9057133, 0.9996152])


def test_logistic_cholera_settles_at_its_capacity():
    model, formulas = bundled("cholera-logistic")
    p = worked_out(formulas, model.scenario("case-2-crowded").parameter_values)
    assert [p.S_star, p.R0, p.q_I] == close([9000 * p.mu / (p.mu + 0.1), 0.9937553, 1])


def test_jember():
    model, formulas = bundled("dengue-jember")
    assert formulas["full_cycle"]["generations"] == 2
    assert formulas["full_cycle"]["value"] == pytest.approx(0.0188098, abs=5e-8)
    for p in scattered(model, formulas):
        share = p.mu_h / (p.mu_h + p.p)
        assert p.R_cycle == close(p.c_vh * p.c_hv * share * p.Nv / p.Nh / p.mu_v / (p.gamma_h + p.mu_h))
    p = worked_out(formulas, model.scenario("no-immunisation").parameter_values)
    assert [p.R0, p.q_Ih, p.q_Iv] == pytest.approx([3.2720345, 0.7808403, 0.1196195], abs=5e-8)


def test_filariasis():
    model, formulas = bundled("filariasis")
    for p in scattered(model, formulas, Lambda_v=1e8):
        per_case = p.beta * p.vv * (p.Lambda_v / p.mu_v) / (p.Lambda_h / p.mu_h)
        infectious_time = (1 + p.theta * p.k / p.mu_h) / (p.k + p.phi * p.n + p.mu_h)
        survive = p.alpha_h / (p.alpha_h + p.mu_h) * p.alpha_v / (p.alpha_v + p.mu_v)
        assert close(per_case * infectious_time * survive * p.beta * p.vh / p.mu_v) == p.R0**2
    p = worked_out(formulas, model.scenario("dense-vectors").parameter_values)
    expected = [0.9491299, 0.9490398, 0.2358302, 0.9980469, 0.9955333]
    assert [p.q_Eh, p.q_Iha, p.q_Ihc, p.q_Ev, p.q_Iv] == pytest.approx(expected, abs=5e-8)


def test_each_strain_has_its_own_threshold():
    model = with_parameters(
        {"S": 998, "I": 1, "J": 1},
        *("S -> I: a * S * I / 1000", "S -> J: b * S * J / 1000", "I -> S: I", "J -> S: J"),
        **{"infected": "I J", "a": 2, "b": 0.8},
    )
    for p in scattered(model, derive(model).to_dict()):
        assert [p.R0, p.q_I, p.q_J] == close([max(p.a, p.b), min(1, 1 / p.a), min(1, 1 / p.b)])


def test_two_groups_have_an_r0_but_no_closed_extinction():
    model = with_parameters(
        {"S": 999, "T": 1000, "I": 1, "J": 0},
        *("S -> I: (a * I + b * J) * S / 1000", "T -> J: (c * I + d * J) * T / 1000", "I -> S: I", "J -> T: J"),
        **{"infected": "I J", "a": 2, "b": 0.5, "c": 0.3, "d": 1},
    )
    formulas = derive(model)
    assert [note.key for note in formulas.notes] == ["formulas.no_closed_form"]
    for p in scattered(model, formulas.to_dict()):
        assert close(max(np.linalg.eigvals([[p.a, p.b], [p.c, p.d]]))) == p.R0


def test_relapse_is_a_loop_in_v():
    model = with_parameters(
        {"S": 999, "I": 1, "L": 0, "M": 0},
        *("S -> I: b * S * I / 1000", "I -> L: g * I", "L -> M: u * L", "M -> L: w * M", "M -> I: r * M", "L -> : L"),
        **{"infected": "I L M", "b": 2, "g": 1, "u": 2, "w": 0.5, "r": 0.7},
    )
    for p in scattered(model, derive(model).to_dict()):
        returns = p.u * p.r / ((p.u + 1) * (p.w + p.r) - p.u * p.w)
        r0 = p.b / p.g / (1 - returns)
        assert [p.R0, p.q_I] == close([r0, min(1, 1 / r0)])


def test_a_state_without_a_formula_is_a_symbol():
    formulas = bundled("dengue-depok-open")[1]
    assert formulas["disease_free"]["S"] == {"name": "S_star", "formula": None, "value": 1769787}
    values = {**bundled("dengue-depok-open")[0].parameter_values, "S_star": 1769787}
    assert value(formulas["r0"]["formula"], values) == pytest.approx(16.36171, abs=5e-6)


def test_the_models_own_names_are_left_to_it_and_a_guard_is_seen_through():
    model = with_parameters({"S": 99, "I": 1}, "S -> I: if(I > 0, R0 * S * I / 100, 0)", "I -> S: dt * I", R0=3, dt=2)
    formulas = derive(model).to_dict()
    assert (formulas["r0"]["name"], formulas["r0"]["value"]) == ("R0_", close(1.5))
    assert close(1.25) == worked_out(formulas, {"R0": 5, "dt": 4}).R0_
    assert formulas["transition_probabilities"][1]["probability"] == "dt * I * dt_"


def test_a_seasonal_model_has_f_and_v_but_no_r0():
    model = with_parameters(
        {"S": 99, "I": 1}, "S -> I: beta * S * I / (S + I)", "I -> S: g * I", derived='beta = "2 + cos(t)"', g=1
    )
    formulas = derive(model).to_dict()
    assert (formulas["F"], formulas["V"], formulas["r0"], formulas["extinction"]) == ([["beta"]], [["g"]], None, None)
    assert formulas["definitions"] == [{"name": "beta", "formula": "2 + cos(t)", "value": None}]


def test_seasonal_births_leave_the_state_as_a_symbol_without_a_value():
    births = "-> S: 10 * (1 + cos(2 * pi * t) / 2)"
    model = with_parameters({"S": 99, "I": 1}, births, "S -> : S / 10", "S -> I: b * S * I", "I -> : I", b=0.02)
    formulas = derive(model).to_dict()
    assert (formulas["F"], formulas["r0"]) == ([["b * S_star"]], None)
    assert formulas["disease_free"]["S"] == {"name": "S_star", "formula": None, "value": None}


def test_a_formula_that_the_numbers_do_not_confirm_is_dropped():
    found = study_invasion(wabah.load("sir"))
    process = replace(found.process, rates=found.process.rates * [1.001, 1])
    formulas = derive_formulas(replace(found, r0=found.r0 * 1.001, process=process), PATIENT)
    assert (formulas.r0.forms, dict(formulas.generating_functions), formulas.extinction) == ((), {}, None)
    assert [note.key for note in formulas.notes] == ["formulas.unconfirmed"] * 2


def test_formulas_are_plain_data():
    formulas = derive(wabah.load("seir"))
    assert pickle.loads(pickle.dumps(formulas)) == formulas
    assert json.loads(json.dumps(formulas.to_dict("id"), allow_nan=False))["types"] == ["E", "I"]


@pytest.mark.parametrize(("seconds", "note"), [(0, "formulas.no_time"), (1e-9, "formulas.out_of_time")])
def test_without_time_the_equations_and_the_numbers_still_come(seconds, note):
    formulas = derive_formulas(study_invasion(wabah.load("dengue-jember")), seconds)
    assert (len(formulas.odes), formulas.F, formulas.notes[-1].key) == (5, None, note)
    assert formulas.full_cycle.value == pytest.approx(0.0188098, abs=5e-8)


def test_the_deadline_ends_endless_algebra_off_the_main_thread_and_leaves_no_thread():
    def endless():
        sympy.expand(sympy.Add(*sympy.symbols("x:12")) ** 9)
        endless()

    before = set(threading.enumerate())
    with ThreadPoolExecutor(1) as pool:
        assert isinstance(pool.submit(run_within, 0.05, endless).exception(), OutOfTime)
        assert pool.submit(sympy.factorint, 91).result() == {7: 1, 13: 1}
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize(
    ("exits", "formula"),
    [(("0.1 * I", "0.02 * I"), "b / 0.12"), (("I / 7", "m * I"), "b / (1 / 7 + m)")],
)
def test_numbers_typed_into_rates_show_no_rounding_error(exits, formula):
    ends = (f"I -> S: {rate}" for rate in exits)
    model = with_parameters({"S": 99, "I": 1}, "S -> I: b * S * I / (S + I)", *ends, b=0.3, m=0.01)
    assert derive(model).to_dict()["r0"]["formula"] == formula
