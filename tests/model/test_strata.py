"""Strata, stages and draws in the model file. Every expected rate is worked out by hand."""

import time

import pytest

import wabah
from wabah.model.arithmetic import evaluate
from wabah.model.problems import ModelError
from wabah.model.strata.arrays import ArrayModel
from wabah.model.strata.writing_out import TooLarge, written_out
from wabah.model.writer import to_toml

CHILD, ADULT = "[age='child']", "[age='adult']"
AGES = """infected = ["I"]
until = 50
[strata]
age = ["child", "adult"]
[compartments]
S = "N - I0"
I = "I0"
R = 0
[parameters]
q = 0.1
N = { by = "age", values = [100, 400] }
I0 = { by = "age", values = [10, 20] }
contacts = { by = ["age", "age"], values = [[8, 4], [1, 6]] }
[transitions]
infection = "S -> I: q * S * (contacts @ (I / N))"
recovery = "I -> R: I / 5"
"""
BOTH = """infected = ["I"]
[strata]
age = ["child", "adult"]
place = ["town", "village"]
[compartments]
S = { values = [[10, 20], [30, 40]] }
I = { by = ["place", "age"], values = { town = { adult = 3 }, village = { child = 5 } }, default = 0 }
B = { value = 7, by = "place" }
D = { value = 0, by = [] }
[parameters]
trips = { by = ["place", "place"], values = [[9, 0.1], [0.5, 9]] }
[derived]
ill = "sum(I)"
[transitions]
infection = "S -> I: B * S"
shedding = "I -> I + B: 2 * I"
decay = "B -> : sum(I, age) * B"
toll = "-> D: ill"
ageing = "S -> S[age=next]: 0.5 * S"
travel = "S -> S[place=other]: trips * S"
school = "S[age='child'] -> : 3 * S[age='child']"
"""
STAGED = """infected = ["E", "I"]
[compartments]
S = 90
E = 12
I = 0
[transitions]
infection = "S -> E: 0.1 * S"
onset = { value = "E -> I: E / 4", stages = 3 }
death = "E -> : 0.5 * E"
"""


def rates(model, t=0.0):
    """Each arrow of the model written out that can happen at the start, with its rate."""
    plain = written_out(model)
    found = evaluate(plain.rates(), {**plain.initial_state, "t": t})
    return {each.arrow.strip(): rate for each, rate in zip(plain.transitions.values(), found, strict=True) if rate}


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)


def test_a_matrix_sums_over_its_second_stratum():
    assert rates(wabah.loads(AGES)) == pytest.approx({
        f"S{CHILD} -> I{CHILD}": 0.1 * 90 * (8 * 0.1 + 4 * 0.05),
        f"S{ADULT} -> I{ADULT}": 0.1 * 380 * (1 * 0.1 + 6 * 0.05),
        f"I{CHILD} -> R{CHILD}": 2,
        f"I{ADULT} -> R{ADULT}": 4,
    })  # fmt: skip


def test_values_line_up_by_name_and_each_form_of_transition_has_its_cells():
    ct, cv, at, av = (f"[age='{a}', place='{p}']" for a in ("child", "adult") for p in ("town", "village"))
    town, village = "B[place='town']", "B[place='village']"
    assert rates(wabah.loads(BOTH)) == pytest.approx({
        **{f"S{cell} -> I{cell}": 7 * count for cell, count in ((ct, 10), (cv, 20), (at, 30), (av, 40))},
        f"I{at} -> I{at} + {town}": 6, f"I{cv} -> I{cv} + {village}": 10,
        f"{town} ->": 21, f"{village} ->": 35,
        "-> D": 8,
        f"S{ct} -> S{at}": 5, f"S{cv} -> S{av}": 10,
        f"S{ct} -> S{cv}": 1, f"S{cv} -> S{ct}": 10, f"S{at} -> S{av}": 3, f"S{av} -> S{at}": 20,
        f"S{ct} ->": 30, f"S{cv} ->": 60,
    })  # fmt: skip


def test_a_value_without_the_stratum_is_copied_to_each_label():
    state = wabah.loads(changed(AGES, "R = 0", "R = 10")).initial_state
    assert state["R" + CHILD] == state["R" + ADULT] == 10


def test_stages_start_in_the_first_and_run_that_many_times_as_fast():
    model = wabah.loads(STAGED)
    assert rates(model) == {"S -> E[stage=1]": 9, "E[stage=1] -> E[stage=2]": 9, "E[stage=1] ->": 6}
    arrows = {each.arrow.strip() for each in written_out(model).transitions.values()}
    assert {"E[stage=3] -> I", "E[stage=2] ->", "E[stage=3] ->"} <= arrows


def test_a_move_between_strata_keeps_the_stage():
    text = STAGED + 'ageing = "E -> E[age=next]: E"\n[strata]\nage = ["child", "adult"]'
    arrows = {each.arrow for each in written_out(wabah.loads(text)).transitions.values()}
    assert "E[age='child', stage=2] -> E[age='adult', stage=2]" in arrows


def test_a_table_in_time_for_each_label():
    table = 'q = { by = "age", times = [0, 10], values = [[0.1, 0.3], [0.1, 0]] }'
    found = rates(wabah.loads(changed(AGES, "q = 0.1", table)), t=5)
    assert found[f"S{CHILD} -> I{CHILD}"] == pytest.approx(0.2 * 90)
    assert found[f"S{ADULT} -> I{ADULT}"] == pytest.approx(0.05 * 380 * 0.4)


def test_events_take_selections():
    event = f'[[events]]\nat = 1\nmove = "S{CHILD} -> R{CHILD}: 0.5"\nset = {{ "I{ADULT}" = 3 }}'
    still = changed(changed(AGES, "q = 0.1", "q = 0"), "I / 5", "0 * I")
    end = wabah.simulate(written_out(wabah.loads(still + event)), method="ode", until=2).isel(time=-1, run=0)
    assert [float(end[name]) for name in ("R" + CHILD, "R" + ADULT, "I" + CHILD, "I" + ADULT)] == [45, 0, 10, 3]


def test_an_entry_is_set_as_it_is_named_and_what_depends_on_it_follows():
    model = wabah.loads(AGES).with_values({'N[ age = "child" ]': 210, "contacts[age='adult', age='child']": 21})
    assert (model.initial_state["S" + CHILD], model.initial_state["S" + ADULT]) == (200, 380)
    assert rates(model)[f"S{ADULT} -> I{ADULT}"] == pytest.approx(0.1 * 380 * (1 + 0.3))
    assert model.with_values(N=50).initial_state["S" + CHILD] == 40


def test_a_scenario_sets_entries():
    model = wabah.loads(AGES + f'[scenarios.few]\n"I0{ADULT}" = 1\n').scenario("few")
    assert (model.initial_state["I" + CHILD], model.initial_state["I" + ADULT]) == (10, 1)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (AGES, {"N" + CHILD: "2 * q * 1000", "contacts" + ADULT: 2, "R" + ADULT: 4}),
        (AGES, {"N": 300}),
        (changed(AGES, "q = 0.1", 'q = { by = "age", times = [0, 9], values = [[1, 3], [1, 0]] }'), {"I0": 1}),
        (changed(AGES, "[10, 20]", '{ adult = "10 * q" }, default = "q"'), {"q": 2}),
        (BOTH, {"S[place='town']": 1, "I[place='town', age='child']": 2, "B": 1}),
        (STAGED + '[[events]]\nevery = 7\nset = { S = "floor(9 * random_gamma(2))" }', {"E": 1}),
    ],
)
def test_the_text_of_a_changed_model_loads_as_that_model(text, values):
    model = wabah.loads(text).with_values(values)
    again = wabah.loads(model.text)
    assert again == model
    assert rates(again, t=2) == rates(model, t=2)


@pytest.mark.parametrize("word", ["sum", "next", "other", "stage", "by", "random_normal"])
def test_a_parameter_may_still_have_a_name_that_is_now_a_word(word):
    model = wabah.loads(f'[compartments]\nS = 5\n[parameters]\n{word} = 2\n[transitions]\na = "S -> : {word} * (S)"')
    assert rates(model) == {"S ->": 10}


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (BOTH, "sum(I, age) * B", "ill * B + I[plaec='town']", ["plaec", "place"]),
        (BOTH, '"-> D: ill"', '"D -> : sum(I, place)[age=child]"', ["age='child'"]),
        (BOTH, "B = { value = 7,", 'B = { value = "trips",', ["place", "@"]),
        (BOTH, '"-> D: ill"', '"-> D: B"', ["differs by place", "sum(..., place)"]),
        (BOTH, "0.5 * S", "0.5 * S[age=next]", ["right side"]),
        (BOTH, "3 * S[age='child']", "3 * S", ["differs by age", "[age='...']"]),
        (AGES, "[[8, 4], [1, 6]]", "[[8, 4, 2], [1, 6, 2]]", ["3 values", "age", "2 × 2"]),
        (AGES, "[100, 400]", "{ child = 100 }", ["N[age='adult']", "default"]),
        (AGES, "[100, 400]", "{ child = 100, adlut = 4 }", ["adlut", "adult"]),
        (AGES, 'N = { by = "age", values', "N = { values", ['by = "age"']),
        (AGES, 'N = { by = "age"', 'N = { by = "ages"', ["ages", "age"]),
        (AGES, "{ by = \"age\", values = [100, 400] }", "[100, 400]", ["by"]),
        (AGES, "contacts @ (I / N)", "contacts * I / N", ["matrix", "@"]),
        (AGES, "contacts @ (I / N)", "N @ I", ["matrix"]),
        (AGES, "R = 0", 'R = "15 - I0"', ["R[age='adult']", "-5"]),
        (AGES, '["child", "adult"]', '["child", "child"]', ["child", "twice"]),
        (AGES, '["child", "adult"]', '{ file = "ages.csv" }', ["file"]),
        (AGES, "I / 5", "I * random_uniform()", ["random_uniform", "event"]),
        (AGES, "q = 0.1", 'q = "random_normal()"', ["random_normal", "event"]),
        (STAGED, "E / 4", "E * E / 4", ["not proportional to E"]),
        (STAGED, "E -> I: E", "E -> E + I: E", ["one individual"]),
        (AGES, "R = 0", "R = [1, 2]", ["values = "]),
        (AGES, "q = 0.1", "q = { child = 1, adult = 2 }", ["values = "]),
        (AGES, "R = 0", 'R = { value = 0, by = ["age", "age"] }', ["twice"]),
        (AGES, "[100, 400]", '[100, "S"]', ["'S' changes"]),
        (AGES, "I -> R: I", f"I{CHILD} -> R: I{CHILD}", ["every label", "R" + CHILD]),
        (STAGED, "E / 4", "3", ["not proportional to E"]),
        (STAGED, "stages = 3", "stages = 2.5", ["2.5"]),
    ],
)  # fmt: skip
def test_an_error_names_its_line_and_the_mend(text, old, new, words):
    text = changed(text, old, new)
    with pytest.raises(ModelError) as raised:
        wabah.loads(text)
    (problem,) = raised.value.problems
    assert new in text.split("\n")[problem.line - 1]
    assert [word for word in words if word not in f"{problem.cause} {problem.mend}"] == []


def test_a_compartment_has_one_staged_exit():
    with pytest.raises(ModelError, match="only one exit with stages"):
        wabah.loads(changed(STAGED, '"E -> : 0.5 * E"', '{ value = "E -> : E", stages = 2 }'))


@pytest.mark.parametrize("name", ["N[age='baby']", "N[place='town']", "q[age='child']", "N[age=next]", "N[age"])
def test_an_entry_that_does_not_exist_cannot_be_set(name):
    with pytest.raises(wabah.WabahError):
        wabah.loads(AGES).with_values({name: 1})


def sized(labels, strata, parameters="", rate="S"):
    lines = "".join(f"{stratum} = {list(range(labels))}\n" for stratum in strata)
    return f'[strata]\n{lines}[compartments]\nS = 1\n[parameters]\n{parameters}\n[transitions]\nx = "S -> : {rate}"'


@pytest.mark.parametrize(
    "text",
    [sized(1000, "abcd"), sized(20_001, "a"), sized(10_000, "a", 'm = { by = ["a", "a"], value = 1 }', "m @ S")],
    ids=["cells", "labels", "dense matrix"],
)
def test_a_model_past_the_limits_is_refused_before_it_is_expanded(text):
    start = time.process_time()
    with pytest.raises(ModelError, match=r"limit|at most"):
        wabah.loads(text)
    assert time.process_time() - start < 2


def test_a_model_that_loads_may_be_too_large_to_write_out():
    with pytest.raises(TooLarge, match="10,000 compartments"):
        written_out(wabah.loads(sized(100, "ab")))


def test_a_staged_move_between_labels_waits_in_full_in_each():
    text = AGES + 'ageing = { value = "R -> R[age=next]: R / 15", stages = 3 }'
    last = written_out(wabah.loads(text)).transitions["ageing[age='child', stage=3]"]
    assert dict(last.change) == {"R[age='child', stage=3]": -1, "R[age='adult', stage=1]": 1}


def test_two_of_a_staged_compartment_are_two_individuals_in_shares_too():
    text = "fractions_of = 100\n" + changed(STAGED, "S = 90\nE = 12", "S = 0.98\nE = 0.02")
    model = wabah.loads(text + 'pairs = "S + 2 E -> I + 2 E: S * E^2"')
    assert rates(model)["S -> I"] == pytest.approx(0.98 * 0.02**2)


def test_a_parameter_that_is_set_keeps_the_strata_of_its_formula():
    model = wabah.loads(changed(AGES, "q = 0.1", 'q = 0.1\nhalf = "N / 2"\nboth = "sum(half)"'))
    assert model.with_values(half=30).parameter_values["both"] == 60


def test_a_factor_does_not_turn_a_matrix_of_two_strata_round():
    more = 'M = { by = ["age", "place"], values = [[1, 2], [3, 4]] }\nq = { by = "place", values = [1, 10] }\n'
    more += 'x = { by = ["age", "place"], value = 1 }\ny = "q * M @ x"\n'
    values = wabah.loads(changed(BOTH, "[derived]", more + "[derived]")).parameter_values
    assert (values[f"y{CHILD}"], values[f"y{ADULT}"]) == (21, 43)


def test_an_entry_that_is_an_array_is_written_with_its_strata():
    text = changed(BOTH, "[parameters]", f'"S{CHILD}" = {{ by = "place", values = [1, 2] }}\n[parameters]')
    model = wabah.loads(text).with_values(D=1)
    assert wabah.loads(model.text) == model


@pytest.mark.parametrize("term", ["sum(I)", f"I{CHILD}", "I @ I"])
def test_equations_cannot_select_or_sum(term):
    with pytest.raises(ModelError, match=r"line 4: .* needs strata"):
        wabah.loads(f'[compartments]\nI = 1\n[equations]\nI = "-{term}"')


def with_entries(*lines):
    whole = """N = { by = ["age", "place"], values = [["g", 5], [6, 7]] }"""
    return wabah.loads(
        'strata = { age = ["a", "b"], place = ["x", "y"] }\ncompartments.I = "N"\ntransitions.end = "I -> : I"\n'
        + "\n".join(["[parameters]", *lines, whole, "g = 4"])
    )


def test_an_entry_may_have_formulas_in_its_array_and_stand_before_its_whole():
    model = with_entries(""""N[age='a']" = { by = "place", values = [1, "2*g"] }""")
    assert list(model.initial_state.values()) == [1, 8, 6, 7]
    assert list(wabah.loads(to_toml(model)).initial_state.values()) == [1, 8, 6, 7]


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ([""""N[ age='a' ]" = { by = "place", values = [1, "2*h"] }"""], "line 5: Unknown name 'h'"),
        ([""""N[age='a']" = 1""", """"N[ age='a' ]" = 2"""], "line 6: This is defined twice"),
        ([""""N[age='a']" = { value = 1, range = [0, 2] }"""], "line 5: An entry cannot have a range"),
        ([""""N[" = { by = "place", values = [1, "g"] }"""], r"line 5: N\[ is not a selection"),
    ],
)
def test_a_mistaken_entry_is_refused_at_its_line(lines, said):
    with pytest.raises(wabah.ModelError, match=said):
        with_entries(*lines)


def test_a_move_of_a_staged_compartment_to_itself_does_nothing():
    text = 'compartments.I = 9\ntransitions.end = { value = "I -> : I", stages = 2 }\n[[events]]\nat = 1\n'
    assert ArrayModel(wabah.loads(text + 'move = "I -> I: 0.5"')).events[0].moves == ()
